"""Where a path diagram's variables go. Lengths are in inches."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

Arrow = tuple[str, str]  # (cause, effect)

_ITEM_STEP = 0.4
_REACH = 2.0


@dataclass(frozen=True)
class Node:
    """`side` is where arcs to the other nodes of its column go: left, right, or anywhere."""

    x: float
    y: float
    width: float
    is_latent: bool
    side: Literal[-1, 0, 1] = 0

    @property
    def height(self) -> float:
        return 0.56 if self.is_latent else 0.3


def _depths(names: Sequence[str], arrows: Sequence[Arrow]) -> dict[str, int]:
    """The longest chain of causes behind each variable. A loop is cut where it is first met."""
    causes = {name: [a for a, b in arrows if b == name and a in names] for name in names}
    depths: dict[str, int] = {}
    while len(depths) < len(names):
        waiting = [name for name in names if name not in depths]
        ready = [x for x in waiting if all(cause in depths for cause in causes[x])]
        reached = [x for x in waiting if any(cause in depths for cause in causes[x])]
        name = (ready or reached or waiting)[0]
        depths[name] = 1 + max((depths[c] for c in causes[name] if c in depths), default=-1)
    return depths


def layered(widths: Mapping[str, float], arrows: Sequence[Arrow]) -> dict[str, Node]:
    """A path model: causes to the left of their effects."""
    depths = _depths(list(widths), arrows)
    for name in widths:  # a pure cause stands just before its first effect
        effects = [depths[b] for a, b in arrows if a == name]
        if effects and not any(b == name for _, b in arrows):
            depths[name] = min(effects) - 1
    layers = defaultdict(list)
    for name, depth in depths.items():
        layers[depth].append(name)

    step = max(widths.values()) + 1.3
    heights: dict[str, float] = {}
    for depth in sorted(layers):
        causes_at = {
            name: [heights[a] for a, b in arrows if b == name and a in heights]
            for name in layers[depth]
        }
        ordered = sorted(
            causes_at, key=lambda name: -np.mean(causes_at[name]) if causes_at[name] else np.inf
        )
        # A lone mediator is lifted clear of the direct path that passes it.
        is_passed = len(ordered) == 1 and any(depths[a] < depth < depths[b] for a, b in arrows)
        for rank, name in enumerate(ordered):
            heights[name] = 1.1 * ((len(ordered) - 1) / 2 - rank) + 0.9 * is_passed
    return {
        name: Node(step * depths[name], heights[name], width, False, -1 if depths[name] == 0 else 0)
        for name, width in widths.items()
    }


def _staggered(
    nodes: Mapping[str, Node], depths: Mapping[str, int], arrows: Sequence[Arrow]
) -> dict[str, Node]:
    """Causes go left of their effects, so that straight arrows can miss the other nodes."""
    names = list(nodes)
    ends = np.array(
        [[names.index(x) for x in arrow] for arrow in arrows if set(arrow) <= set(names)]
    )
    if not len(ends):
        return {}
    depth, y = np.array([depths[x] for x in names]), np.array([nodes[x].y for x in names])
    size = np.array([[nodes[x].width, nodes[x].height] for x in names])
    bystander = (np.arange(len(names)) != ends[..., None]).all(axis=1)
    along, random = np.linspace(0, 1, 80)[:, None], np.random.default_rng(0)

    def hits(x: np.ndarray) -> int:
        centres = np.c_[x, y]
        lines = centres[ends[:, :1]] * (1 - along) + centres[ends[:, 1:]] * along
        inside = (np.abs(lines[:, :, None] - centres) < size / 2 + 0.08).all(axis=3).any(axis=1)
        return int((inside & bystander).sum())

    best, fewest = np.zeros(len(names)), np.inf
    for attempt in range(300):
        stretch = 1 + random.random(depth.max() + 1) * min(attempt / 40, 4)
        x = np.cumsum((size[:, 0].max() + 0.8) * stretch)[depth]
        if (count := hits(x)) < fewest:
            best, fewest = x - x.max(), count
        if not fewest:
            break
    return {name: replace(nodes[name], x=float(x)) for name, x in zip(names, best, strict=True)}


def in_columns(
    widths: Mapping[str, float], loadings: Sequence[Arrow], regressions: Sequence[Arrow]
) -> dict[str, Node]:
    """A model with factors: items in a column, each factor to the left of its own.

    Higher-order factors stand further left, and a general factor to the right of the items.
    """
    measures = defaultdict(list)
    for factor, indicator in loadings:
        measures[factor].append(indicator)
    items = {name for _, name in loadings if name not in measures}
    higher = [f for f in measures if not items & set(measures[f])]
    general = [
        f for f in measures
        if sum(set(measures[g]) < set(measures[f]) for g in measures) > 1 and f not in higher
    ][:1]  # fmt: skip
    middle = [name for name in widths if name not in (*items, *higher, *general)]
    depths = _depths(middle, regressions)

    widest = max(widths[name] for name in middle)
    item_width = max(widths[name] for name in items)
    item_x = widest / 2 + _REACH + item_width / 2
    nodes: dict[str, Node] = {}
    y = 0.0
    for name in [*sorted(middle, key=depths.__getitem__), *general]:
        unplaced = [x for x in measures.get(name, ()) if x in items and x not in nodes]
        spare = 0.0 if name in general else max(0.0, 1.15 - _ITEM_STEP * len(unplaced)) / 2
        for rank, item in enumerate(unplaced):
            nodes[item] = Node(item_x, y - spare - _ITEM_STEP * (rank + 0.5), item_width, False, 1)
        height = _ITEM_STEP * len(unplaced) + 2 * spare
        if name not in general:
            nodes[name] = Node(0.0, y - height / 2, widest, name in measures, -1)
        y -= height + 0.15

    nodes |= _staggered({name: nodes[name] for name in middle}, depths, regressions)

    def level_with(name: str) -> float:
        return float(np.mean([nodes[x].y for x in measures[name] if x in nodes] or [0.0]))

    for name in general:
        x = item_x + item_width / 2 + 1.3 * _REACH + widths[name] / 2
        nodes[name] = Node(x, level_with(name), widths[name], True, 1)
    orders = _depths(higher, [(b, a) for a, b in loadings])
    for name in sorted(higher, key=orders.__getitem__):
        x = min(nodes[x].x for x in middle) - (orders[name] + 1) * (max(widths.values()) + _REACH)
        level = level_with(name)
        while any(node.x == x and abs(node.y - level) < 0.9 for node in nodes.values()):
            level -= 0.5
        nodes[name] = Node(x, level, widths[name], True, -1)
    return nodes
