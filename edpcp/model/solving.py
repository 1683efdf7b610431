"""Solving a goal on given worlds. The evaluator checks each answer, since the compiled model is rounded."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from edpcp.model.cpsat.solving import solve_goal as solve_goal
from edpcp.model.goal import Goal
from edpcp.sampling import Worlds
from edpcp.solvers.limits import Limits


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
