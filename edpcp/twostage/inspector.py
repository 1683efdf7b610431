"""What `edpcp.evaluate` needs to know of a two-stage program: its variables and its first-stage rows."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from edpcp.saa.inspector import Inspector, Observed, Slot
from edpcp.saa.problem import Decision, Problem, Solution
from edpcp.sampling import Worlds
from edpcp.sampling.sources import Source, mean_world
from edpcp.solvers.limits import Limits
from edpcp.support.wording import some
from edpcp.twostage.data import Stage, as_entries, as_vector
from edpcp.twostage.solvers import ScaledProgram

_TOLERANCE = 1e-6  # of a row's size


class TwoStageInspector(Inspector):
    """Checks and observes a given decision. `first` is the first stage in the user's own units."""

    def __init__(self, problem: Problem, first: Stage, program: ScaledProgram, sources: Mapping[str, Source]) -> None:
        self._first, self._program, self._sources = first, program, sources
        slots = {"x": Slot(first.cost.shape, first.low, first.high, first.integer)}
        if first.names:
            slots = {
                name: Slot((), first.low[k], first.high[k], first.integer[k]) for k, name in enumerate(first.names)
            }
        super().__init__(problem, slots)
        self.estimates_means = any(each.mean() is None for each in sources.values())

    def broken(self, decision: Decision) -> list[str]:
        """Return a description of each first-stage row that a decision breaks."""
        first, x = self._first, as_vector(self._first, decision)
        excess = first.matrix @ x - first.rhs
        slack = _TOLERANCE * (1 + abs(first.matrix) @ np.abs(x))
        rows = np.flatnonzero((excess > first.above + slack) | (-excess > first.below + slack))
        names = first.names or [f"x[{k}]" for k in range(len(x))]
        return [f"first-stage row {row} (on {some(names[k] for k in first.matrix[[row]].indices)})" for row in rows]

    def observe(self, decision: Decision, worlds: Worlds) -> Observed:
        """Return the cost in each world, and for a single world also the best second stage."""
        outcomes, program = self.problem.evaluate(decision, worlds), self._program
        if len(worlds) > 1:  # Only a given world's values are shown.
            return Observed(outcomes)
        y = program.second_stage(as_vector(self._first, decision), worlds["entries"], self.problem.deadline)
        names = program.second.names
        return Observed(outcomes, second_stage=dict(zip(names, y.T, strict=True)) if names else {"y": y})

    def for_the_means(self, limits: Limits, rng: np.random.Generator) -> Solution:
        """Solve the expected-value problem, in which every random entry has its mean."""
        return self.problem.solve(as_entries(mean_world(self._sources, rng)), limits)
