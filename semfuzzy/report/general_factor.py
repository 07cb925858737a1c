"""An exploratory solution's general factor, where it has one worth showing."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from semfuzzy.errors import OptionError, listing, silently
from semfuzzy.factor.general_factor import GIVEN_COVARIATES, against_the_general_factor
from semfuzzy.factor.result import EfaResult, general_of
from semfuzzy.report.text.layout import aligned, blank_where, table

_LEAST_ECV = 0.4


@dataclass(frozen=True, eq=False)
class GeneralFactor:
    loadings: pd.DataFrame | None  # None if they are the rotation's own
    reliability: pd.Series
    notes: list[str]

    def as_text(self, cutoff: float) -> list[str]:
        lines = ["General factor:", *aligned(list(self.reliability.items()))]
        if self.loadings is None:
            return lines
        shown = blank_where(self.loadings, self.loadings.abs() < min(cutoff, 0.2))
        return [*table("Schmid-Leiman loadings", shown), "", *lines]


def general_factor(result: EfaResult, however_weak: bool = False) -> GeneralFactor | None:
    """That of a bifactor rotation, or of three or more factors that share much."""
    try:
        loadings, doubts = general_of(result)
    except OptionError:
        return None
    is_own, turned = result.rotation == "bifactor", against_the_general_factor(loadings)
    with silently():
        reliability = result.reliability(turned)
    if not (is_own or however_weak) and (result.n_factors < 3 or reliability["ecv"] < _LEAST_ECV):
        return None
    notes = [f"Turned round for omega, since they load against the rest: {listing(turned, 60)}."]
    notes = doubts + notes * bool(turned)
    notes += [GIVEN_COVARIATES] if result.correlation.covariates else []
    return GeneralFactor(None if is_own else loadings, reliability, notes)
