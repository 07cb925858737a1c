"""Plots of answers, tables, correlations and factors. Each returns its matplotlib figure."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, pyplot
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from semfuzzy.answers.descriptives import corners_of
from semfuzzy.errors import OptionError
from semfuzzy.messages import printable
from semfuzzy.report.notes import by_group

if TYPE_CHECKING:
    from semfuzzy.answers.degrees import ItemDegrees
    from semfuzzy.answers.items import Item
    from semfuzzy.answers.partition import Partition
    from semfuzzy.correlation.fuzzy_table import FuzzyTable
    from semfuzzy.factor.number.parallel_analysis import ParallelAnalysis
    from semfuzzy.factor.result import EfaResult
    from semfuzzy.moments.result import LatentCorrelation

BLUE, GREY, RED = "#2166ac", "#555555", "#b2182b"
_LONGEST_NAME = 32
_MOST_ANSWERS_DRAWN = 70


def shortened(name: object) -> str:
    text = printable(name)
    half = _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[:half]}…{text[1 - half :]}"


def literal(name: object) -> str:
    """A name that matplotlib will not read as mathematics."""
    return shortened(name).replace("$", r"\$")


def figure_of(ax: Axes, n_panels: int) -> Figure:
    """That of the user's own axes, for a plot that must fit into them."""
    if not isinstance(ax, Axes):
        raise OptionError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.")
    if n_panels > 1:
        raise OptionError(f"This plot has {n_panels} panels, and ax= holds one.", "Leave it out.")
    return ax.figure.figure  # a subfigure's too


