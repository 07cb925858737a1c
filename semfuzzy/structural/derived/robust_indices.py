"""Savalei's (2021) robust CFI, TLI and RMSEA, as lavaan has them.

The scaled indices measure misfit in the estimator's own weights, for which the usual cut-offs were
not made. These estimate what ML would give if the latent responses could be seen: its discrepancy
at our estimates, less what sampling alone adds to it.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from semfuzzy.arrays import Floats, Ints, dense, scaled_rows, square_from_pairs
from semfuzzy.moments.group_estimates import MEAN, PAIR, THRESHOLD
from semfuzzy.moments.nearest_pd import smallest_eigenvalue
from semfuzzy.parallel import batches
from semfuzzy.structural.derived.fit_indices import degrees_of_freedom, matrices, noncentrality
from semfuzzy.structural.fitting.discrepancy import LeastSquares
from semfuzzy.structural.fitting.solution import Solution

KEYS = (
    "cfi_robust",
    "tli_robust",
    "rmsea_robust",
    "rmsea_robust_ci_lower",
    "rmsea_robust_ci_upper",
)
_LEAST_EIGENVALUE = 1.5e-8
_NUMBERS_PER_BATCH, _NUMBERS_IN_CACHE = 1_000_000, 50_000


def why_not_robust(solution: Solution) -> str:
    """Empty if they exist."""
    statistics = solution.problem.structure.statistics
    if solution.problem.discrepancy.is_efficient:
        return "they are defined only for WLSMV and ULSMV"
    if not solution.is_regular:
        return "the model did not converge or is not identified"
    if statistics.covariates or not statistics.is_ordinal.all():
        return "they are defined only without covariates and continuous variables"
    for sample, implied in matrices(solution):
        if np.isnan(sample).any():
            return "some correlations could not be estimated"
        for name, matrix in (("estimated", sample), ("implied", implied)):
            if smallest_eigenvalue(matrix) < _LEAST_EIGENVALUE:
                return f"the {name} matrix is not positive definite"
    if degrees_of_freedom(solution) and _degrees_of_freedom(solution) < 1:
        return "the correlations alone leave no degrees of freedom"
    return ""


def _degrees_of_freedom(solution: Solution) -> int:
    """The model's, less those that test only thresholds and means.

    Those are what the thresholds, intercepts and items' scales cannot fit among such statistics.
    """
    structure = solution.problem.structure
    table, located = structure.table, np.isin(structure.statistics.kind, (THRESHOLD, MEAN))
    if not located.any():
        return degrees_of_freedom(solution)
    is_other = [
        p.op not in ("|", "~1", "~*~") and not (p.is_variance and p.lhs in table.observed)
        for p in map(table.parameters.__getitem__, structure.free_rows)
    ]
    moves = null_space(solution.basis[np.unique(structure.free_number[is_other])])
    fitted = dense(solution.jacobian[np.flatnonzero(located)]) @ moves
    return int(degrees_of_freedom(solution) - located.sum() + np.linalg.matrix_rank(fitted))


def _likelihood_norm(residuals: Floats, inverse: Floats) -> float:
    """Σ tr((Σ⁻¹ E)²) / 2 over the columns of residuals (pairs, m), each as a symmetric E."""
    size, total = len(inverse), 0.0
    position = square_from_pairs(np.arange(1.0, len(residuals) + 1), size, 0.0).astype(np.intp)
    padded = np.zeros((residuals.shape[1], len(residuals) + 1))
    padded[:, 1:] = residuals.T
    for some in batches(len(padded), _NUMBERS_IN_CACHE // size**2):
        squares = padded[some.start : some.stop].take(position, axis=1)
        products = (squares.reshape(-1, size) @ inverse).reshape(squares.shape)
        total += np.einsum("mij,mji->", products, products) / 2
    return total


def _chance(solution: Solution, discrepancy: LeastSquares, pairs: Ints) -> float:
    """What sampling adds to ML's discrepancy, by way of the errors that the model cannot absorb."""
    statistics, span = discrepancy.statistics.only(pairs), solution.span
    weight_root = discrepancy.weight_root[pairs]
    assert statistics.covariance is not None
    acov_root, columns = statistics.covariance.acov_root(), span.columns[pairs]
    spanned = span.orthonormalised(scaled_rows(columns, weight_root).T @ acov_root)
    absorbed = span.coefficients(spanned)
    moves = scaled_rows(columns, 1 / weight_root)
    inverses = [np.linalg.inv(implied) for _, implied in matrices(solution)]

    def part(some: range) -> float:
        batch = slice(some.start, some.stop)
        residuals = np.split(acov_root[:, batch] - moves @ absorbed[:, batch], len(inverses))
        return float(statistics.n_obs @ list(map(_likelihood_norm, residuals, inverses)))

    tasks = batches(acov_root.shape[1], max(_NUMBERS_PER_BATCH // len(pairs), 16))
    return sum(solution.parallel.map(part, tasks, "Robust fit"))


@dataclass(frozen=True, eq=False)
class RobustFormulas:
    """What turns a model's sample and implied matrices into its robust indices."""

    n_obs: Ints  # by group
    df: int
    base_df: int
    chance: float
    base_chance: float

    @classmethod
    def of(cls, solution: Solution) -> RobustFormulas:
        discrepancy = solution.problem.discrepancy
        assert isinstance(discrepancy, LeastSquares)
        pairs = np.flatnonzero(discrepancy.statistics.kind == PAIR)
        statistics = discrepancy.statistics.only(pairs)
        assert statistics.covariance is not None
        return cls(
            statistics.n_obs,
            _degrees_of_freedom(solution),
            len(pairs),
            _chance(solution, discrepancy, pairs),
            float(statistics.n_obs[statistics.group] @ statistics.covariance.diagonal()),
        )

    def chi_squares(self, by_group: Iterable[tuple[Floats, Floats]]) -> tuple[float, float]:
        """ML's, of the model and of the baseline."""
        chisq, base = 0.0, 0.0
        for n, (sample, implied) in zip(self.n_obs, by_group, strict=True):
            ratio = np.linalg.solve(implied, sample)
            chisq += n * (np.trace(ratio) - np.linalg.slogdet(ratio)[1] - len(sample))
            base -= n * np.linalg.slogdet(sample)[1]
        return chisq, base

    def cfi(self, chisq: float, base: float) -> float:
        misfit = chisq - self.chance
        return 1 - misfit / max(misfit, base - self.base_chance) if misfit > 0 else 1.0

    def rmsea(self, misfit: float) -> float:
        n_groups = len(self.n_obs)
        return float(np.sqrt(n_groups * max(misfit, 0) / (self.df * (self.n_obs.sum() - n_groups))))


def robust_indices(solution: Solution) -> dict[str, float]:
    if why_not_robust(solution):
        return dict.fromkeys(KEYS, np.nan)
    if not degrees_of_freedom(solution):
        return dict(zip(KEYS, (1.0, 1.0, 0.0, 0.0, 0.0), strict=True))
    formulas = RobustFormulas.of(solution)
    chisq, base = formulas.chi_squares(matrices(solution))
    misfit, base_misfit = chisq - formulas.chance, base - formulas.base_chance
    scale = formulas.chance / formulas.df
    ci = [scale * noncentrality(chisq / scale, formulas.df, level) for level in (0.95, 0.05)]
    values = [
        formulas.cfi(chisq, base),
        1 - misfit * formulas.base_df / (base_misfit * formulas.df) if base_misfit else 1.0,
        *map(formulas.rmsea, [misfit, *ci]),
    ]
    return dict(zip(KEYS, values, strict=True))
