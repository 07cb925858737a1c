"""Missing answers: when leaving them out pair by pair misleads, and pooling completed samples."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from semfuzzy.answers.degrees import count_respondents
from semfuzzy.answers.normal_scores import normal_scores
from semfuzzy.arrays import Floats, pair_indices
from semfuzzy.correlation.estimators.univariate import plain_thresholds
from semfuzzy.correlation.given_tables import correlations_with
from semfuzzy.correlation.missing.gibbs import IMPUTATIONS, Completions
from semfuzzy.correlation.pairwise import fit_pairwise, item_proportions
from semfuzzy.correlation.variance.floor import is_rare
from semfuzzy.data.analysed.sample import Sample
from semfuzzy.data.options import Options
from semfuzzy.errors import ConvergenceWarning, PairError, ReadingWarning, listing, silently, warn
from semfuzzy.keywords import Acov
from semfuzzy.moments import codes
from semfuzzy.moments.acov import Covariance
from semfuzzy.moments.from_matrix import pair_labels
from semfuzzy.moments.group_estimates import SMALL_SAMPLE, GroupEstimates, ItemEstimates
from semfuzzy.parallel import map_in_threads, one_blas_thread

_LEAST_SHARE, _LEAST_COUNT = 0.05, 15
_LEVEL, _LEAST_BIAS = 0.02, 0.03  # over all the items; in an item's SDs
_FURTHER_ERRORS = range(5, IMPUTATIONS, 5)  # samples whose errors join the first one's
_MOST_DRIFT = 1.5  # between the chain's halves, in SDs within them


def can_impute(sample: Sample, acov: Acov) -> bool:
    is_censored = any(item.is_censored for item in sample.items)
    return sample.clusters is None and acov != "muthen" and not is_censored


@one_blas_thread()
def warn_of_dropout(sample: Sample, options: Options) -> list[str]:
    """If what the other answers foretell of an item differs between those with and without it."""
    if all(x.answered.all() for x in sample.items):
        return []
    items = [x for x in sample.items if not x.is_constant]
    answered = np.array([x.answered for x in items], bool).reshape(-1, len(sample.rows))
    lacking = (~answered & answered.any(axis=0)).sum(axis=1)
    tested = np.flatnonzero(lacking >= max(_LEAST_COUNT, _LEAST_SHARE * answered.shape[1]))
    # Items that were never asked together are missing by design.
    if not (len(tested) and (answered * 1.0 @ answered.T).all()):
        return []
    # What the covariates explain does no harm, since the statistics are given them.
    design = np.c_[np.ones(answered.shape[1]), sample.covariates.values]
    scores = np.zeros(answered.shape)
    for row, item, present in zip(scores, items, answered, strict=True):
        values = normal_scores(item)
        row[present] = values - design[present] @ np.linalg.lstsq(design[present], values)[0]
    products, selective = scores @ scores.T, []
    for j in tested:
        is_known = answered[:, ~answered[j] & answered.any(axis=0)].mean(axis=1) > 0.5
        rows = answered[is_known].any(axis=0)
        foretold, has = (products[j] * is_known) @ scores[:, rows], answered[j, rows]
        if min(has.sum(), (~has).sum()) < _LEAST_COUNT or not foretold[has].std():
            continue
        gap = foretold[~has].mean() - foretold[has].mean()
        z = gap / np.sqrt(sum(x.var() / len(x) for x in (foretold[has], foretold[~has])))
        slope = np.polyfit(foretold[has], scores[j, rows][has], 1)[0]
        is_significant = abs(z) > -ndtri(_LEVEL / 2 / len(tested))
        if is_significant and abs(slope * gap) * np.mean(~has) > _LEAST_BIAS:
            selective.append(items[j].name)
    remedy = "Give `incomplete='impute'`"
    if not can_impute(sample, options.acov):
        remedy = "Check with `incomplete='impute'`, without clusters, `acov='muthen'` or censoring"
    problem = (
        f"{sample.recipe.where(sample.label)}Respondents with missing answers to these items "
        f"differ from the rest in their other answers: {listing(selective)}. The data are not "
        "missing completely at random, so pairwise deletion can bias correlations and show "
        "spurious change."
    )
    remedy += "; or give `incomplete='pairwise'` to confirm."
    return [warn(ReadingWarning, problem, remedy, selective)] if selective else []


@one_blas_thread()
def pool_imputations(
    sample: Sample, options: Options, estimate: Callable[[Sample, Options], GroupEstimates]
) -> GroupEstimates:
    """Pool the sample statistics by Rubin's rules: T = W + (1 + 1/m) B, kept as a root.

    W is from the first completed sample's influence functions. In a small or sparse sample, it is
    rescaled to the mean variances of several.
    """
    items, where = sample.items, sample.recipe.where(sample.label)
    answered = np.array([x.answered for x in items])
    together = (answered * 1.0 @ answered.T)[pair_indices(len(items))].astype(np.int64)
    labels = np.array(pair_labels([x.name for x in items], " ~~ "))
    if unfit := [x.name for x in items if x.is_constant] or list(labels[together < _LEAST_COUNT]):
        raise PairError(
            f"{where}Imputing needs items that vary, and {_LEAST_COUNT} joint answers to every "
            f"pair. These fall short: {listing(unfit)}.",
            "Leave them out, or use `incomplete='pairwise'`.",
            unfit,
        )
    completions = Completions(sample, options.seed)

    def completed(number: int) -> Sample:
        return replace(sample, items=completions.items(number), ticked={})

    def statistics(number: int) -> tuple[Floats, Floats, Floats | None]:
        filled, ticked_rho = completed(number), None
        if sample.ticked:
            boxes = {x.name: x for x in completions.items(number, sample.ticked)}
            boxes = {name: boxes[name] for name in sample.ticked}
            ticked_rho = correlations_with(boxes, filled, replace(options, n_jobs=1))
        return *_statistics(filled, options), ticked_rho

    quietly = replace(options, progress=None)
    estimates = estimate(completed(0), quietly)
    each = map_in_threads(
        statistics, range(IMPUTATIONS), options.n_jobs, options.progress, "Imputations"
    )
    values, proportions, ticked_rho = map(np.array, zip(*each, strict=True))
    mean, size = values.mean(axis=0), len(estimates.rho)
    between = (values - mean).T * np.sqrt((1 + 1 / IMPUTATIONS) / (IMPUTATIONS - 1))
    estimates = replace(
        estimates,
        pairs=replace(estimates.pairs, rho=mean[:size], n=together),
        margins=estimates.margins and replace(estimates.margins, value=mean[size:]),
        items=ItemEstimates(_pooled_proportions(proportions), tuple(items)),
        ticked_rho=ticked_rho.mean(axis=0) if sample.ticked else None,
        warnings=(*estimates.warnings, *_warn_of_drift(values, where), *_warn_of_absentees(sample)),
    )
    if estimates.covariance is None:
        return estimates
    within = estimates.covariance.values
    if _has_unsteady_errors(estimates):
        with silently():
            others = [estimate(completed(number), quietly).se for number in _FURTHER_ERRORS]
        within = _to_mean_variances(within, np.array([estimates.se, *others]))
    total = Covariance(np.hstack([within, between]), is_root=True)
    share = (between**2).sum(axis=1) / np.maximum(total.diagonal(), 1e-300)
    return replace(estimates, covariance=total, missing_information=float(share.max()))


def _has_unsteady_errors(estimates: GroupEstimates) -> bool:
    """Whether a few imputed answers can change a standard error much."""
    assert estimates.items is not None
    has_rare_answer = any(is_rare(x.steps) for x in estimates.items.degrees)
    is_sparse = bool(np.isin(estimates.pairs.status, codes.SPARSE).any())
    return estimates.n_effective < SMALL_SAMPLE or is_sparse or has_rare_answer


def _to_mean_variances(acov_root: Floats, errors: Floats) -> Floats:
    """The first sample's H, with each pair's row stretched to its mean variance in `errors`."""
    known = np.flatnonzero(~np.isnan(errors[0]))
    stretch = np.ones(len(acov_root))
    stretch[known] = np.sqrt(np.nanmean(errors[:, known] ** 2, axis=0)) / errors[0, known]
    return acov_root * stretch[:, None]


def _pooled_proportions(proportions: Floats) -> Floats:
    """The categories' proportions that have the completed samples' mean thresholds."""
    thresholds = ndtri(proportions.cumsum(axis=2).clip(0, 1)[..., :-1])
    # Past an item's last category, rounding must not leave a finite threshold.
    thresholds[proportions[..., ::-1].cumsum(axis=2)[..., -2::-1] == 0] = np.inf
    with np.errstate(invalid="ignore"):
        below = ndtr(thresholds.mean(axis=0))
    return np.nan_to_num(np.diff(below, prepend=0, append=1, axis=1))


def _statistics(sample: Sample, options: Options) -> tuple[Floats, Floats]:
    """What is pooled, in the covariance's order; and each item's category proportions."""
    quick = Options(method=options.method, acov=None, n_jobs=1)
    fitted = fit_pairwise(sample.items, quick, sample.covariates, sample.weights)
    proportions = item_proportions(sample.items, fitted, sample.weights)
    if fitted.margins is not None:
        return np.r_[fitted.fits.rho[:, 0], fitted.margins.value], proportions
    thresholds = [plain_thresholds(x).value for x in sample.items if options.acov and x.steps.max()]
    return np.concatenate([fitted.fits.rho[:, 0], *thresholds]), proportions


def _warn_of_drift(values: Floats, where: str) -> list[str]:
    first, second = np.split(values, 2)
    within = np.sqrt((first.var(axis=0) + second.var(axis=0)) / 2) + 1e-9
    problem = (
        f"{where}The imputation chain did not converge, so the estimates depend on the seed and "
        "their standard errors are too small."
    )
    remedy = (
        "Too much is missing: impute fewer items, or name `auxiliary=` columns that predict them."
    )
    drifts = (np.abs(first.mean(axis=0) - second.mean(axis=0)) / within > _MOST_DRIFT).any()
    return [warn(ConvergenceWarning, problem, remedy)] if drifts else []


def _warn_of_absentees(sample: Sample) -> list[str]:
    count = len(sample.rows) - count_respondents(sample.items)
    problem = (
        f"{sample.recipe.where(sample.label)}{count} rows have no answer to any item, and were "
        "left out, not imputed."
    )
    remedy = (
        "If they differ from the rest, weight the others by auxiliary columns, with `weights=`."
    )
    is_material = sample.recipe.auxiliary and count > _LEAST_SHARE * len(sample.rows)
    return [warn(ReadingWarning, problem, remedy)] if is_material else []
