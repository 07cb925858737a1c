"""A problem stops a read, unless `semfuzzy inspect` is gathering them all."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from semfuzzy.errors import DataError

_GATHERED: ContextVar[list[str] | None] = ContextVar("gathered", default=None)


@contextmanager
def gathering(problems: list[str] | None) -> Iterator[None]:
    """With None, problems are raised again, as a trial reading needs."""
    token = _GATHERED.set(problems)
    try:
        yield
    finally:
        _GATHERED.reset(token)


def fail(error: DataError) -> None:
    """It returns only while problems are gathered, and the caller then carries on."""
    if (problems := _GATHERED.get()) is None:
        raise error
    problems.append(str(error))
