"""The likelihood of two ordinal answers whose bounds differ from one respondent to the next.

Only covariates need it, so it is compiled when they first turn up.
"""

from __future__ import annotations

import math

from semfuzzy.arrays import Floats
from semfuzzy.correlation.kernels.compiling import entry_point, kernel
from semfuzzy.correlation.kernels.normal import UNDERFLOW, normal_cdf, off_ridge


@kernel
def _edge(at: float, low: float, high: float, rho: float, sd: float) -> float:
    """The density along the side at `at` of a rectangle, integrated from low to high."""
    low, high = (low - rho * at) / sd, (high - rho * at) / sd
    if low > 0.0:
        low, high = -high, -low
    return (normal_cdf(high) - normal_cdf(low)) * math.exp(-0.5 * at * at) / math.sqrt(2 * math.pi)


@entry_point("void(f8[:, ::1], f8[:, ::1], f8, b1, f8[:, ::1])")
def fill_rectangles(
    bounds: Floats, below: Floats, rho: float, in_full: bool, terms: Floats
) -> None:
    """bounds (4, n) has x's low and high and then y's; below has Φ of them.

    Fills terms (11, n) with the mass π, its first two derivatives by ρ, its derivatives by the four
    bounds, and those of dπ/dρ by them. Without `in_full`, the derivatives of π by bounds are 0.
    """
    sign = 1.0 if rho >= 0.0 else -1.0
    spread = 1.0 - rho * rho
    sd = math.sqrt(spread)  # of one response given the other
    for i in range(bounds.shape[1]):
        for term in range(11):
            terms[term, i] = 0.0
        low, high = below[2, i], below[3, i]
        if sign < 0.0:
            low, high = 1.0 - high, 1.0 - low
        mass = size = max(0.0, min(below[1, i], high) - max(below[0, i], low))
        for a in range(2):
            for b in range(2, 4):
                h, k = bounds[a, i], bounds[b, i]
                if math.isinf(h) or math.isinf(k):
                    continue
                side = 1.0 if a + 2 == b else -1.0
                below_k = below[b, i] if sign > 0.0 else 1.0 - below[b, i]
                orthant = off_ridge(h, sign * k, below[a, i], below_k, sign * rho)
                mass, size = mass - side * sign * orthant, size + abs(orthant)
                distance = (h * h - 2.0 * rho * h * k + k * k) / spread
                density = side * math.exp(-0.5 * distance) / (2.0 * math.pi * sd)
                terms[1, i] += density
                terms[2, i] += density * (rho + h * k - rho * distance) / spread
                terms[7 + a, i] += density * (rho * k - h) / spread
                terms[7 + b, i] += density * (rho * h - k) / spread
        terms[0, i] = max(mass, max(1e-15 * size, UNDERFLOW))
        for a in range(4 if in_full else 0):
            if not math.isinf(bounds[a, i]):
                other = 2 if a < 2 else 0
                along = _edge(bounds[a, i], bounds[other, i], bounds[other + 1, i], rho, sd)
                terms[3 + a, i] = along if a % 2 else -along
