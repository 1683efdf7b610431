"""Running a rule on three plain functions, with any solver."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stopping.intervals import estimate_mean
from stopping.parameters import check_choice
from stopping.protocol import Assessment, Estimate, Facts, Replication, Rule, RuleError


@dataclass(frozen=True)
class Answer:
    """A decision, its value on fresh worlds, and the rule's claims, all in the problem's own sense."""

    decision: Any
    value: Estimate
    bound: float | None
    gap: float | None
    stopped_by: str
    reason: str


def run(
    rule: Rule,
    *,
    sample: Callable[[int, np.random.Generator], Any],
    solve: Callable[[Any], tuple[Any, float]],
    evaluate: Callable[[Any, Any], ArrayLike],
    sense: str = "max",
    facts: Facts | None = None,
    true_value: Callable[[Any], float] | None = None,
    seed: int = 0,
) -> Answer:
    """Let a rule drive your own solver.

    Parameters
    ----------
    sample
        `sample(count, rng)` returns that many independent worlds, in any form.
    solve
        `solve(worlds)` returns a decision, and the sample's optimal mean or the solver's bound on it.
    evaluate
        `evaluate(decision, worlds)` returns the outcome in each world.
    sense, facts, true_value
        "max" or "min"; what is known in advance, in that sense; and a decision's exact value, if it has one.
    """
    check_choice("sense", sense, "max", "min")
    sign, given = (1.0 if sense == "max" else -1.0), facts or Facts()
    floor, ceiling = sorted((sign * given.floor, sign * given.ceiling))
    flipped = dataclasses.replace(given, floor=floor, ceiling=ceiling, closed_form=true_value is not None)
    search = _Functions(flipped, sign, sample, solve, evaluate, true_value, np.random.default_rng(seed), seed)
    verdict = rule.run(search)
    if verdict.candidate is None:
        raise RuleError(f"no feasible decision was found: {verdict.reason}")
    worlds = min(20_000, given.max_estimate_worlds)
    value = search.estimate(verdict.candidate, worlds, getattr(rule, "confidence", 0.95), fresh=True)
    if not value.feasible:
        raise RuleError("the chosen decision has no outcome in some fresh worlds; solve larger samples")
    bound, gap = verdict.claims(value, ceiling)
    decision = search.decisions[verdict.candidate]
    return Answer(
        decision, value.scaled(sign), None if bound is None else sign * bound, gap, verdict.stopped_by, verdict.reason
    )


@dataclass
class _Functions:
    """Implements `Search`."""

    facts: Facts
    sign: float
    sample: Callable[[int, np.random.Generator], Any]
    solve: Callable[[Any], tuple[Any, float]]
    evaluate: Callable[[Any, Any], ArrayLike]
    exact: Callable[[Any], float] | None
    rng: np.random.Generator
    seed: int
    decisions: dict[Any, Any] = dataclasses.field(default_factory=dict)

    def _outcomes(self, decision: Any, worlds: Any, count: int) -> np.ndarray:
        outcomes = np.asarray(self.evaluate(decision, worlds), dtype=float)
        if outcomes.shape != (count,):
            raise RuleError(f"evaluate must return one outcome for each of {count} worlds, not shape {outcomes.shape}")
        return self.sign * outcomes

    def replicate(self, worlds: int, count: int) -> Iterator[Replication]:
        for _ in range(count):
            decision, bound = self.solve(self.sample(worlds, self.rng))
            self.decisions[len(self.decisions)] = decision
            yield Replication(None if decision is None else len(self.decisions) - 1, self.sign * bound)

    def end_level(self, ended_by: str, upper: float | None = None) -> None:
        """No trace is kept here."""

    def estimate(self, candidate: Any, worlds: int, confidence: float, *, fresh: bool = False) -> Estimate:
        drawn = self.sample(worlds, self.rng if fresh else np.random.default_rng([self.seed, 1]))
        outcomes = self._outcomes(self.decisions[candidate], drawn, worlds)
        if np.isnan(outcomes).any():
            return Estimate(math.nan, -math.inf, math.inf, feasible=False)
        return estimate_mean(outcomes, confidence, floor=self.facts.floor, ceiling=self.facts.ceiling)

    def assess(self, candidate: Any, worlds: int, count: int, *, plain: bool = True) -> list[Assessment]:
        found = []
        for _ in range(count):
            decision, bound = self.solve(drawn := self.sample(worlds, self.rng))
            best = None if decision is None else self._outcomes(decision, drawn, worlds)
            found.append(
                Assessment.of(self._outcomes(self.decisions[candidate], drawn, worlds), best, self.sign * bound)
            )
        return found

    def batch_means(self, candidates: Sequence[Any], batches: int) -> np.ndarray:
        drawn = self.sample(100 * batches, self.rng)
        outcomes = [self._outcomes(self.decisions[each], drawn, 100 * batches) for each in candidates]
        return np.reshape(outcomes, (len(candidates), batches, 100)).mean(axis=2)

    def true_value(self, candidate: Any) -> float:
        assert self.exact is not None
        return self.sign * self.exact(self.decisions[candidate])
