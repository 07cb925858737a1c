"""What a report says, section by section."""

from __future__ import annotations

import platform
from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib import metadata
from typing import Any

import numpy as np

from semfuzzy import __version__
from semfuzzy.data.dataset import FuzzyData, responses_of
from semfuzzy.data.operations.describing import described
from semfuzzy.factor.result import EfaResult
from semfuzzy.moments.result import LatentCorrelation, estimates_by_group, estimates_of
from semfuzzy.report.analysis import Analysis
from semfuzzy.report.documents.blocks import (
    Block,
    code_block,
    facts_block,
    figure_block,
    notes_block,
    table_block,
    text_block,
)
from semfuzzy.report.documents.methods import methods
from semfuzzy.report.notes import bias_notes, by_group, category_notes, variable_account
from semfuzzy.report.paper_tables import (
    COEFFICIENTS,
    fit_table,
    parameter_tables,
    reliability_by_factor,
    with_intervals,
)
from semfuzzy.report.plots.answers import categories_plot
from semfuzzy.report.plots.coverage import coverage_plot
from semfuzzy.report.result_tables import reliability_table
from semfuzzy.report.text import sensitivity
from semfuzzy.report.text.correlations import (
    correlation_facts,
    items_table,
    reading_account,
    slopes_table,
    thresholds_table,
)
from semfuzzy.report.text.factors import efa_facts, efa_fit, general_factor, loadings_table
from semfuzzy.report.text.invariance import ladder_table, means_table, verdicts
from semfuzzy.report.text.layout import lower_triangle
from semfuzzy.report.text.sem import fit_notes, in_groups, sem_notes
from semfuzzy.structural.derived.fit_indices import lavaans_measures
from semfuzzy.structural.result import solution_of

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "semopy", "factor_analyzer")
_MOST_ITEMS_DRAWN = 36
_SCALED_DIFFERENCE = (
    "Note. χ², CFI and RMSEA are the scaled versions. Δχ² is the scaled difference test (Satorra, "
    "2000), so it is not the difference between the two models' scaled χ²."
)


def sections_of(analysis: Analysis) -> dict[str, list[Block]]:
    sections = {
        "Methods": _methods_blocks(analysis),
        "Invariance": _invariance_blocks(analysis),
        "Data": _for_each_sample(analysis, _data_blocks),
        "Factor analysis": _efa_blocks(analysis),
        "Reliability": _reliability_blocks(analysis),
        "Model": _sem_blocks(analysis),
        "Sensitivity": _sensitivity_blocks(analysis),
        "Correlations": _for_each_sample(analysis, _correlation_blocks),
        "Versions and seed": _version_blocks(analysis),
    }
    return {name: listed for name, blocks in sections.items() if (listed := list(blocks))}


def _methods_blocks(analysis: Analysis) -> Iterator[Block]:
    paragraph, references = methods(analysis)
    yield text_block([paragraph])
    yield Block("references", "References", references)


def _for_each_sample(
    analysis: Analysis, blocks: Callable[[LatentCorrelation, FuzzyData | None], Iterator[Block]]
) -> Iterator[Block]:
    for cor, names in analysis.correlations:
        if len(analysis.correlations) > 1:
            yield text_block([f"For {', '.join(names) or 'the correlation matrix'}:"])
        yield from blocks(cor, analysis.data if cor is analysis.cor else None)


def _data_blocks(cor: LatentCorrelation, data: FuzzyData | None) -> Iterator[Block]:
    estimates = estimates_by_group(cor)[0]
    reading = reading_account(data, estimates.recipe) if data else []
    if sentences := [*reading, *variable_account(cor)]:
        yield text_block(sentences)
    for suffix, one in by_group(cor) if estimates.items else ():
        items = items_table(one).rename(columns=str.capitalize)
        if {*items["Kind"], *items["Coding"]} - {"crisp", "continuous"}:
            yield table_block(f"Items{suffix}", items)
        elif estimates.source_data is None:  # otherwise the next table says it all
            yield table_block(f"Items{suffix}", items[["Categories", "Answered"]])
    yield from _descriptive_blocks(cor)
    if data is None or estimates.items is None:
        return
    # The categories drawn are those that the estimate used, whatever the data's defaults.
    # A saved result no longer knows them, and then only items without a choice are drawn.
    responses = responses_of(data)
    used = []
    for x, variable in zip(estimates.items.degrees, estimates.recipe.items, strict=True):
        is_membership = variable.kind == "membership"
        has_no_choice = is_membership or (variable.kind == "crisp" and x.is_crisp)
        if x.name in data.items and (x.partition or has_no_choice):
            categories: Any = "interleaved" if x.is_interleaved and is_membership else None
            is_coded = x.partition or x.is_continuous
            used.append(x if is_coded else responses.coded(categories, [x.name])[0])
    if drawn := used[:_MOST_ITEMS_DRAWN]:
        title = "Categories and answers" + (f" (first {len(drawn)} items)" if drawn != used else "")
        yield figure_block(title, categories_plot([(responses.item(x.name), x) for x in drawn]))


