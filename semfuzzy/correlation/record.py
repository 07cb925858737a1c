"""The bare arrays behind a `LatentCorrelation`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from semfuzzy.answers.degrees import ItemDegrees
from semfuzzy.arrays import Floats, Ints
from semfuzzy.correlation.covariance import Covariance
from semfuzzy.correlation.kernels import codes

# In the order of the status codes in kernels.codes.
STATUS_NAMES = (
    *("ok", "at bound", "not converged", "one category", "too few answers"),
    *("sparse" for _ in codes.SPARSE),
)


@dataclass(frozen=True, eq=False)
class PairRecord:
    """Each array is (P,), in the order of `pair_indices`."""

    rho: Floats
    n: Ints
    status: Ints
    iterations: Ints
    empty_categories: Ints
    failed_resamples: Ints


@dataclass(frozen=True, eq=False)
class ItemRecord:
    """What is known of the p items when the matrix came from data."""

    kinds: tuple[str, ...]
    shares: Floats  # (p, most categories): estimated category probabilities, padded with 0
    degrees: tuple[ItemDegrees, ...]  # for the permutations of parallel analysis


@dataclass(frozen=True, eq=False)
class Record:
    names: tuple[str, ...]
    n_obs: int
    pairs: PairRecord
    covariance: Covariance | None = None
    items: ItemRecord | None = None
    method: str | None = None
    acov_method: str | None = None
    seed: int | None = None
    warnings: tuple[str, ...] = ()
    smoothed_rho: Floats | None = None
    boxes_rho: Floats | None = None  # with Likert items as ticked; NaN for pairs without one


def thresholds_from_shares(shares: Floats) -> Floats:
    """The K - 1 thresholds of K category probabilities; infinite beside an empty end."""
    if not shares.sum() > 0:
        return np.full(len(shares) - 1, np.nan)
    below, above = np.cumsum(shares)[:-1], np.cumsum(shares[::-1])[::-1][1:]
    return ndtri(below / (below + above))
