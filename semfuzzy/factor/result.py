"""The result of an exploratory factor analysis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from semfuzzy.arrays import Floats, pair_indices, square_from_pairs
from semfuzzy.data.dataset import FuzzyData
from semfuzzy.errors import (
    ModelError,
    ModelWarning,
    OptionError,
    ReverseKeyedWarning,
    flag,
    listing,
    warn,
    whole_number,
)
from semfuzzy.factor.engine import LEAST_UNIQUENESS, Rotated
from semfuzzy.factor.general_factor import (
    CONDITIONAL_OMEGA,
    against_the_general_factor,
    coefficients,
    schmid_leiman,
)
from semfuzzy.factor.model_test import FitTests, bartletts_test, kaiser_meyer_olkin, most_factors
from semfuzzy.factor.number.parallel_analysis import ParallelAnalysis
from semfuzzy.factor.rotation import explained_variance
from semfuzzy.intervals import critical_value, fisher_interval
from semfuzzy.messages import Message
from semfuzzy.moments.result import LatentCorrelation, estimates_of
from semfuzzy.moments.sample_statistics import item_sd, item_slopes
from semfuzzy.structural.derived.factor_scores import Scorer, factor_scores
from semfuzzy.structural.derived.reliability import reversal_signs
from semfuzzy.structural.specification.tokens import quote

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
    """The result of an exploratory factor analysis. Get one from `sf.efa`.

    Factors are ordered by the variance they explain, and signed to load positively in sum. A
    general factor comes first, and a target's factors keep their order.

    Attributes:
        loadings, structure, phi: The pattern, the structure and the factors' correlations.
        loading_intervals, phi_intervals: Their 95% intervals, if `intervals=True` was given.
        communalities, uniquenesses, variance: The variance explained, by item and by factor.
        fit_measures, residuals, rmsr: How well the factors fit.
        kmo, kmo_items, bartlett: Whether the matrix is worth factoring.
        correlation: What was factored, after any smoothing.
        parallel: The parallel analysis that chose the number of factors, if one did.
        n_factors, method, rotation, seed: How the solution was found.
        warnings, notes: What was said on the way.

    Examples:
        >>> result = sf.efa(sf.read("examples/wellbeing.csv"), n_factors=2)
        >>> print(f"{result.phi.loc['F1', 'F2']:.2f}")
        0.43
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
        proportion = explained / len(self.correlation.items)
        table = {"variance": explained, "proportion": proportion, "cumulative": proportion.cumsum()}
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
        by_item, _ = kaiser_meyer_olkin(self.correlation)
        return pd.Series(by_item, self.correlation.items, name="kmo")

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
        """Compare the fit of 1 to `max_factors` factors, by WLSMV.

        Args:
            max_factors: By default, one more than were extracted, or the most that any criterion
                of the parallel analysis found.

        Returns:
            One row for each number of factors, with its test and fit indices. `proper` is False
            if the solution has a negative variance or did not converge.
        """
        most = most_compared(self)
        most = most if max_factors is None else whole_number("max_factors", max_factors, 1)
        largest_first = {k: self._tests.measures(k)[_COMPARED] for k in range(most, 0, -1)}
        table = pd.DataFrame(largest_first).T[::-1]
        return table.astype({"df": int, "proper": bool}).rename_axis("n_factors")

    def _general(self) -> tuple[pd.DataFrame, list[Message]]:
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
        """Loadings on a general factor `g`, and on what it leaves of each of these factors.

        Returns:
            A table of items by `g` and the factors, which are all uncorrelated.
        """
        if self.rotation == "bifactor":
            raise OptionError("These loadings already have a general factor, the first.")
        loadings, doubts = self._general()
        for doubt in doubts:
            warn(ModelWarning, doubt.problem, doubt.remedy, doubt.subjects)
        return loadings

    def reliability(self, reverse: Sequence[str] = ()) -> pd.Series:
        """How much of the items' sum is due to all the factors, and to a general one.

        The general factor is that of a bifactor rotation, or else that of `schmid_leiman`.

        Args:
            reverse: Items to turn round before they are summed.

        Returns:
            omega_total, omega_hierarchical, and ecv (the explained common variance).
        """
        signs = reversal_signs(self.correlation.items, reverse, "analysis")
        loadings, doubts = self._general()
        if self.correlation.covariates:
            doubts.append(CONDITIONAL_OMEGA)
        for doubt in doubts:
            warn(ModelWarning, doubt.problem, doubt.remedy, doubt.subjects)
        if against := against_the_general_factor(loadings.mul(signs, axis=0)):
            problem = (
                "These items load in the opposite direction to the rest on the general factor: "
                f"{listing(against)}. They cancel the others in the sum, which lowers omega."
            )
            remedy = "Add them to `reverse=`, or remove them from it if they are already there."
            warn(ReverseKeyedWarning, problem, remedy, against)
        corr = estimates_of(self.correlation).matrix
        return coefficients(loadings.to_numpy(), self.communalities.to_numpy(), corr, signs)

    def scores(
        self,
        data: FuzzyData | pd.DataFrame | None = None,
        se: bool = False,
        keep: Sequence[str] = (),
    ) -> pd.DataFrame:
        """Each respondent's most probable factors, given the answers.

        Args:
            data: Anyone's answers to these items; by default, those that were factored.
            se: Add a column of standard errors for each factor, such as `F1_se`.
            keep: Columns of the data to put first, such as an identifier.

        Returns:
            One row a respondent, and one column a factor.

        Examples:
            >>> result = sf.efa(sf.read("examples/wellbeing.csv"), n_factors=2)
            >>> list(result.scores(se=True))
            ['F1', 'F2', 'F1_se', 'F2_se']
        """
        estimates, phi = estimates_of(self.correlation), self._rotated.phi
        # As in the extraction, no item is let be all common.
        excess = np.maximum(self.communalities.to_numpy() / (1 - LEAST_UNIQUENESS), 1)
        loadings = self._rotated.loadings / np.sqrt(excess)[:, None]
        effects = np.vstack([loadings, np.eye(len(phi))])
        joint = effects @ phi @ effects.T
        joint[range(len(loadings)), range(len(loadings))] = 1.0
        sd, slopes = np.r_[item_sd(estimates), np.ones(len(phi))], item_slopes(estimates)
        slopes = np.pad(slopes, [(0, len(phi)), (0, 0)])
        joint *= np.outer(sd, sd)
        scorer = Scorer(estimates, joint, slopes, np.zeros(len(phi)), estimates.centre)
        return factor_scores([scorer], self._factors, data, se, keep)

    def scales(self, cutoff: float = 0.3) -> dict[str, list[str]]:
        """For each factor, the items that load most on it and reach `cutoff`, strongest first.

        Args:
            cutoff: The smallest absolute loading that counts.

        Returns:
            A dict of each factor's items.
        """
        sizes, cutoff = self.loadings.abs(), _checked_cutoff(cutoff)
        general = self._factors[:1] if self.rotation == "bifactor" else []
        rest = sizes.drop(columns=general)
        is_home = rest.columns.to_numpy() == rest.idxmax(axis=1).to_numpy()[:, None]
        placed = pd.concat([sizes[general], rest.where(is_home)], axis=1)
        return {
            factor: list(column[column >= cutoff].sort_values(ascending=False, kind="stable").index)
            for factor, column in placed.items()
        }

    def to_model(self, cutoff: float = 0.3, cross_loadings: bool = False) -> str:
        """Write the matching CFA, with each factor's strongest item as its marker.

        After an orthogonal rotation the factors stay uncorrelated.

        Args:
            cutoff: The smallest absolute loading that counts.
            cross_loadings: Put each item on every factor on which it reaches `cutoff`, and not
                only on the one that it loads most on.

        Returns:
            A model in lavaan's syntax, for `sf.sem`.

        Examples:
            >>> result = sf.efa(sf.read("examples/wellbeing.csv"), n_factors=2)
            >>> print(result.to_model())
            F1 =~ calm + rested + cheerful + tense
            F2 =~ heard + helped + trusted + included
        """
        if not 0 <= _checked_cutoff(cutoff) <= 1:
            raise OptionError(f"cutoff must lie between 0 and 1, not {cutoff}.")
        cross_loadings = flag("cross_loadings", cross_loadings)
        uncorrelated = self.rotation in _ORTHOGONAL
        return model_text(self.loadings, self.scales(cutoff), cutoff, cross_loadings, uncorrelated)

    def summary(self, cutoff: float = 0.3) -> Summary:
        """The solution as text.

        Args:
            cutoff: Loadings that are smaller than this are left blank.

        Returns:
            A `Summary`, which prints as text.
        """
        from semfuzzy.report.text.factors import efa_summary

        return efa_summary(self, _checked_cutoff(cutoff))

    def plot(self, ax: Axes | None = None) -> Figure:
        """A heat map of the loadings. For the scree plot, use `parallel.plot()`.

        Args:
            ax: The Matplotlib axes to draw on. By default, a new figure is made.

        Returns:
            The Matplotlib figure.
        """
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
    loadings, doubts = result._general()
    return loadings, list(doubts)


