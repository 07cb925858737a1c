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
        raise DataError(f"Both data sets have {listing(shared)}.", "Rename or drop one copy.")
    if len(left.rows) != len(right.rows):
        raise DataError(
            f"One set has {len(left.rows)} rows and the other {len(right.rows)}: align them."
        )
    for role in SINGLE_ROLES:
        if len(named := {getattr(x.reading.roles, role) for x in (left, right)} - {None}) > 1:
            raise DataError(
                f"The sets' codebooks differ in their {role}: {listing(sorted(named))}.",
                "Keep one.",
            )
    messages = []
    if (found := _identifiers(left, right)) is None:
        _require_same_rows(left, right)
        messages += _doubts(left, right)
    elif not (own := found[1]).equals(others := found[2]):
        right = right.take(others.get_indexer(own))
        messages.append(f"The sets' rows were in different orders, and were matched by {found[0]}.")
    if differing := _differing(left, right):
        doubt = " Nothing shows that the rows are the same people." * (found is None)
        messages.append(
            f"Both sets have these columns, with different values: {listing(differing)}.{doubt} "
            "The first set's were kept. To use the others, rename them."
        )
    told = Reading(warnings=tuple(warn(ReadingWarning, message) for message in messages))
    items, reading = {**left.items, **right.items}, left.reading.joined(right.reading).joined(told)
    set_aside = {name: why for name, why in reading.set_aside.items() if name not in items}
    return Responses(items, left.rows, replace(reading, set_aside=set_aside))


def _column(responses: Responses, name: str) -> pd.Index:
    index, levels = responses.reading.background[name].levels()
    return pd.Index(np.array([*map(loose_key, levels), None], object)[index])


def _in_both(left: Responses, right: Responses) -> list[str]:
    """The columns beside the items that were read twice."""
    own, others = left.reading.background, right.reading.background
    return [x for x in own if x in others and own[x].table is not others[x].table]


def _differing(left: Responses, right: Responses) -> list[str]:
    return [x for x in _in_both(left, right) if not _column(left, x).equals(_column(right, x))]


def _keys(responses: Responses) -> dict[str, pd.Index]:
    """Whatever has each person once, by how a message names it."""
    found = {repr(name): _column(responses, name) for name in responses.reading.identifiers}
    if responses.reading.has_index:
        found[_INDEX] = pd.Index(map(loose_key, responses.rows), dtype=object)
    return {name: key for name, key in found.items() if key.is_unique}


def _identifiers(left: Responses, right: Responses) -> tuple[str, pd.Index, pd.Index] | None:
    """A key of each set with the same people, whatever they are called."""
    own, others = left.reading.background, right.reading.background
    if any(own[name].table is others[name].table for name in own.keys() & others.keys()):
        return None  # parts of one table

    def is_meant(name: str, responses: Responses) -> bool:
        own = responses.rows.name if name == _INDEX else name[1:-1]
        return names_an_identifier(str(own)) and str(own).lower().rstrip(".") not in _COUNTERS

    found = [
        (a if a == b else f"{a} and {b}", own, others)
        for (a, own), (b, others) in product(_keys(left).items(), _keys(right).items())
        if (a == b != _INDEX or (is_meant(a, left) and is_meant(b, right)))
        and set(own) == set(others)
    ]
    # A column that only counts the rows agrees in any order, so one that disagrees goes first.
    return min(found, key=lambda x: (" and " in x[0], x[1].equals(x[2])), default=None)


def _doubts(left: Responses, right: Responses) -> list[str]:
    """About pairing rows by their order."""
    named = [
        [x for x in side.reading.background if names_an_identifier(x)] for side in (left, right)
    ]
    if all(named) and not set(named[0]) & set(named[1]):
        cause = f"'{named[0][0]}' and '{named[1][0]}' do not hold the same people"
    elif not (left.reading.has_index or right.reading.has_index) and _have_other_gaps(left, right):
        cause = "the files have blank rows at different places, which were skipped"
    else:
        return []
    return [
        f"The rows were paired by their order, but {cause}. That may pair the wrong people: give "
        "both sets the same identifier."
    ]


def _have_other_gaps(left: Responses, right: Responses) -> bool:
    are_numbers = all(x.rows.dtype.kind in "iu" for x in (left, right))
    return are_numbers and np.ptp(left.rows.to_numpy() - right.rows.to_numpy()) > 0


def _require_same_rows(left: Responses, right: Responses) -> None:
    for name in filter(names_an_identifier, _differing(left, right)):
        own, others = _column(left, name), _column(right, name)
        at = int(np.argmax(own.to_numpy() != others.to_numpy()))
        raise DataError(
            f"The sets disagree in '{name}': row {left.rows[at]} is {own[at]} in one and "
            f"{others[at]} in the other. {_SAME_PEOPLE}; or, if they are, leave that column out "
            "of one."
        )
    if not (left.reading.has_index and right.reading.has_index) or left.rows.equals(right.rows):
        return
    counts = [x.rows.dtype.kind in "iu" and x.rows.is_monotonic_increasing for x in (left, right)]
    if not any(counts) or set(left.rows) == set(right.rows):
        raise DataError(
            f"The sets' DataFrames have different indexes. {_SAME_PEOPLE}, as with "
            "second.loc[first.index]; or, if they are, reset both indexes."
        )
