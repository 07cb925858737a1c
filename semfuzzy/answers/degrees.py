"""Choosing each item's categories, and coding its answers in them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from semfuzzy import limits
from semfuzzy.answers.ecdf import positions
from semfuzzy.answers.ends import cut_off_proportion
from semfuzzy.answers.interleaving import interleave, interleave_positions
from semfuzzy.answers.items import (
    DRAWN,
    IN_GIVEN_CATEGORIES,
    Item,
    is_fuzzy_partition,
    locate,
    partition_of,
    show_answer,
)
from semfuzzy.answers.partition import PLACEMENTS, Categories, Partition, inclusion_degrees
from semfuzzy.answers.warp import Warp, fit_warp
from semfuzzy.arrays import Flags, Floats, Ints
from semfuzzy.errors import CategoryError, suggestion

CategoryChoice = Categories | Mapping[str, Categories] | None

_MOST_CRISP_VALUES = 15
_DEFAULT_TRIANGLES = 3


@dataclass(frozen=True, eq=False)
class ItemDegrees:
    """An item in its categories.

    `category` (n,) is -1 for a missing answer, and otherwise the category in which the answer
    lies most. `fuzzy` (n, K) holds the degrees, and is None if they are all 0 or 1. `shifted` is
    the same item in a second set of categories, interleaved with these.
    """

    name: str
    n_categories: int
    category: Ints
    fuzzy: Floats | None = None
    partition: Partition | None = None
    shifted: ItemDegrees | None = None
    is_interleaved: bool = False  # in categories cut from its answers, even if there is one set
    cut_off: float = 0.0  # the share of its intervals that an end of the scale cut off
    values: Floats | None = None  # (n,), for a continuous item, which has one category
    merged_steps: Ints | None = None  # replaces `steps` where a group left one of them empty
    corners: Floats | None = None  # (n, 4) on the latent scale, for a censored item in one category
    is_vague: bool = False  # censored, but with answers so wide that all may hold one response
    warp: Warp | None = None  # from its own scale to that one, before any reversal

    @property
    def is_censored(self) -> bool:
        return self.corners is not None

    @property
    def is_continuous(self) -> bool:
        return self.values is not None

    @cached_property
    def steps(self) -> Ints:
        """Each answer's rank, from 0, among the finest crisp categories in use; -1 if missing."""
        if self.merged_steps is not None:
            return self.merged_steps
        finest = np.maximum(sum(x.category.astype(np.intp) for x in self.codings), -1)
        in_use = np.bincount(finest + 1)[1:] > 0
        return np.append(np.cumsum(in_use) - 1, -1).astype(np.int8)[finest]

    @property
    def codings(self) -> tuple[ItemDegrees, ...]:
        return (self,) if self.shifted is None else (self, self.shifted)

    @property
    def is_crisp(self) -> bool:
        return not self.is_censored and all(coding.fuzzy is None for coding in self.codings)

    @property
    def caption(self) -> str | None:
        """Which categories these are, where they are not the item's only ones."""
        if self.shifted is None or self.partition is None:
            return None
        cuts = ", ".join(f"{cut:.4g}" for cut in self.partition.corners[1:, 0])
        return f"first of two interleaved sets, cut at {cuts}"

    def names(self, item: Item) -> tuple[str, ...]:
        """What these categories of the item are called, in their order; numbers if nothing else."""
        labels = self.partition.names if self.partition else ()
        if item.kind == "membership" and not self.is_interleaved:
            labels = item.coding.labels
        numbers = tuple(map(str, range(1, self.n_categories + 1)))
        if len(labels) != self.n_categories:
            return numbers
        return labels[::-1] if item.coding.reverse else labels

    @property
    def answered(self) -> Flags:
        return self.category >= 0

    @property
    def matrix(self) -> Floats:
        """Degrees (n, K), with zeros for a missing answer."""
        if self.fuzzy is not None:
            return self.fuzzy
        return (self.category[:, None] == np.arange(self.n_categories)).astype(float)

    @property
    def is_constant(self) -> bool:
        forms = (self.corners, self.values, self.fuzzy, self.category)
        form, rows = next(x for x in forms if x is not None), np.flatnonzero(self.answered)
        # A few answers usually settle it.
        return all((form[some] == form[rows[:1]]).all() for some in (rows[:20], rows))

    @property
    def unplaced_proportion(self) -> float:
        """The share of answers with no degree above a half."""
        if self.fuzzy is None:
            return 0.0
        return 1.0 - np.count_nonzero((self.fuzzy > 0.5).any(axis=1)) / self.answered.sum()

    def take(self, rows: Ints) -> ItemDegrees:
        by_row: dict[str, Any] = {
            name: array[rows]
            for name in ("category", "fuzzy", "values", "merged_steps", "corners")
            if (array := getattr(self, name)) is not None
        }
        return replace(self, **by_row, shifted=self.shifted and self.shifted.take(rows))

    def in_one_category(self) -> ItemDegrees:
        """For a constant item: identical degrees in two categories would pass for variation."""
        return ItemDegrees(self.name, self.n_categories, np.minimum(self.category, 0))

    def turned(self) -> ItemDegrees:
        """The same, with the categories in the opposite order."""
        category = np.where(self.answered, self.n_categories - 1 - self.category, -1)
        return replace(
            self,
            category=category.astype(np.int8),
            fuzzy=None if self.fuzzy is None else self.fuzzy[:, ::-1],
            shifted=self.shifted and self.shifted.turned(),
            values=None if self.values is None else -self.values,
            corners=None if self.corners is None else -self.corners[:, ::-1],
        )


