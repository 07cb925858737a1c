"""The bivariate normal distribution, outside the kernels."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, owens_t

from semfuzzy.answers.degrees import ItemDegrees
from semfuzzy.arrays import Floats
from semfuzzy.correlation.estimators.univariate import plain_thresholds


def bivariate_cdf(h: Floats, k: Floats, rho: Floats) -> Floats:
    """By Owen's T function."""
    h, k = (np.where(x == 0, 1e-100, x) for x in (h, k))
    sd = np.sqrt(np.maximum(1 - rho**2, 1e-24))
    wedges = owens_t(h, (k - rho * h) / (h * sd)) + owens_t(k, (h - rho * k) / (k * sd))
    return np.asarray((ndtr(h) + ndtr(k)) / 2 - wedges - 0.5 * (h * k < 0))


def least_likely_cell(x: ItemDegrees, y: ItemDegrees, rho: float) -> float:
    """The smallest probability of a pair of answers that someone gave."""
    edges = (np.r_[-9.0, plain_thresholds(item).value, 9.0] for item in (x, y))
    h, k = np.meshgrid(*edges, indexing="ij")
    masses = np.diff(np.diff(bivariate_cdf(h, k, np.full(h.shape, rho)), axis=0), axis=1)
    both = x.answered & y.answered
    return float(masses[x.steps[both], y.steps[both]].min())
