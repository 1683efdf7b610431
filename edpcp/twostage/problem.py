"""A two-stage stochastic program with recourse as a `Problem` for the engine.

A world is one array, "entries", with a value for each random entry of the second stage.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from edpcp.model.bounds.chance_constraints import second_stage
from edpcp.saa.capabilities import Accountable, Enumerable, Piloted
from edpcp.saa.estimation.tails import AnalysesTails, TailAnalysis
from edpcp.saa.inspector import Inspectable, Inspector
from edpcp.saa.problem import Decision, Problem, Solution
from edpcp.sampling import Worlds, stream
from edpcp.sampling.sources import draw_worlds, whole_universe
from edpcp.sampling.worlds import distinct_worlds
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.solvers.mip import UnboundedError
from edpcp.support.errors import InfeasibleError, InputError
from edpcp.twostage.data import Random, Stage, as_entries, as_vector, matrix_of
from edpcp.twostage.inspector import TwoStageInspector
from edpcp.twostage.solvers import DECOMPOSING_WORK, LARGE, ScaledProgram
from edpcp.twostage.tails import probed_tails
from stopping import Estimate

MAX_SCENARIOS = 20_000
MAX_SIZE = 10_000_000  # coefficients in one extensive form
_EVALUATED_EXACTLY = 500
_DRAWS_FOR_UNITS = 16  # enough to see the size of each random entry
_PILOT_WORLDS = 16
_WANTED_NOISE = 0.05  # of a sample's mean cost
_NOISY_START_SIZE = 600_000  # coefficients in a noisy program's first samples, at most
_NOISY_FINAL_WORLDS = 16_000
_TIGHTENING = 3  # times the first sample's worlds


class _Sizes(NamedTuple):
    """The coefficients in a first sample and in the largest, and the worlds in a batch."""

    start: int
    most: int
    batch: int


# Sizes follow the cost of a solve. Prime sizes keep strata from lining up with round probabilities.
_LINEAR_SIZES, _WHOLE_SIZES = _Sizes(150_000, 1_500_000, 53), _Sizes(10_000, 200_000, 7)
_START_WORLDS = 8, 199  # the fewest and the most
_MOST_WORLDS = 4096
_ESTIMATE_SIZE = 4_000_000  # coefficients in one estimate
_FEWEST_BATCHES = 20  # in one estimate; an integer second stage gets no more
_MOST_ESTIMATE_WORLDS = 20_000
_FINAL_ESTIMATES, _MOST_FINAL_WORLDS = 5, 8000  # the final estimate has the worlds of so many others, up to a limit


@dataclass(frozen=True)
class SourceFiles:
    """The files that a program was read from, and the notes on them. They are no part of the program itself."""

    files: dict[str, str] = field(default_factory=dict, compare=False)
    notes: list[str] = field(default_factory=list, compare=False)


class TwoStage(Problem, Inspectable, Accountable, Enumerable, AnalysesTails, Piloted):
    """Minimise `offset` plus the first stage's cost plus the second's expected cost.

    The second stage's rows are `technology @ x + second.matrix @ y`. The decision is "x", or one number for
    each of `first.names`.
    """

    objective, sense, tau = "expected cost", "min", "0.25%"
    stratified = True
    work = 10.0

    def __init__(
        self,
        first: Stage,
        second: Stage,
        *,
        technology: Any,
        random: Sequence[Random],
        offset: float = 0.0,
        name: str = "two-stage",
    ) -> None:
        self.name, self._first, self._offset, self._origin = name, first, offset, SourceFiles()
        random = [random] if isinstance(random, Random) else random
        self._entries = entries = [entry for each in random for entry in each.entries]
        _check_entries(entries, first, second)
        technology = matrix_of("technology", technology, (len(second.rhs), len(first.cost)))
        self._sources = {str(k): each.source for k, each in enumerate(random)}
        self._program = ScaledProgram(first, second, technology, entries, self._typical_entries())
        size, whole = self._program.size, bool(second.integer.any())
        self.certain = not random
        self.slow = size > LARGE or whole
        if self._program.large_and_linear:  # Its bound is weak until the last rounds, so by default none is cut off.
            self.work = DECOMPOSING_WORK
        self.closed_form = whole_universe(self._sources, min(_EVALUATED_EXACTLY, MAX_SIZE // size)) is not None
        if self.closed_form and all(entry[0] != "cost" for entry in entries):
            self.floor = offset + _least_cost(first) + _least_cost(second)
        sizes = _WHOLE_SIZES if whole else _LINEAR_SIZES
        self.start_worlds = int(np.clip(sizes.start // size, *_START_WORLDS))
        self.max_worlds = max(2 * self.start_worlds, min(_MOST_WORLDS, sizes.most // size))
        self.batch = sizes.batch
        fewest = _FEWEST_BATCHES * self.batch
        affordable = int(np.clip(_ESTIMATE_SIZE // size, fewest, _MOST_ESTIMATE_WORLDS))
        self.max_estimate_worlds = fewest if whole else affordable
        self.max_final_worlds = min(_FINAL_ESTIMATES * self.max_estimate_worlds, _MOST_FINAL_WORLDS)

    def _typical_entries(self) -> np.ndarray:
        """Return the size of each random entry. One that is seldom other than zero takes that of its limits."""
        drawn = np.abs(self.sample(_DRAWS_FOR_UNITS, stream(0, "units"), "mc")["entries"]).max(axis=0)
        limits = (
            np.broadcast_to(np.maximum(np.abs(each.low), np.abs(each.high)), each.shape)
            for each in self._sources.values()
        )
        largest = np.concatenate([np.empty(0), *map(np.ravel, limits)])
        return np.where(drawn > 0, drawn, np.nan_to_num(largest, posinf=0))

    def piloted(self, limits: Limits) -> Problem:
        """Return the problem with larger samples if a pilot solve shows that its costs vary widely.

        Small samples then give poor decisions and bounds. Only a program that is solved by decomposition can afford
        more.
        """
        most = _NOISY_START_SIZE // self._program.size
        if self.closed_form or most <= self.start_worlds or not self._program.decomposes(most):
            return self
        wanted = min((self._noise(limits) / _WANTED_NOISE) ** 2, most)
        if not wanted > self.start_worlds:
            return self
        larger = copy.copy(self)
        larger.start_worlds, larger.max_final_worlds = int(wanted), _NOISY_FINAL_WORLDS
        return larger

    def _noise(self, limits: Limits) -> float:
        """Return the spread of a rough decision's cost as a share of its mean, or 0 where the trial fails."""
        rng = stream(0, "pilot")
        try:
            found = self.solve(self.sample(_PILOT_WORLDS, rng, "lhs"), limits)
            if found.status == "interrupt":
                raise KeyboardInterrupt
            if found.decision is None:
                return 0.0
            costs = self.evaluate(found.decision, self.sample(self.batch, rng, "lhs"))
        except (TimeUp, UnboundedError):
            return 0.0
        return float(costs.std() / abs(costs.mean())) if np.isfinite(costs).all() and costs.mean() else 0.0

    def account(self) -> dict[str, Any]:
        """Return the files that were read, each stage's size, the number of random entries, and the reader's notes."""
        stages = [
            {"variables": len(stage.cost), "integer": int(stage.integer.sum()), "rows": len(stage.rhs)}
            for stage in (self._program.first, self._program.second)
        ]
        random = sum(math.prod(source.shape) for source in self._sources.values())
        return {"files": self._origin.files, "stages": stages, "random_entries": random, "notes": self._origin.notes}

    def sample(self, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
        """Draw worlds whose array "entries" has a column for each random entry, in the order given."""
        return as_entries(draw_worlds(self._sources, count, rng, sampler))

    @cached_property
    def _universe(self) -> Worlds | None:
        worlds = whole_universe(self._sources, min(MAX_SCENARIOS, MAX_SIZE // self._program.size))
        return None if worlds is None else as_entries(worlds)

    def scenarios(self) -> Worlds | None:
        """Return all scenarios with their probabilities, or None if they are too many for one extensive form."""
        return self._universe

    def _inspector(self) -> Inspector:
        return TwoStageInspector(self, self._first, self._program, self._sources)

    def _tail_analysis(self, rng: np.random.Generator) -> TailAnalysis:
        return probed_tails(self, self._first, self._entries, self._sources, rng)

    def check_sample(self, count: int) -> None:
        """Raise `InputError` if the extensive form of so many worlds would be too large."""
        if count * self._program.size > MAX_SIZE:
            raise InputError(
                f"{self.name} fits {MAX_SIZE // self._program.size:,} worlds in a solve, not {count:,}; lower --worlds"
            )

    def solve(self, worlds: Worlds, limits: Limits) -> Solution:
        """Solve the sample problem, as the extensive form or, if it is large and linear, by the L-shaped method."""
        distinct = distinct_worlds(worlds)[0]
        self.check_sample(len(distinct))
        decision, value, bound, status = self._program.solve(distinct["entries"], distinct.weights, limits)
        if decision is not None and self._first.names:
            decision = dict(zip(self._first.names, map(np.asarray, decision["x"]), strict=True))
        return Solution(decision, value + self._offset, bound + self._offset, status)

    def evaluate(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        """Return the total cost in each world, or NaN where no second stage is feasible."""
        x = as_vector(self._first, decision)
        distinct, position = distinct_worlds(worlds)
        recourse = self._program.recourse(x, distinct["entries"], self.deadline)
        return self._offset + self._first.cost @ x + recourse[position]

    def checks(self, outcomes: np.ndarray, confidence: float) -> list[dict[str, Any]]:
        """Return the finding on whether every sampled world has a feasible second stage."""
        return [second_stage(np.isnan(outcomes), confidence, self.batch)]

    def known(self, decision: Decision) -> tuple[Estimate, list[dict[str, Any]]] | None:
        """Return the exact expected cost and its check where the scenarios are few, and else None."""
        if not self.closed_form or self._universe is None:
            return None
        outcomes = self.evaluate(decision, self._universe)
        value, failed = float(outcomes @ self._universe.weights), np.isnan(outcomes)
        return Estimate(value, value, value, not failed.any()), [second_stage(failed, None)]

    def true_value(self, decision: Decision) -> float:
        """Return the exact expected cost, or raise `InputError` if the scenarios are too many."""
        found = self.known(decision)
        return super().true_value(decision) if found is None else found[0].estimate

    def tightened(self) -> Problem:
        """Return a copy with larger samples, whose decisions are likelier to have a second stage in every world."""
        larger = copy.copy(self)
        larger.start_worlds = min(_TIGHTENING * self.start_worlds, self.max_worlds // 2)
        return larger

    def optimum(self, limits: Limits | None = None) -> Solution:
        """Solve the deterministic equivalent, or raise `InputError` if the scenarios are too many."""
        if self._universe is None:
            most = min(MAX_SCENARIOS, MAX_SIZE // self._program.size)
            raise InputError(
                f"{self.name} has more than {most:,} scenarios, too many to solve exactly; use --method saa"
            )
        found = self.solve(self._universe, limits or Limits())
        if found.status == "infeasible":
            raise InfeasibleError(self.infeasibility(self._universe, Limits()))
        return found

    def infeasibility(self, worlds: Worlds, limits: Limits) -> str:
        """Return the message for a program in which no first stage suits every scenario."""
        return f"{self.name} is infeasible: no first stage has a feasible second stage in every scenario"


def _least_cost(stage: Stage) -> float:
    """Return the least cost that the limits of a stage's variables allow."""
    return math.fsum(stage.cost * np.where(stage.cost > 0, stage.low, np.where(stage.cost < 0, stage.high, 0)))


def _check_entries(entries: list[tuple[Any, ...]], first: Stage, second: Stage) -> None:
    rows, columns = second.matrix.shape
    shapes = {"rhs": (rows,), "cost": (columns,), "matrix": (rows, columns), "technology": (rows, len(first.cost))}
    seen = set()
    for entry in entries:
        if not all(
            isinstance(k, Integral) and 0 <= int(k) < size for k, size in zip(entry[1:], shapes[entry[0]], strict=True)
        ):
            raise InputError(f"the entry {entry} lies outside the shape {shapes[entry[0]]}")
        if entry in seen:
            raise InputError(f"the entry {entry} is given two distributions")
        seen.add(entry)
