"""The result of fitting a structural model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from semfuzzy.data.dataset import FuzzyData
from semfuzzy.errors import OptionError, flag
from semfuzzy.moments.result import LatentCorrelation
from semfuzzy.parallel import one_blas_thread
from semfuzzy.structural.comparing.difference_test import difference_test
from semfuzzy.structural.derived.estimates import estimate_tables, r_squared
from semfuzzy.structural.derived.factor_scores import factor_scores, model_scorers
from semfuzzy.structural.derived.fit_indices import (
    fit_measures,
    residual_correlations,
    standardised_residuals,
)
from semfuzzy.structural.derived.modification_indices import modification_indices
from semfuzzy.structural.derived.reliability import factor_reliability, htmt
from semfuzzy.structural.derived.robust_indices import robust_indices
from semfuzzy.structural.fitting.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from semfuzzy.report.text.layout import Summary
    from semfuzzy.structural.fitting.engine import Engine


class SemResult:
    """A fitted model, as `sem` returns it. It is read-only, and refitting `model` leaves it alone.

    Attributes:
        params: The estimates with their standard errors, like lavaan's `parameterEstimates`.
        standardized: The completely standardised solution, like `standardizedSolution`.
        fit_measures: The test and the fit indices, by name.
        r2: The proportion of variance explained, for each variable with a path into it.
        residuals, standardized_residuals: Estimated minus implied correlations, and their z scores.
        model: The `Model`, for use with semopy.
        correlation: The `LatentCorrelation` that was fitted.
        estimator: "WLSMV", "ULSMV", "WLS" or "ML".
        converged: Whether the optimiser reached a minimum.
        warnings: The warnings given on the way to this result.

    Examples:
        >>> data = sf.read("examples/canteen.csv")
        >>> fit = sf.sem("food =~ food1 + food2 + food3 + food4", data)
        >>> fit.r2.round(2).tolist()
        [0.66, 0.47, 0.54, 0.32]
    """

    def __init__(self, solution: Solution, model: Engine) -> None:
        self._solution, self._model = solution, model
        self._params, self._standardized = estimate_tables(solution.shown)
        robust = pd.Series(robust_indices(solution))
        self._fit_measures = pd.concat([fit_measures(solution), robust]).rename("fit_measures")

    @property
    def params(self) -> pd.DataFrame:
        """One row a parameter: lhs, op, rhs, label, est, se, z, pvalue, ci_lower, ci_upper and std.

        The intervals are at 95%, and `std` is lavaan's std.all.
        """
        return self._params.copy()

    @property
    def standardized(self) -> pd.DataFrame:
        """The completely standardised solution, with its own standard errors and intervals."""
        return self._standardized.copy()

    @property
    def fit_measures(self) -> pd.Series:
        """The test and the fit indices, such as chisq, df, pvalue, cfi, tli, rmsea and srmr.

        Under WLSMV and ULSMV these are lavaan's scaled ones. Names such as `cfi_unscaled` and
        `cfi_robust` have the others.
        """
        return self._fit_measures.copy()

    @property
    def r2(self) -> pd.Series:
        """The proportion of variance explained, for each variable with a path into it."""
        return r_squared(self._solution)

    @property
    def residuals(self) -> pd.DataFrame:
        """Estimated minus implied correlations."""
        return residual_correlations(self._solution)

    @property
    def standardized_residuals(self) -> pd.DataFrame:
        """The residuals as z scores, like `lavResiduals`' cov.z."""
        with one_blas_thread():
            return standardised_residuals(self._solution)

    @property
    def model(self) -> Engine:
        """The `sf.Model`, for use with semopy."""
        return self._model

    @property
    def correlation(self) -> LatentCorrelation:
        """The correlations that were fitted, after any smoothing."""
        return self._solution.correlation

    @property
    def estimator(self) -> str:
        """WLSMV, ULSMV, WLS or ML."""
        return self._solution.estimator

    @property
    def converged(self) -> bool:
        """Whether the optimiser reached a minimum."""
        return bool(self._solution.outcome.success)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings given on the way to this result."""
        return self._solution.warnings

    @one_blas_thread()
    def modification_indices(self) -> pd.DataFrame:
        """Test each parameter that the model leaves out or fixes.

        Returns:
            A table with the largest index first. `mi` is lavaan's index, and `epc` the expected
            change. Under WLSMV and ULSMV only `mi_scaled` is χ² with 1 df.

        Examples:
            >>> data = sf.read("examples/canteen.csv")
            >>> fit = sf.sem("food =~ food1 + food2 + food3 + food4", data)
            >>> list(fit.modification_indices().columns)
            ['lhs', 'op', 'rhs', 'mi', 'mi_scaled', 'epc']
        """
        self._solution.require_regular()
        return modification_indices(self._solution)

    @one_blas_thread()
    def compare(self, other: SemResult) -> pd.Series:
        """Test this model against one nested with it, like lavaan's `lavTestLRT`.

        Args:
            other: A fit to the same correlations by the same estimator. Either may be the stricter.

        Returns:
            The difference test's `chisq`, `df`, `pvalue` and `chisq_unscaled`. Under WLSMV and
            ULSMV it is Satorra's (2000) scaled and shifted test.

        Examples:
            >>> data = sf.read("examples/canteen.csv")
            >>> fit = sf.sem("food =~ food1 + food2 + food3 + food4", data)
            >>> equal = sf.sem("food =~ food1 + a*food2 + a*food3 + food4", data)
            >>> print(f"{fit.compare(equal)['pvalue']:.2f}")
            0.39
        """
        if not isinstance(other, SemResult):
            raise OptionError(f"compare takes another result of sem, not a {type(other).__name__}.")
        return difference_test(self._solution, other._solution)

    def scores(
        self,
        data: FuzzyData | pd.DataFrame | None = None,
        se: bool = False,
        keep: Sequence[str] = (),
    ) -> pd.DataFrame:
        """Find each respondent's most probable factors, given the answers and any covariates.

        Args:
            data: Anyone's answers to the model's items; by default, those it was fitted to.
            se: Add a column of standard errors for each factor, such as `F_se`.
            keep: Columns of the data to put first, such as an identifier.

        Returns:
            A table with a row for each respondent and a column for each factor.

        Examples:
            >>> data = sf.read("examples/canteen.csv")
            >>> fit = sf.sem("food =~ food1 + food2 + food3 + food4", data)
            >>> fit.scores(se=True).head(2).round(2)
               food  food_se
            2  0.47     0.37
            3  0.28     0.37
        """
        factors = self._solution.problem.structure.table.latent
        return factor_scores(model_scorers(self._solution), factors, data, se, keep)

    @one_blas_thread()
    def reliability(self, reverse: Sequence[str] = ()) -> pd.DataFrame:
        """Estimate each factor's reliability and average variance extracted.

        Args:
            reverse: The items to turn round before they are summed.

        Returns:
            A table with a row for each factor. It has omega, omega_observed and ave, and then their
            95% limits. Bifactor and higher-order models add omega_total, omega_hierarchical and
            ecv.

        Examples:
            >>> data = sf.read("examples/canteen.csv")
            >>> fit = sf.sem("food =~ food1 + food2 + food3 + food4", data)
            >>> print(f"{fit.reliability().at['food', 'omega']:.2f}")
            0.80
        """
        return factor_reliability(self._solution, reverse)

    def htmt(self, geometric: bool = True) -> pd.DataFrame:
        """Compute the heterotrait-monotrait ratios, which measure discriminant validity.

        Args:
            geometric: Take geometric means, which gives HTMT2. False takes arithmetic ones.

        Returns:
            A table of factors by factors.
        """
        return htmt(self._solution, flag("geometric", geometric))

    def summary(self) -> Summary:
        """Lay out the fit, the estimates and R² as lavaan does.

        Returns:
            The text, to print.
        """
        from semfuzzy.report.text.sem import sem_summary

        return sem_summary(self)

    def plot(self, standardized: bool = True, ax: Axes | None = None) -> Figure:
        """Draw a path diagram. It needs no Graphviz.

        Args:
            standardized: Label the paths with standardised estimates. False shows the plain ones.
            ax: The matplotlib axes to draw on; by default, those of a new figure.

        Returns:
            The matplotlib figure.
        """
        from semfuzzy.report.plots.diagram import path_diagram

        return path_diagram(self, flag("standardized", standardized), ax)

    def _of_the_solver(self, name: str) -> Any:
        """semopy's `fit` returns its solver's result, and its users read these from it."""
        if name in ("fun", "success", "n_it", "x", "message", "name_method", "name_obj"):
            return getattr(self._solution.outcome, name)
        raise AttributeError(f"'SemResult' object has no attribute '{name}'")

    if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of those
        __getattr__ = _of_the_solver

    def _repr_html_(self) -> str:
        from semfuzzy.report.documents.notebook import sem_html

        return sem_html(self)

    def __repr__(self) -> str:
        chisq, df = self._fit_measures[["chisq", "df"]]
        return f"<SemResult: {self.estimator}, chi-square {chisq:.3f} on {df:.0f} df>"


def solution_of(fit: SemResult) -> Solution:
    """What later stages know of a fit."""
    return fit._solution
