"""What the commands do: read, estimate, print and write."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any, get_args

import semfuzzy as sf
from semfuzzy.cli.options import Shared
from semfuzzy.correlation.polychoric import as_correlation
from semfuzzy.data.dataset import responses_of
from semfuzzy.data.options import Options
from semfuzzy.errors import FileError, OptionError
from semfuzzy.files import is_same_file, read_text, write_atomically
from semfuzzy.keywords import Method, Roles
from semfuzzy.messages import printable, template_of
from semfuzzy.moments.saved.saving import is_saved_result
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.meaning.naming import expanded
from semfuzzy.report.analysis import Analysis
from semfuzzy.report.exports import to_json, write_csv, write_tables
from semfuzzy.report.paper_tables import reliability_by_factor
from semfuzzy.report.result_tables import reliability_table
from semfuzzy.report.text.correlations import reading_account
from semfuzzy.report.text.layout import aligned, assemble, paragraphs, table
from semfuzzy.structural.inputs import reading_plan
from semfuzzy.structural.specification.name_checks import at_the_models_line, require_own_names
from semfuzzy.structural.specification.parameters import ParameterTable

_FILE_OPTIONS = (
    "layout",
    "codebook",
    "sheet",
    "header",
    "sep",
    "decimal",
    "encoding",
    "impossible",
    "whole_scale",
)


def _notice(text: str) -> None:
    print(printable(text), file=sys.stderr)


def split(values: list[str] | None) -> list[str] | None:
    """One comma-separated value, or the flag repeated for values that hold commas."""
    return (
        [part.strip() for part in values[0].split(",") if part.strip()]
        if values and len(values) == 1
        else values or None
    )


def _scales(values: list[str] | None) -> Any:
    are_several = values and all(" < " in value for value in values)
    return [x.split(" < ") for x in values or ()] if are_several else split(values)


def _conditions(values: list[str] | None) -> dict[str, list[str]] | None:
    return named_lists("--where", "COLUMN=VALUE or COLUMN=A,B", values)


def named_lists(flag: str, form: str, values: list[str] | None) -> dict[str, list[str]] | None:
    lists: dict[str, list[str]] = {}
    for value in values or ():
        column, _, kept = value.rpartition("=")
        if not (column and kept) or column.endswith(("!", "<", ">", "=")):
            raise OptionError(f"{flag} takes {form}, not {value!r}.")
        lists.setdefault(column.strip(), []).extend(split([kept]) or ())
    return lists or None


def _check_outputs(options: Shared, *inputs: Path, scores: Path | None = None) -> None:
    """Before the work, so that a slip in a name costs no time and no data."""
    sources = [path for path in (*inputs, options.codebook) if path]
    outputs = [path for path in (options.report, options.save, scores) if path]
    for path in outputs:
        if any(is_same_file(path, source) for source in sources):
            raise FileError(
                f"{path} is also an input, and would be overwritten.", "Use another name."
            )
        if sum(is_same_file(path, other) for other in outputs) > 1:
            raise FileError(f"{path} is named for two outputs.", "Give each its own name.")
        if path.is_dir():
            raise FileError(f"{path} is a folder.", "Give the name of a file to write.")
    if options.out and options.out.is_file():
        raise FileError(f"{options.out} is a file.", "Give --out a folder.")


def _open(
    options: Shared, file: Path, method: str | None, table: ParameterTable | None = None
) -> tuple[sf.FuzzyData | sf.LatentCorrelation, dict[str, Any]]:
    """The answers, or saved correlations; and the options with which to estimate from them."""
    items = split(options.items)
    reading = {name: getattr(options, name) for name in _FILE_OPTIONS}
    reading |= {"missing": split(options.missing), "labels": _scales(options.labels)}
    estimation: dict[str, Any] = {
        x: split(y) if isinstance(y, list) else y for x, y in options.estimation.items()
    }
    estimation["method"] = method
    if str(estimation["categories"]).strip().lstrip("+-").isdecimal():
        estimation["categories"] = int(estimation["categories"])
    if is_saved_result(file):
        for name, value in (
            reading | estimation | {"reverse": options.reverse, "where": options.where}
        ).items():
            if value:
                raise OptionError(
                    f"{file.name} holds finished correlations.",
                    f"Leave out --{name.replace('_', '-')}.",
                )
        cor = sf.LatentCorrelation.load(file)
        for text in cor.warnings:
            _notice(f"Warning, from when they were saved: {template_of(text)}")
        return cor.select(items) if items else cor, {"seed": options.seed} if options.seed else {}

    needed, predictors = reading_plan(table) if table else (None, None)
    reading["codebook"] = Codebook.load(options.codebook).overridden(
        Roles.of(estimation), predictors=predictors, where=_conditions(options.where)
    )
    with at_the_models_line(table):
        data = sf.read(file, items=items or needed, **reading)
    spare = [name for name in responses_of(data).reading.order if name not in data.items]
    if table is not None:
        require_own_names(table, spare)
    if reverse := split(options.reverse):
        # A fuzzy item that was not read, or what the codebook has already turned, needs nothing.
        responses = responses_of(data)
        named = expanded(reverse, [*data.items, *spare])
        read = [x for x in named if x in responses.names or x not in spare]
        data = data.reverse(
            [x for x in read if x not in responses.names or not responses.coding(x).reverse]
        )
    for sentence in reading_account(data):
        _notice(sentence)
    given: dict[str, Any] = {name: value for name, value in estimation.items() if value is not None}
    return data, given | {"seed": options.seed, "n_jobs": options.n_jobs, "progress": True}


def _answers(source: object) -> sf.FuzzyData | None:
    return source if isinstance(source, sf.FuzzyData) else None


def _readings(asked: bool, source: Any, given: dict[str, Any], model: str | None = None) -> Any:
    options = {name: value for name, value in given.items() if name != "method"}
    return sf.sensitivity(source, model, **options) if asked else None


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
        from semfuzzy.report.documents.writing import write_analysis

        write_analysis(analysis, options.report, title)
        _notice(f"Wrote the report to {options.report}")
    if analysis.sensitivity is not None:
        text = assemble([text], [analysis.sensitivity.summary()])
    print(to_json(analysis) if options.json else text)


def inspect(options: Shared, file: Path, new_codebook: Path | None) -> None:
    from semfuzzy.cli import codebook_writing, inspection

    if new_codebook is not None and new_codebook.exists():
        raise FileError(f"{new_codebook} exists, and may hold your edits.", "Use another name.")
    given = {name: getattr(options, name) for name in _FILE_OPTIONS if name != "codebook"}
    given |= {"chosen": split(options.items), "missing": split(options.missing)}
    given |= {"labels": _scales(options.labels), "where": _conditions(options.where)}
    book = Codebook.load(options.codebook).overridden(**given)
    inspected = inspection.inspect_file(file, book)
    print(inspection.as_json(inspected) if options.json else inspection.as_text(inspected))
    if new_codebook is not None:
        with write_atomically(new_codebook) as stream:
            stream.write(codebook_writing.as_codebook(inspected, book).encode(errors="replace"))
        _notice(f"Wrote the codebook to {new_codebook}. Edit it, and pass it with --codebook.")
    if inspected.problems:
        sys.exit(1)


def demo(options: Shared) -> None:
    from semfuzzy.cli.demo import run_demo

    _check_outputs(options)
    _deliver(options, *run_demo(options.seed), "semfuzzy demo: simulated answers")


def corr(options: Shared, file: Path, method: str | None, sensitivity: bool) -> None:
    _check_outputs(options, file)
    source, given = _open(options, file, method)
    data = _answers(source)
    cor = source if isinstance(source, sf.LatentCorrelation) else sf.polychoric(source, **given)
    analysis = Analysis(cor, data, sensitivity=_readings(sensitivity, source, given))
    _deliver(options, analysis, cor.summary(), f"Correlations in {file.name}", file)


def _in_text(analysis: Analysis, summary: str) -> str:
    """A model's summary, then its reliability."""
    reliability, _, notes = analysis.validity
    if reliability is None:
        return assemble([summary], paragraphs("Notes on reliability", notes))
    shown = reliability_by_factor(reliability)
    rows = aligned([list(shown), *shown.itertuples(index=False)], left=len(shown.columns) - 2)
    return assemble([summary], ["Reliability:", *rows], paragraphs("Notes on reliability", notes))


