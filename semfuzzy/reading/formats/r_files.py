"""R's files. rdata parses them, and only the chosen table is converted, column by column.

A workspace may hold functions and fitted models that rdata cannot convert, and rdata's own data
frames lose repeated names, dates and the missing codes that haven declares.
"""

from __future__ import annotations

import bz2
import gzip
import lzma
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from semfuzzy import limits
from semfuzzy.errors import FileError
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.formats.grid import FileTable
from semfuzzy.reading.formats.spreadsheets import choose_table
from semfuzzy.reading.formats.statistics_files import apply_value_labels
from semfuzzy.reading.meaning.naming import numbered

R_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
# An unbound value and R's base as a missing argument; a package as a namespace; raw bytes as text.
_STAND_INS = {252: 251, 250: 251, 248: 249, 24: 9}
_IN_BYTECODE = (2, 6, 21, 239, 240, 243, 244)  # there, these types have been read already
_DEEPEST_LIST = 4
_REMEDY = "Keep only what you analyse."


def _parse_leniently(content: bytes, constructors: Any) -> Any:
    """Fitted models hold kinds of object that rdata lacks. Each is read as one of its layout."""
    from rdata.parser._xdr import ParserXDR

    class Parser(ParserXDR):
        is_at_type = False

        def parse_R_object(self, *lists: Any, info_int: Any = None) -> Any:
            self.is_at_type = info_int not in _IN_BYTECODE
            return super().parse_R_object(*lists, info_int=info_int)  # type: ignore[misc]

        def parse_int(self) -> int:
            number, is_type, self.is_at_type = super().parse_int(), self.is_at_type, False
            kind = number & 0xFF
            return number - kind + _STAND_INS.get(kind, kind) if is_type else number

    return Parser(
        memoryview(content), expand_altrep=True, altrep_constructor_dict=constructors
    ).parse_all()


