"""The experiments of Rossi, Tarim, Hnich and Prestwich. They need durations rounded to whole numbers."""

import math
from pathlib import Path

import numpy as np
from common import markdown, run_sections
from matplotlib import pyplot

import edpcp
from edpcp.saa import Limits
from edpcp.saa.universe import Universe

HARD, UNIVERSE, TAU, REPORTED_RATE = "jg-7x3-hard", 100, 0.1, 0.98
BUDGETS = {"jg-5x2-hard": 40, "jg-5x2-easy": 40, "jg-7x3-hard": 60, "jg-7x3-easy": 60}
AS_PRINTED = {"rules": "rossi-tarim-paper", "polish": False, "round_durations": True}


def optima(_):
    rows = []
    cases = [
        ("jg-5x2-hard", 40, 3.64),
        ("jg-5x2-easy", 40, 5),
        ("jg-7x3-hard", 60, 5.88),
        ("jg-7x3-easy", 60, 7),
        ("jg-7x3-easy", 44, 5.81),
    ]
    for name, budget, published in cases:
        shop = edpcp.load(name, budget=budget, round_durations=True)
        result = edpcp.solve(shop, worlds=100, seed=1, polish=False)
        proven = f"{result.details['sample_value']:.2f}" + " (unproven)" * (result.stopped_by != "optimal")
        rows.append([name, budget, published, proven, f"{shop.optimum().value:.4f}"])
    markdown(["Instance", "Budget", "The paper", "Optimum of 100 worlds", "True optimum"], rows)


def rates(_):
    """How often a run ends within τ of the optimum, where the paper reports 98 of 100."""
    rules = ["rossi-tarim-paper", "rossi-tarim-paper:max_replications=100", "rossi-tarim"]
    columns = []
    for universe in (None, UNIVERSE):
        table = edpcp.compare(HARD, **AS_PRINTED | {"rules": rules}, runs=100, universe=universe).table
        columns.append([f"{row.hit_rate:.0%} ({row.mean_worlds_solved:,.0f})" for row in table.itertuples()])
    markdown(["Rule", "On the distributions", f"On a universe of {UNIVERSE}"], zip(rules, *columns, strict=True))


def replications(_, count=600):
    """How often one replication is within τ, and how many it takes to reach the reported rate."""
    rows, shop = [], edpcp.load(HARD, round_durations=True)
    cases = {
        "Latin hypercubes": (shop, "lhs"),
        "The same, with --formulation generic": (edpcp.load(HARD, round_durations=True, formulation="generic"), "lhs"),
        "Independent draws": (shop, "mc"),
        **{f"Universe {seed}": (Universe(UNIVERSE, seed).restricted(shop), "mc") for seed in range(3)},
    }
    for name, (problem, sampler) in cases.items():
        optimum, rng, shares = problem.optimum().value, np.random.default_rng(0), []
        for worlds in (2, 3, 4):
            plans = (problem.solve(problem.sample(worlds, rng, sampler), Limits()).decision for _ in range(count))
            shares.append(np.mean([problem.true_value(plan) >= optimum - TAU - 1e-9 for plan in plans]))
        needed = math.ceil(math.log(1 - REPORTED_RATE) / math.log1p(-np.mean(shares))) if any(shares) else "-"
        rows.append([name, f"{optimum:.2f}", *(f"{each:.1%}" for each in shares), needed])
    markdown(["Worlds from", "Optimum", "2 worlds", "3 worlds", "4 worlds", "Replications for 98%"], rows)


def _curves(study, axes, label):
    """Draw each run's incumbent as a share of the optimum. `axes` maps a column of the progress to its axes."""
    optimum = study.table["optimum"].iloc[0]
    for seed, run in study.progress.groupby("seed"):
        for column, ax in axes.items():
            ax.step(run[column], 100 * (1 - run["regret"] / optimum), where="post", marker=".", label=label(seed))
            ax.set(xlabel={"replication": "Replications", "seconds": "Seconds"}[column], ylabel="% of the optimum")


def _save(figure, arguments, name):
    folder = Path(arguments.figures or "figures")
    folder.mkdir(exist_ok=True)
    with pyplot.rc_context({"pdf.fonttype": 42}):
        figure.savefig(folder / name)
    print(f"Wrote {folder / name}")


def figure3(arguments):
    """One run on each of the four instances, against replications and against time."""
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.5), layout="constrained", sharey=True)
    for name, budget in BUDGETS.items():
        study = edpcp.compare(name, **AS_PRINTED, runs=1, universe=UNIVERSE, budget=budget, workers=1)
        _curves(study, {"replication": left, "seconds": right}, lambda seed, name=name: name)
    left.legend()
    _save(figure, arguments, "figure-3.pdf")


def figure4(arguments):
    """Ten runs on the hard instance with seven jobs, against time."""
    figure, ax = pyplot.subplots(figsize=(6, 3.5), layout="constrained")
    study = edpcp.compare(HARD, **AS_PRINTED, runs=10, universe=UNIVERSE, workers=1)
    _curves(study, {"seconds": ax}, lambda seed: None)
    ax.axhline(100 * (1 - TAU / study.table["optimum"].iloc[0]), color="grey", linestyle="--", label="Within τ")
    ax.legend(loc="lower right")
    _save(figure, arguments, "figure-4.pdf")


if __name__ == "__main__":
    sections = [optima, rates, replications, figure3, figure4]
    run_sections(__doc__, sections, figures="The folder for the figures. Default: figures.")
