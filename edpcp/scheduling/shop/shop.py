"""A shop's data, and its possible worlds."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from edpcp.sampling import Worlds, uniforms
from edpcp.sampling.copula import correlate
from edpcp.scheduling.shop.clock import Clock
from edpcp.scheduling.shop.durations import Durations

DATE_SPREAD = 4.0  # an uncertain date is normal, and stays within this many deviations


@dataclass(frozen=True, kw_only=True, eq=False)
class Shop:
    """Jobs on unrelated machines. `cost` is infinite where a machine cannot do a job.

    Two durations have the correlation `shop_correlation`, plus `machine_correlation` on one machine.
    """

    name: str
    jobs: tuple[str, ...]
    machines: tuple[str, ...]
    release: np.ndarray
    due: np.ndarray
    weight: np.ndarray
    cost: np.ndarray
    durations: Durations
    release_sd: np.ndarray
    due_sd: np.ndarray
    cost_sd: np.ndarray
    budget: float | None = None
    machine_correlation: float = 0.0
    shop_correlation: float = 0.0
    clock: Clock = field(default_factory=Clock)
    notes: tuple[str, ...] = ()

    @cached_property
    def cheapest(self) -> float:
        return math.fsum(self.cost.min(axis=1))

    @cached_property
    def extra(self) -> np.ndarray:
        """What each machine costs beyond the job's cheapest."""
        return self.cost - self.cost.min(axis=1, keepdims=True)

    @cached_property
    def room(self) -> float:
        """What the budget leaves for extra cost, with a margin for floating point. Infinite if it cannot bind."""
        if self.budget is None:
            return math.inf
        room = self.budget - self.cheapest + 1e-12 * abs(self.budget)
        return math.inf if room >= np.where(np.isfinite(self.extra), self.extra, 0).max(axis=1).sum() else room

    @cached_property
    def usable(self) -> np.ndarray:
        return np.isfinite(self.cost) & (self.extra <= max(self.room, 0))

    @cached_property
    def typical_duration(self) -> float:
        means = self.durations.mean[np.isfinite(self.cost)]
        return float(np.median(means[means > 0])) if means.any() else 1.0

    @cached_property
    def tolerance(self) -> float:
        """Two times this close are the same."""
        return 1e-8 * self.typical_duration + 1e-15 * float(np.abs(self.release).max())

    @property
    def uncertain_dates(self) -> bool:
        return bool(self.release_sd.any() or self.due_sd.any())

    @property
    def correlated(self) -> bool:
        return self.machine_correlation + self.shop_correlation > 0

    def sample(self, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
        """Draw a duration for every job on every machine, and the dates where they are uncertain."""
        jobs, machines = self.cost.shape
        pairs = np.arange(self.cost.size)
        factors = machines + 1 if self.correlated else 0
        points = uniforms(count, len(pairs) + factors + 2 * jobs * self.uncertain_dates, rng, sampler)
        own, dates = points[:, : len(pairs) + factors], points[:, len(pairs) + factors :]
        if self.correlated:
            own = correlate(
                own, lambda z: self._mix(z.T[: len(pairs)], z.T[len(pairs) :], pairs % machines).T, rng, sampler
            )
        drawn = self.durations.from_scores(pairs, special.ndtri(own.T))
        return Worlds({"duration": drawn.T.reshape(count, jobs, machines), **self._dates(special.ndtri(dates.T))})

    def sample_scores(self, count: int, rng: np.random.Generator) -> Worlds:
        """Draw one normal score for each job. A plan runs a job on one machine, so that is all it can see."""
        values = {"score": rng.standard_normal((len(self.jobs), count)).T}
        if self.correlated:
            values["factor"] = rng.standard_normal((len(self.machines) + 1, count)).T
        return Worlds(values | self._dates(rng.standard_normal((2 * len(self.jobs) * self.uncertain_dates, count))))

    def drawn(self, worlds: Worlds, jobs: np.ndarray | slice, machines: np.ndarray) -> np.ndarray:
        """Return these jobs' durations on these machines, with a row for each job."""
        index = np.arange(len(self.jobs))[jobs]
        if "duration" in worlds.values:
            return worlds["duration"][:, index, machines].T
        scores = worlds["score"].T[jobs]
        if self.correlated:
            scores = self._mix(scores, worlds["factor"].T, machines)
        return self.durations.from_scores(index * len(self.machines) + machines, scores)

    def dates(self, worlds: Worlds) -> tuple[np.ndarray, np.ndarray]:
        """Return releases and due dates, with a row for each job."""
        if "release" in worlds.values:
            return worlds["release"].T, worlds["due"].T
        return self.release[:, None], self.due[:, None]

    def _mix(self, own: np.ndarray, factors: np.ndarray, machines: np.ndarray) -> np.ndarray:
        shared = (
            math.sqrt(self.machine_correlation) * factors[machines] + math.sqrt(self.shop_correlation) * factors[-1]
        )
        return math.sqrt(max(0.0, 1 - self.machine_correlation - self.shop_correlation)) * own + shared

    def _dates(self, scores: np.ndarray) -> dict[str, np.ndarray]:
        if not self.uncertain_dates:
            return {}
        early, late = np.split(scores.clip(-DATE_SPREAD, DATE_SPREAD).T, 2, axis=1)
        return {"release": self.release + self.release_sd * early, "due": self.due + self.due_sd * late}
