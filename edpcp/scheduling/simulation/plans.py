"""A plan, and the order that it gives each machine.

A plan is a decision with each operation's `machine`, and its `start` (abort; NaN if it is given up) or its
`position` on the machine (right-shift).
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
    key = plan["start"] if "start" in plan else plan["position"]
    return orders_of(np.asarray(plan["machine"]), np.asarray(key, dtype=float), len(shop.machines))


def plan_of_orders(shop: ShopArrays, orders: Sequence[Order]) -> Decision:
    machine, position = np.zeros((2, len(shop.operations)), dtype=int)
    for index, order in enumerate(orders):
        machine[list(order)], position[list(order)] = index, range(len(order))
    return {"machine": machine, "position": position}
