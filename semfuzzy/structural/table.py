"""Building the parameter table, with the defaults of lavaan's `sem()`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import combinations

from semfuzzy import limits
from semfuzzy.errors import suggestion
from semfuzzy.structural.parameters import Parameter, ParameterTable, parameter_key
from semfuzzy.structural.syntax import Definition, Formula, Syntax
from semfuzzy.structural.tokens import Line


def _unique(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))


def _without(names: Iterable[str], *others: Iterable[str]) -> list[str]:
    excluded = set().union(*others)
    return [name for name in names if name not in excluded]


def build_table(syntax: Syntax, std_lv: bool) -> ParameterTable:
    formulas = syntax.formulas
    _refuse_repeats(formulas)
    latent = _unique(f.lhs for f in formulas if f.op == "=~")
    indicators = _unique(f.rhs for f in formulas if f.op == "=~")
    outcomes = _unique(f.lhs for f in formulas if f.op == "~")
    causes = _unique(f.rhs for f in formulas if f.op == "~")
    covarying = _unique(name for f in formulas if f.op == "~~" for name in (f.lhs, f.rhs))
    exogenous = _without(causes, latent, indicators, outcomes)
    predictors = _without(exogenous, covarying)
    observed = _without(_unique([*indicators, *outcomes, *causes, *covarying]), latent)
    limits.check("variables", len(observed) + len(latent), limits.MAX_ITEMS, "Fit a smaller model.")
    if len(observed) < 2:
        raise formulas[0].line.error("a model needs at least two observed variables.")

    position = {name: number for number, name in enumerate(latent + observed)}
    parameters = _written_parameters(formulas, position, std_lv)
    present = {parameter_key(p) for p in parameters}

    def add(candidates: Iterable[Parameter]) -> None:
        parameters.extend(p for p in candidates if parameter_key(p) not in present)
        limits.check("parameters", len(parameters), limits.MAX_MODEL_PARAMETERS, "Fit fewer.")

    alone = _single_indicators(formulas)
    for name in _without(observed, predictors) + latent:
        if name in latent and std_lv:
            add([Parameter(name, "~~", name, fixed=1.0)])
        elif name in alone:
            add([Parameter(name, "~~", name, fixed=0.0, default="single indicator")])
        else:
            add([Parameter(name, "~~", name)])
    final_outcomes = sorted(_without(outcomes, causes, indicators), key=position.__getitem__)
    for group in (_without(latent, indicators, outcomes), final_outcomes):
        add(Parameter(a, "~~", b) for a, b in combinations(group, 2))
    add(
        Parameter(a, "~~", b, default="predictor")
        for first, a in enumerate(predictors)
        for b in predictors[first:]
    )

    first_line: dict[str, Line] = {}
    for formula in formulas:
        for name in (formula.lhs, formula.rhs):
            first_line.setdefault(name, formula.line)
    uncorrelated = [
        (a, b)
        for a, b in combinations(exogenous, 2)
        if not (a in predictors and b in predictors) and ("~~", *sorted((a, b))) not in present
    ]
    parameters = _share_fixed_values(parameters)
    return ParameterTable(
        observed, latent, predictors, parameters, syntax.definitions,
        _check_labels(syntax, parameters), syntax.constraints, first_line, uncorrelated,
    )  # fmt: skip


def _refuse_repeats(formulas: Sequence[Formula]) -> None:
    seen: dict[tuple[str, ...], Formula] = {}
    for formula in formulas:
        if formula.op != "~~" and formula.lhs == formula.rhs:
            raise formula.line.error(f"'{formula.lhs}' is on both sides. Rename or remove one.")
        first = seen.setdefault(parameter_key(formula), formula)
        if first is not formula:
            raise formula.line.error(
                f"{formula.lhs} {formula.op} {formula.rhs} repeats {first.lhs} {first.op} "
                f"{first.rhs} of line {first.line.number}. State each parameter once."
            )


def _written_parameters(
    formulas: Sequence[Formula], position: dict[str, int], std_lv: bool
) -> list[Parameter]:
    markers = {f.lhs: f for f in reversed(formulas) if f.op == "=~"}
    parameters = []
    for f in formulas:
        is_factor_variance = f.op == "~~" and f.lhs == f.rhs and f.lhs in markers
        sets_the_scale = is_factor_variance if std_lv else markers.get(f.lhs) is f
        fixed = f.fixed
        if sets_the_scale and fixed is None and not f.freed:
            fixed = 1.0 if f.start is None else f.start  # lavaan fixes it at its start()
        lhs, rhs = f.lhs, f.rhs
        if f.op == "~~" and position[lhs] > position[rhs]:
            lhs, rhs = rhs, lhs
        parameters.append(Parameter(lhs, f.op, rhs, f.line, fixed, f.start, f.label))
    return parameters


def _single_indicators(formulas: Sequence[Formula]) -> set[str]:
    loadings = [f for f in formulas if f.op == "=~"]
    per_factor, per_indicator = Counter(f.lhs for f in loadings), Counter(f.rhs for f in loadings)
    return {f.rhs for f in loadings if per_factor[f.lhs] == per_indicator[f.rhs] == 1}


def _share_fixed_values(parameters: Sequence[Parameter]) -> list[Parameter]:
    """A label shared with a fixed parameter fixes all who carry it."""
    values: dict[str, float] = {}
    for p in parameters:
        if not (p.label and p.line) or p.fixed is None:
            continue
        if values.setdefault(p.label, p.fixed) != p.fixed:
            raise p.line.error(
                f"the label '{p.label}' is fixed at both {values[p.label]:g} and {p.fixed:g}. "
                "Use two labels."
            )
    return [replace(p, fixed=values[p.label]) if p.label in values else p for p in parameters]


def _check_labels(syntax: Syntax, parameters: Sequence[Parameter]) -> list[Definition]:
    """Check that expressions use known labels, and order the definitions by dependence."""
    labels = dict.fromkeys(p.label for p in parameters if p.label)
    defined: dict[str, Definition] = {}
    for definition in syntax.definitions:
        if definition.name in labels or definition.name in defined:
            raise definition.line.error(
                f"'{definition.name}' is already in use. Choose a new name."
            )
        defined[definition.name] = definition
    uses = [(d.expression, d.line) for d in syntax.definitions]
    uses += [(side, c.line) for c in syntax.constraints for side in (c.left, c.right)]
    for expression, line in uses:
        for label in expression.labels:
            if label not in labels and label not in defined:
                hint = suggestion(label, [*labels, *defined]) or "Label a parameter, as in y ~ a*x."
                raise line.error(f"'{label}' is not a label. {hint}")

    needs = {name: [x for x in d.expression.labels if x in defined] for name, d in defined.items()}
    try:
        return [defined[name] for name in TopologicalSorter(needs).static_order()]
    except CycleError as cycle:
        name = cycle.args[1][0]
        raise defined[name].line.error(f"'{name}' is defined in terms of itself.") from None
