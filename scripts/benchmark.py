"""Speed, beside a baseline in the same run. It needs the extra `benchmark`, and a quiet machine."""

import json
import os
import resource
import runpy
import signal
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path
from unittest import mock

import baselines
import numpy as np
import pandas as pd
from common import OPTIMA, generated_shop, installed, markdown, process, run_sections, solved, timed
from ortools.sat.python import cp_model
from scipy import stats

import edpcp
import stopping
from edpcp.catalog import shop_file
from edpcp.model.backends.cpsat.compiler import CpSatModel
from edpcp.model.backends.mip.compiler import MipModel
from edpcp.model.backends.mip.matrices import MipMatrices
from edpcp.saa import Limits
from edpcp.sampling import stream
from edpcp.scheduling.abort import generic

READY_MADE = ("shortest-path-10", "detectors-100", "disassembly-10", "lot-sizing-12", "supply-network-8")
COMPARED = {
    "Shops": ("jg-12x3-hard", "jg-15x5-easy", "jg-20x5-hard"),
    "Proofs": [f"{name} --method exact --step 0.5" for name in list(OPTIMA)[6:]],
    "Ready-made problems": READY_MADE,
}


def _paper_case(**options):
    problem = edpcp.load("jg-7x3-hard", round_durations=True, **options)
    return problem, problem.sample(100, stream(0, "benchmark"), "lhs")


def formulations(_):
    (problem, worlds), solver = _paper_case(), cp_model.CpSolver()
    solver.parameters.num_workers = 1
    base, _ = timed(lambda: solver.solve(baselines.figure_2(problem.shop, worlds["duration"])))
    print(f"Fig. 2 in CP-SAT: {base:.1f} s")
    for name in ("windows", "generic"):
        seconds, found = timed(lambda: _paper_case(formulation=name)[0].solve(worlds, Limits()), 3)
        assert found.status == "optimal" and abs(100 * found.value - solver.objective_value) < 1e-6
        print(f"{name}: {seconds:.3f} s, {base / seconds:.0f} times faster")


def building(_):
    problem, worlds = _paper_case()

    def written():
        return generic.model_of(problem.shop, problem.grid, all_on_time=False).problem().goal

    def compiled():
        ticks = generic.in_ticks(problem.shop, problem.grid, worlds)
        return CpSatModel(goal, ticks, Limits(), denominator=100).builder.model(Limits())

    once, goal = timed(written, 15)
    own = timed(compiled, 15)[0]
    print(f"The compiler: {1000 * own:.0f} ms, after {1000 * once:.0f} ms to write the model, once for all samples")
    for name, build in (("By hand", baselines.figure_2), ("CPMpy", baselines.figure_2_in_cpmpy)):
        seconds = timed(lambda: build(problem.shop, worlds["duration"]), 7)[0]
        print(f"{name}: {1000 * seconds:.0f} ms, {seconds / own:.1f} times as long")


def commands(_):
    print(f"--help: {np.median([process('--help')[0] for _ in range(5)]):.2f} s")
    print(f"python alone: {timed(lambda: subprocess.run([sys.executable, '-c', '']), 5)[0]:.2f} s")
    rows = []
    for text in (
        "jg-7x3-hard",
        "jg-7x3-hard --round-durations --rule certified",
        "knapsack-20",
        "buffers-5 --method nested-partitions",
    ):
        seconds, memory, found = solved(*text.split())
        rows.append(
            [
                f"`{text}`",
                f"{seconds:.1f}",
                f"{found['seconds']:.1f}",
                f"{memory:.0f}",
                f"{found['value']['estimate']:.6g}",
                found["stopped_by"],
            ]
        )
    markdown(["edpcp solve", "Whole process, s", "Search, s", "MB", "Value", "Stopped by"], rows)


def _in_turn(text, versions, repeats=3):
    """Return each version's median seconds, and a row of the table."""
    runs = [[solved(*text.split(), env=each) for each in versions] for _ in range(repeats)]
    old, new = np.median([[seconds for seconds, _, _ in pair] for pair in runs], axis=0)
    results = [found for _, _, found in runs[0]]
    values = [f"{found.get('true_value') or found['value']['estimate']:.6g}" for found in results]
    gaps = ["proven" if found["stopped_by"] == "optimal" else f"{found['gap']:.2g}" for found in results]
    return (old, new), [f"`{text}`", f"{old:.1f}", f"{new:.1f}", f"{old / new:.1f}", *values, *gaps]


