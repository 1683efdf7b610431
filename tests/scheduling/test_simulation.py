"""The kernels against a plain simulator, brute force and closed forms, with every feature mixed."""

import math

import numpy as np
import pandas as pd
import pytest
from plain_shop import PlainShop
from scipy import stats

import edpcp
from edpcp.saa import Limits
from edpcp.saa.capabilities import SearchStage
from edpcp.scheduling.right_shift import encoding, search, sequence_model
from edpcp.scheduling.right_shift.encoding import Encoder

OBJECTIVES = ["on-time", "all-on-time", "tardiness", "makespan"]
# No spread and whole numbers put ends exactly on a shift's close; a wide spread gives durations of 0.
SPREADS = [{"cv": 0}, {"cv": 0.3, "round_durations": True}, {"cv": 0.8, "release_sd": 2, "due_sd": 2}]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_simulator_agrees_with_one_world_at_a_time(objective):
    for seed in range(OBJECTIVES.index(objective), 240, 4):
        plain = PlainShop(seed // 2 + seed % 2 * 1000, jobs=5)
        problem = plain.load(objective=objective, **SPREADS[seed % 3])
        worlds, orders = problem.sample(5, np.random.default_rng(seed), "mc"), plain.random_orders()
        expected = plain.outcomes(problem, objective, orders, worlds)
        assert problem.evaluate(plain.decision(problem, orders), worlds) == pytest.approx(expected, abs=1e-6), seed


@pytest.mark.parametrize("rule", ["edd", "spt", "fifo"])
def test_a_dispatching_rule_builds_the_plain_one(rule):
    for seed in range(40):
        plain = PlainShop(seed, jobs=6)
        problem, orders = plain.load(cv=0, objective="tardiness"), plain.dispatched(rule)
        plan = problem.dispatched(rule)
        assert plain.orders(problem, plan) == orders, seed
        expected = plain.outcome("tardiness", plain.completions(orders, plain.certain_work))
        assert problem.true_value(plan) == pytest.approx(expected, abs=1e-6), seed


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_search_keeps_true_times_and_a_true_loss_through_its_moves(objective, monkeypatch):
    anneal, batch, seen = search.annealing.anneal, Encoder.batch, {"kept": 0}

    def drawn(encoder, worlds):
        seen.update(worlds=worlds, encoder=encoder)
        return batch(encoder, worlds)

    def checked(net, hours, state, surrogate, proposer, epoch, spare):
        _, kept, loss = anneal(net, hours, state, surrogate, proposer, epoch, spare)
        simulator, ends = problem._simulator, state.end[state.nodes.row[: len(state.order)]]
        plan = simulator.plan(simulator.activities_of(state.nodes.mode[state.order]))
        exact = seen["encoder"].own_time(simulator.run(simulator.activities(plan), seen["worlds"]).end)
        wrong = abs(ends[:, : surrogate.worlds] - exact) > 1e-3
        # Single precision may tip a world over a close. An end that is a hair past one shows it, but a set-up does not.
        tipped = (wrong & (ends[:, : surrogate.worlds] % 0.125 < 1e-3)).any(axis=0)
        assert (wrong.any(axis=0) & ~tipped).sum() <= 1 and tipped.sum() <= 3
        surrogate.penalties.even_loss = surrogate.penalties.odd_loss = 0
        afresh = anneal(net, hours, state, surrogate, proposer, epoch._replace(steps=1), spare)[2]
        assert loss == pytest.approx(afresh, rel=1e-4, abs=1e-4)
        assert problem.shop.cost.flat[problem.shop.modes_of(plan["machine"])].sum() <= budget
        seen["kept"] += kept

    monkeypatch.setattr(Encoder, "batch", drawn)
    monkeypatch.setattr(encoding, "_ORIGIN_STEP", 0.5)  # so that about half of these drafts have an origin of their own
    for seed in range(OBJECTIVES.index(objective) * 9, OBJECTIVES.index(objective) * 9 + 9):
        plain = PlainShop(seed, jobs=7)
        budget = sum(min(mode["cost"] for mode in each.modes.values()) for each in plain.operations) + 3
        problem = plain.load(objective=objective, cv=0.3, budget=budget)
        plan = problem.fallback()
        with monkeypatch.context() as patch:
            patch.setattr(search.annealing, "anneal", checked)
            problem.polish(plan, Limits(), np.random.default_rng(seed))
    assert seen["kept"] > 1000


def tiny(seed):
    """Return a shop with few enough plans to try them all, and a budget."""
    while (
        not 4 <= len((plain := PlainShop(seed, jobs=3, steps=2, stations=2)).operations) <= 5 or len(plain.machines) > 3
    ):
        seed += 1000
    return plain, sum(min(mode["cost"] for mode in each.modes.values()) for each in plain.operations) + seed % 4


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("solver", ["search", "cp-sat"])
def test_a_sample_is_solved_as_trying_every_plan_does(objective, solver, monkeypatch):
    if solver == "search":
        monkeypatch.setattr(sequence_model, "MAX_ROWS", 0)
    else:
        monkeypatch.setattr(search.Annealer, "improvements", lambda *_: [])
    for seed in range(OBJECTIVES.index(objective) * 10, OBJECTIVES.index(objective) * 10 + 10):
        plain, budget = tiny(seed)
        problem = plain.load(objective=objective, budget=budget, **SPREADS[seed % 3])
        worlds = problem.sample(3 if seed % 3 else 1, np.random.default_rng(seed), "lhs")
        values = (plain.outcomes(problem, objective, orders, worlds) for orders in plain.all_orders(budget))
        best = max(problem.sign * each.mean() for each in values if each is not None)
        found = problem.solve(worlds, Limits(5))
        own = plain.outcomes(problem, objective, plain.orders(problem, found.decision), worlds).mean()
        assert found.value == pytest.approx(own, abs=1e-6) and problem.sign * found.bound >= best - 1e-6, seed
        # With closed hours CP-SAT has only a relaxation, so it need not find the best plan by itself.
        if solver == "search" or (problem._simulator.calendar < 0).all():
            assert problem.sign * found.value == pytest.approx(best, abs=1e-4), seed
            assert solver == "search" or found.status == "optimal", seed


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.usefixtures("rough_job_figures")
def test_a_whole_run_finds_the_best_plan_of_a_tiny_shop(objective):
    for seed in range(2):
        plain, budget = tiny(100 + 3 * OBJECTIVES.index(objective) + seed)
        problem = plain.load(objective=objective, budget=budget, cv=0.3)
        worlds = problem.sample(30_000, np.random.default_rng(0), "lhs")
        plans = (each for each in plain.all_orders(budget) if plain.completions(each, plain.certain_work))
        best = max(problem.sign * problem.evaluate(plain.decision(problem, each), worlds).mean() for each in plans)
        certain = problem.relaxation(Limits())
        assert certain is None or problem.sign * certain >= best - 0.01
        result = edpcp.solve(problem, gap_work=0, seed=seed, workers=1)
        assert problem.sign * problem.evaluate(result.decision, worlds).mean() >= best - 0.01 - 0.002 * abs(best)
        assert result.details["cost"] <= budget and problem.sign * result.bound >= best - 0.01 - 0.002 * abs(best)


@pytest.mark.parametrize("blank_release", [False, True])
def test_the_search_is_as_good_in_unix_seconds_as_from_zero(blank_release):
    # Each job is due when it ends in the order of the rows, so all can be on time. The search starts backwards.
    rng, epoch = np.random.default_rng(0), 1_800_000_000
    work = rng.integers(2, 9, (12, 2))
    ends = np.zeros((13, 3))
    for job, step in np.ndindex(work.shape):
        ends[job + 1, step + 1] = max(ends[job, step + 1], ends[job + 1, step]) + work[job, step]
    rows = [
        (f"J{job}", step, "MN"[step], work[job, step], epoch, epoch + ends[job + 1, 2])
        for job, step in np.ndindex(12, 2)
    ]
    rows += [("Early", 0, "P", 5, None, epoch)] * blank_release
    table = pd.DataFrame(rows, columns=["job", "operation", "machine", "duration", "release", "due"])
    problem = edpcp.load(table, cv=0)
    backwards = {"machine": problem.shop.operations.machine[:, 0], "position": -problem.shop.operations.job}
    refined = problem.search(backwards, SearchStage(begins=0.0, ends=1.0, work=0.1), Limits(), rng)
    assert problem.true_value(refined.decision) == 12 + blank_release


ONE = pd.DataFrame({"job": ["a"], "machine": "m", "duration": 10})
ALONE = {"machine": np.array([0]), "position": np.array([0])}


@pytest.mark.parametrize("sampler", ["lhs", "mc", "to evaluate"])
@pytest.mark.parametrize(("mtbf", "mttr"), [(50, 5), (4, 1), (0.1, 0.05)])
def test_breakdowns_have_their_closed_form_mean_and_variance(mtbf, mttr, sampler):
    problem = edpcp.load(ONE, cv=0, resources=pd.DataFrame({"machine": ["m"], "mtbf": mtbf, "mttr": mttr}))
    draw = problem.sample_to_evaluate if sampler == "to evaluate" else problem.sample
    ends = problem.evaluate(ALONE, draw(30_000, np.random.default_rng(0), "lhs" if sampler == "lhs" else "mc"))
    variance = 2 * 10 / mtbf * mttr**2
    assert ends.mean() == pytest.approx(10 * (1 + mttr / mtbf), abs=4 * math.sqrt(variance / len(ends)))
    assert ends.var() == pytest.approx(variance, rel=0.1)
    assert (ends == 10).mean() == pytest.approx(math.exp(-10 / mtbf), abs=0.01)


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("normal", stats.norm(10, 3)),
        ("gamma", stats.gamma(100 / 9, scale=0.9)),
        ("weibull", stats.weibull_min(3.713772, scale=11.078639)),
        ("exponential", stats.expon(scale=10)),
    ],
)
@pytest.mark.parametrize("worked", [4, 13])
def test_running_work_lasts_given_that_it_has_not_ended(family, law, worked):
    result = edpcp.evaluate(ONE.assign(started=20 - worked), "edd", start="20", cv=0.3, distribution=family, seed=1)
    assert result.value.low - 0.005 <= law.expect(lb=worked, conditional=True) - worked <= result.value.high + 0.005
    assert result.details["jobs"][0]["p90"] == pytest.approx(
        20 + law.isf(0.1 * law.sf(worked)) - worked, abs=0.02 * law.std()
    )


