"""People, tools and projects as users state them: in tables, in Python, in shop files and in plan files."""

from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT
from scipy import integrate, stats

import edpcp
from edpcp.report import write_report
from edpcp.scheduling import write_plan

CASES = Path(__file__).parents[1] / "cases"
WEEK = {"start": "2027-03-01 08:00", "shifts": "Mon-Fri 08:00-16:00", "unit": "hours"}
PAIR = {"resources": "name,skills\nAna,cut\nBen,cut\n"}
TWO = "job,machine,duration,{}\nA,Saw,5,{}\nB,Mill,4,{}\n"


def solved(source, **options):
    return edpcp.solve(source, **{"cv": 0, "workers": 1, "seed": 1} | options)


def workbook(folder, **sheets):
    with pd.ExcelWriter(book := folder / "shop.xlsx") as writer:
        for name, table in sheets.items():
            pd.DataFrame(table).to_excel(writer, sheet_name=name, index=False)
    return book


def by_edd(problem):
    return problem.true_value(problem.dispatched("edd"))


def notes(problem):
    return " ".join(problem.account()["notes"])


@pytest.mark.parametrize(("source", "options", "makespan"), [
    ("people/operator.csv", {}, 9), ("people/tool.csv", {}, 11), ("people/setter.csv", {}, 7),
    ("people/plus.csv", {}, 7), ("people/crew.csv", {"capacity": "crew=4"}, 7), ("people/crew.csv", {"capacity": 5}, 6),
    ("formats/tiny.sm", {}, 7), ("formats/tiny.rcp", {}, 7), ("formats/tiny.sm", {"capacity": {"R1": 4}}, 5),
    ("reading/project-no-resource.csv", {}, 5),
])  # fmt: skip
def test_small_cases_are_solved_and_proven(source, options, makespan):
    result = solved(CASES / source, **options)
    assert (result.value.estimate, result.gap) == (makespan, 0)


def test_criticality_is_the_chance_of_being_the_longer_path():
    result = edpcp.solve(CASES / "people/critical.csv", distribution="triangular", seed=1, workers=1)
    wiring, plumbing = stats.triang(0.5, 2, 4), stats.triang(0.5, 3, 4)
    chance = integrate.quad(lambda time: wiring.cdf(time) * plumbing.pdf(time), 3, 7)[0]
    critical = result.plan.set_index("job")["critical"].to_dict()
    assert critical == pytest.approx({"Wiring": 1 - chance, "Plumbing": chance, "Plaster": 1}, abs=0.01)
    assert result.gap == 0


def test_all_of_several_longest_paths_are_critical(load):
    plan = solved(
        load("task,duration,after,needs\nA,2,,Ann\nB,2,,Ann\nC,4,,\nD,3,,\nE,1,A;B;C;D,\n", cv=0), cv=None
    ).plan
    assert plan.set_index("job")["critical"].to_dict() == {"A": 1, "B": 1, "C": 1, "D": 0, "E": 1}


@pytest.mark.parametrize(("cells", "options", "makespan"), [
    (("operator", "Ines", "INES"), {}, 9), (("operator", "Ines;Omar", "Ines"), {}, 5),
    (("operator", "Ines + Omar", "Omar"), {}, 9),
    (("needs", "2 Fitter; Crane", "Fitter x2"), {"capacity": "Fitter=4"}, 5),
    (("needs", '"Fitter[200%],Crane"', "2x Fitter"), {"capacity": "Fitter=3"}, 9),
    (("needs", "Fitter 2", "Fitter 2"), {"capacity": "Fitter=2"}, 9), (("crew", "2", "2"), {"capacity": "crew=3"}, 9),
    (("crew", "2", "2"), {}, 5), (("fixture", "yes", "yes"), {}, 5), (("operator", "Mill", "-"), {}, 9),
    (("operator", "TBD", "TBD"), {}, 5), (("tool", "no", "T1"), {}, 5),
    (("operator,skill", "Ana,cut", "Ben,cut"), PAIR, 5),
    (("skill", "Welding", "welding"), {"resources": "name,skills\nAna,welding\nBen,sawing;welding\n"}, 5),
    (("skill", "welding", "sawing"), {"resources": "person,skills\nAna,welding;sawing\nBen,painting\n"}, 9),
])  # fmt: skip
def test_the_ways_to_say_what_is_held(load, cells, options, makespan):
    assert solved(load(TWO.format(*cells), cv=0, **options), cv=None).value.estimate == makespan