def tests_of(result: EfaResult) -> FitTests:
    return result._tests


def _spread(replicates: Floats) -> Floats:
    if len(replicates) < 2:
        return np.full(replicates.shape[1], np.nan)
    return np.asarray(replicates.std(axis=0, ddof=1))


def _checked_cutoff(cutoff: object) -> float:
    if not isinstance(cutoff, Real):
        raise OptionError(f"cutoff must be a number, such as 0.3, not {cutoff!r}.")
    return float(cutoff)


def model_text(
    loadings: pd.DataFrame,
    scales: Mapping[str, Sequence[str]],
    cutoff: float,
    cross_loadings: bool,
    uncorrelated: bool,
) -> str:
    if unusable := [item for item in loadings.index if "`" in item or not item.isprintable()]:
        raise ModelError(f"A model cannot name {listing(unusable)}.", "Rename them.", unusable)
    lines, factors, used = [], [], set()
    for factor, scale in scales.items():
        # A positive marker keeps the factor's direction.
        items = sorted(scale, key=lambda item: loadings.at[item, factor] < 0)
        if cross_loadings:
            salient = loadings.index[loadings[factor].abs() >= cutoff]
            items += [item for item in salient if item not in scale]
        if len(items) > 1:
            lines.append(f"{quote(factor)} =~ " + " + ".join(map(quote, items)))
            factors.append(factor)
            used.update(items)
    if not lines:
        raise ModelError(f"No factor has two loadings of {cutoff} or more.", "Lower the cutoff.")
    if uncorrelated:
        for number, factor in enumerate(factors[:-1], 1):
            zeros = " + ".join(f"0*{quote(x)}" for x in factors[number:])
            lines.append(f"{quote(factor)} ~~ {zeros}")
    if left_out := [x for x in (*scales, *loadings.index) if x not in used and x not in factors]:
        reason = f"Left out, with too few loadings of {cutoff} or more"
        remedy = "Lower the cutoff to keep them."
        warn(ModelWarning, f"{reason}: {listing(left_out)}.", remedy, left_out)
        lines.append(f"# {reason}: {', '.join(left_out)}")
    return "\n".join(lines)
