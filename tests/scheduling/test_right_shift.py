import itertools

import numpy as np
import pytest
from helpers import random_shop

import edpcp
from edpcp.saa import Limits
from edpcp.scheduling.right_shift.losses import LOSS_TERMS
from edpcp.scheduling.right_shift.tuning import TUNINGS
from edpcp.scheduling.shop.objectives import Objective

OBJECTIVES = ["on-time", "all-on-time", "tardiness"]


def one_world(shop, plan, durations, release, due, objective):
    free, lateness = {}, {}
    for job in sorted(range(len(shop.jobs)), key=lambda job: plan["position"][job]):
        machine = plan["machine"][job]
        free[machine] = max(free.get(machine, -np.inf), release[job]) + durations[job][machine]
        lateness[job] = max(0, free[machine] - due[job])
    if objective == "all-on-time":
        return float(not any(lateness.values()))
    return sum(shop.weight[job] * (late if objective == "tardiness" else not late) for job, late in lateness.items())


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(8))
def test_the_simulator_agrees_with_one_world_at_a_time(objective, seed):
    rng = np.random.default_rng(seed)
    table = random_shop(seed, 6, 3, span=15, holes=0)[0]
    problem = edpcp.load(table, policy="right-shift", objective=objective, cv=0.4, release_sd=1, due_sd=1)
    plan, worlds = {"machine": rng.integers(3, size=6), "position": rng.permutation(6)}, problem.sample(40, rng, "mc")
    parts = zip(worlds["duration"], worlds["release"], worlds["due"], strict=True)
    assert problem.evaluate(plan, worlds) == pytest.approx(
        [one_world(problem.shop, plan, *each, objective) for each in parts]
    )


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(5))
def test_a_sampled_solve_matches_every_order(objective, seed):
    table, budget = random_shop(seed, 4, 2, span=8)
    problem = edpcp.load(table, budget=budget, policy="right-shift", objective=objective, cv=0.3)
    worlds, cost = problem.sample(5, np.random.default_rng(seed), "lhs"), problem.shop.cost
    machines = [each for each in itertools.product(range(2), repeat=4) if cost[range(4), each].sum() <= budget]
    plans = (
        {"machine": np.array(a), "position": np.array(b)} for a in machines for b in itertools.permutations(range(4))
    )
    best = problem.sign * max(problem.sign * problem.evaluate(plan, worlds).mean() for plan in plans)
    found = problem.solve(worlds, Limits(10))
    assert found.status == "optimal" and found.value == pytest.approx(best, abs=1e-3)
    assert problem.sign * (found.bound - best) >= -1e-9


@pytest.mark.parametrize(("name", "objective", "best", "within"), [
    ("jg-5x2-hard", "on-time", 3.764, 0.03), ("jg-7x3-hard", "on-time", 5.977, 0.03),
    ("jg-7x3-easy", "on-time", 6.701, 0.03),
    ("jg-7x3-hard", "all-on-time", 0.308, 0.01), ("jg-7x3-easy", "all-on-time", 0.721, 0.01),
])  # fmt: skip
def test_values_known_from_trying_every_order(name, objective, best, within):
    result = edpcp.solve(name, policy="right-shift", objective=objective, seed=2, workers=1, gap_work=0)
    assert result.value.estimate == pytest.approx(best, abs=within)


def test_every_objective_of_completion_times_has_a_loss_and_a_tuning():
    assert set(LOSS_TERMS) == set(TUNINGS) == set(Objective) - {Objective.COST}
