"""Solving a goal as a mixed-integer program, and each world's second stage. The evaluator checks the goal's answer."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from edpcp.model.backends.mip.compiler import MipModel
from edpcp.model.backends.mip.matrices import MipMatrices
from edpcp.model.ir.evaluator import evaluate
from edpcp.model.ir.goal import Goal, sample_value
from edpcp.saa.problem import Solution
from edpcp.sampling import Worlds
from edpcp.sampling.worlds import picked
from edpcp.solvers.batches import minimise_each, whole_optima
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.solvers.mip import UnboundedError, minimise, with_integers_fixed
from edpcp.support.errors import ModelError
from edpcp.support.wording import some

_AGREEMENT = 1e-6  # of the objective's size, between the solver's value of its answer and the evaluator's


def solve_goal(goal: Goal, worlds: Worlds, limits: Limits) -> Solution:
    """Return the best decision, with its value and bound for maximising."""
    try:
        compiled = MipModel(goal, worlds, limits)
    except TimeUp:
        return Solution(None, -math.inf, math.inf, "limit")
    matrices = MipMatrices(compiled.builder)
    program = matrices.extensive_form()
    with _naming_the_unlimited(goal):
        answer = with_integers_fixed(program, minimise(program, limits), limits)
    offset = float(compiled.builder.objective.constant)
    unit = matrices.unit_of_cost / len(worlds)
    claimed, bound = (-offset - unit * each for each in (answer.value, answer.bound))
    if answer.x is None:
        return Solution(None, -math.inf, bound, answer.status)
    decision = _read(goal, compiled, answer.x[matrices.places()] * matrices.units)
    value = sample_value(goal, decision, worlds)
    size = abs(offset) + unit * (1 + np.abs(program.cost) @ np.abs(answer.x))
    status = "limit" if answer.status == "optimal" and value < claimed - _AGREEMENT * size else answer.status
    return Solution(decision if value > -math.inf else None, value, max(bound, value), status)


def second_stages(goal: Goal, worlds: Worlds, limits: Limits) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return the free variables with the worlds first, and whether each world has a feasible second stage."""
    compiled = MipModel(goal, worlds, limits, world_by_world=True)
    table = _each_alone(goal, compiled, limits)
    failed = np.flatnonzero(np.isnan(table).any(axis=1))
    if len(failed) and any(column.integer for column in compiled.builder.columns):
        # A value may be forced into the gap that is kept between a comparison's true and false sides.
        again = picked(worlds, failed)
        closed = _each_alone(goal, MipModel(goal, again, limits, world_by_world=True, closed=True), limits)
        for position, row in enumerate(closed):
            if not np.isnan(row).any():
                value = sample_value(goal, _read(goal, compiled, row[None]), again.part(position, position + 1))
                table[failed[position]] = row if value > -math.inf else math.nan
    return _read(goal, compiled, np.nan_to_num(table)), ~np.isnan(table).any(axis=1)


def relaxed_second_stages(goal: Goal, worlds: Worlds, limits: Limits) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return second stages from linear relaxations, and the worlds in which they are whole and feasible."""
    compiled = MipModel(goal, worlds, limits, world_by_world=True)
    matrices = MipMatrices(compiled.builder)
    table = whole_optima(matrices.world_by_world(), limits) * matrices.units
    later = _read(goal, compiled, np.nan_to_num(table))
    solved = ~np.isnan(table).any(axis=1)
    values = evaluate(goal.program, {**goal.fixed, **later}, worlds, only=goal.program.needed(goal.constraints))
    for index in goal.constraints:
        solved &= values[index] > 0
    return later, solved


def _each_alone(goal: Goal, compiled: MipModel, limits: Limits) -> np.ndarray:
    """Return the variables' columns, which come first, with a row for each world."""
    matrices = MipMatrices(compiled.builder)
    width = sum(each.size for each in compiled.variables.values())
    with _naming_the_unlimited(goal):
        return (minimise_each(matrices.world_by_world(), limits, with_x=True).x * matrices.units)[:, :width]


def _read(goal: Goal, compiled: MipModel, table: np.ndarray) -> dict[str, np.ndarray]:
    found = {}
    for name, columns in compiled.variables.items():
        variable = goal.variables[name]
        values = np.clip(table[:, columns] if variable.second_stage else table[0, columns], variable.low, variable.high)
        found[name] = np.asarray(values + 0.0 if variable.real else np.rint(values).astype(np.int64))
    return found


@contextlib.contextmanager
def _naming_the_unlimited(goal: Goal) -> Iterator[None]:
    try:
        yield
    except UnboundedError:
        free = {name: each for name, each in goal.variables.items() if name not in goal.fixed}
        names = [name for name, each in free.items() if np.isinf([each.low, each.high]).any()]
        raise ModelError(
            f"the objective can improve without limit, at least on a sample of worlds; check its signs and the "
            f"constraints, or give finite limits to {some(names)}"
        ) from None
