"""What a study measures its runs against: stored decisions, a given optimum, or a universe's own optimum."""

import itertools
import json

import numpy as np
import pytest
from helpers import command
from problems.truths import CASES, value_and_optimum
from scipy import stats

import edpcp
from edpcp.catalog import PROBLEMS, TABLES
from edpcp.sampling import stream
from edpcp.study.references import stored
from edpcp.suite import SUITE_PROBLEMS

ONE_WORLD = {"rules": "fixed:worlds=1:replications=1", "polish": False, "workers": 1}


def decision_of(name):
    return {key: np.array(each["values"], dtype=each["type"]) for key, each in stored()[name]["decision"].items()}


@pytest.mark.parametrize("name", [*SUITE_PROBLEMS, *PROBLEMS, *TABLES])
def test_each_stored_decision_still_has_its_value(name):
    problem, record = edpcp.load(name), stored()[name]
    if problem.closed_form:
        assert record["proven"] and problem.true_value(decision_of(name)) == pytest.approx(record["value"])
    else:
        worlds = problem.sample_to_evaluate(min(2000, problem.max_estimate_worlds), stream(1, "test"), "mc")
        outcomes = problem.evaluate(decision_of(name), worlds)
        assert abs(outcomes.mean() - record["value"]) < 4 * stats.sem(outcomes) + record["high"] - record["low"]


@pytest.mark.parametrize("name", CASES)
def test_a_stored_decision_is_within_its_gap_of_brute_force(name):
    value, optimum = value_and_optimum(name, decision_of(name))
    assert abs(value - optimum) <= stored()[name]["gap"]


def test_a_rule_that_solves_one_world_fails_the_suite():
    table = edpcp.compare("suite", runs=2, **ONE_WORLD).table
    assert len(table) == 10 and set(table["reference"]) == {"optimum", "stored"}
    assert table["hit_rate"].mean() <= 0.2 and (table["reference_gap"] <= table["tau"] / 4).all()


def test_a_shop_that_an_option_has_changed_does_not_get_the_stored_optimum():
    usual, rounded = (edpcp.compare("jg-3x2-hard", runs=1, round_durations=each, **ONE_WORLD) for each in (None, True))
    assert [each.table["optimum"][0] for each in (usual, rounded)] == pytest.approx([1.9521, 2.1654], abs=1e-4)


def test_a_study_says_when_polish_is_on():
    said = ["Polish is on" in str(edpcp.compare(name, runs=1, **ONE_WORLD | {"polish": polish})) for name, polish in
            [("jg-3x2-hard", True), ("jg-3x2-hard", False), ("rare-world", True)]]  # fmt: skip
    assert said == [True, False, False]


@pytest.mark.parametrize(("optimum", "is_doubted"), [(-1, False), (5, True)])
def test_a_given_optimum_is_the_reference(optimum, is_doubted):
    found = edpcp.compare("rare-world", runs=3, optimum=optimum, **ONE_WORLD)
    assert found.runs["regret"].tolist() == pytest.approx((found.runs["true_value"] - optimum).tolist())
    assert found.table["reference"][0] == "given" and ("Check that optimum" in str(found)) == is_doubted
    repeated = json.loads(command(*found.settings["command"].split()[1:], "--json", "--workers", 1).stdout)
    assert repeated["rows"][0]["mean_regret"] == found.table["mean_regret"][0]


@pytest.mark.parametrize(
    ("optimum", "message"),
    [
        (1, "which one"),
        ({"rare": 1}, "no such problem"),
        ({"rare-world": "1"}, "finite"),
        ({"rare-world": np.nan}, "finite"),
    ],
)
def test_a_bad_optimum_is_refused(optimum, message):
    with pytest.raises(edpcp.InputError, match=message):
        edpcp.compare(["rare-world", "knapsack-20"], optimum=optimum)


