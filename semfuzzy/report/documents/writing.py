"""`write_report`: results in one file."""

from __future__ import annotations

from typing import Any

from semfuzzy.data.dataset import FuzzyData
from semfuzzy.errors import OptionError
from semfuzzy.factor.reliability import Reliability
from semfuzzy.factor.result import EfaResult
from semfuzzy.files import PathLike, write_atomically
from semfuzzy.messages import printable
from semfuzzy.moments.result import LatentCorrelation
from semfuzzy.report.analysis import Analysis
from semfuzzy.report.documents.blocks import render
from semfuzzy.report.documents.sections import sections_of
from semfuzzy.structural.comparing.invariance import Invariance
from semfuzzy.structural.comparing.sensitivity import Sensitivity
from semfuzzy.structural.model import Model
from semfuzzy.structural.result import SemResult

# Where an `Analysis` keeps each kind of result.
_FIELDS = {
    FuzzyData: "data", LatentCorrelation: "cor", SemResult: "sem", EfaResult: "efa",
    Invariance: "invariance", Sensitivity: "sensitivity",
}  # fmt: skip


def write_report(path: PathLike, *results: Any, title: str = "semfuzzy report") -> None:
    """Write data and results to one self-contained HTML file, or to a Word file.

    Args:
        path: The file to write. It is a Word file if it ends in .docx.
        *results: In any order, at most one each of a `FuzzyData`, a `LatentCorrelation`, and the
            results of `sem`, `efa`, `invariance` and `sensitivity`; and any number of results of
            `reliability`. At least one must be a result.
        title: The report's heading.

    Examples:
        >>> data = sf.read("examples/campus.csv")
        >>> sf.write_report("report.html", data, sf.reliability(data), title="Belonging")
    """
    results = tuple(x.result if isinstance(x, Model) else x for x in results)
    parts: dict[str, Any] = {}
    scales: dict[str, Any] = {}
    for result in results:
        field = _FIELDS.get(type(result))
        if isinstance(result, Reliability):
            scales[f"Scale {len(scales) + 1}"] = result
        elif field is None or parts.setdefault(field, result) is not result:
            raise OptionError(
                f"A report cannot take this {type(result).__name__}.",
                "Give it at most one each of the data, the correlations, and results of sem, efa, "
                "invariance and sensitivity; and any of reliability.",
            )
    if "cor" not in parts:
        fitted = [result.correlation for result in results if hasattr(result, "correlation")]
        fitted.sort(key=lambda cor: -len(cor.items))  # the others may be parts of it
        if not fitted:
            raise OptionError("A report needs a result of polychoric, sem, efa or reliability.")
        parts["cor"] = fitted[0]
    write_analysis(Analysis(**parts, scales=scales), path, title)


def write_analysis(analysis: Analysis, path: PathLike, title: str) -> None:
    title, warnings, sections = printable(title), analysis.warnings, sections_of(analysis)
    with write_atomically(path) as stream:
        if str(path).lower().endswith(".docx"):
            from semfuzzy.report.documents.word import word_document

            word_document(title, warnings, sections).save(stream)
        else:
            page = render("report.html.jinja", title=title, warnings=warnings, sections=sections)
            stream.write(page.encode())
