"""What leaving each respondent out does to a cell's expected count.

Without the respondent of rank k (from 0), ξ'(n) is ξ(n) below k, min(s_k, 1 - s_(k+2)) at k,
and ξ(n + 1) above, so running sums from both ends give each expectation in O(1). The last sure
member stands for them all, so ranks and counts begin at that one, and are numbered from it.
"""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Floats, Ints
from semfuzzy.correlation.kernels.compiling import kernel
from semfuzzy.correlation.kernels.counts import LEAST_MASS

_NEGLIGIBLE = 1e-150


@kernel
def _fill_binomial(binomial: Floats, skipped: int, certain: int, trials: int, mass: float) -> None:
    """weights[n] is Binomial(skipped + n; trials, mass) up to a factor, or 0 if negligible.

    Counts below `certain` are possible only by leaving someone out, so they do not set the factor.
    """
    odds = max(mass, LEAST_MASS) / max(1.0 - mass, 1e-16)
    last = min(len(binomial) - 1, trials - skipped)
    centre = min(last, max(certain, int((trials + 1) * mass) - skipped))
    binomial[len(binomial) - 1] = 0.0
    binomial[centre] = weight = 1.0
    inside = float(skipped + centre)
    for n in range(centre + 1, last + 1):
        ratio = odds * (trials - inside) / (inside + 1.0)
        binomial[n] = weight = weight * ratio if weight > _NEGLIGIBLE else 0.0
        inside += 1.0
    weight, inside = 1.0, float(skipped + centre)
    for n in range(centre - 1, -1, -1):
        ratio = inside / (odds * (trials - inside + 1.0))
        binomial[n] = weight = weight * ratio if weight > _NEGLIGIBLE and n >= certain - 1 else 0.0
        inside -= 1.0


@kernel
def add_leave_one_out(
    sure: int,
    joint: Floats,
    who: Ints,
    xi: Floats,
    trials: int,
    mass: float,
    by_mean: bool,
    response: float,
    scratch: Floats,
    influence: Floats,
) -> float:
    """Add to influence (n,) the response of ρ to leaving each listed respondent out of one cell.

    Returns that to leaving out a sure member. Changes are measured from leaving out someone of
    degree 0; centring removes the rest. scratch is (3, n + 1).
    """
    standing_in = min(sure, 1)
    xi, size = xi[sure - standing_in :], standing_in + len(joint)
    binomial, total_above, moment_above = scratch[0, : size + 1], scratch[1], scratch[2]
    if by_mean:
        for n in range(size + 1):
            binomial[n] = 1.0
    else:
        ones = 0
        while ones < len(joint) and joint[ones] == 1.0:
            ones += 1
        _fill_binomial(binomial, sure - standing_in, standing_in + ones, trials, mass)

    total = moment = 0.0
    count = float(size)
    whole_total, whole_moment = binomial[size] * xi[size], binomial[size] * xi[size] * count
    higher = xi[size]
    for back in range(size):
        at, count = np.uint64(size - 1 - back), count - 1.0
        total_above[at], moment_above[at] = total, moment
        shifted, unshifted, higher = binomial[at] * higher, binomial[at] * xi[at], xi[at]
        total, moment = total + shifted, moment + shifted * count
        whole_total, whole_moment = whole_total + unshifted, whole_moment + unshifted * count
    baseline = whole_moment / whole_total if whole_total > 0.0 else trials - sure + standing_in

    total = moment = of_sure = 0.0
    degree = 1.0 if sure or not size else joint[0]
    preceding = 1.0 if sure > 1 or size < 2 else joint[1 - standing_in]  # s₀ = s₁
    for k in range(size):
        following = joint[np.uint64(k + 1 - standing_in)] if k + 1 < size else 0.0
        bridge = binomial[k] * min(preceding, 1.0 - following)
        expected = (moment + bridge * count + moment_above[k]) / (total + bridge + total_above[k])
        if k < standing_in:
            of_sure = response * (expected - baseline)
        else:
            influence[who[k - standing_in]] += response * (expected - baseline)
        unshifted = binomial[k] * xi[k]
        total, moment = total + unshifted, moment + unshifted * count
        preceding, degree, count = degree, following, count + 1.0
    return of_sure
