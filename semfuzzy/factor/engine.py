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

Extraction = Literal["minres", "ml", "principal"]
Rotation = Literal[None, "varimax", "quartimax", "oblimin", "promax", "geomin"]

LEAST_UNIQUENESS = 0.005
MOST_ROTATION_STEPS = 5000
_UNRELATED = 1e-10


@dataclass(frozen=True, eq=False)
class Rotated:
    loadings: Floats  # (p, k)
    phi: Floats  # (k, k)


def extract(corr: Floats, n_factors: int, method: str) -> tuple[Floats, bool]:
    """Unrotated loadings (p, k) of a positive definite matrix, and whether the fit converged."""
    if method == "principal":
        values, vectors = np.linalg.eigh(corr)
        return (vectors * np.sqrt(values))[:, ::-1][:, :n_factors], True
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

    found = descend(1 / np.linalg.inv(corr).diagonal())
    if found.x.min() <= LEAST_UNIQUENESS:  # the boundary holds most of the local minima
        other = descend(np.full(len(corr), 0.5))
        found = other if other.fun < found.fun - 1e-8 else found
    pull = np.clip(found.x - found.jac * found.x, LEAST_UNIQUENESS, 1.0) - found.x
    return loadings_at(found.x, corr.copy(), n_factors), bool(np.abs(pull).max() < 1e-4)


class _PlainPromax(Rotator):
    """R's stats::promax: only the varimax step is normalised. psych uses it for components."""

    def _varimax(self, loadings: Floats) -> Any:
        return Rotator("varimax", max_iter=self.max_iter)._varimax(loadings)


def _related(loadings: Floats) -> Flags:
    """Kaiser's normalisation divides by each row's length, which an unrelated item lacks."""
    return np.asarray(np.linalg.norm(loadings, axis=1) > _UNRELATED)


def varimax_turn(loadings: Floats) -> Floats:
    """The normalised varimax rotation by gradient projection: Crawford-Ferguson with κ = 1/p."""
    rows = loadings[_related(loadings)]
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(Rotator("equamax", kappa=1 / len(rows)).fit(rows).rotation_)


def rotate(loadings: Floats, rotation: str | None, method: str, steps: int) -> Rotated:
    """Rotate from the given position, with psych's settings for each rotation."""
    size = loadings.shape[1]
    if rotation is None or size == 1:
        return Rotated(loadings, np.eye(size))
    if rotation == "promax" and method == "principal":
        rotator = _PlainPromax("promax", normalize=False, max_iter=steps)
    else:
        rotator = Rotator({"geomin": "geomin_obl"}.get(rotation, rotation), max_iter=steps)
    related = _related(loadings)
    rotated = np.zeros_like(loadings)
    rotated[related] = rotator.fit_transform(loadings[related])
    phi = np.eye(size) if rotator.phi_ is None else rotator.phi_
    return Rotated(rotated, phi)


def criterion(start: Floats, rotated: Rotated, rotation: str) -> float:
    """What the rotation from `start` minimised. Promax is judged by its varimax step."""
    if rotation in ("varimax", "promax"):
        basis = Rotator("varimax").fit_transform(start[_related(start)])
        squares = basis**2 / (basis**2).sum(axis=1, keepdims=True)
        return -float(squares.var(axis=0).sum())
    return float(getattr(Rotator(), f"_{rotation}_obj")(rotated.loadings)["criterion"])
