"""Runs a stopping rule on a user's own functions to sample, solve and evaluate, so that any solver can be used."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stopping.claims import Findings, claims_of
from stopping.closing import WORK_OF_A_WORLD
from stopping.evidence import COMPUTED, ESTIMATED, NO_RARE_WORLDS, Basis
from stopping.intervals import estimate_mean, exactly
from stopping.parameters import check_choice
from stopping.protocol import Assessment, Estimate, Facts, Replication, Rule, RuleError
from stopping.tails import TAIL_SAMPLE_WORLDS, Tail, below, tail_of

_FINAL_WORLDS = 20_000
_BATCH = 100  # worlds in each of the batch means
_COMMON_STREAM, _TAIL_STREAM = 1, 2  # Each joins the seed to name a random stream of its own.


@dataclass(frozen=True)
class Answer:
    """A decision, its value on fresh worlds, and the rule's claims, all in the problem's own sense.

    `kind` says whether the bound and the gap are "proven", "finite-sample", "approximate" or "unavailable", and
    `assumes` what approximate ones rest on.
    """

    decision: Any
    value: Estimate
    bound: float | None
    gap: float | None
    stopped_by: str
    reason: str
    kind: str = "approximate"
    assumes: tuple[str, ...] = ()


def run(
    rule: Rule,
    *,
    sample: Callable[[int, np.random.Generator], Any],
    solve: Callable[[Any], tuple[Any, float]],
    evaluate: Callable[[Any, Any], ArrayLike],
    sense: str = "max",
    facts: Facts | None = None,
    true_value: Callable[[Any], float] | None = None,
    best_outcomes: Callable[[Any], ArrayLike] | None = None,
    outcome_range: Callable[[Any], tuple[float, float]] | None = None,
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
    best_outcomes
        `best_outcomes(worlds)` returns, for each world, a limit on the outcome of any decision there. With it, or
        with a best outcome in `facts`, the bound and the gap allow for worlds that are too rare to have been drawn.
    outcome_range
        `outcome_range(decision)` returns the least and the greatest outcome of that decision, in any world.
    """
    check_choice("sense", sense, "max", "min")
    sign = 1.0 if sense == "max" else -1.0
    given = facts or Facts()
    floor, ceiling = sorted((sign * given.floor, sign * given.ceiling))
    certain = None if given.bound is None else sign * given.bound
    flipped = dataclasses.replace(
        given, floor=floor, ceiling=ceiling, closed_form=true_value is not None, bound=certain
    )
    search = _FunctionSearch(flipped, sign, seed, sample, solve, evaluate, true_value, best_outcomes, outcome_range)
    verdict = rule.run(search)
    if verdict.candidate is None:
        raise RuleError(f"no feasible decision was found: {verdict.reason}")
    value, of_value = search.final(verdict.candidate, getattr(rule, "confidence", 0.95))
    claims = claims_of(Findings(verdict.bound, verdict.gap, verdict.basis, certain), value, of_value, ceiling)
    bound, basis = claims.bound.amount, claims.bound.basis.combined(claims.gap.basis, "")
    return Answer(
        search.decisions[verdict.candidate],
        value.scaled(sign),
        None if bound is None else sign * bound,
        claims.gap.amount,
        verdict.stopped_by,
        verdict.reason,
        basis.kind,
        basis.assumes,
    )


