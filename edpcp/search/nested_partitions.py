"""The nested partitions method of Shi and Ólafsson (2000), for problems that can only be simulated.

The search keeps a most promising region. Each iteration splits it, samples decisions from each part and from the rest
of the space, and simulates them on common worlds. It moves into the part that holds the best decision, or backtracks if
that lies outside. At the end, Kim and Nelson's procedure selects among the most visited decisions.
"""

from __future__ import annotations

import dataclasses
from abc import abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from edpcp.saa.engine import Engine
from edpcp.saa.options import Options
from edpcp.saa.outcome import Outcome, cut_short
from edpcp.saa.problem import Decision, Problem, Solution
from edpcp.saa.progress import Update
from edpcp.sampling import Worlds, stream
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.support.errors import InputError, check_choice, check_whole
from stopping import kim_nelson, tolerance

_SELECTION_BATCH = 100
_FIRST_BATCHES, _MOST_BATCHES = 10, 150  # for each finalist
RegionPath = tuple[int, ...]  # names a region by the part taken at each split


class Partitioned(Problem):
    """A problem whose decisions can be split into nested regions, so that `NestedPartitions` can search it.

    A subclass defines `sample`, `evaluate`, `split` and `pick`, and sets `dimensions`. A region is any object, and None
    is the whole space.
    """

    dimensions: int = 1

    @abstractmethod
    def split(self, region: Any, order: Sequence[int]) -> Sequence[Any]:
        """Return a region's parts, or none for a single point. `order` says which dimensions to fix first."""

    @abstractmethod
    def pick(self, region: Any, rng: np.random.Generator) -> Decision:
        """Return a random decision from the region. Each must have a chance."""

    def evaluate_many(self, decisions: Sequence[Decision], worlds: Worlds) -> np.ndarray:
        """Return a row of outcomes for each decision. Override it where they can be simulated together."""
        return np.array([self.evaluate(decision, worlds) for decision in decisions])

    def solve(self, worlds: Worlds, limits: Limits) -> Solution:
        """Raise `InputError`. A subclass that can solve a sample overrides this, and can then use stopping rules."""
        raise InputError(f"{self.name} can only be simulated; use --method nested-partitions")


@dataclass(frozen=True, kw_only=True)
class NestedPartitions:
    """The settings of a nested partitions search. Pass it as `method` to `edpcp.solve`.

    Parameters
    ----------
    iterations, points, worlds
        Each iteration picks `points` decisions in each region, and simulates all on `worlds` common worlds.
    backtrack
        Where to go when the best point lies outside the current region: its "parent", or the "root".
    order
        The order in which dimensions are fixed: "forward", "reverse", or their numbers from 1.
    finalists
        How many of the most visited points enter the Kim–Nelson selection.
    """

    iterations: int = 100
    points: int = 10
    worlds: int = 30
    backtrack: str = "parent"
    order: str | Sequence[int] = "forward"
    finalists: int = 12

    def __post_init__(self) -> None:
        for name in ("iterations", "points", "worlds", "finalists"):
            check_whole(name, getattr(self, name), 1, 1_000_000 if name == "iterations" else 10_000)
        check_choice("way to backtrack", self.backtrack, ["parent", "root"])
        if isinstance(self.order, str):
            check_choice("order", self.order, ["forward", "reverse"])

    def _dimensions(self, count: int) -> list[int]:
        if isinstance(self.order, str):
            return list(range(count))[:: 1 if self.order == "forward" else -1]
        if sorted(self.order) != list(range(1, count + 1)):
            raise InputError(f"the order must hold each number from 1 to {count} once; got {list(self.order)}")
        return [number - 1 for number in self.order]

    def _search(self, engine: Engine, options: Options) -> Outcome:
        if not isinstance(problem := engine.problem, Partitioned):
            raise InputError(f"{problem.name} cannot be split into regions; use --method saa")
        search = _PartitionSearch(self, problem, engine, options)
        try:
            for iteration in range(self.iterations):
                doing = f"iteration {iteration + 1} of {self.iterations}"
                options.progress(Update(doing, done=iteration / self.iterations))
                search.step(iteration)
                engine.limits.check()
            options.progress("selecting among the most visited points")
            outcome = search.select()
        except (TimeUp, KeyboardInterrupt) as stop:
            outcome = dataclasses.replace(cut_short(engine, stop), candidate=next(iter(search.finalists()), None))
        details = {"search": dataclasses.asdict(self), "backtracks": search.backtracks}
        return dataclasses.replace(outcome, no_bound="nested partitions gives no bound on the optimum", details=details)


