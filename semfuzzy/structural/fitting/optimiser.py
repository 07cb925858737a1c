"""Minimising a discrepancy under equality constraints."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import OptimizeResult

from semfuzzy.arrays import Floats, Matrix, dense
from semfuzzy.structural.fitting.block_rotation import ExploratoryBlock
from semfuzzy.structural.fitting.discrepancy import Discrepancy
from semfuzzy.structural.fitting.state import State
from semfuzzy.structural.fitting.structure import Structure

MOST_ITERATIONS = 400
_SECANT_FROM = 30
_RUNAWAY = 1e5
# A run is hopeless if so many times the gain of its recent steps would not make it the best.
_PATIENCE, _RECENT = 10, 5


@dataclass(frozen=True, eq=False)
class Problem:
    structure: Structure
    discrepancy: Discrepancy

    @cached_property
    def blocks(self) -> list[ExploratoryBlock]:
        return [ExploratoryBlock.of(self.structure, x) for x in self.structure.table.blocks]

    def rotated(self, free: Floats) -> Floats:
        """The same fit, with its exploratory blocks as the user is to see them."""
        for block in self.blocks:
            free = self.structure.free_from(block.rotated(self.structure.state(free).values))
        return free

    def satisfy(self, free: Floats) -> Floats | None:
        """The nearby point that meets the constraints, by Newton's method; None if none does."""
        try:
            for block in self.blocks:
                free = self.structure.free_from(block.uncorrelated(self.structure.values(free)))
        except np.linalg.LinAlgError:
            return None
        if not self.structure.table.constraints:
            return free
        for _ in range(50):
            gaps, slopes = self.structure.violations(free)
            if not (np.isfinite(gaps).all() and np.isfinite(slopes).all()):
                return None
            if np.abs(gaps).max() < 1e-13 * (1 + np.abs(free).max(initial=0)):
                return free
            free = free - np.linalg.lstsq(slopes, gaps)[0]
        return None

    def basis(self, free: Floats, is_rotated: bool = False) -> Floats:
        """Orthonormal directions (q, q - constraints) in which the constraints keep holding."""
        structure = self.structure
        if not structure.table.is_constrained or not len(free):
            return np.eye(len(free))
        slopes = structure.violations(free)[1]
        for block in self.blocks:
            state = structure.state(free)
            conditions = block.keeping_the_optimum if is_rotated else block.keeping_still
            by_row = conditions(state.values)
            slopes = np.vstack([slopes, np.nan_to_num(by_row @ structure.value_jacobian(state))])
        return np.asarray(null_space(slopes, rcond=1e-10)) if len(slopes) else np.eye(len(free))

    def evaluate(self, free: Floats | None) -> tuple[float, State | None]:
        """The discrepancy, which is infinite where the model implies no valid matrix."""
        if free is None:
            return np.inf, None
        try:
            state = self.structure.state(free)
            value = self.discrepancy.value(self.structure, state)
        except np.linalg.LinAlgError:
            return np.inf, None
        return (value, state) if np.isfinite(value) else (np.inf, None)

    def jacobian(self, state: State) -> Matrix:
        structure = self.structure
        by_row = self.discrepancy.jacobian(structure, state, structure.places[structure.free_rows])
        return structure.by_free(by_row)

    def residuals(self, state: State) -> Floats:
        return self.discrepancy.residuals(self.structure, state)

    def objective(self, free: Floats) -> float:
        return self.evaluate(free)[0]

    def gradient(self, free: Floats) -> Floats:
        state = self.evaluate(free)[1]
        if state is None:
            return np.zeros(len(free))
        return -2 * self.jacobian(state).T @ self.residuals(state)

    def fisher_scoring(
        self, _: Any, start: Floats, to_beat: float = np.inf, most: int = MOST_ITERATIONS, **__: Any
    ) -> OptimizeResult:
        """A method for `scipy.optimize.minimize`: scoring, damped as by Levenberg and Marquardt.

        Scoring is slow when the model fits badly, so after some steps BFGS updates correct its
        matrix. Every point tried is first moved on to the constraints. It gives up once it is
        plain that it will not get below `to_beat`.
        """
        value, state = self.evaluate(self.satisfy(start))
        if state is None:
            return _outcome(start, value, 0, False)
        damping, unit, path = 1e-3, self.discrepancy.unit, [value]
        step: Floats = np.empty(0)
        curvature = last_descent = step
        for iteration in range(most):
            jacobian, basis = self.jacobian(state), self.basis(state.free)
            descent = basis @ (basis.T @ (jacobian.T @ self.residuals(state)))
            if iteration % (3 * _SECANT_FROM) <= _SECANT_FROM:
                curvature = dense(jacobian.T @ jacobian)
            elif (change := last_descent - descent) @ step > 0:
                image = curvature @ step
                curvature = curvature + np.outer(change, change) / (change @ step)
                curvature -= np.outer(image, image) / (image @ step)
            if not np.isfinite(curvature).all() or np.abs(state.free).max(initial=0) > _RUNAWAY:
                break

            is_constrained = self.structure.table.is_constrained
            reduced = basis.T @ curvature @ basis if is_constrained else curvature
            slope = basis.T @ descent
            # The damped step promises less than the full one, so it can rule out convergence.
            move, negligible = _step(reduced, slope, damping, unit), 1e-14 * (value + 1e-5 * unit)
            if move @ slope <= negligible and _promise(reduced, slope, unit) <= negligible:
                return _outcome(state.free, value, iteration, True)
            while True:
                new_value, new_state = self.evaluate(self.satisfy(state.free + basis @ move))
                gain = (value - new_value) / (2 * move @ slope - move @ reduced @ move)
                if new_state is not None and gain > 0:
                    break
                damping = max(10 * damping, 1e-6)
                if damping > 1e8:  # rounding hides any further descent
                    is_flat = _promise(reduced, slope, unit) <= 1e-9 * (value + 1e-3 * unit)
                    return _outcome(state.free, value, iteration, is_flat)
                move = _step(reduced, slope, damping, unit)
            damping = max(damping * (0.1 if gain > 0.5 else 1.0 if gain > 0.2 else 4.0), 1e-11)
            step, last_descent = new_state.free - state.free, descent
            value, state = new_value, new_state
            path.append(value)
            if len(path) > _RECENT and value - to_beat > _PATIENCE * (path[-1 - _RECENT] - value):
                break
        return _outcome(state.free, value, iteration + 1, False)


def _step(curvature: Floats, slope: Floats, damping: float, unit: float) -> Floats:
    diagonal, damped = curvature.diagonal(), curvature.copy()
    scale = diagonal + 1e-10 * diagonal.max(initial=0) + 1e-30 * unit
    np.fill_diagonal(damped, diagonal + damping * scale)
    return np.linalg.solve(damped, slope)


def _promise(curvature: Floats, slope: Floats, unit: float) -> float:
    """The descent that a full step would bring."""
    return float(slope @ _step(curvature, slope, 1e-11, unit))


def _outcome(free: Floats, value: float, iterations: int, converged: object) -> OptimizeResult:
    message = "Converged." if converged else "Did not converge."
    return OptimizeResult(
        x=free, fun=value, nit=iterations, success=bool(converged), message=message
    )
