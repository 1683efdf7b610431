"""The sequential sampling rules of Bayraksan and Morton (2011) and of Bayraksan and Pierre-Louis (2012).

Each step solves one sample for a candidate, and fresh samples to estimate its gap. The sample grows until the gap
passes the rule's test. Both rules follow secondary descriptions of the papers, and their confidence levels hold
asymptotically.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from stopping.bounds import Allowance, gap_allowance
from stopping.evidence import SAMPLED_OPTIMA
from stopping.gaps import Gap, pooled
from stopping.parameters import check_choice, check_counts, check_positive, check_promise
from stopping.pool import Pool, require_bound
from stopping.protocol import Facts, RuleError, Search, Verdict

_FEWEST_WORLDS = 4  # two for each half of a2rp, so that it has a deviation
_USUAL_WORLDS = 100  # in the first sample, by default
_ESTIMATE_WORLDS = 200  # enough for the value that a percentage τ is taken of
_LEAST_P = 0.001
_SHARE_OF_H = 0.8  # of τ, for the term hs of a claim; ε has the other fifth


class _Attempt(NamedTuple):
    """One step's candidate, its estimated gap, τ in the objective's units, and the allowance for rare worlds."""

    candidate: Hashable | None
    gap: Gap
    tau: float
    rare: Allowance = Allowance(0.0, None)

    def claim(self, reason: str, gap: float) -> Verdict:
        return Verdict(self.candidate, reason, gap=gap, basis=SAMPLED_OPTIMA.assuming(self.rare.assumes))

    def gave_up(self) -> Verdict:
        # No test was passed, so the last estimate of the gap is reported as it stands.
        reason = f"the rule reached its limit, at {self.gap.count} worlds, before its test was met"
        if self.gap.upper == math.inf:
            return Verdict(self.candidate, reason, "limit")
        return replace(self.claim(reason, max(self.gap.upper + self.rare.amount, self.tau)), stopped_by="limit")


@dataclass(frozen=True, kw_only=True)
class _Sequential:
    """The parameters and the step that the two rules share."""

    confidence: float = 0.95
    tau: float | str | None = None
    estimator: str = "a2rp"
    min_worlds: int | None = None
    max_steps: int = 30

    def __post_init__(self) -> None:
        check_promise(self.confidence, self.tau)
        check_choice("estimator", self.estimator, "a2rp", "srp")
        check_counts(self, min_worlds=_FEWEST_WORLDS, max_steps=1)

    def _sizes(self, facts: Facts) -> tuple[int, int]:
        least = self.min_worlds or max(_FEWEST_WORLDS, min(max(_USUAL_WORLDS, facts.start_worlds), facts.max_worlds))
        return least, max(least, facts.max_worlds)

    def _step(self, search: Search, worlds: int) -> _Attempt:
        pool = Pool(search, _ESTIMATE_WORLDS, self.confidence)
        parts = 2 if self.estimator == "a2rp" else 1
        for replication in search.replicate(worlds, 1):
            pool.offer(replication.candidate)
        if pool.best is None:
            return _Attempt(None, Gap(math.inf, math.inf, math.nan, worlds), 0.0)
        gap = pooled(search.assess(pool.best, math.ceil(worlds / parts), parts), self.confidence)
        return _Attempt(
            pool.best, gap, pool.tau(self.tau), gap_allowance(search, pool.best, gap.count, self.confidence)
        )


@dataclass(frozen=True, kw_only=True)
class FixedWidth(_Sequential):
    """Stop when the gap's upper limit on n worlds, plus `scale`/√n, is at most τ (Bayraksan and Pierre-Louis, 2012).

    Parameters
    ----------
    estimator
        "a2rp" or "srp".
    min_worlds, max_steps
        The first sample size, by default at least 100, and the most candidates tried.
    schedule, growth
        "fixed" multiplies n by `growth`. "adaptive" goes to the n that the last estimates call for.
    scale
        In the objective's units. By default the term starts at τ/4.
    """

    schedule: str = "fixed"
    growth: float = 1.5
    scale: float | None = None
    promises_tau = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("schedule", self.schedule, "fixed", "adaptive")
        check_positive("scale", 1 if self.scale is None else self.scale)
        check_positive("growth", self.growth)
        if self.growth <= 1:
            raise RuleError(f"growth must be above 1; got {self.growth}")

    def run(self, search: Search) -> Verdict:
        """Grow the sample on the chosen schedule until the gap's interval is within τ."""
        require_bound(search.facts, "fixed-width")
        worlds, most = self._sizes(search.facts)
        first = worlds
        for _ in range(self.max_steps):
            step = self._step(search, worlds)
            _, gap, tau, rare = step
            scale = self.scale or tau * math.sqrt(first) / 4
            passed = gap.upper + rare.amount + scale / math.sqrt(gap.count) <= tau
            search.end_level("test" if passed else "count")
            if passed:
                return step.claim(f"the gap's interval fell within τ = {tau:.3g} at {gap.count} worlds", tau)
            if worlds >= most:
                break
            wanted = self.growth * worlds
            if self.schedule == "adaptive" and gap.upper < math.inf and tau > 0:
                b = scale + (gap.upper - gap.estimate) * math.sqrt(gap.count)
                falling = gap.count * (gap.estimate + rare.amount)  # Both fall as 1/n.
                wanted = ((b + math.sqrt(b * b + 4 * tau * falling)) / (2 * tau)) ** 2
            worlds = min(most, max(worlds + 2, math.ceil(wanted)))
        return step.gave_up()


