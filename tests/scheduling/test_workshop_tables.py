"""Routes, set-ups and shifts in people's tables. With no spread, each answer can be worked out by hand."""

import io
import math
from datetime import date

import pandas as pd
import pytest
from scipy import stats

import edpcp

WEEK = "Mon-Fri 08:00-16:00"
ROUTES = "type,operation,machine,duration (h),setup\nShaft,10,Saw,1,0.5\nShaft,20,Lathe,2,\nPlate,10,Saw,3,0.5\n"
ORDERS = "job,type,due\nA,Shaft,9\nB,plate,20\n"
TWO_TYPES = "job,type,machine,duration (h),setup,due\nA,x,M,1,0.5,1\nB,y,M,1,0.5,2\nC,y,M,1,0.5,3\n"
MONDAY = "job,machine,duration (h),release,due\nA,M,10,2027-03-01 08:00,2027-03-09\n"


def frame(text):
    return pd.read_csv(io.StringIO(text))


def described(problem):
    return problem.describe(problem.dispatched("edd"))


def complete(problem):
    return {row["job"]: row.get("p50_time", row["p50"]) for row in described(problem)["jobs"]}


def value(problem):
    return edpcp.solve(problem, rule="fixed:worlds=4:replications=2", seed=1, workers=1).value.estimate


def test_operations_are_steps_and_not_alternatives(load):
    problem = load("job,operation,machine,duration,due\nA,1,Saw,4,6\nA,2,Mill,4,6\nB,1,Saw,4,6\nB,2,Mill,4,6\n")
    assert value(problem) == pytest.approx(stats.norm(8, 0.6 * math.sqrt(2)).cdf(6), abs=0.003)
    assert problem.account()["policy_reason"].startswith("the shop has routes")


def test_a_time_for_each_piece_is_multiplied_and_spread_as_a_lot(load):
    rows = "".join(f"{name},Press,100,2,30,500\n" for name in "ABCDE")
    table = "Order,Machine,Qty,Run time (min/pc),Setup (min),Due (min)\n" + rows
    assert value(load(table)) == pytest.approx(1 + stats.norm(460, 30 * math.sqrt(2)).cdf(500), abs=0.01)
    folded = edpcp.solve(load(table, policy="abort", step=10), method="exact")
    assert folded.value.estimate == pytest.approx(2 * stats.norm(230, 30).cdf(250), abs=1e-4)


def test_done_work_is_left_out_and_counts_as_complete(load):
    problem = load(
        "Task,Resource,Duration,Predecessors,Status,Deadline\n"
        "Design,Office,5,,Done,5\nFrame,Welder,4,Design,Open,6\nPaint,Booth,4,Frame,Open,6\n"
    )
    assert problem.ceiling == 2 and value(problem) == pytest.approx(1.009, abs=0.004)
    assert "1 row of work that is done" in problem.account()["left_out"][0]


def test_with_no_due_dates_the_plan_is_for_the_makespan(load):
    problem = load("work_order_id,machine_id,processing_time_min\nWO-1,M1,30\nWO-2,M1,45\nWO-3,M2,60\n")
    spread = math.hypot(4.5, 6.75, 9)
    expected = 60 + 15 * stats.norm.cdf(15 / spread) + spread * stats.norm.pdf(15 / spread)
    assert problem.objective == "expected makespan in minutes" and value(problem) == pytest.approx(expected, abs=0.1)


def test_a_weekend_is_remarked_on_or_closed(load):
    table = "job,machine,duration (h),release,due\nA,Mill,6,2027-03-05 13:00,2027-03-08 09:00\n"
    table += "B,Mill,2,2027-03-08 08:00,2027-03-08 15:00\n"
    assert load(table).policy == "abort" and "--shifts" in load(table).account()["notes"][0]
    assert not load(table, shifts=WEEK).account()["notes"] and value(load(table, shifts=WEEK)) == pytest.approx(
        1, abs=0.01
    )
    assert not load(MONDAY.replace("03-09", "03-01 20:00")).account()["notes"]