def _descriptive_blocks(cor: LatentCorrelation) -> Iterator[Block]:
    """Of the respondents who were analysed."""
    all_estimates = estimates_by_group(cor)
    if (source_data := all_estimates[0].source_data) is None:
        return
    by, names = all_estimates[0].recipe.group, [x.name for x in all_estimates[0].recipe.items]
    rows = np.concatenate([x.source_data.rows for x in all_estimates if x.source_data])
    analysed = source_data.responses.take(np.sort(rows))
    group = by.name if by and len(all_estimates) > 1 else None
    items = analysed.variables([*names, *(x for x in analysed.items if x == group)])
    descriptives = described(replace(analysed, items=items), group)
    titles = {"answered": "n", "mean": "Mean", "sd": "SD"}
    if is_fuzzy := descriptives["width"].any():
        titles |= {"width": "Width"} | {f"mean_{x}": f"Mean {x}" for x in "abcd"}
    else:
        titles |= {"median": "Median", "min": "Lowest", "max": "Highest"}
    if "raters" in descriptives:
        titles |= {"raters": "Raters per case", "reliability": "Reliability", "icc": "Form"}
    table = descriptives[list(titles)].rename(columns=titles).reset_index(allow_duplicates=True)
    table = table.rename(columns={"item": "Item"})
    yield table_block("The answers as recorded", table, index=False)
    if is_fuzzy:
        yield text_block(
            [
                "Mean a to Mean d are the corners of the mean fuzzy answer, and SD is the square "
                "root of the Fréchet variance."
            ]
        )
    orders = descriptives["labels"].unique()
    yield text_block(f"{order} count as 1, 2 and so on." for order in orders if order)
    if is_fuzzy or group:
        title = "Answers that cover each point" if is_fuzzy else "Answers by group"
        title += f" (first {_MOST_ITEMS_DRAWN} items)" if len(names) > _MOST_ITEMS_DRAWN else ""
        yield figure_block(title, coverage_plot(analysed, names[:_MOST_ITEMS_DRAWN], group))


def _correlation_blocks(cor: LatentCorrelation, _: FuzzyData | None) -> Iterator[Block]:
    yield facts_block(correlation_facts(cor))
    yield notes_block(category_notes(cor) + bias_notes(cor))
    yield figure_block("The matrix", cor.plot())
    for suffix, one in by_group(cor):
        pairs = with_intervals(one.pairs, {"x": "Item", "y": "With"}, "rho")
        pairs = pairs.assign(n=one.pairs["n"], Status=one.pairs["status"])
        idle = ["Status"] if (pairs["Status"] == "ok").all() else []
        pairs = pairs.drop(columns=idle if cor.acov_method else [*idle, "SE", "95% CI"])
        yield table_block(f"Correlations{suffix}", pairs, index=False)
        if one.covariates:
            yield table_block(f"Slopes on the covariates{suffix}", slopes_table(one))
        if len((thresholds := thresholds_table(one)).columns):
            yield table_block(f"Thresholds{suffix}", thresholds)


def _efa_blocks(analysis: Analysis) -> Iterator[Block]:
    if (efa := analysis.efa) is None:
        return
    yield facts_block(efa_facts(efa))
    fit, notes = efa_fit(efa)
    yield notes_block([*efa.notes, *notes])
    if fit is not None:
        yield table_block("Fit by number of factors (WLSMV)", fit)
    if efa.parallel is not None:
        yield figure_block("Number of factors", efa.parallel.plot())
    loadings = loadings_table(efa, 0.3).rename(
        columns={"communality": "Communality", "uniqueness": "Uniqueness"}
    )
    yield table_block("Loadings (those under 0.3 are blank)", loadings)
    yield figure_block("All loadings", efa.plot())
    yield table_block("Explained variance", efa.variance.rename(columns=str.capitalize))
    if efa.n_factors > 1:
        yield table_block("Factor correlations", efa.phi)
    yield from _general_blocks(efa)
    for title, table, names, estimate in (
        ("Loadings", efa.loading_intervals, {"item": "Item", "factor": "Factor"}, "loading"),
        ("Factor correlations", efa.phi_intervals, {"x": "Factor", "y": "With"}, "phi"),
    ):
        if table is not None and len(table):
            table = with_intervals(table, names, estimate)
            yield table_block(f"{title}, with intervals", table, index=False)


