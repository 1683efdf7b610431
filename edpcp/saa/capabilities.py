"""Optional capabilities of a problem. A problem gains one by inheriting from its class, and the engine then uses it."""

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
    """A problem with code that must be compiled before it runs."""

    @abstractmethod
    def compile(self) -> None:
        """Compile whatever is not yet in the cache. This is called before the workers and the clock start."""


class Accountable(ABC):
    """A problem that can say how its input was read."""

    @abstractmethod
    def account(self) -> dict[str, Any]:
        """Return how the input was read, as JSON-ready data. Its "notes" are the guesses that matter."""


class LooselyBounded(ABC):
    """A problem whose bound on the optimum is known to be weak."""

    @abstractmethod
    def why_loose(self) -> str:
        """Say what makes the bound weak, for a result whose gap is above τ."""


class Relaxing(ABC):
    """A problem with a closed form, whose relaxation also leads to a good decision."""

    @abstractmethod
    def relaxed(self, limits: Limits) -> Solution | None:
        """Return that decision with its true value, and the bound that `Problem.relaxation` gives."""


class Piloted(ABC):
    """A problem that sets its sample sizes from a pilot run."""

    @abstractmethod
    def piloted(self, limits: Limits) -> Problem:
        """Return the problem with the sample sizes that a small trial suggests. No seed changes them."""


class Enumerable(ABC):
    """A problem that may have few enough possible worlds to list them."""

    @abstractmethod
    def scenarios(self) -> Worlds | None:
        """Return every possible world with its probability, if `optimum` can solve them."""


class Scoring(ABC):
    """A problem whose `evaluate` may give several columns, and which can reduce them to one score for each world."""

    @property
    @abstractmethod
    def scores_within_limits(self) -> bool:
        """Whether no score is worse than the worst outcome."""

    @abstractmethod
    def scores(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        """Return one outcome for each world. Their expectation is the decision's value, or a little worse."""


class Bounded(NamedTuple):
    """What `SelfBounding.bounded` found: a `limit` on the optimum, for maximising, and the `decisions` that it met."""

    limit: Limit | None
    decisions: Sequence[Decision]
    worlds_solved: int
    obstacle: Obstacle | None


class SelfBounding(ABC):
    """A problem whose sampled optima are no bound, as under chance constraints. It seeks its own after the rule."""

    @property
    @abstractmethod
    def can_bound(self) -> bool:
        """Whether `bounded` knows a way to bound this problem. If not, only `fitted` is of use."""

    @abstractmethod
    def bounded(
        self, known: Sequence[Decision], confidence: float, limits: Limits, rng: np.random.Generator
    ) -> Bounded:
        """Bound the optimum within the work that `limits` gives."""

    @abstractmethod
    def fitted(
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
    """The part of a search from `begins` to `ends`, as shares of it. `work` is that of the whole search."""

    begins: float
    ends: float
    work: float


class Searched(NamedTuple):
    """The decision after a stage. `hurried` says that the clock, and not the work, set the pace."""

    decision: Decision
    hurried: bool


class Searchable(ABC):
    """A problem whose good decisions come from a heuristic search, and not from samples that are solved."""

    @property
    @abstractmethod
    def solves_samples(self) -> bool:
        """Whether its samples can be solved too, which gives a useful bound."""

    @property
    @abstractmethod
    def search_work(self) -> float:
        """The work of a search of the first level, in units of about a second."""

    @property
    @abstractmethod
    def recombining(self) -> float:
        """The work of a chain of recombinations, over that of a search of the same level."""

    @property
    @abstractmethod
    def grain(self) -> float:
        """The least headroom that is stated, where the objective moves in steps."""

    @abstractmethod
    def search(self, start: Decision | None, stage: SearchStage, limits: Limits, rng: np.random.Generator) -> Searched:
        """Carry a search through one stage. Before the last, its decision may be worse than the one given."""

    @abstractmethod
    def recombined(self, found: Sequence[Decision], work: float, limits: Limits, rng: np.random.Generator) -> Searched:
        """Return the best decision that this much work makes of those that were found."""

    @abstractmethod
    def sample_bound(self, worlds: Worlds) -> float:
        """Return a quick bound on a sample's optimum."""

    @abstractmethod
    def solver_bound(self, limits: Limits) -> Solution | None:
        """Solve a relaxation whose bound is certain, or return None if there is none that is worth the work."""

    @abstractmethod
    def only_decision(self) -> Decision | None:
        """Return the decision, if no other is possible."""

    @abstractmethod
    def best_of(self, decisions: Sequence[Decision], rng: np.random.Generator) -> int:
        """Return the position of the best on common worlds; of equals, the first."""


def compile_for(problem: object) -> None:
    """Compile a problem's code, if it has any."""
    if isinstance(problem, Compiling):
        problem.compile()


def scenarios_of(problem: Problem) -> Worlds | None:
    """Return every possible world with its probability, or None if the problem cannot list them."""
    return problem.scenarios() if isinstance(problem, Enumerable) else None


def scores(problem: Problem, decision: Decision, worlds: Worlds) -> np.ndarray:
    """Return a decision's score in each world: its outcome as one number, for maximising."""
    outcomes = problem.scores if isinstance(problem, Scoring) else problem.evaluate
    return problem.sign * outcomes(decision, worlds)


def score_limits(problem: Problem) -> tuple[float, float]:
    """Return the worst and the best score that a world can have, for maximising."""
    worst, best = sorted((problem.sign * problem.floor, problem.sign * problem.ceiling))
    return -math.inf if isinstance(problem, Scoring) and not problem.scores_within_limits else worst, best


def has_scores(problem: Problem) -> bool:
    """Say whether the value is the mean of `scores`. It may not be if the problem has its own `estimate`."""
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
