"""Distributions for which SciPy searches each quantile, and lists of discrete ones."""

import pickle

import numpy as np
import pytest
from helpers import CASES
from scipy import special, stats

import edpcp
from edpcp.sampling.quantiles import quantiles_of

LEVELS = np.array([[1e-6], [0.013], [0.37], [0.81], [1 - 1e-6]])


@pytest.mark.parametrize(
    "law",
    [
        stats.exponnorm([1.5, 1.5, 3], [30, 25, 40], scale=[3, 1, 5]),
        stats.foldnorm(2),
        stats.vonmises(3, loc=1),
        stats.norminvgauss(1, 0.5),
    ],
    ids=lambda law: law.dist.name,
)
def test_a_continuous_inverse_meets_the_distribution_function(law):
    quantiles = pickle.loads(pickle.dumps(quantiles_of(law)))
    found = law.cdf(quantiles(LEVELS))
    assert found == pytest.approx(np.broadcast_to(LEVELS, found.shape), abs=1e-7)


@pytest.mark.parametrize("law", [stats.skellam(300, 4, loc=3), stats.betabinom([30, 9], 2, 3), stats.logser(0.9)])
def test_a_discrete_inverse_gives_the_least_value_that_reaches_the_level(law):
    found = quantiles_of(law)(LEVELS)
    assert (law.cdf(found) >= LEVELS).all() and (law.cdf(found - 1) < LEVELS).all()


def test_a_heavy_discrete_tail_follows_hurwitzs_zeta():
    tails = np.array([1e-3, 1e-6, 1e-9])
    beyond = special.zeta(2, quantiles_of(stats.zipf(2))(1 - tails) + 1) / special.zeta(2)
    assert beyond == pytest.approx(tails, rel=0.01)


@pytest.mark.parametrize("law", [stats.zipf(2), stats.skellam(3, 4), stats.norminvgauss(1, 0.5)])
def test_a_model_whose_far_quantiles_scipy_cannot_find_is_solved(law):
    m = edpcp.Model()
    x = m.int_var("x", 0, 1)
    m.maximize(edpcp.probability(m.uncertain("u", law) <= 1 + x))
    result = edpcp.solve(m, seed=1, gap_work=0)
    assert result["x"] == 1 and result.value.estimate == pytest.approx(law.cdf(2), abs=0.005)


def test_quantiles_that_cannot_be_found_get_a_message():
    class Broken(stats.rv_continuous):
        def _cdf(self, x):
            return np.where(x < 20, special.expit(x / 20), np.nan)

    m = edpcp.Model()
    m.maximize(edpcp.expectation(m.uncertain("u", Broken(name="broken")()) * m.bool_var("x")))
    with pytest.raises(edpcp.InputError, match="cannot find the quantiles of its distribution broken"):
        edpcp.solve(m, seed=1, time_limit=10)


def test_scipy_is_not_asked_for_each_quantile(monkeypatch):
    searches, search = [], type(stats.exponnorm)._ppf_single
    monkeypatch.setattr(type(stats.exponnorm), "_ppf_single", lambda *each: searches.append(1) or search(*each))
    result = edpcp.solve(f"{CASES}/models/slow_quantile.py:model", seed=1, workers=1)
    assert result["take"].tolist() == [1, 1, 0] and 0 < len(searches) < 20


def test_a_list_of_discrete_laws_is_solved_on_all_its_worlds():
    result = edpcp.solve(f"{CASES}/models/listed_laws.py:model", method="exact")
    assert (result.value.estimate, result.worlds_solved) == (pytest.approx(1.3), 9) and result["size"] in (3, 6)


def test_listed_values_may_be_fractions_far_apart_and_shifted():
    m, spread = edpcp.Model(), stats.rv_discrete(values=([0.5, 1e6], [0.75, 0.25]))
    u = m.uncertain("u", [spread(loc=2), stats.binom(2, 0.5)], shape=(2, 2))
    m.maximize(edpcp.expectation(u[0, 0] * u[1, 1] + u[0, 1]) * m.bool_var("x"))
    result = edpcp.solve(m, method="exact")
    assert (result.value.estimate, result.worlds_solved) == (pytest.approx(0.375 + 250_000 + 2 + 1), 36)
