"""An answer's centre and width, as variables of their own."""

from __future__ import annotations

import numpy as np

from semfuzzy.answers.ends import restored
from semfuzzy.answers.items import Item
from semfuzzy.answers.warp import Warp


def centre(item: Item) -> Item:
    """The mean of the corners."""
    values = item.values.mean(axis=1, keepdims=True)
    return Item("crisp", values, reverse_keyed=item.reverse_keyed, is_measure=True)


def width(item: Item, adjusted: bool) -> Item:
    """The mean of the core's and the support's lengths.

    When `adjusted`, it is measured where the centres are normal, which stretches a scale's ends.
    What a crowded end cut off is first put back.
    """
    corners = item.corners
    given = corners[item.answered]
    if adjusted and len(given) and np.ptp(given) > 0:
        corners[item.answered] = Warp.of_centres(given).bend(restored(given))
    values = (corners[:, 2:] - corners[:, :2]).mean(axis=1, keepdims=True)
    return Item("crisp", values, is_measure=True)
