"""What an analysis needs of the correlations, and what it says when they fall short."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress

import numpy as np

from semfuzzy import errors
from semfuzzy.arrays import Flags
from semfuzzy.errors import listing, warn
from semfuzzy.moments import codes
from semfuzzy.moments.from_matrix import pair_labels
from semfuzzy.moments.group_estimates import STATUS_NAMES, GroupEstimates


def _pairs(estimates: GroupEstimates, at_fault: Flags) -> list[str]:
    return list(compress(pair_labels(estimates.names, " ~~ "), at_fault))


def _name_pairs(estimates: GroupEstimates, at_fault: Flags) -> str:
    notes = [f" ({STATUS_NAMES[x]})" if x else "" for x in estimates.pairs.status[at_fault]]
    return listing(x + note for x, note in zip(_pairs(estimates, at_fault), notes, strict=True))


def require_sample_size(estimates: GroupEstimates) -> None:
    """A matrix that is given to `FactorAnalyzer` has none."""
    if not estimates.n_obs:
        raise errors.OptionError(
            "This needs the sample size, which a bare matrix lacks.",
            "Give the answers, or LatentCorrelation.from_matrix(corr, n_obs).",
        )


def require_estimates(estimates: GroupEstimates, needed_by: str, otherwise: str = "") -> None:
    absent = np.isnan(estimates.rho)
    if absent.any():
        raise errors.PairError(
            f"{estimates.where}{needed_by} needs correlations that could not be estimated: "
            f"{_name_pairs(estimates, absent)}.",
            f"Leave out one item of each pair{otherwise}.",
            _pairs(estimates, absent),
        )


def warn_of_absent(estimates: GroupEstimates, needed_by: str, consequence: str) -> list[str]:
    """For a model that can do without some pairs, though not without all of an item's."""
    absent = np.isnan(estimates.rho)
    if not absent.any():
        return []
    if (np.isnan(estimates.matrix).sum(axis=0) == len(estimates.names) - 1).any():
        require_estimates(estimates, needed_by)
    problem = (
        f"{estimates.where}{needed_by} uses {np.count_nonzero(~absent)} of the {len(absent)} "
        f"correlations, since the others could not be estimated: {_name_pairs(estimates, absent)}. "
        f"{consequence}"
    )
    return [warn(errors.PairWarning, problem, subjects=_pairs(estimates, absent))]


def usable(estimates: GroupEstimates, needed_by: str) -> GroupEstimates:
    """Refuse absent correlations, and name the doubtful ones that an analysis will use."""
    require_estimates(estimates, needed_by)
    doubtful = np.isin(
        estimates.pairs.status, (codes.AT_BOUND, codes.NOT_CONVERGED, codes.PAST_ONE)
    )
    if not doubtful.any():
        return estimates
    problem = f"{needed_by} rests on doubtful correlations: {_name_pairs(estimates, doubtful)}."
    remedy = "Leave out one item of each pair."
    return estimates.warned(warn(errors.PairWarning, problem, remedy, _pairs(estimates, doubtful)))


def require_covariance(estimates: GroupEstimates, needed_by: str, otherwise: str) -> None:
    if estimates.covariance is None:
        raise errors.OptionError(
            f"{needed_by} needs the covariance of the correlations, and this result has none.",
            "Give `acov=` to the call that made it (polychoric, efa or from_matrix), or "
            f"{otherwise}.",
        )
    if estimates.lacks_se.any():
        raise errors.PairError(
            f"{estimates.where}{needed_by} needs a standard error for every correlation, and "
            f"there is none for {_name_pairs(estimates, estimates.lacks_se)}.",
            "Leave out one item of each pair.",
            _pairs(estimates, estimates.lacks_se),
        )


def never_asked_together(estimates: GroupEstimates) -> str:
    """Words for the sets of items that no chain of pairs links; else empty."""
    if not np.isnan(estimates.matrix).any():
        return ""
    from scipy.sparse.csgraph import connected_components  # slow to load

    block = connected_components(~np.isnan(estimates.matrix), directed=False)[1]
    sets = defaultdict(list)
    for name, number in zip(estimates.names, block, strict=True):
        sets[number].append(name)
    listed = listing((f"({listing(some, 4)})" for some in sets.values()), 4)
    return f"these sets of items were never asked together: {listed}" if len(sets) > 1 else ""


def require_linked(estimates: GroupEstimates, needed_by: str) -> None:
    if apart := never_asked_together(estimates):
        raise errors.PairError(
            f"{estimates.where}{needed_by} could not be computed, because {apart}. Even the signs "
            "of the correlations between the sets were unknown.",
            "Analyse each set by itself.",
        )


def warn_of_absent_in_scale(
    estimates: GroupEstimates, names: Sequence[str], needed_by: str, consequence: str
) -> None:
    """For a coefficient of these items alone, which other items cannot link."""
    if np.isnan(estimates.rho).any():
        scale = estimates.select([estimates.names.index(name) for name in dict.fromkeys(names)])
        require_linked(scale, needed_by)
        warn_of_absent(scale, needed_by, consequence)
