"""What is sure goes ahead, a guess gets a note above the result, and an ambiguity a command that settles it."""

import shlex

import pandas as pd
import pytest
from helpers import CASES, command, command_json

import edpcp
from edpcp.support.doubt import Ambiguity

TABLES = CASES / "tables"
CLEAN = "job,machine,duration,due\nA,M,2,5\nB,M,2,6\n"
DATED = "job,machine,duration (h),release,due\nA,M,2,{},{}\n"
MACHINES = [
    "Lathe", "Mill", "Saw", "Drill", "Press 2", "Batch oven", "Unit 1", "Work centre 4", "CNC-3", "Laser cutter",
    "Paint booth", "Haas VF2", "Thickness planer", "Grinder", "Anna", "Fräse", "Load cell rig", "Welding", "Bay B",
    "Extruder (h)",
]  # fmt: skip
OTHER_FIGURES = [
    "Units", "Units ordered", "Number of parts", "Piece count", "Operators", "Customer rank", "Rating", "Tier",
    "Urgency", "risk_score", "Size", "Width (mm)", "Diameter", "sheetThickness", "Volume", "Revenue", "Late penalty",
    "Order value", "Margin (EUR)", "Effort", "Work", "Man hours", "Story points", "Customer no", "Output per hour",
]  # fmt: skip


def with_column(header, first, second):
    top, a, b = CLEAN.splitlines()
    return f"{top},{header}\n{a},{first}\n{b},{second}\n"


def notes(problem):
    return problem.account()["notes"]


@pytest.mark.parametrize("name", MACHINES)
def test_an_unknown_column_of_numbers_is_a_machine_with_a_note(load, name):
    problem = load(f"job,due,Borer,{name}\nA,9,2,3\nB,9,4,1\n", layout="alternatives")
    assert problem.shop.durations.mean.tolist() == [[2, 3], [4, 1]]
    assert notes(problem) == [
        f"Read as machines: Borer, {name.removesuffix(' (h)')}. If one is not, list the others with --machines."
    ]


@pytest.mark.parametrize("name", OTHER_FIGURES)
def test_a_count_rank_size_money_or_effort_is_no_machine(load, name):
    table = f"job,due,Borer,{name}\nA,9,2,3\nB,9,4,1\n"
    with pytest.raises(Ambiguity, match="would be machines") as caught:
        load(table)
    assert repr(name) in str(caught.value) and caught.value.ways[0] == {"--machines": "Borer"}
    assert load(table, machines=["Borer", name]).shop.durations.mean.tolist() == [[2, 3], [4, 1]]


@pytest.mark.parametrize(("table", "options"), [
    (CLEAN, {}), ("job,due,M1,M2\nA,9,2,3\n", {"layout": "alternatives"}),
    (with_column("Customer", "Acme", "Zeta"), {}), (with_column("Colour", "a", "b"), {"show": "colour"}),
    (with_column("Cleaning", 1, 2), {"ignore": "cleaning"}),
    (with_column("Status", "open", "done"), {"policy": "abort"}), (CLEAN + "Total,,4,\n", {}),
    ("job,due,duration M1,duration M2\nA,9,2,3\n", {"layout": "alternatives"}),
    (CLEAN.replace("due", "End"), {"columns": {"due": "End"}}),
    (DATED.format("2027-03-01 08:00", "2027-03-02"), {"shifts": "Mon-Fri 08:00-16:00"}),
])  # fmt: skip
def test_a_clean_table_gets_no_note(load, table, options):
    assert notes(load(table, **options)) == []


