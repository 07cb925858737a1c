"""Array types, and the order in which pairs of items are listed."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Matrix: TypeAlias = "Floats | csr_array"


def dense(matrix: Matrix) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def scaled_rows(matrix: Matrix, factors: Floats) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return (matrix.T * factors).T
    scaled = matrix.tocsr(copy=True)
    scaled.data *= np.repeat(factors, np.diff(scaled.indptr))
    return scaled


def pair_indices(n_items: int) -> tuple[Ints, Ints]:
    """Both members of the pairs (1,2), (1,3), ..., (2,3), ..., counted from zero."""
    first, second = np.triu_indices(n_items, 1)
    return first, second


def pair_positions(n_items: int, chosen: Ints) -> Ints:
    """Where the pairs of the `chosen` items stand among the pairs of all items."""
    first, second = pair_indices(len(chosen))
    low = np.minimum(chosen[first], chosen[second])
    high = np.maximum(chosen[first], chosen[second])
    return low * (2 * n_items - low - 1) // 2 + high - low - 1


def square_from_pairs(values: Floats, n_items: int, diagonal: float) -> Floats:
    """The symmetric matrix that holds one value for each pair."""
    matrix = np.full((n_items, n_items), diagonal)
    first, second = pair_indices(n_items)
    matrix[first, second] = matrix[second, first] = values
    return matrix
