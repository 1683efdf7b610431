"""Flow shops, matrices and benchmark formats. Each expected value is worked out by hand."""

import tomllib

import pytest
import xlsxwriter
from helpers import CASES

import edpcp
from edpcp.support.doubt import Ambiguity

READING = CASES / "reading"


def notes(source, **options):
    return " ".join(edpcp.check(source, **options)["notes"])


def best(source, **options):
    return edpcp.solve(source, cv=0, workers=1, seed=0, **options).value.estimate


def routes_of(source, **options):
    """Return each job's machines and mean durations, step by step."""
    shop = edpcp.load(source, **options).shop
    routes = {job: [] for job in shop.jobs}
    for k, job in enumerate(shop.operations.job):
        modes = zip(shop.operations.machine[k][shop.eligible[k]], shop.durations.mean[k][shop.eligible[k]], strict=True)
        routes[shop.jobs[job]].append(" or ".join(f"{shop.machines[machine]}:{time:g}" for machine, time in modes))
    return routes


def test_columns_for_machines_are_stated_with_their_rival(tmp_path):
    source = READING / "flow-shop.csv"
    assert "--layout flow" in notes(source)
    assert (best(source), best(source, layout="alternatives"), best(source, layout="flow")) == (2, 2, 18)
    for layout in (None, "alternatives", "flow"):
        assert ("--layout" in notes(source, layout=layout, save=tmp_path / f"{layout}.toml")) == (layout is None)
        assert tomllib.loads((tmp_path / f"{layout}.toml").read_text())["layout"] == (layout or "alternatives")
        assert not notes(tmp_path / f"{layout}.toml")


def test_a_shop_file_keeps_the_order_of_a_flow(tmp_path):
    (table := tmp_path / "jobs.csv").write_text("job,Weld,Cut,Paint\nA,1,2,3\nB,4,-,0\n")
    assert "skips that step" in notes(table, layout="flow", save=tmp_path / "shop.toml")
    table.write_text("Paint,job,Cut,Weld\n3,A,2,1\n0,B,-,4\n")
    assert routes_of(tmp_path / "shop.toml") == {"A": ["Weld:1", "Cut:2", "Paint:3"], "B": ["Weld:4"]}
    assert routes_of(table, layout="flow", machines=["Cut", "Weld"])["A"] == ["Cut:2", "Weld:1"]


def test_routes_may_be_a_flow(files):
    source, options = files("job,type\nA,x\nB,y\n", routes="type,M1,M2,setup\nx,1,2,1\ny,3,4,1\n", layout="flow")
    assert routes_of(source, **options) == {"A": ["M1:1", "M2:2"], "B": ["M1:3", "M2:4"]}
    assert "Each step of a row was given the whole of its 'setup'" in notes(source, **options)


@pytest.mark.parametrize(("table", "layout", "message"), [
    ("job,machine,duration\nA,M,1\n", "flow", "a column of durations for each step"),
    ("job,operation,M1,M2\nA,10,1,2\n", "flow", "also names steps"),
    ("job,M1,M2\nA,1,2\n", "matrices", "needs a workbook"),
    ("job,M1,M2\nA,1,2\n", "flows", "flow"),
])  # fmt: skip
def test_a_layout_that_the_table_cannot_have(load, table, layout, message):
    with pytest.raises(edpcp.InputError, match=message):
        load(table, layout=layout)


@pytest.fixture
def book(tmp_path):
    def saved(**sheets):
        with xlsxwriter.Workbook(tmp_path / "book.xlsx", {"strings_to_numbers": True}) as workbook:
            for name, text in sheets.items():
                sheet = workbook.add_worksheet(name)
                for line, row in enumerate(text.split("\n")):
                    sheet.write_row(line, 0, row.split(","))
        return str(tmp_path / "book.xlsx")

    return saved


TIMES, MACHINES = "job,O1,O2\nA,30,20\nB,40,10", "job,O1,O2\nA,1,2\nB,2,1"
ROUTES = {"A": ["1:30", "2:20"], "B": ["2:40", "1:10"]}


