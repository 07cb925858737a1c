"""Exploratory blocks: factors that share all their items, and are rotated after the fit.

A rotation mixes a block's factors, so a model may say nothing that tells them apart.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

from semfuzzy.errors import listing
from semfuzzy.structural.specification.parameters import Parameter, ParameterTable
from semfuzzy.structural.specification.syntax import Formula, Term


def blocks_in(formulas: Sequence[Formula]) -> list[list[str]]:
    """Each block's factors."""
    blocks: dict[str, list[str]] = {}
    home: dict[str, str | None] = {}
    for f in formulas:
        if f.op != "=~":
            continue
        if home.setdefault(f.lhs, f.block) != f.block:
            raise f.line.error(f"'{f.lhs}' needs the same efa() before each of its =~, or none.")
        if f.block is not None and f.lhs not in blocks.setdefault(f.block, []):
            blocks[f.block].append(f.lhs)
    return list(blocks.values())


def require_rotatable(table: ParameterTable) -> None:
    uses = Counter(p.label for p in table.parameters if p.label)
    tied = {label for label, count in uses.items() if count > 1} | table.constrained_labels
    for block in table.blocks:
        line = table.first_line[block[0]]
        if len(table.groups) > 1 or table.model_options.first_wave:
            raise line.error(
                "exploratory factors cannot be compared over groups or waves, since each would be "
                "rotated its own way.",
                "Fit each by itself, or test the matching CFA.",
            )
        links = defaultdict(list)
        for p in table.parameters:
            if p.lhs not in block and p.rhs not in block:
                continue
            if problem := _problem(p, block, table, tied):
                raise (p.line or line).error(f"{p} {problem}")
            if p.fixed is None and not (p.lhs in block and p.rhs in block):
                ends = ["" if x in block else x for x in p.ends]
                links[Term(ends[0], p.op, ends[1]).key].append(p)
        for linked in links.values():
            if len(linked) < len(block):
                raise (linked[0].line or line).error(
                    f"the model has {linked[0]}, but not the same for all of {listing(block)}, "
                    "which are rotated together.",
                    "Give it to all of them, or to none.",
                )


def _problem(p: Parameter, block: Sequence[str], table: ParameterTable, tied: set[str]) -> str:
    is_inside = p.lhs in block and p.rhs in block
    if p.op == "=~" and p.rhs in table.latent:
        return "makes an exploratory factor or its indicator one of two orders. Use a CFA."
    if is_inside and p.op == "~":
        return "is a path within an exploratory block. Put the factors in two blocks."
    if p.label in tied:
        return "is rotated, so it cannot be held equal or constrained. Remove that."
    if not is_inside:
        is_allowed = p.fixed is None or (p.fixed == 0 and p.op != "=~")
        return "" if is_allowed else "is rotated, so it cannot be fixed. Use an ordinary factor."
    if p.is_variance:
        return "" if p.fixed == 1 else "is 1 for an exploratory factor. Remove it."
    if p.fixed == (None if table.model_options.is_oblique else 0):
        return ""
    return "is left to the rotation. Remove it; `rotation='varimax'` keeps factors uncorrelated."
