"""Building the kernels' records from a shop, and converting between clock time and a calendar's working time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from edpcp.scheduling.shop.calendar import Calendar
from edpcp.scheduling.shop.records import LinkKind
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.operations import Operations
from edpcp.scheduling.timing.kernels.records import (
    ALWAYS_OPEN,
    INDEX,
    JOB,
    LENGTH,
    LINK,
    MODE,
    OPENS,
    OPERATION,
    WORKED,
    Hours,
    ShopNetwork,
    records,
)


def whole(values: object) -> np.ndarray:
    """Return a contiguous int64 copy. An index array of another type would have the kernels compiled again."""
    return np.array(values, dtype=np.int64, order="C")


def real(values: object, dtype: type = np.float64) -> np.ndarray:
    """Return the values as a contiguous, writable array of floats, as the kernels are compiled to take."""
    return np.require(values, dtype, ["C", "W", "A"])


def distinct_calendars(shop: ShopArrays) -> list[Calendar]:
    """Return the shop's different calendars, without the one that is always open."""
    return [each for each in shop.calendars if not each.always_open]


def network_of(shop: ShopArrays) -> ShopNetwork:
    """Return the shop's precedence network. Its modes are those that `shop.eligible` marks, in row order."""
    operations, padded_modes, count = shop.operations, np.flatnonzero(shop.eligible), len(shop.operations)
    operation, machine = padded_modes // shop.cost.shape[1], operations.machine.flat[padded_modes]
    first_mode = np.searchsorted(operation, np.arange(count + 1))
    # Each arc is listed at both its ends: under the key 2k for what k waits for, and 2k + 1 for what waits for k.
    earlier, later = operations.arcs.T
    keys, neighbours = np.append(2 * later, 2 * earlier + 1), np.append(earlier, later)
    ranked = np.argsort(keys, kind="stable")
    marks = np.searchsorted(keys[ranked], np.arange(2 * count + 1))
    available = np.maximum(shop.resources.available - shop.start, 0)
    return ShopNetwork(
        jobs=records(JOB, len(shop.jobs), first=operations.first[:-1], last=operations.last),
        operations=records(
            OPERATION,
            count,
            job=operations.job,
            first_mode=first_mode[:-1],
            stop_mode=first_mode[1:],
            earlier=marks[:-1:2],
            later=marks[1::2],
            stop=marks[2::2],
            family=_families(operations),
            step=operations.step,
            key=shop.changeovers.key[operations.job],
            awaits_release=operations.awaits_release,
        ),
        modes=records(
            MODE,
            len(padded_modes),
            operation=operation,
            machine=np.where(machine < len(shop.named_machines), machine, len(shop.machines) + operation),
            table=shop.changeovers.table[machine],
            calendar=calendar_numbers(shop, shop.resources.calendars)[machine],
            available=np.where(operations.running[operation], 0.0, available[machine]),
            setup=operations.setup.flat[padded_modes],
            wait=operations.wait.flat[padded_modes],
            extra=shop.extra.flat[padded_modes],
            revisited=operations.revisited.flat[padded_modes],
        ),
        neighbours=neighbours[ranked].astype(INDEX),
        links=np.tile(links_of(shop), 2)[ranked].view(np.recarray),
        changeover=real(np.nan_to_num(shop.changeovers.times, nan=-1.0)),
    )


def links_of(shop: ShopArrays) -> np.recarray:
    """Return the link of each of the shop's arcs."""
    if not (shop.crews and shop.operations.links):
        return records(LINK, len(shop.operations.arcs), calendar=ALWAYS_OPEN)
    links = shop.operations.arc_links
    hours = [shop.crews.lag_calendar if each.lag and not each.is_elapsed else Calendar() for each in links]
    from_start = [each.kind is LinkKind.START_TO_START for each in links]
    lags = [each.lag for each in links]
    return records(LINK, len(links), lag=lags, calendar=calendar_numbers(shop, hours), from_start=from_start)


def _families(operations: Operations) -> np.ndarray:
    """Number each operation's set-up family, which is its job's type. An operation with no type has one of its own."""
    numbers: dict[str, int] = {}
    by_job = whole([numbers.setdefault(name.casefold(), len(numbers)) if name else -1 for name in operations.types])
    return np.where(by_job[operations.job] < 0, -1 - np.arange(len(operations)), by_job[operations.job])


def calendar_numbers(shop: ShopArrays, calendars: Sequence[Calendar]) -> np.ndarray:
    """Return each calendar's index in `distinct_calendars`, or ALWAYS_OPEN."""
    numbers = {calendar: k for k, calendar in enumerate(distinct_calendars(shop))}
    return whole([numbers.get(each, ALWAYS_OPEN) for each in calendars])


def hours_of(calendars: Sequence[Calendar], start: float, tolerance: float) -> Hours:
    """Lay out the calendars' open stretches for the kernels, with times counted from `start`."""
    opens, lengths, worked = [np.empty(0)], [np.empty(0)], [np.empty(0)]
    for calendar in calendars:
        spans = calendar.open_spans(start) - start
        if math.isfinite(calendar.length):  # No plan may reach this last stretch; it only keeps times finite.
            spans = np.vstack([spans, [calendar.length, math.inf]])
        opens.append(spans[:, 0])
        lengths.append(spans[:, 1] - spans[:, 0])
        worked.append(np.append(0, np.cumsum(lengths[-1][:-1])))
    first = whole(np.cumsum([len(each) for each in opens]))
    return Hours(first, np.array([np.concatenate(each) for each in (opens, worked, lengths)]), float(tolerance))


def counted_from(hours: Hours, origin: float) -> Hours:
    """Return the same calendars, with clock time and working time both counted from a later moment."""
    stretches = hours.stretches.copy()
    stretches[OPENS] -= origin
    for calendar, (first, stop) in enumerate(itertools.pairwise(hours.first)):
        stretches[WORKED, first:stop] -= working_time(hours, calendar, np.array([origin]))
    return hours._replace(stretches=stretches)


def working_time(hours: Hours, calendar: int, clock: np.ndarray) -> np.ndarray:
    """Return the working time that has passed by each moment."""
    if calendar == ALWAYS_OPEN:
        return clock
    first, stop = hours.first[calendar : calendar + 2]
    k = first + np.maximum(np.searchsorted(hours.stretches[OPENS, first:stop], clock) - 1, 0)
    return hours.stretches[WORKED, k] + np.clip(clock - hours.stretches[OPENS, k], 0, hours.stretches[LENGTH, k])


def clock_time(hours: Hours, calendar: int, working: np.ndarray, *, resuming: bool = False) -> np.ndarray:
    """Return the moment by which each working time has passed, or at which work is `resuming` after it."""
    if calendar == ALWAYS_OPEN:
        return working
    first, stop = hours.first[calendar : calendar + 2]
    margin = hours.tolerance if resuming else -hours.tolerance
    k = first + np.maximum(np.searchsorted(hours.stretches[WORKED, first:stop], working + margin) - 1, 0)
    return hours.stretches[OPENS, k] + working - hours.stretches[WORKED, k]


def by_calendar(
    convert: Callable[..., np.ndarray], hours: Hours, calendars: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """Apply `working_time` or `clock_time` to times. `calendars` has an entry for each row, or for each time."""
    if not hours.stretches.size:
        return times.copy()
    if calendars.size == len(times):
        calendars = calendars.ravel()
    converted = np.empty(times.shape)
    for calendar in np.unique(calendars).tolist():
        converted[calendars == calendar] = convert(hours, calendar, times[calendars == calendar])
    return converted