def resolve_categories(
    items: Mapping[str, Item], categories: CategoryChoice
) -> dict[str, Categories | None]:
    """Each item's categories, or None for the default."""
    if isinstance(categories, Mapping):
        asked = dict(categories)
    else:
        # One choice for all passes by the items that it is not for.
        open_to_choice = [name for name, item in items.items() if is_open_to(item, categories)]
        asked = {} if categories is None else dict.fromkeys(open_to_choice or items, categories)
    for name in asked:
        if name not in items:
            problem = f"categories names '{name}', which is no item."
            raise CategoryError(problem, suggestion(str(name), items), [name])
    chosen = {name: asked.get(name, item.coding.categories) for name, item in items.items()}
    for name, choice in chosen.items():
        if choice is not None:
            _require_valid_choice(name, items[name], choice)
    return chosen


def is_open_to(item: Item, choice: object) -> bool:
    """Whether this kind of item can take this kind of categories."""
    if not isinstance(choice, str):
        return item.kind != "membership"
    return item.kind in IN_GIVEN_CATEGORIES or (
        choice == "interleaved" and item.kind in (*DRAWN, "ratings")
    )


def _require_valid_choice(name: str, item: Item, choice: object) -> None:
    if isinstance(choice, str) and choice in PLACEMENTS:
        if not (is_open_to(item, choice) or item.problem):
            raise CategoryError(
                f"`categories='{choice}'` is for degrees of membership and mapped Likert answers, "
                f"and '{name}' holds {item.kind} answers.",
                "Leave it out.",
                [name],
            )
        return
    if isinstance(choice, Integral) and not isinstance(choice, bool) and int(choice) >= 2:
        limits.check("categories", int(choice), limits.MAX_CATEGORIES, "Ask for fewer.")
    elif not isinstance(choice, Partition):
        raise CategoryError(
            f"The categories of '{name}' must be a Partition or a number from 2, or else "
            f"'interleaved' or 'given', not {choice!r}.",
            "Give cuts or peaks as a Partition, or in a codebook, as in "
            "categories = { triangles = [30, 50, 70] }.",
            [name],
        )
    if item.kind == "membership" and choice != item.values.shape[1]:
        raise CategoryError(
            f"Item '{name}' is given as degrees in {item.values.shape[1]} categories, which "
            "cannot be changed.",
            "Give it `categories='interleaved'` or `categories='given'`.",
            [name],
        )


def default_categories(item: Item, method: str) -> Categories | None:
    """Fuzzy EM on the given table is right only for a fuzzy partition."""
    if item.kind == "membership" and method in ("fem", "censored") and not is_fuzzy_partition(item):
        return "interleaved"
    return _DEFAULT_TRIANGLES if method == "published" and _is_wide(item) else None


def _is_wide(item: Item) -> bool:
    return item.kind in DRAWN and not _are_points_on_steps(item)


def _are_points_on_steps(item: Item) -> bool:
    answers = item.values if item.answered.all() else item.observed
    return bool((answers[:, 0] == answers[:, -1]).all()) and _are_steps(item.distinct)


def item_degrees(name: str, item: Item, choice: Categories | None, rows: pd.Index) -> ItemDegrees:
    """Code an item's answers in the chosen categories. With no choice, degrees stay as given."""
    return _keyed(_code(name, item, choice, rows), item)


def _keyed(coded: ItemDegrees, item: Item) -> ItemDegrees:
    return coded.turned() if item.coding.reverse else coded


def _undivided(name: str, item: Item, **forms: Any) -> ItemDegrees:
    """With all its answers in one category."""
    return ItemDegrees(name, 1, item.answered.astype(np.int8) - 1, **forms)


def has_many_values(item: Item) -> bool:
    """Whether these are crisp numbers that are not the few steps of a rating scale."""
    if item.coding.feature or item.kind != "crisp" or item.labels:
        return bool(item.coding.feature)
    return len(item.distinct) > 2 and not _are_steps(item.distinct)


