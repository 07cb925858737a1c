"""Savalei's (2021) robust CFI, TLI and RMSEA, as lavaan has them.

The scaled indices measure misfit in the estimator's own weights, for which the usual cut-offs were
not made. These estimate what ML would give if the latent responses could be seen: its discrepancy
at our estimates, less what sampling alone adds to it.
"""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Floats
from semfuzzy.correlation.record import PAIR
from semfuzzy.correlation.smoothing import smallest_eigenvalue
from semfuzzy.parallel import batches
from semfuzzy.structural.discrepancy import LeastSquares
from semfuzzy.structural.estimation import Solution
from semfuzzy.structural.measures import degrees_of_freedom, matrices, noncentrality

KEYS = (
    "cfi_robust",
    "tli_robust",
    "rmsea_robust",
    "rmsea_robust_ci_lower",
    "rmsea_robust_ci_upper",
)
_LEAST_EIGENVALUE = 1.5e-8
_NUMBERS_PER_BATCH = 2_000_000


def why_not_robust(solution: Solution) -> str:
    """Empty if they exist."""
    statistics = solution.problem.structure.statistics
    if solution.problem.discrepancy.is_efficient:
        return "they belong to WLSMV and ULSMV"
    if not solution.is_regular:
        return "the model has no regular solution"
    if statistics.covariates or not statistics.is_ordinal.all():
        return "they are defined only without covariates and continuous variables"
    for sample, implied in matrices(solution):
        if np.isnan(sample).any():
            return "they need every correlation"
        for name, matrix in (("estimated", sample), ("implied", implied)):
            if smallest_eigenvalue(matrix) < _LEAST_EIGENVALUE:
                return f"the {name} matrix is not positive definite"
    if degrees_of_freedom(solution) and _degrees_of_freedom(solution) < 1:
        return "the correlations alone leave no degrees of freedom"
    return ""


def _degrees_of_freedom(solution: Solution) -> int:
    """Those of the correlations alone, without the thresholds and the intercepts."""
    structure = solution.problem.structure
    if not structure.table.has_means:
        return degrees_of_freedom(solution)
    counted = [structure.table.parameters[row].op not in ("|", "~1") for row in structure.free_rows]
    free = np.linalg.matrix_rank(solution.basis[np.unique(structure.free_number[counted])])
    return int(np.count_nonzero(structure.statistics.kind == PAIR) - free)


def _likelihood_norm(residuals: Floats, implied: Floats) -> float:
    """Σ tr((Σ⁻¹ E)²) / 2 over the columns of residuals (pairs, m), each as a symmetric E."""
    inverse, (first, second), total = np.linalg.inv(implied), np.triu_indices(len(implied), 1), 0.0
    for some in batches(residuals.shape[1], _NUMBERS_PER_BATCH // implied.size):
        squares = np.zeros((len(some), *implied.shape))
        squares[:, first, second] = squares[:, second, first] = residuals[
            :, some.start : some.stop
        ].T
        products = (squares.reshape(-1, len(implied)) @ inverse).reshape(squares.shape)
        total += np.einsum("mij,mji->", products, products) / 2
    return total


def robust_indices(solution: Solution) -> dict[str, float]:
    if why_not_robust(solution):
        return dict.fromkeys(KEYS, np.nan)
    if not degrees_of_freedom(solution):
        return dict(zip(KEYS, (1.0, 1.0, 0.0, 0.0, 0.0), strict=True))
    weights, df = solution.problem.discrepancy, _degrees_of_freedom(solution)
    assert isinstance(weights, LeastSquares)
    pairs = np.flatnonzero(weights.statistics.kind == PAIR)
    statistics, span, root = (
        weights.statistics.only(pairs),
        solution.span[0][pairs],
        weights.root[pairs, None],
    )
    assert statistics.covariance is not None
    errors = statistics.covariance.root()
    residuals = errors - (span / root) @ ((span * root).T @ errors)

    chisq = base = chance = 0.0
    for group, (sample, implied) in enumerate(matrices(solution)):
        n, ratio = statistics.n_obs[group], np.linalg.solve(implied, sample)
        chisq += n * (np.trace(ratio) - np.linalg.slogdet(ratio)[1] - len(sample))
        base -= n * np.linalg.slogdet(sample)[1]
        chance += n * _likelihood_norm(residuals[statistics.group == group], implied)
    base_chance = float(statistics.n_obs[statistics.group] @ statistics.covariance.diagonal())
    misfit, base_misfit, scale = chisq - chance, base - base_chance, chance / df
    per_misfit = len(statistics.n_obs) / (df * weights.multiplier)
    limits = [scale * noncentrality(chisq / scale, df, level) for level in (0.95, 0.05)]
    values = [
        1 - misfit / max(misfit, base_misfit) if misfit > 0 else 1.0,
        1 - misfit * len(pairs) / (base_misfit * df) if base_misfit else 1.0,
        *np.sqrt(per_misfit * np.array([max(misfit, 0.0), *limits])),
    ]
    return dict(zip(KEYS, values, strict=True))
