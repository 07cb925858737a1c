"""The path diagram."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, FancyArrowPatch, Rectangle
from matplotlib.path import Path
from rich.cells import cell_len

from semfuzzy.arrays import Floats
from semfuzzy.report.plots.diagram_layout import Node, in_columns, layered
from semfuzzy.report.plots.panels import BLUE, GREY, RED, figure_of, literal, shortened
from semfuzzy.report.text.sem import in_groups
from semfuzzy.structural.result import SemResult, solution_of

_ALONG = np.linspace(0, 1, 41)[:, None]
_LABEL_SIZE = np.array([0.46, 0.17])
_LABEL_BOX = {"facecolor": "white", "edgecolor": "none", "pad": 1.8}
_MARGIN = 0.35
_LEAST_EXPLORATORY = 0.3


def path_diagram(fit: SemResult, standardized: bool, ax: Axes | None) -> Figure:
    """With groups, the same diagram for each, side by side."""
    table = solution_of(fit).problem.structure.table
    params = fit.standardized if standardized else fit.params
    fixed_at_zero = (fit.params["est"] == 0) & (fit.params["se"] == 0)
    is_edge = params["op"].isin(["=~", "~", "~~"]) & (params["lhs"] != params["rhs"])
    sizes = fit.params["std"].abs()[params["lhs"].isin(table.exploratory) & (params["op"] == "=~")]
    is_best = sizes == sizes.groupby(params["rhs"]).transform("max")
    is_best |= sizes == sizes.groupby(params["lhs"]).transform("max")
    slight = sizes.index[(sizes < _LEAST_EXPLORATORY) & ~is_best]
    edges = params[is_edge & ~fixed_at_zero].drop(slight)
    edges = edges.sort_values("op", key=lambda ops: ops.map(["=~", "~", "~~"].index), kind="stable")
    widths = {
        name: max(0.085 * cell_len(shortened(name)) + 0.25, 0.6)
        * (1.25 if name in table.latent else 1)
        for name in table.variables
    }
    nonzero = ((p.lhs, p.rhs) for p in table.parameters if p.op == "=~" and p.fixed != 0)
    # An item of an exploratory block stands with the factor that it loads on most.
    homes = set(params.loc[is_best.index[is_best], ["lhs", "rhs"]].itertuples(index=False))
    loadings = [x for x in dict.fromkeys(nonzero) if x[0] not in table.exploratory or x in homes]
    regressions = list(dict.fromkeys((p.rhs, p.lhs) for p in edges.itertuples() if p.op == "~"))
    has_items = any(item in table.observed for _, item in loadings)
    nodes = in_columns(widths, loadings, regressions) if has_items else layered(widths, regressions)

    caption = f"{'Standardised' if standardized else 'Unstandardised'} {fit.estimator} estimates"
    caption += "; * p < .05" if fit.converged else "; NOT CONVERGED"
    if len(slight):
        caption += f"\nExploratory cross-loadings under {_LEAST_EXPLORATORY} are not drawn"
    groups = in_groups(fit, edges)
    figure = pyplot.figure() if ax is None else figure_of(ax, len(groups))
    across = min(len(groups), 2)
    down = -(-len(groups) // across)
    points, panels = [], []
    for number, (_, group_edges, _) in enumerate(groups):
        row, column = divmod(number, across)
        place = (column / across, 1 - (row + 1) / down, 1 / across, 1 / down)
        panels.append(figure.add_axes(place) if ax is None else ax)
        points.append(_draw(panels[-1], nodes, group_edges))
    low = np.vstack(points).min(axis=0) - (_MARGIN, 1.7 * _MARGIN)
    high = np.vstack(points).max(axis=0) + _MARGIN
    high[0] = max(high[0], low[0] + 4.2)
    if ax is None:
        figure.set_size_inches(*(high - low) * (across, down))
    for panel, (suffix, _, _) in zip(panels, groups, strict=True):
        panel.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        panel.text(low[0] + 0.15, low[1] + 0.12, caption, fontsize=8, color=GREY)
        if suffix:
            group = literal(suffix[2:-1])  # without its brackets
            panel.text(low[0] + 0.15, high[1] - 0.2, group, fontsize=10, weight="bold")
    if ax is not None:
        _shrink_to_fit(ax, high - low)
    return figure


def _shrink_to_fit(ax: Axes, inches: Floats) -> None:
    """The layout is in inches, so in smaller axes its text must shrink with it."""
    ax.set_aspect("equal")
    room = np.array(ax.get_position(original=True).size) * ax.figure.bbox.size / ax.figure.dpi
    scale = min(1.0, *(room / inches))
    for text in ax.texts:
        text.set_fontsize(float(text.get_fontsize()) * scale)


def _draw(panel: Axes, nodes: Mapping[str, Node], edges: pd.DataFrame) -> Floats:
    """Returns points that enclose what was drawn."""
    panel.set_axis_off()
    for name, node in nodes.items():
        _draw_node(panel, name, node)
    routes: list[Floats] = []
    backwards = {(p.lhs, p.rhs) for p in edges.itertuples() if p.op == "~"}
    for edge in edges.itertuples():
        start, end = (edge.rhs, edge.lhs) if edge.op == "~" else (edge.lhs, edge.rhs)
        routes.append(_route(nodes, start, end, edge.op, (start, end) in backwards, routes))
    curves = [_curve(controls) for controls in routes]
    labels: list[Floats] = []
    for number, (edge, controls) in enumerate(zip(edges.itertuples(), routes, strict=True)):
        others = curves[:number] + curves[number + 1 :]
        preferred = 0.75 if edge.op == "=~" else 0.5
        labels.append(_label_position(curves[number], preferred, labels, others))
        colour = GREY if edge.op == "~~" else RED if edge.est < 0 else BLUE
        arrow = FancyArrowPatch(
            path=Path(controls, [Path.MOVETO, Path.CURVE3, Path.CURVE3]),
            arrowstyle="<|-|>" if edge.op == "~~" else "-|>",
            mutation_scale=10,
            linewidth=1.6 if edge.op == "~" else 0.9,
            color=colour,
        )
        panel.add_patch(arrow)
        is_small = edge.se < 0.005 and abs(edge.est) < 0.1  # such as a slope on income
        text = format(edge.est, ".2g" if is_small else ".2f").replace("-", "−")
        text += "*" if edge.pvalue < 0.05 else ""
        x, y = labels[-1]
        panel.text(x, y, text, ha="center", va="center", fontsize=8, bbox=_LABEL_BOX)

    corners = [
        (n.x + s * n.width / 2, n.y + s * n.height / 2) for n in nodes.values() for s in (-1, 1)
    ]
    return np.vstack([corners, *curves])


def _draw_node(panel: Axes, name: str, node: Node) -> None:
    if node.is_latent:
        centre = (node.x, node.y)
        panel.add_patch(Ellipse(centre, node.width, node.height, fc="#e3eef8", ec="black"))
    else:
        corner = (node.x - node.width / 2, node.y - node.height / 2)
        panel.add_patch(Rectangle(corner, node.width, node.height, fc="#f7f7f7", ec="black"))
    panel.text(node.x, node.y, literal(name), ha="center", va="center", fontsize=9)


def _curve(controls: Floats) -> Floats:
    t = _ALONG
    return (1 - t) ** 2 * controls[0] + 2 * t * (1 - t) * controls[1] + t**2 * controls[2]


def _border(node: Node, towards: Floats) -> Floats:
    """Where the line from a node's centre to a point leaves the node."""
    centre = np.array([node.x, node.y])
    reach = 2 * (towards - centre) / (node.width, node.height)
    return centre + (towards - centre) / np.linalg.norm(reach, 2 if node.is_latent else np.inf)


