"""What an error or a warning says, as an object that becomes text last.

A message names an option in backticks, as in "give `layout='crisp'`". Python's users then read
layout='crisp', and the command line's read --layout 'crisp'.
"""

from __future__ import annotations

import ast
import re
import shlex
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, Self

_OPTION = re.compile(r"""`(\w+)=((?:'[^']*'|"[^"]*"|[^`'"])*)`""")
_FLAGS: ContextVar[Collection[str]] = ContextVar("flags", default=())


class Message(str):
    """As a string, it is the problem and then the remedy, with options as Python's keywords.

    `kind` is the class of the error or warning. `subjects` are the items, pairs or columns that it
    is about, where it has any.
    """

    kind: type[Exception]
    problem: str
    remedy: str
    subjects: tuple[str, ...]
    original: Message | None = None  # the one that `prefixed` was called on

    def __new__(
        cls, kind: type[Exception], problem: str, remedy: str = "", subjects: Iterable[object] = ()
    ) -> Self:
        problem, remedy = template_of(problem), template_of(remedy)
        text = _spelt(f"{problem} {remedy}".strip(), flags=())
        self = super().__new__(cls, _escaped(text, keep_newlines=not issubclass(kind, Warning)))
        self.kind, self.problem, self.remedy = kind, problem, remedy
        self.subjects = tuple(map(str, subjects))
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.kind, self.problem, self.remedy, self.subjects

    @property
    def template(self) -> str:
        """The whole of it with its options still marked, to quote in another message."""
        return f"{self.problem} {self.remedy}".strip()


def prefixed(prefix: str, text: str) -> str:
    """A message with what says where it arose. Files before version 4 have only plain text."""
    if not isinstance(text, Message):
        return prefix + text
    message = Message(text.kind, prefix + text.problem, text.remedy, text.subjects)
    message.original = text
    return message


def template_of(text: str) -> str:
    return text.template if isinstance(text, Message) else str(text)


@contextmanager
def naming_flags(flags: Collection[str]) -> Iterator[None]:
    """Within this, `printable` spells these options as the command line does."""
    token = _FLAGS.set(flags)
    try:
        yield
    finally:
        _FLAGS.reset(token)


def _as_flag(name: str, written: str) -> str:
    flag = "--" + name.replace("_", "-")
    with suppress(ValueError, SyntaxError):
        value = ast.literal_eval(written)
        if value is True:
            return flag
        if name == "labels" and isinstance(value, list):
            scales = value if isinstance(value[0], list) else [value]
            return " ".join(f"{flag} {shlex.quote(' < '.join(scale))}" for scale in scales)
        if isinstance(value, list) and any(re.search("[,']", str(x)) for x in value):
            values = value if value[1:] else value * 2  # a lone one would be split at its commas
            return " ".join(f"{flag} {shlex.quote(x)}" for x in values)
        if isinstance(value, list):
            return f"{flag} '{','.join(map(str, value))}'"
    return f"{flag} {written}".rstrip()


def _spelt(template: str, flags: Collection[str]) -> str:
    return _OPTION.sub(lambda x: _as_flag(x[1], x[2]) if x[1] in flags else x[0][1:-1], template)


def _escaped(text: str, keep_newlines: bool) -> str:
    def is_control(character: str) -> bool:
        if keep_newlines and character == "\n":
            return False
        reorders = "\u202a" <= character <= "\u202e" or "\u2066" <= character <= "\u2069"
        return reorders or unicodedata.category(character) in ("Cc", "Cs")

    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if is_control(c) else c for c in text)


def printable(text: object, keep_newlines: bool = False) -> str:
    """The last step of all text that is shown. It spells options for the reader, and spells out
    control characters, so that a user's text cannot steer the terminal.
    """
    template = template_of(text) if isinstance(text, str) else str(text)
    return _escaped(_spelt(template, _FLAGS.get()) if "`" in template else template, keep_newlines)
