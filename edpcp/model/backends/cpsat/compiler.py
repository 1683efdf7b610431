"""A program over a set of worlds as one CP-SAT model. Each step is compiled once, for all worlds together."""

from __future__ import annotations

import math

import numpy as np

from edpcp.model.backends.cpsat import arithmetic, logic, natives
from edpcp.model.backends.cpsat.columns import NOISE, Columns
from edpcp.model.backends.cpsat.logic import Implication
from edpcp.model.backends.forms import Form, combination, constant_form
from edpcp.model.backends.outline import DOWN, UP, Outline
from edpcp.model.ir import nodes
from edpcp.model.ir.goal import Goal, Variable, check_size
from edpcp.model.ir.nodes import FRACTIONAL, RANDOM
from edpcp.model.ir.program import ProgramStep
from edpcp.sampling import Worlds
from edpcp.solvers.cpsat import FALSE, TRUE, CpSatBuilder
from edpcp.solvers.limits import Limits

USUAL_BITS = 30  # the precision of weights that no scale makes whole


class CpSatModel:
    """The CP-SAT model of a goal. It is a relaxation wherever rounding was needed.

    `denominator` is the number of equally likely worlds that were drawn, which makes their weights whole. Rounding
    moves the objective by at most `error`, or by `integer_rounding` in CP-SAT's own units.
    """

    def __init__(
        self, goal: Goal, worlds: Worlds, limits: Limits, bits: int = USUAL_BITS, denominator: int = 1
    ) -> None:
        check_size(goal, len(worlds))
        self.builder = CpSatBuilder()
        self._goal, self._steps, self._weights = goal, goal.program.steps, worlds.weights
        self._columns = Columns(self.builder, bits, denominator)
        self._products: dict[tuple[int, int], int] = {}
        self.variables = {name: self._declare(each) for name, each in goal.variables.items() if name not in goal.fixed}
        outline = Outline(goal, worlds)
        self._data, self._uses, self._polarities = outline.data, outline.uses, outline.polarities
        self._forms: dict[int, Form] = {}
        self._literals: dict[int, np.ndarray] = {}
        self._implications: dict[int, list[Implication]] = {}
        for index in outline.order:
            limits.check()
            self._compile(index, self._steps[index])
        for index in goal.constraints:
            logic.require(self.builder, self._implications_of(index))
        self._set_objective()
        self.wide_both_ways = self._columns.wide_both_ways

    def bound(self, integer_bound: float) -> float:
        """Turn CP-SAT's bound into a limit on what is maximised."""
        return self._offset - integer_bound / self._scale + self.error

    def read(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Return the free variables from the values of all CP-SAT's.

        A second stage has the worlds on its first axis.
        """
        return {name: values[columns] for name, columns in self.variables.items()}

    def _declare(self, variable: Variable) -> np.ndarray:
        shape = (len(self._weights), *variable.low.shape) if variable.second_stage else variable.low.shape
        low, high = np.broadcast_to(variable.low, shape), np.broadcast_to(variable.high, shape)
        return self.builder.variables(low, high).reshape(shape)

    def _compile(self, index: int, step: ProgramStep) -> None:
        polarity = self._polarities[index]
        if step.op in nodes.GLOBAL:
            natives.write(self._columns, step, self._form, self._literal)
            self._implications[index] = []
        elif step.op not in nodes.LOGICAL:
            self._forms[index] = self._arithmetic(step, polarity)
        elif step.op == "not":
            self._literals[index] = ~self._literal(step.args[0])
        elif step.op in ("le", "lt"):
            self._comparison(index, step, polarity)
        elif polarity != UP:
            parts = [self._literal(arg) if step.op == "and" else ~self._literal(arg) for arg in step.args]
            joined = logic.conjunction(self.builder, parts)
            self._literals[index] = joined if step.op == "and" else ~joined
        elif step.op == "and":
            self._implications[index] = [implication for arg in step.args for implication in self._implications_of(arg)]
        else:
            *others, last = sorted(
                step.args, key=lambda arg: (arg in self._implications, self._steps[arg].flags & RANDOM)
            )
            guards = tuple(~self._literal(arg) for arg in others)
            inner = self._implications_of(last)
            self._implications[index] = [Implication(guards + each.guards, each.row) for each in inner]

    def _comparison(self, index: int, step: ProgramStep, polarity: int) -> None:
        form = self._form(step.args[0])
        if index in self._goal.margins:
            form = combination([(1.0, form)], self._goal.margins[index])
        integral = not self._steps[step.args[0]].flags & FRACTIONAL
        row = self._columns.row(form, strict=step.op == "lt", integral=integral)
        if polarity == UP:
            self._implications[index] = [Implication((), row)]
        elif polarity == DOWN:
            self._literals[index] = ~logic.implying(self.builder, [Implication((), row.negated())])
        else:
            self._literals[index] = logic.equivalent(self.builder, row)

    def _arithmetic(self, step: ProgramStep, polarity: int) -> Form:
        if step.op == "var":
            columns = self.variables[step.data[0]]
            if step.flags & RANDOM:
                return Form({self._columns.key(columns.reshape(len(columns), -1)[:, step.data[1]]): 1.0})
            return Form({columns.item(step.data[1]): 1.0})
        args = [self._form(arg) for arg in step.args]
        if step.op == "linear":
            total = combination(zip(step.data[0], args, strict=True), step.data[1])
            return arithmetic.running_total(self._columns, total) if step.is_total else total
        if step.op == "mul":
            return arithmetic.product(self._columns, args[0], args[1], self._products)
        if step.op == "max":
            return arithmetic.greatest(self._columns, args, polarity)
        if step.op == "expect":
            return arithmetic.expectation(self._columns, args[0], self._weights)
        return arithmetic.cvar(self._columns, args[0], self._weights, step.data)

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
            elif index in self._implications:
                self._literals[index] = logic.implying(self.builder, self._implications.pop(index))
            else:
                (key,) = self._forms[index].terms
                self._literals[index] = np.atleast_1d(self._columns.lookup(key)[0])
        return self._literals[index]

    def _implications_of(self, index: int) -> list[Implication]:
        """Return what makes a condition true. One that is used once needs no literal of its own."""
        implications = self._implications.get(index)
        if implications is not None and (self._uses[index] == 1 or len(implications) <= 2):
            return implications
        return [Implication((~self._literal(index),))]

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


def proto_text(goal: Goal, worlds: Worlds) -> str:
    """Return the model of a sample in CP-SAT's text format, with the user's names on the variables."""
    compiled = CpSatModel(goal, worlds, Limits(), denominator=len(worlds))
    model = compiled.builder.model(Limits())
    for name, columns in compiled.variables.items():
        for at, column in np.ndenumerate(columns):
            model.proto.variables[int(column)].name = f"{name}{list(at)}" if at else name
    return str(model.proto)
