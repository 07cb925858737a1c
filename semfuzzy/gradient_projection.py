"""Jennrich's rotation by gradient projection, of a whole stack of loadings at once.

factor_analyzer rotates one matrix at a time, and on small ones nearly all its time goes to
Python's overhead. A criterion takes loadings (..., p, k), and gives its value and its gradient.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from semfuzzy.arrays import Flags, Floats

Criterion = Callable[[Floats], tuple[Floats, Floats]]
_LEAST_GRADIENT = 1e-6
_GEOMIN_EPSILON = 0.001  # lavaan's


def quartimin(loadings: Floats) -> tuple[Floats, Floats]:
    squares = loadings**2
    others = squares.sum(axis=-1, keepdims=True) - squares
    return (squares * others).sum(axis=(-2, -1)) / 4, loadings * others


def geomin(loadings: Floats) -> tuple[Floats, Floats]:
    squares = loadings**2 + _GEOMIN_EPSILON
    means = np.exp(np.log(squares).mean(axis=-1, keepdims=True))
    return means.sum(axis=(-2, -1)), 2 / loadings.shape[-1] * loadings / squares * means


def varimax(loadings: Floats) -> tuple[Floats, Floats]:
    centred = loadings**2 - (loadings**2).mean(axis=-2, keepdims=True)
    return -(centred**2).sum(axis=(-2, -1)) / 4, -loadings * centred


def towards(target: Floats) -> Criterion:
    """Browne's (1972) criterion: the squared distance from those targets that are not NaN."""

    def criterion(loadings: Floats) -> tuple[Floats, Floats]:
        gaps = np.where(np.isnan(target), 0.0, loadings - target)
        return (gaps**2).sum(axis=(-2, -1)), 2 * gaps

    return criterion


def _evaluate(
    start: Floats, rotation_matrix: Floats, criterion: Criterion, is_oblique: bool
) -> tuple[Floats, Floats, Floats]:
    """The loadings, the criterion, and its gradient projected on the allowed rotations."""
    inverse = np.linalg.inv(rotation_matrix) if is_oblique else rotation_matrix.mT
    loadings = start @ inverse.mT
    value, by_loading = criterion(loadings)
    gradient = -(loadings.mT @ by_loading @ inverse).mT
    if is_oblique:
        along = (rotation_matrix * gradient).sum(axis=1, keepdims=True)
        return loadings, value, gradient - rotation_matrix * along
    return loadings, value, (gradient - rotation_matrix @ gradient.mT @ rotation_matrix) / 2


def rotate_stack(
    start: Floats, criterion: Criterion, is_oblique: bool, max_iter: int
) -> tuple[Floats, Floats, Flags]:
    """Loadings (m, p, k), the rotation matrices T whose TᵀT is Φ, and which of them settled."""
    rotation_matrix = np.tile(np.eye(start.shape[2]), (len(start), 1, 1))
    length = np.ones(len(start))
    loadings, value, gradient = _evaluate(start, rotation_matrix, criterion, is_oblique)
    for _ in range(max_iter):
        slope = (gradient**2).sum(axis=(1, 2))
        if not len(left := np.flatnonzero((slope > _LEAST_GRADIENT**2) & (length > 1e-12))):
            break
        trial = rotation_matrix[left] - length[left, None, None] * gradient[left]
        if is_oblique:
            trial = trial / np.linalg.norm(trial, axis=1, keepdims=True)
        else:
            u, _, vt = np.linalg.svd(trial)
            trial = u @ vt
        new_loadings, new_value, new_gradient = _evaluate(start[left], trial, criterion, is_oblique)
        gains = value[left] - new_value > 0.5 * slope[left] * length[left]
        moved = left[gains]
        loadings[moved], value[moved] = new_loadings[gains], new_value[gains]
        gradient[moved], rotation_matrix[moved] = new_gradient[gains], trial[gains]
        length[left] *= np.where(gains, 2.0, 0.5)
    return loadings, rotation_matrix, slope <= (10 * _LEAST_GRADIENT) ** 2
