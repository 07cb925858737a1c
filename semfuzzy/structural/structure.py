"""From free parameters to the implied covariances, with derivatives.

With paths B, (co)variances Ψ and T = (1 - B)⁻¹, all variables have covariance Σ = T Ψ Tᵀ,
observed ones first. Any one parameter changes Σ by u vᵀ + v uᵀ for two vectors, so
derivatives need no matrix per parameter.

Under least squares the observed diagonal is 1. That is linear in the residual variances,
which are therefore solved for and are not free.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semfuzzy.arrays import Flags, Floats, Ints
from semfuzzy.structural.engine import Engine
from semfuzzy.structural.expressions import Dual
from semfuzzy.structural.table import Parameter, ParameterTable


@dataclass(frozen=True, eq=False)
class Places:
    """Where k parameters sit in B or Ψ. Each array is (k,)."""

    is_path: Flags
    row: Ints
    column: Ints

    @classmethod
    def of(cls, parameters: Sequence[Parameter], variables: Sequence[str]) -> Places:
        position = {name: number for number, name in enumerate(variables)}
        ends = np.array([[position[name] for name in p.ends] for p in parameters], dtype=int)
        return cls(np.array([p.op != "~~" for p in parameters], bool), *ends.reshape(-1, 2).T)

    def __getitem__(self, chosen: Ints | slice) -> Places:
        return Places(self.is_path[chosen], self.row[chosen], self.column[chosen])


@dataclass(frozen=True, eq=False)
class State:
    """A model at given values. It shares no memory with the engine."""

    free: Floats  # (q,)
    values: Floats  # one for each row of the table
    total: Floats  # T
    psi: Floats
    sigma: Floats

    def directions(self, places: Places) -> tuple[Floats, Floats]:
        """Each parameter's u and v, as the columns of two matrices."""
        halved = np.where(places.row == places.column, 0.5, 1.0)
        v = np.where(
            places.is_path, self.sigma[:, places.column], self.total[:, places.column] * halved
        )
        return self.total[:, places.row], v


