"""What results claim on hard models, against closed forms. `scripts/accuracy.py battery` is the long version."""

import numpy as np
import pandas as pd
import pytest
from claims.battery import BATTERY, held, newsvendor
from scipy import stats

import edpcp
from edpcp.saa import Problem, Solution
from edpcp.sampling import Worlds
from edpcp.twostage import Random, Stage, TwoStage
from stopping import bounds


def quick(case, seed, rule="rossi-tarim"):
    problem = case.model().problem()
    problem.max_worlds, problem.max_estimate_worlds = 128, 4000
    return edpcp.solve(problem, rule=rule, seed=seed)


def holds(case, result):
    """One run's interval misses one time in twenty, so the value is held to twice its half-width."""
    found, error = held(case, result), abs(result.value.estimate - case.values[int(result["x"])])
    return found.bound and found.gap and error <= result.value.high - result.value.low


RARE = ["gain, 1 in 500", "gain, 1 in a million", "loss, 1 in a million", "lognormal gain, σ = 3"]


@pytest.mark.parametrize("rule", ["rossi-tarim", "kleywegt", "fixed-width", "fixed", "bayraksan-morton"])
def test_claims_hold_where_rare_worlds_matter(rule):
    found = np.array([held(BATTERY[name], quick(BATTERY[name], seed, rule)) for name in RARE for seed in range(2)])
    assert None not in found and (found.sum(axis=0) >= 7).all()


def test_the_interval_covers_and_half_of_it_would_not():
    case = newsvendor()
    problem = case.model().problem()
    problem.max_final_worlds, problem.width = 2000, 1000  # A wide model gets a short survey.
    results = [edpcp.solve(problem, worlds=16, seed=seed, workers=1) for seed in range(60)]
    errors = np.array([abs(each.value.estimate - case.values[int(each["x"])]) for each in results])
    half_widths = np.array([(each.value.high - each.value.low) / 2 for each in results])
    assert (errors <= half_widths).mean() >= 0.9 > (errors <= half_widths / 2).mean()


def test_without_the_allowance_they_do_not(monkeypatch):
    monkeypatch.setattr(bounds, "allowance", lambda *arguments: bounds.Allowance(0.0, None))
    case = BATTERY["gain, 1 in a million"]
    assert not any(held(case, quick(case, 0, rule)).gap for rule in ("rossi-tarim", "fixed-width"))


@pytest.mark.parametrize(
    "case", [BATTERY["loose limit"], newsvendor(10**6, "overage"), BATTERY["CVaR"], newsvendor(10**6, "sold")]
)
def test_the_default_gap_closes(case):
    result = edpcp.solve(case.model(), seed=1)
    assert holds(case, result) and result.gap <= 0.005 * abs(result.value.estimate) and not result.notes
    assert result.value.high - result.value.low < 3


@pytest.mark.parametrize("name", ["least of two chances", "chance constraint and mean", "CVaR and mean"])
def test_other_objectives_get_a_gap_that_is_of_use(name):
    result = edpcp.solve(BATTERY[name].model(), seed=0)
    assert holds(BATTERY[name], result) and result.gap < 0.02 * abs(result.value.estimate)


def test_a_chance_constraint_is_met_with_little_to_spare():
    result = edpcp.solve(BATTERY["chance constraint"].model(), seed=0)
    assert 1619 <= result["x"] <= 1640 and 1560 <= result.bound <= 1619


def test_several_chance_constraints_share_the_risk_of_a_bound():
    m, laws = edpcp.Model(), stats.norm([50, 80], 10)
    x = m.int_var("x", 0, 200, shape=2)
    m.add(edpcp.probability(m.uncertain("demand", laws) <= x) >= [0.9, 0.95])
    m.minimize(x.sum())
    result, least = edpcp.solve(m, seed=0, gap_work=2), np.ceil(laws.ppf([0.9, 0.95]))
    assert (result["x"] >= least).all() and least.sum() - 6 <= result.bound <= least.sum()
    assert result["x"].sum() <= least.sum() + 3


def test_a_gap_that_stays_open_names_the_flag_that_buys_more():
    model = newsvendor().model()
    short, long = (edpcp.solve(model, seed=0, tau=0.5, gap_work=work) for work in (0.01, 2))
    assert "--gap-work" in short.notes[0] and long.gap < short.gap / 3
    assert edpcp.solve(model, seed=0, rule="rossi-tarim-paper").levels["worlds"].diff().max() == 1


def insurance():
    m = edpcp.Model()
    insure = m.bool_var("insure")
    year = m.scenarios("year", pd.DataFrame({"loss": [0, 10_000], "p": [0.998, 0.002]}), weights="p")
    m.minimize(12 * insure + edpcp.expectation(year["loss"] * (1 - insure)))
    return m


def test_few_scenarios_are_all_solved_unless_a_rule_is_given():
    whole = edpcp.solve(insurance())
    assert (whole["insure"], whole.stopped_by, whole.worlds_solved, whole.settings["method"]) == (
        1,
        "optimal",
        2,
        "exact",
    )
    assert {claim["kind"] for claim in whole.details["claims"].values()} == {"proven"}
    for seed in range(5):
        ruled = edpcp.solve(insurance(), rule="rossi-tarim", seed=seed, gap_work=0.05)
        assert len(ruled.trace) and ruled.value.estimate - ruled.gap <= 12


def test_the_rule_takes_over_where_all_scenarios_give_no_proof():
    rng, m = np.random.default_rng(0), edpcp.Model()
    take, weight = m.bool_var("take", shape=14), m.scenarios("weight", rng.integers(5, 40, (60, 14)))
    m.maximize(rng.integers(10, 20, 14) @ take - 4 * edpcp.expectation(edpcp.maximum(weight @ take - 200, 0)))
    best, result = edpcp.solve(m), edpcp.solve(m, seed=0, work_limit=1e-4, gap_work=0)
    assert (best.settings["method"], result.settings["method"]) == ("exact", "saa")
    assert result.value.estimate <= best.value.estimate <= result.bound


