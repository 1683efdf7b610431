"""Allowances and bounds on problems small enough to simulate by the thousand."""

import numpy as np
import pytest
from scipy import stats

from stopping import Facts, relaxed
from stopping.bounds import mean_limit
from stopping.tails import BEYOND_THE_SAMPLE, below, tail_of


def test_a_tail_adds_what_its_top_share_holds():
    tail = tail_of([0, 0.001, 0.1], [1000, 50, 5])
    assert tail.excess(0.0005, 10) == pytest.approx(0.0005 * 990)
    assert tail.excess(0.5, 10) == pytest.approx(0.001 * 990 + 0.099 * 40)
    assert below(np.inf) is None and tail_of([0], [np.inf], [1, 2, 3] * 1000).assumes == BEYOND_THE_SAMPLE


@pytest.mark.parametrize("chance", [1e-4, 3e-3, 0.01, 0.03])
def test_a_limit_holds_however_rare_the_gain(chance):
    rng = np.random.default_rng(0)
    means = rng.normal(0, 0.02, (1000, 10)) + 100 * rng.binomial(24, chance, (1000, 10)) / 24
    assert np.mean([mean_limit(row, 24, below(100), Facts(), 0.95).amount >= 100 * chance for row in means]) >= 0.97


@pytest.mark.parametrize(("risk", "worlds"), [(0.001, 256), (0.05, 100), (0.3, 1000)])
def test_an_order_statistic_bounds_a_quantile(risk, worlds):
    (violations,), chance = relaxed.leeway([risk], worlds)
    # The least stock for a sample of uniform demands is one of its order statistics.
    stocks = stats.beta(worlds - violations, violations + 1).rvs((10_000, 20), random_state=0)
    limits = np.array([-relaxed.order_limit(-row, chance, 0.95).amount for row in stocks])
    assert 0.97 <= (limits <= 1 - risk).mean() < 0.999


def test_the_least_of_sample_means_is_no_further_below_than_allowed():
    least = np.random.default_rng(0).binomial(50, 0.5, (5000, 8)).min(axis=1).mean() / 50
    assert 0.5 < least + relaxed.least_of_means_bias(8, 1.0, 50) < 0.56
