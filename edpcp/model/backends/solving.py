"""Choosing between CP-SAT and HiGHS for a goal, and finding the constraints that make one infeasible."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from edpcp.model.backends.cpsat import solving as cpsat
from edpcp.model.backends.mip import solving as mip
from edpcp.model.backends.outline import DOWN, UP, Outline
from edpcp.model.ir.goal import Goal
from edpcp.model.ir.nodes import DECISION, LOGICAL, RANDOM
from edpcp.model.ir.program import ProgramStep
from edpcp.saa.problem import Solution
from edpcp.sampling import Worlds
from edpcp.solvers.limits import Limits
from edpcp.support.errors import EdpcpError

_MANY_COLUMNS = 50  # in each world. At 30 CP-SAT still proves a sample of 16 worlds, and at 100 it does not.
_WIDEST_FOR_HIGHS = 1e6  # for a variable, and for the ratio of two weights; beyond it, tolerances blur whole numbers
_NO_GAP = 1e-12


def solve_goal(goal: Goal, worlds: Worlds, limits: Limits, denominator: int = 1) -> Solution:
    """Return the best decision, with its value and bound for maximising.

    Real variables go to HiGHS and whole ones to CP-SAT, except that a large convex model tries HiGHS first.
    `denominator` is the number of worlds that were drawn, before equal ones were merged.
    """
    if goal.has_reals:
        return mip.solve_goal(goal, worlds, limits)
    first = _by_highs(goal, worlds, limits) if _is_large_and_convex(goal, worlds) else None
    if first is not None and (first.status != "limit" or limits.work <= cpsat.ROUGH_WORK):
        return first
    found = cpsat.solve_goal(goal, worlds, limits, denominator)
    if first is None or found.status == "optimal":
        return found
    best = max(first, found, key=lambda each: each.value)
    status = "interrupt" if found.status == "interrupt" else first.status
    return Solution(best.decision, best.value, max(best.value, min(first.bound, found.bound)), status)


def _by_highs(goal: Goal, worlds: Worlds, limits: Limits) -> Solution | None:
    """Return HiGHS's answer for whole numbers, if it has one. Its own "optimal" allows a gap that can hide a unit."""
    try:
        found = mip.solve_goal(goal, worlds, limits)
    except EdpcpError:  # CP-SAT takes numbers that HiGHS cannot.
        return None
    if found.status == "optimal" and not math.isclose(found.value, found.bound, rel_tol=_NO_GAP, abs_tol=_NO_GAP):
        return found._replace(status="limit")
    return found if found.decision is not None or found.status == "interrupt" else None


def _is_large_and_convex(goal: Goal, worlds: Worlds) -> bool:
    """Recognise a linear program in whole numbers with many columns in each world.

    Its relaxation is nearly whole, so HiGHS ends at once, where CP-SAT may not even find a decision.
    """
    steps = goal.program.steps
    free = {index: steps[index] for index in goal.steps() if steps[index].flags & DECISION}
    if sum(step.op in ("max", "var") and step.flags & RANDOM > 0 for step in free.values()) < _MANY_COLUMNS:
        return False
    weights = [abs(weight) for step in free.values() if step.op == "linear" for weight in step.data[0]]
    if max(weights, default=1) > _WIDEST_FOR_HIGHS * min(weights, default=1):
        return False
    polarities = Outline(goal, worlds.part(0, 1)).polarities

    def is_convex(index: int, step: ProgramStep) -> bool:
        operands = [free[arg] for arg in step.args if arg in free]
        if step.op == "var":
            return max(-step.low, step.high) <= _WIDEST_FOR_HIGHS
        if step.op in ("le", "and"):
            return polarities.get(index, UP) == UP
        if any(each.op in LOGICAL for each in operands):
            return False
        if step.op == "mul":
            return len(operands) == 1
        return step.op in ("linear", "expect", "cvar") or (step.op == "max" and polarities.get(index, DOWN) == DOWN)

    return all(is_convex(index, step) for index, step in free.items())


def conflict(goal: Goal, worlds: Worlds, limits: Limits) -> list[int]:
    """Return a small set of constraints that cannot hold together."""

    def clash(constraints: list[int]) -> bool:
        return solve_goal(replace(goal, objective=None, constraints=constraints), worlds, limits).status == "infeasible"

    return smallest_clash(list(dict.fromkeys(goal.constraints)), clash, limits)


def smallest_clash(items: list[int], clash: Callable[[list[int]], bool], limits: Limits) -> list[int]:
    """Return a minimal subset of `items` for which `clash` is true, by QuickXplain (Junker, 2004).

    If time runs out, or `clash` fails to prove a conflict, the subset is larger than it needs to be.
    """

    def explain(kept: list[int], changed: bool, open_: list[int]) -> list[int]:
        if changed and not limits.expired() and clash(kept):
            return []
        if len(open_) <= 1 or limits.expired():
            return open_
        first, second = open_[: len(open_) // 2], open_[len(open_) // 2 :]
        later = explain([*kept, *first], True, second)
        return explain([*kept, *later], bool(later), first) + later

    return explain([], False, items)
