"""The methods paragraph's statement of a model, from its parameter table."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from semfuzzy.report.documents.methods_correlations import spelt
from semfuzzy.report.notes import in_prose, in_runs, named_or_counted
from semfuzzy.structural.specification.equalities import kind_of
from semfuzzy.structural.specification.parameters import Parameter, ParameterTable
from semfuzzy.structural.specification.syntax import Term

# In the order in which they are listed.
KINDS = {
    "thresholds": "thresholds", "loadings": "loadings", "intercepts": "intercepts",
    "residuals": "residual variances", "residual.covariances": "residual covariances",
    "means": "latent means", "lv.variances": "factor variances",
    "lv.covariances": "factor covariances", "regressions": "regression coefficients",
}  # fmt: skip
_OF_EXOGENOUS_AND_ENDOGENOUS = {
    "means": ("means", "intercepts"),
    "lv.variances": ("variances", "residual variances"),
    "lv.covariances": ("covariances", "residual covariances"),
}
_ROOM_FOR_INDICATORS = 600  # characters, shared among the factors
_MOST_SPELT_OUT = 8  # more parameters or definitions than this are only named by kind


def specification(table: ParameterTable, subject: str) -> Iterator[str]:
    tied = table.equalities.tied
    written = [p for row, p in enumerate(table.parameters) if p.line and row not in tied]
    covariate_of = {x: name for name, xs in table.model_options.covariates.items() for x in xs}
    right_sides: dict[str, dict[str, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
    for p in (p for p in written if p.fixed != 0):
        right_sides[p.op][p.lhs][covariate_of.get(p.rhs, p.rhs)] = None
    if factors := right_sides["=~"]:
        room = _ROOM_FOR_INDICATORS // len(factors)
        each = in_prose(f"{x} ({_measurement(table, x, [*y], room)})" for x, y in factors.items())
        yield f"{subject} had {spelt(len(factors), 'factor')}: {each}."
        subject = "It"
    outcomes = defaultdict(list)
    for outcome, causes in right_sides["~"].items():
        outcomes[in_runs(causes)].append(outcome)
    if paths := [f"{in_runs(names)} on {causes}" for causes, names in outcomes.items()]:
        yield f"{subject} regressed {', and '.join(paths)}."
    added = [Term(x, "~~", y) for x, ys in right_sides["~~"].items() for y in ys if x != y]
    added += [p for p in written if p.op in ("~1", "~*~") and p.fixed is None]
    if words := dict.fromkeys(in_words(x, table) for x in added):
        yield f"{subject} estimated {in_prose(words, 10)}."
    yield from _restrictions([p for p in written if not _is_given_loading(p, table)], table)
    yield from _formulas(table)


def _is_given_loading(p: Parameter, table: ParameterTable) -> bool:
    return p.op == "=~" and p.lhs in table.given_loadings


def _measurement(table: ParameterTable, factor: str, indicators: Sequence[str], room: int) -> str:
    if not (given := table.given_loadings.get(factor)):
        return f"measured by {named_or_counted(indicators, room, 'indicators')}"
    values = [f"{x:g}" for x in given.values()]
    if len({*values}) == 1:
        return f"with loadings fixed at {values[0]} for {in_runs(given)}"
    return f"with loadings fixed at {in_prose(values)} for {in_prose(given)}, respectively"


def scaling(table: ParameterTable) -> Iterator[str]:
    """How the defaults gave the factors their units. Exploratory ones are described elsewhere."""
    factors = [x for x in table.latent if x not in table.exploratory]
    fixed = [p for p in table.parameters if p.default == "identifies" and p.fixed == 1]
    residual = " (or residual variance)" if {*factors} & _endogenous(table) else ""
    for op, what in (("=~", "first loading"), ("~~", f"variance{residual}")):
        in_groups = Counter(p.lhs for p in fixed if p.op == op and p.lhs in factors)
        if not in_groups:
            continue
        whose = "each factor" if len(in_groups) == len(table.latent) else in_runs(in_groups)
        is_everywhere = {*in_groups.values()} == {len(table.groups)}
        where = "" if is_everywhere else " in the first group"
        yield f"The {what} of {whose} was fixed at 1{where}."


def _restrictions(written: Sequence[Parameter], table: ParameterTable) -> Iterator[str]:
    """A few fixed values and equalities are spelt out. Others are named by their kind."""
    by_label, by_value = defaultdict(list), defaultdict(list)
    for p in written:
        if p.fixed is not None and not p.default:
            by_value[f"{p.fixed:g}"].append(p)
        elif p.label:
            by_label[p.label].append(p)
    equal = [same for same in by_label.values() if len(same) > 1]
    others = [p for p in written if p.label in table.constrained_labels and not _are_few(table)]
    if len(table.groups) == 1 and (items := _with_equal_thresholds(equal, table)):
        yield f"The thresholds of {in_runs(items)} were held equal."
        equal = [same for same in equal if same[0].op != "|"]
    restricted = [p for same in (*by_value.values(), *equal) for p in same]
    if len(restricted) > _MOST_SPELT_OUT or len(table.groups) > 1:
        others += restricted
    else:
        for value, same in by_value.items():
            yield f"{_opening(same, table)} {'were' if same[1:] else 'was'} fixed at {value}."
        yield from (f"{_opening(same, table)} were held equal." for same in equal)
    if kinds := kinds_of(others, table):
        yield f"Fixed values or constraints were specified for one or more {kinds}."


def _opening(parameters: Iterable[Parameter], table: ParameterTable) -> str:
    return "T" + in_prose(in_words(p, table) for p in parameters)[1:]


def _with_equal_thresholds(equal: Iterable[list[Parameter]], table: ParameterTable) -> list[str]:
    """The items, if the labels on thresholds do just this: give some items the same ones."""
    sets = [same for same in equal if same[0].op == "|"]
    items = list(dict.fromkeys(p.lhs for same in sets for p in same))
    counts = {table.model_options.thresholds.get(name) for name in items}
    are_alike = all(len(x) == len(items) and len({p.rhs for p in x}) == 1 for x in sets)
    return items if are_alike and counts == {len(sets)} else []


def _are_few(table: ParameterTable) -> bool:
    return 0 < len(table.definitions) + len(table.syntax.constraints) <= _MOST_SPELT_OUT


def _formulas(table: ParameterTable) -> Iterator[str]:
    """The model's := and == lines, with what their labels stand for."""
    if not _are_few(table):
        return
    constraints = table.syntax.constraints
    used = {label for x in table.definitions for label in x.expression.labels}
    used |= {label for x in constraints for label in x.labels}
    first = {p.label: p for p in reversed(table.parameters) if p.label in used}
    meanings = [
        f"{label} was {in_words(p, table)}"
        + (f" in group {table.groups[p.group]}" if len(table.groups) > 1 else "")
        for label, p in sorted(first.items())
    ]
    defined = in_prose(f"{x.name} = {x.expression.text.strip()}" for x in table.definitions)
    imposed = in_prose(f"{x.left.text.strip()} = {x.right.text.strip()}" for x in constraints)
    done = [f"{verb} {x}" for verb, x in (("computed", defined), ("imposed", imposed)) if x]
    where = f", where {in_prose(meanings)}" if meanings else ""
    yield f"We {', and '.join(done)}{where}."


