"""The shop floor as the kernel sees it.

The modes that share a machine and a need wait in one *queue*, so that one look at the machine and the units serves
them all. A set of units is a row of *words*, with a bit for each unit. Priorities and lengths are compared in whole
*ticks*, so that rounding breaks no tie.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.timing.kernels.records import INDEX

WORD = 62  # units; the sign bit stays clear
EARLY, URGENT, LAST = range(3)  # the phases of an operation's priority; a queue has a heap for each
PHASES = 3
FREE, AVAILABLE, WORKING, TAKEN = range(4)  # the rows of `Floor.bits`; the last holds the units of a choice
BIT_ROWS = 4


def _record(**fields: type) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


ENTRY = _record(key=np.float64, tag=np.int64)  # of a heap, whose least key comes first, and then its least tag
HEAP = _record(first=np.int64, count=np.int64)  # Its root is the entry `first` + 1.
# Of each mode: its mean `work`, that `length` in ticks, its place among the table's rows, and its `rank` by those.
OFFER = _record(work=np.float64, length=np.float64, row=np.int64, rank=np.int64, queue=INDEX)
QUEUE = _record(
    station=INDEX,
    first_demand=INDEX,
    stop_demand=INDEX,
    setters=np.int32,  # a pool, or NOTHING
    overlaps=np.bool_,  # whether one unit could meet either of two of its demands
    is_instant=np.bool_,  # whether its work takes no time, and so needs no open hours
    is_active=np.bool_,
    waiting=np.int32,
)
STATION = _record(
    first_queue=INDEX,
    stop_queue=INDEX,
    calendar=np.int32,
    is_a_stand_in=np.bool_,
    is_busy=np.bool_,
    available=np.float64,
    last=np.int64,  # operation
)
# A demand takes `count` units of a `pool`, all in these words. The last two fields are scratch space for a matching.
DEMAND = _record(
    pool=INDEX, first_word=INDEX, stop_word=INDEX, place=INDEX, count=np.int64, filled=np.int64, via=np.int64
)
UNIT = _record(calendar=np.int32, holder=np.int32, available=np.float64, freed=np.float64)
MATCH = _record(unit=np.int64, demand=np.int64, visit=np.int64)
TASK = _record(
    blockers=np.int32,
    mode=np.int32,  # NOTHING until it begins
    previous=np.int32,  # on its machine
    setter=np.int32,
    urgent=np.float64,  # in ticks, as is `last`
    last=np.float64,
    arrival=np.float64,
    setup=np.float64,
    begin=np.float64,
    set_up=np.float64,
    start=np.float64,
    end=np.float64,
)
HANDOVER = _record(earlier=np.int32, place=np.int32, free=np.float64)
STATE = _record(
    now=np.float64,
    ticks=np.float64,  # now
    next_change=np.float64,  # of any calendar, or of what is available
    active=np.int64,  # queues that may have work for a free machine
    live=np.int64,  # the first so many of those, which may still be able to begin it now
    per_wait=np.float64,
    # The best mode so far, and what it is judged by:
    mode=np.int64,
    setup=np.float64,
    is_last=np.bool_,
    cost=np.float64,
    length=np.float64,
    row=np.int64,
)


class Floor(NamedTuple):
    """The floor's layout and its state. The last of the `heaps` has the coming events.

    `pools` has a set of units for each pool, and `held` for each operation. `running` lists the modes that are under
    way at the start, and `openings` the times at which a machine or a unit is first available.
    """

    offers: np.recarray
    queues: np.recarray
    stations: np.recarray
    demands: np.recarray
    units: np.recarray
    pools: np.ndarray
    running: np.ndarray
    openings: np.ndarray
    has_start_links: bool
    ticks_in_a_unit: float
    state: np.recarray
    active: np.ndarray
    heaps: np.recarray
    entries: np.recarray
    bits: np.ndarray
    held: np.ndarray
    is_open: np.ndarray  # for each calendar, and last for ALWAYS_OPEN
    matches: np.recarray
    calendars: np.ndarray
    spare: np.ndarray


class Rules(NamedTuple):
    """Sets of priorities, one in each row. `Priorities` explains the fields."""

    points: np.ndarray
    urgent: np.ndarray
    last: np.ndarray
    per_setup: np.ndarray
    per_wait: np.ndarray


class Runs(NamedTuple):
    """For each run: its row of the `Rules`, its world, and a row to fill with the jobs' completion times.

    `tasks` and `handovers` have a row for each run if those are traced; otherwise one row, and none. If `alone`, no
    work but that which is running stands in the way of any other.
    """

    rule: np.ndarray
    world: np.ndarray
    complete: np.ndarray
    tasks: np.recarray
    handovers: np.recarray
    alone: bool


class Run(NamedTuple):
    """The rows that concern one run."""

    points: np.ndarray
    per_setup: np.ndarray
    work: np.ndarray
    tasks: np.recarray
    alone: bool
