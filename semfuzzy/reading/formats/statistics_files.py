"""The files of SPSS, Stata and SAS."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from semfuzzy import limits
from semfuzzy.errors import listing
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.formats.grid import FileTable
from semfuzzy.reading.meaning.labels import is_non_answer, normalise, shares_its_word

_READERS = {
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "Stata": "read_dta",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}


def read_labelled(path: Path, book: Codebook, program: str) -> FileTable:
    """Codes keep their numbers, and those declared missing become missing."""
    import pyreadstat

    read = partial(getattr(pyreadstat, _READERS[program]), str(path))
    if program != "SPSS portable":
        read = partial(read, encoding=book.encoding)
    _, meta = read(metadataonly=True)
    limits.check_table(max(meta.number_rows or 0, 0), meta.number_columns)
    # A file need not declare its rows, so reading stops one past the limit.
    most_rows = min(limits.MAX_ROWS, limits.MAX_CELLS // max(meta.number_columns, 1)) + 1
    row_limit = 0 if (meta.number_rows or 0) > 0 else most_rows
    frame, meta = read(row_limit=row_limit)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    source = FileTable(frame, [f"{program} file; values that it declares missing are missing."])
    source.questions = {name: text for name, text in meta.column_names_to_labels.items() if text}
    source.measures = meta.variable_measure
    apply_value_labels(source, meta.variable_value_labels, book)
    return source


def apply_value_labels(
    source: FileTable, by_column: Mapping[str, Mapping[Any, str]], book: Codebook
) -> None:
    """Blank the non-answers, and those that the user calls so. Keep the other labels in use."""
    declined: Counter[str] = Counter()
    for column, labels in by_column.items():
        named = {normalise(str(code)).removesuffix(".0") for code in book.missing_codes(column)}
        spellings = {x: {normalise(text), str(x).removesuffix(".0")} for x, text in labels.items()}
        gone = [x for x in labels if spellings[x] & named]
        counts = source.frame[column].value_counts()
        kept = {normalise(x) for scale in (*book.labels, book.entry(column).labels) for x in scale}
        for code in _non_answers(labels, [x for x in counts.index if x not in gone]):
            if not spellings[code] & kept:
                gone.append(code)
                declined[labels[code]] += counts[code]
        source.frame[column] = values = source.frame[column].mask(source.frame[column].isin(gone))
        used = set(values.dropna())
        source.value_labels[column] = {x: text for x, text in labels.items() if x in used}
    if declined:
        counted = (f"'{text}' ({count})" for text, count in declined.most_common())
        source.notes.append(f"Read as missing, by their labels: {listing(counted)}.")


def _non_answers(labels: Mapping[Any, str], used: Sequence[Any]) -> list[Any]:
    """One may hold a place instead: as "not sure" does in the middle, or as a scale's low end."""
    codes = [x for x in used if isinstance(x, Real) and is_non_answer(labels.get(x, ""))]
    answers = [x for x in used if x not in codes]
    reach = 1 if sum(not is_non_answer(text) for text in labels.values()) < 2 else 0
    return [
        x
        for x in codes
        if not (answers and min(answers) - reach <= x <= max(answers) + reach)
        and not (
            answers
            and min(answers) - 1 <= x <= max(answers) + 1
            and shares_its_word(labels[x], labels.values())
        )
    ]