def panels(
    rows: int, columns: int, size: tuple[float, float], ax: Axes | None = None, **options: Any
) -> Any:
    if ax is not None:
        return figure_of(ax, rows * columns), np.array([[ax]])
    figure, axes = pyplot.subplots(
        rows, columns, figsize=size, squeeze=False, layout="constrained", **options
    )
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def categories_plot(items: Sequence[tuple[Item, ItemDegrees]], ax: Axes | None = None) -> Figure:
    columns = min(len(items), 3 if len(items) < 10 else 4)
    rows = -(-len(items) // columns)
    height = 1.9 + room_for_names(item for item, _ in items)
    figure, axes = panels(rows, columns, (max(3.1 * columns, 4.5), height * rows + 0.3), ax)
    for panel, (item, coded) in zip(axes.flat, items, strict=False):
        panel.set_title(literal(coded.name) + " (reversed)" * item.coding.reverse, fontsize=10)
        panel.tick_params(labelsize=8)
        if coded.is_continuous:
            panel.hist(item.values[item.answered, 0], bins=25, color=BLUE, alpha=0.6)
            panel.set_ylabel("answers (continuous)", fontsize=8)
        elif coded.partition is None:
            _draw_shares(panel, item, coded)
        elif item.kind == "membership":
            _draw_between_cuts(panel, corners_of(item)[item.answered], coded)
            name_steps(panel, item.classes, first=1)
        elif coded.is_interleaved:
            _draw_between_cuts(panel, item.corners[item.answered], coded)
        else:
            answers = item.corners[item.answered]
            _draw_categories(panel, answers, coded.partition)
            _draw_answers(panel, answers, item.kind)
    for panel in axes.flat[len(items) :]:
        panel.set_axis_off()
    if any(coded.shifted for _, coded in items):
        caption = "Interleaved categories: solid cuts are the first set, and dashed the second."
        label = figure.supxlabel if ax is None else ax.set_xlabel
        label(caption, fontsize=8, color=GREY, wrap=True)
    return figure


def _colours(count: int) -> Any:
    return colormaps["viridis"](np.linspace(0.05, 0.85, count))


def room_for_names(items: Iterable[Item]) -> float:
    """In inches, below a panel."""
    return 0.03 * max((len(shortened(x)) for item in items for x in item.coding.labels), default=0)


def name_steps(panel: Axes, names: Sequence[str], first: int) -> None:
    slant: dict[str, Any] = {"rotation": 30, "ha": "right", "fontsize": 7}
    is_short = all(len(name) < 3 for name in names)
    ticks = range(first, first + len(names))
    panel.set_xticks(ticks, map(literal, names), **({} if is_short else slant))


def _draw_shares(panel: Axes, item: Item, coded: ItemDegrees) -> None:
    """For an item that is already in its categories."""
    totals = coded.matrix.sum(axis=0)[:: -1 if item.coding.reverse else 1]
    panel.bar(range(len(totals)), totals, color=_colours(len(totals)), alpha=0.7)
    values = np.unique(item.values[item.answered, 0])
    if len(values) != len(totals):
        values = np.arange(1.0, len(totals) + 1)
    if item.kind == "membership":
        name_steps(panel, item.classes, first=0)
    elif item.labels:
        name_steps(panel, [item.labels[int(value) - 1] for value in values], first=0)
    else:
        panel.set_xticks(range(len(totals)), [f"{value:g}" for value in values])
    panel.set_ylabel("sum of degrees" if item.kind == "membership" else "answers", fontsize=8)


def _thinned(answers: np.ndarray) -> np.ndarray:
    """In order of their centres. Many are thinned evenly, which keeps their spread."""
    ordered = answers[np.argsort(answers.mean(axis=1), kind="stable")]
    return ordered[
        np.linspace(0, len(ordered) - 1, min(len(ordered), _MOST_ANSWERS_DRAWN), dtype=int)
    ]


def _draw_stacked(panel: Axes, answers: np.ndarray) -> None:
    """A line an answer, dark along its core, since outlines would hide each other."""
    drawn = _thinned(answers)
    heights = (np.arange(len(drawn)) + 0.5) / len(drawn)
    panel.hlines(heights, drawn[:, 0], drawn[:, 3], color="#999999", linewidth=0.6)
    panel.hlines(heights, drawn[:, 1], drawn[:, 2], color="black", linewidth=0.7)
    points = drawn[:, 1] == drawn[:, 2]
    panel.plot(drawn[points, 1], heights[points], ".", color="black", markersize=1.5)


def _draw_between_cuts(panel: Axes, answers: np.ndarray, coded: ItemDegrees) -> None:
    _draw_stacked(panel, answers)
    for coding, colour in zip(coded.codings, (BLUE, RED), strict=False):
        assert coding.partition is not None
        cuts = coding.partition.corners[1:, 0]
        panel.vlines(cuts, 0, 1, colour, "solid" if coding is coded else "dashed", linewidth=0.9)
    panel.set(ylim=(0, 1), yticks=[0, 0.5, 1])
    panel.set_ylabel("answers, in order", fontsize=8)


def _draw_categories(panel: Axes, answers: np.ndarray, partition: Partition) -> None:
    categories, names = partition.corners, partition.names or [""] * len(partition)
    extent = np.r_[answers.ravel(), categories[np.isfinite(categories)]]
    margin = 0.04 * np.ptp(extent)
    low, high = extent.min() - margin, extent.max() + margin
    for corners, colour, name in zip(
        np.clip(categories, low, high), _colours(len(categories)), names, strict=True
    ):
        if name:
            panel.text(corners[1:3].mean(), 1.03, literal(name), ha="center", fontsize=7)
        panel.fill(corners, [0, 1, 1, 0], facecolor=(colour, 0.25), edgecolor=colour, linewidth=1.3)
    panel.set(xlim=(low, high), ylim=(0, 1.18 if partition.names else 1.05), yticks=[0, 0.5, 1])
    panel.set_ylabel("membership", fontsize=8)


def _draw_answers(panel: Axes, answers: np.ndarray, kind: str) -> None:
    if kind == "likert":  # the answers coincide, so each is drawn with its count
        for corners, count in zip(*np.unique(answers, axis=0, return_counts=True), strict=True):
            panel.plot(corners, [0, 1, 1, 0], color="black", linewidth=0.7)
            panel.text(corners[1:3].mean(), 1.03, str(count), ha="center", fontsize=8)
        panel.set_ylim(0, 1.18)
        return
    # Upright sides would hide which ends of an interval belong together.
    if kind == "interval" or len(answers) > _MOST_ANSWERS_DRAWN:
        _draw_stacked(panel, answers)
        return
    outlines = [np.column_stack([corners, [0, 1, 1, 0]]) for corners in answers]
    alpha = float(np.clip(12 / len(answers), 0.12, 0.5))
    panel.add_collection(LineCollection(outlines, colors="black", linewidths=0.7, alpha=alpha))


def table_plot(table: FuzzyTable) -> Figure:
    rows, columns, _ = table.membership.shape
    size = (max(1.7 * columns + 0.8, 4.5), 1.15 * rows + 0.9)
    figure, axes = panels(rows, columns, size, sharex=True, sharey=True)
    last = int(np.flatnonzero((table.membership > 0.005).any(axis=(0, 1))).max()) + 1
    x, y = map(literal, table.items)
    for (row, column), panel in np.ndenumerate(axes):
        xi = table.membership[row, column, : last + 1]
        counts = np.flatnonzero(xi > 0)
        panel.vlines(counts, 0, xi[counts], color=BLUE, linewidth=1)
        if last <= 60:
            panel.plot(counts, xi[counts], "o", color=BLUE, markersize=2)
        panel.set(ylim=(0, 1.1), xlim=(-0.04 * last, 1.02 * last), yticks=[0, 1])
        panel.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        panel.tick_params(labelsize=8)
        if row == 0:
            panel.set_title(f"{y}: {literal(table.categories[1][column])}", fontsize=9)
        if column == 0:
            panel.set_ylabel(f"{x}: {literal(table.categories[0][row])}", fontsize=9)
    figure.supxlabel("count", fontsize=10)
    figure.supylabel("possibility", fontsize=10)
    if table.caption:
        figure.suptitle(
            printable(table.caption).replace("$", r"\$").replace("; ", "\n"), fontsize=9
        )
    return figure


def _heat_maps(
    tables: Mapping[str, pd.DataFrame], cell: tuple[float, float], ax: Axes | None
) -> Figure:
    """Tables of one shape, by title."""
    values = next(iter(tables.values()))
    rows, columns = values.shape
    shrink = min(1.0, 40 / max(rows, columns))
    names = 0.075 * max(len(shortened(name)) for name in values.index)
    is_square = list(values.index) == list(values.columns)
    size = (
        max(cell[0] * columns * shrink + names + 1.6, 3.6),
        max(cell[1] * rows * shrink + 0.9 + names * is_square, 2.6),
    )
    across = min(len(tables), 2)
    down = -(-len(tables) // across)
    figure, axes = panels(down, across, (size[0] * across, size[1] * down), ax)
    for panel, (title, table) in zip(axes.flat, tables.items(), strict=False):
        panel.set_title(printable(title).replace("$", r"\$"), fontsize=11)
        image = _draw_heat(panel, table, shrink, 7 if cell[0] < 0.5 else 9)
    for panel in axes.flat[len(tables) :]:
        panel.set_axis_off()
    bar = axes[0, 0].figure.colorbar(
        image, ax=axes if ax is None else ax, shrink=0.7 / down, ticks=[-1, -0.5, 0, 0.5, 1]
    )
    bar.outline.set_visible(False)
    return figure


def _draw_heat(panel: Axes, values: pd.DataFrame, shrink: float, number_size: float) -> Any:
    (rows, columns), is_square = values.shape, list(values.index) == list(values.columns)
    colours = colormaps["RdBu"].with_extremes(bad="#bbbbbb")
    image = panel.imshow(values, cmap=colours, vmin=-1, vmax=1, aspect="auto")
    font = max(9 * shrink**0.5, 4)
    panel.set_xticks(
        range(columns), map(literal, values.columns), fontsize=font, rotation=90 * is_square
    )
    panel.set_yticks(range(rows), map(literal, values.index), fontsize=font)
    panel.tick_params(length=0)
    panel.spines[:].set_visible(False)
    for (row, column), value in np.ndenumerate(
        values.to_numpy() if shrink == 1 else np.empty((0, 0))
    ):
        text = "NA" if np.isnan(value) else f"{round(value, 2) + 0.0:.2f}".replace("0.", ".", 1)
        ink = "white" if abs(value) > 0.6 else "black"
        panel.text(column, row, text, ha="center", va="center", color=ink, fontsize=number_size)
    return image


def correlation_plot(cor: LatentCorrelation, ax: Axes | None) -> Figure:
    cell = (0.6, 0.55) if len(cor.items) <= 10 else (0.38, 0.35)
    return _heat_maps({f"Latent correlations{x}": one.corr for x, one in by_group(cor)}, cell, ax)


def loadings_plot(result: EfaResult, ax: Axes | None) -> Figure:
    by_factor = [item for scale in result.scales(0.0).values() for item in scale]
    by_factor = by_factor[-len(result.loadings) :]  # a general factor has them all once more
    rotation = result.rotation if result.rotation and result.n_factors > 1 else "unrotated"
    return _heat_maps({f"Loadings ({rotation})": result.loadings.loc[by_factor]}, (0.7, 0.28), ax)


def scree_plot(result: ParallelAnalysis, ax: Axes | None) -> Figure:
    """In the user's axes, only the form that decided."""
    forms = ("components", "factors") if ax is None else (result.form,)
    figure, (axes,) = panels(1, len(forms), (8.6, 3.8), ax, sharey=True)
    shown = result.table.head(max(30, result.criteria.max() + 5))
    null = f"{result.quantile:.0%} of {result.null} lie below"
    for panel, form in zip(axes, forms, strict=True):
        count = result.criteria[form]
        panel.plot(shown[form], "o-", color=BLUE, markerfacecolor="white", label="observed")
        panel.plot(shown[form].head(count), "o", color=BLUE)
        panel.plot(shown[f"{form}_null"], "--", color=RED, label=null)
        panel.set(xlabel="number", title=f"Parallel analysis of {form}: {count}")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes[0].set_ylabel("eigenvalue")
    axes[0].legend(frameon=False)
    return figure
