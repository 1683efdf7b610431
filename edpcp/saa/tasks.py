"""The units of work that the engine hands out. Each is determined by its own random stream."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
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
    """Names one sample."""

    seed: int
    purpose: str
    position: tuple[int, ...]
    worlds: int
    sampler: str

    def sample(self, problem: Problem) -> Worlds:
        return problem.sample(self.worlds, stream(self.seed, self.purpose, *self.position), self.sampler)

    def sample_to_evaluate(self, problem: Problem) -> Worlds:
        return problem.sample_to_evaluate(self.worlds, stream(self.seed, self.purpose, *self.position), self.sampler)


@dataclass(frozen=True)
class Solve:
    draw: Draw
    limits: Limits
    polish: bool


class Solved(NamedTuple):
    """`out_of_time` says that it was the clock, and not the work limit, that left a solution unproven.

    `work` is what our own solvers counted, which is nothing for a problem that uses others.
    """

    solution: Solution
    out_of_time: bool
    work: float


def watched(solve: Callable[[Limits], Solution], limits: Limits) -> Solved:
    nearly_out = limits.share(_NEARLY_ALL)
    with metered() as meter:
        solution = solve(limits)
    return Solved(solution, solution.status == "limit" and nearly_out.expired(), meter.work)


def replicate(problem: Problem, task: Solve) -> Solved:
    """Solve a sample. The value and bound are the sample's; the decision may since have been polished."""
    limits = task.limits.share(_BEFORE_POLISH) if task.polish else task.limits
    solved = watched(functools.partial(problem.solve, task.draw.sample(problem)), limits)
    solution = solved.solution
    if task.polish and solution.decision is not None and solution.status != "interrupt":
        rng = stream(task.draw.seed, "polish", *task.draw.position)
        try:
            solution = solution._replace(decision=problem.polish(solution.decision, task.limits, rng))
        except KeyboardInterrupt:
            solution = solution._replace(status="interrupt")
    return solved._replace(solution=solution)


def assess(problem: Problem, task: tuple[Decision, Draw, Limits]) -> Assessment:
    """Measure a decision against a fresh sample's optimum. An unproven solve counts with its bound."""
    decision, draw, limits = task
    worlds = draw.sample(problem)
    solution = problem.solve(worlds, limits)
    if solution.status == "interrupt":
        raise KeyboardInterrupt
    best = None if solution.decision is None else scores(problem, solution.decision, worlds)
    return Assessment.of(scores(problem, decision, worlds), best, problem.sign * solution.bound)


def sample_mean(problem: Problem, task: tuple[Decision, Draw]) -> float:
    """Return a decision's mean, for maximising, on a sample that was solved."""
    decision, draw = task
    worlds = draw.sample(problem)
    return float(scores(problem, decision, worlds) @ worlds.weights)


def batch_scores(problem: Problem, task: tuple[Decision, Draw]) -> np.ndarray:
    decision, draw = task
    return scores(problem, decision, draw.sample_to_evaluate(problem))


def evaluate(problem: Problem, task: tuple[Decision, Draw]) -> np.ndarray:
    decision, draw = task
    return problem.evaluate(decision, draw.sample_to_evaluate(problem))
