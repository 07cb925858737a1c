"""What the commands do: read, estimate, print and write."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import semfuzzy as sf
from semfuzzy.cli.options import Shared
from semfuzzy.correlation.polychoric import as_correlation
from semfuzzy.data.dataset import responses_of
from semfuzzy.data.operations.subsets import Verbatim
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

if TYPE_CHECKING:
    from semfuzzy.structural.specification.parameters import ParameterTable

_FILE_OPTIONS = ("layout", "sheet", "header", "sep", "decimal", "encoding")
_ANSWER_OPTIONS = ("impossible", "whole_scale", "rater")


def _notice(text: str) -> None:
    print(printable(text), file=sys.stderr)


def split(values: list[str] | None) -> list[str] | None:
    """One comma-separated value, or the flag repeated for values that hold commas."""
    if values and len(values) == 1:
        return [part.strip() for part in values[0].split(",") if part.strip()]
    return values or None


def _reading_options(options: Shared) -> dict[str, Any]:
    reading = {name: getattr(options, name) for name in (*_FILE_OPTIONS, *_ANSWER_OPTIONS)}
    reading |= {"missing": split(options.missing), "labels": split(options.labels)}
    if options.labels and all(" < " in scale for scale in options.labels):
        reading["labels"] = [_places(scale) for scale in options.labels]
    return reading


def _places(scale: str) -> dict[str, int]:
    """From "never < often == ofen < always", where == joins two spellings."""
    steps = enumerate(scale.split(" < "))
    return {label: place for place, step in steps for label in step.split(" == ")}


def _conditions(values: list[str] | None) -> dict[str, list[str]] | None:
    """age>=18 is a bound. age=>18 could be a slip for it, so it only finds the label ">18"."""
    bounds = {x: re.fullmatch(r"([^=<>]+)([<>]=? *-?[\d.]+) *", x) for x in values or ()}
    others = [x for x, bound in bounds.items() if not bound]
    lists = _named_lists("--where", "COLUMN=VALUE, COLUMN=A,B or COLUMN>=NUMBER", others) or {}
    conditions: dict[str, list[str]] = {x: [*map(Verbatim, y)] for x, y in lists.items()}
    for bound in filter(None, bounds.values()):
        conditions.setdefault(bound[1].strip(), []).append(bound[2])
    return conditions or None


def _named_lists(flag: str, form: str, values: list[str] | None) -> dict[str, list[str]] | None:
    lists: dict[str, list[str]] = {}
    for value in values or ():
        column, _, members = value.rpartition("=")
        if not (column and members) or column.endswith(("!", "<", ">", "=")):
            raise OptionError(f"{flag} takes {form}, not {value!r}.")
        lists.setdefault(column.strip(), []).extend(split([members]) or ())
    return lists or None


def _require_safe_outputs(options: Shared, *inputs: Path, scores: Path | None = None) -> None:
    """Before the work, so that a slip in a name costs no time and no data."""
    sources = [path for path in (*inputs, options.codebook) if path]
    outputs = [path for path in (options.report, options.save, scores) if path]
    for path in outputs:
        if any(is_same_file(path, source) for source in sources):
            raise FileError(
                f"{path} is also an input, and would be overwritten.", "Use another name."
            )
        if sum(is_same_file(path, other) for other in outputs) > 1:
            raise FileError(f"{path} is named for two outputs.", "Give each its fitting name.")
        if path.is_dir():
            raise FileError(f"{path} is a folder.", "Give the name of a file to write.")
    if options.out and options.out.is_file():
        raise FileError(f"{options.out} is a file.", "Give --out a folder.")


def _open(
    options: Shared, file: Path, method: str | None, table: ParameterTable | None = None
) -> tuple[sf.FuzzyData | sf.LatentCorrelation, dict[str, Any]]:
    """The answers, or saved correlations; and the options with which to estimate from them."""
    items = split(options.items)
    reading: dict[str, Any] = {"layout": options.layout, "codebook": options.codebook}
    reading |= _reading_options(options)
    estimation: dict[str, Any] = {
        x: split(y) if isinstance(y, list) else y for x, y in options.estimation.items()
    }
    estimation["method"] = method
    if str(estimation["categories"]).strip().lstrip("+-").isdecimal():
        estimation["categories"] = int(estimation["categories"])
    if is_saved_result(file):
        refused = reading | estimation | {"reverse": options.reverse, "where": options.where}
        if flags := [name.replace("_", "-") for name, value in refused.items() if value]:
            raise OptionError(
                f"{file.name} holds finished correlations.", f"Leave out --{flags[0]}."
            )
        cor = sf.LatentCorrelation.load(file)
        for text in cor.warnings:
            _notice(f"Warning, from when they were saved: {template_of(text)}")
        return cor.select(items) if items else cor, {"seed": options.seed} if options.seed else {}

    book = Codebook.load(options.codebook)
    reading["codebook"] = book.overridden(Roles.of(estimation), where=_conditions(options.where))
    data = (
        _read_for(table, file, items, reading) if table else sf.read(file, items=items, **reading)
    )
    spare = _unread_columns(data)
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
    estimation = {name: value for name, value in estimation.items() if value is not None}
    return data, estimation | {"seed": options.seed, "n_jobs": options.n_jobs, "progress": True}


def _read_for(
    table: ParameterTable, file: Path, items: list[str] | None, reading: dict[str, Any]
) -> sf.FuzzyData:
    """Only commands with a model need these modules, which are slow to load."""
    from semfuzzy.structural.inputs import reading_plan
    from semfuzzy.structural.specification.name_checks import at_the_models_line, require_own_names

    needed, predictors = reading_plan(table)
    reading = reading | {"codebook": reading["codebook"].overridden(predictors=predictors)}
    with at_the_models_line(table):
        data = sf.read(file, items=items or needed, **reading)
    require_own_names(table, _unread_columns(data))
    return data


def _unread_columns(data: sf.FuzzyData) -> list[str]:
    return [name for name in responses_of(data).reading.order if name not in data.items]


def _answers(source: object) -> sf.FuzzyData | None:
    return source if isinstance(source, sf.FuzzyData) else None


def _readings(
    asked: bool, source: Any, estimation: dict[str, Any], model: str | None = None
) -> Any:
    options = {name: value for name, value in estimation.items() if name != "method"}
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


def inspect(options: Shared, file: Path, write_codebook: Path | None) -> None:
    from semfuzzy.cli import codebook_writing, inspection

    if write_codebook is not None and write_codebook.exists():
        raise FileError(f"{write_codebook} exists, and may hold your edits.", "Use another name.")
    book = Codebook.load(options.codebook).overridden(
        **_reading_options(options), chosen=split(options.items), where=_conditions(options.where)
    )
    inspected = inspection.inspect_file(file, book)
    print(inspection.as_json(inspected) if options.json else inspection.as_text(inspected))
    if write_codebook is not None:
        with write_atomically(write_codebook) as stream:
            stream.write(codebook_writing.as_codebook(inspected, book).encode(errors="replace"))
        _notice(f"Wrote the codebook to {write_codebook}. Edit it, and pass it with --codebook.")
    if inspected.problems:
        sys.exit(1)


def demo(options: Shared) -> None:
    from semfuzzy.cli.demo import run_demo

    _require_safe_outputs(options)
    _deliver(options, *run_demo(options.seed), "semfuzzy demo: simulated answers")


def corr(options: Shared, file: Path, method: str | None, sensitivity: bool) -> None:
    _require_safe_outputs(options, file)
    source, estimation = _open(options, file, method)
    cor = (
        source if isinstance(source, sf.LatentCorrelation) else sf.polychoric(source, **estimation)
    )
    analysis = Analysis(
        cor, _answers(source), sensitivity=_readings(sensitivity, source, estimation)
    )
    _deliver(options, analysis, cor.summary(), f"Correlations in {file.name}", file)


def _in_text(analysis: Analysis, summary: str) -> str:
    """A model's summary, then its reliability."""
    reliability, _, notes = analysis.validity
    lines = []
    if reliability is not None:
        frame = reliability_by_factor(reliability)
        rows = [list(frame), *frame.itertuples(index=False)]
        lines = ["Reliability:", *aligned(rows, left=len(frame.columns) - 2)]
    return assemble([summary], lines, paragraphs("Notes on reliability", notes))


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
    **settings: Any,
) -> None:
    from semfuzzy.structural.model import correlations_of  # only models are to wait for semopy

    settings["target"] = _named_lists("--target", "FACTOR=A,B", settings["target"])
    settings |= {name: split(settings[name]) for name in ("group_equal", "group_partial")}
    _require_safe_outputs(options, model_file, file, scores=scores)
    model = sf.Model(read_text(model_file), settings["std_lv"])
    source, estimation = _open(options, file, method, model.table)
    cor = correlations_of(model, source, Options.of(estimation))
    fitting = {name: value for name, value in settings.items() if name != "std_lv"}
    fitting |= {"seed": estimation["seed"]} if "seed" in estimation else {}
    fit = model.fit(cor, **fitting, n_jobs=options.n_jobs, progress=True)
    readings = _readings(sensitivity, source, estimation | settings, model.description)
    analysis = Analysis(
        cor.select(fit.correlation.items), _answers(source), sem=fit, sensitivity=readings
    )
    _deliver(options, analysis, _in_text(analysis, fit.summary()), f"Model of {file.name}", file)
    if not fit.converged:
        sys.exit(1)
    _write_scores(fit, _answers(source), scores)


