"""Each factor's reliability, and its convergent and discriminant validity.

A coefficient is a ratio of sums over an item set's covariances: those that a factor implies, over
those that were estimated, both over the whole sample. So its gradient has a part through the
parameters and a direct one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtr

from semfuzzy.arrays import Floats, Ints
from semfuzzy.correlation.bivariate import bivariate_cdf
from semfuzzy.errors import (
    ModelError,
    ModelWarning,
    OptionError,
    PairError,
    ReverseKeyedWarning,
    listing,
    names_in,
    suggestion,
    warn,
)
from semfuzzy.intervals import reliability_interval
from semfuzzy.messages import Message
from semfuzzy.moments.checks import warn_of_absent_in_scale
from semfuzzy.moments.group_estimates import THRESHOLD, GroupEstimates, thresholds_from_proportions
from semfuzzy.moments.marginal import (
    covariate_errors,
    joint_covariances,
    total_correlations,
    total_jacobian,
)
from semfuzzy.moments.result import estimates_by_group
from semfuzzy.moments.sample_statistics import item_slopes
from semfuzzy.reading.meaning.naming import expanded
from semfuzzy.structural.derived.fit_indices import matrices, stacked_by_group
from semfuzzy.structural.fitting.discrepancy import LeastSquares
from semfuzzy.structural.fitting.solution import Solution
from semfuzzy.structural.fitting.state import State
from semfuzzy.structural.specification.parameters import ParameterTable

# From a matrix of covariances to a weighted sum of it, and that sum's derivative by each entry.
Sum = Callable[[Floats], tuple[float, Floats]]

_STEP = 1e-6
_UNLIKE_SPREADS = 3.0  # the ratio of two indicators' SDs from which their units are doubted


def reversal_signs(items: Sequence[str], reverse: Sequence[str], what: str) -> Floats:
    """-1 for the items to turn round, and 1 for the others."""
    for name in (reversed_items := expanded(names_in("reverse", reverse), items)):
        if name not in items:
            raise OptionError(
                f"reverse names '{name}', which is not in the {what}.", suggestion(name, items)
            )
    return np.where(np.isin(items, reversed_items), -1.0, 1.0)


def indicators(table: ParameterTable, factor: str, group: int, direct: bool = False) -> list[str]:
    """The observed variables that measure a factor, also through lower factors unless `direct`."""
    items: dict[str, None] = {}
    # An exploratory factor loads on every item of its block, so it has no scale of its own.
    waiting = [factor] if factor not in table.exploratory else []
    for name in waiting:
        for p in table.parameters:
            if (p.op, p.lhs, p.group) == ("=~", name, group) and p.fixed != 0:
                if p.rhs in table.observed:
                    items[p.rhs] = None
                elif p.rhs not in waiting and not direct:
                    waiting.append(p.rhs)
    return list(items)


def _of_answers(thresholds: Sequence[Floats], sign_products: Floats) -> Sum:
    """The variance of the summed category numbers, from the responses' (Green and Yang 2009)."""
    item = np.repeat(np.arange(len(thresholds)), [len(x) for x in thresholds])
    h, k = np.meshgrid(*[np.concatenate(thresholds)] * 2, indexing="ij")
    members = np.eye(len(thresholds))[item]

    def total(corr: Floats) -> tuple[float, Floats]:
        rho = np.clip(corr[np.ix_(item, item)], -1, 1)
        spread = np.where(np.abs(rho) < 1, 1 - rho**2, np.inf)
        exponent = -(h * h - 2 * rho * h * k + k * k) / (2 * spread)
        density = np.exp(exponent) / (2 * np.pi * spread**0.5)
        covariances = members.T @ (bivariate_cdf(h, k, rho) - ndtr(h) * ndtr(k)) @ members
        slopes = members.T @ density @ members
        return float(np.sum(sign_products * covariances)), sign_products * slopes

    return total


def _weighted(coefficients: Floats) -> Sum:
    return lambda matrix: (float(np.sum(coefficients * matrix)), coefficients)


