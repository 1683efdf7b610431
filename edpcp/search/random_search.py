"""Pure random search, the baseline that any other method should beat."""

from __future__ import annotations

import math
from dataclasses import dataclass

from edpcp.saa.engine import Engine
from edpcp.saa.options import Options
from edpcp.saa.problem import Decision, key_of
from edpcp.search.base import Search, SearchMethod
from edpcp.search.partitioned import Partitioned
from edpcp.search.simulation import Simulation

_POINTS_TO_WORLDS = 16  # the ratio in which the budget is split, unless the worlds are given


@dataclass(frozen=True, kw_only=True)
class RandomSearch(SearchMethod):
    """Simulate uniformly random points on the same worlds, and let the best of them race on fresh ones.

    Parameters
    ----------
    iterations, points
        Each iteration draws `points` decisions. By default there are as many iterations as the budget allows.
    worlds
        The common worlds. By default, about a quarter of the square root of the budget.
    finalists
        How many of the best points enter the race.
    """

    _name = "random-search"
    iterations: int | None = None
    points: int = 10
    worlds: int | None = None
    finalists: int = 12

    def __post_init__(self) -> None:
        self._check_counts("iterations", "points", "worlds", "finalists")

    def _start(self, engine: Engine, options: Options) -> Search:
        return _Sampling(self, engine, options)


class _Sampling(Search):
    selection_share = 0.2

    def __init__(self, method: RandomSearch, engine: Engine, options: Options) -> None:
        super().__init__(engine, options, method.iterations)
        self._method = method
        count = math.isqrt(self.budget // _POINTS_TO_WORLDS)
        if method.iterations and options.max_worlds:
            count = self.planned // (method.iterations * method.points)
        count = method.worlds or min(max(1, count), self.problem.max_worlds)
        self._worlds = self.fresh_worlds(int(min(count, self.left)))
        self._leaders: list[tuple[float, Decision]] = []  # with their means, the best first

    def _pick(self) -> Decision:
        if isinstance(self.problem, Partitioned):
            return self.problem.pick(None, self.rng)
        assert isinstance(self.problem, Simulation)
        box = self.problem._box
        return self.problem._decision(box.at(self.rng.random(len(box.low))))

    def step(self) -> bool:
        count = int(min(self._method.points, self.left / len(self._worlds)))
        if not count:
            return False
        points = [self._pick() for _ in range(count)]
        means = self.simulate(points, self._worlds).mean(axis=1)
        distinct = {key_of(point): (mean, point) for mean, point in [*self._leaders, *zip(means, points, strict=True)]}
        self._leaders = sorted(distinct.values(), key=lambda each: -each[0])[: self._method.finalists]
        self.record(points[means.argmax()], float(means.max()), len(self._worlds), self._leaders[0][1])
        return True

    def finalists(self) -> list[Decision]:
        return [point for _, point in self._leaders]

    def settings(self) -> dict[str, int | None]:
        return super().settings() | {"worlds": len(self._worlds)}
