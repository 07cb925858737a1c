"""All that touches factor_analyzer: extraction and rotation, on bare arrays.

Its public `fit` fails on current scikit-learn and mislabels oblique solutions, so this uses
its objectives and its `Rotator` directly.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from factor_analyzer import FactorAnalyzer, Rotator
from scipy.optimize import minimize

from semfuzzy.arrays import Flags, Floats
from semfuzzy.gradient_projection import quartimin, towards

Extraction = Literal["minres", "ml", "principal", "wls"]
Rotation = Literal[
    None, "varimax", "quartimax", "oblimin", "promax", "geomin", "bifactor", "target"
]

LEAST_UNIQUENESS = 0.005
MOST_ROTATION_STEPS = 5000
_UNRELATED = 1e-10
_MOST_WLS_EXCESS = 1.25  # over the weighted residuals that minres leaves


@dataclass(frozen=True, eq=False)
class Rotated:
    loadings: Floats  # (p, k)
    phi: Floats  # (k, k)


@dataclass(frozen=True, eq=False)
class Plan:
    """How to factor a matrix."""

    method: str
    rotation: str | None
    pattern: Floats | None = None  # (p, k): a target rotation's, with NaN where it is free


def extract(corr: Floats, n_factors: int, method: str) -> tuple[Floats, bool]:
    """Unrotated loadings (p, k) of a positive definite matrix, and whether the fit converged."""
    if method == "principal":
        values, vectors = np.linalg.eigh(corr)
        return (vectors * np.sqrt(values))[:, ::-1][:, :n_factors], True
    if method == "wls":
        return _as_psychs_wls(corr, n_factors)
    if method == "ml":
        objective, loadings_at = FactorAnalyzer._fit_ml_objective, FactorAnalyzer._normalize_ml
    else:
        objective, loadings_at = FactorAnalyzer._fit_uls_objective, FactorAnalyzer._normalize_uls

    # factor_analyzer differentiates numerically, at p eigendecompositions a step, and stops
    # early. Both objectives have a gradient in closed form. They overwrite their input.
    def value_and_gradient(uniquenesses: Floats) -> tuple[float, Floats]:
        loadings = loadings_at(uniquenesses, corr.copy(), n_factors)
        excess = (loadings**2).sum(axis=1) + uniquenesses - 1
        value = objective(uniquenesses, corr.copy(), n_factors)
        return value, excess / uniquenesses**2 if method == "ml" else 2 * excess

    def descend(start: Floats) -> Any:
        return minimize(
            value_and_gradient,
            np.clip(start, LEAST_UNIQUENESS, 1.0),
            jac=True,
            method="L-BFGS-B",
            bounds=[(LEAST_UNIQUENESS, 1.0)] * len(corr),
            options={"ftol": 1e-15, "gtol": 1e-8, "maxiter": 5000},
        )

    optimum = descend(1 / np.linalg.inv(corr).diagonal())
    if optimum.x.min() <= LEAST_UNIQUENESS:  # the boundary holds most of the local minima
        other = descend(np.full(len(corr), 0.5))
        optimum = other if other.fun < optimum.fun - 1e-8 else optimum
    projected_step = np.clip(optimum.x - optimum.jac * optimum.x, LEAST_UNIQUENESS, 1.0) - optimum.x
    return loadings_at(optimum.x, corr.copy(), n_factors), bool(np.abs(projected_step).max() < 1e-4)


def _as_psychs_wls(corr: Floats, n_factors: int) -> tuple[Floats, bool]:
    """psych descends along ML's gradient for as long as its weighted residuals fall.

    That ends near their minimum but not at it, so only psych's own options give psych's numbers.
    """
    item_weights, unit = 1 / np.linalg.inv(corr).diagonal(), 0.01

    def loadings_at(uniquenesses: Floats) -> Floats:
        return np.asarray(FactorAnalyzer._normalize_uls(uniquenesses, corr.copy(), n_factors))

    def misfit(uniquenesses: Floats) -> float:
        loadings = loadings_at(uniquenesses)
        residuals = corr - np.diag(uniquenesses) - loadings @ loadings.T
        return float(item_weights @ residuals**2 @ item_weights)

    def slope(uniquenesses: Floats) -> Floats:
        loadings = FactorAnalyzer._normalize_ml(uniquenesses, corr.copy(), n_factors)
        return np.asarray(((loadings**2).sum(axis=1) + uniquenesses - 1) / uniquenesses**2)

    optimum = minimize(
        lambda x: (misfit(x * unit), slope(x * unit) * unit),
        np.clip(1 - item_weights, LEAST_UNIQUENESS, 1.0) / unit,
        jac=True,
        method="L-BFGS-B",
        bounds=[(LEAST_UNIQUENESS / unit, 1 / unit)] * len(corr),
        options={"maxcor": 5, "gtol": 0, "maxiter": 100},
    )
    unweighted = 1 - (extract(corr, n_factors, "minres")[0] ** 2).sum(axis=1)
    is_near = misfit(optimum.x * unit) <= _MOST_WLS_EXCESS * misfit(unweighted) + 1e-6
    return loadings_at(optimum.x * unit), bool(is_near)


class _ToBifactor(Rotator):
    """Jennrich and Bentler's (2011) criterion: quartimin, of all columns but the first."""

    def _quartimax_obj(self, loadings: Floats) -> dict[str, Any]:
        value, gradient = quartimin(loadings[:, 1:])
        return {"criterion": 4 * value, "grad": np.pad(4 * gradient, [(0, 0), (1, 0)])}


