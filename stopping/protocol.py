"""The interface between a stopping rule and the search that it drives, and the records that pass between them.

A `Rule` asks a `Search` to sample, solve and estimate, and returns a `Verdict`. Every objective here is maximised: the
search negates a cost before a rule sees it.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

import numpy as np

from stopping.evidence import RULES_OWN, Basis
from stopping.tails import Tail

# Why a gap is still above τ: the budget of work is spent, the solves end far from a proof, the samples are at their
# largest, or the bound is a Lagrangian one.
Obstacle = Literal["work", "unproven", "size", "prices"]


class RuleError(ValueError):
    """A rule was given impossible parameters, or a problem that lacks what it needs."""


class NotApplicableError(RuleError):
    """The problem lacks what the rule needs. A comparison of rules reports this, and does not count it as a failure."""


@dataclass(frozen=True)
class Estimate:
    """A value with its two-sided confidence interval. A limit that cannot be justified is infinite.

    `error` is the standard error, and `count` the number of independent observations behind it.
    """

    estimate: float
    low: float
    high: float
    feasible: bool = True
    error: float = 0.0
    count: int = 0

    def scaled(self, sign: float) -> Estimate:
        """Return the estimate of `sign` times the value, for a sign of 1 or -1."""
        low, high = sorted((sign * self.low, sign * self.high))
        return Estimate(sign * self.estimate, low, high, self.feasible, self.error, self.count)


@dataclass(frozen=True)
class Replication:
    """The result of solving one sample.

    Attributes
    ----------
    candidate
        A label for the best decision found, or None if none was found.
    bound
        An upper bound on the sample's optimum.
    slack
        How far `bound` lies above the candidate's mean on the sample.
    work
        What the solve cost, in deterministic units of about a second. If it is None, `RossiTarim` does not go on to
        close the gap.
    """

    candidate: Hashable | None
    bound: float
    slack: float = 0.0
    work: float | None = None


@dataclass(frozen=True)
class Assessment:
    """A candidate compared with the optimum of a fresh sample of `worlds` worlds.

    `gap` is the sample's optimum less the candidate's mean there. `deviation` is the standard deviation, over the
    worlds, of the difference between the outcomes of the two decisions.
    """

    gap: float
    deviation: float
    worlds: int

    @classmethod
    def of(cls, own: np.ndarray, best: np.ndarray | None, bound: float) -> Assessment:
        """Compare the candidate's outcomes, `own`, with those of the solver's decision, `best`.

        The gap is measured from the solver's `bound`, so it holds even if the solve ended without a proof.
        """
        if best is None:
            return cls(math.inf, math.nan, len(own))
        gap = bound - float(own.mean())
        return cls(gap if math.isnan(gap) else max(gap, 0.0), float((best - own).std(ddof=1)), len(own))


@dataclass(frozen=True)
class Facts:
    """What a rule may know about the problem in advance.

    Attributes
    ----------
    floor, ceiling
        Limits on one world's outcome.
    tau
        The tolerance that suits the objective, used where the rule has none of its own.
    start_worlds, max_worlds
        The sample sizes at which solving is first useful, and last affordable.
    max_estimate_worlds
        The most worlds that one estimate can afford.
    closed_form
        Whether `Search.true_value` works.
    no_bound
        Why sampled optima do not bound the true optimum, or None if they do.
    bound
        A limit on the true optimum that is certain, as from a relaxation.
    rarest
        The probability of the least likely world, where worlds are few enough to list.
    tied_worlds
        How many worlds of a sample come from one draw: 2 for antithetic pairs.
    attained
        The value of a decision that the search holds, and returns if the rule's own is worse.
    heuristic
        Whether a replication is an independent heuristic search, whose effort is in proportion to its worlds.
    """

    floor: float = -math.inf
    ceiling: float = math.inf
    tau: float | str = "0.5%"
    start_worlds: int = 2
    max_worlds: int = 4096
    max_estimate_worlds: int = 200_000
    closed_form: bool = False
    no_bound: str | None = None
    bound: float | None = None
    rarest: float = 0.0
    tied_worlds: int = 1
    attained: float = -math.inf
    heuristic: bool = False


@dataclass(frozen=True)
class Verdict:
    """A rule's answer: its candidate, why it stopped, and what it claims.

    Attributes
    ----------
    reason
        A clause that completes "Stopped because".
    stopped_by
        "rule" if the rule's test was met, or "limit" if it ran out of samples or replications first.
    bound
        An upper limit on the true optimum. If the rule gives no `gap`, this limit should fail with at most half the
        allowed error, which leaves the other half for the interval of the candidate's value.
    gap
        An upper limit on the candidate's distance from the optimum.
    basis
        Why the bound or the gap holds.
    obstacle
        Why a gap that the rule tried to close is still above τ.
    """

    candidate: Hashable | None
    reason: str
    stopped_by: Literal["rule", "limit"] = "rule"
    bound: float | None = None
    gap: float | None = None
    basis: Basis = RULES_OWN
    obstacle: Obstacle | None = None

    def claims(self, value: Estimate, ceiling: float) -> tuple[float | None, float | None]:
        """Return the bound and the gap, deriving the missing one from the candidate's `value` on fresh worlds."""
        return bound_and_gap(self.bound, self.gap, value, ceiling)


