"""How a plan ran in some worlds, in the one form from which delays are explained under any policy."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.sampling import Worlds


class Handovers(NamedTuple):
    """Units that pass from an `earlier` operation to a `place` in a `later` one's row, and when they are `free`.

    `later` is a list of operations, and the others have a row for each of its entries.
    """

    earlier: np.ndarray
    later: np.ndarray
    place: np.ndarray
    free: np.ndarray


class Course(NamedTuple):
    """Arrays with a row for each operation, and a column for each world or a single one for all.

    Attributes
    ----------
    modes, previous
        Each operation's mode, and the operation before it on its machine or NOTHING.
    setup, is_attended
        The length of its set-up, and whether that waits for the job.
    work, end, start
        Its working time, and its end and start, counted from the shop's. Only links from a start need the last.
    """

    worlds: Worlds
    modes: np.ndarray
    previous: np.ndarray
    setup: np.ndarray
    is_attended: np.ndarray
    work: np.ndarray
    end: np.ndarray
    start: np.ndarray | None
    handovers: Handovers


def at(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return, for each world, the values in the rows that it names. A single column of rows holds for all worlds."""
    return values[rows[:, 0]] if rows.shape[1] == 1 else np.take_along_axis(values, rows, axis=0)
