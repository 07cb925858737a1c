"""The saved form of a `LatentCorrelation`, as documented in docs/saved-files.md."""

from __future__ import annotations

import io
import json
import math
import zipfile
import zlib
from dataclasses import fields, replace
from typing import Any

import numpy as np

from semfuzzy import __version__, limits
from semfuzzy.answers.degrees import ItemDegrees, from_degrees, sorted_answers
from semfuzzy.correlation.covariance import Covariance
from semfuzzy.correlation.packing import METHOD_CODES
from semfuzzy.correlation.record import STATUS_NAMES, ItemRecord, PairRecord, Record
from semfuzzy.errors import FileError, SemfuzzyError
from semfuzzy.files import PathLike, check_unpacked_size, existing_file, write_atomically

FORMAT = "semfuzzy.LatentCorrelation"
VERSION = 2

_MANIFEST = "manifest.json"
_MOST_BYTES = 8 * 2 * limits.MAX_ARRAY_NUMBERS
_OTHER_RHO = ("smoothed_rho", "boxes_rho")
_TYPES = {"f": "<f8", "i": "<i8"}


def save(record: Record, path: PathLike) -> None:
    arrays = {f.name: getattr(record.pairs, f.name) for f in fields(PairRecord)}
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "items": record.names,
        "kinds": record.items and record.items.kinds,
        "n_categories": record.items and [item.n_categories for item in record.items.degrees],
        "narrowed": record.items and [x.name for x in record.items.degrees if x.is_narrowed],
        **{key: getattr(record, key) for key in ("n_obs", "method", "acov_method", "seed")},
        "warnings": record.warnings,
    }
    arrays |= {name: rho for name in _OTHER_RHO if (rho := getattr(record, name)) is not None}
    if record.covariance is not None:
        compact = record.covariance.compact()
        arrays["acov_root" if compact.is_root else "acov"] = compact.values
    if record.items is not None:
        ordered = [sorted_answers(item) for item in record.items.degrees]
        arrays["shares"] = record.items.shares
        arrays["category"] = np.array([item.category for item in ordered])
        for i, item in enumerate(ordered):
            if item.fuzzy is not None:
                arrays[f"degrees_{i}"] = item.fuzzy
            if item.shifted is not None:
                arrays[f"shifted_{i}"] = item.shifted.matrix

    manifest["arrays"] = list(arrays)

    # A bare ZipInfo has a fixed date, so the same result always gives the same bytes.
    with write_atomically(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest, indent=1))
        for name, array in arrays.items():
            member = zipfile.ZipInfo(f"{name}.npy")
            member.compress_type = zipfile.ZIP_STORED if "acov" in name else zipfile.ZIP_DEFLATED
            with archive.open(member, "w", force_zip64=True) as target:
                plain = np.ascontiguousarray(array, _TYPES[array.dtype.kind])
                np.lib.format.write_array(target, plain, (1, 0), allow_pickle=False)


def is_saved_result(path: PathLike) -> bool:
    """Whether a file begins as ours do: a zip whose first member is the manifest."""
    with existing_file(path, _MOST_BYTES).open("rb") as stream:
        start = stream.read(64)
    return start.startswith(b"PK") and _MANIFEST.encode() in start


