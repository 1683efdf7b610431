"""Looking at a shop that has been read, for signs that it is not the one that was meant."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from edpcp.scheduling.io.columns.headers import key_of
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.shop.calendar import Calendar
from edpcp.scheduling.shop.clock import LAST_MOMENT, is_clock_time
from edpcp.scheduling.shop.names import look_alikes
from edpcp.scheduling.simulation.account import machine_work
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.support.console import quoted
from edpcp.support.wording import some

FAR_LONGER = 3  # times its window, which even the job with the most room needs
FAR_SHORTER = 20  # times its work, which even the job with the least room has; and so has the busiest machine
_TINY = 1e-300  # in place of no work, as a divisor
_FRIDAY = 4
_NAMED = 20  # jobs in a note
_SURE_TYPES = ("type", "jobtype", "tasktype", "family", "producttype", "productfamily", "partfamily")


def sanity_notes(shop: ShopArrays, stated_release: np.ndarray, reading: Reading) -> Iterator[str]:
    if not shop.has_due_date.any() and reading.options.objective is None:
        yield (
            "No job has a due date, so the plan is for the makespan. "
            "If a column holds them, name it with --column due=NAME."
        )
    if shop.has_due_date.any() and not shop.has_due_date.all():
        undated = some((shop.jobs[job] for job in np.flatnonzero(~shop.has_due_date)), _NAMED)
        yield (
            "These jobs have no due date, so they are planned but not counted as on time or late: "
            f"{undated}. --due gives them one."
        )
    yield from _against_windows(shop, stated_release)
    yield from _shared_setups(shop, reading)
    yield from _without_length(shop)
    if spent := _spent(shop):
        yield f"Running work has already had all the time that it can take, so it ends at the start: {some(spent)}."
    if endless := _endless(shop):
        yield (
            f"These jobs cannot end before the year {LAST_MOMENT.year + 1}: {some(endless)}. Check their durations, "
            f"releases and closed days. Any later time is shown as {LAST_MOMENT:%Y-%m-%d %H:%M}."
        )
    if frail := [shop.machines[k] for k in np.flatnonzero(shop.resources.mttr > shop.resources.mtbf)]:
        yield f"These machines spend more time under repair than at work: {some(frail)}. Check their mtbf and mttr."
    if alike := look_alikes(shop.machines):
        yield f"{' and '.join(map(repr, alike))} were read as different machines. If they are one, spell them alike."
    if not reading.weeks and (closed := _hours_spanned(shop)):
        yield (
            f"Machines work around the clock here, {closed} too. "
            'If they do not, give their hours, as in --shifts "Mon-Fri 08:00-16:00".'
        )


def _against_windows(shop: ShopArrays, release: np.ndarray) -> Iterator[str]:
    """The windows are the table's own, since one that a wait has shortened is no sign of a wrong date or unit."""
    quickest = np.where(shop.eligible, shop.mean_work + shop.operations.setup + shop.operations.wait, np.inf).min(
        axis=1
    )
    work, window = np.bincount(shop.operations.job, quickest), shop.due - release
    judged = shop.has_due_date & (work > 0)
    if not judged.any():
        return
    if (window[judged] <= 0).all():
        yield "No job has any time between its release, or the start, and its due date. Check those, and --start."
        return
    room = window[judged] / work[judged]
    advice = "If the units differ, state them in the headers, as in 'due (days)'."
    horizon = shop.due[judged].max() - release.min()
    open_share = min(each.share_open for each in shop.resources.calendars)
    if room.max() < 1 / FAR_LONGER:
        yield (
            f"The durations are far longer than the windows: every job takes at least {1 / room.max():,.0f} times "
            f"the time from its release to its due date. {advice}"
        )
    elif open_share * min(room.min(), horizon / machine_work(shop).max(initial=_TINY)) > FAR_SHORTER:
        yield (
            "The durations are far shorter than the windows: every job has at least "
            f"{open_share * room.min():,.0f} times the time that it needs. {advice} "
            "If a duration is for each piece, give --per piece."
        )