def test_rows_with_other_people_are_alternatives(load):
    table = "job,operation,machine,operator,duration\nA,1,Saw,Ines,2\nA,1,Saw,Omar,5\nB,1,Mill,Ines,6\n"
    result = solved(load(table, cv=0), cv=None)
    assert result.value.estimate == 6 and result.plan["holds"].tolist() == [["Omar"], ["Ines"]]


def test_a_person_who_also_stands_alone_is_one_person(load):
    assert by_edd(load("job,machine,duration\nA,Saw + Ines,4\nB,Ines,3\n", cv=0)) == 7
    assert load("job,machine,duration\nA,Cut + Bend,4\nB,Saw,3\n").shop.machines == ("Cut + Bend", "Saw")
    assert load("job,machine,duration\nA,Wash+Dry,4\nB,Wash,3\n").shop.machines == ("Wash+Dry", "Wash")


def test_machines_that_are_named_like_these_columns_stay_machines(load):
    assert load("job,Tool,Crew,Saw,due\nA,1,2,3,9\nB,2,1,3,9\n").shop.machines == ("Tool", "Crew", "Saw")


@pytest.mark.parametrize("options", [{"policy": "abort"}, {"step": 1}, {"objective": "cost"}])
def test_abort_leaves_people_out_with_a_note(load, options):
    table = "job,machine,duration,due,cost,skill\nA,Saw,5,6,1,cut\nB,Mill,4,6,1,cut\n"
    problem = load(table, resources="resource,skills\nAna,cut\n", **options)
    assert problem.policy == "abort" and "machines alone, so it leaves out 'skill'" in notes(problem)


@pytest.mark.parametrize(("cells", "options", "message"), [
    (("skill", "sawing", "weldng"), {"resources": "name,skills\nAna,sawing;welding\n"},
     "row 3.*nobody has the skill.*welding"),
    (("needs", "3 Fitter", ""), {"capacity": "Fitter=2"}, "row 2.*needs 3 of 'Fitter', but the shop has 2"),
    (("needs", "Ana; sawing", ""), {"resources": "name,skills\nAna,sawing\n"}, "row 2.*too few"),
    (("needs", "", "Ana; Ben"), {**WEEK, "resources": "name,shifts\nAna,Mon 08:00-12:00\nBen,Mon 12:00-16:00\n"},
     "row 3.*Mill, Ana and Ben never work at the same time"),
    (("needs", "Fitter[50%]", ""), {}, "row 2.*share of a resource"), (("needs", "Sand[3 t]", ""), {}, "no materials"),
    (("operator", "Ana", ""), {"capacity": "Anna=2"}, "--capacity names 'Anna'.*Ana"),
    (("skill", "cut", ""), {**PAIR, "capacity": "cut=1"}, "is a skill"),
    (("tool", "Jig", ""), {"resources": "name,count\nJig,1\nMil,2\n"}, "row 3.*Did you mean Mill"),
    (("needs", "A; B", ""), {"capacity": "A=1500,B=1500"}, "3,000 units.*limit is 2,000"),
    (("needs", "300 A", ""), {"capacity": "A=300"}, "row 2.*limit is 200"),
    (("after", "", "AFF"), {}, "row 3.*link 'A FF'"), (("after", "", "A FS-1"), {}, "row 3.*lead"),
    (("after", "", "A FS+50%"), {}, "cannot read the lag"), (("after", "", "A FS+1 day"), WEEK, "hours-per-day"),
])  # fmt: skip
def test_what_cannot_be_planned_is_refused_with_its_row(load, cells, options, message):
    with pytest.raises(edpcp.InputError, match=message):
        load(TWO.format(*cells), **options)


def test_only_a_project_has_work_that_needs_nothing(load):
    table = "job,machine,duration,operator\nA,Saw,5,\nB,,4,Ines\nC,,3,\n"
    with pytest.raises(edpcp.InputError, match="row 4"):
        load(table)
    assert by_edd(load(table, layout="project", cv=0)) == 5


