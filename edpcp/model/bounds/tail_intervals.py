"""Limits on a model's outcomes by interval arithmetic: in many drawn worlds, and in boxes of parameter values."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from edpcp.model.bounds.values import ValuedModel
from edpcp.model.ir.evaluator import evaluate
from edpcp.model.ir.interval_arithmetic import Ends, enclose
from edpcp.model.ir.nodes import MEASURE
from edpcp.saa.problem import Decision
from edpcp.sampling import Worlds
from edpcp.sampling.extremes import boxes_of
from stopping.intervals import OutcomeTails
from stopping.tails import Tail

Values = Mapping[str, np.ndarray]


class _Seen(NamedTuple):
    """A quantity in each drawn world, and its ends in each box."""

    drawn: np.ndarray
    ends: Ends

    def negated(self) -> _Seen:
        return _Seen(-self.drawn, Ends(-self.ends.high, -self.ends.low))


class IntervalTails:
    """Tails that always hold, but may be loose. Those of a given decision need a model without a second stage."""

    def __init__(self, problem: ValuedModel, worlds: Worlds) -> None:
        self._problem, self._program, self.worlds = problem, problem.goal.program, worlds
        self._boxes = boxes_of(problem.sources)

    @property
    def most(self) -> np.ndarray:
        """The most that any decision within the variables' limits makes in each world, for maximising."""
        return self._most.drawn

    def ceilings(self) -> Tail | None:
        """Return the tail of the best outcome of any decision within the variables' limits, for maximising."""
        return self._boxes.tail(self._most.ends.high, self._most.drawn)

    def regrets(self, decision: Decision) -> Tail | None:
        """Return the tail of that best outcome less this decision's, in the same world."""
        own = self._seen(decision, self._problem.root)
        own = own if self._problem.sign > 0 else own.negated()
        return self._boxes.tail(self._most.ends.high - own.ends.low, self._most.drawn - own.drawn)

    def reach(self, decision: Decision, step: int) -> OutcomeTails:
        """Return how far a step goes under a decision, in its own sense."""
        seen = self._seen(decision, step)
        return OutcomeTails(*(self._boxes.tail(side.ends.high, side.drawn) for side in (seen.negated(), seen)))

    @cached_property
    def _most(self) -> _Seen:
        variables, root = self._problem.goal.variables, self._problem.root
        limits = {name: Ends(1.0 * each.low.ravel(), 1.0 * each.high.ravel()) for name, each in variables.items()}
        scanned = self._enclosed(root, limits, self.worlds.values, self.worlds.values)
        boxed = self._enclosed(root, limits, self._boxes.low, self._boxes.high)
        return _Seen(scanned.high, boxed) if self._problem.sign > 0 else _Seen(scanned.low, boxed).negated()

    def _seen(self, decision: Decision, step: int) -> _Seen:
        """Return a step's values under a decision, with each cvar replaced by its scores."""
        thresholds = self._problem.thresholds(decision) if self._program.steps[step].flags & MEASURE else None
        needed = self._program.needed([step])
        values = evaluate(self._program, decision, self.worlds, only=needed, pointwise=True, thresholds=thresholds)
        fixed = {name: Ends(*[np.ravel(each).astype(float)] * 2) for name, each in decision.items()}
        boxed = self._enclosed(step, fixed, self._boxes.low, self._boxes.high, thresholds)
        return _Seen(np.broadcast_to(values[step], len(self.worlds)), boxed)

    def _enclosed(
        self,
        step: int,
        variables: Mapping[str, Ends],
        low: Values,
        high: Values,
        thresholds: Mapping[int, float] | None = None,
    ) -> Ends:
        count = len(next(iter(low.values())))
        parameters = {name: Ends(low[name].reshape(count, -1), high[name].reshape(count, -1)) for name in low}
        found = enclose(self._program, {**variables, **parameters}, self._program.needed([step]), thresholds=thresholds)
        return Ends(*(np.broadcast_to(side, count) for side in found[step]))
