"""Standard errors of loadings and factor correlations, by simulation from the covariance."""

from __future__ import annotations

from functools import partial

import numpy as np

from semfuzzy.arrays import Floats, square_from_pairs
from semfuzzy.correlation.result import LatentCorrelation, record_of
from semfuzzy.correlation.smoothing import nearest_correlation
from semfuzzy.factor.engine import extract
from semfuzzy.factor.rotation import aligned
from semfuzzy.parallel import Progress, batches, map_with_joblib, one_blas_thread

DRAWS = 300
_DRAWS_PER_TASK = 10


def _refit(
    target: Floats, method: str, rotation: str | None, draws: Floats
) -> list[tuple[Floats, Floats] | None]:
    n_items, n_factors = target.shape
    refits: list[tuple[Floats, Floats] | None] = []
    with one_blas_thread(), np.errstate(all="ignore"):
        for rho in draws:
            try:
                corr = nearest_correlation(square_from_pairs(rho, n_items, 1.0))
                loadings, converged = extract(corr, n_factors, method)
                rotated = aligned(loadings, rotation, method, target)
            except ValueError:  # a draw with an empty factor has no rotation
                converged = False
            refits.append((rotated.loadings, rotated.phi) if converged else None)
    return refits


def replicate_solutions(
    cor: LatentCorrelation,
    target: Floats,
    method: str,
    rotation: str | None,
    seed: int,
    n_jobs: int,
    progress: Progress,
) -> tuple[Floats, Floats]:
    """Loadings (draws, p, k) and Φ (draws, k, k) of the draws that could be fitted.

    Matrices are drawn around the estimate on Fisher's z scale, and each solution is aligned
    with `target`.
    """
    record = record_of(cor)
    assert record.pair_covariance is not None
    rho = np.where(np.isnan(record.pairs.rho), record.rho, record.pairs.rho)
    errors = record.pair_covariance.compact().draw(DRAWS, np.random.default_rng(seed))
    draws = np.tanh(np.arctanh(rho) + errors / (1 - rho**2))
    tasks = [draws[batch] for batch in batches(DRAWS, _DRAWS_PER_TASK)]
    work = partial(_refit, target, method, rotation)
    parts = map_with_joblib(work, tasks, n_jobs, progress, "Intervals")
    refits = [refit for part in parts for refit in part if refit is not None]
    n_items, n_factors = target.shape
    return (
        np.reshape([loadings for loadings, _ in refits], (-1, n_items, n_factors)),
        np.reshape([phi for _, phi in refits], (-1, n_factors, n_factors)),
    )
