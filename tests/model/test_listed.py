"""The list of feasible decisions, and the search on it, against brute force and closed forms."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import edpcp
from edpcp.model.backends.enumeration.listing import Rows, points_within
from edpcp.model.backends.enumeration.solving import list_decisions, solve_listed
from edpcp.problems import detectors, shortest_path
from edpcp.saa import Limits

WORLDS = 20


def random_rows(rng):
    width, count = rng.integers(1, 7), rng.integers(0, 6)
    low = rng.integers(-2, 2, width)
    matrix = rng.integers(-3, 4, (count, width)) * (rng.random((count, width)) < 0.6)
    matrix[:, 0] += ~matrix.any(axis=1)
    return Rows(1.0 * matrix, 1.0 * rng.integers(-1, 6, count), low, low + rng.integers(0, 4, width))


def every_point(rows):
    points = np.array(list(itertools.product(*map(range, rows.low, rows.high + 1))))
    return points[(points @ rows.matrix.T <= rows.upper).all(axis=1)]


def test_the_list_has_each_feasible_point_once():
    for seed in range(300):
        rows = random_rows(np.random.default_rng(seed))
        listed = points_within(rows)
        assert sorted([] if listed is None else listed.toarray().tolist()) == every_point(rows).tolist()


def listed_of(model):
    problem = model.problem()
    return list_decisions(problem.goal, problem.sample(1, np.random.default_rng(0), "mc"))


def test_routes_are_counted_and_too_many_choices_are_refused():
    assert listed_of(shortest_path(7)).shape[0] == math.comb(12, 6)
    assert listed_of(shortest_path(12)) is None and listed_of(detectors(10, 2)) is None


@pytest.mark.parametrize("sense", [1, -1])
def test_the_search_finds_the_optimum(sense):
    solved = 0
    for seed in range(60):
        rng, m = np.random.default_rng(seed), edpcp.Model()
        rows, unit = random_rows(rng), (1, 0.1)[seed % 2]
        x, u = m.int_var("x", rows.low, rows.high), m.uncertain("u", stats.norm(rng.normal(size=len(rows.low)), 2))
        for weights, upper in zip(rows.matrix, rows.upper, strict=True):
            m.add(unit * weights @ x < unit * (upper + 1) if seed % 4 == 0 else unit * weights @ x <= unit * upper)
        price = rng.normal(size=len(rows.low))
        late = edpcp.maximum(u @ x - 1, 0) + 2 * abs(u[0] - x[0])
        cost = price @ x + edpcp.expectation(late) + 0.5 * edpcp.cvar(late - u @ x, 0.75)
        m.minimize(cost) if sense < 0 else m.maximize(-cost)
        problem, points = m.problem(), every_point(rows)
        if not len(points):
            continue
        worlds = problem.sample(WORLDS, rng, "mc")
        loads = points @ worlds["u"].T
        lates = np.maximum(loads - 1, 0) + 2 * np.abs(worlds["u"][:, 0] - points[:, :1])
        costs = points @ price + lates.mean(axis=1) + 0.5 * np.sort(lates - loads)[:, -WORLDS // 4 :].mean(axis=1)
        found = solve_listed(problem.goal, listed_of(m), worlds, Limits())
        assert found.status == "optimal" and found.bound == pytest.approx(-costs.min())
        assert costs[points.tolist().index(found.decision["x"].tolist())] == pytest.approx(costs.min())
        solved += 1
    assert solved > 30


@pytest.mark.parametrize(
    "objective",
    [
        lambda x, u: edpcp.expectation(edpcp.maximum(u @ x, 0)),
        lambda x, u: -edpcp.expectation(abs(u[0]) * edpcp.maximum(u @ x, 0)),
        lambda x, u: x[0] * x[1] + edpcp.expectation(u @ x),
    ],
)
def test_an_objective_that_its_mean_world_does_not_bound_gets_no_list(objective):
    m = edpcp.Model()
    m.maximize(objective(m.bool_var("x", shape=3), m.uncertain("u", stats.norm(), shape=3)))
    assert listed_of(m) is None


def test_a_search_out_of_time_keeps_a_decision_and_a_true_bound():
    problem = shortest_path(5).problem()
    worlds, listed = problem.sample(WORLDS, np.random.default_rng(0), "mc"), listed_of(shortest_path(5))
    best, hurried = (solve_listed(problem.goal, listed, worlds, Limits(deadline=each)) for each in (math.inf, 0))
    assert hurried.status == "limit" and hurried.value <= best.value <= hurried.bound
    assert solve_listed(problem.goal, listed, worlds, Limits(work=1e-9)) is None
