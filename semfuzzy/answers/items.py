"""One item's answers, checked as they come in."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import xlog1py, xlogy

from semfuzzy import limits
from semfuzzy.answers.coding import Coding
from semfuzzy.answers.doubts import Doubt, Unreadable
from semfuzzy.answers.partition import Partition
from semfuzzy.answers.ratings import Ratings
from semfuzzy.arrays import Flags, Floats, Ints
from semfuzzy.errors import CategoryError, DataError, OptionError, listing

Kind = Literal["crisp", "interval", "triangle", "trapezoid", "likert", "membership", "ratings"]
LikertScale = Mapping[Any, ArrayLike] | Sequence[int] | None

DRAWN = ("interval", "triangle", "trapezoid")
IN_GIVEN_CATEGORIES = ("membership", "likert")

_NO_DEGREE = 1e-9  # what arithmetic leaves of a zero
SUM_TOLERANCE = 0.025  # what rounding to two decimals can do to a sum of degrees
_HALVINGS = 30
_BETA_DECIMALS = 6  # so that a mode of 1e-9 touches the end of the scale

_CORNERS_FROM = {1: [0, 0, 0, 0], 2: [0, 0, 1, 1], 3: [0, 1, 1, 2], 4: [0, 1, 2, 3]}
_KIND_OF_WIDTH: dict[int, Kind] = {1: "crisp", 2: "interval", 3: "triangle", 4: "trapezoid"}


@dataclass(frozen=True, eq=False)
class Item:
    """`values` is (n, 1) when crisp, (n, K) for memberships, and otherwise (n, 4) corners.

    For several raters' `ratings` it is (n, 1), and holds their means. Rows of NaN are missing.
    An item with a `problem` has no others.
    """

    kind: Kind
    values: Floats
    coding: Coding = field(default_factory=Coding)
    doubts: tuple[Doubt, ...] = ()
    problem: Unreadable | None = None
    ratings: Ratings | None = None

    def take(self, rows: Ints) -> Item:
        return replace(
            self, values=self.values[rows], ratings=self.ratings and self.ratings.take(rows)
        )

    def doubted(self, *doubts: Doubt) -> Item:
        return replace(self, doubts=self.doubts + doubts) if doubts else self

    @property
    def labels(self) -> tuple[str, ...]:
        return self.coding.labels if self.kind == "crisp" else ()

    @property
    def classes(self) -> tuple[str, ...]:
        """What the categories of an item of degrees are called, lowest first."""
        return self.coding.labels or tuple(map(str, range(1, self.values.shape[1] + 1)))

    def recoded(self, **changes: Any) -> Item:
        return replace(self, coding=replace(self.coding, **changes))

    @property
    def answered(self) -> Flags:
        return ~np.isnan(self.values[:, 0])

    @property
    def observed(self) -> Floats:
        """Its values without the missing rows."""
        return self.values[self.answered]

    @cached_property
    def distinct(self) -> Floats:
        """The rising values of its first column."""
        values = np.unique(self.values[:, 0])
        return values[~np.isnan(values)]

    @property
    def corners(self) -> Floats:
        return as_corners(self.values)


def as_corners(values: Floats) -> Floats:
    """Points, intervals, triangles or trapezoids (n, 1..4) as trapezoids (n, 4)."""
    return values[:, _CORNERS_FROM[values.shape[1]]]


def area(corners: Floats) -> Floats:
    """Of trapezoids (n, 4) of height 1."""
    return ((corners[:, 2] - corners[:, 0]) + (corners[:, 3] - corners[:, 1])) / 2


def locate(name: str, rows: pd.Index, at_fault: Flags) -> str:
    """Such as "Item 'q1', row 4 (and rows 9, 12)"."""
    first, *others = rows[at_fault]
    row = f"row of respondent {first}" if rows.name == "respondent" else f"row {first}"
    also = f" (and {'rows' if len(others) > 1 else 'row'} {listing(others, 5)})" if others else ""
    return f"Item '{name}', {row}{also}"


def show_answer(values: Floats) -> str:
    return "(" + ", ".join(f"{value:.10g}" for value in values) + ")"


def as_table(name: str, values: ArrayLike) -> Floats:
    """A private two-dimensional copy of an item's numbers."""
    try:
        if isinstance(values, pd.DataFrame | pd.Series):
            values = values.to_numpy(dtype=float, na_value=np.nan)
        table: Floats = np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(f"Item '{name}' must be a table of numbers: {error}.") from None
    if table.ndim not in (1, 2):
        raise DataError(f"Item '{name}' has shape {table.shape}.", "Give one row per respondent.")
    return np.asarray(table[:, None] if table.ndim == 1 else table)


def require_no_fault(
    name: str, rows: pd.Index, values: Floats, at_fault: ArrayLike, fault: str, remedy: str
) -> None:
    if (at_fault := np.asarray(at_fault)).any():
        answer = show_answer(values[np.argmax(at_fault)])
        problem = f"{locate(name, rows, at_fault)}: the answer {answer} {fault}."
        raise DataError(problem, remedy, [name])


