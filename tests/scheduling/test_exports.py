"""Tables and histories as planning systems export them."""

import pandas as pd
import pytest
from helpers import CASES
from scipy import stats

import edpcp
from edpcp.scheduling.shop.clock import UNITS

TABLES = CASES / "tables"
HOURS = (TABLES / "hours.csv").read_text()
PROJECT = (TABLES / "project-export.csv").read_text()
WEEK = "Mon-Fri 08:00-16:00"
MONDAY = "job,type,machine,duration (h),release,due\nA,Shaft,Lathe,2,2027-03-01 08:00,2027-03-01 16:00\n"


def means(problem):
    shop = problem.shop
    return {
        (shop.jobs[shop.operations.job[k]], shop.machines[shop.operations.machine[k, a]]): shop.durations.mean[k, a]
        for k, a in zip(*shop.eligible.nonzero(), strict=True)
    }


def links(problem):
    jobs = problem.shop.jobs
    return {job: {jobs[k] for k in after} for job, after in zip(jobs, problem.shop.operations.after, strict=True)}


def notes(problem):
    return " ".join(problem.account()["notes"])


@pytest.mark.parametrize("header", [
    "work_order_id,machine_id,processing_time_min,due_minute", "WO No,Resource Names,Run (min),Promised",
    "LOT_ID,equipment_id,run_min_est,need_by", "OrderCode,ResourceId,ProcessingTimeMinutes,DueAt",
    "Job,Machine,Duration (in minutes),Due", ",Machine,Duration [min.],Due",
    "job ,machine ,duration (min) ,due (min)", "job,machine,duration\uff08min\uff09,due",
])  # fmt: skip
def test_exported_headers(load, header):
    problem = load(f"{header}\nA,M,30,90\n")
    assert means(problem) == {("A", "M"): 30} and problem.shop.due == 90 and problem.shop.clock.unit == "minutes"


@pytest.mark.parametrize(("table", "options", "expected"), [
    ("job,due,duration,Resource Names\nA,9,2,x", {"machines": 1}, {("A", "M1"): 2}),
    ("job,due,Lathe,Mill,Run hours\nA,9,2,3,7", {"machines": ["Lathe", "Mill"]}, {("A", "Lathe"): 2, ("A", "Mill"): 3}),
    ("job,due,Standard time,Express time\nA,9,2,1", {"machines": ["Standard", "Express"]},
     {("A", "Standard"): 2, ("A", "Express"): 1}),
    ("job,due,Line M2,Mixer (L),Saw 300 mm\nA,9,1,2,3", {},
     {("A", "Line M2"): 1, ("A", "Mixer (L)"): 2, ("A", "Saw 300 mm"): 3}),
    ("Task,Batch no,machine,duration\nA,7,M,1\nB,7,M,2", {}, {("A", "M"): 1, ("B", "M"): 2}),
    ("job,machine,duration,due,Part,SKU\nA,M,2,9,x,y", {}, {("A", "M"): 2}),
    ('job,machine,duration,due\nA,"Saw, big",2,9\nB,Saw,1,9', {}, {("A", "Saw, big"): 2, ("B", "Saw"): 1}),
    ("job,due,Lathe\nTotal Energies,9,2\nSum,9,1\nB,9,1", {},
     {("Total Energies", "Lathe"): 2, ("Sum", "Lathe"): 1, ("B", "Lathe"): 1}),
])  # fmt: skip
def test_new_readings_leave_plain_tables_alone(load, table, options, expected):
    assert means(load(table + "\n", **options)) == expected


@pytest.mark.parametrize(("cell", "hours"), [
    ("3 days", 72), ("3 days?", 72), ("90 min", 1.5), ("1:30", 1.5), ("1h 30m", 1.5), ("1 d 4 hrs", 28),
    ("0 days 01:30:00", 1.5), ("1.5 Hours", 1.5), ("2 wks", 336),
])  # fmt: skip
def test_units_in_cells(load, cell, hours):
    problem = load(f"job,machine,duration,due\nA,M,{cell},2 days\nB,M,1 h,NA\nC,M,2 h,\nD,M,2 h,\n")
    assert means(problem)["A", "M"] == hours and problem.shop.due[0] == 48 and problem.shop.has_due_date.sum() == 1


