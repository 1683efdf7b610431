"""The benchmark's baselines: Rossi et al.'s Fig. 2 in CP-SAT and in CPMpy, and mpi-sppy's fixed-width rule."""

import itertools
import json
import sys
import time
from pathlib import Path

import numpy as np


def figure_2(shop, durations):
    """Return the paper's compiled model, written directly in CP-SAT. Its objective counts pairs of job and world."""
    from ortools.sat.python import cp_model

    m, (worlds, jobs, machines) = cp_model.CpModel(), durations.shape
    durations, due = durations.astype(int).tolist(), shop.due.astype(int).tolist()
    start = [m.new_int_var(int(release), max(due) + jobs, "") for release in shop.release]
    assign = [[m.new_bool_var("") for _ in range(machines)] for _ in range(jobs)]
    before = {pair: m.new_bool_var("") for pair in itertools.permutations(range(jobs), 2)}
    realised = []
    for world, i in itertools.product(range(worlds), range(jobs)):
        realised.append(m.new_bool_var(""))
        end = start[i] + cp_model.LinearExpr.weighted_sum(assign[i], durations[world][i])
        m.add(end <= due[i]).only_enforce_if(realised[-1])
        for j in set(range(jobs)) - {i}:
            m.add(end <= start[j]).only_enforce_if([realised[-1], before[i, j]])
    for i, j in before:
        m.add(start[i] < start[j]).only_enforce_if(before[i, j])
        if i < j:
            m.add(before[i, j] + before[j, i] <= 1)
            for k in range(machines):
                m.add(before[i, j] + before[j, i] >= assign[i][k] + assign[j][k] - 1)
    for row in assign:
        m.add(sum(row) == 1)
    m.add(sum(int(shop.cost[i, k]) * assign[i][k] for i in range(jobs) for k in range(machines)) <= int(shop.budget))
    m.maximize(sum(realised))
    return m


def figure_2_in_cpmpy(shop, durations):
    import cpmpy as cp

    (worlds, jobs, machines), durations, due = durations.shape, durations.astype(int), shop.due.astype(int)
    start = cp.cpm_array([cp.intvar(int(release), int(due.max()) + jobs) for release in shop.release])
    assign, before, realised = (cp.boolvar(shape=shape) for shape in ((jobs, machines), (jobs, jobs), (worlds, jobs)))
    m = cp.Model([cp.sum(row) == 1 for row in assign], cp.sum(shop.cost.astype(int) * assign) <= int(shop.budget))
    for world, i in itertools.product(range(worlds), range(jobs)):
        end = start[i] + cp.sum(durations[world, i] * assign[i])
        m += realised[world, i].implies(end <= due[i])
        m += [(realised[world, i] & before[i, j]).implies(end <= start[j]) for j in range(jobs) if j != i]
    for i, j in itertools.permutations(range(jobs), 2):
        m += before[i, j].implies(start[i] < start[j])
        if i < j:
            m += before[i, j] + before[j, i] <= 1
            m += [before[i, j] + before[j, i] >= assign[i, k] + assign[j, k] - 1 for k in range(machines)]
    m.maximize(cp.sum(realised))
    return cp.SolverLookup.get("ortools", m)


def farmer():
    """Birge and Louveaux's farmer with mpi-sppy's yields: three harvests in turn, plus a uniform draw."""
    from edpcp.twostage import Random, Stage, TwoStage

    def yields(rng, count):
        harvests = np.array([[2, 2.4, 16], [2.5, 3, 20], [3, 3.6, 24]])
        return harvests[np.arange(count) % 3] + rng.random((count, 3))

    acres = Stage(cost=[150, 230, 260], matrix=[[1, 1, 1]], rhs=[500])
    trade = [[1, 0, -1, 0, 0, 0], [0, 1, 0, -1, 0, 0], [0, 0, 0, 0, -1, -1]]
    high = [np.inf] * 4 + [6000, np.inf]
    market = Stage(cost=[238, 210, -170, -150, -36, -10], matrix=trade, senses=">=", rhs=[200, 240, 0], high=high)
    return TwoStage(acres, market, technology=None, random=[Random([("technology", k, k) for k in range(3)], yields)])


def write_farmer_as_smps(folder):
    """Write the farmer of examples/farmer.py, with its three harvests."""
    crops = {"wheat": (150, 2.5), "corn": (230, 3), "beets": (260, 20)}
    columns = [f" {crop} cost {cost} land 1\n {crop} use_{crop} {tons}" for crop, (cost, tons) in crops.items()]
    trades = [
        ("wheat", 238, 1),
        ("corn", 210, 1),
        ("wheat", -170, -1),
        ("corn", -150, -1),
        ("beets", -36, -1),
        ("beets", -10, -1),
    ]
    columns += [f" y{k} cost {price} use_{crop} {side}" for k, (crop, price, side) in enumerate(trades)]
    rows = [" N cost", " L land", *(f" G use_{crop}" for crop in crops)]
    sides = [" rhs land 500 use_wheat 200", " rhs use_corn 240", "BOUNDS", " UP limit y4 6000"]
    harvests = []
    for k, weather in enumerate((0.8, 1, 1.2)):
        harvests += [f" SC s{k} ROOT {1 / 3} later"]
        harvests += [f" {crop} use_{crop} {weather * tons}" for crop, (_, tons) in crops.items()]
    files = {
        "cor": ["NAME farmer", "ROWS", *rows, "COLUMNS", *columns, "RHS", *sides],
        "tim": ["TIME farmer", "PERIODS", " wheat land now", " y0 use_wheat later"],
        "sto": ["STOCH farmer", "SCENARIOS DISCRETE", *harvests],
    }
    for ending, lines in files.items():
        Path(folder, f"farmer.{ending}").write_text("\n".join([*lines, "ENDATA", ""]))


def farmer_in_mpi_sppy(tau, first, offset):
    """Run in a process of its own, since highspy cannot share one with OR-Tools."""
    from mpisppy.confidence_intervals import confidence_config, seqsampling
    from mpisppy.utils.config import Config

    config = Config()
    confidence_config.confidence_config(config)
    confidence_config.sequential_config(config)
    settings = {"BPL_eps": tau, "BPL_n0min": first, "ArRP": 2, "solver_name": "appsi_highs", "xhat_gen_kwargs": {}}
    for name, value in (settings | {"solving_type": "EF_2stage", "confidence_level": 0.95}).items():
        config.quick_assign(name, type(value), value)
    model, options = "mpisppy.tests.examples.farmer", {"stopping_criterion": "BPL", "solving_type": "EF_2stage"}
    search = seqsampling.SeqSampling(
        model, seqsampling.xhat_generator_farmer, config, stochastic_sampling=True, **options
    )
    search.ScenCount, began = offset, time.perf_counter()
    search.run()
    return {"seconds": time.perf_counter() - began, "worlds": search.ScenCount - offset}


if __name__ == "__main__":
    print(json.dumps(farmer_in_mpi_sppy(float(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))))