def against(arguments):
    """Whole commands of an earlier commit, the baseline, and of the checkout, in turn."""
    if not (commit := arguments.against):
        return print("Skipped: give --against COMMIT")
    header = ["edpcp solve", "Baseline, s", "Checkout, s", "Speed-up"]
    header += ["Baseline value", "Checkout value", "Baseline gap", "Checkout gap"]
    with installed(commit) as old, installed() as new:
        baseline, checkout = _in_turn("jg-7x3-hard", (old, new), 15)[0]
        print(f"jg-7x3-hard with an empty kernel cache: {baseline:.2f} s at {commit}, {checkout:.2f} s in the checkout")
        solved("jg-12x3-hard", env=new)  # It compiles the planner.
        for title, cases in COMPARED.items():
            seconds, rows = zip(*(_in_turn(text, (old, new)) for text in cases), strict=True)
            baseline, checkout = np.transpose(seconds)
            total, mean = baseline.sum() / checkout.sum(), np.exp(np.log(baseline / checkout).mean())
            print(f"\n{title}: {total:.1f} times faster in total, and {mean:.1f} times in geometric mean\n")
            markdown(header, rows)
    return None


def special_solvers(_):
    """What each solver for a special form buys: the same run with it, and with the general solver in its place."""
    listing, each = "edpcp.model.problem.list_decisions", "edpcp.model.problem.solve_each"
    sets = "edpcp.scheduling.abort.planner.Planner._partition"
    project = f"{Path(__file__).parents[1] / 'examples' / 'project.py'}:model"
    edpcp.solve("jg-12x3-hard", workers=1)  # It compiles the planner.
    rows = []
    for title, function, source, options in (
        ("Listing the feasible decisions", listing, "shortest-path-10", {}),
        ("Listing the feasible decisions", listing, "disassembly-10", {}),
        ("Trying each first stage", each, project, {}),
        ("Set partitioning", sets, "jg-20x5-hard", {}),
        ("Set partitioning", sets, "jg-20x5-hard", {"method": "exact", "step": 0.5}),
    ):
        run = partial(edpcp.solve, source, seed=1, workers=1, time_limit=30, **options)
        runs = [timed(run)]
        with mock.patch(function, return_value=None):
            runs.append(timed(run))
        figures = [f"{seconds:.1f} s, gap {result.gap:.2g}" for seconds, result in runs]
        rows.append([title, " ".join([Path(source).name, options.get("method", "")]).strip(), *figures])
    markdown(["Solver", "Problem", "With it", "Without it"], rows)


def workers(_):
    for name in ("jg-7x3-hard", "supply-network-8", "jg-20x5-hard --rule fixed:replications=400"):
        runs = [[solved(*name.split(), "--workers", count) for count in (1, 2)] for _ in range(3)]
        assert len({str(found["decision"]) + str(found["value"]) for pair in runs for _, _, found in pair}) == 1
        for label, pick in (("whole process", lambda run: run[0]), ("search", lambda run: run[2]["seconds"])):
            one, two = np.median([[pick(run) for run in pair] for pair in runs], axis=0)
            print(f"{name}, {label}: {one:.1f} s on one worker and {two:.1f} s on two, {one / two:.2f} times faster")


def exact(_):
    rows = []
    for name, values in OPTIMA.items():
        rows.append([name])
        for options, value in zip(({"round_durations": True}, {"step": 1}, {"step": 0.5}), values, strict=True):
            result = edpcp.solve(name, method="exact", **options)
            flaws = " MISMATCH" * (abs(result.value.estimate - value) > 0.001) + " unproven" * (
                result.stopped_by != "optimal"
            )
            rows[-1].append(f"{result.value.estimate:.4f} in {result.seconds:.1f} s{flaws}")
    markdown(["Instance", "Rounded", "Step 1", "Step 0.5"], rows)


def _large_row(path, budget, method, limit):
    seconds, memory, found = solved(path, "--budget", budget, "--step", 1, "--method", method, "--time-limit", limit)
    value, bound = found["true_value"], found.get("relaxation_bound", found["bound"])
    return [
        Path(path).stem,
        method,
        f"{value:.3f}",
        f"{bound:.3f}",
        f"{100 * (1 - value / bound):.2f}%",
        f"{seconds:.0f}",
        f"{memory:.0f}",
    ]


def large(arguments):
    if not arguments.shops:
        return print("Skipped: give --shops FILE=BUDGET,...")
    shops = [each.split("=") for each in arguments.shops.split(",")]
    rows = [_large_row(path, budget, method, 60) for path, budget in shops for method in ("exact", "saa")]
    return markdown(["Shop", "Method", "Value", "Bound", "Gap", "s", "MB"], rows)


