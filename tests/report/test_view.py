"""The typed view of a result, and that the report reads nothing else."""

import math
from pathlib import Path

import pandas as pd
import pytest

import edpcp
from edpcp import report
from edpcp.scheduling.analysis.view import ScheduleView, view_of
from edpcp.scheduling.shop.objectives import Objective

STORED = Path(__file__).parent.parent / "formats"


def test_the_report_never_reads_the_details_itself():
    sources = Path(report.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if ".details" in path.read_text("utf-8")] == []


@pytest.mark.parametrize(
    ("name", "objective"),
    [("schedule-1.json", Objective.ON_TIME), ("operations-1.json", Objective.MAKESPAN), ("decision-1.json", None)],
)
def test_a_result_of_an_earlier_release_has_a_view_and_is_shown(name, objective):
    result = edpcp.Result.load(STORED / name)
    view = view_of(result)
    assert (view.objective if isinstance(view, ScheduleView) else None) == objective
    assert result.problem in repr(result) and result.problem in result._repr_html_()


def test_a_figure_that_a_job_lacks_is_nan():
    jobs = pd.DataFrame({"job": ["A", "B"], "machine": "M", "duration": 2, "due": [9, None]})
    view = ScheduleView(edpcp.evaluate(jobs, "edd", seed=1))
    assert [job.job for job in view.with_due_dates] == ["A"] and not view.at_risk
    assert math.isnan(view.jobs[1].due) and math.isnan(view.jobs[1].on_time) and view.jobs[1].p90 > 4
