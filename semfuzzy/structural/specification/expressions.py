"""The arithmetic of `:=` and `==`, parsed and run on a stack. Nothing is evaluated as code."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from semfuzzy.errors import listing
from semfuzzy.structural.specification.tokens import Line, Token

# A value with its gradient; a constant's gradient is the number 0.
Dual = tuple[Any, Any]

_FUNCTIONS: dict[str, Callable[[Any, Any], Dual]] = {
    "sqrt": lambda a, da: (np.sqrt(a), da / (2 * np.sqrt(a))),
    "exp": lambda a, da: (np.exp(a), da * np.exp(a)),
    "log": lambda a, da: (np.log(a), da / a),
    "abs": lambda a, da: (np.abs(a), da * np.sign(a)),
}


def _power(a: Any, da: Any, b: Any, db: Any) -> Dual:
    through_exponent = a**b * np.log(a) * db if np.any(db) else 0.0
    return a**b, b * a ** (b - 1) * da + through_exponent


_UNARY = {**_FUNCTIONS, "negate": lambda a, da: (-a, -da)}
_BINARY: dict[str, Callable[[Any, Any, Any, Any], Dual]] = {
    "+": lambda a, da, b, db: (a + b, da + db),
    "-": lambda a, da, b, db: (a - b, da - db),
    "*": lambda a, da, b, db: (a * b, da * b + a * db),
    "/": lambda a, da, b, db: (a / b, (da - a / b * db) / b),
    "^": _power,
}
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "negate": 3, "^": 4}


@dataclass(frozen=True)
class Expression:
    """Steps in postfix order: ("number", value), ("label", name) or ("apply", operation)."""

    text: str
    postfix: tuple[tuple[str, Any], ...]

    @property
    def labels(self) -> list[str]:
        return [name for kind, name in self.postfix if kind == "label"]

    @classmethod
    def of_label(cls, name: str) -> Expression:
        return cls(name, (("label", name),))

    def renamed(self, names: Mapping[str, str]) -> Expression:
        postfix = ((kind, names.get(x, x) if kind == "label" else x) for kind, x in self.postfix)
        return Expression(self.text, tuple(postfix))

    def evaluate(self, known: Mapping[str, Dual]) -> Dual:
        """The value and gradient; NaN or infinite where the arithmetic has no answer."""
        stack: list[Dual] = []
        with np.errstate(all="ignore"):
            for kind, step in self.postfix:
                if kind == "number":
                    stack.append((np.float64(step), np.float64(0.0)))
                elif kind == "label":
                    stack.append(known[step])
                elif step in _UNARY:
                    stack.append(_UNARY[step](*stack.pop()))
                else:
                    right = stack.pop()
                    stack.append(_BINARY[step](*stack.pop(), *right))
        return stack[0]


def parse_expression(tokens: Sequence[Token], line: Line) -> Expression:
    """Dijkstra's shunting yard, with R's precedence. It does not recurse, so depth is free."""
    postfix: list[tuple[str, Any]] = []
    waiting: list[str] = []
    expects_value = True
    for position, token in enumerate(tokens):
        is_call = position + 1 < len(tokens) and tokens[position + 1].is_symbol("(")
        if expects_value and token.kind == "name" and is_call:
            if token.text not in _FUNCTIONS:
                raise token.line.error(
                    f"the function '{token.text}' is unknown.", f"Use {listing(_FUNCTIONS)}."
                )
            waiting.append(token.text)
        elif expects_value and token.kind in ("name", "number"):
            is_label = token.kind == "name"
            postfix.append(("label", token.text) if is_label else ("number", float(token.text)))
            expects_value = False
        elif expects_value and token.is_symbol("(", "-", "+"):
            waiting += {"(": ["("], "-": ["negate"], "+": []}[token.text]
        elif not expects_value and token.is_symbol("**", *_BINARY):
            operation = "^" if token.text == "**" else token.text
            yields_to = _PRECEDENCE[operation] + (operation == "^")
            while waiting and _PRECEDENCE.get(waiting[-1], 0) >= yields_to:
                postfix.append(("apply", waiting.pop()))
            waiting.append(operation)
            expects_value = True
        elif not expects_value and token.is_symbol(")"):
            while waiting and waiting[-1] != "(":
                postfix.append(("apply", waiting.pop()))
            if not waiting:
                raise token.line.error("a ')' has no '(' before it.")
            waiting.pop()
            if waiting and waiting[-1] in _FUNCTIONS:
                postfix.append(("apply", waiting.pop()))
        else:
            raise token.line.error(
                f"'{token.text}' is out of place.",
                "An expression has labels, numbers, + - * / ^, brackets, and "
                f"{listing(_FUNCTIONS)}.",
            )
    if expects_value:
        raise line.error("the expression is unfinished.", "End it with a label or a number.")
    if "(" in waiting:
        raise line.error("a '(' is never closed.")
    postfix += [("apply", operation) for operation in reversed(waiting)]
    return Expression("".join(token.text for token in tokens), tuple(postfix))