def test_running_work_that_cannot_last_longer_ends_at_the_start():
    result = edpcp.evaluate(ONE.assign(started=0), "edd", start="20", distribution="uniform")
    assert result.details["jobs"][0]["p90"] == 20 and "ends at the start: a" in " ".join(result.notes)


@pytest.mark.usefixtures("rough_job_figures")
def test_the_makespans_interval_and_bound_cover_a_closed_form():
    # The best plan runs two routes side by side, and the larger of two equal normals has a known mean.
    table = pd.DataFrame({"job": list("aabb"), "operation": [1, 2, 1, 2], "machine": list("mnpq"), "duration": 10})
    problem, truth = edpcp.load(table), 20 + 1.5 * math.sqrt(2 / math.pi)
    problem.max_final_worlds = 2000
    rule = "fixed:worlds=4:replications=3:estimate_worlds=100"
    results = [edpcp.solve(problem, rule=rule, polish=False, seed=seed, workers=1) for seed in range(150)]
    assert np.mean([each.value.low <= truth <= each.value.high for each in results]) >= 0.93
    assert np.mean([each.bound <= truth for each in results]) >= 0.95
    assert np.mean([each.value.high - each.value.low for each in results]) < 0.3


def test_correlation_reaches_across_a_route():
    table = pd.DataFrame({"job": "a", "operation": [1, 2, 3], "machine": list("mnm"), "duration": 10})
    result = edpcp.evaluate(table, "edd", machine_correlation=0.5, shop_correlation=0.2)
    deviation = 1.5 * math.sqrt(3 + 2 * (0.7 + 0.2 + 0.2))
    assert result.details["jobs"][0]["p90"] == pytest.approx(stats.norm(30, deviation).ppf(0.9), abs=0.06)
