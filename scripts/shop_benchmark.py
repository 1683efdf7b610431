"""Shops with routes, beside baselines in the same run. It needs the extra `benchmark`, and a quiet machine.

The published shops are not part of this project: give the folders that hold them.
"""

import contextlib
import functools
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
from workshops import crowded, generated

import edpcp
from edpcp.sampling import Worlds

CORES = 2
INSTALLS = contextlib.ExitStack()  # kept for all sections
GENERATED_LOADS = {20: 1.4, 40: 0.95, 60: 0.85, 80: 0.8}  # by the number of jobs; the tuning saw none of these shops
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


@functools.cache
def _versions(against):
    """Return the environment of the checkout, and of the commit given as --against, with their kernels compiled."""
    commits = {"Checkout": None} | ({against: against} if against else {})
    versions = {name: INSTALLS.enter_context(installed(commit)) for name, commit in commits.items()}
    for each in versions.values():
        solved("workshop", "--time-limit", 1, env=each)
    return versions


def _seeds(arguments, version, usual):
    """An earlier commit is only the baseline, so it gets at most two seeds."""
    count = int(arguments.seeds or usual)
    return range(1, 1 + (count if version == "Checkout" else min(count, 2)))


def defaults(arguments):
    """Whole runs with no limit, on the smallest workshop and four generated shops, and how often the headroom held."""
    if not arguments.workshops:
        return _skipped("workshops")
    first = min(Path(arguments.workshops).iterdir(), key=lambda each: (each / "jobs.csv").stat().st_size)
    shops, rows = {first.name: [first / "jobs.csv", "--changeovers", first / "changeovers.csv"]}, []
    versions = _versions(arguments.against)
    with tempfile.TemporaryDirectory() as folder:
        for jobs, load in GENERATED_LOADS.items():
            paths = [Path(folder, f"{name}-{jobs}.csv") for name in ("jobs", "changeovers")]
            for table, path in zip(crowded(jobs, seed=jobs, load=load), paths, strict=True):
                table.to_csv(path, index=False)
            shops[f"{jobs} jobs"] = [paths[0], "--changeovers", paths[1]]
        for name, shop in shops.items():
            runs = {
                version: [solved(*shop, seed=seed, env=env) for seed in _seeds(arguments, version, 8)]
                for version, env in versions.items()
            }
            values = {version: np.array([run[2]["value"]["estimate"] for run in own]) for version, own in runs.items()}
            best = max(each.max() for each in values.values())
            headroom = np.array([run[2]["headroom"] for run in runs["Checkout"]])
            tau = max(0.1, 0.01 * pd.read_csv(shop[0])["job"].nunique())
            cells = [f"{values[each].mean():.2f} in {np.mean([run[0] for run in runs[each]]):.1f} s" for each in runs]
            held = f"{(values['Checkout'] + headroom >= best).sum()} of {len(headroom)}"
            rows.append([name, *cells, f"{best:.2f}", held, f"{np.median(headroom) / tau:.1f}"])
            print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    return markdown(["Shop", *versions, "Best of all", "Headroom held", "Median headroom, in τ"], rows)


def limited(arguments):
    """The workshops' jobs on time within a time limit, over several seeds."""
    if not arguments.workshops:
        return _skipped("workshops")
    rows = []
    versions = _versions(arguments.against)
    for folder in sorted(Path(arguments.workshops).iterdir(), key=lambda each: (len(each.name), each.name)):
        limit, seeds = (10, 10) if pd.read_csv(folder / "jobs.csv")["job"].nunique() <= 100 else (60, 3)
        shop = [folder / "jobs.csv", "--changeovers", folder / "changeovers.csv", "--time-limit", limit]
        for version, env in versions.items():
            runs = [solved(*shop, seed=seed, env=env) for seed in _seeds(arguments, version, seeds)]
            values, memory = [run[2]["value"]["estimate"] for run in runs], max(run[1] for run in runs)
            span = f"{min(values):.1f} to {max(values):.1f}"
            rows.append([folder.name, limit, version, len(runs), f"{np.mean(values):.2f}", span, f"{memory:.0f}"])
            print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    return markdown(["Shop", "Limit, s", "Version", "Seeds", "Mean", "Range", "MB"], rows)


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
    versions = _versions(arguments.against)
    with tempfile.TemporaryDirectory() as folder:
        for size, seconds in JOB_SHOP_SECONDS.items():
            tables, values = _instances(arguments.job_shops, size)[: 1 if size == "100x20" else 10], []
            for table, _ in tables:
                table.to_csv(path := Path(folder, "shop.csv"), index=False)
                shop = [path, "--distribution", "triangular", "--time-limit", seconds]
                values.append([solved(*shop, env=each)[2]["value"]["estimate"] for each in versions.values()])
            rows.append([size, len(tables), seconds, *(f"{each:,.1f}" for each in np.mean(values, axis=0))])
            print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    return markdown(["Set", "Instances", "Limit, s", *versions], rows)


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
    """Right-shift with one operation a job."""
    shops = [
        ["jg-20x5-hard"],
        *(each.replace("=", "=--budget=").split("=") for each in filter(None, (arguments.shops or "").split(","))),
    ]
    rows = []
    versions = _versions(arguments.against)
    for shop in shops:
        options = [*shop, "--policy", "right-shift", "--workers", 1, "--time-limit", 60]
        runs = [solved(*options, env=each) for each in versions.values()]
        rows.append(
            [
                Path(shop[0]).stem,
                *(f"{found['value']['estimate']:.3f} in {seconds:.0f} s" for seconds, _, found in runs),
            ]
        )
    return markdown(["Shop", *versions], rows)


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
    for policy in ("right_shift", "dispatch", "abort"):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-c", f"import edpcp.scheduling.{policy}.warm_up"]
            first, second = (
                timed(lambda: subprocess.run(command, env={**os.environ, "NUMBA_CACHE_DIR": folder}, check=True))[0]
                for _ in range(2)
            )
        print(f"{policy}: importing and compiling, {first:.1f} s; importing and loading the code, {second:.1f} s")


if __name__ == "__main__":
    edpcp.load("workshop").compile()
    with INSTALLS:
        run_sections(
            __doc__,
            [defaults, limited, workshops, in_python, job_shops, whole_sets, classic, one_operation, large, compiling],
            workshops="a folder with a folder for each workshop",
            job_shops="a folder of files such as triangular-10x10.csv",
            classic="a folder of shops in the OR-Library and .fjs formats",
            against="a commit to measure beside the checkout",
            seeds="the number of seeds in defaults and limited",
            shops="more job tables for that section, as FILE=BUDGET,FILE=BUDGET",
        )
