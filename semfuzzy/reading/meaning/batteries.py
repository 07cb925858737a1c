"""Items come in batteries, which share a scale and often a pattern of names.

A column of a kind that no others share is probably no item. Where there is no battery at all, the
table is just some variables, and all are read.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from semfuzzy.answers.items import Item
from semfuzzy.arrays import Floats
from semfuzzy.reading.meaning.labels import normalise
from semfuzzy.reading.meaning.missing_codes import ordinary_values

_MOST_STEPS = 15
_BATTERY_FROM = 3
_ROWS_TO_CHECK = 2000
_NUMBERED = re.compile(r"(.*?[^\W\d_])[\W_]*\d+[\W_]*([^\W\d_]?)(?:[\W_]*\d+)?")
_PREFIXED = re.compile(r"(.+?)(?: ?\[| - |[_.]).+")


@lru_cache(4096)
def stem_of(name: str) -> str:
    """What the names of one battery have in common; empty if this one shows no pattern."""
    match = _NUMBERED.fullmatch(name) or _PREFIXED.fullmatch(name)
    return match[1].casefold() if match else ""


@dataclass(frozen=True)
class Scale:
    """What a column's answers look like."""

    kind: str  # fuzzy, labels, steps, numbers or unread
    low: float = 0.0
    high: float = 0.0
    count: int = 0
    labels: frozenset[str] = frozenset()

    @classmethod
    def of(cls, item: Item) -> Scale:
        if item.kind != "crisp" or len(item.coding.columns) > 1 or item.problem:
            return cls("unread" if item.problem and len(item.coding.columns) == 1 else "fuzzy")
        if item.labels:
            used = frozenset(normalise(item.labels[int(x) - 1]) for x in item.distinct)
            return cls("labels", count=len(used), labels=used)
        return cls._of_numbers(item.distinct.tobytes())

    @classmethod
    @lru_cache(8)  # a battery's columns mostly hold the same few values
    def _of_numbers(cls, values: bytes) -> Scale:
        if not len(distinct := ordinary_values(np.frombuffer(values))):
            return cls("steps")
        is_steps = np.ptp(distinct) <= _MOST_STEPS and (2 * distinct == np.rint(2 * distinct)).all()
        return cls("steps" if is_steps else "numbers", distinct[0], distinct[-1], len(distinct))

    def shares(self, other: Scale, named_alike: bool) -> bool:
        """Columns that are named alike need to agree less."""
        if self.kind != other.kind:
            kinds = {self.kind, other.kind}
            return named_alike and (kinds == {"labels", "steps"} or "unread" in kinds)
        if self.kind in ("fuzzy", "labels", "unread"):
            return self.kind == "fuzzy" or named_alike or bool(self.labels & other.labels)
        overlap = min(self.high, other.high) - max(self.low, other.low)
        if named_alike:
            return self.kind == "numbers" or overlap >= 0
        return overlap >= 0.6 * (max(self.high, other.high) - min(self.low, other.low))


def batteries(scales: Mapping[str, Scale]) -> list[list[str]]:
    """By name and scale first. What is left then joins others on its scale."""

    def clusters(names: Sequence[str], named_alike: bool) -> list[list[str]]:
        grouped: list[list[str]] = []
        for name in sorted(names, key=lambda name: -scales[name].count):
            for battery in grouped:
                if any(scales[name].shares(scales[x], named_alike) for x in battery[:5]):
                    battery.append(name)
                    break
            else:
                grouped.append([name])
        return grouped

    by_stem = defaultdict(list)
    for name in scales:
        by_stem[stem_of(name)].append(name)
    by_stem.pop("", None)
    named = [x for names in by_stem.values() for x in clusters(names, True) if len(x) > 1]
    placed = {name for battery in named for name in battery}
    return named + clusters([name for name in scales if name not in placed], False)


def strays(scales: Mapping[str, Scale]) -> list[str]:
    """The columns that fit no battery."""
    grouped = batteries(scales)
    if max(map(len, grouped), default=0) < _BATTERY_FROM:
        return []

    def is_named(battery: Sequence[str]) -> bool:
        stems = set(map(stem_of, battery))
        return len(battery) > 1 and len(stems) == 1 and "" not in stems

    def stands(battery: Sequence[str]) -> bool:
        kind = scales[battery[0]].kind
        fewest = _BATTERY_FROM - 1 if kind == "labels" else _BATTERY_FROM
        return kind == "fuzzy" or is_named(battery) or len(battery) >= fewest

    members = [name for battery in grouped if stands(battery) for name in battery]
    mostly_named = 3 * sum(len(x) for x in grouped if is_named(x)) >= 2 * len(scales)
    lost = []
    for name in (name for battery in grouped if not stands(battery) for name in battery):
        scale = scales[name]
        peers = [scales[x] for x in members if scales[x].kind == scale.kind]
        fits = any(scale.shares(x, False) for x in peers)
        # A skewed item may have left the low end of its scale unused.
        shares_top = any(x.low <= scale.low and scale.high == x.high for x in peers)
        is_within = scale.kind == "steps" and shares_top
        if not (fits or is_within or (scale.kind == "unread" and not mostly_named)):
            lost.append(name)
    return lost


def totals(values: Mapping[str, Floats], scales: Mapping[str, Scale]) -> list[str]:
    """The columns that are sums or means of items on a shorter scale."""
    ratings = [name for name in values if scales[name].kind == "steps" and scales[name].count > 1]
    if len(ratings) < 2:
        return []
    usual = np.median([scales[name].count for name in ratings])
    parts = [name for name in ratings if scales[name].count <= usual + 2]
    wide = [name for name in values if name not in parts and scales[name].count > usual]
    if not wide or len(parts) < 2:
        return []
    table = np.column_stack([values[name][:_ROWS_TO_CHECK] for name in parts])
    sums = []
    for name in wide:
        column = values[name][:_ROWS_TO_CHECK]
        rows = np.isfinite(table).all(axis=1) & np.isfinite(column)
        if rows.sum() >= len(parts) + 10 and column[rows].std() > 0:
            x, y = table[rows] - table[rows].mean(axis=0), column[rows] - column[rows].mean()
            left = y - x @ np.linalg.lstsq(x.T @ x, x.T @ y)[0]
            if left @ left < 1e-3 * (y @ y):
                sums.append(name)
    return sums