@dataclass(frozen=True, eq=False)
class _Scale:
    """One factor in one group."""

    estimates: GroupEstimates
    group: int
    factor: str
    names: list[str]
    items: Ints  # among the observed variables
    nodes: Ints
    node: int
    higher: dict[int, int]  # the rows of its loadings on higher factors, with those factors' nodes
    estimated: Floats
    are_numbers: bool  # then they are summed in their own units, and otherwise as z scores

    @property
    def standardiser(self) -> Floats:
        """What the items' covariances are multiplied by."""
        sd = np.ones(len(self.items)) if self.are_numbers else self.estimated.diagonal() ** 0.5
        return 1 / np.outer(sd, sd)

    def implied(self, state: State) -> dict[str, Floats]:
        """The items' covariances that are due to the factor, to its own part, and to any factor."""
        scale = self.standardiser * np.outer(state.scale[self.nodes], state.scale[self.nodes])
        through = scale * np.outer(*[state.total[self.nodes, self.node]] * 2)
        among, factors = np.ix_(self.nodes, self.nodes), [self.node, *self.higher.values()]
        residual_part = np.r_[1, -state.values[list(self.higher)]]
        return {
            "factor": through * state.sigma[self.node, self.node],
            "own": through
            * (residual_part @ state.sigma[np.ix_(factors, factors)] @ residual_part),
            "common": scale * (state.sigma[among] - state.psi[among]),
        }


def _scales(solution: Solution) -> Iterator[_Scale]:
    table, state = solution.problem.structure.table, solution.marginal
    for group, estimates in enumerate(estimates_by_group(solution.correlation)):
        is_ml = solution.estimator == "ML"
        total = next(matrices(solution))[0] if is_ml else joint_covariances(estimates)
        loadings = [
            (row, p) for row, p in enumerate(table.parameters) if (p.op, p.group) == ("=~", group)
        ]
        for factor in table.latent:
            if len(names := indicators(table, factor, group)) < 2:
                continue
            items = np.array([table.observed.index(name) for name in names])
            nodes = np.array([table.nodes[group, name] for name in names])
            sample = total[np.ix_(items, items)]
            implied = state.sigma[np.ix_(nodes, nodes)] * np.outer(*[state.scale[nodes]] * 2)
            yield _Scale(
                estimates=estimates,
                group=group,
                factor=factor,
                names=names,
                items=items,
                nodes=nodes,
                node=table.nodes[group, factor],
                higher={row: table.nodes[group, p.lhs] for row, p in loadings if p.rhs == factor},
                estimated=np.where(np.isnan(sample), implied, sample),
                are_numbers=all(estimates.is_continuous[estimates.names.index(x)] for x in names),
            )


def _answer_sum(solution: Solution, scale: _Scale, sign_products: Floats) -> Sum | None:
    """How the answers themselves add up: for ticked boxes and numbers, but not a mixture."""
    estimates, structure = scale.estimates, solution.problem.structure
    if estimates.items is None:
        return None
    if scale.are_numbers:
        return _weighted(sign_products)
    coded = [estimates.items.degrees[estimates.names.index(name)] for name in scale.names]
    if not all(x.is_crisp and not (x.is_continuous or x.is_interleaved) for x in coded):
        return None
    if estimates.recipe.covariates or not structure.table.has_means:
        proportions = estimates.items.proportions[list(map(estimates.names.index, scale.names))]
        thresholds = [thresholds_from_proportions(x[x > 0]) for x in proportions]
        return _of_answers(thresholds, sign_products)
    statistics, values = structure.statistics, structure.moments.implied(solution.state)
    rows = (statistics.kind == THRESHOLD) & (statistics.group == scale.group)
    return _of_answers([values[rows & (statistics.first == i)] for i in scale.items], sign_products)


