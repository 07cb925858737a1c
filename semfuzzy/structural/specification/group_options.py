"""`group_equal` and `group_partial`: reading them, and saying where they mislead."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from semfuzzy.errors import (
    ModelSyntaxError,
    ModelWarning,
    OptionError,
    choose,
    listing,
    names_in,
    warn,
)
from semfuzzy.structural.specification.equalities import Equal, kind_of
from semfuzzy.structural.specification.parameters import ParameterTable
from semfuzzy.structural.specification.syntax import Formula, parse

_SCALAR = ("thresholds", "loadings", "intercepts")


def equal_kinds(group_equal: str | Sequence[str] | None) -> frozenset[str]:
    kinds = names_in("group_equal", group_equal)
    return frozenset(choose("group_equal", str(x).replace("_", "."), Equal) for x in kinds)


def partial_formulas(group_partial: str | Sequence[str] | None) -> tuple[Formula, ...]:
    formulas = []
    for text in names_in("group_partial", group_partial):
        try:
            formulas += parse(text).formulas
        except ModelSyntaxError:
            raise OptionError(
                f"`group_partial=` has {text!r}, which is no parameter.",
                "Write each as in a model: 'f =~ q2', 'q2 | t1', 'q2 ~ 1' or 'q2 ~~ q2'.",
            ) from None
    return tuple(formulas)


def _of_ordinal_items(table: ParameterTable) -> set[str]:
    """The kinds of which some were held equal."""
    tied = (table.parameters[row] for row in table.equalities.tied)
    return {kind_of(p, table.latent) for p in tied if p.ends[0] in table.model_options.thresholds}


def _call(table: ParameterTable, added: Sequence[str]) -> str:
    kinds = {*table.model_options.equal, *added}
    ordered = [x for x in _SCALAR if x in kinds] + sorted(kinds - {*_SCALAR})
    needs_theta = "residuals" in _of_ordinal_items(table) and not table.theta
    return f"`group_equal={ordered}`" + (", `parameterization='theta'`" if needs_theta else "")


def _was_scalar(table: ParameterTable) -> bool:
    """Whether it is a call that meant the scalar model up to lavaan 0.6-19."""
    held = _of_ordinal_items(table)
    return {"thresholds", "loadings"} <= held and "intercepts" not in table.model_options.equal


def require_possible_equalities(table: ParameterTable) -> None:
    """One message gives the whole call that works."""
    held, reasons, added = _of_ordinal_items(table), [], []
    if "intercepts" in held and "thresholds" not in table.model_options.equal:
        added.append("thresholds")
        reasons.append(
            "Ordinal items' intercepts can be compared only through their thresholds. Add "
            "'thresholds', as lavaan did by itself up to 0.6-19."
        )
    if "residuals" in held and not table.theta:
        reasons.append("Under delta, the residual variances of ordinal items are no parameters.")
        if _was_scalar(table):
            added.append("intercepts")
            reasons.append("Strict invariance also has equal intercepts.")
    if reasons:
        raise OptionError(" ".join(reasons), f"Give {_call(table, added)}.")


def warn_of_group_options(table: ParameterTable) -> Iterator[str]:
    """Of `sem`'s options."""
    equal, latent = table.model_options.equal, table.latent
    tied = [table.parameters[row] for row in table.equalities.tied]
    if "means" in equal and latent and "intercepts" not in equal:
        added = _SCALAR if table.model_options.thresholds else _SCALAR[1:]
        yield warn(
            ModelWarning,
            "Holding 'means' equal tests nothing here, since the items' intercepts are free and "
            "absorb any difference.",
            f"Add 'intercepts': {_call(table, added)}.",
        )
    elif _was_scalar(table):
        yield warn(
            ModelWarning,
            "The items' intercepts differ between the groups, as in lavaan from 0.6-20, so this "
            "is the metric model. In earlier versions, and so in most published scripts, the same "
            "call was the scalar model.",
            f"For the scalar model, give {_call(table, _SCALAR)}.",
        )
    if absent := sorted(equal - {kind_of(p, latent) for p in table.parameters}):
        problem = f"The model has no {listing(absent)} to hold equal."
        yield warn(ModelWarning, problem, "Leave that out of `group_equal=`.")
    caused = {p.ends[0] for p in table.parameters if p.op == "~"}
    if regressed := [p.lhs for p in tied if kind_of(p, latent) == "means" and p.lhs in caused]:
        yield warn(
            ModelWarning,
            f"'means' holds only the intercepts of {listing(dict.fromkeys(regressed))} equal. "
            "Their means can still differ, through their predictors.",
            subjects=dict.fromkeys(regressed),
        )
    if "lv.variances" in equal and table.model_options.std_lv and "loadings" not in equal:
        problem = "'lv.variances' tests nothing here, since std_lv fixes them all."
        yield warn(ModelWarning, problem, "Add 'loadings'.")
    of_outcomes = [
        str(p)
        for p in tied
        if kind_of(p, latent) in ("intercepts", "residuals") and p.lhs not in table.indicators
    ]
    if latent and (outcomes := list(dict.fromkeys(of_outcomes))):
        yield warn(
            ModelWarning,
            "As in lavaan, `group_equal=` also holds equal the intercepts or residual variances "
            "of variables that are not indicators.",
            f"To test measurement invariance alone, add `group_partial={outcomes}`.",
            outcomes,
        )
    for_all = {f.key for f in table.syntax.formulas if all(len(x) == 1 for x in f.modifiers)}
    overfixed = [table.parameters[row] for row in table.equalities.overfixed]
    if fixed := dict.fromkeys(str(p) for p in overfixed if p.key in for_all):
        yield warn(
            ModelWarning,
            f"The model fixes {listing(fixed)} in every group. With `group_equal=` only the first "
            "group needs that for identification, so in the other groups it is an extra "
            "restriction, tested along with the equalities.",
            "Write c(1, NA)* or c(0, NA)* to free them, or a value for each group to confirm.",
            fixed,
        )
    yield from warn_of_idle_exceptions(table)


def warn_of_idle_exceptions(table: ParameterTable) -> Iterator[str]:
    model_options, unheld, still_equal = table.model_options, [], []
    for f in model_options.partial:
        key = model_options.counterpart(f)
        rows = [p for p in table.parameters if model_options.counterpart(p) == key]
        is_covered = not model_options.is_ladder or f.ends[0] in table.indicators
        is_held = is_covered and kind_of(rows[0], table.latent) in model_options.equal
        if not is_held or len(rows) < 2:
            unheld.append(f)
        elif len({p.fixed for p in rows}) == 1 and rows[0].fixed is not None:
            # A constraint that identifies is as good as free: nothing is tested by it.
            if not all(p.default == "identifies" for p in rows[1:]):
                still_equal.append(f)
        elif len({p.label for p in rows}) == 1 and rows[0].label:
            still_equal.append(f)
    if unheld:
        yield warn(
            ModelWarning,
            f"`group_partial=` changes nothing for {listing(unheld)}: that kind of parameter is "
            "not being held equal.",
            "Leave it out, or check its spelling.",
            unheld,
        )
    if still_equal:
        yield warn(
            ModelWarning,
            f"`group_partial=` cannot free {listing(still_equal)}, which the model's own values "
            "or labels hold equal.",
            "Change the model.",
            still_equal,
        )
