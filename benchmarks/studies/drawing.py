"""Answers drawn around normal responses, with a log-normal reach, on several scales."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from semfuzzy.arrays import Floats

SHAPES = ("interval", "triangle", "trapezoid")


def responses(corr: Floats, n: int, random: np.random.Generator) -> Floats:
    """(items, n)."""
    return np.linalg.cholesky(corr) @ random.standard_normal((len(corr), n))


def draw(
    response: Floats,
    reach: float | Floats,
    shape: str,
    scale: str | int,
    random: np.random.Generator,
) -> Floats:
    """`reach` is in SDs. A number for `scale` gives whole numbers on that many points."""
    outer = reach * random.lognormal(-0.08, 0.4, len(response))
    inner = outer * random.uniform(0.2, 0.6, len(response))
    offsets = {
        "interval": [-outer, outer],
        "triangle": [-outer, 0 * outer, outer],
        "trapezoid": [-outer, -inner, inner, outer],
    }[shape]
    corners = response[:, None] + np.column_stack(offsets)
    if isinstance(scale, int):  # the scale's ends lie 2.25 SD from its middle
        return np.clip(np.rint((scale + 1) / 2 + corners * (scale - 1) / 4.5), 1, scale)
    if scale == "ceiling":  # 1 SD above the mean
        return np.clip(80 + 20 * corners, 0, 100)
    return 100 * expit(1.7 * corners) if scale == "logistic" else 50 + 15 * corners
