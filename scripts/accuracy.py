"""How good the answers are, and how often the intervals hold, against independent truths."""

import re
import sys
from pathlib import Path

import numpy as np
from common import OPTIMA, markdown, run_sections

import edpcp
from edpcp.saa.parallel.workers import Workers, worker_count
from stopping import tolerance

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from claims.battery import BATTERY, Held, held, newsvendor
from claims.high_levels import capacities
from claims.observations import NEWSVENDORS
from claims.rare_directions import RARE_DIRECTIONS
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


def battery(arguments):
    """A cell has the runs in which the bound, the gap and the interval held, and then the median gap."""
    rules, runs, rows = ["rossi-tarim", "kleywegt", "fixed-width"], int(arguments.runs or 200), []
    claims = {rule: [] for rule in rules}
    for name in filter(re.compile(arguments.models or "").search, BATTERY):
        case = BATTERY[name]
        problem, cells = case.model().problem(), []
        for rule in rules:
            if problem.no_bound and rule != "rossi-tarim":
                cells.append("refused")
                continue
            results = _runs(problem, runs, rule=rule)
            claims[rule] += (found := [held(case, each) for each in results])
            cells.append(f"{_shares(found)}; {np.median([each.gap for each in results if each.gap is not None]):.3g}")
        rows.append([name, f"{problem.sign * np.nanmax(problem.sign * case.values) + 0.0:,.5g}", *cells])
        print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    markdown(["Model", "Optimum", *rules], [*rows, ["All", "", *(_shares(claims[rule]) for rule in rules)]])


def directions(arguments):
    """The default rule, where a rare loss or gain needs several parameters to go their own ways."""
    runs, rows, everything = int(arguments.runs or 20), [], []
    for name, case in RARE_DIRECTIONS.items():
        problem = case.model().problem()
        results = _runs(problem, runs, sampler="mc" if problem.correlated else "lhs")
        everything += (found := [held(case, each) for each in results])
        best = sum(each["x"] == np.argmax(problem.sign * case.values) for each in results)
        rows.append([name, _shares(found), f"{np.median([each.gap for each in results]):.3g}", f"{best} of {runs}"])
        print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    markdown(["Model", "Held", "Median gap", "Best decision"], [*rows, ["All", _shares(everything), "", ""]])


def levels(arguments):
    """Joint chance constraints over normal demands, against the least cost."""
    runs, rows = int(arguments.runs or 10), []
    for count, level in ((4, 0.9995), (5, 0.999), (15, 0.999)):
        case = capacities(count, level)
        results = _runs(case.model.problem(), runs, time_limit=60)
        above = 100 * np.array([each.value.estimate / case.least_cost - 1 for each in results])
        met = sum(case.chance(each["capacity"]) >= level for each in results)
        bounded = sum(each.bound is not None and each.bound <= case.least_cost for each in results)
        slowest = max(each.seconds for each in results)
        cells = f"{met} of {runs}", f"{above.min():.1f} to {above.max():.1f}", f"{bounded} of {runs}", f"{slowest:.0f}"
        rows.append([f"{count} at {100 * level:g}%", *cells])
    markdown(["Demands", "Level met", "Above the least cost, %", "Bound held", "Slowest, s"], rows)


def _shares(found):
    """Return the percentage of true claims of each kind, among those that were made."""
    columns = [[each for each in column if each is not None] for column in zip(*found, strict=True)]
    missing = len(found) * len(Held._fields) - sum(map(len, columns))
    shares = " / ".join(f"{round(100 * np.mean(each), 1):g}" if each else "none" for each in columns)
    return shares + (f" ({missing} unavailable)" if missing else "")


def closing(arguments):
    """How often the default rule's gap is within τ."""
    runs, rows = int(arguments.runs or 40), []
    models = {
        f"newsvendor, {spelling}, limit {limit:,}": newsvendor(limit, spelling)
        for spelling in ("minimum", "overage", "sold")
        for limit in (200, 10**6)
    }
    problems = {name: case.model().problem() for name, case in (models | {"CVaR": BATTERY["CVaR"]}).items()}
    problems |= {name: edpcp.load(name) for name in ["knapsack-20", *list(OPTIMA)[:6]]}
    for name, problem in problems.items():
        results = _runs(problem, runs)
        closed = sum(each.gap <= tolerance(problem.tau, each.value.estimate) for each in results)
        gap, seconds = np.median([each.gap for each in results]), max(each.seconds for each in results)
        rows.append([name, f"{closed} of {runs}", f"{gap:.3g}", f"{seconds:.1f}"])
    markdown(["Problem", "Gap within τ", "Median gap", "Slowest, s"], rows)


def traps(_):
    """Problems on which small samples mislead, with nothing enumerated or polished."""
    for name in ("rare-world", "jg-7x3-hard"):
        problem = edpcp.load(name)
        best = problem.optimum().value
        for rule in ("rossi-tarim:gap_work=0", "rossi-tarim"):
            results = _runs(problem, 100, rule=rule, polish=False)
            regrets = np.array([abs(best - each.value.estimate) for each in results])
            covered = (regrets <= np.array([each.gap for each in results]) + 1e-9).sum()
            print(f"{name}, {rule}: of 100 runs {(regrets <= problem.tau).sum()} are within τ, and {covered} gaps hold")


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
    results = _runs(BATTERY["chance constraint"].model().problem(), 100)
    stocks, bounds = np.array([each["x"] for each in results]), np.array([each.bound for each in results])
    print(f"The least stock is 1,619, and the median of 100 runs {np.median(stocks):g}.")
    print(f"{(stocks < 1619).sum()} chose less than 1,619, and {(stocks > 1640).sum()} more than 1,640.")
    print(f"The bound held in {(bounds <= 1619).sum()}, with a median of {np.median(bounds):g}.")


def observations(arguments):
    """How often the out-of-sample interval holds a newsvendor's true value, from sets of 20 past demands."""
    runs, rows = int(arguments.runs or 200), []
    for name, case in filter(lambda each: re.search(arguments.models or "", each[0]), NEWSVENDORS.items()):
        rng = np.random.default_rng(0)
        models = (case.model(case.demand.rvs(20, random_state=rng)) for _ in range(runs))
        results = [edpcp.solve(model, seed=seed, workers=1) for seed, model in enumerate(models)]
        truth = np.array([case.true_value(each["order"]) for each in results])
        found = [each.details["out_of_sample"] for each in results]
        middle, low, high = (np.array([each[key] for each in found]) for key in ("estimate", "low", "high"))
        shares = [f"{np.mean((low <= each) & (each <= high)):.1%}" for each in (truth, truth.mean())]
        fitted = np.mean([each.value.estimate for each in results])
        means = [f"{each:.1f}" for each in (truth.mean(), middle.mean(), fitted, np.median(high - low))]
        rows.append([name, *shares, *means])
        print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    header = ["Holds the decision's value", "Holds the mean value", "Mean true value", "Mean estimate", "On the rows"]
    markdown(["Newsvendor", *header, "Median width"], rows)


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
    run_sections(
        __doc__,
        [instances, battery, directions, levels, closing, traps, right_shift, problems, chance, observations, buffers],
        runs="The seeds in battery (200), directions (20), levels (10), closing (40) and observations (200).",
        models="A pattern for the names of the models in battery and observations.",
    )
