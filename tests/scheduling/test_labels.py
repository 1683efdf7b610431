"""Labels: which columns are carried, whose they are, where they appear, and that they change nothing else."""

import csv
import pickle
import tomllib
from datetime import date, datetime, time, timedelta

import pandas as pd
import pytest
from helpers import CASES
from python_calamine import CalamineWorkbook

import edpcp
from edpcp.report import write_table
from edpcp.scheduling import write_plan
from edpcp.scheduling.io.options import TableOptions
from edpcp.scheduling.io.plans.reading import read_plan
from edpcp.scheduling.shop.labels import label_text

STEPS = """job,op no,operation name,machine,duration,due,Customer,Tool,Drawing
A,10,Turn,Lathe,2,20,Ash,T1,007
A,20,Mill,Mill,3,,,T2,007
B,10,Saw,Saw,1,30,Birch,,1.50
B,20,Turn,Lathe,4,,Birch,T3,1.50
"""
PLAIN = "job,machine,duration,due\nA,M,2,9\nB,M,3,20\n"


def labels(problem, key="plan"):
    """Return the labels that are not blank, by job and operation."""
    rows = problem.describe(problem.by_due_date())[key]
    return {
        row["job"] + row.get("operation", ""): {name: text for name, text in row.get("labels", {}).items() if text}
        for row in rows
    }


def meanings(problem):
    return {each["name"]: each["meaning"] for table in problem.account()["tables"] for each in table["columns"]}


def evaluated(source, **options):
    return edpcp.evaluate(source, "edd", **{"cv": 0, "policy": "right-shift"} | options)


def test_the_customer_and_the_steps_names_are_carried_unasked(load):
    problem = load(STEPS)
    assert labels(problem)["A20"] == {"operation name": "Mill", "Customer": "Ash"}
    assert labels(problem, "jobs") == {"A": {"Customer": "Ash"}, "B": {"Customer": "Birch"}}
    assert [meanings(problem)[name] for name in ("operation name", "Customer", "Tool")] == ["label", "label", "tool"]
    assert labels(load(STEPS, ignore="Customer,operation name"))["A20"] == {}


def test_a_label_is_the_jobs_if_its_rows_agree_and_else_the_operations(load):
    problem = load(STEPS, show="tool,Drawing", ignore="Customer,operation name")
    assert labels(problem, "jobs") == {"A": {"Drawing": "007"}, "B": {"Drawing": "1.50"}}
    tools = {step: own.get("Tool") for step, own in labels(problem).items()}
    assert tools == {"A10": "T1", "A20": "T2", "B10": None, "B20": "T3"}


def test_one_job_whose_rows_differ_leaves_the_others_their_label(load):
    rows = ["A,1,Ash", "A,2,Ash", "B,1,Birch", "B,2,Birch", "C,1,Cedar", "C,2,Ceder"]
    problem = load("job,operation,customer,duration\n" + "".join(f"{row},1\n" for row in rows), machines=1)
    assert labels(problem, "jobs") == {"A": {"customer": "Ash"}, "B": {"customer": "Birch"}, "C": {}}
    assert labels(problem)["C2"] == {"customer": "Ceder"}


@pytest.mark.parametrize(("slow", "program"), [("M", "P-N"), ("N", "P-M")])
def test_of_alternatives_the_chosen_machines_row_gives_the_label(load, slow, program):
    rows = "".join(f"A,{machine},{9 if machine == slow else 1},P-{machine}\n" for machine in "MN")
    assert labels(load("job,machine,duration,Program\n" + rows, show="Program")) == {"A1": {"Program": program}}


def test_the_routes_give_labels_too(load):
    jobs = (
        "job,type,operation,status,description,Remark\nA,Shaft,10,done,Long,x\nA,Shaft,20,open,,y\nB,Shaft,,,Short,\n"
    )
    routes = "type,operation,description,machine,duration,Alloy\nShaft,10,Saw off,Saw,1,C45\nShaft,20,Turn,Lathe,2,\n"
    problem = load(jobs, routes=routes, show="Alloy,Remark")
    assert labels(problem, "jobs")["B"] == {"description": "Short", "Alloy": "C45"}
    own = {"description (routes)": "Turn", "Remark": "y"}
    assert labels(problem)["A20"] == {"description": "Long", "Alloy": "C45"} | own


@pytest.mark.parametrize("header", ["Drawing", "Queue time", "cost centre", "M3"])
def test_a_shown_column_is_no_machine(load, header):
    problem = load(f"job,{header},M1,M2,due\nA,0042,2,3,9\n", show=[header])
    assert problem.shop.machines == ("M1", "M2") and labels(problem)["A1"] == {header: "0042"}


