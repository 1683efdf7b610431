"""A proof by set partitioning: list the sets of jobs that each machine could run, and choose among them.

At the Lagrangian prices, a plan falls short of the bound by the sum of its *losses*, which are reduced costs: each
machine's shortfall from its longest path, the price of each job that it gives up, and that of the budget that it
leaves. None is negative, so in a better plan none may exceed the gap, and that leaves few sets. Baldacci, Christofides
and Mingozzi (2008) list vehicle routes in this way. HiGHS takes a hundred times as long over the same choice.
"""

from __future__ import annotations

import math

import numpy as np

from edpcp.scheduling.abort.kernels.branch_and_bound import NODE, OPTION, SearchTree, search
from edpcp.scheduling.abort.kernels.compiling import use_compiled, would_repay
from edpcp.scheduling.abort.kernels.rows import NONE
from edpcp.scheduling.abort.kernels.sets import TOO_MANY, JobSets, list_sets, put_in_order
from edpcp.scheduling.abort.lagrange import Lagrangian
from edpcp.scheduling.abort.packing import Packing
from edpcp.scheduling.abort.rewards import Rewards
from edpcp.scheduling.abort.timing import best_starts
from edpcp.scheduling.simulation.plans import Order
from edpcp.solvers.limits import Limits
from edpcp.solvers.work import charge, metered

MOST_JOBS = 62  # A set is the bits of one integer.
MOST_SETS = 100_000  # of one machine
_SLOTS = 262_139  # a prime well above that
_MOST_VALUES = 12_000_000  # in their rows
_MOST_WORK = 1.0  # on one machine's sets, which Ctrl-C has to wait for
_WORK_OF_A_SET = 2e-6
_WORK_OF_A_CELL = 1e-10  # of one machine's, for each set
_WORK_OF_A_STEP = 4e-9
_STEPS_AT_ONCE = 200_000
_SLIP = 1e-10  # of the ceiling; rounding must not lose a set


