"""Every pair and every margin of one sample, each by the estimator that suits it.

Their influence functions are the rows of one matrix H, the `acov_root`: a row holds the change in
a statistic when each respondent is left out. H is as large as the data times the pairs, so it is
made once, and the functions here write their rows into it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from semfuzzy.answers.degrees import ItemDegrees
from semfuzzy.arrays import Flags, Floats, Ints, scaled_rows
from semfuzzy.correlation.estimators import packing
from semfuzzy.correlation.estimators.casewise_ml import PairFit, fit_pair
from semfuzzy.correlation.estimators.censored import censored_margin, fit_censored_pair
from semfuzzy.correlation.estimators.crisp_proxy import fit_steps, weights_move
from semfuzzy.correlation.estimators.fuzzy_em import fit_tables
from semfuzzy.correlation.estimators.packing import PairFits, all_pairs, estimate_pairs, pack
from semfuzzy.correlation.estimators.univariate import Margin, fit_margin, plain_thresholds
from semfuzzy.correlation.variance.bootstrap import RESAMPLES, bootstrap_root, linearised_root
from semfuzzy.correlation.variance.exact_jackknife import is_refitted, refitted_rows
from semfuzzy.correlation.variance.floor import is_rare, raise_to_expected, rare_sides
from semfuzzy.data.analysed.covariates import Covariates
from semfuzzy.data.analysed.sampling_weights import weighted_moments
from semfuzzy.data.options import Options
from semfuzzy.moments import codes
from semfuzzy.moments.group_estimates import SLOPE, MarginEstimates
from semfuzzy.parallel import batches, map_in_threads, one_blas_thread


@dataclass(frozen=True, eq=False)
class PairwiseFit:
    pairs: Ints  # (P, 2)
    fits: PairFits
    margins: MarginEstimates | None
    acov_root: Floats | None  # the P pairs' rows, and then the m margins'
    margins_by_cluster: Floats | None  # (m, clusters): their changes on leaving each out
    failed_resamples: Ints  # (P,)
    rare: Flags  # (p,): the items whose standard errors have a floor


@dataclass(frozen=True, eq=False)
class _Inputs:
    items: Sequence[ItemDegrees]
    packed: packing.PackedItems
    pairs: Ints
    tabled: Flags  # (P,): neither item is continuous or censored
    covariates: Covariates
    weights: Floats | None
    options: Options


def fit_pairwise(
    items: Sequence[ItemDegrees],
    options: Options,
    covariates: Covariates | None = None,
    weights: Floats | None = None,
    clusters: csr_array | None = None,
    where: str = "",
) -> PairwiseFit:
    """Constant items must already be in one category."""
    packed, pairs = pack(items), all_pairs(len(items))
    covariates = covariates or Covariates((), np.empty((packed.n_rows, 0)))
    untabled = np.array([item.is_continuous or item.is_censored for item in items])
    tabled = np.asarray(~untabled[pairs].any(axis=1))
    inputs = _Inputs(items, packed, pairs, tabled, covariates, weights, options)
    by_respondent = bool(covariates.names or untabled.any())
    has_margins = by_respondent or bool(options.acov) or weights is not None
    margins = _fit_margins(inputs, by_respondent, clusters, where) if has_margins else {}

    acov_root = _root_with_margins(inputs, margins) if options.acov else None
    pair_rows = None if acov_root is None else acov_root[: len(pairs)]
    fits, failed_resamples, rare = _fit_by_table(inputs, pair_rows)
    if by_respondent:
        with one_blas_thread():
            chosen, rho, status, rare_here = _fit_by_respondent(inputs, margins, fits, pair_rows)
        fits.rho[chosen, 0], fits.status[chosen], rare = rho, status, rare | rare_here
    changes = [-x.by_cluster for x in margins.values() if x.by_cluster is not None]
    by_cluster = np.vstack(changes) if changes else None
    joined = _margin_estimates(margins) if has_margins else None
    return PairwiseFit(pairs, fits, joined, acov_root, by_cluster, failed_resamples, rare)


def _fit_margins(
    inputs: _Inputs, by_respondent: bool, clusters: csr_array | None, where: str
) -> dict[int, Margin]:
    varying = {
        i: x
        for i, x in enumerate(inputs.items)
        if not x.is_constant and (x.is_continuous or x.is_censored or x.steps.max() > 0)
    }
    if not by_respondent:
        return {i: plain_thresholds(item, inputs.weights) for i, item in varying.items()}
    use_opg = inputs.options.acov == "muthen"
    weights = np.ones(inputs.packed.n_rows) if inputs.weights is None else inputs.weights
    with one_blas_thread():
        return {
            i: fit_margin(x, inputs.covariates, weights, use_opg, clusters, where)
            if x.corners is None
            else censored_margin(x.corners)
            for i, x in varying.items()
        }


def _margin_estimates(margins: dict[int, Margin]) -> MarginEstimates:
    def joined(name: str, dtype: type) -> np.ndarray:
        return np.concatenate([np.empty(0, dtype), *(getattr(x, name) for x in margins.values())])

    item = np.repeat(np.array(list(margins), int), [len(x.value) for x in margins.values()])
    return MarginEstimates(joined("kind", int), item, joined("number", int), joined("value", float))


def _root_with_margins(inputs: _Inputs, margins: dict[int, Margin]) -> Floats:
    """H, with the pairs' rows still 0."""
    influences = [margin.influence for margin in margins.values()]
    is_bootstrap = inputs.options.acov == "bootstrap"
    width = RESAMPLES if is_bootstrap else inputs.packed.n_rows
    acov_root = np.zeros((len(inputs.pairs) + sum(map(len, influences)), width))
    rows = acov_root[len(inputs.pairs) :]
    if influences and is_bootstrap:
        rows[:] = _as_rows(inputs, np.vstack(influences))
    elif influences:  # without copies, since these are as large as the data
        np.negative(np.concatenate(influences, out=rows), out=rows)
    return acov_root


