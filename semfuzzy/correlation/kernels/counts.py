"""Fuzzy counts: building them, their expectations, and leaving a respondent out.

A table's counts lie end to end in `xi`: cell j has ξ(n) at xi[first[j] + n], for n up to
the last count that is possible. ξ is not rescaled, since no expectation depends on its scale.

Those whose two answers each lie wholly in one category are a cell's sure members. They are
interchangeable, so they are only counted. The others are listed by falling joint degree.
"""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Floats, Ints
from semfuzzy.correlation.kernels.compiling import kernel
from semfuzzy.correlation.kernels.lanes import LANES, store

# Keeps the ratios of neighbouring binomial probabilities within the range of a float.
LEAST_MASS = 1e-100
_HALF = 0.5 + 1e-7  # so that the order of a sum does not decide how an exact half is rounded


@kernel
def _merge(runs: Floats, runs_who: Ints, second: int, stop: int, joint: Floats, who: Ints) -> None:
    """Merge two falling runs, which begin at 1 and at `second`, into joint and who.

    It works from both ends at once and has no branch, so the processor need not wait or guess.
    """
    one, three = np.uint64(1), np.uint64(3)
    left, right, front = one, np.uint64(second), np.uint64(0)
    left_end, right_end, back = right - three, np.uint64(stop) - three, np.uint64(len(joint)) - one
    for _ in range((len(joint) + 1) // 2):
        is_left = np.uint64(runs[left] >= runs[right])
        taken = is_left * left + (one - is_left) * right
        joint[front], who[front] = runs[taken], runs_who[taken]
        left, right, front = left + is_left, right + one - is_left, front + one

        is_left = np.uint64(runs[left_end] < runs[right_end])
        taken = is_left * left_end + (one - is_left) * right_end
        joint[back], who[back] = runs[taken], runs_who[taken]
        left_end, right_end, back = left_end - is_left, right_end + is_left - one, back - one


@kernel
def sort_cells(
    degrees: Floats, ranking: Ints, n_ranked: Ints, x: int, rows: int, y: int, columns: int
) -> tuple[Floats, Ints, Ints]:
    """Each cell's list: joint degrees and respondents; and the offsets of the lists.

    The arrays are those of `PackedItems`, and the pair's categories begin in them at x and
    y. A respondent's joint degree is the smaller of two, so the cell's order is a merge of
    those for whom the row is smaller with those for whom the column is. Nothing is sorted.
    """
    n = degrees.shape[1]
    room = 1
    for r in range(rows):
        for c in range(columns):
            room += n_ranked[x + r] + n_ranked[y + c]
    joint, who = np.empty(room), np.empty(room, np.uint32)
    offsets = np.empty(rows * columns + 1, np.int64)
    runs, runs_who = np.empty(2 * n + 5), np.empty(2 * n + 5, np.uint32)
    end, one, offsets[0], runs[0] = 0, np.uint64(1), 0, np.inf
    for r in range(rows):
        for c in range(columns):
            # Both runs lie end to end, each between an inf and a -inf.
            second = filled = one
            for side in range(2):
                side_row, other = (x + r, y + c) if side == 0 else (y + c, x + r)
                side_degrees, others, ranked = degrees[side_row], degrees[other], ranking[side_row]
                second, wins_ties = filled, side == 0
                for rank in range(n_ranked[side_row]):
                    i = ranked[rank]
                    mine, theirs = side_degrees[i], others[i]
                    runs[filled], runs_who[filled] = mine, i
                    filled += np.uint64(mine <= theirs if wins_ties else mine < theirs)
                runs[filled], runs[filled + one] = -np.inf, np.inf
                filled += one + one
            begin, end = end, end + int(np.int64(filled)) - 5
            _merge(runs, runs_who, int(second), int(filled), joint[begin:end], who[begin:end])
            offsets[r * columns + c + 1] = end
    return joint, who, offsets


@kernel
def build_counts(
    sure: Floats, joint: Floats, who: Ints, offsets: Ints, case_weights: Floats
) -> tuple[Floats, Ints]:
    """ξ(n) = min(s_n, 1 - s_(n+1)) for every cell, with respondent i counted case_weights[i] times.

    Sampling weights are not whole, so their running sum down a cell's list is rounded.
    """
    cells = len(sure)
    room = 2.0 * cells + 2.0 + LANES
    for members in sure:
        room += members
    for position in range(offsets[cells]):
        room += case_weights[who[position]]
    xi = np.empty(int(room))
    first = np.empty(cells + 1, np.int64)
    first[0] = 0
    for cell in range(cells):
        running = sure[cell] + _HALF
        cell_xi, n, previous = xi[first[cell] :], np.uint64(running), 1.0
        for impossible in range(n):
            cell_xi[impossible] = 0.0
        for position in range(np.uint64(offsets[cell]), np.uint64(offsets[cell + 1])):
            degree, running = joint[position], running + case_weights[who[position]]
            reached = np.uint64(np.int64(running))
            # Too much is written, and then overwritten: a resample's weights cannot be foretold.
            repeated = min(degree, 1.0 - degree)
            store(cell_xi, n, repeated)
            for further in range(n + np.uint64(LANES), reached):
                cell_xi[further] = repeated
            cell_xi[n] = min(previous if n else degree, 1.0 - degree)
            previous, n = degree if reached > n else previous, reached
        cell_xi[n] = previous
        first[cell + 1] = first[cell] + np.int64(n) + 1
    return xi, first


@kernel
def defuzzify(xi: Floats, first: Ints, by_mean: bool) -> Floats:
    """Each cell's ξ-weighted mean count, or else its smallest count of greatest ξ."""
    counts = np.empty(len(first) - 1)
    for cell in range(len(counts)):
        cell_xi = xi[first[cell] : first[cell + 1]]
        best, greatest, total, moment = 0, 0.0, 0.0, 0.0
        for n in range(len(cell_xi)):
            if by_mean:
                total, moment = total + cell_xi[n], moment + n * cell_xi[n]
            elif cell_xi[n] > greatest:
                best, greatest = n, cell_xi[n]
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
        # Going down is going up in the count of those outside the cell.
        reach, inside, factor = most - centre, float(centre), odds
        if direction < 0:
            reach, inside, factor = centre - least, float(trials - centre), 1.0 / odds
        binomial, distance, one_way = 1.0, 0.0, 0.0
        outside, at, negligible = trials - inside, start + centre, 1e-17 * total
        for _ in range(reach):
            distance, at = distance + 1.0, at + direction
            binomial *= factor * outside / (inside + distance)
            outside -= 1.0
            weight = binomial * xi[np.uint64(at)]
            total += weight
            one_way += weight * distance
            square += weight * distance * distance
            if binomial <= negligible:
                break
        moment += direction * one_way
    shift = moment / total
    return centre + shift, square / total - shift * shift
