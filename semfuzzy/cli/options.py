"""The command line's options, which its commands share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from semfuzzy.keywords import About


def _option(panel: str, *names: str, text: str, metavar: str | None = None) -> Any:
    return Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


_reading, _estimation = partial(_option, "Reading the file"), partial(_option, "Correlations")
_output, _model = partial(_option, "Output"), partial(_option, "Model")

_FILES = "Answers in a CSV, Excel, SPSS, Stata, SAS or R file; or what --save wrote."
File = Annotated[Path, Argument(metavar="FILE", help=_FILES)]
ModelFile = Annotated[Path, Argument(metavar="MODEL_FILE", help="A model in lavaan syntax.")]

Layout = Annotated[
    str | None,
    _reading(
        text="crisp, likert, interval, triangle, trapezoid, spread, beta, membership, long or "
        "cell. Detected by default."
    ),
]
Items = Annotated[
    list[str] | None, _reading(text="The items to use; also q1:q5 or 'q*'.", metavar="A,B,...")
]
Missing = Annotated[list[str] | None, _reading(text="Codes for no answer.", metavar="99,-9")]
Labels = Annotated[
    list[str] | None,
    _reading(
        text="Verbal answers, lowest first. For several scales, repeat it as 'A < B < C'.",
        metavar="LOW,...,HIGH",
    ),
]
Where = Annotated[
    list[str] | None,
    _reading(
        text="Keep only these rows, as in status=staff or 'age>=18'. Repeat it for more.",
        metavar="COLUMN=A,B",
    ),
]
WholeScale = Annotated[
    str | None, _reading(text="What answers that span the whole scale are: middle or missing.")
]
Impossible = Annotated[
    str | None, _reading(text="What impossible answers are: error (the default) or missing.")
]
Rater = Annotated[
    str | None, _reading(text="The column of the raters, if a case has several.", metavar="COLUMN")
]
Reverse = Annotated[list[str] | None, _reading(text="Reverse-keyed items.", metavar="A,B,...")]
Codebook = Annotated[Path | None, _reading(text="A TOML codebook.")]
Sheet = Annotated[
    str | None, _reading(text="The Excel sheet or R object: its name, or its place from 0.")
]
Header = Annotated[int | None, _reading(text="The header's row number, from 1; 0 for none.")]
Sep = Annotated[str | None, _reading(text="The separator, such as ';' or tab.")]
Decimal = Annotated[str | None, _reading(text="The decimal mark: . or ,")]
Encoding = Annotated[str | None, _reading(text="Such as utf-8 or cp1254.")]


def estimation_flag(about: About) -> Any:
    """Of an option that `semfuzzy.keywords` declares."""
    text = about.flag_text or about.text.replace("An empty list", "''").replace('"', "")
    kind: Any = {"A,B,...": list[str], "N": int}.get(str(about.flag_form), str)
    return Annotated[kind | None, _estimation(text=text, metavar=about.flag_form)]


Method = Annotated[
    str | None, _estimation(text="fem (the default), censored, consensus, max, mean or published.")
]
Seed = Annotated[int, _estimation(text="Seeds all resampling.")]
Jobs = Annotated[int, _estimation("--n-jobs", text="Cores to use; -1 for all.")]

Json = Annotated[bool, _output("--json", text="Print one JSON object, not the summary.")]
Out = Annotated[Path | None, _output(text="Write CSV tables to this folder.", metavar="DIR")]
Report = Annotated[
    Path | None, _output(text="Write a report: HTML, or Word if it ends in .docx.", metavar="FILE")
]
Save = Annotated[
    Path | None, _output(text="Save the correlations for a later run.", metavar="FILE")
]

NewCodebook = Annotated[
    Path | None, _output(text="Write a codebook to edit and pass back.", metavar="FILE.toml")
]
Sensitivity = Annotated[
    bool, _output("--sensitivity", text="Add the estimates under each reading of the answers.")
]
Scores = Annotated[
    Path | None, _output(text="Write factor scores and their SEs.", metavar="FILE.csv")
]

Estimator = Annotated[str, _model(text="WLSMV, ULSMV, WLS or ML.")]
StdLv = Annotated[bool, _model("--std-lv", text="Fix factor variances at 1, not first loadings.")]
GroupEqual = Annotated[
    list[str] | None,
    _model(text="Kinds of parameter to hold equal in groups.", metavar="thresholds,loadings,..."),
]
GroupPartial = Annotated[
    list[str] | None, _model(text="Exceptions to equality.", metavar="'f =~ q2',...")
]
Parameterization = Annotated[str, _model(text="delta or theta.")]
Waves = Annotated[
    list[str] | None,
    _model(text="One factor's names over time. Repeat it for more.", metavar="F1,F2,..."),
]
Factors = Annotated[
    int | None, _model("--n-factors", "--factors", text="By default, parallel analysis decides.")
]
Extraction = Annotated[str, _model(text="minres, ml, wls or principal.")]
Rotation = Annotated[
    str, _model(text="none, varimax, quartimax, bifactor, oblimin, promax, geomin or target.")
]
Target = Annotated[
    list[str] | None,
    _model(text="One factor's items, for --rotation target. Repeat it.", metavar="NAME=A,B"),
]
Orthogonal = Annotated[bool, _model("--orthogonal", text="Make the factors uncorrelated.")]
BlockRotation = Annotated[
    str | None, _model(text="For efa() factors: geomin (the default), oblimin, varimax or target.")
]
Starts = Annotated[int, _model(text="Keep the best rotation from this many starts.")]
Intervals = Annotated[bool, _model("--intervals", text="Add 95% intervals for the loadings.")]


@dataclass(frozen=True)
class Shared:
    """The options of every command that reads a file."""

    layout: Layout = None
    items: Items = None
    missing: Missing = None
    labels: Labels = None
    rater: Rater = None
    where: Where = None
    impossible: Impossible = None
    whole_scale: WholeScale = None
    reverse: Reverse = None
    codebook: Codebook = None
    sheet: Sheet = None
    header: Header = None
    sep: Sep = None
    decimal: Decimal = None
    encoding: Encoding = None
    estimation: Mapping[str, Any] = field(default_factory=dict)  # by `keywords.FLAGS`
    seed: Seed = 0
    n_jobs: Jobs = -1
    json: Json = False
    out: Out = None
    report: Report = None
    save: Save = None
