"""The default categories of drawn answers: two sets of crisp ones, shifted against each other.

One coarse table throws information away, and a fine one leaves answers unplaced. The mean over
coarse tables with shifted cuts does neither. docs/method.md gives the reasons for the constants.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from semfuzzy.answers.partition import Partition
from semfuzzy.arrays import Floats

_CUT_LEVELS = ndtr(np.linspace(-1.5, 1.5, 7))
_FEWEST_CUTS_TO_INTERLEAVE = 4
_WIDEST_AREA = 0.25  # of the local width of a category
_CROWDED_SHARE, _CROWDED_COUNT = 0.05, 3
_TIE = 1e-9  # of the answers' range, so that the scale's unit decides nothing


def interleave(answers: Floats) -> tuple[Floats, list[Partition]]:
    """Trapezoids (n, 4) as they are to be coded, and the sets of categories to code them in.

    There is one set if the answers have only a few distinct centres, and none if they have one.
    """
    tie = _TIE * float(np.ptp(answers))
    ends = answers.min(), answers.max()
    answers = answers + _lost_above(answers, tie) - _lost_above(-answers[:, ::-1], tie)[:, ::-1]
    centres = answers.mean(axis=1)
    cuts = _cuts(np.clip(centres, *ends), tie)
    if not len(cuts):
        return answers, []
    if len(cuts) < _FEWEST_CUTS_TO_INTERLEAVE:
        sets = [cuts]
        local_width = np.abs(centres[:, None] - cuts).min(axis=1) * 2
    else:
        sets = [cuts[::2], cuts[1::2]]
        local_width = np.interp(centres, cuts[1:-1], cuts[2:] - cuts[:-2])
    area = (answers[:, 2:] - answers[:, :2]).mean(axis=1)
    widest = _WIDEST_AREA * local_width
    shrink = widest / np.maximum(area, widest)
    narrowed = centres[:, None] + shrink[:, None] * (answers - centres[:, None])
    return narrowed, [Partition.crisp(some) for some in sets]


def cut_off_share(answers: Floats) -> float:
    """The share of intervals that an end cut off. No slope is left to show where they lay."""
    tie = _TIE * float(np.ptp(answers))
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
    at_top = d >= top - tie
    if at_top.sum() < max(_CROWDED_COUNT, _CROWDED_SHARE * len(answers)):
        return lost
    cut_off = at_top & (a > a.min() + tie)
    core_cut_off = cut_off & (c >= top - tie)
    whole = np.sort((c - b)[(c < top - tie) & (b > a.min() + tie)])
    mean_from = np.cumsum(whole[::-1])[::-1] / np.arange(len(whole), 0, -1)
    left = (c - b)[core_cut_off]
    expected = np.r_[mean_from, 0.0][np.searchsorted(whole, left - tie)]
    lost[core_cut_off, 2:] = np.maximum(expected - left, 0.0)[:, None]
    lost[cut_off, 3] += np.maximum((b - a) - (d - c), 0.0)[cut_off]
    return lost


def _cuts(centres: Floats, tie: float) -> Floats:
    """Half-way between distinct centres, where their distribution is nearest to each level."""
    ordered = np.sort(centres)
    below = np.flatnonzero(np.diff(ordered) > tie) + 1
    if not len(below):
        return np.empty(0)
    gaps = (ordered[below - 1] + ordered[below]) / 2
    misses = np.abs(below - len(centres) * _CUT_LEVELS[:, None])
    # Of two gaps that are equally near, the one towards the mean mirrors with the answers.
    misses += 1e-6 * np.abs(gaps - centres.mean()) / np.ptp(ordered)
    return np.asarray(gaps[np.unique(misses.argmin(axis=1))])
