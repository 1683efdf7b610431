"""How good the answers are, and how often the intervals hold, against independent truths."""

import sys
from pathlib import Path

import numpy as np
from common import OPTIMA, markdown, run_sections
from scipy import stats

import edpcp
from edpcp.saa.workers import Workers, worker_count

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from problems.truths import CASES, value_and_optimum


def _runs(problem, count, **options):
    """Solve with seeds from 0, one run on each core."""

    def one(shared, seed):
        return edpcp.solve(shared, seed=seed, workers=1, **options)

    with Workers(worker_count(None), problem, eager=True) as workers:
        return list(workers.in_order(one, range(count)))


def instances(_):
    rows = []
    for name, (_, _, best) in OPTIMA.items():
        results = _runs(name, 5)
        worst = min(result.details["true_value"] for result in results)
        rows.append([name, f"{results[0].details['step']:g}", f"{worst:.4f}", f"{worst - best:+.3f}"])
    markdown(["Instance", "Step", "Worst of 5 seeds", "Against the optimum at step 0.5"], rows)


def coverage(_):
    best = edpcp.load("jg-5x2-hard").optimum().value
    for polish in (True, False):
        results = _runs("jg-5x2-hard", 200, polish=polish)
        held = sum(each.value.low <= each.details["true_value"] <= each.value.high for each in results)
        covered = sum(best - each.details["true_value"] <= each.gap + 1e-9 for each in results)
        print(f"jg-5x2-hard, polish {polish}: of 200 runs the interval held in {held}, and the gap in {covered}")


def right_shift(_):
    known = {"on-time": {"jg-5x2-hard": 3.764, "jg-7x3-hard": 5.977, "jg-7x3-easy": 6.701}}
    for objective, values in (known | {"all-on-time": {"jg-7x3-hard": 0.308, "jg-7x3-easy": 0.721}}).items():
        for name, best in values.items():
            worst = min(each.value.estimate for each in _runs(name, 6, policy="right-shift", objective=objective))
            print(f"{name}, {objective}: the worst of 6 seeds is {worst:.3f}; every order tried gives {best}")


def problems(_):
    knapsack = edpcp.load("knapsack-20")
    for name in (*CASES, "knapsack-20"):
        results = _runs(name, 20)
        pairs = [
            value_and_optimum(name, each.decision)
            if name in CASES
            else (each.details["true_value"], knapsack.optimum().value)
            for each in results
        ]
        print(f"{name}: within 1% in {sum(abs(value / best - 1) <= 0.01 for value, best in pairs)} of 20 seeds")


def chance(_):
    m, law = edpcp.Model(), stats.norm(100, 20)
    level = m.int_var("level", 0, 300)
    m.add(edpcp.probability(m.uncertain("demand", law) <= level) >= 0.95)
    m.minimize(level)
    chances = law.cdf([each["level"] for each in _runs(m.problem(), 100)])
    print(
        f"A 0.95 chance constraint held in {(chances >= 0.95).sum()} of 100 seeds, at {chances.mean():.4f} on average"
    )


def buffers(_):
    line, results = edpcp.load("buffers-5"), _runs("buffers-5", 20, method="nested-partitions")
    samples = (line.sample(2000, np.random.default_rng([7, k]), "mc") for k in range(25))
    values = np.mean(
        [line.evaluate_many([each.decision for each in results], worlds).mean(axis=1) for worlds in samples], axis=0
    )
    print(
        f"buffers-5: {(values >= 0.239).sum()} of 20 seeds reach 0.2390 on fresh runs; mean {values.mean():.4f}; ",
        end="",
    )
    print(f"slowest {max(each.seconds for each in results):.1f} s")


if __name__ == "__main__":
    run_sections(__doc__, [instances, coverage, right_shift, problems, chance, buffers])
