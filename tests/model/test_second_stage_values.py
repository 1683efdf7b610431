"""Reading a second stage: in one scenario, in all that are listed, and on average."""

import json
import runpy

import numpy as np
import pandas as pd
import pytest
from helpers import CASES, command_json
from scipy import stats

import edpcp

SOURCE = CASES / "models" / "second_stage.py"


@pytest.fixture(scope="module")
def shop():
    names = runpy.run_path(str(SOURCE))
    return names["model"], names["sell"], names["cases"], edpcp.solve(names["model"])


def test_a_scenario_is_given_by_its_name_its_row_or_its_position(shop):
    model, sell, cases, result = shop
    given = ["wet", "fine", cases.loc["wet"], cases.loc["dull"].to_dict(), 0, 2, {"need": 5}, [6]]
    sold = [edpcp.evaluate(model, result, world={"weather": each})[sell] for each in given]
    assert sold == pytest.approx([4, 7, 4, 7, 4, 7, 5, 6])
    with pytest.raises(edpcp.InputError, match="no scenario wett. Did you mean wet. Its scenarios are wet, dull, fine"):
        edpcp.evaluate(model, result, world={"weather": "wett"})


def test_the_command_takes_a_scenarios_name(tmp_path):
    for name, data in {"plan": {"buy": 7}, "world": {"weather": "wet"}}.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(data))
    found = command_json("evaluate", f"{SOURCE}:model", "plan.json", "--world", "world.json", cwd=tmp_path)
    assert found["world"]["second_stage"] == {"sell": 4}


def test_a_number_is_a_label_where_labels_are_numbers_and_a_value_where_rows_are():
    m = edpcp.Model()
    year = m.scenarios("year", pd.DataFrame({"a": [5, 6, 7]}, index=[2, 1, 1]))
    level = m.scenarios("level", pd.Series({"low": 0, "high": 1, "top": 9}))
    m.maximize(edpcp.expectation(year["a"] + 10 * level) + m.bool_var("x"))

    def outcome(**world):
        return edpcp.evaluate(m, {"x": 0}, world=world).details["world"]["outcome"]

    assert (outcome(year=2, level=2), outcome(year=2, level="top")) == (25, 95)
    for year, cause in ((0, "no scenario 0"), (1, "several scenarios called 1")):
        with pytest.raises(edpcp.InputError, match=cause):
            outcome(year=year, level=0)


def test_the_table_has_every_scenario(shop):
    model, sell, _, result = shop
    index = pd.Index(["wet", "dull", "fine"], name="weather")
    expected = pd.DataFrame({"probability": [0.3, 0.4, 0.3], "sell": [4.0, 7.0, 7.0]}, index)
    pd.testing.assert_frame_equal(model.by_scenario(result), expected)
    assert model.by_scenario(result, {"takings": 5 * sell})["takings"].tolist() == pytest.approx([20, 35, 35])
    with pytest.raises(edpcp.ModelError, match="by_scenario"):
        result[sell]


def test_several_sources_are_crossed_and_elements_keep_their_labels():
    m = edpcp.Model()
    need = m.scenarios(
        "day", pd.DataFrame({"bread": [2, 0, 9], "cake": [1, 0, 5]}, ["Mon", "Sun", "Sat"]), weights=[0.75, 0, 0.25]
    )
    rain = m.uncertain("rain", stats.bernoulli(0.2))
    baked = m.int_var("baked", 4, 4, index=["bread", "cake"])
    sold = m.int_var("sold", 0, 9, index=["bread", "cake"], second_stage=True)
    m.add(sold <= np.minimum(baked, need - rain))
    m.maximize(edpcp.expectation(sold.sum()))
    table = m.by_scenario(edpcp.solve(m))
    assert table.index.tolist() == [("Mon", 0), ("Mon", 1), ("Sat", 0), ("Sat", 1)]
    assert table.to_dict("list") == {
        "probability": pytest.approx([0.6, 0.15, 0.2, 0.05]),
        "sold[bread]": [2, 1, 4, 4],
        "sold[cake]": [1, 0, 4, 4],
    }


def test_the_mean_over_listed_scenarios_is_exact(shop):
    model, sell, _, result = shop
    wanted = (sell, edpcp.expectation(sell), edpcp.probability(sell >= 5), edpcp.expectation(-sell))
    found = [model.estimate(each, result) for each in wanted]
    assert [(each.low, each.high) for each in found] == [pytest.approx((x, x)) for x in (6.1, 6.1, 0.7, -6.1)]


def test_the_interval_of_a_sampled_mean_covers_and_half_of_it_would_not():
    m = edpcp.Model()
    buy, unmet = m.real_var("buy", 60, 60), m.real_var("unmet", 0, second_stage=True)
    m.add(unmet >= m.uncertain("need", stats.uniform(0, 100)) - buy)
    m.minimize(buy + edpcp.expectation(3 * unmet))
    result = edpcp.solve(m, worlds=2, seed=0)
    found = [m.estimate(unmet, result, worlds=1000, seed=seed) for seed in range(40)]
    errors = np.array([abs(each.estimate - 8) / (each.high - each.low) * 2 for each in found])
    assert (errors <= 1).mean() >= 0.9 > (errors <= 0.5).mean()
    with pytest.raises(edpcp.ModelError, match="no list of at most 20,000 scenarios"):
        m.by_scenario(result)