def _route(
    nodes: Mapping[str, Node],
    start: str,
    end: str,
    op: str,
    is_mutual: bool,
    drawn: Sequence[Floats],
) -> Floats:
    """The control points of the straightest curve that misses other nodes and earlier curves."""
    a, b = nodes[start], nodes[end]
    here, there = np.array([a.x, a.y]), np.array([b.x, b.y])
    if op == "=~" and a.x != b.x:
        half = np.sign(b.x - a.x) * np.array([0.5, 0.0])
        first, last = here + a.width * half, there - b.width * half
        return np.array([first, (first + last) / 2, last])

    if op == "~" and (a.is_latent or b.is_latent) and a.x < b.x and not is_mutual:
        # A bent arrow between factors would pass for a covariance.
        first, last = _border(a, there), _border(b, here)
        return np.array([first, (first + last) / 2, last])

    length = float(np.linalg.norm(there - here))
    across = np.array([there[1] - here[1], here[0] - there[0]]) / length
    if a.x == b.x and a.side:
        across, depth = np.array([a.side, 0.0]), max(0.55 * length, 0.6) + max(a.width, b.width) / 2
        bends = ([0.0] if op == "~" else []) + [depth + extra for extra in (0.0, 0.6, 1.2, 1.8)]
    else:
        bends = [] if op == "~~" else [0.0]
        bends += [length * part for part in (0.25, -0.25, 0.45, -0.45, 0.7, -0.7)]
    others = np.array([(n.x, n.y, n.width, n.height) for n in nodes.values() if n not in (a, b)])
    others = others.reshape(-1, 1, 4)

    def controls_for(bend: float) -> Floats:
        middle = (here + there) / 2 + bend * across
        if bend and a.x == b.x and a.side:  # from the sides, clear of neighbours in the column
            edge = np.array([a.side / 2, 0.0])
            return np.array([here + a.width * edge, middle, there + b.width * edge])
        return np.array([_border(a, middle), middle, _border(b, middle)])

    earlier = [_curve(x) for x in drawn if np.abs(x[0] + x[2] - here - there).max() < 2]

    def collisions(controls: Floats) -> int:
        curve = _curve(controls)
        inside = (np.abs(curve - others[..., :2]) < others[..., 2:] / 2 + 0.04).all(axis=2)
        gaps = (min(np.abs(curve - way).max() for way in (x, x[::-1])) for x in earlier)
        twins = sum(gap < 0.25 for gap in gaps)
        return int(inside.any(axis=1).sum() + twins)

    return min(map(controls_for, bends), key=collisions)


def _label_position(
    curve: Floats, preferred: float, labels: Sequence[Floats], other_curves: Sequence[Floats]
) -> Floats:
    """The point near the preferred one that covers no label and, if it can, no other curve."""
    candidates, along = curve[7:-7], _ALONG[7:-7, 0]

    def covers(points: Sequence[Floats], reach: Floats) -> Floats:
        gaps = np.abs(candidates[:, None] - np.reshape(points, (1, -1, 2)))
        return np.asarray(np.any(np.all(gaps < reach, axis=2), axis=1), float)

    cost = 10 * covers(labels, _LABEL_SIZE) + 0.3 * covers(other_curves, _LABEL_SIZE * (0.3, 0.5))
    return candidates[np.argmin(cost + np.abs(along - preferred))]
