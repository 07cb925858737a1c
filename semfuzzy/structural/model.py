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
from semfuzzy.keywords import Keywords, documents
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


@documents(Keywords)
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
    """Fit a model in lavaan syntax, with the default parameters of lavaan's `sem()`.

    Unlike in lavaan, the covariance of the correlations is by default a jackknife, and missing
    answers are left out pair by pair.

    Args:
        model: The model's text.
        data: A `LatentCorrelation`, or answers, which go through `polychoric` with `covariates`
            and the options listed after it. A predictor is conditioned on if it is binary, nominal
            or a measurement: it has fractions, starts above 10, or spans more than 15.
            `covariates` names further ones, or if it is an empty list, turns that off.
        estimator: "WLSMV", "ULSMV", "WLS", or "ML", which ignores how the matrix was estimated.
        std_lv: Fix each factor's variance at 1, not its first loading.
        group_equal: The kinds of parameter to hold equal in the groups that `group` makes: any of
            "thresholds", "loadings", "intercepts", "residuals", "residual.covariances", "means",
            "lv.variances", "lv.covariances" and "regressions".
        group_partial: Exceptions to that, such as "f =~ q2".
        parameterization: "delta", or "theta", under which ordinal items' residual variances are
            parameters.
        orthogonal: Fix at 0 the covariances of factors that the model does not name.
        rotation: For `efa("block")*` factors: "geomin" (the default), "oblimin", "varimax" or
            "target".
        target: For that rotation, as in `efa`: each factor's items, or a table of items by factors.
        {options}

    Returns:
        A `SemResult`, with the estimates, the test and the fit indices.

    Examples:
        >>> data = sf.read("examples/canteen.csv")
        >>> fit = sf.sem("food =~ food1 + food2 + food3 + food4", data)
        >>> fit.params.query("op == '=~'")["std"].round(2).tolist()
        [0.81, 0.68, 0.73, 0.57]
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
    they are imported from semopy or from here. What else semopy computes assumes continuous data,
    and raises a `ModelError` that says what to use.

    Args:
        description: The model's text.
        std_lv: Fix each factor's variance at 1, not its first loading.
        **semopy_options: Only the values that describe our models are accepted:
            `mimic_lavaan=True`, `baseline=False` and `cov_diag=False`.

    Attributes:
        result: The `SemResult` of the latest fit.

    Examples:
        >>> data = sf.read("examples/canteen.csv")
        >>> model = sf.Model("food =~ food1 + food2 + food3 + food4")
        >>> fit = model.fit(data)
        >>> model.result.converged
        True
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
        self._syntax = parse(description)
        self._model_options = ModelOptions(std_lv=flag("std_lv", std_lv))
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

    @documents(Keywords)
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
        """Fit the model as `sem` does.

        Args:
            data: Answers, or a `LatentCorrelation`. By default, the last data are fitted again.
            estimator: "WLSMV" (the default), "ULSMV", "WLS" or "ML".
            obj: semopy's name for the estimator, in its place: "DWLS", "ULS", "WLS" or "MLW".
            solver: One of semopy's solvers, such as "SLSQP", to run before Fisher scoring.
            cov, n_samples: semopy's way to give a correlation matrix and its sample size.
            clean_slate: It has no effect, since every fit starts afresh.
            group_equal, group_partial, parameterization, orthogonal, rotation, target: As in `sem`.
            {options}

        Returns:
            A `SemResult`, which is also kept as `result`.

        Examples:
            >>> data = sf.read("examples/canteen.csv")
            >>> model = sf.Model("food =~ food1 + food2 + food3 + food4")
            >>> fit = model.fit(data)
            >>> fit.estimator
            'WLSMV'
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
        needed = checked.without_covariance() if chosen == "ML" else checked
        cor = correlations_of(self, data, needed)
        solution = solve_model(self._syntax, self._written, cor, chosen, asked, solver)
        if obj is None and name.upper() in ("DWLS", "ULS"):
            problem = (
                f"`estimator={name!r}` was fitted as {chosen}. The estimates are the same, but the "
                f"standard errors and the test are robust, unlike those of lavaan's {name}. "
                "lavaan's statistic is reported as chisq_unscaled."
            )
            remedy = f"Give {chosen!r} to confirm that."
            warning = warn(ModelWarning, problem, remedy)
            solution = replace(solution, warnings=(*solution.warnings, warning))
        return self._adopt(solution, checked)

    def _rotation(self, rotation: BlockRotation | None, target: Target | None) -> BlockRotation:
        require_target_with(str(rotation).lower(), target)
        if rotation is None:
            return "geomin"
        if not self._written.exploratory:
            raise OptionError(
                '`rotation=` is for exploratory factors, as in efa("e")*f1 + efa("e")*f2 =~ ...',
                "The model has none, so leave it out.",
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
            raise NoSuchAttribute("The model has not been fitted.", "Call model.fit(data) first.")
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
                "With groups, covariates or thresholds there is no one matrix that is fitted.",
                "Use model.result.residuals, and model.result.fit_measures['srmr'].",
            )
        scale = solution.state.scale[: len(self.table.observed)]
        return next(matrices(solution))[0] / np.outer(scale, scale)

    def obj_mlw(self, _: object) -> float:
        """Stand in for semopy's likelihood, which its `calc_stats` asks for.

        Args:
            _: semopy's parameter vector, which is ignored.

        Returns:
            NaN. No likelihood of the answers is maximised, so there is no AIC or BIC either.
        """
        return np.nan

    def calc_sigma(self) -> Any:
        """Compute the implied covariances. semopy's would count twice what Lambda and Theta repeat.

        Returns:
            The matrix over `vars["observed"]`, and a pair of intermediate matrices, as in semopy.
        """
        if self._result is None:
            return super().calc_sigma()
        solution = solution_of(self._result).shown
        solution.problem.structure.state(solution.state.free)
        return solution.problem.structure.engine.calc_sigma()

    def _repr_html_(self) -> str | None:
        return None if self._result is None else self._result._repr_html_()

    def predict_factors(self, x: FuzzyData | pd.DataFrame) -> pd.DataFrame:
        """Score respondents on the factors, as `result.scores` does.

        Args:
            x: Their answers to the model's items.

        Returns:
            A table with a row for each respondent and a column for each factor.
        """
        return self.result.scores(x)

    def inspect(
        self,
        mode: str = "list",
        what: str = "est",
        information: str = "expected",
        std_est: bool | Literal["lv"] = False,
        se_robust: bool = False,
    ) -> Any:
        """Show the estimates in semopy's layout.

        Args:
            mode: "list" for a table of parameters, or "mx" for the model's matrices.
            what: What the matrices hold: "est", "start" or "names".
            information: Only "expected" is accepted, since the estimator decides the errors.
            std_est: True adds lavaan's std.all as the column "Est. Std", and "lv" its std.lv.
            se_robust: It changes nothing. True is refused under WLS and ML, which are not robust.

        Returns:
            A table with a row for each parameter, or a dict of matrices by name.

        Examples:
            >>> data = sf.read("examples/canteen.csv")
            >>> model = sf.Model("food =~ food1 + food2 + food3 + food4")
            >>> fit = model.fit(data)
            >>> list(model.inspect().columns)
            ['lval', 'op', 'rval', 'Estimate', 'Std. Err', 'z-value', 'p-value']
        """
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
        columns = {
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
            columns[theirs] = params[ours].astype(object).where(tested, untested)
        for side in ("lval", "rval") if any(":" in x for x in self.table.variables) else ():
            columns[side] = pd.Series([NodeName(x) for x in columns[side]], params.index, object)
        if "group" in params:
            columns = {"group": params["group"], **columns}
        return pd.DataFrame(columns)


def calc_stats(model: Model | SemResult) -> pd.DataFrame:
    """Give the test and the fit indices of a fitted model, in semopy's layout.

    Args:
        model: A fitted `Model`, or a result of `sem`.

    Returns:
        A table of one row. Under WLSMV and ULSMV the indices are lavaan's scaled ones. AIC, BIC and
        LogLik are NaN, since no likelihood is maximised. So are GFI and AGFI, since semopy's GFI is
        the NFI and not lavaan's.

    Examples:
        >>> data = sf.read("examples/canteen.csv")
        >>> fit = sf.sem("food =~ food1 + food2 + food3 + food4", data)
        >>> sf.calc_stats(fit)[["DoF", "chi2"]].round(1)
               DoF  chi2
        Value    2   4.9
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
    """Draw a model with the program Graphviz. `SemResult.plot` draws one without it.

    Args:
        mod: A `Model`, fitted or not, or a model's text.
        filename: The file to write. Its extension gives the format.
        inspection: A table like that of `Model.inspect`, to draw in place of the model's own.
        *arguments: Further positional arguments of `semopy.semplot`.
        **options: Its keywords, such as `plot_covs` and `std_ests`.

    Returns:
        The `graphviz.Digraph` that was drawn.

    Examples:
        >>> graph = sf.semplot("f =~ q1 + q2 + q3", "model.png")  # doctest: +SKIP
    """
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
            nodes = map(NodeName, inspection[side] + suffix)
            inspection[side] = pd.Series(nodes, inspection.index, object)
    return draw(model, fspath(filename), inspection, *arguments, **options)


def correlations_of(model: Model, source: AnswersOrMatrix, options: Options) -> LatentCorrelation:
    """What the model would be fitted to."""
    return correlations_for(model._syntax, model._written, source, options)
