"""Whether degrees bear out the order of their classes.

If classes are ordered, an answer that lies in one of them lies more in its neighbours than in
classes further off. So a class's mean degree, among the answers that lie in another class, should
fall as that other class gets further away. Each such step is tested.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from semfuzzy.answers.items import Item
from semfuzzy.arrays import Floats
from semfuzzy.errors import ReadingWarning, listing, warn
from semfuzzy.parallel import one_blas_thread

_MOST_ROWS = 5000
_AGAINST, _SUPPORT = 3.0, 2.0  # z
_SOME_DIPS, _MANY_DIPS, _FEWEST_DIPS = 0.05, 0.1, 3
_ENOUGH_SPREAD_ANSWERS = 50
_REMEDY = (
    "A correlation with unordered classes means nothing. Leave such items out with `items=`, or "
    "give or confirm their order with `labels=`."
)


@dataclass(frozen=True)
class _Evidence:
    n_spread: int  # answers that lie in several classes
    n_dips: int  # those in which a class has less than one on each side of it
    against: float  # z of the worst step
    support: float  # z of all the steps together
    worst: tuple[int, int, int]  # a class, a nearer one, and a further one that it goes more with


@one_blas_thread()
def warn_of_class_orders(items: Mapping[str, Item]) -> list[str]:
    against, unordered = {}, {}
    for name, item in items.items():
        is_sure = item.coding.measure == "ordinal"
        if item.kind != "membership" or is_sure or item.values.shape[1] < 3:
            continue
        degrees = item.observed[:_MOST_ROWS]
        # Numbers and letters claim an order. Unknown words do not, so they need more support.
        are_words = any(len(x) > 1 and not x[-1].isdigit() for x in item.classes)
        if not len(degrees) or (not are_words and _count_dips(degrees) < _FEWEST_DIPS):
            continue
        seen = _evidence(degrees / degrees.sum(axis=1, keepdims=True))
        dips = seen.n_dips / max(seen.n_spread, 1) if seen.n_dips >= _FEWEST_DIPS else 0.0
        is_telling = dips >= _MANY_DIPS and seen.n_spread >= _ENOUGH_SPREAD_ANSWERS
        if dips >= _SOME_DIPS and seen.against > _AGAINST:
            one, nearer, further = (item.classes[k] for k in seen.worst)
            against[name] = f"{name} ('{one}' goes more with '{further}' than with '{nearer}')"
        elif (are_words and dips >= _MANY_DIPS) or (
            (are_words or is_telling) and seen.support < _SUPPORT
        ):
            unordered[name] = name
    messages = {
        "The answers contradict the order of these items' classes": against,
        "The classes of these items seem to have no order": unordered,
    }
    return [
        warn(ReadingWarning, f"{fault}: {listing(cases.values(), 20)}.", _REMEDY, cases)
        for fault, cases in messages.items()
        if cases
    ]


def _count_dips(degrees: Floats) -> int:
    before = np.maximum.accumulate(degrees, axis=1)
    after = np.maximum.accumulate(degrees[:, ::-1], axis=1)[:, ::-1]
    return int((degrees < np.minimum(before, after) - 1e-6).any(axis=1).sum())


def _evidence(proportions: Floats) -> _Evidence:
    used = np.flatnonzero(proportions.any(axis=0))
    within_class = proportions[:, used] / proportions[:, used].sum(axis=0)
    against, worst = 0.0, (0, 0, 0)
    fall, influence = 0.0, np.zeros(len(proportions))
    for place, column in enumerate(used):
        means = proportions[:, column] @ within_class
        influences = within_class * (proportions[:, [column]] - means)
        covariance = influences.T @ influences
        for side in (range(place + 1, len(used)), range(place - 1, -1, -1)):
            for near, far in combinations(side, 2):
                variance = covariance[near, near] + covariance[far, far] - 2 * covariance[near, far]
                z = (means[far] - means[near]) / np.sqrt(max(variance, 1e-12))
                if z > against:
                    against, worst = z, (int(column), int(used[near]), int(used[far]))
            # All those steps at once: a class is the nearer in some, and the further in others.
            contrast = len(side) - 1 - 2 * np.arange(len(side))
            fall += means[list(side)] @ contrast
            influence += influences[:, list(side)] @ contrast
    support = fall / np.sqrt(max(float(influence @ influence), 1e-12))
    n_spread = int(((proportions > 0).sum(axis=1) > 1).sum())
    return _Evidence(n_spread, _count_dips(proportions), against, support, worst)
