"""A table's columns, each parsed once, and turned into answers on request."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from semfuzzy import limits
from semfuzzy.answers.coding import spellings_in
from semfuzzy.answers.items import as_corners, locate
from semfuzzy.arrays import Flags, Floats, Ints
from semfuzzy.errors import DataError
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.meaning.cells import (
    AmbiguousNumber,
    Cell,
    coded_label,
    decimal_marks,
    is_date,
    parse_cell,
    tidy,
)
from semfuzzy.reading.meaning.labels import is_non_answer, normalise, shares_its_word
from semfuzzy.reading.meaning.missing_codes import USUAL_CODES

Codes = Sequence[float | str]

NAME_IT = "Correct it, or name it in `missing=`."
_AMBIGUOUS = "\0ambiguous"
# By how many numbers a column's cells hold. Any other mixture takes trapezoids.
_CORNERS_NEEDED = {frozenset({1}): [0], frozenset({1, 2}): [0, 3], frozenset({1, 3}): [0, 1, 3]}


@dataclass(frozen=True)
class _Parsed:
    """A column's distinct cells as written and as read, and each row's cell (-1 if blank)."""

    written: list[Any]
    cells: list[Cell]
    index: Ints
    counts: list[int]
    declines: list[bool]  # whether a cell says "don't know" or the like
    labels: dict[float, str]  # of the codes in cells such as "4 = agree"


class Columns:
    """`dots_are_decimal` says that a lone 1.234 needs no second look."""

    def __init__(self, frame: pd.DataFrame, decimal: str | None, dots_are_decimal: bool) -> None:
        limits.check_table(*frame.shape)
        self.names = [str(name) for name in frame.columns]
        self.rows = frame.index
        self.value_labels: Mapping[str, Mapping[Any, str]] = {}  # as a statistics program has them
        self.measures: Mapping[str, str] = {}  # likewise
        self._series = dict(zip(self.names, (s for _, s in frame.items()), strict=True))
        self._stated_decimal = decimal
        self._dots_are_decimal = dots_are_decimal
        self._distinct: dict[str, tuple[Ints, list[object]]] = {}
        self._parsed: dict[str, _Parsed] = {}
        self._floats: dict[str, Floats] = {}
        self._numeric = {name for name, x in self._series.items() if x.dtype.kind in "biuf"}

    def part(self, names: Sequence[str], rows: Ints | slice = slice(None)) -> Columns:
        """A copy, which reads its cells as the whole table does."""
        frame = pd.DataFrame({x: self._series[x].array[rows] for x in names}, self.rows[rows])
        part = Columns(frame, self.decimal, self._dots_are_decimal)
        part.value_labels = self.value_labels
        return part

    def series(self, name: str) -> pd.Series:
        return self._series[name]

    def is_numeric(self, name: str) -> bool:
        return name in self._numeric

    def _factorised(self, name: str) -> tuple[Ints, list[object]]:
        if name not in self._distinct:
            try:
                index, distinct = pd.factorize(self._series[name])
            except TypeError:  # cells that hold lists or arrays
                index, distinct = pd.factorize(self._series[name].map(_hashable))
            self._distinct[name] = index, list(distinct)
        return self._distinct[name]

    @cached_property
    def decimal_marks(self) -> set[str]:
        if self._stated_decimal:
            return {self._stated_decimal}
        columns = (self._factorised(name)[1] for name in self.names if not self.is_numeric(name))
        return decimal_marks(cell for cells in columns for cell in cells if isinstance(cell, str))

    @property
    def decimal(self) -> str | None:
        """The one mark that the table is known to use."""
        return next(iter(self.decimal_marks)) if len(self.decimal_marks) == 1 else None

    def _read(self, value: object) -> Cell:
        is_plain = self._dots_are_decimal and "," not in str(value) and not self.decimal_marks
        try:
            return parse_cell(value, "." if is_plain else self.decimal)
        except AmbiguousNumber:
            return _AMBIGUOUS

    def _parse(self, name: str, missing: Codes) -> _Parsed:
        if name not in self._parsed:
            index, written = self._factorised(name)
            self._parsed[name] = _with_labels(written, [self._read(x) for x in written], index)
        parsed, blanked = self._parsed[name], [parse_cell(code, ".") for code in missing]
        blanked += [(code,) for code, label in parsed.labels.items() if label in blanked]
        cells = zip(parsed.cells, parsed.declines, strict=True)
        return replace(parsed, cells=[None if no or x in blanked else x for x, no in cells])

    def non_answers(self, name: str) -> dict[str, int]:
        """How often the column says "don't know", "N/A" and the like."""
        if self.is_numeric(name):
            return {}
        parsed = self._parse(name, ())
        cells = zip(parsed.written, parsed.counts, parsed.declines, strict=True)
        return {tidy(str(text)): count for text, count, no in cells if no and text != "NA"}

    def answer_counts(self, name: str, missing: Codes) -> Counter[str]:
        """How often each answer is written."""
        parsed, counts = self._parse(name, missing), Counter[str]()
        for cell, text, count in zip(parsed.cells, parsed.written, parsed.counts, strict=True):
            if cell is not None:
                counts[tidy(str(text)).removesuffix(".0")] += count
        return counts

    def labels_of_codes(self, name: str) -> dict[Any, str]:
        """From the file's value labels, or from cells such as "4 = agree"."""
        in_cells = {} if self.is_numeric(name) else self._parse(name, ()).labels
        return {**in_cells, **self.value_labels.get(name, {})}

    def plain_numbers(self, name: str, missing: Codes) -> tuple[Floats, float]:
        """The cells that hold one number, with NaN elsewhere; and the share that hold words."""
        if self.is_numeric(name):
            return self.numbers(name, name, missing), 0.0
        parsed = self._parse(name, missing)
        values = [x[0] if isinstance(x, tuple) and len(x) == 1 else np.nan for x in parsed.cells]
        kinds = [(isinstance(x, str) and x != _AMBIGUOUS, x is not None) for x in parsed.cells]
        words, filled = np.array([*kinds, (False, False)])[parsed.index].sum(axis=0)
        return np.array([*values, np.nan])[parsed.index], words / max(filled, 1)

    def first_numbers(self, name: str, count: int) -> Floats:
        if name not in self._floats:
            self._floats[name] = self.plain_numbers(name, ())[0]
        return self._floats[name][:count]

    def ranges(self, name: str) -> list[tuple[float, ...]]:
        cells = () if self.is_numeric(name) else self._parse(name, ()).cells
        return sorted({cell for cell in cells if isinstance(cell, tuple) and len(cell) > 1})

    def words(self, name: str, missing: Codes) -> dict[str, str]:
        """The column's distinct labels: normalised, to as first written."""
        if self.is_numeric(name):
            return {}
        parsed, labels = self._parse(name, missing), dict[str, str]()
        for cell, written in zip(parsed.cells, parsed.written, strict=True):
            if isinstance(cell, str) and cell != _AMBIGUOUS:
                labels.setdefault(cell, tidy(str(written)))
        return labels

    def levels(self, name: str, missing: Codes) -> tuple[Ints, list[object]]:
        """Each row's distinct cell (-1 if missing), and those cells as written."""
        parsed = self._parse(name, missing)
        is_level = np.array([cell is not None for cell in parsed.cells], bool)
        renumbered = np.r_[np.where(is_level, np.cumsum(is_level) - 1, -1), -1]
        return renumbered[parsed.index], [parsed.written[k] for k in np.flatnonzero(is_level)]

    def only_answer(self, name: str) -> tuple[object, Flags]:
        """The column's one answer, or None if it has several; and the rows that are filled."""
        if self.is_numeric(name):
            is_filled = ~np.isnan(values := self.numbers(name, name, ()))
            return (
                values[is_filled][0] if is_filled.any() and np.ptp(values[is_filled]) == 0 else None
            ), is_filled
        index, written = self._factorised(name)
        filled = [k for k, cell in enumerate(written[:4]) if str(cell).strip()]
        is_one = len(filled) == 1 and len(written) < 4
        return (
            (written[filled[0]], index == filled[0])
            if is_one
            else (None, (index >= 0) & bool(filled))
        )

    def has_numbers(self, name: str, missing: Codes) -> bool:
        if self.is_numeric(name):
            return not np.isnan(self.numbers(name, name, missing)).all()
        cells = self._parse(name, missing).cells
        return any(isinstance(cell, tuple) or cell == _AMBIGUOUS for cell in cells)

    def numbers(self, item: str, name: str, missing: Codes, lenient: bool = False) -> Floats:
        """The column as one number a row."""
        if not self.is_numeric(name):
            return self.answers(item, name, missing, lenient, widest=1)[:, 0]
        if name not in self._floats:
            self._floats[name] = self._series[name].to_numpy(dtype=float, na_value=np.nan)
        values = self._floats[name].copy()
        for code in missing:
            if isinstance(number := parse_cell(code, "."), tuple) and len(number) == 1:
                values[values == number[0]] = np.nan
        return values

    def answers(
        self, item: str, name: str, missing: Codes, lenient: bool = False, widest: int = 4
    ) -> Floats:
        """As (n, 1..4) numbers, in the simplest shape. If `lenient`, other text is infinite."""
        if self.is_numeric(name):
            return self.numbers(item, name, missing)[:, None]
        parsed = self._parse(name, missing)
        corners, widths = np.full((len(parsed.cells) + 1, 4), np.nan), {1}
        for position, cell in enumerate(parsed.cells):
            if isinstance(cell, tuple) and len(cell) <= widest:
                corners[position] = cell[0] if len(cell) == 1 else as_corners(np.array([cell]))
                widths.add(len(cell))
            elif cell is not None and lenient and cell != _AMBIGUOUS:
                corners[position] = np.inf
            elif cell is not None:
                where = locate(item, self.rows, parsed.index == position)
                problem, remedy = _not_a_number(name, parsed.written[position], cell)
                raise DataError(f"{where}: {problem}", remedy, [item])
        return corners[:, _CORNERS_NEEDED.get(frozenset(widths), [0, 1, 2, 3])][parsed.index]

    def declared_order(self, name: str, missing: Codes) -> list[object]:
        """An ordered categorical's levels. A non-answer is one only at either end."""
        blanked, levels = [parse_cell(x, ".") for x in missing], self._series[name].cat.categories
        declared = [x for x in levels if parse_cell(x, ".") not in blanked]
        answers = [
            k
            for k, x in enumerate(declared)
            if not is_non_answer(str(x)) or shares_its_word(str(x), map(str, declared))
        ] or [0]
        return declared[answers[0] : answers[-1] + 1]

    def places(self, name: str, missing: Codes, order: Sequence[object]) -> dict[int, float]:
        """Each distinct answer's position in `order`, from 1; infinite for one that has none."""
        parsed, labels, places = self._parse(name, missing), self.labels_of_codes(name), {}
        # A label that reads as a blank or a number, such as "-" or "3+", is matched as written.
        known = {parse_cell(label, "."): rank for rank, label in enumerate(order, 1)}
        known |= {normalise(tidy(str(label))): rank for rank, label in enumerate(order, 1)}
        known |= {normalise(x): known[normalise(tidy(y))] for x, y in spellings_in(order)}
        for position, (cell, text) in enumerate(zip(parsed.cells, parsed.written, strict=True)):
            label = labels.get(cell[0] if isinstance(cell, tuple) else cell, "")
            keys = (normalise(tidy(str(text))), normalise(label), cell)
            rank = next((known[key] for key in keys if key and key in known), None)
            if rank is not None or cell is not None:
                places[position] = rank or np.inf
        return places

    def ranks(self, name: str, missing: Codes, order: Sequence[object]) -> Floats:
        """Each row's position in `order`: NaN if it is missing, and infinite if it has none."""
        parsed, places = self._parse(name, missing), self.places(name, missing, order)
        return np.array([places.get(k, np.nan) for k in range(len(parsed.cells) + 1)])[parsed.index]

    def texts(self, name: str, rows: Flags) -> list[str]:
        """The distinct cells in these rows."""
        return list(dict.fromkeys(tidy(str(cell)) for cell in self._series[name].array[rows]))


