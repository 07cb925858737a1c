"""Many pairs' estimates from the items' degrees. Importing this compiles or loads the kernels
that every job needs."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from semfuzzy.arrays import Flags, Floats, Ints
from semfuzzy.correlation.kernels.compiling import entry_point, kernel
from semfuzzy.correlation.kernels.counts import build_counts, defuzzify, sort_cells
from semfuzzy.correlation.kernels.leave_one_out import add_leave_one_out
from semfuzzy.correlation.kernels.table import SOLVER, is_too_sparse
from semfuzzy.moments import codes


@kernel
def _cross_tabulate(
    x: Ints, y: Ints, case_weights: Floats, rows: int, columns: int
) -> tuple[Floats, int]:
    """The table (R C,) of two items' category codes, and its total. Missing answers are -1."""
    width = columns + 1
    padded = np.empty((rows + 1) * width)
    for cell in range(len(padded)):
        padded[cell] = 0.0
    for i in range(len(case_weights)):
        padded[np.uint64((x[i] + 1) * width + y[i] + 1)] += case_weights[i]
    counts, total = np.empty(rows * columns), 0.0
    for cell in range(rows * columns):
        count = padded[width + cell + cell // columns + 1]
        counts[cell], total = count, total + count
    return counts, int(total + 0.500001)


@kernel
def _add_by_cell(x: Ints, y: Ints, columns: int, changes: Floats, influence: Floats) -> None:
    """Each respondent with two category codes gets the change (R C,) of that cell."""
    for i in range(len(influence)):
        has_cell = (x[i] | y[i]) >= 0  # multiplied in, since a branch could not be foretold
        influence[i] += has_cell * changes[np.uint64(has_cell * (x[i] * columns + y[i]))]


@kernel
def _has_variance(status: int) -> bool:
    return status == codes.CONVERGED or status >= codes.BY_BEST_CATEGORY


@kernel
def _centre(influence: Floats, x: Ints, y: Ints, trials: int) -> None:
    total = 0.0
    for i in range(len(influence)):
        total += influence[i]
    mean = total / trials
    for i in range(len(influence)):
        influence[i] -= mean * ((x[i] | y[i]) >= 0)


@entry_point(
    f"void(FunctionType({SOLVER}), i1[:, ::1], i1[:, ::1], b1[::1], i8[::1], f8[:, ::1],"
    " u4[:, ::1], i8[::1], i8[:, ::1], i8[::1], f8[:, ::1], i8, i8, f8[:, ::1], i8[:, :, ::1],"
    " f8[:, :, ::1], f8[:, ::1])"
)
def fit_pairs(
    solve_table: Callable[..., tuple[float, int, int]],
    category: Ints,
    sole_category: Ints,
    crisp: Flags,
    begin: Ints,
    degrees: Floats,
    ranking: Ints,
    n_ranked: Ints,
    pairs: Ints,
    sparse_correction: Ints,
    case_weights: Floats,
    method: int,
    influence_kind: int,
    rho: Floats,
    outcome: Ints,
    proportions: Floats,
    influence: Floats,
) -> None:
    """Estimate each of pairs (P, 2) in each of B samples.

    `solve_table` is passed in, because numba would otherwise compile it again as part of this.
    The next seven arrays are those of `PackedItems`, and pairs index their codings.
    sparse_correction (P,) says when each is treated as sparse, and case_weights (B, n) how much
    each respondent counts in each sample. Fills the three arrays of `PairFits`. For one sample of
    everyone, adds the influence functions, as each respondent's centred leave-one-out change of
    ρ, to influence (P, n), unless influence_kind is none.
    """
    scratch = np.empty((3, category.shape[1] + 1))
    for pair in range(len(pairs)):
        x, y = pairs[pair, 0], pairs[pair, 1]
        rows, columns = begin[x + 1] - begin[x], begin[y + 1] - begin[y]
        fuzzy = not (crisp[x] and crisp[y])
        corrects = sparse_correction[pair] != codes.NEVER
        by_cell = np.empty((2, rows * columns))
        joint = xi = sure = by_cell[0, :0]  # a crisp pair has no fuzzy counts
        who: Ints = np.empty(0, np.uint32)
        offsets = first = begin[:0]
        if fuzzy:
            joint, who, offsets = sort_cells(
                degrees, ranking, n_ranked, begin[x], rows, begin[y], columns
            )
        status, trials = codes.TOO_FEW, len(xi)
        for sample in range(len(case_weights)):
            best, trials = _cross_tabulate(
                category[x], category[y], case_weights[sample], rows, columns
            )
            counts = best
            if fuzzy:
                sure, _ = _cross_tabulate(
                    sole_category[x], sole_category[y], case_weights[sample], rows, columns
                )
                xi, first = build_counts(sure, joint, who, offsets, case_weights[sample])
                counts = defuzzify(xi, first, method == codes.MEAN)
            rho[pair, sample], status, em_steps = solve_table(
                counts, xi, first, trials, rows, columns, method, influence_kind, corrects,
                proportions[pair], by_cell,
            )  # fmt: skip
            if fuzzy and is_too_sparse(status, best, rows, columns, sparse_correction[pair]):
                estimate, crisp_status, _ = solve_table(
                    best, xi[:0], first, trials, rows, columns, method, influence_kind, corrects,
                    proportions[pair], by_cell,
                )  # fmt: skip
                if _has_variance(crisp_status):
                    rho[pair, sample], status = estimate, max(crisp_status, codes.BY_BEST_CATEGORY)
            outcome[pair, sample, codes.STATUS] = status
            outcome[pair, sample, codes.RESPONDENTS] = trials
            outcome[pair, sample, codes.EM_STEPS] = em_steps
        if influence_kind <= codes.NO_INFLUENCE or not _has_variance(status):
            continue

        # by_cell[1] turns from dρ/dN into the change of ρ without one of the cell's sure members.
        has_lists, changes = fuzzy and status == codes.CONVERGED, influence[pair]
        for cell in range(rows * columns):
            response = by_cell[1, cell]
            by_cell[1, cell] = -response
            if not has_lists or response == 0.0:
                continue
            low, high = offsets[cell], offsets[cell + 1]
            if method == codes.MAX:  # the max table counts the degrees above a half
                for position in range(low, high):
                    changes[who[position]] -= response * (joint[position] > 0.5)
            else:
                by_cell[1, cell] = add_leave_one_out(
                    int(sure[cell]), joint[low:high], who[low:high], xi[first[cell] :], trials - 1,
                    by_cell[0, cell], method == codes.MEAN, response, scratch, changes,
                )  # fmt: skip
        placed = sole_category if has_lists else category
        _add_by_cell(placed[x], placed[y], columns, by_cell[1], changes)
        if influence_kind != codes.MUTHEN:  # lavaan does not centre a sparse table's scores
            _centre(changes, category[x], category[y], trials)
