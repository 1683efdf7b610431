"""Several plans on common worlds, and sweeps over grids, against closed forms."""

import json
import math
import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import command
from matplotlib.figure import Figure
from scipy import stats

import edpcp
from edpcp import report
from edpcp.evaluation.paired import Case, paired_values
from edpcp.saa import Problem
from edpcp.sampling import Worlds
from edpcp.solvers.limits import Limits
from edpcp.study import read_store

SHOP = pd.DataFrame({"job": ["a", "b"], "machine": "m", "due": [11, 22], "duration": 10, "cost": 1})
ONE, BOTH = stats.norm(10, 1.5), stats.norm(20, 1.5 * math.sqrt(2))


def starting(b):
    return SHOP[["job", "machine"]].assign(start=[0, b])


class RareLosses(Problem):
    """All decisions share a noisy outcome, and each loses 50 in a few worlds of its own."""

    floor, ceiling, batch, max_estimate_worlds = -50.0, 1.0, 500, 500
    solve = None

    def sample(self, count, rng, sampler):
        return Worlds({"u": rng.random((count, 4))})

    def evaluate(self, decision, worlds):
        return worlds["u"][:, 3] - 50 * (worlds["u"][:, decision["k"]] < decision["p"])


@pytest.mark.parametrize("chances", [(0, 0.002, 0.004), (0.01, 0.01, 0.01), (0.2, 0.3, 0.3)])
def test_all_the_differences_hold_together_even_where_few_worlds_differ(chances):
    problem, held = RareLosses(), 0
    cases = [Case(problem, {"k": k, "p": p}) for k, p in enumerate(chances)]
    for seed in range(150):
        found = paired_values(cases, seed, 0.9, Limits()).differences
        held += all(each.low <= 50 * (chances[j] - chances[i]) <= each.high for (i, j), each in found.items())
    assert held >= 0.88 * 150


def test_abort_plans_differ_exactly_and_so_do_their_jobs():
    found = edpcp.evaluate(SHOP, [starting(9), starting(11)])
    changes = [ONE.cdf(9) - ONE.cdf(11), ONE.cdf(13) - ONE.cdf(11)]
    pair = found.differences.iloc[0]
    assert pair["low"] == pair["high"] == pytest.approx(sum(changes)) and pair["better"] == found.best == "plan 2"
    assert found.jobs["difference"].tolist() == pytest.approx(changes)
    assert "plan 2 is better than plan 1 by" in str(found) and "a (25.2% to 74.8%) gains most; b (" in str(found)
    assert edpcp.evaluate(SHOP, [starting(9)]).value == edpcp.evaluate(SHOP, starting(9)).value


def test_each_plan_keeps_its_policy_unless_one_is_stated():
    ordered = edpcp.evaluate(SHOP, "edd", seed=1)
    found = edpcp.evaluate(SHOP, starting(11), "edd", ordered, seed=1)
    assert found.table["policy"].tolist() == ["abort", "right-shift", "right-shift"] and "own policy" in str(found)
    mixed, _, same = found.differences.to_dict("records")
    assert mixed["low"] <= ONE.cdf(11) - BOTH.cdf(22) <= mixed["high"] and same["low"] == same["high"] == 0
    job = found.jobs.set_index(["plan", "job"]).loc["plan 1", "b"]
    assert job["low"] <= ONE.cdf(11) - BOTH.cdf(22) <= job["high"]
    assert "made for the right-shift policy" in edpcp.evaluate(SHOP, starting(11), ordered, policy="abort").notes[0]
    with pytest.raises(edpcp.InputError, match="needs --policy right-shift"):
        edpcp.evaluate(SHOP, starting(11), "edd", policy="abort")


def test_pairing_tells_close_decisions_of_a_model_apart():
    m, law = edpcp.Model(), stats.norm(100, 20)
    order = m.int_var("order", 0, 200)
    m.minimize(order - 2 * edpcp.expectation(edpcp.minimum(order, m.uncertain("demand", law))))
    found = edpcp.evaluate(m, {"order": 103}, {"order": 102}, seed=1)
    truth = 1 - 2 * (law.expect(lambda d: min(d, 103) - 102, lb=102))
    pair, value = found.differences.iloc[0], found.table.iloc[0]
    assert pair["low"] <= truth <= pair["high"] and pair["better"] == "plan 2"
    assert pair["high"] - pair["low"] < (value["high"] - value["low"]) / 5
    with pytest.raises(edpcp.InputError, match="plan 2: .*from 0 to 200"):
        edpcp.evaluate(m, {"order": 1}, {"order": 201})


