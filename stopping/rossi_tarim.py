"""The three-level stopping rule of Rossi, Tarim, Hnich and Prestwich, which is edpcp's default.

1. Each candidate is estimated on more worlds until its interval is narrow enough.
2. Replications at one sample size end when the best value reaches U, an upper limit on what another could give. U is
Student's upper limit on the candidates' mean value, plus three times an upper limit on their deviation.
3. The sample grows while U rises by more than τ.

Where the replications are heuristic searches, a level has four, and their effort doubles in place of the sample.
docs/method.md lists where `RossiTarim` departs from the paper.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import ClassVar

from stopping.bounds import optimum_bound
from stopping.closing import GapClosing, Level
from stopping.evidence import BEST_OUTCOME
from stopping.headroom import DEVIATIONS, uppers
from stopping.intervals import mean_interval, variance_interval
from stopping.parameters import check_counts, check_promise, replication_cap, tolerance
from stopping.pool import Pool
from stopping.protocol import Estimate, Replication, RuleError, Search, Verdict, declare

# The search ends at once within this share of τ of a certain bound. Within τ, it ends after `min_replications`.
_NOTHING_TO_GAIN = 0.1
_SEARCHES = 4  # in a level, where replications are heuristic searches
_ROUNDING = 1e-12  # Equal values can differ from their own mean in the last digit.


@dataclass(frozen=True, kw_only=True)
class RossiTarim:
    """Replicate at growing sample sizes until a larger sample promises no more than τ. A heuristic.

    Parameters
    ----------
    confidence, tau
        The level of every interval, and the improvement worth another level. None takes the problem's τ.
    start_worlds, step
        The first sample size and its increase. None takes the problem's size, and half of it.
    min_replications, max_replications
        The least and most replications at one sample size. None stops where one more replication would be the
        best with a chance of 1 − confidence. A level of heuristic searches always has the most, by default four.
    max_levels
        The search stops with "limit" after this many sample sizes.
    estimate_worlds, max_estimate_worlds
        The least and most worlds in a candidate's estimate. None takes the problem's limit.
    tight_estimates
        Rank on common worlds, to a half-width of τ/4, in place of the paper's looser test.
    stop_at_ceiling
        Stop once the incumbent is within τ of the best outcome possible, or of a bound that is certain.
    gap_work
        The work that may then go into closing the gap with larger samples, in repeatable units of about a second.
        0 leaves that stage out.
    """

    confidence: float = 0.95
    tau: float | str | None = None
    start_worlds: int | None = None
    step: int | None = None
    min_replications: int = 10
    max_replications: int | None = None
    max_levels: int = 30
    estimate_worlds: int = 1000
    max_estimate_worlds: int | None = None
    tight_estimates: bool = True
    stop_at_ceiling: bool = True
    gap_work: float = 6.0
    _governs_searches: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_promise(self.confidence, self.tau)
        check_counts(self, start_worlds=1, step=1, min_replications=2, max_replications=2)
        check_counts(self, max_levels=1, estimate_worlds=2, max_estimate_worlds=2)
        if isinstance(self.gap_work, bool) or not (isinstance(self.gap_work, Real) and self.gap_work >= 0):
            raise RuleError(f"gap_work must be a number of 0 or more; got {self.gap_work}")

    def run(self, search: Search) -> Verdict:
        """Grow the sample until U stops rising or the value nears a known bound, and then close the gap."""
        if (facts := search.facts).heuristic:
            return self._run_searches(search)
        worlds = self.start_worlds or facts.start_worlds
        step = self.step or max(1, worlds // 2)
        best = _Incumbent(self, search, self.estimate_worlds)
        previous = -math.inf
        for _ in range(self.max_levels):
            earlier = set(best.feasible)
            upper, level = self._level(search, worlds, best)
            if best.at_ceiling():
                reason = f"the value is within τ = {best.tau():.3g} of the best outcome possible"
                return Verdict(best.candidate, reason, bound=facts.ceiling, basis=BEST_OUTCOME)
            if best.near_bound(1.0):
                return Verdict(best.candidate, f"the value is within τ = {best.tau():.3g} of a proven bound")
            if upper is None and best.candidate is None:
                return Verdict(None, f"no sample of {worlds} worlds gave a feasible candidate", "limit")
            if upper is not None and upper - previous <= best.tau():
                reason = (
                    f"going from {worlds - step} to {worlds} worlds promised no gain of more than τ = {best.tau():.3g}"
                )
                return self._bounded(search, Verdict(best.candidate, reason), level, best, earlier)
            previous = -math.inf if upper is None else upper
            worlds += step
            if worlds > facts.max_worlds:
                break
        reason = f"the rule reached its largest sample, {worlds - step} worlds, before its test was met"
        return self._bounded(search, Verdict(best.candidate, reason, "limit"), level, best, earlier)

    def _run_searches(self, search: Search) -> Verdict:
        """Double the effort of a few independent searches, until that stops paying or the value nears a known bound.

        It has stopped paying when U, or the incumbent's value, has risen by no more than τ.
        """
        worlds, best = self.start_worlds or search.facts.start_worlds, _Incumbent(self, search, self.estimate_worlds)
        levels: list[list[float]] = []
        attained = -math.inf
        while len(levels) < self.max_levels and (worlds <= search.facts.max_worlds or not levels):
            searches = search.replicate(worlds, self.max_replications or _SEARCHES)
            levels.append([best.offer(each.candidate).estimate for each in searches])
            limits = uppers(levels, self.confidence)
            search.end_level("cap", limits[-1] if limits else None)
            before, attained = attained, search.facts.attained
            if best.at_ceiling() or (self.stop_at_ceiling and attained >= search.facts.ceiling - best.tau()):
                return Verdict(best.candidate, f"the value is within τ = {best.tau():.3g} of the best outcome possible")
            if best.near_bound(1.0):
                return Verdict(best.candidate, f"the value is within τ = {best.tau():.3g} of a proven bound")
            if limits[1:] and limits[-1] - limits[-2] <= best.tau():
                return Verdict(best.candidate, f"longer searches promised no gain of more than τ = {best.tau():.3g}")
            if attained - before <= best.tau():
                return Verdict(best.candidate, f"longer searches brought no gain of more than τ = {best.tau():.3g}")
            worlds += self.step or worlds
        return Verdict(best.candidate, "the rule reached its longest searches before its test was met", "limit")

    def _level(self, search: Search, worlds: int, best: _Incumbent) -> tuple[float | None, Level]:
        """Replicate at one sample size. Return U (None without two feasible candidates) and the replications."""
        cap = self.max_replications or max(self.min_replications, replication_cap(self.confidence))
        values: list[float] = []
        replications: list[Replication] = []
        upper, ended_by = None, "cap"
        for replication in search.replicate(worlds, cap):
            replications.append(replication)
            if replication.candidate is None:
                continue
            found = best.offer(replication.candidate)
            if not found.feasible:
                continue
            values.append(found.estimate)
            if len(values) >= 2:
                mean_limit = mean_interval(values, self.confidence)[1]
                upper = mean_limit + DEVIATIONS * math.sqrt(variance_interval(values, self.confidence)[1])
            enough = len(values) >= self.min_replications
            if best.at_ceiling() or best.near_bound(1.0 if enough else _NOTHING_TO_GAIN):
                ended_by = "ceiling" if best.at_ceiling() else "bound"
                break
            if upper is not None and enough and best.reaches(upper):
                ended_by = "test"
                break
        search.end_level(ended_by, upper)
        return upper, Level(worlds, replications)

    def _bounded(
        self, search: Search, verdict: Verdict, level: Level, best: _Incumbent, earlier: set[Hashable]
    ) -> Verdict:
        """Add the bound that the last level gives, and go on to close the gap."""
        facts = search.facts
        if self.gap_work and not facts.no_bound and level.work < math.inf:
            pool = Pool(search, best.worlds, self.confidence, exact=facts.closed_form)
            for candidate in [best.candidate, *(best.feasible if facts.closed_form else ())]:
                pool.offer(candidate)
            closing = GapClosing(search, pool, earlier, tau=self.tau, confidence=self.confidence, work=self.gap_work)
            return closing.run(verdict, level)
        limit = optimum_bound(search, level.bounds, level.worlds, self.confidence)
        return verdict if limit is None else replace(verdict, bound=limit.amount, basis=limit.basis)


@dataclass(frozen=True, kw_only=True)
class RossiTarimPaper(RossiTarim):
    """`RossiTarim` as the paper prints it, with only the changes that make it terminate."""

    start_worlds: int | None = 2
    step: int | None = 1
    min_replications: int = 2
    estimate_worlds: int = 30
    tight_estimates: bool = False
    stop_at_ceiling: bool = False
    gap_work: float = 0.0


@dataclass
class _Incumbent:
    """The best candidate so far in one run, and the solution-quality test that ranks it."""

    rule: RossiTarim
    search: Search
    worlds: int
    candidate: Hashable | None = None
    value: Estimate = field(default=Estimate(-math.inf, -math.inf, math.inf))
    feasible: dict[Hashable, None] = field(default_factory=dict)  # in the order of their finding

    def tau(self, value: float | None = None) -> float:
        return tolerance(self.rule.tau or self.search.facts.tau, self.value.estimate if value is None else value)

    def reaches(self, target: float) -> bool:
        return self.value.estimate >= target - _ROUNDING * abs(target)

    def at_ceiling(self) -> bool:
        known = self.rule.stop_at_ceiling and self.candidate is not None
        return known and self.value.low >= self.search.facts.ceiling - self.tau()

    def near_bound(self, share_of_tau: float) -> bool:
        """Return whether the best value known is within this share of τ of the problem's certain bound."""
        facts = self.search.facts
        if facts.bound is None or not self.rule.stop_at_ceiling or self.candidate is None:
            return False
        value = self.search.true_value(self.candidate) if facts.closed_form else self.value.low
        return max(value, facts.attained) >= facts.bound - share_of_tau * self.tau()

    def offer(self, candidate: Hashable) -> Estimate:
        """Estimate the candidate, doubling the worlds until that is precise, and keep it if it is the best."""
        rule, tight = self.rule, self.rule.tight_estimates
        cap = rule.max_estimate_worlds or self.search.facts.max_estimate_worlds
        worlds = min(self.worlds, cap)
        while True:
            found = self.search.estimate(candidate, worlds, rule.confidence, fresh=not tight)
            if worlds >= cap or not math.isfinite(found.estimate) or self._precise(found):
                break
            worlds = min(2 * worlds, cap)
        if tight and worlds > self.worlds:
            self.worlds = worlds
            if self.candidate is not None:
                self.value = self.search.estimate(self.candidate, worlds, rule.confidence)
        if found.feasible:
            self.feasible[candidate] = None
        if found.feasible and found.estimate > self.value.estimate:
            self.candidate, self.value = candidate, found
            declare(self.search, candidate)
        return found

    def _precise(self, found: Estimate) -> bool:
        # The test is Student's, as printed, so outcomes that all agree pass it whatever their limits are.
        width = found.high - found.low if found.error else 0.0
        relative = (1 - self.rule.confidence) * abs(found.estimate)
        if not self.rule.tight_estimates:
            return width <= relative
        tau = self.tau(found.estimate)
        return width <= min(tau / 2, max(relative, tau / 4))
