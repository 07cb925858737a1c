"""`sensitivity`: one analysis under each reading of the answers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from semfuzzy.answers.degrees import CategoryChoice, default_categories, ticked_boxes
from semfuzzy.answers.features import centre
from semfuzzy.answers.items import DRAWN, Item
from semfuzzy.answers.partition import PLACEMENTS
from semfuzzy.correlation.polychoric import polychoric
from semfuzzy.data.dataset import FuzzyData, as_fuzzy_data, responses_of
from semfuzzy.data.options import Options, as_seed
from semfuzzy.errors import DataError, OptionError, SemfuzzyError, listing, silently
from semfuzzy.keywords import ROLES
from semfuzzy.messages import prefixed
from semfuzzy.moments.result import LatentCorrelation
from semfuzzy.structural.comparing.outliers import outlier_notes
from semfuzzy.structural.inputs import reading_plan
from semfuzzy.structural.model import Model, sem

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from semfuzzy.report.text.layout import Summary

_FIT = ["chisq", "df", "pvalue", "cfi", "rmsea", "srmr"]
_COLUMNS = ["parameter", "est", "ci_lower", "ci_upper"]


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """`estimates` has a row for each reading and parameter, and `fit` a column for each reading."""

    estimates: pd.DataFrame
    fit: pd.DataFrame | None
    correlation: LatentCorrelation  # under the first reading
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def _wide(self, values: pd.Series) -> pd.DataFrame:
        found = self.estimates.assign(value=values)
        wide = found.pivot(index="parameter", columns="reading", values="value")
        return wide.loc[found["parameter"].unique(), found["reading"].unique()]

    @property
    def table(self) -> pd.DataFrame:
        """The estimates and then any fit, with a column for each reading."""
        estimates = self._wide(self.estimates["est"])
        return pd.concat([estimates, self.fit]).rename_axis("parameter").rename_axis(columns=None)

    @property
    def signs(self) -> pd.DataFrame:
        """1 or -1 where the 95% interval lies on that side of 0, 0 where it holds 0, else NaN."""
        ends = np.sign(self.estimates[["ci_lower", "ci_upper"]])
        return self._wide(np.trunc(ends.mean(axis=1, skipna=False)))

    @property
    def conclusion(self) -> str:
        """Which conclusions depend on the reading."""
        estimates, signs = self._wide(self.estimates["est"]), self.signs
        if estimates.shape[1] < 2:
            return "Only one reading could be estimated, so nothing is compared."
        changed = list(signs.index[signs.nunique(axis=1) > 1])
        sentences = [
            f"Whether the 95% interval excludes 0 depends on the reading for {len(changed)} of "
            f"{len(signs)} estimates: {listing(changed, 12)}."
            if changed
            else "No estimate changes its sign or significance with the reading."
        ]
        if self.fit is not None and len(tests := self.fit.loc["pvalue"].dropna()):
            rejecting = list(tests.index[tests < 0.05])
            under = "every reading" if len(rejecting) == len(tests) else listing(rejecting)
            verdict = f"is rejected at 5% under {under}" if rejecting else "is never rejected at 5%"
            sentences.append(f"The model {verdict}.")
        gaps = estimates.max(axis=1) - estimates.min(axis=1)
        if gaps.notna().any():
            worst = estimates.loc[gaps.idxmax()]
            sentences.append(
                f"The largest gap is for {worst.name}: {worst.min():.3f} ({worst.idxmin()}) "
                f"against {worst.max():.3f} ({worst.idxmax()})."
            )
        return " ".join(sentences)

    def summary(self) -> Summary:
        """The table and the conclusion, as text."""
        from semfuzzy.report.text.sensitivity import sensitivity_summary

        return sensitivity_summary(self)

    def _repr_html_(self) -> str:
        from semfuzzy.report.documents.notebook import sensitivity_html

        return sensitivity_html(self)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Each estimate and its interval under each reading."""
        from semfuzzy.report.plots.results import sensitivity_plot

        return sensitivity_plot(self, ax)


