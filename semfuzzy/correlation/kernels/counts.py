"""Fuzzy counts: building them, their expectations, and leaving a respondent out.

A table's counts lie end to end in `xi`: cell j has ξ(n) at xi[first[j] + n], for n up to
the last count that is possible. ξ is not rescaled, since no expectation depends on its scale.
"""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Floats, Ints
from semfuzzy.correlation.kernels.compiling import kernel

# Keeps the ratios of neighbouring binomial probabilities within the range of a float.
LEAST_MASS = 1e-100


@kernel
def sort_cells(
    degrees: Floats, ranking: Ints, n_positive: Ints, x: int, rows: int, y: int, columns: int
) -> tuple[Floats, Ints, Ints]:
    """Each cell's positive joint degrees in falling order, their respondents, and the offsets.

    degrees and ranking are (categories of all items, n); the pair's categories begin at x and
    y. A respondent's joint degree is the smaller of two, so the cell's order is a merge of
    those for whom the row is smaller with those for whom the column is. Nothing is sorted.
    """
    n = degrees.shape[1]
    room = 0
    for r in range(rows):
        for c in range(columns):
            room += min(n_positive[x + r], n_positive[y + c])
    joint = np.empty(room)
    who = np.empty(room, np.int64)
    offsets = np.empty(rows * columns + 1, np.int64)
    run = np.empty((2, n + 1))
    run_who = np.empty((2, n + 1), np.int64)
    end = offsets[0] = 0
    for r in range(rows):
        for c in range(columns):
            size = 0
            for side in range(2):
                own, other = (x + r, y + c) if side == 0 else (y + c, x + r)
                kept = 0
                for rank in range(n_positive[own]):
                    i = ranking[own, rank]
                    mine, theirs = degrees[own, i], degrees[other, i]
                    run[side, kept], run_who[side, kept] = mine, i
                    kept += (mine < theirs) | ((mine == theirs) & (side == 0))
                run[side, kept] = -1.0
                size += kept
            left = right = 0
            for _ in range(size):
                from_right = run[1, right] > run[0, left]
                joint[end] = max(run[1, right], run[0, left])
                who[end] = run_who[1, right] if from_right else run_who[0, left]
                right += from_right
                left += not from_right
                end += 1
            offsets[r * columns + c + 1] = end
    return joint, who, offsets


@kernel
def build_counts(joint: Floats, who: Ints, offsets: Ints, times: Ints) -> tuple[Floats, Ints]:
    """ξ(n) = min(s_n, 1 - s_(n+1)) for every cell, with respondent i counted times[i] times."""
    cells = len(offsets) - 1
    room = cells
    for position in range(offsets[cells]):
        room += times[who[position]]
    xi = np.empty(room)
    first = np.empty(cells + 1, np.int64)
    end = first[0] = 0
    for cell in range(cells):
        previous = 1.0
        for position in range(offsets[cell], offsets[cell + 1]):
            degree = joint[position]
            for _ in range(times[who[position]]):
                xi[end] = min(degree if end == first[cell] else previous, 1.0 - degree)
                previous = degree
                end += 1
        xi[end] = previous
        end += 1
        first[cell + 1] = end
    return xi, first


@kernel
def defuzzify(xi: Floats, first: Ints, by_mean: bool) -> Floats:
    """Each cell's ξ-weighted mean count, or else its smallest count of greatest ξ."""
    counts = np.empty(len(first) - 1)
    for cell in range(len(counts)):
        best, total, moment = 0, 0.0, 0.0
        for n in range(first[cell + 1] - first[cell]):
            possibility = xi[first[cell] + n]
            total += possibility
            moment += n * possibility
            if possibility > xi[first[cell] + best]:
                best = n
        counts[cell] = moment / total if by_mean else best
    return counts


@kernel
def expected_count(
    xi: Floats, start: int, least: int, most: int, trials: int, mass: float
) -> tuple[float, float]:
    """The E step of one cell: mean and variance of n under ξ(n) Binomial(n; trials, mass).

    ξ(n) is xi[start + n], positive from `least` to `most`. The sums run outwards from the
    possible count nearest the binomial's mode, and stop where the rest cannot matter.
    """
    odds = max(mass, LEAST_MASS) / max(1.0 - mass, 1e-16)
    centre = max(least, min(most, int((trials + 1) * mass)))
    total, moment, square = xi[start + centre], 0.0, 0.0
    for direction in range(-1, 2, 2):
        binomial, n = 1.0, centre
        while n != (most if direction > 0 else least):
            if direction > 0:
                binomial *= odds * (trials - n) / (n + 1)
            else:
                binomial *= n / (odds * (trials - n + 1))
            n += direction
            weight = binomial * xi[start + n]
            total += weight
            moment += weight * (n - centre)
            square += weight * (n - centre) * (n - centre)
            if binomial <= 1e-17 * total:
                break
    shift = moment / total
    return centre + shift, square / total - shift * shift


@kernel
def _leave_one_out_weights(joint: Floats, trials: int, mass: float) -> Floats:
    """Binomial(n; trials, mass) up to a factor, for n = 0..len(joint); 0 where negligible."""
    size = len(joint)
    certain = 0
    while certain < size and joint[certain] == 1.0:
        certain += 1
    most = min(size, trials)
    weights = np.empty(size + 1)
    for n in range(size + 1):
        weights[n] = 0.0
    odds = max(mass, LEAST_MASS) / max(1.0 - mass, 1e-16)
    centre = min(most, max(certain, int((trials + 1) * mass)))
    weights[centre] = 1.0
    for n in range(centre, most):
        if weights[n] > 1e-150:
            weights[n + 1] = weights[n] * odds * (trials - n) / (n + 1)
    for n in range(centre, max(certain - 1, 0), -1):
        if weights[n] > 1e-150:
            weights[n - 1] = weights[n] * n / (odds * (trials - n + 1))
    return weights


@kernel
def add_leave_one_out(
    joint: Floats,
    who: Ints,
    xi: Floats,
    trials: int,
    mass: float,
    by_mean: bool,
    response: float,
    influence: Floats,
) -> None:
    """Add to influence (n,) the response of ρ to leaving each respondent out of one cell.

    Without the respondent of rank k (from 0), ξ'(n) is ξ(n) below k, min(s_k, 1 - s_(k+2)) at
    k, and ξ(n + 1) above, so running sums from both ends give each expectation in O(1).
    Changes are measured from leaving out someone of degree 0; centring removes the rest.
    """
    size = len(joint)
    weights = _leave_one_out_weights(joint, trials, mass)
    if by_mean:
        for n in range(size + 1):
            weights[n] = 1.0

    above = np.empty((size + 1, 2))
    total = moment = whole_total = whole_moment = 0.0
    for n in range(size, -1, -1):
        above[n, 0], above[n, 1] = total, moment
        if n < size:
            total += weights[n] * xi[n + 1]
            moment += weights[n] * xi[n + 1] * n
        whole_total += weights[n] * xi[n]
        whole_moment += weights[n] * xi[n] * n
    baseline = whole_moment / whole_total if whole_total > 0.0 else float(trials)

    total = moment = 0.0
    for k in range(size):
        following = joint[k + 1] if k + 1 < size else 0.0
        preceding = joint[k - 1] if k > 0 else following if size > 1 else 1.0
        bridge = weights[k] * min(preceding, 1.0 - following)
        expected = (moment + bridge * k + above[k, 1]) / (total + bridge + above[k, 0])
        influence[who[k]] += response * (expected - baseline)
        total += weights[k] * xi[k]
        moment += weights[k] * xi[k] * k
