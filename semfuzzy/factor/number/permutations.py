"""The null of parallel analysis: each item's own answers, dealt out again."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from semfuzzy.answers.degrees import ItemDegrees, sorted_answers
from semfuzzy.answers.normal_scores import normal_scores
from semfuzzy.arrays import Floats, Ints, square_from_pairs
from semfuzzy.correlation.estimators.packing import PairFits, all_pairs, estimate_pairs, pack
from semfuzzy.correlation.estimators.univariate import density, mass_between, plain_thresholds
from semfuzzy.correlation.pairwise import fit_pairwise
from semfuzzy.data.options import Options
from semfuzzy.data.recipe import Variable
from semfuzzy.keywords import Method
from semfuzzy.moments import codes
from semfuzzy.moments.group_estimates import GroupEstimates
from semfuzzy.moments.sample_statistics import item_slopes


@dataclass(frozen=True, eq=False)
class Permutations:
    """Items and rows are in an order that the data decide, so that no name or order matters."""

    items: list[ItemDegrees]  # each with its answers rising
    method: Method
    clusters: Ints  # (n,)
    weights: Floats | None  # (n,)
    intraclass: Floats  # (p,)
    inflation: Floats  # (p,): how much covariates, or a consensus, add to the items' errors

    @classmethod
    def of(cls, estimates: GroupEstimates) -> Permutations:
        assert estimates.items is not None and estimates.method is not None
        order = np.argsort(np.abs(estimates.matrix).sum(axis=0).round(7), kind="stable")
        items = [estimates.items.degrees[i] for i in order]
        answered: Any = np.array([item.answered for item in items])
        intraclass: Floats
        clusters, intraclass = np.zeros(answered.shape[1], int), np.zeros(len(items))
        weights = np.ones(len(clusters)) if estimates.weights is None else estimates.weights
        if estimates.clusters is not None and estimates.intraclass is not None:
            members = np.unique(estimates.clusters, return_inverse=True)[1]
            counts = [np.bincount(members, x).round(7) for x in (weights, *answered)]
            clusters = np.argsort(np.lexsort(counts))[members]
            intraclass = estimates.intraclass[order]
        rows = np.lexsort([weights, *answered, clusters])
        rows = rows[answered.any(axis=0)[rows]]
        rising = []
        for item in (sorted_answers(x.take(rows)) for x in items):
            rising.append(_dealt(item, np.argsort(normal_scores(item), kind="stable")))
        slopes = item_slopes(estimates)
        explained = (slopes @ estimates.covariate_covariance * slopes).sum(axis=1)
        lost = (estimates.n_obs / (estimates.n_obs - len(estimates.centre))) ** 0.25
        if estimates.method == "consensus":
            lost *= np.array([_rater_inflation(estimates.recipe.items[i]) for i in order])
        return cls(
            items=rising,
            method=estimates.method,
            clusters=np.unique(clusters[rows], return_inverse=True)[1],
            weights=None if estimates.weights is None else weights[rows],
            intraclass=intraclass,
            inflation=lost * np.array(list(map(_inflation, items, explained[order]))),
        )

    def matrices(self, seed: int, samples: range) -> Floats:
        """(m, p, p): those of the samples in which every correlation could be estimated."""
        matrices, size = [], len(self.items)
        for sample in samples:
            pairs = self._estimates(list(self._unrelated(np.random.default_rng([seed, sample]))))
            if np.isin(pairs.status, codes.SETTLED).all():
                matrix = square_from_pairs(pairs.rho[:, 0], size, 1.0)
                matrix *= np.outer(self.inflation, self.inflation)
                np.fill_diagonal(matrix, 1.0)
                matrices.append(matrix)
        return np.reshape(matrices, (-1, size, size))

    def _estimates(self, items: list[ItemDegrees]) -> PairFits:
        if self.weights is None and not any(x.is_continuous or x.is_censored for x in items):
            pairs = all_pairs(len(items))
            return estimate_pairs(pack(items), pairs, self.method, influence_kind=codes.ROUGH)
        options = Options(method=self.method, acov=None, n_jobs=1)
        return fit_pairwise(items, options, weights=self.weights).fits

    def _unrelated(self, random: np.random.Generator) -> Iterator[ItemDegrees]:
        """Answers follow the ranks of new responses, which clusters share like the real ones."""
        for item, share in zip(self.items, self.intraclass, strict=True):
            members = self.clusters[item.answered]
            if share == 0:
                yield _dealt(item, random.permutation(len(members)))
                continue
            shared = random.standard_normal(self.clusters.max() + 1)[members]
            unique = random.standard_normal(len(members))
            responses = share**0.5 * shared + (1 - share) ** 0.5 * unique
            yield _dealt(item, responses.argsort().argsort())


def _inflation(item: ItemDegrees, explained: float) -> float:
    """Where covariates all but foretell a coarse answer, it says less about its residual.

    An error goes by one over the SD of the residuals' means within categories. The covariates'
    part of the response, of variance `explained`, is taken to be normal.
    """
    if item.is_continuous or not explained:
        return 1.0
    edges = np.r_[-np.inf, plain_thresholds(item).value, np.inf][:, None]

    def information(bounds: Floats) -> Floats:
        masses = mass_between(bounds[:-1], bounds[1:])
        return np.sum(np.diff(density(bounds), axis=0) ** 2 / masses, axis=0)

    nodes, node_weights = np.polynomial.hermite_e.hermegauss(41)
    conditional = information(edges * np.sqrt(1 + explained) - nodes * np.sqrt(explained))
    return float(np.sqrt(information(edges)[0] / np.average(conditional, weights=node_weights)))


def _rater_inflation(variable: Variable) -> float:
    """A consensus is divided by each reliability's root, and the raters' error is estimated."""
    if variable.reliability is None:
        return 1.0
    reliability = max(variable.reliability, 0.05)
    of_error = (1 - reliability) ** 2 / max(variable.raters - 1, 1)
    return float((1 + of_error) ** 0.25 / np.sqrt(reliability))


def _dealt(item: ItemDegrees, order: Ints) -> ItemDegrees:
    """The k-th of those who answered gets answer order[k]."""
    rows = np.arange(len(item.category))
    rows[item.answered] = rows[item.answered][order]
    return item.take(rows)
