"""The report: one HTML file that needs nothing else."""

from __future__ import annotations

import base64
import io
import platform
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import metadata, resources
from numbers import Real
from typing import Any

import jinja2
import pandas as pd
from matplotlib import pyplot
from matplotlib.figure import Figure

from semfuzzy import __version__
from semfuzzy.correlation.result import record_of
from semfuzzy.data.dataset import responses_of
from semfuzzy.errors import OptionError, printable
from semfuzzy.files import PathLike, write_atomically
from semfuzzy.report.factor_summaries import efa_facts, loadings_table
from semfuzzy.report.plots import categories_plot
from semfuzzy.report.sem_summary import sem_notes
from semfuzzy.report.summaries import (
    PAIR_COLUMNS,
    bias_notes,
    category_notes,
    correlation_facts,
    items_table,
    reading_account,
    thresholds_table,
)
from semfuzzy.report.tables import Analysis, reliability_table
from semfuzzy.report.text import show

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "semopy", "factor_analyzer")
_MOST_ITEMS_DRAWN = 36
_MOST_ROWS_OPEN = 45
_DOTS_PER_INCH = 144
_FIT_TITLES = {
    "chisq": "χ²", "df": "df", "pvalue": "p", "cfi": "CFI", "tli": "TLI", "rmsea": "RMSEA",
    "rmsea_ci_lower": "90% lower", "rmsea_ci_upper": "90% upper", "srmr": "SRMR",
}  # fmt: skip


@dataclass(frozen=True)
class Block:
    kind: str  # text, code, facts, table or figure
    title: str
    content: Any


def write_report(path: PathLike, *results: Any, title: str = "semfuzzy report") -> None:
    """Write data and results to one self-contained HTML file.

    Give, in any order, a `FuzzyData`, a `LatentCorrelation`, a result of `sem`, a result of
    `efa`, and any number of results of `reliability`. At least one must be a result.
    """
    slots = {
        "FuzzyData": "data",
        "LatentCorrelation": "cor",
        "SemResult": "sem",
        "EfaResult": "efa",
    }
    parts: dict[str, Any] = {}
    scales: dict[str, Any] = {}
    for result in results:
        kind = type(result).__name__
        if kind == "Reliability":
            scales[f"Scale {len(scales) + 1}"] = result
        elif kind not in slots or parts.setdefault(slots[kind], result) is not result:
            raise OptionError(
                f"A report cannot take this {kind}. Give it at most one each of the data, the "
                "correlations, a sem result and an efa result, and any reliability results."
            )
    if "cor" not in parts:
        fitted = [result.correlation for result in results if hasattr(result, "correlation")]
        if not fitted:
            raise OptionError("A report needs a result of polychoric, sem, efa or reliability.")
        parts["cor"] = fitted[0]
    write_html(Analysis(**parts, scales=scales), path, title)


def write_html(analysis: Analysis, path: PathLike, title: str) -> None:
    sections = {
        "Data": _data_blocks(analysis),
        "Factor analysis": _efa_blocks(analysis),
        "Reliability": _reliability_blocks(analysis),
        "Model": _sem_blocks(analysis),
        "Correlations": _correlation_blocks(analysis),
        "Versions and seed": _version_blocks(analysis),
    }
    source = (resources.files("semfuzzy.report") / "report.html.jinja").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string(source).render(
        title=printable(title),
        warnings=analysis.warnings,
        sections={name: found for name, blocks in sections.items() if (found := list(blocks))},
        most_rows_open=_MOST_ROWS_OPEN,
    )
    with write_atomically(path) as stream:
        stream.write(page.encode())


def _table(title: str, frame: pd.DataFrame, index: bool = True) -> Block:
    rows = list(frame.itertuples(index=index, name=None))
    is_numeric = [
        any(isinstance(cell, Real) for cell in column) for column in zip(*rows, strict=True)
    ]
    header = [""] * index + [printable(name) for name in frame.columns]
    shown = [[show(cell) for cell in row] for row in rows]
    return Block("table", title, {"header": header, "rows": shown, "is_numeric": is_numeric})


def _facts(rows: Sequence[Sequence[object]]) -> Block:
    return Block("facts", "", [[show(cell) for cell in row] for row in rows])


