"""Bivariate normal masses of a table's cells, and their derivatives.

A cell's mass is its mass at |ρ| = 1, corrected at each corner by the small orthant that
lies off the ridge. Cells far from the ridge are then differences of small numbers, and
keep their relative precision: one stray respondent in such a cell still counts.
"""

from __future__ import annotations

import math

import numpy as np

from semfuzzy.arrays import Floats
from semfuzzy.correlation.kernels.compiling import inlined, kernel
from semfuzzy.correlation.kernels.lanes import LANES, add_up, exp, load, sqrt

UNDERFLOW = 1e-290
_ROUNDING = 1e-15
_ROOT_TWO_PI = math.sqrt(2 * math.pi)

# Gauss-Legendre's rule on (0, 1), and Gauss-Laguerre's. With 16 points both are good to 1e-14.
_POINTS = 16
_NODES, _WEIGHTS = (np.polynomial.legendre.leggauss(_POINTS) + np.array([[1.0], [0.0]])) / 2
_TAIL_NODES, _TAIL_WEIGHTS = np.array(np.polynomial.laguerre.laggauss(_POINTS))


@kernel
def normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x * math.sqrt(0.5))


@kernel
def fill_thresholds(theta: Floats, tau: Floats) -> None:
    """tau[1:] = Φ⁻¹(theta[1:]), by Taylor's series around Hastings's approximation."""
    for j in range(1, len(theta)):
        tail = min(theta[j], 1.0 - theta[j])
        t = math.sqrt(-2.0 * math.log(tail))
        x = (2.515517 + t * (0.802853 + t * 0.010328)) / (
            1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308))
        ) - t
        step = (tail - normal_cdf(x)) * _ROOT_TWO_PI * math.exp(0.5 * x * x)  # under 5e-4
        third, fourth = (1.0 + 2.0 * x * x) / 6.0, x * (7.0 + 6.0 * x * x) / 24.0
        x += step * (1.0 + step * (0.5 * x + step * (third + step * fourth)))
        tau[j] = x if theta[j] <= 0.5 else -x


@inlined
def off_ridge(h: float, k: float, below_h: float, below_k: float, rho: float) -> float:
    """min(Φ(h), Φ(k)) - Φ₂(h, k; ρ) for ρ >= 0, which is the density's integral from ρ to 1.

    The first and last branches integrate over x = sqrt(1 - t²), and the middle one over the
    half angle of asin(t). The split at 0.925 and the series are Drezner and Wesolowsky's.
    """
    spread = 1.0 - rho * rho
    gap = (h - k) * (h - k)
    depth = gap / (2.0 * spread)
    total = 0.0
    if depth * rho * rho > 6.0:
        for node in range(0, _POINTS, LANES):
            u = depth + load(_TAIL_NODES, node)
            x2 = gap / (2.0 * u)
            t = sqrt(1.0 - x2)
            height = exp(-depth - h * k / (1.0 + t))
            total += add_up(load(_TAIL_WEIGHTS, node) * height * sqrt(x2) / (2.0 * u * t))
        return total / (2.0 * math.pi)

    if rho < 0.925:
        top = rho / (1.0 + math.sqrt(spread))
        for node in range(0, _POINTS, LANES):
            u = top * load(_NODES, node)
            plus, minus = 1.0 + u * u, 1.0 - u * u
            exponent = (2.0 * u * h * k - 0.5 * (h * h + k * k) * plus) * (plus / (minus * minus))
            total += add_up(load(_WEIGHTS, node) / plus * exp(exponent))
        return min(below_h, below_k) * (1.0 - max(below_h, below_k)) - top * total / math.pi

    top = math.sqrt(spread)
    second = (4.0 - h * k) / 8.0
    fourth = second * (12.0 - h * k) / 16.0
    edge = top * math.exp(-depth)
    moment0 = edge - math.sqrt(gap) * _ROOT_TWO_PI * normal_cdf(-math.sqrt(gap) / top)
    moment2 = (spread * edge - gap * moment0) / 3.0
    moment4 = (spread * spread * edge - gap * moment2) / 5.0
    for node in range(0, _POINTS, LANES):
        x2 = spread * load(_NODES, node) * load(_NODES, node)
        t = sqrt(1.0 - x2)
        exact = exp(h * k * (0.5 - 1.0 / (1.0 + t))) / t
        series = 1.0 + x2 * (second + x2 * fourth)
        total += add_up(load(_WEIGHTS, node) * exp(-gap / (2.0 * x2)) * (exact - series))
    total = top * total + moment0 + second * moment2 + fourth * moment4
    return math.exp(-0.5 * h * k) * total / (2.0 * math.pi)