class SetPartitioning:
    """A search for the best plan among those whose reward is `least` or more."""

    def __init__(self, rewards: Rewards, lagrangian: Lagrangian, least: float) -> None:
        self._rewards, self._shop = rewards, rewards.shop
        self._lagrangian, self._path_values = lagrangian, lagrangian.path_values()
        self._allowed = lagrangian.bound - least + _SLIP * rewards.ceiling
        self._kinds = _alike_machines(rewards)
        jobs, machines = self._shop.cost.shape
        width = rewards.row_size
        self._work_of_a_set = _WORK_OF_A_SET + _WORK_OF_A_CELL * rewards.grid.cells / machines
        most = min(2**jobs, MOST_SETS, _MOST_VALUES // width, math.ceil(_MOST_WORK / self._work_of_a_set))
        self._sets = JobSets(
            masks=np.empty(most, dtype=np.int64),
            costs=np.empty(most),
            before=np.empty((most, width)),
            slots=np.empty(min(2**jobs, _SLOTS), dtype=np.int64),
            onward=np.empty((jobs + 1, width)),
        )

    def best(self, limits: Limits) -> Packing | None:
        """Return the best such plan, which is empty if none was found; or None if the sets are too many.

        It is "optimal" if the search was whole.
        """
        options = [self._given_up()]
        with metered() as meter:
            for kind in range(len(self._kinds)):
                limits.check()
                if meter.work > limits.work:
                    return None
                listed = self._options(kind)
                if listed is None:
                    return None
                options.append(listed)
            tree, depth = self._tree(np.concatenate(options)), 0
            while depth != NONE and meter.work <= limits.work and not limits.expired():
                if would_repay():
                    use_compiled()
                depth = search(tree, depth, _STEPS_AT_ONCE)
                charge(_STEPS_AT_ONCE * _WORK_OF_A_STEP)
        plan, bound = best_starts(self._rewards, self._orders(tree)), self._lagrangian.bound
        if depth != NONE:
            return Packing(plan, bound, "limit")
        # Each plan that the search found lowered `allowed`, and only plans that lose more than that were passed over.
        passed_over = bound - float(tree.allowed[0]) + _SLIP * self._rewards.ceiling
        return Packing(plan, passed_over, "optimal")

    def _list(self, machine: int, extra: np.ndarray) -> int:
        prices, after = self._path_values.prices[machine], self._path_values.after[machine]
        self._sets.slots[:] = NONE
        table, needed = self._rewards.table, float(after[0] - self._allowed)
        count = list_sets(table, machine, prices, extra, self._shop.budget_slack, after, needed, self._sets)
        charge(self._work_of_a_set * (len(self._sets.masks) if count == TOO_MANY else count))
        return count

    def _options(self, kind: int) -> np.ndarray | None:
        machine, sets = self._kinds[kind][0], self._sets
        count = self._list(machine, self._shop.extra[:, machine].copy())
        if count == TOO_MANY:
            return None
        options = np.empty(count, OPTION)
        options["mask"], options["kind"], options["cost"] = sets.masks[:count], kind, sets.costs[:count]
        options["loss"] = self._path_values.after[machine, 0] - sets.before[:count, -1]
        return options[1:]  # The first set is the empty one.

    def _given_up(self) -> np.ndarray:
        options = np.zeros(len(self._shop.jobs), OPTION)
        options["mask"], options["kind"] = 1 << np.arange(len(options)), len(self._kinds)
        options["loss"] = self._lagrangian.prices_of_jobs
        return options

    def _tree(self, options: np.ndarray) -> SearchTree:
        jobs, options = len(self._shop.jobs), options[options["loss"] <= self._allowed]
        nodes, open_ = np.zeros(jobs + 1, NODE), np.empty((jobs + 1) * len(options), dtype=np.int32)
        open_[: len(options)] = np.arange(len(options))
        rarest = np.argmin((options["mask"][:, None] >> np.arange(jobs) & 1).sum(axis=0))
        root = nodes[0]
        root["stop"], root["bit"], root["chosen"] = len(options), 1 << rarest, NONE
        root["left"], root["slack"] = 2**jobs - 1, self._shop.budget_slack
        return SearchTree(
            options=options[np.argsort(options["loss"], kind="stable")],
            free=np.array([*map(len, self._kinds), jobs]),
            idle=np.array([*(self._path_values.after[kind[0], 0] for kind in self._kinds), 0.0]),
            least=np.empty(len(self._kinds) + 1),
            price=self._lagrangian.price_of_cost,
            step=self._rewards.step,
            nodes=nodes,
            open=open_,
            counts=np.empty(jobs),
            allowed=np.array([self._allowed]),
            best=np.full(jobs + 1, NONE),
        )

    def _orders(self, tree: SearchTree) -> list[Order]:
        orders: list[Order] = [()] * len(self._shop.machines)
        chosen = tree.options[tree.best[: np.argmax(tree.best == NONE)]]
        for kind, machines in enumerate(self._kinds):
            for machine, mask in zip(machines, chosen["mask"][chosen["kind"] == kind].tolist(), strict=False):
                orders[machine] = self._order(machine, mask)
        return orders

    def _order(self, machine: int, mask: int) -> Order:
        inside = mask >> np.arange(len(self._shop.jobs)) & 1
        order = np.empty(inside.sum(), dtype=np.int64)
        self._list(machine, np.where(inside, 0.0, math.inf))
        put_in_order(self._rewards.table, machine, self._path_values.prices[machine], self._sets, mask, order)
        return tuple(order.tolist())


def _alike_machines(rewards: Rewards) -> list[list[int]]:
    """Group the machines on which every job has the same windows and cost. Trying each would only repeat the search."""
    kinds: dict[bytes, list[int]] = {}
    for machine, extra in enumerate(rewards.shop.extra.T):
        own = rewards.windows[rewards.windows.machine == machine]
        key = b"".join(each.tobytes() for each in (extra, own.job, own.length, own.first, own.last, own.reward))
        kinds.setdefault(key, []).append(machine)
    return list(kinds.values())
