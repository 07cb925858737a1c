"""lavaan's model syntax, with semopy's commands: what the text says, before any defaults."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from semfuzzy import limits
from semfuzzy.errors import ModelSyntaxError
from semfuzzy.structural.specification.expressions import Dual, Expression, parse_expression
from semfuzzy.structural.specification.semopy_commands import Command, command_in
from semfuzzy.structural.specification.tokens import Line, Token, quote, statements

_NO_INEQUALITIES = "inequality constraints are not supported.", "Use == or remove the line."
_REFUSED_OPERATORS = {
    "<~": (
        "formative factors (<~) are not supported.",
        "Use =~, or regress a factor on its causes.",
    ),
    "%": ("group weights (%) are not supported.", "Remove the line."),
    **dict.fromkeys(("<", ">", "<=", ">="), _NO_INEQUALITIES),
}
_NO_GROUPS = (
    "blocks for groups and levels are not supported.",
    "Write one model, with c(a, b)*x where the groups differ, and give `group=` or `cluster=`.",
)


Modifier = tuple[tuple[str, Any], ...]
Operator = Literal["=~", "~", "~~", "~1", "|", "~*~"]
# An intercept is a path from this variable, which is 1 for everyone.
CONSTANT = ""


@dataclass(frozen=True)
class Term:
    """Which parameter is meant. Both sides are variables: a threshold's right is CONSTANT."""

    lhs: str
    op: Operator
    rhs: str
    threshold: int = field(default=0, kw_only=True)  # its number, from 1

    def __str__(self) -> str:
        return f"{self.lhs} {self.op} {self.written_rhs}".rstrip()

    @property
    def as_syntax(self) -> str:
        """With names quoted where the parser needs it."""
        if self.op == "~1":
            return f"{quote(self.lhs)} ~ 1"
        return (
            f"{quote(self.lhs)} {self.op} {self.written_rhs if self.threshold else quote(self.rhs)}"
        )

    @property
    def written_rhs(self) -> str:
        return f"t{self.threshold}" if self.threshold else self.rhs

    @property
    def is_variance(self) -> bool:
        return self.op == "~~" and self.lhs == self.rhs

    @property
    def ends(self) -> tuple[str, str]:
        """For a path, (effect, cause)."""
        return (self.rhs, self.lhs) if self.op == "=~" else (self.lhs, self.rhs)

    @property
    def key(self) -> Term:
        """The same for every way of writing one parameter, and in every group."""
        first, second = sorted(self.ends) if self.op == "~~" else self.ends
        return Term(first, "~" if self.op == "=~" else self.op, second, threshold=self.threshold)


@dataclass(frozen=True)
class Formula(Term):
    """One parameter as written. Each modifier has one (key, value), or one for each group."""

    line: Line
    modifiers: tuple[Modifier, ...] = ()
    block: str | None = None  # of a loading, from efa("block")* on the left

    def settings(self, group: int) -> dict[str, Any]:
        """Any of fixed, start, label, and freed for `NA*`."""
        settings: dict[str, Any] = {}
        name = self.written_rhs or "1"
        for modifier in self.modifiers:
            key, value = modifier[min(group, len(modifier) - 1)]
            if settings.setdefault(key, value) != value or {"fixed", "freed"} <= set(settings):
                raise self.line.error(
                    f"'{name}' has modifiers that contradict each other.", "Keep one."
                )
        if {"fixed", "start"} <= set(settings):
            raise self.line.error(
                f"'{name}' is fixed, so it takes no start().", "Keep one of the two."
            )
        return settings


@dataclass(frozen=True)
class Definition:
    name: str
    expression: Expression
    line: Line


@dataclass(frozen=True)
class Constraint:
    left: Expression
    right: Expression
    line: Line

    @property
    def labels(self) -> list[str]:
        return [*self.left.labels, *self.right.labels]

    def renamed(self, labels: Mapping[str, str]) -> Constraint:
        return Constraint(self.left.renamed(labels), self.right.renamed(labels), self.line)

    def gap(self, known: Mapping[str, Dual]) -> Dual:
        """By how much it fails, with the gradient."""
        (a, da), (b, db) = self.left.evaluate(known), self.right.evaluate(known)
        return a - b, da - db


@dataclass(frozen=True)
class Syntax:
    formulas: list[Formula] = field(default_factory=list)
    definitions: list[Definition] = field(default_factory=list)
    constraints: list[Constraint] = field(default_factory=list)
    products: dict[str, tuple[str, ...]] = field(default_factory=dict)  # such as x:w, by name
    ordinal: dict[str, Line] = field(default_factory=dict)  # from DEFINE(ordinal)
    starts: dict[str, tuple[float, Line]] = field(default_factory=dict)  # by label, from START


