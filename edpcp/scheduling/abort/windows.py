"""The columns of the time-indexed model, and their form for the kernels."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from edpcp.scheduling.abort.kernels.rows import WindowTable


@dataclass(frozen=True, eq=False)
class Windows:
    """Windows in which jobs could run, as parallel arrays. Times are ticks.

    Each row stands for one window at every start from `first` to `last`. A *column* is a window with one start.
    """

    job: np.ndarray
    machine: np.ndarray
    length: np.ndarray
    first: np.ndarray
    last: np.ndarray
    reward: np.ndarray

    def __len__(self) -> int:
        return len(self.job)

    def __getitem__(self, rows: Any) -> Windows:
        return Windows(*(getattr(self, each.name)[rows] for each in fields(self)))

    def count(self) -> int:
        """Return the number of columns that these rows stand for."""
        return int((self.last - self.first + 1).sum())

    def columns(self) -> Windows:
        """Return the same windows with a row for each start."""
        counts = self.last - self.first + 1
        rows = np.repeat(np.arange(len(self)), counts)
        starts = np.repeat(self.first + counts - np.cumsum(counts), counts) + np.arange(counts.sum())
        return Windows(self.job[rows], self.machine[rows], self.length[rows], starts, starts, self.reward[rows])

    @staticmethod
    def joined(parts: list[Windows]) -> Windows:
        """Return the rows of all the parts, in turn."""
        return Windows(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Windows)))


def table_of(windows: Windows, jobs: int, machines: int) -> WindowTable:
    """Sort windows by machine, job and length, and index them for the kernels."""
    mode = windows.machine * jobs + windows.job  # A machine's windows lie together, as the longest paths read them.
    ranked = windows[np.argsort(mode * (windows.length.max(initial=0) + 1) + windows.length, kind="stable")]
    counts = np.bincount(mode, minlength=jobs * machines).reshape(machines, jobs)
    stop, top = np.cumsum(counts).reshape(machines, jobs), np.zeros((machines, jobs))
    np.maximum.at(top, (windows.machine, windows.job), windows.reward)
    closes = np.zeros(jobs, dtype=np.int64)
    np.maximum.at(closes, windows.job, windows.last + windows.length)
    opens = closes.copy()
    np.minimum.at(opens, windows.job, windows.first)
    band = np.cumsum(closes - opens + 1) - closes - 1
    return WindowTable(
        ranked.length, ranked.first, ranked.last, ranked.reward, stop - counts, stop, top, opens, closes, band
    )
