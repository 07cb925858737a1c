"""What all plots share: colours, panels, and names that stay plain text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from semfuzzy.errors import OptionError
from semfuzzy.messages import printable

if TYPE_CHECKING:
    from semfuzzy.answers.items import Item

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


def room_for_names(items: Iterable[Item]) -> float:
    """In inches, below a panel."""
    return 0.03 * max((len(shortened(x)) for item in items for x in item.coding.labels), default=0)


def name_steps(panel: Axes, names: Sequence[str], first: int) -> None:
    slant: dict[str, Any] = {"rotation": 30, "ha": "right", "fontsize": 7}
    is_short = all(len(name) < 3 for name in names)
    ticks = range(first, first + len(names))
    panel.set_xticks(ticks, map(literal, names), **({} if is_short else slant))
