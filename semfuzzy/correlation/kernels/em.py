"""Fuzzy EM, accelerated along its own path.

Near θ one EM step is the linear map with residual r = EM(θ) - θ and Jacobian J, so k plain
steps would move θ by (1 + J + ... + J^(k-1)) r. Squaring J doubles k. The solver doubles
until the move reaches a trust radius, or stops growing: then it is Newton's step. Unlike
Newton's method it is repelled by the fixed points that repel EM, so it ends where EM ends.

A move is kept if the residual at its end is what the linear map foretold, measured by the
same sum of powers. A single plain step is always kept. Once the limit is near, one Newton step
stands in for the M step.
"""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Floats, Ints
from semfuzzy.correlation.kernels.compiling import inlined, kernel
from semfuzzy.correlation.kernels.counts import expected_count
from semfuzzy.correlation.kernels.lanes import LANES, load, store
from semfuzzy.correlation.kernels.m_step import LEAST_SHARE, fill_response, maximise, step_nearby
from semfuzzy.correlation.kernels.normal import fill_derivatives, fill_masses, fill_thresholds

MOST_STEPS = 3000
_MOST_DOUBLINGS = 30
# Of the last Newton step, which leaves an error of about its square.
_TOLERANCE, _ROUGH_TOLERANCE = 1e-8, 3e-3
_ROUNDING = 1e-9
_WIDEST_RADIUS = 0.1
_WORST_FORECAST = 0.25
_SMALL_SWING = 1e-4
_IN_SIGHT = 1e-2


@kernel
def _largest(vector: Floats) -> float:
    largest = 0.0
    for value in vector:
        if not abs(value) <= largest:  # written so that a NaN wins
            largest = abs(value) if value == value else np.inf
    return largest


@kernel
def _multiply(vector: Floats, matrix: Floats, product: Floats) -> None:
    """product = vector @ matrix, whose rows are padded with zeros to whole lanes."""
    for at in range(0, len(product), LANES):
        total = vector[0] * load(matrix[0], at)
        for row in range(np.uint64(1), np.uint64(len(matrix))):
            total = total + vector[row] * load(matrix[row], at)
        store(product, at, total)


@kernel
def _sum_of_powers(powers: Floats, radius: float, move: Floats, extra: Floats) -> tuple[int, bool]:
    """Replace `move` by move (1 + A + A² + ...), as far as the radius allows.

    powers[0] is A, and powers[m] becomes A^(2^m). Returns the number of doublings, and
    whether the series had converged.
    """
    size = powers.shape[1]
    for level in range(_MOST_DOUBLINGS):
        power, square = powers[level], powers[level + 1]
        _multiply(move, power, extra)
        added = _largest(extra[:size])
        for a in range(size):
            extra[a] += move[a]
        length = _largest(extra[:size])
        if length > radius:
            return level, False
        for a in range(size):
            move[a] = extra[a]
            _multiply(power[a], power, square[a])
        if added <= 1e-4 * length:
            remaining = 0.0
            for a in range(size):
                for b in range(size):
                    remaining += square[a, b] * square[a, b]
            if remaining < 1e-6:
                return level + 1, True
    return _MOST_DOUBLINGS, False


@kernel
def _advance(theta: Floats, move: Floats, rows: int, bound: float, moved: Floats) -> None:
    """moved = theta + move, with ρ in bounds and no category shrunk to under a twentieth."""
    size = len(theta)
    moved[0] = max(-bound, min(bound, theta[0] + move[0]))
    for begin, end in ((1, rows), (rows, size)):
        cumulative = old_before = new_before = 0.0
        for j in range(begin, end + 1):
            old, new = (theta[j], theta[j] + move[j]) if j < end else (1.0, 1.0)
            cumulative += max(new - new_before, max(0.05 * (old - old_before), LEAST_SHARE))
            old_before, new_before = old, new
            if j < end:
                moved[j] = cumulative
        for j in range(begin, end):
            moved[j] /= cumulative


