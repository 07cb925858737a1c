"""Correlations of an item whose responses lie anywhere within its answers (Denœux, 2011).

Such an item's "bounds" have a shift and a stretch in the places of a low and a high one.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from semfuzzy.answers.items import as_corners
from semfuzzy.answers.nodes import Nodes, nodes_of
from semfuzzy.answers.warp import margin_terms
from semfuzzy.arrays import Floats, Ints
from semfuzzy.correlation.estimators import casewise_ml as ml
from semfuzzy.correlation.estimators.casewise_ml import JointAnswers, PairFit, Terms
from semfuzzy.correlation.estimators.univariate import Margin, Residuals, mass_between
from semfuzzy.moments import codes

# The nodes must resolve one response given the other, whose SD is √(1 - ρ²). Past the last, at
# |ρ| = 0.995, a correlation counts as having run to its bound.
_SPREADS = (0.8, 0.55, 0.35, 0.2, 0.1)


@dataclass(frozen=True, eq=False)
class Censored(Residuals):
    """`bounds` holds the expected responses, from which the search starts."""

    corners: Floats
    made: dict[float, Nodes] = field(default_factory=dict)


def censored_margin(corners: Floats) -> Margin:
    """The mean and SD only place the latent scale, so a model gets no statistic from them."""
    scores, information = margin_terms(corners)
    expected, n = np.where(np.isnan(corners[:, 0]), np.nan, scores[0]), len(corners)
    slopes = np.repeat(-np.eye(2)[:, None], n, axis=1)
    influence = np.linalg.solve(information, scores)
    residuals = Censored(np.vstack([expected, expected]), slopes, influence, corners)
    return Margin(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty((0, n)), residuals)


def _nodes(side: Residuals, spread: float) -> Nodes:
    if not isinstance(side, Censored):
        return nodes_of(as_corners(side.bounds[0][:, None]), spread)
    if spread not in side.made:
        side.made[spread] = nodes_of(side.corners, spread)
    return side.made[spread]


def _two_sets_of_nodes(x: Nodes, y: Nodes, rows: Ints) -> Terms:
    from semfuzzy.correlation.kernels.node_pairs import fill_node_pairs

    def terms(rho: float, in_full: bool) -> Floats:
        values = np.empty((ml.N_TERMS, len(rows)))
        fill_node_pairs(
            x.at, x.weight, x.begin, y.at, y.weight, y.begin, rows, rho, in_full, values
        )
        return values

    return terms


def _nodes_and_ordinal(x: Nodes, bounds: Floats) -> Terms:
    """The polyserial terms at each node, weighted by its chance given both answers."""
    owner = x.owner
    answered = ~np.isnan(bounds[0, owner])
    at, owner = x.at[answered], owner[answered]
    weight, ends = x.weight[answered] * np.exp(-0.5 * at**2), bounds[:, owner]
    starts = np.flatnonzero(np.diff(owner, prepend=-1))
    at_nodes = ml.number_and_ordinal(np.vstack([at, at, ends]))

    def terms(rho: float, in_full: bool) -> Floats:
        values = at_nodes(rho, in_full)
        for by_bound in (values[ml.BY_BOUNDS], values[ml.MIXED]):
            by_bound[ml.X_HIGH] = by_bound[ml.X_LOW] * at  # by a stretch, from that by a shift
        mass = np.maximum(weight * mass_between(*(ends - rho * at) / np.sqrt(1 - rho**2)), 1e-300)
        return np.add.reduceat(values * mass, starts, axis=1) / np.add.reduceat(mass, starts)

    return terms


def fit_censored_pair(x: Residuals, y: Residuals) -> PairFit:
    """One side is `Censored`. The other may also be ordinal or continuous."""
    if not isinstance(x, Censored):
        x, y = y, x
    joint = JointAnswers.of(x, y)
    if failure := joint.hopeless():
        return failure
    rho, rows = joint.rough_rho(), np.flatnonzero(joint.both).astype(np.int64)
    for spread in _SPREADS:
        largest = np.sqrt(1 - spread**2)
        if abs(rho) > largest:
            continue
        if y.is_ordinal:
            terms = _nodes_and_ordinal(_nodes(x, spread), y.bounds)
        else:
            terms = _two_sets_of_nodes(_nodes(x, spread), _nodes(y, spread), rows)
        rho, values = ml.maximise(terms, joint.weights, rho, min(largest + 0.02, (1 + largest) / 2))
        if values is not None and abs(rho) <= largest:
            return PairFit(rho, codes.CONVERGED, joint.influence(values))
        rho = float(np.copysign(largest, rho))
    return joint.at_bound(rho)