def parse(text: str) -> Syntax:
    if not isinstance(text, str):
        raise ModelSyntaxError(
            f"The model must be text, not a {type(text).__name__}.",
            "It comes before the data; for a file, pass Path(name).read_text().",
        )
    syntax, commands = Syntax(), []
    for tokens in statements(text):
        if command := command_in(tokens):
            commands.append(command)
            continue
        left, operator, right = _split_at_operator(tokens)
        line = operator.line
        if operator.text == ":=":
            if len(left) != 1 or left[0].kind != "name":
                raise line.error("put one new name before :=.")
            syntax.definitions.append(Definition(left[0].text, parse_expression(right, line), line))
        elif operator.text == "==":
            sides = parse_expression(left, line), parse_expression(right, line)
            syntax.constraints.append(Constraint(*sides, line))
        else:
            names = _left_names(left, operator, syntax)
            terms = _right_terms(right, operator, syntax)
            count = len(syntax.formulas) + len(names) * len(terms)
            limits.check("parameters", count, limits.MAX_MODEL_PARAMETERS, "Fit a smaller model.")
            syntax.formulas.extend(
                replace(_formula(lhs, operator.text, rhs, *term), block=block)
                for lhs, block in names
                for rhs, term in terms.items()
            )
    if not syntax.formulas:
        raise ModelSyntaxError("The model has no formula.", "Write one, such as: f =~ q1 + q2 + q3")
    for command in commands:
        _follow(command, syntax)
    return syntax


def _follow(command: Command, syntax: Syntax) -> None:
    line = command.line
    if command.name == "ordinal":
        syntax.ordinal.update(dict.fromkeys(command.subjects, line))
    elif command.name == "latent":
        for name in command.subjects:
            syntax.formulas[:] = _with_factor(name, syntax.formulas, line)
    elif command.name == "constraint":
        syntax.constraints.append(_equality(command.argument, line))
    elif (value := _number(command.argument, line)) is None:
        raise line.error("START needs one number, as in START(0.5) a b")
    else:
        syntax.starts.update(dict.fromkeys(command.subjects, (value, line)))


def _equality(tokens: Sequence[Token], line: Line) -> Constraint:
    if any(token.text in ("<", ">", "<=", ">=") for token in tokens):
        raise line.error(
            "an inequality in CONSTRAINT is not supported.", "Use = or remove the line."
        )
    signs = [place for place, token in enumerate(tokens) if token.text in ("=", "==")]
    if len(signs) != 1:
        raise line.error("CONSTRAINT needs one equation, as in CONSTRAINT(a = 2*b)")
    left, right = tokens[: signs[0]], tokens[signs[0] + 1 :]
    return Constraint(parse_expression(left, line), parse_expression(right, line), line)


def _with_factor(name: str, formulas: list[Formula], line: Line) -> list[Formula]:
    """semopy can measure a factor by `item ~ factor`. Those paths become its loadings."""
    factors = {f.lhs for f in formulas if f.op == "=~"}
    if name in factors:
        return formulas
    paths = [f for f in formulas if f.op == "~" and f.rhs == name]
    if not paths:
        raise line.error(
            f"nothing measures '{name}'.", f"Add a formula such as {name} =~ q1 + q2 + q3"
        )
    variances = [f for f in formulas if f.is_variance and f.lhs == name]
    has_scale = any("fixed" in f.settings(0) for f in paths + variances)

    def as_loading(path: Formula) -> Formula:
        is_free = has_scale and "fixed" not in path.settings(0)
        modifiers = (*path.modifiers, (("freed", True),)) if is_free else path.modifiers
        return replace(path, lhs=name, op="=~", rhs=path.lhs, modifiers=modifiers)

    return [as_loading(f) if f in paths else f for f in formulas]


def _formula(lhs: str, op: Any, rhs: str, line: Line, modifiers: list[Modifier]) -> Formula:
    if op == "|" and not re.fullmatch(r"t[1-9][0-9]?", rhs):
        raise line.error(f"thresholds are named t1, t2 and so on, not '{rhs}'.")
    if op == "~*~" and lhs != rhs:
        raise line.error(f"a scale has the same item on both sides, as in {lhs} ~*~ {lhs}.")
    if op == "|":
        return Formula(lhs, op, CONSTANT, line, tuple(modifiers), threshold=int(rhs[1:]))
    return Formula(lhs, op if rhs else "~1", rhs, line, tuple(modifiers))


def _split_at_operator(tokens: Sequence[Token]) -> tuple[Sequence[Token], Token, Sequence[Token]]:
    places = [place for place, token in enumerate(tokens) if token.kind == "operator"]
    for place in places:
        if tokens[place].text in _REFUSED_OPERATORS:
            raise tokens[place].line.error(*_REFUSED_OPERATORS[tokens[place].text])
    has_colon = len(tokens) > 1 and tokens[1].is_symbol(":")
    if has_colon and tokens[0].text in ("group", "level", "block", "class"):
        raise tokens[0].line.error(*_NO_GROUPS)
    if not places:
        raise tokens[0].line.error(
            "there is no operator.",
            "Use =~, ~, ~~, := or ==; to continue the line above, join the two with +.",
        )
    if len(places) > 1:
        raise tokens[places[1]].line.error(
            f"'{tokens[places[1]].text}' is a second operator in one formula.",
            "Start a new line, and check that the formula before it does not end in +.",
        )
    return tokens[: places[0]], tokens[places[0]], tokens[places[0] + 1 :]


