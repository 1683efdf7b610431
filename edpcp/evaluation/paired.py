"""The values of several decisions on common worlds, and the paired differences between them.

All cases draw from the same random streams (common random numbers), so much of the sampling error cancels in a
difference. The intervals of all the differences hold together, by Bonferroni's correction.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from edpcp.saa.capabilities import scores
from edpcp.saa.clock import Stop, in_time
from edpcp.saa.estimation.estimator import MIN_DESIGNS
from edpcp.saa.estimation.tails import TailAnalysis, tail_analysis_of
from edpcp.saa.inspector import inspector_of
from edpcp.saa.problem import Decision, Problem, key_of
from edpcp.sampling import Worlds, stream
from edpcp.solvers.limits import Limits, TimeUp
from stopping import Estimate
from stopping.closing import FINAL_WORLDS
from stopping.intervals import exactly, student

T = TypeVar("T")
_MOST_WORLDS = 100_000
_SAMPLING_SHARE = 0.8  # of the time; the rest is for the analysis of rare worlds


class Case(NamedTuple):
    """A decision and the problem that it is valued in.

    Cases may have different problems, such as one shop under two policies, if those draw their worlds alike.
    """

    problem: Problem
    decision: Decision


class PairedValues(NamedTuple):
    """What `paired_values` found.

    Attributes
    ----------
    values, checks
        Each case's value, with an interval of its own, and its checks. A value is NaN if some world has no outcome.
    differences
        For each pair of positions (i, j) with i < j, the value of case i less that of case j.
    worlds
        The number of common worlds, which is 0 if every value is exact.
    cut_short
        What ended the sampling early, if the clock or Ctrl-C did.
    """

    values: list[Estimate]
    checks: list[list[dict[str, Any]]]
    differences: dict[tuple[int, int], Estimate]
    worlds: int
    cut_short: Stop | None

    def difference(self, own: int, other: int) -> Estimate:
        """Return the value of one case less that of another, in either order."""
        if own == other:
            return exactly(0.0)
        return self.differences[own, other] if own < other else self.differences[other, own].scaled(-1)


def paired_values(cases: Sequence[Case], seed: int, confidence: float, limits: Limits) -> PairedValues:
    """Value each case, exactly where it has a closed form, and compare every two of them.

    It raises `TimeUp` if a problem's own deadline passes before anything is valued.
    """
    valued = [_Valuation(case, seed, limits) for case in cases]
    sampled = [each for each in valued if each.exact is None]
    worlds, stop = _sample(sampled, seed, limits.share(_SAMPLING_SHARE)) if sampled else (0, None)
    for each in sampled:
        each.tails.hurried = isinstance(stop, KeyboardInterrupt)
    pairs = list(itertools.combinations(range(len(cases)), 2))
    level = 1 - (1 - confidence) / max(1, len(pairs))
    return PairedValues(
        [each.value(confidence) for each in valued],
        [each.checks(confidence) for each in valued],
        {(own, other): _difference(valued[own], valued[other], level) for own, other in pairs},
        worlds,
        stop,
    )


def common_batches(problems: Sequence[Problem], seed: int) -> Iterator[list[Worlds]]:
    """Yield each batch of common worlds, as each of the problems draws it."""
    first = problems[0]
    wanted = max(first.max_estimate_worlds, (first.max_final_worlds or 0) // FINAL_WORLDS)
    count = max(math.ceil(min(wanted, _MOST_WORLDS) / first.batch), MIN_DESIGNS if first.stratified else 1)
    sampler = "lhs" if first.stratified else "mc"
    for number in range(count):
        drawn = {
            each: each.sample_to_evaluate(first.batch, stream(seed, "paired", number), sampler)
            for each in dict.fromkeys(problems)
        }
        yield [drawn[each] for each in problems]


def in_batches(
    work: Callable[[list[Worlds]], T], problems: Sequence[Problem], seed: int, limits: Limits
) -> tuple[list[T], Stop | None]:
    """Return what `work` makes of each common batch, and what ended that early. Only the first batch may overrun."""
    done: list[T] = []

    def work_on_all() -> None:
        for batch in common_batches(problems, seed):
            if done:
                limits.check()
            done.append(work(batch))

    stop = in_time(work_on_all, limits, lambda stop: stop, may_end=lambda: bool(done))
    if isinstance(stop, KeyboardInterrupt) and not done:
        raise stop
    return done, stop


class _Valuation:
    """One case, with its `exact` value and checks, or else its observations.

    An observation is a world's outcome, or a batch's mean where the problem is stratified. `outcomes` are those of
    `Problem.evaluate`. `terms` are single numbers whose mean is the value, and there are none if the value is no mean.
    """

    def __init__(self, case: Case, seed: int, limits: Limits) -> None:
        self.problem, self.decision = problem, decision = case
        self._limits, self.is_mean = limits, inspector_of(problem).is_mean
        self.exact = problem.known(decision)
        if self.exact is None and problem.closed_form and type(problem).checks is Problem.checks:
            self.exact = exactly(problem.true_value(decision)), []
        self.tails = tail_analysis_of(problem, stream(seed, "survey"))
        self.outcomes = self.terms = np.empty(0)
        self._values: dict[float, Estimate] = {}

    def observe(self, worlds: Worlds) -> tuple[np.ndarray, np.ndarray]:
        """Return the outcomes and the terms of one batch."""
        problem = self.problem
        outcomes = problem.evaluate(self.decision, worlds)
        if problem.stratified:
            outcomes = outcomes.mean(axis=0, keepdims=True)
        if not self.is_mean:
            return outcomes, np.empty(0)
        return outcomes, outcomes if outcomes.ndim == 1 else problem.sign * scores(problem, self.decision, worlds)

    def value(self, confidence: float) -> Estimate:
        def with_tails() -> Estimate:
            return self.tails.estimate(self.decision, self.outcomes, confidence)

        def without_tails(stop: Stop) -> Estimate:
            if isinstance(stop, KeyboardInterrupt):
                raise stop
            self.tails = TailAnalysis(self.problem)
            return with_tails()

        if self.exact is not None:
            return self.exact[0]
        if confidence not in self._values:
            self._values[confidence] = in_time(with_tails, self._limits, without_tails)
        return self._values[confidence]

    def allowances(self, level: float) -> tuple[float, float]:
        """Return how far the value's interval reaches beyond Student's, downward and upward."""
        value, half = self.value(level), _half_width(self.terms, level)
        return max(0.0, value.estimate - half - value.low), max(0.0, value.high - value.estimate - half)

    def checks(self, confidence: float) -> list[dict[str, Any]]:
        return self.problem.checks(self.outcomes, confidence) if self.exact is None else self.exact[1]


def _sample(valued: list[_Valuation], seed: int, limits: Limits) -> tuple[int, Stop | None]:
    """Give each valuation its observations. Return the number of worlds, and what ended the sampling early."""

    def observe(batch: list[Worlds]) -> list[tuple[np.ndarray, np.ndarray]]:
        return [each.observe(worlds) for each, worlds in zip(valued, batch, strict=True)]

    batches, stop = in_batches(observe, [each.problem for each in valued], seed, limits)
    if not batches:
        raise TimeUp
    for position, each in enumerate(valued):
        each.outcomes = np.concatenate([batch[position][0] for batch in batches])
        each.terms = np.concatenate([batch[position][1] for batch in batches])
    return len(batches) * valued[0].problem.batch, stop


def _difference(own: _Valuation, other: _Valuation, level: float) -> Estimate:
    if own.problem is other.problem and key_of(own.decision) == key_of(other.decision):
        return exactly(0.0)
    if own.exact is not None or other.exact is not None:  # At most one value has an error.
        return _unpaired(own.value(level), other.value(level))
    if len(own.terms) < 2 or len(other.terms) < 2:
        shared = (1 + level) / 2  # The two intervals share the allowed error.
        return _unpaired(own.value(shared), other.value(shared))
    return _paired(own, other, level)


def _unpaired(own: Estimate, other: Estimate) -> Estimate:
    return Estimate(own.estimate - other.estimate, own.low - other.high, own.high - other.low)


def _paired(own: _Valuation, other: _Valuation, level: float) -> Estimate:
    """Return Student's paired interval, widened for worlds that were not drawn.

    Student's alone is too narrow where few worlds differ. In a world that was not drawn, one decision may be at its
    best and the other at its worst. So each side gets the allowances that the two values' own intervals make for that.
    """
    differences = own.terms - other.terms
    mean, half = float(differences.mean()), _half_width(differences, level)
    (own_down, own_up), (other_down, other_up) = own.allowances(level), other.allowances(level)
    return Estimate(mean, mean - half - own_down - other_up, mean + half + own_up + other_down)


def _half_width(terms: np.ndarray, level: float) -> float:
    return student(len(terms), (1 + level) / 2) * float(terms.std(ddof=1)) / math.sqrt(len(terms))
