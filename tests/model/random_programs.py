"""Small random mixed-integer programs, with fractional limits on integer columns and equations that mix both kinds.

Their optima use no solver: every whole assignment is tried at every vertex of the real columns.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

import edpcp
from edpcp.twostage import Random, Stage, TwoStage

SENSES = ["=", "<=", ">="]
NOISE = 1e-9  # The data are small multiples of a tenth, so no true difference comes near this.


class Columns(NamedTuple):
    cost: np.ndarray
    low: np.ndarray
    high: np.ndarray
    integer: np.ndarray


def least_cost(columns, matrix, senses, rhs):
    """Return the optimum, or infinity. Every real column has a lower limit, and the cost cannot fall for ever."""
    cost, low, high, integer = columns
    ends = zip(low[integer], high[integer], strict=True)
    ranges = [range(math.ceil(least - NOISE), math.floor(most + NOISE) + 1) for least, most in ends]
    if not all(ranges):
        return math.inf
    whole = np.reshape(np.meshgrid(*ranges), (len(ranges), -1))
    count = int((~integer).sum())
    # The limits of the real columns join the rows. `left` has what each whole assignment leaves of the sides.
    rows = np.vstack([matrix[:, ~integer], np.eye(count), np.eye(count)])
    senses = np.array([*senses, *[">="] * count, *["<="] * count])
    limits = np.append(low[~integer], high[~integer])[:, None].repeat(whole.shape[1], axis=1)
    left = np.vstack([rhs[:, None] - matrix[:, integer] @ whole, limits])
    best = math.inf
    for tight in map(list, itertools.combinations(np.flatnonzero(np.isfinite(left[:, 0])), count)):
        if abs(np.linalg.det(rows[tight])) > NOISE:
            reals = np.linalg.inv(rows[tight]) @ left[tight]
            excess = rows @ reals - left
            feasible = (excess[senses != ">="] <= NOISE).all(axis=0) & (excess[senses != "<="] >= -NOISE).all(axis=0)
            best = min(best, (cost[integer] @ whole + cost[~integer] @ reals)[feasible].min(initial=math.inf))
    return best


def random_columns(rng, integer, reach):
    """A limit may be whole, fractional, or a hair inside a whole number. A real column may have no upper one."""
    integer, count = np.array(integer), len(integer)
    shifts = rng.choice([0, 0, 0.1, 0.5, 0.7, 1e-10], (2, count)) * integer
    low = -reach * rng.integers(0, 2, count) * integer + shifts[0]
    high = rng.integers((reach + 1) // 2, reach + 1, count) + 1 - shifts[1]
    unlimited = ~integer & (rng.random(count) < 0.6)
    cost = rng.integers(-5, 6, count) * (rng.random(count) < 0.7)
    return Columns(np.where(unlimited, abs(cost), cost), low, np.where(unlimited, math.inf, high), integer)


def some_point(rng, columns):
    """Return a point within the limits. Sides that are taken from it keep most programs feasible."""
    point = rng.uniform(np.ceil(columns.low), np.floor(np.minimum(columns.high, 3)))
    return np.where(columns.integer, point.round(), point.round(1))


def sides_around(rng, values, senses):
    room = rng.integers(0, 4, len(values)) * np.select([senses == "<=", senses == ">="], [1, -1])
    return (values + room).round(1) + (rng.random(len(values)) < 0.03) / 2


def variables(rng, model, name, columns, **options):
    """Add the columns to a model. The limits of the integer ones are either declared or stated as constraints."""
    added, declared = [], rng.random() < 0.3
    for k, (_, low, high, integer) in enumerate(zip(*columns, strict=True)):
        if not integer:
            added.append(model.real_var(f"{name}{k}", low, high, **options))
        elif declared:
            added.append(model.int_var(f"{name}{k}", low, high, **options))
        else:
            added.append(model.int_var(f"{name}{k}", math.floor(low), math.ceil(high), **options))
            model.add((added[-1] >= round(low, 1)) & (added[-1] <= round(high, 1)))
    return np.stack(added)


def add_rows(model, left, senses, right):
    for k, sense in enumerate(senses):
        model.add(
            left[k] == right[k] if sense == "=" else left[k] <= right[k] if sense == "<=" else left[k] >= right[k]
        )


class OneStage:
    """Three wide integer columns and a real one, in sparse rows that presolve likes to substitute."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.columns = random_columns(rng, [True, True, True, False], reach=12)
        self.matrix = rng.choice([-1, 0, 1], (3, 4))
        self.matrix[:, 3] = rng.choice([-1, 1], 3) * [1, 1, rng.integers(2, 100)]
        self.matrix[0, 0] = 1
        self.senses = np.array(["=", *rng.choice(SENSES[1:], 2)])
        point = some_point(rng, self.columns) * (rng.random() < 0.5)
        self.rhs = sides_around(rng, self.matrix @ point, self.senses) + np.array([0, 0, rng.integers(20)])

    def optimum(self):
        return least_cost(self.columns, self.matrix, self.senses, self.rhs)

    def model(self):
        model = edpcp.Model()
        x = variables(self.rng, model, "x", self.columns)
        add_rows(model, self.matrix @ x, self.senses, self.rhs)
        model.minimize(self.columns.cost @ x)
        return model


class TwoStages:
    """Two scenarios, which differ in the sides of two rows and in an upper limit on an integer second-stage column."""

    CHANCES = np.array([0.25, 0.75])

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.first = random_columns(rng, [True, rng.random() < 0.7], reach=3)
        self.second = random_columns(rng, [True, False, rng.random() < 0.3], reach=2)
        self.technology = np.vstack([rng.integers(-3, 4, (2, 2)), [0, 0]])
        self.matrix = np.vstack([rng.integers(-3, 4, (2, 3)), [1, 0, 0]])
        self.matrix[0, :2] = rng.choice([-2, -1, 1, 3], 2)
        self.senses = np.array([rng.choice(SENSES, p=[0.6, 0.2, 0.2]), rng.choice(SENSES), "<="])
        taken = self.technology @ some_point(rng, self.first)
        reached = [taken + self.matrix @ some_point(rng, self.second) for _ in self.CHANCES]
        sides = (sides_around(rng, each, self.senses) for each in reached)
        self.rhs = np.array([each + np.array([0, 0, rng.choice([0, 0.6])]) for each in sides])

    def optimum(self):
        stages = [self.first, *(self.second._replace(cost=chance * self.second.cost) for chance in self.CHANCES)]
        matrix = np.hstack([np.vstack([self.technology] * 2), block_diag(self.matrix, self.matrix)])
        columns = Columns(*map(np.concatenate, zip(*stages, strict=True)))
        return least_cost(columns, matrix, [*self.senses] * 2, self.rhs.ravel())

    def program(self):
        second = Stage(**self.second._asdict(), matrix=self.matrix, senses=list(self.senses), rhs=self.rhs[0])
        sides = Random([("rhs", row) for row in range(3)], self.rhs, weights=self.CHANCES)
        return TwoStage(Stage(**self.first._asdict()), second, technology=self.technology, random=[sides])

    def model(self):
        model = edpcp.Model()
        x = variables(self.rng, model, "x", self.first)
        y = variables(self.rng, model, "y", self.second, second_stage=True)
        rhs = model.scenarios("rhs", self.rhs, weights=self.CHANCES)
        add_rows(model, self.technology @ x + self.matrix @ y, self.senses, rhs)
        model.minimize(self.first.cost @ x + edpcp.expectation(self.second.cost @ y))
        return model
