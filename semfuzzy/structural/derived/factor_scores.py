"""Factor scores, for the fitted respondents or for others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from semfuzzy.answers.ecdf import Ecdf, positions
from semfuzzy.answers.items import as_ticked, ticks_of
from semfuzzy.arrays import Floats, Ints
from semfuzzy.data.analysed.covariates import covariate_values
from semfuzzy.data.analysed.levels import among
from semfuzzy.data.analysed.new_respondents import read_by
from semfuzzy.data.dataset import FuzzyData
from semfuzzy.data.responses import Responses
from semfuzzy.errors import (
    ModelError,
    ModelWarning,
    OptionError,
    ReadingWarning,
    flag,
    listing,
    names_in,
    warn,
)
from semfuzzy.moments.group_estimates import MEAN, THRESHOLD, GroupEstimates
from semfuzzy.moments.result import estimates_by_group
from semfuzzy.moments.sample_statistics import item_slopes
from semfuzzy.parallel import one_blas_thread
from semfuzzy.structural.derived.posterior import Measurement
from semfuzzy.structural.fitting.origin import UNKNOWN_ORIGIN
from semfuzzy.structural.fitting.solution import Solution
from semfuzzy.structural.specification.syntax import CONSTANT


@dataclass(frozen=True, eq=False)
class Scorer:
    """One group's model of its p items and then its f factors, in the metric of the statistics."""

    estimates: GroupEstimates
    joint: Floats  # (p + f, p + f): covariances, given the covariates
    slopes: Floats  # (p + f, q)
    factor_means: Floats  # (f,)
    origin: Floats  # (q,): the covariates' values at which these means hold
    locations: list[Floats] | None = None  # each item's thresholds or mean, if not the sample's


def model_scorers(solution: Solution) -> list[Scorer]:
    structure, state = solution.problem.structure, solution.state
    table, statistics = structure.table, structure.statistics
    if not table.latent:
        raise ModelError("The model has no factors to score.")
    solution.require_regular()
    if solution.estimator == "ML" and solution.correlation.covariates:
        raise OptionError("With covariates, scores need least squares.", "Use WLSMV.")
    implied, scorers = structure.moments.implied(state), []
    for group, estimates in enumerate(estimates_by_group(solution.correlation)):
        nodes = [table.nodes[group, name] for name in table.observed + table.latent]
        scale, total = state.scale[nodes], state.total[nodes]
        slopes = total[:, [table.nodes[group, name] for name in estimates.recipe.covariate_names]]
        origin, locations = estimates.centre, None
        means = slopes[len(table.observed) :] @ (origin - estimates.model_origin)
        if table.has_means:
            # Thresholds that were fitted at covariates of 0 are moved as the sample's are.
            origin = statistics.origin if statistics.origin.any() else origin
            gap = origin - statistics.origin
            means = (total[:, table.nodes[group, CONSTANT]] + slopes @ gap)[len(table.observed) :]
            moves = np.where(estimates.is_continuous, 1, -1) * (item_slopes(estimates) @ gap)
            in_group = np.isin(statistics.kind, (THRESHOLD, MEAN)) & (statistics.group == group)
            locations = [
                implied[in_group & (statistics.first == i)] + x for i, x in enumerate(moves)
            ]
        if estimates.covariate_means is None and estimates.recipe.covariates:
            warn(ModelWarning, *UNKNOWN_ORIGIN)
        joint = state.sigma[np.ix_(nodes, nodes)] * np.outer(scale, scale)
        scorers.append(Scorer(estimates, joint, slopes * scale[:, None], means, origin, locations))
    return scorers


