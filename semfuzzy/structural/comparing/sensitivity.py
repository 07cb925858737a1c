"""`sensitivity`: one analysis under each reading of the answers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from semfuzzy.answers.degrees import CategoryChoice, default_categories, ticked_boxes
from semfuzzy.answers.ecdf import positions
from semfuzzy.answers.features import centre
from semfuzzy.answers.items import DRAWN, Item
from semfuzzy.answers.partition import PLACEMENTS
from semfuzzy.arrays import Floats, Ints
from semfuzzy.correlation.polychoric import polychoric
from semfuzzy.data.dataset import FuzzyData, as_fuzzy_data, responses_of
from semfuzzy.data.options import Options, Seed, as_seed
from semfuzzy.errors import DataError, OptionError, SemfuzzyError, listing, silently
from semfuzzy.keywords import ROLES, Acov, PolychoricKeywords, documents
from semfuzzy.messages import prefixed
from semfuzzy.moments.result import LatentCorrelation, estimates_by_group
from semfuzzy.parallel import Progress
from semfuzzy.structural.fitting.discrepancy import Estimator
from semfuzzy.structural.inputs import reading_plan
from semfuzzy.structural.model import Model, sem
from semfuzzy.structural.result import SemResult
from semfuzzy.structural.solving import Parameterization
from semfuzzy.structural.specification.equalities import Equal
from semfuzzy.structural.specification.parameters import BlockRotation
from semfuzzy.structural.specification.target import Target

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from semfuzzy.report.text.layout import Summary

_FIT = ["chisq", "df", "pvalue", "cfi", "rmsea", "srmr"]
_COLUMNS = ["parameter", "est", "ci_lower", "ci_upper"]
_LEAST_GAP, _LEAST_Z, _MOST_PROPORTION, _MOST_NAMED = 0.15, 3.0, 0.05, 3


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """One analysis under each reading of the answers, as `sensitivity` returns it.

    Attributes:
        estimates: A row for each reading and parameter, with its 95% interval.
        fit: The model's test and fit indices, with a column for each reading; None without a model.
        correlation: The `LatentCorrelation` under the first reading.
        notes: Which readings were left out, and whether a few outlying people explain a gap.
        warnings: Those of all the readings, each once.
        first_fit: The `SemResult` under the first reading; None without a model.
        table: The estimates and then any fit, with a column for each reading.
        signs: On which side of 0 each interval lies.
        conclusion: Which conclusions depend on the reading, in words.

    Examples:
        >>> data = sf.read("examples/wellbeing.csv").select(["calm", "rested"])
        >>> readings = sf.sensitivity(data)
        >>> list(readings.table.columns)
        ['default', 'censored', 'centres']
    """

    estimates: pd.DataFrame
    fit: pd.DataFrame | None
    correlation: LatentCorrelation  # under the first reading
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    first_fit: SemResult | None = None

    def _wide(self, values: pd.Series) -> pd.DataFrame:
        long = self.estimates.assign(value=values)
        wide = long.pivot(index="parameter", columns="reading", values="value")
        return wide.loc[long["parameter"].unique(), long["reading"].unique()]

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
        """Lay out the table and the conclusion.

        Returns:
            The text, to print.
        """
        from semfuzzy.report.text.sensitivity import sensitivity_summary

        return sensitivity_summary(self)

    def _repr_html_(self) -> str:
        from semfuzzy.report.documents.notebook import sensitivity_html

        return sensitivity_html(self)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw each estimate and its interval under each reading.

        Args:
            ax: The matplotlib axes to draw on; by default, those of a new figure.

        Returns:
            The matplotlib figure.
        """
        from semfuzzy.report.plots.results import sensitivity_plot

        return sensitivity_plot(self, ax)


class _CorrelationKeywords(PolychoricKeywords, total=False):
    """All but `method`, which the readings vary, and `categories`, which adds a reading."""

    acov: Acov
    seed: Seed
    n_jobs: int | None
    progress: Progress


class SensitivityKeywords(_CorrelationKeywords, total=False):
    """With those of `sem`, which need a model."""

    estimator: Estimator
    std_lv: bool
    group_equal: Sequence[Equal] | None
    group_partial: Sequence[str] | None
    parameterization: Parameterization
    orthogonal: bool
    rotation: BlockRotation | None
    target: Target | None


