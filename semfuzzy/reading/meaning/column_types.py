"""What one column holds, by itself: which kind of answers, or else why none."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd

from semfuzzy.answers.coding import LabelOrder
from semfuzzy.arrays import Floats
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.meaning.bands import order_of_bands
from semfuzzy.reading.meaning.cells import is_date
from semfuzzy.reading.meaning.columns import Columns, Group
from semfuzzy.reading.meaning.labels import MOST_LABELS, known_order, normalise
from semfuzzy.reading.meaning.missing_codes import ordinary_values
from semfuzzy.reading.meaning.vocabulary import in_any_language, unaccented

_IDENTIFIER = re.compile(
    r"(.*[_. ]|response|respondent|subject|participant|case|user)?id|respondent|subject"
    r"|participant|person|case|row|index|n[or]\.?|name|e-?mail",
    re.IGNORECASE,
)
_RUNNING_FROM, ROWS_TO_RELATE = 20, 2000
LABELS, STEPS, NUMBERS, RANGES = ANSWER_KINDS = "labels", "steps", "numbers", "ranges"
EMPTY, DATES, FREE_TEXT, BRACKETS = "empty", "dates", "free text", "brackets, such as of age"
TICKED = "check boxes of a question with several answers"
RANGES_AS_DATES = "dates, which a spreadsheet may have made of ranges such as 3-5"


@dataclass(frozen=True)
class Scale:
    """What was decided once for a battery's answers."""

    order: tuple[str, ...] = ()  # of all its labels, or of those that are understood
    are_bands: bool = False
    misspelt: tuple[str, ...] = ()  # the spellings that were guessed
    strangers: tuple[str, ...] = ()  # the answers that have no place
    proposal: tuple[str, ...] = ()  # a place for all of them
    has_order: bool = True  # but for the strangers
    codes: tuple[float, ...] = ()  # for a missing answer, which nobody declared
    has_words: bool = False  # bands of numbers alone are read as intervals


@dataclass(frozen=True, eq=False)
class Answers:
    """`kind` is one of ANSWER_KINDS, or else says why the column holds no answers.

    `words` are its labels, normalised and as written. For numbers they are their codes' labels.
    """

    group: Group
    kind: str
    words: Mapping[str, str] = field(default_factory=dict)
    given: tuple[str, ...] = ()  # the order that the user or the file gives them
    distinct: Floats = field(default_factory=lambda: np.zeros(1))  # without missing codes
    values: Floats | None = None  # of the first rows, likewise
    codes: tuple[float, ...] = ()  # the values that were taken for such codes
    title: str = ""  # its header in full
    stem: str = ""  # of its name, if other columns share that
    is_background: bool = False  # by its name
    is_box: bool = False  # named or labelled as a check box is
    scale: Scale = field(default_factory=Scale)  # its battery's

    @property
    def has_ticks(self) -> bool:
        return any(in_any_language("ticks").fullmatch(word) for word in self.words)

    @property
    def name(self) -> str:
        return self.group.name

    @property
    def has_fractions(self) -> bool:
        return self.values is not None and bool((self.values > np.floor(self.values)).any())

    @property
    def top(self) -> float:
        return float(self.distinct[-1])


