"""A two-stage program's variables and rows, for judging a given decision."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edpcp.saa.inspector import Inspector, Observed, Slot
from edpcp.saa.problem import Decision, Solution
from edpcp.sampling import Worlds
from edpcp.sampling.sources import mean_world
from edpcp.solvers.limits import Limits
from edpcp.support.wording import some

if TYPE_CHECKING:
    from edpcp.twostage.problem import TwoStage

_TOLERANCE = 1e-6  # of a row's size


class TwoStageInspector(Inspector):
    problem: TwoStage

    def __init__(self, problem: TwoStage) -> None:
        first = problem._first
        slots = {"x": Slot(first.cost.shape, first.low, first.high, first.integer)}
        if first.names:
            slots = {
                name: Slot((), first.low[k], first.high[k], first.integer[k]) for k, name in enumerate(first.names)
            }
        super().__init__(problem, slots)
        self.estimates_means = any(each.mean() is None for each in problem._sources.values())

    def broken(self, decision: Decision) -> list[str]:
        first, x = self.problem._first, self.problem._vector(decision)
        excess = first.matrix @ x - first.rhs
        slack = _TOLERANCE * (1 + abs(first.matrix) @ np.abs(x))
        rows = np.flatnonzero((excess > first.above + slack) | (-excess > first.below + slack))
        names = first.names or [f"x[{k}]" for k in range(len(x))]
        return [f"first-stage row {row} (on {some(names[k] for k in first.matrix[[row]].indices)})" for row in rows]

    def observe(self, decision: Decision, worlds: Worlds) -> Observed:
        outcomes, program = self.problem.evaluate(decision, worlds), self.problem._program
        if len(worlds) > 1:  # Only a given world's values are shown.
            return Observed(outcomes)
        y = program.second_stage(self.problem._vector(decision), worlds["entries"], self.problem.deadline)
        names = program.second.names
        return Observed(outcomes, second_stage=dict(zip(names, y.T, strict=True)) if names else {"y": y})

    def for_the_means(self, limits: Limits, rng: np.random.Generator) -> Solution:
        return self.problem.solve(self.problem._joined(mean_world(self.problem._sources, rng)), limits)
