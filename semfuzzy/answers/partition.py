"""Ordered fuzzy categories, and the degree to which answers lie in them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import pairwise
from math import isinf
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from semfuzzy import limits
from semfuzzy.arrays import Floats, Ints
from semfuzzy.errors import CategoryError

# The estimator jumps at degrees of exactly 0, 1/2 and 1, so rounding error, which varies
# with the scale's unit, must not decide on which side of them a degree falls.
_DECIMALS = 10

Rows: TypeAlias = ArrayLike | Mapping[str, ArrayLike]  # one for each category, perhaps by its name


def _numbers(values: ArrayLike, what: str, remedy: str = "") -> Floats:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise CategoryError(f"The {what} must be numbers, not {values!r}.", remedy) from None


def _rising(values: ArrayLike, what: str, fewest: int) -> Floats:
    points = _numbers(values, what)
    if points.ndim != 1 or len(points) < fewest:
        raise CategoryError(f"Give the {what} as a list of at least {fewest}.")
    if not np.isfinite(points).all() or (np.diff(points) <= 0).any():
        raise CategoryError(f"The {what} must be finite and rise strictly: {points.tolist()}.")
    return points


def _crisp_corners(cuts: Floats) -> Floats:
    edges = [-np.inf, *cuts.tolist(), np.inf]
    return np.array([(low, low, high, high) for low, high in pairwise(edges)])


def _names_and_rows(rows: Any) -> tuple[tuple[str, ...], Any]:
    if not isinstance(rows, Mapping):
        return (), rows
    names = tuple(map(str, rows))
    if len(set(names)) < len(names):
        problem = "Two categories have the same name once written as text."
        raise CategoryError(problem, "Rename one.")
    return names, list(rows.values())


def _trapezoid_corners(rows: Any) -> Floats:
    """A triangle (a, b, c) may stand among the trapezoids."""
    if isinstance(rows, list | tuple) and all(isinstance(row, Iterable) for row in rows):
        each = [_numbers(row, "categories' corners") for row in rows]
        is_valid = all(row.shape in ((3,), (4,)) for row in each)
    else:
        table = _numbers(rows, "categories' corners")
        is_valid = table.ndim == 2 and table.shape[1] in (3, 4)
        each = list(table) if is_valid else []
    if not is_valid or len(each) < 2:
        raise CategoryError(
            "Give at least two categories, each as four corners (a, b, c, d) or three (a, b, c)."
        )
    return np.array([row[[0, 1, -2, -1]] for row in each])


class Partition:
    """Ordered categories on a scale, each a trapezoid (a, b, c, d).

    Membership rises from 0 at a to 1 at b, and falls from 1 at c to 0 at d. Give one to an
    analysis as its `categories`.

    Args:
        rows: One row of corners for each category, as for `Partition.trapezoids`.

    Attributes:
        corners: A read-only array with the four corners of each category.
        names: The categories' names. It is empty unless they were given as a dict.

    Examples:
        >>> sf.Partition({"low": (0, 0, 30, 60), "high": (30, 60, 100, 100)}).names
        ('low', 'high')
    """

    def __init__(self, rows: Rows) -> None:
        names, rows = _names_and_rows(rows)
        corners = _trapezoid_corners(rows)
        called = [repr(name) for name in names] or range(1, len(corners) + 1)
        limits.check("categories", len(corners), limits.MAX_CATEGORIES, "Merge some.")
        for name, (a, b, c, d) in zip(called, corners.tolist(), strict=True):
            if not a <= b <= c <= d or b == np.inf or c == -np.inf:
                raise CategoryError(
                    f"Category {name} has corners ({a:g}, {b:g}, {c:g}, {d:g}).",
                    "They must satisfy a <= b <= c <= d.",
                )
            if isinf(a) != isinf(b) or isinf(c) != isinf(d):
                raise CategoryError(
                    f"Category {name} has an endless slope.",
                    "To leave a side open, make both of its corners infinite.",
                )
        steps_back = (corners[1:, 1:3] < corners[:-1, 1:3]).any(axis=1)
        repeats = (corners[1:] == corners[:-1]).all(axis=1)
        if (steps_back | repeats).any():
            below = int(np.argmax(steps_back | repeats))
            raise CategoryError(
                f"Category {called[below + 1]} does not lie above category {called[below]}.",
                "List the categories once each, from lowest to highest.",
            )
        corners.flags.writeable = False
        self.corners: Floats = corners
        self.names: tuple[str, ...] = names

    @classmethod
    def trapezoids(cls, rows: Rows) -> Partition:
        """Make categories from their corners. Their memberships need not sum to 1.

        Args:
            rows: One row (a, b, c, d) for each category, lowest first. A row (a, b, c) is a
                triangle, and a dict names the categories.

        Returns:
            A `Partition` with one category a row.
        """
        return cls(rows)

    @classmethod
    def triangles(cls, peaks: Rows) -> Partition:
        """Make triangles that sum to 1, with the outer two flat to infinity.

        Args:
            peaks: At least two rising numbers. Rows (a, b, c) give each triangle's feet and peak
                instead, which are used as they are. A dict names the categories.

        Returns:
            A `Partition` with one category a peak.

        Examples:
            >>> sf.Partition.triangles([20, 50, 80]).corners[1].tolist()
            [20.0, 50.0, 50.0, 80.0]
        """
        names, rows = _names_and_rows(peaks)
        remedy = "For rows of four corners, use Partition.trapezoids."
        numbers = _numbers(rows, "peaks, or the rows (a, b, c),", remedy)
        if numbers.ndim == 2 and numbers.shape[1] == 3:
            return cls(peaks)
        p = _rising(numbers, "peaks", 2)
        corners = np.column_stack([np.r_[-np.inf, p[:-1]], p, p, np.r_[p[1:], np.inf]])
        corners[0, 1], corners[-1, 2] = -np.inf, np.inf
        return cls(dict(zip(names, corners, strict=True)) if names else corners)

    @classmethod
    def crisp(cls, cuts: ArrayLike) -> Partition:
        """Make crisp categories between cuts.

        Args:
            cuts: One or more rising numbers. A value on a cut belongs to the lower category.

        Returns:
            A `Partition` with one category more than there are cuts.

        Examples:
            >>> len(sf.Partition.crisp([40, 60]))
            3
        """
        return cls(_crisp_corners(_rising(cuts, "cuts", 1)))

    def __len__(self) -> int:
        return len(self.corners)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Partition) and np.array_equal(self.corners, other.corners)

    def __hash__(self) -> int:
        return hash(tuple(self.corners.ravel().tolist()))

    def __repr__(self) -> str:
        return f"Partition.trapezoids({rows_of(self)})"


def rows_of(partition: Partition) -> list[list[float]] | dict[str, list[float]]:
    """What `Partition.trapezoids` takes to make it again."""
    rows = partition.corners.tolist()
    return dict(zip(partition.names, rows, strict=True)) if partition.names else rows


# For an item that comes with its categories: each answer by its position, or in those as given.
Placement = Literal["interleaved", "given"]
PLACEMENTS = get_args(Placement)
Categories = Partition | int | Placement


def inclusion_degrees(answers: Floats, partition: Partition) -> Floats:
    """Degrees (n, K) of trapezoids (n, 4): area(min(A, G)) / area(A), or G(x) for a point."""
    cuts = partition.corners[1:, 0]
    if np.array_equal(partition.corners, _crisp_corners(cuts)) and (np.diff(cuts) > 0).all():
        degrees = _between_cuts(answers, cuts)
    else:
        degrees = _in_trapezoids(answers, partition)
    return np.round(degrees.clip(0.0, 1.0, out=degrees), _DECIMALS, out=degrees)


def _between_cuts(answers: Floats, cuts: Floats) -> Floats:
    """In crisp categories only an answer that straddles a cut takes any arithmetic."""
    below = np.zeros((len(cuts) + 2, len(answers)))
    below[1:-1], below[-1] = answers[:, 3] <= cuts[:, None], ~np.isnan(answers[:, 0])
    straddling = (answers[:, 0] < cuts[:, None]) & (cuts[:, None] < answers[:, 3])
    cut, row = np.divmod(np.flatnonzero(straddling), len(answers))
    (a, b, c, d), x = answers.T.take(row, axis=1), cuts[cut]
    risen, left_to_fall = np.minimum(x, b) - a, d - np.maximum(x, c)
    rising = risen * (risen / np.where(b > a, b - a, 1.0))
    falling = (d - c) - left_to_fall * (left_to_fall / np.where(d > c, d - c, 1.0))
    below[cut + 1, row] = (rising + 2 * (np.clip(x, b, c) - b) + falling) / ((d - a) + (c - b))
    return np.diff(below, axis=0).T


def _in_trapezoids(answers: Floats, partition: Partition) -> Floats:
    degrees = np.zeros((len(answers), len(partition)))
    low, high = answers[:, 0], answers[:, 3]
    points = np.flatnonzero(low == high)
    if len(points):
        degrees[points] = _memberships(low[points], partition.corners)
    wide = low < high
    if wide.any():
        first, last = float(low[wide].min()), float(high[wide].max())
        for k, (a, b, c, d) in enumerate(partition.corners):
            rows = np.flatnonzero(wide & (high > a) & (low < d))
            # An open side acts like an upright one just beyond the answers.
            left = (min(first, c),) * 2 if np.isinf(a) else (a, b)
            right = (max(last, b),) * 2 if np.isinf(d) else (c, d)
            degrees[rows, k] = _proportion_inside(answers[rows], *left, *right)
    return degrees


def _memberships(x: Floats, categories: Floats) -> Floats:
    degrees = np.empty((len(x), len(categories)))
    upright_right_edges: set[float] = set()
    for k, (a, b, c, d) in enumerate(categories):
        if a < b:
            rising: Any = (x - a) / (b - a)
        else:
            rising = x > a if a in upright_right_edges and a < d else x >= a
        falling = (d - x) / (d - c) if c < d else x <= d
        degrees[:, k] = np.minimum(rising, falling)
        if c == d:
            upright_right_edges.add(d)
    return degrees


def _proportion_inside(answers: Floats, a: float, b: float, c: float, d: float) -> Floats:
    """Exact, by levels: the width that two trapezoids share at a height is piecewise linear.

    It bends only where their left sides or their right sides cross, and ends where a left
    side meets a right side.
    """
    left, right = answers[:, 0], answers[:, 3]
    rise, fall = answers[:, 1] - left, right - answers[:, 2]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        top = np.fmin(1.0, np.fmin((right - a) / (fall + (b - a)), (d - left) / (rise + (d - c))))
        left_bend = np.fmin(np.fmax((a - left) / (rise - (b - a)), 0.0), top)
        right_bend = np.fmin(np.fmax((right - d) / (fall - (d - c)), 0.0), top)
    levels = np.array(
        [0 * top, np.minimum(left_bend, right_bend), np.maximum(left_bend, right_bend), top]
    )
    widths = np.minimum(right - levels * fall, d - levels * (d - c))
    widths -= np.maximum(left + levels * rise, a + levels * (b - a))
    shared = (np.diff(levels, axis=0) * (widths[1:] + widths[:-1])).sum(axis=0)
    return shared / ((right - left) + (answers[:, 2] - answers[:, 1]))


def gaps_between(values: Floats, tie: float) -> tuple[Ints, Floats]:
    """How many values lie below each gap, and its middle."""
    ordered = np.sort(values)
    below = np.flatnonzero(np.diff(ordered) > tie) + 1
    return below, (ordered[below - 1] + ordered[below]) / 2


def nearest_gaps(below: Ints, gaps: Floats, wanted: Floats, values: Floats) -> Ints:
    """The distinct gaps that come nearest to having the `wanted` counts below them.

    Of two that are equally near, the one towards the mean is taken, which mirrors with the values.
    """
    if not len(below):
        return np.empty(0, np.intp)
    above = np.searchsorted(below, wanted)
    beside: Ints = np.array([above - 1, above]).clip(0, len(below) - 1)
    outwards = np.abs(gaps[beside] - values.mean()) / np.ptp(values)
    misses = np.abs(below[beside] - wanted) + 1e-6 * outwards
    return np.unique(np.where(misses[0] <= misses[1], *beside))
