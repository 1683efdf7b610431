"""Capacities that must all suffice with a high chance, and the least cost of that from a closed form."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

import edpcp

MEANS, COSTS, CV = [100.0, 80, 60, 120, 90], [3.0, 2, 4, 1, 2], 0.15


class Capacities(NamedTuple):
    model: edpcp.Model
    least_cost: float
    chance: Callable[[np.ndarray], float]


def capacities(count, level, variable="real_var"):
    mean, cost, m = np.resize(MEANS, count), np.resize(COSTS, count), edpcp.Model()
    law, capacity = stats.norm(mean, CV * mean), getattr(m, variable)("capacity", 0, 300, shape=count)
    m.add(edpcp.probability((m.uncertain("demand", law) <= capacity).all()) >= level)
    m.minimize(cost @ capacity)

    def scores_at(price):
        """At the optimum, each capacity's last unit adds the same log chance for its cost."""
        slopes = price * cost * CV * mean
        return np.array(
            [optimize.brentq(lambda z, s=s: stats.norm.pdf(z) / stats.norm.cdf(z) - s, -9, 9) for s in slopes]
        )

    price = optimize.brentq(lambda price: stats.norm.cdf(scores_at(price)).prod() - level, 1e-10, 1e-2)
    return Capacities(m, cost @ (mean * (1 + CV * scores_at(price))), lambda chosen: law.cdf(chosen).prod())
