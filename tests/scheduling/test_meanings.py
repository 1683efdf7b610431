"""Ordinary tables that could be taken for another shop. Each expected value is worked out by hand."""

import pytest
from helpers import CASES

import edpcp

MEANINGS = CASES / "meanings"
TUESDAY = "2027-03-02 07:00"


def by_rule(problem):
    """Return the value of `edd` on mean durations."""
    return problem.evaluate(problem.dispatched("edd"), problem.shop.mean_world())[0]


def notes(problem):
    return " ".join(problem.account()["notes"])


@pytest.fixture
def makespan(load):
    return lambda table, **options: by_rule(load(table, objective="makespan", cv=0, **options))


def test_a_second_visit_to_a_machine_needs_its_own_setup():
    problem = edpcp.load(MEANINGS / "second-visit.csv", start=TUESDAY, cv=0, objective="makespan")
    assert by_rule(problem) == 1 + 2 + 3 + 2
    assert problem.optimum().bound == pytest.approx(8)


SET_UPS = "job,type,operation,machine,setup,duration,status\n"
TWICE = SET_UPS + "A,x,10,M,1,2,\nA,x,20,M,3,2,\n"


@pytest.mark.parametrize(("table", "options", "expected"), [
    (TWICE + "B,x,010,M,1,2,\nB,x,020,M,3,2,\n", {}, 1 + 4 + 3 + 4),
    (SET_UPS + "A,x,10,M,1,2,\nB,x,20,M,3,2,\n", {}, 1 + 4),
    (SET_UPS + "A,x,10,M,1,2,done\nA,x,20,M,3,2,\nB,x,10,M,1,2,\n", {}, 1 + 2 + 3 + 2),
    (TWICE, {"changeovers": "from,to,time\nx,x,0\n"}, 1 + 2 + 3 + 2),
    (TWICE, {"changeovers": "from,to,time\nx,x,0.5\n"}, 1 + 2 + 0.5 + 2),
])  # fmt: skip
def test_a_setup_is_shared_by_the_same_step_or_by_routes_that_visit_once(makespan, table, options, expected):
    assert makespan(table, **options) == expected


def test_work_behind_a_running_operation_waits_until_the_machine_is_available():
    options = {"resources": MEANINGS / "running-unavailable-resources.csv", "start": "2027-03-01 08:00", "cv": 0}
    result = edpcp.solve(MEANINGS / "running-unavailable.csv", workers=1, **options)
    assert result.value.estimate == result.bound == 1
    assert [row["start_time"] for row in result.details["plan"]] == ["2027-03-01 08:00", "2027-03-02 08:00"]
