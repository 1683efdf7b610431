"""The best plan for given rewards. Small shops go to one model; larger ones get a bound and a search."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from edpcp.scheduling.abort import packing, set_partitioning
from edpcp.scheduling.abort.descent import Descent, greedy
from edpcp.scheduling.abort.lagrange import Lagrangian
from edpcp.scheduling.abort.packing import Packing
from edpcp.scheduling.abort.rewards import TINY_SHOP, Rewards
from edpcp.scheduling.abort.timing import best_starts
from edpcp.scheduling.abort.windows import Windows
from edpcp.scheduling.simulation.plans import Order
from edpcp.solvers.limits import Limits, Status, TimeUp
from edpcp.solvers.work import metered


class Effort(NamedTuple):
    """The iterations that move the prices at first; and a dive's rounds, with the iterations in each."""

    iterations: int
    rounds: int
    in_a_round: int


COLUMNS_PER_WORK = 2000  # what CP-SAT can be expected to prove in one unit of work
MAX_CP_SAT_COLUMNS = 100_000
MAX_MIP_COLUMNS = 150_000
MAX_LISTED_COLUMNS = 4_000_000
SMALL_SHOP = 25  # jobs; up to here a proof comes sooner than a neighbourhood search ends
MAX_DIVES = 60
NEIGHBOURHOOD_JOBS = 18
NEIGHBOURHOOD_COLUMNS = 700
_FOR_A_SMALL_SHOP = Effort(300, 4, 10)
_FOR_A_SAMPLE = Effort(300, 20, 12)
_FOR_A_BOUND = Effort(500, 40, 20)
_FOR_A_LONG_SEARCH = Effort(800, 50, 30)
_BOUNDING_WORK = 1.0
_PARTITIONING_WORK = 5.0  # before HiGHS takes over a proof
_SAMPLE_SHARE = 0.25  # of a sample's work limit, for its proof; polish gains more from another sample
_GAP_SHARES = (0.3, 0.6, 1.0)  # Sets grow so fast with the gap that it pays to look near the bound first.
_NEIGHBOURHOOD_WORK = 10  # A sample with a larger work limit than this gets a neighbourhood search.
_CLOSED = 2e-6  # of the ceiling; a gap this small is a proof
_ROUNDING = 1e-9
_LEAST_GAIN = 1e-6  # for which a neighbourhood counts as a success
_DIVES_BEFORE_A_PROOF = 4  # on a small shop
_MOST_FURTHER_DIVES = 8  # after a bound, for a better plan; fewer where they would pass this many jobs in all:
_JOBS_IN_FURTHER_DIVES = 800
_PRICING_SHARE, _DIVING_SHARE, _DESCENDING_SHARE = 0.35, 0.5, 0.9  # of the time that is left, at most
_JITTER = 0.02  # of a reward, so that a neighbourhood that is met again gets other columns
_NEIGHBOURHOOD_NODES = 30


