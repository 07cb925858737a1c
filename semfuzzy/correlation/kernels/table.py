"""One pair's estimate from its table, by any method."""

from __future__ import annotations

import math

import numpy as np

from semfuzzy.arrays import Floats, Ints
from semfuzzy.correlation.kernels.compiling import entry_point, kernel
from semfuzzy.correlation.kernels.em import iterate
from semfuzzy.correlation.kernels.m_step import fill_response, maximise, rough_correlation
from semfuzzy.correlation.kernels.normal import fill_derivatives, fill_masses
from semfuzzy.correlation.kernels.staircase import settle_staircase, staircase_direction
from semfuzzy.moments import codes

# A category that EM has drained to less than this is reported as empty.
_EMPTY_SHARE = 1e-7
SOLVER = (
    "Tuple((f8, i8, i8))(f8[::1], f8[::1], i8[::1], i8, i8, i8, i8, i8, b1, f8[:, ::1], f8[:, ::1])"
)


@kernel
def _occupied(
    counts: Floats, length: int, step: int, width: int, stride: int, keep_all: bool
) -> Ints:
    """The categories of one margin that hold some mass."""
    occupied = np.empty(length, np.int64)
    size = 0
    for category in range(length):
        total = 0.0
        for other in range(width):
            total += counts[category * step + other * stride]
        if total > 0.0 or keep_all:
            occupied[size] = category
            size += 1
    return occupied[:size]


@kernel
def _fill_proportions(cumulative: Floats, occupied: Ints, proportions: Floats) -> int:
    """Spread an item's cumulative probabilities over its categories; count those in use."""
    in_use, before = 0, 0.0
    for j in range(len(occupied)):
        upto = cumulative[j] if j < len(cumulative) else 1.0
        if upto - before > _EMPTY_SHARE:
            proportions[occupied[j]] = upto - before
            in_use += 1
        before = upto
    return in_use


@entry_point(SOLVER)
def solve_table(
    counts: Floats,
    xi: Floats,
    first: Ints,
    trials: int,
    all_rows: int,
    all_columns: int,
    method: int,
    influence_kind: int,
    sparse_correction: bool,
    proportions: Floats,
    by_cell: Floats,
) -> tuple[float, int, int]:
    """Returns (ρ, status, EM steps).

    counts (R C,) is the crisp or defuzzified table. EM starts from it when the method asks
    for EM and xi is not empty. With `sparse_correction`, a crisp staircase gets an estimate
    inside the bounds.
    proportions (2, most categories) receives both items' estimated category probabilities.
    by_cell (2, R C) receives each cell's π and dρ/dN.
    """
    for cell in range(all_rows * all_columns):
        by_cell[0, cell] = by_cell[1, cell] = 0.0
    for category in range(proportions.shape[1]):
        proportions[0, category] = proportions[1, category] = 0.0
    if trials < codes.FEWEST_RESPONDENTS:
        return np.nan, codes.TOO_FEW, 0

    runs_em = len(xi) > 0 and (method == codes.FEM or method == codes.PUBLISHED)
    exchanged = runs_em and method == codes.PUBLISHED
    bound = codes.PUBLISHED_BOUND if method == codes.PUBLISHED else codes.BOUND
    one = min(all_rows, 1)  # a literal 1 would make numba compile the callee twice
    used_rows = used_columns = first
    # Exchanged thresholds need a square table, so a second pass puts empty categories back.
    for attempt in range(2 if exchanged else 1):
        used_rows = _occupied(counts, all_rows, all_columns, all_columns, one, attempt == 1)
        used_columns = _occupied(counts, all_columns, one, all_rows, all_columns, attempt == 1)
        if len(used_rows) < 2 or len(used_columns) < 2:
            return np.nan, codes.ONE_CATEGORY, 0

    rows, columns = len(used_rows), len(used_columns)
    cells, size = rows * columns, rows + columns - 1
    place, table = np.empty(cells, np.int64), np.empty(cells)
    for r in range(rows):
        for c in range(columns):
            place[r * columns + c] = used_rows[r] * all_columns + used_columns[c]
            table[r * columns + c] = counts[place[r * columns + c]]

    theta, tau, masses = np.empty(size), np.empty(size), np.empty((cells, 4))
    theta[0] = rough_correlation(table, rows, columns)
    maximise(table, rows, columns, bound, theta, tau, masses)

    direction = (
        staircase_direction(table, rows, columns) if sparse_correction and len(xi) == 0 else 0.0
    )
    if direction != 0.0:
        settle_staircase(table, rows, columns, direction, bound, theta, tau, masses)

    converged, em_steps = True, 0
    if runs_em:
        support = np.empty((cells, 3), np.int64)
        for cell in range(cells):
            start, least = first[place[cell]], 0
            while xi[start + least] == 0.0:
                least += 1
            support[cell, 0], support[cell, 1] = start, least
            support[cell, 2] = first[place[cell] + 1] - start - 1
        mass, limit_response = np.empty(cells), np.empty(cells)
        is_rough = influence_kind == codes.ROUGH and not exchanged
        converged, em_steps = iterate(
            xi, support, trials, rows, columns, bound, exchanged, is_rough, theta, mass,
            limit_response,
        )  # fmt: skip
        for cell in range(cells):
            by_cell[0, place[cell]], by_cell[1, place[cell]] = mass[cell], limit_response[cell]
    elif influence_kind > codes.NO_INFLUENCE:
        derivatives, response = np.empty((2, size, cells)), np.empty((size, cells))
        fill_masses(theta, tau, rows, columns, masses)
        fill_derivatives(theta, tau, rows, columns, masses, derivatives)
        hessian_weight = 0.0 if influence_kind == codes.MUTHEN else 1.0
        if direction != 0.0 and influence_kind != codes.MUTHEN:
            # A staircase's estimate is not the maximum for its own table, but is for this one.
            for cell in range(cells):
                table[cell] = trials * masses[cell, 0]
        fill_response(table, rows, columns, bound, theta, derivatives, hessian_weight, response)
        for cell in range(cells):
            by_cell[1, place[cell]] = response[0, cell]

    rows_in_use = _fill_proportions(theta[1:rows], used_rows, proportions[0])
    columns_in_use = _fill_proportions(theta[rows:], used_columns, proportions[1])
    if rows_in_use < 2 or columns_in_use < 2:
        return np.nan, codes.ONE_CATEGORY, em_steps
    if abs(theta[0]) >= bound - 1e-9:
        return math.copysign(bound, theta[0]), codes.AT_BOUND, em_steps
    if direction != 0.0:
        return theta[0], codes.OPEN_ABOVE if direction > 0.0 else codes.OPEN_BELOW, em_steps
    return theta[0], codes.CONVERGED if converged else codes.NOT_CONVERGED, em_steps


@entry_point("b1(i8, f8[::1], i8, i8, i8)")
def is_too_sparse(
    status: int, best: Floats, rows: int, columns: int, sparse_correction: int
) -> bool:
    """Whether a fuzzy table that ended with `status` gives way to the crisp table `best`."""
    if (
        sparse_correction == codes.ALSO_ON_STAIRCASE
        and staircase_direction(best, rows, columns) != 0.0
    ):
        return True
    has_empty_cell = False
    for count in best:
        has_empty_cell |= count == 0.0
    failed = status == codes.NOT_CONVERGED or status == codes.ONE_CATEGORY
    return sparse_correction != codes.NEVER and (
        status == codes.AT_BOUND or (failed and has_empty_cell)
    )
