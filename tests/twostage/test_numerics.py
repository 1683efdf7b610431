"""Programs whose numbers differ widely in size, against the same programs in ordinary units and against brute force."""

import itertools

import numpy as np
import pytest
from ortools.sat.python import cp_model
from scipy import sparse

import edpcp
from edpcp.saa.problem import Solution
from edpcp.solvers import cpsat, glop
from edpcp.solvers.limits import Limits
from edpcp.solvers.mip import LinearProgram, minimise
from edpcp.twostage import Random, Stage, TwoStage


def depots(opening, shipping, demands, big_m):
    """A unit ships from an open depot, or else costs 100."""
    count = len(opening)
    rows = np.vstack([np.eye(count, count + 1), np.ones(count + 1)])
    ship = Stage(cost=[*shipping, 100], matrix=rows, senses=["<="] * count + [">="], rhs=np.zeros(count + 1))
    first, technology = Stage(cost=opening, high=1, integer=True), -big_m * np.eye(count + 1, count)
    return TwoStage(first, ship, technology=technology, random=[Random([("rhs", count)], demands)])


def grams():
    sold = Stage(cost=[-1e11], matrix=[[1], [1]], senses="<=", rhs=[0, 0])
    return TwoStage(Stage(cost=[1], high=5), sold, technology=[[-1e-10], [0]], random=[Random([("rhs", 1)], [1, 2])])


@pytest.mark.parametrize("options", [{"method": "exact"}, {"rule": "fixed"}])
def test_big_m_and_tiny_coefficients(options):
    for program, optimum in ((depots([1000], [1], [40, 60], 1e8), 1050), (grams(), -45)):
        result = edpcp.solve(program, seed=0, workers=1, **options)
        assert result.value.estimate == pytest.approx(optimum)
        assert result.stopped_by == ("optimal" if "method" in options else "rule")


@pytest.mark.parametrize("power", [6, 8, 10, 13, 16])
def test_big_m_gives_the_closed_form_optimum(power):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        opening, shipping, demands = rng.integers(100, 6000, 8), rng.integers(1, 20, 8), rng.integers(10, 90, 3)
        optimum = min(100 * demands.mean(), *(opening + shipping * demands.mean()))
        program = depots(opening, shipping, demands, 10.0**power)
        found = program.optimum()
        assert found.status == "optimal"
        assert [found.value, found.bound, program.true_value(found.decision)] == pytest.approx([optimum] * 3, rel=1e-5)


def test_big_m_in_the_second_stage_is_evaluated_truly():
    later = Stage(
        cost=[1000, 1, 100],
        matrix=[[-1e8, 1, 0], [0, 1, 1]],
        senses=["<=", ">="],
        rhs=[0, 0],
        high=[1, np.inf, np.inf],
        integer=[1, 0, 0],
    )
    program = TwoStage(Stage(cost=[1]), later, technology=None, random=[Random([("rhs", 1)], [5, 60])])
    assert program.true_value({"x": np.zeros(1)}) == pytest.approx((500 + 1060) / 2)


def test_branching_cut_short_keeps_a_true_value_and_bound():
    program = depots([1000, 1200, 900], [1, 1, 9], [40, 60], 1e9)
    found = program.optimum(Limits(work=1e-9))
    assert found.bound <= 1050 <= found.value == pytest.approx(program.true_value(found.decision))
    assert found.status == "limit"


def in_units(seed, spread):
    """Return a random program with each row, column and the cost in a unit of its own, and that of the cost."""
    rng = np.random.default_rng(seed)
    table = np.hstack([rng.integers(-4, 5, (3, 4)), np.eye(3), -np.eye(3)])
    cost, rhs = np.append(rng.integers(-4, 5, 4), [9] * 6), rng.integers(1, 9, (2, 3))
    integer, high = np.arange(10) == seed % 20, np.append(rng.integers(2, 6, 4), [np.inf] * 6)
    rows, columns, (money,) = (10.0 ** (spread * rng.uniform(-1, 1, size)) for size in (3, 10, 1))
    columns[integer] = 1
    table, cost, high = table * rows[:, None] * columns, cost * columns * money, high / columns
    first = Stage(cost=cost[:2], high=high[:2], integer=integer[:2])
    second = Stage(cost=cost[2:], matrix=table[:, 2:], senses="=", rhs=[0] * 3, high=high[2:], integer=integer[2:])
    random = [
        Random([("rhs", row) for row in range(3)], rhs * rows),
        Random(
            [("cost", 0), ("matrix", 0, 1), ("technology", 1, 0)], np.outer([1, 2], [cost[2], *table[[0, 1], [3, 0]]])
        ),
    ]
    return TwoStage(first, second, technology=table[:, :2], random=random), money


