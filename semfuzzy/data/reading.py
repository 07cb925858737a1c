"""`read`: from a file to `FuzzyData`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from semfuzzy.data.codebook import Codebook, CodebookSource, Labels, Missing
from semfuzzy.data.dataset import FuzzyData
from semfuzzy.data.frames import Reading, read_frame
from semfuzzy.data.grid import Source
from semfuzzy.data.spreadsheets import read_xls, read_xlsx
from semfuzzy.data.statistics_files import R_PACKERS, read_labelled, read_r
from semfuzzy.data.text_files import read_delimited
from semfuzzy.errors import FileError, SemfuzzyError
from semfuzzy.files import PathLike, existing_file

Reader = Callable[[Path, Codebook], Source]

_STATA: tuple[str, Reader] = ("a Stata file", partial(read_labelled, program="Stata"))
_R_MARKS = (*R_PACKERS, b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0")
# Files are known by their first bytes, since people rename them.
_FORMATS: dict[tuple[bytes, ...], tuple[str, Reader]] = {
    (b"PK\x03\x04",): ("an Excel workbook", read_xlsx),
    (b"\xd0\xcf\x11\xe0",): ("an Excel workbook without a password", read_xls),
    (b"$FL2", b"$FL3"): ("an SPSS file", partial(read_labelled, program="SPSS")),
    (b"<stata_dta>",): _STATA,
    _R_MARKS: ("R data (other packed files must be unpacked first)", read_r),
}


def read(
    path: PathLike,
    layout: str = "auto",
    items: Sequence[str] | None = None,
    missing: Missing = None,
    *,
    labels: Labels = None,
    codebook: CodebookSource = None,
    sheet: str | None = None,
    header: int | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> FuzzyData:
    """Read a CSV, TSV, Excel, SPSS, Stata or R file. `summary()` then says how it was read.

    Args:
        path: The file.
        layout: "auto", "crisp", "likert", "interval", "triangle", "trapezoid", "membership",
            "long" or "cell".
        items: The items to keep, in this order.
        missing: Codes or labels that mean a missing answer, or a dict of them by item.
        labels: Verbal answers from lowest to highest, or a dict of them by item.
        codebook: A TOML file, or a dict of the same shape. The other options win over it.
        sheet: The Excel sheet or R object, when there are several.
        header: The header's row number, from 1.
        sep: A text file's separator.
        decimal: The decimal mark, "." or ",".
        encoding: A text, SPSS or Stata file's encoding.
    """
    book = Codebook.load(codebook).overridden(
        layout=layout, chosen=items, missing=missing, labels=labels, sheet=sheet, header=header,
        sep=sep, decimal=decimal, encoding=encoding,
    )  # fmt: skip
    found = existing_file(path)
    source = _open(found, book)
    answers, rows, reading = read_frame(source.frame, book, source.dots_are_decimal)
    about_file = Reading(
        notes=(f"File {found.name}.", *source.notes), warnings=tuple(source.warnings)
    )
    return FuzzyData(answers, rows, about_file.joined(reading))


def _open(path: Path, book: Codebook) -> Source:
    with path.open("rb") as stream:
        start = stream.read(16)
    known = next((entry for marks, entry in _FORMATS.items() if start.startswith(marks)), None)
    if known is None and path.suffix.lower() == ".dta":  # Stata before 13 has no mark
        known = _STATA
    if known is None:
        return read_delimited(path, book)
    try:
        return known[1](path, book)
    except (SemfuzzyError, Warning, MemoryError):
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        reason = str(error)[:200] or type(error).__name__
        raise FileError(
            f"{path.name} cannot be read as {known[0]}: {reason}. "
            "It may be damaged; export it again, or save it as CSV."
        ) from None
