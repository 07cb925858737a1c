"""Where scoring starts from, and when it starts again."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from semfuzzy import errors
from semfuzzy.arrays import Floats
from semfuzzy.correlation.smoothing import smallest_eigenvalue
from semfuzzy.structural.discrepancy import (
    Likelihood,
)
from semfuzzy.structural.engine import SolverResult, solve
from semfuzzy.structural.scoring import Problem
from semfuzzy.structural.starts import random_start

_RESTARTS = 6
_BAD_RESIDUAL = 0.1


def past_singularity(problem: Problem, start: Floats) -> Floats:
    """The likelihood of a smoothed matrix is a narrow valley. Shrinking ridges lead into it."""
    discrepancy = problem.discrepancy
    if isinstance(discrepancy, Likelihood) and smallest_eigenvalue(discrepancy.sample) < 1e-4:
        for ridge in 10.0 ** -np.arange(1, 9):
            sample = discrepancy.sample + ridge * np.eye(len(discrepancy.sample))
            eased = Problem(problem.structure, replace(discrepancy, sample=sample))
            start = eased.fisher_scoring(None, start).x
    return start


def minimise(problem: Problem, start: Floats, solver: str | None = None) -> SolverResult:
    """Score from `start`, and from seeded starts if that fails or fits badly.

    Local minima belong to badly fitting models, such as one factor for two sets of items.
    One of semopy's named solvers, if asked for, goes first; scoring then finishes its work.
    """
    if solver is not None and len(start):
        try:
            start = solve(solver, problem.objective, problem.gradient, start).x
        except (ValueError, TypeError) as error:
            raise errors.OptionError(f"solver={solver!r} cannot be used: {error}.") from None
    random = np.random.default_rng(1)
    best = solve(problem.fisher_scoring, problem.objective, problem.gradient, start)
    for attempt in range(_RESTARTS):
        if best.success and not _fits_badly(problem, best.x):
            break
        start = random_start(problem.structure, random, signed=attempt > 0)
        other = solve(problem.fisher_scoring, problem.objective, problem.gradient, start)
        # A minimum that an unconverged run has beaten is only a local one.
        if other.fun < best.fun + (1e-7 if other.success and not best.success else -1e-7):
            best = other
    return best


def _fits_badly(problem: Problem, free: Floats) -> bool:
    sample = problem.discrepancy.sample
    implied = problem.structure.state(free).sigma[: len(sample), : len(sample)]
    return bool(np.sqrt(np.nanmean((sample - implied) ** 2)) > _BAD_RESIDUAL)
