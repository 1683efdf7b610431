"""Models with a thousand items, or thousands of periods."""

import itertools
import runpy

import numpy as np
import pytest
from helpers import CASES
from scipy import stats

import edpcp
from edpcp.model.backends import solving
from edpcp.model.backends.cpsat.compiler import CpSatModel
from edpcp.model.backends.mip.compiler import MipModel
from edpcp.model.backends.mip.matrices import MipMatrices
from edpcp.model.ir import program
from edpcp.sampling import stream
from edpcp.solvers.limits import Limits

LARGE = runpy.run_path(str(CASES / "models" / "large.py"))


def stock_balance(periods, variable="int_var"):
    m = edpcp.Model()
    make = getattr(m, variable)("make", 0, 3, shape=periods)
    stock = np.cumsum(make - m.uncertain("demand", stats.expon(scale=np.full(periods, 1.5))))
    m.minimize(edpcp.expectation((np.maximum(stock, 0) + 4 * np.maximum(-stock, 0)).sum()))
    return m.problem()


def test_running_totals_take_room_in_proportion_to_their_length():
    def sizes(periods):
        problem = stock_balance(periods)
        worlds = problem.sample(2, stream(0, "size"), "mc")
        for_highs = MipMatrices(MipModel(problem.goal, worlds, Limits()).builder).extensive_form().matrix.nnz
        for_cpsat = sum(len(form.terms) for form in CpSatModel(problem.goal, worlds, Limits())._forms.values())
        return np.array([sum(len(step.args) for step in problem.goal.program.steps), for_highs, for_cpsat])

    assert (sizes(400) < 2 * sizes(200)).all()


@pytest.mark.parametrize("variable", ["int_var", "real_var"])
def test_a_long_stock_balance_has_the_optimum_of_its_closed_form(variable):
    """With no limit on what is made, each running total is a newsvendor's order for the demand so far."""
    m, demand = edpcp.Model(), np.random.default_rng(1).integers(0, 9, (5, 90))
    stock = np.cumsum(getattr(m, variable)("make", 0, 50, shape=90) - m.scenarios("demand", demand))
    m.minimize(edpcp.expectation(abs(stock).sum()))
    so_far = demand.cumsum(axis=1)
    assert edpcp.solve(m).value.estimate == pytest.approx(abs(so_far - np.median(so_far, axis=0)).mean(axis=0).sum())


@pytest.mark.parametrize("many_columns", [1, 1000], ids=["HiGHS", "CP-SAT"])
@pytest.mark.parametrize("seed", range(6))
def test_totals_that_are_kept_whole_agree_with_brute_force(monkeypatch, seed, many_columns):
    monkeypatch.setattr(program, "_OPENED_TOTALS", 0)
    monkeypatch.setattr(solving, "_MANY_COLUMNS", many_columns)
    rng, m = np.random.default_rng(seed), edpcp.Model()
    demand, share = rng.integers(0, 25, (3, 6)) / 10, rng.uniform(0.5, 1, (3, 6)).round(2 if seed % 2 else 0)
    make, world = m.int_var("make", 0, 2, shape=6), m.scenarios("world", np.stack([demand, share], axis=1))
    stock = np.cumsum(world[1] * make - world[0])
    m.add(np.cumsum(0.1 * make) <= 0.1 * np.arange(2, 8))
    m.minimize(edpcp.expectation(abs(stock).sum()))
    plans = (np.array(each) for each in itertools.product(range(3), repeat=6))
    costs = [abs((share * x - demand).cumsum(1)).sum(1).mean() for x in plans if (x.cumsum() <= range(2, 8)).all()]
    problem = m.problem()
    assert any(step.is_total for step in problem.goal.program.steps)
    found = solving.solve_goal(problem.goal, problem.scenarios(), Limits())
    assert (-found.value, -found.bound) == pytest.approx((min(costs), min(costs)), abs=1e-4)


def test_rounding_does_not_pile_up_along_a_running_total():
    m = edpcp.Model()
    make = m.int_var("make", 0, 3, shape=900)
    stock = np.cumsum(0.1 * make - np.tile([0.0, 0.0, 0.9], 300))
    m.add(stock >= 0)
    m.add(np.cumsum(0.1 * make) <= 0.3 * np.arange(1, 901))
    m.maximize((stock <= 0).sum())
    assert edpcp.evaluate(m, {"make": [3] * 900}).value.estimate == 300


def test_a_sample_of_many_whole_items_is_solved_to_its_closed_form():
    problem = LARGE["items"](300).problem()
    worlds = problem.sample(16, stream(0, "items"), "lhs")
    # The items share one limit, so the best stock takes the units in the order of what each adds.
    earnings = 3 * np.minimum(np.arange(151)[:, None, None], worlds["demand"]).mean(axis=1) - np.arange(151)[:, None]
    gains = np.sort(np.diff(earnings, axis=0), axis=None)[::-1][: 45 * 300]
    found = problem.solve(worlds, Limits(work=2))
    assert found.status == "optimal" and found.value == pytest.approx(earnings[0].sum() + gains[gains > 0].sum())


def test_with_no_time_for_a_solve_the_decision_is_the_one_nearest_zero():
    result = edpcp.solve(LARGE["periods"](100), time_limit=1e-3, seed=1, workers=1)
    assert not result["make"].any() and "without a search" in result.reason


@pytest.mark.parametrize("priority", [10**4, 10**9])
def test_a_large_term_does_not_hide_the_small_ones(priority):
    rng, m = np.random.default_rng(0), edpcp.Model()
    weights, wanted = rng.integers(20, 100, 50), rng.integers(0, 2, (3, 50))
    values, room = weights + rng.integers(0, 10, 50), weights.sum() // 2
    take, first = m.bool_var("take", shape=50), m.int_var("first", 0, 10**5)
    m.add(weights @ take <= room)
    m.maximize(
        priority * first + values @ take - 3 * edpcp.expectation(np.maximum(take - m.scenarios("d", wanted), 0).sum())
    )
    best = np.zeros(room + 1)  # by dynamic programming over the room
    for weight, value in zip(weights, values - (1 - wanted).sum(axis=0), strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
    assert edpcp.solve(m).value.estimate - priority * 10**5 == pytest.approx(best[-1], abs=0.1)


def test_numbers_that_highs_cannot_take_go_to_cp_sat():
    m, demand = edpcp.Model(), np.exp(-np.random.default_rng(0).uniform(0, 50, (4, 50)))
    stock = m.int_var("stock", 0, 10, shape=50)
    m.minimize(100 * edpcp.expectation(np.maximum(m.scenarios("demand", demand) - stock, 0).sum()) + stock.sum())
    assert edpcp.solve(m).value.estimate == pytest.approx(np.minimum(100 * demand.mean(axis=0), 1).sum())
