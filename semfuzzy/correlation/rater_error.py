"""Puts the consensus in place of the mean ratings' correlations, or says what it would change."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from semfuzzy.answers.degrees import ItemDegrees
from semfuzzy.answers.normal_scores import normal_scores
from semfuzzy.answers.ratings import in_same_places
from semfuzzy.arrays import pair_indices
from semfuzzy.correlation.estimators.consensus import (
    Estimate,
    Scored,
    between_raters,
    consensus,
    score,
    score_numbers,
)
from semfuzzy.correlation.pairwise import PairwiseFit
from semfuzzy.data.analysed.sample import Sample
from semfuzzy.errors import BoundaryWarning, PairWarning, listing, warn
from semfuzzy.moments import codes
from semfuzzy.moments.group_estimates import GroupEstimates
from semfuzzy.parallel import one_blas_thread

_NO_AGREEMENT, _WEAK_AGREEMENT = 2.0, 4.0  # of the raters' correlation over its standard error
_LEAST_GAP, _LEAST_RELIABILITY = 0.05, 0.35


def _scored(sample: Sample) -> dict[int, Scored]:
    rated = dict(zip(sample.ratings, in_same_places(list(sample.ratings.values())), strict=True))
    scored = {}
    for number, (item, variable) in enumerate(zip(sample.items, sample.recipe.items, strict=True)):
        if item.is_constant:
            continue
        if item.name in rated:
            ratings = rated[item.name]
            scored[number] = score(variable.coding.sign * ratings.values, ratings)
        elif item.values is not None:
            scored[number] = score_numbers(item.values[:, None])
        else:
            scored[number] = score(np.where(item.answered, item.steps, np.nan)[:, None])
    if any(x.teams_differ for x in scored.values()):  # all items are treated alike
        scored |= {k: replace(x, scores=x.uncentred) for k, x in scored.items() if x.is_rated}
    return scored


def _estimates(
    scored: dict[int, Scored], size: int
) -> tuple[dict[int, Estimate], Iterator[tuple[int, Estimate | None, int]]]:
    """Each rated item's agreement; and each pair with such an item, its consensus and its cases."""
    agreements = {k: between_raters(x, x)[0] for k, x in scored.items() if x.is_rated}

    def pairs() -> Iterator[tuple[int, Estimate | None, int]]:
        for pair, (x, y) in enumerate(zip(*pair_indices(size), strict=True)):
            if (
                x in scored
                and y in scored
                and (own := [agreements[k] for k in (x, y) if k in agreements])
            ):
                between, n = between_raters(scored[x], scored[y])
                is_defined = all(a.value > _NO_AGREEMENT * a.se for a in own)
                yield pair, consensus(between, own) if is_defined else None, n

    return agreements, pairs()


@one_blas_thread()
def with_consensus(fitted: PairwiseFit, sample: Sample) -> tuple[PairwiseFit, list[str]]:
    """The margins stay those of the mean ratings, which models do not restrict."""
    names, fits = [item.name for item in sample.items], fitted.fits
    scored = _scored(sample)
    agreements, pairs = _estimates(scored, len(names))
    beyond = {}
    for pair, estimate, n in pairs:
        value = np.nan if estimate is None else estimate.value
        fits.n[pair], fits.rho[pair, 0] = n, np.clip(value, -codes.BOUND, codes.BOUND)
        fits.status[pair] = codes.TOO_FEW if np.isnan(value) else codes.CONVERGED
        if estimate is None:
            fits.status[pair] = codes.NO_AGREEMENT
        elif abs(value) > codes.BOUND:
            fits.status[pair] = codes.PAST_ONE
            beyond[" ~~ ".join(names[k] for k in fitted.pairs[pair])] = value
        if fitted.acov_root is not None:
            fitted.acov_root[pair] = 0.0 if estimate is None else -np.nan_to_num(estimate.influence)
    warnings = _warn_of_agreement(names, agreements)
    if uneven := [names[k] for k, x in scored.items() if x.teams_differ]:
        problem = (
            f"Teams of raters judged different cases, and their mean ratings of {listing(uneven)} "
            "differ. The consensus takes that for a real difference between the cases."
        )
        remedy = "If the teams may differ in generosity, analyse each team's cases separately."
        warnings.append(warn(PairWarning, problem, remedy, uneven))
    if beyond:
        problem = (
            f"These consensus correlations reached or passed ±1, and were set to ±{codes.BOUND}: "
            f"{listing(f'{pair} ({value:.3f})' for pair, value in beyond.items())}."
        )
        remedy = "The raters do not tell those items apart, or there are too few raters or cases."
        warnings.append(warn(BoundaryWarning, problem, remedy, beyond))
    return replace(fitted, rare=np.zeros_like(fitted.rare)), warnings


