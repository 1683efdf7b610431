"""The tasks that the engine hands to workers. Each names its own random stream, so any worker gives the same result."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edpcp.saa.capabilities import scores
from edpcp.saa.problem import Decision, Problem, Solution
from edpcp.sampling import Worlds, stream
from edpcp.solvers.limits import Limits
from edpcp.solvers.work import metered
from stopping import Assessment

_BEFORE_POLISH = 0.6  # of a replication's time, at most, for the solve
_NEARLY_ALL = 0.8  # of its time; a solver leaves some for handing in its answer


class Draw(NamedTuple):
    """The recipe for one sample: the random stream that `seed`, `purpose` and `position` name, its size and design."""

    seed: int
    purpose: str
    position: tuple[int, ...]
    worlds: int
    sampler: str

    def sample(self, problem: Problem) -> Worlds:
        """Draw the worlds, complete enough to be solved."""
        return problem.sample(self.worlds, stream(self.seed, self.purpose, *self.position), self.sampler)

    def sample_to_evaluate(self, problem: Problem) -> Worlds:
        """Draw the worlds, for evaluating decisions only."""
        return problem.sample_to_evaluate(self.worlds, stream(self.seed, self.purpose, *self.position), self.sampler)


class Solved(NamedTuple):
    """A solution, and whether it was the clock rather than the work limit that left it unproven.

    `work` is what edpcp's own solvers counted. It is 0 for a problem that uses other solvers.
    """

    solution: Solution
    out_of_time: bool
    work: float


def watched(solve: Callable[[Limits], Solution], limits: Limits) -> Solved:
    """Call a solver, and note its work and whether it ran out of time."""
    nearly_out = limits.share(_NEARLY_ALL)
    with metered() as meter:
        solution = solve(limits)
    return Solved(solution, solution.status == "limit" and nearly_out.expired(), meter.work)


def replicate(problem: Problem, draw: Draw, limits: Limits, polish: bool) -> Solved:
    """Solve a sample. The value and bound are the sample's; the decision may since have been polished."""
    solve_limits = limits.share(_BEFORE_POLISH) if polish else limits
    solved = watched(functools.partial(problem.solve, draw.sample(problem)), solve_limits)
    solution = solved.solution
    if polish and solution.decision is not None and solution.status != "interrupt":
        rng = stream(draw.seed, "polish", *draw.position)
        try:
            solution = solution._replace(decision=problem.polish(solution.decision, limits, rng))
        except KeyboardInterrupt:
            solution = solution._replace(status="interrupt")
    return solved._replace(solution=solution)


def assess(problem: Problem, draw: Draw, decision: Decision, limits: Limits) -> Assessment:
    """Measure a decision against a fresh sample's optimum. An unproven solve counts with its bound."""
    worlds = draw.sample(problem)
    solution = problem.solve(worlds, limits)
    if solution.status == "interrupt":
        raise KeyboardInterrupt
    best = None if solution.decision is None else scores(problem, solution.decision, worlds)
    return Assessment.of(scores(problem, decision, worlds), best, problem.sign * solution.bound)


def sample_mean(problem: Problem, draw: Draw, decision: Decision) -> float:
    """Return a decision's mean, for maximising, on a sample that was solved."""
    worlds = draw.sample(problem)
    return float(scores(problem, decision, worlds) @ worlds.weights)


def batch_scores(problem: Problem, draw: Draw, decision: Decision) -> np.ndarray:
    """Return a decision's score in each world of a batch, for maximising."""
    return scores(problem, decision, draw.sample_to_evaluate(problem))


def evaluate(problem: Problem, draw: Draw, decision: Decision) -> np.ndarray:
    """Return a decision's outcome in each world of a batch, in the problem's own sense."""
    return problem.evaluate(decision, draw.sample_to_evaluate(problem))
