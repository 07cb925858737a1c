"""A run's tables as CSV files and as JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from semfuzzy import __version__
from semfuzzy.errors import FileError, ReadingWarning, listing, warn
from semfuzzy.files import PathLike, is_same_file, write_atomically
from semfuzzy.keywords import SINGLE_ROLES
from semfuzzy.messages import printable
from semfuzzy.moments.result import LatentCorrelation, effective_n, estimates_by_group
from semfuzzy.report.analysis import Analysis
from semfuzzy.report.result_tables import labelled, result_tables

_MOST_PAIRS_IN_GAMMA = 2000


def _inert(cell: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    columns = [x if x.dtype.kind in "biuf" else x.map(_inert) for _, x in table.items()]
    header = [_inert(name) for name in table.columns]
    with write_atomically(path) as stream:
        pd.concat(columns, axis=1).to_csv(stream, header=header, index=False, lineterminator="\n")


def write_tables(analysis: Analysis, folder: PathLike, spare: Sequence[Path] = ()) -> list[Path]:
    """Every table as a CSV file, with the matrix and Gamma as lavaan takes them.

    Nothing is written if a table would replace one of the files to `spare`.
    """
    cor = analysis.cor
    tables = {"corr": labelled("item", cor.corr), **result_tables(analysis)}
    if cor.acov_method is not None:
        tables["se"] = labelled("item", cor.se)
        if len(tables["pairs"]) <= _MOST_PAIRS_IN_GAMMA:
            tables["gamma"] = labelled("pair", _gamma(cor))
        else:
            warn(
                ReadingWarning,
                f"gamma.csv was not written: it would have over {_MOST_PAIRS_IN_GAMMA} columns.",
                "The saved correlations hold it; in Python it is cor.acov * cor.n_obs.",
            )
    tables["about"] = pd.DataFrame(list(_about(analysis).items()), columns=["key", "value"])
    tables["warnings"] = pd.DataFrame({"warning": analysis.warnings}, dtype=object)
    paths = [Path(folder) / f"{name}.csv" for name in tables]
    for path in paths:
        if path.exists() and any(is_same_file(path, source) for source in spare):
            raise FileError(f"{path} is an input, and would be overwritten.", "Use another folder.")
    others = sorted(x.name for x in {*Path(folder).glob("*.csv")} - {*paths, *spare})
    if others and (Path(folder) / "about.csv").exists():
        problem = f"These files in {folder} are not from this run: {listing(others, 20)}."
        warn(ReadingWarning, problem, "Delete any that were left by an earlier run.")
    for table, path in zip(tables.values(), paths, strict=True):
        write_csv(table, path)
    return paths


def _gamma(cor: LatentCorrelation) -> pd.DataFrame:
    if cor.groups:
        return pd.concat({label: _gamma(one) for label, one in cor.groups.items()})
    return cor.n_obs * pd.DataFrame(cor.acov)


def _about(analysis: Analysis) -> dict[str, Any]:
    cor, fit, efa = analysis.cor, analysis.sem, analysis.efa
    about: dict[str, Any] = {"version": __version__, "n_obs": cor.n_obs, "method": cor.method}
    about |= {"acov": cor.acov_method, "seed": cor.seed}
    recipe = estimates_by_group(cor)[0].recipe
    about |= {key: x.name for key in SINGLE_ROLES if (x := getattr(recipe, key))}
    about |= {"n_effective": effective_n(cor)} if recipe.weights else {}
    about |= {"rows_dropped": recipe.rows_dropped} if recipe.rows_dropped else {}
    about |= {"incomplete": recipe.incomplete}
    about |= {"auxiliary": ", ".join(recipe.auxiliary)} if recipe.auxiliary else {}
    if proportions := [
        x.missing_information for x in estimates_by_group(cor) if x.missing_information
    ]:
        about["missing_information"] = max(proportions)
    if fit is not None:
        from semfuzzy.report.text.sem import about_model

        about |= {"estimator": fit.estimator, "converged": fit.converged, **about_model(fit)}
        about |= {"omega_note": " ".join(notes)} if (notes := analysis.validity[2]) else {}
    if analysis.sensitivity is not None:
        about["sensitivity_conclusion"] = analysis.sensitivity.conclusion
    if efa is not None:
        about |= {"n_factors": efa.n_factors, "extraction": efa.method, "rotation": efa.rotation}
        about |= {"efa_seed": efa.seed, "kmo": efa.kmo, "rmsr": efa.rmsr}
    return about


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity; they become null."""
    if isinstance(value, dict):
        return {key: _finite(part) for key, part in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [_finite(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(analysis: Analysis) -> str:
    """One object. Matrices are lists of rows, in the order of `items`; tables are records.

    With groups, each matrix and `r2` is a list, in the order of `groups`.
    """
    cor, fit, efa = analysis.cor, analysis.sem, analysis.efa
    matrices = {"corr": cor.corr, "se": cor.se, "thresholds": cor.thresholds}
    content = {"items": cor.items, "covariates": cor.covariates, **_about(analysis)}
    content |= {"groups": list(cor.groups)} if cor.groups else {}

    def by_group(table: Any, form: Callable[[Any], Any]) -> Any:
        labels = table.index.get_level_values(0)
        return [form(table[labels == x].droplevel(0)) for x in cor.groups] or form(table)

    if fit is not None:
        matrices["residuals"] = fit.residuals
        content["fit_measures"] = fit.fit_measures.to_dict()
        content["r2"] = by_group(fit.r2, pd.Series.to_dict)
    if efa is not None:
        matrices |= {"loadings": efa.loadings, "structure": efa.structure, "phi": efa.phi}
        content["factors"] = list(efa.phi.columns)
    for name, matrix in matrices.items():
        content[name] = by_group(matrix, lambda x: x.to_numpy().tolist())
    for name, table in result_tables(analysis).items():
        if name not in content:
            content[name] = table.to_dict("records")
    return json.dumps(_finite(content | {"warnings": analysis.warnings}), allow_nan=False)
