"""An answer's centre and width, as variables of their own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logit

from semfuzzy.answers.coding import Coding
from semfuzzy.answers.ecdf import positions
from semfuzzy.answers.ends import crowded_ends, restored
from semfuzzy.answers.items import Item, area, as_table
from semfuzzy.arrays import Flags, Floats
from semfuzzy.errors import OptionError

_FLOOR = 0.2  # of the mean width, added so that an answer without width has a logarithm
_LOG_MARGINS = -8.0, 4.0  # from a plain logit to a scale that is as good as straight


def centre(item: Item) -> Item:
    """The mean of the corners, or the mean category of degrees."""
    coding = replace(item.coding, feature="centre", categories=None, question="")
    if item.kind == "membership":
        coding = replace(coding, layout="membership", labels=(), measure="")
        return Item("crisp", positions(item)[:, None] + 1, coding)
    coding = replace(coding, labels=(), spellings=()) if item.ratings else coding
    return Item("crisp", item.values.mean(axis=1, keepdims=True), coding)


def width(item: Item) -> Item:
    coding = replace(item.coding, feature="width", categories=None, question="", reverse=False)
    return Item("crisp", area(item.values)[:, None], coding)


def _had_room(answers: Floats) -> Flags:
    low, high = crowded_ends(answers) if len(answers) else (0.0, 0.0)
    return np.asarray((answers[:, 1] < high) & (answers[:, 2] > low))


def adjusted_widths(items: Sequence[Item], scale: Sequence[float] | None) -> list[Item]:
    """Log widths, on the logit of the scale with a margin beyond each end.

    One margin serves all the items: that at which width no longer falls towards the ends. A freer
    bend would copy each item's sampling noise into its widths, and make true models fail.
    An answer whose whole core lies at a crowded end had no room to show a width, and is missing.
    """
    observed = [item.observed for item in items]
    pooled = np.vstack(observed)
    reached = np.array([np.min(pooled, initial=np.inf), np.max(pooled, initial=-np.inf)])
    ends = reached if scale is None else as_table("scale", scale).ravel()
    if ends.shape != (2,) or not ends[0] <= reached[0] < reached[1] <= ends[1] < np.inf:
        raise OptionError(
            f"scale must be the two ends of a scale on which the answers vary. They run from "
            f"{reached[0]:g} to {reached[1]:g}."
        )

    def on_logit_scale(answers: Floats, log_margin: float) -> Floats:
        margin = np.exp(log_margin)
        proportion = ((answers - ends[0]) / np.ptp(ends) + margin) / (1 + 2 * margin)
        # In the scale's own units at its middle, and with what an end cut off put back.
        answers = logit(proportion) * (1 + 2 * margin) * np.ptp(ends) / 4
        return restored(answers) if len(answers) else answers

    rooms = [_had_room(x) for x in observed]

    def link(log_margin: float) -> float:
        pairs = zip(observed, rooms, strict=True)
        parts = [on_logit_scale(x, log_margin)[room] for x, room in pairs if room.any()]
        return sum(float((area(x) - area(x).mean()) @ np.abs(x.mean(axis=1))) for x in parts)

    tightest, straight = _LOG_MARGINS
    if link(straight) >= 0:
        log_margin = straight
    elif link(tightest) <= 0:
        log_margin = tightest
    else:
        from scipy.optimize import brentq  # slow to load, and most files never come here

        log_margin = brentq(link, tightest, straight, xtol=1e-6)
    adjusted = []
    for item, answers, room in zip(items, observed, rooms, strict=True):
        widths = area(on_logit_scale(answers, log_margin))
        floor = _FLOOR * widths.mean() if widths.any() else 1.0
        values = np.full((len(item.values), 1), np.nan)
        values[item.answered, 0] = np.where(room, np.log(widths + floor), np.nan)
        adjusted.append(Item("crisp", values, Coding(feature="adjusted width")))
    return adjusted
