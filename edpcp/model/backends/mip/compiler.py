"""A program over a set of worlds as a mixed-integer program. Each step is compiled once, for all worlds together."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from edpcp.model.backends.forms import Form, combination, constant_form
from edpcp.model.backends.mip import arithmetic
from edpcp.model.backends.mip.builder import Column, MipBuilder, Unlimited
from edpcp.model.backends.mip.conditions import STRICT, Conditions, Requirement
from edpcp.model.backends.naming import element_name, step_text
from edpcp.model.backends.outline import Outline
from edpcp.model.ir.goal import Goal, Variable, check_size
from edpcp.model.ir.nodes import FRACTIONAL, LOGICAL
from edpcp.model.ir.program import ProgramStep
from edpcp.sampling import Worlds
from edpcp.solvers.limits import Limits
from edpcp.support.errors import ModelError

_FEWEST_TO_JUDGE = 3  # worlds that show the size of an uncertain amount
_FINEST = 10 * STRICT


class MipModel:
    """The mixed-integer program of a goal, in `builder`. `variables` has the columns of each free variable.

    With `world_by_world`, the first stage is fixed and no mean is taken, so that each world has a program of its own.
    For `closed`, see `Conditions`.
    """

    def __init__(
        self, goal: Goal, worlds: Worlds, limits: Limits, *, world_by_world: bool = False, closed: bool = False
    ) -> None:
        if not world_by_world:
            check_size(goal, len(worlds))
        self.builder = builder = MipBuilder(len(worlds))
        self._goal, self._weights, self._world_by_world = goal, worlds.weights, world_by_world
        self._outline = Outline(goal, worlds)
        self._products = arithmetic.Products(builder)
        self._conditions = conditions = Conditions(builder, goal, self._outline, self._form, closed=closed)
        self._forms: dict[int, Form] = {}
        self.variables = {
            name: self._declare(name, each) for name, each in goal.variables.items() if name not in goal.fixed
        }
        for index in self._outline.order:
            limits.check()
            step = goal.program.steps[index]
            if step.op not in LOGICAL:
                with self._blaming(index):
                    self._forms[index] = self._arithmetic(step, self._outline.polarities[index])
            elif step.op in ("le", "lt") and not world_by_world:
                self._check_resolution(index)
        if goal.objective is not None:
            builder.objective = combination([(-goal.sign, self._form(goal.objective))])
        conditions.waiting += [Requirement(index, True, None) for index in goal.constraints]
        for requirement in conditions.waiting:  # It grows meanwhile.
            limits.check()
            with self._blaming(requirement.step):
                conditions.write(requirement)

    def _declare(self, name: str, variable: Variable) -> np.ndarray:
        first, whole = len(self.builder.columns), not variable.real
        low, high = (each.astype(float).ravel().tolist() for each in (variable.low, variable.high))
        for k, ends in enumerate(zip(low, high, strict=True)):
            lacks = ("", "")
            if np.inf in map(abs, ends):
                element = element_name(name, variable.low.shape, k)
                lacks = f"a lower limit on {element}", f"an upper limit on {element}"
            self.builder.add(Column(ends, variable.second_stage, whole, whole, lacks))
        return np.arange(first, len(self.builder.columns)).reshape(variable.low.shape)

    def _arithmetic(self, step: ProgramStep, polarity: int) -> Form:
        if step.op == "var":
            return Form({self.variables[step.data[0]].item(step.data[1]): 1.0})
        args = [self._form(arg) for arg in step.args]
        if step.op == "linear":
            total = combination(zip(step.data[0], args, strict=True), step.data[1])
            return arithmetic.running_total(self.builder, total) if step.is_total else total
        if step.op == "mul":
            return self._products.of(*args)
        if step.op == "max":
            return arithmetic.greatest(self.builder, args, polarity, whole=not step.flags & FRACTIONAL)
        if self._world_by_world:
            return args[0]
        if step.op == "expect":
            return arithmetic.expectation(self.builder, args[0], self._weights)
        return arithmetic.cvar(self.builder, args[0], self._weights, step.data)

    def _form(self, index: int) -> Form:
        if index not in self._forms:
            value = self._outline.data[index]
            self._forms[index] = self._conditions.literal(index) if value is None else constant_form(value)
        return self._forms[index]

    def _check_resolution(self, index: int) -> None:
        """Refuse a comparison whose uncertain side is so small that the tolerance would decide it."""
        inner = self._goal.program.steps[index].args[0]
        amounts, unit = self._form(inner).constant, self._goal.program.steps[inner].unit
        if np.ndim(amounts) and np.abs(amounts).max() < _FINEST * unit and len(np.unique(amounts)) >= _FEWEST_TO_JUDGE:
            raise ModelError(
                f"{step_text(self._goal, index)} compares amounts of at most {np.abs(amounts).max():.2g}, and real "
                "variables are told apart only to a millionth; use smaller units"
            )

    @contextlib.contextmanager
    def _blaming(self, index: int) -> Iterator[None]:
        """Turn a failure to linearise into a `ModelError` that quotes the step."""
        try:
            yield
        except Unlimited as lack:
            raise ModelError(
                f"{step_text(self._goal, index)} is not linear as the model uses it, so it needs {lack}; "
                "give a finite one in real_var, as tight as you can"
            ) from None
        except arithmetic.RealProduct:
            raise ModelError(
                f"{step_text(self._goal, index)} multiplies two real values, which is not linear; "
                "make one factor a whole-number variable, or write it in straight pieces with edpcp.maximum"
            ) from None
