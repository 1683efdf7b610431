"""Short of a proof, `--method exact` is no worse than the default method."""

import time

import numpy as np
import pytest
from guessing import Guess
from helpers import random_shop

import edpcp
from edpcp.saa import Solution


class HardToProve(Guess):
    """The exact search has a poor guess and a weak bound, until it may run for `needs`."""

    ceiling, closed_form, tau, max_worlds = 1.0, True, 0.05, 64

    def __init__(self, needs):
        self.needs = needs

    def true_value(self, decision):
        return 0.25 + float(decision["x"] - 0.5) ** 2

    def optimum(self, limits=None):
        if limits.remaining() >= self.needs:
            return Solution({"x": np.array(0.5)}, 0.25, 0.25, "optimal")
        time.sleep(limits.remaining())
        return Solution({"x": np.array(0.0)}, 0.5, 0.2, "limit")


def test_without_a_proof_it_has_the_default_decision_and_its_own_bound():
    usual, exact = (edpcp.solve(HardToProve(60), method=each, seed=1, time_limit=1.5) for each in ("saa", "exact"))
    assert exact.value.estimate == usual.value.estimate < 0.26
    assert (exact.bound, exact.stopped_by, exact.details["proven"]) == (0.2, "time-limit", False)


@pytest.mark.parametrize(("needs", "sampled"), [(0.1, False), (2, True)])
def test_a_proof_gets_a_first_try_and_then_the_rest_of_the_time(needs, sampled):
    result = edpcp.solve(HardToProve(needs), method="exact", seed=1, time_limit=5)
    assert (result.stopped_by, result.value.estimate, bool(len(result.trace))) == ("optimal", 0.25, sampled)


def test_a_large_shop_gets_at_least_the_default_plan():
    table, budget = random_shop(3, jobs=40, machines=4, span=40)
    usual, exact = (
        edpcp.solve(table, budget=budget + 10, step=1, method=each, seed=1, workers=1, time_limit=20)
        for each in ("saa", "exact")
    )
    assert usual.value.estimate <= exact.value.estimate <= exact.bound <= usual.bound
