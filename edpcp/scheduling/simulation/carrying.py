"""Carrying a right-shift plan on in a shop that has changed since, and counting what a new plan moves."""

from __future__ import annotations

import bisect
import graphlib
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from edpcp.saa.problem import Decision
from edpcp.scheduling.shop.names import UnitNames
from edpcp.scheduling.shop.records import step_key
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.crews import NO_UNIT, UNCHOSEN
from edpcp.scheduling.simulation.plans import (
    in_turn,
    orders_in,
    orders_of,
    plan_of_orders,
    sequence_by,
    sequence_in,
    waited_for,
)

NO_HOME = -1


class OldPlan(NamedTuple):
    """A plan that is `carried` on, and where it had each operation.

    `home` is that machine, or NO_HOME for work that is new or running, or that needs no machine. `rank` gives the old
    order there. `lost` has the old machine's name for each operation whose machine is gone. `loose` marks
    those, the new ones, and all that wait for them: their place is none that anybody planned.
    The `frozen` operations never count as moved. Loose work that stood ahead of them does.
    """

    carried: Decision
    home: np.ndarray
    rank: np.ndarray
    lost: Mapping[int, str]
    loose: np.ndarray
    frozen: frozenset[int] = frozenset()

    @classmethod
    def of(cls, shop: ShopArrays, plan: Decision) -> OldPlan:
        """Return the record of a plan that fits the shop as it is."""
        machine = np.asarray(plan["machine"])
        has_none = shop.operations.running | (machine >= len(shop.named_machines))
        return cls(
            plan, np.where(has_none, NO_HOME, machine), np.asarray(plan["position"]), {}, np.zeros(len(machine), bool)
        )

    def moved_in(self, shop: ShopArrays, plan: Decision) -> np.ndarray:
        """Mark the operations that have another machine, or lie outside a longest sequence that both orders share."""
        moved = self.home != NO_HOME
        for machine, order in enumerate(orders_in(shop, plan)[: len(shop.named_machines)]):
            own = [each for each in order if self.home[each] == machine]
            last_frozen = max((self.rank[each] for each in own if each in self.frozen), default=-np.inf)
            stayed = np.array([each for each in own if each in self.frozen or self.rank[each] > last_frozen], dtype=int)
            moved[stayed[_longest_rise(self.rank[stayed].tolist())]] = False
        moved[list(self.lost)] = True
        return moved

    def with_move_undone(self, shop: ShopArrays, plan: Decision, operation: int) -> Iterator[Decision]:
        """Yield the plans that have a moved operation back between its old neighbours, unless that closes a cycle.

        Other work may have come between those two. It then goes either ahead of all that work, or behind it.
        It never passes work that is running or frozen.
        """
        home, stays = self.home[operation], ~self.moved_in(shop, plan)
        if stays[operation]:
            return
        orders = [[each for each in order if each != operation] for order in orders_in(shop, plan)]
        own, kept, is_ahead = orders[home], stays & (self.home == home), self.rank < self.rank[operation]
        pinned = shop.operations.running.copy()
        pinned[list(self.frozen)] = True
        ahead, behind = pinned | (kept & is_ahead), kept & ~is_ahead & ~pinned
        first = max((k + 1 for k, each in enumerate(own) if ahead[each]), default=0)
        last = min((k for k, each in enumerate(own) if behind[each]), default=len(own))
        changed = {name: np.array(values) for name, values in plan.items()}
        for name in changed.keys() & {"machine", "mode", "units"} if plan["machine"][operation] != home else ():
            changed[name][operation] = self.carried[name][operation]
        for place in sorted({first, last}):
            orders[home] = [*own[:place], operation, *own[place:]]
            before = waited_for(shop, in_turn(orders[: len(shop.named_machines)]))
            try:
                sequence = sequence_by(np.asarray(plan.get("sequence", plan["position"])), before)
            except graphlib.CycleError:
                continue
            undone = plan_of_orders(shop, orders_of(changed["machine"], sequence, len(shop.machines)))
            yield {**changed, **undone, "sequence": sequence} if shop.crews else undone