def test_a_held_plan_on_a_grid_has_its_closed_form_and_resumes(tmp_path):
    grid = {"cv": [0.1, "30%"], "distribution": ["normal", "gamma", "exponential"], "budget": [1, 2]}
    found = edpcp.sweep(SHOP, plan=starting(11), grid=grid, store=tmp_path / "s", workers=1)
    table = found.table.set_index(list(grid))["estimate"]
    laws = {"normal": stats.norm(10, 3), "gamma": stats.gamma(1 / 0.09, scale=0.9), "exponential": stats.expon(0, 10)}
    assert [table[0.3, name, 2] for name in laws] == pytest.approx([2 * law.cdf(11) for law in laws.values()])
    assert table.xs(1, level="budget").isna().all() and len(read_store(tmp_path / "s")) == 6
    lines = []
    edpcp.sweep(SHOP, plan=starting(11), grid=grid, store=tmp_path / "s", workers=1, progress=lines.append)
    assert lines == ["6 of 6 runs"]
    cells = report.plot_sweep(found, ax=Figure().subplots(), at={"budget": 2}).collections[0].get_array()
    assert cells[:, 1].tolist() == pytest.approx([2 * law.cdf(11) for law in laws.values()])


def test_the_points_of_a_held_plan_share_their_worlds():
    table = edpcp.sweep(SHOP, plan="edd", cvs=[0.15, 0.1501], workers=1).table
    assert table["low"][0] <= ONE.cdf(11) + BOTH.cdf(22) <= table["high"][0]
    assert 0 <= table["estimate"][0] - table["estimate"][1] < (table["high"][0] - table["low"][0]) / 10


def test_a_grid_plans_each_point_as_solve_does():
    exact = {"method": "exact", "workers": 1, "step": 1}
    found = edpcp.sweep("jg-3x2-hard", budgets=[21, 26], grid={"distribution": ["weibull", "uniform"]}, **exact)
    for row in found.table.itertuples():
        alone = edpcp.solve("jg-3x2-hard", budget=row.budget, distribution=row.distribution, **exact)
        assert row.estimate == pytest.approx(alone.value.estimate)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": {"cv": np.linspace(0, 1, 15), "due_sd": range(15)}}, "at most 200 points"),
        ({"grid": {"correlation": [0, 0.5]}}, "Did you mean shop_correlation"),
        ({"grid": {"distribution": ["normal", "uniform"], "cv": [0.1, 0.9]}}, "at distribution=uniform, cv=0.9: "),
        ({"grid": {"objective": ["on-time", "cost"]}}, "no --objective cost"),
        ({"grid": {"cv": [0.1]}, "cv": 0.2}, "not both"),
        ({"plan": "edd", "target": 1}, "cannot go with"),
    ],
)
def test_a_bad_grid_is_refused_before_any_run(options, message):
    with pytest.raises(edpcp.InputError, match=message):
        edpcp.sweep(SHOP, progress=pytest.fail, **options)


def test_the_commands_write_their_files_and_fail_with_no_value(tmp_path):
    SHOP.to_csv(tmp_path / "shop.csv", index=False)
    for start in (9, 11):
        starting(start).to_csv(tmp_path / f"{start}.csv", index=False)
    outputs = ["--table", "t.csv", "--report", "r.html", "--plots", "plots", "--json"]
    found = json.loads(command("evaluate", "shop.csv", "9.csv", "11.csv", *outputs, cwd=tmp_path).stdout)
    assert found["best"] == "11.csv" and shlex.split(found["settings"]["command"])[2:5] == [
        "shop.csv",
        "9.csv",
        "11.csv",
    ]
    assert len(pd.read_csv(tmp_path / "t.csv")) == len(list((tmp_path / "plots").iterdir())) == 2
    done = command("sweep", "shop.csv", "--plan", "9.csv", "--grid", "budget=0,1", cwd=tmp_path)
    assert done.returncode == 1 and "below the cheapest" in done.stdout
