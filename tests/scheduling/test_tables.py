"""Job tables as people save them, and plans that go out and come back."""

import contextlib
import csv
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import edpcp
from edpcp.scheduling import write_plan
from edpcp.tables import write_table

CLEAN = "job,machine,release,due,cost,duration\nBohrung ä,M1,0,8,3,2.5\nBohrung ä,M2,0,8,2,4\nB,M1,1,6.5,5,3\n"
HEADER, *ROWS = CLEAN.splitlines()
AWKWARD = ["<script>", "=1+1", "[red]", "$x$", "007", "NA", "'=a", "a,b"]


def contents(path, **options):
    shop = edpcp.load(path, **options).shop
    eligible = np.isfinite(shop.cost)
    return (
        shop.jobs,
        shop.machines,
        *(each.tolist() for each in (shop.release, shop.due, shop.cost, shop.durations.mean * eligible)),
    )


@pytest.fixture
def saved(tmp_path):
    def save(data, name="jobs.csv"):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return tmp_path / name

    return save


EXPECTED = ("Bohrung ä", "B"), ("M1", "M2"), [0, 1], [8, 6.5], [[3, 2], [5, np.inf]], [[2.5, 4], [3, 0]]


@pytest.mark.parametrize("data", [
    CLEAN, CLEAN.encode("utf-8-sig"), CLEAN.encode("cp1252"), CLEAN.replace(",", "\t").encode("utf-16"),
    CLEAN.replace("\n", "\r\n"), CLEAN.replace("\n", "\r"), CLEAN.rstrip(), CLEAN.replace(",", " , "),
    CLEAN.replace(",", ";").replace(".", ","), "sep=|\n" + CLEAN.replace(",", "|"),
    "Week 12 orders\n\n" + CLEAN.replace("\n", "\n,,,\n"), CLEAN.replace("2.5", '"2,5"').replace("6.5", '"6,5"'),
    "\n".join(["ORDER,Resource,Release Date,Deadline,Cost,Processing time,Notes", *(row + ",x" for row in ROWS)]),
    "task,release,due date,M1,M2,cost M1,cost M2\nBohrung ä,0,8,2.5,4,3,2\nB,1,6.5,3,,5,\n",
])  # fmt: skip
def test_text_as_people_save_it(saved, data):
    assert contents(saved(data)) == EXPECTED


def test_workbooks_and_mapped_columns(saved, tmp_path):
    rows = [[float(cell) if cell[0].isdigit() else cell for cell in row] for row in csv.reader(ROWS)]
    write_table(tmp_path / "jobs.xlsx", ["Orders"], [[], HEADER.split(","), *rows])
    assert contents(tmp_path / "jobs.xlsx") == EXPECTED
    assert contents(saved(CLEAN.replace("due", "Termin")), columns={"due": "termin"}) == EXPECTED


@pytest.mark.parametrize(("release", "due", "options"), [
    ("2027-03-04 08:00", "2027-03-04 16:30", {}), ("08:00", "4:30 pm", {}),
    ("13/03/2027 08:00", "13/03/2027 16:30", {}),
    ("03/04/2027 20:00", "04/04/2027 04:30", {"date_order": "dmy"}), ("4 Mar 2027 8:00", "4 Mar 2027 16:30", {}),
    (datetime(2027, 3, 4, 8), datetime(2027, 3, 4, 16, 30), {}),
])  # fmt: skip
def test_dates_and_clock_times_go_in_and_come_back(tmp_path, release, due, options):
    path = tmp_path / ("jobs.csv" if isinstance(due, str) else "jobs.xlsx")
    write_table(path, ["job", "release", "due", "duration (min)"], [["a", release, due, 240], ["b", release, due, 250]])
    result = edpcp.solve(path, machines=1, method="exact", **options)
    assert result.details["plan"][0]["due"] == 510 and result.details["plan"][0]["start_time"].endswith(
        ("08:00", "20:00")
    )
    write_plan(result, tmp_path / "plan.csv")
    again = edpcp.evaluate(path, tmp_path / "plan.csv", machines=1, **options)
    assert again.details["true_value"] == pytest.approx(result.value.estimate)


