"""The nearest positive definite correlation matrix."""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Floats

# The defaults of R's Matrix::nearPD, so that both give the same matrix.
_NEGLIGIBLE_EIGENVALUE = 1e-6
_TOLERANCE = 1e-7
_LEAST_EIGENVALUE = 1e-8
_MOST_ITERATIONS = 10_000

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
    """Higham's (2002) alternating projections, of one matrix or of each in a stack.

    A positive definite matrix is left alone.
    """
    stack = matrix.reshape(-1, *matrix.shape[-2:]).copy()
    improper = np.flatnonzero(np.linalg.eigvalsh(stack)[:, 0] <= POSITIVE_DEFINITE_FROM)
    correction, left, diagonal = np.zeros_like(stack), improper, np.arange(stack.shape[1])
    for _ in range(_MOST_ITERATIONS):
        if not len(left):
            break
        current = stack[left]
        target = current - correction[left]
        values, vectors = np.linalg.eigh(target)
        projected = _composed(values * (values > _NEGLIGIBLE_EIGENVALUE * values[:, -1:]), vectors)
        correction[left] = projected - target
        projected[:, diagonal, diagonal] = 1.0
        stack[left] = projected
        left = left[_norms(projected - current) > _TOLERANCE * _norms(current)]
    values, vectors = np.linalg.eigh(stack[improper])
    lifted = _composed(np.maximum(values, _LEAST_EIGENVALUE * values[:, -1:]), vectors)
    scale = np.sqrt(lifted[:, diagonal, diagonal])
    stack[improper] = (lifted + lifted.swapaxes(1, 2)) / (2 * scale[:, None] * scale[:, :, None])
    stack[improper[:, None], diagonal, diagonal] = 1.0
    return stack.reshape(matrix.shape)


def _composed(values: Floats, vectors: Floats) -> Floats:
    return (vectors * values[:, None]) @ vectors.swapaxes(1, 2)


def _norms(stack: Floats) -> Floats:
    return np.asarray(np.abs(stack).sum(axis=2).max(axis=1))
