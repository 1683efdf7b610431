"""A stopping rule whose guarantee holds at finite sample sizes.

The upper limit on the optimum is a confidence sequence by betting (Waudby-Smith and Ramdas, 2024), which Ville's
inequality makes valid at any stopping time. The lower limit on the candidate's value is exact, or the empirical
Bernstein limit of Maurer and Pontil (2009). docs/rules.md gives the argument.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from stopping.evidence import Basis
from stopping.parameters import check_counts, check_promise
from stopping.pool import Pool, require_bound
from stopping.protocol import Facts, NotApplicableError, Search, Verdict

_STAKES = np.array([0.4, 0.8, 0.99])[:, None]  # the share of its wealth that each bettor stakes
_SMALL_BIAS = 0.4  # as a share of τ; betting starts once the sampled optima are at most this optimistic
_LEAST_START_WORLDS = 8
_ESTIMATE_WORLDS = 8000  # common worlds, on which candidates are ranked
_BISECTIONS = 24
_MOST_FRESH = 20  # the lower limit may take this many times the worlds of an ordinary estimate
_BASIS = Basis("finite-sample", "Ville's inequality, on the sampled optima")


@dataclass(frozen=True, kw_only=True)
class Certified:
    """Stop when a candidate is proven, with the given confidence, to be within τ of the optimum.

    It needs a best possible outcome, and either a worst one or a closed form for a candidate's value.

    Parameters
    ----------
    start_worlds
        The first sample size. It doubles while the sampled optima are too optimistic.
    pilot
        The replications at each size before that is judged.
    max_replications
        The limit on all replications. The rule ends early if τ is out of reach within it.
    """

    confidence: float = 0.95
    tau: float | str | None = None
    start_worlds: int | None = None
    pilot: int = 5
    max_replications: int = 2000
    promises_tau = True
    _finite_sample = True  # so a run that is cut short must not fall back on Student's bound

    def __post_init__(self) -> None:
        check_promise(self.confidence, self.tau)
        check_counts(self, start_worlds=1, pilot=2, max_replications=1)

    def run(self, search: Search) -> Verdict:
        """Replicate until the upper limit on the optimum is within τ of the lower limit on the best candidate."""
        facts = search.facts
        _check(facts)
        error = (1 - self.confidence) / (1 if facts.closed_form else 2)
        pool = Pool(search, _ESTIMATE_WORLDS, self.confidence, exact=facts.closed_form)
        upper, lower = UpperLimit(facts.ceiling, error), _LowerLimit(search, error)
        worlds = self.start_worlds or min(max(_LEAST_START_WORLDS, facts.start_worlds), facts.max_worlds)
        left = self.max_replications
        reason, proven = f"τ was not certified in {left:,} replications; raise tau or max_replications", False
        while left:
            bounds: list[float] = []
            staking, ended_by = False, "cap"
            for replication in search.replicate(worlds, left):
                left -= 1
                if staking:  # This was settled before the replication was seen, as the theorem requires.
                    upper.observe(replication.bound)
                bounds.append(min(replication.bound, facts.ceiling))
                pool.offer(replication.candidate)
                tau = pool.tau(self.tau)
                if proven := lower.reaches(pool, upper.value - tau, tau):
                    left, ended_by = 0, "test"
                    reason = f"the decision is certified to be within τ = {tau:.3g} of the optimum"
                    break
                if len(bounds) < self.pilot or pool.best is None:
                    continue
                mean_bound = float(np.mean(bounds))
                least_tau = -math.log(error) * (facts.ceiling - mean_bound) / self.max_replications
                if least_tau > tau:
                    left, ended_by = 0, "out of reach"
                    reason = (
                        f"τ = {tau:.3g} is out of reach: within {self.max_replications:,} replications nothing under "
                        f"{least_tau:.3g} can be certified; raise tau or max_replications"
                    )
                    break
                excess = mean_bound - pool.value - _SMALL_BIAS * tau
                noise = float(np.std(bounds, ddof=1)) / math.sqrt(len(bounds))
                largest = 2 * worlds > facts.max_worlds
                staking = largest or excess <= noise
                if not staking:
                    ended_by = "bias"
                    break
            search.end_level(ended_by, upper.value)
            worlds *= 2
        gap = None if pool.best is None else max(0.0, upper.value - lower.of(pool))
        return Verdict(pool.best, reason, "rule" if proven else "limit", upper.value, gap, _BASIS)


class UpperLimit:
    """An upper limit on the true optimum that holds at every time at once, by Ville's inequality."""

    def __init__(self, ceiling: float, error: float) -> None:
        self.value, self._ceiling, self._target = ceiling, ceiling, math.log(len(_STAKES) / error)
        self._shortfalls: list[float] = []

    def observe(self, bound: float) -> None:
        """Update the limit with a bound whose expectation is at least the true optimum.

        Bisection finds the largest shortfall from the ceiling that the bettors' wealth refutes.
        """
        self._shortfalls.append(self._ceiling - bound if bound < self._ceiling else 0.0)
        shortfalls = np.array(self._shortfalls)
        refuted, standing = self._ceiling - self.value, float(shortfalls.mean())
        for _ in range(_BISECTIONS if standing > refuted else 0):
            claim = (refuted + standing) / 2
            wealth = np.logaddexp.reduce(np.log1p(_STAKES * (shortfalls / claim - 1)).sum(axis=1))
            refuted, standing = (claim, standing) if wealth >= self._target else (refuted, claim)
        self.value = self._ceiling - refuted


