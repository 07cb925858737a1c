"""Spotting codes for missing answers that nobody declared."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from semfuzzy.answers.items import Item
from semfuzzy.errors import MissingCodeWarning, listing, warn
from semfuzzy.reading.labels import is_non_answer

_USUAL_CODES = (
    -9999, -999, -99, -98, -97, -88, -77, -66, -9, -8, -7, -1,
    8, 9, 66, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 9999,
)  # fmt: skip


def flag_missing_codes(items: Mapping[str, Item], rows: pd.Index) -> list[str]:
    """Warn of a usual code far from an item's other answers, or of a "don't know" label."""
    found = []
    ordinary: dict[str, tuple[Any, Any]] = {}
    suspects: dict[str, np.ndarray] = {}
    for name, item in items.items():
        found += [f"'{label}' in {name}" for label in item.labels if is_non_answer(label)]
        if item.labels or item.kind == "membership" or not item.answered.any():
            continue
        ordinary[name] = np.nanmin(item.values), np.nanmax(item.values)
        if any(float(end) in _USUAL_CODES for end in ordinary[name]):
            coded = np.isin(item.values, _USUAL_CODES)
            others = item.values[~coded & ~np.isnan(item.values)]
            if len(others):
                ordinary[name] = others.min(), others.max()
                suspects[name] = np.unique(item.values[coded])

    for name, codes in suspects.items():
        low, high = ordinary[name]
        lowest, highest = min(o[0] for o in ordinary.values()), max(o[1] for o in ordinary.values())
        for code in codes:
            gap = max(low - code, code - high)
            beyond_all = max(lowest - code, code - highest) >= max(2, (highest - lowest) / 4)
            follows_on = code == 9 and high == 7 and 8 in codes  # a nine-point scale
            if (gap > max(high - low, 3) or beyond_all) and not follows_on:
                first = rows[np.argmax((items[name].values == code).any(axis=1))]
                found.append(f"{code:g} in {name} (row {first}; otherwise {low:g} to {high:g})")
    if not found:
        return []
    return [
        warn(
            MissingCodeWarning,
            f"These look like codes for a missing answer, but were read as answers: "
            f"{listing(found, 5)}. If they are codes, name them in missing=.",
        )
    ]