def sensitivity(
    data: FuzzyData | pd.DataFrame,
    model: str | None = None,
    categories: CategoryChoice = None,
    **options: Any,
) -> Sensitivity:
    """Estimate the correlations, or a model's standardised estimates and fit, under each reading.

    Drawn answers are read by default, as censored, and as their centres alone. Degrees are
    read as given, interleaved, and as their centres. Mapped Likert answers are also read as ticked.
    `categories`, or a codebook's, add a reading. `options` go to `polychoric`, or to `sem`.
    """
    if isinstance(data, LatentCorrelation):
        raise OptionError("Other readings need the answers, not finished correlations.")
    if "method" in options:
        raise OptionError("A sensitivity table compares the methods.", "Leave out `method=`.")
    if "seed" in options:  # one for all the readings
        options["seed"] = as_seed(options["seed"])
    checked = Options.of({k: v for k, v in options.items() if model is None or k in ROLES})
    items, predictors = (None, []) if model is None else reading_plan(Model(model).table)
    data = as_fuzzy_data(data, items, checked.roles, predictors)
    used = data.items if items is None else [*items, *predictors]
    readings = dict(_readings(data, used, categories))
    if len(readings) < 2:
        raise DataError(
            "These answers have only one reading. Others need drawn answers, degrees, mapped "
            "Likert answers, or `categories=`."
        )

    estimates, fits, matrices, notes, failures = {}, {}, {}, [], []
    warned: dict[str, list[str]] = {}
    for name, (answers, own) in readings.items():
        try:
            with silently():
                result: Any = (
                    polychoric(answers, **options, **own)
                    if model is None
                    else sem(model, answers, **options, **own)
                )
        except SemfuzzyError as error:
            failures.append(error)
            notes.append(f"The reading '{name}' is left out. {error.message.template}")
            continue
        if model is not None and not result.converged:
            notes.append(f"The reading '{name}' is left out: the model did not converge.")
            continue
        matrices[name] = result if model is None else result.correlation
        estimates[name] = _labelled(result)
        if model is not None:
            fits[name] = result.fit_measures[_FIT]
        for text in result.warnings:
            warned.setdefault(text, []).append(name)
    if not estimates:
        raise failures[0] if failures else DataError("The model converged under no reading.")
    return Sensitivity(
        pd.concat(estimates, names=["reading"]).reset_index(0).reset_index(drop=True),
        pd.DataFrame(fits) if fits else None,
        next(iter(matrices.values())),
        (*notes, *outlier_notes(matrices)),
        tuple(
            text if len(names) == len(estimates) else prefixed(f"Under {listing(names)}: ", text)
            for text, names in warned.items()
        ),
    )


def _readings(
    data: FuzzyData, used: list[str], categories: CategoryChoice
) -> Iterator[tuple[str, tuple[FuzzyData, dict[str, Any]]]]:
    """By name: the answers, and the options that read them so."""
    responses = responses_of(data)
    names = {responses.own_name(name) for name in used}
    items = {name: item for name, item in responses.items.items() if name in names}
    named = [
        x
        for x, item in items.items()
        if item.coding.categories is not None and item.kind != "likert"
    ]
    plain = {name: items[name].recoded(categories=None) for name in named}

    def with_items(changed: Mapping[str, Item]) -> FuzzyData:
        reading = replace(responses.reading, unasked=()) if changed else responses.reading
        return FuzzyData({**responses.items, **plain, **changed}, responses.rows, reading)

    yield "default", (with_items({}), {})
    degrees = {x: item for x, item in items.items() if item.kind == "membership"}
    by_default = {default_categories(item, "fem") or "given" for item in degrees.values()}
    placements = [x for x in PLACEMENTS if by_default - {x}]
    for placement in placements:
        yield placement, (with_items({}), {"categories": dict.fromkeys(degrees, placement)})
    if drawn := {x: item for x, item in items.items() if item.kind in DRAWN}:
        yield "censored", (with_items({}), {"method": "censored"})
    if drawn or degrees:
        yield "centres", (with_items({x: centre(y) for x, y in (drawn | degrees).items()}), {})
    if named or (categories is not None and categories not in placements):
        yield "categories", (data, {"categories": categories})
    if mapped := {name: _ticked(name, x) for name, x in items.items() if x.kind == "likert"}:
        yield "ticked", (with_items(mapped), {})


def _ticked(name: str, item: Item) -> Item:
    boxes = ticked_boxes(name, item).category
    return Item("crisp", np.where(boxes < 0, np.nan, boxes + 1.0)[:, None])


def _labelled(result: Any) -> pd.DataFrame:
    """Correlations, or the standardised loadings, paths, correlations and defined parameters."""
    if isinstance(result, LatentCorrelation):
        rows = result.pairs.rename(columns={"x": "lhs", "y": "rhs", "rho": "est"}).assign(op="~~")
    else:
        rows = result.standardized
        is_fixed_at_zero = (rows["est"] == 0) & ~(rows["se"] > 0)
        given = rows["lhs"].isin(result.correlation.covariates)
        rows = rows[
            rows["op"].isin(["=~", "~", "~~", ":="])
            & (rows["lhs"] != rows["rhs"])
            & ~is_fixed_at_zero
            & ~given
        ]
    label = (rows["lhs"] + " " + rows["op"] + " " + rows["rhs"]).mask(
        rows["op"] == ":=", rows["lhs"]
    )
    if "group" in rows:
        label += [f" ({x})" * (op != ":=") for x, op in zip(rows["group"], rows["op"], strict=True)]
    return rows.assign(parameter=label)[_COLUMNS]
