"""The value on new data of a decision that was fitted to observations."""

import time

import numpy as np
import pytest
from claims.observations import NORMAL, SKEWED, Newsvendor
from scipy import stats

import edpcp

CASE = Newsvendor(NORMAL, 0.6)
PAST = NORMAL.rvs(10, random_state=1).round()


def test_the_estimate_is_that_of_leaving_each_row_out(tmp_path):
    result = edpcp.solve(CASE.model(PAST), seed=1, workers=1)
    # The best order for nine rows is the sixth smallest.
    outcomes = [CASE.outcome(np.sort(np.delete(PAST, k))[5], PAST[k], np.minimum) for k in range(10)]
    found = result.details["out_of_sample"]
    assert found["estimate"] == pytest.approx(np.mean(outcomes)) and found["estimate"] < result.value.estimate
    assert found["low"] < CASE.true_value(result["order"]) < found["high"]
    result.save(tmp_path / "result.json")
    text = str(edpcp.Result.load(tmp_path / "result.json"))
    assert "(exact) on the observed rows" in text and "on new data is about" in text


@pytest.mark.parametrize(("observed", "is_noted"), [(None, True), (False, False)])
def test_rows_with_no_weights_get_a_note_until_they_are_declared(observed, is_noted):
    result = edpcp.solve(CASE.model(PAST, observed), workers=1)
    assert ("observed=True" in str(result)) == is_noted and "out_of_sample" not in result.details


def test_a_chance_keeps_its_limits_beside_a_parameter_that_is_drawn():
    m = edpcp.Model()
    total = m.scenarios("past", PAST[:5], observed=True) + m.uncertain("extra", stats.randint(0, 20))
    m.maximize(edpcp.probability(total <= 90 + 20 * m.bool_var("more")))
    found = edpcp.solve(m, seed=1, workers=1).details["out_of_sample"]
    assert found["estimate"] == pytest.approx(stats.randint(0, 20).cdf(110 - PAST[:5]).mean(), abs=0.02)
    assert 0 <= found["low"] < found["high"] <= 1


def test_an_objective_that_is_no_mean_has_a_reason_in_place_of_a_value():
    m = edpcp.Model()
    m.minimize(edpcp.cvar(abs(m.int_var("x", 0, 200) - m.scenarios("past", PAST, observed=True)), 0.8))
    assert "no mean" in edpcp.solve(m, workers=1).details["out_of_sample"]["unavailable"]


@pytest.mark.parametrize("stop", ["interrupt", "time"])
def test_the_decision_survives_ctrl_c_and_the_clock(stop):
    def progress(text):
        if "fold 2" in text and stop == "interrupt":
            raise KeyboardInterrupt
        time.sleep(1 if "fold 2" in text else 0)

    result = edpcp.solve(CASE.model(PAST), workers=1, progress=progress, time_limit=1)
    assert stop in result.details["out_of_sample"]["unavailable"] and result.details["proven"]
    assert (result.stopped_by == "interrupt") == (stop == "interrupt")


def test_the_interval_covers_where_a_rare_demand_costs_most_and_half_of_it_would_not():
    case, rng, held = Newsvendor(SKEWED, 0.95, as_cost=True), np.random.default_rng(0), []
    for seed in range(40):
        result = edpcp.solve(case.model(SKEWED.rvs(20, random_state=rng)), seed=seed, workers=1)
        middle, low, high = (result.details["out_of_sample"][key] for key in ("estimate", "low", "high"))
        error = case.true_value(result["order"]) - middle
        held.append([share * (low - middle) <= error <= share * (high - middle) for share in (1, 0.5)])
    whole, half = np.mean(held, axis=0)
    assert whole >= 0.88 > half
