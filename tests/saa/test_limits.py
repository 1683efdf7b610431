"""No time limit ends in anything but a result, or our own error."""

import itertools
import tomllib

import numpy as np
import pytest
from helpers import ROOT

import edpcp
from edpcp.twostage import Random, Stage, TwoStage


def integer_recourse():
    """Each of 400 scenarios takes a solve of its own to evaluate."""
    rng = np.random.default_rng(0)
    second = Stage(
        cost=-rng.integers(10, 40, 12),
        matrix=rng.integers(1, 9, (2, 12)),
        senses="<=",
        rhs=[0, 0],
        high=1,
        integer=True,
    )
    random = [Random([("rhs", 0), ("rhs", 1)], rng.uniform(5, 30, (400, 2)))]
    return TwoStage(Stage(cost=[2, 2], high=9, integer=True), second, technology=-np.eye(2), random=random)


SOURCES = {
    "integer recourse": integer_recourse,
    **{name: lambda name=name: edpcp.load(name) for name in ("jg-7x3-hard", "lot-sizing-4", "buffers-3", "workshop")},
}

METHODS = {
    "integer recourse": ("exact", "saa"),
    "jg-7x3-hard": ("exact", "saa"),
    "lot-sizing-4": ("saa",),
    "buffers-3": ("saa", "nested-partitions"),
    "workshop": ("saa",),
}
ALWAYS_ANSWERED = ("jg-7x3-hard", "workshop")  # A shop has a greedy plan to fall back on.


@pytest.mark.parametrize("name", SOURCES)
def test_a_short_limit_gives_a_result_or_says_that_time_ran_out(name):
    problem, results = SOURCES[name](), []
    for limit, method in itertools.product((0.01, 0.04, 0.15), METHODS[name]):
        try:
            results.append(edpcp.solve(problem, method=method, time_limit=limit, workers=1, seed=1))
        except edpcp.InfeasibleError as error:
            assert "time limit" in str(error) and name not in ALWAYS_ANSWERED
    # One sample of one world is solved at once, so there is always a result to check.
    results.append(edpcp.solve(problem, worlds=1, time_limit=8, workers=1, seed=1))
    assert all(each.value.low <= each.value.estimate <= each.value.high for each in results)
    assert name != "integer recourse" or all(each.stopped_by != "optimal" for each in results[:-1])


def test_the_dependencies_that_limits_rely_on_are_required():
    """Without psutil loky cannot end a worker, and before 1.16 SciPy takes quadratic time to call HiGHS."""
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    least = {
        name: tuple(map(int, version.split(",")[0].split(".")))
        for name, version in (each.split(">=") for each in required)
    }
    assert "psutil" in least and least["scipy"] >= (1, 16)
