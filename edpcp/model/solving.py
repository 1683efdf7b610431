"""Solving a goal on given worlds, with the solver that suits it, and explaining one that is infeasible."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from edpcp.model.cpsat import solving as cpsat
from edpcp.model.goal import Goal
from edpcp.model.mip import solving as mip
from edpcp.saa.problem import Solution
from edpcp.sampling import Worlds
from edpcp.solvers.limits import Limits


def solve_goal(goal: Goal, worlds: Worlds, limits: Limits, denominator: int = 1) -> Solution:
    """Return the best decision, with its value and bound for maximising. `denominator` worlds were drawn."""
    if goal.has_reals:
        return mip.solve_goal(goal, worlds, limits)
    return cpsat.solve_goal(goal, worlds, limits, denominator)


def conflict(goal: Goal, worlds: Worlds, limits: Limits) -> list[int]:
    """Return a small set of constraints that cannot hold together."""

    def clash(constraints: list[int]) -> bool:
        return solve_goal(replace(goal, objective=None, constraints=constraints), worlds, limits).status == "infeasible"

    return smallest_clash(list(dict.fromkeys(goal.constraints)), clash, limits)


def smallest_clash(items: list[int], clash: Callable[[list[int]], bool], limits: Limits) -> list[int]:
    """Shrink a set that clashes, by Junker's QuickXplain. Where `clash` cannot tell, the set stays larger."""

    def explain(kept: list[int], changed: bool, open_: list[int]) -> list[int]:
        if changed and not limits.expired() and clash(kept):
            return []
        if len(open_) <= 1 or limits.expired():
            return open_
        first, second = open_[: len(open_) // 2], open_[len(open_) // 2 :]
        later = explain([*kept, *first], True, second)
        return explain([*kept, *later], bool(later), first) + later

    return explain([], False, items)
