"""The variance of ρ that normal latent responses imply. Only sparse tables and rare answers
need it, so it is compiled when they first turn up."""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Floats
from semfuzzy.correlation.kernels.compiling import entry_point
from semfuzzy.correlation.kernels.m_step import fill_response
from semfuzzy.correlation.kernels.normal import fill_derivatives, fill_masses, fill_thresholds


@entry_point("f8(f8[::1], i8, i8)")
def expected_variance(theta: Floats, rows: int, columns: int) -> float:
    """Of the two-step estimate at theta, times the number of respondents."""
    size, cells = len(theta), rows * columns
    tau, masses, proportions = np.empty(size), np.empty((cells, 4)), np.empty(cells)
    derivatives, response = np.empty((2, size, cells)), np.empty((size, cells))
    fill_thresholds(theta, tau)
    fill_masses(theta, tau, rows, columns, masses)
    fill_derivatives(theta, tau, rows, columns, masses, derivatives)
    for cell in range(cells):
        proportions[cell] = masses[cell, 0]
    fill_response(proportions, rows, columns, 1.0, theta, derivatives, 0.0, response)
    variance = 0.0
    for cell in range(cells):
        variance += proportions[cell] * response[0, cell] ** 2
    return variance
