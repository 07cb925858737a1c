"""Draws from truncated normals, by rejection (Robert 1995). It is compiled when first imputing."""

from __future__ import annotations

import math

import numpy as np

from semfuzzy.arrays import Floats
from semfuzzy.correlation.kernels.compiling import entry_point, kernel


@kernel
def _between(low: float, high: float, random: np.random.Generator) -> float:
    """For high >= -low. Each proposal serves where about half of its draws or more are kept."""
    if not low < high:
        return low
    peak = max(low, 0.0)
    if high * high - peak * peak < 4.0:
        while True:
            z = low + (high - low) * random.random()
            if z * z - peak * peak <= 2.0 * random.standard_exponential():
                return z
    if low < 0.5:
        while True:
            z = random.standard_normal() if low < 0.0 else abs(random.standard_normal())
            if low <= z <= high:
                return z
    rate = 0.5 * (low + math.sqrt(low * low + 4.0))
    while True:
        z = low + random.standard_exponential() / rate
        if z <= high and (z - rate) ** 2 <= 2.0 * random.standard_exponential():
            return z


@entry_point("void(f8[::1], f8, f8[:, ::1], npy_rng)")
def scatter_within(means: Floats, sd: float, bounds: Floats, random: np.random.Generator) -> None:
    """Replace each mean by a normal draw around it that lies between its bounds (2, n)."""
    for i in range(len(means)):
        low, high = (bounds[0, i] - means[i]) / sd, (bounds[1, i] - means[i]) / sd
        if high < -low:
            means[i] -= sd * _between(-high, -low, random)
        else:
            means[i] += sd * _between(low, high, random)
