"""What labels imply, and whether expressions use them rightly."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from semfuzzy.errors import suggestion
from semfuzzy.structural.specification.parameters import Parameter
from semfuzzy.structural.specification.syntax import Definition, Modifier, Syntax


def single_labels(syntax: Syntax) -> list[str]:
    """Those written once for all groups, which holds their parameters equal in them."""
    single = (x[0] for f in syntax.formulas for x in f.modifiers if len(x) == 1)
    return list(dict.fromkeys(name for key, name in single if key == "label"))


def group_suffix(group: int) -> str:
    return f"[{group + 1}]" if group else ""


def labelled_by_group(syntax: Syntax, n_groups: int) -> Syntax:
    """With `a` as c(a, a[2], ...), and each constraint on such labels in every group."""
    single = single_labels(syntax)
    names = [{x: x + group_suffix(group) for x in single} for group in range(n_groups)]

    def spread(modifier: Modifier) -> Modifier:
        (key, label), *others = modifier
        return modifier if others or key != "label" else tuple((key, x[label]) for x in names)

    copies = [
        c.renamed(in_group)
        for in_group in names[1:]
        for c in syntax.constraints
        if set(c.labels) <= set(single)
    ]
    formulas = [replace(f, modifiers=tuple(map(spread, f.modifiers))) for f in syntax.formulas]
    return replace(syntax, formulas=formulas, constraints=syntax.constraints + copies)


def share_fixed_values(parameters: Sequence[Parameter]) -> list[Parameter]:
    """A label shared with a fixed parameter fixes all who carry it."""
    values: dict[str, float] = {}
    for p in parameters:
        if not (p.label and p.line) or p.fixed is None:
            continue
        if values.setdefault(p.label, p.fixed) != p.fixed:
            raise p.line.error(
                f"the label '{p.label}' is fixed at both {values[p.label]:g} and {p.fixed:g}.",
                "Use two labels.",
            )
    return [replace(p, fixed=values[p.label]) if p.label in values else p for p in parameters]


def with_starts(syntax: Syntax, parameters: Sequence[Parameter]) -> list[Parameter]:
    """With the values that semopy's START gives to labels."""
    labels = {p.label for p in parameters if p.label}
    free = {p.label for p in parameters if p.fixed is None}
    for label, (_, line) in syntax.starts.items():
        if label not in labels:
            hint = suggestion(label, sorted(labels)) or "Label a parameter, as in y ~ a*x."
            raise line.error(f"'{label}' is not a label.", hint)
        if label not in free:
            raise line.error(
                f"'{label}' is fixed, as a factor's first loading is, so START cannot apply.",
                "Leave it out of START, or give `std_lv=True`.",
            )
    return [
        replace(p, start=syntax.starts[p.label][0]) if p.label in syntax.starts else p
        for p in parameters
    ]


def ordered_definitions(syntax: Syntax, parameters: Sequence[Parameter]) -> list[Definition]:
    """Check that expressions use known labels, and order the definitions by dependence."""
    labels = dict.fromkeys(p.label for p in parameters if p.label)
    defined: dict[str, Definition] = {}
    for definition in syntax.definitions:
        if definition.name in labels or definition.name in defined:
            raise definition.line.error(
                f"'{definition.name}' is already in use.", "Choose a new name."
            )
        defined[definition.name] = definition
    uses = [(d.expression, d.line) for d in syntax.definitions]
    uses += [(side, c.line) for c in syntax.constraints for side in (c.left, c.right)]
    for expression, line in uses:
        for label in expression.labels:
            if label not in labels and label not in defined:
                hint = suggestion(label, [*labels, *defined]) or "Label a parameter, as in y ~ a*x."
                raise line.error(f"'{label}' is not a label.", hint)

    needs = {name: [x for x in d.expression.labels if x in defined] for name, d in defined.items()}
    try:
        return [defined[name] for name in TopologicalSorter(needs).static_order()]
    except CycleError as cycle:
        name = cycle.args[1][0]
        raise defined[name].line.error(f"'{name}' is defined in terms of itself.") from None
