"""Standard errors of loadings and factor correlations, by simulation from the covariance."""

from __future__ import annotations

from functools import partial

import numpy as np

from semfuzzy.arrays import Floats, square_from_pairs
from semfuzzy.factor import stacked
from semfuzzy.factor.engine import MOST_ROTATION_STEPS, Plan, Rotated, extract, rotate
from semfuzzy.factor.rotation import beside, matched
from semfuzzy.moments.nearest_pd import nearest_correlation
from semfuzzy.moments.result import LatentCorrelation, estimates_of
from semfuzzy.parallel import Progress, batches, map_with_joblib, one_blas_thread

DRAWS = 300
_DRAWS_PER_TASK, _NUMBERS_PER_TASK = 10, 60_000


def _refit_one(corr: Floats, target: Floats, plan: Plan) -> Rotated | None:
    try:
        loadings, converged = extract(corr, target.shape[1], plan.method)
        start = loadings if plan.rotation is None else beside(loadings, target)
        return rotate(start, plan, MOST_ROTATION_STEPS) if converged else None
    except ValueError:  # a draw with an empty factor has no rotation
        return None


def _refit(target: Floats, plan: Plan, draws: Floats) -> list[Rotated]:
    """The solutions of those draws that have one, matched to `target`."""
    n_items, n_factors = target.shape
    with one_blas_thread(), np.errstate(all="ignore"):
        corr = nearest_correlation(np.array([square_from_pairs(x, n_items, 1.0) for x in draws]))
        quick: dict[int, Rotated] = {}
        if plan.method == "minres" and (plan.rotation == "oblimin" or n_factors == 1):
            loadings, settled = stacked.minres(corr, n_factors)
            which = np.flatnonzero(settled)
            loadings, phi, settled = stacked.oblimin(beside(loadings[which], target))
            quick = {which[k]: Rotated(loadings[k], phi[k]) for k in np.flatnonzero(settled)}
        solutions = [quick.get(k) or _refit_one(x, target, plan) for k, x in enumerate(corr)]
        return [matched(x, target) for x in solutions if x is not None]


def replicate_solutions(
    cor: LatentCorrelation, target: Floats, plan: Plan, seed: int, n_jobs: int, progress: Progress
) -> tuple[Floats, Floats]:
    """Loadings (draws, p, k) and Φ (draws, k, k) of the draws that could be fitted.

    Matrices are drawn around the estimate on Fisher's z scale, and each solution is aligned
    with `target`.
    """
    estimates = estimates_of(cor)
    assert estimates.pair_covariance is not None
    rho = np.where(np.isnan(estimates.pairs.rho), estimates.rho, estimates.pairs.rho)
    errors = estimates.pair_covariance.compact().draw(DRAWS, np.random.default_rng(seed))
    draws = np.tanh(np.arctanh(rho) + errors / (1 - rho**2))
    size = max(_DRAWS_PER_TASK, _NUMBERS_PER_TASK // len(target) ** 2)
    tasks = [draws[batch] for batch in batches(DRAWS, size)]
    work = partial(_refit, target, plan)
    parts = map_with_joblib(work, tasks, n_jobs, progress, "Intervals")
    refits = [refit for part in parts for refit in part]
    n_items, n_factors = target.shape
    loadings = np.reshape([x.loadings for x in refits], (-1, n_items, n_factors))
    return loadings, np.reshape([x.phi for x in refits], (-1, n_factors, n_factors))