def _general_blocks(efa: EfaResult) -> Iterator[Block]:
    if (general := general_factor(efa)) is None:
        return
    if general.loadings is not None:
        yield table_block("Schmid-Leiman loadings", general.loadings)
    coefficients = general.reliability.rename(COEFFICIENTS)
    yield table_block("General factor", coefficients.to_frame("Estimate"))
    yield notes_block(general.notes)


def _reliability_blocks(analysis: Analysis) -> Iterator[Block]:
    if analysis.scales:
        table = reliability_table(analysis.scales).replace({"coefficient": COEFFICIENTS})
        table.loc[table["scale"].duplicated(), ["scale", "items"]] = ""
        rows = with_intervals(table, {"scale": "Scale", "coefficient": "Coefficient"}, "est")
        yield table_block("Alpha and omega", rows.assign(Items=table["items"]), index=False)
        notes = (x for scale in analysis.scales.values() for x in bias_notes(scale.correlation))
        yield notes_block(dict.fromkeys(notes))


def _invariance_blocks(analysis: Analysis) -> Iterator[Block]:
    if (ladder := analysis.invariance) is None:
        return
    configural = ladder.fits["configural"]
    steps = ladder_table(ladder).rename(index=str.capitalize)
    yield table_block("Each step, against the one before", steps)
    if configural.estimator != "WLS":
        yield text_block([_SCALED_DIFFERENCE])
    yield notes_block([*verdicts(ladder), *ladder.notes])
    if len(ladder.means):
        yield table_block(*means_table(ladder), index=False)
    yield figure_block("The configural model", configural.plot())
    yield code_block(configural.model.description)


def _sem_blocks(analysis: Analysis) -> Iterator[Block]:
    if (fit := analysis.sem) is None:
        return
    yield code_block(str(fit.model.description))
    lavaans = lavaans_measures(solution_of(fit))
    yield table_block(f"Fit ({fit.estimator})", fit_table(fit.fit_measures, lavaans))
    yield notes_block(fit_notes(fit, lavaans) + sem_notes(fit))
    yield figure_block("Path diagram", fit.plot())
    for suffix, params, r2 in in_groups(fit, fit.params):
        for title, table in parameter_tables(params):
            yield table_block(title if "Defined" in title else title + suffix, table, index=False)
        if len(r2):
            yield table_block(f"Explained variance{suffix}", r2.to_frame("R²"))
    reliability, htmt, notes = analysis.validity
    if reliability is not None:
        yield table_block("Reliability", reliability_by_factor(reliability), index=False)
    yield notes_block(notes)
    if htmt is None:
        return
    for suffix, one in by_group(fit.correlation):
        ratios = htmt.loc[estimates_of(one).label] if suffix else htmt
        yield table_block(f"Heterotrait-monotrait ratios, HTMT2{suffix}", lower_triangle(ratios))


def _sensitivity_blocks(analysis: Analysis) -> Iterator[Block]:
    if (readings := analysis.sensitivity) is not None:
        yield notes_block([readings.conclusion, *readings.notes])
        yield table_block(sensitivity.title(readings), sensitivity.starred(readings))
        yield text_block(sensitivity.meanings(readings))
        yield figure_block("Estimates by reading", readings.plot())


def _version_blocks(analysis: Analysis) -> Iterator[Block]:
    seeds = {analysis.efa and analysis.efa.seed, analysis.sem and solution_of(analysis.sem).seed}
    seeds.update(cor.seed for cor, _ in analysis.correlations)
    facts = [["Seed", ", ".join(sorted(map(str, seeds - {None}))) or "none"]]
    facts += [["semfuzzy", __version__], ["Python", platform.python_version()]]
    yield facts_block(facts + [[name, metadata.version(name)] for name in _LIBRARIES])
