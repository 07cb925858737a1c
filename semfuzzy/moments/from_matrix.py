"""Checking a correlation matrix, and its covariance, that come from elsewhere."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from semfuzzy import limits
from semfuzzy.arrays import Floats, pair_indices
from semfuzzy.errors import DataError, ReadingWarning, warn, whole_number
from semfuzzy.moments import codes
from semfuzzy.moments.acov import Covariance
from semfuzzy.moments.group_estimates import GroupEstimates, PairEstimates

_ROUNDING = 1e-8


def pair_labels(names: Sequence[str], between: str = "~~") -> list[str]:
    return [f"{x}{between}{y}" for x, y in combinations(names, 2)]


def _square(values: ArrayLike, what: str) -> Floats:
    try:
        matrix = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"{what} must hold numbers only; put the names in its index.") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise DataError(f"{what} must be square, and has shape {matrix.shape}.")
    return matrix


def _names(corr: pd.DataFrame | ArrayLike, size: int) -> tuple[str, ...]:
    if not isinstance(corr, pd.DataFrame):
        return tuple(f"x{number + 1}" for number in range(size))
    names = tuple(str(name) for name in corr.columns)
    if len(set(names)) < size:
        raise DataError("corr names an item twice.", "Give each its own name.")
    if not isinstance(corr.index, pd.RangeIndex) and tuple(map(str, corr.index)) != names:
        raise DataError("corr must have the same items, in the same order, in rows and columns.")
    return names


def estimates_from_matrix(
    corr: pd.DataFrame | ArrayLike, n_obs: int, acov: ArrayLike | None
) -> GroupEstimates:
    matrix = _square(corr, "corr")
    n_obs = whole_number("n_obs", n_obs, 2)
    if len(matrix) < 2:
        raise DataError("corr must have at least two items.")
    limits.check("items", len(matrix), limits.MAX_ITEMS, "Keep only those you analyse.")
    names = _names(corr, len(matrix))
    faults = (
        (np.diag(~(np.abs(matrix.diagonal() - 1) < _ROUNDING)), "The diagonal must be 1."),
        (~(np.abs(matrix) <= 1 + _ROUNDING), "Correlations must lie between -1 and 1."),
        (np.abs(matrix - matrix.T) > _ROUNDING, "It must equal the entry across the diagonal."),
    )
    for at_fault, rule in faults:
        if at_fault.any():
            row, column = np.argwhere(at_fault)[0]
            pair = f"{names[row]} ~~ {names[column]}"
            raise DataError(f"corr has {matrix[row, column]:g} for {pair}.", rule, [pair])

    rho = np.clip(matrix[pair_indices(len(names))], -1.0, 1.0)
    zeros = np.zeros(len(rho), np.int64)
    pairs = PairEstimates(rho, zeros + n_obs, zeros + codes.CONVERGED, zeros, zeros, zeros)
    if acov is None:
        return GroupEstimates(names, n_obs, pairs)
    square = _covariance(acov, names)
    warnings = []
    if np.median(square.diagonal()) > max(0.1, 20 / n_obs):
        problem = "acov is far too large for this sample size."
        remedy = "If it is lavaan's Gamma, divide it by n."
        warnings.append(warn(ReadingWarning, problem, remedy))
    covariance = Covariance(square, is_root=False)
    return GroupEstimates(
        names, n_obs, pairs, covariance, acov_method="given", warnings=tuple(warnings)
    )


def _covariance(acov: ArrayLike, names: Sequence[str]) -> Floats:
    square, labels = _square(acov, "acov"), pair_labels(names)
    if len(square) != len(labels):
        raise DataError(
            f"acov has {len(square)} rows, but {len(names)} items have {len(labels)} pairs.",
            "Leave out any rows and columns for thresholds or variances.",
        )
    if isinstance(acov, pd.DataFrame) and all("~~" in str(label) for label in acov.columns):
        position = {str(label): number for number, label in enumerate(acov.columns)}
        order = [
            position.get(f"{x}~~{y}", position.get(f"{y}~~{x}")) for x, y in combinations(names, 2)
        ]
        if None in order:
            pair = labels[order.index(None)]
            raise DataError(f"acov has no column for {pair}.", "Check its labels.", [pair])
        square = square[np.ix_(np.array(order), np.array(order))]
    scale = np.abs(square).max()
    if not np.isfinite(scale) or np.abs(square - square.T).max() > 1e-6 * scale:
        raise DataError("acov must be symmetric, with no missing or infinite entries.")
    square = (square + square.T) / 2
    if np.linalg.eigvalsh(square)[0] < -1e-6 * scale:
        raise DataError("acov is not positive semi-definite.", "Give it with all its digits.")
    return square