def _are_steps(distinct: Floats) -> bool:
    return len(distinct) <= _MOST_CRISP_VALUES and bool((distinct == np.rint(distinct)).all())


def are_rescaled_steps(item: Item) -> bool:
    """Whether these are a rating's few steps, after standardising or squeezing into 0 to 1.

    A mean of two ratings has even steps too, but they are simple fractions.
    """
    if not has_few_fractions(item):
        return False
    values, answers = item.distinct, item.observed
    in_steps = np.r_[values, 1] / np.diff(values).min()
    are_means = _are_whole(in_steps) and not np.allclose(values[[0, -1]], [0, 1])
    is_standardised = np.allclose([answers.mean(), answers.std()], [0, 1], atol=0.02)
    return bool(is_standardised or (_are_even(values) and not are_means))


def _are_whole(numbers: Floats) -> bool:
    return bool(np.allclose(numbers, np.rint(numbers), rtol=0, atol=0.02))


def _are_even(values: Floats) -> bool:
    """Whether rising values lie on a few even steps, some of which may be unused."""
    n_steps = round(np.ptp(values) / np.diff(values).min())
    in_steps = (values - values[0]) / np.ptp(values) * n_steps
    return n_steps < _MOST_CRISP_VALUES and _are_whole(in_steps)


def has_few_fractions(item: Item) -> bool:
    """Whether these are a few values that recur, and seem continuous only for being fractions."""
    if item.coding.feature or not has_many_values(item):
        return False
    return len(item.distinct) <= min(_MOST_CRISP_VALUES, item.answered.sum() / 3)


def one_for_each_value(item: Item) -> Partition | None:
    """Crisp categories for a few values that are no whole numbers, and so seem continuous."""
    if not has_many_values(item) or len(item.distinct) > _MOST_CRISP_VALUES:
        return None
    return Partition.crisp((item.distinct[1:] + item.distinct[:-1]) / 2)


def are_filled_steps(item: Item) -> bool:
    """Whether these are a rating's few steps, but for cells that were filled with means."""
    if item.coding.feature or not has_many_values(item) or are_rescaled_steps(item):
        return False
    answers, values = item.values[item.answered, 0], item.distinct
    if has_few_fractions(item) and len(values) > 3 and not _are_even(values):
        # One mean stands among the steps, whether or not they were standardised too.
        nearest = np.abs(values - answers.mean()).argmin()
        if _are_even(np.delete(values, nearest)):
            return True
    is_whole = answers == np.rint(answers)
    steps, fills = np.unique(answers[is_whole]), np.unique(answers[~is_whole])
    # A model's predictions all differ. Means of a row repeat, as a scale's scores do.
    most_filled = 0.5 if len(fills) == 1 or len(fills) > np.sum(~is_whole) / 2 else 0.2
    fewest_steps = 2 if len(fills) == 1 else 3  # ratings that were squeezed have 0 and 1 too
    is_scale = len(steps) >= fewest_steps and _are_steps(steps) and len(answers) >= 3 * len(steps)
    return bool(is_scale and np.mean(~is_whole) <= most_filled)


def as_continuous(name: str, item: Item) -> ItemDegrees:
    return _keyed(_undivided(name, item, values=item.values[:, 0]), item)


def as_censored(name: str, item: Item) -> ItemDegrees:
    """An answer that spans the whole scale counts as missing."""
    answers = item.observed
    if (answers == answers[:1]).all():
        return _undivided(name, item)
    if (warp := fit_warp(answers)) and (spans := np.isnan(warp.corners(answers)[:, 0])).any():
        ends, warp = warp.ends, fit_warp(answers[~spans])  # so that they do not bend the scale
        warp = warp and replace(warp, ends=ends)
    if warp is None:
        return _undivided(name, item, is_vague=True)
    corners = warp.corners(item.values)
    category = -np.isnan(corners[:, 0]).astype(np.int8)
    return _keyed(ItemDegrees(name, 1, category, corners=corners, warp=warp), item)


def ticked_boxes(name: str, item: Item) -> ItemDegrees:
    """A Likert item as it was before its answers were mapped to fuzzy numbers."""
    category = np.full(len(item.values), -1, np.int8)
    by_size = np.column_stack([item.observed.sum(axis=1), item.observed])
    boxes, box = np.unique(by_size, axis=0, return_inverse=True)
    category[item.answered] = box.ravel()  # numpy 2.0.0 gives it two dimensions
    return _keyed(ItemDegrees(name, max(len(boxes), 1), category), item)