def huge(_):
    with tempfile.TemporaryDirectory() as folder:
        for jobs in (200, 2000, 4000):
            path, budget = generated_shop(folder, jobs, 20)
            print(f"Loading {jobs} jobs: {timed(lambda: edpcp.load(path, step=1)._rewards.table, 3)[0]:.2f} s")
        path, budget = generated_shop(folder, 2000, 20)
        markdown(
            ["Shop", "Method", "Value", "Bound", "Gap", "s", "MB"],
            [_large_row(path, budget, method, 55) for method in ("exact", "saa")],
        )


def models(_):
    """A thousand whole items against their optimum in real numbers, and the cost of building a long stock balance."""
    source = Path(__file__).parents[1] / "tests" / "cases" / "models" / "large.py"
    seconds, memory, result = solved(f"{source}:items", "--time-limit", 60)
    law = stats.norm(mean := np.linspace(20, 80, 1000), mean / 5)

    def profit(stock):
        z = (stock - mean) / law.std()
        return (2 * stock - 3 * law.std() * (z * stats.norm.cdf(z) + stats.norm.pdf(z))).sum()

    # Every item is stocked to the same quantile, and the shared limit binds.
    short = 1 - profit(np.array(result["decision"]["stock"])) / (best := profit(mean * 45 / mean.mean()))
    print(f"items: {100 * short:.3f}% below the real-valued optimum of {best:,.0f}: {seconds:.0f} s, {memory:.0f} MB")
    periods, rows = runpy.run_path(str(source))["periods"], []

    def build(count):
        problem = periods(count).problem()
        worlds = problem.sample(16, stream(0, "building"), "lhs")
        return MipMatrices(MipModel(problem.goal, worlds, Limits()).builder).extensive_form().matrix.nnz

    for count in (300, 3000, 30_000):
        seconds, coefficients = timed(lambda: build(count), 3)
        tracemalloc.start()
        build(count)
        rows.append(
            [f"{count:,}", f"{seconds:.2f}", f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f}", f"{coefficients:,}"]
        )
        tracemalloc.stop()
    markdown(["Periods", "Building, s", "MB", "Coefficients"], rows)


def units(_):
    hours = pd.read_csv(shop_file("jg-12x3-hard"))
    minutes = hours.assign(**{name: 60 * hours[name] for name in ("release", "due", "duration")})
    shifted = hours.assign(**{name: 10_000 + hours[name] for name in ("release", "due")})
    for name, table in {"hours": hours, "minutes": minutes, "shifted by 10,000": shifted}.items():
        result = edpcp.solve(table, budget=101, seed=1, workers=1)
        print(f"jg-12x3-hard, {name}: {result.details['true_value']:.6f} in {result.seconds:.1f} s")


