"""Conversions between clock time and a calendar's working time, for a row of worlds at once."""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.timing.kernels.compiling import inner, shared
from edpcp.scheduling.timing.kernels.records import ALWAYS_OPEN, LENGTH, OPENS, WORKED, Hours


@inner
def stretch_at(marks: np.ndarray, first: int, stop: int, time: float) -> int:
    """Return the last index from `first` and before `stop` whose mark is below `time`, or else `first`."""
    while stop - first > 1:
        middle = (first + stop) // 2
        if marks[middle] < time:
            first = middle
        else:
            stop = middle
    return first


@shared
def worked_by(hours: Hours, calendar: int, clock: float) -> float:
    """Return the working time that has passed by a moment."""
    if calendar == ALWAYS_OPEN:
        return clock
    stretches = hours.stretches
    k = stretch_at(stretches[OPENS], hours.first[calendar], hours.first[calendar + 1], clock)
    return stretches[WORKED, k] + min(max(clock - stretches[OPENS, k], 0.0), stretches[LENGTH, k])


@inner
def resumes_after(hours: Hours, calendar: int, working: float) -> float:
    """Return the moment at which work goes on after this much working time."""
    if calendar == ALWAYS_OPEN:
        return working
    stretches = hours.stretches
    k = stretch_at(stretches[WORKED], hours.first[calendar], hours.first[calendar + 1], working + hours.tolerance)
    return stretches[OPENS, k] + working - stretches[WORKED, k]


@inner
def _extremes(row: np.ndarray) -> tuple[float, float]:
    least = most = row[0]
    for w in range(len(row)):
        least, most = min(least, row[w]), max(most, row[w])
    return least, most


@inner
def to_working(hours: Hours, calendar: int, clock: np.ndarray, working: np.ndarray) -> None:
    """Fill `working` with the working time that has passed by each moment of `clock`."""
    as_float, stop = clock.dtype.type, hours.first[calendar + 1]
    least, most = _extremes(clock)
    k = stretch_at(hours.stretches[OPENS], hours.first[calendar], stop, least)
    for w in range(len(clock)):
        working[w] = hours.stretches[WORKED, k]
    # The worlds lie close together, so few stretches concern any of them.
    while k < stop and hours.stretches[OPENS, k] < most:
        opens, length = as_float(hours.stretches[OPENS, k]), as_float(hours.stretches[LENGTH, k])
        for w in range(len(clock)):
            working[w] += min(max(clock[w] - opens, as_float(0)), length)
        k += 1


@shared
def to_clock(hours: Hours, calendar: int, working: np.ndarray, clock: np.ndarray) -> None:
    """Fill `clock` with the earliest moment by which each working time has passed."""
    as_float, stop = clock.dtype.type, hours.first[calendar + 1]
    least, most = _extremes(working)
    k = stretch_at(hours.stretches[WORKED], hours.first[calendar], stop, least - hours.tolerance)
    closed_before = as_float(hours.stretches[OPENS, k] - hours.stretches[WORKED, k])
    for w in range(len(clock)):
        clock[w] = working[w] + closed_before
    k += 1
    while k < stop and hours.stretches[WORKED, k] + hours.tolerance < most:
        closed_before = as_float(hours.stretches[OPENS, k] - hours.stretches[WORKED, k])
        stretch_begins = as_float(hours.stretches[WORKED, k] + hours.tolerance)
        for w in range(len(clock)):
            clock[w] = working[w] + closed_before if working[w] > stretch_begins else clock[w]
        k += 1


@shared
def advance(hours: Hours, calendar: int, clock: np.ndarray, work: np.ndarray, spare: np.ndarray) -> None:
    """Move each moment of `clock` on, to when its `work` is done. With no work it stays, even in closed hours.

    It overwrites the first two rows of `spare`.
    """
    working, done = spare[0], spare[1]
    to_working(hours, calendar, clock, working)
    for w in range(len(clock)):
        working[w] += work[w]
    to_clock(hours, calendar, working, done)
    for w in range(len(clock)):
        clock[w] = max(done[w], clock[w]) if work[w] > 0 else clock[w]


@inner
def joint_stretch(hours: Hours, calendars: np.ndarray, count: int, time: float) -> tuple[float, float]:
    """Return the first stretch from `time` on in which the first `count` calendars are all open."""
    stretches = hours.stretches
    while True:
        opens, closes = time, np.inf
        for calendar in calendars[:count]:
            k = stretch_at(stretches[OPENS], hours.first[calendar], hours.first[calendar + 1], time + hours.tolerance)
            k += stretches[OPENS, k] + stretches[LENGTH, k] <= time + hours.tolerance and stretches[LENGTH, k] < np.inf
            opens, closes = max(opens, stretches[OPENS, k]), min(closes, stretches[OPENS, k] + stretches[LENGTH, k])
        if closes == np.inf or opens + hours.tolerance < closes:
            return opens, closes
        time = max(opens, closes)


@shared
def advance_jointly(
    hours: Hours,
    calendars: np.ndarray,
    count: int,
    clock: np.ndarray,
    work: np.ndarray,
    began: np.ndarray,
    left: np.ndarray,
) -> None:
    """Move each moment of `clock` on until its `work` is done in joint hours, and say when that work `began`."""
    time = np.inf
    for w in range(len(clock)):
        began[w], left[w], time = clock[w], work[w], min(time, np.float64(clock[w]))
    while time < np.inf:
        opens, closes = joint_stretch(hours, calendars, count, time)
        time = np.inf
        for w in range(len(clock)):
            begins = max(np.float64(clock[w]), opens)
            if left[w] > 0 and (closes == np.inf or begins + hours.tolerance < closes):
                began[w] = begins if left[w] == work[w] else began[w]
                fits = closes == np.inf or begins + left[w] <= closes + hours.tolerance
                clock[w], left[w] = begins + left[w] if fits else closes, 0.0 if fits else left[w] - (closes - begins)
            if left[w] > 0:
                time = min(time, max(np.float64(clock[w]), closes))


@inner
def with_calendar(calendars: np.ndarray, count: int, calendar: int) -> int:
    """Add a calendar to the first `count`, unless it adds nothing. Return their new number."""
    for k in range(count):
        if calendars[k] == calendar:
            return count
    calendars[count] = calendar
    return count + (calendar != ALWAYS_OPEN)
