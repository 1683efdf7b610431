"""The objective of many decisions at once, by matrix products. A table has decisions in rows and worlds in columns."""

from __future__ import annotations

import functools

import numpy as np
from scipy import sparse

from edpcp.model.backends.enumeration.pieces import Pieces, Unsuited
from edpcp.model.backends.forms import Form
from edpcp.model.ir.evaluator import quantile, tail_score
from edpcp.model.ir.goal import Goal
from edpcp.sampling import Worlds

_MOST_WEIGHTS = 20_000_000  # forms times variables times worlds
_VALUES_IN_A_TABLE = 50_000  # A table of this size stays in the processor's cache.
_VALUES_IN_ALL_TABLES = 4_000_000
_WORK_OF_A_VALUE = 4e-9
_WORK_OF_A_PRODUCT = 8e-10
_WORK_OF_A_STEP = 1e-5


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
