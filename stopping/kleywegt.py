"""The rule of Kleywegt, Shapiro and Homem-de-Mello."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from stopping.gaps import multiple_replications
from stopping.intervals import student
from stopping.parameters import check_choice, check_counts, check_promise, replication_cap
from stopping.pool import Pool, require_bound
from stopping.protocol import Search, Verdict
from stopping.selection import kim_nelson


@dataclass(frozen=True, kw_only=True)
class Kleywegt:
    """Replicate, and double the sample, until the estimated gap is at most τ. Then select. Asymptotic.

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

    def __post_init__(self) -> None:
        check_promise(self.confidence, self.tau)
        check_choice("estimator", self.estimator, "independent", "paired")
        check_counts(self, start_worlds=1, estimate_worlds=2, min_replications=2, max_replications=2, finalists=1)

    def run(self, search: Search) -> Verdict:
        require_bound(search.facts, "kleywegt")
        pool, fresh = Pool(search, self.estimate_worlds, self.confidence), self.estimate_worlds
        worlds = self.start_worlds or min(max(8, search.facts.start_worlds), search.facts.max_worlds)
        cap = self.max_replications or max(self.min_replications, replication_cap(self.confidence))
        while True:
            bounds, gap = [], math.inf
            for replication in search.replicate(worlds, cap):
                pool.offer(replication.candidate)
                bounds.append(replication.bound)
                if len(bounds) in (self.min_replications, cap) and pool.best is not None:
                    gap = self._gap(search, pool.best, bounds, worlds, fresh)
                    if gap <= pool.tau(self.tau):
                        break
            passed = gap <= (tau := pool.tau(self.tau))
            search.end_level("test" if passed else "cap")
            if passed or 2 * worlds > search.facts.max_worlds:
                break
            worlds, fresh = 2 * worlds, 2 * fresh
        if (winner := self._select(search, pool, tau)) != pool.best:
            gap = self._gap(search, winner, bounds, worlds, fresh)
        if not passed:
            reason = f"the estimated gap was still above τ = {tau:.3g} at the largest sample, {worlds} worlds"
            return Verdict(winner, reason, "limit", gap=gap if gap < math.inf else None)
        # The test ends the run when an estimate is low, so only τ itself is claimed.
        return Verdict(winner, f"the estimated gap fell to τ = {tau:.3g} at {worlds} worlds", gap=max(gap, tau))

    def _gap(self, search: Search, candidate: Hashable, bounds: list[float], worlds: int, fresh: int) -> float:
        count = len(bounds)
        if self.estimator == "paired":
            gaps = [each.gap for each in search.assess(candidate, worlds, count, plain=False)]
            return multiple_replications(gaps, self.confidence).upper if np.isfinite(gaps).all() else math.inf
        value = search.estimate(candidate, min(fresh, search.facts.max_estimate_worlds), self.confidence, fresh=True)
        if not (value.feasible and np.isfinite(bounds).all()):
            return math.inf
        error = math.sqrt(np.var(bounds, ddof=1) / count + value.error**2)
        # The paper's normal quantile is too small for ten or twenty replications.
        return max(0.0, float(np.mean(bounds)) - value.estimate) + student(count, self.confidence) * error

    def _select(self, search: Search, pool: Pool, tau: float) -> Hashable | None:
        finalists = pool.leaders(self.finalists)
        if len(finalists) < 2 or not tau:
            return pool.best

        def observe(alive: list[int], count: int) -> np.ndarray:
            means = search.batch_means([finalists[k] for k in alive], count)
            return np.nan_to_num(means, nan=pool.value - 1e3 * tau)  # Failing in some world loses.

        return finalists[
            kim_nelson(observe, len(finalists), tau=tau / 2, confidence=self.confidence, first=10, most=100).best
        ]
