"""Which column is read, and the one note on those that are not."""

import re
import shlex

import pytest
from helpers import CASES

import edpcp

JOBS = "job,type,machine,duration,due\nA,Cap,Press,2,9\n"
STAMPS = {"history.start": "Door shut", "history.end": "Door open"}


@pytest.fixture
def case(monkeypatch):
    monkeypatch.chdir(CASES / "reading")
    return edpcp.check


def unused_notes(account):
    return [note for note in account["notes"] if note.startswith("These columns were not used")]


def works(account):
    return [load["work"] for load in account["loads"]]


def option_to_ignore(account):
    (note,) = unused_notes(account)
    return shlex.split(re.search(r"--ignore (.+?)(, --show)? or a shop file", note)[1])[0]


@pytest.mark.parametrize(("source", "options", "names"), [
    ("max-wait.csv", {}, "'max wait'"), ("no-pause.csv", {"start": "2027-05-03 08:00"}, "'interruptible'"),
    ("unused-columns.csv", {}, "'Fixed time (h)', 'Crew size'"),
    ("status-unknown-header.csv", {}, "--column status=Situation"),
])  # fmt: skip
def test_a_column_that_would_change_the_answer_is_named(case, source, options, names):
    (note,) = unused_notes(case(source, **options))
    assert names in note


def test_one_note_names_the_columns_of_all_tables_until_an_option_or_a_shop_file_ends_it(files, tmp_path):
    source, options = files(
        ',type,duration,machine,due,"Farbe, außen",名前\nA,Cap,2,Press,9,rot,\n',
        resources="machine,count,type\nPress,1,hydraulic\n",
        changeovers="from,to,time,Grund\nCap,Cap,0,x\n",
        history="type,actual,due\n" + "Cap,3,1\n" * 20,
    )
    account = edpcp.check(source, save=tmp_path / "shop.toml", **options)
    (note,) = unused_notes(account)
    assert all(repr(name) in note for name in ("Farbe, außen", "名前", "type", "Grund", "due"))
    quiet = edpcp.check(source, ignore=option_to_ignore(account), **options)
    assert not unused_notes(quiet) and quiet["loads"] == account["loads"]
    assert not unused_notes(edpcp.check(tmp_path / "shop.toml"))
    assert "名前" not in unused_notes(edpcp.check(source, show="名前", **options))[0]


def test_statuses_under_an_unknown_header_are_read_only_when_named(case):
    assert case("status-unknown-header.csv")["jobs"] == 3
    assert case("status-unknown-header.csv", columns={"status": "Situation"})["jobs"] == 1


def test_equipment_may_be_what_is_worked_on(case):
    assert "not a thing that is worked on" in case("asset-as-machine.csv")["notes"][0]
    assert works(case("asset-as-machine.csv", machines=1)) == [14]


def test_days_beside_hours_get_a_note_on_the_load(case):
    columns = {"duration": "Stunden", "due": "Frist_Tage"}
    assert "Press 900%" in " ".join(case("days-and-hours.csv", columns=columns)["notes"])
    assert not case("days-and-hours.csv", columns=columns, unit=["hours", "due=days"])["notes"]


@pytest.mark.parametrize(("source", "options", "work"), [
    ("symbols-as-machines.csv", {"columns": {"duration": "p_j", "release": "r_j"}, "machines": 1}, [65]),
    ("station-jobs.csv", {"resources": "stations.csv"}, [5]),
    ("station-jobs.csv", {"resources": "stations.csv", "columns": {"machine": "station_id"}}, [5]),
    ("station-jobs.csv", {"resources": "stations.csv", "columns": {"resources.machine": "station_id"}}, [5]),
    ("log-jobs.csv", {"history": "log-named-stamps.csv", "columns": STAMPS}, [40]),
    ("log-jobs.csv", {"history": "log-named-stamps.csv", "columns": {"start": "Door shut", "end": "Door open"}}, [40]),
    ("log-jobs.csv", {"history": "log-empty-stamps.csv"}, [60]),
    ("log-two-machines-jobs.csv", {"history": "log-empty-machine.csv"}, [40, 80]),
])  # fmt: skip
def test_the_right_column_is_read_and_stays_so_when_the_others_are_ignored(case, source, options, work):
    account = case(source, **options)
    assert works(account) == pytest.approx(work)
    assert works(case(source, ignore=option_to_ignore(account), **options)) == pytest.approx(work)


@pytest.mark.parametrize(("table", "options", "role", "name", "meaning"), [
    ("job,machine,duration,due,deadline\nA,M,2,,9\n", {}, "jobs", "deadline", "due"),
    ("job,machine,resource,duration\nA,,M,2\n", {}, "jobs", "resource", "machine"),
    ("job,op no,operation,machine,duration\nA,,Cut,M,2\nA,,Bend,N,2\n", {}, "jobs", "operation", "operation"),
    ("Order,Order #,machine,duration\nx,7,M,2\n", {"columns": {"job": "Order #"}}, "jobs", "Order #", "job"),
    (JOBS, {"history": "type,actual,duration\nCap,,3\n"}, "history", "duration", "duration"),
    (JOBS, {"history": "type,actual,Net\nCap,4,3\n", "columns": {"history.duration": "Net"}},
     "history", "Net", "duration"),
    (JOBS, {"history": "type,Ist\nCap,3\n", "columns": {"duration": "Ist"}}, "history", "Ist", "duration"),
    (JOBS, {"resources": "machine,Anzahl\nPress,2\n", "columns": {"resources.count": "Anzahl"}},
     "resources", "Anzahl", "count"),
    ("job,due\nA,9\n", {"routes": "Nr,machine,duration\nA,M,2\n", "columns": {"routes.job": "Nr"}},
     "routes", "Nr", "job"),
])  # fmt: skip
def test_a_named_column_wins_and_an_empty_one_loses(load, table, options, role, name, meaning):
    tables = {each["role"]: each["columns"] for each in load(table, **options).account()["tables"]}
    assert {column["name"]: column["meaning"] for column in tables[role]}[name] == meaning


@pytest.mark.parametrize(("columns", "fault"), [
    ({"resources.count": "Anzal"}, "no column 'Anzal'.*Did you mean Anzahl"),
    ({"resource.count": "Anzahl"}, "unknown table"),
])  # fmt: skip
def test_a_column_that_is_named_for_a_table_must_be_there(load, columns, fault):
    with pytest.raises(edpcp.InputError, match=fault):
        load(JOBS, resources="machine,Anzahl,mtbf,mttr\nPress,2,9,1\n", columns=columns)