class _ToTarget(Rotator):
    """Browne's (1972) criterion: the squared distance from those loadings that are not NaN."""

    pattern: Floats

    def _oblimin_obj(self, loadings: Floats) -> dict[str, Any]:
        value, gradient = towards(self.pattern)(loadings)
        return {"criterion": value, "grad": gradient}


class _PlainPromax(Rotator):
    """R's stats::promax: only the varimax step is normalised. psych uses it for components."""

    def _varimax(self, loadings: Floats) -> Any:
        return Rotator("varimax", max_iter=self.max_iter)._varimax(loadings)


def _related(loadings: Floats) -> Flags:
    """Kaiser's normalisation divides by each row's length, which an unrelated item lacks."""
    return np.asarray(np.linalg.norm(loadings, axis=1) > _UNRELATED)


def varimax_rotation_matrix(loadings: Floats) -> Floats:
    """The normalised varimax rotation by gradient projection: Crawford-Ferguson with κ = 1/p."""
    rows = loadings[_related(loadings)]
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(Rotator("equamax", kappa=1 / len(rows)).fit(rows).rotation_)


def _rotator(rotation: str, method: str, max_iter: int, pattern: Floats | None) -> Rotator:
    if rotation == "bifactor":
        return _ToBifactor("quartimax", max_iter=max_iter)
    if pattern is not None:
        rotator = _ToTarget("oblimin", max_iter=max_iter)
        rotator.pattern = pattern
        return rotator
    if rotation == "promax" and method == "principal":
        return _PlainPromax("promax", normalize=False, max_iter=max_iter)
    return Rotator({"geomin": "geomin_obl"}.get(rotation, rotation), max_iter=max_iter)


def rotate(loadings: Floats, plan: Plan, max_iter: int) -> Rotated:
    """Rotate from the given position, with psych's defaults for each rotation."""
    size, related = loadings.shape[1], _related(loadings)
    if plan.rotation is None or size == 1:
        return Rotated(loadings, np.eye(size))
    pattern = None if plan.pattern is None else plan.pattern[related]
    rotator = _rotator(plan.rotation, plan.method, max_iter, pattern)
    rotated = np.zeros_like(loadings)
    rotated[related] = rotator.fit_transform(loadings[related])
    return Rotated(rotated, np.eye(size) if rotator.phi_ is None else rotator.phi_)


def criterion(start: Floats, rotated: Rotated, plan: Plan) -> float:
    """What the rotation from `start` minimised. Promax is judged by its varimax step."""
    if plan.rotation in ("varimax", "promax"):
        basis = Rotator("varimax").fit_transform(start[_related(start)])
        squares = basis**2 / (basis**2).sum(axis=1, keepdims=True)
        return -float(squares.var(axis=0).sum())
    rotator = _rotator(str(plan.rotation), plan.method, 0, plan.pattern)
    objective = getattr(rotator, f"_{rotator.method.removesuffix('_obl')}_obj")
    return float(objective(rotated.loadings)["criterion"])
