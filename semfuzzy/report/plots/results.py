"""Plots of correlations, loadings, eigenvalues and a sensitivity analysis."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from semfuzzy.messages import printable
from semfuzzy.report.notes import by_group
from semfuzzy.report.plots.panels import BLUE, GREY, RED, literal, panels, shortened

if TYPE_CHECKING:
    from semfuzzy.factor.number.parallel_analysis import ParallelAnalysis
    from semfuzzy.factor.result import EfaResult
    from semfuzzy.moments.result import LatentCorrelation
    from semfuzzy.structural.comparing.sensitivity import Sensitivity

_MOST_DRAWN = 30
_COLOURS, _MARKERS = (BLUE, RED, GREY, "#1b7837", "#e08214", "#762a83", "#000000"), "os^DvPX"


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
    angle = 90 if is_square else 0
    panel.set_xticks(range(columns), map(literal, values.columns), fontsize=font, rotation=angle)
    panel.set_yticks(range(rows), map(literal, values.index), fontsize=font)
    panel.tick_params(length=0)
    panel.spines[:].set_visible(False)
    if shrink < 1:  # the cells are too small for numbers
        return image
    for (row, column), value in np.ndenumerate(values.to_numpy()):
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
    leading = result.table.head(max(30, result.criteria.max() + 5))
    null = f"{result.quantile:.0%} of {result.null} lie below"
    for panel, form in zip(axes, forms, strict=True):
        count = result.criteria[form]
        panel.plot(leading[form], "o-", color=BLUE, markerfacecolor="white", label="observed")
        panel.plot(leading[form].head(count), "o", color=BLUE)
        panel.plot(leading[f"{form}_null"], "--", color=RED, label=null)
        panel.set(xlabel="number", title=f"Parallel analysis of {form}: {count}")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes[0].set_ylabel("eigenvalue")
    axes[0].legend(frameon=False)
    return figure


def sensitivity_plot(result: Sensitivity, ax: Axes | None) -> Figure:
    every = result.table.loc[result.signs.index]
    moved = (every.max(axis=1) - every.min(axis=1)).fillna(0).nlargest(_MOST_DRAWN).index
    names, readings = [x for x in every.index if x in moved], list(every.columns)
    height = 1.3 + 0.1 * len(readings) * len(names) + 0.04 * len(names)
    figure, axes = panels(1, 1, (6.5, height), ax)
    panel, styles = axes[0, 0], zip(readings, _COLOURS, _MARKERS, strict=False)
    for number, (reading, colour, marker) in enumerate(styles):
        rows = result.estimates[result.estimates["reading"] == reading]
        rows = rows.set_index("parameter").reindex(names)
        at = np.arange(len(names)) + 0.7 * ((number + 0.5) / len(readings) - 0.5)
        panel.hlines(at, rows["ci_lower"], rows["ci_upper"], colour, linewidth=1)
        panel.plot(rows["est"], at, marker, color=colour, markersize=4, label=reading)
    panel.axvline(0, color=GREY, linewidth=0.6)
    panel.set_yticks(range(len(names)), [literal(name) for name in names], fontsize=8)
    panel.set_ylim(len(names) - 0.5, -0.5)
    what = "Correlation" if result.fit is None else "Standardised estimate"
    some = f" (the {len(names)} of {len(every)} that move most)" if len(names) < len(every) else ""
    panel.set_xlabel(f"{what}, with its 95% interval{some}", fontsize=9)
    style: dict[str, Any] = {"ncols": len(readings), "frameon": False, "fontsize": 9}
    if ax is None:
        figure.legend(loc="outside upper center", **style)
    else:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), **style)
    return figure
