"""Seeded fuzzy questionnaires from a known factor model."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, ndtri

from semfuzzy import limits
from semfuzzy.answers.items import DRAWN, as_corners
from semfuzzy.answers.partition import Partition, inclusion_degrees
from semfuzzy.arrays import Floats
from semfuzzy.data.dataset import FuzzyData
from semfuzzy.data.options import Seed, as_seed
from semfuzzy.errors import OptionError, choose, whole_number

__all__ = ["Questionnaire", "questionnaire"]

Answers = Literal["trapezoid", "triangle", "interval", "membership", "likert", "crisp"]
Reading = Literal["centre", "censored"]
Scale = Literal["linear", "ceiling", "logistic"]

_SCALE_MIDDLE, _POINTS_PER_SD = 50.0, 15.0
_LOGISTIC_SLOPE = 1.7


@dataclass(frozen=True, eq=False)
class Questionnaire:
    """Simulated answers, and the truth behind them.

    Attributes:
        data: The answers, as a `FuzzyData` with the items q1, q2 and so on.
        corr: The true correlations of the latent responses.
        loadings: The true standardised loadings, items by factors.
        phi: The true correlations of the factors.
        model: The true model, in lavaan's syntax.
        unsureness: Each respondent's score on the factor behind the widths, if there is one.
        seed: The seed that was used.

    Examples:
        >>> truth = sf.simulate.questionnaire(loadings=[0.8, 0.7, 0.6])
        >>> truth.model
        'F1 =~ q1 + q2 + q3'
    """

    data: FuzzyData
    corr: pd.DataFrame
    loadings: pd.DataFrame
    phi: pd.DataFrame
    model: str
    unsureness: pd.Series | None = None
    seed: int | np.random.SeedSequence = 0


def questionnaire(
    n: int = 300,
    loadings: ArrayLike | None = None,
    phi: float | ArrayLike = 0.3,
    answers: Answers = "trapezoid",
    n_categories: int = 5,
    width: float = 0.5,
    missing: float = 0.0,
    seed: Seed | np.random.SeedSequence = 0,
    *,
    reading: Reading = "centre",
    scale: Scale = "linear",
    width_factor: float = 0.0,
) -> Questionnaire:
    """Draw normal latent responses from a factor model, and turn them into answers.

    Args:
        n: Respondents.
        loadings: Items by factors, or one factor's list. By default two factors of four items.
        phi: The factors' correlation, or their correlation matrix.
        answers: "trapezoid", "triangle" and "interval" are drawn around the response, on a
            scale with mean 50 and SD 15. "membership" codes it in triangles. "crisp" cuts it
            into categories, and "likert" maps those to the default fuzzy numbers.
        n_categories: Categories for the last three kinds.
        width: The mean reach of a drawn answer to either side, in SDs.
        missing: The chance that any one answer is missing.
        seed: The same seed gives the same data.
        reading: "centre" draws an answer around its response. Under "censored" the response lies
            anywhere within it, with a density shaped like the membership.
        scale: "ceiling" ends 1 SD above the mean, and cuts answers off. "logistic" squeezes them
            towards both ends. Both run from 0 to 100.
        width_factor: The SD of a respondent's log reach, from a factor unrelated to the others.

    Returns:
        A `Questionnaire`, with the answers as `data` and the true values beside them.

    Examples:
        >>> truth = sf.simulate.questionnaire(n=200, answers="interval")
        >>> truth.data
        <FuzzyData: 200 respondents, 8 items>
        >>> print(f"{truth.corr.loc['q1', 'q2']:.2f}")
        0.56
    """
    n, answers = whole_number("n", n, 2), choose("answers", answers, Answers)
    n_categories = whole_number("n_categories", n_categories, 2)
    are_numbers = isinstance(missing, Real) and isinstance(width, Real)
    if not (are_numbers and 0 <= missing < 1 and 0 <= width < np.inf):
        raise OptionError("missing must be a share from 0 to below 1, and width at least 0.")
    reading, scale = choose("reading", reading, Reading), choose("scale", scale, Scale)
    if not (isinstance(width_factor, Real) and 0 <= width_factor <= 2):
        raise OptionError("width_factor must lie between 0 and 2.")
    if answers not in DRAWN and (reading, scale, width_factor) != ("centre", "linear", 0):
        raise OptionError(f"reading, scale and width_factor need drawn answers, not '{answers}'.")
    pattern, factor_corr, corr = _factor_model(loadings, phi)
    limits.check_table(n, len(pattern))
    if not isinstance(seed, np.random.SeedSequence):
        seed = as_seed(seed)
    random = np.random.default_rng(seed)
    responses = random.standard_normal((n, len(corr))) @ np.linalg.cholesky(corr).T
    unanswered = random.random(responses.shape) < missing
    unsureness = random.standard_normal(n) if width_factor else np.zeros(n)
    reach = width * np.exp(width_factor * unsureness - width_factor**2 / 2)

    items = [f"q{number + 1}" for number in range(len(pattern))]
    factors = [f"F{number + 1}" for number in range(pattern.shape[1])]
    arrays = {}
    for item, response, absent in zip(items, responses.T, unanswered.T, strict=True):
        if answers in DRAWN:
            arrays[item] = _on_scale(_drawn(response, answers, reach, reading, random), scale)
        else:
            arrays[item] = _categorised(response, answers, n_categories)
        arrays[item][absent] = np.nan
    if answers == "membership":
        data = FuzzyData.from_memberships(arrays)
    elif answers == "likert":
        frame = pd.DataFrame({item: values[:, 0] for item, values in arrays.items()})
        data = FuzzyData.from_likert(frame, (1, n_categories), items=items)
    else:
        data = FuzzyData.from_trapezoids(arrays)

    model = "\n".join(
        f"{factor} =~ " + " + ".join(items[row] for row in np.flatnonzero(column))
        for factor, column in zip(factors, pattern.T, strict=True)
        if column.any()
    )
    return Questionnaire(
        data,
        pd.DataFrame(corr, items, items),
        pd.DataFrame(pattern, items, factors),
        pd.DataFrame(factor_corr, factors, factors),
        model,
        pd.Series(unsureness, name="unsureness") if width_factor else None,
        seed,
    )


def _factor_model(loadings: ArrayLike | None, phi: float | ArrayLike) -> tuple[Floats, ...]:
    if loadings is None:
        loadings = np.kron(np.eye(2), [[0.8], [0.7], [0.7], [0.6]])
    pattern = np.array(loadings, dtype=float)
    pattern = pattern[:, None] if pattern.ndim == 1 else pattern
    if pattern.ndim != 2 or not pattern.size or not np.isfinite(pattern).all():
        raise OptionError("loadings must be a table of numbers, items by factors.")
    identity = np.eye(pattern.shape[1])
    factor_corr = np.array(phi, dtype=float)
    if factor_corr.ndim == 0:
        factor_corr = identity + (1 - identity) * factor_corr
    if (
        factor_corr.shape != identity.shape
        or not np.allclose(factor_corr, np.where(identity, 1.0, factor_corr.T))
        or np.linalg.eigvalsh(factor_corr)[0] < -1e-12
    ):
        raise OptionError(f"phi must give a correlation matrix for {len(identity)} factors.")
    corr = pattern @ factor_corr @ pattern.T
    if corr.diagonal().max() >= 1:
        item = int(corr.diagonal().argmax()) + 1
        raise OptionError(f"The factors explain all of q{item}'s variance.", "Lower its loadings.")
    np.fill_diagonal(corr, 1.0)
    return pattern, factor_corr, corr


def _categorised(response: Floats, answers: str, n_categories: int) -> Floats:
    if answers == "membership":
        peaks = np.linspace(ndtri(0.05), ndtri(0.95), n_categories)
        return inclusion_degrees(as_corners(response[:, None]), Partition.triangles(peaks))
    cuts = np.linspace(-2.0, 2.0, n_categories + 1)[1:-1]
    return 1.0 + np.searchsorted(cuts, response)[:, None]


def _drawn(
    response: Floats, answers: str, reach: Floats, reading: str, random: np.random.Generator
) -> Floats:
    left, right = reach * random.uniform(0.5, 1.5, (2, len(response)))
    core = random.uniform(0.2, 0.6, len(response))
    offsets = {
        "interval": [-left, right],
        "triangle": [-left, 0 * core, right],
        "trapezoid": [-left, -core * left, core * right, right],
    }[answers]
    around = np.column_stack(offsets)
    if reading == "censored":
        response = response - _point_within(as_corners(around), random)
    return response[:, None] + around


def _point_within(corners: Floats, random: np.random.Generator) -> Floats:
    """A trapezoid is a mixture of a rising triangle, a rectangle and a falling triangle."""
    a, b, c, d = corners.T
    areas = np.cumsum([(b - a) / 2, c - b, (d - c) / 2], axis=0)
    part, u = random.random((2, len(a)))
    return np.select(
        [part * areas[2] < areas[0], part * areas[2] < areas[1]],
        [a + (b - a) * np.sqrt(u), b + (c - b) * u],
        d - (d - c) * np.sqrt(u),
    )


def _on_scale(latent: Floats, scale: str) -> Floats:
    if scale == "ceiling":
        return np.clip(80 + 20 * latent, 0, 100)
    if scale == "logistic":
        return 100 * expit(_LOGISTIC_SLOPE * latent)
    return _SCALE_MIDDLE + _POINTS_PER_SD * latent
