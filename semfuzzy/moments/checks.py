"""What an analysis needs of the correlations, and what it says when they fall short."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from semfuzzy import errors
from semfuzzy.arrays import Flags
from semfuzzy.errors import listing, warn
from semfuzzy.moments import codes
from semfuzzy.moments.from_matrix import pair_labels
from semfuzzy.moments.group_estimates import STATUS_NAMES, Record


def _name_pairs(record: Record, at_fault: Flags) -> str:
    labels, status = pair_labels(record.names, " ~~ "), record.pairs.status
    return listing(
        labels[pair] + (f" ({STATUS_NAMES[status[pair]]})" if status[pair] else "")
        for pair in np.flatnonzero(at_fault)
    )


def require_sample_size(record: Record) -> None:
    """A matrix that is given to `FactorAnalyzer` has none."""
    if not record.n_obs:
        raise errors.OptionError(
            "This needs the sample size, which a bare matrix lacks. Give the answers, or "
            "LatentCorrelation.from_matrix(corr, n_obs)."
        )


def require_estimates(record: Record, needed_by: str, otherwise: str = "") -> None:
    absent = np.isnan(record.rho)
    if absent.any():
        raise errors.PairError(
            f"{record.where}{needed_by} needs correlations that could not be estimated: "
            f"{_name_pairs(record, absent)}. Leave out one item of each pair{otherwise}."
        )


def warn_of_absent(record: Record, needed_by: str, consequence: str) -> list[str]:
    """For a model that can do without some pairs, though not without all of an item's."""
    absent = np.isnan(record.rho)
    if not absent.any():
        return []
    if (np.isnan(record.matrix).sum(axis=0) == len(record.names) - 1).any():
        require_estimates(record, needed_by)
    message = (
        f"{record.where}{needed_by} uses {np.count_nonzero(~absent)} of the {len(absent)} "
        f"correlations, since the others could not be estimated: {_name_pairs(record, absent)}. "
        f"{consequence}"
    )
    return [warn(errors.PairWarning, message)]


def usable(record: Record, needed_by: str) -> Record:
    """Refuse absent correlations, and name the doubtful ones that an analysis will use."""
    require_estimates(record, needed_by)
    doubtful = np.isin(record.pairs.status, (codes.AT_BOUND, codes.NOT_CONVERGED))
    if not doubtful.any():
        return record
    message = (
        f"{needed_by} rests on doubtful correlations: {_name_pairs(record, doubtful)}. "
        "Leave out one item of each pair."
    )
    return record.warned(warn(errors.PairWarning, message))


def require_covariance(record: Record, needed_by: str, otherwise: str) -> None:
    if record.covariance is None:
        raise errors.OptionError(
            f"{needed_by} needs the covariance of the correlations, and this result has "
            f"none. Give acov= to the call that made it (polychoric, efa or from_matrix), or "
            f"{otherwise}."
        )
    if record.lacks_se.any():
        raise errors.PairError(
            f"{record.where}{needed_by} needs a standard error for every correlation, and there "
            f"is none for {_name_pairs(record, record.lacks_se)}. Leave out one item of each pair."
        )


def never_asked_together(record: Record) -> str:
    """Words for the sets of items that no chain of pairs links; else empty."""
    block = connected_components(~np.isnan(record.matrix), directed=False)[1]
    sets = defaultdict(list)
    for name, number in zip(record.names, block, strict=True):
        sets[number].append(name)
    listed = listing((f"({listing(some, 4)})" for some in sets.values()), 4)
    return f"these sets of items were never asked together: {listed}" * (len(sets) > 1)


def require_linked(record: Record, needed_by: str) -> None:
    if apart := never_asked_together(record):
        raise errors.PairError(
            f"{record.where}{needed_by} cannot be found, since {apart}. Not even the sign of "
            "their correlations is known. Analyse each set by itself."
        )


def check_scale(record: Record, names: Sequence[str], needed_by: str, consequence: str) -> None:
    """For a coefficient of these items alone, which other items cannot link."""
    if np.isnan(record.rho).any():
        own = record.select([record.names.index(name) for name in dict.fromkeys(names)])
        require_linked(own, needed_by)
        warn_of_absent(own, needed_by, consequence)