@kernel
def fill_masses(theta: Floats, tau: Floats, rows: int, columns: int, masses: Floats) -> None:
    """Fill masses (R C, 4) with π, dπ/dρ, d²π/dρ², and the size of the terms summed in π."""
    rho = theta[0]
    sign = 1.0 if rho >= 0.0 else -1.0
    spread = 1.0 - rho * rho
    for r in range(rows):
        row_low = theta[r] if r > 0 else 0.0
        row_high = theta[r + 1] if r < rows - 1 else 1.0
        for c in range(columns):
            low = theta[rows + c - 1] if c > 0 else 0.0
            high = theta[rows + c] if c < columns - 1 else 1.0
            if sign < 0.0:
                low, high = 1.0 - high, 1.0 - low
            on_ridge = max(0.0, min(row_high, high) - max(row_low, low))
            cell = r * columns + c
            masses[cell, 0] = on_ridge
            masses[cell, 1] = masses[cell, 2] = 0.0
            masses[cell, 3] = 1.0 if on_ridge > 0.0 else 0.0

    peak = 1.0 / (2.0 * math.pi * math.sqrt(spread))
    for r in range(rows - 1):
        for c in range(columns - 1):
            h, k = tau[1 + r], tau[rows + c]
            below_k = theta[rows + c] if sign > 0.0 else 1.0 - theta[rows + c]
            orthant = off_ridge(h, sign * k, theta[1 + r], below_k, sign * rho)
            distance = (h * h - 2.0 * rho * h * k + k * k) / spread
            density = peak * math.exp(-0.5 * distance)
            slope = density * (rho + h * k - rho * distance) / spread
            for down in range(2):
                for right in range(2):
                    cell = (r + down) * columns + c + right
                    side = 1.0 if down == right else -1.0
                    masses[cell, 0] -= side * sign * orthant
                    masses[cell, 1] += side * density
                    masses[cell, 2] += side * slope
                    masses[cell, 3] += abs(orthant)

    for cell in range(rows * columns):
        masses[cell, 0] = max(masses[cell, 0], max(_ROUNDING * masses[cell, 3], UNDERFLOW))


@kernel
def fill_derivatives(
    theta: Floats, tau: Floats, rows: int, columns: int, masses: Floats, derivatives: Floats
) -> None:
    """Fill derivatives (2, d, R C) with (dπ/dθ) / π and (d²π/dρ dθ) / π."""
    rho = theta[0]
    sd = math.sqrt(1.0 - rho * rho)  # of one response given the other
    for order in range(2):
        for j in range(1, len(theta)):
            for cell in range(rows * columns):
                derivatives[order, j, cell] = 0.0
        for cell in range(rows * columns):
            derivatives[order, 0, cell] = masses[cell, 1 + order] / masses[cell, 0]

    # Moving a threshold passes the mass along its line from one cell to the next.
    for j in range(1, len(theta)):
        if j < rows:
            first_cell, along, across, length, others = (j - 1) * columns, 1, columns, columns, rows
        else:
            first_cell, along, across, length, others = j - rows, columns, 1, rows, 1
        # The conditional Φ is kept as a whole part and a signed tail, to cancel exactly.
        last_whole = last_tail = last_by_rho = 0.0
        for position in range(length):
            whole, tail, by_rho = 1.0, 0.0, 0.0
            if position < length - 1:
                h, k = tau[j], tau[others + position]
                z = (k - rho * h) / sd
                whole = 1.0 if z > 0.0 else 0.0
                tail = (1.0 - 2.0 * whole) * normal_cdf(-abs(z))
                by_rho = (rho * k - h) * math.exp(-0.5 * z * z) / (_ROOT_TWO_PI * sd * sd * sd)
            for beyond in range(2):
                cell = first_cell + position * along + beyond * across
                scale = (1.0 - 2.0 * beyond) / masses[cell, 0]
                derivatives[0, j, cell] = scale * ((whole - last_whole) + (tail - last_tail))
                derivatives[1, j, cell] = scale * (by_rho - last_by_rho)
            last_whole, last_tail, last_by_rho = whole, tail, by_rho
