"""Huge, tiny and far-off figures give a result, or a refusal with the cause."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import CASES
from scipy import stats

import edpcp
from edpcp.report import write_report
from edpcp.scheduling import write_plan
from edpcp.scheduling.right_shift.problem import RightShift
from edpcp.scheduling.shop.resources import _poisson_quantile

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
