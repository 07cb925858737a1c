"""`sem`, and `Model` for those who work with semopy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike, fspath
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from semfuzzy.arrays import Floats
from semfuzzy.correlation.polychoric import AnswersOrMatrix
from semfuzzy.data.dataset import FuzzyData
from semfuzzy.data.options import Options
from semfuzzy.errors import ModelError, ModelWarning, OptionError, choose, flag, warn
from semfuzzy.keywords import Keywords
from semfuzzy.moments.result import LatentCorrelation
from semfuzzy.parallel import ParallelOptions, one_blas_thread
from semfuzzy.structural.derived.estimates import standardised_by_factors
from semfuzzy.structural.derived.fit_indices import matrices
from semfuzzy.structural.fitting.discrepancy import Estimator, estimator_named
from semfuzzy.structural.fitting.engine import Engine, NodeName, NoSuchAttribute, draw
from semfuzzy.structural.fitting.solution import Solution
from semfuzzy.structural.inputs import correlations_for
from semfuzzy.structural.result import SemResult, solution_of
from semfuzzy.structural.semopy_statistics import (
    Baseline,
    FittedText,
    ParameterCount,
    sample_size,
    statistics_table,
)
from semfuzzy.structural.solving import Parameterization, solve_model
from semfuzzy.structural.specification.equalities import Equal
from semfuzzy.structural.specification.group_options import equal_kinds, partial_formulas
from semfuzzy.structural.specification.parameters import BlockRotation, ModelOptions
from semfuzzy.structural.specification.syntax import parse
from semfuzzy.structural.specification.table_building import build_table
from semfuzzy.structural.specification.target import Target, block_targets, require_target_with

_SEMOPY_OBJECTIVES = {"DWLS": "WLSMV", "ULS": "ULSMV", "MLW": "ML"}
# semopy's options, each with the one value that describes our models.
_SEMOPY_OPTIONS = {"mimic_lavaan": True, "baseline": False, "cov_diag": False}


def sem(
    model: str,
    data: AnswersOrMatrix,
    estimator: Estimator = "WLSMV",
    std_lv: bool = False,
    *,
    group_equal: Sequence[Equal] | None = None,
    group_partial: Sequence[str] | None = None,
    parameterization: Parameterization = "delta",
    orthogonal: bool = False,
    rotation: BlockRotation | None = None,
    target: Target | None = None,
    **options: Unpack[Keywords],
) -> SemResult:
    """Fit a model in lavaan syntax, with the defaults of lavaan's `sem()`.

    Args:
        model: The model's text.
        data: A `LatentCorrelation`, or answers, which go through `polychoric` with `options`.
            A predictor that is binary, nominal or a number is conditioned on. `covariates` names
            further ones, or if it is an empty list, turns that off.
        estimator: "WLSMV", "ULSMV", "WLS", or "ML", which ignores how the matrix was estimated.
        std_lv: Fix each factor's variance at 1, not its first loading.
        group_equal: The kinds of parameter to hold equal in the groups that `group` makes.
        group_partial: Exceptions to that, such as "f =~ q2".
        parameterization: Under "theta", ordinal items' residual variances are parameters.
        orthogonal: Fix at 0 the covariances of factors that the model does not name.
        rotation: For `efa("block")*` factors: "geomin" (the default), "oblimin", "varimax" or
            "target".
        target: For that rotation, as in `efa`: each factor's items, or a table of items by factors.
    """
    return Model(model, std_lv).fit(
        data,
        estimator,
        group_equal=group_equal,
        group_partial=group_partial,
        parameterization=parameterization,
        orthogonal=orthogonal,
        rotation=rotation,
        target=target,
        **options,
    )


class Model(Engine):
    """A `semopy.Model` in lavaan syntax, for fuzzy data or their correlations.

    `inspect()`, `calc_stats` and `semplot` show our estimates, standard errors and fit, whether
    they are imported from semopy or from here. What else semopy computes assumes continuous
    data, and raises a `ModelError` that says what to use.
    """

    def __new__(cls, description: object = "", *_: Any, **options: Any) -> Any:
        if options.get("baseline") and isinstance(description, FittedText):
            return Baseline(description.measures)  # semopy's calc_stats asks for it like this
        return super().__new__(cls)

    def __init__(self, description: str, std_lv: bool = False, **semopy_options: Any) -> None:
        for option, value in semopy_options.items():
            if option not in _SEMOPY_OPTIONS or value != _SEMOPY_OPTIONS[option]:
                raise ModelError(
                    f"semopy's option {option}={value!r} does not apply: the defaults are "
                    "lavaan's, and calc_stats(model) has the baseline's test.",
                    "Leave it out, and write a ~~ 0*b for a covariance that is not wanted.",
                )
        self._syntax, self._model_options = (
            parse(description),
            ModelOptions(std_lv=flag("std_lv", std_lv)),
        )
        self._written = build_table(self._syntax, self._model_options)
        super().__init__(self._written)
        self.description = str(description)
        self._result: SemResult | None = None
        self._data: AnswersOrMatrix | None = None

    @property
    def result(self) -> SemResult:
        """The latest fit."""
        if self._result is None:
            raise ModelError("The model has not been fitted.", "Call model.fit(data) first.")
        return self._result

    def fit(
        self,
        data: AnswersOrMatrix | None = None,
        estimator: str | None = None,
        obj: str | None = None,
        solver: str | None = None,
        *,
        cov: pd.DataFrame | None = None,
        n_samples: int | None = None,
        clean_slate: bool = True,
        group_equal: Sequence[Equal] | None = None,
        group_partial: Sequence[str] | None = None,
        parameterization: Parameterization = "delta",
        orthogonal: bool = False,
        rotation: BlockRotation | None = None,
        target: Target | None = None,
        **options: Unpack[Keywords],
    ) -> SemResult:
        """Fit as `sem` does. Every fit starts afresh, whatever `clean_slate` says.

        `obj` is semopy's name for the estimator (DWLS, ULS, WLS or MLW), and `cov` with
        `n_samples` is its way to give a correlation matrix.
        """
        self._result = None
        self.__dict__.pop("last_result", None)
        self.description = str(self.description)
        if isinstance(estimator, pd.DataFrame):  # semopy's second argument
            estimator, cov = None, estimator
        if estimator is not None and obj is not None:
            raise OptionError("Give estimator or obj, not both.")
        if data is None and cov is None:  # semopy fits the last data again
            data = self._data
        if (data is None) == (cov is None) or (cov is None) != (n_samples is None):
            raise OptionError("Give the data or their correlations; or cov with n_samples.")
        if cov is not None and n_samples is not None:
            if isinstance(cov, pd.DataFrame) and not np.allclose(np.diag(cov), 1, atol=1e-3):
                raise OptionError(
                    "cov must be a matrix of latent correlations, with a diagonal of 1.",
                    "To fit covariances, give the data and name their columns in `continuous=`.",
                )
            data = LatentCorrelation.from_matrix(cov, n_samples)
        name = str(next((x for x in (estimator, obj) if x is not None), "WLSMV"))
        chosen = estimator_named(_SEMOPY_OBJECTIVES.get(name.upper(), name))
        asked = replace(
            self._model_options,
            theta=choose("parameterization", parameterization, Parameterization) == "theta",
            orthogonal=flag("orthogonal", orthogonal),
            rotation=self._rotation(rotation, target),
            targets={} if target is None else block_targets(target, self._written),
            equal=equal_kinds(group_equal),
            partial=partial_formulas(group_partial),
        )
        assert data is not None
        self._data = data
        checked = Options.of(options)
        cor = correlations_of(
            self, data, checked.without_covariance() if chosen == "ML" else checked
        )
        solution = solve_model(self._syntax, self._written, cor, chosen, asked, solver)
        if obj is None and name.upper() in ("DWLS", "ULS"):
            problem = (
                f"`estimator={name!r}` was fitted as {chosen}. The estimates are the same, but "
                "the standard errors and the test are the robust ones, unlike lavaan's for "
                f"{name}, whose statistic is chisq_unscaled."
            )
            remedy = f"Give {chosen!r} to confirm that."
            solution = replace(
                solution, warnings=(*solution.warnings, warn(ModelWarning, problem, remedy))
            )
        return self._adopt(solution, checked)

    def _rotation(self, rotation: BlockRotation | None, target: Target | None) -> BlockRotation:
        require_target_with(str(rotation).lower(), target)
        if rotation is None:
            return "geomin"
        if not self._written.exploratory:
            raise OptionError(
                '`rotation=` is for exploratory factors, as in efa("e")*f1 + efa("e")*f2 =~ ... '
                "The model has none, so leave it out."
            )
        return choose("rotation", rotation, BlockRotation)

    def _adopt(self, solution: Solution, options: Options) -> SemResult:
        parallel = ParallelOptions(options.n_jobs, options.progress)
        seed = options.seed if "seed" in options.given else solution.correlation.seed or 0
        structure = solution.shown.problem.structure
        with one_blas_thread():
            self._result = SemResult(replace(solution, parallel=parallel, seed=seed), self)
            structure.state(solution.shown.state.free)
        self._show(structure.engine)
        self.last_result = solution.outcome
        self.description = FittedText(self.description)
        self.description.measures = self._result.fit_measures
        return self._result

    def _fitted(self) -> SemResult:
        """The result, for attributes that an unfitted model lacks."""
        if self._result is None:
            raise NoSuchAttribute("The model has not been fitted. Call model.fit(data) first.")
        return self._result

    @property
    def n_samples(self) -> int:
        """The number of respondents."""
        return sample_size(self._fitted().fit_measures, self.last_result.fun)

    @property
    def param_vals(self) -> ParameterCount:
        """Only its length can be read. `inspect()` has the estimates."""
        return ParameterCount(len(self.vars["observed"]), int(self._fitted().fit_measures["df"]))

    @property
    def intercepts(self) -> bool:
        """Whether the model has thresholds and intercepts."""
        return self.table.has_means

    @property
    def mx_cov(self) -> Floats:
        """The sample's matrix that `calc_sigma()` is fitted to, over `vars["observed"]`."""
        solution = solution_of(self._fitted())
        if self.vars["observed"] != self.table.observed:
            raise NoSuchAttribute(
                "With groups, covariates or thresholds there is no one matrix that is fitted. Use "
                "model.result.residuals, and model.result.fit_measures['srmr']."
            )
        scale = solution.state.scale[: len(self.table.observed)]
        return next(matrices(solution))[0] / np.outer(scale, scale)

    def obj_mlw(self, _: object) -> float:
        """NaN: no likelihood of the answers is maximised, so there is no AIC or BIC either."""
        return np.nan

    def calc_sigma(self) -> Any:
        """semopy's own would count twice what Lambda and Theta repeat."""
        if self._result is None:
            return super().calc_sigma()
        shown = solution_of(self._result).shown
        shown.problem.structure.state(shown.state.free)
        return shown.problem.structure.engine.calc_sigma()

    def _repr_html_(self) -> str | None:
        return None if self._result is None else self._result._repr_html_()

    def predict_factors(self, x: FuzzyData | pd.DataFrame) -> pd.DataFrame:
        """The result's `scores` of these respondents."""
        return self.result.scores(x)

    def inspect(
        self,
        mode: str = "list",
        what: str = "est",
        information: str = "expected",
        std_est: bool | Literal["lv"] = False,
        se_robust: bool = False,
    ) -> Any:
        """The estimates in semopy's layout, or with mode="mx" its matrices."""
        mode, by_factors = str(mode), str(std_est) == "lv"
        std_est = by_factors or flag("std_est", std_est)
        is_robust = self._result is None or self._result.estimator in ("WLSMV", "ULSMV")
        if str(information) != "expected" or (flag("se_robust", se_robust) and not is_robust):
            raise OptionError(
                "The estimator decides the standard errors, so information and se_robust do not "
                "apply. Those of WLSMV, the default, are robust."
            )
        if mode == "mx":
            return self.result and self._matrices(
                choose("what", what, Literal["est", "start", "names", "name"])
            )
        if mode != "list":
            raise OptionError(f"mode={mode!r} is unknown.", "Use 'list' or 'mx'.")
        if self._result is None:  # semplot draws an unfitted model from this
            rows = [(p.lhs, p.op, p.written_rhs) for p in self.table.parameters]
            params = pd.DataFrame(rows, columns=["lhs", "op", "rhs"])
            params[["est", "std", "se", "z", "pvalue"]] = np.nan
        else:
            params = self._result.params
            if by_factors:
                params["std"] = standardised_by_factors(solution_of(self._result).shown)
        is_loading, tested = params["op"] == "=~", params["z"].notna()
        is_intercept = params["op"] == "~1"
        shown = {
            "lval": params["lhs"].mask(is_loading, params["rhs"]),
            "op": params["op"].mask(is_loading | is_intercept, "~"),
            "rval": params["rhs"].mask(is_loading, params["lhs"]).mask(is_intercept, "1"),
            "Estimate": params["est"],
            **({"Est. Std": params["std"]} if std_est else {}),
        }
        # semopy lists no predictors' variances, so scripts expect no "-" in a regression's table.
        predictors = [*self.table.exogenous, *self.table.covariates]
        untested = params["lhs"].isin(predictors).map({True: np.nan, False: "-"})
        for theirs, ours in (("Std. Err", "se"), ("z-value", "z"), ("p-value", "pvalue")):
            shown[theirs] = params[ours].astype(object).where(tested, untested)
        for side in ("lval", "rval") if any(":" in x for x in self.table.variables) else ():
            shown[side] = pd.Series([NodeName(x) for x in shown[side]], params.index, object)
        if "group" in params:
            shown = {"group": params["group"], **shown}
        return pd.DataFrame(shown)


