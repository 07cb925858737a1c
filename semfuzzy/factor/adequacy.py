"""Whether a matrix is worth factoring: the KMO measure and Bartlett's test."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from semfuzzy.arrays import Floats
from semfuzzy.moments.result import LatentCorrelation, effective_n, estimates_of


def kaiser_meyer_olkin(cor: LatentCorrelation) -> tuple[Floats, float]:
    """For each item and overall: squared correlations, over those plus the squared partial ones."""
    corr = estimates_of(cor).matrix
    inverse = np.linalg.inv(corr)
    partial = inverse**2 / np.outer(inverse.diagonal(), inverse.diagonal())
    plain = (corr**2).sum(axis=0) - 1
    whole = plain + partial.sum(axis=0) - 1
    whole = np.where(whole > 0, whole, np.nan)
    return plain / whole, float(plain.sum() / np.nansum(whole)) if plain.any() else np.nan


def bartletts_test(cor: LatentCorrelation) -> pd.Series:
    """NaN for a matrix whose sample size is unknown."""
    size, n = len(cor.items), effective_n(cor) or np.nan
    chisq = -np.linalg.slogdet(estimates_of(cor).matrix)[1] * (n - 1 - (2 * size + 5) / 6)
    df = size * (size - 1) / 2
    return pd.Series({"chisq": chisq, "df": df, "pvalue": chdtrc(df, chisq)})
