"""What a job earns from a window on a machine under the abort policy: by its distribution, or by a sample."""

from __future__ import annotations

import functools
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.abort.grid import Grid
from edpcp.scheduling.shop.shop import Shop

TINY = 1e-6  # a smaller chance earns no column; `slack` makes up for it in every bound
LOG_FLOOR = 14.0  # for all-on-time, a prize is this plus the logarithm of the chance


@dataclass(frozen=True, eq=False)
class Windows:
    """Columns of the time-indexed model. Each row stands for one window at every start from `first` to `last`."""

    job: np.ndarray
    machine: np.ndarray
    length: np.ndarray
    first: np.ndarray
    last: np.ndarray
    prize: np.ndarray

    def __len__(self) -> int:
        return len(self.job)

    def __getitem__(self, rows: Any) -> Windows:
        return Windows(*(getattr(self, each.name)[rows] for each in fields(self)))

    def count(self) -> int:
        return int((self.last - self.first + 1).sum())

    def starts(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the row and the start of each single column in these rows."""
        counts = self.last[rows] - self.first[rows] + 1
        offsets = self.first[rows] + counts - np.cumsum(counts)
        return np.repeat(rows, counts), np.repeat(offsets, counts) + np.arange(counts.sum())

    def singles(self) -> Windows:
        rows, starts = self.starts(np.arange(len(self)))
        return Windows(self.job[rows], self.machine[rows], self.length[rows], starts, starts, self.prize[rows])

    @staticmethod
    def joined(parts: list[Windows]) -> Windows:
        return Windows(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Windows)))


class Prizes:
    """Prizes from the distributions, or from `worlds`. Uncertain dates need worlds.

    A prize is the job's weight times its chance of being on time. With `logarithmic`, prizes add up to the
    logarithm of the chance that all jobs are on time, plus `LOG_FLOOR` for each.
    """

    def __init__(self, shop: Shop, grid: Grid, worlds: Worlds | None = None, *, logarithmic: bool = False) -> None:
        self.shop, self.grid, self._worlds, self._logarithmic = shop, grid, worlds, logarithmic
        self.matrix = functools.lru_cache(
            max(64, 20_000_000 // (1 + int(grid.longest.max() * (grid.last - grid.first).max().clip(1))))
        )(self._matrix)
        jobs = np.arange(len(shop.jobs))
        self.ceiling = float(self._worth(np.ones(len(jobs)), jobs).sum())
        self.slack = TINY * (len(jobs) if logarithmic else self.ceiling) if worlds is None else 0.0
        if not shop.uncertain_dates:
            lengths = np.arange(grid.longest.max() + 1) * grid.step + shop.tolerance
            self._full = self._table(lengths[None, :])
            spare = np.repeat(grid.spare, len(shop.machines))[:, None]
            self._ending = self._table(lengths + spare) if (grid.spare > shop.tolerance).any() else self._full

    def _worth(self, chance: np.ndarray, jobs: Any) -> np.ndarray:
        if self._logarithmic:
            return np.maximum(LOG_FLOOR + np.log(np.maximum(chance, 1e-300)), 0)
        return self.shop.weight[jobs] * np.where(chance < TINY * (self._worlds is None), 0.0, chance)

    def _table(self, lengths: np.ndarray) -> np.ndarray:
        """Return the prize for each job, machine and length of window."""
        shop, pairs = self.shop, np.arange(self.shop.cost.size)
        if self._worlds is None:
            chance = shop.durations.cdf(pairs, lengths)
        else:
            drawn = self._worlds["duration"].reshape(len(self._worlds), -1)
            needed = np.ceil((drawn - lengths[:, 0]) / self.grid.step).clip(0, lengths.shape[1]).astype(int)
            size = lengths.shape[1] + 1
            weights = np.repeat(self._worlds.weights, len(pairs))
            chance = np.bincount((pairs * size + needed).ravel(), weights, size * len(pairs)).reshape(-1, size)
            chance = chance.cumsum(axis=1)[:, :-1]
        chance = chance.reshape(*shop.cost.shape, -1)
        return self._worth(chance, np.arange(len(shop.jobs))[:, None, None]) * shop.usable[:, :, None]

    def _matrix(self, job: int, machine: int) -> tuple[int, np.ndarray, float] | None:
        """Return the shortest useful length, the prizes by length from there (rows) and start, and their best."""
        grid = self.grid
        starts, lengths = (np.arange(grid.first[job], grid.last[job] + 1), np.arange(1, grid.longest[job, machine] + 1))
        if not (len(starts) and len(lengths)):
            return None
        if self.shop.uncertain_dates:
            prizes = self._dated(job, machine, starts, lengths)
        else:
            left = grid.last[job] - starts
            ending = self._ending[job, machine, np.minimum(left, lengths[-1])]
            prizes = np.where(lengths[:, None] <= left, self._full[job, machine, lengths, None], ending)
        best = prizes.max(axis=1)
        if not best[-1] > 0:
            return None
        shortest, longest = int(np.argmax(best > 0)), int(np.argmax((prizes == prizes[-1]).all(axis=1)))
        return shortest + 1, prizes[shortest : longest + 1].copy(), float(best[-1])

    def _dated(self, job: int, machine: int, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        assert self._worlds is not None
        shop, worlds, times = self.shop, self._worlds, self.grid.times(starts)
        drawn = shop.drawn(worlds, np.array([job * len(shop.machines) + machine]))[0] - shop.tolerance
        release, due = (dates[job, :, None] for dates in shop.dates(worlds))
        inside = (release - shop.tolerance <= times) & (times + drawn[:, None] <= due)
        chance = ((drawn <= lengths[:, None] * self.grid.step) * worlds.weights) @ inside
        return self._worth(chance.round(12), job)

    @functools.cached_property
    def windows(self) -> Windows:
        """Every window that earns more than a shorter one with the same start."""
        if self.shop.uncertain_dates:
            return self._dated_windows()
        grid = self.grid
        span, lengths = (grid.last - grid.first)[:, None, None], np.arange(self._full.shape[2])
        useful = (lengths <= span) & (lengths <= grid.longest[:, :, None])
        placed = self._full * (lengths > 0)
        job, machine, length = np.nonzero(useful & (np.diff(placed, prepend=0) > 0))
        whole = Windows(job, machine, length, grid.first[job], grid.last[job] - length, placed[job, machine, length])
        # A window that ends on a due date between two ticks takes the tick that the date lies in.
        job, machine, length = np.nonzero(useful & (self._ending > placed))
        start = grid.last[job] - length
        return Windows.joined(
            [whole, Windows(job, machine, length + 1, start, start, self._ending[job, machine, length])]
        )

    def _dated_windows(self) -> Windows:
        parts = [Windows(*[np.zeros(0, dtype=int)] * 5, np.zeros(0))]  # type: ignore[call-arg]
        for job, machine in np.argwhere(self.shop.usable).tolist():
            if found := self.matrix(job, machine):
                row, column = np.nonzero(np.diff(found[1], axis=0, prepend=0) > 0)
                start, ones = self.grid.first[job] + column, np.ones(len(row), dtype=int)
                parts.append(Windows(job * ones, machine * ones, row + found[0], start, start, found[1][row, column]))
        return Windows.joined(parts)