@pytest.mark.parametrize(("name", "value"), [("two-matrices.xlsx", 60), ("two-matrices-and-dues.xlsx", 2)])
def test_matrices_are_offered_and_read(name, value):
    with pytest.raises(Ambiguity) as refusal:
        edpcp.load(READING / name)
    assert refusal.value.ways == ({"--layout": "matrices"},)
    assert best(READING / name, layout="matrices") == value
    assert "Minutes was read as each step's time, and Routing as its machine" in notes(
        READING / name, layout="matrices"
    )
    assert "was read" not in notes(READING / name, layout="matrices", sheet="minutes")
    assert "--layout matrices" in notes(READING / name, sheet="Routing")


@pytest.mark.parametrize("sheets", [
    {"Times": TIMES, "Machines": "job,O2,O1\nb,1,2\na,2,1"},
    {"Machines": "Routing\n\n,O1,O2\nA,1,2\nB,2,1", "Times": ",O1,O2,Total\nA,30,20,50\nB,40,10,50\nTotal,70,30,100"},
    {"Times": ",,\n,job,Time 1,Time 2\n,A,30,20\n,B,40,10", "Machines": "job,Machine 1,Machine 2\nA,1,2\nB,2,1"},
    {"Times": "job,1,2,3,due\nA,30,20,,60\nB,40,0,10,60", "Machines": "job,1,2,3\nA,1,2,\nB,2,-,1"},
    {"Times": TIMES, "Machines": MACHINES, "Dues": ",Due date\nA,70\nB,55", "Pool": "machine,count\n1,1\n2,1"},
    {"Orders": "job,part\nA,x\nB,y", "Times": "part,O1,O2\nx,30,20\ny,40,10", "Machines": "part,O1,O2\nx,1,2\ny,2,1"},
])  # fmt: skip
def test_ordinary_forms_of_matrices(book, sheets, tmp_path):
    source = book(**sheets)
    edpcp.check(source, layout="matrices", save=tmp_path / "shop.toml")
    assert routes_of(source, layout="matrices") == routes_of(tmp_path / "shop.toml") == ROUTES
    assert "was read" not in notes(tmp_path / "shop.toml")


def test_a_shop_file_keeps_the_order_of_the_matrices_steps(book, tmp_path):
    edpcp.check(book(Times=TIMES, Machines=MACHINES), layout="matrices", save=tmp_path / "shop.toml")
    book(Machines="O1,job,O2\n1,A,2\n2,B,1", Times="O2,O3,O1,job\n20,5,30,A\n10,6,40,B")
    assert routes_of(tmp_path / "shop.toml") == ROUTES
    assert "'O3'" in notes(tmp_path / "shop.toml")
    book(Machines=MACHINES, Times="job,O1\nA,30\nB,40")
    with pytest.raises(edpcp.InputError, match="no column 'O2'"):
        edpcp.load(tmp_path / "shop.toml")


def test_routes_may_be_matrices(book, files, tmp_path):
    routes = book(Stations="product,O1,O2\nx,Saw,Mill;Drill", Times="product,O1 (min/pc),O2 (min/pc)\nx,3,2")
    source, options = files("job,product,qty\nA,x,10\n", routes=routes)
    with pytest.raises(Ambiguity, match="--layout matrices"):
        edpcp.load(source, **options)
    assert edpcp.check(source, layout="matrices", save=tmp_path / "shop.toml", **options)["unit"] == "minutes"
    assert routes_of(tmp_path / "shop.toml") == {"A": ["Saw:30", "Mill:20 or Drill:20"]}


def test_matrices_that_look_alike_are_not_guessed(book):
    source = book(First="job,O1,O2\nA,101,102\nB,102,101", Second=TIMES)
    with pytest.raises(Ambiguity, match="could hold the times") as refusal:
        edpcp.load(source, layout="matrices")
    assert routes_of(refusal.value.ways[1][source], layout="matrices")["A"] == ["101:30", "102:20"]


def test_a_job_that_the_sheet_of_due_dates_lacks_gets_a_note(book):
    assert "does not list B" in notes(book(Times=TIMES, Machines=MACHINES, Dues="job,due\nA,70"), layout="matrices")


