"""The commands and their help. Nothing heavy is imported until one of them runs."""

import atexit
import gc
import inspect
import io
import sys
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from semfuzzy import __version__
from semfuzzy.cli import options as o
from semfuzzy.errors import SemfuzzyError, SemfuzzyWarning
from semfuzzy.keywords import ABOUT, FLAGS
from semfuzzy.messages import naming_flags, printable

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
_OPTION_NAMES: set[str] = set()  # of every command, for messages to spell as flags


def _shared_parameters() -> dict[str, inspect.Parameter]:
    parameters = dict(inspect.signature(o.Shared).parameters)
    estimation = parameters.pop("estimation")
    for name in FLAGS:
        annotation = o.estimation_flag(ABOUT[name])
        parameters[name] = estimation.replace(name=name, default=None, annotation=annotation)
    return parameters


def _command(*examples: str, name: str | None = None) -> Callable[[Callable[..., None]], None]:
    """Register a command. A first parameter `shared` stands for all the shared options."""

    def register(function: Callable[..., None]) -> None:
        own = dict(inspect.signature(function).parameters)
        shared = _shared_parameters() if own.pop("shared", None) else {}
        _OPTION_NAMES.update(own, shared)

        @wraps(function)
        def command(**given: Any) -> None:
            if shared:
                estimation = {key: given.pop(key) for key in FLAGS}
                others = {key: given.pop(key) for key in shared if key not in FLAGS}
                given["shared"] = o.Shared(**others, estimation=estimation)
            function(**given)

        parameters = [*own.values(), *shared.values()]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {p.name: p.annotation for p in parameters}
        app.command(name, epilog="Examples:\n\n" + "\n\n".join(f"semfuzzy {x}" for x in examples))(
            command
        )

    return register


def _print_version(asked: bool) -> None:
    if asked:
        print(f"semfuzzy {__version__}")
        raise typer.Exit


@app.callback(epilog="Examples:\n\nsemfuzzy demo\n\nsemfuzzy efa survey.xlsx --report out.html")
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Latent correlations, path models and factor analysis for fuzzy ordinal data."""


@_command("demo", "demo --report demo.html")
def demo(
    seed: o.Seed = 0, json: o.Json = False, out: o.Out = None, report: o.Report = None
) -> None:
    """Analyse simulated answers, and show the estimates beside the truth."""
    from semfuzzy.cli import jobs

    jobs.demo(o.Shared(seed=seed, json=json, out=out, report=report))


@_command("corr survey.csv", "corr survey.sav --missing 99 --out tables --save survey.sfz")
def corr(
    shared: o.Shared, file: o.File, method: o.Method = None, sensitivity: o.Sensitivity = False
) -> None:
    """Estimate the latent correlation matrix, with standard errors."""
    from semfuzzy.cli import jobs

    jobs.corr(shared, file, method, sensitivity)


@_command("sem model.lav survey.csv", "sem model.lav survey.xlsx --std-lv --report out.html")
def sem(
    shared: o.Shared,
    model_file: o.ModelFile,
    file: o.File,
    estimator: o.Estimator = "WLSMV",
    std_lv: o.StdLv = False,
    group_equal: o.GroupEqual = None,
    group_partial: o.GroupPartial = None,
    parameterization: o.Parameterization = "delta",
    orthogonal: o.Orthogonal = False,
    rotation: o.BlockRotation = None,
    target: o.Target = None,
    method: o.Method = None,
    scores: o.Scores = None,
    sensitivity: o.Sensitivity = False,
) -> None:
    """Fit a path model, CFA or SEM written in lavaan syntax."""
    from semfuzzy.cli import jobs

    settings: dict[str, Any] = {
        "estimator": estimator,
        "std_lv": std_lv,
        "parameterization": parameterization,
    }
    settings |= {"orthogonal": orthogonal, "rotation": rotation}
    settings["target"] = jobs.named_lists("--target", "FACTOR=A,B", target)
    lists = {"group_equal": jobs.split(group_equal), "group_partial": jobs.split(group_partial)}
    jobs.sem(shared, model_file, file, method, scores, sensitivity, settings | lists)


@_command(
    "invariance model.lav survey.csv --group sex", "invariance model.lav panel.csv --waves f1,f2"
)
def invariance(
    shared: o.Shared,
    model_file: o.ModelFile,
    file: o.File,
    waves: o.Waves = None,
    group_partial: o.GroupPartial = None,
    estimator: o.Estimator = "WLSMV",
    std_lv: o.StdLv = False,
    parameterization: o.Parameterization = "delta",
    orthogonal: o.Orthogonal = False,
    method: o.Method = None,
) -> None:
    """Test measurement invariance, over groups or over time."""
    from semfuzzy.cli import jobs

    settings: dict[str, Any] = {
        "estimator": estimator,
        "std_lv": std_lv,
        "parameterization": parameterization,
    }
    settings |= {"orthogonal": orthogonal}
    lists = {
        "waves": [jobs.split([x]) for x in waves or ()],
        "group_partial": jobs.split(group_partial),
    }
    jobs.invariance(shared, model_file, file, method, settings | lists)


@_command("efa survey.xlsx --report out.html", "efa survey.csv --n-factors 3 --rotation varimax")
def efa(
    shared: o.Shared,
    file: o.File,
    n_factors: o.Factors = None,
    method: o.Extraction = "minres",
    rotation: o.Rotation = "oblimin",
    target: o.Target = None,
    rotation_starts: o.Starts = 1,
    intervals: o.Intervals = False,
    corr_method: o.Method = None,
    scores: o.Scores = None,
    sensitivity: o.Sensitivity = False,
) -> None:
    """Find the number of factors, the loadings, and each scale's reliability."""
    from semfuzzy.cli import jobs

    settings: dict[str, Any] = {"n_factors": n_factors, "method": method, "rotation": rotation}
    settings |= {"rotation_starts": rotation_starts, "intervals": intervals}
    settings["target"] = jobs.named_lists("--target", "FACTOR=A,B", target)
    jobs.efa(shared, file, corr_method, scores, sensitivity, settings)