@pytest.mark.parametrize(("table", "options", "expected"), [
    ("job,operation,machine,duration\nA,20,M,1\nA,3,N,2\nB,1,M,5", {}, {"A": 6, "B": 5}),
    ("job,operation,machine,duration\nA,Weld,M,1\nA,Cut,N,2\nB,Weld,M,5", {}, {"A": 3, "B": 6}),
    ("job,Op No,Operation,machine,duration\nA,2,Weld,M,1\nA,1,Cut,N,2\nB,1,Weld,M,5", {}, {"A": 6, "B": 5}),
    ("order,task,machine,duration\nA,cut,M,1\nA,weld,N,2", {}, {"A": 3}),
    ("job,operation,Saw,Mill\nA,1,2,-\n,2,9,3", {}, {"A": 5}),
    ("job,operation,machine,duration,due\nA,1,M,4,9\n,,N,2,\n,2,M,1,", {}, {"A": 3}),
    ("job,operation,machine,duration (min),wait (h)\nA,1,M,30,2\nA,2,M,30,1\nB,1,M,40,", {}, {"A": 240, "B": 70}),
    ("job,machine,duration,after\nA,M,1,\nB,N,2,-\nC,P,1,a; B\nD,Q,1,\"A, C\"", {}, {"A": 1, "B": 2, "C": 3, "D": 4}),
    ("job,machine,qty,duration\nA,M,10,2", {}, {"A": 2}),
    ("job,machine,qty,duration\nA,M,10,2", {"per": "piece"}, {"A": 20}),
    ("job,machine,quantity,minutes per unit,setup\nA,M,10,2,5", {}, {"A": 25}),
    ("job,machine,duration,setup\nA,M,2,oil it", {"ignore": "Setup"}, {"A": 2}),
    ("job,operation,machine,duration,status\nA,1,M,,Complete\nA,1,N,7,\nA,2,M,3,\nB,1,M,4,cancelled", {}, {"A": 3}),
    ("job,machine,duration,started\nA,M,5,8\nA,N,1,\nB,M,1,", {"start": "10"}, {"A": 13, "B": 14}),
    ("job,step,operation,machine,duration\nA,2,Turn,M,1\nA,1,Turn,N,2\nB,1,Weld,M,5", {}, {"A": 6, "B": 5}),
    ("job,sequence,operation,machine,duration\nA,7,Cut,M,1\nA,7,Weld,N,2", {}, {"A": 3}),
    ("job,seq,machine,duration\nA,1,M,1\nA,2,N,2", {}, {"A": 3}),
    ("job,op,machine,duration,order status\nA,1,M,1,\nA,2,M,2,cancelled\nA,3,M,1,\nB,1,M,4,", {}, {"B": 4}),
    ("job,op,machine,duration,status,operation status\nA,1,M,1,open,done\nA,2,M,2,open,", {}, {"A": 2}),
    ("job,machine,duration,started,after\nA,M,1,no,0", {}, {"A": 1}),
    ("job,Cut,Stage,setup cost\nA,3,2,9", {"machines": ["Cut", "Stage"]}, {"A": 2}),
    ("job,type,step,status\nA,Shaft,20,in progress", {"routes": ROUTES}, {"A": 2}),
    ("job,machine,duration\nA,M,1", {"resources": "machine,count,available hours\nM,1,40"}, {"A": 1}),
    (MONDAY, {"shifts": "Mon-Fri 22:00-02:00,03:00-06:00"}, {"A": "2027-03-03 01:00"}),
    (MONDAY, {"closed": pd.date_range("2027-03-01", periods=2)}, {"A": "2027-03-03 10:00"}),
    (TWO_TYPES, {}, {"A": 1.5, "B": 3, "C": 4}),
    (TWO_TYPES, {"changeovers": "from,to,time (min)\nx,y,120\ny,y,15"}, {"A": 1.5, "B": 4.5, "C": 5.75}),
    (TWO_TYPES, {"changeovers": "Changeovers\n,x,Y\nx,-,2\ny,9,0.25"}, {"A": 1.5, "B": 4.5, "C": 5.75}),
    (TWO_TYPES, {"changeovers": "min,x,y,z\nx,,120,5\ny,9,15,5\nz,5,5,"}, {"A": 1.5, "B": 4.5, "C": 5.75}),
    (TWO_TYPES, {"changeovers": "machine,from,to,time\n,x,y,9\nm,x,y,2"}, {"A": 1.5, "B": 4.5, "C": 5.5}),
    ("job,machine,duration\nA,M,1\nB,M,2", {"changeovers": "from,to,time\nA,B,4"}, {"A": 1, "B": 7}),
    (ORDERS, {"routes": ROUTES}, {"A": 3.5, "B": 5}),
    ("job,type,step,status\nA,Shaft,10,done\nB,Plate,,done", {"routes": ROUTES}, {"A": 2}),
    ("job,type,step,started\nA,Shaft,20,4.5", {"routes": ROUTES, "start": 5}, {"A": 6.5}),
    ("job,machine,duration\nA,M,1\nB,M,2", {"resources": "machine,count,available\nm,2,3"}, {"A": 4, "B": 5}),
    ("job,machine,duration\nA,M,4", {"resources": "machine,closed\nM,1..2\nM,3..5"}, {"A": 7}),
    (MONDAY, {"shifts": WEEK}, {"A": "2027-03-02 10:00"}),
    (MONDAY, {"shifts": "monday to friday 8-12, 1pm-2pm"}, {"A": "2027-03-02 14:00"}),
    (MONDAY, {"shifts": "Mon,Wed 08:00-12:00, Sat 22:00-06:00"}, {"A": "2027-03-07 00:00"}),
    (MONDAY, {"shifts": WEEK, "closed": "2027-03-02,2027-03-03..2027-03-05"}, {"A": "2027-03-08 10:00"}),
    (MONDAY, {"closed": "Mar 1, 2027, March 2, 2027..Mar 3,2027,2027-03-04"}, {"A": "2027-03-05 10:00"}),
    (MONDAY, {"closed": [date(2027, 3, 1)]}, {"A": "2027-03-02 10:00"}),
    (MONDAY, {"shifts": WEEK, "resources": "machine,shifts\nM,24/7"}, {"A": "2027-03-01 18:00"}),
    (MONDAY.replace("(h)", "(days)"), {"shifts": WEEK, "hours_per_day": 4}, {"A": "2027-03-05 16:00"}),
    (MONDAY.replace(",10,", ",1 week,"), {"shifts": WEEK, "hours_per_day": 8}, {"A": "2027-03-05 16:00"}),
    ("job,machine,duration (h)\nA,M,5", {"shifts": WEEK, "start": "2027-03-05 14:00"}, {"A": "2027-03-08 11:00"}),
    ("job,machine,duration (h),release\nA,M,2,11:00", {"shifts": "08:00-12:00,13:00-17:00"}, {"A": "14:00"}),
])  # fmt: skip
def test_what_a_table_means(load, table, options, expected):
    assert complete(load(table, cv=0, policy="right-shift", **options)) == expected


