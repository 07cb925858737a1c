"""The column that says how many people each respondent stands for."""

from __future__ import annotations

import numpy as np
import pandas as pd

from semfuzzy.arrays import Floats
from semfuzzy.data.responses import Responses
from semfuzzy.errors import DataError, ReadingWarning, SmallSampleWarning, listing, warn

_MOST_PROPORTION, _LEAST_EFFECTIVE = 0.1, 30


def weights_in(responses: Responses, name: str, warnings: list[str]) -> Floats:
    """One for each row; NaN for a row that is to be left out."""
    column = responses.beside(name)
    item = None if column is not None and column.is_nominal else responses.variable(name)
    if item is None or item.kind != "crisp" or item.labels:
        raise DataError(f"The weights in '{name}' must be plain numbers.", "Name another column.")
    values, rows = item.values[:, 0], responses.rows
    if (negative := values < 0).any():
        cases = (f"row {x} ({y:g})" for x, y in zip(rows[negative], values[negative], strict=True))
        raise DataError(
            f"'{name}' has negative weights: {listing(cases, 5)}.",
            "Correct them; or, if they are codes, name them in `missing=` when reading.",
            [name],
        )
    for fault, at_fault in (("missing", np.isnan(values)), ("0", values == 0)):
        if at_fault.any():
            message = (
                f"The weight '{name}' is {fault} in {'rows' if at_fault.sum() > 1 else 'row'} "
                f"{listing(rows[at_fault], 5)}. Those rows were left out."
            )
            warnings.append(warn(ReadingWarning, message, subjects=[name]))
    return np.where(values > 0, values, np.nan)


def warn_of_weights(weights: Floats, rows: pd.Index, where: str) -> list[str]:
    """Standard errors come from comparing respondents, and cannot see that a few rule them all."""
    is_ruling = (weights > _MOST_PROPORTION * weights.sum()) & (weights > 10 * np.median(weights))
    size = effective_size(weights)
    if not (is_ruling.any() or size < min(_LEAST_EFFECTIVE, len(weights) / 2)):
        return []
    heaviest = rows[is_ruling | (weights == weights.max())]
    problem = (
        f"{where}A few large weights leave an effective size of {size:.0f}, so the "
        f"standard errors and tests cannot be trusted. The heaviest rows: {listing(heaviest, 5)}."
    )
    remedy = (
        "If those weights are codes, name them in `missing=` when reading; otherwise trim them."
    )
    return [warn(SmallSampleWarning, problem, remedy)]


def effective_size(weights: Floats) -> float:
    """Kish's: the unweighted sample whose mean would be as precise."""
    return float(weights.sum() ** 2 / (weights @ weights))


def weighted_moments(values: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
    """The means and covariances of columns (n, q)."""
    n = len(values)
    proportions = np.full(n, 1 / n) if weights is None else weights / weights.sum()
    means = proportions @ values
    return means, (values - means).T * proportions @ (values - means)
