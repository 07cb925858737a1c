"""Polychorics of the finest crisp category that each answer lies in most.

Fuzzy counts have no form with covariates, and no jackknife with weights. These tables stand in.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from semfuzzy.answers.degrees import ItemDegrees
from semfuzzy.arrays import Floats, Ints
from semfuzzy.correlation.estimators.fuzzy_em import INFLUENCE_KINDS, fit_tables
from semfuzzy.correlation.estimators.packing import pack
from semfuzzy.keywords import Acov
from semfuzzy.moments import codes


@dataclass(frozen=True, eq=False)
class StepFits:
    rho: Floats  # (P,)
    status: Ints  # (P,)
    influence: Floats  # (P, n); zeros without a covariance


def fit_steps(
    items: Sequence[ItemDegrees], pairs: Ints, weights: Floats | None, acov: Acov, n_jobs: int
) -> StepFits:
    """A bootstrap gets the jackknife's influences, to carry through its own resamples."""
    steps = [ItemDegrees(x.name, max(int(x.steps.max()) + 1, 1), x.steps) for x in items]
    acov = "jackknife" if acov == "bootstrap" else acov
    changes = np.zeros((len(pairs), len(steps[0].category)))
    if weights is None:
        fits = fit_tables(pack(steps), pairs, "fem", acov, changes, n_jobs)
        return StepFits(fits.rho[:, 0], fits.status, -changes)
    kind = INFLUENCE_KINDS.get(acov or "", codes.NO_INFLUENCE)
    rho, status = np.empty(len(pairs)), np.empty(len(pairs), np.int64)
    for k, (x, y) in enumerate(pairs):
        rho[k], status[k] = _weighted(steps[x], steps[y], weights, kind, changes[k])
    return StepFits(rho, status, changes)


def weights_move(
    items: Sequence[ItemDegrees], pairs: Ints, weights: Floats, acov: Acov, n_jobs: int
) -> tuple[Floats, Floats]:
    """How far weights move each pair's crisp tables in Fisher's z, and the influence functions."""
    sets = range(max(len(item.codings) for item in items))
    move, influence = np.zeros(len(pairs)), np.zeros((len(pairs), len(weights)))
    counted = np.zeros(len(pairs))
    for chosen in product(sets, repeat=2):
        codings = [x.codings[k % len(x.codings)] for k in chosen for x in items]
        best = [ItemDegrees(x.name, x.n_categories, x.category) for x in codings]
        tables = pairs + np.array([0, len(items)])
        weighted, plain = (fit_steps(best, tables, x, acov, n_jobs) for x in (weights, None))
        counted += ~np.isnan(weighted.rho - plain.rho)
        for fits, sign in ((weighted, 1), (plain, -1)):
            move += sign * np.nan_to_num(np.arctanh(fits.rho))
            influence += np.nan_to_num(sign / (1 - fits.rho**2))[:, None] * fits.influence
    counted[counted == 0] = np.nan
    return move / counted, influence / counted[:, None]


def _weighted(
    x: ItemDegrees, y: ItemDegrees, weights: Floats, kind: int, influence: Floats
) -> tuple[float, int]:
    """One table's ρ and status. It fills `influence` (n,)."""
    from semfuzzy.correlation.kernels.table import solve_table

    both, rows, columns = x.answered & y.answered, x.n_categories, y.n_categories
    cell, weights = x.category[both].astype(np.intp) * columns + y.category[both], weights[both]
    weights = weights / weights.mean()  # a sparse table counts in respondents
    counts = np.bincount(cell, weights, rows * columns).astype(float)
    proportions, by_cell = np.empty((2, max(rows, columns))), np.empty((2, rows * columns))
    table = (counts, np.empty(0), np.empty(0, np.int64), len(cell), rows, columns)
    rho, status, _ = solve_table(*table, codes.FEM, kind, True, proportions, by_cell)
    if kind != codes.NO_INFLUENCE and status in codes.WITH_VARIANCE:
        response = by_cell[1]
        if kind != codes.MUTHEN:  # lavaan does not centre a sparse table's scores
            response -= response @ counts / len(cell)
        influence[both] = weights * response[cell]
    return rho, status