def _shared_setups(shop: ShopArrays, reading: Reading) -> Iterator[str]:
    """A header such as "Product" is only a guess at the type, unless an option names it or another table goes by it."""
    headers = {
        role: column["name"]
        for role, table in reading.tables.items()
        for column in table["columns"]
        if column["meaning"] == "type"
    }
    header = headers.get("jobs")
    confirmed = "type" in reading.options.job_columns() or "routes" in headers or "changeovers" in reading.tables
    if not header or confirmed or key_of(header) in _SURE_TYPES:
        return
    types = [each.casefold() for each in shop.operations.types if each]
    if shop.operations.setup.any() and len(set(types)) < len(types):
        yield (
            f"{header!r} was read as the type, so a job needs no set-up after another of its kind. "
            f"--column {quoted(f'type={header}')} confirms that, and --ignore {quoted(header)} leaves it out."
        )


def _without_length(shop: ShopArrays) -> Iterator[str]:
    """A duration of 0 often stands for a machine that cannot do the work, or for a step that is skipped."""
    operations, timed = shop.operations, shop.eligible & (shop.durations.mean > 0)
    instant, has_route = shop.eligible & ~timed, np.diff(operations.first)[operations.job] > 1
    busy = np.isin(operations.machine, operations.machine[timed])

    def listed(marks: np.ndarray) -> str:
        return some(
            f"{shop.jobs[operations.job[k]]}{f' {operations.names[k]}' if has_route[k] else ''} "
            f"on {shop.machines[operations.machine[k, column]]}"
            for k, column in np.argwhere(marks)
        )

    if names := listed(instant & timed.any(axis=1, keepdims=True)):
        yield (
            f"A duration of 0 was read as work that takes no time: {names}. "
            "If the machine cannot do the work, leave its figures out."
        )
    if names := listed(instant & busy & (has_route & ~timed.any(axis=1))[:, None]):
        yield (
            f"These steps take no time, but still wait for their turn on the machine: {names}. "
            "If the job skips such a step, delete its row."
        )


def _spent(shop: ShopArrays) -> list[str]:
    pairs, operations = shop.running_pairs, shop.running_pairs // shop.cost.shape[1]
    spent = shop.durations.cdf(pairs, shop.operations.worked[operations, None])[:, 0] >= 1
    return [shop.jobs[job] for job in shop.operations.job[operations[spent]]]


def _endless(shop: ShopArrays) -> list[str]:
    """Return the jobs with an operation that ends after the last date that there is, on each of its machines."""
    if shop.clock.origin is None:
        return []
    last, operations = shop.clock.number(LAST_MOMENT), shop.operations
    calendars = shop.resources.calendars
    hours = {each: Calendar(closed=each.closed).working_time(shop.start, last) for each in set(calendars)}
    too_long = shop.mean_work > np.array([hours[each] for each in calendars])[operations.machine]
    too_late = shop.release[operations.job, None] + shop.mean_work + operations.wait > last
    return [shop.jobs[job] for job in np.unique(operations.job[(too_long | too_late | ~shop.eligible).all(axis=1)])]


def _hours_spanned(shop: ShopArrays) -> str | None:
    """Say which hours that shops often close lie between the start and the last due date, or the end of the work."""
    clock = shop.clock
    if clock.origin is None or is_clock_time(clock.origin):
        return None
    work = np.where(shop.eligible, shop.durations.mean, np.inf).min(axis=1).sum() / len(shop.machines)
    end = max(shop.due[shop.has_due_date].max(initial=-np.inf), shop.release.max() + work)
    first, days = clock.moment(shop.start), clock.days(end - shop.start)
    midnights = math.ceil(days + first.hour / 24 + first.minute / (24 * 60)) - 1
    if first.weekday() + midnights > _FRIDAY and midnights > 0:
        return "at night and at weekends"
    return "at night" if midnights > 0 and clock.unit not in ("days", "weeks") else None
