"""The abort policy's kernels against plain twins, against HiGHS on the windows, and against themselves uncompiled."""

import functools
import itertools

import numpy as np
import pytest
from helpers import random_shop

import edpcp
from edpcp.saa import Limits
from edpcp.scheduling.abort import packing, set_partitioning
from edpcp.scheduling.abort.descent import Descent, greedy
from edpcp.scheduling.abort.kernels import compiling
from edpcp.scheduling.abort.lagrange import Lagrangian
from edpcp.scheduling.abort.planner import Planner
from edpcp.scheduling.abort.rewards import Rewards
from edpcp.scheduling.abort.timing import best_starts


def rewards_of(seed, jobs, machines=3, span=12):
    """By turns exact rewards, a sample's, due dates off the grid, uncertain dates, and machines that are alike."""
    table, budget = random_shop(seed, jobs=jobs, machines=machines, span=span)
    table["due"] += 0.4 * (seed % 5 == 2)
    options = {"budget": budget, "due_sd": 1.0 * (seed % 5 == 3) or None}
    if seed % 5 == 4:
        table, options = table.drop_duplicates("job").drop(columns=["machine", "cost"]), {"machines": machines}
    problem = edpcp.load(table, step=1 if seed % 2 else 0.5, **options)
    worlds = problem.sample(5, np.random.default_rng(seed), "lhs") if seed % 5 in (1, 3) else None
    return Rewards(problem.shop, problem.grid, worlds)


def plain_value(rewards):
    """Return a function that tries every window of every job in an order, and skipping the job."""
    columns = rewards.windows.columns()

    @functools.cache
    def value(machine, order, free=0):
        if not order:
            return 0.0
        own = columns[(columns.job == order[0]) & (columns.machine == machine) & (columns.first >= free)]
        runs = zip(own.reward.tolist(), (own.first + own.length).tolist(), strict=True)
        return max(
            [value(machine, order[1:], free), *(reward + value(machine, order[1:], end) for reward, end in runs)]
        )

    return value


def assert_feasible(rewards, plan):
    assert len(set(plan.job.tolist())) == len(plan)
    assert rewards.shop.extra[plan.job, plan.machine].sum() <= rewards.shop.budget_slack
    ticks = [
        (m, tick) for m, a, n in zip(plan.machine, plan.first, plan.length, strict=True) for tick in range(a, a + n)
    ]
    assert len(set(ticks)) == len(ticks)


@pytest.mark.parametrize("seed", range(10))
def test_retiming_finds_the_best_starts(seed):
    rewards = rewards_of(seed, jobs=9)
    orders = [tuple(part.tolist()) for part in np.array_split(np.random.default_rng(seed).permutation(9), 3)]
    value = plain_value(rewards)
    assert best_starts(rewards, orders).reward.sum() == pytest.approx(sum(itertools.starmap(value, enumerate(orders))))


@pytest.mark.parametrize("seed", range(10))
def test_descent_knows_its_value_and_ends_where_no_move_gains(seed):
    rewards = rewards_of(seed, jobs=10)
    descent, value, shop = (
        Descent(rewards, best_starts(rewards, greedy(rewards.shop))),
        plain_value(rewards),
        rewards.shop,
    )
    for _ in range(3):
        orders = descent.run(np.random.default_rng(seed), Limits())
    assert descent.value == pytest.approx(sum(itertools.starmap(value, enumerate(orders))), abs=1e-4)
    assert_feasible(rewards, best_starts(rewards, orders))
    for job, machine in np.argwhere(shop.usable).tolist():
        rest = [tuple(each for each in order if each != job) for order in orders]
        if (
            shop.extra[job, machine] + sum(shop.extra[list(order), m].sum() for m, order in enumerate(rest))
            > shop.budget_slack
        ):
            continue
        others = sum(value(m, order) for m, order in enumerate(rest) if m != machine)
        for k in range(len(rest[machine]) + 1):
            assert others + value(machine, (*rest[machine][:k], job, *rest[machine][k:])) <= descent.value + 1e-3


