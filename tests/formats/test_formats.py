"""A sample of each stored format, as its first release wrote it. Never write these files again."""

import json
import shutil
import sqlite3
from pathlib import Path

import pandas as pd
import pytest

import edpcp.study
from edpcp.report import write_report
from edpcp.scheduling import write_plan
from edpcp.study.store import Store

HERE = Path(__file__).parent


@pytest.mark.parametrize(
    "name",
    [
        "schedule-1.json",
        "model-1.json",
        "operations-1.json",
        "claims-1.json",
        "decision-1.json",
        "explained-1.json",
        "priorities-1.json",
        "replanned-1.json",
    ],
)
def test_a_result_opens_whole(name):
    assert edpcp.Result.load(HERE / name).to_dict() == json.loads((HERE / name).read_text())


@pytest.mark.parametrize("name", ["plan-1.csv", "plan-1.xlsx", "schedule-1.json"])
def test_a_plan_and_its_job_table(name):
    assert edpcp.evaluate(HERE / "jobs-1.csv", HERE / name).details["true_value"] == pytest.approx(1.9521, abs=1e-4)


@pytest.mark.parametrize("name", ["plan-2.csv", "plan-2.xlsx", "operations-1.json"])
def test_a_plan_with_operations(name):
    # The mill has nine hours of work from Friday morning, so it ends an hour into Monday.
    shop = {"shifts": "Mon-Fri 08:00-16:00", "cv": 0, "objective": "makespan"}
    assert edpcp.evaluate(HERE / "routes-1.csv", HERE / name, **shop).value.estimate == 73


@pytest.mark.parametrize("name", ["plan-3.csv", "plan-3.xlsx", "staffed-1.json"])
def test_a_plan_with_people(name):
    # Rui sets up the saw for an hour and then the mill for two, on which B takes four more.
    assert edpcp.evaluate(HERE / "staffed-1.csv", HERE / name, cv=0, capacity="Fitter=3").value.estimate == 7


def test_an_old_result_still_has_a_report_and_a_plan(tmp_path):
    result = edpcp.Result.load(HERE / "schedule-1.json")
    write_report(result, tmp_path / "report.html")
    write_plan(result, tmp_path / "plan.csv")
    assert "The riskiest jobs" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "plan.csv").read_text() == (HERE / "plan-1.csv").read_text()


@pytest.mark.parametrize(("name", "is_whole"), [("operations-1.json", False), ("explained-1.json", True)])
def test_a_stored_schedule_has_a_page_with_what_it_kept(name, is_whole, tmp_path):
    write_report(edpcp.Result.load(HERE / name), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert ("waits at" in page) == is_whole != ("an earlier release saved this result" in page)


def test_a_shop_file():
    # With two mills, B's set-up and its steps of 4 and 1 hours take 6 hours in all, and A ends sooner.
    problem = edpcp.load(HERE / "shop-1.toml", cv=0, objective="makespan")
    assert problem.true_value(problem.dispatched("edd")) == 6 and problem.account()["notes"] == []


def test_a_store_keeps_its_runs(tmp_path):
    path = shutil.copy(HERE / "store-1.db", tmp_path)
    rows = sqlite3.connect(path).execute("SELECT key, record FROM runs").fetchall()
    assert edpcp.study.read_store(path)["seed"].tolist()[1:] == [0, 1]
    edpcp.compare("rare-world", rules="kleywegt", runs=1, workers=1, store=path)
    assert len(rows) == 3 and all(Store(path).get(key) == json.loads(record) for key, record in rows)


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "result.json").write_text('{"format": 2}')
    (tmp_path / "plan.csv").write_text((HERE / "plan-1.csv").read_text().replace(",1\n", ",4\n"))
    sqlite3.connect(store := shutil.copy(HERE / "store-1.db", tmp_path)).execute("PRAGMA user_version = 2")
    for attempt in (
        lambda: edpcp.Result.load(tmp_path / "result.json"),
        lambda: edpcp.evaluate(HERE / "jobs-1.csv", tmp_path / "plan.csv"),
        lambda: Store(store),
    ):
        with pytest.raises(edpcp.InputError, match="upgrade edpcp"):
            attempt()


def test_studies_still_print_every_key():
    studies = {
        "comparison-1.json": edpcp.compare("rare-world", rules="fixed", runs=1, workers=1),
        "plans-1.json": edpcp.evaluate(HERE / "jobs-1.csv", HERE / "plan-1.csv", "edd"),
        "sweep-1.json": edpcp.sweep(HERE / "jobs-1.csv", budgets=[26], method="exact"),
    }
    for name, study in studies.items():
        old, new = json.loads((HERE / name).read_text()), study.to_dict()
        assert set(old) <= set(new) and set(old["rows"][0]) <= set(new["rows"][0])


def test_an_account_keeps_its_keys():
    old, new = json.loads((HERE / "account-1.json").read_text()), edpcp.check(HERE / "jobs-1.csv")
    assert set(old) <= set(new) and all(
        set(old[key][0]) <= set(new[key][0]) for key in ("tables", "loads", "calendars")
    )


@pytest.mark.parametrize("name", ["priorities-3.csv", "priorities-3.xlsx", "priorities-1.json"])
def test_a_plan_of_priorities(name):
    # B is set up on the mill at once, so A's three hours there and their set-up end an hour into Monday.
    result = edpcp.evaluate(
        HERE / "routes-1.csv", HERE / name, shifts="Mon-Fri 08:00-16:00", cv=0, objective="makespan"
    )
    assert (result.details["policy"], result.value.estimate) == ("dispatch", 73)


def test_what_if_studies_and_quotes_keep_their_keys():
    shop = {"policy": "right-shift", "seed": 1, "time_limit": 1}
    new = pd.read_csv(HERE / "jobs-1.csv").head(1).assign(job="Rush")
    studies = {
        ("whatif-1.json", "cases"): edpcp.whatif(HERE / "jobs-1.csv", HERE / "jobs-1.csv", **shop),
        ("quote-1.json", "offers"): edpcp.quote(HERE / "jobs-1.csv", new, from_plan="edd", **shop),
    }
    for (name, rows), study in studies.items():
        old, new = json.loads((HERE / name).read_text()), study.to_dict()
        assert old["format"] == 1 and set(old) <= set(new) and set(old[rows][0]) <= set(new[rows][0])
