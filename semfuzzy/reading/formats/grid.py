"""Finding the table in a sheet of cells: its header, and what lies above and below it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from numbers import Real
from typing import Any

import pandas as pd

from semfuzzy import limits
from semfuzzy.errors import FileError, ReadingWarning, listing, warn
from semfuzzy.reading.formats.headers import is_second_header, is_spanned, joined_header, recurs
from semfuzzy.reading.meaning.cells import tidy
from semfuzzy.reading.meaning.labels import is_non_answer, known_order, normalise

Row = tuple[int, Sequence[object]]

_ROWS_TO_SEARCH = 60
_NUMBER = re.compile(r"[-+]?\d*[.,]?\d+")
_SUMMARY = re.compile(r"(grand )?(totals?|sums?|means?|averages?|median|sd):?", re.IGNORECASE)


@dataclass
class FileTable:
    """A file's table, whose index is the file's row numbers, and what was decided on the way."""

    frame: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    dots_are_decimal: bool = True
    questions: dict[str, str] = field(default_factory=dict)  # from a second row of the header
    value_labels: dict[str, Mapping[Any, str]] = field(default_factory=dict)  # by column
    measures: Mapping[str, str] = field(default_factory=dict)  # as SPSS declares them


def _is_filled(cell: object) -> bool:
    return bool(cell.strip()) if isinstance(cell, str) else cell is not None


def _filled(cells: Sequence[object]) -> list[int]:
    return [place for place, cell in enumerate(cells) if _is_filled(cell)]


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real) or bool(_NUMBER.fullmatch(str(cell).strip()))


def _collect(grid: Iterable[Sequence[object]]) -> list[Row]:
    """The rows that hold anything, refused as soon as they pass a limit."""
    rows, width = [], 0
    for number, cells in enumerate(grid, 1):
        if any(map(_is_filled, cells)) and not str(cells[0]).startswith("```"):
            rows.append((number, cells))
            width = max(width, len(cells))
            limits.check_table(len(rows) - 1, width)
        elif number > 2 * limits.MAX_ROWS:
            limits.check_table(number, 1)
    return rows


def _header_position(rows: Sequence[Row], name: str, header: int | None) -> int:
    if header is not None:
        numbers = [number for number, _ in rows]
        if header not in numbers:
            raise FileError(f"{name} has nothing in row {header}.", "`header=` counts rows from 1.")
        return numbers.index(header)
    filled = [_filled(cells) for _, cells in rows[:_ROWS_TO_SEARCH]]
    widest, grid = max(map(len, filled)), [cells for _, cells in rows[:_ROWS_TO_SEARCH]]
    wide = [
        at
        for at, places in enumerate(filled)
        if len(places) > max(widest / 2, 1 if widest > 1 else 0)
    ]
    # The upper of two header rows spans columns that only the lower one names.
    if upper := [
        at
        for at in range(min(wide[0] + 2, len(filled) - 1))
        if is_spanned(grid[at], grid[at + 1]) and not recurs(grid[at + 1], grid[at + 2 :])
    ]:
        return upper[0]
    position = wide[0]
    # A title can span some cells; a fuller row of text right below it is then the header.
    for at in wide[1:4]:
        cells = rows[at][1]
        texts = [cells[p] for p in filled[at]]
        is_names = len({*map(str, texts)}) == len(texts) and not any(map(_is_number, texts))
        is_fuller = at == position + 1 and len(filled[at]) > len(filled[position])
        if is_fuller and is_names and not recurs(cells, grid[at + 1 :]):
            position = at
    number, cells = rows[position]
    values = [str(cells[p]).strip() for p in filled[position] if _is_number(cells[p])]
    counts_up = len(values) > 2 and values == [str(k + 1) for k in range(len(values))]
    are_answers = len(values) > len(filled[position]) / 2 or recurs(cells, grid[position + 1 :])
    # Questions may be headed by their numbers, each of which comes once and above no such number.
    below = [
        {str(row[p]).strip() for row in grid[position + 1 :] if p < len(row)}
        for p in filled[position]
        if _is_number(cells[p])
    ]
    head_words = 2 * sum(not any(map(_is_number, x)) for x in below) > len(below) > 0
    if are_answers and not (counts_up or head_words):
        if position and len(filled[position - 1]) >= max(widest / 4, 2):  # names that span columns
            return position - 1
        raise FileError(
            f"{name}, row {number}: the header should be here, but the row holds answers.",
            "Add a row of column names, or give the header's row number with `header=`, which is "
            "0 if there is none.",
        )
    return position


def find_table(
    grid: Iterable[Sequence[object]], name: str, header: int | None, is_text: bool
) -> FileTable:
    rows = _collect(grid)
    if len(rows) < 2:
        raise FileError(f"{name} needs a header row and rows of answers, and has no answers.")
    notes: list[str] = []
    warnings: list[str] = []
    # Mplus's files have no header.
    first_row, first_cells = rows[0]
    are_numbers = all(_is_number(x) or x in ("*", ".") for x in first_cells)
    is_bare = name.lower().endswith(".dat") and are_numbers
    if header == 0 or (header is None and is_bare):
        header = first_row - 1
        rows = [(header, [f"V{k + 1}" for k in range(len(first_cells))]), *rows]
        notes.append("There is no header, so the columns are V1, V2 and so on.")
    position = _header_position(rows, name, header)
    (header_row, names), body = rows[position], rows[position + 1 :]
    if position:
        notes.append(f"The header is row {header_row}; what stands above it was skipped.")

    is_repeat = [x == names and not any(map(_is_number, x)) for _, x in body]
    if any(is_repeat[1:]):
        repeats = listing(row[0] for row, flag in zip(body, is_repeat, strict=True) if flag)
        problem = f"Row {repeats} repeats the header, and was left out."
        warnings.append(warn(ReadingWarning, problem))
        body = [row for row, flag in zip(body, is_repeat, strict=True) if not flag]

    questions: dict[str, str] = {}
    has_third = len(body) > 2 and any(re.match(r"\{.ImportId", str(cell)) for cell in body[1][1])
    if has_third or is_second_header([cells for _, cells in body[:_ROWS_TO_SEARCH]], names):
        names, questions = joined_header(list(map(_title, names)), list(map(_title, body[0][1])))
        if has_third:
            (header_row, _), body = body[1], body[2:]
            notes.append("Qualtrics's two extra header rows were skipped.")
        else:
            (header_row, _), body = body[0], body[1:]
            notes.append("The header has two rows.")

    end = len(body) - _rows_of_statistics([cells for _, cells in body])
    body, footer = body[:end], [number for number, _ in body[end:]][::-1]
    while len(body) > 1 and _is_footer(body[-1][1], len(_filled(names))):
        footer.append(body.pop()[0])
    if footer:
        message = f"Row {listing(footer[::-1])} of {name} is a note or a total, and was left out."
        warnings.append(warn(ReadingWarning, message))
    if not body:
        raise FileError(f"{name} has no rows below its header, row {header_row}.")
    if blank := body[-1][0] - header_row - len(body) - sum(is_repeat[1:]):
        notes.append(f"{blank} blank row{'s were' if blank > 1 else ' was'} skipped.")

    titles = [_title(cell) for cell in names]
    if is_text:
        titles = _symbolic_intervals(_fit_header(titles, body, name, notes, warnings))
    width = max(len(titles), *(len(cells) for _, cells in body))
    padded = [[*cells, *[None] * (width - len(cells))] for _, cells in body]
    frame = pd.DataFrame(padded, [number for number, _ in body], dtype=object)
    titles += [""] * (width - len(titles))
    used = [p for p, title in enumerate(titles) if title or frame[p].map(_is_filled).any()]
    frame = frame[used].set_axis([titles[p] or f"Unnamed: {p + 1}" for p in used], axis=1)
    frame = frame if is_text else frame.infer_objects()
    return FileTable(frame, notes, warnings, questions=questions)


def _symbolic_intervals(titles: list[str]) -> list[str]:
    """RSDA puts a column headed $I before the two bounds, which have one name."""
    for place in (k for k, title in enumerate(titles[:-2]) if title == "$I"):
        name = titles[place + 1]
        titles[place : place + 3] = f"{name} marker", f"{name}_lower", f"{name}_upper"
    return titles


def _title(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return "" if cell is None else " ".join(re.sub("[\ufeff\u200b]", "", str(cell)).split())


def _is_footer(cells: Sequence[object], width: int) -> bool:
    places = _filled(cells)
    first = tidy(str(cells[places[0]]))
    is_sentence = len(places) == 1 and width > 2 and places[0] == 0 and len(first.split()) > 2
    return bool(_SUMMARY.fullmatch(first)) or (is_sentence and bool(re.search("[:.#*0-9]", first)))


def _rows_of_statistics(body: Sequence[Sequence[object]]) -> int:
    """How many closing rows hold counts, means or notes, where the others hold a few answers."""
    n_last = min(len(body) // 4, _ROWS_TO_SEARCH)
    above = body[: len(body) - n_last]
    above = above[:: len(above) // 500 + 1]
    answers = [{_title(x) for x in column} - {""} for column in zip_longest(*above)]
    closed = {k: x for k, x in enumerate(answers) if 1 < len(x) <= min(12, len(above) / 4)}

    def is_new(cell: str, seen: set[str]) -> bool:
        is_a_step = cell.lstrip("-").isdecimal() and (
            int(cell) < 0 or {cell, *(str(int(cell) + k) for k in (-1, 1))} & seen
        )
        return cell not in seen and not (
            is_a_step or is_non_answer(cell) or known_order([normalise(cell)])
        )

    def is_foreign(cells: Sequence[object]) -> bool:
        new = [is_new(_title(cells[k]), closed[k]) for k in _filled(cells) if k in closed]
        return len(new) > 2 and len({_title(x) for x in cells}) > 3 and sum(new) > 0.6 * len(new)

    foreign = [is_foreign(cells) for cells in body[len(body) - n_last :]]
    start = foreign.index(True) if any(foreign) else n_last
    return n_last - start if 2 * sum(foreign) >= n_last - start else 0


def _fit_header(
    titles: list[str], body: Sequence[Row], name: str, notes: list[str], warnings: list[str]
) -> list[str]:
    """In a text file a row of another length has shifted or lost cells."""
    one_more = all(len(cells) == len(titles) + 1 and _is_filled(cells[0]) for _, cells in body)
    starts_with_names = one_more and len({cells[0] for _, cells in body}) == len(body)
    if starts_with_names and any(_is_filled(cells[-1]) for _, cells in body):
        notes.append("The first column has no header, and was taken for row names.")
        return ["", *titles]
    named = max(_filled(titles)) + 1
    for number, cells in body:
        if len(cells) > named and any(map(_is_filled, cells[len(titles) :])):
            raise FileError(
                f"{name}, row {number}: {len(cells)} cells under a header of {len(titles)}.",
                "Put quotes round any cell that holds the separator, or give `sep=` or `header=`.",
            )
    if short := [number for number, cells in body if len(cells) < named]:
        problem = f"In {name}, row {listing(short)} has fewer cells than the header."
        remedy = "The last columns were read as missing; check that no cell was lost."
        warnings.append(warn(ReadingWarning, problem, remedy))
    return titles
