"""`invariance`: the ladder of measurement invariance, over groups or over time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from semfuzzy.correlation.polychoric import AnswersOrMatrix
from semfuzzy.data.options import Options
from semfuzzy.errors import (
    IdentificationError,
    ModelWarning,
    OptionError,
    choose,
    flag,
    listing,
    warn,
)
from semfuzzy.keywords import UngroupedKeywords, documents
from semfuzzy.messages import prefixed
from semfuzzy.moments.result import LatentCorrelation, estimates_by_group
from semfuzzy.moments.sample_statistics import is_extrapolated
from semfuzzy.parallel import one_blas_thread
from semfuzzy.structural.comparing.difference_test import NotNestedError, difference_test
from semfuzzy.structural.comparing.steps import (
    SCORE_COLUMNS,
    Waves,
    notes_on,
    over_time,
    score_tests,
    step_syntax,
    testable_steps,
)
from semfuzzy.structural.derived.degeneracy import degenerate_items
from semfuzzy.structural.derived.estimates import MEANS_COLUMNS, latent_means
from semfuzzy.structural.fitting.discrepancy import Estimator, estimator_named
from semfuzzy.structural.fitting.solution import Solution
from semfuzzy.structural.inputs import correlations_for, fitted_part, model_options_for
from semfuzzy.structural.model import Model
from semfuzzy.structural.result import SemResult, solution_of
from semfuzzy.structural.solving import Parameterization, solve_model
from semfuzzy.structural.specification.group_options import (
    partial_formulas,
    warn_of_idle_exceptions,
)
from semfuzzy.structural.specification.parameters import ModelOptions, ParameterTable
from semfuzzy.structural.specification.syntax import Syntax

if TYPE_CHECKING:
    from semfuzzy.report.text.layout import Summary

_MEASURES = ["chisq", "df", "pvalue", "cfi", "tli", "rmsea", "srmr"]
_CHANGES = ("cfi", "rmsea", "srmr")


@dataclass(frozen=True, eq=False, repr=False)
class Invariance:
    """The tests of measurement invariance, as `invariance` returns them.

    Attributes:
        table: A row for each step that could be tested, with its fit and its difference test.
        fits: Each step's `SemResult`, by name.
        score_tests: A row for each step and item, with the test of letting that item differ. The
            column `free` is what to put in `group_partial`.
        correlation: The `LatentCorrelation` that all the steps were fitted to.
        notes: What was left out, and why.
        warnings: The warnings given on the way to this result.
        means: The factors' means against the first group's and wave's, from the step "intercepts".

    Examples:
        >>> data = sf.read("examples/campus.csv")
        >>> model = "belonging =~ belong1 + belong2 + belong3 + belong4 + belong5"
        >>> ladder = sf.invariance(model, data, group="status")
        >>> list(ladder.fits)
        ['configural', 'thresholds', 'loadings', 'intercepts', 'residuals']
    """

    table: pd.DataFrame
    fits: Mapping[str, SemResult]
    score_tests: pd.DataFrame
    correlation: LatentCorrelation
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    means: pd.DataFrame = field(default_factory=pd.DataFrame)

    def summary(self) -> Summary:
        """Lay out the ladder, and the items to free where a step fails.

        Returns:
            The text, to print.
        """
        from semfuzzy.report.text.invariance import invariance_summary

        return invariance_summary(self)

    def _repr_html_(self) -> str:
        from semfuzzy.report.documents.notebook import invariance_html

        return invariance_html(self)

    def __repr__(self) -> str:
        return f"<Invariance: {', '.join(self.fits)}>"


@documents(UngroupedKeywords)
def invariance(
    model: str,
    data: AnswersOrMatrix,
    group: str | None = None,
    *,
    waves: Waves | None = None,
    group_partial: Sequence[str] | None = None,
    estimator: Estimator = "WLSMV",
    std_lv: bool = False,
    parameterization: Parameterization = "delta",
    orthogonal: bool = False,
    **options: Unpack[UngroupedKeywords],
) -> Invariance:
    """Hold thresholds, loadings, intercepts and residual variances equal in turn, and test each.

    Args:
        model: The configural model, in lavaan syntax.
        data: Answers, which go through `polychoric` with `covariates` and the options listed after
            it; or its result, in groups.
        group: The column of groups.
        waves: One factor's names over time, or a list of such lists. Their indicators correspond by
            position, and each item's residuals correlate over time.
        group_partial: Parameters to leave free at every step, such as "q2 ~ 1".
        estimator: "WLSMV", "ULSMV" or "WLS".
        std_lv, parameterization, orthogonal: As in `sem`. The last step is always under theta.
        {options}

    Returns:
        An `Invariance`, with each step's fit and its test against the step before.

    Examples:
        >>> data = sf.read("examples/campus.csv")
        >>> model = "belonging =~ belong1 + belong2 + belong3 + belong4 + belong5"
        >>> ladder = sf.invariance(model, data, group="status")
        >>> ladder.table["pvalue_diff"].round(2).tolist()
        [nan, 0.25, 0.64, 0.0, 0.42]
    """
    configural = Model(model, std_lv)
    syntax, written = configural._syntax, configural._written
    linked = over_time(written, waves)
    items = [names for names in linked if names[0] in written.observed]
    if linked and isinstance(data, LatentCorrelation):
        raise OptionError(
            "Waves need categories that they share.", "Give the answers, not a matrix."
        )
    checked = Options.of({**options, "group": group})
    cor = fitted_part(syntax, written, correlations_for(syntax, written, data, checked, items))
    if not (linked or cor.groups):
        raise OptionError(
            "Give `group=`, the column of groups, or `waves=`, one factor's names over time."
        )
    if (chosen := estimator_named(estimator)) == "ML":
        raise OptionError("ML has no thresholds to compare.", "Use WLSMV.")
    base = ModelOptions(
        std_lv=bool(std_lv),
        orthogonal=flag("orthogonal", orthogonal),
        is_ladder=True,
        theta=choose("parameterization", parameterization, Parameterization) == "theta",
        partial=partial_formulas(group_partial),
        first_wave={name: names[0] for names in linked for name in names[1:]},
    )
    options_by_step, notes = testable_steps(written, model_options_for(cor, base))
    centred, of_origin = _centred(cor)
    fits = {}
    for step, model_options in options_by_step.items():
        with _blaming_free_means(syntax, written):
            of_step = step_syntax(syntax, model_options)
            solution = solve_model(of_step, written, centred, chosen, model_options)
        fits[step] = Model(model, std_lv)._adopt(solution, checked)
    if linked:
        sets = "; ".join(f"{x[0]} with {listing(x[1:])}" for x in linked)
        notes.append(f"Repeated measures were matched across waves ({sets}).")
    last = solution_of(fits["residuals"]).problem.structure.table
    table, by_item, untested = _compare(fits)
    means, of_means = _means(solution_of(fits["intercepts"]))
    messages = [*of_origin, *warn_of_idle_exceptions(last), *untested, *of_means]
    return Invariance(
        table=table,
        fits=fits,
        score_tests=by_item,
        correlation=cor,
        notes=(*notes, *notes_on(last, syntax)),
        warnings=(*cor.warnings, *_by_step(fits, cor), *messages),
        means=means if cor.groups else means.drop(columns="group"),
    )


@contextmanager
def _blaming_free_means(syntax: Syntax, written: ParameterTable) -> Iterator[None]:
    try:
        yield
    except IdentificationError as error:
        if means := [f for f in syntax.formulas if f.op == "~1" and f.lhs in written.latent]:
            raise IdentificationError(
                error.message,
                f"Try without {listing(means)}: the ladder frees the means when it can.",
            ) from None
        raise


def _centred(cor: LatentCorrelation) -> tuple[LatentCorrelation, list[str]]:
    """lavaan's weights at a far origin can hide a biased item, so no verdict rests on them."""
    all_estimates = estimates_by_group(cor)
    first = all_estimates[0]
    is_possible = first.covariate_means is not None and first.recipe.cluster is None
    if not (cor.acov_method == "muthen" and is_possible and is_extrapolated(first)):
        return cor, []
    problem = (
        "The covariates' means are far from 0, so lavaan's weight matrix could hide a "
        "non-invariant item. The covariates were therefore centred, and the results match lavaan's "
        "for centred covariates."
    )
    centred = LatentCorrelation(*(replace(x, is_centred=True) for x in all_estimates))
    return centred, [warn(ModelWarning, problem)]


