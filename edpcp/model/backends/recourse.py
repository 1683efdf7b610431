"""The best second stage in each world, for a given first stage.

A model with real variables is solved world by world as a linear or mixed-integer program. One in whole numbers goes to
CP-SAT in groups of worlds, after the linear relaxation has been tried where that is likely to be integral.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from edpcp.model.backends.cpsat.solving import solve_goal
from edpcp.model.backends.mip import solving as mip
from edpcp.model.ir.goal import Goal
from edpcp.model.ir.nodes import LOGICAL, RECOURSE
from edpcp.saa.problem import Decision
from edpcp.sampling import Worlds
from edpcp.sampling.worlds import distinct_worlds, picked
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.support.errors import ModelError

GROUP = 16  # worlds solved in one model, which spreads the cost of compiling and starting CP-SAT
GROUP_WORK = 0.05
_GROUP_PARTS = 4  # into which a group is cut when that work does not solve it
WORLD_WORK = 30.0
_WORTH_RELAXING = 2  # worlds
_PLAIN = ("var", "linear", "mul", "le", "and", "expect")


def second_stages(
    goal: Goal, decision: Decision, worlds: Worlds, deadline: float
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return the second-stage values with the worlds first, and whether each world has a feasible one."""
    distinct, position = distinct_worlds(worlds)
    constraints = [index for index in goal.constraints if goal.program.steps[index].flags & RECOURSE]
    goal = replace(goal, fixed=decision, constraints=constraints)
    if goal.has_reals:
        values, feasible = mip.second_stages(goal, distinct, Limits(deadline=deadline))
    elif len(distinct) >= _WORTH_RELAXING and _is_plain(goal):
        values, feasible = _relaxed_first(goal, distinct, deadline)
    else:
        values, feasible = _in_groups(goal, distinct, deadline)
    return {name: array[position] for name, array in values.items()}, feasible[position]


def is_linear(goal: Goal) -> bool:
    """Say whether the second stage looks like a linear program. Only sample sizes depend on it."""
    return all(each.real for each in goal.variables.values() if each.second_stage) and _has_no_logic(goal)


def _has_no_logic(goal: Goal) -> bool:
    steps = goal.program.steps
    later = [steps[index] for index in goal.steps() if steps[index].flags & RECOURSE]
    operands = (steps[arg] for step in later if step.op not in LOGICAL for arg in step.args)
    counted = any(each.flags & RECOURSE and each.op in LOGICAL for each in operands)
    return not counted and not any(step.op in ("or", "not", "circuit") for step in later)


def _is_plain(goal: Goal) -> bool:
    """Say whether an integer second stage has only sums, and products with what is given."""
    steps = goal.program.steps
    later = [steps[index] for index in goal.steps() if steps[index].flags & RECOURSE]
    squares = any(step.op == "mul" and all(steps[arg].flags & RECOURSE for arg in step.args) for step in later)
    return not squares and all(step.op in _PLAIN for step in later) and _has_no_logic(goal)


def _relaxed_first(goal: Goal, distinct: Worlds, deadline: float) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Solve the linear relaxations, which are integral for flows and assignments, and give CP-SAT the rest."""
    values, feasible = mip.relaxed_second_stages(goal, distinct, Limits(deadline=deadline))
    left = np.flatnonzero(~feasible)
    if len(left):
        searched, feasible[left] = _in_groups(goal, picked(distinct, left), deadline)
        for name, array in searched.items():
            values[name][left] = array
    return values, feasible


def _in_groups(goal: Goal, distinct: Worlds, deadline: float) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Solve several worlds in one CP-SAT model, and make the groups smaller whenever one is not proven optimal."""
    later = {name: each.low for name, each in goal.variables.items() if each.second_stage}
    values = {name: np.repeat(low[None], len(distinct), axis=0) for name, low in later.items()}
    feasible = np.ones(len(distinct), dtype=bool)
    start, size = 0, GROUP
    while start < len(distinct):
        part = distinct.part(start, start + size)
        limits = Limits(GROUP_WORK if len(part) > 1 else WORLD_WORK, deadline)
        found = solve_goal(goal, part, limits, len(part), cp_model_probing_level=0, symmetry_level=0)
        if found.status == "interrupt":
            raise KeyboardInterrupt
        if found.status != "optimal" and limits.expired():
            raise TimeUp
        if found.status != "optimal" and len(part) > 1:
            size = math.ceil(len(part) / _GROUP_PARTS)
            continue
        if found.status == "limit":
            raise ModelError("one world's second stage could not be solved to optimality; make it smaller or tighter")
        feasible[start : start + len(part)] = found.decision is not None
        for name, array in (found.decision or {}).items():
            values[name][start : start + len(part)] = array
        start += len(part)
    return values, feasible
