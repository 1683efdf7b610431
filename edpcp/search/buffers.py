"""Buffer allocation on a line of stations in series, as in Tsoutsoulopoulou's thesis.

A decision is `{"buffers": sizes}`, with a size for each station. The line is simulated by the recursion for departure
times under blocking after service, vectorised over allocations and worlds.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from edpcp.saa.inspector import Inspectable, Inspector, Slot
from edpcp.saa.problem import Decision, Solution
from edpcp.sampling import Worlds, uniforms
from edpcp.search.partitioned import Partitioned
from edpcp.solvers.limits import Limits
from edpcp.support.errors import InputError, check_number, check_whole

MAX_ALLOCATIONS = 20_000
MAX_DRAWS = 200_000  # in one world
_LANES = 8000  # pairs of an allocation and a world that are simulated together
_MOST_STATIONS, _MOST_PLACES = 100, 10_000
_DRAWS_IN_A_BATCH, _DRAWS_IN_A_SAMPLE = 2_000_000, 10_000_000
_LEAST_BATCH, _LEAST_ESTIMATE = 10, 200  # worlds, however many draws they take
_LOW_TAIL = 1e-9  # the quantile at which a service time must not be negative
Region = tuple[tuple[int, int], ...] | None  # the stations whose buffers are fixed, with their sizes


class _LineInspector(Inspector):
    problem: BufferLine

    def broken(self, decision: Decision) -> list[str]:
        places = self.problem._places
        return [f"the limit of {places:,} places in all"] if decision["buffers"].sum() > places else []


class BufferLine(Partitioned, Inspectable):
    """Share `places` among the buffers in front of the stations, for the greatest mean throughput.

    A station holds its buffer plus one job. A finished job blocks its station until the next has room. Jobs
    arrive as a Poisson process until `horizon`, and one that finds the first station full is lost. Throughput
    is the jobs admitted over the time of the last departure.

    Parameters
    ----------
    services
        For each station, a frozen SciPy distribution of its service time, or the rate of an exponential one.
    """

    objective, floor, tau = "mean throughput", 0.0, "0.2%"

    def __init__(
        self, services: Sequence[Any], *, arrival_rate: float, places: int, horizon: float, name: str = "buffers"
    ) -> None:
        check_whole("the number of stations", len(services), 1, _MOST_STATIONS)
        check_whole("places", places, 0, _MOST_PLACES)
        check_number("the arrival rate", arrival_rate, positive=True)
        check_number("the horizon", horizon, positive=True)
        for number, service in enumerate(services, 1):
            if isinstance(service, Real):
                check_number(f"the service rate of station {number}", service, positive=True)
            elif not (hasattr(service, "ppf") and service.ppf(_LOW_TAIL) >= 0):
                raise InputError(f"station {number} needs a rate, or a SciPy distribution that is never negative")
        self.name, self.dimensions = name, len(services)
        self._services, self._places = list(services), places
        self._rate, self._horizon = arrival_rate, horizon
        expected = arrival_rate * horizon
        self._jobs = math.ceil(expected + 7 * math.sqrt(expected) + 10)  # More arrive once in 10¹¹ worlds.
        draws = self._jobs * (self.dimensions + 1)
        if draws > MAX_DRAWS:
            raise InputError(
                f"one run would draw {draws:,} times, past the limit of {MAX_DRAWS:,}; shorten the horizon"
            )
        self.batch = max(_LEAST_BATCH, _DRAWS_IN_A_BATCH // draws)
        self.max_worlds = _DRAWS_IN_A_SAMPLE // draws
        self.max_estimate_worlds = max(_LEAST_ESTIMATE, self.max_worlds)

    def sample(self, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
        """Draw each world's arrival times, of shape (jobs,), and service times, of shape (stations, jobs)."""
        points = uniforms(count, self._jobs * (self.dimensions + 1), rng, sampler).reshape(count, -1, self._jobs)
        for k, each in enumerate([self._rate, *self._services]):
            points[:, k] = each.ppf(points[:, k]) if hasattr(each, "ppf") else np.log(points[:, k]) / -each
        return Worlds({"arrival": points[:, 0].cumsum(axis=1), "service": points[:, 1:]})

    def evaluate(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        """Return the allocation's throughput in each world."""
        return self.evaluate_many([decision], worlds)[0]

    def evaluate_many(self, decisions: Sequence[Decision], worlds: Worlds) -> np.ndarray:
        """Return the throughput of each allocation (rows) in each world (columns)."""
        buffers = np.array([decision["buffers"] for decision in decisions], dtype=int)
        if buffers.shape[1:] != (self.dimensions,) or (buffers < 0).any():
            raise InputError(f"an allocation needs {self.dimensions} buffer sizes of 0 or more")
        size = max(1, _LANES // len(worlds))
        parts = []
        for start in range(0, len(buffers), size):
            if start:
                Limits(deadline=self.deadline).check()
            parts.append(
                _throughput(buffers[start : start + size], worlds["arrival"], worlds["service"], self._horizon)
            )
        return np.concatenate(parts)

    def solve(self, worlds: Worlds, limits: Limits) -> Solution:
        """Try every allocation on the worlds."""
        slots = self._places + self.dimensions - 1
        if (count := math.comb(slots, self.dimensions - 1)) > MAX_ALLOCATIONS:
            raise InputError(f"{count:,} allocations are too many to enumerate; use --method nested-partitions")
        bars = itertools.combinations(range(slots), self.dimensions - 1)
        decisions = [{"buffers": np.diff([-1, *each, slots]) - 1} for each in bars]
        values = self.evaluate_many(decisions, worlds) @ worlds.weights
        return Solution(decisions[int(values.argmax())], float(values.max()), float(values.max()), "optimal")

    def describe(self, decision: Decision) -> dict[str, Any]:
        """Return a caption for each buffer. Stations count from 1, as they do in a search's `order`."""
        return {"captions": {"buffers": [[f"before station {k + 1}" for k in range(self.dimensions)]]}}

    def _inspector(self) -> Inspector:
        return _LineInspector(self, {"buffers": Slot((self.dimensions,), 0, self._places, whole=True)})

    def fallback(self) -> Decision:
        """Return the allocation that shares the places as evenly as possible."""
        return {"buffers": np.bincount(np.arange(self._places) % self.dimensions, minlength=self.dimensions)}

    def split(self, region: Region, order: Sequence[int]) -> list[Region]:
        """Return a part for each size that the next station's buffer can have, or none if no choice is left."""
        fixed = region or ()
        left = self._places - sum(size for _, size in fixed)
        if not left or len(fixed) >= self.dimensions - 1:
            return []
        return [(*fixed, (order[len(fixed)], size)) for size in range(left + 1)]

    def pick(self, region: Region, rng: np.random.Generator) -> Decision:
        """Share the places that the region leaves among its free stations, with every allocation equally likely."""
        fixed, buffers = dict(region or ()), np.zeros(self.dimensions, dtype=int)
        free = [station for station in range(self.dimensions) if station not in fixed]
        buffers[list(fixed)] = list(fixed.values())
        slots = self._places - sum(fixed.values()) + len(free) - 1
        buffers[free] = np.diff([-1, *sorted(rng.permutation(slots)[: len(free) - 1]), slots]) - 1
        return {"buffers": buffers}


def _throughput(buffers: np.ndarray, arrivals: np.ndarray, services: np.ndarray, horizon: float) -> np.ndarray:
    """Follow the k-th admitted job of every allocation (rows) and world (columns) down the line, for each k."""
    (count, jobs), (lines, stations) = arrivals.shape, buffers.shape
    # All worlds' arrivals lie on one axis, each ending in a mark, so that one search serves them all.
    # In horizons, a world has 4 of the axis. Its mark is at 2, and no search goes past 1.5, so none leaves the world.
    shift = np.arange(count) * 4.0 * horizon
    times = np.column_stack([np.minimum(arrivals, 2 * horizon), np.full(count, 2 * horizon)])
    axis = (times + shift[:, None]).ravel()
    times = times.ravel()
    ends = np.arange(1, count + 1) * (jobs + 1) - 1  # where the marks are
    depth, rows = min(int(buffers.max()), jobs) + 1, np.arange(lines)
    left = np.zeros((stations, depth, lines, count))  # when the last few jobs left each station
    lag = np.minimum(buffers.T, jobs) + 1
    position = np.tile(ends - jobs - 1, (lines, 1))
    admitted, finish = np.zeros((2, lines, count))
    for k in range(jobs):
        free_from = left[0, (k - lag[0]) % depth, rows]
        position = np.minimum(position + 1, ends)
        lost = times[position] < free_from
        if lost.any():
            position[lost] = np.searchsorted(axis, (np.minimum(free_from, 1.5 * horizon) + shift)[lost])
        clock = times[position]
        inside = clock <= horizon
        if not inside.any():
            break
        for station in range(stations):
            np.maximum(clock, left[station, (k - 1) % depth], out=clock)
            clock += services[:, station, k]
            if station + 1 < stations:
                np.maximum(clock, left[station + 1, (k - lag[station + 1]) % depth, rows], out=clock)
            left[station, k % depth] = clock
        admitted += inside
        np.copyto(finish, clock, where=inside)
    return admitted / np.where(finish > 0, finish, 1)


def thesis_line(stations: int) -> BufferLine:
    """Return the thesis's line of three stations, or else its line of five."""
    if stations == 3:
        return BufferLine([0.2, 0.5, 0.4], arrival_rate=0.4, places=5, horizon=200)
    return BufferLine([1 / 3, 1 / 3, 1 / 3, 1 / 2, 1.0], arrival_rate=0.5, places=10, horizon=400)
