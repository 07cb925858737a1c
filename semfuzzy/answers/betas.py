"""Beta fuzzy numbers, whose membership is proportional to x^(ms) (1 - x)^(s(1 - m)) on 0 to 1."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import xlog1py, xlogy

from semfuzzy.answers.items import Item, check_filled, refuse
from semfuzzy.arrays import Floats
from semfuzzy.errors import DataError

_HALVINGS = 30
_DECIMALS = 6  # so that a mode of 1e-9 touches the end of the scale


def beta_item(name: str, values: Floats, rows: pd.Index) -> Item:
    """From modes and precisions (n, 2)."""
    if values.shape[1] != 2:
        raise DataError(
            f"Item '{name}' has shape {values.shape}.", "Give a mode and a precision a row."
        )
    check_filled(name, rows, values)
    mode, precision = values.T
    remedy = "Give a mode from 0 to 1, and then a precision of 0 or more."
    refuse(name, rows, values, (mode < 0) | (mode > 1) | (precision < 0), "is no beta", remedy)
    corners = np.full((len(values), 4), np.nan)
    corners[~np.isnan(mode)] = nearest_trapezoids(*values[~np.isnan(mode)].T)
    return Item("trapezoid", corners)


def nearest_trapezoids(mode: Floats, precision: Floats) -> Floats:
    """Each side is the least-squares line through the ends of the cuts, at all heights."""
    roots, weights = np.polynomial.legendre.leggauss(12)
    roots = (roots + 1) / 2
    heights, weights = roots**2, weights * roots  # denser where the tails bend
    m, s = mode[:, None], precision[:, None]

    def log_membership(x: Floats) -> Floats:
        return np.asarray(xlogy(m * s, x) + xlog1py(s * (1 - m), -x))

    sides, wanted = [], log_membership(m) + np.log(heights)
    for end in (0.0, 1.0):
        inside, outside = m + 0 * heights, np.full((len(m), len(heights)), end)
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            is_in = log_membership(middle) >= wanted
            inside, outside = np.where(is_in, middle, inside), np.where(is_in, outside, middle)
        sides.append(
            [inside @ (weights * (4 - 6 * heights)), inside @ (weights * (6 * heights - 2))]
        )
    (a, b), (d, c) = sides
    peak = (b + c) / 2
    corners = np.clip(np.c_[a, np.minimum(b, peak), np.maximum(c, peak), d], 0, 1)
    return np.sort(corners, axis=1).round(_DECIMALS)
