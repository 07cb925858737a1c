"""The errors and warnings that semfuzzy raises, and the checks and phrases they share."""

from __future__ import annotations

import difflib
import inspect
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral
from typing import Any, get_args

from semfuzzy.messages import Message


class SemfuzzyError(ValueError):
    """Base of every error about a user's data, model or options. `message` has its parts."""

    def __init__(self, message: str, remedy: str = "", subjects: Iterable[object] = ()) -> None:
        self.message = Message(type(self), message, remedy, subjects)
        super().__init__(str(self.message))


class DataError(SemfuzzyError):
    """An answer, a column or a matrix cannot be used as it stands."""


class CategoryError(DataError):
    """The categories are malformed, or do not cover the answers."""


class LayoutError(DataError):
    """The columns cannot be sorted into items without more information."""


class FileError(SemfuzzyError):
    """A file is missing, damaged, ambiguous, or cannot be written."""


class LimitError(SemfuzzyError):
    """The job is larger than the limits in `semfuzzy.limits`."""


class OptionError(SemfuzzyError):
    """An option has a value that does not exist or does not apply."""


class PairError(SemfuzzyError):
    """A model needs a correlation, or its variance, that could not be estimated."""


class ModelError(SemfuzzyError):
    """A model cannot be fitted, or cannot do what was asked of it."""


class ModelSyntaxError(ModelError):
    """A line of a model cannot be read, or asks for something unsupported."""


class IdentificationError(ModelError):
    """The correlations cannot determine a model's parameters."""


class SemfuzzyWarning(UserWarning):
    """Base of every warning."""


class ReadingWarning(SemfuzzyWarning):
    """Columns were set aside, or something in a file had to be guessed."""


class MissingCodeWarning(ReadingWarning):
    """A value looks like a code for a missing answer."""


class ConstantItemWarning(SemfuzzyWarning):
    """An item does not vary, so it has no correlations."""


class UnplacedAnswersWarning(SemfuzzyWarning):
    """Many answers belong clearly to no category."""


class CategoryWarning(SemfuzzyWarning):
    """Other categories would give a more accurate result, and perhaps another conclusion."""


class SmallSampleWarning(SemfuzzyWarning):
    """There are too few respondents for an estimate or a method."""


class PairWarning(SemfuzzyWarning):
    """A correlation or its standard error could not be estimated."""


class BoundaryWarning(SemfuzzyWarning):
    """A correlation ran to its bound, or would have for a table's empty cells."""


class ConvergenceWarning(SemfuzzyWarning):
    """An iteration stopped before it had converged, or at a poor solution."""


class SmoothingWarning(SemfuzzyWarning):
    """A matrix is not positive definite."""


class ModelWarning(SemfuzzyWarning):
    """A model means something that its author may not expect."""


class HeywoodWarning(SemfuzzyWarning):
    """A solution is impossible: a negative variance, or a correlation past 1."""


class IdentificationWarning(SemfuzzyWarning):
    """These data do not determine a solution."""


class ReverseKeyedWarning(SemfuzzyWarning):
    """Items of a scale run against the others."""


_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep


_SILENT = ContextVar("silent", default=False)


@contextmanager
def silently() -> Iterator[None]:
    """For work that repeats or only serves the user's own. It affects this thread alone."""
    token = _SILENT.set(True)
    try:
        yield
    finally:
        _SILENT.reset(token)


def warn(
    kind: type[SemfuzzyWarning], problem: str, remedy: str = "", subjects: Iterable[object] = ()
) -> Message:
    """Warn at the user's own line of code, and return the message for the result to keep."""
    message = Message(kind, problem, remedy, subjects)
    if _SILENT.get():
        return message
    frame, level = inspect.currentframe(), 1
    while frame is not None and (
        frame.f_code.co_filename.startswith(_PACKAGE_FOLDER)
        or frame.f_globals.get("__name__") == "contextlib"
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(kind(message), stacklevel=level)
    return message


def listing(things: Iterable[object], most: int = 8) -> str:
    """Join the first few things with commas, and count the rest."""
    words = [str(thing) for thing in things]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(name.casefold()[:200], by_folded, n=1, cutoff=0.5)
    if close:
        return f"Did you mean '{by_folded[close[0]]}'?"
    return f"Choose from: {listing(by_folded.values())}." if by_folded else ""


def choose(option: str, value: Any, choices: Any) -> Any:
    """The member of the `Literal` type `choices` that `value` names, in any letter case."""
    allowed = get_args(choices)
    for choice in allowed:
        if str(value).casefold() == str(choice).casefold():
            return choice
    raise OptionError(f"`{option}={value!r}` is unknown.", f"Use one of: {listing(allowed, 20)}.")


def whole_number(option: str, value: Any, least: int) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise OptionError(f"{option} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def flag(option: str, value: Any) -> bool:
    """`value` as a bool. Text is refused, since "false" would count as true."""
    if (value is not None and str(value) not in ("True", "False", "1", "0")) or isinstance(
        value, str
    ):
        raise OptionError(f"{option} must be True or False, not {value!r}.")
    return bool(value)


def names_in(option: str, value: Any) -> list[str]:
    """From one name, several, or None."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [str(name) for name in value]
    if not isinstance(value, str | None):
        raise OptionError(f"{option} must be a list of names, not {value!r}.")
    return [] if value is None else [value]