@pytest.mark.parametrize(("options", "due"), [
    ({}, "2027-03-09 00:00"), ({"due_time": "5 pm"}, "2027-03-09 17:00"), ({"shifts": WEEK}, "2027-03-09 16:00"),
    ({"shifts": WEEK, "due_time": "12:00"}, "2027-03-09 12:00"), ({"shifts": "22:00-06:00"}, "2027-03-10 06:00"),
])  # fmt: skip
def test_the_time_of_a_due_date_that_has_none(load, options, due):
    table = MONDAY + "B,M,1,2027-03-01,\nC,M,1,2027-03-01,2027-03-09 00:00\n"
    jobs = described(load(table, due="2027-03-09", policy="right-shift", **options))["jobs"]
    assert [row["due_time"] for row in jobs] == [due, due, "2027-03-09 00:00"]


def test_a_job_with_no_due_date_is_named_and_not_counted_and_breaks_the_last_tie(load):
    result = edpcp.solve(load("job,machine,duration,due\nlong,M,5,\nA,M,1,20\nshort,M,2,", cv=0.05), seed=1, workers=1)
    assert result.value.high == 1 and "long, short" in result.notes[0]
    assert [row["job"] for row in result.details["plan"]] == ["short", "long", "A"]


@pytest.mark.parametrize("cv", [0, 0.05])
def test_sacrificed_jobs_are_named_and_made_no_later_than_they_must_be(load, cv):
    table = "job,machine,duration,due\nbig,M,9,1\nsmall,M,3,1\nA,M,2,3\nlast,M,2,40"
    details = edpcp.solve(load(table, cv=cv, policy="right-shift"), seed=1, workers=1).details
    assert [row["job"] for row in details["plan"]] == ["A", "small", "big", "last"]
    assert details["sacrificed"] == ["big", "small"]


