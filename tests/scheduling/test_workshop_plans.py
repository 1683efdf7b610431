"""Plans with operations: what they say, and how they go out and come back."""

import csv
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import ENVIRONMENT, command, command_json
from plain_shop import PlainShop
from scipy import stats

import edpcp
from edpcp.scheduling import write_plan
from edpcp.scheduling.simulation.kernel_cache import KernelCache

QUICK = {"rule": "fixed:worlds=2:replications=2", "work_limit": 0.01, "seed": 1, "workers": 1}
CROSSING = pd.DataFrame({"job": list("AABB"), "operation": [1, 2, 1, 2], "machine": list("MNNM"), "duration": 2})
FRIDAY = pd.DataFrame(
    {
        "job": "A",
        "operation": ["Turn", "Pack"],
        "machine": ["Lathe", "Bench"],
        "duration (h)": [3, 1],
        "setup": [1, 0.5],
    }
).assign(wait=[0, 2], release="2027-03-05 12:00", due="2027-03-08 11:00")


def test_the_plan_file_has_each_operations_times_on_mean_durations(tmp_path):
    result = edpcp.evaluate(FRIDAY, "edd", shifts="Mon-Fri 08:00-16:00")
    write_plan(result, tmp_path / "plan.csv")
    header, *rows = csv.reader((tmp_path / "plan.csv").read_text().splitlines())
    assert header == [
        "job",
        "operation",
        "machine",
        "position",
        "setup",
        "setup_start",
        "start",
        "end",
        "on_time",
        "format",
    ]
    assert [row[:8] + row[9:] for row in rows] == [
        ["A", "Turn", "Lathe", "1", "1.0", "2027-03-05 12:00", "2027-03-05 13:00", "2027-03-05 16:00", "2"],
        ["A", "Pack", "Bench", "1", "0.5", "2027-03-05 12:00", "2027-03-08 08:00", "2027-03-08 09:00", "2"],
    ]
    assert result.details["closed"] == [{"machines": ["Lathe", "Bench"], "spans": [[4, 68]]}]


def test_a_jobs_chance_and_promise_dates_match_the_normal_distribution():
    job = edpcp.evaluate(FRIDAY.assign(due="2027-03-05 19:30"), "edd").details["jobs"][0]
    law = stats.norm(7, np.hypot(0.45, 0.15))
    assert job["on_time_low"] - 0.002 <= law.cdf(7.5) <= job["on_time_high"] + 0.002
    assert (job["p50"], job["p90"]) == pytest.approx(law.ppf([0.5, 0.9]), abs=0.01)
    assert job["p90_time"] in ("2027-03-05 19:36", "2027-03-05 19:37")


def test_under_abort_a_job_that_is_often_dropped_has_no_promise():
    table = pd.DataFrame({"job": ["a"], "machine": "m", "due": 11, "duration": 10})
    job = edpcp.solve(table, method="exact").details["jobs"][0]
    assert (job["on_time"], job["p50"], job["p90"]) == (pytest.approx(stats.norm(10, 1.5).cdf(11)), 10, None)


@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx", "json"])
@pytest.mark.usefixtures("rough_job_figures")
def test_plans_come_back_whole(tmp_path, ending):
    for seed in range(4):
        table, options = PlainShop(10 * len(ending) + seed, jobs=6).tables()
        table["operation"] = "=" + table["operation"].astype(str)
        result, path = edpcp.solve(table, **options, **QUICK), tmp_path / f"plan.{ending}"
        result.save(path) if ending == "json" else write_plan(result, path)
        assert edpcp.evaluate(table, path, **options, time_limit=0.3).details["plan"] == result.details["plan"]


@pytest.mark.parametrize("plan", [
    {"job": list("ABBA"), "machine": list("MMNN")},
    {"Job": list("ABAB"), "Step": ["01", "1", "2", "2"], "Resource": list("mnnm"), "Start": [0, 0, 2, 2]},
])  # fmt: skip
def test_hand_made_plans(plan):
    assert edpcp.evaluate(CROSSING, pd.DataFrame(plan), cv=0).value.high == 4


@pytest.mark.parametrize(("rows", "message"), [
    ("B,2,M\nA,1,M\nA,2,N\nB,1,N", r"plan.csv, row \d: .*deadlocks.*A/1 \(row 3\).{1,8}waits for B/2 \(row 2\)"),
    ("A,1,N\nA,3,N\nA,2,N\nA,2,N", "(?s)row 2.*'N' cannot do.*row 5.*row 4"),
])  # fmt: skip
def test_faults_in_a_plan(tmp_path, rows, message):
    (tmp_path / "plan.csv").write_text("job,operation,machine\n" + rows)
    with pytest.raises(edpcp.InputError, match=message):
        edpcp.evaluate(CROSSING, tmp_path / "plan.csv")