@dataclass
class _FunctionSearch:
    """A `Search` over the user's functions, which also implements `KnowsTails` and `KeepsSamples`.

    Outcomes are multiplied by `sign`, so that the rule always maximises.
    """

    facts: Facts
    sign: float
    seed: int
    sample: Callable[[int, np.random.Generator], Any]
    solve: Callable[[Any], tuple[Any, float]]
    evaluate: Callable[[Any, Any], ArrayLike]
    closed_form: Callable[[Any], float] | None
    best_outcomes: Callable[[Any], ArrayLike] | None
    outcome_range: Callable[[Any], tuple[float, float]] | None

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng(self.seed)
        self.decisions: dict[Any, Any] = {}
        self._level: list[tuple[Any, int]] = []
        self._tail_worlds = min(TAIL_SAMPLE_WORLDS, self.facts.max_estimate_worlds)

    def _outcomes(self, decision: Any, worlds: Any, count: int) -> np.ndarray:
        outcomes = np.asarray(self.evaluate(decision, worlds), dtype=float)
        if outcomes.shape != (count,):
            raise RuleError(f"evaluate must return one outcome for each of {count} worlds, not shape {outcomes.shape}")
        return self.sign * outcomes

    def replicate(self, worlds: int, count: int) -> Iterator[Replication]:
        self._level = []
        for _ in range(count):
            drawn = self.sample(worlds, self.rng)
            decision, bound = self.solve(drawn)
            self._level.append((drawn, worlds))
            candidate = len(self.decisions)
            self.decisions[candidate] = decision
            found = -math.inf if decision is None else float(self._outcomes(decision, drawn, worlds).mean())
            slack, work = self.sign * bound - found, WORK_OF_A_WORLD * worlds
            yield Replication(None if decision is None else candidate, self.sign * bound, slack, work)

    def end_level(self, ended_by: str, upper: float | None = None) -> None:
        """No trace is kept here."""

    def declare(self, candidate: Any) -> None:
        """Nothing cuts this search short."""

    def estimate(self, candidate: Any, worlds: int, confidence: float, *, fresh: bool = False) -> Estimate:
        drawn = self.sample(worlds, self.rng if fresh else np.random.default_rng([self.seed, _COMMON_STREAM]))
        outcomes = self._outcomes(self.decisions[candidate], drawn, worlds)
        if np.isnan(outcomes).any():
            return Estimate(math.nan, -math.inf, math.inf, feasible=False)
        return estimate_mean(outcomes, confidence, floor=self.facts.floor, ceiling=self.facts.ceiling)

    def assess(self, candidate: Any, worlds: int, count: int, *, plain: bool = True) -> list[Assessment]:
        found = []
        for _ in range(count):
            drawn = self.sample(worlds, self.rng)
            decision, bound = self.solve(drawn)
            best = None if decision is None else self._outcomes(decision, drawn, worlds)
            own = self._outcomes(self.decisions[candidate], drawn, worlds)
            found.append(Assessment.of(own, best, self.sign * bound))
        return found

    def batch_means(self, candidates: Sequence[Any], batches: int) -> np.ndarray:
        drawn = self.sample(_BATCH * batches, self.rng)
        outcomes = [self._outcomes(self.decisions[each], drawn, _BATCH * batches) for each in candidates]
        return np.reshape(outcomes, (len(candidates), batches, _BATCH)).mean(axis=2)

    def true_value(self, candidate: Any) -> float:
        assert self.closed_form is not None
        return self.sign * self.closed_form(self.decisions[candidate])

    def sample_means(self, candidate: Any) -> list[float]:
        return [float(self._outcomes(self.decisions[candidate], *sample).mean()) for sample in self._level]

    def final(self, candidate: Any, confidence: float) -> tuple[Estimate, Basis]:
        """Return the value to report for the chosen candidate, exact or from fresh worlds, and its basis."""
        if self.facts.closed_form:
            return exactly(self.true_value(candidate)), COMPUTED
        worlds = min(_FINAL_WORLDS, self.facts.max_estimate_worlds)
        outcomes = self._outcomes(self.decisions[candidate], self.sample(worlds, self.rng), worlds)
        if np.isnan(outcomes).any():
            raise RuleError("the chosen decision has no outcome in some fresh worlds; solve larger samples")
        floor, ceiling = self._range(candidate)
        basis = ESTIMATED if math.isfinite(ceiling - floor) else ESTIMATED.assuming(NO_RARE_WORLDS)
        return estimate_mean(outcomes, confidence, floor=floor, ceiling=ceiling), basis

    def _range(self, candidate: Any) -> tuple[float, float]:
        if self.outcome_range is None:
            return self.facts.floor, self.facts.ceiling
        floor, ceiling = sorted(self.sign * float(end) for end in self.outcome_range(self.decisions[candidate]))
        return max(floor, self.facts.floor), min(ceiling, self.facts.ceiling)

    @cached_property
    def _tail_sample(self) -> tuple[Any, np.ndarray]:
        """Many worlds, and the most that any decision could make in each."""
        worlds = self.sample(self._tail_worlds, np.random.default_rng([self.seed, _TAIL_STREAM]))
        if self.best_outcomes is None:
            return worlds, np.full(self._tail_worlds, self.facts.ceiling)
        best = self.sign * np.asarray(self.best_outcomes(worlds), dtype=float)
        if best.shape != (self._tail_worlds,):
            raise RuleError(
                f"best_outcomes must return one value for each of {self._tail_worlds} worlds, not {best.shape}"
            )
        return worlds, best

    def ceilings(self) -> Tail | None:
        return tail_of([0.0], [self.facts.ceiling], self._tail_sample[1] if self.best_outcomes else ())

    def regrets(self, candidate: Any) -> Tail | None:
        if self.best_outcomes is None and math.isinf(self.facts.ceiling):
            return None
        worlds, best = self._tail_sample
        regrets = best - self._outcomes(self.decisions[candidate], worlds, self._tail_worlds)
        return tail_of([0.0], [self.facts.ceiling - self._range(candidate)[0]], regrets)

    def losses(self, candidate: Any) -> Tail | None:
        return below(-self._range(candidate)[0])
