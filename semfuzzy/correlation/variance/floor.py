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


def _is_rare(unusual: Floats, n: Floats | Ints) -> Flags:
    return (unusual < _LEAST_UNUSUAL_SHARE - 1e-9) & (unusual * n < FEWEST_UNUSUAL - 1e-6)


def is_rare(steps: Ints) -> bool:
    """Whether few gave other than the usual answer, from an item's steps (-1 if missing)."""
    counts = np.bincount(steps + 1)[1:]
    return bool(counts.sum() and _is_rare(1 - counts.max() / counts.sum(), counts.sum()))


def rare_sides(fits: PairFits) -> Flags:
    """(P, 2): the same for each item of each pair, among that pair's respondents."""
    rare = _is_rare(1 - fits.proportions.max(axis=2), fits.n[:, None])
    return rare & np.isin(fits.status, codes.WITH_VARIANCE)[:, None]


def raise_to_expected(acov_root: Floats, fits: PairFits, weights: Floats | None) -> None:
    """Stretch sparse and rare pairs' influence functions to the variance that normality implies."""
    doubtful = np.flatnonzero(rare_sides(fits).any(axis=1) | np.isin(fits.status, codes.SPARSE))
    if not len(doubtful):
        return
    from semfuzzy.correlation.kernels.information import expected_variance

    efficiency = 1.0 if weights is None else effective_size(weights) / len(weights)
    for pair in doubtful:
        rows, columns = (np.cumsum(x[x > 0]) for x in fits.proportions[pair])
        seen = acov_root[pair] @ acov_root[pair]
        if min(len(rows), len(columns)) > 1 and seen > 0:
            theta = np.r_[fits.rho[pair, 0], rows[:-1], columns[:-1]]
            n_effective = efficiency * fits.n[pair]
            expected = expected_variance(theta, len(rows), len(columns)) / n_effective
            acov_root[pair] *= np.sqrt(max(expected / seen, 1.0))
