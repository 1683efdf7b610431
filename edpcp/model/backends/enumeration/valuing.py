"""The objective of many decisions at once, by matrix products. A table has decisions in rows and worlds in columns.

The goal's steps are first written as linear forms over its variables and over the few steps that are not linear.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from edpcp.model.backends.forms import Form, combination, constant_form
from edpcp.model.backends.outline import DOWN, Outline
from edpcp.model.ir.evaluator import quantile, tail_score
from edpcp.model.ir.goal import Goal
from edpcp.model.ir.program import ProgramStep
from edpcp.sampling import Worlds

_MOST_WEIGHTS = 20_000_000  # forms times variables times worlds
_VALUES_IN_A_TABLE = 50_000  # A table of this size stays in the processor's cache.
_VALUES_IN_ALL_TABLES = 4_000_000
_WORK_OF_A_VALUE = 4e-9
_WORK_OF_A_PRODUCT = 8e-10
_WORK_OF_A_STEP = 1e-5


class Unsuited(Exception):
    """The goal cannot be solved from a list of decisions."""


class NonlinearStep(NamedTuple):
    """A maximum or a measure, with the forms of its arguments."""

    step: ProgramStep
    args: list[Form]


class Pieces:
    """The linear form of each step, by its index.

    Keys below `width` are the variables, flattened in their order. Each later key is one of the `nonlinear` steps.

    Every maximum must count against the objective, by the same weight in all worlds. By Jensen's inequality, a decision
    is then worth no more than it would be if each form took its mean over the worlds.
    """

    def __init__(self, goal: Goal, worlds: Worlds, roots: Iterable[int]) -> None:
        self._slices = goal.slices()
        self.width = sum(each.low.size for each in goal.variables.values())
        self._outline = Outline(goal, worlds)
        self._forms: dict[int, Form] = {}
        self.nonlinear: list[NonlinearStep] = []
        for index in goal.program.needed(roots):
            self._forms[index] = self._form(index, goal.program.steps[index])

    def __getitem__(self, index: int) -> Form:
        return self._forms[index]

    def _form(self, index: int, step: ProgramStep) -> Form:
        if (data := self._outline.data[index]) is not None:
            return constant_form(data)
        if step.op == "var":
            return Form({self._slices[step.data[0]].start + step.data[1]: 1.0})
        args = [self._forms[arg] for arg in step.args]
        if step.op == "linear":
            return combination(zip(step.data[0], args, strict=True), step.data[1])
        if step.op == "mul":
            return self._product(*sorted(args, key=lambda form: len(form.terms)))
        if step.op in ("expect", "cvar") or (step.op == "max" and self._outline.polarities[index] == DOWN):
            self.nonlinear.append(NonlinearStep(step, args))
            return Form({self.width + len(self.nonlinear) - 1: 1.0})
        raise Unsuited

    def _product(self, factor: Form, other: Form) -> Form:
        if factor.terms or (np.ndim(factor.constant) and max(other.terms, default=0) >= self.width):
            raise Unsuited
        return combination([(factor.constant, other)])


class Valuer:
    """Evaluates the rows of a sparse matrix of decisions on one sample, for maximising, and counts its `work`."""

    def __init__(self, goal: Goal, worlds: Worlds) -> None:
        assert goal.objective is not None
        self._pieces = pieces = Pieces(goal, worlds, [goal.objective])
        self._sign, self._weights, self._objective = goal.sign, worlds.weights, pieces[goal.objective]
        forms = [self._objective, *(form for step in pieces.nonlinear for form in step.args)]
        if len(forms) * pieces.width * len(worlds) > _MOST_WEIGHTS:
            raise Unsuited
        self._linear = {id(form): self._linear_part(form) for form in forms}
        self._products = sum(each is not None for each in self._linear.values())
        self._tables = self._products + 2 * len(pieces.nonlinear)
        self.table_size = min(_VALUES_IN_A_TABLE, _VALUES_IN_ALL_TABLES // len(forms))
        self.work = _WORK_OF_A_STEP * len(goal.program.steps)

    def _linear_part(self, form: Form) -> np.ndarray | None:
        """Return the variables' weights, with a column for each world or one for all."""
        terms = {key: weight for key, weight in form.terms.items() if key < self._pieces.width}
        table = np.zeros((self._pieces.width, max(map(np.size, terms.values()), default=1)))
        for key, weight in terms.items():
            table[key] = weight
        return table if terms else None

    def work_of(self, decisions: sparse.csr_array, worlds: int) -> float:
        """Return the work, in about seconds, of evaluating these decisions on so many worlds."""
        values, products = self._tables * decisions.shape[0], self._products * decisions.nnz
        return worlds * (_WORK_OF_A_VALUE * values + _WORK_OF_A_PRODUCT * products)

    def bounds(self, decisions: sparse.csr_array) -> np.ndarray:
        """Return the values that any number of decisions would have if each form took its mean over the worlds."""
        size = self.table_size
        starts = range(0, decisions.shape[0], size)
        return np.concatenate([self.values(decisions[start : start + size], averaged=True) for start in starts])

    def values(self, decisions: sparse.csr_array, *, averaged: bool = False) -> np.ndarray:
        """Return each decision's value, or with `averaged` its bound.

        For speed, the number of decisions times the number of worlds should not exceed `table_size`.
        """
        self.work += _WORK_OF_A_STEP * self._tables + self.work_of(decisions, 1 if averaged else len(self._weights))
        computed: list[np.ndarray] = []
        for step, forms in self._pieces.nonlinear:
            args = [self._table(form, decisions, computed, averaged) for form in forms]
            if step.op == "max":
                computed.append(functools.reduce(np.maximum, args))
            elif step.op == "cvar" and args[0].shape[1] > 1:
                threshold = quantile(args[0], self._weights, step.data)[:, None]
                computed.append(self._mean(tail_score(args[0], threshold, step.data)))
            else:
                computed.append(self._mean(args[0]))
        objective = self._table(self._objective, decisions, computed, averaged)[:, 0]
        return self._sign * np.broadcast_to(objective, decisions.shape[0])

    def _table(self, form: Form, decisions: sparse.csr_array, computed: list[np.ndarray], averaged: bool) -> np.ndarray:
        width, table = self._pieces.width, np.atleast_2d(form.constant)
        if averaged:
            table = self._mean(table)
        if (weights := self._linear[id(form)]) is not None:
            table = table + decisions @ (self._mean(weights) if averaged else weights)
        for key, weight in form.terms.items():
            if key >= width:
                table = table + weight * computed[key - width]
        return table

    def _mean(self, table: np.ndarray) -> np.ndarray:
        return table if table.shape[1] == 1 else (table @ self._weights)[:, None]