@pytest.mark.parametrize(("table", "options", "note"), [
    (with_column("Priority", 1, 3), {}, "If 1 is the highest priority, give --weights 1=2,3=1. If a larger number"),
    (with_column("Priority", "Rush", "Low"), {}, "--weights Rush=3,Low=1"),
    (with_column("Qty", 5, 9), {}, "--per piece or --per lot"),
    (CLEAN.replace("due", "End date"), {}, "'End date' was read as the due date"),
    (CLEAN.replace("duration", "Length"), {}, "'Length' was read as the duration"),
    (CLEAN.replace("duration", "Cut (mm)"), {"columns": {"duration": "Cut (mm)"}}, "mm, which is no unit of time"),
    (CLEAN.replace("duration", "duration (Stunden)").replace("due", "due (min)"), {}, "so it was read in minutes"),
    (CLEAN.replace(",2,", ",120,"), {}, "far longer than the windows: every job takes at least 20 times"),
    (CLEAN.replace(",2,", ",0.05,"), {}, "far shorter than the windows: every job has at least 100 times"),
    (CLEAN.replace("2,6", "20,6"), {}, "is far more than can be done: M 367%"),
    (CLEAN.replace(",2,", ",0,"), {}, "for a makespan of 0"),
    (CLEAN, {"start": "7"}, "No job has any time"),
    (DATED.format("2027-03-01 15:00", "2027-03-02 09:00"), {}, "around the clock here, at night too"),
    ("job,machine,duration,due\nA,Mill 1,2,5\nB,Mill1,2,5\n", {}, "'Mill 1' and 'Mill1' were read as different"),
    ("job,machine,duration\nA,M,1 day\nB,M,4 h\n", {}, "A day of work was read as 24 hours"),
    ("job,type,due\nA,Rod,9\n", {"routes": "type,op,machine,duration\nRod,1,M,1\nRod.,2,M,1"}, "different routes"),
    (CLEAN, {"changeovers": ",A,B\nA,-,n/a\nB,1,-"}, "no time between two jobs"),
    ("Order,Line,Work Center ID,Run time\nA,1,Lathe,3\nB,2,Lathe,3\n", {}, "not used: 'Work Center ID'"),
    (with_column("UoM", "min", "h"), {}, "'UoM' was read as the unit"),
    ("job,due,Cycle time,Queue time\nA,15,2,3\n", {}, "Read as machines: Cycle, Queue"),
    ("job,machine,duration\nA,M,1 wk\nB,M,4 days\n", {}, "A week of work was read as 7 days"),
    (CLEAN, {"cv": 5, "distribution": "gamma"}, "If 5% was meant"),
    (CLEAN, {"resources": "machine,count,speed\nM,1,0.5"}, "not used: 'speed'"),
])  # fmt: skip
def test_a_guess_gets_a_note(load, table, options, note):
    assert note in " ".join(notes(load(table, **options)))


@pytest.mark.parametrize(("records", "options", "count"), [
    ([0.4, 1, 4], {}, 1), ([0.4, 1, 4], {"cv": 0.6}, 1), ([0.4, 1, 4], {"distribution": "lognormal"}, 0),
    ([0.4, 1, 4] * 7, {}, 0), ([1.5, 2, 2.5], {}, 0), ([2, 2, 2], {"cv": 0}, 0),
])  # fmt: skip
def test_a_normal_from_records_that_reaches_below_zero_gets_one_note(load, records, options, count):
    history = "job,actual\n" + "".join(f"{job},{each}\n" for job in "AB" for each in records)
    assert " ".join(notes(load(CLEAN, history=history, **options))).count("--distribution lognormal") == count


@pytest.mark.parametrize("header", ["Length (mm)", "Length (m)", "length_cm", "Time (EUR)", "Processing (pcs/h)"])
def test_a_unit_that_is_no_time_is_refused(load, header):
    with pytest.raises(edpcp.InputError, match="no duration column") as caught:
        load(CLEAN.replace("duration", header))
    assert "no unit of time" in str(caught.value)


def test_months_are_read_only_beside_months(load):
    table = CLEAN.replace("duration", "duration (months)")
    assert load(table.replace("due", "due (months)")).shop.due.tolist() == [5, 6]
    with pytest.raises(edpcp.InputError, match="cannot convert months"):
        load(table.replace("due", "due (days)"))


