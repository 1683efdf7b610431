"""What the compilers need to know of a goal before they write a row: its constants, and each step's polarity.

A step's polarity is the direction in which a solver would gain by misstating it. Only that direction needs constraints:
a maximum that is minimised needs no binary variables, for example. This is the idea of Plaisted and Greenbaum (1986),
and of half reification (Feydy, Somogyi and Stuckey, 2011).
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from edpcp.model.ir.evaluator import evaluate
from edpcp.model.ir.goal import Goal
from edpcp.model.ir.nodes import GLOBAL, LOGICAL
from edpcp.model.ir.program import ProgramStep
from edpcp.sampling import Worlds
from edpcp.support.errors import ModelError

# Polarities: the model gains if a value is higher than it should be (UP), lower (DOWN), or either (BOTH).
UP, DOWN, BOTH = 1, 2, 3
_FLIPPED = {UP: DOWN, DOWN: UP, BOTH: BOTH}


class Outline:
    """The analysis of a goal on given worlds.

    `order` lists the steps that depend on a free variable, and `data` has the values of all others, by index. `uses`
    counts the references to each step, and `polarities` holds UP, DOWN or BOTH for each.
    """

    def __init__(self, goal: Goal, worlds: Worlds) -> None:
        self._goal, self._steps = goal, goal.program.steps
        needed = goal.steps()
        free: set[int] = set()
        for index in needed:
            step = self._steps[index]
            is_free_variable = step.op == "var" and step.data[0] not in goal.fixed
            if is_free_variable or not free.isdisjoint(step.args):
                free.add(index)
        self.data = evaluate(goal.program, goal.fixed, worlds, only=[each for each in needed if each not in free])
        self.order = order = [each for each in needed if each in free]
        args = [arg for each in order for arg in self._steps[each].args]
        self.uses = Counter([*goal.constraints, goal.objective, *args])
        self.polarities = self._find_polarities(order)

    def _find_polarities(self, order: list[int]) -> dict[int, int]:
        """Pass polarities down from the objective and the constraints. Refuse a cvar that is rewarded."""
        polarities = dict.fromkeys(self._goal.constraints, UP)
        if (objective := self._goal.objective) is not None:
            polarities[objective] = polarities.get(objective, 0) | (UP if self._goal.sign > 0 else DOWN)
        for index in reversed(order):
            step, polarity = self._steps[index], polarities[index]
            if step.op == "cvar" and polarity != DOWN:
                raise ModelError(
                    "this model rewards a worse cvar, which is not supported. Minimise or limit the cvar of a cost; "
                    'for a gain, use cvar(..., tail="lower")'
                )
            for position, arg in enumerate(step.args):
                slope = self._slope(step, position)
                if slope > 0:
                    passed_on = polarity
                elif slope < 0:
                    passed_on = _FLIPPED[polarity]
                else:
                    passed_on = BOTH
                polarities[arg] = polarities.get(arg, 0) | passed_on
        return polarities

    def _slope(self, step: ProgramStep, position: int) -> float:
        """Return the sign of an argument's effect, or 0 where it can be either."""
        if step.op == "linear":
            return step.data[0][position]
        if step.op == "mul":
            return self._sign(step.args[1 - position])
        if step.op in GLOBAL:
            return 0
        return -1 if step.op in ("le", "lt", "not") else 1

    def _sign(self, index: int) -> float:
        """Return the sign that a step has in every world, even if the solver misstates it, or 0 if it has none."""
        step, values = self._steps[index], self.data[index]
        if values is not None:
            low, high = np.min(values), np.max(values)
        elif step.op == "var" or step.op in LOGICAL:
            low, high = step.low, step.high
        else:
            return 0
        if low >= 0:
            return 1
        return -1 if high <= 0 else 0