class Structure:
    """A table's parameters sorted into free, fixed, and determined by the unit diagonal.

    `sample` is given under ML, where the predictors' moments are fixed at their sample values
    as in lavaan. Without it, the diagonal is held at 1.
    """

    def __init__(self, engine: Engine, sample: Floats | None) -> None:
        self.engine, self.table = engine, engine.table
        parameters = self.table.parameters
        self.n_observed = len(self.table.observed)
        self.unit_diagonal = sample is None
        self.places = Places.of(parameters, self.table.variables)
        self.determined = np.array(_determined(self.table) if sample is None else [], dtype=int)
        self.fixed_values = np.array([p.fixed or 0.0 for p in parameters])
        self.from_sample = np.array([p.default == "predictor" for p in parameters])
        if sample is None:
            self.from_sample[:] = False
        else:
            given = self.places[np.flatnonzero(self.from_sample)]
            self.fixed_values[self.from_sample] = sample[given.row, given.column]

        numbers: dict[object, int] = {}
        taken = {*self.determined, *np.flatnonzero(self.from_sample)}
        free = [
            (row, numbers.setdefault(p.label or row, len(numbers)))
            for row, p in enumerate(parameters)
            if p.fixed is None and row not in taken
        ]
        self.n_free = len(numbers)
        self.free_rows, self.free_number = np.array(free, dtype=int).reshape(-1, 2).T
        self.sharing = np.eye(self.n_free)[self.free_number]

    def state(self, free: Floats) -> State:
        """Raises LinAlgError where the model implies no covariances."""
        values = self.fixed_values.copy()
        values[self.free_rows] = free[self.free_number]
        path, row, column = self.places.is_path, self.places.row, self.places.column
        beta, psi = self.engine.mx_beta, self.engine.mx_psi
        beta[row[path], column[path]] = values[path]
        psi[row[~path], column[~path]] = psi[column[~path], row[~path]] = values[~path]
        total = self.engine.total_effects()
        if self.unit_diagonal:
            observed, solved_for = total[: self.n_observed], row[self.determined]
            explained = ((observed @ psi) * observed).sum(axis=1)
            values[self.determined] = np.linalg.solve(observed[:, solved_for] ** 2, 1 - explained)
            psi[solved_for, solved_for] = values[self.determined]
        return State(free.copy(), values, total, psi.copy(), total @ psi @ total.T)

    def compensation(self, state: State, u: Floats, v: Floats) -> tuple[Floats, Floats]:
        """The determined variances' columns of T, and their change along directions (u, v)."""
        p = self.n_observed
        columns = state.total[:p, self.places.row[self.determined]]
        return columns, -np.linalg.solve(columns**2, 2 * u[:p] * v[:p])

    def value_jacobian(self, state: State) -> Floats:
        """Every row's derivative by the free parameters, (rows, q)."""
        jacobian = np.zeros((len(state.values), self.n_free))
        jacobian[self.free_rows] = self.sharing
        if self.unit_diagonal:
            u, v = state.directions(self.places[self.free_rows])
            change = self.compensation(state, u, v)[1] @ self.sharing
            jacobian[self.determined] = np.where(np.abs(change) < 1e-14, 0.0, change)
        return jacobian

    def labelled(self, values: Floats, jacobian: Floats) -> dict[str, Dual]:
        """Each label's and each definition's value and gradient."""
        known: dict[str, Dual] = {}
        for row, parameter in enumerate(self.table.parameters):
            if parameter.label:
                known.setdefault(parameter.label, (values[row], jacobian[row]))
        for definition in self.table.evaluation_order:
            known[definition.name] = definition.expression.evaluate(known)
        return known

    def with_definitions(self, values: Floats, jacobian: Floats) -> tuple[Floats, Floats]:
        """The rows' values and Jacobian, followed by those of the definitions."""
        known = self.labelled(values, jacobian)
        defined = [known[definition.name] for definition in self.table.definitions]
        gradients = [np.broadcast_to(gradient, self.n_free) for _, gradient in defined]
        return np.r_[values, [value for value, _ in defined]], np.vstack([jacobian, *gradients])

    def violations(self, free: Floats) -> tuple[Floats, Floats]:
        """By how much each `==` fails, and the Jacobian of that."""
        values, jacobian = self.fixed_values.copy(), np.zeros((len(self.fixed_values), self.n_free))
        values[self.free_rows], jacobian[self.free_rows] = free[self.free_number], self.sharing
        known = self.labelled(values, jacobian)
        gaps = np.empty(len(self.table.constraints))
        slopes = np.empty((len(gaps), self.n_free))
        for number, constraint in enumerate(self.table.constraints):
            (a, da), (b, db) = constraint.left.evaluate(known), constraint.right.evaluate(known)
            gaps[number], slopes[number] = a - b, da - db
        return gaps, slopes

    def names(self, free_numbers: Ints) -> list[str]:
        rows = self.free_rows[np.isin(self.free_number, free_numbers)]
        return [str(self.table.parameters[row]) for row in rows]


def _determined(table: ParameterTable) -> list[int]:
    """For each observed variable, the row of the variance that keeps its total at 1."""
    parameters = table.parameters
    variance_row = {p.lhs: row for row, p in enumerate(parameters) if p.is_variance}
    loading_of = {p.rhs: p for p in parameters if p.op == "=~"}
    label_uses = Counter(p.label for p in parameters if p.label)
    constrained = {x for c in table.constraints for x in (*c.left.labels, *c.right.labels)}
    for definition in reversed(table.evaluation_order):
        if definition.name in constrained:
            constrained.update(definition.expression.labels)

    rows = []
    for item in table.observed:
        # A single indicator has no residual, so its factor's variance takes that part.
        name = item
        for _ in table.latent:
            if parameters[variance_row[name]].default == "single indicator":
                if not loading_of[name].fixed:
                    raise table.first_line[name].error(
                        f"'{name}' is the only indicator of '{loading_of[name].lhs}', so under "
                        f"the unit diagonal its loading must be fixed. Use '{name}' itself in "
                        "place of the factor."
                    )
                name = loading_of[name].lhs
        variance = parameters[variance_row[name]]
        if (
            variance.fixed is not None
            or label_uses[variance.label] > 1
            or variance.label in constrained
        ):
            raise (variance.line or table.first_line[name]).error(
                f"{variance} cannot be fixed or constrained: '{item}' has a total variance of 1, "
                "which determines it. Remove that, or use estimator='ML'."
            )
        rows.append(variance_row[name])
    return rows