def test_a_model_on_a_universe_is_scored_by_brute_force_over_its_worlds():
    m = edpcp.Model("bets")
    take, gain = m.bool_var("take", shape=3), m.uncertain("gain", stats.norm([1, 0.5, 0.2], [3, 2, 1]))
    m.maximize(edpcp.expectation(edpcp.minimum(gain @ take, 2)))
    gains = m.problem().sample(20, stream(4, "universe"), "lhs")["gain"]
    values = {each: np.minimum(gains @ each, 2).mean() for each in itertools.product([0, 1], repeat=3)}
    result = edpcp.solve(m, universe=20, universe_seed=4, seed=1, workers=1)
    assert result.value.estimate == pytest.approx(max(values.values())) and "universe of 20" in str(result)
    found = edpcp.compare(m, universe=20, universe_seed=4, runs=4, **ONE_WORLD)
    assert found.table["optimum"][0] == pytest.approx(max(values.values()))
    assert all(np.isclose(list(values.values()), each).any() for each in found.runs["true_value"])


def test_a_shop_on_a_universe_has_the_optimum_of_those_worlds():
    shop = edpcp.load("jg-5x2-hard", round_durations=True)
    worlds = shop.sample(100, stream(0, "universe"), "lhs")
    result = edpcp.solve(shop, universe=100, method="exact")
    best = shop.solve(worlds, edpcp.saa.Limits()).value
    assert result.value.estimate == pytest.approx(best) == shop.evaluate(result.decision, worlds).mean()
    assert best == pytest.approx(3.64, abs=0.05)  # as the paper reports for its own universe


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("workshop", {"universe": 10}, "abort policy"),
        ("buffers-3", {"universe": 10}, "neither"),
        ("rare-world", {"universe": 0}, "--universe"),
        ("rare-world", {"universe_seed": 1}, "needs --universe"),
        ("suite", {}, "name one of them"),
    ],
)
def test_what_cannot_be_solved_so_is_refused(source, options, message):
    with pytest.raises(edpcp.InputError, match=message):
        edpcp.solve(source, **options)


@pytest.mark.parametrize("side", [1, -1])
def test_the_luck_of_the_scoring_sample_is_in_the_intervals_from_a_given_optimum(side):
    box = edpcp.Simulation(lambda x, rng: 1 + ((x - 0.3) ** 2).sum() + side * rng.normal(), [(-1, 1)])
    found = edpcp.compare(box, rules="nested-partitions", max_worlds=200, runs=8, optimum=1, workers=1)
    row = found.table.iloc[0]  # Common random numbers cancel all the noise, so every run finds the optimum.
    assert row["mean_regret_low"] < 0 < row["mean_regret_high"] and row["hit_rate_high"] == 1
    margin = stats.norm.ppf(0.975) / 1000**0.5  # for a mean of 1,000 standard normals
    assert row["scoring_margin"] == pytest.approx(margin, rel=0.1)
    assert row["mean_regret_high"] - row["mean_regret_low"] >= 2 * row["scoring_margin"]
    assert "within τ is unavailable" in str(found) and "Check that optimum" not in str(found)


def test_a_store_notices_that_a_simulation_reads_other_data(tmp_path):
    path = tmp_path / "level.txt"
    box = edpcp.Simulation(lambda x, rng: x[0] ** 2 + float(path.read_text()), [(-1, 1)])
    box.max_estimate_worlds = box.max_final_worlds = 20
    for level in (5, 8):
        path.write_text(str(level))
        found = edpcp.compare(box, rules="spsa:worlds=100", max_worlds=20, runs=1, workers=1, store=tmp_path / "s")
        assert found.runs["true_value"][0] == pytest.approx(level, abs=0.1) and found.runs["worlds_solved"][0] > 0


def stock_to_cover():
    m = edpcp.Model("stock")
    stock = m.int_var("stock", 0, 300)
    m.add(edpcp.probability(stock >= m.uncertain("demand", stats.norm(100, 20))) >= 0.9)
    m.minimize(stock)
    return m


def test_a_budget_still_gives_a_decision_that_meets_a_chance_constraint():
    result = edpcp.solve(stock_to_cover(), seed=0, workers=1, max_worlds=200)
    assert 126 <= result["stock"] <= 130 and result.worlds_solved <= 200


def test_a_curve_gives_no_credit_for_a_candidate_that_breaks_a_constraint():
    found = edpcp.compare(stock_to_cover(), rules="fixed", runs=2, optimum=126, workers=1)
    assert len(found.progress) and found.progress["regret"].min() >= 0