def bound_and_gap(
    bound: float | None, gap: float | None, value: Estimate, ceiling: float
) -> tuple[float | None, float | None]:
    """Return the bound and the gap, deriving the missing one from the candidate's `value` on fresh worlds."""
    if bound is None and gap is not None:
        if math.isinf(value.low):  # The outcomes showed no spread, so neither could the gap's estimate.
            return None, None
        bound = value.high + gap
    if bound is None or not math.isfinite(bound):
        return None, (gap if gap is not None and math.isfinite(gap) else None)
    # A statistical bound can fall below the value by chance. Raising it is always safe.
    bound = min(max(bound, value.estimate), ceiling)
    gap = max(0.0, bound - value.low) if gap is None else gap
    return bound, (gap if math.isfinite(gap) else None)


class Search(Protocol):
    """The sampling and solving that a rule drives. Candidates are opaque, hashable labels."""

    @property
    def facts(self) -> Facts:
        """What is known of the problem before any sampling."""

    def replicate(self, worlds: int, count: int) -> Iterator[Replication]:
        """Open a level, and yield up to `count` solves of independent samples of `worlds` worlds each."""

    def end_level(self, ended_by: str, upper: float | None = None) -> None:
        """Record in the trace why the open level ended, and the rule's upper limit for it."""

    def declare(self, candidate: Hashable) -> None:
        """Name the rule's incumbent: its answer if a budget, the clock or Ctrl-C should end the run first."""

    def estimate(self, candidate: Hashable, worlds: int, confidence: float, *, fresh: bool = False) -> Estimate:
        """Estimate the candidate's value on at least `worlds` worlds.

        All candidates get the same worlds (common random numbers), unless `fresh` asks for new ones.
        """

    def assess(self, candidate: Hashable, worlds: int, count: int, *, plain: bool = True) -> list[Assessment]:
        """Solve `count` fresh samples, and compare the candidate with the optimum of each.

        With `plain`, the worlds are independent draws whatever sampler the search uses otherwise.
        """

    def batch_means(self, candidates: Sequence[Hashable], batches: int) -> np.ndarray:
        """Return each candidate's mean (rows) on fresh, independent batches of common worlds (columns)."""

    def true_value(self, candidate: Hashable) -> float:
        """Return the candidate's exact value. A rule may call this only where `facts.closed_form` is set."""


def declare(search: Search, candidate: Hashable) -> None:
    """Declare an incumbent, to a search that has the method. One that is never cut short does not need it."""
    if hasattr(search, "declare"):
        search.declare(candidate)


@runtime_checkable
class KnowsTails(Protocol):
    """A search that knows more about rare worlds than `Facts.floor` and `Facts.ceiling` say.

    Each method returns None where nothing is known.
    """

    def ceilings(self) -> Tail | None:
        """Return the upper tail of a world's ceiling, which is the best outcome that any decision has in it."""

    def regrets(self, candidate: Hashable) -> Tail | None:
        """Return the upper tail of the candidate's regret: a world's ceiling less the candidate's outcome there."""

    def losses(self, candidate: Hashable) -> Tail | None:
        """Return the upper tail of the candidate's loss, which is the negative of its outcome."""


@runtime_checkable
class KeepsSamples(Protocol):
    """A search that can evaluate a candidate on the samples that it has solved, which allows a paired gap."""

    def sample_means(self, candidate: Hashable) -> list[float] | None:
        """Return the candidate's mean on each sample of the latest level, or None where pairing would not help."""


class Rule(Protocol):
    """A frozen set of parameters with one method. It keeps no state between runs.

    edpcp also reads these attributes of a rule that has them: `confidence`, the level of its intervals; `tau`, its
    tolerance; `gap_work`, the work that it may spend on narrowing the gap; and `stop_at_ceiling`, whether it may end on
    a proven bound.

    A rule sets the class attribute `promises_tau = True` if meeting its test puts the decision within τ of the optimum,
    with the rule's confidence. Any other rule answers only for the gap that it claims.
    """

    def run(self, search: Search) -> Verdict:
        """Drive the search until the rule's test is met or a limit is reached, and return the verdict."""
