"""Evaluating a given decision, against closed forms."""

import json

import numpy as np
import pandas as pd
import pytest
from guessing import Guess
from scipy import stats

import edpcp
from edpcp.twostage import Random, Stage, TwoStage


def newsvendor(demand=None):
    """With demand uniform on 0 to 100, an order of q makes 3q - q²/50. Foresight makes 150."""
    m = edpcp.Model()
    order, need = m.real_var("order", 0, 200), m.uncertain("demand", demand or stats.uniform(0, 100))
    m.event("short", need > order)
    m.maximize(edpcp.expectation(4 * np.minimum(order, need)) - order)
    return m


def bakery():
    m = edpcp.Model()
    demand = m.scenarios("demand", pd.DataFrame({"bread": [4, 9], "cake": [1, 2]}), weights=[0.25, 0.75])
    baked = m.int_var("baked", 0, 10, index=["cake", "bread"])
    sold = m.int_var("sold", 0, 10, index=["cake", "bread"], second_stage=True)
    m.add(baked.sum() <= 11, name="the oven")
    m.add(sold <= np.minimum(baked, demand))
    m.event("sold out", sold == baked)
    m.maximize(edpcp.expectation(3 * sold.sum()) - baked.sum())
    return m, sold


def holds(found, truth):
    return found["low"] <= truth <= found["high"]


def assert_covers_and_half_would_not(intervals, truth):
    estimate, low, high = (np.array([each[key] for each in intervals]) for key in ("estimate", "low", "high"))
    used = np.maximum((truth - estimate) / (high - estimate), (estimate - truth) / (estimate - low))
    assert (used <= 1).mean() >= 0.92 > (used <= 0.5).mean()


def test_each_interval_covers_its_truth(monkeypatch):
    monkeypatch.setattr("edpcp.evaluation.vss_evpi._FORESIGHT_WORK", 0)
    model, covered, widths = newsvendor().problem(), [], []
    model.max_estimate_worlds = 2000
    for seed in range(12):
        result = edpcp.evaluate(model, {"order": 75}, seed=seed)
        details, quarter = result.details, result.details["quantiles"][1]
        truths = [(details["events"]["short"], 0.25), (details["vss"], 12.5), (details["evpi"], 37.5), (quarter, 25)]
        covered.append([holds(vars(result.value), 112.5), *(holds(*each) for each in truths)])
        assert details["vss"]["high"] - details["vss"]["low"] < 6
        widths.append([found["high"] - found["low"] for found, _ in truths])
    assert np.sum(covered, axis=0).min() >= 10
    # Twelve runs can miss a narrow interval, so each is also held to the standard error that theory gives it.
    demand, quarter_error = np.linspace(0, 100, 10_001), np.sqrt(0.25 * 0.75 / 2000)
    own, naive = (4 * np.minimum(order, demand) - order for order in (75, 50))
    errors = [quarter_error, np.std(own - naive) / 2000**0.5, np.std(3 * demand - own) / 30**0.5, 400 * quarter_error]
    assert (np.mean(widths, axis=0) >= 0.9 * 2 * 1.96 * np.array(errors)).all()
    assert sum(row["probability"] for row in details["distribution"] if row["to"] < 0) == pytest.approx(0.18, abs=0.04)


def test_few_scenarios_give_exact_figures_and_a_world_its_second_stage(tmp_path):
    model, sold = bakery()
    result = edpcp.evaluate(model, {"baked": {"bread": 9, "cake": 1}}, world={"demand": {"cake": 2, "bread": 5}})
    result.save(tmp_path / "result.json")
    for found in (result, edpcp.Result.load(tmp_path / "result.json")):
        details = found.details
        assert found.value.low == found.value.high == 0.25 * 5 + 0.75 * 20
        assert details["events"]["sold out"]["low"] == [1, 0.75]
        assert [(row["from"], row["probability"]) for row in details["distribution"]] == [(5, 0.25), (20, 0.75)]
        assert details["evpi"]["low"] == details["evpi"]["high"] == 0.25 * 5 + 0.75 * 2
        assert details["vss"]["decision"] == {"baked": [1, 7]}  # the most that sells in the mean world
        assert details["vss"]["estimate"] == 16.25 - (0.25 * 7 + 0.75 * 16)
        assert found[sold].to_dict() == found["sold"].to_dict() == {"cake": 1, "bread": 5}
        assert details["world"]["outcome"] == 8
        assert "sold out[bread]: 0.75 (exact)" in repr(found)


def test_a_failed_chance_constraint_is_reported_with_the_value():
    m = edpcp.Model()
    stock = m.int_var("stock", 0, 200)
    m.add(edpcp.probability(m.uncertain("demand", stats.norm(100, 10)) <= stock) >= 0.95, name="service")
    m.minimize(stock)
    result = edpcp.evaluate(m, {"stock": 110}, seed=0)
    (check,) = result.details["checks"]
    assert (result.value.estimate, result.value.feasible, check["passed"]) == (110, False, False)
    assert holds(check, stats.norm.cdf(1))
    assert result.details["vss"] == result.details["evpi"] == {"unavailable": "the decision fails a check"}
    details = edpcp.evaluate(m, {"stock": 120}, seed=0).details
    assert "not feasible, since service FAILED" in details["vss"]["unavailable"]
    assert "chance constraint" in details["evpi"]["unavailable"]