def invariance(
    options: Shared, model_file: Path, file: Path, method: str | None, **settings: Any
) -> None:
    settings["waves"] = [split([names]) for names in settings["waves"] or ()]
    settings["group_partial"] = split(settings["group_partial"])
    _require_safe_outputs(options, model_file, file)
    model = sf.Model(read_text(model_file))
    source, estimation = _open(options, file, method, model.table)
    ladder = sf.invariance(model.description, source, **settings, **estimation)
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
    **settings: Any,
) -> None:
    settings["target"] = _named_lists("--target", "FACTOR=A,B", settings["target"])
    _require_safe_outputs(options, file, scores=scores)
    if settings["method"].lower() in get_args(Method):
        raise OptionError("efa's --method is its extraction.", "Use --corr-method.")
    if options.estimation["group"]:
        raise OptionError(
            "An EFA is of one matrix.", "Leave out --group, or see semfuzzy invariance."
        )
    source, estimation = _open(options, file, corr_method)
    data, cor = _answers(source), as_correlation(source, None, Options.of(estimation))
    result = sf.efa(cor, **settings, seed=options.seed, n_jobs=options.n_jobs, progress=True)
    loadings = result.loadings
    scales = {
        factor: sf.reliability(cor, items, [x for x in items if loadings.at[x, factor] < 0])
        for factor, items in result.scales().items()
        if len(items) > 1
    }
    text = result.summary()
    if scales:
        rows = reliability_table(scales).set_index("scale")
        members = rows.pop("items")[rows["coefficient"] == "alpha"]
        text = assemble(
            [text],
            table("Ordinal reliability, with 95% intervals", rows),
            paragraphs("Scales", (f"{name}: {x}" for name, x in members.items())),
        )
    readings = _readings(sensitivity, source, {"covariates": cor.covariates} | estimation)
    analysis = Analysis(cor, data, efa=result, scales=scales, sensitivity=readings)
    _deliver(options, analysis, text, f"Factors in {file.name}", file)
    _write_scores(result, data, scores)
