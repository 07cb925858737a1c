"""Ordinal alpha and omega of a scale, and Cronbach's alpha of the answers themselves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from semfuzzy.answers.descriptives import coordinates, corners_of
from semfuzzy.arrays import Floats, pair_indices
from semfuzzy.correlation.polychoric import AnswersOrMatrix, as_correlation
from semfuzzy.data.options import Options
from semfuzzy.errors import ModelWarning, ReverseKeyedWarning, listing, warn
from semfuzzy.factor.completion import completed
from semfuzzy.factor.efa import checked_loadings
from semfuzzy.factor.engine import LEAST_UNIQUENESS
from semfuzzy.intervals import reliability_interval
from semfuzzy.keywords import UngroupedKeywords, documents
from semfuzzy.moments.group_estimates import GroupEstimates
from semfuzzy.moments.marginal import whole_sample
from semfuzzy.moments.result import LatentCorrelation, estimates_of
from semfuzzy.parallel import one_blas_thread
from semfuzzy.structural.derived.reliability import reversal_signs

if TYPE_CHECKING:
    from semfuzzy.report.text.layout import Summary


@dataclass(frozen=True, eq=False, repr=False)
class Reliability:
    """The reliability of one scale. Get it from `sf.reliability`.

    Attributes:
        alpha, omega: The ordinal coefficients.
        coefficients: The same, with standard errors and 95% intervals.
        alpha_observed: Cronbach's alpha of the answers themselves.
        observed: The same, with the columns of `coefficients`.
        items: One row an item: its loading, its correlation with the rest, alpha without it, and
            whether it was reversed.
        looks_reversed: The items that run against the rest.
        correlation: The items' latent correlations.
        warnings: The warnings that were given on the way.

    Examples:
        >>> data = sf.read("examples/wellbeing.csv")
        >>> scale = sf.reliability(data, ["heard", "helped", "trusted", "included"])
        >>> print(scale.coefficients[["est", "se"]].round(2))
                est    se
        alpha  0.78  0.02
        omega  0.78  0.02
    """

    coefficients: pd.DataFrame
    items: pd.DataFrame
    looks_reversed: tuple[str, ...]
    correlation: LatentCorrelation
    warnings: tuple[str, ...]
    observed: pd.Series = field(default_factory=pd.Series)

    @property
    def alpha_observed(self) -> float:
        """Cronbach's alpha of the answers themselves; NaN from a matrix or a saved result."""
        return float(self.observed["est"])

    @property
    def alpha(self) -> float:
        """Ordinal alpha: Cronbach's formula on the latent correlations."""
        return float(self.coefficients.at["alpha", "est"])

    @property
    def omega(self) -> float:
        """Ordinal omega total, from a one-factor minres solution; NaN for two items."""
        return float(self.coefficients.at["omega", "est"])

    @property
    def alpha_if_dropped(self) -> pd.Series:
        """Alpha without each item."""
        return self.items["alpha_if_dropped"]

    def summary(self) -> Summary:
        """The coefficients and the item table, as text.

        Returns:
            A `Summary`, which prints as text.
        """
        from semfuzzy.report.text.factors import reliability_summary

        return reliability_summary(self)

    def _repr_html_(self) -> str:
        from semfuzzy.report.documents.notebook import reliability_html

        return reliability_html(self)

    def __repr__(self) -> str:
        return f"<Reliability: alpha {self.alpha:.3f}, omega {self.omega:.3f}>"