def _with_labels(written: list[Any], cells: list[Cell], index: Ints) -> _Parsed:
    """A non-answer holds a place if its code lies among the others', or its words are theirs."""
    texts = [normalise(tidy(x)) if isinstance(x, str) else "" for x in written]
    coded = {k: x for k, text in enumerate(texts[:200]) if (x := coded_label(text))}
    if len({code for code, _ in coded.values()}) < len(set(coded.values())) - 1:
        cells, coded = [texts[k] if k in coded else x for k, x in enumerate(cells)], {}
    counts = np.bincount(index + 1, minlength=len(cells) + 1)[1:].tolist()
    is_prose = sum(isinstance(x, str) for x in cells) > 100  # where only what recurs is looked up
    declines = [
        (count > 1 or not is_prose) and not x.isdigit() and is_non_answer(x)
        for x, count in zip(texts, counts, strict=True)
    ]
    numbers = [x[0] for x in cells if isinstance(x, tuple)] or [0.0]
    answers = [text for text, no in zip(texts, declines, strict=True) if not no]
    for k in np.flatnonzero(declines).tolist():
        is_inside = k in coded and min(numbers) < coded[k][0] < max(numbers)
        if is_inside or shares_its_word(texts[k], answers):
            declines[k], cells[k] = False, coded[k][:1] if k in coded else cells[k]
    labels = dict(x for k, x in coded.items() if not declines[k])
    codes = {(float(code),) for code in USUAL_CODES if not 0 < code < 10}
    are_words = [isinstance(x, str) for x in cells if x is not None and x not in codes]
    if len(are_words) > 1 and all(are_words):  # a number such as -99 among labels is no answer
        declines = [no or x in codes for no, x in zip(declines, cells, strict=True)]
    return _Parsed(written, cells, index, counts, declines, labels)


