"""The regret of the searches by simulation, in percent of the optimum, on the problems of known_optima.py."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from common import markdown, run_sections
from known_optima import MAIN, OTHERS

import edpcp

RUNS, BUDGETS = 20, (1000, 10_000)


def regrets(case, method=None, budget=None):
    problem = edpcp.Simulation(case.simulate, case.bounds, case.integer, case.sense)
    problem.max_final_worlds = 20  # The regret is known exactly.
    results = (edpcp.solve(problem, method=method, max_worlds=budget, seed=seed, workers=1) for seed in range(RUNS))
    return np.array([case.regret(each["x"]) for each in results])


def cell(found):
    return f"{np.mean(found):.2f} ({np.sum(np.array(found) <= 1)})"


def optima(_):
    """The default method with its default budget."""
    found = {name: regrets(case) for name, case in (MAIN | OTHERS).items()}
    rows = [[name, np.sum(each <= 1), f"{np.median(each):.3f}", f"{each.max():.3f}"] for name, each in found.items()]
    markdown(["Problem", f"Within 1%, of {RUNS}", "Median regret", "Worst"], rows)


def peers(arguments):
    """The mean regret and, in brackets, the runs within 1%, at equal numbers of simulations."""
    rows, peer = [], Path(__file__).with_name("simopt_peer.py")
    for name, case in MAIN.items():
        for budget in BUDGETS:
            call = [arguments.simopt or sys.executable, peer, name, str(budget), str(RUNS)]
            theirs = json.loads(subprocess.check_output(call))
            best = min(theirs, key=lambda solver: np.mean(theirs[solver]))
            ours = [cell(regrets(case, method, budget)) for method in (None, "random-search")]
            ours.append("-" if np.any(case.integer) else cell(regrets(case, "spsa", budget)))
            rows.append([name, f"{budget:,}", *ours, cell(theirs["RNDSRCH"]), f"{cell(theirs[best])}, {best}"])
    header = ["Problem", "Simulations", "nested-partitions", "random-search", "spsa"]
    markdown([*header, "SimOpt's random search", "SimOpt's best"], rows)


if __name__ == "__main__":
    run_sections(__doc__, [optima, peers], simopt="A Python that has the package simoptlib, if this one has not.")
