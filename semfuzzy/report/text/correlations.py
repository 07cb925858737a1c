"""Text summaries of data and of correlations."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import pandas as pd

from semfuzzy.data.dataset import FuzzyData, responses_of
from semfuzzy.data.operations.describing import RATER_COLUMNS
from semfuzzy.data.recipe import Recipe
from semfuzzy.errors import listing
from semfuzzy.messages import Message, printable
from semfuzzy.moments.result import LatentCorrelation, estimates_by_group
from semfuzzy.report.notes import (
    bias_notes,
    by_group,
    category_notes,
    has_missing_answers,
    variable_account,
)
from semfuzzy.report.text.layout import (
    Summary,
    aligned,
    assemble,
    blank_where,
    lower_triangle,
    paragraphs,
    show_estimate,
    table,
)

_METHODS = {
    "fem": "fuzzy EM",
    "max": "defuzzified counts (max)",
    "mean": "defuzzified counts (mean)",
    "published": "as published, for replication only",
    "censored": "censored",
    "consensus": "consensus of endlessly many raters",
    None: "given matrix",
}
_MOST_PAIRS_LISTED, _MOST_SCALES_LISTED, _MOST_ITEMS_LISTED = 45, 5, 12
PAIR_COLUMNS = ["x", "y", "rho", "se", "ci_lower", "ci_upper", "n", "status"]


def reading_account(data: FuzzyData, recipe: Recipe | None = None) -> list[str]:
    """How the data were read, in a few sentences; with a recipe, only what it analysed."""
    used = set()
    if recipe is not None:
        roles = (recipe.group, recipe.cluster, recipe.weights)
        used = {x.name for x in (*recipe.items, *recipe.covariate_columns, *roles) if x}
        used.update(recipe.auxiliary)
        data = data.select([x.name for x in recipe.items if x.name in data.items] or data.items)
    described = data.describe()
    kinds = ", ".join(f"{n} {kind}" for kind, n in Counter(described["kind"]).items()) or "none"
    kinds = "" if recipe and (described["kind"] == "crisp").all() else f" ({kinds})"
    sentences = [
        " ".join(data.notes),
        f"{data.n_obs} respondents, {len(described)} items{kinds}: {_briefly(data.items, 12)}.",
        f"Missing answers: {described['missing'].sum()} of {data.n_obs * len(described)}.",
    ]
    by_reason = defaultdict(list)
    for column, reason in data.set_aside.items():
        if column not in used:
            by_reason[reason].append(column)
    sentences += [f"Set aside ({why}): {_briefly(names, 6)}." for why, names in by_reason.items()]
    scales = [f"Labels: {order}." for order in described["labels"].unique() if order]
    coded = dict.fromkeys(x.coding.value_labels for x in responses_of(data).items.values())
    for labels in (x for x in coded if x and not any({*x} < {*other} for other in coded)):
        pairs = (f"{str(x).removesuffix('.0')} = {text}" for x, text in sorted(labels, key=str))
        scales.append(f"Codes: {listing(pairs, 15)}.")
    if len(scales) > _MOST_SCALES_LISTED:
        scales[_MOST_SCALES_LISTED:] = [f"And {len(scales) - _MOST_SCALES_LISTED} more scales."]
    sentences += scales
    shortened = responses_of(data).reading.shortened
    renamed = [f"{x} = {text}" for x, text in described["question"].items() if x in shortened]
    sentences += [f"Short names: {_briefly(renamed, 3)}"] if renamed else []
    if described["reversed"].any():
        sentences.append(f"Reverse-keyed: {listing(described.index[described['reversed']], 30)}.")
    return [sentence for sentence in sentences if sentence]


def item_problems(data: FuzzyData) -> list[Message]:
    return [x.problem.error.message for x in responses_of(data).items.values() if x.problem]


def _briefly(texts: Iterable[str], most: int) -> str:
    return listing((_cut(text, 70) for text in texts), most)


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."


def data_summary(data: FuzzyData) -> Summary:
    """A long survey is shown by its batteries, and `describe()` then has the items."""
    described, batteries = data.describe(), data.batteries
    is_short = len(described) <= _MOST_ITEMS_LISTED
    of_raters = [x for x in RATER_COLUMNS if x in described]
    items = described[["kind", "columns", "answered", "missing", *of_raters]].rename(
        lambda x: _cut(x, 35)
    )
    items["columns"] = [_cut(x, 70) for x in items["columns"]]
    shown = batteries[["answers", "size", "used"]][:_MOST_ITEMS_LISTED]
    shown = shown.assign(
        answers=[_cut(x, 40) for x in shown["answers"]],
        used=shown["used"].map({True: "yes", False: "no"}),
    )
    more = [f"  And {n} more in data.batteries."] if (n := len(batteries) - len(shown)) else []
    needs = batteries.query("not used and needs != ''").groupby("needs", sort=False).groups
    questions = (f"{x}: {_cut(y, 150)}" for x, y in described["question"].items() if y)
    problems = list({x.remedy or x: x for x in reversed(item_problems(data))}.values())[::-1]
    return assemble(
        paragraphs("Data", reading_account(data)),
        [*table("Batteries", shown, left=2), *more] if len(shown) > is_short else [],
        table("Items", items, left=3) if len(items) and is_short else [],
        paragraphs("Questions", questions if is_short else ()),
        paragraphs(
            "Left out", [f"{_briefly(y, 3)}: {x}" for x, y in needs.items()][:_MOST_SCALES_LISTED]
        ),
        paragraphs("Warnings", data.warnings),
        paragraphs("Problems, each of which stops an analysis of its item", problems),
    )


def correlation_facts(cor: LatentCorrelation) -> list[list[object]]:
    """How the matrix was made, as rows of (what, value)."""
    described, pairs = cor.describe(), cor.pairs
    method = _METHODS[cor.method]
    is_consensus = cor.method == "consensus"
    if "coding" in described and (described["coding"] == "crisp").all() and not is_consensus:
        is_by_position = estimates_by_group(cor)[0].placed_by_position
        method = "polychoric, of positions" if is_by_position else "polychoric"
        if estimates_by_group(cor)[0].recipe.rated:
            method = "polychoric, of mean ratings"
    if "coding" in described and (described["coding"] == "continuous").any() and not is_consensus:
        kinds = {"continuous": "Pearson", "crisp": "polychoric", "fuzzy": method}
        used = {kinds.get(coding, method) for coding in described["coding"]}
        method = ", ".join([*sorted(used), *(["polyserial"] if len(used) > 1 else [])])
    if "interleaved" in described and described["interleaved"].any() and not is_consensus:
        method += ", interleaved categories"
    if "rho_unsmoothed" in pairs:
        method += ", completed" if pairs["rho_unsmoothed"].isna().any() else ", smoothed"
    all_estimates = estimates_by_group(cor)
    recipe, covariance = all_estimates[0].recipe, cor.acov_method or "none"
    covariance = "delta method" if cor.method == "consensus" and cor.acov_method else covariance
    covariance += f", seed {cor.seed}" if covariance == "bootstrap" else ""
    covariance += ", cluster-robust" if recipe.cluster and cor.acov_method else ""
    facts: list[list[object]] = [
        ["Correlations", method + (", given the covariates" if cor.covariates else "")],
        ["Their covariance", covariance],
        ["Number of observations", cor.n_obs or "unknown"],
    ]
    for estimates in all_estimates:
        if recipe.group:
            facts.append([f"  where {recipe.group.name} is {estimates.label}", estimates.n_obs])
        if recipe.weights:
            size = round(estimates.n_effective)
            facts.append([f"  effective, weighted by {recipe.weights.name}", size])
        if recipe.cluster:
            facts.append([f"  in clusters of {recipe.cluster.name}", estimates.n_clusters])
        if (proportion := estimates.missing_information) is not None:
            facts.append(["  imputed; missing information, at most", f"{proportion:.0%}"])
    if recipe.rows_dropped and recipe.incomplete == "listwise":
        facts.append(["  not counting incomplete rows", recipe.rows_dropped])
    elif recipe.rows_dropped:
        facts.append([f"  not counting rows without {recipe.needed}", recipe.rows_dropped])
    if silent := sum(len(x.items.degrees[0].category) - x.n_obs for x in all_estimates if x.items):
        facts.append(["  not counting rows with no answer", silent])
    if has_missing_answers(cor):
        facts.append(["  for each pair", f"{pairs['n'].min()} to {pairs['n'].max()}"])
    return facts


def items_table(cor: LatentCorrelation) -> pd.DataFrame:
    """It has no columns for a matrix from elsewhere."""
    described = cor.describe()
    if len(described.columns):
        described["unplaced"] = described["unplaced"].map("{:.0%}".format)
        described["coding"] = described["coding"].mask(described.pop("interleaved"), "interleaved")
    if (recipe := estimates_by_group(cor)[0].recipe).rated:
        described["raters"] = [f"{x.raters:.3g}" if x.raters else "" for x in recipe.items]
        described["reliability"] = [
            "" if x.reliability is None else f"{x.reliability:.3f}" for x in recipe.items
        ]
    return described


def thresholds_table(cor: LatentCorrelation) -> pd.DataFrame:
    thresholds = cor.thresholds
    return blank_where(thresholds, thresholds.isna())


def slopes_table(cor: LatentCorrelation) -> pd.DataFrame:
    slopes = cor.statistics.query("op == '~'")
    cells = [show_estimate(*x, is_slope=True)[0] for x in slopes[["est", "se"]].to_numpy()]
    slopes = slopes.assign(est=pd.Series(cells, slopes.index, object))
    wide = slopes.pivot(index="lhs", columns="rhs", values="est")
    return wide.reindex(index=cor.items, columns=cor.covariates)


def _group_sections(suffix: str, cor: LatentCorrelation) -> Iterator[list[str]]:
    items, pairs, suffix = items_table(cor), cor.pairs, printable(suffix)
    if len(items.columns):
        items = pd.concat([items, thresholds_table(cor)], axis=1)
        yield table(f"Items and thresholds{suffix}", items)
    if cor.covariates:
        yield table(f"Slopes on the covariates{suffix}", slopes_table(cor))
    yield table(f"Matrix{suffix}", lower_triangle(cor.corr))

    which = "Pairs"
    if len(pairs) > _MOST_PAIRS_LISTED:
        strongest = pairs["rho"].abs().rank(ascending=False, method="first") <= 10
        which = f"The strongest of the {len(pairs)} pairs, and any with problems"
        pairs = pairs[strongest | (pairs["status"] != "ok")]
    rows = [PAIR_COLUMNS, *pairs[PAIR_COLUMNS].itertuples(index=False)]
    yield [f"{which}, with 95% intervals{suffix}:", *aligned(rows, left=2)]


def correlation_summary(cor: LatentCorrelation) -> Summary:
    return assemble(
        ["Latent correlations"],
        aligned(correlation_facts(cor)),
        paragraphs("Variables", variable_account(cor)),
        *(section for group in by_group(cor) for section in _group_sections(*group)),
        paragraphs("Warnings", cor.warnings),
        paragraphs("Notes", category_notes(cor) + bias_notes(cor)),
    )