def _as_rows(inputs: _Inputs, influence: Floats) -> Floats:
    """Rows of H from influence functions, which a bootstrap carries through its resamples."""
    if inputs.options.acov != "bootstrap":
        return -influence
    with one_blas_thread():
        return linearised_root(inputs.packed, inputs.options.seed, -influence)


def _fit_by_table(inputs: _Inputs, acov_root: Floats | None) -> tuple[PairFits, Ints, Flags]:
    """The fits, each pair's failed resamples, and which items have rare answers.

    A continuous or censored item has one category, so its pairs get only their counts.
    """
    packed, pairs, tabled, options = inputs.packed, inputs.pairs, inputs.tabled, inputs.options
    method, acov, n_jobs = options.method, options.acov, options.n_jobs
    fits = fit_tables(packed, pairs, method, acov, acov_root, n_jobs, options.progress)
    failed, rare = np.zeros(len(pairs), np.int64), np.zeros(len(inputs.items), bool)
    if acov_root is not None and acov == "bootstrap" and tabled.any():
        status = fits.status[tabled]
        acov_root[tabled], failed[tabled] = bootstrap_root(packed, pairs[tabled], status, options)
    if acov_root is not None and acov == "jackknife" and is_refitted(inputs.items):
        chosen = tabled & np.isin(fits.status, codes.WITH_VARIANCE)
        if chosen.any():
            acov_root[chosen] = refitted_rows(packed, pairs[chosen], method, n_jobs)
    if inputs.weights is not None:
        chosen = tabled & ~np.isnan(fits.rho[:, 0])
        fits.rho[chosen, 0], fits.status[chosen] = _weighted(inputs, chosen, fits, acov_root)
    if acov_root is not None and acov != "muthen" and method != "published":
        raise_to_expected(acov_root, fits, inputs.weights)
        rare[pairs[rare_sides(fits)]] = True
    return fits, failed, rare