@one_blas_thread()
def factor_scores(
    scorers: Sequence[Scorer],
    factors: Sequence[str],
    data: FuzzyData | pd.DataFrame | None,
    se: bool,
    keep: Sequence[str],
) -> pd.DataFrame:
    first, recipe = scorers[0].estimates, scorers[0].estimates.recipe
    ecdfs = [x.ecdf() for x in recipe.items if x.ecdf is not None]
    if first.items is None or not ecdfs:
        raise OptionError(
            "Scores need to know how the answers were coded, and these correlations do not.",
            "Fit the model to the answers.",
        )
    responses, group = _respondents([x.estimates for x in scorers], data)
    items = [responses.variable(x.name) for x in recipe.items]
    answers = np.column_stack([x.coding.sign * positions(x) for x in items])
    columns = [
        covariate_values(responses, x, refuse_new=data is not None) for x in recipe.covariates
    ]
    covariates = np.hstack([answers[:, :0], *columns])
    group[np.isnan(covariates).any(axis=1) | np.isnan(answers).all(axis=1)] = -1
    if (group < 0).any():
        warn(
            ReadingWarning,
            f"{np.count_nonzero(group < 0)} rows have no scores, since they have no answer, or "
            f"lack a covariate or group: {listing(responses.rows[group < 0], 5)}.",
        )
    scores, errors = np.full((2, len(answers), len(factors)), np.nan)
    for number, scorer in enumerate(scorers):
        if len(rows := np.flatnonzero(group == number)):
            bounds = _latent_bounds(scorer, ecdfs, answers[rows])
            for i, (item, coded) in enumerate(zip(items, first.items.degrees, strict=True)):
                if coded.warp is not None:
                    within = coded.warp.bounds(item.corners[rows])
                    bounds[..., i] = -within[::-1] if item.coding.reverse else within
            scores[rows], errors[rows] = _score(scorer, bounds, covariates[rows])
    tables = [_kept_column(responses, name) for name in names_in("keep", keep)]
    tables.append(pd.DataFrame(scores, columns=list(factors)))
    if flag("se", se):
        tables.append(pd.DataFrame(errors, columns=[f"{x}_se" for x in factors]))
    return pd.concat(tables, axis=1).set_axis(responses.rows)


def _respondents(
    all_estimates: Sequence[GroupEstimates], data: FuzzyData | pd.DataFrame | None
) -> tuple[Responses, Ints]:
    """Those to score, and the number of each one's group."""
    recipe, source_data = all_estimates[0].recipe, all_estimates[0].source_data
    if all_estimates[0].method == "consensus":
        problem = (
            "The model was corrected for rater error, but factor scores are computed from the mean "
            "ratings and ignore that error. Their standard errors are too small."
        )
        warn(ModelWarning, problem, "For scores, fit the model by the default method.")
    if data is not None:
        responses = read_by(recipe, data)
    elif source_data is not None:
        responses = source_data.responses
    else:
        raise OptionError(
            "Saved correlations do not keep their respondents.", "Give scores the data."
        )
    is_alone = len(all_estimates) == 1
    if recipe.group is None or (is_alone and recipe.group.name not in responses.names):
        return responses, np.zeros(len(responses.rows), int)
    labels = tuple(x.label for x in all_estimates if x.label is not None)
    fitted = replace(recipe.group, levels=labels)
    group = among(responses, fitted, refuse_new=data is not None)
    if data is None and is_alone:  # one group of several was fitted
        return responses.take(np.flatnonzero(group == 0)), group[group == 0]
    return responses, group


def _kept_column(responses: Responses, name: str) -> pd.Series:
    column = responses.beside(name)
    if column is None and (item := as_ticked(responses.item(name))).labels:
        return pd.Series(pd.Categorical.from_codes(*ticks_of(item)), name=name)
    values = positions(item) if column is None else column.series.array
    return pd.Series(values, name=name)


def _latent_bounds(scorer: Scorer, ecdfs: Sequence[Ecdf], answers: Floats) -> Floats:
    """Between which latent values (2, n, p) the answers lie. Censored items are left open."""
    margins, bounds = scorer.estimates.margins, np.full((2, *answers.shape), np.nan)
    moves = item_slopes(scorer.estimates) @ scorer.origin
    for i, ecdf in enumerate(ecdfs):
        is_number = scorer.estimates.is_continuous[i]
        if not (is_number or len(ecdf.support)):
            continue
        location = ndtri(ecdf.at_thresholds)
        if scorer.locations is not None:
            location = scorer.locations[i]
        elif margins is not None:
            location = margins.value[np.isin(margins.kind, (THRESHOLD, MEAN)) & (margins.item == i)]
            location = location + (moves[i] if is_number else -moves[i])
        answer = answers[:, i]
        bounds[..., i] = answer - location if is_number else ecdf.bounds(answer, location)
    return bounds


def _score(scorer: Scorer, bounds: Floats, covariates: Floats) -> Floats:
    p, expected = bounds.shape[2], (covariates - scorer.origin) @ scorer.slopes.T
    modes, se = Measurement.of(scorer.joint, p).modes(bounds - expected[:, :p])
    return np.array([modes + expected[:, p:] + scorer.factor_means, se])