def require_filled(name: str, rows: pd.Index, values: Floats) -> None:
    if np.isfinite(values).all():
        return
    require = partial(require_no_fault, name, rows, values)
    require(np.isinf(values).any(axis=1), "is infinite", "Use the end of the scale instead.")
    blank = np.isnan(values)
    half = blank.any(axis=1) & ~blank.all(axis=1)
    require(half, "is half filled", "Complete it, or leave all of it blank.")


def shaped_item(name: str, values: Floats, rows: pd.Index) -> Item:
    """An item of points, intervals, triangles or trapezoids, from (n, 1..4) numbers."""
    width = values.shape[1]
    if width not in _KIND_OF_WIDTH:
        raise DataError(
            f"Item '{name}' has shape {values.shape}.",
            "Give one row per respondent, with four corners (or three for a triangle, two for an "
            "interval, one for a crisp answer).",
            [name],
        )
    require_filled(name, rows, values)
    if width == 1:
        return Item("crisp", values)
    disordered = (np.diff(values, axis=1) < 0).any(axis=1)
    remedy = "Correct it, so that the numbers run from lowest to highest."
    require_no_fault(name, rows, values, disordered, "has its corners out of order", remedy)
    return Item(_KIND_OF_WIDTH[width], as_corners(values))


def membership_item(name: str, degrees: Floats, rows: pd.Index) -> Item:
    """An item given as degrees (n, K). A row of zeros is a missing answer."""
    if degrees.shape[1] < 2:
        raise DataError(f"Item '{name}' needs a column of degrees for each of 2+ categories.")
    limits.check(f"categories in '{name}'", degrees.shape[1], limits.MAX_CATEGORIES, "Merge some.")
    require_filled(name, rows, degrees)
    outside = ((degrees < 0) | (degrees > 1)).any(axis=1)
    remedy = (
        "Correct it, or name it in `missing=`; divide percentages or counts by their row's sum."
    )
    require_no_fault(name, rows, degrees, outside, "has a degree outside [0, 1]", remedy)
    return Item("membership", np.where((degrees == 0).all(axis=1)[:, None], np.nan, degrees))


def beta_item(name: str, values: Floats, rows: pd.Index) -> Item:
    """An item of beta fuzzy numbers, from modes and precisions (n, 2)."""
    if values.shape[1] != 2:
        problem = f"Item '{name}' has shape {values.shape}."
        raise DataError(problem, "Give a mode and a precision a row.", [name])
    require_filled(name, rows, values)
    mode, precision = values.T
    remedy = "Give a mode from 0 to 1, and then a precision of 0 or more."
    is_wrong = (mode < 0) | (mode > 1) | (precision < 0)
    require_no_fault(name, rows, values, is_wrong, "is no beta", remedy)
    corners = np.full((len(values), 4), np.nan)
    corners[~np.isnan(mode)] = nearest_trapezoids(*values[~np.isnan(mode)].T)
    return Item("trapezoid", corners)


def nearest_trapezoids(mode: Floats, precision: Floats) -> Floats:
    """To beta fuzzy numbers, with membership proportional to x^(ms) (1 - x)^(s(1 - m)) on 0 to 1.

    Each side is the least-squares line through the ends of the cuts, at all heights.
    """
    nodes, node_weights = np.polynomial.legendre.leggauss(12)
    nodes = (nodes + 1) / 2
    heights, node_weights = nodes**2, node_weights * nodes  # denser where the tails bend
    m, s = mode[:, None], precision[:, None]

    def log_membership(x: Floats) -> Floats:
        return np.asarray(xlogy(m * s, x) + xlog1py(s * (1 - m), -x))

    sides, wanted = [], log_membership(m) + np.log(heights)
    for end in (0.0, 1.0):
        inside, outside = m + 0 * heights, np.full((len(m), len(heights)), end)
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            is_in = log_membership(middle) >= wanted
            inside, outside = np.where(is_in, middle, inside), np.where(is_in, outside, middle)
        foot = inside @ (node_weights * (4 - 6 * heights))
        sides.append((foot, inside @ (node_weights * (6 * heights - 2))))
    (a, b), (d, c) = sides
    peak = (b + c) / 2
    corners = np.clip(np.c_[a, np.minimum(b, peak), np.maximum(c, peak), d], 0, 1)
    return np.sort(corners, axis=1).round(_BETA_DECIMALS)


def is_fuzzy_partition(item: Item) -> bool:
    """The source paper's condition: at most two neighbouring categories, with a sum of 1."""
    degrees = item.observed
    lies_in = degrees > _NO_DEGREE
    first, last = lies_in.argmax(axis=1), degrees.shape[1] - 1 - lies_in[:, ::-1].argmax(axis=1)
    return bool(((last - first <= 1) & (np.abs(degrees.sum(axis=1) - 1) < SUM_TOLERANCE)).all())


