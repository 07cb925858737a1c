"""Headers of two rows, as survey tools write them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import zip_longest

from semfuzzy.reading.meaning.cells import AmbiguousNumber, Cell, parse_cell
from semfuzzy.reading.meaning.column_types import is_bookkeeping
from semfuzzy.reading.meaning.labels import is_non_answer, known_order
from semfuzzy.reading.meaning.layouts import ALL_BOUNDS

_SAYS_NOTHING = re.compile(r"(open-ended )?response|", re.IGNORECASE)


def _text(cell: object) -> str:
    return "" if cell is None else str(cell).strip()


def _read(cell: object) -> Cell:
    try:
        return parse_cell(_text(cell), ".")
    except AmbiguousNumber:
        return (0.0,)


def recurs(row: Sequence[object], below: Sequence[Sequence[object]]) -> bool:
    """Whether most of its cells come again in other rows, as answers do and names do not."""
    texts = [text for text in map(_text, row) if text]
    has_repeats = len({*texts}) < len(texts)
    others = [
        cells for x in below if (cells := [*filter(None, map(_text, x))]) != texts or has_repeats
    ]
    answers = {text for cells in others for text in cells}
    return 2 * sum(text in answers for text in texts) > len(texts)


def is_spanned(upper: Sequence[object], lower: Sequence[object]) -> bool:
    """Whether each row names columns that the other leaves blank, and neither holds numbers."""
    pairs = [(bool(_text(a)), bool(_text(b))) for a, b in zip_longest(upper, lower)]
    are_bounds = {_text(cell).casefold() for cell in lower} <= ALL_BOUNDS
    fill_in = {(False, True), (True, True)} <= {*pairs} and ((True, False) in pairs or are_bounds)
    is_text = not any(isinstance(_read(cell), tuple) for cell in upper)
    has_several = sum(a for a, _ in pairs) > 1
    return fill_in and is_text and has_several and (are_bounds or _are_names(lower))


def _are_names(row: Sequence[object]) -> bool:
    """Not answers: most cells are words that are on no rating scale."""
    cells = [cell for cell in map(_read, row) if cell is not None]
    words = [x for x in cells if isinstance(x, str) and not (is_non_answer(x) or known_order([x]))]
    return len(words) > 0.7 * len(cells)


def is_second_header(body: Sequence[Sequence[object]], header: Sequence[object]) -> bool:
    """Whether the first row below the header has words of its own above the columns of answers."""
    if len(body) < 3 or not _are_names(body[0]) or recurs(body[0], body[1:]):
        return False
    votes = []
    for first, *rest in zip_longest(*([_read(cell) for cell in row] for row in body)):
        below = [cell for cell in rest if cell is not None]
        words = {cell for cell in below if isinstance(cell, str) and not is_non_answer(cell)}
        are_answers = not words or known_order(words) or 3 * len(words) <= len(below)
        if below and first is not None and are_answers:
            votes.append(isinstance(first, str) and first not in words)
    return sum(votes) >= max(2, 0.7 * len(votes)) or is_spanned(header, body[0])


def joined_header(upper: Sequence[str], lower: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    """The columns' names, and the questions that the lower row gives for them."""
    has_spans = any(b and not a for a, b in zip_longest(upper[1:], lower[1:]))
    is_nested = has_spans or "Response" in lower
    names, questions, above = [], {}, ""
    for a, b in zip_longest(upper, lower, fillvalue=""):
        above = a or above
        if _SAYS_NOTHING.fullmatch(b):
            names.append(a)
        elif is_nested:
            names.append(f"{above} [{b}]" if above else b)
        else:  # Qualtrics once called its own columns V1, V2, ..., and said below what they were
            names.append(b if not a or (re.fullmatch(r"V\d+", a) and is_bookkeeping(b)) else a)
            questions[names[-1]] = b
    return names, questions
