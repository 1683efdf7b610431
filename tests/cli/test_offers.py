"""Every command that a refusal offers works, and none gives a plainly wrong answer."""

import contextlib
import functools
import io
import json
import random
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest
import typer
from answers.recorded import CALLS, ROOT, recorded_answers
from helpers import CASES

import edpcp
from edpcp.cli import app, offers, process
from edpcp.repeating import command_for

REFUSED = [CALLS[name] for name, answer in recorded_answers().items() if answer.status == "2"]
IMPLAUSIBLE = ("far longer", "far shorter", "far more than can be done", "makespan of 0")
# For each column: headers that are known, likely and unknown, and the forms of its cells.
COLUMNS = [
    (["job", "Order Ref No", "Auftrag"], ["J{n}", "{n}", "J{half}"]),
    (["machine", "Assigned cell", "Platz", None], ["M{half}", "M1;M2"]),
    (["duration", "duration (h)", "Labour hours", "net_time_min", "Dauer"], ["{n}", "{n}00", "1.{n}00", "{n} min"]),
    (["due", "deadline", None], ["{n}0", "0{n}/07/2027", "2027-03-1{n}"]),
    (["due date", "Units", "Colour", "predecessors", None, None], ["{n}", ""]),
]


class Outcome(NamedTuple):
    status: int
    output: str
    errors: str

    @property
    def offered(self):
        return [shlex.split(line)[1:] for line in self.errors.splitlines() if line.startswith("  edpcp ")]


@functools.cache
def application():
    return typer.main.get_command(app)


@pytest.fixture
def run(monkeypatch, tmp_path):
    """Run a command in this process, which is far quicker than in its own."""
    monkeypatch.setattr(process, "_reserve_output", lambda: None)
    monkeypatch.chdir(tmp_path)

    def outcome_of(*words):
        monkeypatch.setattr(sys, "argv", ["edpcp", *words])
        with (
            contextlib.redirect_stdout(io.StringIO()) as output,
            contextlib.redirect_stderr(io.StringIO()) as errors,
            pytest.raises(SystemExit) as ending,
        ):
            application().main(list(words), "edpcp")
        return Outcome(ending.value.code or 0, output.getvalue(), errors.getvalue())

    return outcome_of


def count_of_working_offers(run, words):
    offered = run(*words).offered
    for each in offered:
        outcome = run(*each, "--json")
        assert outcome.status == 0, (each, outcome.errors)
        assert not [sign for sign in IMPLAUSIBLE if sign in " ".join(json.loads(outcome.output)["notes"])], each
    return len(offered)