class RFile:
    """`objects` holds the parsed objects by name."""

    def __init__(self, path: Path) -> None:
        import rdata

        with path.open("rb") as stream:
            start = stream.read(6)
        packer = next((x for mark, x in R_PACKERS.items() if start.startswith(mark)), None)
        with packer.open(path) if packer else path.open("rb") as stream:
            is_workspace, size = stream.read(2) == b"RD", 0
            while block := stream.read(1 << 24):
                size += len(block)
                what = f"unpacked bytes in {path.name}"
                limits.check(what, size, limits.MAX_UNPACKED_BYTES, _REMEDY)
        self._expanded = 0
        constructors = {
            name: self._checked(x) if b"compact" in name else x
            for name, x in rdata.parser.DEFAULT_ALTREP_MAP.items()
        }
        extension = ".rda" if is_workspace else ".rds"
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="rdata")
            try:
                parsed = rdata.parser.parse_file(
                    path, altrep_constructor_dict=constructors, extension=extension
                )
            except (ValueError, NotImplementedError):
                with packer.open(path) if packer else path.open("rb") as stream:
                    parsed = _parse_leniently(stream.read().partition(b"X\n")[2], constructors)
        self._encoding = parsed.extra.encoding or "utf-8"
        self.objects = self._named(parsed.object) if is_workspace else {path.stem: parsed.object}

    def _checked(self, expand: Any) -> Any:
        """A few bytes can stand for a sequence of any length."""

        def constructor(state: Any) -> Any:
            self._expanded += int(state.value[0])
            limits.check("numbers in sequences", self._expanded, limits.MAX_CELLS, _REMEDY)
            return expand(state)

        return constructor

    def convert(self, node: Any) -> Any:
        import rdata

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="rdata")  # about classes such as tibble's
            converted = rdata.conversion.convert(node, default_encoding=self._encoding)
        # An older R did not say what its text is in, and what is not UTF-8 is left as bytes.
        return converted.decode("cp1252", "replace") if isinstance(converted, bytes) else converted

    def _named(self, pairs: Any) -> dict[str, Any]:
        objects = {}
        while pairs is not None and pairs.info.type.name == "LIST":
            objects[str(self.convert(pairs.tag))], pairs = pairs.value
        return objects

    def attribute(self, node: Any, name: str) -> list[Any]:
        vector = self._named(node.attributes).get(name)
        if vector is None or (kind := vector.info.type.name) not in ("STR", "INT", "REAL"):
            return []
        return [self.convert(x) for x in vector.value] if kind == "STR" else list(vector.value)

    def tables(self, name: str, node: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
        """Data frames and matrices, also within plain lists, by the names that R would use."""
        classes, is_list = self.attribute(node, "class"), node.info.type.name == "VEC"
        if "data.frame" in classes or (len(self.attribute(node, "dim")) == 2 and not is_list):
            yield name, node
        elif is_list and depth < _DEEPEST_LIST and (not classes or "list" in classes):
            names = self.attribute(node, "names") or [""] * len(node.value)
            for number, (key, part) in enumerate(zip(names, node.value, strict=True), 1):
                path = f"{name}${key}" if key else f"{name}[[{number}]]"
                yield from self.tables(path, part, depth + 1)

    def columns(self, name: str, node: Any) -> Iterator[tuple[str, Any, Any]]:
        """Each column's name, values and node. A matrix or a data frame gives several."""
        if "data.frame" in self.attribute(node, "class"):
            for key, part in zip(self.attribute(node, "names"), node.value, strict=True):
                yield from self.columns(f"{name}_{key}" if name else str(key), part)
            return
        values, shape = self._values(node), self.attribute(node, "dim")
        if len(shape) != 2:
            yield name, values, node
            return
        limits.check_table(*shape)
        dimnames = self._named(node.attributes).get("dimnames")
        titles = None if dimnames is None else self.convert(dimnames.value[1])
        for k in range(shape[1]):
            key = (f"{k + 1}" if name else f"V{k + 1}") if titles is None else str(titles[k])
            title = name if name and shape[1] == 1 else f"{name}_{key}" if name else key
            yield title, values[k * shape[0] : (k + 1) * shape[0]], node

    def _values(self, node: Any) -> Any:
        classes, kind = self.attribute(node, "class"), node.info.type.name
        if "factor" in classes:
            codes = np.ma.filled(node.value, 0) - 1
            levels = ["NA" if x is None else x for x in self.attribute(node, "levels")]
            return pd.Categorical.from_codes(codes, levels, ordered="ordered" in classes)
        if kind == "CPLX":
            return np.array(node.value.tolist(), dtype=object)
        if kind not in ("INT", "REAL", "LGL"):
            return pd.Series([self.convert(x) for x in node.value], dtype=object).to_numpy()
        if "integer64" in classes:
            whole = np.ascontiguousarray(node.value, float).view(np.int64)
            return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
        # R's NA is a signalling NaN, which would make later arithmetic warn.
        values = np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan)
        values = np.where(np.isnan(values), np.nan, values)
        if {"Date", "POSIXct"} & set(classes):
            unit = "D" if "Date" in classes else "s"
            return pd.to_datetime(values, unit=unit, errors="coerce").array
        low, high = self.attribute(node, "na_range") or (np.inf, np.inf)
        is_declared = np.isin(values, self.attribute(node, "na_values"))
        values[is_declared | ((low <= values) & (values <= high))] = np.nan
        return values

    def value_labels(self, node: Any) -> dict[Any, str]:
        labels = self._named(node.attributes).get("labels")
        if labels is None or labels.info.type.name not in ("INT", "REAL"):
            return {}
        return dict(zip(map(float, labels.value), self.attribute(labels, "names"), strict=False))


def read_r_objects(path: Path) -> dict[str, Any]:
    file = RFile(path)
    return {name: file.convert(node) for name, node in file.objects.items()}


def read_r(path: Path, book: Codebook) -> FileTable:
    file = RFile(path)
    tables = dict(table for each in file.objects.items() for table in file.tables(*each))
    asked = book.sheet
    if isinstance(asked, str) and asked not in tables:
        within = [x for x in tables if x.endswith(f"${asked}") or x.startswith(f"{asked}$")]
        asked = within[0] if len(within) == 1 else asked
    name = choose_table(list(file.objects | tables), tables.__contains__, asked, path.name)
    if name not in tables:
        raise FileError(f"'{name}' in {path.name} is not a data frame or a matrix.", "Save one.")
    columns = list(file.columns("", tables[name]))
    limits.check_table(max((len(values) for _, values, _ in columns), default=0), len(columns))
    titles = [title for title, _, _ in columns]
    frame = pd.DataFrame(dict(zip(numbered(titles), (x for _, x, _ in columns), strict=True)))
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    source = FileTable(frame, [f"R data, object '{name}'."])
    labels = zip(frame, (file.value_labels(node) for _, _, node in columns), strict=True)
    apply_value_labels(source, {column: by_code for column, by_code in labels if by_code}, book)
    source.frame = source.frame.set_axis(titles, axis=1)
    return source