def test_priorities_become_weights_only_when_asked(load):
    table = "job,machine,duration,due,Priority,qty,Quantity\nA,M,1,9,high,x,x\nB,M,1,9,Normal,x,x\nC,M,1,9,,x,x"
    assert (
        load(table, weights="High=3,Normal=1.5").ceiling
        == load(table, weights={"High": 3, "normal": 1.5}).ceiling
        == 5.5
    )
    assert (
        load(table).ceiling == 3
        and load(table).policy == "abort"
        and "--weights" in " ".join(load(table).account()["notes"])
    )


@pytest.mark.parametrize("table", [
    "operation,machine,duration,due\nA,M,1,9\nB,M,2,9",
    "job,operation,machine,duration,due,setup,status,after\nA,Cut,M,1,9,0,Open,\nB,Cut,M,2,9,,Late,",
])  # fmt: skip
def test_columns_that_change_nothing_keep_the_papers_policy(load, table):
    assert load(table).policy == "abort" and load(table).shop.jobs == ("A", "B")


def test_a_history_goes_by_operation_and_piece(load):
    table = "job,type,qty,operation,machine,duration (min/pc)\nA,x,10,1,M,1\nA,x,10,2,M,1\nA,x,10,3,N,1"
    by_step = "type,operation,qty,actual\n" + "x,1,30,1\n" * 20 + "x,2,5,0.25\n" * 3
    assert complete(load(table, cv=0, history=by_step, history_unit="hours")) == pytest.approx({"A": 20 + 30 + 10})
    by_machine = "type,machine,actual (min/pc)\n" + "x,M,7\nx,N,4\n" * 20
    assert complete(load(table, cv=0, history=by_machine)) == {"A": 10 + 10 + 40}


def test_a_workbooks_sheets_are_found_or_named_and_frames_serve_too(tmp_path):
    matrix = pd.DataFrame([[0, 2], [1, 0]], index=["Shaft", "Plate"], columns=["Shaft", "Plate"])
    frames = {"routes": frame(ROUTES), "changeovers": matrix, "resources": frame("machine,available\nLathe,5")}
    with pd.ExcelWriter(path := tmp_path / "book.xlsx", engine="xlsxwriter") as book:
        for name, sheet in {**frames, "Notes": frame("remember\nmilk"), "Orders": frame(ORDERS)}.items():
            sheet.to_excel(book, sheet_name=name.title(), index=sheet is matrix)
    named = {name: f"{path}:{name}" for name in frames}
    for source, options in ((path, {}), (f"{path}:Orders", {}), (frame(ORDERS), named), (frame(ORDERS), frames)):
        assert complete(edpcp.load(source, cv=0, **options)) == {"A": 7, "B": 6.5}
    assert ("routes", "Routes") in [(each["role"], each["sheet"]) for each in edpcp.check(path)["tables"]]
    assert complete(edpcp.load(path, cv=0, ignore="Resources,Changeovers")) == {"A": 3.5, "B": 5}


@pytest.mark.parametrize(("name", "text"), [
    ("two.txt", "2 2\n0 3 1 2\n1 4 0 1\n"), ("two", "# a remark\r\n instance two\r\n 2\t2\r\n\r\n0 3  1 2\r\n1 4 0 1"),
    ("two.fjs", "2 2 1.25\n2 1 1 3 1 2 2\n2 2 2 4 1 9 1 1 1\n"),
])  # fmt: skip
def test_published_formats(tmp_path, name, text):
    (tmp_path / name).write_bytes(text.encode())
    result = edpcp.solve(tmp_path / name, cv=0)
    assert (result.value.low, result.bound, result.stopped_by) == (6, 6, "optimal") and len(result.details["plan"]) == 4


