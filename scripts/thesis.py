"""Tables 1 to 5 of Tsoutsoulopoulou's thesis on buffer allocation, beside the throughputs that it reports.

As there, a search makes 300 iterations, backtracks to the root, and is run ten times for each number of points.
"""

import functools
from collections import Counter

import numpy as np
from common import markdown, run_sections

import edpcp
from edpcp.search import NestedPartitions

ITERATIONS, RUNS, WORLDS = 300, 10, 50_000
# The thesis's mean throughput, by allocation and by the points in a region.
ALLOCATIONS = {
    "buffers-3": {"3 2 0": 0.1799, "3 1 1": 0.1793, "4 1 0": 0.1758, "2 2 1": 0.1770, "2 3 0": 0.1756},
    "buffers-5": {
        "2 4 3 1 0": 0.2395,
        "3 3 3 1 0": 0.2392,
        "2 3 4 1 0": 0.2393,
        "2 3 3 2 0": 0.2396,
        "3 2 3 2 0": 0.2387,
        "2 4 4 0 0": 0.2319,
        "3 1 4 1 1": 0.2291,
    },
}
POINTS = {
    "buffers-3": {100: 0.1791, 50: 0.1791, 30: 0.1798, 20: 0.1792, 10: 0.1791, 5: 0.1790},
    "buffers-5": {50: 0.2376, 40: 0.2378, 30: 0.2380, 20: 0.2381, 10: 0.2374},
}
REVERSED = {50: 0.2363, 40: 0.2379, 30: 0.2366, 20: 0.2359, 10: 0.2352}  # the means of its three runs


@functools.cache
def runs(line, points, order):
    method = NestedPartitions(iterations=ITERATIONS, points=points, backtrack="root", order=order)
    return [edpcp.solve(line, method=method, seed=seed, time_limit=600) for seed in range(RUNS)]


def allocation_of(result):
    return " ".join(map(str, result["buffers"]))


@functools.cache
def throughput(line, allocation):
    """Return the estimate on worlds that all allocations share."""
    problem, decision = edpcp.load(line), {"buffers": np.array(allocation.split(), dtype=int)}
    samples = (problem.sample(1000, np.random.default_rng([7, k]), "mc") for k in range(WORLDS // 1000))
    return problem.estimate(np.concatenate([problem.evaluate(decision, each) for each in samples]), 0.95)


def allocations(line):
    found = Counter(allocation_of(result) for points in POINTS[line] for result in runs(line, points, "forward"))
    rows = []
    for each in dict.fromkeys([*dict(found.most_common()), *ALLOCATIONS[line]]):
        value, theirs = throughput(line, each), ALLOCATIONS[line].get(each)
        interval = f"{value.low:.4f} to {value.high:.4f}"
        rows.append([each, found[each], f"{value.estimate:.4f}", interval, f"{theirs:.4f}" if theirs else "-"])
    markdown(["Allocation", "Runs", "Throughput", "95% interval", "The thesis"], rows)


def by_points(line, theirs, order="forward"):
    rows = []
    for points, published in theirs.items():
        results = runs(line, points, order)
        values = [throughput(line, allocation_of(each)).estimate for each in results]
        backtracks = np.mean([each.details["backtracks"] for each in results]) / ITERATIONS
        figures = [f"{each:.4f}" for each in (np.mean(values), min(values), max(values), published)]
        rows.append([points, *figures, f"{backtracks:.0%}", f"{np.mean([each.seconds for each in results]):.1f}"])
    markdown(["Points", "Mean throughput", "Least", "Most", "The thesis's mean", "Backtracks", "Seconds"], rows)


def table1(_):
    allocations("buffers-3")


def table2(_):
    by_points("buffers-3", POINTS["buffers-3"])


def table3(_):
    allocations("buffers-5")


def table4(_):
    by_points("buffers-5", POINTS["buffers-5"])


def table5(_):
    by_points("buffers-5", REVERSED, "reverse")


if __name__ == "__main__":
    run_sections(__doc__, [table1, table2, table3, table4, table5])
