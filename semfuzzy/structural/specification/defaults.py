"""The parameters that a model has without their being written, as in lavaan's `sem()`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, combinations_with_replacement, product

from semfuzzy.structural.specification.blocks import blocks_in
from semfuzzy.structural.specification.parameters import ModelOptions, Parameter
from semfuzzy.structural.specification.syntax import CONSTANT, Formula


def _unique(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))


def _without(names: Iterable[str], *others: Iterable[str]) -> list[str]:
    excluded = set().union(*others)
    return [name for name in names if name not in excluded]


class Names:
    """The part that each variable plays in the formulas."""

    def __init__(self, formulas: Sequence[Formula], covariates: Sequence[str]) -> None:
        def named(side: str, op: str) -> list[str]:
            return _unique(getattr(f, side) for f in formulas if f.op == op)

        self.latent, self.indicators = named("lhs", "=~"), named("rhs", "=~")
        self.blocks = blocks_in(formulas)
        self.outcomes, self.causes = named("lhs", "~"), named("rhs", "~")
        covarying = _unique(name for f in formulas if f.op == "~~" for name in (f.lhs, f.rhs))
        self.exogenous = _without(
            self.causes, self.latent, self.indicators, self.outcomes, covariates
        )
        self.predictors = _without(self.exogenous, covarying)
        every = [*self.indicators, *self.outcomes, *self.causes, *covarying]
        self.observed = _without(_unique(every), self.latent, covariates)
        self.position = {name: number for number, name in enumerate(self.latent + self.observed)}


def of_unit_variance(names: Names, model_options: ModelOptions) -> set[str]:
    """The factors whose variance, and not a marker, sets their scale."""
    return set(names.latent) if model_options.std_lv else set().union(*names.blocks)


def covariance_defaults(
    formulas: Sequence[Formula],
    names: Names,
    covariates: Sequence[str],
    model_options: ModelOptions,
) -> Iterator[Parameter]:
    alone = _single_indicators(formulas)
    # Under theta an item's scale is set by its residual or, if it has none, by its factor.
    under_theta = model_options.thresholds if model_options.theta else ()
    set_scale = {alone.get(name, name) for name in under_theta}
    unit = set_scale | of_unit_variance(names, model_options)
    for name in _without(names.observed, names.predictors) + names.latent:
        if name in unit:
            yield Parameter(name, "~~", name, fixed=1.0, default="identifies")
        elif name in alone:
            yield Parameter(name, "~~", name, fixed=0.0, default="single indicator")
        else:
            yield Parameter(name, "~~", name)
    final = _without(names.outcomes, names.causes, names.indicators)
    final.sort(key=names.position.__getitem__)
    rotated = [pair for block in names.blocks for pair in combinations(block, 2)]
    for a, b in rotated:
        yield Parameter(a, "~~", b, fixed=None if model_options.is_oblique else 0.0)
    for some in (_without(names.latent, names.indicators, names.outcomes), final):
        for a, b in combinations(some, 2):
            are_two_factors = {a, b} <= {*names.latent} and not model_options.are_waves(a, b)
            is_zero = model_options.orthogonal and are_two_factors
            if (a, b) not in rotated:
                yield Parameter(a, "~~", b, fixed=0.0 if is_zero else None)
    for a, b in combinations_with_replacement(names.predictors, 2):
        if a == b and a in set_scale:
            yield Parameter(a, "~~", a, fixed=1.0, default="identifies")
        else:
            yield Parameter(a, "~~", b, default="predictor")
    # A predictor that is not conditioned on is left as free of the covariates as of its peers.
    for name, covariate in product(names.exogenous, covariates):
        yield Parameter(name, "~", covariate, default="predictor")
    for a, b in combinations(names.observed, 2) if model_options.first_wave else ():
        if model_options.are_waves(a, b):
            yield Parameter(a, "~~", b)


def mean_defaults(
    names: Names, model_options: ModelOptions, has_means: bool
) -> Iterator[Parameter]:
    ordinal = [name for name in names.observed if name in model_options.thresholds]
    for name in ordinal if has_means else ():
        for k in range(model_options.thresholds[name]):
            yield Parameter(name, "|", CONSTANT, threshold=k + 1)
    for name in () if model_options.theta else ordinal:
        yield Parameter(name, "~*~", name, fixed=1.0, default="identifies")
    for name in names.observed + names.latent if has_means else ():
        if name in model_options.thresholds or name in names.latent:
            yield Parameter(name, "~1", CONSTANT, fixed=0.0, default="identifies")
        else:
            yield Parameter(name, "~1", CONSTANT)


def _single_indicators(formulas: Sequence[Formula]) -> dict[str, str]:
    """Each with its factor."""
    loadings = [f for f in formulas if f.op == "=~"]
    per_factor, per_indicator = Counter(f.lhs for f in loadings), Counter(f.rhs for f in loadings)
    return {f.rhs: f.lhs for f in loadings if per_factor[f.lhs] == per_indicator[f.rhs] == 1}
