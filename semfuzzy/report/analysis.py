"""The results that go into one report, and the correlations that each rests on."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from semfuzzy.data.dataset import FuzzyData
from semfuzzy.errors import ModelError, PairError, silently
from semfuzzy.moments.result import LatentCorrelation, estimates_by_group
from semfuzzy.report.notes import turned_notes

if TYPE_CHECKING:
    from semfuzzy.factor.reliability import Reliability
    from semfuzzy.factor.result import EfaResult
    from semfuzzy.structural.comparing.invariance import Invariance
    from semfuzzy.structural.comparing.sensitivity import Sensitivity
    from semfuzzy.structural.result import SemResult
    from semfuzzy.structural.specification.parameters import ParameterTable


@dataclass(frozen=True)
class Analysis:
    """`scales` holds reliabilities by the scale's name."""

    cor: LatentCorrelation
    data: FuzzyData | None = None
    sem: SemResult | None = None
    efa: EfaResult | None = None
    scales: dict[str, Reliability] = field(default_factory=dict)
    invariance: Invariance | None = None
    sensitivity: Sensitivity | None = None

    @property
    def results(self) -> dict[str, Any]:
        """By what a sentence calls them."""
        by_name = {
            "the exploratory analysis": self.efa,
            "the model": self.sem,
            "the test of invariance": self.invariance,
            "the sensitivity analysis": self.sensitivity,
            **{f"the reliability of {name}": scale for name, scale in self.scales.items()},
        }
        return {name: result for name, result in by_name.items() if result is not None}

    @cached_property
    def correlations(self) -> list[tuple[LatentCorrelation, list[str]]]:
        """The different ones, each with the results that rest on it or on a part of it."""
        distinct: list[tuple[LatentCorrelation, list[str]]] = [(self.cor, [])]
        for name, result in self.results.items():
            # A scale shows no correlations, so it needs no second table for their errors.
            is_scale = any(result is scale for scale in self.scales.values())
            for cor, names in distinct:
                if _contains(cor, result.correlation, is_scale and cor.acov_method is None):
                    names.append(name)
                    break
            else:
                distinct.append((result.correlation, [name]))
        return distinct

    @cached_property
    def validity(self) -> tuple[pd.DataFrame | None, pd.DataFrame | None, list[str]]:
        """The model's reliability and HTMT, where it has them, and notes on them."""
        reliability, htmt, notes = None, None, []
        if self.sem is not None:
            from semfuzzy.structural.derived.reliability import (
                against_their_factor,
                doubts_about_units,
            )
            from semfuzzy.structural.result import solution_of

            table = solution_of(self.sem).problem.structure.table
            try:
                with silently(), suppress(ModelError):
                    turned = against_their_factor(solution_of(self.sem), ())
                    reliability = self.sem.reliability(turned)
                    notes = turned_notes(turned) + doubts_about_units(solution_of(self.sem))
                    htmt = None if _has_nested_factors(table) else self.sem.htmt()
            except PairError as error:
                notes.append(error.message)
            if reliability is not None:  # a level and a slope are no scales
                is_scale = ~reliability.index.get_level_values(-1).isin(table.growth_factors)
                reliability, notes = (reliability[is_scale], notes) if any(is_scale) else (None, [])
        return reliability, htmt, notes

    @property
    def warnings(self) -> list[str]:
        parts = [self.data, self.cor, self.efa, self.sem, self.invariance, *self.scales.values()]
        warnings = [text for part in parts if part for text in part.warnings]
        others = self.sensitivity.warnings if self.sensitivity else ()
        warnings += [x for x in others if getattr(x, "original", x) not in warnings]
        return list(dict.fromkeys(warnings))


def _has_nested_factors(table: ParameterTable) -> bool:
    """HTMT compares sets of items. In bifactor, growth and trait models, one holds another."""
    items = defaultdict(set)
    for p in table.parameters:
        if p.op == "=~" and p.fixed != 0 and p.lhs not in table.exploratory:
            items[p.lhs].add(p.rhs)
    return any(a <= b for a, b in permutations(items.values(), 2))


def _contains(whole: LatentCorrelation, part: LatentCorrelation, any_acov: bool) -> bool:
    if not set(part.items) <= set(whole.items) or part.covariates != whole.covariates:
        return False
    selected, others = estimates_by_group(whole.select(part.items)), estimates_by_group(part)
    return len(selected) == len(others) and all(
        (a.label, a.n_obs, a.method, a.recipe.cluster, a.recipe.weights)
        == (b.label, b.n_obs, b.method, b.recipe.cluster, b.recipe.weights)
        and (any_acov or b.acov_method in (None, a.acov_method))
        and np.allclose(a.pairs.rho, b.pairs.rho, rtol=0, atol=1e-7, equal_nan=True)
        for a, b in zip(selected, others, strict=True)
    )
