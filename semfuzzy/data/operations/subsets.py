"""Keeping only some respondents."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from semfuzzy.answers.descriptives import range_of
from semfuzzy.arrays import Flags, Ints
from semfuzzy.data.analysed.levels import levels_of, loose_key, place_of, warn_of_blanked_values
from semfuzzy.data.recipe import Variable
from semfuzzy.data.responses import Responses
from semfuzzy.errors import DataError, OptionError, listing
from semfuzzy.reading.codebook import conditions
from semfuzzy.reading.frames import Reading

_BOUND = re.compile(r" *([<>]=?) *(-?\d*\.?\d+) *")
_COMPARISONS = {
    ">=": (np.greater_equal, "at least"), ">": (np.greater, "above"),
    "<=": (np.less_equal, "at most"), "<": (np.less, "below"),
}  # fmt: skip


class Verbatim(str):
    """A value that is no bound, whatever it looks like."""


def subset_of(responses: Responses, where: Any) -> Responses:
    is_kept, how = np.ones(len(responses.rows), bool), []
    warnings = []
    if isinstance(where, Mapping):
        warnings = warn_of_blanked_values(responses, map(str, where))
        for name, values in conditions("where", where).items():
            meets, words = _meeting(responses, name, values)
            is_kept &= meets
            how.append(f"{name} is {words}")
    else:
        is_kept = _mask(responses, where)
    if not is_kept.any():
        raise DataError(
            "No row meets all the conditions.",
            "A row must meet each of them, and both of two bounds, so loosen them.",
        )
    chosen = f", where {' and '.join(how)}" if how else ""
    note = f"Of {len(is_kept)} rows, {is_kept.sum()} were kept{chosen}."
    part = responses.take(np.flatnonzero(is_kept))
    ranges = {name: range_of(item) for name, item in responses.items.items()}
    account = Reading(notes=(note,), warnings=tuple(warnings), subsets=(note,), ranges=ranges)
    earlier = (*responses.reading.earlier_rows, responses.rows)
    return replace(part, reading=replace(part.reading.joined(account), earlier_rows=earlier))


def _meeting(responses: Responses, name: str, values: tuple[Any, ...]) -> tuple[Flags, str]:
    """The rows with one of these values, or within these bounds; and that in words."""
    index, levels = levels_of(responses, name, [])
    column = Variable(name, coding=responses.coding(name), levels=tuple(levels))
    places = [place_of(value, column) for value in values]
    bounds = [None if isinstance(x, Verbatim) else _BOUND.fullmatch(str(x)) for x in values]
    # ">65" can be a label.
    are_labels = any(x and place is not None for x, place in zip(bounds, places, strict=True))
    if any(bounds) and not are_labels:
        return _within(name, index, levels, bounds)
    # A range of numbers may have gaps, but a word that nobody gave is a slip.
    absent = [x for x, place in zip(values, places, strict=True) if place is None]
    if len(absent) == len(values) or any(isinstance(loose_key(x), str) for x in absent):
        problem = f"Nobody's {name} is {listing(absent)}."
        remedy = f"Its values are: {listing(levels, 20)}."
        if any(str(x).startswith(tuple("<>=!≤≥≠")) for x in absent):
            problem = f"{listing(absent)} is neither a value of {name} nor a bound that is known."
            remedy = f"A bound is >=, >, <= or < and then a number, as in {name}>=30. {remedy}"
        raise DataError(problem, remedy, [name])
    return np.isin(index, [place for place in places if place is not None]), _any_of(values)


def _any_of(values: tuple[Any, ...]) -> str:
    texts = [str(x) for x in values]
    first = int(texts[0]) if texts[0].isdecimal() else 0
    is_range = len(texts) > 2 and texts == [str(first + k) for k in range(len(texts))]
    return f"from {texts[0]} to {texts[-1]}" if is_range else " or ".join(texts)


def _within(
    name: str, index: Ints, levels: Sequence[Any], bounds: Sequence[re.Match[str] | None]
) -> tuple[Flags, str]:
    if not all(bounds):
        raise OptionError(f"{name} is given both bounds and values.", "Give one kind.", [name])
    if words := [x for x in levels if isinstance(loose_key(x), str)]:
        problem = f"{name} cannot be compared with a number: it has values such as {words[0]}."
        raise DataError(problem, "List the values to keep.", [name])
    numbers = np.array([*map(float, levels), np.nan])[index]  # a missing value meets no bound
    parts = [(*_COMPARISONS[x[1]], x[2]) for x in bounds if x]
    meets = np.all([compare(numbers, float(limit)) for compare, _, limit in parts], axis=0)
    return meets, " and ".join(f"{phrase} {limit}" for _, phrase, limit in parts)


def _aligned(mask: pd.Series, responses: Responses) -> pd.Series:
    """A file's rows are labelled by their lines, and `pd.read_csv` counts them from 0. So labels
    are matched only if the mask's are those of these data, now or before an earlier subset.
    """
    rows, reading, index = responses.rows, responses.reading, mask.index
    if index.equals(rows):
        return mask
    if any(x.ratings for x in responses.items.values()) and index.unique().equals(rows):
        return _by_case(mask)
    known = (rows, *reading.earlier_rows)
    are_own = reading.has_index or rows.name == "respondent"
    are_own = are_own or any(len(x) == len(index) and index.isin(x).all() for x in known)
    if are_own and index.is_unique and rows.isin(index).all():
        return mask.loc[rows]
    for counted in known:
        if index.equals(pd.RangeIndex(len(counted))) and (counted is rows or counted.is_unique):
            return mask if counted is rows else mask.set_axis(counted).loc[rows]
    raise OptionError("The mask's index is not these rows'.", "Make it from to_frame().")


def _by_case(mask: pd.Series) -> pd.Series:
    """`to_frame` has a row for each rater of a case."""
    by_case = mask.groupby(level=0, sort=False)
    if not by_case.all().equals(by_case.any()):
        problem = "The mask keeps only some raters of a case, and subset keeps whole cases."
        raise OptionError(problem, "Read those rows of to_frame() with FuzzyData.from_frame.")
    return by_case.all()


def _mask(responses: Responses, where: Any) -> Flags:
    rows = responses.rows
    if isinstance(where, pd.Series) and where.dtype.kind == "b":
        where = _aligned(where, responses).fillna(False).to_numpy(bool)
    mask = np.asarray(where)
    if mask.dtype != bool or mask.shape != (len(rows),):
        raise OptionError(
            f"subset takes the values to keep by column, such as {{'status': ['employed']}}, or "
            f"True or False for each of the {len(rows)} rows."
        )
    return mask
