"""Rates, fixed times, and the units of single columns and rows. Each expected value is worked out by hand."""

import numpy as np
import pytest
from helpers import CASES
from scipy import stats

import edpcp

READING = CASES / "reading"


def means(problem):
    return pytest.approx(problem.shop.durations.mean[problem.shop.eligible].tolist())


def notes(problem):
    return " ".join(problem.account()["notes"])


def on_time(source, **options):
    return edpcp.solve(source, cv=0, workers=1, seed=0, **options).value.estimate


def test_the_routes_may_give_rates():
    problem = edpcp.load(READING / "rate-orders.csv", routes=READING / "rate-routes.csv")
    assert means(problem) == [2, 10, 1, 5] and not notes(problem)


@pytest.mark.parametrize(("header", "options", "unit", "duration"), [
    ("rate", {}, "hours", 4), ("Rate (pcs/min)", {}, "minutes", 4), ("Pieces an hour", {}, "hours", 4),
    ("rate", {"unit": "minutes"}, "minutes", 240), ("rate", {"unit": ["hours", "rate=minutes"]}, "hours", 4 / 60),
    ("Leistung", {"columns": {"rate": "Leistung"}}, "hours", 4),
    ("units/day", {"unit": "hours", "start": "2027-03-01", "shifts": "08:00-16:00", "hours_per_day": 8}, "hours", 32),
])  # fmt: skip
def test_a_rate_is_in_its_own_unit(load, header, options, unit, duration):
    problem = load(f"job,machine,qty,{header}\nA,M,100,25\n", **options)
    assert (problem.shop.clock.unit, [duration]) == (unit, means(problem))


def test_a_rate_counts_only_where_there_is_no_duration(load):
    table = "job,machine,qty,duration (h),rate\nA,M,100,3,25\n"
    assert means(load(table)) == [3]
    assert means(load(table, columns={"rate": "rate"})) == [4]
    assert means(load(table + "B,M,10,,5\n", per="lot")) == [3, 2]
    assert means(load("job,qty,rate,M1,M2\nA,100,25,1,2\n", machines=["M1", "M2"])) == [1, 2]
    assert means(load("job,qty,rate\nA,100,25\n", machines=2)) == [4, 4]


@pytest.mark.parametrize(("table", "options", "message"), [
    ("job,machine,rate\nA,M,25\n", {}, "which a rate needs"),
    ("job,machine,qty,rate\nA,M,5,0\n", {}, "row 2, column 'rate': it must be above 0"),
    ("job,machine,qty,rate\nA,M,5,1e-300\n", {}, "longer than the limit"),
    ("job,machine,qty,rate\nA,M,5,1\nB,M,5,\n", {}, "row 3, column 'rate': it is blank"),
    ("job,machine,qty,rate,sd\nA,M,5,1,1\n", {}, "from a cv alone"),
    ("job,machine,qty,Rate (EUR/h)\nA,M,5,40\n", {}, "no duration column"),
    ("job,machine,qty,pcs/shift\nA,M,5,40\n", {"columns": {"rate": "pcs/shift"}}, "--unit rate=hours"),
    ("job,machine,qty,duration,rate\nA,M,5,,40\n", {}, "has rates, so say what its other times are in"),
    ("job,machine,qty,Cut (s/pc),Pack (s/pc)\nA,M,5,1,2\n", {}, "no duration column"),
    ("job,machine,qty,Cable (m/pc)\nA,M,5,1\n", {}, "no duration column"),
])  # fmt: skip
def test_what_cannot_be_timed_by_the_piece(load, table, options, message):
    with pytest.raises(edpcp.InputError, match=message):
        load(table, **options)


def test_a_lone_time_for_each_piece_is_the_duration():
    assert on_time(READING / "time-a-piece.csv") == 1
    assert "'Takt (sec/unit)' was read as the duration" in notes(edpcp.load(READING / "time-a-piece.csv"))