@_command("inspect survey.xlsx", "inspect survey.csv --write-codebook survey.toml", name="inspect")
def inspect_(
    file: o.File,
    layout: o.Layout = None,
    items: o.Items = None,
    missing: o.Missing = None,
    labels: o.Labels = None,
    where: o.Where = None,
    impossible: o.Impossible = None,
    whole_scale: o.WholeScale = None,
    codebook: o.Codebook = None,
    sheet: o.Sheet = None,
    header: o.Header = None,
    sep: o.Sep = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    json: o.Json = False,
    write_codebook: o.NewCodebook = None,
) -> None:
    """Show what each column would be taken for and why, and every problem, without estimating."""
    from semfuzzy.cli import jobs

    shared = o.Shared(
        layout=layout, items=items, missing=missing, labels=labels, where=where, json=json,
        impossible=impossible, whole_scale=whole_scale, codebook=codebook, sheet=sheet,
        header=header, sep=sep, decimal=decimal, encoding=encoding,
    )  # fmt: skip
    jobs.inspect(shared, file, write_codebook)


def main() -> None:
    """Results go to stdout, and notices to stderr. A user's error exits with 1 or 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    seen: set[str] = set()

    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            text = message.args[0] if isinstance(message, SemfuzzyWarning) else message
            print(f"Warning: {printable(text)}", file=sys.stderr)

    # Imports make millions of objects that never become garbage, and searching them takes long.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    with warnings.catch_warnings(), naming_flags(_OPTION_NAMES):
        warnings.simplefilter("always", SemfuzzyWarning)
        warnings.showwarning = show_warning
        try:
            app(prog_name="semfuzzy", windows_expand_args=False)  # --items "q*" is no file
        except SemfuzzyError as error:
            sys.exit(f"Error: {printable(error.message, keep_newlines=True)}")
        except MemoryError:
            sys.exit("Error: out of memory. Use fewer items or rows, or --acov none.")