def _weighted(
    inputs: _Inputs, chosen: Flags, fits: PairFits, acov_root: Floats | None
) -> tuple[Floats, Ints]:
    """ρ and status: of a crisp pair's weighted table, and of a fuzzy pair's weighted counts.

    The rows of H move as the weights move those of the crisp tables.
    """
    pairs, weights, options = inputs.pairs[chosen], inputs.weights, inputs.options
    assert weights is not None
    move, influence = weights_move(inputs.items, pairs, weights, options.acov, options.n_jobs)
    unweighted, status = fits.rho[chosen, 0], fits.status[chosen]
    rho = np.tanh(np.arctanh(unweighted) + move)
    is_crisp = np.array([item.is_crisp for item in inputs.items])
    if len(fuzzy := np.flatnonzero(~is_crisp[pairs].all(axis=1))):
        counted = estimate_pairs(inputs.packed, pairs[fuzzy], options.method, weights[None])
        rho[fuzzy] = counted.rho[:, 0]
        status[fuzzy[counted.status == codes.NOT_CONVERGED]] = codes.NOT_CONVERGED
    if acov_root is not None:
        on_z = scaled_rows(acov_root[chosen], 1 / (1 - unweighted**2)) + _as_rows(inputs, influence)
        acov_root[chosen] = np.nan_to_num(scaled_rows(on_z, 1 - rho**2))
    status[np.abs(rho) > codes.BOUND - 1e-9] = codes.AT_BOUND
    status[np.isnan(rho)] = codes.ONE_CATEGORY
    return np.clip(rho, -codes.BOUND, codes.BOUND), status


