"""Plots of answers in their categories, and of a fuzzy table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from semfuzzy.answers.descriptives import corners_of
from semfuzzy.messages import printable
from semfuzzy.report.plots.panels import BLUE, GREY, RED, item_panels, literal, name_steps, panels

if TYPE_CHECKING:
    from semfuzzy.answers.degrees import ItemDegrees
    from semfuzzy.answers.items import Item
    from semfuzzy.answers.partition import Partition
    from semfuzzy.correlation.fuzzy_table import FuzzyTable

_MOST_ANSWERS_DRAWN = 70


def categories_plot(items: Sequence[tuple[Item, ItemDegrees]], ax: Axes | None = None) -> Figure:
    figure, axes = item_panels([item for item, _ in items], 1.9, 0.3, ax)
    for panel, (item, coded) in zip(axes, items, strict=True):
        keying = " (reversed)" if item.coding.reverse else ""
        panel.set_title(literal(coded.name) + keying, fontsize=10)
        panel.tick_params(labelsize=8)
        if coded.is_continuous:
            panel.hist(item.values[item.answered, 0], bins=25, color=BLUE, alpha=0.6)
            panel.set_ylabel("answers (continuous)", fontsize=8)
        elif coded.partition is None:
            _draw_totals(panel, item, coded)
        elif item.kind == "membership":
            _draw_between_cuts(panel, corners_of(item)[item.answered], coded)
            name_steps(panel, item.classes, first=1)
        elif coded.is_interleaved:
            _draw_between_cuts(panel, item.corners[item.answered], coded)
        else:
            answers = item.corners[item.answered]
            _draw_categories(panel, answers, coded.partition)
            _draw_answers(panel, answers, item.kind)
    if any(coded.shifted for _, coded in items):
        caption = "Interleaved categories: solid cuts are the first set, and dashed the second."
        label = figure.supxlabel if ax is None else ax.set_xlabel
        label(caption, fontsize=8, color=GREY, wrap=True)
    return figure


def _colours(count: int) -> Any:
    return colormaps["viridis"](np.linspace(0.05, 0.85, count))


def _draw_totals(panel: Axes, item: Item, coded: ItemDegrees) -> None:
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
    n_drawn = min(len(ordered), _MOST_ANSWERS_DRAWN)
    return ordered[np.linspace(0, len(ordered) - 1, n_drawn, dtype=int)]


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
    clipped, colours = np.clip(categories, low, high), _colours(len(categories))
    for corners, colour, name in zip(clipped, colours, names, strict=True):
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
        title = printable(table.caption).replace("$", r"\$").replace("; ", "\n")
        figure.suptitle(title, fontsize=9)
    return figure
