"""Shops with routes, beside baselines in the same run. It needs the extra `benchmark`, and a quiet machine.

The published shops are not part of this project: give the folders that hold them.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from common import installed, markdown, process, run_sections, solved, timed
from workshops import generated

import edpcp
from edpcp.sampling import Worlds

CORES = 2
JOB_SHOP_SECONDS = {"6x6": 10, "10x10": 10, "15x15": 10, "30x10": 10, "100x20": 60}
WHOLE_SET_SECONDS = {"6x6": 0.5, "10x10": 1, "15x15": 2, "30x10": 2, "100x20": 30}


def _evaluated(*arguments):
    return json.loads(process("evaluate", *arguments, "--seed", 1, "--json")[3].splitlines()[-1])["value"]["estimate"]


def _skipped(option):
    print(f"Skipped: give --{option}")


def _pyjobshop(problem, seconds, cores):
    """Plan on mean durations. Return the makespan on them, and the plan."""
    import pyjobshop

    shop, model = problem.shop, pyjobshop.Model()
    scale = 1 if not (shop.durations.mean % 1).any() else 3  # The mean of three whole points is a third.
    machines, jobs = [model.add_machine() for _ in shop.machines], [model.add_job() for _ in shop.jobs]
    tasks = [model.add_task(jobs[job]) for job in shop.operations.job]
    for operation, column in np.argwhere(shop.eligible):
        machine = machines[shop.operations.machine[operation, column]]
        model.add_mode(tasks[operation], machine, round(scale * shop.durations.mean[operation, column]))
    for earlier, later in shop.operations.arcs:
        model.add_end_before_start(tasks[earlier], tasks[later])
    found = model.solve(time_limit=seconds, num_workers=cores, display=False)
    if not np.isfinite(found.objective):
        return np.nan, None
    machine, start = np.array([(task.resources[0], task.start) for task in found.best.tasks]).T
    return found.objective / scale, {"machine": machine, "position": start}


def workshops(arguments):
    """A folder for each workshop, with jobs.csv, dated.csv and changeovers.csv."""
    if not arguments.workshops:
        return _skipped("workshops")
    rows = []
    for folder in sorted(Path(arguments.workshops).iterdir(), key=lambda each: (len(each.name), each.name)):
        limit = 10 if pd.read_csv(folder / "jobs.csv")["job"].nunique() <= 100 else 60
        for file, *options in (
            ("jobs.csv",),
            ("dated.csv", "--shifts", "Mon-Fri 08:00-16:00"),
            ("jobs.csv", "--objective", "tardiness"),
        ):
            shop = [folder / file, "--changeovers", folder / "changeovers.csv", *options]
            values = [
                solved(*shop, "--time-limit", limit, seed=seed)[2]["value"]["estimate"]
                for seed in ((1, 2, 3) if limit < 60 else (1,))
            ]
            rule, shown = _evaluated(shop[0], "edd", *shop[1:]), " ".join([file, *options[:1]])
            rows.append([folder.name, shown, limit, f"{rule:.1f}", ", ".join(f"{each:.1f}" for each in values)])
    return markdown(["Shop", "Input", "Limit, s", "`edd`", "edpcp, by seed"], rows)


def _built_in_python(folder, file, **options):
    table = pd.read_csv(folder / file)
    shop = edpcp.Shop(unit="hours", **options)
    for name, rows in table.groupby("job", sort=False):
        job = shop.add_job(name, **rows.iloc[0][["type", "release", "due"]])
        for operation, modes in rows.groupby("operation"):
            job.add_operation(dict(zip(modes["machine"], modes["duration (h)"], strict=True)), operation=operation)
    for before, after, hours in pd.read_csv(folder / "changeovers.csv").itertuples(index=False):
        shop.add_changeover(before, after, hours)
    return shop


def in_python(arguments):
    """Whether the smallest workshop gives the same plan from its tables and as a `Shop`."""
    if not arguments.workshops:
        return _skipped("workshops")
    folder = min(Path(arguments.workshops).iterdir(), key=lambda each: (each / "jobs.csv").stat().st_size)
    run, rows = {"seed": 1, "time_limit": 600}, []  # A run that the clock ends need not repeat.
    for file, options in (("jobs.csv", {}), ("dated.csv", {"shifts": "Mon-Fri 08:00-16:00"})):
        read = edpcp.solve(folder / file, changeovers=folder / "changeovers.csv", **options, **run)
        built = edpcp.solve(_built_in_python(folder, file, **options), **run)
        rows.append([folder.name, file, read.value.estimate, built.value.estimate, read.plan.equals(built.plan)])
    return markdown(["Shop", "Input", "Value from the table", "Value from Python", "The same plan"], rows)


def _instances(folder, size):
    """Return each instance as a table that has no `actual`, and that column."""
    table = pd.read_csv(Path(folder, f"triangular-{size}.csv"))
    return [(part.drop(columns=["instance", "actual"]), part["actual"]) for _, part in table.groupby("instance")]


def job_shops(arguments):
    """The expected makespan on the first ten instances of each set, or on the first of the largest."""
    if not arguments.job_shops:
        return _skipped("job_shops")
    rows = []
    for size, seconds in JOB_SHOP_SECONDS.items():
        tables = _instances(arguments.job_shops, size)[: 1 if size == "100x20" else 10]
        results = [edpcp.solve(table, distribution="triangular", time_limit=seconds, seed=1) for table, _ in tables]
        value, took = np.mean([(each.value.estimate, each.seconds) for each in results], axis=0)
        rows.append([size, len(tables), seconds, f"{took:.1f}", f"{value:,.1f}"])
    return markdown(["Set", "Instances", "Limit, s", "Taken, s", "Expected makespan"], rows)


def _on_actual(task):
    (table, actual), seconds = task
    problem = edpcp.load(table, distribution="triangular")
    plans = edpcp.solve(problem, time_limit=seconds, seed=1, workers=1).decision, _pyjobshop(problem, seconds, 1)[1]
    real, fresh = (
        Worlds({"duration": actual.to_numpy()[None, :, None]}),
        problem.sample(2000, np.random.default_rng(0), "mc"),
    )
    return [
        np.nan if plan is None else problem.evaluate(plan, worlds).mean() for worlds in (real, fresh) for plan in plans
    ]


def whole_sets(arguments):
    """Both plan each instance on one core in the same time, and are scored on its one recorded world."""
    if not arguments.job_shops:
        return _skipped("job_shops")
    rows = []
    with ProcessPoolExecutor(CORES) as pool:
        for size, seconds in WHOLE_SET_SECONDS.items():
            tasks = [(each, seconds) for each in _instances(arguments.job_shops, size)]
            means = np.mean(list(pool.map(_on_actual, tasks)), axis=0)
            rows.append([size, len(tasks), seconds, *(f"{each:,.1f}" for each in means)])
    return markdown(
        ["Set", "Instances", "Limit, s", "edpcp", "PyJobShop", "edpcp, expected", "PyJobShop, expected"], rows
    )


def classic(arguments):
    if not arguments.classic:
        return _skipped("classic")
    rows = []
    for path in sorted(each for each in Path(arguments.classic).iterdir() if each.suffix in (".txt", ".fjs")):
        found = solved(path, "--cv", 0, "--time-limit", 30)[2]
        theirs = _pyjobshop(edpcp.load(path, cv=0), 30, CORES)[0]
        rows.append(
            [
                path.stem,
                f"{found['value']['estimate']:g}",
                f"{found['bound']:g}",
                f"{found['seconds']:.0f}",
                f"{theirs:g}",
            ]
        )
    return markdown(["Shop", "edpcp", "Its bound", "s", "PyJobShop"], rows)


def one_operation(arguments):
    """Right-shift with one operation a job, beside an earlier commit."""
    if not arguments.against:
        return _skipped("against")
    shops = [
        ["jg-20x5-hard"],
        *(each.replace("=", "=--budget=").split("=") for each in filter(None, (arguments.shops or "").split(","))),
    ]
    with installed(arguments.against) as old, installed() as new:
        versions, rows = (old, new), []
        solved("workshop", "--time-limit", 1, env=new)  # It compiles the simulator.
        for shop in shops:
            options = [*shop, "--policy", "right-shift", "--workers", 1, "--time-limit", 60]
            runs = [solved(*options, env=each) for each in versions]
            rows.append(
                [
                    Path(shop[0]).stem,
                    *(f"{found['value']['estimate']:.3f} in {seconds:.0f} s" for seconds, _, found in runs),
                ]
            )
    return markdown(["Shop", arguments.against, "Checkout"], rows)


def large(_):
    with tempfile.TemporaryDirectory() as folder:
        for jobs in (200, 2000, 20_000):
            generated(jobs).to_csv(path := Path(folder, f"{jobs}.csv"), index=False)
            reading, problem = timed(lambda: edpcp.load(path), 3)
            plan, worlds = problem.dispatched("edd"), problem.sample_to_evaluate(200, np.random.default_rng(0), "mc")
            rule, running = (
                timed(each, 3)[0]
                for each in (lambda: problem.dispatched("edd"), lambda: problem.evaluate(plan, worlds))
            )
            print(
                f"{5 * jobs:,} operations: read in {reading:.2f} s, edd in {rule:.3f} s, 200 worlds in {running:.4f} s"
            )
        rows = []
        for load in (0.5,):
            generated(2000, load=load).to_csv(path := Path(folder, "large.csv"), index=False)
            seconds, memory, found = solved(path, "--time-limit", 60)
            rule, value = _evaluated(path, "edd"), found["value"]["estimate"]
            rows.append([load, f"{rule:.0f}", f"{value:.0f}", f"{value / rule:.2f}", f"{seconds:.0f}", f"{memory:.0f}"])
        solved(path, "--time-limit", 10, "--report", page := Path(folder, "report.html"))
        print(f"Its report has {page.stat().st_size / 1e6:.1f} MB, and opens in {_seconds_to_open(page):.1f} s")
    markdown(["Load", "`edd`", "edpcp", "Ratio", "s", "MB"], rows)


def _seconds_to_open(path):
    """It needs Chromium, and the extra `dev`."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        context = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet).new_context(
            offline=True
        )

        def opened():
            (page := context.new_page()).goto(path.as_uri())
            page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")

        return timed(opened, 3)[0]


def compiling(_):
    for policy in ("right_shift", "abort"):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-c", f"import edpcp.scheduling.{policy}.warm_up"]
            first, second = (
                timed(lambda: subprocess.run(command, env={**os.environ, "NUMBA_CACHE_DIR": folder}, check=True))[0]
                for _ in range(2)
            )
        print(f"{policy}: importing and compiling, {first:.1f} s; importing and loading the code, {second:.1f} s")


if __name__ == "__main__":
    edpcp.load("workshop").compile()
    run_sections(
        __doc__,
        [workshops, in_python, job_shops, whole_sets, classic, one_operation, large, compiling],
        workshops="a folder with a folder for each workshop",
        job_shops="a folder of files such as triangular-10x10.csv",
        classic="a folder of shops in the OR-Library and .fjs formats",
        against="the commit for the section one_operation",
        shops="more job tables for that section, as FILE=BUDGET,FILE=BUDGET",
    )
