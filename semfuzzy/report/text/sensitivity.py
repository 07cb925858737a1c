"""A sensitivity analysis as text and as a plot."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from semfuzzy.report.text.layout import Figures, Summary, assemble, paragraphs, show, show_p, table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from semfuzzy.structural.comparing.sensitivity import Sensitivity

MEANINGS = {
    "default": "the response lies at an answer's centre, by fuzzy EM in the default categories",
    "interleaved": "degrees placed by their positions, in interleaved categories",
    "given": "fuzzy EM on the degrees' given table, which is biased unless they form a partition",
    "censored": "the response lies anywhere within an answer",
    "centres": "the answers' centres, as continuous numbers",
    "categories": "fuzzy EM in the categories that you named",
    "ticked": "Likert answers as the boxes that were ticked",
}
_FIT_NAMES = {"chisq": "χ²", "pvalue": "p", "cfi": "CFI", "rmsea": "RMSEA", "srmr": "SRMR"}
_MOST_DRAWN, _MOST_LISTED, _MOVED_LISTED = 30, 45, 15
_STYLES = [
    ("#2166ac", "o"),
    ("#b2182b", "s"),
    ("#555555", "^"),
    ("#1b7837", "D"),
    ("#e08214", "v"),
    ("#762a83", "P"),
    ("#000000", "X"),
]


def meaning(reading: str, found: Sensitivity) -> str:
    if reading == "default" and {"given", "interleaved"} & set(found.table.columns):
        return "degrees in their given table if they form a fuzzy partition, and else interleaved"
    return MEANINGS[reading]


def meanings(found: Sensitivity) -> list[str]:
    told = [f"{name}: {meaning(name, found)}." for name in found.table.columns]
    if found.fit is not None:
        why = ", which centres lack" if "centres" in found.table.columns else ""
        told.append(f"CFI and RMSEA are not the robust ones{why}.")
    return told


def title(found: Sensitivity) -> str:
    what = "Correlations" if found.fit is None else "Standardised estimates and fit"
    shown, every = len(_listed(found)), len(found.signs)
    some = f": the {shown} of {every} that change most" * (shown < every)
    return f"{what} by reading{some} (* the 95% interval excludes 0)"


def _listed(found: Sensitivity) -> pd.Index:
    """All of a short table; of a long one, those that move most."""
    every = found.table.loc[found.signs.index]
    if len(every) <= _MOST_LISTED:
        return every.index
    return (every.max(axis=1) - every.min(axis=1)).fillna(0).nlargest(_MOVED_LISTED).index


def starred(found: Sensitivity) -> pd.DataFrame:
    values = found.table.loc[[*_listed(found), *(() if found.fit is None else found.fit.index)]]
    stars = np.where(found.signs.abs().reindex(values.index) == 1, "*", " ")
    shown = values.map(show).astype(object)
    if found.fit is not None:
        for reading, own in values.items():
            shown.at["df", reading] = f"{own['df']:g}"
            shown.at["pvalue", reading] = show_p(own["pvalue"])
    return (shown + stars).map(Figures).rename(index=_FIT_NAMES).rename_axis(None)


def sensitivity_summary(found: Sensitivity) -> Summary:
    return assemble(
        paragraphs("What changes", [found.conclusion, *found.notes]),
        table(title(found), starred(found)),
        paragraphs("Readings", meanings(found)),
        paragraphs("Warnings", found.warnings),
    )


def sensitivity_plot(found: Sensitivity, ax: Axes | None) -> Figure:
    from semfuzzy.report.plots.panels import GREY, literal, panels

    every = found.table.loc[found.signs.index]
    moved = (every.max(axis=1) - every.min(axis=1)).fillna(0).nlargest(_MOST_DRAWN).index
    names, readings = [x for x in every.index if x in moved], list(every.columns)
    figure, axes = panels(
        1, 1, (6.5, 1.3 + 0.1 * len(readings) * len(names) + 0.04 * len(names)), ax
    )
    panel = axes[0, 0]
    for number, (reading, (colour, marker)) in enumerate(zip(readings, _STYLES, strict=False)):
        own = found.estimates[found.estimates["reading"] == reading]
        own = own.set_index("parameter").reindex(names)
        at = np.arange(len(names)) + 0.7 * ((number + 0.5) / len(readings) - 0.5)
        panel.hlines(at, own["ci_lower"], own["ci_upper"], colour, linewidth=1)
        panel.plot(own["est"], at, marker, color=colour, markersize=4, label=reading)
    panel.axvline(0, color=GREY, linewidth=0.6)
    panel.set_yticks(range(len(names)), [literal(name) for name in names], fontsize=8)
    panel.set_ylim(len(names) - 0.5, -0.5)
    what = "Correlation" if found.fit is None else "Standardised estimate"
    some = f" (the {len(names)} of {len(every)} that move most)" * (len(names) < len(every))
    panel.set_xlabel(f"{what}, with its 95% interval{some}", fontsize=9)
    style: dict[str, Any] = {"ncols": len(readings), "frameon": False, "fontsize": 9}
    if ax is None:
        figure.legend(loc="outside upper center", **style)
    else:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), **style)
    return figure
