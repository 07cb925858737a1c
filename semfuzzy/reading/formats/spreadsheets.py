"""Excel workbooks."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from semfuzzy import limits
from semfuzzy.errors import FileError, ReadingWarning, listing, suggestion, warn
from semfuzzy.files import check_unpacked_size
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.formats.grid import FileTable, find_table

_FORMULA = re.compile(rb'<c r="(\w+)"[^>]*><f(?:[^>]*/>|[^>]*>[^<]*</f>)<v>([^<]*)</v>')
_ROOM_FOR_HEADERS, _ROWS_TO_COMPARE = 100, 500


def choose_table(
    names: Sequence[str], is_table: Callable[[str], bool], asked: str | int | None, file: str
) -> str:
    """The sheet or object that was asked for, or the only one that holds a table."""
    if (
        isinstance(asked, str)
        and asked not in names
        and asked.isdecimal()
        and int(asked) < len(names)
    ):
        asked = int(asked)  # a shell has only text
        problem = f"Sheet {asked}, counting from 0, is '{names[asked]}'."
        warn(ReadingWarning, problem, "To be sure, name it.")
    if isinstance(asked, int):
        if not -len(names) <= asked < len(names):
            if str(asked) in names:
                return str(asked)
            remedy = f"Counting from 0, it has: {listing(names)}."
            raise FileError(f"{file} has no sheet {asked}.", remedy)
        return names[asked]
    if asked is not None:
        if asked not in names:
            raise FileError(f"{file} has no '{asked}'.", suggestion(asked, names))
        return asked
    tables = [name for name in names if is_table(name)]
    if len(tables) > 1:
        problem = f"{file} holds several tables: {listing(tables)}."
        raise FileError(problem, "Choose one with `sheet=`.")
    if not tables:
        raise FileError(f"{file} holds no table of answers, only: {listing(names)}.")
    return tables[0]


def _from_sheets(
    names: Sequence[str],
    rows: Callable[[str], Iterator[Sequence[object]]],
    path: Path,
    book: Codebook,
    check: Callable[[str], None],
    hidden: Sequence[str] = (),
) -> FileTable:
    heads = {}
    for name in names if len(names) > 1 and book.sheet is None else ():
        filled = (
            [x for x in row if x not in (None, "")] for row in islice(rows(name), _ROWS_TO_COMPARE)
        )
        heads[name] = [row for row in filled if len(row) > 1]
    tables = [name for name in names if not heads or len(heads[name]) > 1]
    largest = max(heads.values(), key=lambda head: sum(map(len, head)), default=[])
    asides = [
        x for x in tables if heads and heads[x] is not largest and _is_aside(heads[x], largest)
    ]
    shown = [x for x in tables if x not in asides and x not in hidden] or tables
    sheet = choose_table(names, shown.__contains__, book.sheet, path.name)
    check(sheet)
    source = find_table(rows(sheet), path.name, book.header, is_text=False)
    source.notes.insert(0, f"Excel, sheet '{sheet}'.")
    if asides:
        source.notes.insert(1, f"Taken for legends or summaries: {listing(asides)}.")
    return source


def _is_aside(rows: Sequence[Sequence[object]], answers: Sequence[Sequence[object]]) -> bool:
    """A legend or a summary is much smaller than the answers, and has other columns."""
    header = {*map(str, answers[0])}
    is_alike = 2 * len(header & {*map(str, rows[0])}) > len(rows[0])
    lists_them = 2 * len(header & {str(cell) for row in rows[1:] for cell in row[:3]}) > len(header)
    is_small = 4 * sum(map(len, rows)) < sum(map(len, answers))
    return lists_them or (is_small and not is_alike)


def read_xlsx(path: Path, book: Codebook) -> FileTable:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        check_unpacked_size(archive, path.name, limits.MAX_UNPACKED_BYTES)
        if archive.namelist()[:1] == ["manifest.json"] and path.suffix == ".sfz":
            problem = f"{path.name} holds saved correlations, and no answers."
            raise FileError(problem, "Open it with LatentCorrelation.load.")
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise FileError(
                f"{path.name} is a zip archive but no Excel workbook, and so not a format that is "
                "read.",
                "Unpack it, or export the data as CSV.",
            )
    content = path.read_bytes()

    def sheets(values_only: bool) -> dict[str, Any]:
        stream = io.BytesIO(content)
        workbook = openpyxl.load_workbook(stream, read_only=True, data_only=values_only)
        for sheet in workbook.worksheets:
            sheet.reset_dimensions()  # some programs declare too few rows, which would be lost
        return {sheet.title: sheet for sheet in workbook.worksheets}

    def rows(name: str) -> Iterator[Sequence[object]]:
        formulas, reached = None, 0
        for number, cells in enumerate(values[name].iter_rows(), 1):
            # A stored cell without a value may be a formula that was never calculated.
            stored = (c for c in cells if c.value is None and hasattr(c, "column"))
            if blank := [c for c in stored if c.data_type == "n"]:
                formulas = formulas or sheets(False)[name].iter_rows(values_only=True)
                for _ in range(number - reached):
                    written, reached = next(formulas), number
                if unset := [c.coordinate for c in blank if written[c.column - 1] is not None]:
                    raise _not_calculated(path, unset[0])
            row = [cell.value for cell in cells]
            while row and row[-1] is None:
                row.pop()
            yield row

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it does not keep
        values = sheets(True)
        return _from_sheets(
            list(values),
            rows,
            path,
            book,
            lambda x: _require_readable_sheet(path, values[x]._worksheet_path),
            [name for name, sheet in values.items() if sheet.sheet_state == "veryHidden"],
        )


def _require_readable_sheet(path: Path, member: str) -> None:
    """Refuse a sheet that is too large or was never calculated. Its bare XML is quick to scan."""
    rows = cells = 0
    first, all_zero = None, True
    with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
        while block := stream.read(1 << 24):
            rows += block.count(b"</row>")
            cells += block.count(b"</c>")
            limits.check(
                "rows", rows - _ROOM_FOR_HEADERS, limits.MAX_ROWS, "Analyse a random sample."
            )
            limits.check("cells", cells, 2 * limits.MAX_CELLS, "Keep only the columns you analyse.")
            for formula in _FORMULA.finditer(block) if all_zero and b"<f" in block else ():
                first, all_zero = first or formula[1].decode(), all_zero and formula[2] == b"0"
        workbooks = (x for x in archive.namelist() if x.endswith("/workbook.xml"))
        is_marked = any(b"fullCalcOnLoad" in archive.read(x) for x in workbooks)
    # Programs that cannot calculate store 0, and ask for a calculation on opening.
    if first and all_zero and is_marked:
        raise _not_calculated(path, first)


def _not_calculated(path: Path, cell: str) -> FileError:
    return FileError(
        f"{path.name}, cell {cell}: a formula has no calculated value.",
        "Open the file in a spreadsheet program and save it again.",
    )


def read_xls(path: Path, book: Codebook) -> FileTable:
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

    def check(name: str) -> None:
        """A formula without a value is stored as empty text, as is one that gave no text."""
        sheet = workbook.sheet_by_name(name)
        kinds: dict[int, list[tuple[int, bool]]] = defaultdict(list)
        for number, row in enumerate(sheet.get_rows()):
            for column, cell in enumerate(row):
                if cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    kinds[column].append((number, cell.value == ""))
        unset = {c: [r for r, is_unset in cells if is_unset] for c, cells in kinds.items()}
        for column, numbers in unset.items():
            if numbers and len(numbers) >= len(kinds[column]) - 1:
                raise _not_calculated(path, xlrd.cellname(numbers[0], column))
        blank.extend(xlrd.cellname(r, c) for c, numbers in unset.items() for r in numbers)

    blank: list[str] = []
    source = _from_sheets(workbook.sheet_names(), rows, path, book, check)
    if blank:
        problem = (
            f"In {path.name}, these formulas have no value, and were read as missing: "
            f"{listing(blank)}."
        )
        remedy = "If they were never calculated, open the file and save it again."
        source.warnings.append(warn(ReadingWarning, problem, remedy))
    return source
