"""What the criteria for the number of factors compute from a correlation matrix."""

from __future__ import annotations

from typing import Literal

import numpy as np

from semfuzzy.arrays import Floats

Form = Literal["components", "factors"]
_MOST_SWEEPS = 200


def eigenvalues(matrices: Floats) -> Floats:
    """(m, 2, p): of each matrix, and of it with one factor's communalities, as in psych."""
    values, vectors = np.linalg.eigh(matrices)
    identity = np.eye(matrices.shape[1])
    start = vectors[..., -1] * np.sqrt(values[:, -1:] - 1 + 1e-9)
    squares = _one_factor(matrices - identity, start) ** 2
    reduced = np.linalg.eigvalsh(matrices - identity * (1 - squares[:, None]))
    return np.stack([values, reduced], axis=1)[..., ::-1]


def _one_factor(off_diagonal: Floats, loadings: Floats) -> Floats:
    """Harman's minres: each loading in turn is regressed on the others, in all matrices at once.

    The matrices of unrelated items have no clear minimum, and `extract` is slow to find one.
    """
    for _ in range(_MOST_SWEEPS):
        before = loadings.copy()
        for item in range(loadings.shape[1]):
            loadings[:, item] = 0.0
            cross_product = np.vecdot(off_diagonal[:, item], loadings)
            loadings[:, item] = (cross_product / (np.vecdot(loadings, loadings) + 1e-12)).clip(
                -1, 1
            )
        if np.abs(loadings - before).max() < 1e-8:
            break
    return loadings


def average_partials(corr: Floats) -> Floats:
    """Velicer's mean squared partial correlation, once 0 to p components are taken out."""
    size = len(corr)
    values, vectors = np.linalg.eigh(corr)
    sums, left = np.full(size + 1, np.nan), corr.copy()
    for taken in range(size - 1):
        if left.diagonal().min() < 1e-8:
            break
        sums[taken] = np.sum(left**2 / np.outer(left.diagonal(), left.diagonal())) - size
        left -= values[-1 - taken] * np.outer(vectors[:, -1 - taken], vectors[:, -1 - taken])
    return sums / (size * (size - 1))
