"""A sensitivity analysis as text."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from semfuzzy.moments.result import estimates_by_group
from semfuzzy.report.text.layout import Figures, Summary, assemble, paragraphs, show, show_p, table

if TYPE_CHECKING:
    from semfuzzy.structural.comparing.sensitivity import Sensitivity

MEANINGS = {
    "default": (
        "took each response to lie at the centre of its answer, and used fuzzy EM in the default "
        "categories"
    ),
    "interleaved": (
        "scored degrees of membership as their weighted mean category, and divided these scores "
        "into interleaved categories"
    ),
    "given": (
        "applied fuzzy EM to the degrees of membership as given, which is biased unless they form "
        "a fuzzy partition"
    ),
    "censored": "took each response to lie anywhere within its answer",
    "consensus": "corrected the correlations for rater error",
    "centres": "used Pearson correlations of the answers' centres",
    "categories": "used fuzzy EM in categories specified by the analyst",
    "ticked": "treated Likert answers as ordinary ordinal categories",
}
_FIT_NAMES = {"chisq": "χ²", "pvalue": "p", "cfi": "CFI", "rmsea": "RMSEA", "srmr": "SRMR"}
_MOST_LISTED, _MOVED_LISTED = 45, 15


def meaning(reading: str, result: Sensitivity) -> str:
    if reading == "default" and {"given", "interleaved"} & set(result.table.columns):
        return (
            "used the degrees of membership as given if they formed a fuzzy partition, and "
            "interleaved categories otherwise"
        )
    if reading == "default" and estimates_by_group(result.correlation)[0].recipe.rated:
        return "divided the mean ratings into interleaved categories"
    return MEANINGS[reading]


def meanings(result: Sensitivity) -> list[str]:
    sentences = [f"{name}: {meaning(name, result)}." for name in result.table.columns]
    if result.fit is not None:
        why = (
            ", because those are not defined for the continuous centres"
            if "centres" in result.table.columns
            else ""
        )
        sentences.append(f"CFI and RMSEA are not the robust ones{why}.")
    return sentences


def title(result: Sensitivity) -> str:
    what = "Correlations" if result.fit is None else "Standardised estimates and fit"
    n_listed, every = len(_listed(result)), len(result.signs)
    some = f": the {n_listed} of {every} that change most" if n_listed < every else ""
    return f"{what} by reading{some} (* the 95% interval excludes 0)"


def _listed(result: Sensitivity) -> pd.Index:
    """All of a short table; of a long one, those that move most."""
    every = result.table.loc[result.signs.index]
    if len(every) <= _MOST_LISTED:
        return every.index
    return (every.max(axis=1) - every.min(axis=1)).fillna(0).nlargest(_MOVED_LISTED).index


def starred(result: Sensitivity) -> pd.DataFrame:
    values = result.table.loc[[*_listed(result), *(() if result.fit is None else result.fit.index)]]
    stars = np.where(result.signs.abs().reindex(values.index) == 1, "*", " ")
    cells = values.map(show).astype(object)
    if result.fit is not None:
        for reading, column in values.items():
            cells.at["df", reading] = f"{column['df']:g}"
            cells.at["pvalue", reading] = show_p(column["pvalue"])
    return (cells + stars).map(Figures).rename(index=_FIT_NAMES).rename_axis(None)


def sensitivity_summary(result: Sensitivity) -> Summary:
    return assemble(
        paragraphs("What changes", [result.conclusion, *result.notes]),
        table(title(result), starred(result)),
        paragraphs("Readings", meanings(result)),
        paragraphs("Warnings", result.warnings),
    )
