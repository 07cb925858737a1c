"""The censored reading of one item: its scale, bent so that the responses are standard normal."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from semfuzzy.answers.ends import TIE, crowded_ends, restored
from semfuzzy.answers.nodes import nodes_of
from semfuzzy.answers.partition import gaps_between, nearest_gaps
from semfuzzy.arrays import Flags, Floats

_FEWEST_KNOTS, _MOST_KNOTS, _OUTER_KNOT, _FEWEST_BEYOND = 7, 15, 2.75, 5
_MARKS = 60
_ROUNDS, _MOST_ITERATIONS = 3, 200
_LEAST_SD = 0.2  # of the responses, as a share of their centres'
_VARYING = 0.35  # how far widths are taken to stray from their mean
_MARGIN_SPREAD = 0.7


@dataclass(frozen=True, eq=False)
class Warp:
    marks: Floats  # (k,), rising, on the answers' scale
    scores: Floats  # (k,): the latent response at each
    ends: Floats  # (2,): the scale's crowded ends, or else infinite
    usual: Floats  # (3,): the mean lengths of the rise, the core and the fall, on the latent scale

    @classmethod
    def of_centres(cls, answers: Floats) -> Warp:
        """The warp under which the centres of trapezoids (n, 4) are standard normal.

        Bending the scale moves a wide answer's centre, so this takes a few rounds.
        """
        whole = restored(answers)
        levels = np.r_[0, ndtr(np.linspace(-3, 3, _MARKS)), 1]
        marks = np.unique(np.quantile(whole, levels, method="nearest"))
        warp = cls(marks, marks, crowded_ends(answers), np.zeros(3))
        for _ in range(_ROUNDS):
            knots = _normal_scores(warp.to_latent(whole).mean(axis=1), warp.to_latent(warp.ends))
            warp = replace(warp, scores=_through(warp.scores, *knots))
        return replace(warp, usual=np.diff(warp.to_latent(whole)).mean(axis=0))

    def to_latent(self, values: Floats) -> Floats:
        return _through(values, self.marks, self.scores)

    def corners(self, answers: Floats) -> Floats:
        """On the latent scale. An answer whose core spans the scale is NaN, like a missing one."""
        (low, high), tie = self.ends, TIE * np.ptp(self.marks)
        at_bottom, at_top = answers <= low + tie, answers >= high - tie
        latent = _beyond_top(self.to_latent(answers), at_top, self.usual)
        latent = -_beyond_top(-latent[:, ::-1], at_bottom[:, ::-1], self.usual[::-1])[:, ::-1]
        latent[at_bottom[:, 1] & at_top[:, 2]] = np.nan
        return latent

    def bounds(self, answers: Floats) -> Floats:
        """(2, n): the intervals with each answer's mean and, nearly, its variance."""
        a, b, c, d = self.corners(answers).T
        with np.errstate(invalid="ignore"):
            low, high = (a + b) / 2, (c + d) / 2
            wider = np.sqrt((high - low) ** 2 + ((b - a) ** 2 + (d - c) ** 2) / 2) - (high - low)
        wider = np.nan_to_num(wider) / 2
        return np.array([low - wider, high + wider])


def _beyond_top(corners: Floats, at_top: Flags, usual: Floats) -> Floats:
    """Where the response may lie, given only the part of an answer that the scale had room for.

    It fades where answers of the usual widths would end. If no part had room, it has no bound.
    """
    a, b, c, d = corners.T
    width, to_fall = usual.sum(), usual[:2].sum()
    with np.errstate(invalid="ignore"):
        d = np.where(at_top[:, 3], np.fmax(d, c + np.nan_to_num(b - a, posinf=0.0)), d)
    b = np.where(at_top[:, 1], np.maximum(b, a + usual[0]), b)
    c = np.where(at_top[:, 2], np.maximum(np.maximum(b, c), a + (1 - _VARYING) * to_fall), c)
    fades = np.maximum(c + _VARYING * width, a + width + _VARYING * to_fall)
    d = np.where(at_top[:, 2], np.maximum(d, fades), d)
    unbounded = np.c_[a, a + width, np.full((len(a), 2), np.inf)]
    return np.asarray(np.where(at_top[:, :1], unbounded, np.c_[a, b, c, d]))


def _through(values: Floats, x: Floats, y: Floats) -> Floats:
    """Piecewise linear, and straight on beyond the ends."""
    piece = np.clip(np.searchsorted(x, values) - 1, 0, len(x) - 2)
    return y[piece] + (values - x[piece]) * (np.diff(y) / np.diff(x))[piece]


def _normal_scores(centres: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Knots half-way between distinct centres, and the normal score of each.

    Beyond a crowded end, centres are only guessed, so no knot goes there.
    """
    (below, gaps), n = gaps_between(centres, TIE * float(np.ptp(centres))), len(centres)
    within = (ends[0] < gaps) & (gaps < ends[1])
    below, gaps = below[within], gaps[within]
    if len(below) < 2:
        return np.array([0.0, centres.std() or 1.0]) + centres.mean(), np.array([0.0, 1.0])
    outer = min(_OUTER_KNOT, -ndtri(min(_FEWEST_BEYOND / n, 0.25)))
    span = np.clip(ndtri(below[[0, -1]] / n), -outer, outer)
    count = np.clip(np.cbrt(n), _FEWEST_KNOTS, _MOST_KNOTS) * np.ptp(span) / (2 * outer)
    levels = ndtr(np.linspace(span[0], span[1], max(round(count), 2)))
    chosen = nearest_gaps(below, gaps, n * levels, centres)
    if len(chosen) < 2:
        chosen = np.array([0, len(below) - 1])
    return gaps[chosen], ndtri(below[chosen] / n)


def margin_terms(corners: Floats) -> tuple[Floats, Floats]:
    """The scores (2, n) for the responses' mean and SD, at 0 and 1, and their information."""
    m1, m2, m3, m4 = moments = nodes_of(corners, _MARGIN_SPREAD).moments(4)
    answered = ~np.isnan(moments[0])
    cross = 2 * m1 - (m3 - m1 * m2)
    information = np.array([[1 - (m2 - m1**2), cross], [cross, 3 * m2 - 1 - (m4 - m2**2)]])
    return np.nan_to_num([m1, m2 - 1]), information[..., answered].sum(axis=2)


def fit_warp(answers: Floats) -> Warp | None:
    """With the most likely mean and SD, by EM and then Newton's method; None if that SD is 0."""
    warp = Warp.of_centres(answers)
    corners = warp.corners(answers)
    corners, mean, sd = corners[~np.isnan(corners[:, 0])], 0.0, 1.0
    if not len(corners):
        return None
    for _ in range(_MOST_ITERATIONS):
        scores, information = margin_terms((corners - mean) / sd)
        first, second = scores.mean(axis=1)
        move = np.array([first, np.sqrt(max(1 + second - first**2, 0.0)) - 1])
        if np.linalg.eigvalsh(information)[0] > 0:
            newton = np.linalg.solve(information, scores.sum(axis=1))
            move = newton * min(1.0, 0.2 / max(np.abs(newton).max(), 1e-300))
        mean, sd = mean + sd * move[0], sd * (1 + move[1])
        if sd < _LEAST_SD:
            break
        if np.abs(move).max() < 1e-4:
            return replace(warp, scores=(warp.scores - mean) / sd, usual=warp.usual / sd)
    return None
