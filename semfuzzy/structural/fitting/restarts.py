"""Where scoring starts from, and when it starts again."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from semfuzzy import errors
from semfuzzy.arrays import Floats
from semfuzzy.moments.group_estimates import PAIR
from semfuzzy.moments.nearest_pd import smallest_eigenvalue
from semfuzzy.structural.fitting.discrepancy import Likelihood
from semfuzzy.structural.fitting.optimiser import MOST_ITERATIONS, Problem
from semfuzzy.structural.fitting.starting_values import random_start

if TYPE_CHECKING:
    from semfuzzy.structural.fitting.engine import SolverResult

RESTARTS = 6
_PAUSE_AFTER = 60  # steps
_BAD_RESIDUAL = 0.1


def past_singularity(problem: Problem, start: Floats) -> Floats:
    """The likelihood of a smoothed matrix is a narrow valley. Shrinking ridges lead into it."""
    discrepancy = problem.discrepancy
    unit = problem.structure.node_unit[: problem.structure.n_observed]
    if not isinstance(discrepancy, Likelihood):
        return start
    if smallest_eigenvalue(discrepancy.sample / np.outer(unit, unit)) < 1e-4:
        for ridge in 10.0 ** -np.arange(1, 9):
            sample = discrepancy.sample + ridge * np.diag(unit**2)
            eased = Problem(problem.structure, replace(discrepancy, sample=sample))
            start = eased.fisher_scoring(None, start).x
    return start


def minimise(
    problem: Problem, start: Floats, solver: str | None = None, restarts: int = RESTARTS
) -> SolverResult:
    """Score from `start`, and from seeded starts if that fails or fits badly.

    Local minima belong to badly fitting models, such as one factor for two sets of items.
    One of semopy's named solvers, if asked for, goes first; scoring then finishes its work.
    """
    from semfuzzy.structural.fitting.engine import solve

    if solver is not None and len(start):
        try:
            start = solve(solver, problem.objective, problem.gradient, start).x
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            raise errors.OptionError(
                f"solver={solver!r} cannot be used ({error}).",
                "Leave it out, or use one that needs no bounds, such as 'SLSQP' or 'L-BFGS-B'.",
            ) from None

    def run(start: Floats, **stopping: Any) -> SolverResult:
        scoring = partial(problem.fisher_scoring, **stopping)
        return solve(scoring, problem.objective, problem.gradient, start)

    def better(best: SolverResult, other: SolverResult) -> SolverResult:
        """A minimum that an unconverged run has beaten is only a local one."""
        margin = 1e-7 * problem.discrepancy.unit
        favoured = other.success and not best.success
        return other if other.fun < best.fun + (margin if favoured else -margin) else best

    # A long run is usually running away. It is paused until the others show what it has to beat.
    random = np.random.default_rng(1)
    best = run(start, most=_PAUSE_AFTER if restarts else MOST_ITERATIONS)
    runs = [best]
    for attempt in range(restarts):
        if best.success and not _fits_badly(problem, best.x):
            break
        start = random_start(problem.structure, random, signed=attempt > 0)
        runs.append(run(start, to_beat=best.fun, most=_PAUSE_AFTER))
        best = better(best, runs[-1])
    paused = [x for x in runs if x.n_it == _PAUSE_AFTER and not x.success]
    for earlier in sorted(paused, key=lambda x: x.fun):
        resumed = run(earlier.x, to_beat=best.fun, most=MOST_ITERATIONS - _PAUSE_AFTER)
        resumed.n_it += earlier.n_it
        best = resumed if earlier is best else better(best, resumed)
    if np.isfinite(best.fun):
        best.x = problem.rotated(best.x)
    return best


def _fits_badly(problem: Problem, free: Floats) -> bool:
    """Sampling error counts too: in small samples it makes local minima of its own."""
    structure = problem.structure
    statistics, moments, unit = structure.statistics, structure.moments, structure.node_unit
    gaps = statistics.value - moments.implied(structure.state(free))
    gaps = (gaps / (unit[moments.first] * unit[moments.second]))[statistics.kind == PAIR]
    return bool(2 * np.sum(gaps**2) / (2 * len(gaps) + structure.n_observed) > _BAD_RESIDUAL**2)
