"""Interval arithmetic, and the search that rests on it, against brute force in exact fractions."""

import itertools

import numpy as np
import pytest
from model.random_models import LIMITS, Case
from scipy import stats

import edpcp
from edpcp.model.backends.enumeration.branch_and_bound import solve_few
from edpcp.model.ir.evaluator import evaluate
from edpcp.model.ir.interval_arithmetic import Ends, enclose
from edpcp.saa import Limits

KINDS = ["decimal", "real", "wide"]


def check(seed, kind):
    case = Case(seed, kind)
    problem, values = case.model.problem(), case.feasible_values()
    found = solve_few(problem.goal, problem.scenarios(), Limits())
    if not values:
        assert found.status == "infeasible"
        return
    best, noise = max(case.sign * value for value in values.values()), 1e-13 * (1e9 if kind == "wide" else 100)
    assert found.status == "optimal" and found.bound >= best - noise
    assert case.sign * values[tuple(found.decision["x"])] == pytest.approx(best, rel=1e-8, abs=noise)


@pytest.mark.parametrize("kind", KINDS)
def test_the_search_finds_the_optimum(kind):
    for seed in range(200, 230):
        check(seed, kind)


@pytest.mark.parametrize("kind", KINDS)
def test_every_step_lies_within_its_enclosure(kind):
    for seed in range(15):
        problem = Case(seed, kind).model.problem()
        program, worlds, steps = problem.goal.program, problem.scenarios(), problem.goal.steps()
        leaves = {"x": Ends(*np.array(LIMITS, dtype=float).T), "p": Ends(worlds["p"].min(0), worlds["p"].max(0))}
        ends = enclose(program, leaves, steps)
        for x in list(itertools.product(*(range(low, high + 1) for low, high in LIMITS)))[::7]:
            values = evaluate(program, {"x": np.array(x)}, worlds, only=steps, pointwise=True)
            for step in steps:
                noise = 1e-12 * max(abs(ends[step].low), abs(ends[step].high))
                assert np.all((ends[step].low - noise <= values[step]) & (values[step] <= ends[step].high + noise))


def test_a_wide_limit_gives_the_samples_own_quantile():
    m = edpcp.Model()
    order, demand = m.int_var("order", 0, 10**12), m.uncertain("demand", stats.poisson(1000))
    m.maximize(edpcp.expectation(15 * edpcp.minimum(order, demand)) - 5 * order)
    problem = m.problem()
    worlds = problem.sample(1000, np.random.default_rng(0), "mc")
    assert solve_few(problem.goal, worlds, Limits()).decision["order"] == np.sort(worlds["demand"])[666]
    assert solve_few(problem.goal, worlds, Limits(work=1e-9)) is None


def test_a_rewarded_cvar_is_refused_at_any_sample_size():
    m = edpcp.Model()
    m.maximize(edpcp.cvar(m.int_var("x", 0, 3) * m.uncertain("u", stats.norm())))
    for worlds in (4, 400):
        with pytest.raises(edpcp.ModelError, match="rewards a worse cvar"):
            edpcp.solve(m, worlds=worlds)
