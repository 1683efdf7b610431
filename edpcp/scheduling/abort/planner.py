"""Choosing the windows with the greatest total reward, with an upper bound on it.

The steps are Lagrangian relaxation and diving (`lagrange.py`), local search (`descent.py`), and a proof by
`set_partitioning.py`. What is still open goes to the time-indexed model (`packing.py`), if that is small enough.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence

import numpy as np

from edpcp.scheduling.abort import packing, set_partitioning
from edpcp.scheduling.abort.descent import Descent, greedy
from edpcp.scheduling.abort.lagrange import Lagrangian
from edpcp.scheduling.abort.packing import Packing
from edpcp.scheduling.abort.rewards import Rewards
from edpcp.scheduling.abort.timing import best_starts
from edpcp.scheduling.abort.tuning import TUNING, Effort
from edpcp.scheduling.simulation.plans import Order
from edpcp.solvers.limits import Limits, Status, TimeUp
from edpcp.solvers.work import metered

MAX_CP_SAT_COLUMNS = 100_000
MAX_MIP_COLUMNS = 150_000
MAX_LISTED_COLUMNS = 4_000_000
_CLOSED = 2e-6  # of the ceiling; a gap this small is a proof
_ROUNDING = 1e-9


class Planner:
    """One search, which holds a feasible plan and a valid bound at every moment.

    `on_gain` is told the reward of each new best plan.
    """

    def __init__(
        self, rewards: Rewards, limits: Limits, on_gain: Callable[[float], None] = lambda reward: None
    ) -> None:
        self._rewards, self._shop, self._limits = rewards, rewards.shop, limits
        self._rng, self._small = np.random.default_rng(0), len(self._shop.jobs) <= TUNING.small_shop
        self._plan, self._bound = best_starts(self._rewards, greedy(self._shop)), rewards.ceiling
        self._on_gain = on_gain
        on_gain(self._value)

    @property
    def _value(self) -> float:
        return float(self._plan.reward.sum())

    def _closed(self) -> bool:
        return self._bound - self._value <= _CLOSED * self._rewards.ceiling

    def _ended(self, status: Status) -> Packing:
        bound = min(max(self._bound, self._value) + self._rewards.omitted, self._rewards.ceiling)
        return Packing(self._plan, bound, "optimal" if self._closed() and status != "interrupt" else status)

    def solve(self, *, exact: bool) -> Packing:
        """Plan for a sample within the work limit, or for exact rewards until a proof or the deadline."""
        try:
            self._exact() if exact else self._sampled()
        except KeyboardInterrupt:
            return self._ended("interrupt")
        except TimeUp:
            pass
        return self._ended("limit")

    def briefly(self, *, bound_only: bool) -> Packing:
        """Plan for exact rewards with a few dives and a short search, which on a small shop usually ends in a proof."""
        with contextlib.suppress(TimeUp):
            lagrangian = self._relax_and_dive(TUNING.for_a_small_shop if self._small else TUNING.for_a_bound)
            self._partition(lagrangian, TUNING.bounding_work)
            if not self._closed() and len(self._shop.jobs) <= set_partitioning.MOST_JOBS:
                self._relax(TUNING.for_a_long_search.iterations)
            if not self._small and not bound_only:
                self._dive_further(lagrangian, TUNING.for_a_bound)
        return self._ended("limit")

    def _sampled(self) -> None:
        table, limits, shop = self._rewards.table, self._limits, self._shop
        columns = (table.last - table.first + 1).sum()
        listable = columns <= min(TUNING.columns_per_work * limits.work, MAX_CP_SAT_COLUMNS)
        if len(shop.jobs) > TUNING.tiny_shop or not listable:
            lagrangian = self._relax_and_dive(TUNING.for_a_small_shop if self._small else TUNING.for_a_sample)
            if self._small:
                self._partition(lagrangian, TUNING.sample_share * limits.work)
            if limits.work > TUNING.generous_work and not listable:
                self._dive_further(lagrangian, TUNING.for_a_sample)
            if self._closed() or not listable:
                return
        found = packing.by_cp_sat(self._rewards.windows.columns(), shop.extra, shop.budget_slack, limits)
        self._plan = found.chosen if found.value >= self._value - _ROUNDING else self._plan
        self._offer(found)

    def _exact(self) -> None:
        effort = TUNING.for_a_small_shop if self._small else TUNING.for_a_long_search
        lagrangian = self._relax_and_dive(effort)
        self._partition(lagrangian, TUNING.proving_work)
        if self._small and not self._closed():
            lagrangian = self._relax(TUNING.for_a_long_search.iterations)
        for attempt in range(TUNING.most_dives):
            if self._closed() or (attempt >= TUNING.dives_before_a_proof and self._prove(lagrangian)):
                return
            self._dive_again(lagrangian, effort)

    def _dive_further(self, lagrangian: Lagrangian, effort: Effort) -> None:
        for _ in range(min(TUNING.further_dives, TUNING.jobs_in_further_dives // len(self._shop.jobs))):
            if not self._closed():
                self._dive_again(lagrangian, effort)

    def _dive_again(self, lagrangian: Lagrangian, effort: Effort) -> None:
        """Dive from perturbed prices, which ends in another plan, and improve that by local search."""
        self._limits.check()
        lagrangian.perturb(self._rng, 3 * effort.in_a_round, self._limits)
        self._descend(lagrangian.dive(effort.rounds, effort.in_a_round, self._limits))

    def _partition(self, lagrangian: Lagrangian, work: float) -> None:
        """Search the sets of jobs that a better plan could use, as far as the work goes."""
        if len(self._shop.jobs) > set_partitioning.MOST_JOBS:
            return
        with metered() as meter:
            for share in TUNING.gap_shares[-1:] if len(self._shop.jobs) <= TUNING.tiny_shop else TUNING.gap_shares:
                if self._closed():
                    return
                least = self._value + self._rewards.step
                least += (1 - share) * max(lagrangian.bound - least, 0.0)
                limits = Limits(work - meter.work, self._limits.deadline)
                if (found := set_partitioning.SetPartitioning(self._rewards, lagrangian, least).best(limits)) is None:
                    return
                self._offer(found)

    def _prove(self, lagrangian: Lagrangian) -> bool:
        """Solve with HiGHS after reduced-cost fixing. Return False if that leaves too many columns."""
        shop, windows = self._shop, self._rewards.windows
        if windows.count() > MAX_LISTED_COLUMNS:
            return False
        columns = windows.columns()
        columns = columns[lagrangian.reduced_costs(columns) <= lagrangian.bound - self._value + _ROUNDING]
        if len(columns) > (MAX_MIP_COLUMNS if self._small else MAX_MIP_COLUMNS / 8):
            return False
        self._limits.check()
        self._offer(packing.by_highs(columns, shop.extra, shop.budget_slack, self._limits, beat=self._value))
        return True

    def _offer(self, found: Packing) -> None:
        """Keep a plan if it is better, and its bound if that is tighter."""
        if found.value > self._value:
            self._plan = found.chosen
            self._on_gain(self._value)
        self._tighten(found.bound)
        if found.status == "interrupt":
            raise KeyboardInterrupt

    def _tighten(self, bound: float) -> None:
        self._bound = self._rewards.rounded_down(min(self._bound, bound))

    def _relax(self, iterations: int) -> Lagrangian:
        lagrangian = Lagrangian(self._rewards)
        try:
            lagrangian.improve(0 if self._closed() else iterations, self._limits.share(TUNING.pricing_share))
        finally:
            self._tighten(lagrangian.bound)
        return lagrangian

    def _relax_and_dive(self, effort: Effort) -> Lagrangian:
        if len(self._shop.jobs) <= TUNING.tiny_shop:  # Its sets are few at any prices.
            return self._relax(0)
        lagrangian = self._relax(effort.iterations)
        if not self._closed():
            self._descend(lagrangian.dive(effort.rounds, effort.in_a_round, self._limits.share(TUNING.diving_share)))
        return lagrangian

    def _descend(self, orders: Sequence[Order]) -> None:
        plan = best_starts(self._rewards, orders)
        self._offer(Packing(plan, math.inf, "limit"))
        orders = Descent(self._rewards, plan).run(self._rng, self._limits.share(TUNING.descending_share))
        self._offer(Packing(best_starts(self._rewards, orders), math.inf, "limit"))
