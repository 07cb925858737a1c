"""Holding kinds of parameter equal over groups and waves, and freeing what that identifies.

`sem` takes its text as lavaan does: all variables' parameters are held equal, and only constraints
that defaults added are freed. The ladder holds only indicators' parameters equal, and frees any
constraint that only identifies.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from semfuzzy.arrays import Floats
from semfuzzy.errors import OptionError
from semfuzzy.structural.specification.defaults import Names
from semfuzzy.structural.specification.expressions import Expression
from semfuzzy.structural.specification.labels import group_suffix
from semfuzzy.structural.specification.metrics import Metrics, needless, only_identify
from semfuzzy.structural.specification.parameters import Equalities, ModelOptions, Parameter
from semfuzzy.structural.specification.syntax import CONSTANT, Constraint, Syntax, Term

Equal = Literal[
    "thresholds", "loadings", "intercepts", "residuals", "residual.covariances", "means",
    "lv.variances", "lv.covariances", "regressions",
]  # fmt: skip
# A constraint of either form: the row of a fixed parameter, or an ==.
Pin = int | Constraint


def kind_of(p: Parameter, latent: Sequence[str]) -> str:
    of_factors = p.lhs in latent
    if p.default == "predictor":
        return ""
    if p.op == "~1":
        return "means" if of_factors else "intercepts"
    if p.is_variance:
        return "lv.variances" if of_factors else "residuals"
    if p.op == "~~":
        return "lv.covariances" if of_factors and p.rhs in latent else "residual.covariances"
    return {"=~": "loadings", "~": "regressions", "|": "thresholds"}.get(p.op, "")


def equate(
    parameters: list[Parameter], syntax: Syntax, names: Names, model_options: ModelOptions
) -> tuple[list[Parameter], list[Constraint], Equalities]:
    if not (model_options.equal or model_options.partial):
        return parameters, syntax.constraints, Equalities()
    leaders = _leaders(parameters, model_options)
    partial = {model_options.counterpart(f): f for f in model_options.partial}
    if unknown := partial.keys() - map(model_options.counterpart, parameters):
        first = min(str(partial[key]) for key in unknown)
        raise OptionError(f"`group_partial=` names {first}, which is not in the model.")
    metrics = Metrics(parameters, _general_values(parameters, leaders), names.latent, model_options)
    pins = _pins(metrics, syntax.constraints, names, model_options)

    asked = [
        row
        for row, p in enumerate(parameters)
        if leaders[row] != row
        and kind_of(p, names.latent) in model_options.equal
        and model_options.counterpart(p) not in partial
        and (not model_options.is_ladder or p.ends[0] in names.indicators)
    ]
    yielding = pins if model_options.is_ladder else {}
    set_apart = [x for x in asked if _is_set_apart(parameters, x, leaders[x], yielding)]
    tied = {row: leaders[row] for row in asked if row not in set_apart}
    if model_options.is_ladder:
        tied = _without_idle_loadings(parameters, tied, model_options)

    def freed_among(candidates: Sequence[Pin]) -> list[Pin]:
        others = [pins[x] for x in pins if x not in candidates]
        held = np.vstack([metrics.moves[list(tied)], *others])
        flags = needless(metrics.left_open(held), np.array([pins[x] for x in candidates]))
        return [pin for pin, flag in zip(candidates, flags, strict=True) if flag]

    overfixed: list[int] = []
    if model_options.is_ladder:
        freed = freed_among(list(pins))
    else:
        rows = [
            x for x in pins if isinstance(x, int) and _lavaan_frees(parameters[x], model_options)
        ]
        excepted = {x for x in rows if model_options.counterpart(parameters[x]) in partial}
        by_default = [x for x in rows if parameters[x].default or x in excepted]
        freed = freed_among(by_default)
        if by_default != rows:
            overfixed = [
                x for x in freed_among(rows) if isinstance(x, int) and x not in (*by_default, *tied)
            ]
    comparable = metrics.settled(metrics.left_open(metrics.moves[list(tied)]))
    factors = [node for node in comparable if node[1] in names.latent]
    parameters, constraints = _applied(parameters, syntax, tied, freed)
    return parameters, constraints, Equalities(tied, set_apart, overfixed, factors)


def _leaders(parameters: Sequence[Parameter], model_options: ModelOptions) -> list[int]:
    """For each parameter, the row of its counterpart in the first group and wave."""
    keys, first = [model_options.counterpart(p) for p in parameters], dict[Term, int]()
    is_later = [model_options.is_later(p.group, p.lhs) for p in parameters]
    for row in np.argsort(is_later, kind="stable").tolist():
        first.setdefault(keys[row], row)
    return [first[key] for key in keys]


def _general_values(parameters: Sequence[Parameter], leaders: Sequence[int]) -> Floats:
    """Unrelated values, but the same for counterparts, and 0 where the first is fixed there."""
    values = np.random.default_rng(0).uniform(0.5, 1.5, len(parameters))
    return (values * [p.fixed != 0 for p in parameters])[leaders]


def _pins(
    metrics: Metrics, constraints: Sequence[Constraint], names: Names, model_options: ModelOptions
) -> dict[Pin, Floats]:
    """The later variables' constraints that only identify, with their rows of the metrics.

    Those that come first are kept if there is a choice: items' scales, factors' scales, factors'
    origins, items' origins; and higher factors before lower ones.
    """
    parameters = metrics.parameters
    fixed = [row for row, p in enumerate(parameters) if p.fixed is not None]
    rows: dict[Pin, Floats] = {row: metrics.moves[row] for row in fixed}
    rows |= {c: metrics.of_constraint(c) for c in constraints}
    if not rows:
        return {}
    labelled = {p.label: p for p in parameters}

    def subject(pin: Pin) -> Parameter:
        return parameters[pin] if isinstance(pin, int) else labelled[pin.labels[0]]

    def rank(pin: Pin) -> tuple[bool, ...]:
        p = subject(pin)
        is_origin = p.rhs == CONSTANT
        return is_origin, is_origin != (p.lhs in names.latent), p.lhs in names.indicators

    identifying = [
        pin
        for pin, is_alone in zip(rows, only_identify(np.array(list(rows.values()))), strict=True)
        if (is_alone or (isinstance(pin, int) and parameters[pin].default == "identifies"))
        and model_options.is_later(subject(pin).group, subject(pin).lhs)
    ]
    return {pin: rows[pin] for pin in sorted(identifying, key=rank)}


def _is_set_apart(
    parameters: Sequence[Parameter], row: int, leader: int, pins: Mapping[Pin, Floats]
) -> bool:
    """Whether the text gives it a label or a value of its own, other than to identify the model."""
    p, first = parameters[row], parameters[leader]
    if any(isinstance(pin, Constraint) and p.label in pin.labels for pin in pins):
        return False
    if p.label.removesuffix(group_suffix(p.group)) not in ("", first.label):
        return True
    if pins and (row in pins or p.fixed is None):
        return False
    return bool(p.line and not p.default and p.fixed != first.fixed)


def _without_idle_loadings(
    parameters: Sequence[Parameter], tied: dict[int, int], model_options: ModelOptions
) -> dict[int, int]:
    """Until other equalities give an ordinal item its scale, an equal loading tests nothing."""
    count = Counter((p.group, p.lhs, p.op) for p in map(parameters.__getitem__, tied))

    def has_scale(group: int, item: str) -> bool:
        thresholds, intercept, residual = (count[group, item, op] for op in ("|", "~1", "~~"))
        return item not in model_options.thresholds or thresholds + intercept > 1 or residual > 0

    return {
        row: first
        for row, first in tied.items()
        if (p := parameters[row]).op != "=~" or has_scale(p.group, p.rhs)
    }


def _lavaan_frees(p: Parameter, model_options: ModelOptions) -> bool:
    """A scale is freed only for the kind that is meant to identify it."""
    if p.rhs == CONSTANT:
        return True
    if p.lhs not in model_options.thresholds:
        return "loadings" in model_options.equal
    needed = {"thresholds"} if model_options.thresholds[p.lhs] > 1 else {"thresholds", "intercepts"}
    return needed <= model_options.equal


def _applied(
    parameters: Sequence[Parameter], syntax: Syntax, tied: Mapping[int, int], freed: Sequence[Pin]
) -> tuple[list[Parameter], list[Constraint]]:
    equated = list(parameters)
    for row in freed:
        if isinstance(row, int):
            equated[row] = replace(equated[row], fixed=None, default="")
    constraints = [c for c in syntax.constraints if c not in freed]
    in_use = {x for c in constraints for x in c.labels}
    in_use |= {x for d in syntax.definitions for x in d.expression.labels}
    for row, first in tied.items():
        p, source = equated[row], equated[first]
        if source.fixed is None:
            source = equated[first] = replace(source, label=source.label or f".p{first + 1}.")
        label = p.label if p.label in in_use else source.label
        equated[row] = replace(p, fixed=source.fixed, label=label)
        if label != source.label and source.fixed is None and p.line:
            left, right = map(Expression.of_label, (label, source.label))
            constraints.append(Constraint(left, right, p.line))
    return equated, constraints
