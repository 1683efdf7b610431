"""Use each dependency of an installed edpcp once. `check_install lowest` runs this with their lowest versions.

With --pins it only prints those versions, as constraints for pip.
"""

import os
import re
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
REQUIRED = [*PROJECT["project"]["dependencies"], *PROJECT["project"]["optional-dependencies"]["cluster"]]
BALLAST = 400_000_000  # bytes; loky takes 300 MB for a leak unless it obeys our setting


def lowest(requirements):
    """Return the lower bound by name. A requirement without one is a fault."""
    return dict(re.fullmatch(r"([\w-]+)>=([\d.]+)(?:,.*)?", each).groups() for each in requirements)


def command_line():
    import typer

    from edpcp.cli import app

    usage = {(name, "--help"): 0 for name in typer.main.get_command(app).commands}
    faults = {("solve",): 2, ("solve", "workshop", "--no-such-flag"): 2, ("solve", "workshop", "--seed", "x"): 2}
    for words, status in ({("--help",): 0} | usage | faults).items():
        done = subprocess.run([sys.executable, "-m", "edpcp", *words], capture_output=True, text=True)
        assert done.returncode == status and "Usage: edpcp" in done.stdout + done.stderr, done.stderr


def progress():
    from edpcp.cli.progress import progress_bar

    screen, terminal = os.openpty()
    usual, os.environ["TERM"] = sys.stderr, "xterm"
    with open(terminal, "w") as sys.stderr:
        with progress_bar("waiting"):
            pass
        sys.stderr = usual
        assert b"waiting" in os.read(screen, 10_000)


def workbooks():
    import pandas as pd
    import xlsxwriter

    import edpcp
    from edpcp.scheduling import write_plan

    with xlsxwriter.Workbook("jobs.xlsx") as book:
        sheet, east_asian_time = book.add_worksheet(), book.add_format({"num_format": 32})
        sheet.write_row(0, 0, ["job", "machine", "duration (h)"])
        for row, hours in enumerate([1.5, 6], 1):
            sheet.write_row(row, 0, [f"J{row}", "Saw"])
            sheet.write(row, 2, hours / 24, east_asian_time)
    options = {"objective": "makespan", "cv": 0}
    result = edpcp.solve("jobs.xlsx", **options)
    write_plan(result, "plan.xlsx")
    assert result.value.estimate == edpcp.evaluate("jobs.xlsx", "plan.xlsx", **options).value.estimate == 7.5
    frame = pd.DataFrame({"job": ["A", "B"], "machine": "Saw", "duration": [2, 3]})
    assert sorted(edpcp.solve(frame, **options).jobs["job"]) == ["A", "B"]


def models():
    """A newsvendor who pays 1 and earns 4 orders the demand's upper quartile."""
    from scipy import stats

    import edpcp

    demand = stats.norm(100, 20)
    for kind in ("int_var", "real_var"):
        m = edpcp.Model()
        order = getattr(m, kind)("order", 0, 200)
        m.maximize(edpcp.expectation(4 * edpcp.minimum(order, m.uncertain("demand", demand))) - order)
        assert abs(edpcp.solve(m, worlds=200, seed=1)[order] - demand.ppf(0.75)) < 1.5
    assert edpcp.solve("jg-5x2-hard", formulation="generic", worlds=2, seed=1).value.estimate > 2  # by CP-SAT
    assert abs(edpcp.solve("jg-20x5-hard", seed=1).value.estimate - 17.83) < 0.1  # by the compiled planner


def studies():
    from distributed import LocalCluster

    import edpcp
    from edpcp.report import plot_solved, write_report
    from edpcp.study import read_store

    asked = {"rules": ["fixed", "kleywegt"], "runs": 2}
    study = edpcp.compare("rare-world", workers=2, store="study.sqlite", **asked)
    assert not study.table["failed"].any() and read_store("study.sqlite")["seed"].count() == 4
    plot_solved(study).figure.savefig("solved.png")
    write_report(study, "study.html")
    assert "data:image/svg" in Path("study.html").read_text("utf-8")

    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, scheduler_kwargs=quiet, **loopback) as cluster:
        remote = edpcp.compare("rare-world", scheduler=cluster.scheduler_address, **asked)
    assert remote.runs["estimate"].equals(study.runs["estimate"])


def large_worker():
    import time

    from edpcp.saa.parallel.workers import Workers

    def grow(kept, size):
        kept.append(b"x" * size)
        time.sleep(1.1)  # Loky looks at a worker's memory once a second.
        return os.getpid()

    with Workers(2, [], eager=True) as workers:
        assert len(set(workers.in_order(grow, [0, 0, BALLAST, BALLAST, 0, 0]))) <= 2


def all_were_used():
    owners = metadata.packages_distributions()
    used = {owner.lower().replace("_", "-") for module in list(sys.modules) for owner in owners.get(module, ())}
    assert not (unused := set(lowest(REQUIRED)) - used), f"nothing here uses {unused}"


if __name__ == "__main__":
    if sys.argv[1:] == ["--pins"]:
        for name, version in lowest([*PROJECT["build-system"]["requires"], *REQUIRED]).items():
            print(f"{name}=={version}")
    else:
        for step in (command_line, progress, workbooks, models, studies, large_worker, all_were_used):
            step()
            print(f"{step.__name__}: passed", flush=True)