def test_a_fixed_time_beside_durations_for_the_lot_is_read_only_on_request():
    source = READING / "unused-columns.csv"
    assert means(edpcp.load(source)) == [2, 2] and "fixed_time=Fixed time (h)" in notes(edpcp.load(source))
    assert means(edpcp.load(source, columns={"fixed time": "Fixed time (h)"})) == [6, 6]


FIXED = "job,machine,qty,duration (min/pc),fixed time (h),setup,due\nA,M,30,2,1,10,136\n"


@pytest.mark.parametrize("policy", ["abort", "right-shift"])
@pytest.mark.parametrize("timing", [{"duration": 2}, {"rate": 30}, {"duration": stats.norm(2, 0.2)}, None])
def test_a_fixed_time_is_certain_and_for_the_lot(load, policy, timing):
    if timing is None:
        problem = load(FIXED, cv=0.1, policy=policy)
    else:
        shop = edpcp.Shop(unit="minutes", per="piece", cv=0.1)
        shop.add_job("A", quantity=30, due=136).add_operation(machine="M", fixed_time=60, setup=10, **timing)
        problem = edpcp.load(shop, policy=policy)
    value = edpcp.solve(problem, seed=1, workers=1).value
    assert value.estimate == pytest.approx(stats.norm.cdf(1), abs=0.02)  # 10 + 60 + N(60, 6) against 136


@pytest.mark.parametrize("count", [5, 25])
@pytest.mark.parametrize(("header", "record"), [("qty,actual (min)", "30,150"), ("actual (min/pc)", "3")])
def test_a_history_counts_the_fixed_time_once(load, header, record, count):
    durations = load(FIXED, history=f"job,{header}\n" + f"A,{record}\n" * count).shop.durations
    assert durations.mean.item() == durations.from_scores(np.array([0]), np.zeros((1, 1))).item() == pytest.approx(150)


def test_rates_in_python():
    shop = edpcp.Shop()
    shop.add_job("A", quantity=100, due=6).add_operation(rate={"Fast": 50, "Slow": 10})
    problem = edpcp.load(shop)
    assert (means(problem), problem.shop.clock.unit, problem.policy) == ([2, 10], "hours", "right-shift")
    job = shop.add_job("B", due=6)
    with pytest.raises(edpcp.InputError, match="in place of a duration"):
        job.add_operation(3, rate=5, machine="Fast")
    job.add_operation({"Fast": 3}, rate={"Slow": 5})
    with pytest.raises(edpcp.InputError, match="needs a quantity"):
        edpcp.load(shop, unit="hours")


def test_a_column_of_units(load):
    problem = edpcp.load(READING / "unit-column.csv", start="2027-03-01 08:00")
    assert (means(problem), problem.shop.clock.unit) == ([1.5, 2], "hours") and "unit=UoM" in notes(problem)
    table = "job,machine,duration,Einheit,setup,wait (h),due\nA,M,90,min,30,1,9\nB,M,2,h,1,1,9\n"
    assert "No unit is stated for 'due', so that was read in hours" in notes(load(table, columns={"unit": "Einheit"}))
    shop = load(table, columns={"unit": "Einheit"}, unit="hours").shop
    found = shop.durations.mean, shop.operations.setup, shop.operations.wait, shop.due
    assert [each.ravel().tolist() for each in found] == [[1.5, 2], [0.5, 1], [1, 1], [9, 9]]
    with pytest.raises(edpcp.InputError, match="row 4, column 'Einheit': 'kg' is no unit of time"):
        load(table + "C,M,2,kg,1,1,9\n", columns={"unit": "Einheit"}, unit="hours")


@pytest.mark.parametrize(("table", "unit"), [
    ("job,machine,duration,unit,due\nA,M,2,h,9\nB,M,3,,9\n", "hours"),
    ("job,machine,duration,unit,due\nA,M,2,m,9\nB,M,3,m,9\n", None),
    ("job,machine,duration,shelf life,unit\nA,M,2,5,days\nB,M,3,1,weeks\n", None),
    ("job,machine,duration (min),unit\nA,M,2,h\nB,M,3,h\n", "minutes"),
])  # fmt: skip
def test_units_that_change_no_duration(load, table, unit):
    problem = load(table)
    assert (means(problem), problem.shop.clock.unit) == ([2, 3], unit)


