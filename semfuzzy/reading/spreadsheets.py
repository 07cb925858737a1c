"""Excel workbooks."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from semfuzzy import limits
from semfuzzy.errors import FileError, listing, suggestion
from semfuzzy.files import check_unpacked_size
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.grid import Source, find_table


def choose_table(
    names: Sequence[str], is_table: Callable[[str], bool], asked: str | None, file: str
) -> str:
    """The sheet or object that was asked for, or the only one that holds a table."""
    if asked is not None:
        if asked not in names:
            raise FileError(f"{file} has no '{asked}'. {suggestion(asked, names)}")
        return asked
    tables = [name for name in names if is_table(name)]
    if len(tables) > 1:
        raise FileError(f"{file} holds several tables: {listing(tables)}. Choose one with sheet=.")
    if not tables:
        raise FileError(f"{file} holds no table of answers, only: {listing(names)}.")
    return tables[0]


def _from_sheets(
    names: Sequence[str],
    rows: Callable[[str], Iterator[Sequence[object]]],
    path: Path,
    book: Codebook,
) -> Source:
    def is_table(name: str) -> bool:
        wide_rows = (row for row in rows(name) if sum(cell not in (None, "") for cell in row) > 1)
        return len(names) == 1 or (next(wide_rows, None) and next(wide_rows, None)) is not None

    sheet = choose_table(names, is_table, book.sheet, path.name)
    source = find_table(rows(sheet), path.name, book.header, is_text=False)
    source.notes.insert(0, f"Excel, sheet '{sheet}'.")
    return source


def read_xlsx(path: Path, book: Codebook) -> Source:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        check_unpacked_size(archive, path.name, limits.MAX_UNPACKED_BYTES)
    content = path.read_bytes()

    def sheets(values_only: bool) -> dict[str, Any]:
        workbook = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=values_only
        )
        for sheet in workbook.worksheets:
            sheet.reset_dimensions()  # some programs declare too few rows, which would be lost
        return {sheet.title: sheet for sheet in workbook.worksheets}

    def rows(name: str) -> Iterator[Sequence[object]]:
        formulas, reached = None, 0
        for number, cells in enumerate(values[name].iter_rows(), 1):
            # A stored cell without a value may be a formula that was never calculated.
            blank = [
                c for c in cells if c.value is None and hasattr(c, "column") and c.data_type == "n"
            ]
            if blank:
                formulas = formulas or sheets(False)[name].iter_rows(values_only=True)
                for _ in range(number - reached):
                    written, reached = next(formulas), number
                if unset := [c.coordinate for c in blank if written[c.column - 1] is not None]:
                    raise FileError(
                        f"{path.name}, cell {unset[0]}: a formula has no calculated value. Open "
                        "the file in a spreadsheet program and save it again."
                    )
            row = [cell.value for cell in cells]
            while row and row[-1] is None:
                row.pop()
            yield row

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it does not keep
        values = sheets(True)
        return _from_sheets(list(values), rows, path, book)


def read_xls(path: Path, book: Codebook) -> Source:
    import xlrd

    workbook = xlrd.open_workbook(path, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, workbook.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return None if cell.value == "" else cell.value

    def rows(name: str) -> Iterator[Sequence[object]]:
        return ([value(cell) for cell in row] for row in workbook.sheet_by_name(name).get_rows())

    return _from_sheets(workbook.sheet_names(), rows, path, book)
