"""Building the kernel's record of a shop floor: its queues, its pools of units, and room for its state."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from edpcp.scheduling.dispatch.kernels import records as kinds
from edpcp.scheduling.dispatch.kernels.records import PHASES, WORD, Floor
from edpcp.scheduling.simulation.crews import Need, Pool
from edpcp.scheduling.timing.kernels.records import INDEX, NOTHING, records
from edpcp.scheduling.timing.network import calendar_numbers, whole
from edpcp.scheduling.timing.routing import Routing

_EVENTS_AN_OPERATION = 2  # that can be expected at one time
_SPARE_ROWS = 4


def floor_of(routing: Routing) -> Floor:
    """Return the floor of a shop."""
    shop, crews, modes = routing.shop, routing.shop.crews, routing.padded_modes
    needs, need = (crews.needs, crews.need.flat[modes]) if crews else ((Need(),), np.zeros(len(modes), dtype=int))
    calendars, available = (crews.calendars, crews.available) if crews else ((), np.empty(0))
    keys, queue = np.unique(
        np.column_stack([routing.machine, need, _are_instant(routing)]), axis=0, return_inverse=True
    )
    machine, queue_need, is_instant = keys.T
    pools = {pool.units: k for k, pool in enumerate(crews.pools if crews else ())}
    words, width = -(-len(calendars) // WORD), crews.width if crews else 1
    ticks_in_a_unit = 10.0 ** -math.floor(math.log10(shop.tolerance))
    first_demand = np.cumsum([0, *(len(each.shares) for each in needs)])
    first_queue = np.searchsorted(machine, np.arange(len(shop.machines) + 1))
    heap_sizes = 1 + np.append(
        np.repeat(np.bincount(queue.ravel()), PHASES), _EVENTS_AN_OPERATION * len(shop.operations)
    )
    openings = np.append(shop.resources.available, available) - shop.start
    return Floor(
        offers=_offers(routing, queue.ravel(), ticks_in_a_unit),
        queues=records(
            kinds.QUEUE,
            len(keys),
            station=machine,
            first_demand=first_demand[queue_need],
            stop_demand=first_demand[queue_need + 1],
            setters=whole([pools[each.setter.units] if each.setter else NOTHING for each in needs])[queue_need],
            overlaps=np.array([_overlap([share.pool for share in each.shares]) for each in needs])[queue_need],
            is_instant=is_instant,
        ),
        stations=records(
            kinds.STATION,
            len(shop.machines),
            first_queue=first_queue[:-1],
            stop_queue=first_queue[1:],
            calendar=routing.calendar,
            is_a_stand_in=np.arange(len(shop.machines)) >= len(shop.named_machines),
            available=shop.resources.available - shop.start,
        ),
        demands=_demands(needs, pools),
        units=records(
            kinds.UNIT, len(calendars), calendar=calendar_numbers(shop, calendars), available=available - shop.start
        ),
        pools=whole([_in_words(units, words) for units in pools]).reshape(len(pools), words),
        running=whole(np.searchsorted(modes, shop.running_modes)),
        openings=np.unique(openings[openings > 0]),
        has_start_links=bool(routing.net.links.from_start.any()),
        ticks_in_a_unit=ticks_in_a_unit,
        state=records(kinds.STATE, 1),
        active=np.zeros(len(keys), INDEX),
        heaps=records(kinds.HEAP, len(heap_sizes), first=np.cumsum(heap_sizes) - heap_sizes),
        entries=records(kinds.ENTRY, heap_sizes.sum() + 1),
        bits=np.zeros((kinds.BIT_ROWS, words), np.int64),
        held=np.zeros((len(shop.operations), words), np.int64),
        is_open=np.ones(len(routing.hours.first), dtype=bool),
        matches=records(kinds.MATCH, width),
        calendars=np.zeros(width + 2, np.int64),
        spare=np.zeros((_SPARE_ROWS, 1)),
    )


def units_in(words: np.ndarray) -> list[int]:
    """Return the units of a set."""
    return list(np.flatnonzero(words[:, None] >> np.arange(WORD) & 1).tolist())


def _in_words(units: Sequence[int], words: int) -> list[int]:
    bits = sum(1 << unit for unit in units)
    return [bits >> WORD * word & (1 << WORD) - 1 for word in range(words)]


def _overlap(pools: Sequence[Pool]) -> bool:
    return sum(len(each.units) for each in pools) > len({unit for each in pools for unit in each.units})


def _are_instant(routing: Routing) -> np.ndarray:
    """Mark the modes that have no mean duration, and no set-up after any operation."""
    shop, net = routing.shop, routing.net
    longest_changeover = net.changeover.max(axis=1)[net.modes.table, net.operations.key[routing.operation]]
    changes_over = (longest_changeover > 0) & (routing.machine < len(shop.named_machines))
    return np.array((shop.mean_work.flat[routing.padded_modes] == 0) & (net.modes.setup == 0) & ~changes_over)


def _offers(routing: Routing, queue: np.ndarray, ticks_in_a_unit: float) -> np.recarray:
    shop, modes = routing.shop, routing.padded_modes
    work, row = shop.mean_work.flat[modes], np.argsort(np.argsort(shop.operations.row.flat[modes], kind="stable"))
    length = np.rint(work * ticks_in_a_unit)
    rank = np.argsort(np.lexsort((row, length)))
    return records(kinds.OFFER, len(modes), work=work, length=length, row=row, rank=rank, queue=queue)


def _demands(needs: Sequence[Need], pools: dict[tuple[int, ...], int]) -> np.recarray:
    rows = []
    for need in needs:
        place = 1  # The setter has the first.
        for pool, number in need.shares:
            rows.append((pools[pool.units], min(pool.units) // WORD, max(pool.units) // WORD + 1, place, number, 0, 0))
            place += number
    return np.array(rows, kinds.DEMAND).view(np.recarray)
