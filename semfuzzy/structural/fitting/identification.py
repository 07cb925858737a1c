"""Whether the correlations can determine a model's parameters, and if not, which."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from semfuzzy.arrays import Floats, Matrix, dense
from semfuzzy.errors import IdentificationError, listing
from semfuzzy.structural.fitting.determined_variances import remedy_for_split_items
from semfuzzy.structural.fitting.optimiser import Problem
from semfuzzy.structural.fitting.starting_values import random_start
from semfuzzy.structural.fitting.structure import Structure
from semfuzzy.structural.specification.parameters import ParameterTable
from semfuzzy.structural.specification.tokens import quote

_SINGULAR = 1e-12


def undetermined(structure: Structure, jacobian: Matrix, basis: Floats) -> list[str]:
    """The parameters that can change together without changing the implied matrix."""
    reduced = jacobian @ basis if structure.table.is_constrained else jacobian
    if not reduced.shape[1]:
        return []
    products = dense(reduced.T @ reduced)
    lengths = np.sqrt(products.diagonal())
    lengths[lengths <= 1e-7 * lengths.max()] = np.inf
    cosines = products / np.outer(lengths, lengths)
    with suppress(np.linalg.LinAlgError):  # much quicker than the eigenvalues, and usually enough
        np.linalg.cholesky(cosines - 100 * _SINGULAR * np.eye(len(cosines)))
        return []
    values, vectors = np.linalg.eigh(cosines)
    involvement = np.abs(basis) @ np.linalg.norm(vectors[:, values < _SINGULAR], axis=1)
    return structure.names(np.flatnonzero(involvement > 1e-4))


def require_identified(problem: Problem) -> None:
    """Refuse a model whose Jacobian lacks rank even at values in general position."""
    structure, random = problem.structure, np.random.default_rng(0)
    names: list[str] | None = None
    for attempt in range(8):
        # A constraint such as a*b == -1 cannot be reached from positive values.
        start = random_start(structure, random, signed=attempt > 1)
        free = problem.satisfy(start)
        if free is None:
            continue
        try:
            jacobian, basis = structure.free_jacobian(structure.state(free)), problem.basis(free)
            names = undetermined(structure, jacobian, basis)
        except np.linalg.LinAlgError:
            continue
        if not names:
            return
        if attempt > 0:
            break

    if names is None and structure.table.constraints:
        constraints = structure.table.constraints
        gaps = np.nan_to_num(np.abs(structure.violations(start)[0]), nan=np.inf)
        raise constraints[int(np.argmax(gaps))].line.error(
            "no values meet this constraint together with the others and the fixed values.",
            "A factor's first loading is fixed at 1 unless it has NA*.",
        )
    if names is None:
        raise IdentificationError(
            "The model implies no covariance matrix: its fixed values are too large, or form a "
            "loop of paths whose product is 1.",
            "Change them.",
        )
    moments = jacobian.shape[0] - int(structure.from_sample.sum())
    causes = ""
    if basis.shape[1] > moments:
        causes += f"It has {basis.shape[1]} free parameters for {moments} sample moments. "
    if structure.table.exploratory:
        causes += "An exploratory block may have too many factors. "
    remedy = remedy_for_split_items(structure.table) or _remedy_for_growth(structure.table)
    remedy = remedy or (
        "Fix or remove some of these. A factor needs a fixed loading or variance, and three "
        "indicators, or two and a link to another variable."
    )
    fault = f"The model is not identified. {causes}The data cannot determine: {listing(names, 12)}."
    raise IdentificationError(fault, remedy, names)


def _remedy_for_growth(table: ParameterTable) -> str:
    visits = [x for factor in table.growth_factors for x in table.given_loadings.get(factor, ())]
    if not (ordinal := [x for x in dict.fromkeys(visits) if x in table.model_options.thresholds]):
        return ""
    count = table.model_options.thresholds[ordinal[0]]
    thresholds = " + ".join(f"cut{k}*t{k}" for k in range(1, count + 1))
    return (
        "A growth curve of ordinal items needs one scale for all the waves. Give them the same "
        f"thresholds, as in {' + '.join(map(quote, ordinal))} | {thresholds}, and leave the "
        "level's mean at 0."
    )
