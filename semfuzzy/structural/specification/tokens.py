"""Model text as statements made of tokens."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from semfuzzy import limits
from semfuzzy.errors import ModelSyntaxError

OPERATORS = ("=~", "~~", "~", ":=", "==", "~*~", "<~", "<=", ">=", "<", ">", "|", "%")

_LETTER = r"A-Za-z_.\u00a1-\u02db\u02dd-\u1fff\u2c00-\u2fff\u3001-\ufefe\uff00-\U0010ffff"
_NAME = rf"[{_LETTER}][0-9{_LETTER}]*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(
    rf"""(?P<skip>[\s\ufeff]+|[\#!].*)
    |`(?P<quoted>[^`]+)`
    |(?P<string>"[^"]*"|'[^']*')
    |(?P<number>{_NUMBER})
    |(?P<name>{_NAME})
    |(?P<operator>=\s*~(?!~)|{"|".join(map(re.escape, sorted(OPERATORS, key=len, reverse=True)))})
    |(?P<symbol>\*\*|.)""",
    re.VERBOSE,
)
# What copying a model from a PDF makes of these signs.
_LOOKALIKES = {"˜": "~", "∼": "~", "−": "-", "∗": "*"}
_JOINERS = {"+", "-", "*", "/", "^", "**"}


@dataclass(frozen=True)
class Line:
    number: int
    text: str

    def __str__(self) -> str:
        text = self.text.strip()
        return f"line {self.number} ({text if len(text) <= 70 else text[:67] + '...'})"

    def error(self, problem: str, remedy: str = "") -> ModelSyntaxError:
        return ModelSyntaxError(f"Model {self}: {problem}", remedy)


@dataclass(frozen=True)
class Token:
    kind: str  # name, number, string, operator or symbol
    text: str
    line: Line

    def is_symbol(self, *texts: str) -> bool:
        return self.kind == "symbol" and self.text in texts


def quote(name: str) -> str:
    """A name as it must be written in a model."""
    plain = re.fullmatch(_NAME, name) and not re.match(_NUMBER, name) and name != "NA"
    return name if plain else f"`{name}`"


def tokens_of(written: str, line: Line) -> Iterator[Token]:
    parts = written.split("`")
    parts[::2] = [part.translate(str.maketrans(_LOOKALIKES)) for part in parts[::2]]
    for match in _TOKEN.finditer("`".join(parts)):
        kind = str(match.lastgroup)
        text = match[kind]
        if kind == "operator":
            yield Token(kind, "".join(text.split()), line)
        elif kind == "string":
            yield Token(kind, text[1:-1], line)
        elif kind != "skip":
            yield Token("name" if kind == "quoted" else kind, text, line)


def _joins(token: Token, bracket: str) -> bool:
    return token.kind == "operator" or token.is_symbol(bracket, *_JOINERS)


def statements(text: str) -> list[list[Token]]:
    """Split at semicolons, and at line ends unless either side of one is unfinished."""
    remedy = "Fit it in parts."
    limits.check("characters in the model", len(text), limits.MAX_MODEL_CHARACTERS, remedy)
    token_lists: list[list[Token]] = [[]]
    for number, written in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        for position, token in enumerate(tokens_of(written, Line(number, written))):
            if token.is_symbol(";"):
                token_lists.append([])
                continue
            last = token_lists[-1]
            if position == 0 and last and not (_joins(last[-1], "(") or _joins(token, ")")):
                token_lists.append([])
            token_lists[-1].append(token)
    return [statement for statement in token_lists if statement]
