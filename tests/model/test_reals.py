"""Real variables, against closed forms."""

import numpy as np
import pytest
from scipy import stats

import edpcp


def test_a_newsvendor_with_no_upper_limit():
    m = edpcp.Model()
    order, sold = m.real_var("order", 0), m.real_var("sold", 0, second_stage=True)
    m.add(sold <= np.minimum(order, m.uncertain("demand", stats.uniform(0, 1))))
    m.maximize(edpcp.expectation(4 * sold) - order)
    result = edpcp.solve(m, seed=0, workers=1, gap_work=0)
    q = result[order]
    assert q == pytest.approx(0.75, abs=0.03)
    assert result.value.low <= 3 * q - 2 * q**2 <= result.value.high
    assert result.bound >= 9 / 8


def test_an_event_holds_at_its_edge():
    m = edpcp.Model()
    x = m.real_var("x", 0, 10)
    m.maximize(10 * edpcp.probability(m.scenarios("p", [0.1, 1.7, 9.3]) <= x) - x)
    result = edpcp.solve(m)
    assert (result[x], result.value.estimate) == pytest.approx((1.7, 20 / 3 - 1.7))


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (lambda x, y, p: edpcp.probability(x <= p) + x, r"x - p <= 0 .*needs an upper limit on x"),
        (lambda x, y, p: np.maximum(x, y[1]), r"maximum\(x, y\[1\]\) .*needs an upper limit on x"),
        (lambda x, y, p: y[0] * y[1], r"y\[0\] \* y\[1\] multiplies two real values"),
        (lambda x, y, p: x + y[0], "without limit.*finite limits to x"),
    ],
)
def test_what_is_neither_linear_nor_limited_is_refused(objective, message):
    m = edpcp.Model()
    m.maximize(objective(m.real_var("x", 0), m.real_var("y", 0, 1, shape=2), m.scenarios("p", [1, 2])))
    with pytest.raises(edpcp.ModelError, match=message):
        edpcp.solve(m)


@pytest.mark.parametrize(("low", "high"), [(2, 1), (np.nan, 1), (np.inf, np.inf), ("a", 1)])
def test_impossible_limits_are_refused(low, high):
    with pytest.raises(edpcp.ModelError, match="variable 'x': its limits"):
        edpcp.Model().real_var("x", low, high)


def test_an_infeasible_model_names_its_constraints():
    m = edpcp.Model()
    x = m.real_var("x")
    for name, constraint in {"small": x <= 0.4, "harmless": x <= 9, "large": x >= 0.5}.items():
        m.add(constraint, name=name)
    m.maximize(x)
    with pytest.raises(edpcp.InfeasibleError, match=r"together: small, large$"):
        edpcp.solve(m)


def test_another_solver_reads_the_export(tmp_path):
    from ortools.linear_solver.python import model_builder

    m = edpcp.Model()
    x, n = m.real_var("x", 0), m.int_var("n", 0, 5)
    m.add(x <= 1.5 * n)
    m.minimize(edpcp.expectation(3 * abs(x - m.scenarios("p", [2.5]))) + n + 7)
    m.export(tmp_path / "model.mps")
    theirs, solver = model_builder.Model(), model_builder.Solver("scip")
    assert theirs.import_from_mps_file(str(tmp_path / "model.mps"))
    solver.solve(theirs)
    assert solver.objective_value == pytest.approx(9)


@pytest.mark.parametrize("name", ["name", "ObjSense", "qsection", "limit", "limits.all", "RHS", "MAX", "cost", "r0"])
def test_highs_reads_the_export_whatever_a_variable_is_called(tmp_path, name):
    from scipy.optimize._highspy import _core

    m = edpcp.Model()
    x, n = m.real_var(name, 0.5, 4), m.int_var("n", 0, 5)
    m.add(x <= 1.5 * n)
    m.minimize(edpcp.expectation(3 * abs(x - m.scenarios("p", [6]))) + n + 7)
    m.export(tmp_path / "model.mps")
    highs = _core._Highs()
    assert highs.readModel(str(tmp_path / "model.mps")) == _core.HighsStatus.kOk
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(3 * (6 - 4) + 3 + 7)


def test_a_product_with_a_whole_number_that_cannot_be_zero():
    m = edpcp.Model()
    trucks, load = m.int_var("trucks", 1, 6), m.real_var("load", 0, 10)
    m.add(trucks * load >= 35)
    m.minimize(5 * trucks + load)
    assert edpcp.solve(m).value.estimate == pytest.approx(28.75)


@pytest.mark.parametrize("excess", [3e-6, 1e-5, 1e-3])
def test_a_second_stage_just_past_a_comparison(excess):
    m = edpcp.Model()
    x, y = m.real_var("x", 0, 5), m.int_var("y", 1, 3, second_stage=True)
    m.maximize(edpcp.expectation(10 * y - np.where(x <= y, 15 * y, m.scenarios("d", [1, 2]))))
    assert edpcp.evaluate(m, {"x": 3 + excess}).value.estimate == 28.5


def test_an_infinite_limit_in_a_constraint_says_nothing():
    m = edpcp.Model()
    x = m.real_var("x", 0, 9, shape=2)
    m.add((x <= np.array([np.inf, 2])) & (x >= -np.inf))
    m.maximize(np.clip(x, 0, [np.inf, 1]).sum() + x[1])
    assert edpcp.solve(m).value.estimate == 12