def factor_reliability(solution: Solution, reverse: Sequence[str]) -> pd.DataFrame:
    structure, state = solution.problem.structure, solution.state
    table, scales = structure.table, list(_scales(solution))
    signs = reversal_signs(table.observed, reverse, "model")
    solution.require_regular()
    if not scales:
        raise ModelError(
            "Reliability is of factors with two or more items of their own, and the model has none."
        )
    _warn_of_scales(solution, scales, reverse)
    sets = {frozenset(scale.items) for scale in scales}
    is_hierarchical = any(a < b for a in sets for b in sets)
    moved = [
        solution.over_sample(structure.state(state.free + _STEP * x)) for x in solution.basis.T
    ]
    rows = []
    for scale in scales:
        sign_products, identity = np.outer(*[signs[scale.items]] * 2), np.eye(len(scale.items))
        ratios = {
            "omega": (_weighted(sign_products), "factor", "estimated"),
            "omega_observed": (_answer_sum(solution, scale, sign_products), "factor", "estimated"),
            "ave": (_weighted(identity), "factor", "estimated"),
        }
        if is_hierarchical:
            ratios["omega_total"] = (_weighted(sign_products), "common", "estimated")
            ratios["omega_hierarchical"] = (_weighted(sign_products), "own", "estimated")
            ratios["ecv"] = (_weighted(identity), "own", "common")
        nearby, row, ci = [scale.implied(other) for other in moved], {}, {}
        resampled = list(_with_other_covariates(solution, scale))
        for name, ratio in ratios.items():
            row[name], ci[f"{name}_ci_lower"], ci[f"{name}_ci_upper"] = _ratio(
                solution, scale, nearby, resampled, *ratio
            )
        rows.append(row | ci)
    keys = [(table.groups[x.group], x.factor) for x in scales]
    index = pd.MultiIndex.from_tuples(keys, names=["group", "factor"])
    return pd.DataFrame(rows, index if len(table.groups) > 1 else index.droplevel(0))


def _with_other_covariates(solution: Solution, scale: _Scale) -> Iterator[dict[str, Floats]]:
    """The covariances, if the covariates' own were off by each of their independent errors."""
    table, state = solution.problem.structure.table, solution.marginal
    implied = state.total[:, [table.nodes[scale.group, name] for name in table.covariates]]
    for error in covariate_errors(scale.estimates) if table.covariates else ():
        slopes = item_slopes(scale.estimates)[scale.items]
        other = replace(scale, estimated=scale.estimated + slopes @ error @ slopes.T)
        moved = replace(state, sigma=state.sigma + implied @ error @ implied.T)
        yield other.implied(moved) | {"estimated": other.estimated * other.standardiser}


def against_their_factor(solution: Solution, reverse: Sequence[str]) -> list[str]:
    """The items that look reverse-keyed, by the widest scale that each belongs to."""
    state = solution.marginal
    signs = reversal_signs(solution.problem.structure.table.observed, reverse, "model")
    sd = np.abs(state.sigma.diagonal()) ** 0.5
    is_against: dict[str, bool] = {}
    for scale in sorted(_scales(solution), key=lambda scale: len(scale.items)):
        loadings = state.total[scale.nodes, scale.node] * sd[scale.node] / sd[scale.nodes]
        loadings *= signs[scale.items]
        is_against.update(zip(scale.names, loadings * np.sign(loadings.sum()) < -0.1, strict=True))
    return [name for name, is_so in is_against.items() if is_so]


def doubts_about_units(solution: Solution) -> list[Message]:
    """Where a sum of numbers is ruled by the one with the largest unit."""
    unlike = [
        x.factor
        for x in _scales(solution)
        if x.are_numbers
        and (variances := x.estimated.diagonal()).max() > _UNLIKE_SPREADS**2 * variances.min()
    ]
    factors = dict.fromkeys(unlike)
    problem = (
        f"The indicators of {listing(factors)} had very different variances. Omega and AVE were "
        "computed from the unstandardised indicators, and so depended on their units."
    )
    remedy = "Standardise the columns first, or use sf.reliability."
    return [Message(ModelWarning, problem, remedy, factors)] if unlike else []


def _warn_of_scales(solution: Solution, scales: Sequence[_Scale], reverse: Sequence[str]) -> None:
    for scale in scales:
        needed_by = f"The reliability of {scale.factor}"
        consequence = "The model-implied correlations were used in their place."
        warn_of_absent_in_scale(scale.estimates, scale.names, needed_by, consequence)
    for note in doubts_about_units(solution):
        warn(ModelWarning, note.problem, note.remedy, note.subjects)
    if against := against_their_factor(solution, reverse):
        warn(
            ReverseKeyedWarning,
            "These items load in the opposite direction to the rest of their factor: "
            f"{listing(against)}. They were not reverse-scored, so they cancel the others in the "
            "sum and lower omega.",
            "To reverse-score them, name them in `reverse=`.",
            against,
        )


