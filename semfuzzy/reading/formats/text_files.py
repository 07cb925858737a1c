"""CSV and TSV files, in any usual encoding and separator."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from semfuzzy import limits
from semfuzzy.errors import FileError, OptionError, ReadingWarning, warn
from semfuzzy.files import marked_encoding
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.formats.grid import FileTable, find_table

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[ \t,;]*(?=[\r\n])')
_SAMPLE_CHARACTERS = 300_000


def read_delimited(path: Path, book: Codebook) -> FileTable:
    text, encoding, warnings = _decode(path, book.encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise FileError(
            f"{path.name} has a zero byte in line {line}, so it is not plain text; nor is it "
            "Excel, SPSS, Stata or R data.",
            "Save it as CSV or .xlsx.",
        )
    sep = {"tab": "\t", "\\t": "\t", "space": " "}.get(book.sep or "", book.sep)
    if declared := _SEPARATOR_LINE.match(text):
        sep, text = sep or declared[1], text[declared.end() :]
    sep = sep or _separator(text[:_SAMPLE_CHARACTERS])
    if len(sep) != 1 or sep in '"\r\n':
        raise OptionError(f"sep must be one character, such as ';' or 'tab', not {sep!r}.")
    lines = max(text.count("\n"), text.count("\r"))
    limits.check("rows", lines - 1, 2 * limits.MAX_ROWS, "Analyse a random sample.")
    if sep != " ":
        limits.check("cells", text.count(sep), limits.MAX_CELLS, "Keep only what you analyse.")

    source = find_table(_rows(text, sep, path.name), path.name, book.header, is_text=True)
    source.notes.insert(0, f"Text in {encoding}, separated by {_SEPARATORS.get(sep, repr(sep))}.")
    source.warnings += warnings
    source.dots_are_decimal = sep != ";"
    return source


def _decode(path: Path, stated: str | None) -> tuple[str, str, list[str]]:
    raw = path.read_bytes()
    encoding = stated or marked_encoding(raw)
    try:
        return raw.decode(encoding or "utf-8"), (encoding or "utf-8").removesuffix("-sig"), []
    except LookupError:
        problem = f"`encoding={stated!r}` is unknown."
        raise OptionError(problem, "Try 'utf-8' or 'cp1252'.") from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        if encoding:
            problem = f"{path.name}, line {line}, is not valid {encoding}."
            raise FileError(problem, "Give another `encoding=`.") from None
    guess = _guess_code_page(raw)
    text = raw.decode(guess, errors="replace")
    if "\0" in text:
        return text, guess, []
    example = re.search(r"\w{0,15}[^\0-\x7f]\w{0,15}", text)
    problem = (
        f"{path.name} is not UTF-8 (line {line}), and does not say what it is. It was read as "
        f"{guess}, which gives '{example[0] if example else ''}'."
    )
    return text, guess, [warn(ReadingWarning, problem, "If that is wrong, give `encoding=`.")]


def _guess_code_page(raw: bytes) -> str:
    """Western text has its accents one at a time; detectors do badly on so few letters."""
    runs = [match[0] for match in islice(re.finditer(rb"[\x80-\xff]+", raw), 500)]
    if sum(map(len, runs)) < 1.6 * len(runs):
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = (line for line in raw[: 10 * _SAMPLE_CHARACTERS].splitlines() if not line.isascii())
    best = from_bytes(b"\n".join(islice(lines, 200))).best()
    return "cp1252" if best is None else best.encoding


def _reader(text: str, sep: str) -> Iterator[list[str]]:
    # The limit on a cell's length is global, so it is only ever raised, and only when it must be.
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    lines = io.StringIO(text, newline="")
    trimmed = (line.strip() + "\n" for line in lines) if sep == " " else lines
    return csv.reader(trimmed, delimiter=sep, skipinitialspace=True)


def _separator(sample: str) -> str:
    """The separator that gives most of the text one and the same number of cells a row."""

    def agreement(sep: str) -> float:
        lengths: Counter[int] = Counter()
        try:
            for row in islice(_reader(sample, sep), 200):
                lengths[len(row)] += min(sum(map(len, row)), 20 * len(row)) + len(row)
        except csv.Error:
            return 0
        most = max((size for width, size in lengths.items() if width > 1), default=0)
        return round(most / max(lengths.total(), 1), 2)

    best = max("\t;|,", key=agreement)
    return best if 2 * agreement(best) >= agreement(" ") else " "


def _rows(text: str, sep: str, name: str) -> Iterator[list[str]]:
    number, has_quotes = 0, '"' in text
    problem = "a quotation mark is never closed, so the rows after it would be lost."
    try:
        for number, cells in enumerate(_reader(text, sep), 1):
            if has_quotes and any(_swallows_rows(x, sep, len(cells)) for x in cells if "\n" in x):
                raise FileError(f"{name}, row {number}: {problem}", "Remove it.")
            yield cells
    except csv.Error:
        raise FileError(f"{name}, row {number + 1}: {problem}", "Remove it.") from None


def _swallows_rows(cell: str, sep: str, width: int) -> bool:
    """Whether a cell of several lines holds something shaped like a row of answers."""
    return any(
        line.count(sep) >= max(width - 1, 1) and re.search(rf"\d{re.escape(sep)}", line)
        for line in cell.splitlines()[1:]
    )