def evaluator(_):
    problem, rng = edpcp.load("jg-20x5-hard"), np.random.default_rng(0)
    plan, batches = problem.fallback(), range(1_000_000 // problem.batch)
    mean = problem.shop.durations.mean[range(20), plan["machine"]]

    def evaluate():
        return [problem.evaluate(plan, problem.sample_to_evaluate(problem.batch, rng, "mc")) for _ in batches]

    draw = timed(lambda: [rng.normal(mean, 0.15 * mean, (problem.batch, 20)).size for _ in batches], 3)[0]
    seconds = timed(evaluate, 3)[0]
    tracemalloc.start()
    evaluate()
    print(f"A million worlds: {seconds:.2f} s with drawing, {seconds / draw:.2f} times the drawing alone; ", end="")
    print(f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
    tracemalloc.stop()


def farmer(_):
    rule, ours, theirs = stopping.FixedWidth(tau=25, min_worlds=100, schedule="adaptive", scale=1), [], []
    edpcp.solve(baselines.farmer(), worlds=3)  # Neither side is timed on its imports.
    for seed in range(5):
        result = edpcp.solve(baselines.farmer(), rule=rule, sampler="mc", seed=seed, workers=1)
        ours.append((result.seconds, result.worlds_solved))
        output = subprocess.check_output(
            [sys.executable, baselines.__file__, "25", "100", str(30_000 * seed)], text=True
        )
        theirs.append(tuple(json.loads(output.splitlines()[-1]).values()))
    (own, own_worlds), (other, other_worlds) = np.mean(ours, axis=0), np.mean(theirs, axis=0)
    print(f"edpcp: {own:.2f} s, {own_worlds:.0f} worlds solved. mpi-sppy: {other:.2f} s, {other_worlds:.0f} worlds.")
    print(f"{other / own:.1f} times faster")


def examples(_):
    folder, rows = Path(__file__).parents[1] / "examples", []
    for path in sorted(folder.glob("*.py")):
        runs = [solved(f"{path}:model", seed=seed) for seed in (1, 2, 3)]
        gaps = [found["gap"] for _, _, found in runs]
        gap = "unavailable" if None in gaps else f"{max(gaps):.3g}"
        rows.append(
            [f"`{path.name}`", f"{max(run[0] for run in runs):.1f}", f"{runs[0][2]['value']['estimate']:,.6g}", gap]
        )
    markdown(["Example", "Slowest of three seeds, s", "Value", "Widest gap"], rows)
    with tempfile.TemporaryDirectory() as files:
        baselines.write_farmer_as_smps(files)
        for name, source in (("a model", f"{folder}/farmer.py:model"), ("SMPS files", files)):
            whole, (_, _, found) = timed(lambda: solved(source), 7)
            inside = timed(lambda: edpcp.solve(source), 31)[0]
            value = found["value"]["estimate"]
            print(f"The farmer as {name}: {value:,.0f}; {whole:.2f} s as a command, {1000 * inside:.0f} ms as a call")


def scaling(_):
    rows = []
    for text, sizes in (("solve jg-7x3-hard --worlds", (10_000, 100_000)), ("compare rare-world --runs", (100, 1000))):
        rows += [[f"`{text} {size}`", *(f"{each:.1f}" for each in process(*text.split(), size)[:2])] for size in sizes]
    markdown(["edpcp", "s", "MB"], rows)


def refusals(_):
    def capped():
        resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30))

    files = {
        "size.csv": "x" * 50_000_001,
        "rows.csv": "job,machine,due,duration\n" + "a,m,9,1\n" * 1_000_001,
        "jobs.csv": "job,machine,due,duration\n" + "".join(f"{k},m,9,1\n" for k in range(20_001)),
        "deep.py": "import edpcp\nx = y = edpcp.Model().bool_var('x')\nwhile True:\n    y = abs(y - x)",
        "p.cor": "NAME\nROWS\n N c\n" + "".join(f" G r{k}\n" for k in range(40)) + "COLUMNS\n x c 1\n y c 1\nENDATA",
        "p.tim": "TIME\nPERIODS\n x c A\n y r0 B\nENDATA",
        "p.sto": "STOCH\nINDEP DISCRETE\n" + "".join(f" RHS r{k // 2} {k} 0.5\n" for k in range(80)) + "ENDATA",
    }
    cases = ["size.csv", "rows.csv", "jobs.csv", "deep.py:x", "p.cor --method exact", "jg-20x5-hard --step 0.0001"]
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        for case in (
            *cases,
            "jg-7x3-hard --worlds 2000000",
            "jg-20x5-hard --worlds 900000",
            "knapsack-20 --worlds 1000000",
        ):
            seconds, _, status, text = process("solve", *case.split(), cwd=folder, preexec_fn=capped)
            print(f"{seconds:.1f} s, status {status}: {text.strip()}")


def interrupts(_):
    with tempfile.TemporaryDirectory() as folder:
        shop = generated_shop(folder, 2000, 20)[0]
        for case in (
            f"solve {shop}",
            f"solve {shop} --method exact",
            "solve lot-sizing-12",
            "solve supply-network-8",
            "solve jg-20x5-hard --policy right-shift",
            "compare jg-12x3-hard",
            f"sweep {shop}",
        ):
            child = subprocess.Popen(
                [sys.executable, "-m", "edpcp", *case.split()], stdout=subprocess.DEVNULL, start_new_session=True
            )
            time.sleep(4)
            os.killpg(child.pid, signal.SIGINT)
            seconds, status = timed(child.wait)
            print(f"{case.replace(folder + os.sep, '')}: status {status} after {seconds:.2f} s")


if __name__ == "__main__":
    sections = [
        formulations,
        building,
        commands,
        against,
        special_solvers,
        workers,
        exact,
        large,
        huge,
        models,
        units,
        evaluator,
        farmer,
        examples,
        scaling,
        refusals,
        interrupts,
    ]
    run_sections(
        __doc__,
        sections,
        shops="job tables for the section large, as FILE=BUDGET,FILE=BUDGET",
        against="the commit for the section against",
    )
