"""A goal's steps as linear forms over its variables and over the few steps that are not linear."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from edpcp.model.backends.forms import Form, combination, constant_form
from edpcp.model.backends.outline import DOWN, Outline
from edpcp.model.ir.goal import Goal
from edpcp.model.ir.program import ProgramStep
from edpcp.sampling import Worlds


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
