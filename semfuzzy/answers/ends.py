"""What the ends of a scale do to the answers that are drawn against them."""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Floats

TIE = 1e-9  # of the answers' range, so that the scale's unit decides nothing
_CROWDED_PROPORTION, _CROWDED_COUNT = 0.05, 3


def _is_crowded(answers: Floats, tie: float) -> bool:
    at_top = np.count_nonzero(answers[:, 3] >= answers.max() - tie)
    return bool(at_top >= max(_CROWDED_COUNT, _CROWDED_PROPORTION * len(answers)))


def crowded_ends(answers: Floats) -> Floats:
    """The lowest and highest value of trapezoids (n, 4), but infinite if few answers reach it."""
    tie = TIE * float(np.ptp(answers))
    low = answers.min() if _is_crowded(-answers[:, ::-1], tie) else -np.inf
    return np.array([low, answers.max() if _is_crowded(answers, tie) else np.inf])


def restored(answers: Floats) -> Floats:
    """Trapezoids (n, 4) as they would have been drawn on a scale without ends."""
    tie = TIE * float(np.ptp(answers))
    return answers + _lost_above(answers, tie) - _lost_above(-answers[:, ::-1], tie)[:, ::-1]


def cut_off_proportion(answers: Floats) -> float:
    """The share of intervals that an end cut off. No slope is left to show where they lay."""
    tie = TIE * float(np.ptp(answers))
    lost = _lost_above(answers, tie)[:, 2] + _lost_above(-answers[:, ::-1], tie)[:, 2]
    return float(np.mean((lost > 0) & (answers[:, 0] < answers[:, 3])))


def _lost_above(answers: Floats, tie: float) -> Floats:
    """How far the top of the scale has pushed each corner down, (n, 4).

    Without this, the centre of an answer that was cut off would fall as its width grows. Its
    outer slope is taken to be at least as long as the inner one, and a core that touches the end
    to be as wide as the mean of the whole cores that are no narrower than what is left of it.
    """
    a, b, c, d = answers.T
    lost, top = np.zeros_like(answers), d.max()
    if not _is_crowded(answers, tie):
        return lost
    cut_off = (d >= top - tie) & (a > a.min() + tie)
    core_cut_off = cut_off & (c >= top - tie)
    whole = np.sort((c - b)[(c < top - tie) & (b > a.min() + tie)])
    mean_from = np.cumsum(whole[::-1])[::-1] / np.arange(len(whole), 0, -1)
    left = (c - b)[core_cut_off]
    expected = np.r_[mean_from, 0.0][np.searchsorted(whole, left - tie)]
    lost[core_cut_off, 2:] = np.maximum(expected - left, 0.0)[:, None]
    lost[cut_off, 3] += np.maximum((b - a) - (d - c), 0.0)[cut_off]
    return lost
