"""The nested partitions method of Shi and Ólafsson (2000), for problems that can only be simulated.

The search keeps a most promising region. Each iteration splits it, samples decisions from each part and from the rest
of the space, and simulates them on common worlds. It moves into the part that holds the best decision, or backtracks if
that lies outside. At the end, Kim and Nelson's procedure selects among the most visited decisions, or a
race does if there is a budget. A `Simulation` has no regions of its own, and `nested_boxes` makes them.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from edpcp.saa.engine import Engine
from edpcp.saa.options import Options
from edpcp.saa.outcome import Outcome
from edpcp.saa.problem import Decision
from edpcp.sampling import stream
from edpcp.search.base import Search, SearchMethod
from edpcp.search.nested_boxes import BoxSearch, Settings
from edpcp.search.partitioned import Partitioned
from edpcp.search.simulation import Simulation
from edpcp.support.errors import InputError, check_choice
from stopping import kim_nelson, tolerance

_USUAL_ITERATIONS, _USUAL_POINTS, _USUAL_WORLDS = 100, 10, 30
_SIMULATIONS_FOR_A_WORLD = 1000  # Under a budget, an iteration has one world for each so many.
_SELECTION_BATCH = 100
_FIRST_BATCHES, _MOST_BATCHES = 10, 150  # for each finalist
RegionPath = tuple[int, ...]  # names a region by the part taken at each split


@dataclass(frozen=True, kw_only=True)
class NestedPartitions(SearchMethod):
    """The settings of a nested partitions search. Pass it as `method` to `edpcp.solve`.

    Parameters
    ----------
    iterations, points, worlds
        Each iteration picks `points` decisions in each region, and simulates all on `worlds` common worlds. By default
        these are 100, 10 and 30, and `max_worlds` sets the iterations in place of that. On a `Simulation` the budget
        always sets the iterations, the worlds grow with the noise, and there are enough points to fit a quadratic.
    backtrack
        Where to go when the best point lies outside the current region: its "parent", or the "root".
    order
        The order in which dimensions are fixed: "forward", "reverse", or their numbers from 1.
    finalists
        How many of the most visited points, or of a `Simulation`'s last incumbents, enter the final selection.
    """

    _name = "nested-partitions"
    iterations: int | None = None
    points: int | None = None
    worlds: int | None = None
    backtrack: str = "parent"
    order: str | Sequence[int] = "forward"
    finalists: int = 12

    def __post_init__(self) -> None:
        self._check_counts("iterations", "points", "worlds", "finalists")
        check_choice("way to backtrack", self.backtrack, ["parent", "root"])
        if isinstance(self.order, str):
            check_choice("order", self.order, ["forward", "reverse"])
        elif not np.iterable(self.order):
            raise InputError(f"the order must be forward, reverse or a list of numbers; got {self.order}")

    def _dimensions(self, count: int) -> list[int]:
        if isinstance(self.order, str):
            return list(range(count))[:: 1 if self.order == "forward" else -1]
        if sorted(self.order) != list(range(1, count + 1)):
            raise InputError(f"the order must hold each number from 1 to {count} once; got {list(self.order)}")
        return [number - 1 for number in self.order]

    def _start(self, engine: Engine, options: Options) -> Search:
        if not isinstance(engine.problem, Simulation):
            return _PartitionSearch(self, engine, options)
        settings = Settings(self.iterations, self.points, self.worlds, self.backtrack, self.finalists)
        return BoxSearch(settings, self._dimensions(len(engine.problem._box.low)), engine, options)


class _PartitionSearch(Search):
    """The state of one search. `_here` is the most promising region."""

    problem: Partitioned
    selection_share = 0.3

    def __init__(self, method: NestedPartitions, engine: Engine, options: Options) -> None:
        super().__init__(engine, options, method.iterations or (None if options.max_worlds else _USUAL_ITERATIONS))
        self._method, self._order = method, method._dimensions(self.problem.dimensions)
        self._points = method.points or _USUAL_POINTS
        affordable = math.ceil(self.budget / _SIMULATIONS_FOR_A_WORLD) if options.max_worlds else _USUAL_WORLDS
        self._worlds = method.worlds or min(affordable, _USUAL_WORLDS)
        self._here: RegionPath = ()
        self._splits: dict[RegionPath, Sequence[Any]] = {}
        self._inherited: dict[int, RegionPath] = {}
        self._visits: Counter[int] = Counter()
        self._wins: Counter[int] = Counter()
        self._value, self._batches, self._backtracks = 0.0, 0, 0

    def _means(self, candidates: Sequence[int], purpose: str, position: int, batches: int, size: int) -> np.ndarray:
        """Return each candidate's mean, for maximising, on each batch of common worlds."""
        # The selection's batches are plain ones, since it needs observations of equal variance.
        sampler = "mc" if purpose == "select" else self.options.sampler
        worlds = self.problem.sample(batches * size, stream(self.options.seed, purpose, position), sampler)
        outcomes = self.simulate([self.engine.decisions[each] for each in candidates], worlds)
        return outcomes.reshape(len(candidates), batches, size).mean(axis=2)

    def _parts(self, route: RegionPath) -> Sequence[Any]:
        if route not in self._splits:
            self._splits[route] = self.problem.split(self._region(route), self._order)
        return self._splits[route]

    def _region(self, route: RegionPath) -> Any:
        return self._parts(route[:-1])[route[-1]] if route else None

    def _surroundings(self, count: int) -> list[RegionPath]:
        """Return random regions that branch off the way to the current one."""
        here, rng = self._here, self.rng
        forks = [depth for depth in range(len(here)) if len(self._parts(here[:depth])) > 1]
        routes = []
        for depth in rng.choice(forks, count) if forks else ():
            width = len(self._parts(here[:depth]))
            routes.append((*here[:depth], int(here[depth] + rng.integers(1, width)) % width))
        return routes

    def step(self) -> bool:
        """Make one iteration: sample, simulate, and move to the part with the best decision or backtrack."""
        here, points = self._here, self._points
        inside = [(*here, k) for k in range(len(self._parts(here)))]
        routes = (inside * points or [here]) + self._surroundings(points if inside else 3 * points)
        origin = {self.engine.label(self.problem.pick(self._region(route), self.rng)): route for route in routes}
        # A point that caused a backtrack stays in the sample, or the search would fall straight back.
        origin |= self._inherited
        if len(origin) * self._worlds > self.left:
            if self.iteration:
                return False
            # So that the smallest budget has an answer, the first iteration is cut to it.
            origin = dict(list(origin.items())[: int(self.left)])
            self._worlds = int(self.left) // len(origin)
        means = self._means(list(origin), "simulate", self.iteration, 1, self._worlds)[:, 0]
        winner, self._value = list(origin)[int(means.argmax())], float(means.max())
        self._wins[winner] += 1
        if (route := origin[winner])[: len(here)] == here:
            self._here = route[: len(here) + 1]
            self._visits[winner] += not self._parts(self._here)
        else:
            self._here = here[:-1] if self._method.backtrack == "parent" else ()
            self._backtracks += 1
        self._inherited = {} if route == self._here else {winner: route}
        self.record(self.engine.decisions[winner], self._value, self._worlds, self.finalists()[0])
        return True

    def settings(self) -> dict[str, int | None]:
        return super().settings() | {"points": self._points, "worlds": self._worlds}

    def details(self) -> dict[str, int]:
        return {"backtracks": self._backtracks}

    def finalists(self) -> list[Decision]:
        return [self.engine.decisions[each] for each in self._most_visited()]

    def _most_visited(self) -> list[int]:
        """Return the most visited points, and after them those that most often were an iteration's best."""
        return sorted(self._wins, key=lambda each: (-self._visits[each], -self._wins[each]))[: self._method.finalists]

    def select(self) -> Outcome:
        """Choose among the finalists by Kim and Nelson's procedure, on batch means, unless there is a budget."""
        if self.options.max_worlds is not None:
            return super().select()
        finalists = self._most_visited()

        def observe(alive: list[int], count: int) -> np.ndarray:
            self.engine.limits.check()
            self._batches += 1
            return self._means([finalists[k] for k in alive], "select", self._batches, count, _SELECTION_BATCH)

        tau = tolerance(self.options.tau(self.problem), self._value or 1.0)
        chosen = kim_nelson(
            observe,
            len(finalists),
            tau=tau,
            confidence=self.options.confidence,
            first=_FIRST_BATCHES,
            most=_MOST_BATCHES,
        )
        self.count_the_selection()
        how = "was selected" if chosen.finished else "led when the selection reached its limit"
        reason = f"after {self.iterations} iterations, this point {how} among the {len(finalists)} most visited"
        return Outcome(finalists[chosen.best], "rule" if chosen.finished else "limit", reason)
