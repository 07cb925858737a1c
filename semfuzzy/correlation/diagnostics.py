"""Warnings about items and pairs: one of each kind, however many are affected."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import combinations, compress

import numpy as np

from semfuzzy import errors
from semfuzzy.answers.degrees import ItemDegrees
from semfuzzy.arrays import Flags, pair_indices
from semfuzzy.correlation.bivariate import least_likely_cell
from semfuzzy.correlation.variance.bootstrap import RESAMPLES
from semfuzzy.correlation.variance.floor import FEWEST_UNUSUAL
from semfuzzy.errors import listing, warn
from semfuzzy.moments import codes
from semfuzzy.moments.group_estimates import PairEstimates

_MOST_UNPLACED = 0.15
_WIDER = (
    "If you gave `categories=` for ordinary ordinal items, leave it out; otherwise use fewer, "
    "wider categories (`categories=3` or 2)."
)
_INTERLEAVE = (
    "Give `categories='interleaved'`, which scores each answer by its degree-weighted mean "
    "category."
)
_FEW_RESPONDENTS = 20
_MOST_FAILED_RESAMPLES = 0.05 * RESAMPLES
_LAVAANS_FLOOR, _FLOOR_MATTERS_FROM = 1.5e-8, 0.6  # of a cell's probability; of a correlation


def _warn_of(
    kind: type[errors.SemfuzzyWarning], fault: str, remedy: str, notes: Mapping[str, str]
) -> list[str]:
    """`notes` has the items or pairs at fault, each with what follows its name in the list."""
    cases = listing(name + note for name, note in notes.items())
    return [warn(kind, f"{fault}: {cases}.", remedy, notes)] if notes else []


def _other_categories(at_fault: Iterable[str], have_own_categories: Collection[str]) -> str:
    """Degrees cannot be put in wider categories, and other answers have none of their own."""
    remedies = (_INTERLEAVE if x in have_own_categories else _WIDER for x in at_fault)
    return " For the other items: ".join(sorted(set(remedies)))


def warn_of_items(
    items: Sequence[ItemDegrees], constant: Flags, where: str, have_own_categories: Collection[str]
) -> list[str]:
    fixed = [x for x in compress(items, constant) if not x.is_vague]
    unplaced = [item for item in items if item.unplaced_proportion > _MOST_UNPLACED]
    warnings = _warn_of(
        errors.ConstantItemWarning,
        f"{where}These items have no correlations, because they are constant once coded in "
        "categories",
        "Leave them out, or give categories that tell their answers apart.",
        {item.name: "" if item.answered.any() else " (no answers)" for item in fixed},
    )
    warnings += _warn_of(
        errors.ConstantItemWarning,
        f"{where}These items have no censored correlations, because their answers overlap so much "
        "that nearly everyone may have had the same response",
        "Leave them out, or use `method='fem'`.",
        {item.name: "" for item in items if item.is_vague},
    )
    return warnings + _warn_of(
        errors.UnplacedAnswersWarning,
        f"{where}Many answers are unplaced, with no degree of membership above 0.5 in any category",
        "That distorts correlations, mostly upwards. "
        + _other_categories((item.name for item in unplaced), have_own_categories),
        {item.name: f" ({item.unplaced_proportion:.0%})" for item in unplaced},
    )


def warn_of_rare_answers(items: Sequence[ItemDegrees], where: str) -> list[str]:
    fault = "gave an answer other than the most common one"
    if any(not (x.is_crisp or x.is_interleaved) for x in items):
        fault = "gave an answer that lies mainly outside the most common category"
    return _warn_of(
        errors.SmallSampleWarning,
        f"{where}Fewer than {FEWEST_UNUSUAL} respondents {fault}",
        "That is too few to estimate the sampling variance of these items' correlations, so their "
        "standard errors were kept at least as large as under latent normality.",
        {item.name: "" for item in items},
    )


def warn_of_strays(items: Sequence[ItemDegrees], pairs: PairEstimates, where: str) -> list[str]:
    """For those who asked for lavaan's numbers."""
    is_strong = (np.abs(pairs.rho) > _FLOOR_MATTERS_FROM) & (pairs.status == codes.CONVERGED)
    strays = {
        f"{x.name} ~~ {y.name}": ""
        for (x, y), rho in compress(zip(combinations(items, 2), pairs.rho, strict=True), is_strong)
        if not (x.is_continuous or y.is_continuous)
        and least_likely_cell(x, y, rho) < _LAVAANS_FLOOR
    }
    return _warn_of(
        errors.PairWarning,
        f"{where}Someone gave a pair of answers that is almost impossible given the items' "
        "correlation",
        "lavaan discounts such answers, so its correlations will be stronger than these. Look for "
        "careless respondents.",
        strays,
    )


def warn_of_pairs(
    names: Sequence[str],
    pairs: PairEstimates,
    constant: Flags,
    where: str = "",
    have_own_categories: Collection[str] = (),
) -> list[str]:
    first, second = pair_indices(len(names))
    open_case = ~(constant[first] | constant[second])

    def named(at_fault: Flags, counts: np.ndarray | None = None) -> dict[str, str]:
        return {
            f"{names[first[k]]} ~~ {names[second[k]]}": "" if counts is None else f" ({counts[k]})"
            for k in np.flatnonzero(at_fault & open_case)
        }

    status, estimated = pairs.status, ~np.isnan(pairs.rho)
    is_unsettled = status == codes.NOT_CONVERGED
    unsettled = [names[i] for i in np.r_[first[is_unsettled], second[is_unsettled]]]
    too_few = named(status == codes.TOO_FEW, pairs.n)
    failures = pairs.failed_resamples
    return [
        *_warn_of(
            errors.PairWarning,
            f"{where}Some correlations cannot be estimated, and are NaN",
            "A model that the other pairs identify can still be fitted; otherwise leave out one "
            "item of each pair.",
            {pair: f"{count} has too few joint answers" for pair, count in too_few.items()}
            | dict.fromkeys(named(status == codes.ONE_CATEGORY), " has an item in one category"),
        ),
        *_warn_of(
            errors.SmallSampleWarning,
            f"{where}Fewer than {_FEW_RESPONDENTS} respondents answered both items",
            "Treat these correlations and their intervals as rough.",
            named(estimated & (pairs.n < _FEW_RESPONDENTS), pairs.n),
        ),
        *_warn_of(
            errors.BoundaryWarning,
            f"{where}These correlations reached their bound of +/-1, and have no standard error",
            "The items are duplicates, or one all but determines the other. Leave out one item "
            "of each pair.",
            named(status == codes.AT_BOUND),
        ),
        *_warn_of(
            errors.BoundaryWarning,
            f"{where}Sparse contingency tables have empty cells that would push these "
            "correlations to +/-1",
            "Where needed, the expected count in those cells was set to 0.5 in all. Any fuzzy "
            "answer was assigned to its best-matching category. The data say little about these "
            "correlations.",
            named(np.isin(status, codes.SPARSE)),
        ),
        *_warn_of(
            errors.ConvergenceWarning,
            f"{where}Fuzzy EM did not converge, so these correlations are from its last iteration "
            "and have no standard error",
            _other_categories(unsettled, have_own_categories),
            named(is_unsettled),
        ),
        *_warn_of(
            errors.PairWarning,
            f"{where}Many of the {RESAMPLES} resamples left an item in one category or did not "
            "converge",
            "These standard errors are rough. Use `acov='jackknife'`.",
            named(estimated & (failures > _MOST_FAILED_RESAMPLES), failures),
        ),
    ]