@pytest.mark.parametrize("name", [
    "penalty_per_hour", "cost_per_hour", "partsPerHour", "Hourly wage", "Work rate", "Machine cost", "Crew size",
    "Machine count", "Number of machines", "Work quantity", "labour_hours_cost", "Units", "Diameter",
])  # fmt: skip
@pytest.mark.parametrize("table", ["code,due,{}\nA,9,2\n", "job,due,{}\nA,9,2\n", "job,duration,{}\nA,9,2\n",
                                   "job,machine,{}\nA,M,2\n", "job,Borer,{}\nA,9,2\n"])  # fmt: skip
def test_no_command_takes_money_a_rate_a_count_or_a_size_for_a_duration_or_a_machine(load, table, name):
    with pytest.raises(edpcp.InputError) as caught:
        load(table.format(name))
    offered = {value for way in getattr(caught.value, "ways", ()) for value in way.values()}
    assert offered <= {"code", "1", "Borer"}


def test_the_whole_command_is_printed_and_check_exits_as_solve_would():
    arguments = "numbers-as-machines.csv", "--cv", "15%"
    solved, checked = (command(name, *arguments, cwd=TABLES) for name in ("solve", "check"))
    assert solved.returncode == checked.returncode == 2
    line = checked.stderr.splitlines()[-1].strip()
    assert line == "edpcp check numbers-as-machines.csv --cv 15% --column duration=Effort --machines 1"
    assert "Effort         duration" in command(*shlex.split(line)[1:], cwd=TABLES).stdout
    assert command("check", "jg-7x3-hard", "--budget", 1).returncode == 1


def test_the_account(files):
    table = (
        "Order,Op,Resource,Run time (min),Setup (h),Release,Due,Colour,Status\n"
        "A,1,Saw,120,1,2027-03-05 08:00,2027-03-08,red,\nA,2,Mill,60,,,,,\nA,2,Borer,180,,,,,\nZ,1,Saw,5,,,,,done\n"
    )
    source, options = files(table, shifts="Mon-Fri 8-12,13-17", resources="machine,shifts\nMill,22:00-06:00")
    account = edpcp.check(source, closed="2027-03-09", ignore="Colour", **options)
    columns = {each["name"]: (each["meaning"], each["unit"]) for each in account["tables"][0]["columns"]}
    assert [columns[name] for name in ("Order", "Run time (min)", "Setup (h)", "Due", "Colour")] == [
        ("job", None), ("duration", "minutes"), ("setup", "hours"), ("due", "date"), (None, None),
    ]  # fmt: skip
    assert [account[name] for name in ("jobs", "operations", "machines", "notes")] == [1, 2, 3, []]
    assert account["horizon"]["end_time"] == "2027-03-08 17:00" and "1 row" in account["left_out"][0]
    assert [each["shifts"] for each in account["calendars"]] == [
        "Mon-Fri 08:00-12:00,13:00-17:00",
        "Mon-Sun 22:00-06:00",
    ]
    assert account["calendars"][0]["closed"] == ["2027-03-09 00:00..2027-03-10 00:00"]
    loads = {each["machine"]: (each["work"], each["open"]) for each in account["loads"]}
    assert loads == {"Saw": (180, 16 * 60), "Mill": (45, 24 * 60), "Borer": (45, 16 * 60)}


def test_the_account_and_its_notes_are_in_the_terminal_the_json_and_the_report(tmp_path):
    source, quick = TABLES / "hidden-sheet.xlsx", ("--method", "exact")
    account = command_json("check", source)
    assert account == edpcp.check(source) == command_json("solve", source, *quick)["reading"]
    shown = command("solve", source, *quick, "--report", tmp_path / "page.html").stdout
    page, note = (tmp_path / "page.html").read_text(), "and not from Jobs (hidden)"
    assert shown.count(note) == 1 and shown.index(note) < shown.index("On time") < shown.index("Promised as due")
    assert page.count(note) == 1 and page.index(note) < page.index('<div class="answer"') < page.index("<td>Promised")
    quick = {"workers": 1, "rule": "fixed:worlds=2:replications=2"}
    for found, figures in (
        (edpcp.solve(source, **quick), "Value"),
        (edpcp.sweep(source, cvs=["10%"], **quick), "Value"),
        (edpcp.compare([source], rules=[quick["rule"]], runs=1, workers=1), "Regret"),
    ):
        assert str(found).count(note) == 1 and str(found).index(note) < str(found).index(figures)


