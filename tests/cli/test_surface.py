"""Help, progress, a large plan's summary, and the command that repeats a run."""

import shlex

import pandas as pd
import pytest
from helpers import command, command_json

import edpcp
import stopping
from edpcp.cli.progress import ProgressLine
from edpcp.saa.progress import Update


def test_help_has_the_common_options_first():
    text = command("solve", "--help").stdout
    common = text.split("Common options:")[1].split("\n\n")[0]
    assert all(flag in common for flag in ("--report", "--plan", "--time-limit")) and common.count("  --") <= 10
    assert text.index("Common options:") < text.index("Describing the shop:") < text.index("--shifts")


def test_the_bar_says_what_is_left():
    now = [0.0]
    pace = ProgressLine("reading", lambda: now[0])
    assert (pace.share(), pace.line()) == (None, "0:00:00, reading")
    now[0] = 20
    pace.update(Update("polishing", 185.25, 0.0, deadline=100))
    assert (pace.share(), pace.line()) == (0.2, "0:00:20, at most 0:01:20 left, best so far 185.25, polishing")
    now[0] = 30
    pace.update(Update("polishing", 186, 0.25, deadline=100))
    assert pace.share() == 0.5 and "about 0:00:30 left" in pace.line()


@pytest.mark.parametrize("options", [{"method": "exact"}, {"rule": "fixed"}, {"policy": "right-shift", "gap_work": 0}])
def test_progress_has_the_best_value_so_far(options):
    lines = []
    result = edpcp.solve("jg-5x2-hard", seed=1, progress=lines.append, **options)
    assert lines[-1].best == pytest.approx(result.value.estimate, abs=0.1) and "best so far" in lines[-1]


def test_a_large_plan_is_a_summary_and_its_riskiest_jobs(tmp_path):
    table = pd.DataFrame({"job": [f"J{k}" for k in range(60)], "machine": [f"M{k}" for k in range(60)], "duration": 10})
    table.assign(due=[10 + k / 4 for k in range(60)]).to_csv(tmp_path / "jobs.csv", index=False)
    shown = command("evaluate", "jobs.csv", "edd", "--table", "jobs.md", cwd=tmp_path).stdout
    listed = [line.split()[0] for line in shown.splitlines() if line.startswith("J") and "%" in line]
    assert listed == ["Job", *(f"J{k}" for k in range(10))]
    assert "10 jobs are less than 95% sure" in shown and "--plan FILE" in shown and "--table FILE" not in shown
    assert "J59" in (tmp_path / "jobs.md").read_text()


def test_the_command_in_the_settings_repeats_the_run(tmp_path):
    path = tmp_path / "it's a shop.csv"
    path.write_text("job,machine,Termin,duration,priority\nA,M,9,5,High\nB,M,10,5,Low\n")
    options = {"columns": {"due": "Termin"}, "weights": {"High": 3, "Low": 1}, "cv": 0.3, "step": 0.5}
    first = edpcp.solve(edpcp.load(path, **options), rule=stopping.Fixed(worlds=3), polish=False, confidence=0.9)
    again = command_json(*shlex.split(first.settings["command"])[1:])
    assert all(again[key] == first.to_dict()[key] for key in ("seed", "value", "bound", "plan", "levels"))
    assert edpcp.solve(pd.read_csv(path), **options).settings["command"] is None


def test_a_study_writes_its_tables_but_not_over_what_a_pattern_matches(tmp_path):
    study = ["compare", "rare-w*", "--rules", "fixed,fixed:worlds=3", "--runs", 2, "--workers", 1]
    found = command_json(*study, "--table", "a.tex", "--table", "a.csv", "--differences", "b.csv", cwd=tmp_path)
    assert found["settings"]["command"] == "edpcp compare 'rare-w*' --rules fixed,fixed:worlds=3 --runs 2 --seed 0"
    assert [len(pd.read_csv(tmp_path / name)) for name in ("a.csv", "b.csv")] == [2, len(found["differences"])]
    done = command("compare", "*.csv", "--table", "a.csv", cwd=tmp_path)
    assert done.returncode == 2 and "would overwrite a.csv" in done.stderr