def test_a_set_up_may_be_made_to_wait_for_its_job(load):
    table = "job,operation,machine,duration,setup\nA,1,Saw,4,0\nA,2,Mill,1,3\n"
    assert [by_edd(load(table, cv=0, setup=each)) for each in ("ahead", "on-arrival")] == [5, 8]


def test_running_work_keeps_its_person_and_its_lag(load):
    table = "job,machine,duration,operator,started,after\nA,Saw,6,Ines,2027-02-26 13:00,\nB,Mill,2,Ines,,\n"
    table += "C,Oven,1,,,A SS+9h\n"
    people = "resource,shifts\nInes,Mon-Fri 08:00-14:00\n"
    problem = load(table, resources=people, cv=0, **WEEK)
    ends = {row["job"]: row["end_time"] for row in problem.describe(problem.dispatched("edd"))["plan"]}
    assert ends == {"A": "2027-03-01 13:00", "B": "2027-03-02 09:00", "C": "2027-03-01 15:00"}
    with pytest.raises(edpcp.InputError, match="other running work already holds 'Ines'"):
        load(table.replace("Ines,,", "Ines,2027-02-26 13:00,"), **WEEK)


@pytest.mark.parametrize(("link", "makespan"), [("A FS+8", 8), ("A SS+8", 6)])
def test_a_lag_after_work_that_is_done_counts_from_its_times(load, link, makespan):
    table = "job,machine,duration,after,status,started,finished\nA,Saw,2,,done,2027-02-26 12:00,2027-02-26 14:00\n"
    assert by_edd(load(f"{table}B,Saw,2,{link},,,\n", cv=0, **WEEK)) == makespan


def test_a_last_milestone_keeps_its_lag(load):
    table = (
        "ID,Task Name,Duration,Predecessors,Resource Names\n1,A,2 days,,Bay [east]\n2,Handover,0 days,1FS+0.125 days,\n"
    )
    assert by_edd(load(table, cv=0)) == 2.125


def test_a_projects_list_can_be_edited_by_hand(load):
    problem = load("task,duration,after,needs\nA,2,,2 Al\nB,5,,Al\nC,3,B,\n", capacity="Al=2", cv=0)
    plan = pd.DataFrame(
        {"job": list("ABC"), "sequence": [2, 1, 3], "holds": ["Al 1, 2", "Al 1", ""], "start": [0, 2, 7]}
    )
    result = edpcp.evaluate(problem, plan)
    assert result.value.estimate == 8 and "different orders on Al 1" in " ".join(result.notes)


def test_an_export_with_crews_is_a_project_with_a_finish_date(load):
    table = (
        'ID,Task Name,Duration,Predecessors,Resource Names\n1,Dig,3 days,,"Fitter[200%],Crane"\n2,Ready,0 days,1,\n'
        "3,Pour,1 day,2FS+3 edays,Fitter\n4,Fence,2 days,1SS+1 day,Fitter\n"
    )
    result = solved(load(table, capacity="Fitter=2", hours_per_day=8, cv=0, **WEEK), cv=None)
    # Dig ends on Wednesday, and the lag on Saturday.
    assert "finishes after 6 working days, at 2027-03-08 16:00" in str(result) and "4 tasks" in str(result)
    assert result.plan["machine"].isna().all() and result.details["finish"]["p90_time"] == "2027-03-08 16:00"


def test_a_projects_dates_are_the_quantiles_of_its_finish():
    shop = edpcp.Shop(cv=0.1)
    for name, after in (("A", None), ("B", None), ("C", "A SS")):
        shop.add_job(name, after=after).add_operation(10)
    finish = edpcp.solve(shop, seed=1, workers=1).details["finish"]
    assert [finish["p50"], finish["p90"]] == pytest.approx(
        stats.norm(10).ppf([0.5 ** (1 / 3), 0.9 ** (1 / 3)]), abs=0.02
    )


@pytest.fixture(scope="module")
def staffed():
    people = {"resources": ROOT / "examples/crew-resources.csv", **WEEK}
    source = ROOT / "examples/crew-jobs.csv"
    return source, people, edpcp.solve(source, **people, seed=1, workers=1, work_limit=0.03)


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json", "frame"])
def test_a_plan_comes_back_whole(staffed, ending, tmp_path):
    (source, people, result), path = staffed, tmp_path / f"plan.{ending}"
    if ending != "frame":
        result.save(path) if ending == "json" else write_plan(result, path)
    again = edpcp.evaluate(source, result.plan if ending == "frame" else path, **people, seed=1, time_limit=0.3)
    columns = ["job", "operation", "machine", "sequence", "holds", "setter", "start", "end"]
    assert again.plan[columns].equals(result.plan[columns])


