"""`Inspector`: what `edpcp.evaluate` needs of a problem to check and judge a decision that the user gives."""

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
    """The rows of a user's table, with their labels and probabilities, and the column that held those, if one did.

    `observed` says whether the rows are a sample of an unknown distribution. It is None if the user left that open.
    """

    labels: list[Any]
    rows: np.ndarray
    weights: np.ndarray
    weights_column: str | None
    observed: bool | None = False


class Slot(NamedTuple):
    """The shape and the limits of one named array of a decision or a world.

    `low`, `high` and `whole` broadcast to the shape. With `scenarios`, the array may be given by naming one of them.
    """

    shape: tuple[int, ...]
    low: ArrayLike = -math.inf
    high: ArrayLike = math.inf
    whole: ArrayLike = False
    scenarios: Scenarios | None = None


class Observed(NamedTuple):
    """What happens under a decision. Each array has the worlds on its first axis.

    The outcome is NaN where no second stage is feasible.
    """

    outcomes: np.ndarray
    events: Mapping[str, np.ndarray] = {}
    second_stage: Mapping[str, np.ndarray] = {}


class Inspector:
    """The inspector that any problem has. It uses only `Problem`'s methods, and a decision's `slots` if given them.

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

    def cautions(self) -> list[str]:
        """Return notes on what the values of this problem leave out."""
        return []

    def parameters(self, rng: np.random.Generator) -> dict[str, Slot]:
        """Return the slot of each uncertain parameter, by name."""
        return {name: Slot(each.shape[1:]) for name, each in self.problem.sample(1, rng, "mc").values.items()}

    def observe(self, decision: Decision, worlds: Worlds) -> Observed:
        """Return a decision's outcomes in these worlds, with its events and second stages if the problem has any."""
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
    """A problem with an inspector of its own."""

    @abstractmethod
    def _inspector(self) -> Inspector:
        """Return an inspector that knows more than the plain one."""


def inspector_of(problem: Problem) -> Inspector:
    """Return a problem's own inspector, or else the plain one."""
    return problem._inspector() if isinstance(problem, Inspectable) else Inspector(problem)