class _LowerLimit:
    """The incumbent's exact value, or Maurer and Pontil's empirical Bernstein limit on fresh worlds."""

    def __init__(self, search: Search, error: float) -> None:
        self._search, self._facts, self._error = search, search.facts, error
        self._known: dict[Hashable, float] = {}
        self._attempts, self._tried = 0, math.inf

    def of(self, pool: Pool) -> float:
        """Return the lower limit known so far on the value of the pool's best candidate."""
        return pool.value if self._facts.closed_form else self._known.get(pool.best, self._facts.floor)

    def reaches(self, pool: Pool, target: float, tau: float) -> bool:
        """Return whether that limit is at least `target`, after estimating on fresh worlds if that looks promising."""
        if pool.best is None:
            return False
        # Each attempt spends some of the error, so it needs a clear lead, and a target well below the last one tried.
        promising = pool.value - tau / 4 >= target and target < self._tried - tau / 10
        if not self._facts.closed_form and promising and self.of(pool) < target and tau > 0:
            self._attempts, self._tried = self._attempts + 1, target
            spread = self._facts.ceiling - self._facts.floor
            log = math.log(2 * self._attempts * (self._attempts + 1) / self._error)
            pilot = self._search.estimate(pool.best, min(_ESTIMATE_WORLDS, self._facts.max_estimate_worlds), 0.95)
            # Enough worlds to keep the slack's first term to τ/6, and its second under τ/12.
            wanted = 2 * log * pilot.count * (6 * pilot.error / tau) ** 2 + 30 * spread * log / tau
            worlds = math.ceil(min(wanted, _MOST_FRESH * self._facts.max_estimate_worlds))
            found = self._search.estimate(pool.best, worlds, 0.95, fresh=True)
            slack = math.sqrt(2 * log) * found.error + 7 * spread * log / (3 * max(1, found.count - 1))
            self._known[pool.best] = max(self.of(pool), found.estimate - slack)
        return self.of(pool) >= target


def _check(facts: Facts) -> None:
    require_bound(facts, "certified")
    if not (math.isfinite(facts.ceiling) and (facts.closed_form or math.isfinite(facts.floor))):
        lacks = (
            "neither a worst possible outcome nor a closed form"
            if math.isfinite(facts.ceiling)
            else "no best possible outcome"
        )
        raise NotApplicableError(
            f"certified needs limits on one world's outcome, and this problem has {lacks}. The rules that fit are "
            "rossi-tarim, rossi-tarim-paper, fixed, kleywegt, bayraksan-morton and fixed-width."
        )
