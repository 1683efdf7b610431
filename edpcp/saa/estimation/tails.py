"""What is known of a problem's outcomes in worlds that are too rare to be drawn.

An interval from a sample must allow for the worlds that the sample missed. A `Tail` limits how far those can go.
"""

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
    """The tails that follow from a problem's floor and ceiling alone. Subclasses know more.

    All tails are for maximising. Once an analysis is `hurried`, as after Ctrl-C, it starts no more solves.
    """

    hurried = False

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._worst, self._best = score_limits(problem)

    def ceilings(self) -> Tail | None:
        """Return the upper tail of a world's ceiling, which is the best outcome that any decision has in it."""
        return below(self._best)

    def regrets(self, decision: Decision) -> Tail | None:
        """Return the upper tail of a world's ceiling less the decision's outcome in that world."""
        return below(self._best - self._worst)

    def reach(self, decision: Decision) -> OutcomeTails:
        """Return the tails of the decision's own outcomes, on the bad side and on the good one."""
        return OutcomeTails(below(-self._worst), below(self._best))

    def estimate(self, decision: Decision, outcomes: np.ndarray, confidence: float) -> Estimate:
        """Estimate a decision's value as `Problem.estimate` does. Subclasses allow for the decision's own tails."""
        return self.problem.estimate(outcomes, confidence)

    def tilted(self, count: int, least_stake: float, rng: np.random.Generator) -> Worlds | None:
        """Draw an importance sample toward rare worlds that could move a mean by `least_stake`, or return None."""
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
    """A problem that knows more about its rare worlds than a floor and a ceiling."""

    @abstractmethod
    def _tail_analysis(self, rng: np.random.Generator) -> TailAnalysis:
        """Return the analysis for one run. It works only when asked, and only until the problem's `deadline`."""


def tail_analysis_of(problem: Problem, rng: np.random.Generator) -> TailAnalysis:
    """Return a problem's own tail analysis, or else the plain one."""
    return problem._tail_analysis(rng) if isinstance(problem, AnalysesTails) else TailAnalysis(problem)
