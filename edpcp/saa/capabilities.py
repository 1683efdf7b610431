"""What a problem may be able to do beyond `Problem`. It takes on an ability by inheriting from it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from edpcp.saa.problem import Decision, Problem, Solution
from edpcp.sampling import Worlds
from edpcp.solvers.limits import Limits
from stopping.bounds import Limit
from stopping.protocol import Obstacle

READING_FORMAT = 1
MOST_EFFORT = 10.0  # A generous work limit makes a search at most this many times longer than usual.


class Compiling(ABC):
    @abstractmethod
    def compile(self) -> None:
        """Compile what no earlier run has. It is called before workers start, and before the clock does."""


class Accountable(ABC):
    @abstractmethod
    def account(self) -> dict[str, Any]:
        """Return how the input was read, as JSON-ready data. Its "notes" are the guesses that matter."""


class LooselyBounded(ABC):
    @abstractmethod
    def why_loose(self) -> str:
        """Say what makes the bound weak, for a result whose gap is above τ."""


class Relaxing(ABC):
    """For a problem with a closed form, whose relaxation also leads to a good decision."""

    @abstractmethod
    def relaxed(self, limits: Limits) -> Solution | None:
        """Return that decision with its true value, and the bound that `Problem.relaxation` gives."""


class Piloted(ABC):
    @abstractmethod
    def piloted(self, limits: Limits) -> Problem:
        """Return the problem with the sample sizes that a small trial suggests. No seed changes them."""


class Enumerable(ABC):
    @abstractmethod
    def scenarios(self) -> Worlds | None:
        """Return every possible world with its probability, if `optimum` can solve them."""


class Scoring(ABC):
    """For a problem whose `evaluate` may give several columns."""

    @property
    @abstractmethod
    def scores_within_limits(self) -> bool:
        """Whether no score is worse than the worst outcome."""

    @abstractmethod
    def scores(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        """Return one outcome for each world. Their expectation is the decision's value, or a little worse."""


class Bounded(NamedTuple):
    """`limit` is for maximising. `decisions` are those that its solves found."""

    limit: Limit | None
    decisions: Sequence[Decision]
    worlds_solved: int
    obstacle: Obstacle | None


class SelfBounding(ABC):
    """For a problem whose sampled optima are no bound, but those of another problem may be. It follows the rule."""

    @property
    @abstractmethod
    def can_bound(self) -> bool:
        """Whether `bounded` knows a way to bound this problem. If not, it can only ease a decision."""

    @abstractmethod
    def bounded(
        self, known: Sequence[Decision], confidence: float, limits: Limits, rng: np.random.Generator
    ) -> Bounded:
        """Bound the optimum within the work that `limits` gives."""

    @abstractmethod
    def eased(
        self,
        incumbent: Decision | None,
        others: Sequence[Decision],
        confidence: float,
        limits: Limits,
        rng: np.random.Generator,
    ) -> list[Decision]:
        """Return a better decision that still meets the requirements, if one can be made from the `others`.

        Safer ones may follow it, in case it fails the final check. With no incumbent, all the others failed, and any
        decision that meets the requirements is better.
        """


class SearchStage(NamedTuple):
    """The part of a refinement from `begins` to `ends`, which run from 0 to 1. `work` is that of the whole."""

    begins: float
    ends: float
    work: float


class Refined(NamedTuple):
    """`hurried` says that the clock, and not the work, set the pace."""

    decision: Decision
    hurried: bool


class Refining(ABC):
    """For a problem on which one long search beats many short ones. It follows the rule, from its incumbent."""

    @property
    @abstractmethod
    def rule_share(self) -> float:
        """The share of the time that the rule may take."""

    @property
    @abstractmethod
    def refining_work(self) -> float:
        """The work that the search deserves, in units of about a second."""

    @abstractmethod
    def refine(self, decision: Decision, stage: SearchStage, limits: Limits, rng: np.random.Generator) -> Refined:
        """Carry the search through one stage. Before the last, its decision may be worse than the one given."""

    @abstractmethod
    def best_of(self, decisions: Sequence[Decision], rng: np.random.Generator) -> int:
        """Return the position of the best on common worlds; of equals, the first."""


def compile_for(problem: object) -> None:
    if isinstance(problem, Compiling):
        problem.compile()


def scenarios_of(problem: Problem) -> Worlds | None:
    return problem.scenarios() if isinstance(problem, Enumerable) else None


def scores(problem: Problem, decision: Decision, worlds: Worlds) -> np.ndarray:
    """Return the outcome in each world, for maximising."""
    outcomes = problem.scores if isinstance(problem, Scoring) else problem.evaluate
    return problem.sign * outcomes(decision, worlds)


def score_limits(problem: Problem) -> tuple[float, float]:
    """Return the worst and the best of those."""
    worst, best = sorted((problem.sign * problem.floor, problem.sign * problem.ceiling))
    return -math.inf if isinstance(problem, Scoring) and not problem.scores_within_limits else worst, best


def has_scores(problem: Problem) -> bool:
    """A problem that summarises its outcomes in its own way may have no plain mean."""
    return isinstance(problem, Scoring) or type(problem).estimate is Problem.estimate


def reading_of(problem: Problem) -> dict[str, Any]:
    """Return the account of any problem. One that was not read from files has only its name and its objective."""
    own = problem.account() if isinstance(problem, Accountable) else {"notes": []}
    return {
        "format": READING_FORMAT,
        "problem": problem.name,
        "objective": problem.objective,
        "sense": problem.sense,
        **own,
    }
