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
        total = first = second = 0.0
        for a in range(x_begin[i], x_begin[i + 1]):
            for b in range(y_begin[i], y_begin[i + 1]):
                x, y = xs[a], ys[b]
                distance = (x * (x - 2.0 * rho * y) + y * y) * inverse
                mass = x_weights[a] * y_weights[b] * math.exp(0.5 * (nearest * inverse - distance))
                score = (rho + x * y - rho * distance) * inverse
                bend = (1.0 - distance + 4.0 * rho * score - 2.0 * rho * rho * inverse) * inverse
                total += mass
                first += mass * score
                second += mass * (score * score + bend)
                if in_full:
                    by_x, by_y = mass * (rho * y - x) * inverse, mass * (rho * x - y) * inverse
                    mixed_x = by_x * (score + 2.0 * rho * inverse) + mass * y * inverse
                    mixed_y = by_y * (score + 2.0 * rho * inverse) + mass * x * inverse
                    terms[2, column] += by_x
                    terms[3, column] += by_x * x
                    terms[4, column] += by_y
                    terms[5, column] += by_y * y
                    terms[6, column] += mixed_x
                    terms[7, column] += mixed_x * x
                    terms[8, column] += mixed_y
                    terms[9, column] += mixed_y * y
        terms[0, column], terms[1, column] = first, second
        for term in range(10):
            terms[term, column] /= total
