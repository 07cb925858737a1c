"""A model at given values, and the directions in which its parameters move it.

With B the paths, Ψ the (co)variances and T = (1 - B)⁻¹, the covariances are Σ = T Ψ Tᵀ. Groups
are unconnected parts of one such model. Covariates, and the constant behind the intercepts, are
variables without variance, so their columns of T hold the implied slopes and means.

`reach` is Σ with those columns of T as the covariates' and the constant's rows. Any path or
(co)variance moves it by u vᵀ + v uᵀ, for two vectors u and v.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semfuzzy.arrays import Flags, Floats, Ints
from semfuzzy.structural.specification.parameters import PATHS, Parameter, ParameterTable


@dataclass(frozen=True, eq=False)
class Places:
    """Where k parameters sit among the nodes. Each array is (k,).

    A scale has its item as row and column. So has a threshold, with its `number` from 0.
    """

    is_path: Flags
    is_covariance: Flags  # or variance
    is_scale: Flags
    number: Ints  # -1 for all but thresholds
    row: Ints
    column: Ints

    @classmethod
    def of(cls, parameters: Sequence[Parameter], table: ParameterTable) -> Places:
        names = [(p.group, (p.lhs, p.lhs) if p.op == "|" else p.ends) for p in parameters]
        ends = np.array([[table.nodes[g, x] for x in pair] for g, pair in names], dtype=int)
        ops = np.array([p.op for p in parameters], dtype=str)
        number = np.array([p.threshold - 1 for p in parameters], int)
        return cls(np.isin(ops, PATHS), ops == "~~", ops == "~*~", number, *ends.reshape(-1, 2).T)

    def __getitem__(self, chosen: Ints | slice) -> Places:
        return Places(*(array[chosen] for array in vars(self).values()))


@dataclass(frozen=True, eq=False)
class State:
    """It shares no memory with the engine."""

    free: Floats  # (q,)
    values: Floats  # one for each row of the table
    total: Floats  # T
    psi: Floats
    sigma: Floats
    reach: Floats
    scale: Floats  # by node: 1 / SD for a latent response, and otherwise 1

    def directions(self, places: Places) -> tuple[Floats, Floats]:
        """Each parameter's u and v, as the columns of two matrices."""
        multiplier = places.is_covariance * np.where(places.row == places.column, 0.5, 1.0)
        by_covariance = self.total[:, places.column] * multiplier
        v = np.where(places.is_path, self.reach[:, places.column], by_covariance)
        return self.total[:, places.row], v