def _hashable(cell: object) -> object:
    if isinstance(cell, list) or (isinstance(cell, np.ndarray) and cell.ndim):
        cell = tuple(cell)
    try:
        hash(cell)
    except TypeError:
        return str(cell)
    return cell


def _not_a_number(column: str, written: object, cell: Cell) -> tuple[str, str]:
    """The problem, and its remedy."""
    if cell == _AMBIGUOUS:
        return (
            f"'{written}' could have a decimal mark or a thousands separator.",
            "Settle it with `decimal=','` or `decimal='.'`.",
        )
    if isinstance(cell, str) and is_date(cell):
        return (
            f"column '{column}' holds the date '{written}'.",
            "Spreadsheets turn a range such as 3-5 into a date: format the column as text and "
            "type it again, or write [3, 5].",
        )
    return (
        f"'{written}' in column '{column}' is not a number.",
        NAME_IT,
    )


@dataclass(frozen=True)
class Group:
    """An item's name, layout and columns. The layout "cell" is any item in one column."""

    name: str
    layout: str
    columns: tuple[str, ...]
    problem: str = ""
    remedy: str = ""


def complete_rows(table: Columns, group: Group, book: Codebook) -> Floats:
    """The rows in which all the group's columns hold numbers."""
    missing = book.missing_codes(group.name)
    values = np.array([table.plain_numbers(x, missing)[0] for x in group.columns])
    values = values[~np.isnan(values).all(axis=1)]  # an empty column must not hide the layout
    complete = np.isfinite(values).all(axis=0)
    return values.T if complete.all() else values.T[complete]