def test_a_column_may_be_both_used_and_shown(load):
    problem = load("job,cost M1,M1,M2,cost M2,due\nA,5,2,3,6,9\n", show="cost M1,due")
    assert problem.shop.cost.tolist() == [[5, 6]] and meanings(problem)["due"] == "due"
    assert labels(problem)["A1"] == {"cost M1": "5", "due": "9"}
    assert load("job,Run,Drawing,due\nA,2,17,9\n", show="Drawing", ignore="due", machines=1).shop.machines == ("M1",)


def test_a_projects_cells_are_shown_as_they_were_written():
    problem = edpcp.load(CASES / "reading" / "project-units.csv", show="Duration,Predecessors")
    assert labels(problem, "jobs")["Dig"] == {"Duration": "1 mon", "Predecessors": "1"}


def test_a_name_that_no_table_has_is_refused_with_the_nearest(load):
    with pytest.raises(edpcp.InputError, match=r"--show names 'Drawnig', but .* no such column. Did you mean Drawing"):
        load(STEPS, show="Drawnig")


@pytest.mark.parametrize(("cell", "text"), [
    (7.0, "7"), (1e-5, "0.00001"), (4006381333931.0, "4006381333931"), (0.1 + 0.2, "0.3"), (" 007 ", "007"),
    (date(2027, 3, 1), "2027-03-01"), (datetime(2027, 3, 1), "2027-03-01"), (time(8, 30), "08:30"),
    (pd.Timestamp("2027-03-01 08:30"), "2027-03-01 08:30"), (timedelta(hours=30), "30:00"), ("a\nb", "a b"),
])  # fmt: skip
def test_a_cell_is_written_as_a_spreadsheet_shows_it(cell, text):
    assert label_text(cell) == text


def test_a_shop_file_carries_the_same_labels(files, tmp_path):
    source, shop_file = files(STEPS)[0], tmp_path / "shop.toml"
    edpcp.check(source, show="Tool", save=shop_file)
    section = tomllib.loads(shop_file.read_text())["tables"]["jobs"]
    assert section["show"] == ["operation name", "Customer", "Tool"] and section["ignore"] == ["Drawing"]
    assert evaluated(shop_file).plan.equals(evaluated(source, show="Tool").plan)
    for name in ("Customer", "jobs.Customer"):
        assert labels(edpcp.load(shop_file, ignore=name, show="Drawing"), "jobs")["A"] == {"Drawing": "007"}


def test_a_look_up_gives_labels(files, tmp_path):
    files(PLAIN, customers="Nr,Name\nA,Ash\n")
    lookup = '{ path = "customers.csv", key = { job = "Nr" }, show = ["Name"] }'
    text = f'format = 1\n[tables.jobs]\npath = "jobs.csv"\ncolumns = {{ due = "due" }}\nlookups = [{lookup}]\n'
    (tmp_path / "shop.toml").write_text(text)
    problem = edpcp.load(tmp_path / "shop.toml")
    assert labels(problem, "jobs") == {"A": {"Name": "Ash"}, "B": {}} and meanings(problem)["Name"] == "label"


def test_a_shop_in_python_has_labels_and_a_saved_result_keeps_them(tmp_path):
    shop = edpcp.Shop(cv=0)
    job = shop.add_job("A", due=9, show={"Customer": "Ash", "Lot": 7.0, "Remark": None})
    job.add_operation({"M": 1, "N": 2}, show={"Tool": "T1"})
    job.add_operation(1, machine="N", show={"Lot": 8})
    with pytest.raises(edpcp.InputError, match="job 'B', show: it takes a mapping"):
        shop.add_job("B", show="Customer")
    evaluated(pickle.loads(pickle.dumps(shop))).save(tmp_path / "result.json")
    result = edpcp.Result.load(tmp_path / "result.json")
    assert result.jobs.iloc[0, -3:].to_dict() == {"Customer": "Ash", "Lot": "7", "Remark": ""}
    assert result.plan[["Customer", "Lot", "Tool"]].to_numpy().tolist() == [["Ash", "7", "T1"], ["Ash", "8", ""]]


