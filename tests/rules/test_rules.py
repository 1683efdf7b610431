"""Every rule on a newsvendor with a closed form, through `stopping` alone."""

import math
import subprocess
import sys

import numpy as np
import pytest

import stopping
from stopping import BayraksanMorton, Certified, Facts, Fixed, FixedWidth, Kleywegt, RossiTarim, RuleError

BEST = 100 / 3


def profit(order):
    return 10 * order - 0.75 * order**2


def run(rule, seed, sign=1, exact=False, **facts):
    def evaluate(order, demand):
        return sign * (15 * np.minimum(order, demand) - 5 * order)

    def solve(demand):
        order = np.quantile(demand, 2 / 3, method="inverted_cdf")
        return order, evaluate(order, demand).mean()

    floor, ceiling = sorted((-50 * sign, 100 * sign))
    return stopping.run(
        rule,
        sample=lambda count, rng: rng.uniform(0, 10, count),
        solve=solve,
        evaluate=evaluate,
        sense="max" if sign > 0 else "min",
        facts=Facts(**{"floor": floor, "ceiling": ceiling, "max_estimate_worlds": 20_000, "start_worlds": 16, **facts}),
        true_value=(lambda order: sign * profit(order)) if exact else None,
        seed=seed,
    )


RULES = [
    RossiTarim(tau=2),
    Fixed(tau=2),
    Kleywegt(tau=2),
    Kleywegt(tau=1, estimator="paired"),
    BayraksanMorton(tau=1),
    FixedWidth(tau=0.5),
    FixedWidth(tau=0.5, schedule="adaptive", estimator="srp"),
]


@pytest.mark.parametrize("rule", RULES, ids=repr)
def test_claims_hold_in_either_sense(rule):
    answers = [(sign, run(rule, seed, sign)) for seed in range(20) for sign in (1, -1)]
    regrets = np.array([BEST - profit(answer.decision) for _, answer in answers])
    assert np.mean(regrets <= rule.tau) >= 0.95
    assert np.mean(regrets <= [answer.gap for _, answer in answers]) >= 0.95
    assert np.mean([sign * answer.bound >= BEST for sign, answer in answers]) >= 0.9
    assert all(answer.stopped_by == "rule" for _, answer in answers)


@pytest.mark.parametrize("exact", [True, False])
def test_certified_keeps_its_promise(exact):
    for seed in range(6):
        answer = run(Certified(tau=6), seed, (-1) ** seed, exact)
        assert answer.stopped_by == "rule" and BEST - profit(answer.decision) <= answer.gap <= 6
        assert (-1) ** seed * answer.bound >= BEST


def test_certified_says_early_that_tau_is_out_of_reach():
    answer = run(Certified(tau=0.001), 0, exact=True)
    assert answer.stopped_by == "limit" and "out of reach" in answer.reason and answer.gap > 60


def test_rules_refuse_a_problem_that_lacks_what_they_need():
    for facts in ({"ceiling": math.inf}, {"floor": -math.inf}):
        with pytest.raises(RuleError, match="rules that fit.*kleywegt"):
            run(Certified(), 0, **facts)
    for rule in (Certified(), Kleywegt(), FixedWidth(), BayraksanMorton()):
        with pytest.raises(RuleError, match="a reason.*rossi-tarim"):
            run(rule, 0, no_bound="a reason")


@pytest.mark.parametrize(
    "rule",
    [Kleywegt(), Kleywegt(estimator="paired"), FixedWidth(), BayraksanMorton(), Certified(max_replications=30)],
    ids=repr,
)
@pytest.mark.parametrize("bound", [math.nan, 0.9])
def test_a_nan_or_an_unproven_solve_is_never_a_pass(rule, bound):
    answer = stopping.run(
        rule,
        sample=lambda count, rng: rng.random(count),
        solve=lambda worlds: (0, bound),
        evaluate=lambda decision, worlds: worlds,
        facts=Facts(floor=0, ceiling=1, max_worlds=400, max_estimate_worlds=1000, tau=0.01),
    )
    assert answer.stopped_by == "limit" and (answer.gap is None or answer.gap > 0.3)


@pytest.mark.parametrize(("kind", "wrong"), [
    (Fixed, {"replications": 0}), (Fixed, {"replications": None}), (Kleywegt, {"estimator": "x"}),
    (FixedWidth, {"growth": 1}), (FixedWidth, {"scale": -1}), (BayraksanMorton, {"stop_share": 1}),
    (BayraksanMorton, {"h": 0}), (Certified, {"pilot": 1}), (Certified, {"tau": math.nan}),
])  # fmt: skip
def test_impossible_parameters(kind, wrong):
    with pytest.raises(RuleError, match=next(iter(wrong))):
        kind(**wrong)


def test_stopping_loads_neither_edpcp_nor_a_solver():
    code = "import stopping, sys; print(sorted({'edpcp', 'ortools', 'pandas'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