@pytest.mark.parametrize(("data", "message"), [
    ("job,machine,release,due,duration (h)\na,m,03/04/2027,05/04/2027,2", "--date-order"),
    ("job,machine,release,due,duration\na,m,2027-04-03,2027-04-05,2", "--unit"),
    ("job;machine;due;duration\na;m;1.200;500", "--decimal"),
    ("job,machine,due,deadline,duration\na,m,1,2,3", None),
    ("job,due,duration\na,1,2", "--machines"),
    ("job,machine,due\na,m,2", "no duration column"),
    (CLEAN.replace("2.5", "two"), "row 2, column 'duration': 'two' is not a number"),
    (CLEAN.replace("2.5", "-2"), "row 2, column 'duration'.*negative"),
    (CLEAN.replace("2.5", "nan"), "row 2, column 'duration'"),
    (CLEAN.replace("6.5", "0"), "row 4, column 'due'.*before its release"),
    (CLEAN.replace("M2,0,8", "M2,0,9"), "row 3, column 'due'.*row 2"),
    (CLEAN + "B,M1,1,6.5,5,9\n", "row 5.*also in row 4"),
    (CLEAN.replace("2.5", "2,5"), "row 2"),
    (CLEAN.replace("2.5", "x").replace("5,3", "y,3"), "(?s)row 2.*row 4"),
    ("job,machine,release,due,duration (h)\na,m,46447.3,46448.5,2", "day numbers"),
    ("job,machine,due,duration\nÄäÖöÜü,m,9,1\n".encode() + b"\xe9,m,9,1", "row 3: a byte"),
    ("job,due,Lathe,Mill,cost Lathe,cost Mil\na,9,1,2,3,4", "'cost Mil' is for no machine"),
    ("job,due,Lathe,Mill,cost Lathe\na,9,1,2,3", "'Mill' has none"),
    ("job,due,Lathe,Mill,Drying time\na,9,1,2,3", "--machines Lathe,Mill"),
    ("job,machine,release,due,duration (h)\na,m,26-03-02,26-03-03,2", "--date-order"),
    ("", "empty"), (HEADER, "no jobs"),
])  # fmt: skip
def test_faults_and_ambiguities_are_named(saved, data, message):
    if message is None:
        assert "deadline" in edpcp.load(saved(data)).account()["notes"][0]
        return
    with pytest.raises(edpcp.InputError, match=message) as caught:
        edpcp.load(saved(data))
    assert "jobs.csv" in str(caught.value)


PIECES = [
    b",",
    b";",
    b'"',
    b"\n",
    b"\0",
    b"\xff",
    b"-",
    b"1e999",
    b"1e15",
    b"nan",
    b"12:30",
    b"1/2/2027",
    b"0",
    b" ",
    b"\xff\xfe",
    b"PK\3\4",
    b"1e-300",
]
EDITS = st.lists(
    st.tuples(st.integers(0, 120), st.integers(0, 6), st.sampled_from([b"", *PIECES]) | st.binary(max_size=3)),
    min_size=1,
    max_size=4,
)


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(EDITS, st.booleans())
def test_damaged_input_gives_a_problem_or_our_own_error(tmp_path_factory, edits, workbook):
    path = tmp_path_factory.getbasetemp() / "damaged.xlsx"
    write_table(path, HEADER.split(","), list(csv.reader(ROWS)))
    data = path.read_bytes() if workbook else CLEAN.encode()
    for place, length, piece in edits:
        place *= 40 if workbook else 1
        data = data[:place] + piece + data[place + length :]
    path.write_bytes(data)
    with contextlib.suppress(edpcp.InputError):
        problem = edpcp.load(path)
        assert 0 <= problem.true_value(problem.fallback()) <= len(problem.shop.jobs)


@pytest.mark.parametrize("policy", ["abort", "right-shift"])
@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx", "json"])
def test_awkward_names_survive_a_round_trip(tmp_path, policy, ending):
    table = pd.DataFrame({"job": AWKWARD, "machine": ["+M", "1"] * 4, "due": range(3, 11), "duration": 2.5})
    result, path = edpcp.solve(table, policy=policy, worlds=3, seed=1), tmp_path / f"plan.{ending}"
    result.save(path) if ending == "json" else write_plan(result, path)
    assert edpcp.evaluate(table, path, policy=policy).details["plan"] == result.details["plan"]
    if ending == "csv":
        assert not any(cell.startswith(("=", "+")) for row in csv.reader(path.read_text().splitlines()) for cell in row)


