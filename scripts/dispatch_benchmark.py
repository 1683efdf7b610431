"""The dispatch policy beside its rules and beside right-shift, in the same run."""

import json
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from common import markdown, process, run_sections, solved, timed
from workshops import generated

import edpcp
from edpcp.scheduling.simulation.priorities import Priorities

CORES, SHOP_SECONDS, PROJECT_SECONDS, PROJECT_WORLDS = 2, 30, 1.1, 5000
POLICIES = ("abort", "right-shift", "dispatch")
RULES = ("edd", "spt", "fifo", "lft", "atcs")
# The field's three kinds of duration, as the arguments of `add_operation` for a mean d.
DURATIONS = {
    "d ± √d": lambda d: {"low": d - d**0.5, "high": d + d**0.5},
    "0 to 2d": lambda d: {"low": 0, "high": 2 * d},
    "exponential": lambda d: {"duration": d},
}


def _evaluated(*arguments):
    return json.loads(process("evaluate", *arguments, "--seed", 1, "--json")[3].splitlines()[-1])


def workshop(arguments):
    """workshop-40 on a calm day and with breakdowns, under both policies."""
    folder, rows = Path(arguments.workshops, "workshop-40"), []
    shop = [folder / "jobs.csv", "--changeovers", folder / "changeovers.csv"]
    days = {
        "cv 0.15": [],
        "breakdowns": ["--resources", folder / "breakdowns.csv", "--distribution", "lognormal", "--cv", 0.3],
    }
    for day, flags in days.items():
        for objective in ("tardiness", "on-time"):
            source = [*shop, *flags, "--objective", objective]
            fixed = solved(*source, "--time-limit", SHOP_SECONDS)[2]
            source += ["--policy", "dispatch"]
            rules = [_evaluated(source[0], rule, *source[1:]) for rule in ("edd", "atcs")]
            learnt = [
                solved(*source, "--time-limit", SHOP_SECONDS, seed=seed)[2] for seed in ((1, 2, 3) if flags else (1,))
            ]
            values = [f"{each['value']['estimate']:.1f}" for each in (fixed, *rules, *learnt)]
            rows.append([day, objective, *values[:3], ", ".join(values[3:]), "yes" if "advice" in fixed else "no"])
    markdown(["Day", "Objective", "Right-shift", "`edd`", "`atcs`", "Dispatch, by seed", "Advised"], rows)


def policies(arguments):
    """Two small shops and a project, under each policy that can plan them."""
    rows = []
    shops = {"jg-12x3-hard": {"budget": np.inf, "cv": 0.15}, "jg-12x3-hard, wide": {"budget": np.inf, "cv": 0.5}}
    for name, options in shops.items():
        runs = (
            edpcp.solve(name.split(",")[0], policy=each, distribution="lognormal", seed=1, **options)
            for each in POLICIES
        )
        rows.append([name, *(f"{run.value.estimate:.1f}" for run in runs)])
    for kind in ("d ± √d", "exponential"):
        shop = project(Path(arguments.projects, "j30", "j305_1.sm"), kind)
        runs = (edpcp.solve(shop, policy=each, seed=1, time_limit=SHOP_SECONDS) for each in POLICIES[1:])
        rows.append([f"j305_1, {kind}", "", *(f"{run.value.estimate:.1f}" for run in runs)])
    markdown(["Shop", *POLICIES], rows)


def project(path, kind):
    """Return a published project with one kind of duration."""
    read = edpcp.load(path, cv=0).shop
    crews, shop = (
        read.crews,
        edpcp.Shop(layout="project", distribution="exponential" if kind == "exponential" else "uniform"),
    )
    for pool in crews.pools:
        shop.add_resource(pool.name, count=len(pool.units))
    for job, after, need, mean in zip(
        read.jobs, read.operations.after, crews.need[:, 0], read.durations.mean[:, 0], strict=True
    ):
        needs = {pool.name: number for pool, number in crews.needs[need].shares}
        shop.add_job(job, after=[read.jobs[k] for k in after]).add_operation(**DURATIONS[kind](mean), needs=needs)
    return shop


def _planned(case):
    """Return the expected makespan under lft and under the solved plan, on fresh common worlds; and the seconds."""
    problem = edpcp.load(project(*case))
    result = edpcp.solve(problem, time_limit=PROJECT_SECONDS, workers=1, seed=1)
    worlds = problem.shop.sample_scores(PROJECT_WORLDS, np.random.default_rng(list(case[0].stem.encode())), "lhs")
    plans = problem.dispatched("lft"), result.decision
    return *(problem.evaluate(plan, worlds).mean() for plan in plans), result.seconds


def projects(arguments):
    """The expected makespan in per cent above the critical path on means. Each instance has one core."""
    paths, rows = pd.read_csv(Path(arguments.projects, "best-known.csv"), index_col="instance")["critical_path"], []
    with ProcessPoolExecutor(CORES) as pool:
        for name in ("j30", "j120"):
            files = [each for each in sorted(Path(arguments.projects, name).iterdir()) if each.stem in paths]
            files = files[:: int(arguments.every or 1)]
            edpcp.load(files[0]).compile()
            for kind in DURATIONS:
                found = np.array(list(pool.map(_planned, [(each, kind) for each in files])))
                above = 100 * (found[:, :2].T / paths[[each.stem for each in files]].to_numpy() - 1).mean(axis=1)
                rows.append([name, kind, *(f"{each:.2f}" for each in (*above, found[:, 2].mean(), found[:, 2].max()))])
    markdown(["Set", "Durations", "`lft`", "`solve`", "Mean s", "Most s"], rows)


def sizes(_):
    """The time for each operation in one world, as the shop grows; and the memory of a whole run."""
    rows = []
    for name, at_once in (("Released over time", False), ("All released at once", True)):
        for jobs in (200, 2000):
            table = generated(jobs)
            table["release"] *= not at_once
            problem = edpcp.load(table, policy="dispatch")
            draws = problem._simulator.draws(problem.sample_to_evaluate(100, np.random.default_rng(1), "mc"))
            plans = [Priorities.of(problem.shop, problem.dispatched(rule)) for rule in RULES]
            seconds = [timed(lambda plan=plan: problem._simulator.completions(plan, draws), 5)[0] for plan in plans]
            with tempfile.TemporaryDirectory() as folder:
                table.to_csv(path := Path(folder, "shop.csv"), index=False)
                memory = solved(path, "--policy", "dispatch", "--time-limit", 20)[1]
            each = [f"{1e6 * each / 100 / len(problem.shop.operations):.2f}" for each in seconds]
            rows.append([name, f"{jobs:,}", *each, f"{memory:.0f}"])
    markdown(["Shop", "Jobs", *(f"`{rule}`, µs" for rule in RULES), "MB of `solve`"], rows)


if __name__ == "__main__":
    run_sections(
        __doc__,
        [workshop, policies, projects, sizes],
        workshops="a folder with the folder workshop-40",
        projects="a folder with best-known.csv, and the folders j30 and j120 of PSPLIB's files",
        every="take only every so many projects, for a quick look",
    )