@documents(_CorrelationKeywords)
def sensitivity(
    data: FuzzyData | pd.DataFrame,
    model: str | None = None,
    categories: CategoryChoice = None,
    **options: Unpack[SensitivityKeywords],
) -> Sensitivity:
    """Estimate the correlations, or a model's standardised estimates and fit, under each reading.

    Drawn answers are read by default, as censored, and as their centres alone. Degrees are read as
    given, interleaved, and as their centres. Mapped Likert answers are also read as ticked, and
    several raters' answers as their consensus. The readings vary `method`, so it cannot be given.

    Args:
        data: The answers. Finished correlations cannot be read in another way.
        model: A model in lavaan syntax. Without one, the correlations are compared.
        categories: As in `polychoric`. These, or a codebook's, add a reading.
        estimator, std_lv, parameterization, orthogonal: As in `sem`, if there is a model.
        group_equal, group_partial, rotation, target: Likewise.
        {options}

    Returns:
        A `Sensitivity`, with the estimates side by side.

    Examples:
        >>> data = sf.read("examples/wellbeing.csv").select(["calm", "rested"])
        >>> readings = sf.sensitivity(data)
        >>> readings.table.round(2)
                        default  censored  centres
        parameter
        calm ~~ rested     0.57      0.59     0.56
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
            "These answers have only one reading.",
            "Others need drawn answers, degrees, several raters, mapped Likert answers, or "
            "`categories=`.",
        )

    estimates, fits, matrices, notes, failures = {}, {}, {}, [], []
    warned: dict[str, list[str]] = {}
    analyse: Any = polychoric if model is None else partial(sem, model)
    for name, (answers, reading) in readings.items():
        keywords: dict[str, Any] = {**options, **reading}
        try:
            with silently():
                result: Any = analyse(answers, **keywords)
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
            fits[name] = result
        for text in result.warnings:
            warned.setdefault(text, []).append(name)
    if not estimates:
        raise failures[0] if failures else DataError("The model converged under no reading.")
    return Sensitivity(
        pd.concat(estimates, names=["reading"]).reset_index(0).reset_index(drop=True),
        pd.DataFrame({name: x.fit_measures[_FIT] for name, x in fits.items()}) if fits else None,
        next(iter(matrices.values())),
        (*notes, *outlier_notes(matrices)),
        tuple(
            text if len(names) == len(estimates) else prefixed(f"Under {listing(names)}: ", text)
            for text, names in warned.items()
        ),
        next(iter(fits.values()), None),
    )


def _readings(
    data: FuzzyData, used: list[str], categories: CategoryChoice
) -> Iterator[tuple[str, tuple[FuzzyData, dict[str, Any]]]]:
    """By name: the answers, and the options that read them so."""
    responses = responses_of(data)
    names = {responses.column_name(name) for name in used}
    items = {name: item for name, item in responses.items.items() if name in names}
    coded = [name for name, item in items.items() if item.coding.categories is not None]
    named = [name for name in coded if items[name].kind != "likert"]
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
    if rated := {x: item for x, item in items.items() if item.ratings}:
        yield "consensus", (with_items({}), {"method": "consensus"})
    if fuzzy := drawn | degrees | rated:
        yield "centres", (with_items({x: centre(y) for x, y in fuzzy.items()}), {})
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
        is_covariate = rows["lhs"].isin(result.correlation.covariates)
        is_link = rows["op"].isin(["=~", "~", "~~", ":="]) & (rows["lhs"] != rows["rhs"])
        rows = rows[is_link & ~is_fixed_at_zero & ~is_covariate]
    label = rows["lhs"] + " " + rows["op"] + " " + rows["rhs"]
    if "group" in rows:
        label += [f" ({group})" for group in rows["group"]]
    label = label.mask(rows["op"] == ":=", rows["lhs"])
    return rows.assign(parameter=label)[_COLUMNS]


def outlier_notes(matrices: Mapping[str, LatentCorrelation]) -> Iterator[str]:
    """Whether a few people explain why the centres' r differs from the default, from ranks."""
    if not {"default", "centres"} <= set(matrices) or matrices["default"].covariates:
        return
    cases = []
    by_reading = [estimates_by_group(matrices[name]) for name in ("default", "centres")]
    for default, centres in zip(*by_reading, strict=True):
        source_data = default.source_data
        gaps = np.triu(np.nan_to_num(np.abs(default.matrix - centres.matrix)))
        if source_data is None or default.names != centres.names or default.recipe.weights:
            continue
        items = list(source_data.responses.variables(x.name for x in default.recipe.items).values())
        for a, b in np.argwhere(gaps > _LEAST_GAP):
            pair = np.column_stack(
                [x.coding.sign * positions(x)[source_data.rows] for x in (items[a], items[b])]
            )
            if explained := _fewest_outliers(pair, default.matrix[a, b], gaps[a, b] / 2):
                rows, without = explained
                text = (
                    f"{default.where}{default.names[a]} ~~ {default.names[b]} is "
                    f"{default.matrix[a, b]:.2f} by default and {centres.matrix[a, b]:.2f} by "
                    f"centres, but {without:.2f} without {len(rows)} of {len(pair)} people (row "
                    f"{listing(source_data.responses.rows[source_data.rows[rows]], 5)})"
                )
                cases.append((gaps[a, b], text))
    if cases:
        worst = [text for _, text in sorted(cases, reverse=True)[:_MOST_NAMED]]
        yield (
            "A few outlying people explain most of the gap between the 'default' and 'centres' "
            f"correlations for {len(cases)} {'pairs' if len(cases) > 1 else 'pair'}: "
            f"{'; '.join(worst)}. Check their answers."
        )


def _fewest_outliers(pair: Floats, target: float, within: float) -> tuple[Ints, float] | None:
    """The most outlying rows without which Pearson's r comes near the target, and that r."""
    rows = np.flatnonzero(~np.isnan(pair).any(axis=1))
    left_out = []
    for _ in range(max(int(_MOST_PROPORTION * len(rows)), 1)):
        z = np.abs(pair[rows] - pair[rows].mean(axis=0)) / pair[rows].std(axis=0)
        distance = z.max(axis=1)
        if distance.max() < _LEAST_Z:
            break
        left_out.append(rows[distance.argmax()])
        rows = np.delete(rows, distance.argmax())
        if not np.ptp(pair[rows], axis=0).all():
            break
        if abs((r := np.asarray(np.corrcoef(pair[rows].T))[0, 1]) - target) < within:
            return np.sort(left_out), float(r)
    return None
