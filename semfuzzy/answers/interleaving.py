"""Interleaved categories: two sets of crisp ones, shifted against each other.

One coarse table throws information away, and a fine one leaves answers unplaced. The mean over
coarse tables with shifted cuts does neither. docs/method.md gives the reasons for the constants.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from semfuzzy.answers.ends import TIE, restored
from semfuzzy.answers.items import area
from semfuzzy.answers.partition import Partition, gaps_between, nearest_gaps
from semfuzzy.arrays import Floats

_CUT_LEVELS = ndtr(np.linspace(-1.5, 1.5, 7))
# A position has no width, so finer cuts leave none unplaced, and keep more of its precision.
_POSITION_LEVELS = ndtr(np.linspace(-1.9, 1.9, 11))
_POSITION_TIE = 1e-6  # thirds and sevenths, as files round them, must stay tied
_MOST_POSITIONS_APART = 11  # so few are as good as ticked boxes, and get a category each
_FEWEST_CUTS_TO_INTERLEAVE = 4
_MOST_PAST_AN_END = 0.25  # simulated ceilings that truly cut answers off stay under it
_WIDEST_AREA = 0.25  # of the local width of a category


def interleave(answers: Floats) -> tuple[Floats, list[Partition]]:
    """Trapezoids (n, 4) as they are to be coded, and the sets of categories to code them in.

    There is one set if the answers have only a few distinct centres, and none if they have one.
    """
    tie = TIE * float(np.ptp(answers))
    ends = answers.min(), answers.max()
    whole = restored(answers)
    # Centres past an end are not told apart. If many go there, their own order serves better.
    whole_centres = whole.mean(axis=1)
    is_past = (whole_centres < ends[0]) | (whole_centres > ends[1])
    if np.mean(is_past & (answers[:, 0] < answers[:, 3])) <= _MOST_PAST_AN_END:
        answers = whole
    centres = answers.mean(axis=1)
    cuts = _cuts(np.clip(centres, *ends), tie, _CUT_LEVELS)
    if not len(cuts):
        return answers, []
    if len(cuts) < _FEWEST_CUTS_TO_INTERLEAVE:
        sets = [cuts]
        local_width = np.abs(centres[:, None] - cuts).min(axis=1) * 2
    else:
        sets = [cuts[::2], cuts[1::2]]
        local_width = np.interp(centres, cuts[1:-1], cuts[2:] - cuts[:-2])
    widest = _WIDEST_AREA * local_width
    shrink = widest / np.maximum(area(answers), widest)
    narrowed = (centres + shrink * (answers.T - centres)).T
    return narrowed, [Partition.crisp(some) for some in sets]


def interleave_positions(positions: Floats) -> list[Partition]:
    """The sets of categories for answers that are one number each; none if all are tied."""
    tie = _POSITION_TIE * float(np.abs(positions).max())
    _, gaps = gaps_between(positions, tie)
    if len(gaps) < _MOST_POSITIONS_APART:
        return [Partition.crisp(gaps)] if len(gaps) else []
    cuts = _cuts(positions, tie, _POSITION_LEVELS)
    if len(cuts) < _FEWEST_CUTS_TO_INTERLEAVE:
        return [Partition.crisp(cuts)]
    return [Partition.crisp(cuts[::2]), Partition.crisp(cuts[1::2])]


def _cuts(centres: Floats, tie: float, levels: Floats) -> Floats:
    """Half-way between distinct centres, where their distribution is nearest to each level."""
    below, gaps = gaps_between(centres, tie)
    return gaps[nearest_gaps(below, gaps, len(centres) * levels, centres)]