def likert_items(items: Mapping[str, Item], scale: LikertScale, rows: pd.Index) -> dict[str, Item]:
    """Replace crisp answers by fuzzy numbers, which also become the categories."""
    if isinstance(scale, Mapping):
        numbers = {answer: _fuzzy_number(answer, value) for answer, value in scale.items()}
    else:
        numbers = _default_scale(items, scale)
    partition = partition_of(numbers.values())
    by_text = {str(answer).casefold(): corners for answer, corners in numbers.items()}

    mapped = {}
    for name, item in items.items():
        values = range(1, len(item.labels) + 1) or [*item.distinct, *numbers]
        mapping = {
            float(value): tuple(corners.tolist())
            for value in values
            if isinstance(value, Real)
            for corners in [by_text.get(tick_text(item, value).casefold(), numbers.get(value))]
            if corners is not None
        }
        coded = item.recoded(likert=tuple(sorted(mapping.items())), categories=partition)
        mapped[name] = as_fuzzy_numbers(name, coded, rows, "add it to scale=")
    return mapped


def partition_of(fuzzy_numbers: Iterable[Iterable[float]]) -> Partition:
    """The categories of a Likert mapping."""
    return Partition(sorted({tuple(corners) for corners in fuzzy_numbers}, key=sum))


def tick_text(item: Item, value: Any) -> str:
    """One of a crisp item's values, as the user knows it."""
    return item.labels[int(value) - 1] if item.labels else f"{float(value):g}"


def as_fuzzy_numbers(name: str, item: Item, rows: pd.Index, remedy: str) -> Item:
    """A crisp item, through its coding's Likert mapping."""
    answers, mapping = item.values[:, 0], dict(item.coding.likert)
    corners = np.full((len(answers), 4), np.nan)
    for value in item.distinct:
        if value not in mapping:
            scale = listing((tick_text(item, x) for x in mapping), 12)
            raise CategoryError(
                f"{locate(name, rows, answers == value)}: the answer {tick_text(item, value)} is "
                f"not on the scale ({scale}).",
                f"Correct it, name it in `missing=`, or {remedy}.",
                [name],
            )
        corners[answers == value] = mapping[value]
    return replace(item, kind="likert", values=corners)


def _fuzzy_number(answer: object, value: ArrayLike) -> Floats:
    numbers = as_table(f"scale[{answer!r}]", value).reshape(1, -1)
    if numbers.size not in (2, 3, 4) or not np.isfinite(numbers).all():
        raise OptionError(f"scale[{answer!r}] must be two, three or four finite numbers.")
    if (np.diff(numbers) < 0).any():
        raise OptionError(f"scale[{answer!r}] must run from lowest to highest.")
    return as_corners(numbers)[0]


def _default_scale(items: Mapping[str, Item], ends: Sequence[int] | None) -> dict[Any, Floats]:
    if ends is None:
        answers = np.concatenate([item.values[item.answered, 0] for item in items.values()])
        if len(np.unique(answers)) < 2:
            raise DataError("The answers do not vary, so give the scale's ends: scale=(1, 5).")
        ends = [np.floor(answers.min()), np.ceil(answers.max())]
        if all(item.labels for item in items.values()):
            ends = [1, max(len(item.labels) for item in items.values())]
    points = as_table("scale", ends).ravel()
    if len(points) < 2 or not np.isfinite(points).all() or (points != np.round(points)).any():
        raise OptionError("scale must be the scale's ends, such as (1, 5), or a dict by answer.")
    low, high = int(points.min()), int(points.max())
    remedy = f"The answers run from {low} to {high}: name any missing codes in `missing=`."
    limits.check("points on the Likert scale", high - low + 1, limits.MAX_CATEGORIES, remedy)
    return {
        k: np.array([max(k - 1, low), k, k, min(k + 1, high)], dtype=float)
        for k in range(low, high + 1)
    }


def ticks_of(item: Item) -> tuple[Ints, list[object]]:
    """Each row's place (-1 if missing) among a crisp item's answers in use, and those answers."""
    index = np.where(item.answered, np.searchsorted(item.distinct, item.values[:, 0]), -1)
    return index, [item.labels[int(x) - 1] if item.labels else x for x in item.distinct]


def as_ticked(item: Item) -> Item:
    """A mapped Likert item as it was before; any other as it is."""
    if item.kind != "likert":
        return item
    values = np.full((len(item.values), 1), np.nan)
    for value, corners in item.coding.likert:
        values[(item.values == corners).all(axis=1)] = value
    return replace(item.recoded(likert=(), categories=None), kind="crisp", values=values)


def common_labels(scales: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """The one order of which these are all parts; none if they allow several, or contradict."""
    neighbours = {pair for scale in scales for pair in pairwise(scale)}
    below = {x: [a for a, b in neighbours if b == x] for scale in scales for x in scale}
    try:
        order = tuple(TopologicalSorter(below).static_order())
    except CycleError:
        return ()
    return order if all(scales) and neighbours.issuperset(pairwise(order)) else ()


def relabelled(item: Item, labels: tuple[str, ...]) -> Item:
    """A labelled item, on a scale that has its labels and perhaps more."""
    values = np.array([np.nan, *(labels.index(x) + 1 for x in item.labels)])
    codes = np.nan_to_num(item.values).astype(int)
    return replace(item.recoded(labels=labels), values=values[codes])