@pytest.mark.parametrize("seed", range(5))
def test_the_bound_is_that_of_the_longest_paths(seed):
    rewards = rewards_of(seed, jobs=9, span=40)
    lagrangian, columns = Lagrangian(rewards), rewards.windows.columns()
    lagrangian.improve(100, Limits())
    path_values, total = lagrangian.path_values(), 0.0
    for machine, prices in enumerate(path_values.prices):
        own, before = columns[columns.machine == machine], np.zeros(path_values.before.shape[1])
        for k in np.argsort(own.first):
            end = own.first[k] + own.length[k]
            before[end:] = np.maximum(before[end:], before[own.first[k]] + own.reward[k] - prices[own.job[k]])
        assert path_values.before[machine, : rewards.row_size] == pytest.approx(before[: rewards.row_size])
        total += before[-1]
    budget = lagrangian.price_of_cost and lagrangian.price_of_cost * rewards.shop.budget_slack
    assert lagrangian.bound == pytest.approx(total + lagrangian.prices_of_jobs.sum() + budget)


@pytest.mark.parametrize("seed", range(20))
def test_choosing_among_sets_proves_what_highs_proves_on_windows(seed):
    rewards = rewards_of(seed, jobs=9 + seed % 2, machines=1 + seed % 3)
    truth = packing.by_highs(
        rewards.windows.columns(), rewards.shop.extra, rewards.shop.budget_slack, Limits(), beat=0.0
    )
    lagrangian = Lagrangian(rewards)
    lagrangian.improve(10 * seed, Limits())  # It must hold at any prices.
    found = set_partitioning.SetPartitioning(rewards, lagrangian, least=0.9 * truth.value).best(Limits())
    assert_feasible(rewards, found.chosen)
    assert truth.status == found.status == "optimal" and found.value == pytest.approx(truth.value, abs=1e-5)
    assert rewards.rounded_down(found.bound) == pytest.approx(truth.value, abs=1e-5)
    assert not len(
        set_partitioning.SetPartitioning(rewards, lagrangian, least=truth.value + 1e-4).best(Limits()).chosen
    )


def test_with_too_many_sets_highs_takes_over_the_proof(monkeypatch):
    rewards = rewards_of(0, jobs=10, machines=2)
    truth = Planner(rewards, Limits()).solve(exact=True)
    monkeypatch.setattr(set_partitioning, "MOST_SETS", 2)
    assert set_partitioning.SetPartitioning(rewards, Lagrangian(rewards), least=1).best(Limits()) is None
    found = Planner(rewards, Limits()).solve(exact=True)
    assert found.status == "optimal" and found.value == pytest.approx(truth.value, abs=1e-5)


def test_a_search_that_is_cut_short_claims_no_more_than_the_prices_show(monkeypatch):
    rewards = edpcp.load("jg-20x5-hard")._rewards
    lagrangian = Lagrangian(rewards)
    lagrangian.improve(300, Limits())
    monkeypatch.setattr(set_partitioning, "_WORK_OF_A_STEP", 1.0)
    found = set_partitioning.SetPartitioning(rewards, lagrangian, least=17.7).best(Limits(work=1))
    assert found.status == "limit" and found.bound == lagrangian.bound


@pytest.mark.parametrize("seed", range(5))
def test_compiled_or_not_the_plan_is_the_same(seed, monkeypatch):
    def plans():
        rewards = rewards_of(seed, jobs=6, machines=2)
        lagrangian = Lagrangian(rewards)
        lagrangian.improve(20, Limits())
        orders = Descent(rewards, best_starts(rewards, greedy(rewards.shop))).run(np.random.default_rng(0), Limits())
        best = Planner(rewards, Limits()).solve(exact=True)
        return lagrangian.bound, orders, best.bound, best.chosen.job.tolist(), best.chosen.first.tolist()

    compiling.use_compiled()
    compiled = plans()
    for each in compiling.KERNELS:
        assert len(each.compiled.signatures) == 1  # A second one would be compiled on the clock.
        monkeypatch.setattr(each, "compiled", None)
    assert plans() == compiled


def test_only_the_default_rule_takes_the_plan_that_the_bound_led_to():
    default = edpcp.solve("jg-20x5-hard", seed=1)
    assert default.value.estimate == pytest.approx(17.8309, abs=1e-4) and default.gap < 1e-4
    fixed = edpcp.solve("jg-20x5-hard", seed=1, rule="fixed:worlds=2:replications=2")
    assert fixed.value.estimate < 17.83 < fixed.bound and "search for the bound" not in fixed.reason
