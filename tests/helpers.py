"""What several test files share."""

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from edpcp.saa.options import Options

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
COMMAND = [sys.executable, "-P", "-m", "edpcp"]
ENVIRONMENT = {**os.environ, "MPLBACKEND": "agg", "COLUMNS": "110"}
SLOW_IMPORTS = [
    "edpcp.cli",
    "edpcp.report",
    "edpcp.scheduling.abort.warm_up",
    "edpcp.scheduling.dispatch.warm_up",
    "edpcp.scheduling.right_shift.crews.warm_up",
    "edpcp.scheduling.right_shift.warm_up",
    "matplotlib.figure",
    "ortools.sat.python.cp_model",
    "scipy.stats",
]


def fresh_command(*arguments, **options):
    """Run the command in a new interpreter."""
    options = {"capture_output": True, "text": True, "timeout": 120, "env": ENVIRONMENT, **options}
    done = subprocess.run([*COMMAND, *map(str, arguments)], **options)
    assert "Traceback" not in (done.stderr or ""), done.stderr
    return done


def hurried(longest):
    """Return a check of `Options` that also cuts each run's time limit to so many seconds."""
    check = Options.__post_init__

    def checked(options):
        check(options)
        object.__setattr__(options, "time_limit", min(options.time_limit, longest))

    return checked


def command(*arguments, cwd=None, longest=None):
    """Run the command in a process of its own, forked from one that has the slow imports behind it."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(SLOW_IMPORTS)
    with tempfile.TemporaryDirectory() as folder:
        streams = Path(folder, "output"), Path(folder, "errors")
        process = context.Process(target=_main, args=(list(map(str, arguments)), cwd or Path.cwd(), streams, longest))
        process.start()
        process.join(120)
        process.kill()
        done = subprocess.CompletedProcess(arguments, process.exitcode, *(each.read_text() for each in streams))
    assert "Traceback" not in done.stderr, done.stderr
    return done


def _main(arguments, cwd, streams, longest):
    from edpcp.cli import main

    if longest:
        Options.__post_init__ = hurried(longest)
    os.chdir(cwd)
    os.environ["COLUMNS"] = ENVIRONMENT["COLUMNS"]
    for number, path in enumerate(streams, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), number)
    sys.argv = ["edpcp", *arguments]
    main()


def command_json(*arguments, **options):
    done = command(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def random_shop(seed, jobs=4, machines=2, *, span=6, holes=0.15):
    """Return a small, tight job table, and a budget that binds."""
    rng, rows = np.random.default_rng(seed), []
    for job in range(jobs):
        release = rng.integers(span)
        due, weight = release + rng.integers(3, 9), rng.integers(1, 4)
        for machine in range(machines):
            if machine == job % machines or rng.random() > holes:
                rows.append((f"J{job}", f"M{machine}", release, due, weight, rng.integers(1, 6), rng.integers(2, 6)))
    table = pd.DataFrame(rows, columns=["job", "machine", "release", "due", "weight", "cost", "duration"])
    return table, int(table.groupby("job")["cost"].min().sum() + rng.integers(4))
