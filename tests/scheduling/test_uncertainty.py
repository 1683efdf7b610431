import numpy as np
import pandas as pd
import pytest
from scipy import stats

import edpcp

ONE = pd.DataFrame({"job": ["a"], "machine": "m", "due": 11, "duration": 10})
AT_ZERO = {"machine": np.array([0]), "start": np.array([0.0])}


def durations(table, count=20_000, **options):
    return edpcp.load(table, **options).sample(count, np.random.default_rng(0), "lhs")["duration"]


@pytest.mark.parametrize("name", ["normal", "lognormal", "gamma", "weibull", "uniform", "triangular", "pert"])
def test_mean_spread_and_closed_form(name):
    for table, options in ((ONE, {"cv": 0.2}), (ONE.assign(sd=2), {})):
        drawn = durations(table, distribution=name, **options)
        assert (drawn.mean(), drawn.std()) == pytest.approx((10, 2), rel=2e-3)
        assert edpcp.load(table, distribution=name, **options).true_value(AT_ZERO) == pytest.approx(
            (drawn <= 11).mean(), abs=1e-3
        )


@pytest.mark.parametrize(
    ("name", "law"),
    [("pert", stats.beta(2, 4, 6, 8)), ("triangular", stats.triang(0.25, 6, 8)), ("uniform", stats.uniform(6, 8))],
)
def test_three_points(name, law):
    table = ONE.drop(columns="duration").assign(optimistic=6, likely=8, pessimistic=14)
    assert stats.kstest(durations(table, distribution=name).ravel(), law.cdf).statistic < 1e-3


def test_correlation_by_machine_and_by_shop_keeps_the_strata():
    table = pd.DataFrame({"job": ["a", "b"], "due": 11, "duration": 10})
    drawn = durations(table, 5000, machines=2, machine_correlation=0.5, shop_correlation=0.2).reshape(-1, 4)
    assert stats.spearmanr(drawn).statistic[0, 1:] == pytest.approx(
        6 / np.pi * np.arcsin(np.array([0.2, 0.7, 0.2]) / 2), abs=0.04
    )
    assert (np.sort((5000 * stats.norm(10, 1.5).cdf(drawn)).astype(int), axis=0) == np.arange(5000)[:, None]).all()


def test_correlation_changes_the_chance_of_all_but_not_the_count():
    table = pd.DataFrame({"job": ["a", "b"], "machine": ["m", "n"], "due": 10, "duration": 10})
    plan = table[["job", "machine"]].assign(start=0)
    for rho in (0, 0.8):
        count, both = (
            edpcp.evaluate(table, plan, shop_correlation=rho, objective=name, seed=1).value.estimate
            for name in ("on-time", "all-on-time")
        )
        assert count == pytest.approx(1, abs=0.02)
        assert both == pytest.approx(0.25 + np.arcsin(rho) / (2 * np.pi), abs=0.004)


def test_uncertain_dates():
    plan = ONE[["job", "machine"]].assign(start=0.5)
    value = edpcp.evaluate(ONE, plan, release_sd=1, due_sd=2, seed=1).value
    assert value.estimate == pytest.approx(stats.norm.cdf(0.5) * stats.norm.cdf(0.5 / 2.5), abs=0.012)


def test_history_is_drawn_from_and_warns_where_it_is_thin():
    table = pd.DataFrame({"job": ["a", "b", "c"], "type": ["x", "y", "z"], "machine": "m", "due": 99, "duration": 10})
    log = pd.DataFrame({"Job type": ["x"] * 30 + ["y"] * 4, "Machine": "m", "Actual": [3, 4, 8] * 10 + [20] * 4})
    drawn = durations(table, history=log)[:, :, 0]
    assert set(drawn[:, 0]) == {3, 4, 8} and drawn.mean(axis=0) == pytest.approx([5, 20, 10], rel=0.01)
    assert drawn[:, 1].std() > 1
    notes = " ".join(edpcp.solve(table, history=log, method="exact").notes)
    assert "b on m (4)" in notes and "c on m (0)" in notes


def test_pert_quantiles_are_scipys_for_every_peak_and_far_into_the_tails(load):
    modes, scores = np.linspace(2, 12, 41), np.linspace(-8, 8, 1601)
    rows = "".join(f"J{k},M,2,{mode},12\n" for k, mode in enumerate(modes))
    durations = load(f"job,machine,low,mode,high\n{rows}Certain,M,3,3,3\n").shop.durations
    law = stats.beta(1 + 0.4 * (modes[:, None] - 2), 1 + 0.4 * (12 - modes[:, None]), loc=2, scale=10)
    expected = np.where(scores > 0, law.isf(stats.norm.sf(scores)), law.ppf(stats.norm.cdf(scores)))
    drawn = durations.from_scores(np.arange(42), scores[None])
    assert abs(drawn[:-1] - expected).max() < 1e-9 and (drawn[-1] == 3).all()


@pytest.mark.parametrize("shape", [0.25, 0.7, 1, 3.5, 40, 2000])
def test_a_weibull_is_scipys_with_that_mean_and_spread(shape):
    law, scores, modes = stats.weibull_min(shape, scale=10), np.linspace(-6, 6, 25), np.array([0])
    table = ONE.assign(duration=law.mean(), sd=law.std(), due=law.ppf(0.7))
    problem = edpcp.load(table, distribution="weibull")
    expected = np.where(scores > 0, law.isf(stats.norm.sf(scores)), law.ppf(stats.norm.cdf(scores)))
    assert problem.shop.durations.from_scores(modes, scores[None])[0] == pytest.approx(expected, rel=1e-6)
    assert problem.true_value(AT_ZERO) == pytest.approx(0.7, abs=1e-4)


def test_two_exponential_jobs_under_both_policies():
    table = pd.DataFrame({"job": ["a", "b"], "machine": "m", "due": [10, 30], "duration": 10})
    one = stats.expon(scale=10)
    best = edpcp.solve(table, distribution="exponential", method="exact", step=1)
    assert best.value.estimate == pytest.approx(one.cdf(10) + one.cdf(20)) and not best.notes
    value = edpcp.evaluate(table, "edd", distribution="exponential", seed=1).value
    assert value.low <= one.cdf(10) + stats.gamma(2, scale=10).cdf(30) <= value.high


@pytest.mark.parametrize(
    ("table", "options", "unused"),
    [
        (ONE, {"cv": 0.2}, "the shop's cv"),
        (ONE.assign(sd=2), {}, "job a"),
        (ONE.drop(columns="duration").assign(low=6, mode=10, high=14), {}, "job a"),
        (ONE.assign(sd=10), {"cv": "100%"}, None),
    ],
)
def test_an_exponential_names_the_spreads_that_it_cannot_have(table, options, unused):
    problem = edpcp.load(table, distribution="exponential", **options)
    assert problem.true_value(AT_ZERO) == pytest.approx(stats.expon(scale=10).cdf(11))
    notes = problem.account()["notes"]
    assert unused in " ".join(notes) if unused else not notes


def test_few_records_give_an_exponential_its_mean_and_a_weibull_its_spread_too():
    log = pd.DataFrame({"job": "a", "actual": [1, 2, 3, 50]})
    for name, sd in (("exponential", 14), ("weibull", log["actual"].std())):
        drawn = durations(ONE, history=log, distribution=name)
        assert (drawn.mean(), drawn.std()) == pytest.approx((14, sd), rel=0.02)
