"""Shops with people, and projects, beside baselines in the same run. It needs the extra `benchmark`."""

import json
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from common import markdown, process, run_sections, solved

import edpcp

CORES, PROJECT_SECONDS = 2, 10


def people(arguments):
    """A folder for each workshop, with staffed.csv, people.csv and changeovers.csv."""
    rows = []
    for folder in sorted(Path(arguments.workshops).iterdir(), key=lambda each: (len(each.name), each.name)):
        limit, seeds = (30, (1, 2, 3)) if pd.read_csv(folder / "staffed.csv")["job"].nunique() <= 100 else (60, (1,))
        tables = ["--changeovers", folder / "changeovers.csv", "--resources", folder / "people.csv"]
        runs = [solved(folder / "staffed.csv", *tables, "--time-limit", limit, seed=seed) for seed in seeds]
        output = process("evaluate", folder / "staffed.csv", "edd", *tables, "--time-limit", 2, "--json")[3]
        rule, values = json.loads(output.splitlines()[-1])["value"], [run[2]["value"]["estimate"] for run in runs]
        figures = ", ".join(f"{each:.1f}" for each in values), f"{runs[0][2]['bound']:.1f}"
        rows.append([folder.name, limit, f"{rule['estimate']:.1f}", *figures, f"{max(run[1] for run in runs):.0f}"])
    markdown(["Shop", "Limit, s", "`edd`", "edpcp, by seed", "Bound", "MB"], rows)


def _pyjobshop(shop):
    import pyjobshop

    model, crews = pyjobshop.Model(), shop.crews
    resources = {pool: model.add_renewable(len(pool.units)) for pool in crews.pools}
    tasks = [model.add_task() for _ in shop.jobs]
    for task, need, duration in zip(tasks, crews.need[:, 0], shop.durations.mean[:, 0], strict=True):
        shares = crews.needs[need].shares
        model.add_mode(task, [resources[each.pool] for each in shares], int(duration), [each.number for each in shares])
    for earlier, later in shop.operations.arcs:
        model.add_end_before_start(tasks[earlier], tasks[later])
    return model.solve(time_limit=PROJECT_SECONDS, num_workers=1, display=False).objective


def _both(path):
    problem = edpcp.load(path, cv=0)
    result, began = edpcp.solve(problem, time_limit=PROJECT_SECONDS, workers=1, seed=1), time.perf_counter()
    theirs = _pyjobshop(problem.shop)
    return result.value.estimate, theirs, result.seconds, time.perf_counter() - began


def projects(arguments):
    """The j30 projects with no uncertainty, each on one core."""
    best = pd.read_csv(Path(arguments.projects, "best-known.csv"), index_col="instance")["best"]
    paths = sorted(Path(arguments.projects, "j30").glob("*.sm"))
    edpcp.load(paths[0]).compile()
    with ProcessPoolExecutor(CORES) as pool:
        found = np.array(list(pool.map(_both, paths)))
    known = np.array([best[path.stem] if path.stem in best else best[path.name] for path in paths])
    rows = [
        [name, f"{(found[:, k] / known - 1).mean():.2%}", (found[:, k] <= known).sum(), f"{found[:, 2 + k].mean():.1f}"]
        for k, name in enumerate(("edpcp", "PyJobShop"))
    ]
    markdown(["", "Above the best known", f"At it, of {len(paths)}", "Mean s"], rows)


if __name__ == "__main__":
    run_sections(
        __doc__,
        [people, projects],
        workshops="a folder with a folder for each workshop",
        projects="a folder with best-known.csv, and the folder j30 of PSPLIB's files",
    )
