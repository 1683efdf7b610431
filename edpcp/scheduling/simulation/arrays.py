"""A shop's data as arrays, and the sampling of its worlds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from edpcp.sampling import Worlds, uniforms
from edpcp.sampling.copula import correlate
from edpcp.scheduling.shop.calendar import Calendar
from edpcp.scheduling.shop.clock import Clock
from edpcp.scheduling.shop.features import Feature
from edpcp.scheduling.shop.provenance import Provenance
from edpcp.scheduling.simulation.crews import Crews, Need
from edpcp.scheduling.simulation.durations import Durations
from edpcp.scheduling.simulation.operations import Changeovers, Operations, ShopLabels
from edpcp.scheduling.simulation.resources import Resources

DATE_SPREAD = 4.0  # an uncertain date is normal, and stays within this many deviations
_OUTLANDISH = 100  # times the usual quickest mode
_QUANTILES = 4096  # from which the mean of what is left of a running operation is taken
_BUDGET_MARGIN = 1e-12  # of the budget, for rounding in a sum of costs
_SAME_TIME = 1e-8  # of a typical duration
_DATE_ROUNDING = 1e-15  # of the largest release: a few steps of a float of that size
_COST_ROUNDING = 1e-12  # of a budget


@dataclass(frozen=True, kw_only=True, eq=False)
class ShopArrays:
    """Jobs, their operations, and the machines that can do them.

    A *mode* is an operation on one of its machines. Costs and durations have a row for each operation and a column for
    each of its modes, padded to one width. An argument named `modes` holds *padded mode indices*, which are flat
    positions in those arrays. `cost` is infinite in the padding, and `due` where a job has no due date. The normal
    scores of two durations have the correlation `shop_correlation`, plus `machine_correlation` on one machine: a
    Gaussian copula.

    `crews` is None if the shop has machines alone. Otherwise an operation may have several modes on one machine, and
    the last `machines` may only stand in for none.

    `features` names what the shop has beyond one operation a job and a due date. `provenance` tells how it was read.
    `is_chained` says whether any step in its tables follows another, counting work that is done. The `labels` are
    only shown, so a study's digest leaves them out.
    """

    name: str
    jobs: tuple[str, ...]
    machines: tuple[str, ...]
    operations: Operations
    changeovers: Changeovers
    resources: Resources
    start: float
    release: np.ndarray
    due: np.ndarray
    weight: np.ndarray
    cost: np.ndarray
    durations: Durations
    release_sd: np.ndarray
    due_sd: np.ndarray
    cost_sd: np.ndarray
    crews: Crews | None = None
    budget: float | None = None
    machine_correlation: float = 0.0
    shop_correlation: float = 0.0
    clock: Clock = field(default_factory=Clock)
    features: tuple[Feature, ...] = ()
    is_chained: bool = False
    is_project: bool = False
    is_from_table: bool = field(default=True, compare=False)
    provenance: Provenance = field(default=Provenance(), compare=False)
    labels: ShopLabels = field(default_factory=ShopLabels, compare=False)

    @property
    def named_machines(self) -> tuple[str, ...]:
        """The machines, without those that stand in for none."""
        return self.machines[: len(self.machines) - (self.crews.stand_ins if self.crews else 0)]

    def machine_name(self, machine: int) -> str | None:
        """Return a machine's name, or None for a stand-in."""
        is_a_stand_in = self.crews is not None and machine >= len(self.machines) - self.crews.stand_ins
        return None if is_a_stand_in else self.machines[machine]

    def need_in_words(self, mode: int) -> str:
        """Return what a mode holds, and its setter, as in "2 Fitter; Crane; set up by Ines"."""
        need = self.crews.needs[self.crews.need.flat[mode]] if self.crews else Need()
        held = [pool.name if number == 1 else f"{number} {pool.name}" for pool, number in need.shares]
        return "; ".join([*held, *([f"set up by {need.setter.name}"] if need.setter else [])])

    @cached_property
    def calendars(self) -> list[Calendar]:
        """The different hours of the machines, the units and the lags."""
        found = list(self.resources.calendars)
        if self.crews:
            lags = (each for each in self.operations.arc_links if each.lag)
            found += [
                *self.crews.calendars,
                *(Calendar() if each.is_elapsed else self.crews.lag_calendar for each in lags),
            ]
        return list(dict.fromkeys(found))

    def affords(self, cost: float) -> bool:
        """Say whether a plan's cost is within the budget, if there is one."""
        return self.budget is None or is_within(cost, self.budget)

    @cached_property
    def cheapest(self) -> float:
        """The total cost if every operation takes its cheapest mode."""
        return math.fsum(self.cost.min(axis=1))

    @cached_property
    def extra(self) -> np.ndarray:
        """What each mode costs beyond the operation's cheapest."""
        return self.cost - self.cost.min(axis=1, keepdims=True)

    @cached_property
    def budget_slack(self) -> float:
        """What the budget leaves for extra cost, with a margin for floating point. Infinite if it cannot bind."""
        if self.budget is None:
            return math.inf
        slack = self.budget - self.cheapest + _BUDGET_MARGIN * abs(self.budget)
        return math.inf if slack >= np.where(self.eligible, self.extra, 0).max(axis=1).sum() else slack

    @cached_property
    def eligible(self) -> np.ndarray:
        """Marks the modes that exist, as opposed to the padding."""
        return np.isfinite(self.cost)

    @cached_property
    def usable(self) -> np.ndarray:
        """Marks the eligible modes that the budget could pay for."""
        return self.eligible & (self.extra <= max(self.budget_slack, 0))

    @cached_property
    def has_due_date(self) -> np.ndarray:
        """Marks the jobs that have a due date. Only those are counted."""
        return np.isfinite(self.due)

    @cached_property
    def typical_duration(self) -> float:
        """The median size of the modes. If most are huge figures that mean "cannot run here", those are left out."""
        sizes = self.durations.typical[self.eligible]
        quickest = np.where(self.eligible, self.durations.typical, np.inf).min(axis=1)
        if not sizes.any():
            return 1.0
        most = _OUTLANDISH * np.median(quickest[quickest > 0]) if quickest.any() else math.inf
        usual = sizes[(sizes > 0) & (sizes <= most)]
        median = float(np.median(sizes[sizes > 0]))
        return median if median <= most else float(np.median(usual))

    @cached_property
    def tolerance(self) -> float:
        """The difference up to which two times count as equal."""
        return _SAME_TIME * self.typical_duration + _DATE_ROUNDING * float(np.abs(self.release).max())

    @cached_property
    def mean_work(self) -> np.ndarray:
        """The mean working time that each mode still needs, with its repairs."""
        work, running = self.durations.mean.copy(), self.running_modes
        scores = special.ndtri((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
        work.flat[running] = self.durations.remaining(running, scores[None], self._worked(running)).mean(axis=1)
        return work * self.resources.slowdown[self.operations.machine]

    @cached_property
    def running_modes(self) -> np.ndarray:
        """The padded mode indices of the operations that have already begun."""
        return np.flatnonzero(self.eligible & self.operations.running[:, None])

    @property
    def uncertain_dates(self) -> bool:
        """Whether any release or due date is random."""
        return bool(self.release_sd.any() or self.due_sd.any())

    @property
    def certain(self) -> bool:
        """Whether nothing is random, so that there is only one world."""
        return not (self.durations.sd.any() or self.uncertain_dates or self.resources.break_down)

    @property
    def correlated(self) -> bool:
        """Whether the durations depend on each other."""
        return self.machine_correlation + self.shop_correlation > 0

    def modes_of(self, machines: np.ndarray) -> np.ndarray:
        """Return the padded mode index of each operation on its machine in a plan."""
        chosen = (self.operations.machine == np.asarray(machines)[:, None]) & self.eligible
        return np.arange(len(chosen)) * chosen.shape[1] + chosen.argmax(axis=1)

    def modes_in(self, plan: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return the padded mode index of each operation in a plan, which may name the column of its `mode`."""
        if "mode" not in plan:
            return self.modes_of(plan["machine"])
        return np.arange(len(self.operations)) * self.cost.shape[1] + np.asarray(plan["mode"], dtype=int)

    def mean_world(self) -> Worlds:
        """Return the one world in which every working time and date has its mean."""
        dates = {"release": [self.release], "due": [self.due]} if self.uncertain_dates else {}
        return Worlds({"duration": self.mean_work[None], **dates})

    def sample(self, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
        """Draw the working time of every mode, and the dates where they are uncertain."""
        modes, machines = np.arange(self.cost.size), self.operations.machine.ravel()
        factors = len(self.machines) + 1 if self.correlated else 0  # one for each machine, and the shop's
        for_work = len(modes) + factors
        for_dates = 2 * len(self.jobs) if self.uncertain_dates else 0
        for_breakdowns = 2 * len(self.operations) if self.resources.break_down else 0
        points = uniforms(count, for_work + for_dates + for_breakdowns, rng, sampler)
        own, dates, breakdowns = np.split(points, [for_work, for_work + for_dates], axis=1)
        if self.correlated:
            own = correlate(own, lambda z: self._mix(z.T[: len(modes)], z.T[len(modes) :], machines).T, rng, sampler)
        work = self._work(modes, special.ndtri(own.T), breakdowns)
        return Worlds({"duration": work.T.reshape(count, *self.cost.shape), **self._dates(special.ndtri(dates.T))})

    def sample_scores(self, count: int, rng: np.random.Generator, sampler: str = "mc") -> Worlds:
        """Draw one normal score for each operation. A plan runs it on one machine, so that is all it can see."""

        def scores(size: int) -> np.ndarray:
            if sampler == "mc":
                return rng.standard_normal((size, count)).T
            return special.ndtri(uniforms(count, size, rng, sampler))

        values = {"score": scores(len(self.operations))}
        if self.correlated:
            values["factor"] = scores(len(self.machines) + 1)
        if self.resources.break_down:
            values["breakdown"] = uniforms(count, 2 * len(self.operations), rng, sampler)
        return Worlds(values | self._dates(scores(2 * len(self.jobs) * self.uncertain_dates).T))

    def worlds_from(self, scores: np.ndarray, factors: np.ndarray, strikes: np.ndarray, dates: np.ndarray) -> Worlds:
        """Return the worlds that `sample_scores` would, had it drawn these numbers. Each has a column for a world.

        They are normal scores for the operations, and for the machines and then the shop; two uniforms for each
        operation; and two scores for each job. Where there are two, all the first ones stand before the second.
        """
        return Worlds({"score": scores.T, "factor": factors.T, "breakdown": strikes.T, **self._dates(dates)})

    def with_durations(self, worlds: Worlds) -> Worlds:
        """Return worlds of scores as durations, so that several plans can be valued without drawing them again."""
        work, modes = np.zeros((self.cost.size, len(worlds))), np.flatnonzero(self.eligible)
        work[modes] = self.drawn(worlds, modes)
        dates = {name: own for name, own in worlds.values.items() if name in ("release", "due")}
        return Worlds({"duration": work.T.reshape(len(worlds), *self.cost.shape), **dates})

    def with_fit_error(self, worlds: Worlds, rng: np.random.Generator) -> Worlds:
        """Return worlds of scores in which each also has its own truth behind a history, if the shop has one."""
        if (error := self.durations.fit_error) is None or self.certain:
            return worlds
        return Worlds({**worlds.values, "fit": rng.random((len(worlds), 2 * len(error.records)))})

    def drawn(self, worlds: Worlds, modes: np.ndarray) -> np.ndarray:
        """Return the working time of these modes, with a row for each."""
        operations, columns = np.divmod(modes, self.cost.shape[1])
        if "duration" in worlds.values:
            return worlds["duration"][:, operations, columns].T
        scores = worlds["score"].T
        if not np.array_equal(operations, np.arange(len(scores))):  # A plan's own modes need no copy.
            scores = scores[operations]
        if self.correlated:
            scores = self._mix(scores, worlds["factor"].T, self.operations.machine.ravel()[modes])
        return self._work(modes, scores, worlds.values.get("breakdown"), worlds.values.get("fit"))

    def work_at(self, scores: np.ndarray) -> np.ndarray:
        """Return the working time of every mode (rows) at each standard normal score, without repairs."""
        return self._work(np.arange(self.cost.size), np.broadcast_to(scores, (self.cost.size, len(scores))), None)

    def dates(self, worlds: Worlds) -> tuple[np.ndarray, np.ndarray]:
        """Return releases and due dates, with a row for each job."""
        if "release" in worlds.values:
            return worlds["release"].T, worlds["due"].T
        return self.release[:, None], self.due[:, None]

    def _worked(self, modes: np.ndarray) -> np.ndarray:
        return self.operations.worked[modes // self.cost.shape[1], None]

    def _work(
        self, modes: np.ndarray, scores: np.ndarray, breakdowns: np.ndarray | None, fit: np.ndarray | None = None
    ) -> np.ndarray:
        work = self.durations.from_scores(modes, scores, fit)
        if len(self.running_modes):
            rows = np.flatnonzero(np.isin(modes, self.running_modes))
            work[rows] = self.durations.remaining(modes[rows], scores[rows], self._worked(modes[rows]), fit)
        if breakdowns is not None and self.resources.break_down:
            machines = self.operations.machine.ravel()[modes]
            rows = np.flatnonzero(self.resources.mttr[machines])
            strikes, length = (each[modes[rows] // self.cost.shape[1]] for each in np.split(breakdowns.T, 2))
            work[rows] += self.resources.repair_time(machines[rows], work[rows], strikes, length)
        return work

    def _mix(self, own: np.ndarray, factors: np.ndarray, machines: np.ndarray) -> np.ndarray:
        on_machine = self.machine_correlation * (machines < len(self.named_machines))[:, None]
        shared = np.sqrt(on_machine) * factors[machines] + math.sqrt(self.shop_correlation) * factors[-1]
        return np.sqrt(np.maximum(0.0, 1 - on_machine - self.shop_correlation)) * own + shared

    def _dates(self, scores: np.ndarray) -> dict[str, np.ndarray]:
        if not self.uncertain_dates:
            return {}
        early, late = np.split(scores.clip(-DATE_SPREAD, DATE_SPREAD).T, 2, axis=1)
        return {"release": self.release + self.release_sd * early, "due": self.due + self.due_sd * late}


def is_within(cost: float, budget: float) -> bool:
    """Say whether a budget pays for a cost, allowing for the rounding of a sum."""
    return cost <= budget * (1 + _COST_ROUNDING)
