"""Solving a sample by trying each of a few first stages, where the second stage is a schedule or a tour.

CP-SAT searches the schedules of all worlds as one, so its proofs grow exponentially with the worlds. With the first
stage fixed, each world is solved alone.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

import numpy as np

from edpcp.model.backends.outline import Outline
from edpcp.model.ir.evaluator import evaluate
from edpcp.model.ir.goal import Goal, sample_value
from edpcp.model.ir.nodes import GLOBAL, RECOURSE
from edpcp.saa.problem import Decision, Solution
from edpcp.sampling import Worlds
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.solvers.work import metered

MOST_DECISIONS = 64
_FEWEST_WORLDS = 4  # Fewer worlds are solved faster as one model.
SecondStages = Callable[[Decision, Worlds], tuple[dict[str, np.ndarray], np.ndarray]]


def solve_each(goal: Goal, worlds: Worlds, limits: Limits, second_stages: SecondStages) -> Solution | None:
    """Return the optimum as `solve_goal` would, or None where this way does not suit or needs too much work."""
    if len(worlds) < _FEWEST_WORLDS or not _suits(goal):
        return None
    Outline(goal, worlds.part(0, 1))  # It refuses a cvar that is rewarded.
    steps = goal.program.steps
    early = [index for index in goal.constraints if not steps[index].flags & RECOURSE]
    low, high = goal.flat_limits()
    points = np.array(list(itertools.product(*map(range, low, high + 1))), dtype=np.int64)
    decisions = [each for each in map(goal.decision_at, points) if _meets(goal, early, each, worlds)]
    best = Solution(None, -math.inf, -math.inf, "infeasible")
    with metered() as meter:
        for tried, decision in enumerate(decisions):
            if meter.work * len(decisions) > limits.work * max(tried, 1) and tried < len(decisions) / 2:
                return None
            try:
                limits.check()
                later, feasible = second_stages(decision, worlds)
            except (TimeUp, KeyboardInterrupt) as stop:
                return best._replace(bound=math.inf, status="limit" if isinstance(stop, TimeUp) else "interrupt")
            if feasible.all() and (value := sample_value(goal, {**decision, **later}, worlds)) > best.value:
                best = Solution(decision, value, value, "optimal")
    return best


def _suits(goal: Goal) -> bool:
    first = goal.first_stage.values()
    if goal.margins or any(each.real for each in first):
        return False
    few = sum(np.log2(each.high - each.low + 1.0).sum() for each in first) <= math.log2(MOST_DECISIONS)
    return few and any(step.op in GLOBAL and step.flags & RECOURSE for step in goal.program.steps)


def _meets(goal: Goal, constraints: list[int], decision: Decision, worlds: Worlds) -> bool:
    values = evaluate(goal.program, decision, worlds, only=goal.program.needed(constraints))
    return all(np.all(values[index]) for index in constraints)
