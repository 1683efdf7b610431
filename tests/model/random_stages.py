"""Small random models with a second stage, and their optima by brute force or by a plain linear program."""

import itertools
import math

import numpy as np
from model.random_models import disjoint, is_tour, within
from scipy import optimize

import edpcp


def scheduled(seed):
    """Return a model whose second stage schedules three tasks or tours four nodes, and each first stage's value."""
    rng, m = np.random.default_rng(seed), edpcp.Model()
    rows = rng.choice([0, 1, 1.5, 2, 3] if seed % 2 else [1, 2, 3], (rng.integers(1, 6), 3))
    p, size = m.scenarios("p", rows), m.int_var("size", 1, 3)
    if rng.random() < 0.4:  # One real variable sends the model to the other solver.
        m.add(m.real_var("real", 0, 0) <= 1)
    cost, least = (_tour if rng.random() < 0.3 else _tasks)(rng, m, p, size)
    price = rng.choice([0.1, 0.7, 2])
    m.minimize(price * size + edpcp.expectation(cost))
    return m, {k: price * k + np.mean([least(k, row) for row in rows]) for k in (1, 2, 3)}


def _tasks(rng, m, p, size):
    start, there = m.int_var("start", 0, 4, shape=3, second_stage=True), m.bool_var("there", second_stage=True)
    weights, shared, uncertain_demands = rng.integers(1, 4, 3), rng.random() < 0.6, rng.random() < 0.3
    demands = rng.integers(0, 3, 3)
    if shared:
        m.add(edpcp.cumulative(start, p, p[::-1] if uncertain_demands else demands, size, [1, 1, there]))
    else:
        m.add(edpcp.no_overlap(start, [p[0], p[1], 3 - size], [1, 1, there]))

    def least(k, row):
        def fits(starts, present):
            lengths = row if shared else [row[0], row[1], 3 - k]
            tasks = list(zip(starts, lengths, [1, 1, present], strict=True))
            return within(tasks, row[::-1] if uncertain_demands else demands, k) if shared else disjoint(tasks)

        options = itertools.product(itertools.product(range(5), repeat=3), (0, 1))
        return min(
            (weights @ starts + 5 * (1 - present) for starts, present in options if fits(starts, present)),
            default=math.inf,
        )

    return weights @ start + 5 * (1 - there), least


def _tour(rng, m, p, size):
    arc = m.bool_var("arc", shape=(4, 4), second_stage=True)
    optional, lengths, kinds = rng.random(4) < 0.5, rng.integers(-2, 5, (4, 4)), rng.integers(3, size=(4, 4))
    m.add(edpcp.circuit(arc, optional=optional))
    m.add(np.trace(arc) <= size - 1)

    def least(k, row):
        tours = [each for each in itertools.permutations(range(4)) if is_tour(each, optional)]
        allowed = [each for each in tours if np.equal(each, range(4)).sum() < k]
        return min((lengths * row[kinds])[range(4), each].sum() for each in allowed)

    return (lengths * p[kinds] * arc).sum(), least


def linear(seed):
    """Return a linear model with open limits, a convex penalty and perhaps a cvar, and SciPy's result for it."""
    rng, m = np.random.default_rng(seed), edpcp.Model()
    count, scale = rng.integers(1, 6), 10.0 ** rng.integers(-2, 5)
    rows, weights = rng.normal(1, 1, (count, 4)) * [scale, scale, 1, 1], rng.dirichlet(np.ones(count) * 5)
    a, b, c, q = rng.normal(size=(2, 2)), rng.normal(size=(2, 3)), rng.normal(0.5, 1, 2), rng.uniform(0, 2, 3)
    x_high, y_high = (np.where(rng.random(n) < 0.5, np.inf, 5 * scale) for n in (2, 3))
    risk = rng.choice([0, 0.6])
    p, x = m.scenarios("p", rows, weights=weights), m.real_var("x", 0, x_high)
    y = m.real_var("y", 0, y_high, second_stage=True)
    m.add(a @ x + b @ y + p[2] * y[0] >= p[:2])
    cost = q @ y + np.abs(p[3] * x[0] - y[1]) + 2 * np.maximum(y[2] - x[1], 0)
    m.minimize(c @ x + (edpcp.cvar(cost, risk) if risk else edpcp.expectation(cost)))

    # The columns are x and a threshold, and in each world y, the two penalties and the cost above the threshold.
    matrix, sides = np.zeros((count, 6, 3 + 6 * count)), np.zeros((count, 6))
    for k, row in enumerate(rows):
        first, own = matrix[k, :, :3], matrix[k, :, 3 + 6 * k : 9 + 6 * k]
        first[:2, :2], own[:2, :3], sides[k, :2] = -a, -b - [row[2], 0, 0], -row[:2]
        first[2:4, 0], own[2:4, 1], own[2:4, 3] = [row[3], -row[3]], [-1, 1], -1
        first[4, 1], own[4, [2, 4]] = -1, [1, -1]
        first[5, 2], own[5] = -1, [*q, 1, 2, -1]
    prices = [*c, 1, *np.outer(weights / (1 - risk), [0, 0, 0, 0, 0, 1]).ravel()]
    highs = [*x_high, np.inf, *[*y_high, np.inf, np.inf, np.inf] * count]
    bounds = [(0, high) for high in highs]
    options = {"presolve": False}
    return m, optimize.linprog(prices, matrix.reshape(6 * count, -1), sides.ravel(), bounds=bounds, options=options)