@documents(UngroupedKeywords)
@one_blas_thread()
def reliability(
    data: AnswersOrMatrix,
    items: Sequence[str] | None = None,
    reverse: Sequence[str] = (),
    **options: Unpack[UngroupedKeywords],
) -> Reliability:
    """The reliability of the sum of the items' latent responses.

    Args:
        data: A `LatentCorrelation`, or answers, which go through `polychoric` with `options`.
        items: The scale's items; by default all.
        reverse: Items to turn round first. None is turned unless it is named here.
        {options}

    Returns:
        A `Reliability`, with ordinal alpha and omega.

    Examples:
        >>> data = sf.read("examples/wellbeing.csv")
        >>> scale = sf.reliability(data, ["heard", "helped", "trusted", "included"])
        >>> print(f"{scale.alpha:.2f} {scale.omega:.2f}")
        0.78 0.78
    """
    checked = Options.of(options)
    source = as_correlation(data, items, checked)
    cor = completed(LatentCorrelation(whole_sample(estimates_of(source))), 1, "Reliability")
    size, signs = len(cor.items), reversal_signs(cor.items, reverse, "scale")
    pair_signs = np.outer(signs, signs)
    corr = estimates_of(cor).matrix * pair_signs
    total = corr.sum()
    alpha, omega = _alpha(total, size), np.nan
    gradients = np.full((size * (size - 1) // 2, 2), np.nan)
    with np.errstate(all="ignore"):
        gradients[:, 0] = 2 * size**2 / ((size - 1) * total**2)

    loadings: Floats = np.full(size, np.nan)
    warnings: list[str] = []
    if size > 2 and np.abs(corr - np.eye(size)).max() > 1e-3:
        cor = cor.smoothed()
        smoothed = estimates_of(cor).matrix * pair_signs
        column, warnings = checked_loadings(smoothed, cor.items, 1, "minres")
        loadings = column[:, 0] * (-1 if column.sum() < 0 else 1)
        omega, gradients[:, 1] = _omega(smoothed, loadings)

    against = loadings < 0 if size > 2 else np.array([False, corr[0, 1] < 0])
    looks_reversed = tuple(name for name, flag in zip(cor.items, against, strict=True) if flag)
    if looks_reversed:
        problem = (
            "These items correlate negatively with the rest, and look reverse-keyed: "
            f"{listing(looks_reversed)}. This makes alpha and omega too low."
        )
        remedy = "Add them to `reverse=`, or remove them from it if they are already there."
        warnings.append(warn(ReverseKeyedWarning, problem, remedy, looks_reversed))

    if checked.roles.covariates:
        message = "Reliability describes the whole sample, so `covariates=` does not adjust it."
        warnings.append(warn(ModelWarning, message))
    with_others = corr.sum(axis=0) - 1
    rest = total - 2 * with_others - 1
    with np.errstate(all="ignore"):
        by_item = {
            "item_rest": with_others / np.sqrt(rest),
            "alpha_if_dropped": _alpha(rest, size - 1),
        }
    table = pd.DataFrame({"loading": loadings, **by_item, "reversed": signs < 0}, cor.items)
    gradients *= pair_signs[pair_indices(size)][:, None]
    coefficients = _with_intervals(np.array([alpha, omega]), gradients, cor)
    reported = source if source.covariates else cor
    messages, observed = (*cor.warnings, *warnings), observed_alpha(estimates_of(source), signs)
    return Reliability(coefficients, table, looks_reversed, reported, messages, observed)


def every_coefficient(scale: Reliability) -> pd.DataFrame:
    observed = scale.observed.to_frame().T
    return pd.concat([scale.coefficients, observed[observed["est"].notna()]])


def _alpha(total: Any, size: int) -> Any:
    """From the sum of all entries of the correlation matrix."""
    if size < 2:
        return np.nan
    return size / (size - 1) * (1 - size / np.where(total > 0, total, np.nan))


def _omega(corr: Floats, loadings: Floats) -> tuple[float, Floats]:
    """1 - Σ uniquenesses / Σ corr, and its gradient by the correlations.

    The loadings solve (R - Ψ - λλᵀ) λ = 0, and implicit differentiation gives their response.
    """
    squares, total = loadings**2, corr.sum()
    unique = len(corr) - squares.sum()
    at_floor = squares > 1 - LEAST_UNIQUENESS
    residuals = corr - np.outer(loadings, loadings)
    np.fill_diagonal(residuals, np.where(at_floor, 1 - LEAST_UNIQUENESS - squares, 0.0))
    diagonal = np.diag(squares.sum() - np.where(at_floor, 0.0, 2 * squares))
    response = np.linalg.lstsq(diagonal + np.outer(loadings, loadings) - residuals, 2 * loadings)[0]
    first, second = pair_indices(len(corr))
    gained = response[first] * loadings[second] + response[second] * loadings[first]
    return float(1 - unique / total), gained / total + 2 * unique / total**2


def _with_intervals(values: Floats, gradients: Floats, cor: LatentCorrelation) -> pd.DataFrame:
    """By the delta method."""
    estimates, se = estimates_of(cor), np.full(2, np.nan)
    if (covariance := estimates.pair_covariance) is not None and not estimates.lacks_se.any():
        with np.errstate(all="ignore"):
            se = np.sqrt((gradients * covariance.times(gradients)).sum(axis=0))
    lower, upper = reliability_interval(values, se, estimates.n_clusters)
    table = {"est": values, "se": se, "ci_lower": lower, "ci_upper": upper}
    return pd.DataFrame(table, ["alpha", "omega"])


def observed_alpha(estimates: GroupEstimates, signs: Floats) -> pd.Series:
    """With pairwise covariances, as in psych, and an interval that assumes no distribution."""
    alpha = se = np.nan
    if (source_data := estimates.source_data) is not None:
        items = [source_data.responses.variable(x.name) for x in estimates.recipe.items]
        points = [
            coordinates(corners_of(item)[source_data.rows], sign * item.coding.sign)
            for item, sign in zip(items, signs, strict=True)
        ]
        for answers, coded in zip(points, estimates.degrees, strict=True):
            answers[~coded.answered] = np.nan
        with np.errstate(all="ignore"):
            alpha, influence = _frechet_alpha(np.stack(points, axis=1), estimates.weights)
        if estimates.clusters is not None:
            influence = np.bincount(estimates.clusters, influence).astype(float)
        count = estimates.n_clusters or len(influence)
        se = float(np.sqrt(influence @ influence * count / max(count - 1, 1)))
    lower, upper = reliability_interval(np.array([alpha]), np.array([se]), estimates.n_clusters)
    ci = {"ci_lower": lower[0], "ci_upper": upper[0]}
    return pd.Series({"est": alpha, "se": se} | ci, name="alpha_observed")


def _frechet_alpha(points: Floats, weights: Floats | None) -> tuple[float, Floats]:
    """From coordinates (n, k, 4); with its influence function."""
    answered, k = ~np.isnan(points[..., 0]) * 1.0, points.shape[1]
    weights = np.ones(len(points)) if weights is None else weights
    weighted = answered * weights[:, None]
    means = np.nansum(points * weights[:, None, None], axis=0) / weighted.sum(axis=0)[:, None]
    centred = np.nan_to_num(points - means)
    counts, sums = weighted.T @ answered, np.einsum("nid,nj->ijd", centred, weighted, optimize=True)
    products = np.einsum("nid,njd->ij", centred * weights[:, None, None], centred, optimize=True)
    covariance = (products - np.einsum("ijd,jid->ij", sums, sums) / counts) / (counts - 1)
    total, trace = covariance.sum(), np.trace(covariance)
    if not total > 0:
        return np.nan, np.full(len(points), np.nan)
    slopes = k / (k - 1) * (trace / total - np.eye(k)) / total / counts
    influence = np.einsum("nid,ij,njd->n", centred, slopes, centred, optimize=True)
    influence -= ((answered @ (slopes * covariance)) * answered).sum(axis=1)
    return float(k / (k - 1) * (1 - trace / total)), weights * influence
