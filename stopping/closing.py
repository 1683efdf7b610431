"""The last stage of the default rule, which narrows the gap after the three levels of `RossiTarim` have stopped.

It doubles the sample size, solves `REPLICATIONS` samples and bounds the gap again, by the multiple-replications
procedure (Mak, Morton and Wood, 1999). It ends when the gap is within τ, or when larger samples cannot help or cannot
be afforded.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stopping.bounds import Limit, allowance, losses_of, mean_limit, optimum_bound, regrets_of
from stopping.evidence import Basis
from stopping.pool import Pool
from stopping.protocol import KeepsSamples, Obstacle, Replication, Search, Verdict

REPLICATIONS = 10
WORK_OF_A_WORLD = 0.001  # what is charged where the solver does not say
_GROWTH = 2.0  # A solve's work grows by at least this factor when its sample doubles.
_MOST_SLACK = 0.5  # of τ; solves that end further from a proof cannot close the gap
_FINAL_NOISE = 0.2  # of τ, kept back for the interval of the final estimate
FINAL_WORLDS = 5  # the final estimate has up to this many times the worlds of any other


class Level(NamedTuple):
    """The replications that were made at one sample size."""

    worlds: int
    replications: Sequence[Replication]

    @property
    def bounds(self) -> np.ndarray:
        """The solver's bound on each sample's optimum."""
        return np.array([each.bound for each in self.replications])

    @property
    def work(self) -> float:
        """The total work of the solves, which is infinite if the search does not count work."""
        return sum(math.inf if each.work is None else each.work for each in self.replications)


class _Evidence(NamedTuple):
    """A bound on the optimum, or the gap of one candidate."""

    basis: Basis
    bound: float | None = None
    gap: float | None = None
    candidate: Hashable | None = None


class GapClosing:
    """One run of the stage, within a budget of `work`.

    `pool` holds the incumbent. `known` holds the candidates that were found before the level that `run` is given, and
    which are therefore independent of its samples.
    """

    def __init__(
        self,
        search: Search,
        pool: Pool,
        known: set[Hashable],
        *,
        tau: float | str | None,
        confidence: float,
        work: float,
    ) -> None:
        self._search, self._facts, self._pool, self._known = search, search.facts, pool, known
        self._tau, self._confidence, self._work_left = tau, confidence, work
        self._evidence: list[_Evidence] = []

    def run(self, verdict: Verdict, level: Level) -> Verdict:
        """Return `verdict`, which ended with `level`, updated with the best candidate and the narrowest claim."""
        first, obstacle = level.worlds, None
        while True:
            self._weigh(level)
            if self._closed():
                break
            if obstacle := self._obstacle(level):
                break
            if (larger := self._solve(2 * level.worlds)) is None:
                obstacle = None if self._closed() else "work"
                break
            level = larger
        reason = verdict.reason
        if level.worlds > first and self._evidence:
            reason += f"; samples of up to {level.worlds:,} worlds then narrowed the gap"
        verdict = replace(verdict, candidate=self._pool.best, reason=reason, obstacle=obstacle)
        if not self._evidence:
            return verdict
        best = min(self._evidence, key=self._width)
        return replace(verdict, bound=best.bound, gap=best.gap, basis=best.basis)

    def _weigh(self, level: Level) -> None:
        """Record the level's evidence: its bound on the optimum, or the incumbent's paired gap.

        The one with the smaller margin is taken. Taking the one with the smaller value would bias the claim.
        """
        incumbent, value = self._pool.best, self._pool.value
        alone = optimum_bound(self._search, level.bounds, level.worlds, self._confidence)
        paired = self._paired(level)
        if paired is not None and (alone is None or paired.margin < alone.margin + self._value_noise()):
            gap = max(paired.amount, 0.0)
            if self._facts.closed_form:  # A bound stays valid if the incumbent changes, and a gap does not.
                self._evidence.append(_Evidence(paired.basis, bound=value + gap))
            else:
                self._evidence.append(_Evidence(paired.basis, gap=gap, candidate=incumbent))
        elif alone is not None:
            self._evidence.append(_Evidence(alone.basis, alone.amount))
        self._known |= {each.candidate for each in level.replications}

    def _paired(self, level: Level) -> Limit | None:
        incumbent = self._pool.best
        means = self._search.sample_means(incumbent) if isinstance(self._search, KeepsSamples) else None
        if means is None:
            return None
        gaps = level.bounds - means
        if incumbent not in self._known:  # Its gap on the sample that produced it is biased low.
            gaps = np.delete(gaps, [each.candidate for each in level.replications].index(incumbent))
        return mean_limit(gaps, level.worlds, regrets_of(self._search, incumbent), self._facts, self._confidence)

    def _value_noise(self) -> float:
        """Return how far below the incumbent's present estimate the low end of its final one may lie."""
        if self._facts.closed_form:
            return 0.0
        facts, pool = self._facts, self._pool
        losses, worlds = losses_of(self._search, pool.best), FINAL_WORLDS * facts.max_estimate_worlds
        rare = allowance(losses, facts, worlds, self._confidence, -pool.value)
        return _FINAL_NOISE * pool.tau(self._tau) + 2 * pool.error + rare.amount

    def _width(self, evidence: _Evidence) -> float:
        """Return the gap that the result would report."""
        if evidence.bound is not None:
            return evidence.bound - self._pool.value + self._value_noise()
        return evidence.gap if evidence.gap is not None and evidence.candidate == self._pool.best else math.inf

    def _closed(self) -> bool:
        widths = [self._width(each) for each in self._evidence]
        if self._facts.bound is not None:
            widths.append(self._facts.bound - self._pool.value + self._value_noise())
        return min(widths, default=math.inf) <= self._pool.tau(self._tau)

    def _obstacle(self, level: Level) -> Obstacle | None:
        slack = float(np.mean([each.slack for each in level.replications]))
        if not slack <= _MOST_SLACK * self._pool.tau(self._tau):
            return "unproven"
        if 2 * level.worlds > self._facts.max_worlds:
            return "size"
        next_work = REPLICATIONS * _GROWTH * level.work / len(level.replications)
        return "work" if next_work > self._work_left else None

    def _solve(self, worlds: int) -> Level | None:
        """Return the next level, or None if the work ran out within it. Only a whole level may change the incumbent."""
        replications: list[Replication] = []
        level = Level(worlds, replications)
        for replication in self._search.replicate(worlds, REPLICATIONS):
            replications.append(replication)
            if level.work > self._work_left and len(replications) < REPLICATIONS:
                self._search.end_level("work")
                return None
        self._work_left -= level.work
        for replication in replications:
            self._pool.offer(replication.candidate)
        self._search.end_level("count")
        return level