class Planner:
    """Holds a feasible plan and a valid bound at every moment. `on_gain` is told the reward of each new best plan."""

    def __init__(
        self, rewards: Rewards, limits: Limits, on_gain: Callable[[float], None] = lambda reward: None
    ) -> None:
        self._rewards, self._shop, self._limits = rewards, rewards.shop, limits
        self._rng = np.random.default_rng(0)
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
            jobs = len(self._shop.jobs)
            lagrangian = self._relax_and_dive(_FOR_A_SMALL_SHOP if jobs <= SMALL_SHOP else _FOR_A_BOUND)
            self._partition(lagrangian, _BOUNDING_WORK)
            if not self._closed() and jobs <= set_partitioning.MOST_JOBS:
                self._relax(_FOR_A_LONG_SEARCH.iterations)
            if jobs > SMALL_SHOP and not bound_only:
                for _ in range(min(_MOST_FURTHER_DIVES, _JOBS_IN_FURTHER_DIVES // jobs)):
                    if not self._closed():
                        self._dive_again(lagrangian, _FOR_A_BOUND)
        return self._ended("limit")

    def _sampled(self) -> None:
        table, limits, shop = self._rewards.table, self._limits, self._shop
        listable = (table.last - table.first + 1).sum() <= min(COLUMNS_PER_WORK * limits.work, MAX_CP_SAT_COLUMNS)
        if len(shop.jobs) > TINY_SHOP or not listable:
            small = len(shop.jobs) <= SMALL_SHOP
            lagrangian = self._relax_and_dive(_FOR_A_SMALL_SHOP if small else _FOR_A_SAMPLE)
            if small:
                self._partition(lagrangian, _SAMPLE_SHARE * limits.work)
            if limits.work > _NEIGHBOURHOOD_WORK and not listable:
                self._neighbourhoods(lagrangian, int(min(limits.work, 1e9)))
            if self._closed() or not listable:
                return
        found = packing.by_cp_sat(self._rewards.windows.columns(), shop.extra, shop.budget_slack, limits)
        self._plan = found.chosen if found.value >= self._value - _ROUNDING else self._plan
        self._offer(found, complete=True)

    def _exact(self) -> None:
        small = len(self._shop.jobs) <= SMALL_SHOP
        effort = _FOR_A_SMALL_SHOP if small else _FOR_A_LONG_SEARCH
        lagrangian = self._relax_and_dive(effort)
        self._partition(lagrangian, _PARTITIONING_WORK)
        if small and not self._closed():
            lagrangian = self._relax(_FOR_A_LONG_SEARCH.iterations)
        for attempt in range(MAX_DIVES):
            if not small:
                self._neighbourhoods(lagrangian, 10**9)
            if self._closed() or ((attempt >= _DIVES_BEFORE_A_PROOF or not small) and self._prove(lagrangian)):
                return
            self._dive_again(lagrangian, effort)

    def _dive_again(self, lagrangian: Lagrangian, effort: Effort) -> None:
        self._limits.check()
        lagrangian.perturb(self._rng, 3 * effort.in_a_round, self._limits)
        self._descend(lagrangian.dive(effort.rounds, effort.in_a_round, self._limits))

    def _partition(self, lagrangian: Lagrangian, work: float) -> None:
        """Search the sets of jobs that a better plan could use, as far as the work goes."""
        if len(self._shop.jobs) > set_partitioning.MOST_JOBS:
            return
        with metered() as meter:
            for share in _GAP_SHARES[-1:] if len(self._shop.jobs) <= TINY_SHOP else _GAP_SHARES:
                if self._closed():
                    return
                least = self._value + self._rewards.step
                least += (1 - share) * max(lagrangian.bound - least, 0.0)
                limits = Limits(work - meter.work, self._limits.deadline)
                if (found := set_partitioning.SetPartitioning(self._rewards, lagrangian, least).best(limits)) is None:
                    return
                self._offer(found, complete=True)

    def _prove(self, lagrangian: Lagrangian) -> bool:
        """Give HiGHS every column that a better plan could use. Return False if those are too many."""
        shop, windows = self._shop, self._rewards.windows
        if windows.count() > MAX_LISTED_COLUMNS:
            return False
        columns = windows.columns()
        for split in (True, False):
            columns = columns[lagrangian.reduced_costs(columns) <= lagrangian.bound - self._value + _ROUNDING]
            if len(columns) > MAX_MIP_COLUMNS or (len(shop.jobs) > SMALL_SHOP and len(columns) > MAX_MIP_COLUMNS / 8):
                return False
            self._limits.check()
            found = packing.by_highs(
                columns, shop.extra, shop.budget_slack, self._limits, beat=self._value, split=split
            )
            self._offer(found, complete=True)
            if self._closed():
                break
        return True

    def _offer(self, found: Packing, *, complete: bool = False) -> None:
        if found.value > self._value:
            self._plan = found.chosen
            self._on_gain(self._value)
        if complete:
            self._tighten(found.bound)
        if found.status == "interrupt":
            raise KeyboardInterrupt

    def _tighten(self, bound: float) -> None:
        self._bound = self._rewards.rounded_down(min(self._bound, bound))

    def _relax(self, iterations: int) -> Lagrangian:
        lagrangian = Lagrangian(self._rewards)
        try:
            lagrangian.improve(0 if self._closed() else iterations, self._limits.share(_PRICING_SHARE))
        finally:
            self._tighten(lagrangian.bound)
        return lagrangian

    def _relax_and_dive(self, effort: Effort) -> Lagrangian:
        if len(self._shop.jobs) <= TINY_SHOP:  # Its sets are few at any prices.
            return self._relax(0)
        lagrangian = self._relax(effort.iterations)
        if not self._closed():
            self._descend(lagrangian.dive(effort.rounds, effort.in_a_round, self._limits.share(_DIVING_SHARE)))
        return lagrangian

    def _descend(self, orders: Sequence[Order]) -> None:
        plan = best_starts(self._rewards, orders)
        self._offer(Packing(plan, math.inf, "limit"))
        orders = Descent(self._rewards, plan).run(self._rng, self._limits.share(_DESCENDING_SHARE))
        self._offer(Packing(best_starts(self._rewards, orders), math.inf, "limit"))

    def _likeliest(self, lagrangian: Lagrangian, windows: Windows, count: int, kept: Windows) -> Windows:
        """Return the columns that the prices like best, an equal number for each job, and those in `kept`."""
        columns = windows[:: 1 + windows.count() // MAX_LISTED_COLUMNS].columns()
        reduced_costs = lagrangian.reduced_costs(columns) + _JITTER * self._rewards.scale * self._rng.random(
            len(columns)
        )
        order = np.lexsort((reduced_costs, columns.job))
        rank = np.arange(len(order)) - np.searchsorted(columns.job[order], columns.job[order])
        return Windows.joined([kept, columns[order[rank < count / max(1, len(np.unique(columns.job)))]]])

    def _neighbourhoods(self, lagrangian: Lagrangian, most: int) -> None:
        """Replan a stretch of time on a few machines, with the rest fixed, until that stops gaining."""
        shop, failures = self._shop, 0
        for _ in range(most):
            if self._closed() or failures > len(shop.jobs) / 2:
                return
            self._limits.check()
            freed, windows = self._neighbourhood()
            fixed, before = self._plan[~freed], self._value
            columns = self._likeliest(lagrangian, windows, NEIGHBOURHOOD_COLUMNS, self._plan[freed])
            slack = shop.budget_slack - shop.extra[fixed.job, fixed.machine].sum()
            found = packing.by_highs(
                columns,
                shop.extra,
                slack,
                self._limits,
                beat=float(self._plan.reward[freed].sum()),
                nodes=_NEIGHBOURHOOD_NODES,
            )
            self._offer(found._replace(chosen=Windows.joined([fixed, found.chosen])))
            failures = 0 if self._value > before + _LEAST_GAIN else failures + 1

    def _neighbourhood(self) -> tuple[np.ndarray, Windows]:
        """Return which of the plan's windows to free, and all windows that fit in the space that they leave."""
        plan, windows, rng, count = self._plan, self._rewards.windows, self._rng, len(self._shop.machines)
        machines = rng.permutation(count)[: rng.integers(2, 6)]
        centre = rng.choice(self._rewards.grid.first + self._rewards.grid.last) / 2
        distance = np.where(np.isin(plan.machine, machines), np.abs(plan.first + plan.length / 2 - centre), math.inf)
        freed = np.isfinite(distance) & (distance <= np.sort(np.append(distance, math.inf))[:NEIGHBOURHOOD_JOBS][-1])
        opens, closes = np.zeros(count, dtype=int), np.zeros(count, dtype=int)
        closes[machines] = self._rewards.grid.ticks
        early = plan.first + plan.length / 2 < centre
        np.maximum.at(opens, plan.machine[~freed & early], (plan.first + plan.length)[~freed & early])
        np.minimum.at(closes, plan.machine[~freed & ~early], plan.first[~freed & ~early])
        open_jobs = np.ones(len(self._shop.jobs), dtype=bool)
        open_jobs[plan.job[~freed]] = False
        part = windows[open_jobs[windows.job]]
        first, last = (
            np.maximum(part.first, opens[part.machine]),
            np.minimum(part.last, closes[part.machine] - part.length),
        )
        return freed, Windows(part.job, part.machine, part.length, first, last, part.reward)[first <= last]
