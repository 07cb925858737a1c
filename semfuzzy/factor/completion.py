"""Correlations of items that were never asked together, as a factor model implies them.

The factors are fitted by least squares to the pairs that are known. The completed matrix then
has that same minres solution, and the rest of factor analysis can go on as usual.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from semfuzzy.arrays import Floats, Ints, pair_indices
from semfuzzy.correlation.covariance import Covariance
from semfuzzy.correlation.result import LatentCorrelation
from semfuzzy.correlation.smoothing import bridged


def _jacobian(loadings: Floats, first: Ints, second: Ints) -> Floats:
    """Of the implied correlations of these pairs, by the loadings."""
    jacobian, pairs = np.zeros((len(first), *loadings.shape)), np.arange(len(first))
    jacobian[pairs, first], jacobian[pairs, second] = loadings[second], loadings[first]
    return jacobian.reshape(len(first), -1)


def completed(cor: LatentCorrelation, n_factors: int, needed_by: str) -> LatentCorrelation:
    """`cor` with its absent pairs filled, and their rows of the covariance; with a warning."""
    absent = np.isnan(cor._rho)
    if not absent.any():
        return cor
    shape, (first, second) = (len(cor.items), n_factors), pair_indices(len(cor.items))
    known = first[~absent], second[~absent]
    anywhere = np.random.default_rng(0).standard_normal(shape)
    ranks = [np.linalg.matrix_rank(_jacobian(anywhere, *x)) for x in (known, (first, second))]
    if ranks[0] < ranks[1]:
        fewer = ", or extract fewer factors" * (n_factors > 1)
        cor._require_estimates(f"To be identified, {needed_by.lower()}", fewer)

    def implied(flat: Floats) -> Floats:
        loadings = flat.reshape(shape)
        return (loadings[first] * loadings[second]).sum(axis=1)

    values, vectors = np.linalg.eigh(bridged(cor._matrix))
    start = vectors[:, -n_factors:] * np.sqrt(0.8 * np.abs(values[-n_factors:]))
    fit = least_squares(
        lambda flat: (implied(flat) - cor._rho)[~absent],
        start.ravel(),
        lambda flat: _jacobian(flat.reshape(shape), *known),
        xtol=1e-12,
        ftol=1e-14,
        gtol=1e-12,
    )
    rho = np.where(absent, implied(fit.x), cor._rho)
    if not fit.success or np.abs(rho[absent]).max() >= 1:
        fewer = ", or extract fewer factors" * (n_factors > 1)
        cor._require_estimates(f"To have a proper solution, {needed_by.lower()}", fewer)
    factors = "one factor implies" if n_factors == 1 else f"{n_factors} factors imply"
    consequence = f"They were filled with what {factors}, and every figure rests on that."
    warnings = (*cor.warnings, *cor._warn_of_absent(needed_by, consequence))

    record = replace(cor._record, smoothed_rho=rho, warnings=warnings)
    if record.covariance is not None:
        response = _jacobian(fit.x.reshape(shape), first[absent], second[absent])
        carry = response @ np.linalg.pinv(fit.jac, rtol=1e-8)
        filled = record.covariance.values.copy()
        filled[absent] = carry @ filled[~absent]
        if not record.covariance.is_root:
            filled[:, absent] = filled[:, ~absent] @ carry.T
        record = replace(record, covariance=Covariance(filled, record.covariance.is_root))
    return LatentCorrelation(record)
