"""Data and results as a notebook shows them: the report's tables, cut short, with the warnings."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from semfuzzy.data.dataset import FuzzyData
from semfuzzy.moments.result import LatentCorrelation
from semfuzzy.report.documents.blocks import Block, facts_block, render, table_block, text_block
from semfuzzy.report.notes import bias_notes, by_group, category_notes, variable_account
from semfuzzy.report.paper_tables import fit_table, parameter_tables
from semfuzzy.report.text import sensitivity
from semfuzzy.report.text.correlations import correlation_facts, item_problems, reading_account
from semfuzzy.report.text.invariance import ladder_table, means_table, verdicts
from semfuzzy.report.text.layout import blank_where, lower_triangle

if TYPE_CHECKING:
    from semfuzzy.correlation.fuzzy_table import FuzzyTable
    from semfuzzy.factor.number.parallel_analysis import ParallelAnalysis
    from semfuzzy.factor.reliability import Reliability
    from semfuzzy.factor.result import EfaResult
    from semfuzzy.structural.comparing.invariance import Invariance
    from semfuzzy.structural.comparing.sensitivity import Sensitivity
    from semfuzzy.structural.result import SemResult

_MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS = 30, 12, 600
_MOST_TABLES_OPEN = 5


def _table(title: str, frame: pd.DataFrame, whole: str, index: bool = True) -> Block:
    """`whole` is the attribute that has all of it."""
    sizes = zip(frame.shape, (_MOST_ROWS, _MOST_COLUMNS), ("rows", "columns"), strict=True)
    cut = [f"{most} of {size} {what}" for size, most, what in sizes if size > most]
    if cut:
        title += f" (the first {' and '.join(cut)}; all are in {whole})"
    return table_block(title, frame.iloc[:_MOST_ROWS, :_MOST_COLUMNS], index)


def _matrix(title: str, matrix: pd.DataFrame, whole: str) -> Block:
    if len(matrix) > _MOST_COLUMNS:
        title += f" (the first {_MOST_COLUMNS} of {len(matrix)}; all are in {whole})"
    return table_block(title, lower_triangle(matrix.iloc[:_MOST_COLUMNS, :_MOST_COLUMNS]))


def _clipped(sentence: str) -> str:
    is_long = len(sentence) > _MOST_CHARACTERS
    return sentence[:_MOST_CHARACTERS] + " ... (the rest is in summary())" if is_long else sentence


def _page(title: str, warnings: Sequence[str], blocks: Iterable[Block]) -> str:
    blocks = [
        replace(x, content=[*map(_clipped, x.content)]) if x.kind == "text" else x for x in blocks
    ]
    tables = [block for block in blocks if block.kind == "table"]
    for block in tables[_MOST_TABLES_OPEN:]:
        block.content["is_folded"] = True
    return render("notebook.html.jinja", title=title, warnings=warnings, blocks=blocks)


def _correlation_notes(cor: LatentCorrelation) -> Block:
    return text_block([*variable_account(cor, most=8), *bias_notes(cor)])


def data_html(data: FuzzyData) -> str:
    described = data.describe()
    columns = ["kind", "answered", "missing", "mean", "sd"]
    columns += ["width"] if described["width"].any() else []
    items = described[columns].rename(columns=str.capitalize).rename(columns={"Sd": "SD"})
    problems: list[str] = [*item_problems(data)]
    if len(problems) > 3:
        problems[3:] = [f"{len(problems) - 3} more items cannot be read; summary() says why."]
    blocks = [text_block(reading_account(data)), _table("Items", items, "describe()")]
    return _page("Fuzzy data", [*data.warnings, *problems], blocks)


def fuzzy_table_html(table: FuzzyTable) -> str:
    counts = pd.DataFrame(table.membership.argmax(axis=2), *table.categories)
    title = f"Each cell's most possible count: {table.items[0]} by {table.items[1]}"
    blocks = [_table(title, counts, "membership"), text_block(filter(None, [table.caption]))]
    return _page(f"Fuzzy table of {table.n_obs} respondents", [], blocks)


def correlation_html(cor: LatentCorrelation) -> str:
    blocks = [
        facts_block(correlation_facts(cor)),
        *(_matrix(f"Matrix{suffix}", one.corr, "corr") for suffix, one in by_group(cor)),
        _correlation_notes(cor),
        text_block(category_notes(cor)),
    ]
    return _page("Latent correlations", cor.warnings, blocks)


def sem_html(fit: SemResult) -> str:
    from semfuzzy.report.text.sem import fit_notes, in_groups, sem_notes

    facts: list[Sequence[object]] = [
        ["Estimator", fit.estimator],
        *correlation_facts(fit.correlation),
    ]
    blocks = [facts_block(facts), table_block("Fit", fit_table(fit.fit_measures, None))]
    for suffix, params, _ in in_groups(fit, fit.params):
        for title, table in parameter_tables(params):
            blocks.append(_table(title + suffix, table, "params", index=False))
            blocks[-1].content["is_folded"] = title in ("Variances", "Thresholds", "Scales")
    notes = [*variable_account(fit.correlation, most=8), *fit_notes(fit, None), *sem_notes(fit)]
    title = "Structural equation model" if fit.converged else "A model that did not converge"
    return _page(title, fit.warnings, [*blocks, text_block(notes)])


def efa_html(result: EfaResult) -> str:
    from semfuzzy.report.text.factors import efa_facts

    loadings = blank_where(result.loadings, result.loadings.abs() < 0.3)
    loadings.insert(len(loadings.columns), "Communality", result.communalities)
    blocks = [
        facts_block(efa_facts(result)),
        _table("Loadings, blank under 0.3", loadings, "loadings"),
        _table("Explained variance", result.variance.rename(columns=str.capitalize), "variance"),
    ]
    if result.phi.to_numpy().nonzero()[0].size > result.n_factors:
        blocks.append(_matrix("Factor correlations", result.phi, "phi"))
    blocks += [text_block(result.notes), _correlation_notes(result.correlation)]
    return _page("Exploratory factor analysis", result.warnings, blocks)


def parallel_html(result: ParallelAnalysis) -> str:
    from semfuzzy.report.text.factors import parallel_facts, parallel_table

    title, table = parallel_table(result)
    blocks = [facts_block(parallel_facts(result)), _table(title, table, "table")]
    return _page("Parallel analysis", result.warnings, blocks)


def reliability_html(result: Reliability) -> str:
    from semfuzzy.factor.reliability import every_coefficient
    from semfuzzy.report.text.factors import reliability_notes

    blocks = [
        facts_block(correlation_facts(result.correlation)),
        table_block("Coefficients, with 95% intervals", every_coefficient(result)),
        _table("Items", result.items, "items"),
        text_block(reliability_notes(result)),
        _correlation_notes(result.correlation),
    ]
    return _page("Ordinal reliability", result.warnings, blocks)


def invariance_html(result: Invariance) -> str:
    steps = ladder_table(result).rename(index=str.capitalize)
    blocks = [
        facts_block(correlation_facts(result.correlation)),
        table_block("Each step, against the one before", steps),
        text_block(verdicts(result)),
    ]
    if len(result.means):
        blocks.append(_table(*means_table(result), "means", index=False))
    blocks += [text_block(result.notes), _correlation_notes(result.correlation)]
    return _page("Measurement invariance", result.warnings, blocks)


def sensitivity_html(result: Sensitivity) -> str:
    blocks = [
        text_block([result.conclusion, *result.notes]),
        table_block(sensitivity.title(result), sensitivity.starred(result)),
        text_block(sensitivity.meanings(result)),
    ]
    return _page("Sensitivity to the reading", result.warnings, blocks)
