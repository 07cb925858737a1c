"""Means and variances of fuzzy answers.

The mean is Aumann's: that of each corner. The variance is Fréchet's, with the squared distance
between two answers taken as the mean over all heights of their middles' and half-widths' squared
differences. For points these are the usual mean and variance.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from semfuzzy.answers.ecdf import positions
from semfuzzy.answers.items import Item, area, as_corners
from semfuzzy.arrays import Floats

STATISTICS = ["mean", "sd", "width", "median", "min", "max", *(f"mean_{x}" for x in "abcd")]


def corners_of(item: Item) -> Floats:
    """Degrees count as their mean category, from 1."""
    return as_corners(positions(item)[:, None] + 1) if item.kind == "membership" else item.corners


def range_of(item: Item) -> tuple[float, ...]:
    """Of its answers, and of the steps of its scale that nobody chose; empty without either."""
    if item.kind == "membership":
        return 1.0, float(item.values.shape[1])
    steps = [*range(1, len(item.labels) + 1), *(x for _, row in item.coding.likert for x in row)]
    answers = item.ratings.values[~np.isnan(item.ratings.values)] if item.ratings else item.observed
    values = np.r_[answers.ravel(), steps]
    return (float(values.min()), float(values.max())) if len(values) else ()


def coordinates(corners: Floats, sign: float = 1.0) -> Floats:
    """(n, 4), in which that distance is Euclid's. Turning an answer negates only its middle."""
    a, b, c, d = corners.T
    middle, half_width = (a + b + c + d) / 4, (c + d - a - b) / 4
    lean, taper = (b + c - a - d) / np.sqrt(48), (c - b - d + a) / np.sqrt(48)
    return np.column_stack([sign * middle, sign * lean, half_width, taper])


def descriptives(item: Item) -> dict[str, Any]:
    """Of the answers as recorded."""
    answers = corners_of(item)[item.answered]
    if not len(answers):
        return dict.fromkeys(STATISTICS, np.nan)
    sd = np.sqrt(coordinates(answers).var(axis=0, ddof=1).sum()) if len(answers) > 1 else np.nan
    median, mean = np.median(answers.mean(axis=1)), answers.mean(axis=0)
    values = [mean.mean(), sd, area(answers).mean(), median, answers.min(), answers.max(), *mean]
    return dict(zip(STATISTICS, values, strict=True))
