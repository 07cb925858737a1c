"""`LatentCorrelation`: the matrix and its covariance, which is all that models see."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from semfuzzy import errors
from semfuzzy.arrays import pair_indices
from semfuzzy.data.analysed.levels import place_of
from semfuzzy.data.recipe import Label, Variable
from semfuzzy.errors import listing, names_in, suggestion, warn
from semfuzzy.files import PathLike
from semfuzzy.moments import tables
from semfuzzy.moments.checks import require_estimates, require_sample_size
from semfuzzy.moments.from_matrix import estimates_from_matrix, pair_labels
from semfuzzy.moments.group_estimates import GroupEstimates
from semfuzzy.moments.nearest_pd import (
    POSITIVE_DEFINITE_FROM,
    nearest_correlation,
    smallest_eigenvalue,
)
from semfuzzy.moments.saved import saving
from semfuzzy.parallel import one_blas_thread
from semfuzzy.reading.meaning.naming import expanded

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from semfuzzy.report.text.layout import Summary


class _NoSuchGroup(errors.OptionError, KeyError):
    __str__ = BaseException.__str__


class _Groups(dict[Label, "LatentCorrelation"]):
    """A group is also found by its label as text, or by the code behind its label."""

    variable: Variable

    def __missing__(self, label: Label) -> LatentCorrelation:
        if not self or (place := place_of(label, self.variable)) is None:
            known = listing(self) or "none"
            raise _NoSuchGroup(f"There is no group {label!r}.", f"The groups are: {known}.")
        return self[self.variable.levels[place]]


class LatentCorrelation:
    """Latent correlations with their covariance. Get one from `sf.polychoric`.

    It is read-only: each table is a fresh copy. With groups, a table's rows are indexed by group
    first, and `pairs` and `statistics` have a column `group`.

    Attributes:
        corr, se: The correlations and their standard errors, item by item.
        pairs: One row a pair, with its interval and diagnostics.
        thresholds: Each item's thresholds.
        acov: The covariance of the estimated correlations.
        statistics: All that a model is fitted to, in lavaan's notation.
        items, covariates, n_obs: What was analysed.
        groups: Each group's own result, by its label.
        method, acov_method, seed: How it was estimated.
        warnings: The warnings that were given on the way.

    Examples:
        >>> cor = sf.polychoric(sf.read("examples/wellbeing.csv"))
        >>> print(cor.corr.iloc[:2, :2].round(2))
                calm  rested
        calm    1.00    0.57
        rested  0.57    1.00
    """

    def __init__(self, *all_estimates: GroupEstimates) -> None:
        self._all_estimates, self._first = all_estimates, all_estimates[0]

    def _table(
        self, view: Callable[[GroupEstimates], pd.DataFrame], long: bool = False
    ) -> pd.DataFrame:
        if len(self._all_estimates) == 1:
            return view(self._first)
        labels = pd.Index([estimates.label for estimates in self._all_estimates], dtype=object)
        stacked = pd.concat(map(view, self._all_estimates), keys=labels, names=["group"])
        return stacked.reset_index(0).reset_index(drop=True) if long else stacked

    @classmethod
    def from_matrix(
        cls, corr: pd.DataFrame | ArrayLike, n_obs: int, acov: ArrayLike | None = None
    ) -> LatentCorrelation:
        """Wrap a correlation matrix that was estimated elsewhere.

        Args:
            corr: The matrix. An array's items are named x1, x2, and so on.
            n_obs: The number of respondents behind it.
            acov: The covariance of the estimates (lavaan's Gamma divided by n), over the pairs
                (1,2), (1,3), ..., (2,3), ... Robust tests and standard errors need it.

        Returns:
            A `LatentCorrelation` without thresholds.

        Examples:
            >>> sf.LatentCorrelation.from_matrix([[1, 0.4], [0.4, 1]], n_obs=200)
            <LatentCorrelation: 2 items, 200 respondents>
        """
        return cls(estimates_from_matrix(corr, n_obs, acov))

    @classmethod
    def load(cls, path: PathLike) -> LatentCorrelation:
        """Open a file written by `save`.

        Args:
            path: The file, from this or any earlier release.

        Returns:
            The `LatentCorrelation` that was saved.
        """
        return cls(*saving.load(path))

    def save(self, path: PathLike) -> None:
        """Write everything that a later `sem` or `efa` needs to one file.

        Args:
            path: Where to write it, by custom with the ending .sfz.
        """
        require_sample_size(self._first)
        saving.save(self._all_estimates, path)

    @property
    def items(self) -> list[str]:
        """The items' names, in order."""
        return list(self._first.names)

    @property
    def n_obs(self) -> int:
        """The number of respondents who answered any of the items."""
        return sum(estimates.n_obs for estimates in self._all_estimates)

    @property
    def method(self) -> str | None:
        """The estimator; None for a matrix from elsewhere."""
        return self._first.method

    @property
    def acov_method(self) -> str | None:
        """How the covariance was found: jackknife, bootstrap, muthen, given, or None."""
        return self._first.acov_method

    @property
    def seed(self) -> int | None:
        """The seed that `polychoric` was given."""
        return self._first.seed

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings given on the way to this result."""
        return tuple(dict.fromkeys(text for x in self._all_estimates for text in x.warnings))

    @property
    def covariates(self) -> list[str]:
        """What was conditioned on, with a nominal variable as its dummies."""
        return list(self._first.recipe.covariate_names)

    @property
    def groups(self) -> dict[Label, LatentCorrelation]:
        """Each group's own result, in the order that the rows meet them; empty without groups."""
        groups, variable = _Groups(), self._first.recipe.group
        if variable is not None and len(self._all_estimates) > 1:
            results = map(LatentCorrelation, self._all_estimates)
            groups.update(zip(variable.levels, results, strict=True))
            groups.variable = variable
        return groups

    @property
    def corr(self) -> pd.DataFrame:
        """The matrix, item by item. A correlation that cannot be estimated is NaN."""
        return self._table(tables.corr)

    @property
    def se(self) -> pd.DataFrame:
        """Standard errors, item by item; NaN where there is none."""
        return self._table(tables.se)

    @property
    def acov(self) -> pd.DataFrame | None:
        """The covariance of the estimates, pair by pair; lavaan's Gamma is n_obs times it."""
        return self._first.covariance and self._table(tables.acov)

    @property
    def pairs(self) -> pd.DataFrame:
        """One row a pair: the estimate, its 95% interval on Fisher's z scale, and diagnostics."""
        return self._table(tables.pairs, long=True)

    @property
    def thresholds(self) -> pd.DataFrame:
        """Item by threshold. Fuzzy EM estimates them in each pair; these are their average.

        A crisp item's come from its own margin. `fuzzy_table(...).fit()` gives one pair's.
        Of interleaved categories they are the first set's, and the columns' name says so.
        """
        return self._table(tables.thresholds)

    @property
    def statistics(self) -> pd.DataFrame:
        """All that a model is fitted to, given any covariates, in lavaan's notation."""
        return self._table(tables.statistics, long=True)

    def describe(self) -> pd.DataFrame:
        """Describe how each item was coded.

        Returns:
            One row an item: its kind, categories, answers, and the proportion of them unplaced.
        """
        return self._table(tables.described)

    def select(self, items: Sequence[str]) -> LatentCorrelation:
        """The same estimates, for these items only and in this order.

        Args:
            items: The names of two or more items.

        Returns:
            A `LatentCorrelation` of those items. Nothing is estimated again.

        Examples:
            >>> cor = sf.polychoric(sf.read("examples/wellbeing.csv"))
            >>> cor.select(["tense", "calm"]).items
            ['tense', 'calm']
        """
        names = expanded(names_in("items", items), self.items)
        return with_questions(self, names)._select(names)

    def _select(self, names: list[str]) -> LatentCorrelation:
        known = self.items
        for name in names:
            if name not in known:
                remedy = suggestion(str(name), known)
                raise errors.DataError(f"There is no item '{name}'.", remedy, [name])
        if len(set(names)) < max(len(names), 1 if self.covariates else 2):
            raise errors.OptionError(f"Choose two or more items, once each, not {listing(names)}.")
        if names == known:
            return self
        chosen = [known.index(name) for name in names]
        return LatentCorrelation(*(estimates.select(chosen) for estimates in self._all_estimates))

    @one_blas_thread()
    def smoothed(self) -> LatentCorrelation:
        """The nearest positive definite matrix (Higham), with a warning of the largest change.

        A positive definite result is returned as it is. Standard errors and intervals stay
        those of the estimates.

        Returns:
            A `LatentCorrelation` whose matrix is positive definite.
        """
        estimates = estimates_of(self)
        require_estimates(estimates, "Smoothing")
        smallest = smallest_eigenvalue(estimates.matrix)
        if smallest > POSITIVE_DEFINITE_FROM:
            return self
        rho = nearest_correlation(estimates.matrix)[pair_indices(len(self.items))]
        worst = int(np.argmax(np.abs(rho - estimates.rho)))
        pair = pair_labels(self.items, " ~~ ")[worst]
        problem = "singular" if smallest > -1e-7 else "not positive definite"
        message = warn(
            errors.SmoothingWarning,
            f"The matrix is {problem} (smallest eigenvalue {smallest:.3f}), so it was smoothed. "
            f"The largest change is {abs(rho[worst] - estimates.rho[worst]):.3f}, in {pair}.",
            "The smoothed matrix is nearly singular, so likelihood-based tests on it are not "
            "valid.",
            [pair],
        )
        estimates = replace(estimates, smoothed_rho=rho, warnings=(*self.warnings, message))
        return LatentCorrelation(estimates)

    def summary(self) -> Summary:
        """The items, the matrix, the intervals and any warnings, as text.

        Returns:
            A `Summary`, which prints as text.
        """
        from semfuzzy.report.text.correlations import correlation_summary

        return correlation_summary(self)

    def plot(self, ax: Axes | None = None) -> Figure:
        """A heat map of the matrix.

        Args:
            ax: The Matplotlib axes to draw on. By default, a new figure is made.

        Returns:
            The Matplotlib figure.
        """
        from semfuzzy.report.plots.results import correlation_plot

        return correlation_plot(self, ax)

    def _repr_html_(self) -> str:
        from semfuzzy.report.documents.notebook import correlation_html

        return correlation_html(self)

    def __repr__(self) -> str:
        groups = f" in {len(self._all_estimates)} groups" if self.groups else ""
        return f"<LatentCorrelation: {len(self.items)} items, {self.n_obs} respondents{groups}>"


def with_questions(cor: LatentCorrelation, names: Sequence[str]) -> LatentCorrelation:
    """The same, with any item that is named here by its whole question called that."""
    recipe, unknown = cor._first.recipe, set(names) - set(cor.items)
    items = [
        replace(x, name=x.coding.question) if x.coding.question in unknown else x
        for x in recipe.items
    ]
    if items == list(recipe.items):
        return cor
    renamed, recipe = tuple(x.name for x in items), replace(recipe, items=tuple(items))
    all_estimates = [replace(x, names=renamed, recipe=recipe) for x in cor._all_estimates]
    return LatentCorrelation(*all_estimates)


def estimates_of(cor: LatentCorrelation) -> GroupEstimates:
    """What later stages know of a result, for an analysis that has no groups."""
    if groups := cor.groups:
        raise errors.OptionError(
            f"This needs one matrix, and the correlations are in groups ({listing(groups)}).",
            f"Choose one, as in cor.groups[{next(iter(groups))!r}], or leave out `group=`.",
        )
    return cor._first


def estimates_by_group(cor: LatentCorrelation) -> tuple[GroupEstimates, ...]:
    return cor._all_estimates


def effective_n(cor: LatentCorrelation) -> float:
    return sum(estimates.n_effective for estimates in cor._all_estimates)