@pytest.mark.parametrize("policy", ["abort", "right-shift"])
@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_labels_follow_the_format_and_are_never_read_back(tmp_path, policy, ending):
    headers = ["machine", "Start", "position", "operation", "format", "on_time", "Order", "step", "resource", "labels"]
    shop, plain = edpcp.Shop(cv=0), edpcp.Shop(cv=0)
    for job, text in (("A", "9"), ("B", "Total")):
        shop.add_job(job, due=9, show=dict.fromkeys(headers, text)).add_operation(2, machine="M")
        plain.add_job(job, due=9).add_operation(2, machine="M")
    result, bare = (edpcp.solve(each, policy=policy, seed=1, workers=1) for each in (shop, plain))
    assert result.plan[bare.plan.columns].equals(bare.plan) and result.jobs[bare.jobs.columns].equals(bare.jobs)
    write_plan(result, path := tmp_path / f"plan.{ending}")
    written = pd.read_csv(path) if ending == "csv" else pd.read_excel(path, engine="calamine")
    assert list(written.columns[5:8]) == ["format", "machine (label)", "Start (label)"]
    written.columns = [*written.columns[:6], "machine", "Start", "position", *written.columns[9:]]
    for plan in (path, written, result):
        assert edpcp.evaluate(shop, plan, policy=policy).plan.equals(result.plan)


@pytest.mark.parametrize(("header", "first"), [
    ("job,machine,format,seq", "A"), ("job,machine,format,position", "B"), ("job,format,machine,seq", "B"),
])  # fmt: skip
def test_a_column_of_ours_that_was_moved_behind_the_format_is_still_read(files, header, first):
    rows = pd.DataFrame({"job": ["A", "B"], "machine": "M", "format": 1, "seq": [2, 1], "position": [2, 1]})
    result = edpcp.evaluate(files(PLAIN)[0], rows[header.split(",")], policy="right-shift", cv=0)
    assert result.plan["job"][0] == first and ("is a label and was not read" in str(result.notes)) == (first == "A")


def test_labels_stay_text_in_every_file(files, tmp_path):
    text = "=1+1 | <b>_&%" + "x" * 500
    result = evaluated(files(f"job,machine,duration,due,=Name\nA,M,2,9,{text}\n")[0], show="=Name")
    assert "--show" in result.settings["command"]
    for write in (write_plan, write_table):
        write(result, tmp_path / "out.csv")
        write(result, tmp_path / "out.xlsx")
        assert [row[-1] for row in csv.reader((tmp_path / "out.csv").read_text().splitlines())] == [
            "'=Name",
            f"'{text}",
        ]
        sheet = CalamineWorkbook.from_path(tmp_path / "out.xlsx").get_sheet_by_index(0)
        assert [row[-1] for row in sheet.to_python()] == ["=Name", text]
    for name, escaped in (
        ("out.md", r"\| &lt;b&gt;\_&amp;%"),
        ("out.tex", r"\textbar{} \textless{}b\textgreater{}\_\&\%"),
    ):
        write_table(result, tmp_path / name)
        assert escaped in (written := (tmp_path / name).read_text()) and "x" * 100 not in written


def test_the_terminal_has_the_labels_that_fit(files):
    headers = [f"Remark {k}" for k in range(6)]
    table = pd.DataFrame([{"job": "A", "machine": "M", "duration": 2, "due": 9, "Customer": "Ash"}])
    result = evaluated(table.assign(**dict.fromkeys(headers, "x" * 99)), show=headers)
    lines = next(part for part in repr(result).split("\n\n") if part.startswith("The plan\n")).splitlines()
    assert "Ash" in lines[2] and "x…" in lines[2] and len(lines[2]) <= 110 and "No room here for Remark" in lines[-1]


def test_labels_leave_a_study_its_stored_runs(files, tmp_path):
    source, store = files(STEPS)[0], tmp_path / "store.db"
    counts = []
    for options in ({"ignore": "Drawing"}, {"ignore": "Drawing", "show": "Tool"}):
        edpcp.compare(source, rules="fixed:worlds=2:replications=2", runs=1, workers=1, store=store, cv=0, **options)
        counts.append(len(edpcp.study.read_store(store)))
        source.write_text(STEPS.replace("Ash", "Elm"))
    assert counts[0] == counts[1]


@pytest.mark.parametrize("name", ["Total", ""])
def test_the_totals_of_a_plan_are_left_out(tmp_path, name):
    jobs, text = (
        (CASES / "reading" / "plan-with-total-jobs.csv"),
        (CASES / "reading" / "plan-with-total.csv").read_text(),
    )
    (tmp_path / "with.csv").write_text(text.replace("Total", name))
    (tmp_path / "without.csv").write_text(text[: text.index("Total")])
    one, other = (edpcp.evaluate(jobs, tmp_path / each, cv=0) for each in ("with.csv", "without.csv"))
    assert one.plan.equals(other.plan) and one.value.estimate == 6


def test_a_job_called_total_can_be_given_up(files):
    source, options = files(PLAIN.replace("B", "Total"), plan="job,machine,start\nA,M,0\nTotal,,\n")
    problem = edpcp.load(source)
    plan = read_plan(options["plan"], problem, TableOptions(), [])
    assert pd.isna(plan["start"]).tolist() == [False, True]
