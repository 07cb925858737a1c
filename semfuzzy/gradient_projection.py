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
    is_set, values = ~np.isnan(target), np.nan_to_num(target)

    def criterion(loadings: Floats) -> tuple[Floats, Floats]:
        gaps = (loadings - values) * is_set
        return (gaps**2).sum(axis=(-2, -1)), 2 * gaps

    return criterion


def _judged(
    start: Floats, turn: Floats, criterion: Criterion, is_oblique: bool
) -> tuple[Floats, Floats, Floats]:
    """The loadings, the criterion, and its gradient among the turns that are allowed."""
    inverse = np.linalg.inv(turn) if is_oblique else turn.mT
    loadings = start @ inverse.mT
    value, by_loading = criterion(loadings)
    gradient = -(loadings.mT @ by_loading @ inverse).mT
    if is_oblique:
        return loadings, value, gradient - turn * (turn * gradient).sum(axis=1, keepdims=True)
    return loadings, value, (gradient - turn @ gradient.mT @ turn) / 2


def _allowed(turn: Floats, is_oblique: bool) -> Floats:
    if is_oblique:
        return turn / np.linalg.norm(turn, axis=1, keepdims=True)
    left, _, right = np.linalg.svd(turn)
    return left @ right


def rotate_stack(
    start: Floats, criterion: Criterion, is_oblique: bool, steps: int
) -> tuple[Floats, Floats, Flags]:
    """The loadings (m, p, k), the turns T whose TᵀT is Φ, and which of them settled."""
    turn, length = np.tile(np.eye(start.shape[2]), (len(start), 1, 1)), np.ones(len(start))
    loadings, value, gradient = _judged(start, turn, criterion, is_oblique)
    for _ in range(steps):
        slope = (gradient**2).sum(axis=(1, 2))
        if not len(left := np.flatnonzero((slope > _LEAST_GRADIENT**2) & (length > 1e-12))):
            break
        trial = _allowed(turn[left] - length[left, None, None] * gradient[left], is_oblique)
        found = _judged(start[left], trial, criterion, is_oblique)
        gains = value[left] - found[1] > 0.5 * slope[left] * length[left]
        for old, new in zip((loadings, value, gradient, turn), (*found, trial), strict=True):
            old[left[gains]] = new[gains]
        length[left] *= np.where(gains, 2.0, 0.5)
    return loadings, turn, slope <= (10 * _LEAST_GRADIENT) ** 2
