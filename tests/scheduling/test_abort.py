"""The abort policy against brute force and published figures."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from helpers import random_shop
from scipy import stats

import edpcp
from edpcp.catalog import shop_file
from edpcp.saa import Limits
from edpcp.scheduling.abort import planner, set_partitioning


def brute_force(table, budget, combine=sum, step=1):
    """Try every machine and start for every job."""
    options = []
    for _, rows in table.groupby("job"):
        starts = [*np.arange(rows["release"].iloc[0], rows["due"].iloc[0], step), None]
        options.append([(row, start) for row in rows.itertuples() for start in starts])
    normal, best = stats.norm(1, 0.15), 0
    chance = {}
    for plan in itertools.product(*options):
        placed = [(row.machine, start) for row, start in plan if start is not None]
        if sum(row.cost for row, _ in plan) > budget or len(set(placed)) < len(placed):
            continue
        values = []
        for row, start in plan:
            end = min(
                [row.due] + [other for machine, other in placed if machine == row.machine and other > (start or 0)]
            )
            share = -9 if start is None else (end - start) / row.duration
            if share not in chance:
                chance[share] = normal.cdf(share)
            values.append(chance[share] * (row.weight if combine is sum else 1))
        best = max(best, combine(values))
    return best


@pytest.mark.parametrize("seed", range(12))
def test_exact_matches_brute_force(seed):
    table, budget = random_shop(seed, jobs=3 + seed % 2)
    table["due"] += 0.4 * (seed % 3 == 0)  # off the grid
    for objective, combine in (("on-time", sum), ("all-on-time", math.prod)):
        result = edpcp.solve(table, method="exact", budget=budget, step=1, objective=objective)
        best = brute_force(table, budget, combine)
        assert result.stopped_by == "optimal" and result.details["cost"] <= budget
        assert result.value.estimate == pytest.approx(best, abs=1e-4)
        assert best - 1e-9 <= result.bound <= best + 1e-3


@pytest.mark.parametrize("seed", range(24))
def test_generic_and_windows_reach_the_same_sampled_optimum(seed):
    table, budget = random_shop(seed, jobs=4)
    table["due"] += 0.3 * (seed % 2)
    extra = [{"round_durations": True}, {"step": 0.5}, {"step": 1, "release_sd": 0.5, "due_sd": 1}][seed % 3]
    found = [
        edpcp.solve(table, formulation=name, worlds=5, seed=seed, polish=False, budget=budget, cv=0.3, **extra)
        for name in ("generic", "windows")
    ]
    assert [each.stopped_by for each in found] == ["optimal"] * 2
    assert found[0].details["sample_value"] == pytest.approx(found[1].details["sample_value"], abs=1e-6)


@pytest.mark.parametrize(("name", "rounded", "continuous", "finer"), [
    ("jg-3x2-hard", 2.1654, 1.9521, 1.9521), ("jg-5x2-hard", 3.6382, 3.3994, 3.3994),
    ("jg-7x3-hard", 5.8801, 5.7764, 5.7859), ("jg-7x3-easy", 6.0495, 5.9724, 5.9840),
])  # fmt: skip
def test_known_optima(name, rounded, continuous, finer):
    for options, value in (({"round_durations": True}, rounded), ({"step": 1}, continuous), ({"step": 0.5}, finer)):
        assert edpcp.load(name, **options).optimum().value == pytest.approx(value, abs=1e-3)


def test_the_published_least_costs():
    published = {"3x2": (26, 18), "7x3": (60, 44), "12x3": (101, 83), "15x5": (115, 102), "20x5": (158, 140)}
    for size, costs in published.items():
        results = [edpcp.solve(f"jg-{size}-{kind}", objective="cost") for kind in ("hard", "easy")]
        assert tuple(result.details["cost"] for result in results) == costs
        assert all(row["on_time"] == 1 for result in results for row in result.details["plan"])


def test_least_cost_names_the_jobs_that_conflict():
    table = pd.DataFrame({"job": list("abcd"), "due": [5, 30, 5, 30], "duration": 3, "cost": 1})
    with pytest.raises(edpcp.InfeasibleError, match=": a, c$"):
        edpcp.solve(table, objective="cost", machines=1)


@pytest.mark.parametrize("seed", range(4))
def test_the_path_for_large_shops_keeps_a_valid_bound(seed, monkeypatch):
    table, budget = random_shop(seed, jobs=9, machines=3, span=12)
    problem = edpcp.load(table, budget=budget, step=1)
    worlds = problem.sample(6, np.random.default_rng(0), "lhs")
    truths = problem.optimum().value, problem.solve(worlds, Limits(50)).value
    for name in ("MAX_CP_SAT_COLUMNS", "MAX_MIP_COLUMNS"):
        monkeypatch.setattr(planner, name, 0)
    monkeypatch.setattr(planner, "TUNING", planner.TUNING._replace(small_shop=0, most_dives=2))
    monkeypatch.setattr(set_partitioning, "MOST_JOBS", 0)
    for found, truth in zip((problem.optimum(), problem.solve(worlds, Limits(50))), truths, strict=True):
        assert 0.97 * truth <= found.value <= truth + 1e-4 <= found.bound + 2e-4


def test_units_and_origin_change_nothing():
    hours = pd.read_csv(shop_file("jg-7x3-easy"))
    minutes, shifted = hours.copy(), hours.copy()
    minutes[["release", "due", "duration"]] *= 60
    shifted[["release", "due"]] += 10_000
    found = [edpcp.solve(each, budget=44, method="exact") for each in (hours, minutes, shifted)]
    assert [each.value.estimate for each in found] == pytest.approx([found[0].value.estimate] * 3, abs=1e-5)
    assert found[1].details["step"] == 60 * found[0].details["step"]


def test_intervals_and_gaps_cover_the_truth():
    problem = edpcp.load("jg-3x2-hard", step=1)
    problem.max_estimate_worlds = 4000
    results = [edpcp.solve(problem, seed=seed, workers=1, polish=False, gap_work=0.3) for seed in range(20)]
    assert sum(1.95207 - each.value.estimate <= each.gap for each in results) >= 19
    plan, truth, rng = results[0].decision, results[0].value, np.random.default_rng(0)
    sampled = [problem.estimate(problem.evaluate(plan, problem.sample(2000, rng, "mc")), 0.95) for _ in range(100)]
    assert truth.low == truth.high and sum(each.low <= truth.estimate <= each.high for each in sampled) >= 92


def test_the_default_rule_finds_the_optimum_and_polish_never_hurts():
    result = edpcp.solve("jg-7x3-hard", round_durations=True, seed=3, workers=1)
    assert result.details["true_value"] > 5.78 and result.bound >= 5.8801 - 1e-4
    rough, polished = (
        edpcp.solve("jg-7x3-hard", worlds=2, seed=3, polish=flag).details["true_value"] for flag in (False, True)
    )
    assert polished > rough


def test_a_budget_below_the_cheapest_assignment_states_it():
    with pytest.raises(edpcp.InfeasibleError, match="costs 37"):
        edpcp.solve(pd.DataFrame({"job": ["a", "b"], "due": 9, "duration": 1, "cost": [30, 7]}), machines=2, budget=36)


def test_exact_is_refused_without_a_closed_form():
    for options in ({"due_sd": 1}, {"policy": "right-shift"}, {"objective": "all-on-time", "shop_correlation": 0.5}):
        with pytest.raises(edpcp.InputError, match="closed form"):
            edpcp.solve("jg-3x2-hard", method="exact", **options)


@pytest.mark.parametrize(("due", "duration", "options", "least"), [
    ([100, 200, 300, 400, 4, 4, 4], [80] * 4 + [0.5] * 3, {}, 6.7),
    ([60] * 3, [19, 19, 22], {"cv": 0}, 3),
    ([120, 120, 4e7], [30] * 3, {"release_sd": 2}, 2.95),
])  # fmt: skip
def test_the_automatic_grid_serves_short_tight_and_distant_jobs(due, duration, options, least):
    table = pd.DataFrame({"job": range(len(due)), "due": due, "duration": duration})
    assert edpcp.solve(table, machines=1, worlds=4, seed=0, **options).value.estimate >= least


def test_a_proof_stands_though_each_job_adds_slack_to_the_bound():
    table = pd.DataFrame({"job": range(12), "duration": 2, "release": range(0, 48, 4), "due": range(3, 51, 4)})
    assert edpcp.solve(table, machines=1, objective="all-on-time", method="exact").stopped_by == "optimal"


def middling_shop(rng, jobs=70, machines=7):
    job, machine = np.divmod(np.arange(jobs * machines), machines)
    release, usual = rng.integers(0, 80, jobs), rng.uniform(4, 14, jobs)
    times = {"release": release[job], "due": (release + np.rint(2.5 * usual))[job]}
    duration = np.rint(usual[job] * rng.uniform(0.7, 1.5, len(job)))
    return edpcp.load(pd.DataFrame({"job": job, "machine": machine, "duration": duration, **times}), step=1)


def test_further_dives_improve_the_plans_of_middling_shops():
    gains = []
    for seed in range(4):
        problem = middling_shop(np.random.default_rng(seed))
        first = problem._solution(problem._true_planner(Limits()).briefly(bound_only=True))
        best = problem.relaxed(Limits())
        assert best.value <= first.bound
        gains.append(best.value - first.value)
    assert min(gains) >= 0 and max(gains) > 0.01
