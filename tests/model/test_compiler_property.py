"""The compiler, the evaluator and brute force in exact fractions must agree."""

import itertools

import numpy as np
import pytest
from model.random_models import Case

import edpcp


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


def check(seed, kind):
    case = Case(seed, kind)
    problem, values = case.model.problem(), case.feasible_values()
    if not values:
        with pytest.raises(edpcp.InfeasibleError):
            problem.optimum()
        return
    noise = 1e-13 * (1e9 if kind == "wide" else 100)
    for x in list(values)[::7]:
        found, _ = problem.known({"x": np.array(x)})
        assert found.feasible
        assert found.estimate == pytest.approx(values[x], rel=1e-12, abs=noise)
    solution = problem.optimum()
    best = case.sign * max(case.sign * value for value in values.values())
    assert solution.status == "optimal"
    assert values[tuple(solution.decision["x"])] == pytest.approx(best, rel=1e-6, abs=noise)
    assert solution.value == pytest.approx(best, rel=1e-6, abs=noise)
    assert case.sign * (solution.bound - best) >= -noise


@pytest.mark.parametrize("kind", ["decimal", "real", "wide"])
@pytest.mark.parametrize("block", range(3))
def test_optimum_and_bound_match_brute_force(kind, block):
    for seed in range(50 * block, 50 * block + 50):
        try:
            check(seed, kind)
        except BaseException as error:
            error.add_note(f"seed {seed}")
            raise