def _split(tokens: Sequence[Token], symbol: str) -> list[list[Token]]:
    """Split at a symbol, outside brackets."""
    parts: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        depth += token.is_symbol("(") - token.is_symbol(")")
        if depth == 0 and token.is_symbol(symbol):
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def _variable(tokens: Sequence[Token], line: Line, syntax: Syntax) -> str:
    """A product is noted in `syntax`, under one name in whichever order its parts are written."""
    if len(tokens) == 1 and tokens[0].kind == "name":
        return tokens[0].text
    if not tokens:
        raise line.error("a variable is missing beside an operator, a + or a *.")
    if len(pieces := _split(tokens, ":")) > 1:
        parts = tuple(_variable(piece, line, syntax) for piece in pieces)
        known = (x for x, others in syntax.products.items() if sorted(others) == sorted(parts))
        name = next(known, ":".join(parts))
        syntax.products.setdefault(name, parts)
        return name
    written = " ".join(token.text for token in tokens[:8])
    raise tokens[0].line.error(
        f"'{written}' is not a variable.",
        "Join variables with +. If it is one name, write it in backticks, as in `item-1`.",
    )


def _left_names(
    tokens: Sequence[Token], operator: Token, syntax: Syntax
) -> list[tuple[str, str | None]]:
    """Each with its exploratory block, if it has one. semopy joins them with commas."""
    names = []
    for part in (x for listed in _split(tokens, ",") for x in _split(listed, "+")):
        *modifiers, last = _split(part, "*")
        function, inside = _call(modifiers[0]) if len(modifiers) == 1 else ("", [])
        if modifiers and (function, len(inside), operator.text) != ("efa", 1, "=~"):
            raise operator.line.error(
                'modifiers belong on the right, but for efa("block")* before a factor and its =~.'
            )
        block = inside[0].text if modifiers else None
        names.append((_variable(last, operator.line, syntax), block))
    return names


def _right_terms(
    tokens: Sequence[Token], operator: Token, syntax: Syntax
) -> dict[str, tuple[Line, list[Modifier]]]:
    """Each variable's modifiers. Naming it again in one formula adds to them, as in lavaan.

    The 1 of an intercept has the empty name.
    """
    terms: dict[str, tuple[Line, list[Modifier]]] = {}
    for part in _split(tokens, "+"):
        *modifiers, last = _split(part, "*")
        line = part[0].line if part else operator.line
        is_one = [(token.kind, token.text) for token in last] == [("number", "1")]
        is_intercept = operator.text == "~" and is_one
        name = "" if is_intercept else _variable(last, line, syntax)
        terms.setdefault(name, (line, []))[1].extend(_modifier(x, line) for x in modifiers)
    return terms


def _number(tokens: Sequence[Token], line: Line) -> float | None:
    """A number, or arithmetic on numbers such as (1 - .7^2)."""
    try:
        expression = parse_expression(tokens, line)
    except ModelSyntaxError:
        return None
    value = math.nan if expression.labels else float(expression.evaluate({})[0])
    return value if math.isfinite(value) else None


def _call(tokens: Sequence[Token]) -> tuple[str, Sequence[Token]]:
    """The function and what is in its brackets; no name if this is no call."""
    is_call = len(tokens) > 3 and tokens[1].is_symbol("(") and tokens[-1].is_symbol(")")
    return (tokens[0].text, tokens[2:-1]) if is_call else ("", tokens)


def _by_group(tokens: Sequence[Token]) -> list[list[Token]]:
    function, inside = _call(tokens)
    return _split(inside, ",") if function == "c" else [list(tokens)]


def _modifier(tokens: Sequence[Token], line: Line) -> Modifier:
    function, inside = _call(tokens)
    if function == "equal":
        raise line.error("equal() is not supported.", "Give both parameters the same label.")
    wanted = {"start": "fixed", "label": "label"}.get(function)
    settings = [_setting(part, line) for part in _by_group(inside if wanted else tokens)]
    if not all(key and key == (wanted or key) for key, _ in settings):
        written = "".join(token.text for token in tokens[:12])
        raise line.error(
            f"the modifier '{written}' is not supported.",
            "Use a number, NA, a label or start(number); or c() of these, with one for each group.",
        )
    return tuple((function if wanted else key, value) for key, value in settings)


def _setting(tokens: Sequence[Token], line: Line) -> tuple[str, Any]:
    if len(tokens) == 1 and tokens[0].kind in ("name", "string"):
        return ("freed", True) if tokens[0].text == "NA" else ("label", tokens[0].text)
    value = _number(tokens, line)
    return ("", None) if value is None else ("fixed", value)
