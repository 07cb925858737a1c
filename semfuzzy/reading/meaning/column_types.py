"""What one column is, by itself: answers, or else why not."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from semfuzzy.errors import LayoutError, listing
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.meaning.cells import is_date
from semfuzzy.reading.meaning.columns import Columns, Group
from semfuzzy.reading.meaning.labels import MOST_LABELS, known_order, strangers

_IDENTIFIER = (
    r"(.*[_. ]|response|respondent|subject|participant|case|user)?id|respondent|subject"
    r"|participant|person|case|row|index|n[or]\.?|name|e-?mail"
)
_BACKGROUND = re.compile(
    rf"{_IDENTIFIER}|sex|gender|age|education|group"
    r"|city|country|language|(start|end|recorded)?[_ ]?(date|time)|timestamp|duration.*|comments?"
    r"|status|ip ?address|progress|finished|recipient.*|externalreference|location(lat|long)itude"
    r"|distributionchannel|userlanguage"
    r"|redcap_.*|.*_complete|last ?page|seed|start ?language|(submit|completion) ?(date|time)"
    r"|time(\d{3}|_sum|_rsi)|deg_time|serial|questnnr|started|lastdata|maxpage|missing|missrel"
    r"|.*_(first click|last click|page submit|click count)|notes?|remarks?|unnamed: \d+|",
    re.IGNORECASE,
)
_RUNNING_FROM = 20
UNORDERED = "text whose order is unknown"
EMPTY, DATES, FREE_TEXT, BRACKETS = "empty", "dates", "free text", "brackets, such as of age"
RANGES_AS_DATES = "dates, which a spreadsheet may have made of ranges such as 3-5"


def is_background(name: str) -> bool:
    return bool(_BACKGROUND.fullmatch(name))


def given_scale(table: Columns, group: Group, book: Codebook) -> tuple[str, ...]:
    """The user's labels for this column: those that place all its answers, or most of them."""
    column, missing = group.columns[0], book.missing_codes(group.name)
    if labels := book.entry(group.name).labels:
        return labels
    if table.is_numeric(column) and column not in table.value_labels:
        return ()
    best: tuple[float, tuple[str, ...]] = 0.0, ()
    for scale in book.labels:
        places = list(table.places(column, missing, scale).values())
        placed = np.count_nonzero(~np.isnan(places))
        # Labels given for one scale must not claim another that shares a word with it.
        if placed == len(places) > 0 or (placed > 1 and placed > len(places) / 2):
            best = max(best, (placed / len(places), scale), key=lambda x: x[0])
    return best[1]


def are_brackets(table: Columns, column: str) -> bool:
    """Ranges that many share and that never overlap were offered, not drawn."""
    ranges = table.ranges(column)
    is_offered = 1 < len(ranges) <= table.series(column).count() / 4
    return is_offered and all(len(a) == 2 and a[1] <= b[0] for a, b in pairwise(ranges))


def why_not_an_item(table: Columns, group: Group, book: Codebook) -> str:
    column, missing = group.columns[0], book.missing_codes(group.name)
    series = table.series(column)
    if is_background(column):
        return "an identifier or background variable"
    if series.dtype.kind in "mM":
        return _kind_of_dates(series)
    if is_ordered(series) or given_scale(table, group, book):
        return ""
    words, wordy = table.words(column, missing), table.plain_numbers(column, missing)[1]
    if 2 * sum(map(is_date, words)) > len(words) and (wordy > 0.5 or len(words) > MOST_LABELS):
        return RANGES_AS_DATES if wordy < 1 else _kind_of_dates(pd.Series(list(words)))
    if are_brackets(table, column):
        return BRACKETS
    if table.has_numbers(column, missing) and len(words) <= MOST_LABELS and wordy <= 0.5:
        return "a running number" if not words and _counts_rows(table, column) else ""
    if not words or len(words) > MOST_LABELS:
        return FREE_TEXT if words else EMPTY
    # A scale with one slip of the pen is an item with a problem, and is not lost as mere text.
    understood = len(words) - len(strangers(words))
    return "" if known_order(words) or understood >= max(3, 0.6 * len(words)) else UNORDERED


def _kind_of_dates(series: pd.Series) -> str:
    dates = pd.to_datetime(series.dropna().astype(str), errors="coerce", format="ISO8601", utc=True)
    is_latest_year = dates.dt.year == dates.dt.year.max()
    could_be_ranges = (dates == dates.dt.normalize()) & (dates.dt.day <= 12) & is_latest_year
    return RANGES_AS_DATES if len(dates) > 3 and could_be_ranges.all() else DATES


def names_an_identifier(name: str) -> bool:
    return bool(re.fullmatch(_IDENTIFIER, name, re.IGNORECASE))


def is_identifier(name: str, series: pd.Series) -> bool:
    if names_an_identifier(name):
        return True
    is_complete = series.dtype.kind not in "fmM" and series.notna().all()
    return is_complete and not series.astype(str).duplicated().any()


def is_ordered(series: pd.Series) -> bool:
    return isinstance(series.dtype, pd.CategoricalDtype) and bool(series.dtype.ordered)


def _counts_rows(table: Columns, column: str) -> bool:
    start = table.plain_numbers(column, ())[0][:_RUNNING_FROM]
    return len(start) == _RUNNING_FROM and bool((start[1:] == start[:-1] + 1).all())


def unknown_order(
    table: Columns, group: Group, words: Mapping[str, str], others: Sequence[Mapping[str, str]]
) -> LayoutError:
    unknown, scale = strangers(words) or list(words), dict(words)
    for other in others:
        scale |= other if 2 * len(other.keys() & words.keys()) > len(other) else {}
    examples = listing((f"'{words[word]}'" for word in unknown), 3)
    return LayoutError(
        f"Item '{group.name}' has labels whose order is unknown, first in row "
        f"{table.first_row(group.columns[0], unknown[0])}: {examples}.",
        "Put these in order, lowest first, and give them with `labels=`, or a list of such lists "
        f"for several scales: {sorted(scale.values())[: 2 * MOST_LABELS]}. Name any non-answers "
        "in `missing=`.",
        [group.name],
    )
