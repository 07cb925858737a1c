"""`write_report`: results in one file."""

from __future__ import annotations

from typing import Any

from semfuzzy.errors import OptionError
from semfuzzy.files import PathLike
from semfuzzy.messages import printable
from semfuzzy.report.analysis import Analysis
from semfuzzy.report.documents.html import write_html
from semfuzzy.report.documents.sections import sections_of


def write_report(path: PathLike, *results: Any, title: str = "semfuzzy report") -> None:
    """Write data and results to one self-contained HTML file, or to Word if it ends in .docx.

    Give, in any order, a `FuzzyData`, a `LatentCorrelation`, a result each of `sem`, `efa`,
    `invariance` and `sensitivity`, and any number of `reliability`. At least one must be a result.
    """
    slots = {
        "FuzzyData": "data",
        "LatentCorrelation": "cor",
        "SemResult": "sem",
        "EfaResult": "efa",
        "Invariance": "invariance",
        "Sensitivity": "sensitivity",
    }
    results = tuple(x.result if hasattr(x, "last_result") else x for x in results)  # a fitted Model
    parts: dict[str, Any] = {}
    scales: dict[str, Any] = {}
    for result in results:
        kind = type(result).__name__
        if kind == "Reliability":
            scales[f"Scale {len(scales) + 1}"] = result
        elif kind not in slots or parts.setdefault(slots[kind], result) is not result:
            raise OptionError(
                f"A report cannot take this {kind}.",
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
    write = write_html
    if str(path).lower().endswith(".docx"):
        from semfuzzy.report.documents.word import write_word as write
    write(path, printable(title), analysis.warnings, sections_of(analysis))
