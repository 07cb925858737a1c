"""How a table's columns become one variable's answers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from semfuzzy.answers.partition import Categories

Corners = tuple[float, ...]


@dataclass(frozen=True)
class Coding:
    """A codebook can give the first six. Reading fills in what it found, and adds the rest.

    It stays with the answers, so that new respondents' can be coded in the same way.
    """

    columns: tuple[str, ...] = ()
    layout: str | None = None
    labels: tuple[str, ...] = ()  # of the values 1, 2, ...
    missing: tuple[float | str, ...] = ()
    reverse: bool = False  # the answers stay as they are, and their categories are turned
    categories: Categories | None = None  # in place of the default ones
    question: str = ""
    decimal: str | None = None
    value_labels: tuple[tuple[float | str, str], ...] = ()  # from a statistics program's file
    measure: str = ""  # likewise: nominal, ordinal or scale
    likert: tuple[tuple[float, Corners], ...] = ()  # each value's fuzzy number
    blank_span: Corners = ()  # the scale's ends, if answers that span them are missing
    feature: Literal["", "centre", "width", "adjusted width"] = ""  # of drawn answers

    @property
    def sign(self) -> int:
        return -1 if self.reverse else 1
