"""Which constraints only choose a variable's metric, and which of those equalities make needless.

A factor or a latent response can be stretched and shifted without changing what the model
implies, if its parameters move along. Each such move is a column here, and a constraint is the
row of how much the moves would violate it, at values in general position.

A constraint only identifies if no combination of the others' rows gives its own. It is no longer
needed once the rows of the equalities do. That yields Wu and Estabrook's (2016) rules, for any
way of writing a model and any partial invariance.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg import null_space, orth

from semfuzzy.arrays import Flags, Floats
from semfuzzy.structural.specification.parameters import PATHS, ModelOptions, Parameter
from semfuzzy.structural.specification.syntax import CONSTANT, Constraint

_ZERO = 1e-8


class Metrics:
    """`moves` has a row for each parameter, and two columns for each variable without a metric."""

    def __init__(
        self,
        parameters: Sequence[Parameter],
        values: Floats,
        latent: Sequence[str],
        model_options: ModelOptions,
    ) -> None:
        self.parameters, self.values = parameters, values
        groups = range(len(model_options.groups or (None,)))
        self.nodes = [(g, name) for g in groups for name in (*latent, *model_options.thresholds)]
        is_later = np.array([model_options.is_later(*node) for node in self.nodes], bool)
        self.is_later = np.repeat(is_later, 2)
        stretch = {node: 2 * number for number, node in enumerate(self.nodes)}
        intercept = {(p.group, p.lhs): row for row, p in enumerate(parameters) if p.op == "~1"}
        self.moves = moves = np.zeros((len(parameters), 2 * len(self.nodes)))
        for row, (p, value) in enumerate(zip(parameters, values, strict=True)):
            first, second = (stretch.get((p.group, name)) for name in p.ends)
            if first is not None:
                moves[row, first] += -value if p.op == "~*~" else value
                moves[row, first + 1] += p.rhs == CONSTANT
            if second is not None and p.op in PATHS:
                moves[row, second] -= value
                moves[intercept[p.group, p.ends[0]], second + 1] -= value
            elif second is not None and p.op == "~~":
                moves[row, second] += value

    def of_constraint(self, constraint: Constraint) -> Floats:
        """Zeros unless it sets a level, as effects coding does: `a == b` only compares."""
        rows = {p.label: row for row, p in enumerate(self.parameters)}
        if not all(label in rows for label in constraint.labels):
            return np.zeros(len(self.is_later))
        named = [self.parameters[rows[label]] for label in constraint.labels]
        at_zero = constraint.gap(dict.fromkeys(constraint.labels, (np.float64(0), 0.0)))[0]
        sets_level = at_zero != 0 or all(p.rhs == CONSTANT for p in named)
        known = {x: (self.values[rows[x]], self.moves[rows[x]]) for x in constraint.labels}
        slopes = np.nan_to_num(constraint.gap(known)[1]) + np.zeros(len(self.is_later))
        return slopes * (sets_level and len({p.group for p in named}) == 1)

    def left_open(self, held: Floats) -> Floats:
        """The moves of the later variables that these rows allow, as columns."""
        allowed = null_space(held[:, self.is_later], _ZERO)
        moves = np.zeros((len(self.is_later), allowed.shape[1]))
        moves[self.is_later] = allowed
        return moves

    def settled(self, open_moves: Floats) -> list[tuple[int, str]]:
        """The later variables whose scale and origin these moves leave alone."""
        is_still = self.is_later & (np.linalg.norm(open_moves, axis=1) < _ZERO)
        return [self.nodes[k] for k in np.flatnonzero(is_still.reshape(-1, 2).all(axis=1))]


def only_identify(rows: Floats) -> Flags:
    """A row that the others do not span has a leverage of 1."""
    return np.sum(orth(rows, _ZERO) ** 2, axis=1) > 1 - _ZERO


def needless(open_moves: Floats, rows: Floats) -> Flags:
    """Going down the rows, each that stops a move which is still open is needed."""
    is_needless = np.ones(len(rows), bool)
    for number, row in enumerate(rows):
        if np.linalg.norm(stopped := row @ open_moves) > _ZERO:
            open_moves = open_moves @ null_space(stopped[None])
            is_needless[number] = False
    return is_needless
