"""The compiler, the evaluator and brute force in exact fractions must agree."""

import itertools
import threading

import numpy as np
import pytest
from model.agreement import CHECKS

import edpcp

SEEDS = {"decimal": 60, "real": 60, "wide": 60, "global": 60, "mixed": 40, "scheduled": 30, "linear": 50}
SEEDS |= {"equations": 20, "two-stage-model": 15, "two-stage-program": 15}
ONCE_WRONG = {"decimal": [2704], "real": [764], "wide": [466], "mixed": [728, 1086, 2491]}
ONCE_WRONG |= {"equations": [133, 318, 374, 509], "two-stage-program": [31, 86, 277, 519, 200086, 200960]}


@pytest.mark.parametrize("seed", range(30))
def test_prerequisites_that_share_their_uncertain_part(seed):
    rng, m = np.random.default_rng(seed), edpcp.Model()
    table, slopes, prices = rng.integers(-3, 4, (6, 2)), rng.integers(-2, 3, (4, 2)), rng.normal(size=4) / 5
    x, p = m.int_var("x", [-2, -2, 0, 0], [2, 2, 1, 1]), m.scenarios("p", table)
    event = m.event("event")
    m.dependency(event, p[0] * x[0] + p[1] + slopes[:, 0] * x[1] <= slopes[:, 1], x[[2, 2, 3, 3]])
    m.maximize(edpcp.probability(event) + prices @ x)

    def value(x):
        holds = (table @ [x[0], 1])[:, None] + slopes[:, 0] * x[1] <= slopes[:, 1]
        return (holds | (np.repeat(x[2:], 2) == 0)).all(axis=1).mean() + prices @ x

    best, found = max(map(value, itertools.product(range(-2, 3), range(-2, 3), (0, 1), (0, 1)))), m.problem().optimum()
    assert (found.value, found.bound) == pytest.approx((best, best), abs=1e-5)


@pytest.mark.parametrize("kind", CHECKS)
def test_optimum_and_bound_match_the_truth(kind):
    unproven = 0
    for seed in [*range(SEEDS[kind]), *ONCE_WRONG.get(kind, [])]:
        try:
            unproven += CHECKS[kind](seed) is False
        except BaseException as error:
            error.add_note(f"seed {seed}")
            raise
    assert unproven <= 2


@pytest.mark.parametrize(("kind", "seed"), [("global", 1193), ("real", 1510), ("wide", 292)])
def test_wide_rounded_variables_do_not_stall_the_solver(kind, seed):
    assert CHECKS[kind](seed)


def test_a_solve_that_stalls_leaves_no_solver_running():
    before = set(threading.enumerate())
    CHECKS["real"](1851)
    for thread in set(threading.enumerate()) - before:
        thread.join(1)
        assert not thread.is_alive()
