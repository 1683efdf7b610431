"""Chance levels that no plain sample can see. `scripts/accuracy.py levels` is the long version."""

import pytest
from claims.high_levels import capacities
from scipy import stats

import edpcp


def test_the_closed_form_has_the_known_least_cost():
    assert capacities(5, 0.999).least_cost == pytest.approx(1528.9, abs=0.05)


@pytest.mark.parametrize(("count", "level", "variable"), [(5, 0.999, "real_var"), (4, 0.9995, "int_var")])
def test_a_joint_constraint_is_met_near_its_least_cost(count, level, variable):
    case = capacities(count, level, variable)
    result = edpcp.solve(case.model, seed=0, workers=1, gap_work=0.5)
    assert case.chance(result["capacity"]) >= level
    assert result.bound <= case.least_cost <= result.value.estimate <= 1.02 * case.least_cost


def test_a_hard_constraint_is_met_at_a_high_level():
    m, law = edpcp.Model(), stats.norm(100, 15)
    stock = m.int_var("stock", 0, 300)
    m.add(m.uncertain("demand", law) <= stock, level=0.9999)
    m.minimize(stock)
    assert law.ppf(0.9999) <= edpcp.solve(m, seed=0, rule="fixed")["stock"] <= law.ppf(0.99999)


def test_only_a_proof_is_called_infeasible():
    def limited(demand):
        m = edpcp.Model()
        stock = m.int_var("stock", 0, 100)
        m.add(edpcp.probability(demand(m) <= stock) >= 0.9)
        m.minimize(stock)
        return m

    with pytest.raises(edpcp.InfeasibleError, match="^no feasible decision was found for model; .* in a sample"):
        edpcp.solve(limited(lambda m: m.uncertain("demand", stats.norm(100, 15))), seed=0)
    with pytest.raises(edpcp.InfeasibleError, match="^model is infeasible"):
        edpcp.solve(limited(lambda m: m.scenarios("demand", [90, 110])))


def test_a_safer_decision_stands_in_for_one_that_fails_the_final_check(monkeypatch):
    monkeypatch.setattr(
        "edpcp.model.bounds.calibration.Calibration._least_cautious",
        lambda self, best, others: {"capacity": best["capacity"] - 3},
    )
    case = capacities(4, 0.9995, "int_var")
    result = edpcp.solve(case.model, seed=0, workers=1, gap_work=0)
    assert case.chance(result["capacity"]) >= 0.9995 and result.value.estimate <= 1.05 * case.least_cost
