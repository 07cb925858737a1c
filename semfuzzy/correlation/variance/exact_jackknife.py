"""The jackknife that really refits without each respondent, for very small samples.

The linearised one misses how much one person can change the categories that a table has in use.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from semfuzzy.answers.degrees import ItemDegrees, count_respondents
from semfuzzy.arrays import Floats, Ints
from semfuzzy.correlation.estimators.packing import PackedItems, estimate_pairs
from semfuzzy.parallel import batches, map_in_threads

REFITTED_BELOW = 40  # respondents


def is_refitted(items: Sequence[ItemDegrees]) -> bool:
    is_drawn = any(x.is_interleaved and not x.is_crisp for x in items)
    return is_drawn and count_respondents(items) < REFITTED_BELOW


def refitted_rows(items: PackedItems, pairs: Ints, method: str, n_jobs: int) -> Floats:
    """The influence functions (rows of H, P by n) for these pairs of items."""
    answered = items.category[items.first_coding[:-1]] >= 0
    present = np.flatnonzero(answered.any(axis=0))
    case_weights = (present[:, None] != np.arange(items.n_rows)) * 1.0

    def refit(some: range) -> Floats:
        return estimate_pairs(items, pairs[some], method, case_weights).rho

    rho = np.vstack(map_in_threads(refit, batches(len(pairs), 8), n_jobs, None, "Jackknife"))
    counts = (answered[pairs[:, 0]] & answered[pairs[:, 1]])[:, present] & ~np.isnan(rho)
    n = np.maximum(counts.sum(axis=1, keepdims=True), 1)
    mean = np.sum(rho, axis=1, where=counts, keepdims=True) / n
    rows = np.zeros((len(pairs), items.n_rows))
    rows[:, present] = np.where(counts, rho - mean, 0.0) * np.sqrt(1 - 1 / n)
    return rows
