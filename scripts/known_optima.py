"""Simulations whose mean and optimum are known exactly. They need only NumPy and SciPy."""

import functools
import itertools
import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats


class Case(NamedTuple):
    """A simulation, its exact `mean` at any x, and a function that returns the best mean."""

    simulate: Callable
    bounds: list
    mean: Callable
    optimum: Callable
    integer: bool | list = False
    sense: str = "min"

    def regret(self, x):
        """Return how far the mean at x is from the optimum, in percent of the optimum."""
        return 100 * abs(self.mean(np.asarray(x)) / self.optimum() - 1)


def own_noise(x, rng):
    """Return a standard normal that is independent from point to point, so common random numbers cannot cancel it."""
    return np.random.default_rng([rng.integers(2**62), zlib.crc32(np.asarray(x, dtype=float).tobytes())]).normal()


def with_noise(mean, bounds, best, deviation, **more):
    return Case(
        lambda x, rng: mean(x) + deviation * own_noise(x, rng), bounds, mean, lambda: mean(np.array(best)), **more
    )


def quadratic(count):
    """The squared distance from a normal point."""
    centre = 3 * np.cos(1 + np.arange(count))
    return Case(
        lambda x, rng: ((x - centre - rng.normal(size=count)) ** 2).sum(),
        [(-5, 5)] * count,
        lambda x: ((x - centre) ** 2).sum() + count,
        lambda: count,
    )


def inventory(periods=50, demand=10, order=64, holding=1, shortage=9):
    """The cost of a period under an (s, S) policy, with Poisson demand and backlogs, starting with no stock."""
    levels = np.arange(-60, 101)
    moves = stats.poisson.pmf(levels[:, None] - levels, demand)
    costs = moves @ np.maximum(holding * levels, -shortage * levels)

    def simulate(x, rng):
        (low, high), stock, total = x.tolist(), 0, 0.0
        for sold in rng.poisson(demand, periods).tolist():
            if stock <= low and stock < high:
                stock, total = high, total + order
            stock -= sold
            total += max(holding * stock, -shortage * stock)
        return total / periods

    def mean(x):
        chances, total, orders = 1.0 * (levels == 0), 0.0, (levels <= x[0]) & (levels < x[1])
        for _ in range(periods):
            ordered = chances[orders].sum()
            chances = np.where(orders, 0, chances) + ordered * (levels == x[1])
            total += order * ordered + chances @ costs
            chances = chances @ moves
        return total / periods

    optimum = functools.cache(lambda: min(map(mean, itertools.product(range(16), range(20, 61)))))
    return Case(simulate, [(0, 50), (1, 100)], mean, optimum, integer=True)


def queue(customers=200, price=1.0):
    """The mean time in an M/M/1 queue with arrival rate 1, in its steady state, plus a price for the service rate."""

    def simulate(x, rng):
        rate = x[0]
        first_wait = max(0.0, -np.log(rate * (1 - rng.random())) / (rate - 1))
        services, gaps = rng.exponential(size=(2, customers)) / [[rate], [1]]
        walk = np.append(0, np.cumsum(services - gaps)[:-1])
        waits = walk - np.minimum(np.minimum.accumulate(walk), -first_wait)  # Lindley's recursion
        return (waits + services).mean() + price * rate

    return Case(simulate, [(1.1, 6)], lambda x: 1 / (x[0] - 1) + price * x[0], lambda: price + 2 * price**0.5)


def newsvendors(count):
    """The profit from whole stocks of several goods with exponential demands. Each costs 1 and sells for 3."""
    demands = 20.0 * 2 ** np.arange(count)

    def mean(x):
        return (3 * demands * (1 - np.exp(-x / demands)) - x).sum()

    return Case(
        lambda x, rng: (3 * np.minimum(x, rng.exponential(demands)) - x).sum(),
        [(0, 1000)] * count,
        mean,
        lambda: mean(np.rint(demands * np.log(3))),
        integer=True,
        sense="max",
    )


def _valley(x):
    return 10 + ((x - 1) ** 2).sum() + 20 * (np.diff(x) ** 2).sum()


def _scaled(x):
    return 10 + 1e4 * (1e3 * x[0] - 0.3) ** 2 + 10 * (x[1] / 1e6 - 0.8) ** 2 + np.cosh(x[2] - 2)


def _two_wells(x):
    return 10 - 3 * np.exp(-((x - 3) ** 2).sum()) - 2 * np.exp(-((x + 1) ** 2).sum() / 4)


def _penalised(x):
    return 1000.0 if x.sum() > 8 else 10 + ((x - 5) ** 2).sum()


def _mixed(x):
    return 10 + (x[0] - 7) ** 2 / 4 + (x[1] - x[0] / 10) ** 2 + abs(x[2] - 1)


def _rosenbrock(x):
    return 10 + 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


MAIN = {"quadratic": quadratic(2), "(s, S) inventory": inventory(), "M/M/1 service rate": queue()}
OTHERS = {
    "quadratic, 1 variable": quadratic(1),
    "quadratic, 10 variables": quadratic(10),
    "four newsvendors, maximised": newsvendors(4),
    "own noise, 3 variables": with_noise(lambda x: 1 + ((x - 2) ** 2).sum(), [(-5, 5)] * 3, [2] * 3, 1),
    "slanted valley, 10 variables": with_noise(_valley, [(-5, 5)] * 10, [1] * 10, 1),
    "optimum on a bound": with_noise(lambda x: 5 + x[0] + (x[1] - 1) ** 2 - x[2], [(0, 3)] * 3, [0, 1, 3], 0.5),
    "whole, from 1 to a million": with_noise(lambda x: 900 / x[0] + x[0] / 4, [(1, 10**6)], [60], 2, integer=True),
    "badly scaled": with_noise(_scaled, [(0, 1e-3), (0, 1e6), (-5, 5)], [3e-4, 8e5, 2], 0.5),
    "whole and real": with_noise(_mixed, [(0, 30), (-5, 5), (0, 1)], [7, 0.7, 1], 1, integer=[True, False, True]),
    "Rosenbrock's valley": with_noise(_rosenbrock, [(-2, 2)] * 2, [1, 1], 0.5),
    "two wells": with_noise(_two_wells, [(-5, 5)] * 2, [3, 3], 0.3),
    "optimum at a penalty's edge": with_noise(_penalised, [(0, 10)] * 2, [4, 4], 0.3),
}
