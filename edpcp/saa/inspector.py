"""What it takes to judge a decision that someone else made."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edpcp.saa.capabilities import scenarios_of
from edpcp.saa.problem import Decision, Problem, Solution
from edpcp.sampling import Worlds
from edpcp.solvers.limits import Limits

_DRAWS_FOR_MEANS = 5  # times the worlds of an estimate
Labels = list[list[Any] | None]  # for each axis


class Scenarios(NamedTuple):
    """The rows of a user's table, with their labels and probabilities, and the column that held those, if one did."""

    labels: list[Any]
    rows: np.ndarray
    weights: np.ndarray
    weights_column: str | None


class Slot(NamedTuple):
    """What one named array may hold. The limits and `whole` broadcast to its shape. It may be one of `scenarios`."""

    shape: tuple[int, ...]
    low: ArrayLike = -math.inf
    high: ArrayLike = math.inf
    whole: ArrayLike = False
    scenarios: Scenarios | None = None


class Observed(NamedTuple):
    """Each array has the worlds on its first axis. The outcome is NaN where no second stage is feasible."""

    outcomes: np.ndarray
    events: Mapping[str, np.ndarray] = {}
    second_stage: Mapping[str, np.ndarray] = {}


class Inspector:
    """It knows only what every problem shows, and the `slots` of a decision if it is given them.

    Attributes
    ----------
    labels
        Those of the variables, parameters and events that have any.
    is_mean
        Whether the objective is the mean of the outcomes.
    estimates_means
        Whether the parameters' means are known only from draws.
    """

    labels: Mapping[str, Labels] = {}

    def __init__(self, problem: Problem, slots: Mapping[str, Slot] | None = None) -> None:
        self.problem, self.slots = problem, slots
        self.is_mean, self.estimates_means = type(problem).estimate is Problem.estimate, scenarios_of(problem) is None

    def broken(self, decision: Decision) -> list[str]:
        """Return the names of the certain constraints that a decision breaks."""
        return []

    def parameters(self, rng: np.random.Generator) -> dict[str, Slot]:
        return {name: Slot(each.shape[1:]) for name, each in self.problem.sample(1, rng, "mc").values.items()}

    def observe(self, decision: Decision, worlds: Worlds) -> Observed:
        return Observed(self.problem.evaluate(decision, worlds))

    def for_the_means(self, limits: Limits, rng: np.random.Generator) -> Solution:
        """Solve the one world in which every parameter has its mean."""
        problem, scenarios = self.problem, scenarios_of(self.problem)
        count = math.ceil(_DRAWS_FOR_MEANS * problem.max_estimate_worlds / problem.batch)
        means = []
        for worlds in [scenarios] if scenarios else (problem.sample(problem.batch, rng, "lhs") for _ in range(count)):
            limits.check()
            means.append({name: np.average(each, 0, worlds.weights) for name, each in worlds.values.items()})
        return problem.solve(Worlds({name: [np.mean([each[name] for each in means], 0)] for name in means[0]}), limits)

    def with_foresight(self, world: Worlds, limits: Limits) -> Solution:
        """Solve one world, as if it were known beforehand."""
        return self.problem.solve(world, limits)


class Inspectable(ABC):
    @abstractmethod
    def _inspector(self) -> Inspector:
        """Return an inspector that knows more than the plain one."""


def inspector_of(problem: Problem) -> Inspector:
    return problem._inspector() if isinstance(problem, Inspectable) else Inspector(problem)
