"""Proving a sample's optimum from the list: a bound for every decision, then the value of those that it leaves."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from edpcp.model.evaluator import quantile, tail_score
from edpcp.model.forms import Form
from edpcp.model.goal import Goal, worth
from edpcp.model.listed.listing import Rows, points_within
from edpcp.model.listed.pieces import Pieces, Unsuited
from edpcp.model.nodes import FRACTIONAL, MEASURE, RANDOM
from edpcp.saa.problem import Solution
from edpcp.sampling import Worlds
from edpcp.solvers.limits import Limits
from edpcp.solvers.work import charge

_MOST_VARIABLES, _MOST_ROWS = 1000, 2000
_MOST_WEIGHTS = 20_000_000  # forms times variables times worlds
_LARGEST_VALUE = 1e6  # of a variable
_LARGEST_SUM = 1e12  # of a row, so that whole numbers stay exact
_ROUNDING = 1e-12  # of a fractional row's size. The list may hold too much, since the evaluator checks the best.
_VALUES_AT_ONCE = 50_000  # decisions times worlds; so few stay in the processor's cache
_MOST_WORK = 1.0  # before CP-SAT takes over
_WORK_OF_A_VALUE = 4e-9
_PRODUCTS_IN_A_VALUE = 5
_WORK_OF_A_STEP = 1e-5


def list_decisions(goal: Goal, world: Worlds) -> sparse.csr_array | None:
    """Return a row for each feasible decision, if the goal suits a list and they are few. Any one `world` will do."""
    variables = goal.variables.values()
    if goal.objective is None or any(each.second_stage or each.real for each in variables):
        return None
    if not 0 < sum(each.low.size for each in variables) <= _MOST_VARIABLES:
        return None
    try:
        return points_within(_rows(goal, world))
    except Unsuited:
        return None


def _comparisons(goal: Goal) -> Iterator[int]:
    waiting = list(goal.constraints)
    while waiting:
        step = goal.program.steps[index := waiting.pop()]
        if step.flags & (RANDOM | MEASURE) or step.op not in ("and", "le", "lt"):
            raise Unsuited
        if step.op == "and":
            waiting += step.args
        else:
            yield index


def _rows(goal: Goal, world: Worlds) -> Rows:
    assert goal.objective is not None
    steps = goal.program.steps
    comparisons = [steps[index] for index in sorted(set(_comparisons(goal)))]
    low = np.concatenate([each.low.ravel() for each in goal.variables.values()])
    high = np.concatenate([each.high.ravel() for each in goal.variables.values()])
    if len(comparisons) > _MOST_ROWS or (reach := np.maximum(-low, high)).max() > _LARGEST_VALUE:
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
    """Return the proven optimum as `solve_goal` would, or None where that would take too much work."""
    try:
        valuer = _Valuer(goal, worlds)
    except Unsuited:
        return None
    try:
        best = _best(valuer, listed, len(worlds), limits)
    finally:
        charge(valuer.work)
    if best is None:
        return None
    flat = listed[[best]].toarray()[0].astype(np.int64)
    parts = np.split(flat, np.cumsum([each.low.size for each in goal.variables.values()])[:-1])
    decision = {
        name: part.reshape(each.low.shape) for (name, each), part in zip(goal.variables.items(), parts, strict=True)
    }
    value = worth(goal, decision, worlds)
    return Solution(decision, value, value, "optimal") if math.isfinite(value) else None


def _best(valuer: _Valuer, listed: sparse.csr_array, worlds: int, limits: Limits) -> int | None:
    """Value the decisions with the highest bounds first, until no bound is above the best value."""
    bounds, at_once = valuer.values(listed, averaged=True), max(1, _VALUES_AT_ONCE // worlds)
    best = int(bounds.argmax())
    value = valuer.values(listed[[best]])[0]
    waiting = np.flatnonzero(bounds > value)
    waiting = waiting[np.argsort(-bounds[waiting], kind="stable")]
    for start in range(0, len(waiting), at_once):
        part = waiting[start : start + at_once]
        if bounds[part[0]] <= value:
            break
        if valuer.work > min(limits.work, _MOST_WORK) or limits.expired():
            return None
        values = valuer.values(listed[part])
        if values.max() > value:
            best, value = int(part[values.argmax()]), values.max()
    return best


class _Valuer:
    """Values many decisions at once, for maximising. A table has the decisions down and the worlds across."""

    def __init__(self, goal: Goal, worlds: Worlds) -> None:
        assert goal.objective is not None
        self._pieces = pieces = Pieces(goal, worlds, [goal.objective])
        self._sign, self._weights, self._objective = goal.sign, worlds.weights, pieces[goal.objective]
        forms = [self._objective, *(form for bend in pieces.bends for form in bend.args)]
        if len(forms) * pieces.width * len(worlds) > _MOST_WEIGHTS:
            raise Unsuited
        self._linear = {id(form): self._linear_part(form) for form in forms}
        self.work = _WORK_OF_A_STEP * len(goal.program.steps)

    def _linear_part(self, form: Form) -> np.ndarray | None:
        """Return the variables' weights, with a column for each world or one for all."""
        terms = {key: weight for key, weight in form.terms.items() if key < self._pieces.width}
        table = np.zeros((self._pieces.width, max(map(np.size, terms.values()), default=1)))
        for key, weight in terms.items():
            table[key] = weight
        return table if terms else None

    def values(self, decisions: sparse.csr_array, *, averaged: bool = False) -> np.ndarray:
        """With `averaged`, each form takes its mean over the worlds, which gives a bound."""
        bent: list[Any] = []
        for step, forms in self._pieces.bends:
            args = [self._table(form, decisions, bent, averaged) for form in forms]
            if step.op == "max":
                bent.append(functools.reduce(np.maximum, args))
            elif step.op == "cvar" and args[0].shape[1] > 1:
                threshold = quantile(args[0], self._weights, step.data)[:, None]
                bent.append(self._mean(tail_score(args[0], threshold, step.data)))
            else:
                bent.append(self._mean(args[0]))
        objective = self._table(self._objective, decisions, bent, averaged)[:, 0]
        return self._sign * np.broadcast_to(objective, decisions.shape[0])

    def _table(self, form: Form, decisions: sparse.csr_array, bent: list[Any], averaged: bool) -> np.ndarray:
        width, table = self._pieces.width, np.atleast_2d(form.constant)
        if averaged:
            table = self._mean(table)
        if (weights := self._linear[id(form)]) is not None:
            table = table + decisions @ (self._mean(weights) if averaged else weights)
            self.work += _WORK_OF_A_VALUE * decisions.nnz * table.shape[1] / _PRODUCTS_IN_A_VALUE
        for key, weight in form.terms.items():
            if key >= width:
                table = table + weight * bent[key - width]
                self.work += _WORK_OF_A_VALUE * table.size
        self.work += _WORK_OF_A_STEP + _WORK_OF_A_VALUE * table.size
        return table

    def _mean(self, table: np.ndarray) -> np.ndarray:
        return table if table.shape[1] == 1 else (table @ self._weights)[:, None]
