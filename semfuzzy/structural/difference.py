"""The difference test of two nested models."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from semfuzzy.arrays import Floats, Ints, pair_positions
from semfuzzy.correlation.result import record_of
from semfuzzy.errors import ModelError
from semfuzzy.structural.discrepancy import LeastSquares, free_jacobian
from semfuzzy.structural.engine import Engine
from semfuzzy.structural.estimation import Solution
from semfuzzy.structural.measures import degrees_of_freedom, scale_and_shift
from semfuzzy.structural.scoring import Problem
from semfuzzy.structural.search import minimise
from semfuzzy.structural.structure import Structure


def difference_test(one: Solution, other: Solution) -> pd.Series:
    """Satorra's (2000) scaled and shifted test under WLSMV and ULSMV; the plain one otherwise."""
    wide, narrow = sorted((one, other), key=degrees_of_freedom)
    order = _require_comparable(wide, narrow)
    df = degrees_of_freedom(narrow) - degrees_of_freedom(wide)
    if df == 0:
        raise ModelError("The models have the same degrees of freedom, so neither is nested.")
    _require_nested(wide, narrow, order)

    discrepancy = wide.problem.discrepancy
    unscaled = discrepancy.multiplier * max(narrow.outcome.fun - wide.outcome.fun, 0.0)
    scale, shift = 1.0, 0.0
    if not discrepancy.is_efficient:
        narrow_moves = _unweighted(narrow)[pair_positions(len(order), order)]
        kept = discrepancy.kept
        shared = wide.jacobian @ np.linalg.lstsq(_unweighted(wide)[kept], narrow_moves[kept])[0]
        span = wide.span[0]
        extra = span @ np.linalg.qr(span.T @ shared, mode="complete")[0][:, -df:]
        inner = extra.T @ discrepancy.gamma_times(extra)
        scale, shift = scale_and_shift(df, np.trace(inner), np.sum(inner**2))
    chisq = unscaled / scale + shift
    pvalue = chdtrc(df, max(chisq, 0.0))
    return pd.Series({"chisq": chisq, "df": df, "pvalue": pvalue, "chisq_unscaled": unscaled})


def _unweighted(solution: Solution) -> Floats:
    return free_jacobian(solution.problem.structure, solution.state) @ solution.basis


def _require_comparable(wide: Solution, narrow: Solution) -> Ints:
    """Where each of the wide model's items stands in the narrow one."""
    if wide.estimator != narrow.estimator:
        raise ModelError(f"One fit is {wide.estimator} and one {narrow.estimator}. Use the same.")
    if not (wide.is_regular and narrow.is_regular):
        raise ModelError("A model that did not converge, or is not identified, cannot be tested.")
    a, b = wide.correlation, narrow.correlation
    if set(a.items) != set(b.items):
        odd = min(set(a.items) ^ set(b.items))
        raise ModelError(f"Only one model has '{odd}'. Keep it in both, with its paths fixed at 0.")
    same = b.select(a.items)
    tables = [(record_of(a).matrix, record_of(same).matrix)]
    if isinstance(wide.problem.discrepancy, LeastSquares):
        tables.append((record_of(a).se, record_of(same).se))
    agree = all(np.allclose(x, y, rtol=0, atol=1e-6, equal_nan=True) for x, y in tables)
    if a.n_obs != b.n_obs or not agree:
        raise ModelError(
            "The models were fitted to different correlations. Fit both to one result."
        )
    return np.array([b.items.index(name) for name in a.items])


def _require_nested(wide: Solution, narrow: Solution, order: Ints) -> None:
    """Bentler and Satorra's check: the wide model must reproduce the narrow one's matrix."""
    implied = narrow.state.sigma[np.ix_(order, order)]
    old = wide.problem.structure
    structure = Structure(Engine(old.table), None if old.unit_diagonal else implied)
    problem = Problem(structure, replace(wide.problem.discrepancy, sample=implied))
    with np.errstate(all="ignore"):
        misfit = minimise(problem, wide.state.free).fun
    if not misfit < 1e-6:
        raise ModelError(
            "The models are not nested: the one with more parameters cannot reproduce the other's "
            "implied correlations. Compare their fit indices instead."
        )