def test_a_hand_made_plan_is_checked_and_set_beside_the_plan_from_means(saved):
    with pytest.raises(edpcp.InputError, match="(?s)row 2.*before its release.*row 3.*'C'.*missing: Bohrung"):
        edpcp.evaluate(saved(CLEAN), saved("job,machine,start\nB,M1,0\nC,M1,4\n", "plan.csv"))
    details = edpcp.evaluate(
        saved(CLEAN), saved("Task;Resource;Start\nb;M1;3,5\nBohrung ä;M2;4\n", "plan.csv"), seed=1
    ).details
    assert [row["on_time"] for row in details["plan"]] == pytest.approx([0.5, 0.5], abs=1e-6)
    assert [row["probability"] for row in details["distribution"]] == pytest.approx([0.25, 0.5, 0.25], abs=0.01)
    assert details["mean_plan"]["gain"]["estimate"] == pytest.approx(
        1 - details["mean_plan"]["value"]["estimate"], abs=0.01
    )


def test_min_is_a_unit_unless_a_max_stands_beside_it(saved):
    for header, cells, mean in (
        ("duration_min", "90", 1.5),
        ("duration_min,duration_max", "1,3", 2),
        ("min,max", "1,3", 2),
    ):
        assert edpcp.load(saved(f"job,due,{header}\na,9,{cells}"), machines=1, unit="hours").shop.durations.mean == mean


@pytest.mark.parametrize(("text", "machines", "due", "costs", "means"), [
    ("job,due,Lathe,Mill,Setup time,Order date\na,9,1,2,3,4", ("Lathe", "Mill"), 9, [0, 0], [1, 2]),
    ("job,due,Saw (h),Press S,Line D\na,9,1,2,3", ("Saw", "Press S", "Line D"), 9, [0, 0, 0], [1, 2, 3]),
    ("job,due,Big Lathe,Mill,cost_big_lathe,Mill cost (EUR)\na,9,1,2,7,8", ("Big Lathe", "Mill"), 9, [7, 8], [1, 2]),
    ("job,due (h),Lathe,Mill\na,9,90 min,1h30", ("Lathe", "Mill"), 9, [0, 0], [1.5, 1.5]),
    ("job,machine,due (h),duration (m),weight (kg)\na,Saw,2,40,900\na,saw,2,40,900", ("Saw",), 120, [0], [40]),
])  # fmt: skip
def test_headers_that_could_mislead(saved, text, machines, due, costs, means):
    options = {"machines": machines} if "Line D" in machines else {}
    assert contents(saved(text), **options)[1:] == (machines, [0], [due], [costs], [means])
    assert edpcp.load(saved(text), **options).ceiling == 1


def test_a_history_prefers_the_actual_duration(saved):
    log = saved("job,duration,actual\n" + "a,4,9\n" * 20, "log.csv")
    assert edpcp.load(saved("job,machine,due,duration\na,m,6,4"), history=log).shop.durations.mean == 9


def test_a_plans_own_unit_order_and_instant_jobs(saved):
    jobs = saved("job,machine,due (h),duration (min)\nA,M,2,100\nB,M,4,100\nC,M,4,0")
    for text, policy in (("start (h)\nB,M,2\nA,M,0\nC,M,0", "abort"), ("order\nB,M,2\nA,M,1\nC,M,3", "right-shift")):
        assert edpcp.evaluate(jobs, saved(f"job,machine,{text}", "plan.csv"), policy=policy, cv=0).value.estimate == 3


@pytest.mark.parametrize("time", ["13:00 am", "25:00 pm"])
def test_an_impossible_time_of_day_is_refused(load, time):
    with pytest.raises(edpcp.InputError, match="row 2"):
        load(f"job,machine,release,due,duration (h)\nA,M,00:30,{time},0.1\n")
