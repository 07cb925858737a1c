"""The commands and their help. `jobs` does their work, and is imported only when one runs."""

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


def _command(*examples: str) -> Callable[[Callable[..., None]], None]:
    """Register a command, which declares its options and runs the job of the same name.

    A first parameter `shared` stands for all the shared options. The job gets those that the
    command has as one `Shared`, and the rest by name.
    """

    def register(declaration: Callable[..., None]) -> None:
        name = declaration.__name__.removesuffix("_")
        parameters = dict(inspect.signature(declaration).parameters)
        shared = _shared_parameters()
        if parameters.pop("shared", None):
            parameters |= shared
        _OPTION_NAMES.update(parameters)

        @wraps(declaration)
        def command(**arguments: Any) -> None:
            from semfuzzy.cli import jobs

            estimation = {key: arguments.pop(key) for key in FLAGS if key in arguments}
            others = {key: arguments.pop(key) for key in shared if key in arguments}
            getattr(jobs, name)(o.Shared(**others, estimation=estimation), **arguments)

        command.__signature__ = inspect.Signature([*parameters.values()])  # type: ignore[attr-defined]
        command.__annotations__ = {key: x.annotation for key, x in parameters.items()}
        epilog = "\n\n".join(["Examples:", *(f"semfuzzy {x}" for x in examples)])
        app.command(name, epilog=epilog)(command)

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


@_command("corr survey.csv", "corr survey.sav --missing 99 --out tables --save survey.sfz")
def corr(
    shared: o.Shared, file: o.File, method: o.Method = None, sensitivity: o.Sensitivity = False
) -> None:
    """Estimate the latent correlation matrix, with standard errors."""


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


@_command("inspect survey.xlsx", "inspect survey.csv --write-codebook survey.toml")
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
    rater: o.Rater = None,
) -> None:
    """Show what each column would be taken for and why, and every problem, without estimating."""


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
    gc.set_threshold(1_000_000)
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
