"""How a table's columns become one variable's answers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self

from semfuzzy.answers.partition import Categories

Corners = tuple[float, ...]


class LabelOrder(tuple[str, ...]):
    """Labels from lowest to highest. `spellings` pairs other labels with those that they mean."""

    spellings: tuple[tuple[str, str], ...]

    def __new__(cls, labels: Iterable[str], spellings: Iterable[tuple[str, str]] = ()) -> Self:
        self = super().__new__(cls, labels)
        self.spellings = tuple(spellings)
        return self


def spellings_in(order: Iterable[object]) -> tuple[tuple[str, str], ...]:
    return order.spellings if isinstance(order, LabelOrder) else ()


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
    rated_by: tuple[str, ...] = ()  # the columns of the raters, the cases and, if any, the items
    spellings: tuple[tuple[str, str], ...] = ()  # other labels, with those that they mean

    @property
    def sign(self) -> int:
        return -1 if self.reverse else 1
