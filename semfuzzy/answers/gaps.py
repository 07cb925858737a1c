"""Quantiles that fall between distinct values, so that no tie is split."""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Floats, Ints


def gaps_between(values: Floats, tie: float) -> tuple[Ints, Floats]:
    """How many values lie below each gap, and its middle."""
    ordered = np.sort(values)
    below = np.flatnonzero(np.diff(ordered) > tie) + 1
    return below, (ordered[below - 1] + ordered[below]) / 2


def nearest_gaps(below: Ints, gaps: Floats, wanted: Floats, values: Floats) -> Ints:
    """The distinct gaps that come nearest to having the `wanted` counts below them.

    Of two that are equally near, the one towards the mean is taken, which mirrors with the values.
    """
    if not len(below):
        return np.empty(0, np.intp)
    above = np.searchsorted(below, wanted)
    beside: Ints = np.array([above - 1, above]).clip(0, len(below) - 1)
    outwards = np.abs(gaps[beside] - values.mean()) / np.ptp(values)
    misses = np.abs(below[beside] - wanted) + 1e-6 * outwards
    return np.unique(np.where(misses[0] <= misses[1], *beside))