def test_a_rule_needs_right_shift():
    with pytest.raises(edpcp.InputError, match="needs --policy right-shift"):
        edpcp.evaluate("jg-3x2-hard", "edd", policy="abort")
    assert edpcp.evaluate("jg-3x2-hard", "SPT").details["policy"] == "right-shift"


def test_a_seed_repeats_on_any_number_of_workers_and_the_gap_is_explained():
    one, two = (edpcp.solve("jg-15x5-hard", policy="right-shift", **QUICK | {"workers": count}) for count in (1, 2))
    assert one.stopped_by == "rule" and one.details["plan"] == two.details["plan"] and one.value == two.value
    assert one.bound == 15 and "The bound is weak here" in one.notes[-1]


@pytest.mark.parametrize("limit", [0.01, 0.1, 0.5])
def test_any_time_limit_leaves_a_plan(limit):
    for cv in (0, 0.15):
        result = edpcp.solve("workshop", cv=cv, objective="makespan", time_limit=limit, workers=1)
        assert len(result.details["plan"]) == 33 and 0 < result.bound <= result.value.high


def test_studies_take_shops_with_routes():
    plain = PlainShop(5, jobs=3, steps=2)
    (table, options), settings = plain.tables(), {"work_limit": 0.01, "workers": 1, "objective": "makespan"}
    costs = [[mode["cost"] for mode in each.modes.values()] for each in plain.operations]
    budgets = [sum(map(min, costs)), sum(map(max, costs))]
    rows = edpcp.sweep(table, budgets=budgets, cvs=[0, 0.2], rule=QUICK["rule"], **options, **settings).table
    best = min(
        plain.outcome("makespan", ends)
        for each in plain.all_orders()
        if (ends := plain.completions(each, plain.certain_work))
    )
    assert (rows["cost"][:2] <= budgets).all() and rows["estimate"][0] >= rows["estimate"][1]
    assert rows["estimate"][2] == pytest.approx(best)
    compared = edpcp.compare(table, rules=[QUICK["rule"], "rossi-tarim:max_levels=1"], runs=1, **options, **settings)
    assert compared.table["failed"].tolist() == [0, 0] and (compared.runs["bound"] <= compared.runs["high"]).all()


def test_the_template_is_the_built_in_workshop_and_cautions_stand_above_the_result(tmp_path):
    command("instances", "--export", "workshop", "--output", tmp_path / "shop.xlsx")
    found = command_json("evaluate", tmp_path / "shop.xlsx", "fifo", "--time-limit", 1)
    assert found["plan"] == edpcp.evaluate("workshop", "fifo", time_limit=1).details["plan"]
    assert (
        command("solve", "workshop", "--routes", f"{tmp_path}/shop.xlsx:A", "--plan", tmp_path / "shop.xlsx").returncode
        == 2
    )
    (tmp_path / "jobs.csv").write_text("job,machine,duration,due\nA,M,1,5\nB,M,1,")
    text = command("evaluate", tmp_path / "jobs.csv", "edd").stdout
    assert text.index("no due date, so") < text.index("Promise (90%)") < text.index("Value")


def test_the_papers_policy_does_without_numba():
    code = "import edpcp, edpcp.report, sys; edpcp.solve('jg-3x2-hard', workers=1); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], env=ENVIRONMENT, text=True).strip() == "False"


def test_compiled_code_goes_where_it_can_be_written(tmp_path, monkeypatch):
    (tmp_path / "__pycache__").touch()  # A file in the folder's place stops even root.
    (tmp_path / "kernel.py").write_text("first")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    first = KernelCache(tmp_path, "", "").folder
    (tmp_path / "kernel.py").write_text("second")
    assert first.parent == tmp_path / "home" / "edpcp" and KernelCache(tmp_path, "", "").folder != first
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "kernel.py"))
    assert KernelCache(tmp_path, "", "").folder is None


def test_huge_durations_that_mean_never_do_not_hide_a_better_plan():
    table = pd.DataFrame({"job": list("abcd"), "due": [3, 4, 5, 6], "M": [9, 2, 2, 1], "N": 999_999, "O": 999_999})
    result = edpcp.solve(table, objective="tardiness", cv=0)
    assert result.value.estimate == 11 and (result.stopped_by != "optimal" or result.bound == pytest.approx(11))


def test_no_limits_at_all_still_end():
    result = edpcp.solve(CROSSING, **QUICK | {"work_limit": np.inf, "time_limit": np.inf})
    assert result.stopped_by == "rule"
