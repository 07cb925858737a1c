"""Two sets of items side by side, with each person's answers in one row."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from semfuzzy.data.analysed.levels import loose_key
from semfuzzy.data.responses import Responses
from semfuzzy.errors import DataError, ReadingWarning, listing, warn
from semfuzzy.keywords import SINGLE_ROLES
from semfuzzy.reading.frames import Reading
from semfuzzy.reading.meaning.column_types import names_an_identifier

_INDEX, _COUNTERS = "the index", ("row", "index", "no", "nr")
_SAME_PEOPLE = "Give both sets the same people in the same order"


def joined(left: Responses, right: Responses) -> Responses:
    if shared := [name for name in right.items if name in left.items]:
        raise DataError(
            f"Both data sets have {listing(shared)}.", "Rename or drop one copy.", shared
        )
    if len(left.rows) != len(right.rows):
        raise DataError(
            f"One set has {len(left.rows)} rows and the other {len(right.rows)}: align them."
        )
    for role in SINGLE_ROLES:
        if len(named := {getattr(x.reading.roles, role) for x in (left, right)} - {None}) > 1:
            problem = f"The sets' codebooks differ in their {role}: {listing(sorted(named))}."
            raise DataError(problem, "Keep one.", sorted(named))
    warnings: list[str] = []
    if identifiers := _identifiers(left, right):
        name, ours, theirs = identifiers
        if not ours.equals(theirs):
            right = right.take(theirs.get_indexer(ours))
            problem = f"The sets' rows were in different orders, and were matched by {name}."
            warnings.append(warn(ReadingWarning, problem))
    else:
        _require_same_rows(left, right)
        warnings += _warn_of_pairing(left, right)
    if differing := _differing(left, right):
        doubt = "" if identifiers else " Nothing shows that the rows are the same people."
        problem = (
            f"Both sets have these columns, with different values: {listing(differing)}.{doubt} "
            "The first set's were kept."
        )
        warnings.append(warn(ReadingWarning, problem, "To use the others, rename them.", differing))
    items = {**left.items, **right.items}
    reading = left.reading.joined(right.reading).joined(Reading(warnings=tuple(warnings)))
    set_aside = {name: why for name, why in reading.set_aside.items() if name not in items}
    return Responses(items, left.rows, replace(reading, set_aside=set_aside))


def _column(responses: Responses, name: str) -> pd.Index:
    index, levels = responses.reading.background[name].levels()
    return pd.Index(np.array([*map(loose_key, levels), None], object)[index])


def _in_both(left: Responses, right: Responses) -> list[str]:
    """The columns beside the items that were read twice."""
    ours, theirs = left.reading.background, right.reading.background
    return [x for x in ours if x in theirs and ours[x].table is not theirs[x].table]


def _differing(left: Responses, right: Responses) -> list[str]:
    return [x for x in _in_both(left, right) if not _column(left, x).equals(_column(right, x))]


def _keys(responses: Responses) -> dict[str, pd.Index]:
    """Whatever has each person once, by how a message names it."""
    keys = {repr(name): _column(responses, name) for name in responses.reading.identifiers}
    if responses.reading.has_index:
        keys[_INDEX] = pd.Index(map(loose_key, responses.rows), dtype=object)
    return {name: key for name, key in keys.items() if key.is_unique}


def _identifiers(left: Responses, right: Responses) -> tuple[str, pd.Index, pd.Index] | None:
    """A key of each set with the same people, whatever they are called."""
    ours, theirs = left.reading.background, right.reading.background
    if any(ours[name].table is theirs[name].table for name in ours.keys() & theirs.keys()):
        return None  # parts of one table

    def is_meant(name: str, responses: Responses) -> bool:
        column = str(responses.rows.name) if name == _INDEX else name[1:-1]
        return names_an_identifier(column) and column.lower().rstrip(".") not in _COUNTERS

    matches = [
        (a if a == b else f"{a} and {b}", ours, theirs)
        for (a, ours), (b, theirs) in product(_keys(left).items(), _keys(right).items())
        if (a == b != _INDEX or (is_meant(a, left) and is_meant(b, right)))
        and set(ours) == set(theirs)
    ]
    # A column that only counts the rows agrees in any order, so one that disagrees goes first.
    return min(matches, key=lambda x: (" and " in x[0], x[1].equals(x[2])), default=None)


def _warn_of_pairing(left: Responses, right: Responses) -> list[str]:
    """About pairing rows by their order."""
    ours, theirs = ([*filter(names_an_identifier, x.reading.background)] for x in (left, right))
    if ours and theirs and set(ours).isdisjoint(theirs):
        cause = f"'{ours[0]}' and '{theirs[0]}' do not hold the same people"
    elif not (left.reading.has_index or right.reading.has_index) and _have_other_gaps(left, right):
        cause = "the files have blank rows at different places, which were skipped"
    else:
        return []
    problem = f"The rows were paired by their order, but {cause}."
    remedy = "That may pair the wrong people: give both sets the same identifier."
    return [warn(ReadingWarning, problem, remedy)]


def _have_other_gaps(left: Responses, right: Responses) -> bool:
    are_numbers = all(x.rows.dtype.kind in "iu" for x in (left, right))
    return are_numbers and np.ptp(left.rows.to_numpy() - right.rows.to_numpy()) > 0


def _require_same_rows(left: Responses, right: Responses) -> None:
    for name in filter(names_an_identifier, _differing(left, right)):
        ours, theirs = _column(left, name), _column(right, name)
        at = int(np.argmax(ours.to_numpy() != theirs.to_numpy()))
        raise DataError(
            f"The sets disagree in '{name}': row {left.rows[at]} is {ours[at]} in one and "
            f"{theirs[at]} in the other.",
            f"{_SAME_PEOPLE}; or, if they are, leave that column out of one.",
            [name],
        )
    if not (left.reading.has_index and right.reading.has_index) or left.rows.equals(right.rows):
        return
    counts = [x.rows.dtype.kind in "iu" and x.rows.is_monotonic_increasing for x in (left, right)]
    if not any(counts) or set(left.rows) == set(right.rows):
        raise DataError(
            "The sets' DataFrames have different indexes.",
            f"{_SAME_PEOPLE}, as with second.loc[first.index]; or, if they are, reset both "
            "indexes.",
        )