def load(path: PathLike) -> Record:
    found = existing_file(path, _MOST_BYTES)
    try:
        with zipfile.ZipFile(found) as archive:
            check_unpacked_size(archive, found.name, _MOST_BYTES)
            _require(archive.getinfo(_MANIFEST).file_size < 10**7, "its manifest is too large")
            manifest = json.loads(archive.read(_MANIFEST))
            _require(manifest["format"] == FORMAT, "it is of another format")
            if manifest["version"] > VERSION:
                raise FileError(
                    f"{found} has format version {manifest['version']}, and this semfuzzy reads "
                    f"up to {VERSION}. Upgrade semfuzzy to open it."
                )
            return _record(archive, manifest)
    except SemfuzzyError:
        raise
    except (
        zipfile.BadZipFile, zlib.error, OSError, EOFError, LookupError, TypeError, ValueError,
        RuntimeError,
    ) as error:  # fmt: skip
        raise FileError(
            f"{found} is damaged, or was not saved by semfuzzy ({error}). Restore it from a copy, "
            "or run polychoric and save again."
        ) from None


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def _array(archive: zipfile.ZipFile, name: str, kind: str, *shape: int | None) -> Any:
    """Read a member whole, which checks its CRC, before trusting its header."""
    raw = archive.read(f"{name}.npy")
    stream = io.BytesIO(raw)
    np.lib.format.read_magic(stream)
    found, by_columns, dtype = np.lib.format.read_array_header_1_0(stream)
    fits = len(found) == len(shape) and all(
        b in (None, a) for a, b in zip(found, shape, strict=True)
    )
    _require(fits and dtype == _TYPES[kind] and not by_columns, f"{name} has the wrong shape")
    return np.frombuffer(raw, dtype, math.prod(found), stream.tell()).reshape(found)


def _record(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> Record:
    names = tuple(map(str, manifest["items"]))
    _require(2 <= len(set(names)) == len(names) <= limits.MAX_ITEMS, "its items are not valid")
    _require(manifest["method"] in (None, *METHOD_CODES), "its method is unknown")
    size = len(names) * (len(names) - 1) // 2
    pairs = PairRecord(
        *(_array(archive, f.name, "if"[f.name == "rho"], size) for f in fields(PairRecord))
    )
    _require(not (np.abs(pairs.rho) > 1).any(), "a correlation is past 1")
    _require(np.isin(pairs.status, range(len(STATUS_NAMES))).all(), "a status is unknown")

    # The manifest says which optional arrays exist, since no checksum covers a member's name.
    members = manifest["arrays"]
    covariance = None
    if manifest["acov_method"] is not None:
        is_root = "acov_root" in members
        name, width = ("acov_root", None) if is_root else ("acov", size)
        covariance = Covariance(_array(archive, name, "f", size, width), is_root)
    return Record(
        names,
        int(manifest["n_obs"]),
        pairs,
        covariance,
        None if manifest["kinds"] is None else _items(archive, manifest, names),
        manifest["method"],
        manifest["acov_method"],
        manifest["seed"],
        tuple(map(str, manifest["warnings"])),
        **{name: _array(archive, name, "f", size) for name in _OTHER_RHO if name in members},
    )


def _items(
    archive: zipfile.ZipFile, manifest: dict[str, Any], names: tuple[str, ...]
) -> ItemRecord:
    categories = _array(archive, "category", "i", len(names), None)
    kinds, counts = manifest["kinds"], manifest["n_categories"]
    degrees = []
    for i, (name, category, count, _) in enumerate(
        zip(names, categories, counts, kinds, strict=True)
    ):
        # The kernels index by these numbers without checking them.
        valid = (
            count in range(1, limits.MAX_CATEGORIES + 1)
            and np.isin(category, range(-1, count)).all()
        )
        _require(valid, f"the categories of '{name}' are not valid")
        item = ItemDegrees(name, int(count), category.astype(np.int8))
        if f"degrees_{i}" in manifest["arrays"]:
            item = _degrees(archive, f"degrees_{i}", item, count)
        if f"shifted_{i}" in manifest["arrays"]:
            item = replace(item, shifted=_degrees(archive, f"shifted_{i}", item, None))
        degrees.append(replace(item, is_narrowed=name in manifest.get("narrowed", ())))
    shares = _array(archive, "shares", "f", len(names), max(counts))
    return ItemRecord(tuple(map(str, kinds)), shares, tuple(degrees))


def _degrees(
    archive: zipfile.ZipFile, member: str, item: ItemDegrees, count: int | None
) -> ItemDegrees:
    matrix = _array(archive, member, "f", len(item.category), count)
    valid = ((matrix >= 0) & (matrix <= 1)).all() and matrix.shape[1] <= limits.MAX_CATEGORIES
    fits = np.array_equal(matrix.any(axis=1), item.answered)
    _require(valid and fits, f"a degree of '{item.name}' is not valid")
    return from_degrees(item.name, matrix, None)
