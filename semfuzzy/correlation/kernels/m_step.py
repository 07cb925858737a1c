"""The M step: Olsson's two-step estimate from a table of counts, and its derivative."""

from __future__ import annotations

import math

import numpy as np

from semfuzzy.arrays import Floats
from semfuzzy.correlation.kernels.compiling import kernel
from semfuzzy.correlation.kernels.normal import UNDERFLOW, fill_masses, fill_thresholds

# A category that EM drains keeps this much, so that its thresholds stay finite and apart.
LEAST_SHARE = 1e-12
# Newton's error after a step of this size is at the level of rounding.
_LAST_STEP = 1e-7
# A step is short if it covers this part of the way to a strong ρ, or to an empty tail.
_NEARBY, _STRONG = 0.2, 0.95


@kernel
def rough_correlation(counts: Floats, rows: int, columns: int) -> float:
    """Pearson's correlation of the category numbers, as a first guess."""
    total = x = y = xx = yy = xy = 0.0
    for r in range(rows):
        for c in range(columns):
            count = counts[r * columns + c]
            total += count
            x += count * r
            y += count * c
            xx += count * r * r
            yy += count * c * c
            xy += count * r * c
    scale = (total * xx - x * x) * (total * yy - y * y)
    if scale <= 0.0:
        return 0.0
    return max(-0.9, min(0.9, 1.12 * (total * xy - x * y) / math.sqrt(scale)))


@kernel
def _fill_margins(counts: Floats, rows: int, columns: int, theta: Floats) -> None:
    for j in range(1, len(theta)):
        theta[j] = 0.0
    total = 0.0
    for r in range(rows):
        for c in range(columns):
            count = counts[r * columns + c]
            total += count
            if r < rows - 1:
                theta[1 + r] += count
            if c < columns - 1:
                theta[rows + c] += count
    for j in range(1, len(theta)):
        before = 0.0 if j == 1 or j == rows else theta[j - 1]
        still_to_come = rows - j if j < rows else len(theta) - j
        cumulative = before + max(theta[j] / total, LEAST_SHARE)
        theta[j] = min(cumulative, 1.0 - still_to_come * LEAST_SHARE)


@kernel
def maximise(
    counts: Floats,
    rows: int,
    columns: int,
    bound: float,
    theta: Floats,
    tau: Floats,
    masses: Floats,
) -> None:
    """Set theta and tau from counts (R C,), searching for ρ from theta[0].

    The thresholds come from the margins. ρ is the root of the score, by Newton steps inside
    a bracket. A step that leaves the bracket or makes slow progress gives way to the bound,
    if that is untried, or else to bisection. `masses` is left at the solution.
    """
    _fill_margins(counts, rows, columns, theta)
    fill_thresholds(theta, tau)
    low, high = -2.0, 2.0
    last_step = step_before = 4.0
    for _ in range(100):
        rho = theta[0]
        fill_masses(theta, tau, rows, columns, masses)
        score = curvature = 0.0
        impossible = False
        for cell in range(rows * columns):
            if counts[cell] > 0.0:
                slope = masses[cell, 1] / masses[cell, 0]
                score += counts[cell] * slope
                curvature += counts[cell] * (masses[cell, 2] / masses[cell, 0] - slope * slope)
                impossible |= masses[cell, 0] <= UNDERFLOW and counts[cell] > 1e-30
        if impossible:
            score, curvature = -rho, 0.0
        elif score == 0.0 and curvature == 0.0:
            score = rho  # a perfect staircase, whose slope has underflowed

        if abs(rho) == bound and score * rho >= 0.0:
            return
        if score > 0.0:
            low = rho
        else:
            high = rho
        step = -score / curvature if curvature < 0.0 else 4.0
        if abs(step) < _LAST_STEP or high - low < 1e-13:
            theta[0] = max(max(low, -bound), min(rho + step, min(high, bound)))
            return
        target = rho + step
        if not max(low, -bound) < target < min(high, bound) or abs(step) > 0.5 * step_before:
            target = high if score > 0.0 else low
            target = math.copysign(bound, target) if abs(target) > 1.0 else 0.5 * (low + high)
        step_before, last_step = last_step, abs(target - rho)
        theta[0] = target


@kernel
def step_nearby(
    counts: Floats,
    rows: int,
    columns: int,
    bound: float,
    theta: Floats,
    derivatives: Floats,
    image: Floats,
    response: Floats,
) -> bool:
    """Set image by one Newton step from theta, and say whether that will do for `maximise`.

    It needs only the derivatives that the E step has made. It has the same fixed points, with
    the same Jacobian there, and elsewhere errs by about the square of its length.
    """
    fill_response(counts, rows, columns, bound, theta, derivatives, 1.0, response)
    _fill_margins(counts, rows, columns, image)
    step = 0.0
    for cell in range(rows * columns):
        step += response[0, cell] * counts[cell]
    image[0] = theta[0] + step
    is_short = 0.0 < abs(step) < _NEARBY * (_STRONG - abs(theta[0]))
    for j in range(1, len(theta)):
        is_short &= abs(image[j] - theta[j]) < _NEARBY * min(theta[j], 1.0 - theta[j])
    return is_short


@kernel
def fill_response(
    counts: Floats,
    rows: int,
    columns: int,
    bound: float,
    theta: Floats,
    derivatives: Floats,
    hessian_weight: float,
    response: Floats,
) -> None:
    """Fill response (d, R C) with dθ/dN of the M step, by the implicit function theorem.

    With hessian_weight 0 the score's derivatives are replaced by products of scores, which
    is right only if the latent variables are normal. That gives Muthén's (1984) covariance.
    """
    cells = np.uint64(rows * columns)
    total = 0.0
    for cell in range(cells):
        total += counts[cell]
        response[0, cell] = derivatives[0, 0, cell]

    curvature = 0.0
    for j in range(len(theta)):
        score_slope, scores = 0.0, derivatives[0, 0]
        first, second, shifts = derivatives[0, j], derivatives[1, j], response[j]
        for cell in range(cells):
            term = counts[cell] * (hessian_weight * second[cell] - scores[cell] * first[cell])
            score_slope += term if counts[cell] > 0.0 else 0.0
        if j == 0:
            curvature = score_slope
            continue
        inside, outside, at = (1.0 - theta[j]) / total, -theta[j] / total, np.uint64(0)
        for r in range(rows):
            for c in range(columns):
                is_below = r < j if j < rows else c <= j - rows
                shifts[at] = inside if is_below else outside
                response[0, at] += score_slope * shifts[at]
                at += np.uint64(1)

    scale = -1.0 / curvature if abs(theta[0]) < bound and curvature < 0.0 else 0.0
    for cell in range(cells):
        response[0, cell] *= scale