class _PartitionSearch:
    """The state of one search. `_here` is the most promising region."""

    def __init__(self, method: NestedPartitions, problem: Partitioned, engine: Engine, options: Options) -> None:
        self._method, self._problem, self._engine, self._options = method, problem, engine, options
        self._order, self._rng = method._dimensions(problem.dimensions), stream(options.seed, "regions")
        self._here: RegionPath = ()
        self._splits: dict[RegionPath, Sequence[Any]] = {}
        self._inherited: dict[int, RegionPath] = {}
        self._visits: Counter[int] = Counter()
        self._wins: Counter[int] = Counter()
        self._value, self._batches, self.backtracks = 0.0, 0, 0

    def _means(self, candidates: Sequence[int], purpose: str, position: int, batches: int, size: int) -> np.ndarray:
        """Return each candidate's mean, for maximising, on each batch of common worlds."""
        problem, rng = self._problem, stream(self._options.seed, purpose, position)
        worlds = problem.sample(batches * size, rng, self._options.sampler if batches == 1 else "mc")
        outcomes = problem.evaluate_many([self._engine.decisions[each] for each in candidates], worlds)
        if not np.isfinite(outcomes).all():
            raise InputError(f"the simulation of {problem.name} gave NaN or infinity")
        self._engine.estimator.evaluated += outcomes.size
        return problem.sign * outcomes.reshape(len(candidates), batches, size).mean(axis=2)

    def _parts(self, route: RegionPath) -> Sequence[Any]:
        if route not in self._splits:
            self._splits[route] = self._problem.split(self._region(route), self._order)
        return self._splits[route]

    def _region(self, route: RegionPath) -> Any:
        return self._parts(route[:-1])[route[-1]] if route else None

    def _surroundings(self, count: int) -> list[RegionPath]:
        """Return random regions that branch off the way to the current one."""
        here, rng = self._here, self._rng
        forks = [depth for depth in range(len(here)) if len(self._parts(here[:depth])) > 1]
        routes = []
        for depth in rng.choice(forks, count) if forks else ():
            width = len(self._parts(here[:depth]))
            routes.append((*here[:depth], int(here[depth] + rng.integers(1, width)) % width))
        return routes

    def step(self, iteration: int) -> None:
        """Make one iteration: sample, simulate, and move to the part with the best decision or backtrack."""
        here, points = self._here, self._method.points
        inside = [(*here, k) for k in range(len(self._parts(here)))]
        routes = (inside * points or [here]) + self._surroundings(points if inside else 3 * points)
        origin = {self._engine.label(self._problem.pick(self._region(route), self._rng)): route for route in routes}
        # A point that caused a backtrack stays in the sample, or the search would fall straight back.
        origin |= self._inherited
        means = self._means(list(origin), "simulate", iteration, 1, self._method.worlds)[:, 0]
        winner, self._value = list(origin)[int(means.argmax())], float(means.max())
        self._wins[winner] += 1
        if (route := origin[winner])[: len(here)] == here:
            self._here = route[: len(here) + 1]
            self._visits[winner] += not self._parts(self._here)
        else:
            self._here = here[:-1] if self._method.backtrack == "parent" else ()
            self.backtracks += 1
        self._inherited = {} if route == self._here else {winner: route}

    def finalists(self) -> list[int]:
        """Return the most visited points, and after them those that most often were an iteration's best."""
        return sorted(self._wins, key=lambda each: (-self._visits[each], -self._wins[each]))[: self._method.finalists]

    def select(self) -> Outcome:
        """Choose among the finalists by Kim and Nelson's procedure, on batch means."""
        finalists = self.finalists()

        def observe(alive: list[int], count: int) -> np.ndarray:
            self._engine.limits.check()
            self._batches += 1
            return self._means([finalists[k] for k in alive], "select", self._batches, count, _SELECTION_BATCH)

        tau = tolerance(self._options.tau(self._problem), self._value or 1.0)
        # Every batch is a plain one, since the procedure needs observations of equal variance.
        self._options = dataclasses.replace(self._options, sampler="mc")
        chosen = kim_nelson(
            observe,
            len(finalists),
            tau=tau,
            confidence=self._options.confidence,
            first=_FIRST_BATCHES,
            most=_MOST_BATCHES,
        )
        how = "was selected" if chosen.finished else "led when the selection reached its limit"
        reason = f"after {self._method.iterations} iterations, this point {how} among the {len(finalists)} most visited"
        return Outcome(finalists[chosen.best], "rule" if chosen.finished else "limit", reason)