def _by_step(fits: Mapping[str, SemResult], cor: LatentCorrelation) -> list[str]:
    """The fits' own warnings, each once."""
    steps = defaultdict(list)
    for step, fit in fits.items():
        for message in fit.warnings:
            if message not in cor.warnings:
                steps[message].append(repr(step))
    return [
        prefixed(f"At the {'steps' if len(names) > 1 else 'step'} {', '.join(names)}: ", message)
        for message, names in steps.items()
    ]


def _is_sound(solution: Solution) -> bool:
    return solution.is_regular and not degenerate_items(solution)


def _means(solution: Solution) -> tuple[pd.DataFrame, list[str]]:
    first, none = estimates_by_group(solution.correlation)[0], pd.DataFrame(columns=MEANS_COLUMNS)
    if first.recipe.covariates and first.covariate_means is None:
        problem = "Latent means need the covariates' means, which this saved result lacks."
        return none, [warn(ModelWarning, problem)]
    return latent_means(solution) if _is_sound(solution) else none, []


@one_blas_thread()
def _compare(fits: Mapping[str, SemResult]) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The table of the steps, the score tests of their items, and why a step has no verdict."""
    table = pd.DataFrame({step: fit.fit_measures[_MEASURES] for step, fit in fits.items()}).T
    table[["chisq_diff", "df_diff", "pvalue_diff"]] = float("nan")
    table["df_diff"] = table["df"].diff()
    solutions = {step: solution_of(fit) for step, fit in fits.items()}
    sound = [step for step in fits if _is_sound(solutions[step])]
    before = dict(pairwise(reversed(list(fits))))
    tests, untested = [], list[str]()
    for earlier, step in pairwise(sound):
        if table.at[step, "df"] == table.at[earlier, "df"]:
            continue
        try:
            test = difference_test(solutions[earlier], solutions[step])
        except NotNestedError:
            problem = (
                f"The step '{step}' is not nested in '{earlier}', so it has no difference test. "
                "The equality constraints or fixed values in the model syntax change their meaning "
                "once the groups or waves share a scale."
            )
            untested.append(warn(ModelWarning, problem, "Remove them to test this step."))
            continue
        if earlier != before[step]:
            problem = (
                f"The step '{step}' has no difference test of its own, because '{before[step]}' "
                f"has no usable solution. Compared with '{earlier}' instead, all the added "
                f"constraints together give chi-square({test['df']:.0f}) = {test['chisq']:.2f}, p "
                f"= {test['pvalue']:.3f}."
            )
            untested.append(warn(ModelWarning, problem))
            continue
        table.loc[step, ["chisq_diff", "pvalue_diff"]] = test[["chisq", "pvalue"]].to_numpy()
        tests.append(score_tests(solutions[step], step).assign(step=step))
    for name in _CHANGES:
        table[f"{name}_diff"] = table[name].diff().where(table["pvalue_diff"].notna())
    by_item = pd.concat(tests, ignore_index=True) if tests else pd.DataFrame()
    by_item = by_item.reindex(columns=["step", *SCORE_COLUMNS])
    return table.astype({"df": int}).rename_axis("step"), by_item, untested