@inlined
def iterate(
    xi: Floats,
    support: Ints,
    trials: int,
    rows: int,
    columns: int,
    bound: float,
    exchanged: bool,
    is_rough: bool,
    theta: Floats,
    cell_mass: Floats,
    cell_response: Floats,
) -> tuple[bool, int]:
    """Run EM from theta to its limit, in place. Returns (converged, EM steps computed).

    support (R C, 3) holds each cell's offset in xi and its least and greatest possible count.
    `exchanged` gives the E step the two items' thresholds the wrong way round, as the
    published scripts do. cell_mass and cell_response (R C,) receive the E step's π and the
    response of the limit's ρ to each expected count: the first row of (1 - J)⁻¹ dM/dN.
    """
    size, cells = len(theta), rows * columns
    padded = (size + LANES - 1) // LANES * LANES
    points, moves = np.empty((4, size)), np.empty((5, padded))
    trial, seen, image, tau = points[0], points[1], points[2], points[3]
    residual, trial_residual, move = moves[0, :size], moves[1, :size], moves[2, :size]
    error, scratch = moves[3], moves[4]
    counts, masses = np.empty(cells), np.empty((cells, 4))
    derivatives, count_slopes = np.empty((2, size, cells)), np.empty((cells, padded))
    response, jacobian = np.empty((size, cells)), np.empty((size, padded))
    powers = np.empty((_MOST_DOUBLINGS + 1, size, padded))  # of J transposed
    for j in range(size, padded):
        for cell in range(cells):
            count_slopes[cell, j] = 0.0
        for a in range(size):
            powers[0, a, j] = 0.0
    source = np.empty(size, np.int64)
    for j in range(size):
        trial[j] = theta[j]
        source[j] = j if j == 0 or not exchanged else j + rows - 1 if j < rows else j - rows + 1

    radius, doublings, em_steps = 0.5 * _WIDEST_RADIUS, 0, 0
    converged = settled = False
    tolerance = _ROUGH_TOLERANCE if is_rough else _TOLERANCE
    while em_steps < MOST_STEPS and not converged:
        em_steps += 1
        for j in range(size):
            seen[j] = trial[source[j]]
        fill_thresholds(seen, tau)
        fill_masses(seen, tau, rows, columns, masses)
        fill_derivatives(seen, tau, rows, columns, masses, derivatives)
        for cell in range(cells):
            mass = cell_mass[cell] = masses[cell, 0]
            counts[cell], variance = expected_count(
                xi, support[cell, 0], support[cell, 1], support[cell, 2], trials, mass
            )
            elasticity = variance / max(1.0 - mass, 1e-16)  # dN / d log π
            for j in range(size):
                count_slopes[cell, source[j]] = elasticity * derivatives[0, j, cell]
        is_short = not exchanged and step_nearby(
            counts, rows, columns, bound, trial, derivatives, image, response
        )
        # Until the limit is in sight, a slight change of path could lead to another one.
        is_near = is_short and settled and _largest(move) < _IN_SIGHT
        if not is_near:
            image[0] = image[0] if is_short else trial[0]
            maximise(counts, rows, columns, bound, image, tau, masses)
        for j in range(size):
            trial_residual[j] = image[j] - trial[j]

        accepted = True
        if doublings > 0:
            _multiply(residual, powers[doublings], error)
            for j in range(size):
                error[j] = trial_residual[j] - error[j]
            for level in range(doublings):
                _multiply(error, powers[level], scratch)
                for j in range(size):
                    error[j] += scratch[j]
            length, miss = _largest(move), _largest(error[:size])
            accepted = miss <= _WORST_FORECAST * length + _ROUNDING
            if not accepted:
                radius = 0.4 * length
            elif miss <= 0.5 * _WORST_FORECAST * length:
                radius = min(_WIDEST_RADIUS, max(radius, 3.0 * length))
        else:
            radius = min(_WIDEST_RADIUS, 1.5 * radius)

        if accepted:
            if not is_near:
                fill_derivatives(image, tau, rows, columns, masses, derivatives)
                fill_response(counts, rows, columns, bound, image, derivatives, 1.0, response)
            for a in range(size):
                theta[a], residual[a] = trial[a], trial_residual[a]
                _multiply(response[a], count_slopes, jacobian[a])
                for b in range(size):
                    powers[0, b, a] = jacobian[a, b]

        for j in range(size):
            move[j] = residual[j]
        # Exchanged thresholds make EM swing from side to side, and which fixed point it finds
        # depends on the swings. They are followed step by step until they have died down.
        swinging = exchanged and _largest(residual) > _SMALL_SWING
        doublings, settled = _sum_of_powers(powers, -1.0 if swinging else radius, move, scratch)
        _advance(theta, move, rows, bound, trial)
        stalled = _largest(residual) < 1e-14
        converged = accepted and (stalled or (settled and _largest(move) < tolerance))

    if converged and _largest(move) < tolerance:
        for j in range(size):
            theta[j] = trial[j]
        if is_rough and settled:
            return True, em_steps
    # The first row of (1 - J)⁻¹ is the same series, taken from the other side.
    for a in range(size):
        move[a] = 1.0 if a == 0 else 0.0
        for b in range(size):
            powers[0, a, b] = jacobian[a, b]
    _, attracts = _sum_of_powers(powers, 1e12, move, scratch)
    for cell in range(cells):
        cell_response[cell] = 0.0
        for a in range(size):
            cell_response[cell] += move[a] * response[a, cell]
    return converged and attracts, em_steps
