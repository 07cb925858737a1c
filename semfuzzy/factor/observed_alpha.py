"""Cronbach's alpha of the answers themselves, from Fréchet's variances."""

from __future__ import annotations

import numpy as np
import pandas as pd

from semfuzzy.answers.descriptives import coordinates, corners_of
from semfuzzy.arrays import Floats
from semfuzzy.intervals import reliability_interval
from semfuzzy.moments.group_estimates import GroupEstimates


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
            alpha, influence = _alpha(np.stack(points, axis=1), estimates.weights)
        if estimates.clusters is not None:
            influence = np.bincount(estimates.clusters, influence).astype(float)
        count = estimates.n_clusters or len(influence)
        se = float(np.sqrt(influence @ influence * count / max(count - 1, 1)))
    lower, upper = reliability_interval(np.array([alpha]), np.array([se]), estimates.n_clusters)
    ci = {"ci_lower": lower[0], "ci_upper": upper[0]}
    return pd.Series({"est": alpha, "se": se} | ci, name="alpha_observed")


def _alpha(points: Floats, weights: Floats | None) -> tuple[float, Floats]:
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
