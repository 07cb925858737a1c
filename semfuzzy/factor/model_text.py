"""The CFA that matches an exploratory solution, in lavaan syntax."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pandas as pd

from semfuzzy.errors import ModelError, ModelWarning, listing, warn
from semfuzzy.structural.specification.tokens import quote


def model_text(
    loadings: pd.DataFrame,
    scales: Mapping[str, Sequence[str]],
    cutoff: float,
    cross_loadings: bool,
    uncorrelated: bool,
) -> str:
    if unusable := [item for item in loadings.index if "`" in item or not item.isprintable()]:
        raise ModelError(f"A model cannot name {listing(unusable)}.", "Rename them.", unusable)
    lines, factors, used = [], [], set()
    for factor, scale in scales.items():
        # A positive marker keeps the factor's direction.
        items = sorted(scale, key=lambda item: loadings.at[item, factor] < 0)
        if cross_loadings:
            salient = loadings.index[loadings[factor].abs() >= cutoff]
            items += [item for item in salient if item not in scale]
        if len(items) > 1:
            lines.append(f"{quote(factor)} =~ " + " + ".join(map(quote, items)))
            factors.append(factor)
            used.update(items)
    if not lines:
        raise ModelError(f"No factor has two loadings of {cutoff} or more.", "Lower the cutoff.")
    if uncorrelated:
        for number, factor in enumerate(factors[:-1], 1):
            zeros = " + ".join(f"0*{quote(x)}" for x in factors[number:])
            lines.append(f"{quote(factor)} ~~ {zeros}")
    if left_out := [x for x in (*scales, *loadings.index) if x not in used and x not in factors]:
        reason = f"Left out, for want of enough loadings of {cutoff} or more"
        remedy = "Lower the cutoff to keep them."
        warn(ModelWarning, f"{reason}: {listing(left_out)}.", remedy, left_out)
        lines.append(f"# {reason}: {', '.join(left_out)}")
    return "\n".join(lines)
