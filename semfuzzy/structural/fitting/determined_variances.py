"""The variances that the latent responses' scales determine, under the delta parameterisation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from semfuzzy.structural.specification.parameters import Parameter, ParameterTable
from semfuzzy.structural.specification.tokens import quote


def determined_rows(table: ParameterTable, items: Sequence[tuple[int, str]]) -> list[int]:
    """For each (group, item), the row of the variance that keeps its total as it must be."""
    parameters = table.parameters
    variance_row = {(p.group, p.lhs): row for row, p in enumerate(parameters) if p.is_variance}
    loadings = [p for p in parameters if p.op == "=~"]
    per_factor = Counter((p.group, p.lhs) for p in loadings)
    per_item = Counter((p.group, p.rhs) for p in loadings)
    only_loading = {
        (p.group, p.rhs): p
        for p in loadings
        if per_factor[p.group, p.lhs] == per_item[p.group, p.rhs] == 1
    }
    label_uses = Counter(p.label for p in parameters if p.label)
    caused = {(p.group, p.ends[0]) for p in parameters if _adds_variance(p, table)}
    rescaled = {(p.group, p.lhs) for p in parameters if p.op == "~*~" and p.fixed != 1}

    rows = []
    for group, item in items:
        # A single indicator's residual is given, so its factor's variance takes that part.
        name, is_whole = item, (group, item) not in rescaled
        for _ in table.latent:
            loading = only_loading.get((group, name))
            if loading is None or parameters[variance_row[group, name]].fixed is None:
                break
            if not loading.fixed:
                raise table.first_line[name].error(
                    f"'{name}' is the only indicator of '{loading.lhs}', so under the unit "
                    "diagonal its loading must be fixed.",
                    f"Use '{name}' itself in place of the factor.",
                )
            is_whole &= abs(loading.fixed) == 1 and not parameters[variance_row[group, name]].fixed
            name = loading.lhs
        variance = parameters[variance_row[group, name]]
        restates_scale = variance.fixed == 1 and is_whole and (group, name) not in caused
        if not restates_scale and (
            variance.fixed is not None
            or label_uses[variance.label] > 1
            or variance.label in table.constrained_labels
        ):
            raise (variance.line or table.first_line[name]).error(
                f"{variance} cannot be fixed or constrained: '{item}' has a total variance of 1, "
                "which determines it.",
                remedy_for_split_items(table) or "Remove that, or use `parameterization='theta'`.",
            )
        rows.append(variance_row[group, name])
    return rows


def remedy_for_split_items(table: ParameterTable) -> str:
    """For ordinal items that are each a trait plus a factor of their own; else nothing."""
    loadings = [p for p in table.parameters if p.op == "=~" and p.group == 0]
    per_factor, per_item = Counter(p.lhs for p in loadings), Counter(p.rhs for p in loadings)
    ordinal = [p for p in loadings if p.rhs in table.model_options.thresholds]
    split = [p for p in ordinal if per_factor[p.lhs] == 1 and per_item[p.rhs] > 1]
    if len(split) < 2:
        return ""
    item, factor = split[0].rhs, split[0].lhs
    trait = next(p.lhs for p in loadings if p.rhs == item and p.lhs != factor)
    count = table.model_options.thresholds[item]
    thresholds = " + ".join(f"{quote(f'{item}_t{k}')}*t{k}" for k in range(1, count + 1))
    return (
        "A random-intercept model of ordinal items needs one scale for all the waves of a "
        "question. Give `parameterization='theta'`, fix every item's residual variance at 0, and "
        "fix at 0 each trait's covariance with each of the first wave's own factors, as in "
        f"{quote(trait)} ~~ 0*{quote(factor)}. Then do two things for each question. Fix its first "
        f"wave's own variance, in place of any line that frees it, as in {quote(factor)} ~~ "
        f"1*{quote(factor)}. Give all its waves the same labels for their thresholds, as in "
        f"{quote(item)} | {thresholds}. To let the means change, also free the later waves' "
        "intercepts, with ~ NA*1."
    )


def _adds_variance(p: Parameter, table: ParameterTable) -> bool:
    return p.op in ("=~", "~") and p.fixed != 0 and p.ends[1] not in table.covariates