def _fit_by_respondent(
    inputs: _Inputs, margins: dict[int, Margin], tables: PairFits, acov_root: Floats | None
) -> tuple[Ints, Floats, Ints, Flags]:
    """The pairs that need casewise ML, their ρ and status, and their items with rare answers."""
    pairs, options, use_opg = inputs.pairs, inputs.options, inputs.options.acov == "muthen"
    has_margins = np.isin(pairs, list(margins)).all(axis=1)
    has_variance = np.isin(tables.status, codes.WITH_VARIANCE)
    conditioned = inputs.tabled & has_variance & bool(inputs.covariates.names)
    chosen = np.flatnonzero(has_margins & (conditioned | ~inputs.tabled))
    rare = np.array([x.n_categories > 1 and is_rare(x.steps) for x in inputs.items])
    has_floor = acov_root is not None and not use_opg
    floored = rare & np.isin(np.arange(len(rare)), pairs[chosen]) & has_floor
    if not len(chosen):
        return chosen, np.empty(0), np.empty(0, int), floored
    # Importing a kernel compiles it: do that here, before the threads start.
    if conditioned.any():
        import semfuzzy.correlation.kernels.rectangles
    censored = np.array([x.is_censored for x in inputs.items])
    if censored.any():
        import semfuzzy.correlation.kernels.node_pairs  # noqa: F401

    def fit(x: int, y: int) -> PairFit:
        a, b = margins[x].residuals, margins[y].residuals
        assert a is not None and b is not None
        if censored[x] or censored[y]:
            return fit_censored_pair(a, b)
        return fit_pair(a, b, inputs.weights, use_opg, rare[x] or rare[y])

    def work(task: range) -> list[PairFit]:
        return [fit(x, y) for x, y in pairs[chosen[task]]]

    tasks = batches(len(chosen), max(1, 20_000 // inputs.packed.n_rows))
    title = "Correlations by respondent"
    parts = map_in_threads(work, tasks, options.n_jobs, options.progress, title)
    fits = [x for part in parts for x in part]
    rho, status = np.array([x.rho for x in fits]), np.array([x.status for x in fits])
    rows = None if acov_root is None else _as_rows(inputs, np.array([x.influence for x in fits]))
    if inputs.tabled[chosen].any():
        rho, status = _blended(inputs, margins, tables, acov_root, chosen, rho, status, rows)
    if acov_root is not None and rows is not None:
        rows[~np.isin(status, codes.WITH_VARIANCE)] = 0.0
        acov_root[chosen] = rows
    return chosen, rho, status, floored


def _blended(
    inputs: _Inputs,
    margins: dict[int, Margin],
    tables: PairFits,
    table_rows: Floats | None,
    chosen: Ints,
    rho: Floats,
    status: Ints,
    rows: Floats | None,
) -> tuple[Floats, Ints]:
    """The chosen pairs' ρ and status given covariates, with what their tables add. `rows` follow.

    A correlation r of the latent responses is (ρ + c) / s, where ρ is that of their residuals,
    c the covariance that the covariates explain, and s the product of their SDs. A fuzzy pair
    adds s times the gap between fuzzy EM and the crisp estimate on the same steps. That is
    exact for crisp answers, and unlike s r - c it needs no normal covariates. A sparse pair has
    only s r - c.
    """
    items, weights, options = inputs.items, inputs.weights, inputs.options
    rho, status, tabled = rho.copy(), status.copy(), inputs.tabled[chosen]
    slopes = np.zeros((len(items), len(inputs.covariates.names)))
    for item, margin in margins.items():
        slopes[item] = margin.value[margin.kind == SLOPE]
    explained = slopes @ weighted_moments(inputs.covariates.values, weights)[1] @ slopes.T
    first, second = inputs.pairs[chosen].T
    stretch = np.sqrt((1 + explained[first, first]) * (1 + explained[second, second]))
    marginal, marginal_status = tables.rho[chosen, 0], tables.status[chosen]
    sparse = tabled & ((marginal_status >= codes.OPEN_ABOVE) | (status != codes.CONVERGED))
    is_plain = np.array([x.is_crisp and not x.shifted for x in items])
    fuzzy = tabled & ~(is_plain[first] & is_plain[second]) & ~sparse

    if fuzzy.any():
        crisp = fit_steps(items, inputs.pairs[chosen[fuzzy]], weights, options.acov, options.n_jobs)
        rho[fuzzy] += stretch[fuzzy] * np.nan_to_num(marginal[fuzzy] - crisp.rho)
        if rows is not None and table_rows is not None:
            gap = table_rows[chosen[fuzzy]] - _as_rows(inputs, crisp.influence)
            rows[fuzzy] += stretch[fuzzy, None] * gap
    rho[sparse] = (stretch * marginal - explained[first, second])[sparse]
    status[sparse] = np.maximum(marginal_status[sparse], codes.BY_BEST_CATEGORY)
    if rows is not None and table_rows is not None:
        rows[sparse] = stretch[sparse, None] * table_rows[chosen[sparse]]
    past = tabled & (np.abs(rho) >= codes.BOUND)
    rho[past], status[past] = np.sign(rho[past]) * codes.BOUND, codes.AT_BOUND
    return rho, status


def item_proportions(
    items: Sequence[ItemDegrees], fitted: PairwiseFit, weights: Floats | None
) -> Floats:
    """A crisp item's own margin; a fuzzy item's mean over its pairs, by their respondents."""
    fits = fitted.fits
    sizes = np.where(np.isnan(fits.rho[:, 0]), 0, fits.n)
    proportions = np.zeros((len(items), fits.proportions.shape[2]))
    np.add.at(proportions, fitted.pairs, fits.proportions * sizes[:, None, None])
    for row, item in zip(proportions, items, strict=True):
        counts = np.bincount(item.category + 1, minlength=len(row) + 1)[1:]
        if item.fuzzy is None or not (row.any() or item.is_constant):
            row[:] = counts
        if weights is not None:  # each category grows by the mean weight of those most in it
            weighted = np.bincount(item.category + 1, weights, len(row) + 1)[1:]
            row *= np.where(counts > 0, weighted / np.maximum(counts, 1), 1.0)
    proportions = proportions[:, : max(item.n_categories for item in items)]
    return proportions / np.maximum(proportions.sum(axis=1, keepdims=True), 1e-300)