@dataclass(frozen=True, kw_only=True)
class BayraksanMorton(_Sequential):
    """Stop when the gap's estimate is small beside its standard deviation s (Bayraksan and Morton, 2011).

    The test is that the estimate is at most h′s + ε′, and the gap then claimed is hs + ε.

    Parameters
    ----------
    estimator, min_worlds, max_steps
        As in `FixedWidth`.
    h
        None sets it from a pilot step, so that the claim is about τ. ε is τ/5, and ε′ half of that.
    stop_share
        h′ as a share of h. A larger one stops in fewer steps, on larger samples.
    p
        Trades the first sample's size against the growth of later ones.
    """

    h: float | None = None
    stop_share: float = 0.4
    p: float = 0.191

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, value in (("h", 1 if self.h is None else self.h), ("stop_share", self.stop_share), ("p", self.p)):
            check_positive(name, value)
        if self.stop_share >= 1 or self.p < _LEAST_P:
            raise RuleError(
                f"stop_share must be below 1, and p at least {_LEAST_P}; got {self.stop_share} and {self.p}"
            )

    def run(self, search: Search) -> Verdict:
        """Choose h from a pilot step, and then grow the sample on the paper's schedule until the test is met."""
        require_bound(search.facts, "bayraksan-morton")
        least, most = self._sizes(search.facts)
        c = schedule_constant(self.p, self.confidence)
        step = self._step(search, least)
        search.end_level("pilot")
        widest, narrowest = (math.sqrt(c / n) / (1 - self.stop_share) for n in (least, most / 2))
        suited = _SHARE_OF_H * step.tau / step.gap.deviation if step.gap.deviation > 0 else widest
        h = self.h or max(min(suited, widest), narrowest)
        for k in range(1, self.max_steps + 1):
            worlds = max(least, math.ceil((c + 2 * self.p * math.log(k) ** 2) / (h * (1 - self.stop_share)) ** 2))
            if worlds > most:
                break
            step = self._step(search, worlds)
            _, gap, tau, rare = step
            passed = gap.estimate <= self.stop_share * h * gap.deviation + tau / 10
            search.end_level("test" if passed else "count")
            if passed:
                reason = f"the estimated gap was small beside its deviation at {gap.count} worlds"
                return step.claim(reason, h * gap.deviation + tau / 5 + rare.amount)
        return step.gave_up()


def schedule_constant(p: float, confidence: float) -> float:
    """Return c in the sample sizes (c + 2p ln²k)/(h − h′)². The series converges slowly, so its tail is integrated."""
    terms = 10_000
    head = np.exp(-p * np.log(np.arange(1, terms + 1)) ** 2).sum()
    edge = math.sqrt(2 * p) * (1 / (2 * p) - math.log(terms + 0.5))
    tail = math.sqrt(math.pi / p) * math.exp(1 / (4 * p)) * special.ndtr(edge)
    return max(1.0, 2 * math.log((head + tail) / (math.sqrt(2 * math.pi) * (1 - confidence))))