@pytest.mark.parametrize(("cell", "day"), [
    ("Fri 3/5/27", "2027-03-05"), ("Mon 3/5/27", "2027-05-03"), ('"Friday, March 5, 2027"', "2027-03-05"),
    ("Fri 5 Mar 27", "2027-03-05"), ("Fri. 2027-03-05", "2027-03-05"),
])  # fmt: skip
def test_a_weekday_settles_the_order_of_a_date(load, cell, day):
    problem = load(f"job,machine,duration (h),due\nA,M,1,{cell}\n", start="2027-01-01")
    assert problem.account()["horizon"]["end_time"] == f"{day} 00:00"


@pytest.mark.parametrize(
    "rows",
    ["Total,,5,", "Grand Total:,,5,9", ",Total,5,", ",,5,", "Total M,,5,", "Total (2 jobs),,5,18", "TOTAL,-,5,NA"],
)
def test_totals_are_no_jobs(load, rows):
    problem = load(f"job,machine,duration,due\nA,M,2,9\nB,M,3,9\n{rows}\n")
    assert problem.shop.jobs == ("A", "B") and "totals in row 4" in problem.account()["left_out"][0]


@pytest.mark.parametrize(("header", "cell", "noted"), [
    ("machine", "M1;M2", True), ("machine", "\"['M1', 'M2']\"", True), ("eligible_machines", '"M1, M2"', False),
])  # fmt: skip
def test_a_list_of_machines_gives_alternatives(load, header, cell, noted):
    problem = load(f"job,{header},duration,due\nA,{cell},2,9\nB,m2,1,9\n")
    assert means(problem) == {("A", "M1"): 2, ("A", "M2"): 2, ("B", "M2"): 1} and ("list" in notes(problem)) == noted


def test_names_match_between_tables_whatever_their_case_or_spacing(load):
    problem = load(
        "job,type,operation,machine\nA,COVERPLATE,cut,saw1\n",
        routes="type,operation,machine,duration\nCover plate,Cut,Saw 1,2\nCover plate,Cut,Saw 2,1\n"
        "Cover plate,Fit,Rig,1",
        resources="machine,available\nSAW-1,4",
        history="type,operation,machine,actual\n" + "cover_plate,CUT,saw  1,3\n" * 20,
    )
    assert means(problem) == {("A", "Saw 1"): 3, ("A", "Rig"): 1} and problem.shop.resources.available[0] == 4


def test_routes_may_be_given_for_each_job(load):
    routes = "job_id,operation_no,machine_id,processing_time\nJ1,1,M1,5\nJ1,2,M2,3\nj2,1,M2,4\n"
    problem = load("job_id,type,due_date\nJ1,x,50\nJ2,x,60\n", routes=routes)
    assert means(problem) == {("J1", "M1"): 5, ("J1", "M2"): 3, ("J2", "M2"): 4}
    assert problem.shop.operations.types == ("x", "x") and not notes(problem)
    with pytest.raises(edpcp.InputError, match="row 2, column 'job_id': the routes have no job 'J3'"):
        load("job_id,due_date\nJ3,50\n", routes=routes)


def test_a_project_plan_is_read_by_its_ids(load):
    options = {"start": "2027-03-01 08:00", "shifts": WEEK, "hours_per_day": 8}
    problem = load(PROJECT, **options)
    assert [each.lag for each in problem.shop.operations.arc_links] == [0, 8]
    assert links(problem) == {"Survey": set(), "Dig": {"Survey"}, "Pour": {"Dig"}}
    assert means(problem) == {("Survey", "Crew A"): 16, ("Dig", "Crew A"): 24, ("Pour", "Crew B"): 4}


def test_summaries_milestones_and_names_that_repeat(load):
    problem = load(
        "ID,Task Name,Outline Level,Duration,Predecessors,Resource Names,Deadline\n"
        "1,Permit,1,1 day,,,\n2,Shell,1,9 days,1,,\n3,Walls,2,2 days,,Crew[100%],\n4,Check,2,1 day,3,Anna,\n"
        '5,Shell done,1,0 days,2,,\n6,Check,1,1 day,"5,1",Anna,\n7,Handover,1,0 days,6FS+0 days,,9 days\n'
    )
    assert links(problem) == {
        "Permit": set(),
        "Walls": {"Permit"},
        "Check (4)": {"Walls", "Permit"},
        "Check (6)": {"Walls", "Check (4)", "Permit"},
        "Handover": {"Check (6)"},
    }
    assert "wait for none: Permit" in notes(problem) and "Shell, Shell done" in problem.account()["left_out"][0]


