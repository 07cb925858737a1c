"""Opening and writing files, with errors that a user can act on."""

from __future__ import annotations

import codecs
import os
import shutil
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from semfuzzy import limits
from semfuzzy.errors import FileError, OptionError

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def existing_file(path: PathLike, most_bytes: int | None = None) -> Path:
    """The path of a readable file within the size limit."""
    if not isinstance(path, str | os.PathLike):
        raise OptionError(
            f"Give the path of a file, not a {type(path).__name__}.",
            "For a DataFrame, use FuzzyData.from_frame.",
        )
    file = Path(os.path.expanduser(path))
    try:
        if not file.is_file():
            problem = "is not a file" if file.exists() else "does not exist"
            raise FileError(f"{file} {problem}.", "Check the name and the folder.")
        with file.open("rb"):
            size = file.stat().st_size
    except OSError as error:
        raise FileError(f"{file} cannot be opened: {error.strerror}.") from None
    limit = most_bytes or limits.MAX_FILE_BYTES
    limits.check(f"bytes in {file.name}", size, limit, "Keep only what you analyse.")
    return file


def is_same_file(first: PathLike, second: PathLike) -> bool:
    """Also under two names, as by a link or on a disk that ignores case."""
    try:
        return os.path.samefile(first, second)
    except OSError:  # one does not exist yet
        return os.path.normcase(os.path.realpath(first)) == os.path.normcase(
            os.path.realpath(second)
        )


def marked_encoding(raw: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that UTF-16's zero bytes betray."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > max(len(raw[:2000]) / 8, 10 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def read_text(path: PathLike) -> str:
    """A model or codebook file's text."""
    raw = existing_file(path).read_bytes()
    try:
        return raw.decode(marked_encoding(raw) or "utf-8")
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise FileError(
            f"{path}, line {line}, is not UTF-8 text.", "Save the file as UTF-8."
        ) from None


def check_unpacked_size(archive: zipfile.ZipFile, name: str, limit: int) -> None:
    """zipfile never unpacks more than a member declares, so the declared sizes are binding."""
    size = sum(member.file_size for member in archive.infolist())
    limits.check(f"unpacked bytes in {name}", size, limit, "Keep only what you analyse.")


@contextmanager
def write_atomically(path: PathLike) -> Iterator[BinaryIO]:
    """A stream whose content replaces `path` whole on success, and vanishes otherwise."""
    if not isinstance(path, str | os.PathLike):
        raise OptionError(f"Give the path of a file to write, not a {type(path).__name__}.")
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if target.exists() and not target.is_file():
        raise FileError(f"{path} is not a regular file.", "Give the name of a file to write.")
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as stream:
            if target.exists():  # first, so that what is private is never open to others
                shutil.copymode(target, draft)
            yield stream
        draft.replace(target)
    except OSError as error:
        is_in_use = isinstance(error, PermissionError) and os.path.exists(target)
        remedy = (
            "If another program has it open, close it there. Or choose" if is_in_use else "Choose"
        )
        raise FileError(
            f"{path} cannot be written: {error.strerror}.", f"{remedy} another place."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
