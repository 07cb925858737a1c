"""Answers such as "under 18", "$25,000 - $49,999" and "3 hours or more", in order."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from semfuzzy.reading.meaning.vocabulary import in_any_language, languages, unaccented

_NUMBER = re.compile(r"(?:^-)?\d+(?:[.,]\d+)?")
_THOUSANDS = re.compile(r"(?<=\d)[., ](?=\d{3}(?!\d))")


def _band(label: str) -> tuple[float, float, frozenset[str]] | None:
    """Its two ends, and the stems of its other words, which are its unit."""
    text = _THOUSANDS.sub("", unaccented(label.casefold()).replace("_", " "))
    text = re.sub(r"(?<![.,]\d)(?<=\d)k\b", "000", text)
    numbers = [float(x.replace(",", ".")) for x in _NUMBER.findall(text)]
    below, above, between = (in_any_language(x, True) for x in ("below", "above", "between"))
    if not numbers and any(x.ladders[k][0].get(text) == 0 for x in languages() for k in (0, 3)):
        return -math.inf, -math.inf, frozenset()  # "never" or "none"
    if len(numbers) not in (1, 2):
        return None
    low, high = numbers[0], numbers[-1]
    if len(numbers) == 1 and (below.search(text) or re.search("[<≤]", text)):
        low = -math.inf
    elif len(numbers) == 1 and (above.search(text) or re.search("[>≥+]", text)):
        high = math.inf
    rest = between.sub(" ", above.sub(" ", below.sub(" ", text)))
    return low, high, frozenset(x.removesuffix("s")[:4] for x in re.findall(r"[^\W\d]+", rest))


def order_of_bands(labels: Sequence[str], are_listed: bool = False) -> list[int]:
    """Their places, lowest first; empty unless they lie end to end.

    "6 months" is below "2 years", so they need one unit, unless they `are_listed` in that order.
    """
    bands = [band for label in labels if (band := _band(label))]
    are_open = any(low != high for low, high, _ in bands)
    # "2 stars" is an amount, but "group 2" and a bare 2 may only be names.
    are_amounts = not are_listed and all(re.match(r"\d+ ?[^\W\d]", label) for label in labels)
    if len(bands) < max(len(labels), 2) or not (are_open or are_amounts):
        return []
    order = sorted(range(len(labels)), key=lambda place: bands[place][:2])
    ends = [end for place in order for end in bands[place][:2]]
    units = [unit for *_, unit in bands if unit]
    # A leap from 5 to 10,000 shows a word such as "million".
    has_leap = any(
        0 < 3 * high < low - 2 for high, low in zip(ends[1::2], ends[2::2], strict=False)
    )
    is_one_unit = not units or (
        bool(frozenset.intersection(*units)) and not (has_leap and len(units) < len(bands))
    )
    is_as_listed = are_listed and order in (sorted(order), sorted(order, reverse=True))
    are_distinct = len({band[:2] for band in bands}) == len(bands)
    return order if ends == sorted(ends) and are_distinct and (is_one_unit or is_as_listed) else []