@pytest.mark.parametrize(("times", "machines", "message"), [
    (TIMES + "\nC,1,soon", MACHINES + "\nC,1,2", r"sheet Times\), row 4, column 'O2': 'soon' is not a number"),
    (TIMES + "\nC,1,5", MACHINES + "\nC,1,", r"sheet Machines\), row 4, column 'O2': it is blank"),
    (TIMES + "\nC,1,5", MACHINES + "\nD,1,2", "(?s)no row for 'C'.*no row for 'D'"),
    (TIMES + "\nA,1,5", MACHINES, "'A' is also in row 2"),
    ("30,20\n40,10", "1,2\n2,1", "the same steps as their header row"),
    ("job,M1,M2\nA,30,20\nB,10,40", MACHINES, "the same steps as their header row"),
])  # fmt: skip
def test_faults_in_matrices(book, times, machines, message):
    with pytest.raises(edpcp.InputError, match=message):
        edpcp.load(book(Times=times, Machines=machines), layout="matrices", sheet="Times")


JOB_SHOP = """Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound
  2  2  840612802  398197754  9  9
Times
 3 5
 4 1
Machines
 1 2
 2 1
"""
FLOW_SHOP = """number of jobs, number of machines, initial seed, upper bound and lower bound :
  3  2  873654221  17  16
processing times :
 1 2 3
 4 5 6
"""
TAILLARD = {"J1": ["M1:3", "M2:5"], "J2": ["M2:4", "M1:1"]}
FROM_ZERO = {"J1": ["M0:3", "M0:4 or M1:2"], "J2": ["M0:5 or M1:4"]}


@pytest.mark.parametrize(("text", "routes"), [
    (JOB_SHOP, TAILLARD), (JOB_SHOP * 3, TAILLARD), ("2 2 1 2 9 9\n3 5\n4 1\n1 2\n2 1\n", TAILLARD),
    (FLOW_SHOP, {"J1": ["M1:1", "M2:4"], "J2": ["M1:2", "M2:5"], "J3": ["M1:3", "M2:6"]}),
    ("2 2\n2 1 0 3 2 0 4 1 2\n1 2 0 5 1 4\n", FROM_ZERO), ("2 2 1.7\n2 1 0 3 2 0 4 1 2\n1 2 0 5 1 4\n", FROM_ZERO),
    ("1 2\n1 2 1 5 2 4\n", {"J1": ["M1:5 or M2:4"]}),
])  # fmt: skip
def test_benchmark_formats_are_told_by_their_lines(tmp_path, text, routes):
    (tmp_path / "shop.txt").write_text(text)
    assert routes_of(tmp_path / "shop.txt") == routes
    assert ("holds 3 shops" in notes(tmp_path / "shop.txt")) == (text == JOB_SHOP * 3)


def test_the_values_of_benchmark_files():
    assert (best(CASES / "formats/taillard.txt"), best(CASES / "formats/from-zero.fjs")) == (9, 6)


@pytest.mark.parametrize(("text", "message"), [
    ((READING / "spaced-table.dat").read_text(), "format .* is not known"),
    ((READING / "other-text-format.txt").read_text(), "format .* is not known"),
    ("2 2\n1 2\n2 1\n3 5\n4 1\n", "row 4: in Taillard's format this line names each of the machines 1 to 2 once"),
    (JOB_SHOP.removesuffix(" 2 1\n"), "announces 2 jobs on 2 machines"),
])  # fmt: skip
def test_other_text_files_are_refused(tmp_path, text, message):
    (tmp_path / "shop.txt").write_text(text)
    with pytest.raises(edpcp.InputError, match=message):
        edpcp.load(tmp_path / "shop.txt")


def test_a_type_in_capitals_and_a_step_with_a_point():
    capitals, point = (edpcp.load(READING / name).shop for name in ("type-in-capitals.csv", "step-with-point.csv"))
    assert capitals.operations.types[0].casefold() == capitals.operations.types[2].casefold() == "shaft"
    assert set(point.operations.names) == {"10", "20"}
