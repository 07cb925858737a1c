"""Whether a matrix is worth factoring, and the WLSMV test and fit of an exploratory model.

Rotation does not change the fit, so k factors are fitted as the confirmatory model that is as
free as it can be: uncorrelated factors, with a triangle of zero loadings.
"""

from __future__ import annotations

from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import qr
from scipy.special import chdtrc

from semfuzzy.arrays import Floats
from semfuzzy.errors import IdentificationError, silently
from semfuzzy.factor.engine import extract
from semfuzzy.moments.checks import require_covariance
from semfuzzy.moments.group_estimates import GroupEstimates
from semfuzzy.moments.nearest_pd import bridged, nearest_correlation
from semfuzzy.moments.result import LatentCorrelation, effective_n, estimates_of
from semfuzzy.parallel import one_blas_thread
from semfuzzy.structural.derived.fit_indices import fit_measures
from semfuzzy.structural.derived.robust_indices import robust_indices
from semfuzzy.structural.fitting.solution import Solution, estimate
from semfuzzy.structural.specification.parameters import ModelOptions
from semfuzzy.structural.specification.syntax import Formula, Syntax
from semfuzzy.structural.specification.table_building import build_table
from semfuzzy.structural.specification.tokens import Line

_LINE = Line(1, "the exploratory model")
_MOST_LOADINGS = 300  # in a test that nobody asked for


def most_factors(n_items: int) -> int:
    """How many the items identify."""
    return max(k for k in range(n_items) if (n_items - k) ** 2 >= n_items + k)


def require_testable(n_items: int, n_factors: int) -> None:
    if n_factors > most_factors(n_items):
        problem = f"{n_items} items cannot test {n_factors} factors."
        raise IdentificationError(problem, "Ask for fewer.")


class FitTests:
    """One matrix's tests, each made when it is first needed."""

    def __init__(self, estimates: GroupEstimates) -> None:
        self._source, self._fits = estimates, dict[int, tuple[Solution, pd.Series]]()

    @cached_property
    def estimates(self) -> GroupEstimates:
        estimates = _testable(self._source)
        require_covariance(estimates, "A test of fit", "judge the fit by rmsr")
        return estimates

    def are_quick(self, n_factors: int) -> bool:
        return len(self._source.names) * n_factors <= _MOST_LOADINGS

    def _fit(self, n_factors: int) -> tuple[Solution, pd.Series]:
        require_testable(len(self._source.names), n_factors)
        if n_factors not in self._fits:
            self._fits[n_factors] = _exploratory_fit(self.estimates, n_factors)
        return self._fits[n_factors]

    def solution(self, n_factors: int) -> Solution:
        return self._fit(n_factors)[0]

    def measures(self, n_factors: int) -> pd.Series:
        return self._fit(n_factors)[1].copy()


def _testable(estimates: GroupEstimates) -> GroupEstimates:
    """The correlations as estimated, with their covariance, and without their margins."""
    if estimates.covariance is None and estimates.source_data is not None:
        estimates = estimates.again("auto")
    return GroupEstimates(
        names=estimates.names,
        n_obs=estimates.n_obs,
        pairs=estimates.pairs,
        covariance=estimates.pair_covariance,
        acov_method=estimates.acov_method,
        n_clusters=estimates.n_clusters,
    )


def _solve(estimates: GroupEstimates, n_factors: int) -> Solution:
    loadings = extract(nearest_correlation(bridged(estimates.matrix)), n_factors, "minres")[0]
    # The items that tell the factors apart best anchor them.
    rotation_matrix, _, anchors = qr(loadings.T, pivoting=True)
    start, factors = loadings @ rotation_matrix, [f"\0{k}" for k in range(n_factors)]
    zero, formulas = ("fixed", 0.0), []
    for k, factor in enumerate(factors):
        for i, item in enumerate(estimates.names):
            modifier: Any = zero if i in anchors[:k] else ("start", start[i, k])
            formulas.append(Formula(factor, "=~", item, _LINE, ((modifier,),)))
    formulas += [Formula(a, "~~", b, _LINE, ((zero,),)) for a, b in combinations(factors, 2)]
    table = build_table(Syntax(formulas), ModelOptions(std_lv=True))
    return estimate(table, LatentCorrelation(estimates), "WLSMV", None, restarts=0)


@one_blas_thread()
def _exploratory_fit(estimates: GroupEstimates, n_factors: int) -> tuple[Solution, pd.Series]:
    """`proper` is 0 if the solution has a negative variance or did not converge."""
    with silently():
        solution = _solve(estimates, n_factors)
    is_proper = solution.is_regular and solution.state.psi.diagonal().min() >= 0
    extra = pd.Series(robust_indices(solution) | {"proper": float(is_proper)})
    return solution, pd.concat([fit_measures(solution), extra]).rename("fit_measures")


def kaiser_meyer_olkin(cor: LatentCorrelation) -> tuple[Floats, float]:
    """For each item and overall: squared correlations, over those plus the squared partial ones."""
    corr = estimates_of(cor).matrix
    inverse = np.linalg.inv(corr)
    partial = inverse**2 / np.outer(inverse.diagonal(), inverse.diagonal())
    plain = (corr**2).sum(axis=0) - 1
    whole = plain + partial.sum(axis=0) - 1
    whole = np.where(whole > 0, whole, np.nan)
    return plain / whole, float(plain.sum() / np.nansum(whole)) if plain.any() else np.nan


def bartletts_test(cor: LatentCorrelation) -> pd.Series:
    """NaN for a matrix whose sample size is unknown."""
    size, n = len(cor.items), effective_n(cor) or np.nan
    chisq = -np.linalg.slogdet(estimates_of(cor).matrix)[1] * (n - 1 - (2 * size + 5) / 6)
    df = size * (size - 1) / 2
    return pd.Series({"chisq": chisq, "df": df, "pvalue": chdtrc(df, chisq)})
