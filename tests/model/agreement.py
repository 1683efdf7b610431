"""For each kind of random model, the check that compiler, evaluator and an independent truth agree on one seed."""

import math
import time
from fractions import Fraction

import numpy as np
import pytest
from model import random_stages
from model.random_models import Case, GlobalCase, RealCase
from model.random_programs import OneStage, TwoStages

import edpcp
from edpcp.model.backends.cpsat import solving as cpsat
from edpcp.saa import Limits

COMPILER_SECONDS = 4
STRICT = 3e-3  # A strict comparison keeps a margin of 1e-5, which small coefficients enlarge.


def optimum_of(model, *, feasible):
    if not feasible:
        with pytest.raises(edpcp.InfeasibleError):
            model.problem().optimum()
        return None
    solution = model.problem().optimum()
    assert solution.status == "optimal"
    return solution


def whole(case):
    """Return False where CP-SAT, asked directly, ends with a valid bound but no proof."""
    problem, values = case.model.problem(), case.feasible_values()
    # So few decisions are solved without CP-SAT, so it is also asked directly.
    compiled = cpsat.solve_goal(problem.goal, problem.scenarios(), Limits(deadline=time.time() + COMPILER_SECONDS))
    if (solution := optimum_of(case.model, feasible=values)) is None:
        assert compiled.decision is None
        return compiled.status == "infeasible"
    noise = 1e-13 * (1e9 if case.kind == "wide" else 100)
    for x in list(values)[::7]:
        found, _ = problem.known({"x": np.array(x)})
        assert found.feasible
        assert found.estimate == pytest.approx(values[x], rel=1e-12, abs=noise)
    best = case.sign * max(case.sign * value for value in values.values())
    for found in (solution, problem.in_own_terms(compiled)):
        assert case.sign * (found.bound - best) >= -noise
        if found.status == "optimal":
            assert (found.value, values[tuple(found.decision["x"])]) == pytest.approx((best, best), rel=1e-6, abs=noise)
    return compiled.status == "optimal"


def mixed(seed):
    case = RealCase(seed)
    values = case.feasible_values()
    if (solution := optimum_of(case.model, feasible=values)) is None:
        return
    best = case.sign * max(case.sign * value for value in values)
    assert (solution.value, solution.bound) == pytest.approx((best, best), abs=STRICT)
    # The solver's number may stand for a crossing that is within its rounding.
    point, rest = Fraction(float(solution.decision["real"])), (solution.decision["x"] - case.shift).tolist()
    meant = [point, *case.points]
    reached = [value for x in meant if abs(x - point) < 1e-9 for value in case.values_at((x, *rest), [0])]
    assert pytest.approx(solution.value, abs=1e-6) in reached


def scheduled(seed):
    model, values = random_stages.scheduled(seed)
    for size, value in values.items():
        found, _ = model.problem().known({"size": np.array(size), "real": np.array(0.0)})
        assert found.estimate == pytest.approx(value) if value < math.inf else not found.feasible
    best = min(values.values())
    if solution := optimum_of(model, feasible=best < math.inf):
        assert (solution.value, solution.bound) == pytest.approx((best, best), abs=1e-5)


def linear(seed):
    model, plain = random_stages.linear(seed)
    if "unbounded" in plain.message.lower():
        with pytest.raises(edpcp.ModelError, match="without limit"):
            model.problem().optimum()
    elif not plain.success:
        optimum_of(model, feasible=False)
    else:
        solution = model.problem().optimum()
        again, _ = model.problem().known(solution.decision)
        assert (solution.value, again.estimate) == pytest.approx([plain.fun] * 2, rel=1e-6, abs=1e-7)
        if solution.bound == -math.inf:  # We claim no proof where HiGHS drops a coefficient, under 1e-9.
            return False
        assert (solution.status, solution.bound) == ("optimal", pytest.approx(plain.fun, rel=1e-6, abs=1e-7))
    return True


def integer_program(problem, best):
    """The decision is also valued afresh, which solves each second stage on its own."""
    if best == math.inf:
        with pytest.raises(edpcp.InfeasibleError):
            problem.optimum()
        return
    solution = problem.optimum()
    again, _ = problem.known(solution.decision)
    assert solution.status == "optimal" and again.feasible
    assert (solution.value, solution.bound, again.estimate) == pytest.approx([best] * 3, rel=1e-5, abs=1e-4)


def as_model(case):
    integer_program(case.model().problem(), case.optimum())


def as_program(case):
    integer_program(case.program(), case.optimum())


CHECKS = {
    **{kind: lambda seed, kind=kind: whole(Case(seed, kind)) for kind in ("decimal", "real", "wide")},
    "global": lambda seed: whole(GlobalCase(seed)),
    "mixed": mixed,
    "scheduled": scheduled,
    "linear": linear,
    "equations": lambda seed: as_model(OneStage(seed)),
    "two-stage-model": lambda seed: as_model(TwoStages(seed)),
    "two-stage-program": lambda seed: as_program(TwoStages(seed)),
}
