"""`write_report`: results in one file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from semfuzzy.data.dataset import FuzzyData
from semfuzzy.errors import OptionError, SemfuzzyWarning, warn
from semfuzzy.factor.reliability import Reliability
from semfuzzy.factor.result import EfaResult
from semfuzzy.files import PathLike, write_atomically
from semfuzzy.messages import printable
from semfuzzy.moments.result import LatentCorrelation, estimates_of
from semfuzzy.report.analysis import Analysis
from semfuzzy.report.documents.blocks import for_readers, render
from semfuzzy.report.documents.sections import sections_of
from semfuzzy.report.notes import named_or_counted
from semfuzzy.structural.comparing.invariance import Invariance
from semfuzzy.structural.comparing.sensitivity import Sensitivity
from semfuzzy.structural.derived.reliability import indicators
from semfuzzy.structural.model import Model
from semfuzzy.structural.result import SemResult, solution_of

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
    for result in (x for x in results if not isinstance(x, Reliability)):
        field = _FIELDS.get(type(result))
        if field is None or parts.setdefault(field, result) is not result:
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
    scales: dict[str, Reliability] = {}
    for scale in (x for x in results if isinstance(x, Reliability)):
        items = list(scale.items.index)
        known = (x for x, members in _named_sets(scale, parts) if {*members} == {*items})
        name = next(known, named_or_counted(items))
        scales[f"{name} (analysis {len(scales) + 1})" if name in scales else name] = scale
    write_analysis(Analysis(**parts, scales=scales), path, title)


def _named_sets(scale: Reliability, parts: dict[str, Any]) -> Iterator[tuple[str, Sequence[str]]]:
    """The sets of items that a scale may be named after, best first."""
    ladder = parts.get("invariance")
    for fit in filter(None, [parts.get("sem"), ladder and ladder.fits["configural"]]):
        table = solution_of(fit).problem.structure.table
        yield from ((factor, indicators(table, factor, 0)) for factor in table.latent)
    if source := estimates_of(scale.correlation).source_data:
        # A battery without a name of its own is called by its range, as in q1:q5.
        batteries = source.responses.reading.batteries
        yield from ((x.name, x.items) for x in batteries if ":" not in x.name)
    yield from parts["efa"].scales().items() if "efa" in parts else ()


def write_analysis(analysis: Analysis, path: PathLike, title: str) -> None:
    if (ending := Path(path).suffix.lower()) in (".pdf", ".odt", ".rtf", ".xlsx", ".pptx"):
        problem = f"The report is an HTML page, though its name ends in {ending}."
        warn(SemfuzzyWarning, problem, "End it in .html, or in .docx for Word.")
    title, sections = printable(title), sections_of(analysis)
    warnings = [printable(for_readers(x)) for x in analysis.warnings]
    with write_atomically(path) as stream:
        if str(path).lower().endswith(".docx"):
            from semfuzzy.report.documents.word import word_document

            word_document(title, warnings, sections).save(stream)
        else:
            page = render("report.html.jinja", title=title, warnings=warnings, sections=sections)
            stream.write(page.encode())
