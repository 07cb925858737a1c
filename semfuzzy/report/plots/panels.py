"""What all plots share: colours, panels, and names that stay plain text."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from semfuzzy.answers.items import Item
from semfuzzy.errors import OptionError
from semfuzzy.messages import printable

BLUE, GREY, RED = "#2166ac", "#555555", "#b2182b"
_LONGEST_NAME = 32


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


def item_panels(items: Sequence[Item], height: float, margin: float, ax: Axes | None) -> Any:
    """The figure and a panel for each item. In inches, `height` is a row's without its names."""
    columns = max(min(len(items), 3 if len(items) < 10 else 4), 1)
    rows = max(math.ceil(len(items) / columns), 1)
    labels = [shortened(label) for item in items for label in item.coding.labels]
    height += 0.03 * max(map(len, labels), default=0)
    figure, axes = panels(rows, columns, (max(3.1 * columns, 4.5), height * rows + margin), ax)
    for panel in axes.flat[len(items) :]:
        panel.set_axis_off()
    return figure, axes.flat[: len(items)]


def name_steps(panel: Axes, names: Sequence[str], first: int) -> None:
    slant: dict[str, Any] = {"rotation": 30, "ha": "right", "fontsize": 7}
    is_short = all(len(name) < 3 for name in names)
    ticks = range(first, first + len(names))
    panel.set_xticks(ticks, map(literal, names), **({} if is_short else slant))