def _code(name: str, item: Item, choice: Categories | None, rows: pd.Index) -> ItemDegrees:
    if not item.answered.any():
        return _undivided(name, item)
    is_interleaved = choice == "interleaved" and item.kind in IN_GIVEN_CATEGORIES
    if is_interleaved or (item.kind == "ratings" and choice in (None, "interleaved")):
        return _by_position(name, item) or _undivided(name, item)
    if item.kind == "membership":
        return from_degrees(name, np.nan_to_num(item.values), None)
    if isinstance(choice, str):
        choice = _mapped_categories(item)

    if choice is None and _are_points_on_steps(item):
        category = item.answered.astype(np.int8) - 1
        for value in item.distinct[1:]:
            category += item.values[:, 0] >= value
        return ItemDegrees(name, len(item.distinct), category)
    if choice is None and item.kind in DRAWN:
        return _interleaved(name, item) or _undivided(name, item)

    partition = choice if isinstance(choice, Partition) else _triangles(item.observed, choice)
    if partition is None:
        return _undivided(name, item)
    matrix = inclusion_degrees(item.corners, partition)
    if (outside := item.answered & ~matrix.any(axis=1)).any():
        raise CategoryError(
            f"{locate(name, rows, outside)}: the answer "
            f"{show_answer(item.values[np.argmax(outside)])} lies outside every category.",
            "Widen the categories, correct the answer, or name it in `missing=`.",
            [name],
        )
    return from_degrees(name, matrix, partition)


def _interleaved(name: str, item: Item) -> ItemDegrees | None:
    corners = item.corners
    answered: Flags | slice = slice(None) if item.answered.all() else item.answered
    answers = np.asfortranarray(corners[answered])  # numpy is slow along rows of four
    cut_off = cut_off_proportion(answers) if item.kind == "interval" else 0.0
    corners[answered], partitions = interleave(answers)
    codings = [from_degrees(name, inclusion_degrees(corners, x), x) for x in partitions]
    return _in_sets(codings, cut_off)


def _by_position(name: str, item: Item) -> ItemDegrees | None:
    """The positions of degrees are counted from 1 here, as plots and captions show them."""
    places = positions(item) + (1 if item.kind == "membership" else 0)
    codings = []
    for partition in interleave_positions(places[item.answered]):
        category = np.where(item.answered, np.searchsorted(partition.corners[1:, 0], places), -1)
        codings.append(ItemDegrees(name, len(partition), category.astype(np.int8), None, partition))
    return _in_sets(codings)


def _in_sets(codings: Sequence[ItemDegrees], cut_off: float = 0.0) -> ItemDegrees | None:
    if not codings:
        return None
    shifted = codings[1] if len(codings) > 1 else None
    return replace(codings[0], shifted=shifted, is_interleaved=True, cut_off=cut_off)


def _mapped_categories(item: Item) -> Partition | None:
    """Those of a Likert mapping. Drawn answers have none."""
    if item.kind != "likert":
        return None
    if isinstance(item.coding.categories, Partition):
        return item.coding.categories
    return partition_of(corners for _, corners in item.coding.likert)


def _triangles(answers: Floats, count: int | None) -> Partition | None:
    """Triangles with peaks from the 5th to the 95th percentile of the answers' centres."""
    centres = answers.mean(axis=1)
    levels = np.linspace(0.05, 0.95, count or _DEFAULT_TRIANGLES)
    quantiles = np.quantile(centres, levels)
    tie = 1e-12 * np.abs(centres).max()
    # When nearly everyone gave one answer all peaks tie, and the extremes have to serve.
    for candidates in (quantiles, np.array([centres.min(), quantiles[0], centres.max()])):
        peaks = candidates[np.r_[True, np.diff(candidates) > tie]]
        if len(peaks) > 1:
            return Partition.triangles(peaks)
    return None


def from_degrees(name: str, matrix: Floats, partition: Partition | None) -> ItemDegrees:
    """From degrees (n, K), in which a row of zeros is a missing answer."""
    category, greatest = np.full(len(matrix), -1, np.int8), np.zeros(len(matrix))
    for number, degrees in enumerate(matrix.T):
        np.putmask(category, degrees > greatest, number)
        np.maximum(greatest, degrees, out=greatest)
    answered = np.count_nonzero(category >= 0)
    is_crisp = answered == np.count_nonzero(greatest == 1) == np.count_nonzero(matrix > 0)
    return ItemDegrees(name, matrix.shape[1], category, None if is_crisp else matrix, partition)


def sorted_answers(item: ItemDegrees) -> ItemDegrees:
    """The same answers in a fixed order, given to the same respondents as answered before."""
    answered = np.flatnonzero(item.answered)
    forms: list[np.ndarray] = [x for x in (item.values, item.corners) if x is not None] or [
        x.category if x.fuzzy is None else x.fuzzy for x in reversed(item.codings)
    ]
    keys = np.column_stack(forms)[answered].T
    rows = np.arange(len(item.category))
    rows[answered] = answered[np.lexsort(keys)]
    return item.take(rows)


def count_respondents(items: Sequence[ItemDegrees]) -> int:
    """How many answered any of the items."""
    return int(np.any([item.answered for item in items], axis=0).sum())
