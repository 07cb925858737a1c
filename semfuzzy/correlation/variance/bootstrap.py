"""The covariance of the correlations from resamples of the respondents."""

from __future__ import annotations

from functools import partial

import numpy as np

from semfuzzy.arrays import Flags, Floats, Ints
from semfuzzy.correlation.estimators.packing import PackedItems, estimate_pairs
from semfuzzy.data.options import Options
from semfuzzy.moments import codes
from semfuzzy.parallel import batches, map_with_joblib

RESAMPLES = 500
_TASK_COST = 2e8


def _case_weights(items: PackedItems, seed: int, resamples: range) -> Floats:
    """How often each respondent is in each resample."""
    present = np.flatnonzero((items.category >= 0).any(axis=0))
    case_weights = np.empty((len(resamples), items.n_rows))
    for row, resample in enumerate(resamples):
        drawn = np.random.default_rng([seed, resample]).integers(len(present), size=len(present))
        case_weights[row] = np.bincount(present[drawn], minlength=items.n_rows)
    return case_weights


def linearised_root(items: PackedItems, seed: int, changes: Floats) -> Floats:
    """What the same resamples make of statistics with these leave-one-out changes (m, n)."""
    parts = [-changes @ _case_weights(items, seed, some).T for some in batches(RESAMPLES, 50)]
    replicates = np.hstack(parts)
    return (replicates - replicates.mean(axis=1, keepdims=True)) / np.sqrt(RESAMPLES - 1)


def _resample(
    items: PackedItems,
    pairs: Ints,
    sparse_correction: Flags,
    method: str,
    seed: int,
    task: tuple[range, range],
) -> tuple[Floats, Flags]:
    some_pairs, resamples = task
    case_weights = _case_weights(items, seed, resamples)
    chosen, corrected = pairs[some_pairs], sparse_correction[some_pairs]
    fits = estimate_pairs(items, chosen, method, case_weights, sparse_correction=corrected)
    return fits.rho, ~np.isin(fits.outcome[..., codes.STATUS], codes.SETTLED)


def bootstrap_root(
    items: PackedItems, pairs: Ints, status: Ints, options: Options
) -> tuple[Floats, Ints]:
    """Centred, scaled replicates (P, 500), and each pair's number of failed resamples.

    A resample that leaves an item with one category has no estimate, and the others are scaled
    by their own number. One that does not converge also counts as failed, but keeps its last
    step: those are the extreme ones, and leaving them out would shrink the standard error.
    For the same reason, resamples in named fuzzy categories may run to the bound, unless the
    pair itself is sparse.
    """
    fuzzy = ~items.crisp[items.first_coding[:-1]]
    sparse_correction = np.isin(status, codes.SPARSE) | items.narrowed[pairs].any(axis=1)
    sparse_correction |= ~fuzzy[pairs].any(axis=1)
    fits_per_task = max(1, int(_TASK_COST / items.pair_cost()))
    tasks = [
        (some_pairs, resamples)
        for resamples in batches(RESAMPLES, min(50, fits_per_task))
        for some_pairs in batches(len(pairs), fits_per_task // len(resamples))
    ]
    work = partial(_resample, items, pairs, sparse_correction, options.method, options.seed)
    replicates = np.empty((len(pairs), RESAMPLES))
    results = map_with_joblib(work, tasks, options.n_jobs, options.progress, "Bootstrap")
    failures = np.zeros(len(pairs), np.int64)
    for (some_pairs, resamples), (rho, failed) in zip(tasks, results, strict=True):
        failures[some_pairs] += failed.sum(axis=1)
        replicates[np.ix_(some_pairs, resamples)] = rho

    usable = ~np.isnan(replicates)
    count = usable.sum(axis=1, keepdims=True)
    mean = np.nansum(replicates, axis=1, keepdims=True) / np.maximum(count, 1)
    acov_root = np.where(usable, replicates - mean, 0.0) / np.sqrt(np.maximum(count - 1, 1))
    acov_root[~np.isin(status, codes.WITH_VARIANCE)] = 0.0
    return acov_root, failures
