"""Huge, tiny and far-off figures give a result, or a refusal with the cause."""

from dataclasses import replace
from datetime import date, time

import numpy as np
import pandas as pd
import pytest
from helpers import CASES
from scipy import stats

import edpcp
from edpcp.report import write_report
from edpcp.scheduling import write_plan
from edpcp.scheduling.right_shift.problem import RightShift
from edpcp.scheduling.simulation.resources import _poisson_quantile

FAULTS = CASES / "faults"
QUICK = {"start": "2027-03-01", "rule": "fixed:worlds=2:replications=2", "work_limit": 0.01, "seed": 1, "workers": 1}


def machines_in(result):
    return {row["machine"] for row in result.details["plan"]}


def test_a_machine_that_breaks_down_all_the_time_is_avoided():
    result = edpcp.solve(FAULTS / "jobs.csv", resources=FAULTS / "tiny-mtbf.csv", **QUICK)
    assert result.value.estimate == pytest.approx(2) and machines_in(result) == {"New"}
    assert "more time under repair than at work: Old." in " ".join(result.notes)


def test_repairs_past_all_limits_are_refused(load):
    with pytest.raises(edpcp.InputError, match="row 2, column 'mtbf': a repair takes over 1e.15 times as long"):
        load("job,machine,duration\nA,M,2\n", resources="machine,mtbf,mttr\nM,1e-320,1\n")


@pytest.mark.parametrize("mean", [9000, 11_000, 1e6, 1e13])
def test_a_count_of_very_many_breakdowns_is_a_poisson_quantile(mean):
    shares = np.linspace(0, 1, 202)[1:-1]
    counts, slack = _poisson_quantile(shares, np.full(200, mean)), 1e-7
    assert (stats.poisson.cdf(counts - 1, mean) < shares + slack).all()
    assert (stats.poisson.cdf(counts, mean) > shares - slack).all()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_dispatching_ends_though_an_operation_can_never_begin(load):
    shop = load("job,operation,machine,duration\nA,1,M,2\nA,2,N,2\n").shop
    endless = replace(shop, operations=replace(shop.operations, wait=shop.operations.wait + np.inf))
    with pytest.raises(edpcp.InputError, match="too large to compute with"):
        RightShift(endless, "makespan", {}).dispatched("edd")


@pytest.mark.parametrize("shifts", [None, "Mon-Fri 08:00-16:00"])
def test_a_machine_that_is_closed_for_ever_is_avoided(shifts):
    options = {"resources": FAULTS / "closed-for-ever.csv", "shifts": shifts, "objective": "makespan", "cv": 0}
    result = edpcp.solve(FAULTS / "jobs.csv", start="2027-03-01 08:00", workers=1, **options)
    assert result.value.estimate == 3 + 3 and machines_in(result) == {"New"}


def test_a_job_that_outlasts_the_calendar_is_late_and_named(tmp_path):
    result = edpcp.solve(FAULTS / "endless-job.csv", policy="right-shift", **QUICK)
    assert result.value.estimate == 1 and "cannot end before the year 10000: A." in " ".join(result.notes)
    assert result.jobs["p90"].dt.year.tolist() == [9999, 2027]
    write_report(result, tmp_path / "page.html")
    write_plan(result, tmp_path / "plan.xlsx")


@pytest.mark.parametrize("name", ["year-one.csv", "due-never.csv"])
def test_a_job_with_a_placeholder_for_its_due_date_is_planned_but_not_counted(name):
    result = edpcp.solve(FAULTS / name, **QUICK)
    assert result.value.estimate == pytest.approx(1) and result.jobs["due"].isna().sum() == 1
    assert "was read as no date: row" in result.notes[0]


def test_a_placeholder_does_not_stretch_the_horizon():
    account = edpcp.check(CASES / "reading" / "placeholder-date.csv", start="2027-03-05 04:00")
    assert account["loads"][0]["share"] == pytest.approx(1) and "was read as no date: row 3" in account["notes"][0]


@pytest.mark.parametrize("cell", [
    "1900-01-01", "01/01/1900 00:00", "00/01/1900", "30.12.1899", "0000-00-00 00:00:00", "1/1/0001 12:00:00 AM",
    "1 Jan 1753", "1970-01-01 01:00", "31/12/9999", "9999-12-31T23:59:59.9999999", "4712-12-31", "0",
    date(1900, 1, 1), time(0), pd.Timestamp.max,
])  # fmt: skip
def test_the_usual_placeholders_are_no_due_date(cell):
    table = pd.DataFrame({"job": ["A", "B"], "machine": "M", "duration (h)": 2, "due": [cell, "2027-03-01 15:00"]})
    assert edpcp.load(table, start="2027-03-01").shop.due.tolist() == [np.inf, 15]


DATED = "job,machine,duration (h),release,due,started\n"


@pytest.mark.parametrize(("rows", "options", "release", "due"), [
    ("A,M,2,1900-01-01,2027-03-01 09:00,0001-01-01", {"start": "2027-03-01"}, 0, 9),
    ("A,M,2,1970-01-01 01:00,1970-01-01 09:00,", {}, 0, 8),
    ("A,M,2,2027-03-01,2999-03-01,", {"policy": "abort"}, 0, (date(2999, 3, 1) - date(2027, 3, 1)).days * 24),
    ("A,M,2,0,0,\nB,N,2,0,9,2027-02-28 23:00", {"start": "2027-03-01"}, 0, 0),
])  # fmt: skip
def test_a_placeholder_is_told_from_a_date_that_is_meant(load, rows, options, release, due):
    shop = load(DATED + rows, **options).shop
    assert (shop.release[0], shop.due[0]) == (release, due) and not shop.operations.running[0]


def test_a_large_matrix_of_changeovers_is_read_cell_for_cell(load):
    times, types = np.random.default_rng(0).integers(1, 90, (120, 120)) / 4, [f"T{k}" for k in range(120)]
    jobs = "job,type,machine,duration\n" + "".join(f"J{name},{name},M,1\n" for name in types)
    matrix = pd.DataFrame(times, types, types).iloc[::-1].to_csv(sep=";", decimal=",")
    changeovers = load(jobs, changeovers=matrix).shop.changeovers
    assert (changeovers.times[0][np.ix_(changeovers.key, changeovers.key)] == times).all()


def test_a_table_of_more_columns_than_there_can_be_machines_is_refused_at_the_limit(load):
    header = ",".join(f"c{k}" for k in range(1500))
    with pytest.raises(edpcp.InputError, match="1,502 columns, and those of numbers would be machines; the limit"):
        load(f"job,due,{header}\nA,9{',3' * 1500}\n")
    assert load(f"job,due,{header}\nA,9{',3' * 1500}\n", machines=["c0", "c1499"]).shop.machines == ("c0", "c1499")
