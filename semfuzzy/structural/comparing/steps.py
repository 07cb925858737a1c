"""The steps of a ladder of invariance: which can be tested, and which item breaks one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from semfuzzy.arrays import dense
from semfuzzy.errors import OptionError, listing, names_in, suggestion
from semfuzzy.structural.fitting.solution import Solution
from semfuzzy.structural.specification.equalities import kind_of
from semfuzzy.structural.specification.labels import labelled_by_group, single_labels
from semfuzzy.structural.specification.parameters import ModelOptions, Parameter, ParameterTable
from semfuzzy.structural.specification.syntax import Syntax
from semfuzzy.structural.specification.tokens import quote

Waves = Sequence[str] | Sequence[Sequence[str]]

STEPS = ("configural", "thresholds", "loadings", "intercepts", "residuals")
SCORE_COLUMNS = ["item", "chisq", "df", "pvalue", "free"]


def over_time(table: ParameterTable, waves: Waves | None) -> list[tuple[str, ...]]:
    """Each factor's and each indicator's names over time."""
    if waves is None or not names_in("waves", waves):
        return []
    is_flat = all(isinstance(x, str) for x in waves)
    nested = [names_in("waves", x) for x in ([waves] if is_flat else waves)]
    linked = []
    for factors in map(tuple, nested):
        for name in factors:
            if name not in table.latent:
                raise OptionError(
                    f"waves names '{name}', which is no factor.",
                    suggestion(str(name), table.latent),
                )
        indicators = [
            [p.rhs for p in table.parameters if (p.op, p.lhs, p.group) == ("=~", name, 0)]
            for name in factors
        ]
        if len(set(factors)) < max(len(factors), 2) or len(set(map(len, indicators))) > 1:
            raise OptionError(
                f"waves has {listing(factors)}.",
                "It takes two or more factors, each with the same items in the same order.",
            )
        linked += [factors, *zip(*indicators, strict=True)]
    linked = list(dict.fromkeys(linked))
    names = [name for names in linked for name in names]
    if twice := {name for name in names if names.count(name) > 1}:
        raise OptionError(
            f"'{min(twice)}' stands at two places in waves.", "Give each wave its own items."
        )
    return linked


def testable_steps(
    table: ParameterTable, base: ModelOptions
) -> tuple[dict[str, ModelOptions], list[str]]:
    """The steps that these indicators can test, each with its options; and notes on the others."""
    if not table.indicators:
        raise OptionError("Invariance is of factors' measurement, and the model has no =~.")
    options_by_step = {
        step: replace(
            base, equal=frozenset(STEPS[1 : number + 1]), theta=base.theta or step == "residuals"
        )
        for number, step in enumerate(STEPS)
    }
    is_grouped = len(base.groups or ()) > 1
    counts = {
        name: base.thresholds.get(name)
        for name in table.observed
        if name in table.indicators and (is_grouped or name in base.first_wave.values())
    }
    notes, binary = [], [name for name, count in counts.items() if count == 1]
    if all((count or 0) < 3 for count in counts.values()):
        del options_by_step["thresholds"]
        notes.append(
            "Equal thresholds were not tested separately, because that requires ordinal items with "
            "four or more categories. Any thresholds were held equal in the later steps."
        )
    if len(binary) == len(counts):
        del options_by_step["loadings"]
        notes.append(
            "Equal loadings were tested together with equal intercepts, because the two cannot be "
            "tested separately with binary items."
        )
    elif binary:
        notes.append(
            f"For binary items ({listing(binary)}), equal loadings were tested together with equal "
            "intercepts, because the two cannot be tested separately."
        )
    return options_by_step, notes


def step_syntax(syntax: Syntax, model_options: ModelOptions) -> Syntax:
    """A label names a parameter here; only the steps hold parameters equal over groups."""
    syntax = labelled_by_group(syntax, len(model_options.groups or ()))
    formulas = [
        f for f in syntax.formulas if f.op != "~*~" or "residuals" not in model_options.equal
    ]
    return replace(syntax, formulas=formulas)


def notes_on(table: ParameterTable, written: Syntax) -> Iterator[str]:
    """What a reader of the verdicts must know of this model. `table` is the last step's."""
    model_options = table.model_options
    if model_options.partial:
        everywhere = " and in every wave" if model_options.first_wave else ""
        yield (
            "To allow for partial invariance, selected parameters "
            f"({listing(model_options.partial, 30)}) were left free at every step{everywhere}."
        )
    if loose := dict.fromkeys(f.lhs for f in model_options.partial if f.op == "|"):
        yield (
            f"An item with freed thresholds ({listing(loose)}) entered the test of loadings only "
            "if at least two of its thresholds were still held equal, and the test of intercepts "
            "only if at least one was."
        )
    if apart := dict.fromkeys(str(table.parameters[row]) for row in table.equalities.set_apart):
        yield (
            f"Parameters that the model gave their own labels or values ({listing(apart, 30)}) "
            "were not held equal."
        )
    if len(table.groups) > 1 and (labels := single_labels(written)):
        yield (
            f"Parameter labels in the model ({listing(labels)}) referred to the first group only, "
            "and held nothing equal across groups."
        )
    tied = {table.parameters[row].rhs for row in table.equalities.tied}
    if higher := [name for name in table.latent if name in tied & table.indicators]:
        yield (
            f"The loadings of lower-order factors ({listing(higher)}) on higher-order factors were "
            "also held equal, but the intercepts and residual variances of the lower-order factors "
            "were not."
        )


def score_tests(solution: Solution, kind: str) -> pd.DataFrame:
    """Of letting each item differ, largest first. `free` is what to put in `group_partial`."""
    structure, discrepancy = solution.problem.structure, solution.problem.discrepancy
    table, model_options = structure.table, structure.table.model_options
    rows_of = defaultdict(list)
    for row in sorted({*table.equalities.tied, *table.equalities.tied.values()}):
        if kind_of(p := table.parameters[row], table.latent) == kind:
            rows_of[model_options.first_wave.get(p.ends[0], p.ends[0])].append(row)

    every = np.array([row for rows in rows_of.values() for row in rows], int)
    whole = dense(discrepancy.jacobian(structure, solution.state, structure.places[every]))
    whole /= np.maximum(np.linalg.norm(whole, axis=0), 1e-300)
    span, residuals = solution.span, solution.problem.residuals(solution.state)
    novel = whole - span.vectors(span.coordinates(whole))
    spread = discrepancy.gamma_times(novel)
    tests, end = [], 0
    for item, rows in rows_of.items():
        columns, end = slice(end, end + len(rows)), end + len(rows)
        _, lengths, axes = np.linalg.svd(novel[:, columns], full_matrices=False)
        axes = axes[lengths > 1e-5]
        if len(axes):
            score = axes @ (residuals @ novel[:, columns])
            variance = axes @ novel[:, columns].T @ spread[:, columns] @ axes.T
            chisq = discrepancy.multiplier * score @ np.linalg.lstsq(variance, score)[0]
            first = [table.parameters[row] for row in rows if row not in table.equalities.tied]
            tests.append((item, chisq, len(axes), chdtrc(len(axes), chisq), _as_text(first)))
    by_item = pd.DataFrame(tests, columns=SCORE_COLUMNS)
    return by_item.sort_values(["pvalue", "chisq"], ascending=[True, False], ignore_index=True)


def _as_text(parameters: list[Parameter]) -> str:
    first = parameters[0]
    if first.op == "|":
        return f"{quote(first.lhs)} | {' + '.join(p.written_rhs for p in parameters)}"
    return "; ".join(p.as_syntax for p in parameters)
