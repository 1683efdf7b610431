"""Solving a goal in CP-SAT. The evaluator checks each answer, since the compiled model is rounded."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from edpcp.model.backends.cpsat.compiler import USUAL_BITS, CpSatModel
from edpcp.model.ir.goal import Goal, sample_value
from edpcp.saa.problem import Solution
from edpcp.sampling import Worlds
from edpcp.solvers.cpsat import UNLIMITED, CpSatAnswer
from edpcp.solvers.limits import Limits, TimeUp

TOLERANCE = 1e-6  # "optimal" means within this share of the bound
_NO_GAP = 1e-12  # or within this much, for a value near zero
ROUGH_WORK = 10  # A solve with no more work than this is short.
ROUGH_TOLERANCE = 1e-3  # in a short solve, a gap of this share is left to the bound
_COARSE_BITS, _FINE_BITS = 16, 46  # the precisions that are tried before and after the usual one
_COARSE_EXCLUSIONS, _FINE_EXCLUSIONS = 64, 200  # the most decisions that are cut off at each
MANY_SWITCHED_ROWS = 50  # Their linear relaxation is large and weak, so search does better without it.
_VERY_WIDE = 2**24  # With a variable this large, the settings below change, and presolve's "infeasible" is doubted.
_DOUBTING_WORK = 0.5  # for the search without presolve
_TUNED = {
    "linearization_level": 2,
    "add_lp_constraints_lazily": False,
    "presolve_inclusion_work_limit": 0,  # With it, OR-Tools 9.15 can prove a wrong optimum.
}
# Probing and the new propagator can step through a wide domain, ignoring every limit, until memory is full.
_FOR_WIDE_VARIABLES = {"cp_model_probing_level": 0, "new_linear_propagation": False}


def solve_goal(goal: Goal, worlds: Worlds, limits: Limits, denominator: int = 1, **parameters: Any) -> Solution:
    """Return the best decision, with its value and bound for maximising.

    Where rounding let CP-SAT claim more than a decision is worth, exclude that decision or raise the precision.
    """
    best = Solution(None, -math.inf, math.inf, "limit")
    rough = limits.work <= ROUGH_WORK and not goal.fixed
    if rough:  # In a short solve, cuts on the worlds' dense rows cost two or three times what they save.
        parameters = {"cut_level": 0, **parameters}
    try:
        for compiled, exclusions in _precisions(goal, worlds, limits, denominator):
            if compiled.builder.switched_rows > MANY_SWITCHED_ROWS and not compiled.wide_both_ways:
                parameters = {"linearization_level": 1, **parameters}
            for _ in range(exclusions + 1):
                answer = _answer(compiled, limits, parameters)
                if answer.status == "infeasible":
                    return best._replace(bound=best.value, status="infeasible" if best.decision is None else "optimal")
                if answer.values is None:
                    return best._replace(status=answer.status)
                decision = compiled.read(answer.values)
                if (value := sample_value(goal, decision, worlds)) > best.value:
                    best = best._replace(decision=decision, value=value)
                best = best._replace(bound=max(min(best.bound, compiled.bound(answer.bound)), best.value))
                gap = best.bound - best.value
                size = 0.0 if best.decision is None else abs(best.value)
                noise = 0.0 if compiled.integer_rounding else 2 * compiled.error
                if answer.status != "interrupt" and gap <= max(TOLERANCE * size, noise, _NO_GAP):
                    return best._replace(status="optimal")
                if answer.status != "optimal":
                    return best._replace(status=answer.status)
                if rough and gap <= ROUGH_TOLERANCE * size:
                    return best
                _exclude(compiled, answer.values)
    except TimeUp:
        pass
    return best


def _answer(compiled: CpSatModel, limits: Limits, parameters: dict[str, Any]) -> CpSatAnswer:
    """Run CP-SAT. With very wide variables presolve can wrongly prove infeasibility, so check that without it."""
    builder = compiled.builder
    parameters = {"absolute_gap_limit": compiled.integer_rounding, **_TUNED, **parameters}
    if max(builder.high) < _VERY_WIDE:
        return builder.solve(limits, **parameters)
    parameters |= _FOR_WIDE_VARIABLES
    answer = builder.solve(limits, **parameters)
    if answer.status != "infeasible":
        return answer
    short = replace(limits, work=min(limits.work, _DOUBTING_WORK))
    second = builder.solve(short, **parameters, cp_model_presolve=False)
    return answer if second.values is None and second.status != "interrupt" else second


def _precisions(goal: Goal, worlds: Worlds, limits: Limits, denominator: int) -> Iterator[tuple[CpSatModel, int]]:
    """Yield the model at rising precision, each time with the number of decisions that may be cut off from it."""
    usual = CpSatModel(goal, worlds, limits, USUAL_BITS, denominator)
    if usual.wide_both_ways:  # CP-SAT is slow on a wide variable that is tied from both sides, so start coarse.
        yield CpSatModel(goal, worlds, limits, _COARSE_BITS, denominator), _COARSE_EXCLUSIONS
    yield usual, 0
    yield CpSatModel(goal, worlds, limits, _FINE_BITS, denominator), _FINE_EXCLUSIONS


def _exclude(compiled: CpSatModel, values: np.ndarray) -> None:
    """Add a no-good cut: some variable must differ from its value in `values`."""
    builder = compiled.builder
    columns = [column for array in compiled.variables.values() for column in array.ravel().tolist()]
    differs = builder.booleans(len(columns)).tolist()
    for literal, column in zip(differs, columns, strict=True):
        value = int(values[column])
        builder.linear([literal], [column], [1], [-UNLIMITED, value - 1, value + 1, UNLIMITED])
    builder.literals("bool_or", [differs])
