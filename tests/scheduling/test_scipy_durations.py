"""Both policies on heavy-tailed, discrete, bounded and partly negative SciPy durations, against SciPy's own draws."""

import itertools

import numpy as np
import pytest
from scipy import stats

import edpcp
from edpcp.saa import Limits

DRAWS = 200_000
ORDERS = [list(each) for each in itertools.permutations(range(4))]
# Each has a median of about 1 to 5.
LAWS = {
    "no mean": stats.levy(),
    "no mean by far": stats.pareto(0.1, scale=0.002),
    "a mean far above the median": stats.lognorm(8, scale=2),
    "a wrong mean in SciPy": stats.invweibull(0.8),
    "a wrong variance in SciPy": stats.invweibull(1.5, scale=2),
    "whole values and an odd mean": stats.poisson(np.e),
    "no cdf between its values": stats.hypergeom(30, 12, 6),
    "a smooth cdf between its values": stats.yulesimon(1.5),
    "shifted whole values": stats.binom(5, 0.5, loc=0.25),
    "bounded": stats.beta(0.5, 0.5, loc=1, scale=4),
    "circular": stats.vonmises(2, loc=2),
    "often negative": stats.t(3, loc=1, scale=3),
    "whole and often negative": stats.skellam(4, 3),
}
if hasattr(stats, "Binomial"):
    LAWS["of SciPy's newer kind"] = stats.Binomial(n=10, p=0.3)


def draws(law, seed):
    rng = np.random.default_rng(seed)
    if getattr(getattr(law, "dist", None), "name", "") == "vonmises":  # Its draws wrap around, but not its quantiles.
        return (law.mean() + rng.vonmises(0, *law.args, DRAWS)).clip(0)
    if getattr(getattr(law, "dist", None), "name", "") == "binom":  # Its draws lose a fractional shift.
        return law.kwds["loc"] + rng.binomial(*law.args, DRAWS)
    return (law.rvs(DRAWS, random_state=rng) if hasattr(law, "rvs") else law.sample(DRAWS, rng=rng)).clip(0)


def one_machine(laws, dues):
    shop = edpcp.Shop()
    for name, (law, due) in enumerate(zip(laws, dues, strict=True)):
        shop.add_job(name, due=due).add_operation(law, machine="M")
    return shop


@pytest.mark.parametrize("name", LAWS)
def test_abort_shares_the_time_between_two_jobs_as_well_as_any_start_would(name):
    law, due = LAWS[name], 6.5
    result = edpcp.solve(one_machine([law] * 2, [due] * 2), method="exact")
    drawn = np.sort(draws(law, 0))

    def chance(window):
        return np.searchsorted(drawn, window + 1e-6, side="right") / DRAWS

    splits = np.linspace(0.25, due, 26)
    windows = (result.plan["end"] - result.plan["start"]).dropna().to_numpy()
    assert result.value.estimate == pytest.approx(chance(windows).sum(), abs=0.01)
    assert result.value.estimate >= (chance(splits) + chance(due - splits)).max() - 0.02


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.usefixtures("rough_job_figures")
def test_right_shift_finds_the_best_order_and_bounds_it(name):
    laws, dues = [LAWS[name], stats.uniform(2, 2), stats.uniform(1, 2), LAWS[name]], np.array([4.5, 9.5, 12, 7.5])
    drawn, problem = np.array([draws(law, k) for k, law in enumerate(laws)]), one_machine(laws, dues)
    values = {
        order: (drawn[list(order)].cumsum(axis=0) <= dues[list(order), None] + 1e-6).sum(axis=0).mean()
        for order in itertools.permutations(range(4))
    }
    result = edpcp.solve(problem, policy="right-shift", seed=1, workers=1, rule="fixed:worlds=8:replications=3")
    own = values[tuple(np.argsort(result.decision["position"]).tolist())]
    assert result.value.low - 0.02 <= own <= result.value.high + 0.02
    assert own >= max(values.values()) - 0.05
    assert (edpcp.load(problem, policy="right-shift").relaxation(Limits()) or 4) >= max(values.values()) - 0.01


@pytest.mark.parametrize("name", ["no mean", "no mean by far", "a mean far above the median"])
def test_a_sample_with_huge_draws_is_solved_and_bounded(name):
    problem = edpcp.load(one_machine([LAWS[name]] * 4, [3, 5, 8, 9]), policy="right-shift")
    for seed in range(4):
        worlds = problem.sample(6, np.random.default_rng(seed), "lhs")
        ends = (worlds["duration"][:, order, 0].cumsum(axis=1) <= problem.shop.due[order] for order in ORDERS)
        best, found = max(each.sum(axis=1).mean() for each in ends), problem.solve(worlds, Limits(5))
        assert found.value == pytest.approx(best) and found.bound >= best - 1e-9


def test_the_search_for_a_count_is_not_ruled_by_the_tardiness_of_huge_draws():
    laws = [stats.levy(scale=0.1)] * 4 + [stats.uniform(1, 0.1)] * 4
    problem = edpcp.load(one_machine(laws, [3] * 4 + [20] * 4), policy="right-shift", objective="on-time")
    rng = np.random.default_rng(0)
    drawn = np.array([draws(law, k) for k, law in enumerate(laws)])

    def value(order):
        return (drawn[order].cumsum(axis=0) <= problem.shop.due[order, None]).sum(axis=0).mean()

    start = {"machine": np.zeros(8, dtype=int), "position": np.arange(8)}
    found = problem.polish(start, Limits(1), rng)
    assert value(np.argsort(found["position"])) >= value(np.arange(8)) - 0.1


@pytest.mark.parametrize("law", [stats.levy(), stats.invweibull(0.8), stats.invweibull(0.4)])
@pytest.mark.parametrize("objective", ["tardiness", "cost"])
def test_an_objective_that_needs_a_mean_is_refused_without_one(law, objective):
    with pytest.raises(edpcp.InputError, match="no finite mean"):
        edpcp.check(one_machine([law], [1e9]), objective=objective)


@pytest.mark.parametrize(
    "law", [stats.invweibull(1.5), stats.rv_discrete(values=([-1, 3, 1e6], [1e-5, 0.99998, 1e-5]))]
)
def test_a_random_duration_is_never_taken_for_certain(law):
    assert not edpcp.load(one_machine([law], [5]), policy="right-shift").closed_form


def test_without_a_mean_the_planned_times_are_those_of_the_median():
    result = edpcp.evaluate(one_machine([stats.levy()] * 2, [5, 9]), "edd", seed=1)
    assert result.plan["end"].tolist() == pytest.approx(stats.levy().median() * np.array([1, 2]))
    assert any("median" in note for note in result.notes)


def test_a_promise_under_abort_lies_within_the_window():
    for law in (stats.rv_discrete(values=([2, 10], [0.9, 0.1])), stats.randint(1, 11)):
        assert not edpcp.solve(one_machine([law], [9]), method="exact").jobs["p90"].item() > 9


def test_work_that_has_run_far_into_its_tail_still_ends():
    shop = edpcp.Shop(start=10)
    shop.add_job("A", due=12).add_operation(stats.halfnorm(), machine="M", started=2.5)
    assert edpcp.evaluate(shop, "edd", seed=1).value.estimate == pytest.approx(1, abs=0.001)
