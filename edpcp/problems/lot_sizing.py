"""Uncapacitated lot sizing: fix the set-ups now, and decide production once demand is known."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import stats

from edpcp.model.expressions.functions import expectation
from edpcp.model.model import Model


class Periods(NamedTuple):
    """Each period's set-up cost and mean demand, and the cost of serving a unit of it from each period."""

    setup: np.ndarray
    demand: np.ndarray
    unit_cost: np.ndarray  # [made, needed]: making one unit in a period, and holding it until a later one


def generate(periods: int, seed: int) -> Periods:
    """Return random periods. A unit costs 2 to 5 to make, and 1 for each period in which it is held."""
    rng = np.random.default_rng(seed)
    held = np.arange(periods) - np.arange(periods)[:, None]
    return Periods(
        rng.integers(60, 160, periods), rng.integers(20, 60, periods), rng.integers(2, 6, (periods, 1)) + held
    )


def lot_sizing(periods: int = 12, *, seed: int = 0) -> Model:
    """Return the problem with binomial demand. With no capacity, a period is best served by a single lot."""
    data = generate(periods, seed)
    m = Model("lot-sizing", start_worlds=4)
    setup = m.bool_var("setup", shape=periods)
    demand = m.uncertain("demand", stats.binom(2 * data.demand, 0.5))
    serves = m.int_var("serves", 0, np.triu(np.ones((periods, periods))), second_stage=True)
    m.add(setup[0] == 1, name="the first period has no stock")
    m.add(serves.sum(axis=0) == 1, name="demand is met")
    m.add(serves <= setup[:, None], name="production needs a set-up")
    cost = data.setup @ setup + expectation((data.unit_cost * serves).sum(axis=0) @ demand)
    m.minimize(cost, name="expected cost of set-ups, production and stock")
    period_names = [f"period {k}" for k in range(periods)]
    m.caption("setup", period_names)
    m.caption("serves", [f"made in {each}" for each in period_names], [f"for {each}" for each in period_names])
    return m
