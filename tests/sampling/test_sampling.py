import numpy as np
import pytest
from scipy import stats

import edpcp
from edpcp.sampling import stream, uniforms
from edpcp.sampling.sources import Marginals, draw_worlds

SAMPLERS = ["lhs", "mc", "sobol", "antithetic"]


@pytest.mark.parametrize(("sampler", "count"), [("lhs", 37), ("sobol", 32)])
def test_one_point_in_each_stratum(sampler, count):
    strata = np.sort((count * uniforms(count, 5, stream(1, "a"), sampler)).astype(int), axis=0)
    assert (strata == np.arange(count)[:, None]).all()


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_each_single_point_is_uniform_with_independent_coordinates(sampler):
    points = np.array([uniforms(3, 2, stream(seed, "a"), sampler)[2] for seed in range(500)])
    assert stats.kstest(points[:, 0], "uniform").pvalue > 0.01
    assert abs(np.corrcoef(points.T)[0, 1]) < 0.13


def test_antithetic_points_come_in_pairs():
    assert uniforms(10, 3, stream(0, "a"), "antithetic").mean(axis=0) == pytest.approx(0.5)


def test_streams_repeat_and_differ():
    names = [(1, "a", 0), (1, "a", 0), (2, "a", 0), (1, "b", 0), (1, "a", 1)]
    first, again, *others = (stream(*name).random() for name in names)
    assert first == again and len({first, *others}) == 4


@pytest.mark.parametrize(
    "law", [stats.poisson(3), stats.gamma(2, scale=3), stats.beta(2, 5), stats.norm([1, 5], [2, 0.5])]
)
def test_any_scipy_distribution(law):
    drawn = draw_worlds({"x": Marginals(law, None, None)}, 4000, stream(0, "a"), "lhs")["x"]
    assert drawn.mean(axis=0) == pytest.approx(law.mean(), rel=0.01)
    assert drawn.std(axis=0) == pytest.approx(law.std(), rel=0.02)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_copula_gives_the_rank_correlation_and_keeps_the_strata(sampler):
    law, count = stats.expon(scale=[1, 2]), 4096
    drawn = draw_worlds({"x": Marginals(law, None, 0.7)}, count, stream(0, "a"), sampler)["x"]
    assert stats.spearmanr(drawn).statistic == pytest.approx(6 / np.pi * np.arcsin(0.35), abs=0.035)
    if sampler == "lhs":
        assert (np.sort((count * law.cdf(drawn)).astype(int), axis=0) == np.arange(count)[:, None]).all()


def test_an_unknown_sampler_gets_the_nearest_name():
    with pytest.raises(edpcp.InputError, match="sobol"):
        uniforms(2, 2, stream(0, "a"), "sobel")
