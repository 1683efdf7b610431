"""The SAA algorithm of Kleywegt, Shapiro and Homem-de-Mello (2002), as a stopping rule."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stopping.bounds import allowance, ceilings_of, gap_allowance, losses_of
from stopping.evidence import SAMPLED_OPTIMA, Basis
from stopping.gaps import multiple_replications
from stopping.intervals import student
from stopping.parameters import check_choice, check_counts, check_promise, replication_cap
from stopping.pool import Pool, require_bound
from stopping.protocol import Search, Verdict
from stopping.selection import kim_nelson

_LEAST_START_WORLDS = 8
_FIRST_BATCHES, _MOST_BATCHES = 10, 100  # of each finalist, in the selection
_FAILURE = 1e3  # A batch with an infeasible world counts as this many times τ below the incumbent.


class _GapLimit(NamedTuple):
    upper: float
    basis: Basis


_UNKNOWN = _GapLimit(math.inf, SAMPLED_OPTIMA)


@dataclass(frozen=True, kw_only=True)
class Kleywegt:
    """Replicate, and double the sample, until the estimated gap is at most τ. Then select among the best candidates.

    The confidence level holds asymptotically.

    Parameters
    ----------
    estimator
        "independent" sets the level's sampled optima against a fresh estimate of the incumbent. "paired"
        measures the incumbent on the very worlds of as many fresh solves.
    start_worlds, estimate_worlds
        The first sizes of a sample and of an estimate. Both double from level to level.
    min_replications, max_replications
        The gap is tested at these two counts. None caps a level as `RossiTarim` does.
    finalists
        How many of the best candidates enter the Kim–Nelson selection.
    """

    confidence: float = 0.95
    tau: float | str | None = None
    estimator: str = "independent"
    start_worlds: int | None = None
    estimate_worlds: int = 2000
    min_replications: int = 10
    max_replications: int | None = None
    finalists: int = 5
    promises_tau = True

    def __post_init__(self) -> None:
        check_promise(self.confidence, self.tau)
        check_choice("estimator", self.estimator, "independent", "paired")
        check_counts(self, start_worlds=1, estimate_worlds=2, min_replications=2, max_replications=2, finalists=1)

    def run(self, search: Search) -> Verdict:
        """Double the sample until the incumbent's gap passes the test, and return the winner of the selection."""
        require_bound(search.facts, "kleywegt")
        pool, fresh = Pool(search, self.estimate_worlds, self.confidence), self.estimate_worlds
        worlds = self.start_worlds or min(max(_LEAST_START_WORLDS, search.facts.start_worlds), search.facts.max_worlds)
        cap = self.max_replications or max(self.min_replications, replication_cap(self.confidence))
        while True:
            bounds = []
            gap, basis = _UNKNOWN
            for replication in search.replicate(worlds, cap):
                pool.offer(replication.candidate)
                bounds.append(replication.bound)
                if len(bounds) in (self.min_replications, cap) and pool.best is not None:
                    gap, basis = self._gap(search, pool.best, bounds, worlds, fresh)
                    if gap <= pool.tau(self.tau):
                        break
            tau = pool.tau(self.tau)
            passed = gap <= tau
            search.end_level("test" if passed else "cap")
            if passed or 2 * worlds > search.facts.max_worlds:
                break
            worlds, fresh = 2 * worlds, 2 * fresh
        if (winner := self._select(search, pool, tau)) != pool.best:
            gap, basis = self._gap(search, winner, bounds, worlds, fresh)
        if not passed:
            reason = f"the estimated gap was still above τ = {tau:.3g} at the largest sample, {worlds} worlds"
            return Verdict(winner, reason, "limit", gap=gap if gap < math.inf else None, basis=basis)
        # The test ends the run when an estimate is low, so only τ itself is claimed.
        reason = f"the estimated gap fell to τ = {tau:.3g} at {worlds} worlds"
        return Verdict(winner, reason, gap=max(gap, tau), basis=basis)

    def _gap(self, search: Search, candidate: Hashable, bounds: list[float], worlds: int, fresh: int) -> _GapLimit:
        """Return an upper limit on the candidate's gap, from the `bounds` of a level and `fresh` new worlds."""
        if self.estimator == "paired":
            return self._paired_gap(search, candidate, len(bounds), worlds)
        facts, count = search.facts, len(bounds)
        fresh = min(fresh, max(facts.max_estimate_worlds, count * worlds))  # What was solved can be evaluated.
        value = search.estimate(candidate, fresh, self.confidence, fresh=True)
        if not (value.feasible and np.isfinite(bounds).all()):
            return _UNKNOWN
        mean, error = float(np.mean(bounds)), math.sqrt(np.var(bounds, ddof=1) / count + value.error**2)
        rare = [allowance(ceilings_of(search), facts, count * worlds, self.confidence, mean)]
        if value.low < value.high:
            rare.append(allowance(losses_of(search, candidate), facts, fresh, self.confidence, -value.estimate))
        # The paper's normal quantile is too small for ten or twenty replications.
        seen = max(0.0, mean - value.estimate) + student(count, self.confidence) * error
        return _GapLimit(
            seen + sum(each.amount for each in rare), SAMPLED_OPTIMA.assuming(*(each.assumes for each in rare))
        )

    def _paired_gap(self, search: Search, candidate: Hashable, count: int, worlds: int) -> _GapLimit:
        gaps = [each.gap for each in search.assess(candidate, worlds, count, plain=False)]
        if not np.isfinite(gaps).all():
            return _UNKNOWN
        rare = gap_allowance(search, candidate, count * worlds, self.confidence)
        seen = multiple_replications(gaps, self.confidence).upper
        return _GapLimit(seen + rare.amount, SAMPLED_OPTIMA.assuming(rare.assumes))

    def _select(self, search: Search, pool: Pool, tau: float) -> Hashable | None:
        """Return the best of the leading candidates, by Kim and Nelson's procedure on batch means."""
        finalists = pool.leaders(self.finalists)
        if len(finalists) < 2 or not tau:
            return pool.best

        def observe(alive: list[int], count: int) -> np.ndarray:
            means = search.batch_means([finalists[k] for k in alive], count)
            return np.nan_to_num(means, nan=pool.value - _FAILURE * tau)

        selection = kim_nelson(
            observe, len(finalists), tau=tau / 2, confidence=self.confidence, first=_FIRST_BATCHES, most=_MOST_BATCHES
        )
        return finalists[selection.best]
