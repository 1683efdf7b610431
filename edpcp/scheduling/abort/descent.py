"""Local search over the order of jobs on each machine, within the budget, and a greedy plan to start it from."""

from __future__ import annotations

import copy
import math

import numpy as np

from edpcp.scheduling.abort.kernels.moves import BUDGET, MOVE, MoveSearch, sweep
from edpcp.scheduling.abort.kernels.rows import NONE
from edpcp.scheduling.abort.kernels.sequences import AHEAD, Sequences, append_jobs
from edpcp.scheduling.abort.rewards import Rewards
from edpcp.scheduling.abort.tuning import TUNING
from edpcp.scheduling.abort.windows import Windows
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.plans import Order
from edpcp.solvers.limits import Limits

# These two are shares of one job's reward.
_GAIN = 1e-7  # A move must gain more.
_THRIFT = 1e-5  # The dearest mode is charged this much, so that of equal places a job takes the cheapest.
_CELLS_AT_ONCE = 2e7  # between two looks at the clock


class Descent:
    """A descent that moves, swaps and ejects jobs for as long as that raises the plan's reward.

    A job on no machine is given up, and is paid for at its cheapest cost.
    """

    def __init__(self, rewards: Rewards, plan: Windows) -> None:
        self._rewards, self._table, shop = rewards, rewards.table, rewards.shop
        jobs, machines = shop.cost.shape
        self._board = Sequences(
            order=np.zeros((machines, jobs), dtype=np.int64),
            sizes=np.zeros(machines, dtype=np.int64),
            home=np.full(jobs, NONE),
            bands=np.zeros((2, rewards.band_size)),
            levels=np.zeros((2, jobs)),
            rows=np.zeros((3, rewards.row_size)),
        )
        plan = plan[np.argsort(plan.first, kind="stable")]
        append_jobs(self._table, self._board, plan.job, plan.machine)
        self._extra = np.ascontiguousarray(np.where(self._table.top.T > 0, shop.extra, math.inf))
        dearest = float(shop.extra[shop.usable].max())
        self._thrift = _THRIFT * rewards.scale / dearest if dearest and shop.budget_slack < math.inf else 0.0
        self._at_once = math.ceil(_CELLS_AT_ONCE * jobs / max(rewards.grid.cells, 1))

    @property
    def orders(self) -> list[Order]:
        """The jobs that each machine runs now, in order."""
        return [tuple(row[:count].tolist()) for row, count in zip(self._board.order, self._board.sizes, strict=True)]

    @property
    def value(self) -> float:
        """The total reward of the current orders, at their best starts."""
        busy = np.flatnonzero(self._board.sizes)
        return float(self._board.levels[AHEAD, self._board.order[busy, self._board.sizes[busy] - 1]].sum())

    @property
    def _spent(self) -> float:
        placed = np.flatnonzero(self._board.home != NONE)
        return math.fsum(self._extra[placed, self._board.home[placed]].tolist())

    def run(self, rng: np.random.Generator, limits: Limits) -> list[Order]:
        """Descend to a local optimum, and return its orders.

        Where the budget blocks a gain, cost is given a price for a while. That frees some of the budget for better
        uses.
        """
        blocked = self._descend(0.0, rng, limits)
        for share in TUNING.cost_prices:
            if not blocked or limits.expired():
                break
            before, value = copy.deepcopy(self._board), self.value
            self._descend(share * blocked, rng, limits)
            still_blocked = self._descend(0.0, rng, limits)
            if self.value < value:
                self._board = before
            else:
                blocked = still_blocked
        return self.orders

    def _descend(self, price: float, rng: np.random.Generator, limits: Limits) -> float:
        """Return the best gain for a unit of cost that the budget blocked."""
        price, jobs, scale = price + self._thrift, len(self._extra), self._rewards.scale
        for _ in range(TUNING.most_passes):
            before = self.value - price * self._spent
            blocked = self._pass(price, rng.permutation(jobs), limits)
            if self.value - price * self._spent - before <= TUNING.gain_of_a_pass * scale * jobs:
                break
        return blocked

    def _pass(self, price: float, jobs: np.ndarray, limits: Limits) -> float:
        budget = np.array([(price, self._rewards.shop.budget_slack - self._spent, 0.0)], dtype=BUDGET)
        search = MoveSearch(self._extra, budget, np.zeros(1, dtype=MOVE))
        for start in range(0, len(jobs), self._at_once):
            if limits.expired():
                break
            sweep(self._table, self._board, search, jobs[start : start + self._at_once], _GAIN * self._rewards.scale)
        return float(budget["blocked"][0])


def greedy(shop: ShopArrays) -> list[Order]:
    """Return orders by earliest due date first.

    Each job goes to the cheapest machine that ends it with a standard deviation to spare, or else to the one that ends
    it soonest. A job with almost no chance goes last on its cheapest machine.
    """
    free = np.full(len(shop.machines), -math.inf)
    orders: list[list[int]] = [[] for _ in shop.machines]
    late, slack = [], max(shop.budget_slack, 0.0)
    needed = shop.durations.mean + shop.durations.sd
    for job in np.argsort(shop.due, kind="stable").tolist():
        affordable = shop.usable[job] & (shop.extra[job] <= slack)
        ends = np.where(affordable, np.maximum(free, shop.release[job]) + needed[job], math.inf)
        safe = ends <= shop.due[job] + shop.tolerance
        cost = shop.extra[job] if slack < math.inf else 0
        machine = int(np.lexsort((ends, np.where(safe, cost, math.inf)))[0])
        if ends[machine] - TUNING.hopeless * shop.durations.sd[job, machine] > shop.due[job] + shop.tolerance:
            late.append(job)
            continue
        orders[machine].append(job)
        free[machine], slack = ends[machine], slack - shop.extra[job, machine]
    for job in late:
        orders[int(shop.cost[job].argmin())].append(job)
    return [tuple(order) for order in orders]
