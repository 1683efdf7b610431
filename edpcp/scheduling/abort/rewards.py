"""The reward that a job earns from a window on a machine, by its distribution or by a sample."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.abort.grid import Grid
from edpcp.scheduling.abort.kernels.compiling import use_compiled
from edpcp.scheduling.abort.kernels.rows import WindowTable
from edpcp.scheduling.abort.tuning import TUNING
from edpcp.scheduling.abort.windows import Windows, table_of
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.integer_scaling import common_unit

TINY = 1e-6  # a smaller chance earns no column; `omitted` makes up for it in every bound
LOG_FLOOR = 14.0  # for all-on-time, a reward is this plus the logarithm of the chance
_MOST_CELLS_UNCOMPILED = 25_000
_MOST_MACHINES_UNCOMPILED = 3  # The search among sets grows as this to the power of the jobs.
_NEGLIGIBLE = 1e-8  # of the ceiling
_ROUNDING = 0.05  # of a unit; far more than floating point can move a sum of rewards
_LEAST_CHANCE = 1e-300  # keeps a logarithm finite
_DECIMALS = 12  # of a sampled chance, so that equal sums of weights come out equal


class Rewards:
    """Rewards from the distributions, or from `worlds`. Uncertain dates need worlds.

    A reward is the job's weight times its chance of being on time. With `logarithmic`, rewards add up to the
    logarithm of the chance that all jobs are on time, plus `LOG_FLOOR` for each.
    """

    def __init__(
        self, shop: ShopArrays, grid: Grid, worlds: Worlds | None = None, *, logarithmic: bool = False
    ) -> None:
        self.shop, self.grid, self._worlds, self._logarithmic = shop, grid, worlds, logarithmic
        jobs = np.arange(len(shop.jobs))
        self._tiny = TINY if worlds is None else 0.0
        self.ceiling = float(self._worth(np.ones(len(jobs)), jobs).sum())
        self.omitted = self._tiny * (len(jobs) if logarithmic else self.ceiling)

    def _worth(self, chance: np.ndarray, jobs: Any) -> np.ndarray:
        if self._logarithmic:
            return np.maximum(LOG_FLOOR + np.log(np.maximum(chance, _LEAST_CHANCE)), 0)
        return self.shop.weight[jobs] * np.where(chance < self._tiny, 0.0, chance)

    def _by_length(self, lengths: np.ndarray) -> np.ndarray:
        """Return the reward for each job, machine and length of window."""
        shop, modes = self.shop, np.arange(self.shop.cost.size)
        if self._worlds is None:
            chance = shop.durations.cdf(modes, lengths)
        else:
            drawn = self._worlds["duration"].reshape(len(self._worlds), -1)
            needed = np.ceil((drawn - lengths[:, 0]) / self.grid.step).clip(0, lengths.shape[1]).astype(int)
            size = lengths.shape[1] + 1
            weights = np.repeat(self._worlds.weights, len(modes))
            chance = np.bincount((modes * size + needed).ravel(), weights, size * len(modes)).reshape(-1, size)
            chance = chance.cumsum(axis=1)[:, :-1]
        chance = chance.reshape(*shop.cost.shape, -1)
        return self._worth(chance, np.arange(len(shop.jobs))[:, None, None]) * shop.usable[:, :, None]

    def _under_uncertain_dates(self, job: int, machine: int, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        assert self._worlds is not None
        shop, worlds, times = self.shop, self._worlds, self.grid.times(starts)
        drawn = shop.drawn(worlds, np.array([job * len(shop.machines) + machine]))[0] - shop.tolerance
        release, due = (dates[job, :, None] for dates in shop.dates(worlds))
        inside = (release - shop.tolerance <= times) & (times + drawn[:, None] <= due)
        chance = ((drawn <= lengths[:, None] * self.grid.step) * worlds.weights) @ inside
        return self._worth(chance.round(_DECIMALS), job)

    @functools.cached_property
    def windows(self) -> Windows:
        """Every window that earns more than a shorter one with the same start."""
        return self._windows()

    def _windows(self) -> Windows:
        if self.shop.uncertain_dates:
            return self._windows_under_uncertain_dates()
        grid, shop = self.grid, self.shop
        span, lengths = (grid.last - grid.first)[:, None, None], np.arange(grid.longest.max() + 1)
        times = lengths * grid.step + shop.tolerance
        ending = full = self._by_length(times[None, :])
        if (grid.spare > shop.tolerance).any():
            ending = self._by_length(times + np.repeat(grid.spare, len(shop.machines))[:, None])
        useful = (lengths <= span) & (lengths <= grid.longest[:, :, None])
        placed = full * (lengths > 0)
        job, machine, length = np.nonzero(useful & (np.diff(placed, prepend=0) > 0))
        whole = Windows(job, machine, length, grid.first[job], grid.last[job] - length, placed[job, machine, length])
        # A window that ends on a due date between two ticks takes the tick that the date lies in.
        job, machine, length = np.nonzero(useful & (ending > placed))
        start = grid.last[job] - length
        return Windows.joined([whole, Windows(job, machine, length + 1, start, start, ending[job, machine, length])])

    def _windows_under_uncertain_dates(self) -> Windows:
        grid = self.grid
        parts = [Windows(*[np.zeros(0, dtype=int)] * 5, np.zeros(0))]  # type: ignore[call-arg]
        for job, machine in np.argwhere(self.shop.usable).tolist():
            starts = np.arange(grid.first[job], grid.last[job] + 1)
            rewards = self._under_uncertain_dates(job, machine, starts, np.arange(1, grid.longest[job, machine] + 1))
            row, column = np.nonzero(np.diff(rewards, axis=0, prepend=0) > 0)
            start, ones = starts[column], np.ones(len(row), dtype=int)
            parts.append(Windows(job * ones, machine * ones, row + 1, start, start, rewards[row, column]))
        return Windows.joined(parts)

    @functools.cached_property
    def table(self) -> WindowTable:
        """The windows as the kernels read them."""
        if not runs_uncompiled(self.shop, self.grid):
            use_compiled()
        return table_of(self._windows(), *self.shop.cost.shape)  # A large shop seldom needs to keep both.

    @property
    def band_size(self) -> int:
        """The length of all jobs' bands, end to end."""
        return int(self.table.band[-1] + self.table.closes[-1] + 1)

    @property
    def row_size(self) -> int:
        """The length of a row that has a value for every tick that a window can reach."""
        return int(self.table.closes.max()) + 1

    @functools.cached_property
    def _unit(self) -> float | None:
        """What every plan's value is a multiple of, as on a sample."""
        if self._worlds is None or self._logarithmic or not len(self.table.reward):
            return None
        return common_unit(self.table.reward, self.scale)

    @property
    def step(self) -> float:
        """The least gain that is worth looking for. A bound this far above a plan is `rounded_down` to that plan."""
        return (1 - 2 * _ROUNDING) * self._unit if self._unit else _NEGLIGIBLE * self.ceiling

    def rounded_down(self, bound: float) -> float:
        """Return the most that a plan within this bound can be worth."""
        return min(bound, self._unit * math.floor(bound / self._unit + _ROUNDING)) if self._unit else bound

    @property
    def scale(self) -> float:
        """The mean of the most that each job can earn, which is the unit of the search's tolerances."""
        return self.ceiling / len(self.shop.jobs) or 1.0


def runs_uncompiled(shop: ShopArrays, grid: Grid) -> bool:
    """Say whether the shop is so small that the kernels are quick enough as plain Python."""
    tiny = len(shop.jobs) <= TUNING.tiny_shop and len(shop.machines) <= _MOST_MACHINES_UNCOMPILED
    return tiny and grid.cells <= _MOST_CELLS_UNCOMPILED
