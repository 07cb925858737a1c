"""A run's results as named tables, each with all its labels in columns.

Models' libraries are slow to import, so their tables import what they need only when asked for.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from semfuzzy.report.analysis import Analysis

if TYPE_CHECKING:
    from semfuzzy.factor.reliability import Reliability
    from semfuzzy.factor.result import EfaResult
    from semfuzzy.structural.result import SemResult


def labelled(label: str, table: pd.DataFrame | pd.Series) -> pd.DataFrame:
    labels = ["group", label][-table.index.nlevels :]
    return table.rename_axis(labels).reset_index(allow_duplicates=True)


def reliability_table(scales: dict[str, Reliability]) -> pd.DataFrame:
    from semfuzzy.factor.reliability import every_coefficient

    rows = []
    for name, scale in scales.items():
        is_reversed = scale.items["reversed"]
        items = ", ".join(f"{x} (reversed)" if is_reversed[x] else x for x in is_reversed.index)
        for coefficient, values in every_coefficient(scale).to_dict("index").items():
            rows.append({"scale": name, "coefficient": coefficient, **values, "items": items})
    return pd.DataFrame(rows)


def _of_model(fit: SemResult, analysis: Analysis) -> dict[str, pd.DataFrame]:
    tables = {
        "params": fit.params,
        "standardized": fit.standardized,
        "fit_measures": labelled("measure", fit.fit_measures.rename("value")),
        "r2": labelled("variable", fit.r2),
        "residuals": labelled("item", fit.residuals),
    }
    if fit.estimator != "ML" and pd.notna(fit.fit_measures["chisq"]):
        tables["standardized_residuals"] = labelled("item", fit.standardized_residuals)
    reliability, htmt, _ = analysis.validity
    if reliability is not None:
        tables["factor_reliability"] = labelled("factor", reliability)
    if htmt is not None:
        tables["htmt"] = labelled("factor", htmt)
    return tables


def _of_factors(efa: EfaResult) -> dict[str, pd.DataFrame]:
    from semfuzzy.report.text.factors import efa_fit, general_factor

    items = pd.concat([efa.communalities, efa.uniquenesses, efa.kmo_items], axis=1)
    tables = {
        "loadings": labelled("item", efa.loadings),
        "structure": labelled("item", efa.structure),
        "phi": labelled("factor", efa.phi),
        "communalities": labelled("item", items),
        "variance": labelled("factor", efa.variance),
    }
    if efa_fit(efa)[0] is not None:
        tables["fit_table"] = efa.fit_table().reset_index()
    if efa.parallel is not None:
        tables["eigenvalues"] = labelled("factor", efa.parallel.eigenvalues)
        tables["criteria"] = labelled("criterion", efa.parallel.criteria)
        tables["criteria_table"] = labelled("factor", efa.parallel.table)
    if general := general_factor(efa, however_weak=True):
        tables["general_factor"] = labelled("coefficient", general.reliability)
        tables["general_factor_notes"] = pd.DataFrame({"note": general.notes}, dtype=object)
        if general.loadings is not None:
            tables["schmid_leiman"] = labelled("item", general.loadings)
    if efa.loading_intervals is not None:
        tables |= {"loading_intervals": efa.loading_intervals, "phi_intervals": efa.phi_intervals}
    return tables


def result_tables(analysis: Analysis) -> dict[str, pd.DataFrame]:
    cor = analysis.cor
    tables = {"pairs": cor.pairs, "thresholds": labelled("item", cor.thresholds)}
    if analysis.sem is not None:
        tables |= _of_model(analysis.sem, analysis)
    if analysis.efa is not None:
        tables |= _of_factors(analysis.efa)
    if cor.covariates or cor.groups:
        tables["statistics"] = cor.statistics
    if (ladder := analysis.invariance) is not None:
        by_step = {step: fit.params for step, fit in ladder.fits.items()}
        tables |= {
            "invariance": ladder.table.reset_index(),
            "score_tests": ladder.score_tests,
            "means": ladder.means,
            "params": pd.concat(by_step, names=["step"]).reset_index(0),
        }
    if (readings := analysis.sensitivity) is not None:
        tables["sensitivity"] = readings.table.reset_index()
    if analysis.scales:
        tables["reliability"] = reliability_table(analysis.scales)
    return tables