def answers_of(table: Columns, group: Group, book: Codebook) -> Answers:
    column, missing = group.columns[0], book.missing_codes(group.name)
    if (series := table.series(column)).dtype.kind in "mM":
        return Answers(group, _kind_of_dates(series))
    given = given_scale(table, group, book)
    if not given and is_ordered(series):
        given = tuple(map(str, table.declared_order(column, missing)))
    if given:
        return Answers(group, LABELS, {normalise(x): x for x in given}, given)
    values, wordy = table.plain_numbers(column, missing)
    if not table.is_numeric(column):
        words, counts = table.words(column, missing), table.answer_counts(column, missing)
        if 2 * sum(map(is_date, words)) > len(words) and (wordy > 0.5 or len(words) > MOST_LABELS):
            kind = RANGES_AS_DATES if wordy < 1 else _kind_of_dates(pd.Series(list(words)))
            return Answers(group, kind)
        if _are_ticks(counts):
            return Answers(group, TICKED)
        usual = sum(count for _, count in counts.most_common(MOST_LABELS // 2))
        if len(words) > MOST_LABELS and (wordy <= 0.5 or usual < 0.85 * counts.total()):
            return Answers(group, FREE_TEXT)
        every = {normalise(text): text for text in counts}
        has_words = wordy > 0.5 or known_order(words) or (words and order_of_bands([*every]))
        if has_words or are_brackets(table, column):
            return Answers(group, LABELS, every)
        if np.isnan(values).all() and counts and not table.ranges(column):
            return Answers(group, NUMBERS)  # whose decimal mark is in doubt
        if 2 * np.count_nonzero(~np.isnan(values)) <= counts.total() and table.ranges(column):
            return Answers(group, RANGES if _could_be_drawn(table.ranges(column)) else FREE_TEXT)
    labels = {
        normalise(text): text
        for text in table.labels_of_codes(column).values()
        if any(map(str.isalpha, text))
    }
    return _numbers(group, values, labels)


def _could_be_drawn(cells: Sequence[tuple[float, ...]]) -> bool:
    """Unlike coordinates and postcodes, drawn answers rise, and some begin where others end."""
    do_rise = np.mean([sorted(cell) == list(cell) for cell in cells]) > 0.8
    return len(cells) < 10 or bool(do_rise and max(cells)[0] >= min(cell[-1] for cell in cells))


def _numbers(group: Group, values: Floats, labels: Mapping[str, str]) -> Answers:
    every, head = np.unique(values), values[:ROWS_TO_RELATE]
    if not len(every := every[np.isfinite(every)]):
        return Answers(group, EMPTY)
    if len(every) >= _RUNNING_FROM and (np.diff(head[:_RUNNING_FROM]) == 1).all():
        return Answers(group, "a running number")
    distinct = ordinary_values(every) if len(every) > 2 else every
    if (
        1 <= np.sum(distinct > 20) == np.sum(distinct > 10) <= 2 < len(distinct) - 2
        and np.mean(values > 20) < 0.02
    ):
        distinct = distinct[distinct <= 10]  # without a slip, such as 43 for 4 or 3
    if codes := tuple(every[(every < distinct[0]) | (every > distinct[-1])].tolist()):
        head = np.where(np.isin(head, codes), np.nan, head)
    are_whole = not (distinct % 1).any()
    if not are_whole and np.sum(head % 1 > 0) < 0.05 * np.sum(head % 1 == 0):
        distinct, are_whole = distinct[distinct % 1 == 0], True  # a few gaps were filled with means
    is_short = are_whole and distinct[-1] - distinct[0] <= MOST_LABELS
    is_even = (
        not is_short and 2 < len(distinct) < 12 and np.allclose(np.diff(distinct, 2), 0, atol=1e-3)
    )
    kind = STEPS if (is_short or is_even) and distinct[0] <= 10 else NUMBERS
    return Answers(group, kind, labels, distinct=distinct, values=head, codes=codes)


def _are_ticks(counts: Counter[str]) -> bool:
    """Lists of the options that each person ticked, such as "1, 3, 4" or "bus;bike"."""
    lists = {text: re.split(r" ?[,;|┋] ?", text) for text in list(counts)[:200]}
    alone = {text for text, parts in lists.items() if len(parts) == 1}
    several = [parts for parts in lists.values() if len(parts) > 1]
    if len(several) < 2 or counts.total() < 10:
        return False
    if not all(x.isdecimal() and len(x) < 3 for parts in several for x in parts):
        return not re.search(r"\d", "".join(alone)) and 2 * sum(
            {*x} <= alone for x in several
        ) > len(several)
    do_rise = all(int(a) < int(b) for parts in several for a, b in pairwise(parts))
    return do_rise and (
        len({*map(len, several)}) > 1 or all(", " in x for x in {*lists} - alone) & bool(alone)
    )


@lru_cache(4096)
def is_bookkeeping(name: str) -> bool:
    """Whether this is the very name of an identifier, a time or a background variable."""
    return names_an_identifier(name) or bool(in_any_language("bookkeeping").fullmatch(name.lower()))


@lru_cache(4096)
def speaks_of_background(title: str) -> bool:
    """A long question can mention age or time in passing, and still ask for a rating."""
    text = unaccented(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold())
    is_short = len(text.split()) <= 7 and (text.isascii() or len(text) <= 20 or " " in text)
    asks_a_count = in_any_language("counting", True).search(text)
    return bool(asks_a_count or (is_short and in_any_language("background", True).search(text)))


def given_scale(table: Columns, group: Group, book: Codebook) -> tuple[str, ...]:
    """The user's labels for this column: those that place all its answers, or most of them."""
    column, missing = group.columns[0], book.missing_codes(group.name)
    if labels := (entry := book.entry(group.name)).labels:
        return LabelOrder(labels, entry.spellings) if entry.spellings else labels
    if table.is_numeric(column) and column not in table.value_labels:
        return ()
    best: tuple[float, tuple[str, ...]] = 0.0, ()
    for scale in book.labels:
        places = list(table.places(column, missing, scale).values())
        placed = np.count_nonzero(np.isfinite(places))
        # Labels given for one scale must not claim another that shares a word with it.
        if placed == len(places) > 0 or (placed > 1 and placed > len(places) / 2):
            best = max(best, (placed / len(places), scale), key=lambda x: x[0])
    return best[1]


def are_brackets(table: Columns, column: str) -> bool:
    """Ranges that many share and that never overlap were offered, not drawn."""
    ranges = table.ranges(column)
    is_offered = 1 < len(ranges) <= table.series(column).count() / 4
    return is_offered and all(len(a) == 2 and a[1] <= b[0] for a, b in pairwise(ranges))


def _kind_of_dates(series: pd.Series) -> str:
    dates = pd.to_datetime(series.dropna().astype(str), errors="coerce", format="ISO8601", utc=True)
    is_latest_year = dates.dt.year == dates.dt.year.max()
    could_be_ranges = (dates == dates.dt.normalize()) & (dates.dt.day <= 12) & is_latest_year
    return RANGES_AS_DATES if len(dates) > 3 and could_be_ranges.all() else DATES


def names_an_identifier(name: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(name))


def is_identifier(name: str, series: pd.Series) -> bool:
    if names_an_identifier(name):
        return True
    is_complete = series.dtype.kind not in "fmM" and series.notna().all()
    return is_complete and not series.astype(str).duplicated().any()


def is_ordered(series: pd.Series) -> bool:
    return isinstance(series.dtype, pd.CategoricalDtype) and bool(series.dtype.ordered)
