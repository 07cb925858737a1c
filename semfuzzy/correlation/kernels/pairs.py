"""Many pairs' estimates from the items' degrees. Importing this compiles or loads all kernels."""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Flags, Floats, Ints
from semfuzzy.correlation.kernels import codes
from semfuzzy.correlation.kernels.compiling import entry_point, kernel
from semfuzzy.correlation.kernels.counts import (
    add_leave_one_out,
    build_counts,
    defuzzify,
    sort_cells,
)
from semfuzzy.correlation.kernels.table import is_too_sparse, solve_table


@kernel
def _cross_tabulate(x: Ints, y: Ints, times: Ints, rows: int, columns: int) -> tuple[Floats, int]:
    """The table (R C,) of two items' category codes, and its total. Missing answers are -1."""
    padded = np.empty((rows + 1, columns + 1), np.int64)
    for r in range(rows + 1):
        for c in range(columns + 1):
            padded[r, c] = 0
    for i in range(len(times)):
        padded[np.uint8(x[i] + 1), np.uint8(y[i] + 1)] += times[i]
    counts, total = np.empty(rows * columns), 0
    for r in range(rows):
        for c in range(columns):
            counts[r * columns + c] = padded[r + 1, c + 1]
            total += padded[r + 1, c + 1]
    return counts, total


@kernel
def _has_variance(status: int) -> bool:
    return status == codes.CONVERGED or status >= codes.BY_BEST_CATEGORY


@kernel
def _centre(influence: Floats, x: Ints, y: Ints, trials: int) -> None:
    total = 0.0
    for i in range(len(influence)):
        total += influence[i]
    for i in range(len(influence)):
        if x[i] >= 0 and y[i] >= 0:
            influence[i] -= total / trials


@entry_point(
    "void(i1[:, ::1], b1[::1], i8[::1], f8[:, ::1], i4[:, ::1], i8[::1], i8[:, ::1], i8[::1],"
    " i8[:, ::1], i8, i8, f8[:, ::1], i8[:, :, ::1], f8[:, :, ::1], f8[:, ::1])"
)
def fit_pairs(
    category: Ints,
    crisp: Flags,
    begin: Ints,
    degrees: Floats,
    ranking: Ints,
    n_positive: Ints,
    pairs: Ints,
    mend: Ints,
    times: Ints,
    method: int,
    influence_kind: int,
    rho: Floats,
    outcome: Ints,
    shares: Floats,
    influence: Floats,
) -> None:
    """Estimate each of pairs (P, 2) in each of the samples times (B, n).

    The first six arrays are those of `PackedItems`, and pairs index their codings. mend (P,) says
    when each is treated as sparse. times[b, i] says how often respondent i is in sample b. Fills
    rho (P, B), outcome (P, B, 3) with status, respondents and EM steps, and shares (P, 2, most
    categories). For one sample of everyone, adds each respondent's centred leave-one-out change
    of ρ to influence (P, n), unless influence_kind is none.
    """
    for pair in range(len(pairs)):
        x, y = pairs[pair, 0], pairs[pair, 1]
        rows, columns = begin[x + 1] - begin[x], begin[y + 1] - begin[y]
        fuzzy = not (crisp[x] and crisp[y])
        mends = mend[pair] != codes.NEVER
        by_cell = np.empty((2, rows * columns))
        joint, xi = by_cell[0, :0], by_cell[1, :0]  # a crisp pair has no fuzzy counts
        who, offsets, first = begin[:0], begin[:0], begin[:0]
        if fuzzy:
            joint, who, offsets = sort_cells(
                degrees, ranking, n_positive, begin[x], rows, begin[y], columns
            )
        status, trials = codes.TOO_FEW, len(xi)
        for sample in range(len(times)):
            best, trials = _cross_tabulate(category[x], category[y], times[sample], rows, columns)
            counts = best
            if fuzzy:
                xi, first = build_counts(joint, who, offsets, times[sample])
                counts = defuzzify(xi, first, method == codes.MEAN)
            rho[pair, sample], status, steps = solve_table(
                counts, xi, first, trials, rows, columns, method, influence_kind, mends,
                shares[pair], by_cell,
            )  # fmt: skip
            if fuzzy and is_too_sparse(status, best, rows, columns, mend[pair]):
                estimate, crisp_status, _ = solve_table(
                    best, xi[:0], first, trials, rows, columns, method, influence_kind, mends,
                    shares[pair], by_cell,
                )  # fmt: skip
                if _has_variance(crisp_status):
                    rho[pair, sample], status = estimate, max(crisp_status, codes.BY_BEST_CATEGORY)
            outcome[pair, sample, 0], outcome[pair, sample, 1] = status, trials
            outcome[pair, sample, 2] = steps
        if influence_kind == codes.NO_INFLUENCE or not _has_variance(status):
            continue

        if not fuzzy or status != codes.CONVERGED:
            offsets = offsets[:0]
            for i in range(category.shape[1]):
                if category[x, i] >= 0 and category[y, i] >= 0:
                    influence[pair, i] = -by_cell[1, category[x, i] * columns + category[y, i]]
        for cell in range(len(offsets) - 1):
            low, high = offsets[cell], offsets[cell + 1]
            if method == codes.MAX:  # the max table counts the degrees above a half
                for position in range(low, high):
                    if joint[position] > 0.5:
                        influence[pair, who[position]] -= by_cell[1, cell]
            elif by_cell[1, cell] != 0.0:
                add_leave_one_out(
                    joint[low:high], who[low:high], xi[first[cell] : first[cell + 1]], trials - 1,
                    by_cell[0, cell], method == codes.MEAN, by_cell[1, cell], influence[pair],
                )  # fmt: skip
        if influence_kind != codes.MUTHEN:  # lavaan does not centre a sparse table's scores
            _centre(influence[pair], category[x], category[y], trials)
