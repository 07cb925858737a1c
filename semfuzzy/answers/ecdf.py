"""Where an answer stands among those that an analysis saw, so that anyone's can be scored."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from semfuzzy.answers.ends import TIE
from semfuzzy.answers.items import Item
from semfuzzy.arrays import Floats, Ints


def positions(item: Item) -> Floats:
    """One number an answer: its centre, its ticked box, or its mean category."""
    if item.kind == "membership":
        return item.values @ np.arange(item.values.shape[1]) / item.values.sum(axis=1)
    return (item.values[:, 1:3] if item.kind == "likert" else item.values).mean(axis=1)


@dataclass(frozen=True, eq=False)
class Ecdf:
    """An item's k distinct positions, pooled over groups and waves. A number needs none."""

    support: Floats  # (k,), rising; negated if the item is reverse-keyed
    cumulative: Floats  # (k + 1,): the share of answers under each mark, and then 1
    at_thresholds: Floats  # the share of answers under each threshold

    @classmethod
    def of(cls, item: Item, steps: Ints | None) -> Ecdf:
        if steps is None:
            return cls(np.empty(0), np.ones(1), np.empty(0))
        support, counts = np.unique(
            item.coding.sign * positions(item)[item.answered], return_counts=True
        )
        at_thresholds = np.cumsum(np.bincount(steps[item.answered]))[:-1] / counts.sum()
        return cls(support, np.r_[0, np.cumsum(counts)] / counts.sum(), at_thresholds)

    def bounds(self, places: Floats, thresholds: Floats) -> Floats:
        """Between which latent values (2, n) these signed positions lie, for a group's thresholds.

        An answer spans the normal scores of its ties, which are then bent through the thresholds.
        For ticked boxes that gives just the thresholds on either side.
        """
        places = np.clip(places, self.support[0], self.support[-1])
        tie = TIE * np.ptp(self.support)  # rounding, which varies with the unit, must not part ties
        scores = ndtri(
            self.cumulative[np.searchsorted(self.support, [places - tie, places + tie], "right")]
        )
        at_thresholds = ndtri(self.at_thresholds)
        slope = np.ptp(thresholds) / np.ptp(at_thresholds) if len(at_thresholds) > 1 else 1.0
        beyond = scores - np.clip(scores, at_thresholds[0], at_thresholds[-1])
        return np.where(
            np.isnan(places), np.nan, np.interp(scores, at_thresholds, thresholds) + slope * beyond
        )
