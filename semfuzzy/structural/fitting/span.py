"""The directions in which a model can move its whitened statistics."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from semfuzzy.arrays import Floats, Matrix, dense


@dataclass(frozen=True, eq=False)
class Span:
    """A Jacobian as Q R. Q is `columns`, times R⁻¹ (`inverse`) if that keeps them sparse."""

    columns: Matrix
    triangle: Floats
    inverse: Floats | None = None

    @classmethod
    def of(cls, jacobian: Matrix) -> Span:
        if isinstance(jacobian, np.ndarray):
            return cls(*np.linalg.qr(jacobian))
        triangle = np.linalg.cholesky(dense(jacobian.T @ jacobian)).T
        return cls(jacobian, triangle, solve_triangular(triangle, np.eye(len(triangle))))

    def orthonormalised(self, by_column: Floats) -> Floats:
        """From columnsᵀ x to Qᵀ x."""
        return by_column if self.inverse is None else self.inverse.T @ by_column

    def inner(self, by_columns: Floats) -> Floats:
        """From columnsᵀ X columns to Qᵀ X Q, for a symmetric X."""
        return self.orthonormalised(self.orthonormalised(by_columns).T)

    def coordinates(self, vectors: Matrix) -> Floats:
        return self.orthonormalised(dense(self.columns.T @ vectors))

    def coefficients(self, coordinates: Floats) -> Floats:
        """Those of `columns` that make Q times the coordinates."""
        return coordinates if self.inverse is None else self.inverse @ coordinates

    def vectors(self, coordinates: Floats) -> Floats:
        return np.asarray(self.columns @ self.coefficients(coordinates))