def _write_scores(result: Any, data: sf.FuzzyData | None, path: Path | None) -> None:
    if path is None:
        return
    if data is None:
        raise OptionError("Scores need the answers, and this file holds only their correlations.")
    scores = result.scores(se=True, keep=responses_of(data).reading.identifiers)
    write_csv(scores.rename_axis("row").reset_index(allow_duplicates=True), path)
    _notice(f"Wrote the scores to {path}")


def sem(
    options: Shared,
    model_file: Path,
    file: Path,
    method: str | None,
    scores: Path | None,
    sensitivity: bool,
    settings: dict[str, Any],
) -> None:
    from semfuzzy.structural.model import correlations_of  # only models are to wait for semopy

    _check_outputs(options, model_file, file, scores=scores)
    model = sf.Model(read_text(model_file), settings["std_lv"])
    source, given = _open(options, file, method, model.table)
    cor = correlations_of(model, source, Options.of(given))
    own = {name: value for name, value in settings.items() if name != "std_lv"}
    own |= {"seed": given["seed"]} if "seed" in given else {}
    fit = model.fit(cor, **own, n_jobs=options.n_jobs, progress=True)
    readings = _readings(sensitivity, source, given | settings, model.description)
    analysis = Analysis(
        cor.select(fit.correlation.items), _answers(source), sem=fit, sensitivity=readings
    )
    _deliver(options, analysis, _in_text(analysis, fit.summary()), f"Model of {file.name}", file)
    if not fit.converged:
        sys.exit(1)
    _write_scores(fit, _answers(source), scores)