def test_a_milestone_and_a_summary_keep_their_releases(load):
    shop = load(
        "Task ID,Task Name,Duration,Predecessors,Resource,Outline Level,Start No Earlier Than\n"
        "1,Permit,0,,,1,20\n2,Phase,5,1,Ann,1,7\n3,Dig,3,,Ann,2,\n4,Wall,2,2,Ann,1,\n"
    ).shop
    assert (shop.jobs, shop.release.tolist(), shop.operations.after) == (
        ("1", "3", "4"),
        [20, 7, 0],
        ((), (0,), (1, 0)),
    )


@pytest.mark.parametrize(("old", "new", "message"), [
    ("2FS+1 day", "2FF", "link 'Dig FF'"), ("2FS+1 day", "9", "no job '9'"),
    ("Crew B", "Crew B[50%]", "share of a resource"), ("Fri 3/12/27", "Thu 3/12/27", "is its weekday right"),
])  # fmt: skip
def test_what_a_project_plan_has_and_the_model_lacks_is_refused_by_name(load, old, new, message):
    with pytest.raises(edpcp.InputError, match=message):
        load(PROJECT.replace(old, new), start="2027-03-01", date_order="mdy")


def test_a_priority_that_is_a_number_counts_as_the_user_says(load):
    table = "job,machine,duration,due,Priority\nA,M,1,9,1\nB,M,1,9,3\n"
    assert load(table).shop.weight.tolist() == [1, 1]
    assert load(table, weights="1=2,3=1").shop.weight.tolist() == [2, 1]
    assert load(table, columns={"weight": "Priority"}).shop.weight.tolist() == [1, 3]


def test_a_cv_may_be_a_percentage(load):
    result = edpcp.solve(load("job,machine,duration,due\nA,M,10,12\n", cv="20 %"), method="exact")
    assert result.value.estimate == pytest.approx(stats.norm.cdf(1))


@pytest.mark.parametrize(("name", "options", "on_time", "note"), [
    ("minutes", {"history_unit": "minutes"}, 3, ""), ("case", {}, 2, "far from the durations"),
    ("blank", {}, 2, "1 record of unfinished work, skipped: row 7"), ("stamps", {}, 2, ""),
])  # fmt: skip
def test_the_histories_of_the_cases(load, name, options, on_time, note):
    problem = load(HOURS, history=TABLES / f"history-{name}.csv", **options)
    assert edpcp.solve(problem, method="exact").value.estimate == pytest.approx(on_time, abs=0.05)
    assert note in notes(problem)


@pytest.mark.parametrize(("header", "row", "options", "hours", "note"), [
    ("Part,Start,End", "Shaft,2027-02-01 09:00,2027-02-01 12:00", {}, 3, ""),
    ("type,Date,Start time,End time", "Shaft,2027-02-01,23:00,02:00", {}, 3, "past midnight"),
    ("type,Start date,Start time,End date,End time", "Shaft,1.2.2027,23:00,2.2.2027,2:00", {}, 3, "past midnight"),
    ("type,start,end", "Shaft,2027-03-28T01:00+01:00,2027-03-28T05:00+02:00", {}, 3, ""),
    ("type,Duration,Actual start,Actual end", "Shaft,2,09:00,12:00", {}, 2, "not used: 'Actual start', 'Actual end'"),
    ("type,Processing_Time,Actual_Start,Actual_End", "Shaft,2,09:00,12:00", {}, 2,
     "read it with --column history.FIELD=NAME"),
    ("type,Processing_Time,Actual_Start,Actual_End", "Shaft,2,09:00,12:00",
     {"columns": {"history.start": "Actual_Start", "history.end": "Actual_End"}}, 3, "'Processing_Time'"),
    ("type,Estimate,start,end", "Shaft,2,09:00,12:00", {}, 3, "not used: 'Estimate'"),
    ("type,estimated hours,hours worked", "Shaft,2,3", {}, 3, "'estimated hours'"), ("type,actual", "A,3", {}, 3, ""),
    ("type,actual start date,actual start time,actual finish date,actual finish time",
     "Shaft,2027-02-01,09:00,2027-02-01,12:00", {}, 3, ""),
    ("type,date,start,end,Booking date", "Shaft,2027-02-01,9:00,12:00,2027-02-02", {}, 3, "'Booking date'"),
    ("type,start_minute,end_minute", "Shaft,600,780", {}, 3, ""),
    ("type,duration,start,end", "Shaft,2.5,09:00,12:00", {}, 2.5, "not used: 'start', 'end'"),
    ("Teil,Von,Bis", "Shaft,9:00,12:00",
     {"columns": {"history.type": "Teil", "history.start": "Von", "history.end": "Bis"}}, 3, ""),
    ("type,actual,start,end", "Shaft,7,09:00,12:00", {"ignore": "actual"}, 3, ""),
    ("type,start,end", "Shaft,2027-02-05 15:00,2027-02-08 10:00", {"shifts": WEEK}, 3, ""),
    ("type,start,end", "Shaft,2027-02-05 06:00,2027-02-05 11:00", {"shifts": WEEK}, 3, "begun or ended in closed"),
    ("type,machine,start,end", "Shaft,lathe,2027-02-06 06:00,2027-02-06 09:00",
     {"shifts": WEEK, "resources": "machine,shifts\nLathe,06:00-18:00"}, 3, "shifts of its own"),
])  # fmt: skip
def test_a_duration_comes_from_stamps(load, header, row, options, hours, note):
    problem = load(MONDAY, history=f"{header}\n" + f"{row}\n" * 20, **options)
    assert means(problem) == pytest.approx({("A", "Lathe"): hours}) and note in notes(problem)
    assert bool(note) == bool(notes(problem))