def _endogenous(table: ParameterTable) -> set[str]:
    return table.indicators | {p.lhs for p in table.parameters if p.op == "~" and p.line}


def in_words(p: Term, table: ParameterTable) -> str:
    is_caused = bool({p.lhs, p.rhs} & _endogenous(table))
    moment = f"variance of {p.lhs}" if p.is_variance else f"covariance of {p.lhs} and {p.rhs}"
    return {
        "=~": f"the loading of {p.rhs} on {p.lhs}",
        "~": f"the regression of {p.lhs} on {p.rhs}",
        "~1": f"the {'intercept' if is_caused else 'mean'} of {p.lhs}",
        "|": f"threshold {p.threshold} of {p.lhs}",
        "~*~": f"the scale factor of {p.lhs}",
        "~~": f"the {'residual ' if is_caused else ''}{moment}",
    }[p.op]


def kinds_of(parameters: Iterable[Parameter], table: ParameterTable) -> str:
    endogenous, words = _endogenous(table) & {*table.latent}, set()
    for p in parameters:
        if (kind := kind_of(p, table.latent)) in _OF_EXOGENOUS_AND_ENDOGENOUS and endogenous:
            own, residual = _OF_EXOGENOUS_AND_ENDOGENOUS[kind]
            is_caused = {p.lhs, p.rhs} & endogenous
            text = f"{residual} of endogenous" if is_caused else f"{own} of exogenous"
            words.add((kind, f"{text} factors"))
        elif kind:
            words.add((kind, KINDS[kind]))
    return in_prose(text for kind in KINDS for of, text in sorted(words) if of == kind)
