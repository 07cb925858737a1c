"""Products of predictors: those named as `x:w`, and those that were multiplied by hand."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import combinations, combinations_with_replacement

import numpy as np

from semfuzzy.arrays import Floats

_FEWEST_ROWS, _MOST_ROWS = 20, 500
_MOST_IN_TRIPLES = 15
_LEAST_F = 60  # so that chance finds no product in a small sample


def parts_of(name: str, columns: Collection[str]) -> list[str]:
    """The columns that a name such as x:w multiplies; none if it is a column, or no such name."""
    if name in columns:
        return []
    for place in (k for k, character in enumerate(name) if character == ":"):
        first, rest = name[:place], name[place + 1 :]
        if first in columns and (others := [rest] if rest in columns else parts_of(rest, columns)):
            return [first, *others]
    return []


def columns_behind(names: Iterable[str], columns: Collection[str]) -> list[str]:
    """These names, with each product as its parts."""
    return list(dict.fromkeys(x for name in names for x in parts_of(name, columns) or [name]))


def handmade_products(variables: Mapping[str, Floats]) -> dict[str, tuple[str, ...]]:
    """The variables that are products or squares of others, each with those others.

    A variable is (n, 1) numbers, or its dummies. However a product was centred, scaled or trimmed,
    multiplying its parts explains most of what their sum leaves, as it never does for answers.
    """
    if len(variables) < 2:
        return {}
    values = np.hstack(list(variables.values()))
    owners = [name for name, columns in variables.items() for _ in range(columns.shape[1])]
    values = values[np.isfinite(values).all(axis=1)]
    values = values[:: max(1, len(values) // _MOST_ROWS)]
    if len(values) < _FEWEST_ROWS:
        return {}
    values = (values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-300)

    def unexplained(terms: Sequence[Sequence[int]]) -> Floats:
        design = np.column_stack([values[:, list(term)].prod(axis=1) for term in terms])
        return np.asarray((values - design @ np.linalg.lstsq(design, values)[0]).var(axis=0))

    candidates: list[tuple[int, ...]] = [*combinations_with_replacement(range(len(owners)), 2)]
    if len(owners) <= _MOST_IN_TRIPLES:
        candidates += combinations(range(len(owners)), 3)
    best: dict[str, tuple[float, tuple[str, ...]]] = {}
    for parts in candidates:
        lower = [term for size in range(len(parts)) for term in combinations(parts, size)]
        before, after = unexplained(lower), unexplained([*lower, parts])
        is_product = (before > 1e-9) & (after * (2 + _LEAST_F / len(values)) < before)
        for k in np.flatnonzero(is_product):
            residual, factors = after[k].round(6), tuple(dict.fromkeys(owners[i] for i in parts))
            if owners[k] not in factors and residual < best.get(owners[k], (np.inf,))[0]:
                best[owners[k]] = residual, factors
    return {name: parts for name, (_, parts) in best.items()}
