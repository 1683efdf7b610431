"""A supply network with chained events: a delivery needs its plant, and a plant needs its supplier."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import stats

from edpcp.model.expressions.functions import probability
from edpcp.model.model import Model

CV = 0.25


class SupplyData(NamedTuple):
    """The suppliers, plants and customers of one network."""

    capacity: np.ndarray  # each supplier's mean
    need: np.ndarray  # each plant's order
    uptime: np.ndarray  # each plant's chance of being in working order
    near: np.ndarray  # [customer, plant]: whether the plant can serve the customer
    load: int  # the most customers of one plant


def generate(suppliers: int, plants: int, customers: int, seed: int) -> SupplyData:
    """Return a random network in which each customer is near two plants."""
    rng = np.random.default_rng(seed)
    near = (np.arange(plants) - np.arange(customers)[:, None]) % plants < 2
    uptime = rng.uniform(0.85, 0.99, plants).round(2)
    return SupplyData(
        rng.integers(40, 140, suppliers), rng.integers(40, 80, plants), uptime, near, customers // plants + 1
    )


def supply_network(suppliers: int = 8, plants: int = 5, customers: int = 12, *, seed: int = 0) -> Model:
    """Return the problem of choosing each plant's supplier and each customer's plant, for the most deliveries."""
    data = generate(suppliers, plants, customers, seed)
    m = Model("supply-network", tau="0.5%", start_worlds=24)
    buys = m.bool_var("buys", shape=(plants, suppliers))
    served = m.int_var("served", 0, data.near)
    capacity = m.uncertain("capacity", stats.norm(data.capacity, CV * data.capacity))
    working = m.uncertain("working", stats.bernoulli(data.uptime))
    m.add(buys.sum(axis=1) == 1, name="one supplier for a plant")
    m.add(served.sum(axis=1) == 1, name="one plant for a customer")
    m.add(served.sum(axis=0) <= data.load, name="a plant's load")

    supplies = m.event("supplies", data.need @ buys <= capacity)
    produces = m.event("produces", working == 1)
    delivered = m.event("delivered", np.ones(customers, dtype=bool))
    m.dependency(produces[:, None], supplies, buys)
    m.dependency(delivered[:, None], produces, served)
    m.maximize(probability(delivered).sum(), name="expected number of deliveries")

    supplier_names = [f"supplier {k}" for k in range(suppliers)]
    plant_names = [f"plant {k}" for k in range(plants)]
    customer_names = [f"customer {k}" for k in range(customers)]
    m.caption("buys", plant_names, supplier_names)
    m.caption("served", customer_names, plant_names)
    m.caption("supplies", supplier_names)
    m.caption("produces", plant_names)
    m.caption("delivered", customer_names)
    return m