def test_an_unused_column_of_dates_gets_a_note(files):
    source, _ = files(
        "Job Ticket,machine,duration (h),Make-ready (h),Artwork In,Despatch By\nA,M,4,1,2027-03-01,2027-03-02\n"
    )
    reading = edpcp.check(source, start="2027-03-01 08:00")
    assert [each["meaning"] for each in reading["tables"][0]["columns"]] == [
        "job",
        "machine",
        "duration",
        "setup",
        None,
        "due",
    ]
    assert any("not used: 'Artwork In'" in note for note in reading["notes"])


def test_a_guessed_type_that_saves_setups_gets_a_note(load):
    table = "job,Product,machine,setup,duration,due\nA,Flyer,M,1,2,9\nB,{},M,1,2,9\n"
    [note] = notes(load(table.format("Flyer")))
    assert "'Product' was read as the type, so a job needs no set-up" in note
    assert not notes(load(table.format("Poster")))
    assert not notes(load(table.format("Flyer"), columns={"type": "Product"}))


def orders_and_steps(path, due_on):
    sheets = {
        "Orders": pd.DataFrame({"job": ["A"], "weight": 1}),
        "Job Steps ": pd.DataFrame({"job": "A", "step": [1, 2], "machine": ["M", "N"], "duration": 2}),
    }
    sheets[due_on]["due"] = 9
    with pd.ExcelWriter(path, engine="xlsxwriter") as book:
        for name, sheet in sheets.items():
            sheet.to_excel(book, sheet_name=name, index=False)
    return path


@pytest.mark.parametrize("routes", ["job steps", "{}:Job Steps "])
def test_a_sheet_that_an_option_names_is_not_left_out(tmp_path, monkeypatch, routes):
    path = orders_and_steps(tmp_path / "book.xlsx", "Orders")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "job steps").mkdir()
    reading = edpcp.check(path, routes=routes.format(path))
    assert (reading["operations"], list(reading["left_out"]), list(reading["notes"])) == (2, [], [])


def test_a_sheet_that_an_option_names_is_not_the_job_table(tmp_path):
    path = orders_and_steps(tmp_path / "book.xlsx", "Job Steps ")
    assert edpcp.check(path, routes="Job Steps")["tables"][0]["sheet"] == "Orders"
    with pytest.raises(edpcp.InputError, match="no such sheet; it has Orders"):
        edpcp.check(path, routes="Jobsteps")


def test_step_numbers_that_go_on_across_tickets_get_a_question(load):
    with pytest.raises(edpcp.InputError, match="could each be the job"):
        load("Lot No,Ticket,operation,machine,duration\nL,T1,10,Saw,4\nL,T1,20,Mill,4\nL,T2,30,Paint,4\n")


@pytest.mark.parametrize(("table", "jobs"), [
    ("Production Order,Ticket No,operation,machine,duration\nP1,501,10,Saw,4\nP1,502,20,Mill,4\n", ("P1",)),
    ("Ticket,WO,machine,duration\nT1,W1,M,4\nT1,W2,N,4\n", ("W1", "W2")),
    ("Ticket,Lot No,operation,machine,duration\nT1,L,Print,M,4\nT1,L,Fold,N,4\nT2,L,Cut,O,3\n", ("T1", "T2")),
])  # fmt: skip
def test_a_ticket_ranks_between_an_order_and_a_lot(load, table, jobs):
    assert load(table).shop.jobs == jobs


def test_a_carrier_that_is_taken_for_a_due_date_can_be_left_out(load):
    with pytest.raises(edpcp.InputError, match="leave it out with --ignore"):
        load("job,machine,duration,Dispatch By\nA,M,4,DHL\n")
