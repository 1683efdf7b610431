"""The compiler, the evaluator and brute force in exact fractions must agree."""

import numpy as np
import pytest
from model.random_models import Case

import edpcp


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
