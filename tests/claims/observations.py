"""Newsvendors that are fitted to past demands, with their true values."""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import edpcp

PRICE = 10
NORMAL, SKEWED = stats.norm(100, 30), stats.lognorm(0.6, scale=85)


class Newsvendor(NamedTuple):
    """`ratio` is the critical ratio. The objective is the profit, or else the cost of too much and too little."""

    demand: Any
    ratio: float
    as_cost: bool = False

    def outcome(self, order, demand, minimum):
        profit = PRICE * (minimum(order, demand) - (1 - self.ratio) * order)
        return PRICE * self.ratio * demand - profit if self.as_cost else profit

    def model(self, past, observed=True):
        m = edpcp.Model("newsvendor")
        demand = m.scenarios("demand", np.round(past), observed=observed)
        value = edpcp.expectation(self.outcome(m.int_var("order", 0, 1000), demand, edpcp.minimum))
        (m.minimize if self.as_cost else m.maximize)(value)
        return m

    def true_value(self, order):
        demands = np.arange(-200, 5000)
        chances = self.demand.cdf(demands + 0.5) - self.demand.cdf(demands - 0.5)
        return float(self.outcome(order, demands, np.minimum) @ chances)


NEWSVENDORS = {
    f"{name} demand, ratio {ratio}, {'cost' if as_cost else 'profit'}": Newsvendor(demand, ratio, as_cost)
    for as_cost in (False, True)
    for name, demand in (("normal", NORMAL), ("lognormal", SKEWED))
    for ratio in (0.6, 0.95)
}
