"""What the robust indices say of a model, once their noise is allowed for."""

from __future__ import annotations

import numpy as np
import pandas as pd

from semfuzzy.structural.derived.fit_noise import LEAST_CFI, MOST_RMSEA, noise_of
from semfuzzy.structural.fitting.solution import Solution


def fit_advice(solution: Solution, measures: pd.Series) -> str:
    """For a model that has robust indices, and degrees of freedom."""
    noise = noise_of(solution)
    cut_offs = f"the usual cut-offs (CFI of {LEAST_CFI} or more, RMSEA of {MOST_RMSEA} or less)"
    verdict = {
        "meets": f"The robust indices meet {cut_offs}.",
        "misses": f"The robust indices miss {cut_offs}, by more than chance explains.",
        "undecided": (
            f"The robust indices miss {cut_offs}, but so could a true model's in a sample like "
            "this. Do not reject the model for that; go by its test."
        ),
    }[noise.verdict(measures["cfi_robust"], measures["rmsea_robust"])]
    if np.isnan(noise.cfi):
        return f"{verdict} Most simulated samples had no such indices at all."
    return (
        f"{verdict} In samples simulated from this model, chance alone took CFI down to "
        f"{noise.cfi:.3f} and RMSEA up to {noise.rmsea:.3f}."
    )
