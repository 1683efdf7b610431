"""Solving a sample from the list of all feasible decisions, which is made once because no sample changes it.

Jensen's inequality gives each decision a bound at the cost of one world. Only the decisions whose bound beats the best
value so far are then evaluated on all worlds.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from edpcp.model.backends.enumeration.listing import Rows, points_within
from edpcp.model.backends.enumeration.valuing import Pieces, Unsuited, Valuer
from edpcp.model.ir.goal import Goal, sample_value
from edpcp.model.ir.nodes import FRACTIONAL, MEASURE, RANDOM
from edpcp.saa.problem import Solution
from edpcp.sampling import Worlds
from edpcp.solvers.limits import Limits
from edpcp.solvers.work import charge
from edpcp.support.errors import ModelError

_MOST_VARIABLES = 1000
_MOST_ROWS = 2000
_LARGEST_VALUE = 1e6  # of a variable
_LARGEST_SUM = 1e12  # of a row, so that whole numbers stay exact
_ROUNDING = 1e-12  # of a fractional row's size. The list may hold too much, since the evaluator checks the best.
_MOST_WORK = 1.0  # before CP-SAT takes over
_BOUNDING_SHARE = 0.25  # of that, at most, to bound every decision
_TRIAL_SHARE = 0.1  # of it, after which the best value shows how many decisions are left to value


def list_decisions(goal: Goal, world: Worlds) -> sparse.csr_array | None:
    """Return a row for each feasible decision, if the goal suits a list and they are few. Any one `world` will do."""
    variables = goal.variables.values()
    if goal.objective is None or any(each.second_stage or each.real for each in variables):
        return None
    if not 0 < sum(each.low.size for each in variables) <= _MOST_VARIABLES:
        return None
    try:
        return points_within(_rows(goal, world))
    except (Unsuited, ModelError):  # One world may give a measure a sign that no real sample does.
        return None


def _comparisons(goal: Goal) -> Iterator[int]:
    waiting = list(goal.constraints)
    while waiting:
        index = waiting.pop()
        step = goal.program.steps[index]
        if step.flags & (RANDOM | MEASURE) or step.op not in ("and", "le", "lt"):
            raise Unsuited
        if step.op == "and":
            waiting += step.args
        else:
            yield index


def _rows(goal: Goal, world: Worlds) -> Rows:
    """Return the constraints as linear rows, or raise `Unsuited` if one is uncertain, not linear or too large."""
    assert goal.objective is not None
    steps = goal.program.steps
    comparisons = [steps[index] for index in sorted(set(_comparisons(goal)))]
    low, high = goal.flat_limits()
    reach = np.maximum(-low, high)
    if len(comparisons) > _MOST_ROWS or reach.max() > _LARGEST_VALUE:
        raise Unsuited
    pieces = Pieces(goal, world, [goal.objective, *(step.args[0] for step in comparisons)])
    matrix, upper = np.zeros((len(comparisons), pieces.width)), np.empty(len(comparisons))
    for row, step in enumerate(comparisons):
        form = pieces[step.args[0]]
        if max(form.terms, default=0) >= pieces.width:
            raise Unsuited
        matrix[row, list(form.terms)] = list(form.terms.values())
        if (size := np.abs(matrix[row]) @ reach + form.size) > _LARGEST_SUM:
            raise Unsuited
        margin = _ROUNDING * size if steps[step.args[0]].flags & FRACTIONAL else -float(step.op == "lt")
        upper[row] = margin - form.constant
    return Rows(matrix, upper, low, high)


def solve_listed(goal: Goal, listed: sparse.csr_array, worlds: Worlds, limits: Limits) -> Solution | None:
    """Return the best decision as `solve_goal` would, or None where a proof would take too much work."""
    try:
        valuer = Valuer(goal, worlds)
    except Unsuited:
        return None
    most_work = min(limits.work, _MOST_WORK)
    if valuer.work_of(listed, 1) > _BOUNDING_SHARE * most_work:
        return None
    try:
        found = _best(valuer, listed, len(worlds), replace(limits, work=most_work))
    finally:
        charge(valuer.work)
    if found is None:
        return None
    decision = goal.decision_at(listed[[found.row]].toarray()[0].astype(np.int64))
    value = sample_value(goal, decision, worlds)
    if not math.isfinite(value):
        return None
    return Solution(decision, value, max(value, found.unseen), "limit" if found.unseen > value else "optimal")


class _Best(NamedTuple):
    """The row of the best decision found, and a bound on those that there was no time to evaluate."""

    row: int
    unseen: float = -math.inf


def _best(valuer: Valuer, listed: sparse.csr_array, worlds: int, limits: Limits) -> _Best | None:
    """Value the decisions with the highest bounds first, until no bound is above the best value."""
    bounds = valuer.bounds(listed)
    at_once = max(1, valuer.table_size // worlds)
    best = int(bounds.argmax())
    value = valuer.values(listed[[best]])[0]
    waiting = np.flatnonzero(bounds > value)
    waiting = waiting[np.argsort(-bounds[waiting], kind="stable")]
    work_of_one = valuer.work_of(listed, worlds) / len(bounds)
    while len(waiting := waiting[bounds[waiting] > value]):
        if limits.expired():
            return _Best(best, float(bounds[waiting[0]]))
        if valuer.work > _TRIAL_SHARE * limits.work and valuer.work + work_of_one * len(waiting) > limits.work:
            return None
        part, waiting = waiting[:at_once], waiting[at_once:]
        values = valuer.values(listed[part])
        if values.max() > value:
            best, value = int(part[values.argmax()]), values.max()
    return _Best(best)
