"""What the scripts share."""

import argparse
import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

# Proven optima under abort with cv 0.15: rounded durations, continuous at step 1, and continuous at step 0.5.
OPTIMA = {
    "jg-3x2-hard": (2.1654, 1.9521, 1.9521),
    "jg-3x2-easy": (2.4041, 1.9999, 2.0000),
    "jg-5x2-hard": (3.6382, 3.3994, 3.3994),
    "jg-5x2-easy": (5.0000, 5.0000, 5.0000),
    "jg-7x3-hard": (5.8801, 5.7764, 5.7859),
    "jg-7x3-easy": (6.0495, 5.9724, 5.9840),
    "jg-12x3-hard": (10.6529, 10.2189, 10.2631),
    "jg-12x3-easy": (10.7128, 9.9779, 10.1199),
    "jg-15x5-hard": (13.9370, 13.7725, 13.8213),
    "jg-15x5-easy": (13.7186, 12.9656, 13.1890),
    "jg-20x5-hard": (18.3015, 17.7951, 17.8309),
    "jg-20x5-easy": (18.6293, 17.8810, 17.9198),
}


def run_sections(description, sections, **options):
    """Run the named sections, or all. Each gets the parsed arguments; `options` maps flags to their help."""
    parser = argparse.ArgumentParser(description=description)
    names = {section.__name__: section for section in sections}
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(names))
    for name, text in options.items():
        parser.add_argument(f"--{name}", help=text)
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(names):
        parser.error(f"unknown section {unknown.pop()}")
    for name in arguments.sections or names:
        print(f"\n## {name}", flush=True)
        names[name](arguments)
        sys.stdout.flush()


def timed(function, repeats=1):
    """Return the median seconds of the calls, and the last result."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = function()
        seconds.append(time.perf_counter() - began)
    return float(np.median(seconds)), result


def process(*arguments, **options):
    """Run the command. Return its seconds, the peak MB of it and its workers together, its status and its output."""
    with tempfile.TemporaryFile("w+") as output:
        began, peak = time.perf_counter(), 0
        child = psutil.Popen(
            [sys.executable, "-P", "-m", "edpcp", *map(str, arguments)], stdout=output, stderr=output, **options
        )
        while True:
            try:
                status = child.wait(0.1)
                break
            except (psutil.TimeoutExpired, subprocess.TimeoutExpired):
                try:
                    peak = max(peak, sum(each.memory_info().rss for each in [child, *child.children(recursive=True)]))
                except psutil.NoSuchProcess:
                    continue
        seconds = time.perf_counter() - began
        output.seek(0)
        return seconds, peak / 1e6, status, output.read()


@contextlib.contextmanager
def installed(commit=None):
    """Install a commit, or else the checkout as it stands, over this Python's libraries. Yield its environment.

    Both have their byte code, as a user's install does, and a kernel cache of their own that is empty.
    """
    root = Path(__file__).parents[1]
    with tempfile.TemporaryDirectory() as folder:
        source, site = Path(folder, "source"), Path(folder, "site")
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", root, source], check=True)
        if commit is None:
            files = subprocess.check_output(["git", "ls-files", "-co", "--exclude-standard"], cwd=root, text=True)
            for name in (each for each in files.splitlines() if (root / each).is_file()):
                (source / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(root / name, source / name)
        else:
            subprocess.run(["git", "checkout", "--quiet", commit], cwd=source, check=True)
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps"]
        subprocess.run([*pip, "--target", site, source], check=True)
        yield {**os.environ, "PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(Path(folder, "kernels"))}


def solved(*arguments, seed=1, **options):
    seconds, memory, status, text = process("solve", *arguments, "--seed", seed, "--json", **options)
    if status:
        raise SystemExit(text)
    return seconds, memory, json.loads(text.splitlines()[-1])


def generated_shop(folder, jobs, machines):
    """Write a shop with ten jobs on a machine in every 88 time units. Return its path and a budget that binds."""
    rng = np.random.default_rng(0)
    duration = np.rint(rng.uniform(4, 14, (jobs, 1)) * rng.uniform(0.7, 1.5, (jobs, machines))).clip(3)
    cost = np.rint(4 + 50 / duration * rng.uniform(0.6, 1.4, (jobs, machines)))
    release = rng.integers(0, 8.8 * jobs / machines + 1, jobs)
    due = release + np.rint(duration.mean(axis=1) * rng.uniform(1.8, 3.6, jobs))
    job, machine = np.divmod(np.arange(duration.size), machines)
    columns = {"release": release[job], "due": due[job], "cost": cost.ravel(), "duration": duration.ravel()}
    path = os.path.join(folder, f"shop-{jobs}x{machines}.csv")
    pd.DataFrame({"job": [f"J{k}" for k in job], "machine": [f"M{k}" for k in machine], **columns}).to_csv(
        path, index=False
    )
    return path, round(1.25 * cost.min(axis=1).sum())


def markdown(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
