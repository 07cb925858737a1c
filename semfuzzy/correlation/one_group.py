"""From one sample to its `GroupEstimates`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from semfuzzy.answers.degrees import count_respondents
from semfuzzy.answers.normal_scores import intraclass_correlation
from semfuzzy.correlation.diagnostics import (
    warn_of_items,
    warn_of_pairs,
    warn_of_rare_answers,
    warn_of_strays,
)
from semfuzzy.correlation.given_tables import correlations_with, warn_of_given_tables
from semfuzzy.correlation.missing.pooling import pool_imputations, warn_of_dropout
from semfuzzy.correlation.pairwise import PairwiseFit, fit_pairwise, item_proportions
from semfuzzy.correlation.rater_error import warn_of_rater_error, with_consensus
from semfuzzy.data.analysed.sample import Sample
from semfuzzy.data.analysed.sampling_weights import weighted_moments
from semfuzzy.data.options import Options
from semfuzzy.moments import codes
from semfuzzy.moments.acov import Covariance
from semfuzzy.moments.group_estimates import GroupEstimates, ItemEstimates, PairEstimates
from semfuzzy.moments.sample_statistics import to_covariances, to_origin
from semfuzzy.parallel import one_blas_thread


def estimate_sample(sample: Sample, options: Options) -> GroupEstimates:
    if options.incomplete == "impute" and not all(item.answered.all() for item in sample.items):
        estimates = pool_imputations(sample, options, _as_it_is)
    else:
        estimates = _as_it_is(sample, options)
        if "incomplete" not in options.given:
            estimates = estimates.warned(*warn_of_dropout(sample, options))
    if sample.ratings and options.method != "consensus":
        estimates = estimates.warned(*warn_of_rater_error(estimates, sample))
    return estimates.warned(*warn_of_given_tables(estimates, sample, options))


def _as_it_is(sample: Sample, options: Options) -> GroupEstimates:
    items, covariates = sample.items, sample.covariates
    names, where = tuple(item.name for item in items), sample.recipe.where(sample.label)
    constant = np.array([item.is_constant for item in items])
    warnings = warn_of_items(items, constant, where, sample.recipe.have_own_categories)
    varying = [x.in_one_category() if x.is_constant else x for x in items]
    clusters = None  # (clusters, n): marks the members of each
    if sample.clusters is not None:
        n = len(sample.clusters)
        clusters = csr_array((np.ones(n), (sample.clusters, np.arange(n))), (sample.n_clusters, n))
    fitted = fit_pairwise(varying, options, covariates, sample.weights, clusters, where)
    if options.method == "consensus":
        fitted, of_raters = with_consensus(fitted, sample)
        warnings += of_raters

    fits = fitted.fits
    rho, em_steps = fits.rho[:, 0], fits.outcome[:, 0, codes.EM_STEPS]
    n_categories = np.array([item.n_categories for item in varying])[fitted.pairs].sum(axis=1)
    in_use = np.count_nonzero(fits.proportions, axis=(1, 2))
    unused = np.where(np.isnan(rho) | (in_use == 0), 0, n_categories - in_use)
    pairs = PairEstimates(rho, fits.n, fits.status, em_steps, unused, fitted.failed_resamples)
    warnings += warn_of_rare_answers([items[i] for i in np.flatnonzero(fitted.rare)], where)
    warnings += warn_of_pairs(names, pairs, constant, where, sample.recipe.have_own_categories)
    if options.acov == "muthen" and not covariates.names:
        warnings += warn_of_strays(items, pairs, where)
    with one_blas_thread():
        means, among = weighted_moments(covariates.values, sample.weights)
    estimates = GroupEstimates(
        names=names,
        n_obs=count_respondents(items),
        pairs=pairs,
        covariance=None if fitted.acov_root is None else Covariance(fitted.acov_root, True),
        items=ItemEstimates(item_proportions(items, fitted, sample.weights), tuple(items)),
        method=options.method,
        acov_method=options.acov,
        seed=options.seed,
        warnings=tuple(warnings),
        ticked_rho=correlations_with(sample.ticked, sample, options) if sample.ticked else None,
        margins=fitted.margins,
        recipe=sample.recipe,
        covariate_covariance=among,
        covariate_means=means if covariates.names else None,
        label=sample.label,
        weights=sample.weights,
    )
    centred = covariates.values - means
    if sample.weights is not None:
        centred *= sample.weights[:, None]
        estimates = replace(estimates, covariate_sums=np.linalg.qr(centred).R.T)
    if clusters is None or sample.clusters is None:
        return estimates
    intraclass = np.array([intraclass_correlation(x, sample.clusters) for x in items])
    sums = (clusters @ centred).T
    estimates = replace(
        estimates, clusters=sample.clusters, intraclass=intraclass, covariate_sums=sums
    )
    return _clustered(estimates, clusters, fitted)


def _clustered(
    estimates: GroupEstimates, clusters: csr_array, fitted: PairwiseFit
) -> GroupEstimates:
    """Sum the influence functions within clusters, for the jackknife that leaves clusters out."""
    sizes = clusters.sum(axis=1) if estimates.weights is None else clusters @ estimates.weights
    count = int(np.count_nonzero(sizes))
    estimates = replace(estimates, n_clusters=count)
    if (covariance := estimates.covariance) is None:
        return estimates
    summed = (clusters @ covariance.values.T).T / (1 - sizes / sizes.sum())
    if (margins := fitted.margins_by_cluster) is not None:
        summed[len(estimates.rho) :] = margins
    summed *= np.sqrt((count - 1) / count)
    if estimates.is_continuous.any():
        covariance = covariance.transformed(to_covariances(estimates))
    if estimates.model_origin.any():
        covariance = covariance.transformed(to_origin(estimates, estimates.model_origin))
    return replace(
        estimates,
        covariance=Covariance(np.ascontiguousarray(summed), is_root=True),
        unclustered_variance=covariance.diagonal(),
    )
