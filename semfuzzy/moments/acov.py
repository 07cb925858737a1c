"""The covariance of the estimated correlations, in whichever form is smaller."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import csr_array

from semfuzzy import limits
from semfuzzy.arrays import Floats, Ints, Matrix
from semfuzzy.parallel import ParallelOptions, batches, one_blas_thread

_BLOCK, _MOST_TASKS = 2048, 8
_LARGEST_SQUARE = 3000


@dataclass(frozen=True, eq=False)
class Covariance:
    """Either the square matrix (P, P), or a root H (P, m) of which it is H Hᵀ.

    The rows of H are the estimates' influence functions, or their centred bootstrap replicates.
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

    def between(self, columns: Matrix) -> Floats:
        """Bᵀ C B, for the columns B (P, k)."""
        left = columns.T @ self.values
        return np.asarray(left @ left.T if self.is_root else columns.T @ left.T)

    def squared(
        self, w_diagonal: Floats, columns: Matrix, parallel: ParallelOptions
    ) -> tuple[float, Floats]:
        """The trace of (W C)², and Bᵀ C W C B, for the diagonal matrix W of `w_diagonal` (P,)."""
        if self.is_root and len(self.values) <= min(self.values.shape[1], _LARGEST_SQUARE):
            return Covariance(self.square(), is_root=False).squared(w_diagonal, columns, parallel)
        left = columns.T @ self.values
        if not self.is_root:
            return float(w_diagonal @ self.values**2 @ w_diagonal), (left * w_diagonal) @ left.T
        if self.values.shape[1] > _LARGEST_SQUARE:
            return self._squared_by_blocks(w_diagonal, left, parallel)

        def gram_of(rows: range) -> Floats:
            total = np.zeros((self.values.shape[1],) * 2)
            for start in rows[::_BLOCK]:
                block = slice(start, min(start + _BLOCK, rows.stop))
                weighted = self.values[block] * np.sqrt(w_diagonal[block, None])
                total += weighted.T @ weighted
            return total

        tasks = batches(len(w_diagonal), max(_BLOCK, -(-len(w_diagonal) // _MOST_TASKS)))
        gram = np.sum(parallel.map(gram_of, tasks, "Test of fit"), axis=0)
        return float(np.vdot(gram, gram)), left @ gram @ left.T

    def _squared_by_blocks(
        self, w_diagonal: Floats, left: Floats, parallel: ParallelOptions
    ) -> tuple[float, Floats]:
        """For when both H Hᵀ and Hᵀ H are too large to hold."""

        def part(block: range) -> float:
            rows = slice(block.start, block.stop)
            squares = (self.values[rows] @ self.values[: block.stop].T) ** 2
            mirrored = np.where(np.arange(block.stop) < block.start, 2.0, 1.0)
            return float(w_diagonal[rows] @ squares @ (w_diagonal[: block.stop] * mirrored))

        product = left @ self.values.T
        parts = parallel.map(part, batches(len(w_diagonal), _BLOCK // 4), "Test of fit")
        return sum(parts), (product * w_diagonal) @ product.T

    def acov_root(self) -> Floats:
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
        acov_root = (axes * np.sqrt(np.maximum(variances, 0.0))) @ axes.T
        return random.standard_normal((count, len(acov_root))) @ acov_root


@dataclass(frozen=True, eq=False)
class BlockCovariance:
    """That of independent groups' estimates, one after the other."""

    blocks: tuple[Covariance, ...]

    def _split(self, by_row: Matrix) -> Iterator[tuple[Covariance, Matrix]]:
        ends = np.cumsum([len(block.values) for block in self.blocks])
        for block, end in zip(self.blocks, ends, strict=True):
            yield block, by_row[end - len(block.values) : end]

    def diagonal(self) -> Floats:
        return np.concatenate([block.diagonal() for block in self.blocks])

    def square(self) -> Floats:
        return np.asarray(block_diag(*(block.square() for block in self.blocks)))

    def acov_root(self) -> Floats:
        return np.asarray(block_diag(*(block.acov_root() for block in self.blocks)))

    def select(self, rows: Ints) -> BlockCovariance:
        """`rows` must rise."""
        chosen = np.zeros(sum(len(block.values) for block in self.blocks))
        chosen[rows] = 1
        return BlockCovariance(tuple(x.select(np.flatnonzero(y)) for x, y in self._split(chosen)))

    def times(self, matrix: Floats) -> Floats:
        return np.concatenate([block.times(part) for block, part in self._split(matrix)])

    def between(self, columns: Matrix) -> Floats:
        return np.sum([block.between(part) for block, part in self._split(columns)], axis=0)

    def squared(
        self, w_diagonal: Floats, columns: Matrix, parallel: ParallelOptions
    ) -> tuple[float, Floats]:
        pieces = zip(self._split(w_diagonal), self._split(columns), strict=True)
        parts = [block.squared(w_part, part, parallel) for (block, w_part), (_, part) in pieces]
        return sum(x for x, _ in parts), np.sum([x for _, x in parts], axis=0)

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        return np.hstack([block.draw(count, random) for block in self.blocks])
