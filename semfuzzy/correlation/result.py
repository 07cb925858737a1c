"""`LatentCorrelation`: the matrix and its covariance, which is all that models see."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from semfuzzy import errors
from semfuzzy.arrays import Floats, pair_indices, square_from_pairs
from semfuzzy.correlation import saving
from semfuzzy.correlation.given import pair_labels, record_from_matrix
from semfuzzy.correlation.kernels import codes
from semfuzzy.correlation.record import (
    STATUS_NAMES,
    Record,
    thresholds_from_shares,
)
from semfuzzy.correlation.requirements import require_estimates
from semfuzzy.correlation.smoothing import (
    POSITIVE_DEFINITE_FROM,
    nearest_correlation,
    smallest_eigenvalue,
)
from semfuzzy.errors import listing, suggestion, warn
from semfuzzy.files import PathLike
from semfuzzy.parallel import one_blas_thread

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from semfuzzy.report.text import Summary

Z_95 = float(ndtri(0.975))


def fisher_interval(rho: Floats, se: Floats) -> tuple[Floats, Floats]:
    """95% limits for correlations, made on Fisher's z scale."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z, half_width = np.arctanh(rho), Z_95 * se / (1 - rho**2)
        return np.tanh(z - half_width), np.tanh(z + half_width)


class LatentCorrelation:
    """Latent correlations with their covariance. Get one from `sf.polychoric`.

    It is read-only: each table is a fresh copy.
    """

    def __init__(self, record: Record) -> None:
        self._record = record

    @classmethod
    def from_matrix(
        cls, corr: pd.DataFrame | ArrayLike, n_obs: int, acov: ArrayLike | None = None
    ) -> LatentCorrelation:
        """Wrap a matrix from elsewhere.

        `acov` is the covariance of the estimates (lavaan's Gamma divided by n), over the pairs
        (1,2), (1,3), ..., (2,3), ... An array's items are named x1, x2, ...
        """
        return cls(record_from_matrix(corr, n_obs, acov))

    @classmethod
    def load(cls, path: PathLike) -> LatentCorrelation:
        """Open a file written by `save`."""
        return cls(saving.load(path))

    def save(self, path: PathLike) -> None:
        """Write everything that a later `sem` or `efa` needs to one file."""
        saving.save(self._record, path)

    @property
    def items(self) -> list[str]:
        """The items' names, in order."""
        return list(self._record.names)

    @property
    def n_obs(self) -> int:
        """The number of respondents who answered any of the items."""
        return self._record.n_obs

    @property
    def method(self) -> str | None:
        """The estimator; None for a matrix from elsewhere."""
        return self._record.method

    @property
    def acov_method(self) -> str | None:
        """How the covariance was found: jackknife, bootstrap, muthen, given, or None."""
        return self._record.acov_method

    @property
    def seed(self) -> int | None:
        """The seed that `polychoric` was given."""
        return self._record.seed

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings given on the way to this result."""
        return self._record.warnings

    @property
    def corr(self) -> pd.DataFrame:
        """The matrix, item by item. A correlation that cannot be estimated is NaN."""
        return pd.DataFrame(self._record.matrix, self.items, self.items)

    @property
    def se(self) -> pd.DataFrame:
        """Standard errors, item by item; NaN where there is none."""
        return pd.DataFrame(
            square_from_pairs(self._record.se, len(self.items), 0.0), self.items, self.items
        )

    @property
    def acov(self) -> pd.DataFrame | None:
        """The covariance of the estimates, pair by pair; lavaan's Gamma is n_obs times it."""
        if (covariance := self._record.pair_covariance) is None:
            return None
        square, absent = covariance.square(), np.isnan(self._record.se)
        square[absent] = square[:, absent] = np.nan
        labels = pair_labels(self.items)
        return pd.DataFrame(square, labels, labels, copy=False)

    @property
    def pairs(self) -> pd.DataFrame:
        """One row a pair: the estimate, its 95% interval on Fisher's z scale, and diagnostics."""
        pairs, names = self._record.pairs, np.array(self.items, dtype=object)
        first, second = pair_indices(len(names))
        lower, upper = fisher_interval(pairs.rho, self._record.se)
        lower[(pairs.status == codes.OPEN_BELOW) & ~np.isnan(lower)] = -1.0
        upper[(pairs.status == codes.OPEN_ABOVE) & ~np.isnan(upper)] = 1.0
        table = {
            "x": names[first],
            "y": names[second],
            "rho": self._record.rho,
            "se": self._record.se,
            "ci_lower": lower,
            "ci_upper": upper,
            "n": pairs.n,
            "converged": np.isin(pairs.status, codes.SETTLED),
            "status": np.array(STATUS_NAMES, dtype=object)[pairs.status],
            "iterations": pairs.iterations,
            "empty_categories": pairs.empty_categories,
            "failed_resamples": pairs.failed_resamples,
        }
        if self._record.smoothed_rho is not None:
            table["rho_unsmoothed"] = pairs.rho
        if self._record.boxes_rho is not None:
            table["rho_as_ticked"] = self._record.boxes_rho
        return pd.DataFrame(table)

    @property
    def thresholds(self) -> pd.DataFrame:
        """Item by threshold. Fuzzy EM estimates them in each pair; these are their average.

        A crisp item's come from its own margin. `fuzzy_table(...).fit()` gives one pair's.
        Of interleaved categories they are the first set's, and the columns' name says so.
        """
        items = self._record.items
        if items is None:
            return pd.DataFrame(index=self.items)
        table = np.full((len(self.items), items.shares.shape[1] - 1), np.nan)
        for row, shares, item in zip(table, items.shares, items.degrees, strict=True):
            row[: item.n_categories - 1] = thresholds_from_shares(shares[: item.n_categories])
        interleaved = any(item.shifted for item in items.degrees)
        caption = "first of two interleaved sets" if interleaved else None
        columns = pd.Index([f"t{k + 1}" for k in range(table.shape[1])], name=caption)
        return pd.DataFrame(table, self.items, columns)

    def describe(self) -> pd.DataFrame:
        """One row an item: its kind, categories, answers, and the share of them unplaced."""
        items = self._record.items
        if items is None:
            return pd.DataFrame(index=self.items)
        described = {
            "kind": items.kinds,
            "categories": [item.n_categories for item in items.degrees],
            "coding": ["crisp" if item.is_crisp else "fuzzy" for item in items.degrees],
            "answered": [int(item.answered.sum()) for item in items.degrees],
            "unplaced": [item.unplaced_share for item in items.degrees],
            "interleaved": [item.shifted is not None for item in items.degrees],
        }
        return pd.DataFrame(described, pd.Index(self.items, name="item"))

    def select(self, items: Sequence[str]) -> LatentCorrelation:
        """The same estimates, for these items only and in this order."""
        record, names = self._record, [items] if isinstance(items, str) else list(items)
        for name in names:
            if name not in record.names:
                raise errors.DataError(
                    f"There is no item '{name}'. {suggestion(str(name), record.names)}"
                )
        if len(set(names)) < max(len(names), 2):
            raise errors.OptionError(f"Choose two or more items, once each, not {listing(names)}.")
        if names == self.items:
            return self
        return LatentCorrelation(record.select([record.names.index(name) for name in names]))

    @one_blas_thread()
    def smoothed(self) -> LatentCorrelation:
        """The nearest positive definite matrix (Higham), with a warning of the largest change.

        A positive definite result is returned as it is. Standard errors and intervals stay
        those of the estimates.
        """
        require_estimates(self._record, "Smoothing")
        smallest = smallest_eigenvalue(self._record.matrix)
        if smallest > POSITIVE_DEFINITE_FROM:
            return self
        rho = nearest_correlation(self._record.matrix)[pair_indices(len(self.items))]
        worst = int(np.argmax(np.abs(rho - self._record.rho)))
        problem = "singular" if smallest > -1e-7 else "not positive definite"
        message = warn(
            errors.SmoothingWarning,
            f"The matrix is {problem} (smallest eigenvalue {smallest:.3f}), so it was smoothed. "
            f"The largest change is {abs(rho[worst] - self._record.rho[worst]):.3f}, in "
            f"{pair_labels(self.items, ' ~~ ')[worst]}. The smoothed matrix is nearly singular, so "
            "likelihood tests on it mean nothing.",
        )
        record = replace(self._record, smoothed_rho=rho, warnings=(*self.warnings, message))
        return LatentCorrelation(record)

    def summary(self) -> Summary:
        """The items, the matrix, the intervals and any warnings, as text."""
        from semfuzzy.report.summaries import correlation_summary

        return correlation_summary(self)

    def plot(self) -> Figure:
        """A heat map of the matrix."""
        from semfuzzy.report.plots import correlation_plot

        return correlation_plot(self)

    def __repr__(self) -> str:
        return f"<LatentCorrelation: {len(self.items)} items, {self.n_obs} respondents>"


def record_of(cor: LatentCorrelation) -> Record:
    """What later stages know of a result."""
    return cor._record


def records_of(cor: LatentCorrelation) -> tuple[Record, ...]:
    return (cor._record,)
