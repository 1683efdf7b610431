"""A shop as the kernels see it.

Arrays of records compile faster, and run faster, than an array for each field. Indices are unsigned, which spares
every look-up a test for a negative one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

ALWAYS_OPEN = -1  # in place of a calendar
NOTHING = -1  # in place of an operation or a mode
INDEX = np.uint32

JOB = np.dtype([("first", INDEX), ("last", INDEX)], align=True)  # its operations
OPERATION = np.dtype(
    [
        ("job", INDEX),
        ("first_mode", INDEX),
        ("stop_mode", INDEX),
        # In `neighbours`, those that it waits for begin at `earlier`. Those that wait for it go from `later` to `stop`.
        ("earlier", INDEX),
        ("later", INDEX),
        ("stop", INDEX),
        ("family", np.int32),  # its type, or a number of its own where it has none
        ("step", INDEX),  # of its route
        ("key", INDEX),  # in `changeover`
        ("awaits_release", np.bool_),
    ],
    align=True,
)
MODE = np.dtype(
    [
        ("operation", INDEX),
        ("machine", INDEX),  # Work that needs none has one of its own.
        ("table", INDEX),  # in `changeover`
        ("calendar", np.int32),
        ("available", np.float64),  # when its machine can first begin it; 0 if it is running
        ("setup", np.float64),
        ("wait", np.float64),
        ("extra", np.float64),  # cost
        ("revisited", np.bool_),  # whether its set-up is skipped only after the same step
    ],
    align=True,
)
LINK = np.dtype([("lag", np.float64), ("calendar", np.int32), ("from_start", np.bool_)], align=True)


class ShopNetwork(NamedTuple):
    """The jobs, operations and modes as records, with the precedence arcs as adjacency lists in `neighbours`."""

    jobs: np.recarray
    operations: np.recarray
    modes: np.recarray
    neighbours: np.ndarray
    links: np.recarray  # beside `neighbours`
    changeover: np.ndarray  # by table, key and key; negative where the mode's own set-up holds


OPENS, WORKED, LENGTH = range(3)  # the rows of `Hours.stretches`; WORKED is the working time before a stretch


class Hours(NamedTuple):
    """The open stretches of all calendars, in time order. Those of calendar c begin at column `first[c]`.

    The last stretch of each calendar never closes. Two times within `tolerance` of each other count as equal.
    """

    first: np.ndarray
    stretches: np.ndarray
    tolerance: float


def records(dtype: np.dtype, count: int, **fields: object) -> np.recarray:
    """Return records with these fields, and zeros in the others."""
    array = np.zeros(count, dtype).view(np.recarray)
    for name, values in fields.items():
        array[name] = values
    return array
