"""The likelihood of two censored answers, summed over the nodes of both.

Only the censored reading needs it, so it is compiled when that is first asked for.
"""

from __future__ import annotations

import math

from semfuzzy.arrays import Floats, Ints
from semfuzzy.correlation.kernels.compiling import entry_point


@entry_point(
    "void(f8[::1], f8[::1], i8[::1], f8[::1], f8[::1], i8[::1], i8[::1], f8, b1, f8[:, ::1])"
)
def fill_node_pairs(
    xs: Floats,
    x_weights: Floats,
    x_begin: Ints,
    ys: Floats,
    y_weights: Floats,
    y_begin: Ints,
    rows: Ints,
    rho: float,
    in_full: bool,
    terms: Floats,
) -> None:
    """Fills terms (10, rows) with derivatives of the likelihood, divided by it.

    Two are by ρ; four by a shift and a stretch of x and of y; and four by ρ and each of these.
    The last eight are only filled `in_full`.
    """
    inverse = 1.0 / (1.0 - rho * rho)
    for column in range(len(rows)):
        i = rows[column]
        nearest = math.inf  # taken out of the exponent, so that no likelihood underflows
        for a in range(x_begin[i], x_begin[i + 1]):
            for b in range(y_begin[i], y_begin[i + 1]):
                nearest = min(nearest, xs[a] * (xs[a] - 2.0 * rho * ys[b]) + ys[b] * ys[b])
        for term in range(10):
            terms[term, column] = 0.0
        total = 0.0
        for a in range(x_begin[i], x_begin[i + 1]):
            x = xs[a]
            # Sums over y of the mass, and of the mass times ρ's score, each times 1, y and y².
            m0 = m1 = m2 = s0 = s1 = s2 = second = 0.0
            for b in range(y_begin[i], y_begin[i + 1]):
                y = ys[b]
                distance = (x * (x - 2.0 * rho * y) + y * y) * inverse
                mass = y_weights[b] * math.exp(0.5 * (nearest * inverse - distance))
                score = (rho + x * y - rho * distance) * inverse
                m0, m1, m2 = m0 + mass, m1 + mass * y, m2 + mass * y * y
                scored = mass * score
                s0, s1, s2 = s0 + scored, s1 + scored * y, s2 + scored * y * y
                second += scored * score - mass * distance * inverse
            weight, tilt = x_weights[a], 2.0 * rho * inverse
            total += weight * m0
            terms[0, column] += weight * s0
            terms[1, column] += weight * (
                second + (1.0 - rho * tilt) * inverse * m0 + 2.0 * tilt * s0
            )
            if in_full:
                weight *= inverse
                by_x, by_y, by_y_stretch = rho * m1 - x * m0, rho * x * m0 - m1, rho * x * m1 - m2
                mixed_x = rho * s1 - x * s0 + tilt * by_x + m1
                terms[2, column] += weight * by_x
                terms[3, column] += weight * by_x * x
                terms[4, column] += weight * by_y
                terms[5, column] += weight * by_y_stretch
                terms[6, column] += weight * mixed_x
                terms[7, column] += weight * mixed_x * x
                terms[8, column] += weight * (rho * x * s0 - s1 + tilt * by_y + x * m0)
                terms[9, column] += weight * (rho * x * s1 - s2 + tilt * by_y_stretch + x * m1)
        for term in range(10):
            terms[term, column] /= total
