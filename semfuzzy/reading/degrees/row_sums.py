"""Columns that share out a total in each row, as degrees, percentages and votes do."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from semfuzzy import limits
from semfuzzy.answers.items import SUM_TOLERANCE
from semfuzzy.arrays import Floats

_FIRST_ROWS = 24  # enough to rule out nearly every run of ratings
_FEWEST_FRACTIONS, _FEWEST_COUNTS = 3, 10  # rows


def sums_differ(sums: Floats) -> bool:
    """A quick look at some rows' sums, which rules out most batteries of ratings."""
    sums = np.sort(sums[sums > 0])
    return (
        len(sums) > 50 and np.mean(np.abs(sums / sums[len(sums) // 2] - 1) < SUM_TOLERANCE) < 0.35
    )


def constant_sum(values: Floats) -> float | None:
    """What nearly all the rows (n, K) sum to. Rows of zeros or with blanks are no answers."""
    complete = values[np.isfinite(values).all(axis=1)]
    rows = complete[complete.any(axis=1)]
    if values.shape[1] < 2 or len(rows) < max(len(complete) / 3, _FEWEST_FRACTIONS):
        return None
    sums = rows.sum(axis=1)
    total, are_counts = float(np.median(sums)), not (rows % 1).any()
    if total <= 0 or np.mean(rows < 0) > 0.01 or (are_counts and len(rows) < _FEWEST_COUNTS):
        return None
    if are_counts and total == 1 and len(rows) < 0.9 * len(complete):
        return None  # dummies, whose reference category has none
    # Only degrees and percentages are rounded so much that their sum suffers.
    is_rounded = abs(total - 1) < SUM_TOLERANCE or abs(total - 100) < 100 * SUM_TOLERANCE
    fits = np.abs(sums - total) < total * (SUM_TOLERANCE if is_rounded else 1e-3)
    is_constant = fits.mean() >= (0.97 if are_counts else 0.8)
    # Columns that hardly vary have a constant sum by themselves.
    is_shared_out = is_constant and sums[fits].var() < rows[fits].var(axis=0).sum() / 10
    is_usual = (rows == np.median(rows, axis=0)).all(axis=1)
    return total if is_shared_out and np.mean(~is_usual) > 0.05 else None


def runs_with_constant_sum(columns: Mapping[str, Floats]) -> list[list[str]]:
    """The shortest runs of neighbouring columns that have one."""
    names, runs, start = list(columns), [], 0
    heads = np.nan_to_num([x[:_FIRST_ROWS] for x in columns.values()], posinf=0, neginf=0)
    while start < len(names) - 1:
        sums = heads[start : start + limits.MAX_CATEGORIES].cumsum(axis=0)
        before, after = sums[:, :-1], sums[:, 1:]
        differ = (np.abs(after - before) > 2 * SUM_TOLERANCE * before) & (before * after != 0)
        widths = np.flatnonzero(differ.sum(axis=1) <= _FIRST_ROWS / 3) + 1
        likely = (names[start : start + width] for width in widths if width > 1)
        run = next((x for x in likely if constant_sum(np.array([columns[y] for y in x]).T)), None)
        if run:
            runs.append(run)
        start += len(run) if run else 1
    return runs
