"""What may be wrong with an item. It stays with the item, so only its analyses hear of it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from semfuzzy.arrays import Ints
from semfuzzy.errors import DataError, ReadingWarning, SemfuzzyWarning, listing, warn


@dataclass(frozen=True)
class Doubt:
    """The item was read, perhaps wrongly. Items with one `problem` share a warning."""

    problem: str  # with {} for the list of cases
    remedy: str = ""
    kind: type[SemfuzzyWarning] = ReadingWarning
    before: str = ""  # and after the item's name, in that list
    after: str = ""
    beside: str = ""  # it matters only if this item is used too
    waits: bool = False  # it is told when the item is analysed, and not when it is read


@dataclass(frozen=True, eq=False)
class Unreadable:
    """The item could not be read. `again` tries with only some of the rows."""

    error: DataError
    again: Callable[[Ints], Any] | None = None


def warn_of_doubts(doubts: Mapping[str, Sequence[Doubt]], waiting: bool = False) -> list[str]:
    """Warn of the doubts about these items: those told on reading, or else those that waited."""
    cases: dict[Any, dict[Doubt, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, item_doubts in doubts.items():
        for doubt in item_doubts:
            if doubt.waits == waiting and (not doubt.beside or doubt.beside in doubts):
                cases[doubt.kind, doubt.problem, doubt.remedy][doubt].append(name)
    warnings: list[str] = []
    for (kind, problem, remedy), items_of in cases.items():
        each = (f"{x.before}{listing(names, 3)}{x.after}" for x, names in items_of.items())
        subjects = dict.fromkeys(name for names in items_of.values() for name in names)
        warnings.append(warn(kind, problem.replace("{}", listing(each, 5), 1), remedy, subjects))
    return warnings
