"""The fuzzy tables of the paper's simulation. docs/replication.md states the recipe."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import integrate, special

import semfuzzy as sf

Design = tuple[int, float, int]  # categories, ρ, respondents


def thresholds(categories: int) -> np.ndarray:
    return np.linspace(-2, 2, categories - 1)


@cache
def true_counts(categories: int, rho: float, n: int) -> np.ndarray:
    """Expected counts, rounded. The design has no sampling noise, only fuzziness."""
    edges = np.r_[-9, thresholds(categories), 9]

    def columns_given(x: float) -> np.ndarray:
        below = special.ndtr((edges - rho * x) / np.sqrt(1 - rho**2))
        return np.diff(below) * np.exp(-x * x / 2) / np.sqrt(2 * np.pi)

    masses = [integrate.quad_vec(columns_given, *edges[r : r + 2])[0] for r in range(categories)]
    counts = np.rint(n * np.array(masses))
    counts.flat[counts.argmax()] += max(n - counts.sum(), 0)
    return counts


def gamma_parameters(mode: np.ndarray, sd: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shape and rate of the gamma distribution with this mode and SD."""
    rate = (mode + np.sqrt(mode**2 + 4 * sd**2)) / (2 * sd**2)
    return 1 + mode * rate, rate


def discrete_gamma(mode: np.ndarray, sd: np.ndarray, random: np.random.Generator) -> np.ndarray:
    shape, rate = gamma_parameters(mode, sd)
    return np.floor(random.gamma(shape, 1 / rate))


@cache
def fuzzy_count(mode: float, sd: float, n: int) -> np.ndarray:
    """The discrete gamma's probabilities on 0..n, scaled to a maximum of 1."""
    shape, rate = gamma_parameters(np.array(mode), np.array(sd))
    edges = rate * np.arange(n + 2)
    # Each tail is taken from its own end, where it keeps its precision.
    lower, upper = (
        np.diff(special.gammainc(shape, edges)),
        -np.diff(special.gammaincc(shape, edges)),
    )
    probabilities = np.maximum(np.where(np.arange(n + 1) < mode, lower, upper), 0)
    return probabilities / probabilities.max()


def fuzzy_sample(design: Design, random: np.random.Generator) -> sf.FuzzyTable:
    counts = true_counts(*design)
    sds = np.maximum(1, discrete_gamma(np.ones_like(counts), np.array(0.25), random))
    modes = discrete_gamma(counts, sds, random)
    cells = [fuzzy_count(m, s, design[2]) for m, s in zip(modes.flat, sds.flat, strict=True)]
    return sf.FuzzyTable(np.reshape(cells, (*counts.shape, -1)))
