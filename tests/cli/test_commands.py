import os
import pty
import re
import subprocess
import sys

import pytest
from helpers import COMMAND, ENVIRONMENT, command, command_json

import edpcp

MODEL = """
import edpcp
from scipy import stats

print("building")
m = edpcp.Model()
x = m.int_var("x", 0, 9)
m.minimize(edpcp.expectation(abs(x - m.uncertain("u", stats.norm(4, 1)))))

def broken():
    return 1 / 0
"""


def test_solve_prints_the_promised_json():
    found = command_json("solve", "jg-5x2-hard", "--round-durations", "--worlds", 100, "--seed", 1)
    assert {
        "format",
        "seed",
        "stopped_by",
        "seconds",
        "value",
        "gap",
        "bound",
        "cost",
        "step",
        "plan",
        "levels",
    } <= set(found)
    assert (found["stopped_by"], found["step"], found["gap"]) == ("optimal", 1, None)
    assert found["sample_value"] == pytest.approx(3.64, abs=0.03)
    assert sum(row["on_time"] for row in found["plan"]) == pytest.approx(3.6382, abs=1e-3)


def test_the_printed_seed_repeats_a_run_and_progress_needs_a_terminal():
    first = command("solve", "jg-3x2-hard")
    assert first.stderr == "" and all(
        word in first.stdout for word in ("On time", "budget of 26", "(exact)", "Gap", "because")
    )
    reader, terminal = pty.openpty()
    arguments = ["solve", "jg-3x2-hard", "--seed", re.search(r"seed (\d+)", first.stdout)[1]]
    again = subprocess.run(
        [*COMMAND, *arguments], stdout=subprocess.PIPE, stderr=terminal, text=True, env={**ENVIRONMENT, "TERM": "xterm"}
    )
    assert again.stdout.splitlines()[:-1] == first.stdout.splitlines()[:-1]
    assert b"0:00:0" in os.read(reader, 10_000)


@pytest.mark.parametrize(("arguments", "status", "message"), [
    ("solve jg-7x3-hrd", 2, "Did you mean jg-7x3-hard"),
    ("solve jg-7x3-hard --confidence 95", 2, "between 0 and 1"),
    ("solve jg-7x3-hard --budget 5", 1, "cheapest assignment, which costs"),
    ("solve jg-7x3-hard --report nowhere/page.html", 2, "cannot write"),
    ("solve jg-7x3-hard --worlds 99999999", 2, "1,000,000"),
    ("solve jg-7x3-hard --step 0.00001", 2, "raise --step"),
    ("solve model.py:broken", 2, "model.py, line 11: ZeroDivisionError"),
    ("solve model.py:m --cv 0.2", 2, "only to job tables"),
    ("solve model.py:m --report model.py", 2, "would overwrite"),
    ("sweep jg-7x3-hard --budgets 1:x", 2, "FROM:TO:STEP"),
])  # fmt: skip
def test_bad_input_gets_one_message(tmp_path, arguments, status, message):
    (tmp_path / "model.py").write_text(MODEL)
    done = command(*arguments.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout) == (status, "") and message in done.stderr


def test_a_users_model_runs_here_and_in_workers_and_its_prints_stay_out_of_the_json(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    assert command_json("solve", "model.py:m", cwd=tmp_path)["decision"] == {"x": 4}
    (row,) = command_json("compare", "model.py:m", "--rules", "fixed", "--runs", 2, "--workers", 2, cwd=tmp_path)[
        "rows"
    ]
    assert (row["runs"], row["hit_rate"], row["mean_regret"], row["coverage"]) == (2, 1, 0, 1)


def test_names_stay_text_in_the_terminal(tmp_path):
    (tmp_path / "jobs.csv").write_text("job,due,duration\n[red]x,9,1\n007,9,1\nNA,9,1\n\x1b[2J,9,1\n")
    shown = command("solve", tmp_path / "jobs.csv", "--machines", 2, "--method", "exact").stdout
    assert all(name in shown for name in ("[red]x", "007", "NA", "\\x1b[2J")) and "no budget" in shown


def test_every_listed_instance_loads():
    names = [each["name"] for each in command_json("instances")["instances"]]
    assert len(names) == 37 and [edpcp.load(name).name for name in names] == names


def test_help_has_examples_and_loads_nothing_heavy():
    for name in ("", "solve", "evaluate", "sweep", "compare", "instances"):
        assert f"edpcp {name}" in command(*name.split(), "--help").stdout.split("Example:")[1]
    code = "import edpcp.cli, sys; print(sorted({'numpy', 'scipy', 'ortools'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(edpcp.InputError, match=r"pip install 'edpcp\[cluster\]'"):
        edpcp.compare("rare-world", scheduler="tcp://127.0.0.1:1")


def test_least_cost_prints_and_reports(tmp_path):
    done = command("solve", "jg-7x3-easy", "--objective", "cost", "--report", tmp_path / "page.html")
    assert done.returncode == 0 and "44 (exact)" in done.stdout and "44 (exact)" in (tmp_path / "page.html").read_text()