@pytest.mark.parametrize(("row", "note"), [
    ("2027-02-06 09:00,2027-02-06 12:00,", "wholly in closed hours"), ("2027-02-05 09:00,,", "unfinished"),
    ("2027-02-05 09:00,NA,", "unfinished"), ("2027-02-05 09:00,2027-02-05 09:10,In progress", "unfinished"),
    ("2027-02-05 09:00,2027-02-05 09:00,", "no time between"),
])  # fmt: skip
def test_a_record_with_no_duration_never_counts_as_zero(load, row, note):
    log = "type,start,end,status\n" + "Shaft,2027-02-05 09:00,2027-02-05 12:00,done\n" * 20 + f"Shaft,{row}\n"
    problem = load(MONDAY, history=log, shifts=WEEK)
    assert (
        means(problem) == pytest.approx({("A", "Lathe"): 3}) and note in notes(problem) and "row 22" in notes(problem)
    )


def test_stamps_that_give_no_duration_are_refused(load):
    with pytest.raises(edpcp.InputError, match="row 2, column 'end': it lies before the start"):
        load(MONDAY, history="type,start,end\nShaft,2027-02-05 09:00,2027-02-04 12:00\n")
    with pytest.raises(edpcp.InputError, match="(?s)no record that can be used.*closed hours"):
        load(MONDAY, shifts=WEEK, history="type,start,end\nShaft,2027-02-06 09:00,2027-02-06 12:00\n")
    with pytest.raises(edpcp.InputError, match="looks like a day number"):
        load(MONDAY, history="type,start,end\nShaft,46423.375,46423.5\n")


def test_numbers_count_from_a_dated_start(load):
    problem = load(HOURS, history=TABLES / "history-stamps.csv", shifts=WEEK, start="2027-03-01 08:00")
    assert problem.shop.due.tolist() == [4, 6, 8] and means(problem)["A", "Lathe"] == pytest.approx(3.05, abs=0.1)
    assert "6 records wholly in closed hours" in notes(problem)


def test_a_workbook_of_works_orders_with_a_sheet_of_maintenance(tmp_path):
    sheets = {
        "Order Book": {"Works Order": ["W1"], "Qty": 4, "Due": 900},
        "Job Steps": {"Works Order": "W1", "Op No": [10, 20], "Machine": ["Saw", "Bench"], "Run mins each": [3, 5]},
        "Machines": {"Machine": ["Saw", "Bench"], "How Many": [1, 2]},
        "Maintenance": {"Machine": ["Saw"], "From": 100, "To": 200},
    }
    with pd.ExcelWriter(path := tmp_path / "book.xlsx", engine="xlsxwriter") as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    problem = edpcp.load(path, routes="Job Steps", resources="Machines")
    assert sorted(means(problem).values()) == [12, 20, 20] and problem.shop.clock.unit == "minutes"
    assert problem.shop.resources.calendars[0].closed == ((100, 200),)


def test_one_column_cannot_be_named_for_two_fields(load):
    with pytest.raises(edpcp.InputError, match="'Ref' for both the job and the type"):
        load("Ref,machine,duration\nA,M,2\n", columns={"job": "Ref", "type": "Ref"})


@pytest.mark.parametrize("header", ["duration (min each batch),setup", "duration (min),setup (min each)"])
def test_each_need_not_mean_a_piece(load, header):
    assert means(load(f"job,machine,qty,{header}\nA,M,10,2,15\n")) == {("A", "M"): 2}


