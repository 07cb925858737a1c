"""A target rotation's pattern, as the user gives it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from semfuzzy.arrays import Floats
from semfuzzy.errors import ModelWarning, OptionError, listing, names_in, suggestion, warn
from semfuzzy.reading.meaning.naming import expanded
from semfuzzy.structural.specification.parameters import ParameterTable

Target: TypeAlias = pd.DataFrame | Mapping[str, Sequence[str]] | ArrayLike
_FORM = (
    "Give a table of items by factors, with 0 where an item should not load and NaN where it is "
    "free; or each factor's items, as in {'A': ['q1', 'q2'], 'B': ['q3', 'q4']}."
)


def require_target_with(rotation: str | None, target: object) -> None:
    if (rotation == "target") != (target is not None):
        raise OptionError(
            "`rotation='target'` and `target=` go together.", "Give both, or neither."
        )


def as_pattern(target: Target, items: Sequence[str], n_factors: int | None) -> pd.DataFrame:
    """In the items' order. Its columns are the factors' names, or numbers if they have none."""
    if isinstance(target, Mapping):
        by_factor = {str(f): expanded(names_in("target", x), items) for f, x in target.items()}
        _require_known([x for names in by_factor.values() for x in names], items)
        columns = {f: np.where(np.isin(items, x), np.nan, 0) for f, x in by_factor.items()}
        target = pd.DataFrame(columns)
    pattern = _as_table(target)
    if not pd.api.types.is_integer_dtype(pattern.index):
        _require_known(list(pattern.index), items)
        if odd := [x for x in items if list(pattern.index).count(x) != 1]:
            raise OptionError(f"The target needs one row each for {listing(odd)}.", subjects=odd)
        pattern = pattern.loc[items]
    size = pattern.shape[1]
    if len(pattern) != len(items) or size < 2 or n_factors not in (None, size):
        raise OptionError(
            f"The target has {len(pattern)} rows and {size} columns, for {len(items)} items and "
            f"{n_factors or 'two or more'} factors.",
            _FORM,
        )
    if (pattern.abs() > 1).any(axis=None):
        raise OptionError("The target has values past 1, which no loading should have.", _FORM)
    # No loading is meant to be exactly 1, so such a table only marks which items belong.
    if pattern.abs().fillna(0).isin([0, 1]).all(axis=None):
        pattern = pattern.where(pattern == 0)
    if loose := list(pattern.columns[(pattern.count() < size - 1) | pattern.T.duplicated()]):
        raise OptionError(
            f"The target does not settle the factors {listing(loose)}. Each needs at least "
            f"{size - 1} values, and a pattern of its own.",
            "For a general factor, use `rotation='bifactor'`.",
        )
    if empty := list(pattern.columns[(pattern == 0).all()]):
        raise OptionError(f"The target lets no item load on {listing(empty)}.", _FORM)
    if pattern.columns.has_duplicates or {*pattern.columns} & {*items}:
        raise OptionError("The target's factors need names of their own, which no item has.")
    return pattern.set_axis(items)


def block_targets(target: Target, table: ParameterTable) -> dict[str, tuple[float | None, ...]]:
    """For each exploratory factor, in the order of its loadings. Unnamed columns go in order."""
    target = target if isinstance(target, Mapping | pd.DataFrame) else _as_table(target)
    names = [x for x in target if isinstance(x, str)]
    blocks = [block for block in table.blocks if len(block) > 1]
    targets: dict[str, tuple[float | None, ...]] = {}
    if (names or len(blocks) > 1) and set(names) != table.exploratory:
        raise OptionError(
            f"The target must name the exploratory factors: {listing(sorted(table.exploratory))}."
        )
    for block in blocks:
        items = [p.rhs for p in table.parameters if (p.lhs, p.op, p.group) == (block[0], "=~", 0)]
        of_block: Any = target
        if isinstance(target, Mapping):
            of_block = {factor: target[factor] for factor in block}
        elif names:
            rows = target.index.isin(items) if len(blocks) > 1 else slice(None)
            of_block = target.loc[rows, block]
        pattern = as_pattern(of_block, items, len(block)).set_axis(block, axis=1)
        targets |= {f: tuple(None if np.isnan(x) else x for x in pattern[f]) for f in block}
    return targets


def _as_table(target: Any) -> pd.DataFrame:
    try:
        return pd.DataFrame(target).astype(float)
    except (ValueError, TypeError):
        raise OptionError("The target is not a table of numbers.", _FORM) from None


def warn_of_misses(pattern: pd.DataFrame, loadings: Floats) -> list[str]:
    """A factor keeps its name from the target, whatever it turns out to be."""
    is_meant = (pattern != 0).to_numpy()
    squares = loadings**2
    missed = pattern.columns[(squares * is_meant).sum(axis=0) < squares.sum(axis=0) / 2]
    problem = f"These factors miss their target, and load mostly on other items: {listing(missed)}."
    remedy = (
        "Their names may be misleading. Assign every item to a factor in the target, or try "
        "another number of factors."
    )
    return [warn(ModelWarning, problem, remedy, missed)] if len(missed) else []


def _require_known(names: Sequence[str], items: Sequence[str]) -> None:
    for name in names:
        if name not in items:
            raise OptionError(
                f"The target names '{name}', which is no item here.", suggestion(str(name), items)
            )
