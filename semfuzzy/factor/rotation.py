"""Rotating to simple structure, and putting factors in a fixed order."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from semfuzzy.arrays import Floats, Ints
from semfuzzy.errors import ConvergenceWarning, warn
from semfuzzy.factor import engine
from semfuzzy.factor.engine import Plan, Rotated

_PROBES = 8
# The rotations stop at a tolerance, so only a gain well above it means another solution.
_REAL_GAIN = 1e-3


def _random_rotation(size: int, random: np.random.Generator, reach: float) -> Floats:
    return np.linalg.qr(np.eye(size) + reach * random.standard_normal((size, size)))[0]


def best_rotation(
    loadings: Floats, plan: Plan, starts: int, seed: int
) -> tuple[Rotated, list[str], list[str]]:
    """Rotate from the unrotated position as psych does, and from `starts` - 1 random ones.

    Returns the solution, warnings and notes.
    """
    size, max_iter, rotation = loadings.shape[1], engine.MOST_ROTATION_STEPS, plan.rotation
    if rotation is None or size == 1:
        return tidy(Rotated(loadings, np.eye(size)), plan), [], []
    if rotation in ("target", "bifactor"):
        # These tell the columns apart, so they start with psych's signs too.
        loadings = loadings * np.where(loadings.sum(axis=0) < 0, -1, 1)
    if plan.pattern is not None and np.nan_to_num(plan.pattern).any():
        # Values give each factor a sign, and no rotation from psych's start can reflect one.
        loadings = beside(loadings, np.nan_to_num(plan.pattern))
    random = np.random.default_rng(seed)
    # With factors of equal strength the unrotated position is a saddle, which a nudge escapes,
    # and R's varimax algorithm swings about the optimum, so it is also started from there.
    nudge = _random_rotation(size, random, 0.02)
    if rotation in ("varimax", "promax"):
        nudge = nudge @ engine.varimax_rotation_matrix(loadings @ nudge)
    probes = [_random_rotation(size, random, 100.0) for _ in range(max(starts - 1, _PROBES))]
    positions = [loadings @ matrix for matrix in (np.eye(size), nudge, *probes)]
    solutions = [engine.rotate(start, plan, max_iter) for start in positions]
    criteria = [engine.criterion(*pair, plan) for pair in zip(positions, solutions, strict=True)]

    def is_better(other: int, than: int) -> bool:
        return criteria[other] < criteria[than] - _REAL_GAIN * abs(criteria[than]) - 1e-7

    best = 0
    for number in range(1, starts + 1):
        best = number if is_better(number, best) else best
    warnings: list[str] = []
    # Rotator does not say whether it converged; if it did, one more step changes nothing.
    longer = engine.rotate(positions[best], plan, max_iter + 1)
    if not np.array_equal(longer.loadings, solutions[best].loadings):
        problem = f"The {rotation} rotation did not converge."
        warnings.append(
            warn(ConvergenceWarning, problem, "Try another rotation, or fewer factors.")
        )
    elif any(is_better(other, best) for other in range(len(solutions))):
        problem = (
            f"The {rotation} rotation stopped at a local optimum, as psych's does from the same "
            "start; a simpler solution exists."
        )
        warnings.append(warn(ConvergenceWarning, problem, "Get it with `rotation_starts=30`."))
    note = (
        f"From psych's default start, the {rotation} rotation stops before its optimum. The "
        "solution shown has a simpler structure, and so differs from psych's."
    )
    return tidy(solutions[best], plan), warnings, [note] if best > 0 else []


def explained_variance(rotated: Rotated) -> Floats:
    """Each factor's part of the common variance, which under correlated factors includes Φ."""
    return (rotated.phi * (rotated.loadings.T @ rotated.loadings)).sum(axis=1)


def _rearranged(rotated: Rotated, order: Ints, signs: Floats) -> Rotated:
    phi = rotated.phi[np.ix_(order, order)] * np.outer(signs, signs)
    np.fill_diagonal(phi, 1.0)
    return Rotated(rotated.loadings[:, order] * signs, phi + 0.0)


def tidy(rotated: Rotated, plan: Plan) -> Rotated:
    """Largest factor first, and each with a positive sum, unless the rotation gives it a place."""
    sizes, is_negative = explained_variance(rotated).round(9), rotated.loadings.sum(axis=0) < 0
    if plan.rotation == "bifactor":
        sizes[0] = np.inf
    if plan.pattern is not None:
        sizes[:] = 0.0
        is_negative &= ~np.nan_to_num(plan.pattern).any(axis=0)
    order = np.argsort(-sizes, kind="stable")
    return _rearranged(rotated, order, np.where(is_negative[order], -1.0, 1.0))


def beside(loadings: Floats, target: Floats) -> Floats:
    """Turned rigidly to lie nearest to `target`; also for a stack of them."""
    left, _, right = np.linalg.svd(loadings.swapaxes(-1, -2) @ target)
    return np.asarray(loadings @ left @ right)


def matched(rotated: Rotated, target: Floats) -> Rotated:
    """With the order and signs of `target`'s factors."""
    agreement = target.T @ rotated.loadings
    rows, order = linear_sum_assignment(np.abs(agreement), maximize=True)
    return _rearranged(rotated, order, np.where(agreement[rows, order] < 0, -1.0, 1.0))
