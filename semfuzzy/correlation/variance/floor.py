"""Standard errors that rest on a handful of respondents.

The jackknife and the bootstrap learn the spread from the respondents who were seen. With five
who said yes they often learn too little, and from an empty cell they learn nothing.
"""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Flags, Floats, Ints
from semfuzzy.correlation.estimators.packing import PairFits
from semfuzzy.data.analysed.sampling_weights import effective_size
from semfuzzy.moments import codes

FEWEST_UNUSUAL = 25
_LEAST_UNUSUAL_SHARE = 0.15


def _is_rare(unusual: Floats, n: Floats) -> Flags:
    return (unusual < _LEAST_UNUSUAL_SHARE - 1e-9) & (unusual * n < FEWEST_UNUSUAL - 1e-6)


def is_rare(steps: Ints) -> bool:
    """Whether few gave other than the usual answer, from an item's steps (-1 if missing)."""
    counts = np.bincount(steps + 1)[1:]
    return bool(counts.sum() and _is_rare(1 - counts.max() / counts.sum(), counts.sum()))


def rare_sides(found: PairFits) -> Flags:
    """(P, 2): the same for each item of each pair, among that pair's respondents."""
    status, n, _ = found.outcome[:, 0].T
    rare = _is_rare(1 - found.shares.max(axis=2), n[:, None])
    return rare & np.isin(status, codes.WITH_VARIANCE)[:, None]


def raise_to_expected(root: Floats, found: PairFits, weights: Floats | None) -> None:
    """Stretch the rows of H of sparse and rare pairs to the variance that normality implies."""
    status, n, _ = found.outcome[:, 0].T
    doubtful = np.flatnonzero(rare_sides(found).any(axis=1) | np.isin(status, codes.SPARSE))
    if not len(doubtful):
        return
    from semfuzzy.correlation.kernels.information import expected_variance

    kept = 1.0 if weights is None else effective_size(weights) / len(weights)
    for pair in doubtful:
        rows, columns = (np.cumsum(shares[shares > 0]) for shares in found.shares[pair])
        seen = root[pair] @ root[pair]
        if min(len(rows), len(columns)) > 1 and seen > 0:
            theta = np.r_[found.rho[pair, 0], rows[:-1], columns[:-1]]
            expected = expected_variance(theta, len(rows), len(columns)) / (kept * n[pair])
            root[pair] *= np.sqrt(max(expected / seen, 1.0))
