"""The parameter table: every parameter of a model, in every group."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from semfuzzy.data.recipe import Label
from semfuzzy.structural.specification.syntax import (
    CONSTANT,
    Constraint,
    Definition,
    Formula,
    Syntax,
    Term,
)
from semfuzzy.structural.specification.tokens import Line

PATHS = ("=~", "~", "~1")
BlockRotation = Literal["geomin", "oblimin", "varimax", "target"]


@dataclass(frozen=True)
class Parameter(Term):
    """`line` is None for a parameter that a default added."""

    line: Line | None = None
    fixed: float | None = None
    start: float | None = None
    label: str = ""
    default: Literal["", "single indicator", "predictor", "identifies"] = ""
    group: int = 0


@dataclass(frozen=True)
class ModelOptions:
    """What, beside its text, decides a model's parameters."""

    std_lv: bool = False
    orthogonal: bool = False  # factors covary only within blocks, and where the text says so
    rotation: BlockRotation = "geomin"
    # For that rotation, each factor's target for each of its loadings, or None where it is free.
    targets: Mapping[str, tuple[float | None, ...]] = field(default_factory=dict)
    as_lavaan: bool = False  # a rotation's standard errors are lavaan's approximate ones
    theta: bool = False
    groups: tuple[Label | None, ...] | None = None  # None until the data are seen
    thresholds: Mapping[str, int] = field(default_factory=dict)  # how many each ordinal item has
    covariates: Mapping[str, list[str]] = field(default_factory=dict)  # each one's columns
    conditions: bool = True  # ML does not, and takes covariates as fixed predictors
    equal: frozenset[str] = frozenset()
    partial: tuple[Formula, ...] = ()
    first_wave: Mapping[str, str] = field(default_factory=dict)  # of a later item or factor
    is_ladder: bool = False  # `equal` is then of the measurement alone, however it is written
    has_means: bool = False  # thresholds and intercepts are wanted, though nothing names them

    @property
    def is_oblique(self) -> bool:
        """Whether the factors of an exploratory block correlate."""
        return self.rotation != "varimax"

    def is_later(self, group: int, name: str) -> bool:
        """Whether a variable is compared with its counterpart in the first group and wave."""
        return group > 0 or name in self.first_wave

    def are_waves(self, a: str, b: str) -> bool:
        """Whether these are one item or factor at two times."""
        return self.first_wave.get(a, a) == self.first_wave.get(b, b)

    def counterpart(self, p: Term) -> Term:
        """The same for a parameter in every group and, if it belongs to one wave, in every wave."""
        first = self.first_wave
        spans_waves = p.op == "=~" and p.lhs not in first  # as a growth or a trait factor does
        if p.op == "~" or (p.op == "~~" and p.lhs != p.rhs) or spans_waves:
            return p.key
        return replace(p, lhs=first.get(p.lhs, p.lhs), rhs=first.get(p.rhs, p.rhs)).key


@dataclass(frozen=True)
class Equalities:
    """What came of a request to hold kinds of parameter equal. The numbers are rows."""

    tied: Mapping[int, int] = field(default_factory=dict)  # each with the row that it follows
    set_apart: Sequence[int] = ()  # left free by their own labels or values
    overfixed: Sequence[int] = ()  # written to identify the model, and now restricting it
    comparable: Sequence[tuple[int, str]] = ()  # (group, factor) whose means the ties identify


@dataclass(frozen=True)
class ParameterTable:
    observed: list[str]
    latent: list[str]
    predictors: list[str]  # observed, exogenous and named in no ~~: lavaan's "x" variables
    parameters: list[Parameter]
    definitions: list[Definition]  # as written
    evaluation_order: list[Definition]
    constraints: list[Constraint]
    first_line: dict[str, Line]
    uncorrelated_predictors: list[tuple[str, str]]
    exogenous: list[str]  # observed, and only ever a cause
    covariates: list[str]  # conditioned on, and not in `observed`
    groups: tuple[Label | None, ...]
    has_means: bool
    syntax: Syntax
    model_options: ModelOptions
    equalities: Equalities
    blocks: list[list[str]]  # the exploratory factors that are rotated together

    @cached_property
    def given_loadings(self) -> dict[str, dict[str, float]]:
        """Of each factor whose several loadings the text fixes, alike in every group."""
        values: dict[str, dict[str, set[float | None]]] = defaultdict(lambda: defaultdict(set))
        for p in (p for p in self.parameters if p.op == "=~"):
            values[p.lhs][p.rhs].add(p.fixed)
        return {
            factor: {name: x.pop() or 0.0 for name, x in by_name.items()}
            for factor, by_name in values.items()
            if len(by_name) > 1 and all(len(x) == 1 and None not in x for x in by_name.values())
        }

    @property
    def is_orthogonal_anywhere(self) -> bool:
        """Whether a covariance is 0 by default."""
        unwritten = (p for p in self.parameters if not (p.line or p.is_variance))
        return any(p.op == "~~" and p.fixed == 0 for p in unwritten)

    @property
    def growth_factors(self) -> list[str]:
        """Each level, with loadings fixed alike, and the slopes with time scores on its items."""
        scores: dict[str, dict[str, float]] = defaultdict(dict)
        for p in self.parameters:
            if p.op == "=~" and p.fixed is not None:
                scores[p.lhs][p.rhs] = p.fixed
        levels = {name: x for name, x in self.given_loadings.items() if len({*x.values()}) == 1}
        slopes = {name: x for name, x in scores.items() if len({*x.values()}) > 1}
        curves = [(a, b) for a in levels for b in slopes if slopes[b].keys() <= levels[a].keys()]
        return list(dict.fromkeys(name for curve in curves for name in curve))

    @property
    def is_constrained(self) -> bool:
        """Whether the free parameters have fewer directions to move in than their number."""
        return bool(self.constraints or self.blocks)

    @cached_property
    def exploratory(self) -> set[str]:
        """The factors that are mixed with others by a rotation."""
        return {factor for block in self.blocks if len(block) > 1 for factor in block}

    @cached_property
    def constrained_labels(self) -> set[str]:
        """Those that an == bears on, also through definitions."""
        labels = {x for c in self.constraints for x in c.labels}
        for definition in reversed(self.evaluation_order):
            if definition.name in labels:
                labels.update(definition.expression.labels)
        return labels

    @property
    def theta(self) -> bool:
        return self.model_options.theta

    @cached_property
    def indicators(self) -> set[str]:
        return {p.rhs for p in self.parameters if p.op == "=~"}

    @property
    def variables(self) -> list[str]:
        return self.observed + self.latent + self.covariates

    @cached_property
    def nodes(self) -> dict[tuple[int, str], int]:
        """The position of each group's copy of each variable. All the observed come first."""
        constant = [CONSTANT] if self.has_means else []
        kinds = self.observed, self.latent, self.covariates, constant
        keys = [(g, name) for names in kinds for g in range(len(self.groups)) for name in names]
        return {key: number for number, key in enumerate(keys)}

    def in_group(self, what: object, group: int) -> str:
        """A variable or parameter as messages name it."""
        return str(what) if len(self.groups) == 1 else f"{what} [{self.groups[group]}]"

    @property
    def node_names(self) -> list[str]:
        return [self.in_group(name or "1", group) for group, name in self.nodes]
