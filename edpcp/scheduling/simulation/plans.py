"""Conversions between a plan and the sequence of operations on each machine.

A plan is a decision that gives each operation a `machine`. Under abort it also gives a `start`, which is NaN for a job
that is given up. Under right-shift it gives a `position` on the machine. Dispatch has `priorities.py` instead.
"""

from __future__ import annotations

from collections.abc import Sequence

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
