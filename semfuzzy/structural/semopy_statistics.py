"""Our fit indices in semopy's table, also when semopy's own `calc_stats` makes the table.

semopy computes each index itself, from a few attributes of the model and of a baseline model
that it builds. Its formulas are for normal data, and differ from lavaan's in places. So the
numbers that it is handed are ordinary in value, but know our result of each step that differs:

    χ²      n_samples * last_result.fun     is the scaled and shifted statistic
    RMSEA   (χ²/df - 1) / (n_samples - 1)   allows for groups and for ML's n, and is 0 at 0 df
    CFI     1 - (χ² - df) / (χ²₀ - df₀)     stays between 0 and 1
    GFI     1 - χ² / χ²₀                    is NaN, since that is the NFI and not lavaan's GFI
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from numbers import Real
from types import SimpleNamespace
from typing import Any, NoReturn, Self

import pandas as pd

from semfuzzy.errors import ModelError

Operation = Callable[[Any, Any], Any]


def statistics_table(measures: pd.Series) -> pd.DataFrame:
    """`measures` are a result's `fit_measures`."""
    chisq, baseline, df = measures[["chisq", "baseline_chisq", "df"]]
    baseline_df = measures["baseline_df"]
    row = {
        "DoF": int(df),
        "DoF Baseline": baseline_df if math.isnan(baseline_df) else int(baseline_df),
        "chi2": chisq,
        "chi2 p-value": measures["pvalue"],
        "chi2 Baseline": baseline,
        "CFI": measures["cfi"],
        "GFI": math.nan,
        "AGFI": math.nan,
        "NFI": (baseline - chisq) / baseline if baseline else math.nan,
        "TLI": measures["tli"] if df and baseline_df else math.nan,
        "RMSEA": measures["rmsea"],
        **dict.fromkeys(("AIC", "BIC", "LogLik"), math.nan),
    }
    return pd.DataFrame(row, index=["Value"])


class _KnowsResults:
    """A number with given results for a few operations, each on one particular operand."""

    results: dict[tuple[Operation, float], Any]
    real: Any  # the plain number

    def knowing(self, results: dict[tuple[Operation, float], Any]) -> Self:
        self.results = results
        return self

    def _apply(self, operation: Operation, other: Any) -> Any:
        if isinstance(other, Real) and (operation, float(other)) in self.results:
            return self.results[operation, float(other)]
        return operation(self.real, other)

    def __mul__(self, other: Any) -> Any:
        return self._apply(operator.mul, other)

    def __sub__(self, other: Any) -> Any:
        return self._apply(operator.sub, other)

    def __truediv__(self, other: Any) -> Any:
        return self._apply(operator.truediv, other)

    def __lt__(self, other: Any) -> Any:
        return self._apply(operator.lt, other)


class _Count(_KnowsResults, int):
    pass


class _Statistic(_KnowsResults, float):
    pass


def sample_size(measures: pd.Series, discrepancy: float) -> int:
    """The model's `n_samples`, which semopy multiplies by the minimum of the discrepancy."""
    chisq, baseline, df, n = map(float, measures[["chisq", "baseline_chisq", "df", "n_obs"]])
    results: dict[tuple[Operation, float], Any] = {
        (operator.truediv, baseline): math.nan,
        (operator.lt, df): measures["rmsea"] == 0,
    }
    if df:
        rmsea_squared = measures["rmsea"] ** 2
        excess = _Statistic(chisq / df - 1).knowing({(operator.truediv, n - 1): rmsea_squared})
        results[operator.truediv, df] = _Statistic(chisq / df).knowing({(operator.sub, 1): excess})
    return _Count(n).knowing({(operator.mul, discrepancy): _Statistic(chisq).knowing(results)})


class ParameterCount:
    """Stands for `param_vals`, whose length semopy takes from p(p + 1)/2 to get the df."""

    def __init__(self, n_observed: int, df: int) -> None:
        self._count = n_observed * (n_observed + 1) // 2 - df

    def __len__(self) -> int:
        if self._count < 0:
            raise ModelError(
                "semopy cannot count this model's degrees of freedom, since it knows no "
                "thresholds.",
                "Use semfuzzy.calc_stats(model).",
            )
        return self._count

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise ModelError(
            "semopy's own statistics of the parameters would be wrong for fuzzy ordinal data.",
            "Use model.inspect() for the estimates, and calc_stats(model) for the fit.",
        )

    __iter__ = __getitem__ = __array__ = copy = _refuse


class FittedText(str):
    """A model's text with its fit, since the text is all that semopy gives to a baseline model."""

    measures: pd.Series


class Baseline:
    """What semopy reads of a baseline model. Ours was fitted along with the model."""

    def __init__(self, measures: pd.Series) -> None:
        if math.isnan(measures["baseline_df"]):
            raise ModelError("The model did not converge or is not identified; see its warnings.")
        baseline, df = float(measures["baseline_chisq"]), int(measures["baseline_df"])
        misfit = max(baseline - df, measures["chisq"] - measures["df"])
        divisor_of_cfi = math.inf if measures["cfi"] == 1 else misfit
        statistic = _Statistic(baseline).knowing({(operator.sub, df): divisor_of_cfi})
        self.n_samples = _Count(1).knowing({(operator.mul, baseline): statistic})
        self.last_result = SimpleNamespace(fun=baseline, name_obj="")
        self.vars, self.param_vals = {"observed": range(df)}, ParameterCount(df, df)

    def load(self, *_: Any, **__: Any) -> None:
        """There is nothing left to do."""

    fit = load
