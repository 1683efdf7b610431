"""A program over a set of worlds as one CP-SAT model. Each step is compiled once, for all worlds together."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edpcp.errors import InputError
from edpcp.model import arithmetic, logic, nodes
from edpcp.model.arithmetic import BOTH, DOWN, UP
from edpcp.model.evaluator import evaluate
from edpcp.model.forms import NOISE, Columns, Form, combination, constant_form
from edpcp.model.logic import Demand
from edpcp.model.nodes import FRACTIONAL, RANDOM
from edpcp.model.program import Program, Step
from edpcp.saa.problem import Decision
from edpcp.sampling import Worlds
from edpcp.solvers.cpsat import FALSE, TRUE, Builder
from edpcp.solvers.limits import Limits

MAX_SIZE = 20_000_000  # worlds × uncertain terms
_FLIPPED = {UP: DOWN, DOWN: UP, BOTH: BOTH}


class Variable(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    second_stage: bool


@dataclass(frozen=True)
class Goal:
    """Maximise `sign` times the `objective` step, with every step in `constraints` true.

    `fixed` holds variables whose values are given. `margins` makes comparisons harder, by step.
    """

    program: Program
    variables: Mapping[str, Variable]
    objective: int | None
    sign: float
    constraints: Sequence[int]
    fixed: Decision = field(default_factory=dict)
    margins: Mapping[int, float] = field(default_factory=dict)

    def steps(self) -> list[int]:
        return self.program.needed([*self.constraints, *([] if self.objective is None else [self.objective])])


def check_size(goal: Goal, worlds: int) -> None:
    terms = sum(len(step.args) for step in goal.program.steps if step.flags & RANDOM)
    if worlds * terms > MAX_SIZE:
        raise InputError(
            f"{worlds:,} worlds of {terms:,} uncertain terms pass the limit of {MAX_SIZE:,} in one CP-SAT model; "
            "lower --worlds"
        )


class Compiled:
    """The CP-SAT model of a goal. It is a relaxation wherever rounding was needed.

    `denominator` is the number of equally likely worlds that were drawn, which makes their weights whole.
    """

    def __init__(self, goal: Goal, worlds: Worlds, limits: Limits, bits: int = 30, denominator: int = 1) -> None:
        check_size(goal, len(worlds))
        self.builder = Builder()
        self._goal, self._steps, self._weights = goal, goal.program.steps, worlds.weights
        self._columns = Columns(self.builder, bits, denominator)
        self._products: dict[tuple[int, int], int] = {}
        self.variables = {name: self._declare(each) for name, each in goal.variables.items() if name not in goal.fixed}
        needed = goal.steps()
        free: set[int] = set()
        for index in needed:
            step = self._steps[index]
            if step.data[0] not in goal.fixed if step.op == "var" else not free.isdisjoint(step.args):
                free.add(index)
        self._data = evaluate(goal.program, goal.fixed, worlds, only=[each for each in needed if each not in free])
        order = [each for each in needed if each in free]
        self._uses = Counter(
            [*goal.constraints, goal.objective, *(arg for each in order for arg in self._steps[each].args)]
        )
        self._pulls = self._find_pulls(order)
        self._forms: dict[int, Form] = {}
        self._literals: dict[int, np.ndarray] = {}
        self._demands: dict[int, list[Demand]] = {}
        for index in order:
            limits.check()
            self._compile(index, self._steps[index])
        for index in goal.constraints:
            logic.require(self.builder, self._demands_of(index))
        self._set_objective()
        self.delicate = self._columns.wide_both_ways

    def bound(self, integer_bound: float) -> float:
        """Turn CP-SAT's bound into a limit on what is maximised."""
        return self._offset - integer_bound / self._scale + self.error

    def read(self, values: np.ndarray) -> dict[str, np.ndarray]:
        return {name: values[columns] for name, columns in self.variables.items()}

    def _declare(self, variable: Variable) -> np.ndarray:
        shape = (len(self._weights), *variable.low.shape) if variable.second_stage else variable.low.shape
        return self.builder.variables(
            np.broadcast_to(variable.low, shape), np.broadcast_to(variable.high, shape)
        ).reshape(shape)

    def _find_pulls(self, order: list[int]) -> dict[int, int]:
        """Find which way each step would be bent. A rewarded event needs one direction, a penalised one the other."""
        pulls = dict.fromkeys(self._goal.constraints, UP)
        if (objective := self._goal.objective) is not None:
            pulls[objective] = pulls.get(objective, 0) | (UP if self._goal.sign > 0 else DOWN)
        for index in reversed(order):
            step, pull = self._steps[index], pulls[index]
            for position, arg in enumerate(step.args):
                slope = self._slope(step, position)
                pulls[arg] = pulls.get(arg, 0) | (pull if slope > 0 else _FLIPPED[pull] if slope < 0 else BOTH)
        return pulls

    def _slope(self, step: Step, position: int) -> float:
        """Return the sign of an argument's effect, or 0 where it can be either."""
        if step.op == "linear":
            return step.data[0][position]
        if step.op == "mul":
            other = self._data[step.args[1 - position]]
            return 0 if other is None else 1 if np.min(other) >= 0 else -1 if np.max(other) <= 0 else 0
        return -1 if step.op in ("le", "lt", "not") else 0 if step.op in ("distinct", "disjoint") else 1

    def _compile(self, index: int, step: Step) -> None:
        pull = self._pulls[index]
        if step.op in ("distinct", "disjoint"):
            self._native(step)
            self._demands[index] = []
        elif step.op not in nodes.LOGICAL:
            self._forms[index] = self._arithmetic(step, pull)
        elif step.op == "not":
            self._literals[index] = ~self._literal(step.args[0])
        elif step.op in ("le", "lt"):
            self._comparison(index, step, pull)
        elif pull != UP:
            parts = [self._literal(arg) if step.op == "and" else ~self._literal(arg) for arg in step.args]
            joined = logic.conjunction(self.builder, parts)
            self._literals[index] = joined if step.op == "and" else ~joined
        elif step.op == "and":
            self._demands[index] = [demand for arg in step.args for demand in self._demands_of(arg)]
        else:
            *others, last = sorted(step.args, key=lambda arg: (arg in self._demands, self._steps[arg].flags & RANDOM))
            guards = tuple(~self._literal(arg) for arg in others)
            self._demands[index] = [Demand(guards + each.guards, each.row) for each in self._demands_of(last)]

    def _comparison(self, index: int, step: Step, pull: int) -> None:
        form = self._form(step.args[0])
        if index in self._goal.margins:
            form = combination([(1.0, form)], self._goal.margins[index])
        integral = not self._steps[step.args[0]].flags & FRACTIONAL
        row = self._columns.row(form, strict=step.op == "lt", integral=integral)
        if pull == UP:
            self._demands[index] = [Demand((), row)]
        elif pull == DOWN:
            self._literals[index] = ~logic.implying(self.builder, [Demand((), row.negated())])
        else:
            self._literals[index] = logic.equivalent(self.builder, row)

    def _arithmetic(self, step: Step, pull: int) -> Form:
        if step.op == "var":
            columns = self.variables[step.data[0]]
            if step.flags & RANDOM:
                return Form({self._columns.key(columns.reshape(len(columns), -1)[:, step.data[1]]): 1.0})
            return Form({columns.item(step.data[1]): 1.0})
        args = [self._form(arg) for arg in step.args]
        if step.op == "linear":
            return combination(zip(step.data[0], args, strict=True), step.data[1])
        if step.op == "mul":
            return arithmetic.product(self._columns, args[0], args[1], self._products)
        if step.op == "max":
            return arithmetic.greatest(self._columns, args, pull)
        if step.op == "expect":
            return arithmetic.expectation(self._columns, args[0], self._weights)
        return arithmetic.cvar(self._columns, args[0], self._weights, step.data, pull)

    def _native(self, step: Step) -> None:
        def affine(form: Form) -> str:
            if len(form.terms) > 1 or any(weight % 1 for weight in form.terms.values()):
                form = arithmetic.greatest(self._columns, [form], BOTH, 58)
            weights = [round(weight) for weight in form.terms.values()]
            return f"{{vars:{list(form.terms)} coeffs:{weights} offset:{round(form.constant)}}}"

        if step.op == "distinct":
            self.builder.add(f"all_diff{{{' '.join('exprs' + affine(self._form(arg)) for arg in step.args)}}}")
            return
        spans = []
        for start, length, present in nodes.intervals(step.args):
            first, size = self._form(start), self._form(length)
            parts = f"start{affine(first)} size{affine(size)} end{affine(combination([(1.0, first), (1.0, size)]))}"
            spans.append(self.builder.add(f"enforcement_literal:{self._literal(present)[0]} interval{{{parts}}}"))
        self.builder.add(f"no_overlap{{intervals:{spans}}}")

    def _form(self, index: int) -> Form:
        if index not in self._forms:
            if self._data[index] is not None:
                self._forms[index] = constant_form(self._data[index])
            else:
                self._forms[index] = arithmetic.literal_form(self._columns, self._literal(index))
        return self._forms[index]

    def _literal(self, index: int) -> np.ndarray:
        if index not in self._literals:
            if self._data[index] is not None:
                self._literals[index] = np.where(np.atleast_1d(self._data[index]) > 0, TRUE, FALSE)
            elif index in self._demands:
                self._literals[index] = logic.implying(self.builder, self._demands.pop(index))
            else:
                (key,) = self._forms[index].terms
                self._literals[index] = np.atleast_1d(self._columns.lookup(key)[0])
        return self._literals[index]

    def _demands_of(self, index: int) -> list[Demand]:
        """Return what makes a condition true. One that is used once needs no literal of its own."""
        demands = self._demands.get(index)
        if demands is not None and (self._uses[index] == 1 or len(demands) <= 2):
            return demands
        return [Demand((~self._literal(index),))]

    def _set_objective(self) -> None:
        goal = self._goal
        form = Form({}) if goal.objective is None else combination([(goal.sign, self._form(goal.objective))])
        real = self._columns.matrix(form)
        self._scale, size = self._columns.scale([real])
        matrix, moved = real.rounded(self._scale)
        used = matrix.weights[0] != 0
        self.builder.minimise(matrix.columns[0][used].tolist(), (-matrix.weights[0][used]).tolist())
        self._offset = float(form.constant)
        self.integer_rounding = float(moved[0]) + float(form.error) * self._scale
        self.error = self.integer_rounding / self._scale + NOISE * math.fsum([size, float(form.size)])
