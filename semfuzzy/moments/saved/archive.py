"""A zip archive of a manifest and checked arrays."""

from __future__ import annotations

import io
import json
import math
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from semfuzzy.files import PathLike, write_atomically

MANIFEST = "manifest.json"
_TYPES = {"f": "<f8", "i": "<i8"}


def write_archive(path: PathLike, manifest: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
    # A bare ZipInfo has a fixed date, so the same result always gives the same bytes.
    with write_atomically(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo(MANIFEST), json.dumps(manifest, indent=1))
        for name, array in arrays.items():
            member = zipfile.ZipInfo(f"{name}.npy")
            member.compress_type = zipfile.ZIP_STORED if "acov" in name else zipfile.ZIP_DEFLATED
            with archive.open(member, "w", force_zip64=True) as target:
                plain = np.ascontiguousarray(array, _TYPES[array.dtype.kind])
                np.lib.format.write_array(target, plain, (1, 0), allow_pickle=False)


def require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


@dataclass(frozen=True)
class Members:
    """One group's arrays. The manifest lists them, since no checksum covers a member's name."""

    archive: zipfile.ZipFile
    prefix: str
    listed: list[str]

    def __contains__(self, name: str) -> bool:
        return name in self.listed

    def array(self, name: str, kind: str, *shape: int | None) -> Any:
        """Read a member whole, which checks its CRC, before trusting its header."""
        raw = self.archive.read(f"{self.prefix}{name}.npy")
        stream = io.BytesIO(raw)
        np.lib.format.read_magic(stream)
        saved_shape, by_columns, dtype = np.lib.format.read_array_header_1_0(stream)
        sizes = zip(saved_shape, shape, strict=False)
        fits = len(saved_shape) == len(shape) and all(
            wanted in (None, size) for size, wanted in sizes
        )
        require(fits and dtype == _TYPES[kind] and not by_columns, f"{name} has the wrong shape")
        return np.frombuffer(raw, dtype, math.prod(saved_shape), stream.tell()).reshape(saved_shape)
