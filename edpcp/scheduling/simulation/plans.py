"""Conversions between a plan and the sequence of operations on each machine.

A plan is a decision that gives each operation a `machine`. Under abort it also gives a `start`, which is NaN for a job
that is given up. Under right-shift it gives a `position` on the machine. Dispatch has `priorities.py` instead.
"""

from __future__ import annotations

import graphlib
import heapq
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from edpcp.saa.problem import Decision
from edpcp.scheduling.simulation.arrays import ShopArrays

Order = tuple[int, ...]


def orders_of(machine: np.ndarray, key: np.ndarray, machines: int) -> list[Order]:
    """Return each machine's operations in the order of `key`. Those whose key is NaN are left out."""
    ranked = np.argsort(key, kind="stable")[: np.isfinite(key).sum()]
    return [tuple(ranked[machine[ranked] == each].tolist()) for each in range(machines)]


def orders_in(shop: ShopArrays, plan: Decision) -> list[Order]:
    """Return each machine's operations in the order in which a plan of either policy runs them."""
    key = plan["start"] if "start" in plan else plan["position"]
    return orders_of(np.asarray(plan["machine"]), np.asarray(key, dtype=float), len(shop.machines))


def plan_of_orders(shop: ShopArrays, orders: Sequence[Order]) -> Decision:
    """Return the right-shift plan in which each machine runs its operations in the given order."""
    machine, position = np.zeros((2, len(shop.operations)), dtype=int)
    for index, order in enumerate(orders):
        machine[list(order)], position[list(order)] = index, range(len(order))
    return {"machine": machine, "position": position}


def in_turn(orders: Iterable[Sequence[int]]) -> list[tuple[int, int]]:
    """Return each two operations that follow each other in some order."""
    return [pair for order in orders for pair in itertools.pairwise(order)]


def waited_for(shop: ShopArrays, pairs: Iterable[tuple[int, int]] = ()) -> dict[int, list[int]]:
    """Return what each operation waits for: by its route and links, and as the later one of these pairs."""
    before: dict[int, list[int]] = {}
    for earlier, later in [*shop.operations.arcs.tolist(), *pairs]:
        before.setdefault(later, []).append(earlier)
    return before


def sequence_by(keys: np.ndarray, before: Mapping[int, list[int]]) -> np.ndarray:
    """Return each operation's place in the list that follows the keys, as far as what must come `before` allows."""
    graph = graphlib.TopologicalSorter({operation: before.get(operation, []) for operation in range(len(keys))})
    graph.prepare()
    ready, order = list[tuple[float, int]](), []
    while graph.is_active():
        for operation in graph.get_ready():
            heapq.heappush(ready, (math.inf if math.isnan(keys[operation]) else keys[operation], operation))
        order.append(heapq.heappop(ready)[1])
        graph.done(order[-1])
    return np.argsort(order)


def sequence_in(shop: ShopArrays, plan: Decision) -> np.ndarray:
    """Return each operation's place in one list that keeps a right-shift plan's orders, and else goes by due date."""
    if "sequence" in plan:
        return np.asarray(plan["sequence"])
    pairs = in_turn(orders_in(shop, plan)[: len(shop.named_machines)])
    return sequence_by(shop.due[shop.operations.job], waited_for(shop, pairs))
