"""The files of SPSS, Stata and R."""

from __future__ import annotations

import bz2
import gzip
import lzma
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from semfuzzy import limits
from semfuzzy.errors import FileError, MissingCodeWarning, ReadingWarning, listing, warn
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.grid import Source
from semfuzzy.reading.labels import is_non_answer, is_unusual_order, normalise
from semfuzzy.reading.spreadsheets import choose_table

R_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}


def read_labelled(path: Path, book: Codebook, program: str) -> Source:
    """SPSS or Stata. Codes keep their numbers, and those declared missing become missing."""
    import pyreadstat

    read: Any = pyreadstat.read_sav if program == "SPSS" else pyreadstat.read_dta
    _, meta = read(str(path), metadataonly=True, encoding=book.encoding)
    limits.check_table(meta.number_rows or 0, meta.number_columns)
    # A file need not declare its rows, so reading stops one past the limit.
    most_rows = min(limits.MAX_ROWS, limits.MAX_CELLS // max(meta.number_columns, 1)) + 1
    row_limit = 0 if meta.number_rows else most_rows
    frame, meta = read(str(path), encoding=book.encoding, row_limit=row_limit)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    source = Source(frame, [f"{program} file; values that it declares missing are missing."])

    undeclared, disordered = [], []
    for column, labels in meta.variable_value_labels.items():
        named = {normalise(str(code)) for code in book.missing_codes(column)}
        used = {
            code: text
            for code, text in sorted(labels.items(), key=str)
            if (frame[column] == code).any()
        }
        for code, text in list(used.items()):
            if (
                normalise(text) in named
                or str(code).removesuffix(".0") in named
                or str(code) in named
            ):
                frame[column] = frame[column].mask(frame[column] == code)
                del used[code]
        if book.chosen is not None and column not in (*book.chosen, *book.predictors):
            continue
        if _is_reordered(book, column, used, frame[column]):
            frame[column] = frame[column].map(used)
            continue
        undeclared += [f"{column}: '{text}'" for text in used.values() if is_non_answer(text)]
        by_code = [normalise(used[code]) for code in sorted(used)]
        if is_unusual_order(by_code):
            disordered.append(f"{column} ({' < '.join(by_code)})")
    if undeclared:
        message = (
            f"These labels look like missing answers, but the file does not declare them so, and "
            f"they were read as answers: {listing(undeclared, 5)}. Name them in missing=."
        )
        source.warnings.append(warn(MissingCodeWarning, message))
    if disordered:
        message = (
            f"The codes put these labels in an unusual order, which was used: "
            f"{listing(disordered, 3)}. Correct it with labels=."
        )
        source.warnings.append(warn(ReadingWarning, message))
    return source


def _is_reordered(book: Codebook, column: str, used: Mapping[Any, str], values: pd.Series) -> bool:
    """Whether the user has given the order of this column's value labels."""
    given = {normalise(label) for label in book.entry(column).labels or book.labels}
    all_labelled = bool(values.dropna().isin(list(used)).all())
    return all_labelled and any(normalise(text) in given for text in used.values())


def read_r_objects(path: Path) -> dict[str, Any]:
    """The objects in an .rda or .rds file, by name."""
    import rdata

    with path.open("rb") as stream:
        start = stream.read(6)
    packer = next((module for mark, module in R_PACKERS.items() if start.startswith(mark)), None)
    with packer.open(path) if packer else path.open("rb") as stream:
        is_workspace, size = stream.read(2) == b"RD", 0
        while block := stream.read(1 << 24):
            size += len(block)
            remedy = "Keep only what you analyse."
            limits.check(f"unpacked bytes in {path.name}", size, limits.MAX_UNPACKED_BYTES, remedy)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="rdata")  # about classes such as tibble's
        parsed = rdata.parser.parse_file(path, extension=".rda" if is_workspace else ".rds")
        content = rdata.conversion.convert(parsed)
    return {str(k): v for k, v in content.items()} if is_workspace else {path.stem: content}


def read_r(path: Path, book: Codebook) -> Source:
    objects = read_r_objects(path)

    def is_table(name: str) -> bool:
        return getattr(objects[name], "ndim", 0) == 2

    name = choose_table(list(objects), is_table, book.sheet, path.name)
    if not is_table(name):
        raise FileError(f"'{name}' in {path.name} is not a data frame or a matrix. Save one.")
    table = objects[name]
    if isinstance(table, np.ndarray):
        table = pd.DataFrame(table, columns=[f"V{k + 1}" for k in range(table.shape[1])])
    frame = table if isinstance(table, pd.DataFrame) else table.to_pandas()
    return Source(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), [f"R data, object '{name}'."])
