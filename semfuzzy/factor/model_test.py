"""The test and the fit indices of an exploratory model, by WLSMV.

Rotation does not change the fit, so k factors are fitted as the confirmatory model that is as
free as it can be: uncorrelated factors, with a triangle of zero loadings.
"""

from __future__ import annotations

from functools import cached_property
from itertools import combinations

import pandas as pd
from scipy.linalg import qr

from semfuzzy.errors import IdentificationError, silently
from semfuzzy.factor.engine import extract
from semfuzzy.moments.checks import require_covariance
from semfuzzy.moments.group_estimates import Record
from semfuzzy.moments.nearest_pd import bridged, nearest_correlation
from semfuzzy.moments.result import LatentCorrelation
from semfuzzy.parallel import one_blas_thread
from semfuzzy.structural.derived.fit_indices import fit_measures
from semfuzzy.structural.derived.robust_indices import robust_indices
from semfuzzy.structural.fitting.solution import Solution, estimate
from semfuzzy.structural.specification.parameters import Setting
from semfuzzy.structural.specification.syntax import Formula, Syntax
from semfuzzy.structural.specification.table_building import build_table
from semfuzzy.structural.specification.tokens import Line

_LINE = Line(1, "the exploratory model")
_MOST_LOADINGS = 300  # in a test that nobody asked for


def most_factors(n_items: int) -> int:
    """How many the items identify."""
    return max(k for k in range(n_items) if (n_items - k) ** 2 >= n_items + k)


class FitTests:
    """One matrix's tests, each made when it is first needed."""

    def __init__(self, record: Record) -> None:
        self._given, self._fits = record, dict[int, tuple[Solution, pd.Series]]()

    @cached_property
    def record(self) -> Record:
        record = _testable(self._given)
        require_covariance(record, "A test of fit", "judge the fit by rmsr")
        return record

    def are_quick(self, n_factors: int) -> bool:
        return len(self._given.names) * n_factors <= _MOST_LOADINGS

    def _fit(self, n_factors: int) -> tuple[Solution, pd.Series]:
        if n_factors > most_factors(size := len(self._given.names)):
            raise IdentificationError(
                f"{size} items cannot test {n_factors} factors. Ask for fewer."
            )
        if n_factors not in self._fits:
            self._fits[n_factors] = _exploratory_fit(self.record, n_factors)
        return self._fits[n_factors]

    def solution(self, n_factors: int) -> Solution:
        return self._fit(n_factors)[0]

    def measures(self, n_factors: int) -> pd.Series:
        return self._fit(n_factors)[1].copy()


def _testable(record: Record) -> Record:
    """The correlations as estimated, with their covariance, and without their margins."""
    if record.covariance is None and record.origin is not None:
        record = record.again("auto")
    return Record(
        names=record.names,
        n_obs=record.n_obs,
        pairs=record.pairs,
        covariance=record.pair_covariance,
        acov_method=record.acov_method,
        n_clusters=record.n_clusters,
    )


def _solve(record: Record, n_factors: int) -> Solution:
    loadings = extract(nearest_correlation(bridged(record.matrix)), n_factors, "minres")[0]
    # The items that tell the factors apart best anchor them.
    rotation, _, anchors = qr(loadings.T, pivoting=True)
    start, factors = loadings @ rotation, [f"\0{k}" for k in range(n_factors)]
    formulas = [
        Formula(
            factor,
            "=~",
            item,
            _LINE,
            ((("fixed", 0.0) if i in anchors[:k] else ("start", start[i, k]),),),
        )
        for k, factor in enumerate(factors)
        for i, item in enumerate(record.names)
    ]
    formulas += [
        Formula(a, "~~", b, _LINE, ((("fixed", 0.0),),)) for a, b in combinations(factors, 2)
    ]
    table = build_table(Syntax(formulas), Setting(std_lv=True))
    return estimate(table, LatentCorrelation(record), "WLSMV", None, restarts=0)


@one_blas_thread()
def _exploratory_fit(record: Record, n_factors: int) -> tuple[Solution, pd.Series]:
    """`proper` is 0 if the solution has a negative variance or did not converge."""
    with silently():
        solution = _solve(record, n_factors)
    is_proper = solution.is_regular and solution.state.psi.diagonal().min() >= 0
    extra = pd.Series(robust_indices(solution) | {"proper": float(is_proper)})
    return solution, pd.concat([fit_measures(solution), extra]).rename("fit_measures")
