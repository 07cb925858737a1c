"""What is written in a cell: a number, a range, a label, or nothing."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from numbers import Real

from semfuzzy.reading.meaning.labels import is_customary, is_non_answer, normalise

# A label, a crisp or fuzzy answer as 1-4 numbers, or None for a missing answer.
Cell = str | tuple[float, ...] | None

_BLANK = {"", "na", "n/a", "n.a", "nan", "null", "-", "--", "#n/a", "#null!", "<na>", "*"}
_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒", "-") | dict.fromkeys("\u200b\ufeff\u200e\u200f"))
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
_PLAIN = re.compile(rf"{_NUMBER}|[-+]?inf(?:inity)?")
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. ']\d{3})+(?:,\d+)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d+)?"),
}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_RANGE = re.compile(rf"({_NUMBER}) ?(?:-|~|to|\.\.) ?({_NUMBER})")
_EITHER = re.compile(r"(\d{1,2}) ?(?:/|or|o|ou|oder|of|veya|atau|或) ?(\d{1,2})")
_CODE, _WORDS = r"(?P<code>[-+]?\d{1,3})", r"(?P<words>(?!to )[^\W\d][\w']*[^\W\d].*|[ai] \D.*)"
_CODED_LABELS = [
    re.compile(rf"{_CODE} ?(?:[=:.)-] ?|\(){_WORDS}"),
    re.compile(rf"[(\[]{_CODE}[)\]] ?{_WORDS}"),
    re.compile(rf"{_WORDS}(?: ?[(\[]| ?[=:] ?| - ){_CODE}[)\]]?"),
]
_BESIDE_LABEL = [re.compile(rf"{_CODE} {_WORDS}"), re.compile(rf"{_WORDS} {_CODE}")]
_DATE = re.compile(
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}([ t].*)?"
    r"|(\d{1,2}[-. ]+)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)([-. ]+\d{1,4})?"
)
_LONGEST_NUMBERS = 120
_LONGEST_LABEL = 1000


class AmbiguousNumber(Exception):
    """The cell could hold a decimal mark or a thousands separator."""


def tidy(text: str) -> str:
    """Text with plain digits, dashes and spaces, and without a spreadsheet's text marks."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    text = " ".join(text.split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text.removeprefix("'")


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text.casefold()))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that these cells show, beyond doubt, to be decimal marks."""
    marks = set()
    for text in texts:
        if ("." in text or "," in text) and len(text) < _LONGEST_NUMBERS:
            text = tidy(text).removesuffix("%").strip()
            for mark in ".,":
                written = _PLAIN.fullmatch(text) or _GROUPED[mark].fullmatch(text)
                if mark in text and written and not _EITHER_WAY.fullmatch(text):
                    marks.add(mark)
    return marks


def _number(text: str, decimal: str | None) -> float | None:
    if _EITHER_WAY.fullmatch(text) and decimal is None:
        raise AmbiguousNumber
    for mark in decimal or ".,":
        if _GROUPED[mark].fullmatch(text):
            return float(re.sub(r"[^-+\d" + mark + "]", "", text).replace(",", "."))
    return float(text.replace(",", ".")) if _PLAIN.fullmatch(text) else None


def _several_numbers(text: str, decimal: str | None) -> tuple[float, ...] | None:
    bracketed = text[0] in "[({" and text[-1] in "])}"
    inside = text[1:-1].strip() if bracketed else text
    separators = (";", ", ", ",", " ") if bracketed else (";", ", ", " ")
    either = _EITHER.fullmatch(inside)
    is_hesitant = either and int(either[2]) == int(either[1]) + 1  # but 1/4 is a fraction
    if span := either if is_hesitant else _RANGE.fullmatch(inside):
        parts = list(span.groups())
    elif separator := next((s for s in separators if s in inside), None):
        parts = [part.strip() for part in inside.split(separator)]
    elif bracketed and not re.match(r"\(\d*[.,]", text):  # a step, "(4)"; but "(0.4)" may be -0.4
        parts = [inside]
    else:
        return None
    if len(parts) > 4 or not all(_PLAIN.fullmatch(part) for part in parts):
        return None
    if span and all(_EITHER_WAY.fullmatch(x) or x.isdecimal() for x in parts):  # as 1,000-1,999
        return tuple(_number(x, decimal) or 0.0 for x in parts)
    return tuple(float(part.replace(",", ".")) for part in parts)


def parse_cell(value: object, decimal: str | None) -> Cell:
    """Read one cell. `decimal` settles numbers such as 1,234; None refuses them."""
    if isinstance(value, Real):
        return None if math.isnan(value) else (float(value),)
    if isinstance(value, complex):  # as R's packages for symbolic data keep an interval
        return None if math.isnan(value.real) else (value.real, value.imag)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if hasattr(value, "left") and hasattr(value, "right"):  # a pandas Interval
        value = [value.left, value.right]
    if isinstance(value, tuple | list) and all(isinstance(part, Real) for part in value):
        return tuple(map(float, value)) if 1 <= len(value) <= 4 else str(value)
    text = normalise(tidy(str(value)))
    if text in _BLANK:
        return None
    if len(text) > _LONGEST_NUMBERS:
        return text
    if (number := _number(text.removesuffix("%").strip(), decimal)) is not None:
        return (number / 100 if text.endswith("%") else number,)
    if (coded := coded_label(text)) and is_non_answer(text):
        coded = None
    return _several_numbers(text, decimal) or (coded and coded[:1]) or text


def coded_label(text: str) -> tuple[float, str] | None:
    """The 4 and the "agree" of "4 - agree" or "agree (4)". After a mere space it must be known."""
    if len(str(text)) > _LONGEST_LABEL:  # the search takes quadratic time
        return None
    for pattern in () if is_date(text) else (*_CODED_LABELS, *_BESIDE_LABEL):
        match = pattern.fullmatch(text)
        words = match["words"] if match else "="
        if match and "=" not in words and (pattern in _CODED_LABELS or is_customary([words])):
            if words.count(")") > words.count("("):
                words = words.removesuffix(")")
            return float(match["code"]), words.strip()
    return None


def as_numbers(written: Sequence[object]) -> list[object]:
    """A file's labels as the numbers that they spell, if they all do and still differ."""
    texts = [str(x).strip().replace(",", ".") for x in written]
    if not all(re.fullmatch(r"-?\d{1,30}(\.\d+)?", x) for x in texts):
        return list(written)
    numbers: list[object] = [float(x) if "." in x else int(x) for x in texts]
    return numbers if len(set(numbers)) == len(set(texts)) else list(written)


def numeric_codes(codes: Iterable[float | str]) -> list[float]:
    """The missing-value codes that are numbers, whether given as such or as text."""
    return [x[0] for code in codes if isinstance(x := parse_cell(code, "."), tuple)]
