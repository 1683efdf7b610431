"""The rule over independent searches, their recombination, and the bounds that come with them."""

import itertools

import numpy as np
import pandas as pd
import pytest
from plain_shop import PlainShop, stamp
from scipy import stats

import edpcp
from edpcp.saa import Limits
from edpcp.saa.capabilities import Searched
from edpcp.saa.parallel.workers import Workers
from edpcp.saa.problem import key_of
from edpcp.scheduling.timing import bounds
from stopping.headroom import headroom, uppers

COLUMNS = ["job", "operation", "machine", "duration", "release", "due"]


def crowded(jobs=14, seed=0):
    """Return a shop that is too large for samples to be solved, and that must give up some jobs."""
    rng = np.random.default_rng(seed)
    rows = [
        (f"J{job}", step, f"M{machine}", rng.integers(1, 7), job, job + 22)
        for job in range(jobs)
        for step, machine in enumerate(rng.permutation(4))
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def test_the_searches_are_the_replications_and_any_workers_give_the_same_plan(monkeypatch):
    monkeypatch.setattr(Workers, "_warm", lambda self: True)  # No task runs here while the workers start.
    one, two = (edpcp.solve(crowded(), seed=3, workers=workers, work_limit=0.05) for workers in (1, 2))
    assert one.plan.equals(two.plan) and one.details["headroom"] == two.details["headroom"]
    assert one.stopped_by == "rule" and "Headroom" in str(one)
    assert one.levels["worlds"].tolist()[:2] == [4, 8] and set(one.levels["replications"]) == {4}
    assert one.trace["estimate"].max() - 0.05 <= one.value.estimate <= one.bound
    assert 0 < one.details["headroom"] <= one.gap


def test_the_headroom_holds_the_best_of_many_searches():
    rng, held = np.random.default_rng(0), []
    for _ in range(500):
        levels = rng.normal([[0], [0.3]], size=(2, 4))
        held.append(levels.max() + headroom(levels, levels.max(), 0.95) >= rng.normal(0.3, size=20).max())
    assert np.mean(held) >= 0.9
    assert uppers([[1, 3], [4, 6]], 0.95) == pytest.approx(np.array([2, 5]) + stats.t(2).ppf(0.975) + 3 * 2**0.5)
    assert headroom([[1.0]], 1.0, 0.95) is None


@pytest.mark.parametrize("limit", [{"time_limit": 0.4}, {"max_worlds": 9}])
def test_a_run_that_is_cut_short_has_one_level(limit):
    result = edpcp.solve(crowded(), seed=1, workers=1, **limit)
    assert result.stopped_by == next(iter(limit)).replace("_", "-") and len(result.levels) == 1
    assert result.worlds_solved <= limit.get("max_worlds", 16)
    assert result.value.low > edpcp.evaluate(crowded(), "edd", seed=1).value.high


def test_ctrl_c_keeps_a_search_that_has_not_ended(monkeypatch):
    def progress(text):
        if "searches" in text and next(stages) == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr("edpcp.saa.searches._WORK_IN_A_STAGE", 0.02)
    stages, problem = itertools.count(), edpcp.load(crowded())
    result = edpcp.solve(problem, seed=1, workers=1, progress=progress)
    start = problem.evaluate(problem.fallback(), problem.sample(2000, np.random.default_rng(0), "mc")).mean()
    assert result.stopped_by == "interrupt" and result.value.estimate > start + 0.3
    assert result.details["headroom"] is None and "Headroom  unavailable" in str(result)


def test_ctrl_c_never_gives_a_plan_that_is_worse_than_the_start(monkeypatch):
    def search(self, start, *_):
        if start is not None:
            raise KeyboardInterrupt
        return Searched(self.dispatched("spt"), hurried=False)

    monkeypatch.setattr("edpcp.saa.searches._WORK_IN_A_STAGE", 0.02)
    problem = edpcp.load(crowded(), objective="makespan")
    monkeypatch.setattr(type(problem), "search", search)
    result = edpcp.solve(problem, seed=1, workers=1)
    assert key_of(result.decision) == key_of(problem.fallback()) != key_of(problem.dispatched("spt"))


def test_a_shop_with_one_possible_plan_has_no_gap():
    shop = edpcp.Shop()
    for name, after in (("A", None), ("B", "A")):
        job = shop.add_job(name, after=after)
        for machine in ("Saw", "Mill"):
            job.add_operation(2, machine=machine)
    result = edpcp.solve(shop, seed=1, workers=1)
    assert (result.gap, result.stopped_by) == (0, "optimal") and result.value.estimate == pytest.approx(8, abs=0.03)
    shop.add_job("C").add_operation(1, machine="Mill")
    assert edpcp.load(shop).only_decision() is None


def test_work_that_exactly_fills_a_shift_is_no_overload():
    for hours in itertools.islice(itertools.permutations([1.5, 1.2, 1.0, 1.6, 1.4, 1.3]), 40):
        shop = edpcp.Shop(start="2027-03-01 08:00", unit="hours", shifts="Mon-Fri 08:00-16:00", cv=0)
        for k, each in enumerate(hours):
            shop.add_job(k, due="2027-03-01 16:00", weight=1 + k % 2).add_operation(each, machine="Oven")
        problem = edpcp.load(shop, objective="all-on-time")
        assert problem.sample_bound(problem.scenarios()) == 1


def test_recombining_takes_each_period_from_the_plan_that_does_best_in_it(monkeypatch):
    # In each of two periods, six jobs are on time only in the order of their rows. No repair may find that.
    rows = [(f"J{k}", 0, "M", 1, 100 * (k // 6), 100 * (k // 6) + k % 6 + 1) for k in range(12)]
    problem = edpcp.load(pd.DataFrame(rows, columns=COLUMNS), cv=0, policy="right-shift", objective="tardiness")
    right, wrong = np.arange(6), np.arange(6)[::-1]
    plans = [{"machine": np.zeros(12), "position": np.append(a, b + 6)} for a, b in ((right, wrong), (wrong, right))]
    monkeypatch.setattr("edpcp.scheduling.right_shift.search.Annealer.run", lambda self, start, *_: start)
    child = problem.recombined(plans, 0.1, Limits(), np.random.default_rng(0)).decision
    assert [problem.true_value(each) for each in (*plans, child)] == [9, 9, 0]


def test_the_bound_on_a_count_sees_an_overloaded_machine():
    # One furnace has time for about 20 of the 60 jobs, which then only need packing.
    rows = [(f"J{k}", step, machine, hours, 0, 101.5) for k in range(60) for step, machine, hours in
            ((1, "Furnace", 5), (2, f"Pack {k}", 1))]  # fmt: skip
    table = pd.DataFrame(rows, columns=COLUMNS)
    certain = edpcp.load(table, cv=0)
    assert certain.sample_bound(certain.scenarios()) == 20
    result = edpcp.solve(table, cv=0.05, seed=1, workers=1, work_limit=0.01)
    best = sum(stats.norm(5 * k + 1, 0.05 * np.hypot(5 * k**0.5, 1)).cdf(101.5) for k in range(1, 61))
    assert best <= result.bound <= best + 2.5 and result.value.estimate == pytest.approx(best, abs=0.05)


@pytest.mark.parametrize("objective", ["on-time", "all-on-time"])
def test_no_plan_beats_the_bound_from_overloads_in_any_world(objective):
    bitten = 0
    for seed in range(600):
        plain = PlainShop(seed, jobs=4, steps=2, stations=2)
        if len(plain.operations) > 5 or len(plain.machines) > 2:
            continue
        table, options = plain.tables()
        tighter = {"release": None, "due": stamp(plain.start + [10, 14, 34][seed % 3])}
        table = table.assign(**tighter, **({"weight": 1} if seed % 4 < 2 else {}))
        problem = edpcp.load(table, **options, objective=objective, cv=0.3, due_sd=seed % 5 // 4)
        if not problem._overloads:
            continue
        worlds = problem.sample(20, np.random.default_rng(seed), "mc")
        plans = (each for each in plain.all_orders() if plain.completions(each, plain.certain_work))
        best = np.max([problem.evaluate(plain.decision(problem, each), worlds) for each in plans], axis=0)
        alone, bound = (bounds.best_outcomes(problem._simulator, problem.objective_name, worlds, each)
                        for each in ((), problem._overloads))  # fmt: skip
        assert (bound >= best - 1e-9).all(), seed
        bitten += (bound < alone).any()
    assert bitten >= 5


def test_the_optimum_on_mean_durations_bounds_the_expected_makespan():
    table = crowded(13).drop(columns=["release", "due"])
    on_means = edpcp.solve(table, cv=0, workers=1)
    result = edpcp.solve(table, seed=1, workers=1, work_limit=0.02)
    assert on_means.stopped_by == "optimal" and result.bound >= on_means.value.estimate - 1e-3
    assert result.details["relaxation_bound"] == pytest.approx(on_means.value.estimate, abs=1e-3)
