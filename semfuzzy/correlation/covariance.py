"""The covariance of the estimated correlations, in whichever form is smaller."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import csr_array

from semfuzzy import limits
from semfuzzy.arrays import Floats, Ints
from semfuzzy.parallel import batches, one_blas_thread

_BLOCK = 512


@dataclass(frozen=True, eq=False)
class Covariance:
    """Either the square matrix (P, P), or a root H (P, m) of which it is H Hᵀ.

    A pair without a variance has a row of zeros.
    """

    values: Floats
    is_root: bool

    def diagonal(self) -> Floats:
        if self.is_root:
            return np.einsum("ij,ij->i", self.values, self.values)
        return self.values.diagonal().copy()

    @one_blas_thread()
    def square(self) -> Floats:
        if not self.is_root:
            return self.values.copy()
        remedy = "Use fewer items; sem and efa do not need the square matrix."
        limits.check("covariances", len(self.values) ** 2, limits.MAX_ARRAY_NUMBERS, remedy)
        return self.values @ self.values.T

    def compact(self) -> Covariance:
        if self.is_root and 2 * len(self.values) <= self.values.shape[1]:
            return Covariance(self.square(), is_root=False)
        return self

    def select(self, pairs: Ints) -> Covariance:
        if np.array_equal(pairs, np.arange(size := len(pairs))):  # the leading rows need no copy
            leading = self.values[:size] if self.is_root else self.values[:size, :size]
            return self if size == len(self.values) else Covariance(leading, self.is_root)
        chosen = self.values[pairs] if self.is_root else self.values[np.ix_(pairs, pairs)]
        return Covariance(chosen, self.is_root)

    def transformed(self, jacobian: csr_array) -> Covariance:
        """That of linear functions of the estimates."""
        values = jacobian @ self.values
        return Covariance(values if self.is_root else jacobian @ values.T, self.is_root)

    def times(self, matrix: Floats) -> Floats:
        """The covariance matrix times `matrix` (P, k)."""
        return self.values @ (self.values.T @ matrix if self.is_root else matrix)

    def weighted_square_sum(self, weights: Floats) -> float:
        """The trace of (W C)², for the diagonal matrix W of `weights` (P,)."""
        if not self.is_root:
            return float(weights @ self.values**2 @ weights)
        total = 0.0
        for block in batches(len(self.values), _BLOCK):
            rows = slice(block.start, block.stop)
            squares = (self.values[rows] @ self.values[: block.stop].T) ** 2
            mirrored = np.where(np.arange(block.stop) < block.start, 2.0, 1.0)
            total += float(weights[rows] @ squares @ (weights[: block.stop] * mirrored))
        return total

    def root(self) -> Floats:
        """Some H of which this is H Hᵀ."""
        if self.is_root:
            return self.values
        se = np.sqrt(self.diagonal())[:, None]
        try:
            return se * np.linalg.cholesky(self.values / (se * se.T) + 1e-10 * np.eye(len(se)))
        except np.linalg.LinAlgError:
            variances, axes = np.linalg.eigh(self.values)
            return axes * np.sqrt(np.maximum(variances, 0.0))

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Normal errors (count, P) with this covariance."""
        if self.is_root:
            return random.standard_normal((count, self.values.shape[1])) @ self.values.T
        variances, axes = np.linalg.eigh(self.values)
        root = (axes * np.sqrt(np.maximum(variances, 0.0))) @ axes.T
        return random.standard_normal((count, len(root))) @ root


@dataclass(frozen=True, eq=False)
class BlockCovariance:
    """That of independent groups' estimates, one after the other."""

    blocks: tuple[Covariance, ...]

    def _split(self, by_row: Floats) -> Iterator[tuple[Covariance, Floats]]:
        ends = np.cumsum([len(block.values) for block in self.blocks])
        return zip(self.blocks, np.split(by_row, ends[:-1]), strict=True)

    def diagonal(self) -> Floats:
        return np.concatenate([block.diagonal() for block in self.blocks])

    def square(self) -> Floats:
        return np.asarray(block_diag(*(block.square() for block in self.blocks)))

    def root(self) -> Floats:
        return np.asarray(block_diag(*(block.root() for block in self.blocks)))

    def select(self, rows: Ints) -> BlockCovariance:
        """`rows` must rise."""
        chosen = np.zeros(sum(len(block.values) for block in self.blocks))
        chosen[rows] = 1
        return BlockCovariance(tuple(x.select(np.flatnonzero(y)) for x, y in self._split(chosen)))

    def times(self, matrix: Floats) -> Floats:
        return np.concatenate([block.times(part) for block, part in self._split(matrix)])

    def weighted_square_sum(self, weights: Floats) -> float:
        return sum(block.weighted_square_sum(part) for block, part in self._split(weights))
