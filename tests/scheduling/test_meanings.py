"""Ordinary tables that could be taken for another shop. Each expected value is worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from helpers import CASES
from scipy import stats

import edpcp
from edpcp.saa import Limits
from edpcp.scheduling.io.options import TableOptions
from edpcp.scheduling.io.plans.reading import read_plan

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


def test_jobs_that_are_overdue_at_the_start_lower_the_bound():
    result = edpcp.solve(MEANINGS / "overdue.csv", start="2027-03-01 08:00", work_limit=0.001, seed=1, workers=1)
    assert result.value.estimate == 50 and result.bound == 50


@pytest.mark.parametrize(("rows", "objective", "chance", "slack"), [
    ("A,1,M,10,2\n", "on-time", stats.norm(10, 1.5).cdf(2), 1e-6),
    ("A,1,M,10,9.99\n", "on-time", stats.norm(10, 1.5).cdf(9.99), 0.01),
    ("A,1,M,10,9.99\n", "all-on-time", stats.norm(10, 1.5).cdf(9.99), 0.01),
    ("A,1,M,10,12\nA,2,N,10,\nA,3,P,10,\n", "on-time", stats.norm(30, 1.5 * 3**0.5).cdf(12), 1e-3),
])  # fmt: skip
def test_a_job_counts_in_the_bound_for_its_chance_alone(load, rows, objective, chance, slack):
    problem = load(f"job,operation,machine,duration,due\n{rows}B,1,Q,1,99\n", policy="right-shift", objective=objective)
    assert chance <= problem.relaxation(Limits()) - (objective == "on-time") <= chance + slack


def test_a_step_whose_name_returns_is_a_further_step():
    problem = edpcp.load(MEANINGS / "step-twice.csv", objective="makespan")
    assert problem.shop.operations.names == ("Turn", "Harden", "Turn (2)") and by_rule(problem) == 2 + 3 + 4
    assert "further step: 'Turn (2)' of A (row 4)" in notes(problem)


STEPS = "job,operation,machine,duration\n"


@pytest.mark.parametrize(("rows", "names", "note"), [
    ("A,Turn,L,2 A,Harden,O,3 A,turn,L,2 A,turn,C,4", "Turn|Harden|turn (2)", "further step"),
    ("A,Turn,L,2 A,Turn,C,4 A,Harden,O,3", "Turn|Harden", None),
    ("A,Turn,L,2 A,Harden,O,3 a,Turn,C,4", "Turn|Harden|Turn", None),
    ("A,OP10,L,2 A,OP20,O,3 A,OP10,C,4", "OP10|OP20", None),
    ("A,Cut,M,2 A,Weld,M,3 A,Cut,N,4 A,Weld,N,1", "Cut|Weld", "another machine for the same step"),
    ("A,Cut,M,2 A,Weld,W,3 B,Cut,M,1 A,Cut,N,4", "Cut|Weld|Cut", "another machine for the same step"),
    ("A,Cut,S,1 A,Turn,L,4 A,Mill,M,4 A,Turn,K,5 A,Mill,N,5", "Cut|Turn|Mill", "another machine for the same step"),
    ("A,Cut,S,1 A,Coat,C,4 A,Dry,D,4 A,Coat,C,5 A,Dry,E,5", "Cut|Coat|Dry|Coat (2)|Dry (2)", "further step"),
    ("A,Op10,M,1 A,op2,N,1 A,OP9,P,1", "op2|OP9|Op10", "in the order of the numbers"),
    ("A,20-Mill,M,1 A,10-Saw,N,1", "20-Mill|10-Saw", "in the order of their rows"),
    ("A,10-Saw,M,1 A,20-Mill,N,1 A,10-Saw,P,1", "10-Saw|20-Mill", "another machine for the same step"),
    ("A,WC30,M,1 A,WC10,N,1", "WC30|WC10", "in the order of their rows"),
    ("A,WC10,L,2 A,WC20,O,3 A,WC10,C,4", "WC10|WC20|WC10 (2)", "further step"),
    ("A,OP20,M,1 A,OP10,N,1 A,Pack,P,1", "OP20|OP10|Pack", "in the order of their rows"),
    ("A,Step2,M,1 A,OP1,N,1", "Step2|OP1", "in the order of their rows"),
    ("A,OP10,M,1 A,Wash,N,1 A,OP20,P,1", "OP10|Wash|OP20", None),
    ("A,AG20,M,1 A,AG10,N,1", "AG10|AG20", "in the order of the numbers"),
    ("A,M3,M3,1 A,M1,M1,1", "M3|M1", "in the order of their rows"),
    ("A,Heat800,M,1 A,Heat200,N,1", "Heat800|Heat200", "in the order of their rows"),
    ("A,Saw20,M,1 A,Mill10,N,1", "Saw20|Mill10", None),
])  # fmt: skip
def test_named_steps_take_their_order_from_the_rows_or_from_their_numbers(load, rows, names, note):
    problem = load(STEPS + rows.replace(" ", "\n"), objective="makespan")
    assert "|".join(problem.shop.operations.names) == names
    assert note in notes(problem) if note else not notes(problem)


def test_a_job_can_be_past_the_second_of_two_steps_with_one_name(makespan):
    routes = "type,operation,machine,duration\nx,Turn,L,2\nx,Harden,O,3\nx,Turn,C,4\nx,Pack,P,1\n"
    progress = "job,type,operation,status\nA,x,Turn,done\nA,x,Harden,done\n"
    assert makespan(progress, routes=routes) == 4 + 1
    assert makespan(progress + "A,x,Turn,done\n", routes=routes) == 1


def test_steps_with_a_prefix_run_in_the_order_of_their_numbers():
    result = edpcp.solve(MEANINGS / "prefixed-steps.csv", cv=0, workers=1)
    assert result.value.estimate == result.bound == 1 and "A (OP10, OP20)" in result.notes[0]


def test_a_later_day_is_never_an_earlier_deadline(load):
    assert (
        by_rule(edpcp.load(MEANINGS / "night-shift.csv", start="2027-03-05 12:00", shifts="Mon-Fri 22:00-06:00")) == 2
    )
    table = "job,machine,duration (h),due\n" + "".join(f"J{day},M,1,2027-03-0{day}\n" for day in range(5, 10))
    friday = {"start": "2027-03-05 00:00"}
    assert load(table, shifts="Mon-Fri 22:00-06:00", **friday).shop.due.tolist() == [30, 30, 48, 102, 126]
    assert load(table, shifts="Sun 22:00-06:00", **friday).shop.due.tolist() == [0, 24, 78, 78, 96]


def test_a_zero_in_a_machines_column_means_that_it_cannot():
    problem = edpcp.load(MEANINGS / "zero-machine.csv", cv=0)
    assert problem.optimum().value == 2 and "the machine cannot do the work" in notes(problem)


@pytest.mark.parametrize(("table", "eligible", "note"), [
    ("job,due,M1 (h),M2 (h)\nA,9,0:00,1:30\nB,9,0 h,2\nC,9,1,0.0\n", [[0, 1], [0, 1], [1, 0]], "cannot do the work."),
    ("job,due,M1,M2\nA,9,0,0\nB,9,1,2\n", [[1, 1], [1, 1]], None),
    ("job,due,M1,M2,cost M1,cost M2\nA,9,4,0,1,50\nB,9,4,0,1,0\n", [[1, 1], [1, 0]], "takes no time: A on M2."),
    ("job,due,low M1,high M1,low M2,high M2\nA,9,0,4,1,3\n", [[1, 1]], None),
    ("job,due,machine,duration\nA,9,M1,4\nA,9,M2,0\n", [[1, 1]], "takes no time: A on M2."),
])  # fmt: skip
def test_a_zero_is_instant_work_only_where_the_table_says_so(load, table, eligible, note):
    problem = load(table, layout="alternatives")
    assert problem.shop.eligible.tolist() == eligible
    assert note in notes(problem) if note else not notes(problem)


def test_a_step_of_no_length_waits_for_its_machine_with_a_note():
    problem = edpcp.load(MEANINGS / "zero-step.csv", cv=0)
    assert problem.optimum().value == 12 and "wait for their turn on the machine: B 2 on Drill." in notes(problem)


def test_running_work_may_name_one_of_a_stations_machines():
    problem = edpcp.load(
        MEANINGS / "running-on-unit.csv", resources=MEANINGS / "running-on-unit-resources.csv", start=TUESDAY
    )
    assert by_rule(problem) == 2 and problem.shop.machines == ("Oven 1", "Oven 2")
    assert problem.shop.eligible.tolist() == [[False, True], [True, True]]


UNITS = "job,machine,duration,started\n"
OVENS = {"resources": "machine,count\noven,2\n", "start": "10"}


@pytest.mark.parametrize(("table", "options", "expected"), [
    (UNITS + "A,Oven 2,4,\nB,Oven 2,4,\n", {}, 8),
    (UNITS + "A,Oven,4,9\nB,Oven 1,6,9\n", {}, 5),
    (UNITS + "A,Oven 2,1,\nA,Oven,4,\n", {}, 1),
    (UNITS + "A,Oven,4,\nB,Oven,4,\nC,Oven 3,4,\n", {}, 4),
    ("job,type,machine,started\nA,x,Oven 2,9\nB,x,Oven 2,\n", {"routes": "type,machine,duration\nx,Oven,4\n"}, 3 + 4),
])  # fmt: skip
def test_a_row_that_names_one_machine_of_a_station_is_tied_to_it(makespan, table, options, expected):
    assert makespan(table, **OVENS, **options) == expected


DOWN = {
    "resources": "machine,count\nOven,2\nFitter,2\n",
    "calendar": "machine,date,start,end\nOven 1,2027-03-02,06:00,20:00\nFitter 1,2027-03-02,06:00,20:00\n",
    "start": TUESDAY,
    "unit": "hours",
}


@pytest.mark.parametrize("policy", ["right-shift", "dispatch"])
@pytest.mark.parametrize(("rows", "expected"), [
    ("A,Oven,4,,\nB,Oven,4,,\n", 4 + 4),
    ("A,Oven 1,4,,\nB,Oven 2,4,,\n", 13 + 4),
    ("A,Oven,4,2027-03-02 06:00,\n", 3),
    ("A,Saw,4,2027-03-02 06:00,Fitter\n", 3),
    ("A,Oven,4,,Fitter\nB,Saw,4,,Fitter\n", 4 + 4),
])  # fmt: skip
def test_one_of_several_machines_or_people_can_be_closed_alone(makespan, policy, rows, expected):
    down = DOWN if "Fitter" in rows else DOWN | {"resources": "machine,count\nOven,2\n"}
    assert makespan("job,machine,duration,started,operator\n" + rows, policy=policy, **down) == expected


def test_a_count_from_capacity_lets_a_machine_be_closed_alone(makespan):
    down = DOWN | {"resources": None, "capacity": "Oven=2"}
    assert makespan("job,machine,duration\nA,Oven,4\nB,Oven,4\n", **down) == 4 + 4


def test_a_record_leaves_out_the_closure_of_its_own_machine_alone(load):
    stamps = ",2027-03-02 05:00,2027-03-02 21:00\n"
    down = DOWN | {"resources": "machine,count\nOven,2\n", "shifts": "04:00-22:00"}
    for machine, hours in (("Oven 1", 2), ("oven 1", 2), ("Oven 2", 16), ("Oven", 16)):
        history = "job,machine,actual start,actual end\n" + f"A,{machine}{stamps}" * 4
        assert load("job,machine,duration\nA,Oven,1\n", history=history, **down).shop.durations.mean[0, 0] == hours


def test_one_machine_of_a_station_cannot_run_two_operations(load):
    with pytest.raises(
        edpcp.InputError, match="row 3, column 'started': 'Oven 2' is already running the work of row 2"
    ):
        load(UNITS + "A,Oven 2,4,9\nB,Oven 2,4,9\n", **OVENS)


def test_the_wait_after_a_step_that_is_done_runs_from_its_end():
    result = edpcp.evaluate(MEANINGS / "wait-after-done.csv", "edd", start=TUESDAY, cv=0)
    assert result.value.estimate == 0 and result.details["plan"][0]["start_time"] == "2027-03-03 14:00"
    assert "holds back A until 2027-03-03 14:00 (past its due date)" in result.notes[0]
    assert not any("Check those" in note or "under abort" in note for note in result.notes)


WAITS = "job,operation,machine,duration,wait,status,finished,after,started\n"
NEXT = "A,30,N,1\n"


@pytest.mark.parametrize(("table", "options", "expected", "note"), [
    (WAITS + "A,10,M,2,8,done,7\n" + NEXT, {}, 5 + 1, None),
    (WAITS + "A,10,M,2,8,done,1\n" + NEXT, {}, 1, None),
    (WAITS + "A,10,M,2,8,\uff44\uff4f\uff4e\uff45,7\n" + NEXT, {}, 5 + 1, None),
    (WAITS + "A,10,M,2,80,done,1\nA,20,M,2,4,done,9\n" + NEXT, {}, 3 + 1, None),
    (WAITS + "A,10,M,2,8,done,7\nA,20,M,2,50,cancelled\n" + NEXT, {}, 5 + 1, None),
    (WAITS + "A,10,M,2,,done,7\nA,10,P,2,8\n" + NEXT, {}, 5 + 1, None),
    (WAITS + "A,10,M,2,8,done,7\nB,10,M,1,,,,A\n", {}, 5 + 1, None),
    (WAITS + "A,10,M,2,8,done,7\nA,30,N,3,,,,,9\n", {}, 2, None),
    (WAITS + "A,10,M,2,8,done,\n" + NEXT, {}, 1, "counts as over: A 10."),
    (WAITS + "A,10,M,2,8,done,yes\n" + NEXT, {}, 1, "counts as over: A 10."),
    (WAITS + "A,10,M,2,8,done,12\n" + NEXT, {}, 10 + 1, "ends after --start"),
    (WAITS + "A,10,M,2,,done,01/02/2027\n" + NEXT, {}, 1, None),
    ("job,type,operation,machine,status,finished\nA,x,10,P,done,7\n",
     {"routes": "type,operation,machine,duration,wait\nx,10,M,2,20\nx,10,P,2,8\nx,20,N,1,\n"}, 5 + 1, None),
])  # fmt: skip
def test_only_the_last_wait_behind_a_job_holds_it_back(load, table, options, expected, note):
    named = {"columns": {"finished": "Ende"}, **options}
    problem = load(table.replace("finished", "Ende"), start="10", objective="makespan", cv=0, **named)
    assert by_rule(problem) == expected
    assert note in notes(problem) if note else not notes(problem)


@pytest.mark.parametrize(("header", "done", "open_", "start", "expected", "note"), [
    ("completed", "100", "0", None, 1, "counts as over"),
    ("finish", "6.3", "", "10", 1, "counts as over"),
    ("finished", "100", "", None, 1, "counts as over"),
    ("finished", "7", "0", "10", 1, "counts as over"),
    ("finished", "7", "", "10", 5 + 1, "'finished' was read as the time at which the step ended"),
    ("finish", "07:00", "", "10:00", 5 + 1, "'finish' was read as the time at which the step ended"),
    ("completed", "03/13/2027 07:00", "", "2027-03-13 10:00", 5 + 1, "'completed' was read as the time"),
    ("finished", "2027-03-02 07:00", "", "2027-03-02 10:00", 5 + 1, None),
])  # fmt: skip
def test_a_column_is_guessed_to_hold_ends_only_if_its_cells_agree(load, header, done, open_, start, expected, note):
    table = f"job,operation,machine,duration (h),wait,status,{header}\nA,10,M,2,8,done,{done}\nA,20,N,1,,,{open_}\n"
    problem = load(table, start=start, objective="makespan", cv=0)
    assert by_rule(problem) == expected
    assert note in notes(problem) if note else not notes(problem)


@pytest.mark.parametrize(("row", "options", "note"), [
    ("B,M,2,5,cancelled", {}, "Because a row is done or cancelled, the policy is right-shift"),
    ("B,M,2,,", {}, "Because a job has no due date, the policy is right-shift"),
    ("B,M,2,5,done", {"policy": "right-shift"}, None), ("B,M,2,5,done", {"objective": "tardiness"}, None),
])  # fmt: skip
def test_a_row_that_switches_the_policy_says_so_above_the_result(load, row, options, note):
    problem = load(f"job,machine,duration,due,status\nA,M,2,5,\n{row}\n", **options)
    assert note in notes(problem) if note else not notes(problem)


@pytest.mark.parametrize(
    "start", ["2027-03-27 08:00", "2027-03-27 08:00+01:00", pd.Timestamp("2027-03-27 08:00", tz="Europe/Berlin")]
)
def test_one_time_zone_may_have_two_offsets_and_a_plain_start(start):
    due = pd.to_datetime(["2027-03-27 12:00", "2027-03-29 12:00"]).tz_localize("Europe/Berlin")
    table = pd.DataFrame({"job": ["A", "B"], "machine": "M", "duration (h)": 2, "due": due})
    problem = edpcp.load(table, start=start)
    assert problem.shop.due.tolist() == [4, 52] and "The clocks change" in notes(problem)
    with pytest.raises(edpcp.InputError, match="different time zones"):
        edpcp.load(table.assign(release=due.tz_convert("Europe/London") - pd.Timedelta(hours=3)), start=start)


@pytest.mark.parametrize(("edit", "on_time", "note"), [
    (lambda plan: plan, 1, "'position' and 'start' give different orders on M, and 'position' was followed"),
    (lambda plan: plan.drop(columns="position"), 2, None),
    (lambda plan: plan.assign(start=[4, 0, "soon"]), 1, None),
])  # fmt: skip
def test_a_plan_whose_starts_were_edited_and_not_its_positions_gets_a_note(edit, on_time, note):
    problem, said = edpcp.load(MEANINGS / "edited-jobs.csv", cv=0), []
    plan = read_plan(edit(pd.read_csv(MEANINGS / "edited-plan.csv")), problem, TableOptions(), said)
    assert problem.true_value(plan) == on_time
    assert note in said[0] if note else not said


def test_a_log_with_estimates_scales_each_jobs_own_duration():
    result = edpcp.evaluate(MEANINGS / "estimate-jobs.csv", "edd", history=MEANINGS / "estimate-log.csv", seed=1)
    assert [row["on_time"] for row in result.details["jobs"]] == [1, 0]


REPAIRS = "job,type,machine,duration (h)\nA,x,M,10\nB,x,N,40\n"
PIECES = "job,type,machine,qty,duration (h/pc)\nA,x,M,5,2\nB,x,N,4,10\n"


@pytest.mark.parametrize("count", [4, 20])
@pytest.mark.parametrize(("jobs", "header", "row", "means"), [
    (REPAIRS, "planned time,actual", "4,6", [15, 60]),
    (REPAIRS, "duration (h),actual (h)", "4,6", [15, 60]),
    (REPAIRS, "Est. (min),actual (h)", "240,6", [15, 60]),
    (REPAIRS, "standard hours,started at,finished at", "4,2027-03-01 08:00,2027-03-01 14:00", [15, 60]),
    (PIECES, "qty,estimated hours,actual hours", "2,4,6", [15, 60]),
    (PIECES, "qty,standard time,actual hours", "4,1,6", [15, 60]),
    (REPAIRS, "estimate,actual (h)", "2400,30", [30, 30]),
    (REPAIRS, "estimate,actual", ",30", [30, 30]),
    (REPAIRS, "estimated cost,actual", "20,30", [30, 30]),
    (REPAIRS, "planned,produced,actual (h)", "10,10,30", [30, 30]),
    (REPAIRS, "estimate,actual (h)", "150,30", [30, 30]),
    (REPAIRS, "target days,actual (h)", "5,30", [30, 30]),
    (REPAIRS, "estimated hours,actual (h)", "2,6", [30, 120]),
    (REPAIRS, "planned (h),actual (h)", "4,6", [15, 60]),
])  # fmt: skip
def test_ratios_are_used_where_the_estimates_are_times_like_the_records(load, jobs, header, row, means, count):
    shop = load(jobs, history=f"type,{header}\n" + f"x,{row}\n" * count, cv=0).shop
    assert shop.sample(1, np.random.default_rng(0), "mc")["duration"][0][shop.eligible] == pytest.approx(means)


@pytest.mark.parametrize(("columns", "means"), [
    ({"history.start": "from", "history.end": "to"}, [12, 12]),
    ({"history.actual": "net (h)"}, [8, 8]),
    ({"history.start": "from", "history.end": "to", "history.estimate": "duration (h)"}, [30, 120]),
])  # fmt: skip
def test_a_duration_that_an_option_displaces_is_no_estimate(load, columns, means):
    log = "type,duration (h),net (h),from,to\n" + "x,4,8,2027-03-01 08:00,2027-03-01 20:00\n" * 4
    problem = load(REPAIRS, history=log, columns=columns)
    assert problem.shop.durations.mean[problem.shop.eligible] == pytest.approx(means)
    assert ("far from their estimates" in notes(problem)) == ("history.estimate" in columns)


def test_the_records_of_a_stations_machines_count_together(makespan):
    log = "type,machine,actual\nx,Oven 1,5\nx,oven 2,6\nx,Oven,10\n"
    shop = {"history": log, "resources": "machine,count\nOven,2\n"}
    assert makespan("job,type,machine,duration\nA,x,Oven,4\n", **shop) == (5 + 6 + 10) / 3


@pytest.mark.parametrize("table", [
    "job,machine,duration,after\n2,M,3,\n3,N,4,2.00E+00\n",
    "ID,Task Name,Duration,Predecessors,Resource Names\n2,Dig,3,,M\n3,Pour,4,2.00E+00,N\n",
])  # fmt: skip
def test_a_predecessor_may_be_written_with_an_exponent(makespan, table):
    assert makespan(table) == 3 + 4


def test_the_note_on_an_edited_plan_stands_above_the_result():
    text = repr(edpcp.evaluate(MEANINGS / "edited-jobs.csv", MEANINGS / "edited-plan.csv", cv=0))
    assert text.index("position") < text.index("Value")
