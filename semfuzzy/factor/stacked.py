"""The default extraction and rotation of many nearby matrices at once, for intervals.

On small matrices nearly all of factor_analyzer's time goes to Python's overhead. These find its
solutions for a whole stack, and say which they could not settle.
"""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Flags, Floats
from semfuzzy.factor.engine import LEAST_UNIQUENESS

_NEWTON_STEPS, _ROTATION_STEPS = 40, 1000
_LEAST_GRADIENT = 1e-6


def _t(stack: Floats) -> Floats:
    return stack.swapaxes(1, 2)


def minres(corr: Floats, n_factors: int) -> tuple[Floats, Flags]:
    """Loadings (m, p, k), by Newton's method with Jöreskog's approximate Hessian."""
    count, size, _ = corr.shape
    unique = np.maximum(1 / np.linalg.inv(corr).diagonal(0, 1, 2), 0.2)
    loadings, settled = np.zeros((count, size, n_factors)), np.zeros(count, bool)
    left, identity = np.arange(count), np.eye(size)
    for _ in range(_NEWTON_STEPS):
        values, vectors = np.linalg.eigh(corr[left] - unique[left, None] * identity)
        values, vectors = values[:, : -n_factors - 1 : -1], vectors[..., : -n_factors - 1 : -1]
        loadings[left] = vectors * np.sqrt(np.maximum(values, 0))[:, None]
        excess = (loadings[left] ** 2).sum(axis=2) + unique[left] - 1
        settled[left] = np.abs(excess).max(axis=1) < _LEAST_GRADIENT / 10
        hessian = (identity - vectors @ _t(vectors)) ** 2 + 1e-9 * identity
        unique[left] -= np.linalg.solve(hessian, excess[..., None])[..., 0].clip(-0.1, 0.1)
        is_inside = (unique[left].min(axis=1) > LEAST_UNIQUENESS) & (values[:, -1] > 0)
        settled[left] &= is_inside
        if not len(left := left[is_inside & ~settled[left]]):
            break
    return loadings, settled


def _quartimin(start: Floats, turn: Floats) -> tuple[Floats, Floats, Floats]:
    """The loadings, the criterion, and its gradient among turns whose columns have length 1."""
    inverse = np.linalg.inv(turn)
    loadings = start @ _t(inverse)
    others = (loadings**2).sum(axis=2, keepdims=True) - loadings**2
    gradient = -_t(_t(loadings) @ (loadings * others) @ inverse)
    gradient -= turn * (turn * gradient).sum(axis=1, keepdims=True)
    return loadings, (loadings**2 * others).sum(axis=(1, 2)) / 4, gradient


def oblimin(start: Floats) -> tuple[Floats, Floats, Flags]:
    """Loadings and Φ, by Jennrich's gradient projection."""
    turn, length = np.tile(np.eye(start.shape[2]), (len(start), 1, 1)), np.ones(len(start))
    loadings, criterion, gradient = _quartimin(start, turn)
    for _ in range(_ROTATION_STEPS):
        slope = (gradient**2).sum(axis=(1, 2))
        if not len(left := np.flatnonzero(slope > _LEAST_GRADIENT**2)):
            break
        trial = turn[left] - length[left, None, None] * gradient[left]
        trial /= np.linalg.norm(trial, axis=1, keepdims=True)
        found = _quartimin(start[left], trial)
        gains = criterion[left] - found[1] > 0.5 * slope[left] * length[left]
        for old, new in zip((loadings, criterion, gradient, turn), (*found, trial), strict=True):
            old[left[gains]] = new[gains]
        length[left] *= np.where(gains, 2.0, 0.5)
    return loadings, _t(turn) @ turn, slope <= _LEAST_GRADIENT**2
