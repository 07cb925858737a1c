"""A general factor beside group factors, and how much of the items' sum it accounts for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from semfuzzy.arrays import Floats
from semfuzzy.errors import ModelWarning, listing
from semfuzzy.factor.engine import Rotated, extract
from semfuzzy.messages import Message

_ALL_GENERAL = 0.99
CONDITIONAL_OMEGA = Message(
    ModelWarning,
    "Omega for the general factor was conditional on the covariates, so it described only the "
    "variance that they left unexplained.",
    "For the whole sample's omega, leave out `covariates=`.",
)


def second_order_loadings(phi: Floats, method: str) -> tuple[Floats, bool]:
    """Of the factors on one general factor, and whether they converged."""
    if len(phi) == 2:  # one correlation cannot tell two loadings apart
        return np.sqrt(abs(phi[0, 1])) * np.array([1, np.sign(phi[0, 1])]), True
    if np.abs(phi - np.eye(len(phi))).max() < 1e-6:
        return np.zeros(len(phi)), True
    loadings, converged = extract(phi, 1, method)
    return loadings[:, 0], converged


def schmid_leiman(
    rotated: Rotated, factors: Sequence[str], method: str
) -> tuple[Floats, list[Message]]:
    """Loadings (p, 1 + k) on uncorrelated factors, the general one first; and what is doubtful."""
    higher, converged = second_order_loadings(rotated.phi, method)
    general = rotated.loadings @ higher
    specific = rotated.loadings * np.sqrt(np.maximum(1 - higher**2, 0))
    doubts = []
    if len(higher) == 2:
        problem = (
            "Because two factors do not identify a general factor, their loadings on it were held "
            "equal in size, as in the R package psych. Omega hierarchical depended on this "
            "assumption."
        )
        doubts.append(Message(ModelWarning, problem))
    if merged := [x for x, size in zip(factors, higher**2, strict=True) if size > _ALL_GENERAL]:
        problem = (
            f"The general factor was almost identical to {listing(merged)} (a Heywood case), so it "
            "could not be regarded as general."
        )
        remedy = "Do not interpret it, or omega hierarchical."
        doubts.append(Message(ModelWarning, problem, remedy, merged))
    if not converged:
        problem = "The extraction of the general factor did not converge."
        doubts.append(Message(ModelWarning, problem, "Try another method."))
    return np.c_[general * (-1 if general.sum() < 0 else 1), specific], doubts


def coefficients(loadings: Floats, communalities: Floats, corr: Floats, signs: Floats) -> pd.Series:
    """Of the sum of the latent responses, each with its sign. The general factor is the first."""
    total = signs @ corr @ signs
    by_name = {
        "omega_total": 1 - np.sum(1 - communalities) / total,
        "omega_hierarchical": (signs @ loadings[:, 0]) ** 2 / total,
        "ecv": np.sum(loadings[:, 0] ** 2) / np.sum(loadings**2),
    }
    return pd.Series(by_name, name="reliability")


def against_the_general_factor(loadings: pd.DataFrame) -> list[str]:
    general = loadings.iloc[:, 0]
    return list(general.index[general * np.sign(general.sum()) < -0.1])