def _ratio(
    solution: Solution,
    scale: _Scale,
    nearby: Sequence[dict[str, Floats]],
    resampled: Sequence[dict[str, Floats]],
    total: Sum | None,
    over: str,
    under: str,
) -> tuple[float, float, float]:
    """The estimate and its 95% limits, by the delta method."""
    if total is None:
        return np.nan, np.nan, np.nan
    at = scale.implied(solution.marginal) | {"estimated": scale.estimated * scale.standardiser}
    (top, top_slopes), (bottom, bottom_slopes) = total(at[over]), total(at[under])
    value, discrepancy = top / bottom if bottom else np.nan, solution.problem.discrepancy
    if not isinstance(discrepancy, LeastSquares) or not value < 1:
        return value, np.nan, np.nan
    slopes = {over: top_slopes / bottom, under: -value * bottom_slopes / bottom}
    by_covariates = [
        sum(np.sum(x * (other[key] - at[key])) for key, x in slopes.items()) for other in resampled
    ]
    by_weight = np.zeros(len(scale.items))
    if not scale.are_numbers:  # a z score's weight falls as its variance grows
        by_weight = np.sum([x * at[key] for key, x in slopes.items()], axis=(0, 2))
    by_variance = np.diag(by_weight / scale.estimated.diagonal())
    direct = slopes.pop("estimated", 0.0) * scale.standardiser - by_variance
    by_parameter = [
        sum(np.sum(x * (near[key] - at[key])) for key, x in slopes.items()) / _STEP
        for near in nearby
    ]
    span, statistics = solution.span, discrepancy.statistics
    by_whitened = span.vectors(np.linalg.solve(span.triangle.T, by_parameter))
    gradient = discrepancy.unwhiten_slopes(by_whitened)
    entries = (scale.items[:, None] * len(statistics.variables) + scale.items).ravel()
    gradient += direct.ravel() @ total_jacobian(scale.estimates, statistics, scale.group)[entries]
    assert statistics.covariance is not None
    variance = gradient @ statistics.covariance.times(gradient) + np.sum(np.square(by_covariates))
    lower, upper = reliability_interval(value, np.sqrt(variance), statistics.n_clusters)
    return value, max(lower, 0.0), upper


def htmt(solution: Solution, geometric: bool) -> pd.DataFrame:
    """From the sizes of the whole sample's correlations, as in semTools."""
    table, frames = solution.problem.structure.table, []

    def mean(sizes: Floats) -> float:
        sizes = sizes[~np.isnan(sizes)]
        with np.errstate(all="ignore"):
            total = np.log(sizes).sum() if geometric else sizes.sum()
            return float(np.exp(total / len(sizes)) if geometric else total / len(sizes))

    for group, estimates in enumerate(estimates_by_group(solution.correlation)):
        names = estimates.names
        sizes = pd.DataFrame(np.abs(total_correlations(estimates)), names, names)
        items = {f: x for f in table.latent if len(x := indicators(table, f, group, True)) > 1}
        if len(items) < 2:
            raise ModelError(
                "HTMT compares factors, and needs two with two or more items of their own."
            )
        for factor, scale in items.items():
            needed_by = f"The HTMT of {factor}"
            warn_of_absent_in_scale(
                estimates, scale, needed_by, "It is based on the remaining correlations."
            )
        within = {
            f: mean(sizes.loc[x, x].to_numpy()[np.triu_indices(len(x), 1)])
            for f, x in items.items()
        }
        frame = pd.DataFrame(np.eye(len(items)), list(items), list(items))
        for a, b in combinations(items, 2):
            are_distinct = np.not_equal.outer(items[a], items[b])
            between = sizes.loc[items[a], items[b]].to_numpy()[are_distinct]
            if np.isnan([mean(between), within[a], within[b]]).any():
                raise PairError(
                    f"{estimates.where}The HTMT of {a} and {b} rests on items that were never "
                    "asked together.",
                    "Leave one of the factors out.",
                    [a, b],
                )
            frame.at[a, b] = frame.at[b, a] = mean(between) / np.sqrt(within[a] * within[b])
        frames.append(frame)
    return stacked_by_group(frames, table)