def test_a_saved_shop_file_keeps_the_people(staffed, tmp_path):
    source, people, _ = staffed
    edpcp.check(source, **people, capacity="Jig=2", save=tmp_path / "shop.toml")
    (tmp_path / "more.toml").write_text('format = 1\nextend = "shop.toml"\nmachine.Rui.skills = "welder"\n')
    crews = edpcp.load(tmp_path / "more.toml", start=WEEK["start"]).shop.crews
    pools = {pool.name: [crews.units[unit] for unit in pool.units] for pool in crews.pools}
    assert (pools["Jig"], pools["welder"]) == (["Jig 1", "Jig 2"], ["Ines", "Omar", "Rui"])


def test_a_plan_with_no_people_takes_those_that_are_free_soonest(load):
    problem = load(
        "job,machine,duration,skill\nA,Saw,5,cut\nB,Mill,2,cut\nC,Oven,4,cut\n",
        resources="name,skills\nAna,cut\nBen,cut\n",
        cv=0,
    )
    plan = pd.DataFrame({"job": list("ABC"), "machine": ["Saw", "Mill", "Oven"], "start": [0, 0.1, 0.2]})
    result = edpcp.evaluate(problem, plan)
    assert result.plan["holds"].tolist() == [["Ana"], ["Ben"], ["Ben"]] and "names nobody for 3" in " ".join(
        result.notes
    )
    assert "others do the work of Bob" in " ".join(edpcp.evaluate(problem, plan.assign(holds=["Ana", "Bob", ""])).notes)
    with pytest.raises(edpcp.InputError, match="needs 1 of cut"):
        edpcp.evaluate(problem, plan.assign(holds=["Ana; Ben", "", ""]))


def test_a_list_that_waits_for_itself_is_refused(load):
    plan = pd.DataFrame({"job": ["A", "B"], "position": None, "sequence": [2, 1], "holds": "Ann"})
    with pytest.raises(edpcp.InputError, match="deadlocks"):
        edpcp.evaluate(load("task,duration,after,needs\nA,2,,Ann\nB,2,A,Ann\n", policy="right-shift"), plan)