def test_a_list_of_changeovers_may_be_called_downtime(tmp_path):
    jobs = pd.DataFrame({"job": ["A", "B"], "type": ["x", "y"], "machine": "M", "duration": 2})
    with pd.ExcelWriter(path := tmp_path / "book.xlsx", engine="xlsxwriter") as book:
        jobs.to_excel(book, sheet_name="Jobs", index=False)
        pairs = pd.DataFrame({"from": ["x", "y"], "to": ["y", "x"], "time": 3})
        pairs.to_excel(book, sheet_name="Cleaning downtime", index=False)
    assert [each["role"] for each in edpcp.check(path)["tables"]] == ["jobs", "changeovers"]


def days_of(problem):
    seconds = problem.evaluate(problem.dispatched("edd"), problem.shop.mean_world())[0] * UNITS[problem.shop.clock.unit]
    return pytest.approx(seconds / UNITS["days"])


@pytest.mark.parametrize(("name", "jobs", "days"), [
    ("inactive", ("Survey", "Pour"), 2 + 1), ("indented", ("Dig", "Pour", "Brick"), 3 + 2 + 4),
    ("units", ("Survey", "Dig", "Pour", "Cure"), 2 + 28 + 0.5 / 24 + 14),
])  # fmt: skip
@pytest.mark.parametrize("as_frame", [False, True])
def test_inactive_tasks_indented_outlines_and_a_project_tools_units(name, jobs, days, as_frame):
    path = CASES / "reading" / f"project-{name}.csv"
    problem = edpcp.load(pd.read_csv(path) if as_frame else path)
    assert problem.shop.jobs == jobs and days_of(problem) == days


TASKS = "ID,Task Name,Duration,Predecessors,Resource Names,Active\n"


@pytest.mark.parametrize(("rows", "expected", "note"), [
    ("1,A,1 d,,R\n2,B,1 d,1,S,No\n3,C,1 d,2SS,T", {"A": set(), "C": set()}, "do not wait for its predecessors: C"),
    ("1,A,1 d,,,No\n2,  B,1 d,,S\n3,C,1 d,1,T", {"C": set()}, "summaries of the indented tasks below them: A."),
    ('1,A,1 d\n2,  B,1 d,,"Crew\nS"\n3,C,1 d,1,T', {"B": set(), "C": {"B"}}, "indented tasks below them: A."),
    ("1,A,1 d,,R\n2,  B,1 d,1,S", {"A": set(), "B": {"A"}}, "every row was read as a task"),
    ("1,Plan,1 d\n2,   B,1 d,1,S\n3,     C,1 d,2,S", {"Plan": set(), "B": {"Plan"}, "C": {"B"}}, "none: Plan"),
])  # fmt: skip
def test_doubt_about_a_projects_links_or_outline_gets_a_note(load, rows, expected, note):
    problem = load(TASKS + rows)
    assert links(problem) == expected and note in notes(problem)


@pytest.mark.parametrize(("own", "first", "second", "is_summary"), [
    ("10 days", "1 day", "2 days", False), ("1 day", "1 day", "2 days", False),
    ("", "1 day", "2 days", True), ("2 days", "1 day", "2 days", True), ("3", "1", "2", True), ("4", "1", "2", False),
    ("6 days", "1 wk", "8 hrs", True), ("1 mon", "2 wks", "10 days?", True),
])  # fmt: skip
def test_a_row_above_indented_ones_is_a_summary_only_if_it_could_span_them(load, own, first, second, is_summary):
    problem = load(f"{TASKS}1,All,\n2,  Permit,{own}\n3,    B,{first},,R\n4,    C,{second},,S\n")
    assert problem.shop.jobs == (("B", "C") if is_summary else ("Permit", "B", "C"))
    assert ("do not fit the indented tasks below them: Permit." in notes(problem)) != is_summary


def test_an_elapsed_duration_runs_through_the_weekend_or_is_refused(load):
    friday = {"start": "2027-03-05 08:00", "shifts": "Mon-Fri 08:00-16:00", "hours_per_day": 8}
    table = TASKS + "1,Pour,1 day,,Crew\n2,Cure,2.5 edays,1,\n3,Build,1 mon,2,Crew\n"
    assert days_of(load(table, **friday)) == 3 + 25 + 8 / 24  # Build has the 20 days from Monday 8 March to 2 April.
    with pytest.raises(
        edpcp.InputError, match="row 3, column 'Duration': an elapsed duration.*'Crew' has closed hours"
    ):
        load(table.replace("edays,1,", "edays,1,Crew"), **friday)
