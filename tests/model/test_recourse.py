"""Whole second stages from linear relaxations, against brute force."""

import itertools

import numpy as np
import pytest
from scipy import stats

import edpcp

POINTS = np.array(list(itertools.product(range(3), repeat=3)))


@pytest.mark.parametrize("sizes", [(1, 1, 1), (2, 3, 4), (0.3, 0.7, 1e6)])
def test_each_world_gets_its_best_whole_second_stage_or_none(sizes):
    m = edpcp.Model()
    extra, y = m.int_var("extra", 0, 2), m.int_var("y", 0, 2, shape=3, second_stage=True)
    room, gain = m.uncertain("room", stats.randint(-3, 9)), m.uncertain("gain", stats.norm(1, 1), shape=3)
    m.add(np.array(sizes) @ y <= room + extra)
    m.maximize(edpcp.expectation(gain @ y) - extra)
    problem = m.problem()
    worlds = problem.sample(48, np.random.default_rng(0), "mc")
    fits = (POINTS @ sizes)[:, None] <= worlds["room"] + 1 + 1e-9
    best = np.where(fits, POINTS @ worlds["gain"].T, -np.inf).max(axis=0) - 1
    found = problem.evaluate({"extra": np.array(1)}, worlds)
    assert np.isinf(best).any() and found == pytest.approx(np.where(np.isinf(best), np.nan, best), nan_ok=True)


@pytest.mark.parametrize("large", [0, 1e8, 1e9])
def test_costs_that_nearly_tie_are_told_apart(large):
    m = edpcp.Model()
    y, price = m.int_var("y", 0, 9, shape=2, second_stage=True), m.uncertain("price", stats.randint(1, 9))
    m.add(y.sum() == 5)
    m.minimize(m.bool_var("x") + edpcp.expectation((large + price) * y[0] + (large + 4) * y[1] - 5 * large))
    assert m.problem().true_value({"x": np.array(0)}) == 5 * np.minimum(np.arange(1, 9), 4).mean()