def test_a_cvar_has_a_gain_over_the_means_but_none_from_foresight():
    m = edpcp.Model()
    x = m.real_var("x", 0, 1)
    m.minimize(edpcp.cvar(x * m.uncertain("loss", stats.uniform(-6, 10)), 0.8))
    details = edpcp.evaluate(m, {"x": 0.5}, seed=0).details
    assert holds(details["vss"], 1.5) and "no mean" in details["evpi"]["unavailable"]
    # With x = 0 the whole error is that of the other decision, so no caution about their correlation can hide it.
    problem = m.problem()
    problem.max_estimate_worlds = problem.max_final_worlds = problem.batch
    assert_covers_and_half_would_not([edpcp.evaluate(problem, {"x": 0}, seed=k).details["vss"] for k in range(50)], 3)


def test_the_interval_of_foresights_gain_covers():
    assert_covers_and_half_would_not(
        [edpcp.evaluate(Guess(), {"x": 0.5}, seed=k).details["evpi"] for k in range(60)], 0.25
    )


def test_a_two_stage_program():
    first = Stage(cost=[1], matrix=[[1]], rhs=[8], names=["order"])
    second = Stage(cost=[3], matrix=[[1]], senses=">=", rhs=[0], names=["rush"])
    problem = TwoStage(first, second, technology=[[1]], random=[Random([("rhs", 0)], [[2], [6]])])
    result = edpcp.evaluate(problem, {"order": 5}, world={"entries": [7]})
    found = result.value.estimate, result.details["vss"]["estimate"], result.details["evpi"]["estimate"], result["rush"]
    assert found == pytest.approx((6.5, 0.5, 2.5, 2))
    with pytest.raises(edpcp.InfeasibleError, match="row 0"):
        edpcp.evaluate(problem, {"order": 9})


def test_problems_that_are_no_models():
    details = edpcp.evaluate("rare-world", {"x": 0}).details
    assert details["evpi"]["estimate"] == pytest.approx(20 / 21 + 20 / 21)
    with pytest.raises(edpcp.InfeasibleError, match="5 places"):
        edpcp.evaluate("buffers-3", {"buffers": [2, 2, 2]})
    with pytest.raises(edpcp.InputError, match="needs a list of 20"):
        edpcp.evaluate("knapsack-20", {"take": [1]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"bake": [1, 2]}', "'bake' is not among baked. Did you mean baked"),
        ('{"baked": [1, 2], "sold": [1, 1]}', "'sold' is not among baked"),
        ('{"baked": 1}', "needs a list of 2, not one number"),
        ('{"baked": [1, 2.5]}', "is 2.5 at bread, and must be a whole number from 0 to 10"),
        ('{"baked": [11, 0]}', "is 11 at cake"),
        ('{"baked": [1, "2"]}', "holds the text '2'"),
        ('{"baked": [1, 1e999]}', "not a finite number"),
        ('{"baked": [1, NaN]}', "not a finite number"),
        ('{"baked": [1, [2]]}', "rows of different lengths"),
        ('{"baked": {"cake": 1, "buns": 2}}', "lacks bread, and has no label buns"),
        ('{"baked": {"cake": 1, "cake": 2, "bread": 1}}', "'cake' twice"),
        ("{'baked': [1, 2]}", "line 1, column 2"),
        ("[1, 2]", "gives values by name"),
    ],
)
def test_a_faulty_decision_is_refused(text, message, tmp_path):
    (tmp_path / "decision.json").write_text(text)
    with pytest.raises(edpcp.InputError, match=message):
        edpcp.evaluate(bakery()[0], tmp_path / "decision.json")


def test_a_decision_reads_alike_in_every_form(tmp_path):
    model = bakery()[0]
    best = edpcp.solve(model)
    best.save(tmp_path / "saved.json")
    (tmp_path / "typed.json").write_bytes(json.dumps({"baked": {"bread": 9.0, "cake": 2}}).encode("utf-16"))
    forms = [{"baked": each} for each in ([2, 9], np.array([2, 9]), pd.Series([2, 9]), best["baked"][::-1])]
    for form in [best, tmp_path / "saved.json", tmp_path / "typed.json", *forms]:
        assert edpcp.evaluate(model, form).decision["baked"].tolist() == [2, 9]


def test_a_decision_that_breaks_a_constraint_has_no_value():
    with pytest.raises(edpcp.InfeasibleError, match="breaks the oven"):
        edpcp.evaluate(bakery()[0], {"baked": [6, 6]})
    m = edpcp.Model()
    size, used = m.real_var("size", 0), m.real_var("used", 0, second_stage=True)
    m.add((used >= m.scenarios("need", [1, 2, 3])) & (used <= size))
    m.minimize(size + edpcp.expectation(used))
    with pytest.raises(edpcp.InfeasibleError, match="1 of 3 possible worlds have no feasible second stage"):
        edpcp.evaluate(m, {"size": 2.5})
    assert "not feasible" in edpcp.evaluate(m, {"size": 3}).details["vss"]["unavailable"]


def test_the_check_of_a_lower_tail_says_that_it_counts_a_loss():
    m = edpcp.Model()
    amount = m.int_var("amount", 0, 2)
    gain = amount * m.scenarios("price", [2, 4, 6, 8])
    m.add(edpcp.cvar(gain, 0.5, tail="lower") >= 1)
    m.maximize(edpcp.expectation(gain))
    assert "its cvar, as a loss, is -6" in " ".join(str(edpcp.evaluate(m, {"amount": 2}, seed=1)).split())
