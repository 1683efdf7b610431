"""Intervals, gap estimators and selection, against hand calculations and by coverage."""

import math

import numpy as np
import pytest
from scipy import stats

import stopping
from stopping.certified import UpperLimit
from stopping.sequential import schedule_constant


def test_student_and_chi_square_intervals_match_tables():
    values = [2, 4, 4, 4, 6]  # mean 4, variance 2; t = 2.776, chi-square 11.143 and 0.4844
    assert stopping.mean_interval(values) == pytest.approx((4 - 2.776 * 0.4**0.5, 4 + 2.776 * 0.4**0.5), abs=1e-3)
    assert stopping.variance_interval(values) == pytest.approx((8 / 11.143, 8 / 0.4844), rel=1e-3)


@pytest.mark.parametrize("chance", [0.0005, 0.003, 0.02, 0.5])
def test_a_mean_is_covered_even_when_failures_are_rare(chance):
    rng = np.random.default_rng(0)
    found = [stopping.estimate_mean(rng.random(500) > chance, floor=0, ceiling=1) for _ in range(1000)]
    assert np.mean([each.low <= 1 - chance <= each.high for each in found]) >= 0.94


def test_equal_outcomes_without_limits_give_no_interval():
    assert stopping.estimate_mean([3.0] * 50).high == math.inf


def test_gap_estimators_on_worked_cases():
    # Mean 2 and variance 14/3 for the first, 1 and 4/3 for the second; t(3) = 2.3534, t(7) = 1.8946.
    first, second = [0, 1, 2, 5], [0, 0, 2, 2]
    assert stopping.multiple_replications(first).upper == pytest.approx(2 + 2.3534 * (14 / 3) ** 0.5 / 2, abs=1e-3)
    assert stopping.srp(second).upper == pytest.approx(1 + 2.3534 * (4 / 3) ** 0.5 / 2, abs=1e-3)
    assert stopping.a2rp(first, second).upper == pytest.approx(1.5 + 1.8946 * (3 / 8) ** 0.5, abs=1e-3)


def newsvendor_differences(rng, count, order=2.0):
    """Buy at 5, sell at 15, demand uniform on [0, 10]. An order x earns 10x − 0.75x², most at 20/3."""
    demand = rng.uniform(0, 10, count)
    best = np.quantile(demand, 2 / 3, method="inverted_cdf")
    return 15 * (np.minimum(best, demand) - np.minimum(order, demand)) - 5 * (best - order)


@pytest.mark.parametrize("estimate", [
    lambda rng: stopping.multiple_replications([newsvendor_differences(rng, 200).mean() for _ in range(10)]),
    lambda rng: stopping.srp(newsvendor_differences(rng, 400)),
    lambda rng: stopping.a2rp(newsvendor_differences(rng, 200), newsvendor_differences(rng, 200)),
])  # fmt: skip
def test_gap_estimators_cover_a_known_gap(estimate):
    rng, gap = np.random.default_rng(1), 100 / 3 - 17
    assert 0.935 <= np.mean([estimate(rng).upper >= gap for _ in range(1000)]) <= 0.99


def test_estimators_refuse_nonsense():
    for call in (
        lambda: stopping.srp([1, math.nan]),
        lambda: stopping.srp([-1, -2]),
        lambda: stopping.a2rp([1, 2], [1, 2, 3]),
    ):
        with pytest.raises(stopping.RuleError):
            call()


def test_kim_nelson_selects_the_best_in_the_least_favourable_case():
    rng, means = np.random.default_rng(0), np.array([0, 0, 0.5, 0, 0])

    def observe(alive, count):
        return means[alive, None] + rng.normal(size=(len(alive), count)) + 10 * rng.normal(size=count)

    chosen = [stopping.kim_nelson(observe, 5, tau=0.5, first=10) for _ in range(500)]
    assert np.mean([each.best == 2 for each in chosen]) >= 0.94
    assert np.mean([max(each.observations) for each in chosen]) < 120


def test_kim_nelson_drops_a_system_when_the_formula_says():
    # Differences 0, 2, 1: S² = 1, h² = 2 × (10 − 1) = 18, so a lead of r beats (18 − r)/2 from r = 7.
    def observe(alive, count):
        return [[0, 2, 1], [0, 0, 0]] if count == 3 else [[1], [0]]

    assert stopping.kim_nelson(observe, 2, tau=1.0001, first=3) == stopping.Selection(0, (6, 6), True)
    assert stopping.kim_nelson(observe, 2, tau=0.9999, first=3) == stopping.Selection(0, (7, 7), True)


def test_ocba_on_a_worked_case():
    # Shares 4 and 1 for the rivals, and 1 × √(16/4 + 1/4) for the best.
    shares = np.array([4.25**0.5, 4, 1])
    assert stopping.ocba([3, 2, 1], [1, 2, 2], 1000) == pytest.approx(1000 * shares / shares.sum(), abs=0.6)
    assert stopping.ocba([1, 1, 0], [0, 0, 0], 10).sum() == 10


def test_comparisons_with_the_best_hold_together():
    rng, means = np.random.default_rng(0), np.array([1.0, 0.9, 0.9, 0.0])
    truth = np.array([0.1, -0.1, -0.1, -1.0])
    found = [stopping.compare_with_best(means[:, None] + rng.normal(size=(4, 30))) for _ in range(1000)]
    assert 0.94 <= np.mean([((each[:, 0] <= truth) & (truth <= each[:, 1])).all() for each in found]) < 0.995
    half = stats.t.ppf(0.95, 2) / 3**0.5  # The differences are 4, 5 and 6.
    assert stopping.compare_with_best([[5, 7, 9], [1, 2, 3]]) == pytest.approx(
        np.array([[0, 5 + half], [-5 - half, 0]])
    )


def test_sample_size_bound_and_condition_number():
    assert stopping.sample_size_bound(2, 1000, tau=0.5, solver_gap=0.1) == math.ceil(37.5 * math.log(20_000))
    # The rare-world trap: both wrong decisions lose 20/21, with second moments 1620/21 and 480/21.
    number = stopping.condition_number([[1, -40], [0, 0], [-2, 20]], [20, 1])
    assert number == pytest.approx(1620 / 21 / (20 / 21) ** 2 - 1)


def test_published_schedule_constants():
    assert schedule_constant(0.191, 0.90) == pytest.approx(8.146, abs=0.002)
    assert schedule_constant(0.05, 0.95) == pytest.approx(18.29, abs=0.01)


def test_the_certified_limit_is_rarely_ever_wrong():
    rng, wrong, final = np.random.default_rng(0), 0, []
    for _ in range(150):
        limit = UpperLimit(1.0, 0.1)
        for bound in rng.random(30) < 0.5:
            limit.observe(float(bound))
        wrong, final = wrong + (limit.value < 0.5), [*final, limit.value]
    assert wrong <= 0.1 * 150 and np.mean(final) < 0.75


@pytest.mark.parametrize("count", [0.5, 2, 10, 100])
def test_a_mean_is_covered_when_rare_outcomes_have_no_limit(count):
    rng = np.random.default_rng(0)
    samples = (rng.exponential(size=2000) * (rng.random(2000) < count / 2000) for _ in range(600))
    assert np.mean([each.low <= count / 2000 <= each.high for each in map(stopping.estimate_mean, samples)]) >= 0.95
