"""What is known of a problem's outcomes in worlds that are too rare to be drawn."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from edpcp.saa.capabilities import score_limits
from edpcp.saa.problem import Decision, Problem
from edpcp.sampling import Worlds
from stopping import Estimate
from stopping.intervals import OutcomeTails, mean_within
from stopping.tails import Tail, below


class TailAnalysis:
    """It knows only the problem's floor and ceiling. Subclasses know more. All tails are for maximising.

    Once it is `hurried`, as after Ctrl-C, it starts no more solves, and so knows less.
    """

    hurried = False

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._worst, self._best = score_limits(problem)

    def ceilings(self) -> Tail | None:
        """Return the tail of the most that any decision could make in a world."""
        return below(self._best)

    def regrets(self, decision: Decision) -> Tail | None:
        """Return the tail of that less the decision's outcome in the same world."""
        return below(self._best - self._worst)

    def reach(self, decision: Decision) -> OutcomeTails:
        """Return how far the decision's own outcomes go."""
        return OutcomeTails(below(-self._worst), below(self._best))

    def estimate(self, decision: Decision, outcomes: np.ndarray, confidence: float) -> Estimate:
        """Do what `Problem.estimate` does, with what is known of this decision."""
        return self.problem.estimate(outcomes, confidence)

    def tilted(self, count: int, least_stake: float, rng: np.random.Generator) -> Worlds | None:
        """Draw weighted worlds, many in the directions where rare ones could move a mean by `least_stake`, if any."""
        return None

    def is_certain(self, decision: Decision) -> bool:
        """Say whether the decision is proven to have one outcome. A sample with no spread does not prove it."""
        return self.problem.certain or self._worst == self._best

    def _mean(self, outcomes: np.ndarray, confidence: float, reach: OutcomeTails) -> Estimate:
        problem = self.problem
        if np.isnan(outcomes).any():
            return problem.estimate(outcomes, confidence)
        batch = problem.batch if problem.stratified else 1
        found = mean_within(problem.sign * outcomes, confidence, reach, self._worst, self._best, batch)
        return found.scaled(problem.sign)


class AnalysesTails(ABC):
    @abstractmethod
    def _tail_analysis(self, rng: np.random.Generator) -> TailAnalysis:
        """Return the survey for one run. It does its work when it is asked, and no more than `deadline` allows."""


def tail_analysis_of(problem: Problem, rng: np.random.Generator) -> TailAnalysis:
    return problem._tail_analysis(rng) if isinstance(problem, AnalysesTails) else TailAnalysis(problem)
