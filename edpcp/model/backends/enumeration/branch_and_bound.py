"""Interval branch and bound, for samples with few decisions and many worlds.

CP-SAT's model grows with the worlds, while NumPy evaluates a decision on thousands of them at once. A box of decisions
is pruned when interval arithmetic shows that none in it beats the best so far, so wide limits cost little.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from edpcp.model.backends.outline import Outline
from edpcp.model.ir.goal import Goal, sample_value
from edpcp.model.ir.interval_arithmetic import Ends, enclose
from edpcp.saa.problem import Solution
from edpcp.sampling import Worlds
from edpcp.solvers.limits import Limits
from edpcp.solvers.work import charge

MANY_WORLDS = 16
FEW_DECISIONS = 4096
VERY_FEW_DECISIONS = 256  # So few are searched here on any sample, since CP-SAT can be slow on rounded variables.
FEW_VARIABLES = 2  # So few variables are searched here however wide their limits are.
_VALUES_AT_ONCE = 200_000  # in one step of the program
_FREE_VALUES = 16_000  # Up to this many values, the overhead of calling NumPy dominates.
_MOST_SPLIT = 64  # ranges in one round
_TIE = 1e-9  # of the best value
_MOST_WORK = 0.5  # before CP-SAT takes over
_WORK_OF_A_VALUE = 6e-9
_WORK_OF_A_STEP = 2e-5


class _Ranges(NamedTuple):
    """Boxes of decisions, one in each row, with an upper bound on the value of any decision in each."""

    low: np.ndarray
    high: np.ndarray
    most: np.ndarray

    def where(self, chosen: np.ndarray) -> _Ranges:
        return _Ranges(*(each[chosen] for each in self))


def _has_few(goal: Goal, worlds: int) -> bool:
    if not goal.variables or any(each.second_stage or each.real for each in goal.variables.values()):
        return False
    low, high = goal.flat_limits()
    counts = high - low + 1.0
    if worlds < MANY_WORLDS:
        return 0 < np.log2(counts).sum() <= math.log2(VERY_FEW_DECISIONS)
    return 0 < len(counts) <= FEW_VARIABLES or 0 < np.log2(counts).sum() <= math.log2(FEW_DECISIONS)


def solve_few(goal: Goal, worlds: Worlds, limits: Limits, *, any_sample: bool = False) -> Solution | None:
    """Return the proven optimum as `solve_goal` would, or None where decisions are too many or the work too much."""
    if not _has_few(goal, MANY_WORLDS if any_sample else len(worlds)):
        return None
    if any(step.op == "cvar" for step in goal.program.steps):
        Outline(goal, worlds.part(0, 1))  # It refuses a cvar that is rewarded, at any sample size.
    search = _BranchAndBound(goal, worlds)
    try:
        return search.run(limits)
    finally:
        charge(search.work)


class _BranchAndBound:
    """A best-first search that splits the boxes with the highest bounds, many at a time."""

    def __init__(self, goal: Goal, worlds: Worlds) -> None:
        self._goal, self._worlds, self._steps = goal, worlds, goal.steps()
        flat = {name: each.reshape(len(worlds), -1) for name, each in worlds.values.items()}
        self._parameters = {name: Ends(each, each) for name, each in flat.items()}
        self._places = goal.slices()
        self._size = sum(1 + len(goal.program.steps[index].args) for index in self._steps)
        self._best = Solution(None, -math.inf, -math.inf, "infeasible")
        self._passed_over = -math.inf
        self.work = 0.0

    def run(self, limits: Limits) -> Solution | None:
        """Return the proven optimum, or None once the work or the time is spent."""
        low, high = self._goal.flat_limits()
        ranges = self._bounded(low[None], high[None])
        at_once = max(1, min(_MOST_SPLIT, _VALUES_AT_ONCE // len(self._worlds) // 2))
        parts_wanted = min(_MOST_SPLIT, _FREE_VALUES // len(self._worlds))
        while (promising := self._promising(ranges.most)).any():
            ranges = ranges.where(promising)
            if self.work > min(limits.work, _MOST_WORK) or limits.expired():
                return None
            order = np.argsort(-ranges.most, kind="stable")
            taken, ranges = ranges.where(order[:at_once]), ranges.where(order[at_once:])
            single = (taken.low == taken.high).all(axis=1)
            for point, most in zip(taken.low[single], taken.most[single], strict=True):
                if self._promising(most):
                    self._try(point)
            if not single.all():
                wide = taken.where(~single)
                if not self._goal.margins:  # Only `_bounded` checks margins, and the midpoint has not passed it.
                    self._try((wide.low[0] + wide.high[0]) // 2)
                parts = self._bounded(*_split(wide.low, wide.high, parts_wanted))
                ranges = _Ranges(*map(np.concatenate, zip(ranges, parts, strict=True)))
        return self._best._replace(bound=max(self._best.value, self._passed_over))

    def _promising(self, most: np.ndarray) -> np.ndarray:
        """Say which ranges could beat the best by more than rounding. The bound still allows for the others."""
        value = self._best.value
        promising = most > (value + _TIE * abs(value) if math.isfinite(value) else value)
        self._passed_over = float(np.max(most, where=~promising, initial=self._passed_over))
        return promising

    def _try(self, point: np.ndarray) -> None:
        decision = self._goal.decision_at(point)
        self._count(1)
        if (value := sample_value(self._goal, decision, self._worlds)) > self._best.value:
            self._best = Solution(decision, value, value, "optimal")

    def _bounded(self, low: np.ndarray, high: np.ndarray) -> _Ranges:
        goal = self._goal
        leaves = {name: Ends(1.0 * low[:, None, at], 1.0 * high[:, None, at]) for name, at in self._places.items()}
        ends = enclose(
            goal.program, leaves | self._parameters, self._steps, weights=self._worlds.weights, margins=goal.margins
        )
        most = np.zeros((len(low), 1))
        if goal.objective is not None:
            most += goal.sign * (ends[goal.objective].high if goal.sign > 0 else ends[goal.objective].low)
        for index in goal.constraints:
            most[~np.all(ends[index].high + np.zeros_like(most), axis=1)] = -math.inf
        self._count(2 * len(low))
        return _Ranges(low, high, most[:, 0])

    def _count(self, decisions: int) -> None:
        self.work += self._size * (_WORK_OF_A_STEP + _WORK_OF_A_VALUE * decisions * len(self._worlds))


def _split(low: np.ndarray, high: np.ndarray, wanted: int) -> tuple[np.ndarray, np.ndarray]:
    """Halve each range across its widest variable, and again while that makes at most `wanted` parts."""
    while len(wide := np.flatnonzero((low < high).any(axis=1))):
        column = (high[wide] - low[wide]).argmax(axis=1)
        middle = (low[wide, column] + high[wide, column]) // 2
        added = len(low) + np.arange(len(wide))
        low, high = np.vstack([low, low[wide]]), np.vstack([high, high[wide]])
        high[wide, column], low[added, column] = middle, middle + 1
        if 2 * len(low) > wanted:
            break
    return low, high
