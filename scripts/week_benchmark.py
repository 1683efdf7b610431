"""Re-planning, what-if studies, quotes, and promises from a short history, each against an independent truth."""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from common import markdown, run_sections, timed
from workshops import crowded

import edpcp
from edpcp.scheduling.simulation.carrying import OldPlan

CORES, PLANNING, LOST_HOURS = 2, 10, 16  # The machine is lost for two days of eight working hours.


def _workshop(arguments):
    folder = Path(arguments.workshops, "workshop-40")
    return pd.read_csv(folder / "jobs.csv"), pd.read_csv(folder / "changeovers.csv")


def replanning(arguments):
    """The busiest machine is lost for two days, from when a quarter of the jobs are released."""
    shops = {"workshop-40": _workshop(arguments), **{f"generated {k}": crowded(40, 10 + k) for k in (1, 2, 3, 4)}}
    rows = []
    for name, (jobs, changeovers) in shops.items():
        usual = {"changeovers": changeovers, "time_limit": PLANNING, "seed": 1, "objective": arguments.objective}
        old = edpcp.solve(jobs, **usual)
        busiest, fails = old.plan.groupby("machine")["duration"].sum().idxmax(), jobs["release"].quantile(0.25)
        down = pd.DataFrame({"machine": [busiest], "closed": [f"{fails:g}..{fails + LOST_HOURS:g}"]})
        usual["seed"] = 2
        fresh, again = (edpcp.solve(jobs, resources=down, **usual | more) for more in ({}, {"from_plan": old}))
        same = edpcp.solve(jobs, from_plan=old, **usual)
        shop, carried_on = edpcp.load(jobs, changeovers=changeovers).shop, again.details["carried_on"]["estimate"]
        share = (again.value.estimate - carried_on) / (fresh.value.estimate - carried_on)
        moves = OldPlan.of(shop, old.decision).moved_in(shop, fresh.decision).sum(), len(again.details["moved"])
        values = (f"{each:.1f}" for each in (carried_on, fresh.value.estimate, again.value.estimate))
        rows.append([name, *values, f"{share:.0%}", *moves, len(same.details["moved"])])
    header = ["Shop", "Carried on", "Fresh", "Re-plan", "Won back", "Fresh moves", "Re-plan's", "With nothing changed"]
    markdown(header, rows)


def whatif(arguments):
    """A second machine beside the busiest. The long-run gain is that of three runs of solve on each shop, of 30 s."""
    (jobs, changeovers), seeds = _workshop(arguments), range(int(arguments.seeds or 40))
    busiest = max(edpcp.check(jobs)["loads"], key=lambda load: load["work"])["machine"]
    case = pd.concat([jobs, jobs[jobs["machine"] == busiest].assign(machine=f"Second {busiest}")])
    usual = {"changeovers": changeovers, "objective": arguments.objective}
    long = {"tau": 0.01, "time_limit": 30, "work_limit": 0.3}
    long_runs = [
        [edpcp.solve(shop, seed=seed, **usual, **long).value.estimate for seed in range(3)] for shop in (jobs, case)
    ]
    truth = edpcp.load(jobs, **usual).sign * (np.mean(long_runs[1]) - np.mean(long_runs[0]))
    print(f"Second {busiest}: long runs give {np.round(long_runs, 2).tolist()}, a gain of {truth:.2f}.")
    shuffled = jobs.sample(frac=1, random_state=1).sort_values("operation", kind="stable")
    equal = edpcp.whatif(jobs, shuffled, seed=1, time_limit=20, **usual).cases[0]
    print(f"The base with its rows shuffled: {equal['verdict']}, {equal['gain']}.", flush=True)
    gains = []
    for seed in seeds:
        gains.append(edpcp.whatif(jobs, case, seed=seed, time_limit=20, **usual).cases[0]["gain"])
    middle, low, high = pd.DataFrame(gains).to_numpy().T
    row = [
        f"{truth:.2f}",
        f"{middle.mean():.2f}",
        f"{((low <= truth) & (truth <= high)).sum()} of {len(gains)}",
        f"±{(high - low).mean() / 2:.2f}",
    ]
    markdown(["Long-run gain", "Mean estimate", "Intervals that hold it", "Mean interval"], [row])


def quotes(arguments):
    """Copies of five jobs are quoted in turn. Each offer's plan is then run in fresh worlds, by `evaluate`."""
    (jobs, changeovers), rows = _workshop(arguments), []
    old = edpcp.solve(jobs, changeovers=changeovers, seed=1, time_limit=PLANNING)
    for name in jobs["job"].unique()[:5]:
        new = jobs[jobs["job"] == name].assign(job="Rush", release=20, due=np.nan)
        seconds, found = timed(lambda: edpcp.quote(jobs, new, from_plan=old, changeovers=changeovers, seed=1))
        held, within = [], 0
        for number, offer in enumerate(found.offers, 1):
            both = pd.concat([jobs.assign(weight=1), new.assign(due=offer["p90"]["Rush"], weight=0)])
            result = edpcp.evaluate(both, found.plan(number), changeovers=changeovers, seed=2, time_limit=3)
            held.append(result.jobs.set_index("job")["on_time"]["Rush"])
            within += offer["cost"]["low"] <= old.value.estimate - result.value.estimate <= offer["cost"]["high"]
        offers = "; ".join(f"{each['p90']['Rush']:g} for {each['cost']['estimate']:.2f}" for each in found.offers)
        rows.append([name, offers, f"{min(held):.1%}", f"{within} of {len(held)}", f"{seconds:.1f}"])
    markdown(["A copy of", "Offers", "Least share that holds", "Costs within their interval", "s"], rows)


def _promises_held(case):
    """Return the share of true worlds in which each of four jobs keeps the promise that one history gives."""
    family, records, seed = case
    rng, means, cv = np.random.default_rng(seed), np.array([2.0, 3.0, 5.0, 4.0]), 0.3

    def true(count):
        if family == "gamma":
            return rng.gamma(cv**-2, means * cv**2, (count, len(means)))
        return means * rng.lognormal(-np.log1p(cv**2) / 2, np.sqrt(np.log1p(cv**2)), (count, len(means)))

    jobs = pd.DataFrame({"job": list("ABCD"), "machine": "M", "duration": means, "due": [5, 10, 15, 20]})
    history = pd.DataFrame({"job": list("ABCD") * records, "duration": true(records).ravel()})
    problem = edpcp.load(jobs, history=history, policy="right-shift")
    problem.deadline = 0  # One batch of worlds is enough.
    return (true(4000).cumsum(axis=1) <= problem.figures(problem.dispatched("edd")).jobs["p90"]).mean(axis=0)


def histories(_):
    """Four jobs in turn on one machine, with a true cv of 0.3, over 600 histories each."""
    rows = []
    with ProcessPoolExecutor(CORES) as pool:
        for family in ("gamma", "lognormal"):
            held = [
                np.mean(list(pool.map(_promises_held, [(family, n, k) for k in range(600)], chunksize=50)), axis=0)
                for n in (4, 8, 20)
            ]
            rows.append([family, *(f"{each.mean():.1%} ({each.min():.1%} to {each.max():.1%})" for each in held)])
    markdown(["Truth", "4 records", "8 records", "20 records"], rows)


if __name__ == "__main__":
    run_sections(
        __doc__,
        [replanning, whatif, quotes, histories],
        workshops="a folder with the folder workshop-40",
        objective="that of the sections replanning and whatif; by default the jobs on time",
        seeds="the number of seeds in the section whatif",
    )