def _longest_rise(numbers: list[int]) -> list[int]:
    """Return the positions of a longest increasing subsequence, by patience sorting."""
    tops: list[int] = []
    behind = []
    for position, number in enumerate(numbers):
        pile = bisect.bisect_left(tops, number, key=numbers.__getitem__)
        behind.append(tops[pile - 1] if pile else -1)
        tops[pile : pile + 1] = [position]
    found = tops[-1:]
    while found and behind[found[-1]] >= 0:
        found.append(behind[found[-1]])
    return found


class Carrying:
    """Completes a plan in which only some operations are `placed`, from the plan of the rule `edd`.

    Running work goes first. The operations that are not placed follow the plan's own, and so must all that wait for
    them. Those are the `followers`.
    """

    def __init__(self, shop: ShopArrays, placed: np.ndarray, edd: Decision) -> None:
        self._running, self._placed, self._edd = shop.operations.running, placed, edd
        self._rank, (earlier, later) = sequence_in(shop, edd), shop.operations.arcs.T
        self.followers = ~placed & ~self._running
        while (reached := later[self.followers[earlier] & ~self.followers[later]]).size:
            self.followers[reached] = True

    def filled(self, name: str, own: np.ndarray) -> np.ndarray:
        """Return the `machine` or the `mode` of each operation."""
        return np.where(self._placed, own, self._edd[name])

    def keys(self, own: np.ndarray) -> np.ndarray:
        """Return keys that give each machine's order, or the one list, from those of the placed operations."""
        ranks = np.argsort(np.argsort(own, kind="stable"))
        return np.where(self._running, -1.0, np.where(self.followers, len(own) + self._rank, ranks))


def operation_keys(shop: ShopArrays) -> list[tuple[str, float | str]]:
    """Return what tells each operation in another version of the shop: its job's name and its step."""
    return [
        (shop.jobs[job], step_key(name)) for job, name in zip(shop.operations.job, shop.operations.names, strict=True)
    ]


def carried_over(plan: Decision, old: ShopArrays, shop: ShopArrays, edd: Decision) -> Decision:
    """Return a plan for one version of a shop as a plan for another, which it may fit in any way or none."""
    known, machines = {key: k for k, key in enumerate(operation_keys(old))}, UnitNames(shop.named_machines)
    count, old_modes, sequence = len(shop.operations), old.modes_in(plan), sequence_in(old, plan)
    mode, keys = np.full(count, -1), np.full(count, np.inf)
    units = np.full((count, shop.crews.width if shop.crews else 1), UNCHOSEN)
    people = UnitNames(shop.crews.units if shop.crews else ())
    for operation, was in enumerate(map(known.get, operation_keys(shop))):
        if was is None or shop.operations.running[operation]:
            continue
        name, own = old.machine_name(plan["machine"][was]), shop.operations.machine[operation]
        fits = own >= len(shop.named_machines) if name is None else own == machines.find(name)
        ways = (operation * len(own) + np.flatnonzero(fits & shop.eligible[operation])).tolist()
        if ways:
            way = max(ways, key=lambda each: shop.need_in_words(each) == old.need_in_words(old_modes[was]))
            mode[operation], keys[operation] = way % len(own), sequence[was]
            if old.crews and shop.crews:
                row = [NO_UNIT if unit < 0 else people.find(old.crews.units[unit]) for unit in plan["units"][was]]
                units[operation] = shop.crews.row_for(way, row)
    carrying, columns = Carrying(shop, mode >= 0, edd), shop.modes_in(edd) % shop.cost.shape[1]
    mode, sequence = np.where(mode >= 0, mode, columns), sequence_by(carrying.keys(keys), waited_for(shop))
    machine = shop.operations.machine[np.arange(count), mode]
    carried = plan_of_orders(shop, orders_of(machine, sequence, len(shop.machines)))
    return {**carried, "mode": mode, "sequence": sequence, "units": units} if shop.crews else carried