def calc_stats(model: Model | SemResult) -> pd.DataFrame:
    """The test and the fit indices of a fitted model, in semopy's table of one row.

    Under WLSMV and ULSMV they are lavaan's scaled ones. AIC, BIC and LogLik are NaN, since no
    likelihood is maximised. So are GFI and AGFI, since semopy's GFI is the NFI and not lavaan's.
    """
    if not isinstance(model, Model | SemResult):
        raise OptionError(f"calc_stats takes a semfuzzy.Model, not a {type(model).__name__}.")
    return statistics_table((model.result if isinstance(model, Model) else model).fit_measures)


def semplot(
    mod: Model | str,
    filename: str | PathLike[str],
    inspection: pd.DataFrame | None = None,
    *arguments: Any,
    **options: Any,
) -> Any:
    """Draw a model, or a model's text, with Graphviz. It takes `semopy.semplot`'s arguments."""
    model = Model(mod) if isinstance(mod, str) else mod
    if not isinstance(model, Model):
        raise OptionError(
            f"semplot takes a semfuzzy.Model or its text, not a {type(mod).__name__}."
        )
    if inspection is None:
        inspection = model.inspect(std_est=True)
    inspection = inspection.copy()  # semopy overwrites its estimates
    if "group" in inspection:  # each group has its own nodes
        suffix = " [" + inspection["group"].astype(str) + "]"
        for side in ("lval", "rval"):
            inspection[side] = pd.Series(
                map(NodeName, inspection[side] + suffix), inspection.index, object
            )
    return draw(model, fspath(filename), inspection, *arguments, **options)


def correlations_of(model: Model, source: AnswersOrMatrix, options: Options) -> LatentCorrelation:
    """What the model would be fitted to."""
    return correlations_for(model._syntax, model._written, source, options)
