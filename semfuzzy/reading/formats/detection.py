"""Which format a file has, and so which reader opens it."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from semfuzzy.answers.items import Item
from semfuzzy.errors import FileError, ReadingWarning, SemfuzzyError, listing, warn
from semfuzzy.files import PathLike, existing_file
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.formats.grid import FileTable
from semfuzzy.reading.formats.r_files import R_PACKERS, read_r
from semfuzzy.reading.formats.spreadsheets import read_xls, read_xlsx
from semfuzzy.reading.formats.statistics_files import read_labelled
from semfuzzy.reading.formats.text_files import read_delimited
from semfuzzy.reading.frames import Reading, read_frame

Reader = Callable[[Path, Codebook], FileTable]

_STATA: tuple[str, Reader] = ("a Stata file", partial(read_labelled, program="Stata"))
_R_MARKS = (*R_PACKERS, b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0")
# Files are known by their first bytes, since people rename them.
_FORMATS: dict[tuple[bytes, ...], tuple[str, Reader]] = {
    (b"PK\x03\x04",): ("an Excel workbook", read_xlsx),
    (b"\xd0\xcf\x11\xe0",): ("an Excel workbook without a password", read_xls),
    (b"$FL2", b"$FL3"): ("an SPSS file", partial(read_labelled, program="SPSS")),
    (b"<stata_dta>",): _STATA,
    (b"\0" * 12 + b"\xc2\xea\x81\x60",): ("a SAS file", partial(read_labelled, program="SAS")),
    (b"HEADER RECORD***",): (
        "a SAS transport file",
        partial(read_labelled, program="SAS transport"),
    ),
    _R_MARKS: ("R data (other packed files must be unpacked first)", read_r),
}


_OPTIONS: dict[Reader, tuple[str, ...]] = {
    read_delimited: ("header", "sep", "encoding"),
    read_xlsx: ("sheet", "header"),
    read_xls: ("sheet", "header"),
    read_r: ("sheet",),
}


def read_file(path: PathLike, book: Codebook) -> tuple[dict[str, Item], pd.Index, Reading]:
    """The items, the rows' numbers, and the account."""
    file = existing_file(path)
    source = _open_table(file, book)
    items, rows, reading = read_frame(source.frame, book, source)
    notes = (f"File {file.name}.", *source.notes)
    return items, rows, Reading(notes=notes, warnings=tuple(source.warnings)).joined(reading)


def _open_table(path: Path, book: Codebook) -> FileTable:
    with path.open("rb") as stream:
        start = stream.read(1000)
    known = next((entry for marks, entry in _FORMATS.items() if start.startswith(marks)), None)
    if known is None and path.suffix.lower() == ".dta":  # Stata before 13 has no mark
        known = _STATA
    if known is None and b"SPSS PORT FILE" in start[:200]:
        known = "an SPSS portable file", partial(read_labelled, program="SPSS portable")
    if known is None and re.match(rb"A\r?\n[23]\r?\n\d{6}\s", start):  # R's format in plain text
        known = _FORMATS[_R_MARKS]
    what, reader = known or ("a text file", read_delimited)
    source = _opened(path, book, what, reader) if known else reader(path, book)
    applying = _OPTIONS.get(reader, ("encoding",))
    stated = [x for x in ("sheet", "header", "sep", "encoding") if getattr(book, x) is not None]
    if unused := [f"`{x}=`" for x in stated if x not in applying]:
        problem = f"The format of {path.name} has no use for {listing(unused)}."
        source.warnings.append(warn(ReadingWarning, problem, "Leave that out."))
    return source


def _opened(path: Path, book: Codebook, what: str, reader: Reader) -> FileTable:
    try:
        return reader(path, book)
    except (SemfuzzyError, Warning, MemoryError):
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        reason = str(error)[:200] or type(error).__name__
        raise FileError(
            f"{path.name} cannot be read as {what}: {reason}.",
            "It may be damaged; export it again, or save it as CSV.",
        ) from None
