"""95% intervals and p-values. With clusters, all of them use t on one fewer degrees of freedom."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from semfuzzy.arrays import Floats

# Beside a bound, a transformed scale stretches without end, and with it the limit that lies away
# from the bound. No limit lies further off than this many times a symmetric interval's.
_MOST_STRETCH = 2.0


def critical_value(n_clusters: int | None) -> float:
    return float(stdtrit(n_clusters - 1, 0.975) if n_clusters else ndtri(0.975))


def p_value(z: Floats, n_clusters: int | None) -> Floats:
    return 2 * (stdtr(n_clusters - 1, -np.abs(z)) if n_clusters else ndtr(-np.abs(z)))


def fisher_interval(rho: Floats, se: Floats, n_clusters: int | None) -> tuple[Floats, Floats]:
    """For correlations, on Fisher's z scale."""
    with np.errstate(divide="ignore", invalid="ignore"):
        margin = critical_value(n_clusters) * se
        z, half_width = np.arctanh(rho), margin / (1 - rho**2)
        return (
            np.maximum(np.tanh(z - half_width), rho - _MOST_STRETCH * margin),
            np.minimum(np.tanh(z + half_width), rho + _MOST_STRETCH * margin),
        )


def reliability_interval(estimate: Any, se: Any, n_clusters: int | None) -> tuple[Any, Any]:
    """On the scale of log(1 - estimate), so that no limit passes 1."""
    with np.errstate(all="ignore"):
        margin = critical_value(n_clusters) * se
        stretch = np.exp(margin / (1 - estimate))
        lower = np.maximum(1 - (1 - estimate) * stretch, estimate - _MOST_STRETCH * margin)
        return lower, 1 - (1 - estimate) / stretch
