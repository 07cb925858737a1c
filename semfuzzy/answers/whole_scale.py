"""Answers that span the whole scale, which are often a slider that nobody moved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from semfuzzy.answers.items import DRAWN, Item
from semfuzzy.arrays import Flags, Floats

_NEAR = 0.01  # of the scale
_OTHER_SCALE = 9.0  # a range this many times as long is in other units


def scale_ends(items: Mapping[str, Item]) -> dict[str, tuple[float, float]]:
    """For each drawn item, the range of all the answers that seem to share its scale."""
    ranges = {
        name: (float(np.nanmin(item.values)), float(np.nanmax(item.values)))
        for name, item in items.items()
        if item.kind in DRAWN and item.answered.any()
    }
    ends = {}
    for name, (low, high) in ranges.items():
        around = [
            (a, b) for a, b in ranges.values()
            if a <= low and high <= b and b - a < _OTHER_SCALE * (high - low)
        ]  # fmt: skip
        ends[name] = max(around, key=lambda x: x[1] - x[0], default=(low, high))
    return ends


def spans(corners: Floats, ends: tuple[float, ...]) -> Flags:
    """Those that reach both ends, and lean to neither."""
    (low, high), near = ends, _NEAR * (ends[1] - ends[0])
    is_central = np.abs(corners.mean(axis=1) - (low + high) / 2) <= near
    return np.asarray((corners[:, 0] <= low) & (corners[:, 3] >= high) & is_central & (low < high))


def without_spanning(item: Item, ends: tuple[float, ...]) -> Item:
    values = np.where(spans(item.values, ends)[:, None], np.nan, item.values)
    return replace(item.recoded(blank_span=ends), values=values)


def largest_effect(centres: Floats, spanning: Flags) -> tuple[int, int, float, float]:
    """The pair whose rank correlation those answers (n, p) move most; with and without them."""
    from scipy.stats import rankdata  # slow to load, and most files never come here

    def correlations(values: Floats) -> Floats:
        ranks = np.ma.masked_invalid(rankdata(values, axis=0, nan_policy="omit"))
        scores = ((ranks - ranks.mean(axis=0)) / ranks.std(axis=0)).filled(0.0)
        answered = (~np.isnan(values)).astype(float)
        return np.asarray(scores.T @ scores / np.maximum(answered.T @ answered, 1))

    with_them, without = correlations(centres), correlations(np.where(spanning, np.nan, centres))
    changes = np.triu(np.abs(with_them - without), 1)
    first, second = np.unravel_index(np.argmax(changes), changes.shape)
    return int(first), int(second), with_them[first, second], without[first, second]
