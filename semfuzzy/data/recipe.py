"""The recipe: all that was decided on the way from columns to an analysis's statistics.

It is made once, kept with the result, and saved. New respondents pass through it, and the methods
paragraph is written from it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from semfuzzy.answers.coding import Coding
from semfuzzy.answers.ecdf import Ecdf
from semfuzzy.answers.items import IN_GIVEN_CATEGORIES
from semfuzzy.arrays import Floats

Label = str | int | float


@dataclass(frozen=True)
class Variable:
    name: str
    kind: str = "crisp"
    coding: Coding = field(default_factory=Coding)
    levels: tuple[Label, ...] = ()  # of groups, or of a nominal covariate with its reference first
    means: tuple[float, ...] = ()  # a covariate's: of each of its columns, over all groups
    reach: tuple[float, ...] = ()  # of numbers and drawn answers: lowest, highest, and usual size
    codes: tuple[float, ...] = ()  # of a numeric covariate that has only two
    parts: tuple[Variable, ...] = ()  # of a covariate that is their product
    raters: float = 0.0  # of a case, on average
    reliability: float | None = None  # of their mean rating
    is_panel: bool = False  # the same raters judged every case
    # An item's. It is made only when scores or a file need it.
    ecdf: Callable[[], Ecdf] | None = field(default=None, compare=False)

    @property
    def dummies(self) -> list[str]:
        """A covariate's columns."""
        if len(self.levels) <= 2:
            return [self.name]
        return [f"{self.name}[{x}]" for x in self.levels[1:]]

    @property
    def note(self) -> str:
        """A covariate, with its coding."""
        if not self.levels:
            return f"{self.name} (reversed)" if self.coding.reverse else self.name
        how = f"1 for {self.levels[1]}" if len(self.levels) == 2 else "dummies"
        return f"{self.name} ({how}; the reference is {self.levels[0]})"


@dataclass(frozen=True)
class Recipe:
    """It is empty for a matrix from elsewhere."""

    items: tuple[Variable, ...] = ()
    covariates: tuple[Variable, ...] = ()
    group: Variable | None = None
    cluster: Variable | None = None
    weights: Variable | None = None
    rows_dropped: int = 0  # for lack of what is `needed`; if listwise, of any answer

    incomplete: str = "pairwise"  # or listwise, or impute
    auxiliary: tuple[str, ...] = ()
    subsets: tuple[str, ...] = ()  # how the user chose rows, in sentences
    merged: tuple[str, ...] = ()  # items with a category that some group or wave left empty

    @property
    def origin(self) -> Floats:
        """The covariates' means, where models are evaluated. Files before version 3 have 0."""
        means = (x.means or [0.0] * len(x.dummies) for x in self.covariates)
        return np.array([mean for of_covariate in means for mean in of_covariate])

    @property
    def covariate_names(self) -> tuple[str, ...]:
        """With a nominal variable as its dummies."""
        return tuple(name for x in self.covariates for name in x.dummies)

    @property
    def covariate_columns(self) -> list[Variable]:
        """The covariates that are read from the data: each product's parts in its place."""
        parts = {x.name: x for product in self.covariates for x in product.parts}
        return list((parts | {x.name: x for x in self.covariates if not x.parts}).values())

    @property
    def have_own_categories(self) -> list[str]:
        """The items of degrees and of mapped Likert answers, which can be interleaved instead."""
        return [x.name for x in self.items if x.kind in IN_GIVEN_CATEGORIES]

    @property
    def rated(self) -> list[Variable]:
        """The items that several raters answered."""
        return [x for x in self.items if x.kind == "ratings"]

    @property
    def needed(self) -> str:
        """What a row cannot do without."""
        return "a covariate, group" + (", cluster or weight" if self.weights else " or cluster")

    def select(self, chosen: Sequence[int]) -> Recipe:
        return replace(self, items=tuple(self.items[i] for i in chosen)) if self.items else self

    def where(self, label: Label | None) -> str:
        """What begins a message about one group."""
        return f"Where {self.group.name} is {label}: " if self.group else ""


def reach_of(positions: Floats) -> tuple[float, ...]:
    if not len(answers := positions[~np.isnan(positions)]):
        return ()
    return float(answers.min()), float(answers.max()), float(np.median(np.abs(answers)))
