"""The options that every analysis passes on to `polychoric`, checked once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from semfuzzy.answers.degrees import CategoryChoice
from semfuzzy.errors import OptionError, choose, listing, names_in, whole_number
from semfuzzy.keywords import ABOUT, NO_ROLES, ROLES, Acov, Incomplete, Method, Roles
from semfuzzy.parallel import Progress, as_n_jobs

_LAVAANS_NAMES = {
    "ordered": (
        "Leave lavaan's `ordered=` out: labels, and whole numbers with at most 15 values, are "
        "taken as ordinal."
    ),
    "missing": (
        "For lavaan's `missing=`, give `incomplete='listwise'`, 'pairwise' or 'impute'. Codes for "
        "missing answers are named when reading."
    ),
    **dict.fromkeys(
        ("sampling.weights", "sampling_weights"), "For lavaan's sampling.weights, give `weights=`."
    ),
}
Seed = int | np.random.Generator | np.random.RandomState | None


def as_seed(seed: Seed) -> int:
    """A number, so that it can be recorded. It is drawn from a generator, or afresh for None."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**31))
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**31 - 1))
    return whole_number("seed", seed, 0)


@dataclass(frozen=True)
class Options:
    """`semfuzzy.keywords` describes each."""

    categories: CategoryChoice = None
    method: Method = "fem"
    acov: Acov = "auto"
    roles: Roles = NO_ROLES
    incomplete: Incomplete = "pairwise"
    auxiliary: tuple[str, ...] = ()
    ordinal: frozenset[str] = frozenset()  # items with few values that need not be whole numbers
    seed: int = 0
    n_jobs: int = -1
    progress: Progress = None
    given: frozenset[str] = frozenset()  # the keywords that the user wrote

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Options:
        known = list(ABOUT)
        if unknown := [name for name in keywords if name not in known]:
            remedy = _LAVAANS_NAMES.get(unknown[0], f"The options are: {listing(known, 15)}.")
            raise OptionError(f"Unknown option {listing(unknown)}.", remedy)
        unset = [key for key in (*ROLES, "incomplete", "auxiliary") if keywords.get(key) is None]
        incomplete = "pairwise" if "incomplete" in unset else keywords["incomplete"]
        incomplete = choose("incomplete", incomplete, Incomplete)
        auxiliary = tuple(names_in("auxiliary", keywords.get("auxiliary")))
        if auxiliary and incomplete != "impute":
            raise OptionError("Only imputing uses `auxiliary=`.", "Give `incomplete='impute'` too.")
        return cls(
            categories=keywords.get("categories"),
            method=choose("method", keywords.get("method", "fem"), Method),
            acov=choose("acov", keywords.get("acov", "auto"), Acov),
            roles=Roles.of(keywords),
            seed=as_seed(keywords.get("seed", 0)),
            n_jobs=as_n_jobs(keywords.get("n_jobs", -1)),
            progress=keywords.get("progress"),
            incomplete=incomplete,
            auxiliary=auxiliary,
            given=frozenset(keywords) - set(unset),
        )

    def without_covariance(self) -> Options:
        """For an analysis that needs none, unless the user asked for one."""
        return self if "acov" in self.given else replace(self, acov=None)

    def require_only_running(self) -> None:
        """For correlations that are already estimated."""
        if unused := sorted(self.given - {"seed", "n_jobs", "progress"}):
            raise OptionError(
                f"{listing(unused)} cannot change correlations that are already estimated.",
                "Give it to polychoric, or pass the data.",
            )