@pytest.mark.parametrize(("name", "text", "message"), [
    ("a.txt", "3 2\n0 3 2 2\n1 4 0\n", "(?s)announces 3 jobs.*row 2: operation 2 has the machine 2.*row 3: .* pairs"),
    ("a.fjs", "2 2\n2 1 1 3 0\n2 1 1 3 2 1\n", "(?s)row 2: no machine can do operation 2.*row 3: it ends in"),
    ("a.fjs", "job,machine\n", "first line"), ("a.txt", "999999 5\n", "limits are"),
])  # fmt: skip
def test_faults_in_published_formats(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(edpcp.InputError, match=message):
        edpcp.load(tmp_path / name)


RUNNING = "job,operation,machine,duration,started\n"


@pytest.mark.parametrize(("table", "options", "message"), [
    ("job,machine,duration,after\nA,M,1,C\nB,M,1,A\nC,M,1,B", {}, r"row \d, column 'after'.*cycle.*C after B"),
    ("job,machine,duration,after\nAxle,M,1,\nB,M,1,Axel", {}, "row 3, column 'after'.*'Axel'. Did you mean Axle"),
    ("job;machine;duration;after\nA;M;1;\nB;M;1;\nC;M;1;A;B", {}, "row 4: it has 5 cells"),
    ("job,operation,machine,duration\nA,1,M,1\nA,2,,1", {}, "row 3, column 'machine'.*no machine can do"),
    ("job,operation,Saw,Mill\nA,1,2,1\nA,2,-,", {}, "row 3: job 'A', operation '2' has no duration on any machine"),
    ("job,operation,machine,duration\nA,1,M,1\nA,,N,1", {}, "row 3, column 'operation': it is blank"),
    ("job,operation,machine,duration\nA,Check,M,1\nA,Cut,N,1\nB,Cut,N,1\nA,Check,M,1", {}, "row 5.*number the steps"),
    ("job,machine,duration,setup (min)\nA,M,1,30", {}, "column 'setup \\(min\\)'.*--unit"),
    ("job,machine,qty,duration (h/pc)\nA,M,,1", {}, "row 2, column 'qty': it is blank"),
    ("job,machine,qty,duration (h/pc)\nA,M,2,1", {"per": "lot"}, "leave out --per"),
    ("job,machine,duration,status\nA,M,1,done", {}, "no work left"),
    ("job,machine,duration\nA,M,1", {"objective": "tardiness"}, "needs due dates"),
    ("job,machine,duration\nA,M,1", {"ignore": "Colour"}, "--ignore names Colour"),
    ("job,machine,duration,priority\nA,M,1,Rush", {"weights": "High=3"}, "row 2, column 'priority'.*'Rush'"),
    ("job,machine,duration,priority\nA,M,1,High", {"weights": "High"}, "write --weights"),
    ("job,operation,machine,duration\nA,1.1,M,1\nA,1.10,N,1", {}, "row 3, column 'operation'.*one number"),
    ("job,operation,machine,duration\nA,20,M,1\nA,10,N,1\nA,30A,N,1", {}, "row 4, column 'operation'.*no number"),
    ("job,qty,M1 (min/pc),M2 (min/lot)\nA,10,2,30", {}, "some for the lot"),
    ("job,machine,qty,duration (min/pc),setup (min/pc)\nA,M,2,1,1", {}, "must be for the whole lot"),
    ("job,machine,duration,setup\nA,M,2,fixture 1", {}, "(?s)column 'setup'.*--ignore"),
    (TWO_TYPES, {"changeovers": "to/from,x,y\nx,0,1\ny,2,0"}, "transpose"),
    (MONDAY, {"shifts": "Mon-Fri 8-12,1-5"}, "write 13:00"),
    (RUNNING + "A,1,M,5,1", {}, "row 2, column 'started'.*--start"),
    (RUNNING + "A,1,M,5,3", {"start": "2"}, "row 2, column 'started'.*after --start"),
    (RUNNING + "A,1,M,5,1\nB,1,M,5,1", {"start": "2"}, "row 3.*already running the work of row 2"),
    (RUNNING + "A,1,M,5,1\nA,1,N,5,1", {"start": "2"}, "row 2.*M or N"),
    (RUNNING + "A,1,M,5,\nA,2,N,5,1", {"start": "2"}, "row 3.*has not finished operation '1'"),
    (ORDERS + "C,Shaf,1", {"routes": ROUTES}, "jobs.csv, row 4, column 'type'.*Did you mean Shaft"),
    (ORDERS, {"routes": ROUTES, "resources": "machine,count\nLathe,0"}, "no machine can do .*Lathe is 0"),
    (TWO_TYPES, {"routes": ROUTES}, "durations of its own"),
    (TWO_TYPES, {"changeovers": "from,to,time\nx,y,1\ny,z,1"}, "changeovers.csv, row 3, column 'to'.*no type 'z'"),
    (TWO_TYPES, {"changeovers": "from,to,time\nx,y,1\nx,y,2"}, "row 3, column 'time': row 2"),
    (TWO_TYPES, {"changeovers": "machine,from,to,time\nQ,x,y,1"}, "row 2, column 'machine'.*no machine 'Q'"),
    (TWO_TYPES, {"changeovers": "a,b,c\nx,y,1"}, "from, to and time"),
    (TWO_TYPES, {"resources": "machine,mtbf\nM,9"}, "resources.csv, row 2, column 'mtbf'.*mttr"),
    (TWO_TYPES, {"resources": "machine,count\nM,1.5"}, "row 2, column 'count'.*whole"),
    (TWO_TYPES, {"shifts": WEEK}, "shifts need dates"),
    (TWO_TYPES, {"policy": "abort", "resources": "machine,count\nM,2"}, "abort policy cannot plan .* counts"),
    (ORDERS, {"routes": ROUTES, "policy": "abort"}, "cannot plan a shop with routes of several steps;"),
    (MONDAY, {"shifts": "Mon-Fri 08:00-12:00,11:00-16:00"}, "--shifts: two shifts overlap on Monday at 11:00"),
    (MONDAY, {"shifts": "Sun 22:00-09:00; Mon 08:00-12:00"}, "overlap on Monday at 08:00"),
    (MONDAY, {"shifts": "Mon 08:00-08:00"}, "is empty"), (MONDAY, {"shifts": ""}, "no shift"),
    (MONDAY, {"shifts": "Mon-Fri"}, "has no hours"), (MONDAY, {"shifts": "Mon-Fri 9-5"}, "write 17:00"),
    (MONDAY, {"resources": "machine,shifts\nM,Mun 8-12"}, "resources.csv, row 2, column 'shifts'.*'mun'"),
    (MONDAY, {"closed": "2027-03-09..2027-03-02"}, "--closed: .*ends before"),
    (MONDAY, {"closed": "02/03/2027"}, "--date-order"),
    (MONDAY.replace("(h)", "(days)"), {"shifts": WEEK}, "--hours-per-day"),
    (MONDAY.replace(",10,", ",90000,"), {"shifts": WEEK}, "43 years, and the limit is 10"),
    (MONDAY.replace("03-09", "03-01"), {}, "row 2, column 'due'.*--due-time"),
])  # fmt: skip
def test_faults_are_named(load, table, options, message):
    with pytest.raises(edpcp.InputError, match=message):
        load(table, **options)


def test_the_faults_of_all_tables_come_at_once(load):
    tables = {
        "routes": ROUTES + "Plate,20,,1,",
        "changeovers": "from,to,time\nShaft,Rod,1",
        "resources": "machine,count\nMil,2",
    }
    with pytest.raises(edpcp.InputError) as caught:
        load("job,type,after\nA,Shaft,A\nB,Rod2,\nC,Plate,Z", shifts="Mon", **tables)
    *faults, hint = str(caught.value).splitlines()
    assert "--ignore" in hint
    places = {line.split(":")[0].rpartition("/")[2] for line in faults}
    assert places == {
        "--shifts",
        "routes.csv, row 5, column 'machine'",
        "jobs.csv, row 2, column 'after'",
        "jobs.csv, row 3, column 'type'",
        "jobs.csv, row 4, column 'after'",
        "resources.csv, row 2, column 'machine'",
        "changeovers.csv, row 2, column 'to'",
    }


def test_too_many_operations_are_refused_before_they_are_laid_out():
    routes = pd.DataFrame({"type": "x", "operation": range(1000), "machine": "M", "duration": 1})
    with pytest.raises(edpcp.InputError, match="1,000,000 operations.*100,000 operations"):
        edpcp.load(pd.DataFrame({"job": range(1000), "type": "x"}), routes=routes)


@pytest.mark.parametrize(("other", "machines"), [
    ("job,operation,machine,duration,status,qty\nZ,1,M,2,open,3", ("M",)), ("machine,qty\nM,40", ("M",)),
    ("shift,from,to,hours\nEarly,6,14,8", ("M",)), ("id,machine,name,count\n1,M,Mill,2\n2,Idle,Saw,1", ("M 1", "M 2")),
])  # fmt: skip
def test_a_second_sheet_is_used_only_for_what_it_plainly_is(tmp_path, other, machines):
    with pd.ExcelWriter(tmp_path / "book.xlsx", engine="xlsxwriter") as book:
        for name, text in {"Other": other, "Today": "job,machine,duration,due\nA,M,2,9"}.items():
            frame(text).to_excel(book, sheet_name=name, index=False)
    shop = edpcp.load(tmp_path / "book.xlsx").shop
    assert (shop.jobs, shop.machines) == (("A",), machines) and shop.provenance.tables[0]["sheet"] == "Today"
