"""What the commands do: read, estimate, print and write."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import semfuzzy as sf
from semfuzzy.cli.options import Shared
from semfuzzy.correlation.saving import is_saved_result
from semfuzzy.data.dataset import responses_of
from semfuzzy.errors import FileError, OptionError, printable
from semfuzzy.files import read_text
from semfuzzy.reading.selection import UnknownItem
from semfuzzy.report.summaries import reading_account
from semfuzzy.report.tables import Analysis, reliability_table, to_json, write_tables
from semfuzzy.report.text import assemble, paragraphs, table
from semfuzzy.structural.names import require_items, require_own_names

_FILE_OPTIONS = ("layout", "codebook", "sheet", "header", "sep", "decimal", "encoding")


def _notice(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _split(values: list[str] | None) -> list[str] | None:
    """One comma-separated value, or the flag repeated for values that hold commas."""
    return (
        [part.strip() for part in values[0].split(",")]
        if values and len(values) == 1
        else values or None
    )


def _check_outputs(options: Shared, *inputs: Path) -> None:
    """Before the work, so that a slip in a name costs no time and no data."""
    sources = {os.path.realpath(path) for path in (*inputs, options.codebook) if path}
    for path in (options.report, options.save):
        if path and os.path.realpath(path) in sources:
            raise FileError(f"{path} is also an input, and would be overwritten. Use another name.")
        if path and path.is_dir():
            raise FileError(f"{path} is a folder. Give the name of a file to write.")
    if options.out and options.out.is_file():
        raise FileError(f"{options.out} is a file. Give --out a folder.")


def _correlations(
    options: Shared,
    file: Path,
    method: str | None,
    needed: Sequence[str] | None = None,
) -> tuple[sf.FuzzyData | None, sf.LatentCorrelation]:
    items = _split(options.items) or needed
    reading = {name: getattr(options, name) for name in _FILE_OPTIONS}
    reading |= {"missing": _split(options.missing), "labels": _split(options.labels)}
    estimation = {"categories": options.categories, "method": method, "acov": options.acov}
    if is_saved_result(file):
        for name, value in (reading | estimation | {"reverse": options.reverse}).items():
            if value:
                raise OptionError(f"{file.name} holds finished correlations. Leave out --{name}.")
        cor = sf.LatentCorrelation.load(file)
        for text in cor.warnings:
            _notice(f"Warning, from when they were saved: {text}")
        return None, cor.select(items) if options.items and items else cor

    data = sf.read(file, items=items, **reading)
    if reverse := _split(options.reverse):
        # An item that is set aside, or that the codebook has already turned, needs nothing.
        turned = data.describe()["reversed"]
        spare = responses_of(data).reading.items_not_chosen
        if left := [x for x in reverse if not (x in spare or turned.get(x, False))]:
            data = data.reverse(left)
    for sentence in reading_account(data):
        _notice(sentence)
    given: dict[str, Any] = {name: value for name, value in estimation.items() if value is not None}
    return data, sf.polychoric(
        data, **given, seed=options.seed, n_jobs=options.n_jobs, progress=True
    )


def _deliver(options: Shared, analysis: Analysis, text: str, title: str, *inputs: Path) -> None:
    if options.save:
        analysis.cor.save(options.save)
        _notice(f"Saved the correlations in {options.save}")
    if options.out:
        written = write_tables(analysis, options.out, spare=inputs)
        _notice(f"Wrote {len(written)} tables to {options.out}")
    if options.report:
        import matplotlib

        matplotlib.use("Agg")
        from semfuzzy.report.html import write_html

        write_html(analysis, options.report, title)
        _notice(f"Wrote the report to {options.report}")
    print(to_json(analysis) if options.json else text)


def demo(options: Shared) -> None:
    from semfuzzy.cli.demo import run_demo

    _check_outputs(options)
    _deliver(options, *run_demo(options.seed), "semfuzzy demo: simulated answers")


def corr(options: Shared, file: Path, method: str | None) -> None:
    _check_outputs(options, file)
    data, cor = _correlations(options, file, method)
    _deliver(options, Analysis(cor, data), cor.summary(), f"Correlations in {file.name}", file)


def sem(
    options: Shared, model_file: Path, file: Path, estimator: str, std_lv: bool, method: str | None
) -> None:
    _check_outputs(options, model_file, file)
    model = sf.Model(read_text(model_file), std_lv)
    try:
        data, cor = _correlations(options, file, method, model.table.observed)
    except UnknownItem as error:
        require_items(model.table, error.known)
        raise
    if data is not None:
        require_own_names(model.table, responses_of(data).reading.items_not_chosen)
    fit = model.fit(cor, estimator)
    analysis = Analysis(cor.select(model.table.observed), data, sem=fit)
    _deliver(options, analysis, fit.summary(), f"Model of {file.name}", file)
    if not fit.converged:
        sys.exit(1)


def efa(options: Shared, file: Path, corr_method: str | None, settings: dict[str, Any]) -> None:
    _check_outputs(options, file)
    data, cor = _correlations(options, file, corr_method)
    result = sf.efa(cor, **settings, seed=options.seed, n_jobs=options.n_jobs, progress=True)
    loadings = result.loadings
    scales = {
        factor: sf.reliability(cor, items, [x for x in items if loadings.at[x, factor] < 0])
        for factor, items in result.scales().items()
        if len(items) > 1
    }
    sections: list[list[str]] = [[result.summary()]]
    if scales:
        shown = reliability_table(scales).set_index("scale")
        shown.loc[shown["coefficient"] == "omega", "items"] = ""
        sections.append(
            table("Ordinal reliability, with 95% intervals", shown.drop(columns="items"))
        )
        sections.append(
            paragraphs("Scales", (f"{name}: {x}" for name, x in shown["items"].items() if x))
        )
    analysis = Analysis(cor, data, efa=result, scales=scales)
    _deliver(options, analysis, assemble(*sections), f"Factors in {file.name}", file)