def test_days_beside_hours():
    source, columns = READING / "days-and-hours.csv", {"duration": "Stunden", "due": "Frist_Tage"}
    assert on_time(source, columns=columns, unit=["hours", "due=days"]) == 3
    assert on_time(source, columns=columns, unit={"duration": "hours", "due": "days"}) == 3
    assert "No unit is stated for 'Stunden'" in notes(edpcp.load(source, columns=columns, unit={"due": "days"}))


JOBS = "job,machine,duration,sd,fixed time,setup,wait,release,due,release_sd,due_sd\nA,M,6,1,2,3,4,5,600,7,8\n"
POINTS = "job,machine,low,mode,high\nA,M,60,120,240\n"
PROGRESS = (
    "job,operation,machine,duration,wait,status,started,finished\nA,1,M,1,90,done,,60\nA,2,M,1,0,,,\nB,1,N,99,0,,30,\n"
)
OTHERS = {
    "resources": "machine,available,mtbf,mttr\nM,2,50,3\n",
    "changeovers": "from,to,time\nA,B,4\n",
    "history": "job,actual\nA,5\nA,6\nA,7\n",
}
PLAIN = "job,machine,duration\nA,M,6\nB,M,2\n"


@pytest.mark.parametrize(("field", "tables"), [
    *((name, {"jobs": JOBS}) for name in JOBS.split("\n")[0].split(",")[2:]),
    *((name, {"jobs": POINTS}) for name in ("low", "mode", "high")),
    *((name, {"jobs": PROGRESS}) for name in ("started", "finished")),
    *((name, {"jobs": PLAIN, **OTHERS}) for name in ("available", "mtbf", "mttr", "time", "actual")),
    ("duration", {"jobs": "job,type\nA,x\n", "routes": "type,machine,duration\nx,M,6\n"}),
])  # fmt: skip
def test_any_time_column_can_have_a_unit_of_its_own(load, field, tables):
    def in_minutes(text):
        header, *rows = (line.split(",") for line in text.splitlines())
        is_own = [name == field for name in header]
        rows = [[str(60 * int(x)) if own and x else x for own, x in zip(is_own, row, strict=True)] for row in rows]
        return "".join(",".join(row) + "\n" for row in (header, *rows))

    def figures(problem):
        shop, resources = problem.shop, problem.shop.resources
        times = shop.release, shop.due, shop.release_sd, shop.due_sd, shop.durations.mean, shop.durations.sd
        more = shop.operations.setup, shop.operations.wait, shop.operations.worked, resources.available, resources.mtbf
        value = problem.evaluate(problem.dispatched("edd"), shop.mean_world())
        return np.concatenate([np.ravel(each) for each in (*times, *more, resources.mttr, value)])

    options = {"objective": "makespan", "start": 100 if "started" in tables["jobs"] else None}
    if "fixed time" in tables["jobs"]:
        options["columns"] = {"fixed_time": "fixed time"}
    wanted = figures(load(**tables, unit="hours", **options))
    scaled = {name: in_minutes(text) for name, text in tables.items()}
    np.testing.assert_allclose(figures(load(**scaled, unit=["hours", f"{field}=minutes"], **options)), wanted)


@pytest.mark.parametrize("field", ["start", "end"])
def test_a_logs_stamps_can_have_a_unit(load, field):
    assert means(load(PLAIN, history="job,start,end\n" + "A,60,360\n" * 3, unit=["hours", f"{field}=minutes"])) == [
        5,
        2,
    ]


def test_a_shop_in_python_has_one_unit():
    shop = edpcp.Shop(unit="hours")
    shop.add_job("A", due=2).add_operation(20, machine="M")
    with pytest.raises(edpcp.InputError, match="all its times in one unit"):
        edpcp.load(shop, unit={"due": "days"})
