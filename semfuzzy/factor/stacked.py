"""The default extraction and rotation of many nearby matrices at once, for intervals.

On small matrices nearly all of factor_analyzer's time goes to Python's overhead. These find its
solutions for a whole stack, and say which they could not settle.
"""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Flags, Floats
from semfuzzy.factor.engine import LEAST_UNIQUENESS
from semfuzzy.gradient_projection import quartimin, rotate_stack

_NEWTON_STEPS, _ROTATION_STEPS = 100, 1000
_LEAST_GRADIENT = 1e-6


def minres(corr: Floats, n_factors: int) -> tuple[Floats, Flags]:
    """Loadings (m, p, k), from the same one or two starts as `engine.extract`."""
    start = np.maximum(1 / np.linalg.inv(corr).diagonal(0, 1, 2), 0.2)
    loadings, misfit, at_floor, settled = _descend(corr, start, n_factors)
    again = np.flatnonzero(at_floor & settled)
    halfway = np.full_like(start[again], 0.5)
    others, other_misfit, _, settled[again] = _descend(corr[again], halfway, n_factors)
    is_better = other_misfit < misfit[again] - 1e-8
    loadings[again[is_better]] = others[is_better]
    return loadings, settled


def _descend(corr: Floats, unique: Floats, n_factors: int) -> tuple[Floats, Floats, Flags, Flags]:
    """By Newton's method with Jöreskog's approximate Hessian, holding what presses on the floor.

    Returns the loadings, the misfit, whether any uniqueness is at the floor, and what settled.
    """
    count, size, _ = corr.shape
    loadings, misfit = np.zeros((count, size, n_factors)), np.zeros(count)
    left, identity, settled = np.arange(count), np.eye(size), np.zeros(count, bool)
    for _ in range(_NEWTON_STEPS):
        if not len(left):
            break
        values, vectors = np.linalg.eigh(corr[left] - unique[left, None] * identity)
        misfit[left] = (values[:, :-n_factors] ** 2).sum(axis=1)
        values, vectors = values[:, : -n_factors - 1 : -1], vectors[..., : -n_factors - 1 : -1]
        loadings[left] = vectors * np.sqrt(np.maximum(values, 0))[:, None]
        excess = (loadings[left] ** 2).sum(axis=2) + unique[left] - 1
        is_free = (unique[left] > LEAST_UNIQUENESS) | (excess < 0)
        excess *= is_free
        hessian = (identity - vectors @ vectors.mT) ** 2 * is_free[:, None] * is_free[..., None]
        step = np.linalg.solve(hessian + 1e-9 * identity, excess[..., None])[..., 0]
        unique[left] = np.maximum(unique[left] - step.clip(-0.1, 0.1), LEAST_UNIQUENESS)
        has_all_factors = values[:, -1] > 0
        settled[left] = has_all_factors & (np.abs(excess).max(axis=1) < _LEAST_GRADIENT / 10)
        left = left[has_all_factors & ~settled[left]]
    return loadings, misfit, unique.min(axis=1) <= LEAST_UNIQUENESS, settled


def oblimin(start: Floats) -> tuple[Floats, Floats, Flags]:
    """Loadings and Φ."""
    loadings, rotation_matrix, settled = rotate_stack(start, quartimin, True, _ROTATION_STEPS)
    return loadings, rotation_matrix.mT @ rotation_matrix, settled