def invariance(
    options: Shared, model_file: Path, file: Path, method: str | None, settings: dict[str, Any]
) -> None:
    _check_outputs(options, model_file, file)
    model = sf.Model(read_text(model_file))
    source, given = _open(options, file, method, model.table)
    ladder = sf.invariance(model.description, source, **settings, **given)
    analysis = Analysis(ladder.correlation, _answers(source), invariance=ladder)
    _deliver(options, analysis, ladder.summary(), f"Invariance in {file.name}", file)
    if not all(fit.converged for fit in ladder.fits.values()):
        sys.exit(1)


def efa(
    options: Shared,
    file: Path,
    corr_method: str | None,
    scores: Path | None,
    sensitivity: bool,
    settings: dict[str, Any],
) -> None:
    _check_outputs(options, file, scores=scores)
    if settings["method"].lower() in get_args(Method):
        raise OptionError("efa's --method is its extraction.", "Use --corr-method.")
    if options.estimation["group"]:
        raise OptionError(
            "An EFA is of one matrix.", "Leave out --group, or see semfuzzy invariance."
        )
    source, given = _open(options, file, corr_method)
    data, cor = _answers(source), as_correlation(source, None, Options.of(given))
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
        shown.loc[shown["coefficient"] != "alpha", "items"] = ""
        sections.append(
            table("Ordinal reliability, with 95% intervals", shown.drop(columns="items"))
        )
        sections.append(
            paragraphs("Scales", (f"{name}: {x}" for name, x in shown["items"].items() if x))
        )
    roles: dict[str, Any] = {"covariates": cor.covariates}
    readings = _readings(sensitivity, source, roles | given)
    analysis = Analysis(cor, data, efa=result, scales=scales, sensitivity=readings)
    _deliver(options, analysis, assemble(*sections), f"Factors in {file.name}", file)
    _write_scores(result, data, scores)
