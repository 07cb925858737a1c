"""The result of an exploratory factor analysis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from semfuzzy.arrays import Floats, pair_indices, square_from_pairs
from semfuzzy.data.dataset import FuzzyData
from semfuzzy.errors import (
    ModelWarning,
    OptionError,
    ReverseKeyedWarning,
    flag,
    listing,
    warn,
    whole_number,
)
from semfuzzy.factor.adequacy import bartletts_test, kaiser_meyer_olkin
from semfuzzy.factor.engine import LEAST_UNIQUENESS, Rotated
from semfuzzy.factor.general_factor import (
    GIVEN_COVARIATES,
    against_the_general_factor,
    coefficients,
    schmid_leiman,
)
from semfuzzy.factor.model_test import FitTests, most_factors
from semfuzzy.factor.model_text import model_text
from semfuzzy.factor.number.parallel_analysis import ParallelAnalysis
from semfuzzy.factor.rotation import explained_variance
from semfuzzy.intervals import critical_value, fisher_interval
from semfuzzy.moments.result import LatentCorrelation, estimates_of
from semfuzzy.moments.sample_statistics import item_sd, item_slopes
from semfuzzy.structural.derived.factor_scores import Scorer, factor_scores
from semfuzzy.structural.derived.reliability import keying

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from semfuzzy.report.text.layout import Summary


_ORTHOGONAL = (None, "varimax", "quartimax", "bifactor")
_COMPARED = [
    "chisq", "df", "pvalue", "cfi_robust", "tli_robust", "rmsea_robust", "cfi", "tli", "rmsea",
    "srmr", "proper",
]  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class EfaResult:
    """Factors are ordered by the variance they explain, and signed to load positively in sum.

    A general factor comes first, and a target's factors keep their order.

    `correlation` is what was factored, after any smoothing. `parallel` is the parallel analysis
    that chose the number of factors, if one did.
    """

    correlation: LatentCorrelation
    method: str
    rotation: str | None
    seed: int
    parallel: ParallelAnalysis | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    _rotated: Rotated
    _replicates: tuple[Floats, Floats] | None
    _tests: FitTests
    _names: tuple[str, ...] = ()  # from a target

    @property
    def n_factors(self) -> int:
        """The number of factors."""
        return len(self._rotated.phi)

    @property
    def _factors(self) -> list[str]:
        if len(self._names) == self.n_factors:
            return list(self._names)
        prefix = "F"
        while any(f"{prefix}{k + 1}" in self.correlation.items for k in range(self.n_factors)):
            prefix = "Factor" if prefix == "F" else f"{prefix}_"
        return [f"{prefix}{k + 1}" for k in range(self.n_factors)]

    @property
    def loadings(self) -> pd.DataFrame:
        """The pattern, item by factor."""
        return pd.DataFrame(self._rotated.loadings.copy(), self.correlation.items, self._factors)

    @property
    def phi(self) -> pd.DataFrame:
        """The factors' correlations."""
        return pd.DataFrame(self._rotated.phi.copy(), self._factors, self._factors)

    @property
    def structure(self) -> pd.DataFrame:
        """The correlations of items with factors."""
        return self.loadings @ self.phi

    @property
    def communalities(self) -> pd.Series:
        """Each item's variance that the factors explain: the diagonal of LΦLᵀ."""
        return (self.structure * self.loadings).sum(axis=1).rename("communality")

    @property
    def uniquenesses(self) -> pd.Series:
        """One minus the communalities."""
        return (1 - self.communalities).rename("uniqueness")

    @property
    def variance(self) -> pd.DataFrame:
        """The variance that each factor explains, and its share of all the items' variance."""
        explained = explained_variance(self._rotated)
        share = explained / len(self.correlation.items)
        table = {"variance": explained, "proportion": share, "cumulative": share.cumsum()}
        return pd.DataFrame(table, self._factors)

    @property
    def residuals(self) -> pd.DataFrame:
        """Correlations minus those that the factors imply; NaN for a pair that was never asked."""
        gaps = self.correlation.corr - self.structure @ self.loadings.T
        estimates = square_from_pairs(estimates_of(self.correlation).pairs.rho, len(gaps), 1.0)
        return gaps.mask(np.isnan(estimates)).mask(np.eye(len(gaps), dtype=bool), 0.0)

    @property
    def rmsr(self) -> float:
        """The root mean square of the residual correlations."""
        residuals = self.residuals.to_numpy()
        return float(np.sqrt(np.nanmean(residuals[pair_indices(len(residuals))] ** 2)))

    @property
    def kmo(self) -> float:
        """The Kaiser-Meyer-Olkin measure of sampling adequacy."""
        return kaiser_meyer_olkin(self.correlation)[1]

    @property
    def kmo_items(self) -> pd.Series:
        """The same measure for each item."""
        return pd.Series(
            kaiser_meyer_olkin(self.correlation)[0], self.correlation.items, name="kmo"
        )

    @property
    def bartlett(self) -> pd.Series:
        """Bartlett's test of sphericity. It assumes Pearson correlations, so it is liberal."""
        return bartletts_test(self.correlation)

    @property
    def loading_intervals(self) -> pd.DataFrame | None:
        """One row a loading, with its standard error and 95% interval; needs intervals=True."""
        if self._replicates is None:
            return None
        table = self.loadings.stack().rename_axis(["item", "factor"]).reset_index(name="loading")
        se = _spread(self._replicates[0].reshape(-1, len(table)))
        reach = critical_value(estimates_of(self.correlation).n_clusters) * se
        lower, upper = table["loading"] - reach, table["loading"] + reach
        return table.assign(se=se, ci_lower=lower, ci_upper=upper)

    @property
    def phi_intervals(self) -> pd.DataFrame | None:
        """One row a pair of factors, likewise."""
        if self._replicates is None:
            return None
        (first, second), names = pair_indices(self.n_factors), np.array(self._factors, dtype=object)
        phi, se = self._rotated.phi[first, second], _spread(self._replicates[1][:, first, second])
        lower, upper = fisher_interval(phi, se, estimates_of(self.correlation).n_clusters)
        table = {"x": names[first], "y": names[second], "phi": phi, "se": se}
        return pd.DataFrame({**table, "ci_lower": lower, "ci_upper": upper})

    @property
    def fit_measures(self) -> pd.Series:
        """The WLSMV test and fit indices of this many common factors, as `sem` names them."""
        return self._tests.measures(self.n_factors)

    def fit_table(self, max_factors: int | None = None) -> pd.DataFrame:
        """The same for 1 to `max_factors` factors; by default one more, or any criterion's."""
        most = most_compared(self)
        most = most if max_factors is None else whole_number("max_factors", max_factors, 1)
        table = pd.DataFrame({k: self._tests.measures(k)[_COMPARED] for k in range(most, 0, -1)}).T[
            ::-1
        ]
        return table.astype({"df": int, "proper": bool}).rename_axis("n_factors")

    def _general(self) -> tuple[pd.DataFrame, list[str]]:
        if self.n_factors < 2:
            raise OptionError(
                "One factor has no general one above it.", "For omega, use sf.reliability."
            )
        if self.method == "principal":
            raise OptionError(
                "A general factor needs common factors.", "Leave out `method='principal'`."
            )
        if self.rotation == "bifactor":
            return self.loadings, []
        if self.rotation in _ORTHOGONAL:
            raise OptionError(
                "A general factor needs factors that correlate.", "Use `rotation='oblimin'`."
            )
        loadings, doubts = schmid_leiman(self._rotated, self._factors, self.method)
        name = next(x for x in ("g", "g_", "g__") if x not in self._factors)
        return pd.DataFrame(loadings, self.correlation.items, [name, *self._factors]), doubts

    def schmid_leiman(self) -> pd.DataFrame:
        """Loadings on a general factor `g`, and on what it leaves of each of these factors."""
        if self.rotation == "bifactor":
            raise OptionError("These loadings already have a general factor, the first.")
        loadings, doubts = self._general()
        for doubt in doubts:
            warn(ModelWarning, doubt)
        return loadings

    def reliability(self, reverse: Sequence[str] = ()) -> pd.Series:
        """omega_total, omega_hierarchical and ecv, of a bifactor rotation or of `schmid_leiman`.

        The items in `reverse` are turned round before they are summed.
        """
        signs = keying(self.correlation.items, reverse, "analysis")
        loadings, doubts = self._general()
        for doubt in doubts + [GIVEN_COVARIATES] * bool(self.correlation.covariates):
            warn(ModelWarning, doubt)
        if against := against_the_general_factor(loadings.mul(signs, axis=0)):
            problem = (
                f"These items run against the general factor: {listing(against)}. Omega is that "
                "of a sum in which they cancel."
            )
            remedy = "Name them in `reverse=`, or if they are there, take them out."
            warn(ReverseKeyedWarning, problem, remedy)
        corr = estimates_of(self.correlation).matrix
        return coefficients(loadings.to_numpy(), self.communalities.to_numpy(), corr, signs)

    def scores(
        self,
        data: FuzzyData | pd.DataFrame | None = None,
        se: bool = False,
        keep: Sequence[str] = (),
    ) -> pd.DataFrame:
        """Each respondent's most probable factors. The arguments are as for a result of `sem`."""
        estimates, phi = estimates_of(self.correlation), self._rotated.phi
        # As in the extraction, no item is let be all common.
        excess = np.maximum(self.communalities.to_numpy() / (1 - LEAST_UNIQUENESS), 1)
        loadings = self._rotated.loadings / np.sqrt(excess)[:, None]
        effects = np.vstack([loadings, np.eye(len(phi))])
        joint = effects @ phi @ effects.T
        joint[range(len(loadings)), range(len(loadings))] = 1.0
        sd, slopes = np.r_[item_sd(estimates), np.ones(len(phi))], item_slopes(estimates)
        slopes = np.pad(slopes, [(0, len(phi)), (0, 0)])
        scorer = Scorer(
            estimates, joint * np.outer(sd, sd), slopes, np.zeros(len(phi)), estimates.centre
        )
        return factor_scores([scorer], self._factors, data, se, keep)

    def scales(self, cutoff: float = 0.3) -> dict[str, list[str]]:
        """For each factor, the items that load most on it and reach `cutoff`, strongest first."""
        sizes, cutoff = self.loadings.abs(), _checked_cutoff(cutoff)
        general = self._factors[:1] * (self.rotation == "bifactor")
        rest = sizes.drop(columns=general)
        is_home = rest.columns.to_numpy() == rest.idxmax(axis=1).to_numpy()[:, None]
        placed = pd.concat([sizes[general], rest.where(is_home)], axis=1)
        return {
            factor: list(own[own >= cutoff].sort_values(ascending=False, kind="stable").index)
            for factor, own in placed.items()
        }

    def to_model(self, cutoff: float = 0.3, cross_loadings: bool = False) -> str:
        """lavaan text of the matching CFA, with each factor's strongest item as its marker.

        Each item goes to the factor it loads most on, or with `cross_loadings` to every factor
        on which it reaches `cutoff`. After an orthogonal rotation the factors stay uncorrelated.
        """
        if not 0 <= _checked_cutoff(cutoff) <= 1:
            raise OptionError(f"cutoff must lie between 0 and 1, not {cutoff}.")
        cross_loadings = flag("cross_loadings", cross_loadings)
        uncorrelated = self.rotation in _ORTHOGONAL
        return model_text(self.loadings, self.scales(cutoff), cutoff, cross_loadings, uncorrelated)

    def summary(self, cutoff: float = 0.3) -> Summary:
        """The solution as text, with loadings under `cutoff` left blank."""
        from semfuzzy.report.text.factors import efa_summary

        return efa_summary(self, _checked_cutoff(cutoff))

    def plot(self, ax: Axes | None = None) -> Figure:
        """A heat map of the loadings. For the scree plot, use `parallel.plot()`."""
        from semfuzzy.report.plots.results import loadings_plot

        return loadings_plot(self, ax)

    def _repr_html_(self) -> str:
        from semfuzzy.report.documents.notebook import efa_html

        return efa_html(self)

    def __repr__(self) -> str:
        return f"<EfaResult: {self.n_factors} factors of {len(self.correlation.items)} items>"


def most_compared(result: EfaResult) -> int:
    """The most factors in a table of fit."""
    wanted = [result.n_factors + 1, *(result.parallel.criteria if result.parallel else ())]
    return int(min(max(wanted), max(most_factors(len(result.correlation.items)), 1)))


def general_of(result: EfaResult) -> tuple[pd.DataFrame, list[str]]:
    """Loadings with a general factor first, and what is doubtful about it."""
    return result._general()


def tests_of(result: EfaResult) -> FitTests:
    return result._tests


def _spread(replicates: Floats) -> Floats:
    return (
        replicates.std(axis=0, ddof=1)
        if len(replicates) > 1
        else np.full(replicates.shape[1], np.nan)
    )


def _checked_cutoff(cutoff: object) -> float:
    if not isinstance(cutoff, Real):
        raise OptionError(f"cutoff must be a number, such as 0.3, not {cutoff!r}.")
    return float(cutoff)