def _figure(title: str, figure: Figure) -> Block:
    image = io.BytesIO()
    try:
        with warnings.catch_warnings():
            # The tables beside the plot show the names that matplotlib's font cannot.
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            figure.savefig(
                image, format="png", dpi=min(_DOTS_PER_INCH, 6000 / max(figure.get_size_inches()))
            )
    finally:
        pyplot.close(figure)
    width = round(96 * figure.get_figwidth())
    return Block(
        "figure", title, {"png": base64.b64encode(image.getvalue()).decode(), "width": width}
    )


def _data_blocks(analysis: Analysis) -> Iterator[Block]:
    data, cor = analysis.data, analysis.cor
    if data is not None:
        yield Block("text", "", [printable(sentence) for sentence in reading_account(data)])
    items = items_table(cor)
    if len(items.columns):
        yield _table("Items", items)
    if data is not None and record_of(cor).items is not None:
        # The categories drawn are those that the estimate used, whatever the data's defaults.
        # A saved result no longer knows them, and then only items without a choice are drawn.
        used = [
            item
            for item, kind in zip(
                record_of(cor).items.degrees, record_of(cor).items.kinds, strict=True
            )
            if item.name in data.items
            and (item.partition or kind == "membership" or (kind == "crisp" and item.fuzzy is None))
        ]
        drawn = used[:_MOST_ITEMS_DRAWN]
        if drawn:
            title = "Categories and answers" + f" (first {len(drawn)} items)" * (drawn != used)
            yield _figure(
                title, categories_plot([(responses_of(data).item(x.name), x) for x in drawn])
            )


def _correlation_blocks(analysis: Analysis) -> Iterator[Block]:
    cor = analysis.cor
    yield _facts(correlation_facts(cor))
    yield Block("text", "", category_notes(cor) + bias_notes(cor))
    yield _figure("The matrix", cor.plot())
    yield _table("Pairs, with 95% intervals", cor.pairs[PAIR_COLUMNS], index=False)
    thresholds = thresholds_table(cor)
    if len(thresholds.columns):
        yield _table("Thresholds", thresholds)


def _efa_blocks(analysis: Analysis) -> Iterator[Block]:
    if (efa := analysis.efa) is None:
        return
    yield _facts(efa_facts(efa))
    yield Block("text", "", efa.notes)
    if efa.parallel is not None:
        yield _figure("Number of factors", efa.parallel.plot())
    yield _table("Loadings (those under 0.3 are blank)", loadings_table(efa, 0.3))
    yield _figure("All loadings", efa.plot())
    yield _table("Explained variance", efa.variance)
    if efa.n_factors > 1:
        yield _table("Factor correlations", efa.phi)
    for title, table in (
        ("Loadings", efa.loading_intervals),
        ("Factor correlations", efa.phi_intervals),
    ):
        if table is not None and len(table):
            yield _table(f"{title}, with 95% intervals", table, index=False)


def _reliability_blocks(analysis: Analysis) -> Iterator[Block]:
    if analysis.scales:
        title = "Ordinal alpha and omega, with 95% intervals"
        yield _table(title, reliability_table(analysis.scales), index=False)
        note = "These describe sums of latent responses; sums of the answers are less reliable."
        yield Block("text", "", [note, *bias_notes(analysis.cor)])


def _sem_blocks(analysis: Analysis) -> Iterator[Block]:
    if (fit := analysis.sem) is None:
        return
    text = str(fit.model.description).expandtabs(4)
    yield Block("code", "", "\n".join(map(printable, text.strip().splitlines())))
    yield Block("text", "", sem_notes(fit))
    measures = fit.fit_measures
    indices = pd.DataFrame([measures[list(_FIT_TITLES)].rename(_FIT_TITLES)]).astype({"df": int})
    yield _table(f"Fit ({fit.estimator}{', scaled' * ('shift' in measures)})", indices, index=False)
    yield _figure("Path diagram", fit.plot())
    params = fit.params.astype(object)
    params.loc[params["se"] == 0, "se":"ci_upper"] = ""
    is_variance = params["lhs"] == params["rhs"]
    yield _table("Estimates, with 95% intervals", params[~is_variance], index=False)
    yield _table("Variances", params[is_variance], index=False)
    if len(fit.r2):
        yield _table("Explained variance", fit.r2.to_frame("R²"))


def _version_blocks(analysis: Analysis) -> Iterator[Block]:
    seeds = {analysis.cor.seed, analysis.efa and analysis.efa.seed} - {None}
    yield _facts(
        [
            ["Seed", ", ".join(sorted(map(str, seeds))) or "none"],
            ["semfuzzy", __version__],
            ["Python", platform.python_version()],
            *([name, metadata.version(name)] for name in _LIBRARIES),
        ]
    )