def _warn_of_agreement(names: Sequence[str], agreements: dict[int, Estimate]) -> list[str]:
    none = [k for k, x in agreements.items() if not x.value > _NO_AGREEMENT * x.se]
    weak = [k for k, x in agreements.items() if k not in none and x.value < _WEAK_AGREEMENT * x.se]
    warnings: list[str] = []
    for items, problem in (
        (none, "is too weak, or the cases too few, to tell from chance, so they have no consensus"),
        (weak, "is weak, or the cases are few, so their consensus correlations are rough"),
    ):
        cases = listing(f"{names[k]} (r = {agreements[k].value:.2f})" for k in items)
        if items:
            remedy, subjects = "Leave them out, or add raters or cases.", [names[k] for k in items]
            problem = f"The raters' agreement on these items {problem}: {cases}."
            warnings.append(warn(PairWarning, problem, remedy, subjects))
    return warnings


def _unconditioned(x: ItemDegrees, y: ItemDegrees) -> float:
    both = np.flatnonzero(x.answered & y.answered)
    scores = [normal_scores(item.take(both)) for item in (x, y)]
    return float(np.asarray(np.corrcoef(scores))[0, 1]) if np.ptp(scores, axis=1).all() else np.nan


def warn_of_rater_error(estimates: GroupEstimates, sample: Sample) -> list[str]:
    """For the correlations of the mean ratings."""
    reliabilities = {name: ratings.reliability() for name, ratings in sample.ratings.items()}
    low = {name: x for name, x in reliabilities.items() if x < _LEAST_RELIABILITY}
    if not low:
        return _warn_of_gaps(estimates, sample)
    problem = (
        f"{estimates.where}The mean ratings of these items are mostly rater error, as their "
        f"reliabilities show: {listing(f'{name} ({x:.2f})' for name, x in low.items())}."
    )
    remedy = "Check in `summary()` which column was taken for the cases, or leave those items out."
    return [warn(PairWarning, problem, remedy, low), *_warn_of_gaps(estimates, sample)]


@one_blas_thread()
def _warn_of_gaps(estimates: GroupEstimates, sample: Sample) -> list[str]:
    """If a consensus lies outside the usual 95% interval of the mean ratings' correlation."""
    scored, (first, second) = _scored(sample), pair_indices(len(sample.items))
    gaps = {}
    for pair, estimate, n in _estimates(scored, len(sample.items))[1]:
        x, y = sample.items[first[pair]], sample.items[second[pair]]
        if estimate is None or np.isnan(estimate.value):
            continue
        is_adjusted = sample.covariates.names or sample.weights is not None  # unlike a consensus
        of_means = _unconditioned(x, y) if is_adjusted else estimates.pairs.rho[pair]
        value = float(np.clip(estimate.value, -1, 1))
        if abs(value - of_means) > max(_LEAST_GAP, 1.96 * (1 - of_means**2) / np.sqrt(n)):
            gaps[f"{x.name} ~~ {y.name}"] = (of_means, value)
    if not gaps:
        return []
    worst = max(gaps, key=lambda pair: np.ptp(gaps[pair]))
    problem = (
        f"{estimates.where}Rater error changes {len(gaps)} of {len(first)} correlations by more "
        f"than their margin of error. {worst} is {gaps[worst][0]:.2f} for the mean ratings, and "
        f"{gaps[worst][1]:.2f} for endlessly many raters."
    )
    recipe = sample.recipe
    is_plain = not (
        recipe.covariates or recipe.group or recipe.weights or recipe.incomplete == "impute"
    )
    remedy = "To allow for rater error, estimate the correlations with `method='consensus'`"
    remedy += "." if is_plain else ", without covariates, groups, weights or imputing."
    return [warn(PairWarning, problem, remedy, gaps)]