def test_the_report_has_each_person_and_what_a_job_waits_for(load, tmp_path):
    table = "job,machine,duration,due,skill\nA,Saw,5,6,welder\nB,Mill,5,10,welder\n"
    result = edpcp.solve(load(table, resources="name,skills\nInes,welder\n"), seed=1, workers=1)
    write_report(result, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "waits for a welder" in page and "<summary><bdi>Ines</bdi>" in page and "People and tools" in page


def test_the_bounds_see_a_person_with_too_much_work(load):
    table = "job,machine,duration,due,operator\n" + "".join(f"J{k},M{k},2,9,Ines\n" for k in range(9))
    for objective, bound in (("on-time", 4), ("makespan", 18)):
        problem = load(table, cv=0, objective=objective)
        assert problem.sample_bound(problem.scenarios()) == bound


@pytest.mark.parametrize(("name", "old", "new", "message"), [
    ("tiny.sm", "nonrenewable              :  0", "nonrenewable :  1", "row 7.*renewable"),
    ("tiny.sm", "   2        1  ", "   2        3  ", "3 modes"), ("tiny.sm", "REQUESTS", "WISHES", "PSPLIB's format"),
    ("tiny.rcp", "0 0 0\n", "", "ends before task 5"), ("tiny.rcp", "4 2 1 5", "4 2 1 9", "successor 9"),
    ("tiny.rcp", "4 2 1 5", "4 7 1 5", "row 4.*needs 7 of 'R1'"), ("tiny.rcp", "5 1\n", "9999999 1\n", "limits"),
])  # fmt: skip
def test_faults_in_benchmark_files(name, old, new, message, tmp_path):
    (tmp_path / name).write_text((CASES / "formats" / name).read_text().replace(old, new))
    with pytest.raises(edpcp.InputError, match=message):
        edpcp.load(tmp_path / name)


@pytest.mark.parametrize(("sheet", "header"), [("Staff", "Name"), ("Our team", "Employee")])
def test_machines_and_people_may_have_a_sheet_each(tmp_path, sheet, header):
    """Only Lathe 1 works on Monday. It does B until Ana comes at noon, and then A."""
    jobs = pd.DataFrame({"job": ["B", "A"], "machine": "Lathe", "duration (h)": [3, 4], "operator": ["", "Ana"]})
    machines = pd.DataFrame({"machine": ["Lathe", "Lathe 2"], "count": [2, None], "closed": [None, "2027-03-01"]})
    people = pd.DataFrame({header: ["Ana"], "Working hours": "Mon-Fri 12:00-16:00"})
    book = workbook(tmp_path, Jobs=jobs, Machines=machines, **{sheet: people})
    edpcp.check(book, save=tmp_path / "shop.toml", **WEEK)
    for source, tables in ((book, {}), (tmp_path / "shop.toml", {}), (jobs, {"resources": machines, "people": people})):
        result = edpcp.evaluate(source, "edd", cv=0, **WEEK, **tables)
        assert result.value.estimate == 8 and set(result.plan["machine"]) == {"Lathe 1"}


AFTERNOONS = "Mon-Fri 12:00-16:00"
ANAS_JOBS = {"job": ["A", "B"], "machine": ["Mill", "Saw"], "duration (h)": [1, 2], "operator": "Ana"}
MACHINES = {"machine": ["Mill", "Saw"], "count": 1}


@pytest.mark.parametrize(("sheets", "makespan", "note"), [
    ({"Staff": {"Name": ["Ana", "Bill"], "shifts": AFTERNOONS}}, 7, "No job uses Bill"),
    ({"Staff": {"Name": ["Ana"], "Hours": AFTERNOONS, "Days off": "2027-03-01"}}, 31, ""),
    ({"Staff": {"Name": ["Ana"], "shifts": AFTERNOONS, "Days off": "Sat, Sun", "Holiday": 25}}, 7, "'Days off'"),
    ({"Machines": {"machine": ["Mill", "Saw"], "Hours": AFTERNOONS}}, 7, ""),
    ({"Staff": {"Name": ["Ana"], "Days off": "2027-03-01"}}, 27, ""),
    ({"Staff": {"Name": ["Zoe"], "Department": "Mill", "Working hours": 37.5}}, 3, "The sheet Staff was not used"),
    ({"Scrap": {"Operator": ["Ana"], "Count": 12}}, 3, "The sheet Scrap was not used"),
    ({"Rota": {"Employee": ["Ana"], "Date": "2027-02-01", "Shift": "12:00-16:00"}}, 3, "The sheet Rota was not used"),
    ({"Log": {"job": ["Z"], "machine": "Mill", "actual duration": 3, "Operator": "Ana", "Tool": "Jig"}}, 3, "a log"),
])  # fmt: skip
def test_only_a_sheet_that_plainly_lists_the_shops_people_is_read(tmp_path, sheets, makespan, note):
    """Ana has three hours of work."""
    result = edpcp.evaluate(workbook(tmp_path, Jobs=ANAS_JOBS, **{"Machines": MACHINES} | sheets), "edd", cv=0, **WEEK)
    assert result.value.estimate == makespan and note in " ".join(result.notes)


def test_a_list_of_tools_does_not_count_the_machines_that_they_fit(tmp_path):
    book = workbook(
        tmp_path, Jobs=ANAS_JOBS, Machines=MACHINES, Tools={"Tool": ["Blade"], "Machine": "Saw", "Count": 12}
    )
    with pytest.raises(edpcp.InputError, match="several sheets that could be the resources"):
        edpcp.load(book, **WEEK)


@pytest.mark.parametrize(("steps", "makespan"), [
    ([(1, "running", "01/03/2027 04:00", "")], 1),
    ([(1, "done", "", "")], 0.5),
    ([(1, "", "no", "")], 5),
    ([(1, "", "", ""), (2, "done", "", ""), (3, "", "", "")], 5),
    ([(1, "", "", ""), (2, "", "", "cancelled")], 0.5),
])  # fmt: skip
def test_the_steps_say_how_far_an_order_in_progress_has_got(steps, makespan):
    """Each step of A takes five hours, and B half an hour."""
    orders = pd.DataFrame({"job": ["A", "B"], "due": "25/03/2027", "status": ["in progress", ""]})
    rows = [*(("A", "Saw", 5, *step) for step in steps), ("B", "Mill", 0.5, 1, "", "", "")]
    routes = pd.DataFrame(rows, columns=["job", "machine", "duration (h)", "step", "status", "started", "order status"])
    result = edpcp.evaluate(orders, "edd", routes=routes, start=WEEK["start"], objective="makespan", cv=0)
    assert result.value.estimate == makespan


def test_people_are_found_for_routes_in_another_file_and_for_a_machine_column(tmp_path):
    jobs, staff = pd.DataFrame(ANAS_JOBS), {"Name": ["Ana"], "shifts": AFTERNOONS}
    book = workbook(tmp_path, Jobs={"job": ["A", "B"], "due": "2027-03-01 14:00"}, Machines=MACHINES, Staff=staff)
    assert edpcp.evaluate(book, "edd", routes=jobs, objective="makespan", cv=0, **WEEK).value.estimate == 7
    paired = jobs.drop(columns="operator").assign(machine=["Mill + Ana", "Saw + Ana"])
    book = workbook(tmp_path, Jobs=paired, Machines=MACHINES, Staff=staff)
    assert edpcp.evaluate(book, "edd", cv=0, **WEEK).value.estimate == 7


def test_a_sheet_of_steps_may_say_how_far_each_has_got(tmp_path):
    """A dries until 11:00 and is then folded. B has had one of its three hours on the press."""
    columns = ["job", "step", "machine", "duration (h)", "wait (h)", "status", "started", "finished"]
    rows = [
        ("A", 1, "Press", 5, 3, "done", None, "2027-03-01 08:00"),
        ("A", 2, "Folder", 1, 0, None, None, None),
        ("B", 1, "Press", 3, 0, "running", "2027-03-01 08:00", None),
        ("C", 1, "Press", 9, 0, "done", None, None),
    ]
    steps, orders = pd.DataFrame(rows, columns=columns), {"job": list("ABC"), "due": "2027-03-05", "status": "open"}
    book, today = workbook(tmp_path, Orders=orders, Steps=steps), WEEK | {"start": "2027-03-01 09:00", "cv": 0}
    with pytest.raises(edpcp.InputError, match="give --routes Steps"):
        edpcp.load(book, **today)
    edpcp.check(book, routes="Steps", save=tmp_path / "shop.toml", **today)
    for source, options in ((book, {"routes": "Steps"}), (tmp_path / "shop.toml", {})):
        plan = edpcp.evaluate(source, "edd", **today, **options).plan
        assert dict(zip(plan["job"], plan["end"].dt.hour, strict=True)) == {"A": 12, "B": 11}
    by_type = {"routes": steps.rename(columns={"job": "type"}), "columns": {"routes.status": "status"}}
    with pytest.raises(edpcp.InputError, match="only if it lists the steps by job"):
        edpcp.load(pd.DataFrame(orders).assign(type="A"), **by_type, **today)


def test_a_variant_says_when_it_cancels_a_holiday_or_changes_nobodys_hours(tmp_path):
    machines = MACHINES | {"shifts": AFTERNOONS}
    staff = {"name": ["Ana"], "shifts": AFTERNOONS, "closed": "2027-03-04"}
    edpcp.check(workbook(tmp_path, Jobs=ANAS_JOBS, Machines=machines, Staff=staff), save=tmp_path / "shop.toml", **WEEK)

    def notes(line):
        (tmp_path / "case.toml").write_text(f'format = 1\nextend = "shop.toml"\n{line}')
        return " ".join(edpcp.check(tmp_path / "case.toml", start=WEEK["start"])["notes"])

    assert "Ana is no longer closed on 2027-03-04" in notes('machine.Ana.closed = "2027-03-02"')
    assert "no longer closed" not in notes('machine.Ana.closed = "2027-03-02, 2027-03-04"')
    assert "hold for no machine or person" in notes('shifts = "08:00-20:00"')
    assert "hold for no machine or person" not in notes(f'shifts = "{AFTERNOONS}"')
