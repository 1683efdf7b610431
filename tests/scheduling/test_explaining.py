"""Critical paths against slowing each operation in turn, and the gains against closed forms."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from plain_shop import PlainShop
from scipy import stats

import edpcp
from edpcp.report import write_report
from edpcp.scheduling.analysis.view import ScheduleView
from edpcp.scheduling.timing import critical_paths

NUDGE = 1e-5


def explanation_of(result):
    return ScheduleView(result._explained(search=True)).explanation


def delayed_by(problem, activities, worlds, pair):
    """Return whether each job, in each world, ends later when this operation takes a little longer."""
    before = problem._simulator.completions(activities, worlds)
    durations = worlds["duration"].reshape(len(worlds), -1)
    durations[:, pair] += NUDGE
    after = problem._simulator.completions(activities, worlds)
    durations[:, pair] -= NUDGE
    return after > before + NUDGE / 2


@pytest.mark.parametrize("last", [False, True])
def test_an_operation_is_on_the_path_if_slowing_it_delays_the_job(last):
    exact = 0
    for seed in range(40):
        plain = PlainShop(seed, jobs=6)
        problem = plain.load(objective="tardiness", cv=0.3, distribution="lognormal")
        shop, plan = problem.shop, plain.decision(problem, plain.random_orders())
        simulator, worlds = problem._simulator, problem.sample(30, np.random.default_rng(seed), "mc")
        worlds.values["duration"] = np.ascontiguousarray(worlds["duration"]) + np.random.default_rng(0).random(
            shop.cost.shape
        )
        activities = simulator.activities(plan)
        complete = simulator.completions(activities, worlds)
        cases = complete == complete.max(axis=0) if last else complete > shop.due[:, None]
        if not cases.any():
            continue
        felt = np.array(
            [delayed_by(problem, activities, worlds, pair)[cases] for pair in shop.modes_of(plan["machine"])]
        )
        by_machine = [felt[plan["machine"] == k].any(axis=0).mean() for k in range(len(shop.machines))]
        halves = [worlds.part(0, 15), worlds.part(15, 30)]
        traced = critical_paths.causes_of(simulator, partial(simulator.course, activities), halves.__iter__, last=last)
        assert traced.cases == cases.sum()
        # A job that waits for a shift to open would not feel so small a change, though its path goes on.
        assert (traced.operations >= felt.mean(axis=1) - 1e-9).all(), seed
        if all(each.always_open for each in shop.resources.calendars):
            assert traced.operations == pytest.approx(felt.mean(axis=1)), seed
            assert traced.machines == pytest.approx(by_machine), seed
            exact += 1
    assert exact >= 3


def test_jobs_keep_their_weight_where_only_some_paths_are_followed(monkeypatch):
    monkeypatch.setattr(critical_paths, "_MOST_PATHS", 10)
    table = pd.DataFrame({"job": ["A", "B"], "machine": ["M", "N"], "due": [10, 11], "duration": 10, "sd": 1})
    delays = explanation_of(edpcp.evaluate(table, "edd", seed=1))
    late = stats.norm.sf([0, 1])
    assert [each.on_path for each in delays.machines] == pytest.approx(late / late.sum(), abs=0.01)


def test_the_gain_over_due_dates_holds_the_closed_form():
    # By due date the long job goes first, and both are late. The best plan saves the short one.
    table = pd.DataFrame({"job": ["long", "short"], "machine": "M", "due": [8, 9], "duration": [10, 2], "sd": [2, 0.1]})
    found = explanation_of(edpcp.solve(table, policy="right-shift", seed=1))
    both = np.hypot(2, 0.1)
    by_due_date, best = stats.norm.cdf(8, 10, 2) + stats.norm.cdf(9, 12, both), 1 + stats.norm.cdf(8, 12, both)
    assert found.rivals[0].gain.low <= best - by_due_date <= found.rivals[0].gain.high
    assert found.rivals[1].gain.estimate == 0 and found.missing is None


def test_under_abort_a_job_is_late_on_its_own_machine():
    result = edpcp.solve("jg-7x3-hard", seed=1)
    found, late = explanation_of(result), 1 - result.plan.dropna().set_index("machine")["on_time"]
    shares = {each.machine: each.on_path for each in found.machines}
    assert shares == pytest.approx((late.groupby("machine").sum() / late.sum()).to_dict())
    assert found.rivals[0].gain.low >= 0 and found.rivals[0].cost <= 60 and found.rivals[1].gain.low > 0


@pytest.mark.parametrize("source", ["jg-5x2-hard", "workshop"])
def test_a_saved_result_has_the_same_page(source, tmp_path):
    result = edpcp.solve(source, rule="fixed:replications=1", polish=False, cv=0.3, seed=1)
    quick = pickle.loads(pickle.dumps(result))
    assert [each.kind for each in explanation_of(quick).rivals] == ["edd"] and explanation_of(quick).reasons
    assert result.to_dict() == result.to_dict()
    result.save(tmp_path / "saved.json")
    write_report(result, tmp_path / "fresh.html")
    write_report(edpcp.Result.load(tmp_path / "saved.json"), tmp_path / "saved.html")
    page = (tmp_path / "saved.html").read_text()
    assert page == (tmp_path / "fresh.html").read_text() and "Unavailable" not in page
    assert all(words in page for words in ("Why", "By machine", "Earliest due date first", "Planned on mean durations"))