def test_the_optimum_does_not_depend_on_the_units():
    for seed, spread in itertools.product(range(25), (5, 10)):
        optimum = in_units(seed, 0)[0].optimum().value
        program, money = in_units(seed, spread)
        found = program.optimum()
        values = np.array([found.value, program.true_value(found.decision)]) / money
        assert found.status == "optimal" and values == pytest.approx(optimum, abs=1e-4), (seed, spread)


def test_a_zero_spoilt_by_rounding_changes_nothing():
    sales = Stage(cost=[-15, 1e-17], matrix=[[1, 6e-17], [1, 1], [0, -1]], rhs=[0, 0, 1e-16])
    program = TwoStage(Stage(cost=[5]), sales, technology=[[-1], [1e-17], [0]], random=[Random([("rhs", 1)], [2, 6])])
    assert edpcp.solve(program, method="exact").value.estimate == pytest.approx(-30)


@pytest.mark.parametrize(("claimed", "bound"), [(1000.0, 1000.0), (1100.0, None)])
def test_optimal_is_withdrawn_where_the_decision_does_not_meet_the_bound(claimed, bound):
    program = depots([1000], [1], [40, 60], 100)
    program.optimum = lambda limits: Solution({"x": np.ones(1)}, claimed, claimed, "optimal")
    result = edpcp.solve(program, method="exact", workers=1)
    assert (result.stopped_by, result.details["proven"], result.bound) == ("limit", False, bound)
    assert result.value.estimate == pytest.approx(1050) and "this is the optimum" not in repr(result)


def test_text_and_parameters_that_a_solver_rejects_are_errors(monkeypatch):
    builder = cpsat.CpSatBuilder()
    assert isinstance(builder.model(Limits()), cp_model.CpModel)
    builder.linear([], [0], [2**70], [0, 1])
    with pytest.raises(edpcp.ModelError, match="64 bits"):
        builder.model(Limits())
    monkeypatch.setattr(glop, "WARM_PARAMETERS", "no_such_parameter:true")
    with pytest.raises(edpcp.EdpcpError, match="no_such_parameter"):
        grams().true_value({"x": np.ones(1)})


def newsvendor_with_penalties(penalty, low):
    second = Stage(cost=[-15] + [penalty] * 3, matrix=[[1, -1, -1, -1]] * 2, rhs=[0, 0])
    return TwoStage(Stage(cost=[5], low=low), second, technology=[[-1], [0]], random=[Random([("rhs", 1)], [2, 6])])


def huge_m(m):
    rows = {"matrix": [[-m, 1, 0], [0, 1, 1]], "senses": ["<=", ">="], "rhs": [0, 0]}
    second = Stage(cost=[1000, 1, 100], **rows, high=[1, np.inf, np.inf], integer=[1, 0, 0])
    random = [Random([("rhs", 1)], [40, 60])]
    return TwoStage(Stage(cost=[50], high=90, integer=True), second, technology=[[0], [1]], random=random)


def tiny_entry(entries, weights, *, integer):
    first, second = Stage(cost=[0.01], high=5, integer=integer), Stage(cost=[-1e11], matrix=[[1]], rhs=[0])
    return TwoStage(first, second, technology=[[0]], random=[Random([("technology", 0, 0)], entries, weights=weights)])


def one_item_fits():
    second = Stage(cost=[-1e11, -9e10], matrix=[[1000001, 1000001]], rhs=[0], high=1, integer=True)
    return TwoStage(Stage(cost=[1e10], high=1), second, technology=None, random=[Random([("rhs", 0)], [2000001, 2e6])])


@pytest.mark.parametrize(("program", "optimum"), [
    (newsvendor_with_penalties(1e10, 0), -30), (newsvendor_with_penalties(1e8, 1e-6), -30), (huge_m(2e12), 1050),
    (tiny_entry([-1e-10, 0], [0.01, 0.99], integer=False), -0.45), (one_item_fits(), -1e11),
    (tiny_entry([-1e-10, -1e-10], [0.5, 0.5], integer=True), -49.95),
])  # fmt: skip
def test_numbers_far_apart(program, optimum):
    result = edpcp.solve(program, method="exact", workers=1)
    assert result.stopped_by == "optimal" and result.value.estimate == pytest.approx(optimum)


def test_no_bound_is_claimed_where_highs_drops_an_entry():
    matrix, sides = sparse.csc_array([[1, -1e-10]]), (np.array([-np.inf]), np.zeros(1))
    program = LinearProgram(np.array([-1.0, 0]), matrix, sides, np.zeros(2), np.full(2, 1e12), np.zeros(2, dtype=bool))
    assert minimise(program, Limits())[2:] == (-np.inf, "limit")