def random_table(rng):
    drawn = [(rng.choice(headers), rng.choice(forms)) for headers, forms in COLUMNS]
    columns = [(header, form) for header, form in drawn if header]
    rng.shuffle(columns)
    table = {header: [form.format(n=n, half=(n + 1) // 2) for n in (1, 2, 3)] for header, form in columns}
    return pd.DataFrame(table).to_csv(sep=rng.choice(",;"), index=False)


def test_each_offer_for_a_recorded_refusal_works(run, tmp_path):
    count = 0
    for call in REFUSED:
        for name, text in call.get("files", {}).items():
            Path(tmp_path, name).write_bytes(text.encode())
        if line := command_for("check", [call["source"]], call["options"]):
            with contextlib.chdir(ROOT / call["folder"] if "folder" in call else tmp_path):
                count += count_of_working_offers(run, shlex.split(line)[1:])
    assert count > 60


def test_each_offer_for_a_random_table_works(run):
    rng, count = random.Random(27), 0
    for _ in range(80):
        Path("jobs.csv").write_text(random_table(rng))
        count += count_of_working_offers(run, ["check", "jobs.csv", *rng.choice([[], ["--start", "2027-01-04"]])])
    assert count > 10


def test_an_offer_combines_the_flags_of_several_refusals(run):
    Path("jobs.csv").write_text("Order Ref No,Labour time,due\nA,300,03/03/2027 16:00\nB,200,04/03/2027 09:00\n")
    offer = run("check", "jobs.csv", "--start", "2027-03-03 08:00").offered[0]
    assert {"job=Order Ref No", "duration=Labour time", "--machines", "dmy", "minutes"} <= set(offer)


@pytest.mark.parametrize("words", [
    ["solve", "jobs.csv", "--method", "exact"], ["evaluate", "jobs.csv", "plan.csv", "--cv", "0"],
    ["sweep", "jobs.csv", "--cvs", "0.1", "--method", "exact", "--workers", "1"],
    ["compare", "job*.csv", "--rules", "fixed:worlds=2:replications=2", "--runs", "1", "--workers", "1"],
])  # fmt: skip
def test_every_command_tries_its_offers(run, words):
    Path("jobs.csv").write_text("job,machine,run time,proc time,due\nA,M,2,two,5\n")
    Path("plan.csv").write_text("job,machine,start\nA,M,0\n")
    (offer,) = run(*words).offered
    assert "duration=run time" in offer and run(*offer).status == 0


@pytest.mark.parametrize(("words", "fault"), [
    (["evaluate", "jobs.csv", "plan.csv"], "no job 'Z'"), (["sweep", "jobs.csv", "--budgets", "1,2"], "no cost column"),
    (["check", "jobs.csv", "--objective", "tardiness", "--ignore", "due"], "needs due dates"),
])  # fmt: skip
def test_where_no_command_works_the_next_fault_is_named(run, words, fault):
    Path("jobs.csv").write_text("job,machine,run time,proc time,due\nA,M,2,3,5\n")
    Path("plan.csv").write_text("job,machine,start\nZ,M,0\n")
    outcome = run(*words)
    assert not outcome.offered and "could each be the duration" in outcome.errors and fault in outcome.errors


def test_a_rival_that_only_looks_implausible_is_named_but_not_offered(run):
    Path("jobs.csv").write_text("job,machine,duration,release,due\nA,M,20,2027-03-01,2027-03-05\n")
    outcome = run("check", "jobs.csv")
    assert [offer[-1] for offer in outcome.offered] == ["hours"] and "With --unit minutes or" in outcome.errors


def test_trials_end_when_their_time_is_up(run, monkeypatch):
    monkeypatch.setattr(offers, "TRIAL_SECONDS", -1)
    Path("jobs.csv").write_text("job,duration\nA,2\n")
    outcome = run("check", "jobs.csv")
    assert outcome.status == 2 and not outcome.offered and "no time to try" in outcome.errors


@pytest.mark.parametrize(("words", "cause"), [
    ("window-as-machines.csv", "no duration column"), ("minimum-as-low.csv", "no duration column"),
    ("symbols-as-machines.csv", "no duration column"),
    ("../people/crew.csv", "--capacity crew=N"), ("repeating-job-offered.csv", "no job column"),
    ("no-machine-orders.csv --routes no-machine-operations.csv", "operations.csv: there is no machine column"),
    ("no-times-orders.csv --routes no-times-routes.csv", "routes.csv: there is no duration column"),
    ("no-header.csv", "has no header row"),
])  # fmt: skip
def test_a_refusal_names_the_first_cause_and_offers_no_wrong_reading(run, words, cause):
    with contextlib.chdir(CASES / "reading"):
        outcome = run("check", *words.split())
    assert outcome.status == 2 and cause in outcome.errors.splitlines()[0] and not outcome.offered


def test_a_header_that_names_the_duration_is_offered_as_that(run):
    (offer,) = run("evaluate", str(CASES / "reading" / "duration-header-as-machine.csv"), "edd", "--cv", "0").offered
    assert json.loads(run(*offer, "--json").output)["value"]["estimate"] == 30


def test_the_refusal_of_unknown_headers_shows_them_and_a_whole_command(run):
    Path("auftraege.csv").write_text(
        "Export vom 1.3.\nAuftrag;Platz;Dauer;Termin\nA;Säge;1,5;9\nB;Säge;2,5;9\n", "utf-8"
    )
    errors = run("check", "auftraege.csv").errors
    assert "reads: Auftrag, Platz, Dauer, Termin" in errors and "check --save" in errors
    assert errors.endswith("edpcp check auftraege.csv --column job=NAME --column duration=NAME --column machine=NAME\n")


def test_one_refusal_names_what_both_joined_sheets_lack(run):
    with pd.ExcelWriter("erp.xlsx", engine="xlsxwriter") as book:
        pd.DataFrame({"Orden": ["A"], "Artículo": "Eje"}).to_excel(book, sheet_name="Pedidos", index=False)
        steps = pd.DataFrame({"Pieza": "Eje", "Paso": [1, 2], "Puesto": ["M", "N"], "Tiempo": 2})
        steps.to_excel(book, sheet_name="Rutas", index=False)
    assert "--routes" in run("check", "erp.xlsx").errors
    example = run("check", "erp.xlsx", "--routes", "Rutas").errors.rpartition(": edpcp ")[2]
    headers = {"routes.type": "Pieza", "duration": "Tiempo", "machine": "Puesto", "job": "Orden", "type": "Artículo"}
    for field, header in (headers | {"operation": "Paso"}).items():
        example = example.replace(f" {field}=NAME", f" {field}={header}")
    assert run(*shlex.split(example), "--save", "shop.toml").status == 0
    assert edpcp.check("shop.toml")["operations"] == 2
