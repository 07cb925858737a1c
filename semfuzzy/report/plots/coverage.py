"""How many people's answers cover each point of the scale."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from semfuzzy.answers.degrees import has_many_values
from semfuzzy.answers.items import Item
from semfuzzy.answers.whole_scale import scale_ends
from semfuzzy.arrays import Floats
from semfuzzy.data.operations.describing import in_groups
from semfuzzy.data.responses import Responses
from semfuzzy.report.plots.panels import BLUE, RED, item_panels, literal, name_steps

_POINTS, _BINS = 400, 20
_COLOURS = (BLUE, RED, "#1b7837", "#e08214", "#762a83", "#555555")
_LINES = ("solid", "dashed", "dotted", "dashdot")


def covered(corners: Floats, at: Floats) -> Floats:
    """The mean membership of each point in trapezoids (n, 4)."""
    a, b, c, d = corners.T
    rise, fall = np.maximum(b - a, 1e-300), np.maximum(d - c, 1e-300)
    with np.errstate(over="ignore"):
        means = [np.minimum(1 - (b - x) / rise, 1 - (x - c) / fall).clip(0, 1).mean() for x in at]
    return np.array(means)


def _is_binned(item: Item) -> bool:
    return item.kind in ("crisp", "ratings") and len(item.distinct) > 3 * _BINS


def _curve(item: Item, whole: Item, ends: tuple[float, float] | None) -> tuple[Floats, Floats]:
    """One group's answers, at points that all groups share."""
    answers = item.values[item.answered]
    if item.kind == "membership":
        return np.arange(1.0, answers.shape[1] + 1), answers.mean(axis=0)
    if _is_binned(whole):
        counts, edges = np.histogram(answers, np.histogram_bin_edges(whole.distinct, _BINS))
        return (edges[1:] + edges[:-1]) / 2, counts / len(answers)
    if item.kind in ("crisp", "ratings"):
        return whole.distinct, (answers == whole.distinct).mean(axis=0)
    low, high = ends or (np.nanmin(whole.values), np.nanmax(whole.values))
    # A grid alone would miss the answers that are one point.
    cores, counts = np.unique(answers[:, 1:3], return_counts=True)
    at = np.union1d(np.linspace(low, high, _POINTS), cores[np.argsort(-counts)[:_POINTS]])
    return at, covered(answers, at)


def coverage_plot(
    responses: Responses, names: Sequence[str], by: str | None, ax: Axes | None = None
) -> Figure:
    items = responses.variables(name for name in names if name != by)
    groups = {None: responses} if by is None else dict(in_groups(responses, by).items())
    ends = scale_ends(responses.items)
    figure, axes = item_panels(list(items.values()), 1.7, 0.7, ax)
    lines = {}
    for panel, (name, whole) in zip(axes, items.items(), strict=True):
        for number, (label, part) in enumerate(groups.items()):
            if (item := part.variable(name)).answered.any():
                (lines[literal(f"{by} {label}")],) = panel.plot(
                    *_curve(item, whole, ends.get(name)),
                    color=_COLOURS[number % len(_COLOURS)],
                    linestyle=_LINES[number % len(_LINES)],
                    marker="o" if item.kind in ("crisp", "membership") else "",
                    markersize=3,
                    linewidth=1.3,
                )
        _label(panel, name, whole)
    name_axis = figure.supylabel if ax is None else ax.set_ylabel
    are_ticked = all(item.kind == "crisp" for item in items.values())
    name_axis("share of answers" if are_ticked else "answers that cover the point", fontsize=9)
    if by is not None and ax is not None:
        ax.legend(lines.values(), lines, frameon=False, fontsize=9)
    elif by is not None:
        figure.legend(
            lines.values(), lines, loc="outside upper center", ncols=4, frameon=False, fontsize=9
        )
    return figure


def _label(panel: Axes, name: str, item: Item) -> None:
    binning = f" (in {_BINS} bins)" if _is_binned(item) else ""
    panel.set_title(literal(name) + binning, fontsize=10)
    panel.tick_params(labelsize=8)
    panel.set_ylim(bottom=0)
    panel.yaxis.set_major_formatter(PercentFormatter(1, 0))
    if names := item.classes if item.kind == "membership" else item.labels:
        name_steps(panel, names, first=1)
    elif item.kind == "crisp" and not has_many_values(item):
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
