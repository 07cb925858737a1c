"""Which item breaks a step of invariance: the score test of letting that item differ."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from semfuzzy.arrays import dense
from semfuzzy.structural.fitting.solution import Solution
from semfuzzy.structural.specification.equalities import kind_of
from semfuzzy.structural.specification.parameters import Parameter
from semfuzzy.structural.specification.tokens import quote

COLUMNS = ["item", "chisq", "df", "pvalue", "free"]


def score_tests(solution: Solution, kind: str) -> pd.DataFrame:
    """For each item, largest first. `free` is what to put in `group_partial`."""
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
    return pd.DataFrame(tests, columns=COLUMNS).sort_values(
        ["pvalue", "chisq"], ascending=[True, False], ignore_index=True
    )


def _as_text(parameters: list[Parameter]) -> str:
    first = parameters[0]
    if first.op == "|":
        return f"{quote(first.lhs)} | {' + '.join(p.written_rhs for p in parameters)}"
    if first.op == "~1":
        return f"{quote(first.lhs)} ~ 1"
    return "; ".join(f"{quote(p.lhs)} {p.op} {quote(p.rhs)}" for p in parameters)
