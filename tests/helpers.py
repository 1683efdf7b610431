"""What several test files share."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-P", "-m", "edpcp"]
ENVIRONMENT = {**os.environ, "MPLBACKEND": "agg"}


def command(*arguments, **options):
    options = {"capture_output": True, "text": True, "timeout": 120, "env": ENVIRONMENT, **options}
    done = subprocess.run([*COMMAND, *map(str, arguments)], **options)
    assert "Traceback" not in (done.stderr or ""), done.stderr
    return done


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
