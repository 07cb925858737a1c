"""Whether interleaving would change a conclusion that rests on the items' given tables.

Fuzzy EM on a given table uses little more than each answer's best category.
docs/calibration.md says how often the rule here speaks.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtri

from semfuzzy.answers.degrees import ItemDegrees
from semfuzzy.answers.normal_scores import normal_scores
from semfuzzy.arrays import Floats, pair_indices, square_from_pairs
from semfuzzy.correlation.pairwise import fit_pairwise
from semfuzzy.data.analysed.sample import Sample
from semfuzzy.data.options import Options
from semfuzzy.errors import CategoryWarning, listing, warn
from semfuzzy.moments.group_estimates import GroupEstimates
from semfuzzy.parallel import one_blas_thread

_LEAST_GAP, _LEVEL = 0.1, 0.01  # the level is over all the pairs
_LEAST_WIDENING, _LEAST_ADDED_MARGIN = 1.5, 0.03  # of a 95% interval around 0


def correlations_with(
    replacements: Mapping[str, ItemDegrees], sample: Sample, options: Options
) -> Floats:
    """Every pair's estimate with some items coded another way; NaN for pairs of other items."""
    items = [replacements.get(x.name, x) for x in sample.items]
    items = [x.in_one_category() if x.is_constant else x for x in items]
    method = "fem" if options.method == "published" else options.method
    quick = Options(method=method, acov=None, n_jobs=options.n_jobs)
    fitted = fit_pairwise(items, quick, sample.covariates, sample.weights)
    is_replaced = np.array([item.name in replacements for item in items])
    return np.where(is_replaced[fitted.pairs].any(axis=1), fitted.fits.rho[:, 0], np.nan)


def warn_of_given_tables(estimates: GroupEstimates, sample: Sample, options: Options) -> list[str]:
    if not sample.by_position or len(sample.items) < 2:
        return []
    tabled = estimates.pairs.rho
    if options.incomplete == "impute":  # both are then compared as they were answered
        tabled = correlations_with({x.name: x for x in sample.items}, sample, options)
    # Interleaved Likert answers are their ticked boxes, whose estimates may be at hand.
    if estimates.ticked_rho is not None and sample.by_position.keys() == sample.ticked.keys():
        interleaved = estimates.ticked_rho
    else:
        interleaved = correlations_with(sample.by_position, sample, options)
    gaps = np.abs(tabled - interleaved)
    if np.isnan(gaps).all():
        return []

    root_n = np.sqrt(np.maximum(estimates.pairs.n * estimates.n_effective / estimates.n_obs, 1))
    usual_error = (1 - interleaved**2) / root_n
    by_chance = -ndtri(_LEVEL / 2 / np.count_nonzero(~np.isnan(gaps))) * usual_error
    is_large = gaps >= np.maximum(_LEAST_GAP, by_chance)
    widening = _widening(sample.items, sample.by_position)
    is_noisy = (widening >= _LEAST_WIDENING) & ~np.isnan(gaps)
    is_noisy &= 1.96 * (widening - 1) / root_n >= _LEAST_ADDED_MARGIN
    size, replaced = len(estimates.names), np.where(np.isnan(gaps), tabled, interleaved)
    is_improper = _smallest_eigenvalue(tabled, size) < 0 < _smallest_eigenvalue(replaced, size)
    if not (is_large.any() or is_noisy.any() or is_improper):
        return []

    first, second = pair_indices(len(estimates.names))
    worst = int(np.nanargmax(np.where(is_large, gaps, np.nan) if is_large.any() else gaps))
    at_fault = is_large | is_noisy | is_improper
    affected = np.unique(np.r_[first[at_fault], second[at_fault]])
    names = [estimates.names[i] for i in affected if estimates.names[i] in sample.by_position]
    further = ""
    if is_noisy.any():
        further += (
            f" The given categories make confidence intervals up to {widening[is_noisy].max():.1f} "
            "times as wide."
        )
    if is_improper:
        further += (
            " The matrix is not positive definite in the given categories, but is with positions."
        )
    problem = (
        f"{estimates.where}In the given categories of {listing(names)}, the estimates use little "
        f"more than each answer's best-matching category. {estimates.names[first[worst]]} ~~ "
        f"{estimates.names[second[worst]]} is {tabled[worst]:.2f} in these categories and "
        f"{interleaved[worst]:.2f} with each answer scored by its position on the scale, a gap of "
        f"{gaps[worst]:.2f}.{further}"
    )
    remedy = "For the more accurate estimates, give `categories='interleaved'`."
    return [warn(CategoryWarning, problem, remedy, names)]


@one_blas_thread()
def _smallest_eigenvalue(rho: Floats, size: int) -> float:
    is_whole = not np.isnan(rho).any()
    return float(np.linalg.eigvalsh(square_from_pairs(rho, size, 1.0))[0]) if is_whole else np.nan


def _widening(items: Sequence[ItemDegrees], by_position: Mapping[str, ItemDegrees]) -> Floats:
    """For each pair, about how many times larger its error is in the best categories alone.

    Near ρ = 0 an item's information is the share of latent variance that its categories keep.
    """

    def information(item: ItemDegrees) -> float:
        # Where all answers have one best category, the degrees still tell a little.
        return max(float(np.mean(normal_scores(item) ** 2)), 0.1) if item.answered.any() else 1.0

    ratios = np.ones(len(items))
    for i, item in enumerate(items):
        if item.name in by_position:
            ratios[i] = information(by_position[item.name]) / information(item)
    first, second = pair_indices(len(items))
    return np.asarray(np.sqrt(ratios[first] * ratios[second]))
