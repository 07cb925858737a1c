"""The nearest positive definite correlation matrix."""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Floats

# The defaults of R's Matrix::nearPD, so that both give the same matrix.
_NEGLIGIBLE_EIGENVALUE = 1e-6
_TOLERANCE = 1e-7
_LEAST_EIGENVALUE = 1e-8
_MOST_STEPS = 10_000

POSITIVE_DEFINITE_FROM = 1e-9


def smallest_eigenvalue(matrix: Floats) -> float:
    return float(np.linalg.eigvalsh(matrix)[0])


def bridged(matrix: Floats) -> Floats:
    """Rough values for absent correlations, by way of the items that both were asked with."""
    absent = np.isnan(matrix)
    if not absent.any():
        return matrix
    known = np.where(absent, 0.0, matrix) - np.eye(len(matrix))
    weight = np.abs(known) @ (known != 0)
    return np.where(absent, 2 * known @ known / np.maximum(weight + weight.T, 1e-12), matrix)


def nearest_correlation(matrix: Floats) -> Floats:
    """Higham's (2002) alternating projections; a positive definite matrix is left alone."""
    if smallest_eigenvalue(matrix) > POSITIVE_DEFINITE_FROM:
        return matrix
    current, correction = matrix, np.zeros_like(matrix)
    values: Floats
    vectors: Floats
    for _ in range(_MOST_STEPS):
        target = current - correction
        values, vectors = np.linalg.eigh(target)
        values[values <= _NEGLIGIBLE_EIGENVALUE * values[-1]] = 0.0
        projected = (vectors * values) @ vectors.T
        correction = projected - target
        np.fill_diagonal(projected, 1.0)
        change = np.linalg.norm(projected - current, np.inf) / np.linalg.norm(current, np.inf)
        current = projected
        if change <= _TOLERANCE:
            break

    values, vectors = np.linalg.eigh(current)
    lifted = (vectors * np.maximum(values, _LEAST_EIGENVALUE * values[-1])) @ vectors.T
    scale = np.sqrt(lifted.diagonal())
    lifted = (lifted + lifted.T) / (2 * np.outer(scale, scale))
    np.fill_diagonal(lifted, 1.0)
    return lifted