def test_a_claim_names_what_it_assumes():
    def assumptions(distribution):
        m = edpcp.Model()
        m.maximize(edpcp.expectation(m.uncertain("u", distribution) * m.int_var("x", 1, 2)))
        result = edpcp.solve(m, rule="fixed", seed=0)
        assert all(each in repr(result) for each in result.details["claims"]["bound"]["assumes"])
        return " ".join(result.details["claims"]["bound"]["assumes"])

    assert assumptions(stats.uniform(1, 1)) == "sample means are close to normal"
    assert "one-in-a-billion" in assumptions(stats.expon())
    assert "a large sample" in assumptions(lambda rng, count: rng.exponential(size=count))


def test_a_two_stage_program_allows_for_a_rare_world():
    first, second = Stage(cost=[1.0], high=1), Stage(cost=[-1.0, 1.0], matrix=[[1, 0], [0, -1]], rhs=[0, 0])
    noise = Random(("rhs", 1), stats.uniform(-1, 0.1))
    prize = Random(("technology", 0, 0), [[0], [-2e5]], weights=[1 - 1e-5, 1e-5])
    program = TwoStage(first, second, technology=np.zeros((2, 1)), random=[noise, prize])
    result = edpcp.solve(program, rule="fixed", seed=0)
    assert result.bound <= 1 - 2 + 0.95 and result.value.low <= 0.95 - result["x"][0] <= result.value.high


def recalled(m, x, second_stage):
    """Each unit earns 1, but one year in 100,000 a recall costs 200,000 for each. The best is to make none."""
    years = pd.DataFrame({"demand": [80, 100, 110, 140], "recall": [0, 0, 1, 0]})
    year = m.scenarios("year", years, weights=[0.3, 0.3, 1e-5, 0.4 - 1e-5])
    sold = m.int_var("sold", 0, 50, second_stage=True) if second_stage else x - edpcp.maximum(x - 50, 0) * 2
    if second_stage:
        m.add(sold <= edpcp.minimum(x, year["demand"]))
    return sold - 2e5 * year["recall"] * x


def failing_together(m, x, second_stage):
    """The same, where it takes two of five parts to fail."""
    failed, sold = m.uncertain("failed", stats.bernoulli(0.002), shape=5), m.int_var("sold", 0, 50, second_stage=True)
    m.add(sold <= x)
    return sold - 5e5 * x * (failed[0] + failed[1] >= 2)


@pytest.mark.parametrize(("profit", "second_stage"), [(recalled, True), (recalled, False), (failing_together, True)])
def test_extreme_worlds_show_a_rare_loss(profit, second_stage):
    m = edpcp.Model()
    x = m.int_var("x", 0, 50 if second_stage else 10**6)
    m.maximize(edpcp.expectation(profit(m, x, second_stage) + m.uncertain("noise", stats.uniform(-0.5, 1))))
    problem = m.problem()
    problem.max_worlds, problem.max_final_worlds = 48, 640
    result = edpcp.solve(problem, seed=0)
    assert result["x"] == 50 and result.value.low <= -50 and result.gap >= 50


def test_a_sampled_value_is_not_exact_for_having_no_spread():
    m = edpcp.Model()
    enough = m.uncertain("demand", stats.norm(100, 10)) <= m.int_var("x", 0, 120)
    m.maximize(edpcp.minimum(edpcp.probability(enough), 0.9))
    result = edpcp.solve(m, seed=0)
    assert result.details["claims"]["value"]["kind"] == "approximate" and "exact" not in repr(result)


def test_certified_refuses_a_cvar_that_it_cannot_prove():
    m = edpcp.Model()
    m.minimize(edpcp.cvar(abs(m.int_var("x", 0, 10) - m.uncertain("d", stats.uniform(0, 10))), 0.9))
    with pytest.raises(edpcp.InputError, match="certified"):
        edpcp.solve(m, rule="certified", tau=1)


def test_a_function_is_never_asked_for_more_than_a_batch():
    m, history = edpcp.Model(), np.arange(20_000) / 100
    demand = m.uncertain("demand", lambda rng, count: rng.choice(history, count, replace=False))
    x = m.int_var("x", 0, 200)
    m.add(edpcp.probability(demand <= x) >= 0.5)
    m.minimize(edpcp.expectation(abs(demand - x)) + x / 10)
    problem = m.problem()
    problem.max_estimate_worlds = 20_000
    assert 100 <= edpcp.solve(problem, seed=0, gap_work=0.5)["x"] <= 104


class Median(Problem):
    """It takes few worlds, and has a summary of its own, of two columns."""

    sense, floor, ceiling, tau = "min", 0.0, 1.0, 0.002

    def sample(self, count, rng, sampler):
        return Worlds({"u": rng.random(count)})

    def check_sample(self, count):
        if count > 64:
            raise edpcp.InputError("too many")

    def evaluate(self, decision, worlds):
        return np.column_stack([abs(worlds["u"] - decision["x"]), worlds["u"]])

    def estimate(self, outcomes, confidence):
        return super().estimate(outcomes[:, 0], confidence)

    def solve(self, worlds, limits):
        value = self.evaluate(decision := {"x": np.median(worlds["u"])}, worlds)[:, 0].mean()
        return Solution(decision, value, value, "optimal")


def test_closing_keeps_to_what_a_users_problem_can_do():
    result = edpcp.solve(Median(), seed=0, workers=1)
    assert result.bound <= 0.25 and 32 < result.levels["worlds"].max() <= 64 and "--tau" in result.notes[0]
