"""Text summaries of data and of correlations."""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import TYPE_CHECKING

import pandas as pd

from semfuzzy.correlation.result import LatentCorrelation, record_of
from semfuzzy.errors import listing
from semfuzzy.report.text import (
    Summary,
    aligned,
    assemble,
    blank_where,
    lower_triangle,
    paragraphs,
    table,
)

if TYPE_CHECKING:
    from semfuzzy.data.dataset import FuzzyData

_METHODS = {
    "fem": "fuzzy EM",
    "max": "defuzzified counts (max)",
    "mean": "defuzzified counts (mean)",
    "published": "as published, for replication only",
    None: "given matrix",
}
_MOST_PAIRS_LISTED = 45
PAIR_COLUMNS = ["x", "y", "rho", "se", "ci_lower", "ci_upper", "n", "status"]


def reading_account(data: FuzzyData) -> list[str]:
    """How the data were read, in a few sentences."""
    described = data.describe()
    kinds = ", ".join(f"{count} {kind}" for kind, count in Counter(described["kind"]).items())
    sentences = [
        " ".join(data.notes),
        f"{data.n_obs} respondents, {len(described)} items ({kinds}): {listing(data.items, 30)}.",
        f"Missing answers: {described['missing'].sum()} of {data.n_obs * len(described)}.",
    ]
    by_reason = defaultdict(list)
    for column, reason in data.set_aside.items():
        by_reason[reason].append(column)
    sentences += [f"Set aside ({why}): {listing(names, 12)}." for why, names in by_reason.items()]
    sentences += [f"Labels: {order}." for order in described["labels"].unique() if order]
    if described["reversed"].any():
        sentences.append(f"Reverse-keyed: {listing(described.index[described['reversed']], 30)}.")
    return [sentence for sentence in sentences if sentence]


def data_summary(data: FuzzyData) -> Summary:
    items = data.describe()[["kind", "columns", "answered", "missing"]]
    return assemble(
        paragraphs("Data", reading_account(data)),
        table("Items", items, left=3),
        paragraphs("Warnings", data.warnings),
    )


def correlation_facts(cor: LatentCorrelation) -> list[list[object]]:
    """How the matrix was made, as rows of (what, value)."""
    described, pairs = cor.describe(), cor.pairs
    method = _METHODS[cor.method]
    if "coding" in described and (described["coding"] == "crisp").all():
        method = "polychoric (crisp data)"
    if "interleaved" in described and described["interleaved"].any():
        method += ", interleaved categories"
    if "rho_unsmoothed" in pairs:
        method += ", completed" if pairs["rho_unsmoothed"].isna().any() else ", smoothed"
    covariance = cor.acov_method or "none"
    facts: list[list[object]] = [
        ["Correlations", method],
        ["Their covariance", covariance + f", seed {cor.seed}" * (covariance == "bootstrap")],
        ["Number of observations", cor.n_obs],
    ]
    if (items := record_of(cor).items) and (silent := len(items.degrees[0].category) - cor.n_obs):
        facts.append(["  not counting rows with no answer", silent])
    if pairs["n"].min() < cor.n_obs:
        facts.append(["  for each pair", f"{pairs['n'].min()} to {pairs['n'].max()}"])
    return facts


def bias_notes(cor: LatentCorrelation) -> list[str]:
    """What overlapping categories do to this result: as measured, or else in general."""
    items, pairs, notes = record_of(cor).items, cor.pairs, []
    if items is None:
        return []
    overlapping = [
        kind
        for x, kind in zip(items.degrees, items.kinds, strict=True)
        if x.fuzzy is not None and x.fuzzy.sum() >= 1.03 * x.answered.sum()
    ]
    if "rho_as_ticked" in pairs:
        overlapping = [kind for kind in overlapping if kind != "likert"]
        notes += _distance_from_boxes(pairs)
    if overlapping and cor.method == "fem" and cor.n_obs >= 200:
        notes.append(
            "These answers' degrees sum to more than 1, which pulls fuzzy EM towards 0, by up to "
            "about 0.06. That also lowers loadings, alpha and omega, and no interval allows for "
            "it. To check, use crisp categories, or for drawn answers the default ones."
        )
    return notes


def _distance_from_boxes(pairs: pd.DataFrame) -> list[str]:
    rho = pairs.get("rho_unsmoothed", pairs["rho"])
    ticked = pairs["rho_as_ticked"]
    gaps = (rho - ticked).dropna()
    if gaps.empty:
        return []
    worst, shift = gaps.abs().idxmax(), (rho.abs() - ticked.abs()).mean()
    return [
        "The Likert answers were mapped to fuzzy numbers. These correlations differ from the "
        f"classical polychorics of the ticked boxes by {gaps.abs().mean():.3f} on average, and "
        f"are {abs(shift):.3f} {'nearer to' if shift < 0 else 'further from'} 0. The largest gap "
        f"is {abs(gaps[worst]):.3f}, for {pairs['x'][worst]} ~~ {pairs['y'][worst]} "
        f"({rho[worst]:.3f} against {ticked[worst]:.3f}). No interval allows for this; the "
        "classical ones are the unbiased estimates."
    ]


def category_notes(cor: LatentCorrelation) -> list[str]:
    if not cor.thresholds.columns.name:
        return []
    return [
        "Drawn answers were coded in two interleaved sets of crisp categories, and a correlation "
        "is the mean over its pair's tables. The categories and thresholds shown are the first "
        "set's."
    ]


def items_table(cor: LatentCorrelation) -> pd.DataFrame:
    """It has no columns for a matrix from elsewhere."""
    described = cor.describe()
    if len(described.columns):
        described["unplaced"] = described["unplaced"].map("{:.0%}".format)
        described["coding"] = described["coding"].mask(described.pop("interleaved"), "interleaved")
    return described


def thresholds_table(cor: LatentCorrelation) -> pd.DataFrame:
    thresholds = cor.thresholds
    return blank_where(thresholds, thresholds.isna())


def correlation_summary(cor: LatentCorrelation) -> Summary:
    sections = [["Latent correlations"], aligned(correlation_facts(cor))]
    items, pairs = items_table(cor), cor.pairs
    if len(items.columns):
        both = pd.concat([items, thresholds_table(cor)], axis=1)
        sections.append(table("Items and thresholds", both))
    sections.append(table("Matrix", lower_triangle(cor.corr)))

    title = "Pairs, with 95% intervals:"
    if len(pairs) > _MOST_PAIRS_LISTED:
        strongest = pairs["rho"].abs().rank(ascending=False, method="first") <= 10
        title = f"The strongest and the troubled of the {len(pairs)} pairs, with 95% intervals:"
        pairs = pairs[strongest | (pairs["status"] != "ok")]
    rows = list(pairs[PAIR_COLUMNS].itertuples(index=False))
    sections.append([title, *aligned([PAIR_COLUMNS, *rows], left=2)])
    notes = category_notes(cor) + bias_notes(cor)
    return assemble(*sections, paragraphs("Warnings", cor.warnings), paragraphs("Notes", notes))
