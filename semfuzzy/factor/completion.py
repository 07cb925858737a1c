"""Correlations of items that were never asked together, as a factor model implies them.

The factors are fitted by least squares to the pairs that are known. The completed matrix then
has that same minres solution, and the rest of factor analysis can go on as usual.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from semfuzzy.arrays import Flags, Floats, Ints, pair_indices
from semfuzzy.moments.acov import Covariance
from semfuzzy.moments.checks import require_estimates, require_linked, usable, warn_of_absent
from semfuzzy.moments.group_estimates import GroupEstimates
from semfuzzy.moments.nearest_pd import bridged
from semfuzzy.moments.result import LatentCorrelation, estimates_of


def _jacobian(loadings: Floats, first: Ints, second: Ints) -> Floats:
    """Of the implied correlations of these pairs, by the loadings."""
    jacobian, pairs = np.zeros((len(first), *loadings.shape)), np.arange(len(first))
    jacobian[pairs, first], jacobian[pairs, second] = loadings[second], loadings[first]
    return jacobian.reshape(len(first), -1)


def completed(cor: LatentCorrelation, n_factors: int, needed_by: str) -> LatentCorrelation:
    """`cor` with any absent pairs filled, and their rows of the covariance; with a warning."""
    estimates = estimates_of(cor)
    if np.isnan(estimates.rho).any():
        estimates = _filled(estimates, n_factors, needed_by)
    return LatentCorrelation(usable(estimates, needed_by))


def _filled(estimates: GroupEstimates, n_factors: int, needed_by: str) -> GroupEstimates:
    absent, fewer = np.isnan(estimates.rho), ", or extract fewer factors" if n_factors > 1 else ""
    shape, (first, second) = (len(estimates.names), n_factors), pair_indices(len(estimates.names))
    known = first[~absent], second[~absent]
    if (np.isnan(estimates.matrix).sum(axis=0) < len(estimates.names) - 1).all():
        require_linked(estimates, needed_by)
    anywhere = np.random.default_rng(0).standard_normal(shape)
    ranks = [np.linalg.matrix_rank(_jacobian(anywhere, *x)) for x in (known, (first, second))]
    is_free = ranks[0] < ranks[1] or absent.all()
    if is_free or _can_be_mirrored(~np.isnan(estimates.matrix), n_factors):
        require_estimates(estimates, f"To be identified, {needed_by.lower()}", fewer)

    def implied(flat: Floats) -> Floats:
        loadings = flat.reshape(shape)
        return (loadings[first] * loadings[second]).sum(axis=1)

    values, vectors = np.linalg.eigh(bridged(estimates.matrix))
    start = vectors[:, -n_factors:] * np.sqrt(0.8 * np.abs(values[-n_factors:]))
    fit = least_squares(
        lambda flat: (implied(flat) - estimates.rho)[~absent],
        start.ravel(),
        lambda flat: _jacobian(flat.reshape(shape), *known),
        xtol=1e-12,
        ftol=1e-14,
        gtol=1e-12,
    )
    rho = np.where(absent, implied(fit.x), estimates.rho)
    if not fit.success or np.abs(rho[absent]).max() >= 1:
        require_estimates(estimates, f"To have a proper solution, {needed_by.lower()}", fewer)
    factors = "one factor implies" if n_factors == 1 else f"{n_factors} factors imply"
    consequence = (
        f"They were filled with the values that {factors}, and all results depend on those values."
    )
    estimates = estimates.warned(*warn_of_absent(estimates, needed_by, consequence))
    estimates = replace(estimates, smoothed_rho=rho)
    if estimates.covariance is None:
        return estimates

    response = _jacobian(fit.x.reshape(shape), first[absent], second[absent])
    carry = response @ np.linalg.pinv(fit.jac, rtol=1e-8)
    rows, estimated = np.flatnonzero(absent), np.flatnonzero(~absent)
    filled = estimates.covariance.values.copy()
    filled[rows] = carry @ filled[estimated]
    if not estimates.covariance.is_root:
        filled[:, rows] = filled[:, estimated] @ carry.T
    return replace(estimates, covariance=Covariance(filled, estimates.covariance.is_root))


def _can_be_mirrored(known: Flags, n_factors: int) -> bool:
    """Whether two parts hang together by fewer items than there are factors.

    One part's loadings can then be mirrored about those items', with no change in the fit. The
    number of such items is the greatest flow between the parts, if each item lets 1 through.
    """
    p = len(known)
    capacities = np.block([[np.zeros((p, p)), np.eye(p)], [p * known, np.zeros((p, p))]])
    network = csr_array(capacities.astype(np.int32))
    forms = np.unique(known, axis=0, return_index=True)[1]  # items that were asked alike
    return any(
        maximum_flow(network, p + a, b).flow_value < n_factors
        for a in forms[:n_factors]
        for b in forms[~known[a, forms]]
    )
