"""Tables whose likelihood is greatest at |ρ| = 1.

Such a table is a staircase: no two respondents are ordered one way by one item and the other way
by the other. Its empty cells are just those that |ρ| = 1 forbids, and small samples and rare
answers leave them empty by chance. The estimate is then the ρ at which half a respondent is
expected in them. For a 2 x 2 table that is the usual correction by 0.5 that keeps the margins.
"""

from __future__ import annotations

from semfuzzy.arrays import Floats
from semfuzzy.correlation.kernels.compiling import kernel
from semfuzzy.correlation.kernels.normal import fill_masses

_EXPECTED_IN_EMPTY_CELLS = 0.5
# Two items that agree throughout are duplicates once this many gave other than the usual answer.
_FEWEST_TO_DUPLICATE = 3


@kernel
def staircase_direction(counts: Floats, rows: int, columns: int) -> float:
    """1 for a rising staircase, -1 for a falling one; 0 for any other table, or duplicates."""
    rises = falls = True
    left_before, right_before = columns, -1
    occupied, total, largest = 0, 0.0, 0.0
    for r in range(rows):
        left, right = columns, -1
        for c in range(columns):
            count = counts[r * columns + c]
            if count > 0.0:
                left, right = min(left, c), c
                occupied, total, largest = occupied + 1, total + count, max(largest, count)
        rises &= left >= right_before
        falls &= right <= left_before
        left_before, right_before = min(left_before, left), max(right_before, right)
    if occupied == rows == columns and total - largest >= _FEWEST_TO_DUPLICATE:
        return 0.0
    return 1.0 if rises else -1.0 if falls else 0.0


@kernel
def settle_staircase(
    counts: Floats,
    rows: int,
    columns: int,
    direction: float,
    bound: float,
    theta: Floats,
    tau: Floats,
    masses: Floats,
) -> None:
    """Set theta[0] by bisection, given the thresholds in theta and tau."""
    total = 0.0
    for count in counts:
        total += count
    low, high = -bound, bound
    while high - low > 1e-12:
        middle = 0.5 * (low + high)
        theta[0] = direction * middle
        fill_masses(theta, tau, rows, columns, masses)
        expected = 0.0
        for cell in range(rows * columns):
            if counts[cell] == 0.0:
                expected += total * masses[cell, 0]
        if expected > _EXPECTED_IN_EMPTY_CELLS:
            low = middle
        else:
            high = middle
