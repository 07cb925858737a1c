"""Pairs of ordinal or fuzzy items, from their tables, with their influence functions."""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Floats, Ints
from semfuzzy.correlation.estimators.packing import (
    PackedItems,
    PairFits,
    estimate_pairs,
    load_kernels,
)
from semfuzzy.moments import codes
from semfuzzy.parallel import Progress, batches, map_in_threads, worker_count

INFLUENCE_KINDS = {"jackknife": codes.JACKKNIFE, "muthen": codes.MUTHEN}
# Tasks are long enough to repay a thread, and short enough for Ctrl-C and the progress bar.
_LEAST_TASK_COST, _MOST_TASK_COST = 2e6, 1e8


def fit_tables(
    items: PackedItems,
    pairs: Ints,
    method: str,
    acov: str | None,
    acov_root: Floats | None,
    n_jobs: int,
    progress: Progress = None,
) -> PairFits:
    """For the jackknife and Muthén's covariance, it adds the pairs' rows to acov_root (P, n)."""
    kind = INFLUENCE_KINDS.get(acov or "", codes.NO_INFLUENCE)

    def work(task: range) -> PairFits:
        some = slice(task.start, task.stop)
        influence = None if acov_root is None or kind == codes.NO_INFLUENCE else acov_root[some]
        return estimate_pairs(items, pairs[some], method, None, kind, influence)

    if not len(pairs):  # one item, regressed on covariates
        return estimate_pairs(items, pairs, method)
    cost = items.pair_cost()
    even_share = cost * len(pairs) / (8 * worker_count(n_jobs))
    task_cost = min(max(even_share, _LEAST_TASK_COST), _MOST_TASK_COST)
    load_kernels()
    tasks = batches(len(pairs), int(task_cost / cost))
    parts = map_in_threads(work, tasks, n_jobs, progress, "Correlations")
    columns = zip(*((part.rho, part.outcome, part.proportions) for part in parts), strict=True)
    return PairFits(*map(np.concatenate, columns))
