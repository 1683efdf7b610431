"""Notes on the signs that a shop is not the one that was meant, such as durations in the wrong unit."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from edpcp.scheduling.shop.calendar import Calendar
from edpcp.scheduling.shop.clock import LAST_MOMENT, is_clock_time
from edpcp.scheduling.shop.guesses import Guess
from edpcp.scheduling.shop.names import look_alikes
from edpcp.scheduling.shop.records import ShopData
from edpcp.scheduling.simulation.account import loads_of, machine_work, resource_loads
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.support.wording import some

FAR_LONGER = 3  # A note is given if every job's work is this many times its window, from release to due date.
FAR_SHORTER = 20  # So it is if every window is this many times the job's work, and the busiest machine is as idle.
OVERLOAD = 3  # So it is if a machine has this many times the work that it can do by the last due date.
_TINY = 1e-300  # in place of no work, as a divisor
_FRIDAY = 4
_NAMED = 20  # jobs in a note
UNDATED = "These jobs have no due date, so they are planned but not counted as on time or late"


def sanity_notes(shop: ShopArrays, stated_release: np.ndarray, data: ShopData) -> Iterator[str]:
    """Yield a note on each sign. `stated_release` is each job's release before any wait holds it back."""
    if shop.has_due_date.any() and not shop.has_due_date.all():
        undated = some((shop.jobs[job] for job in np.flatnonzero(~shop.has_due_date)), _NAMED)
        yield f"{UNDATED}: {undated}. --due gives them one."
    yield from _signs_of_misreading(shop, stated_release)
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
    if not data.weeks and (closed := _hours_spanned(shop)):
        yield Guess.ALWAYS_OPEN.note(
            f"{'Tasks go on' if shop.is_project else 'Machines work'} around the clock here, {closed} too. "
            'If they do not, give their hours, as in --shifts "Mon-Fri 08:00-16:00".'
        )


def is_plausible(shop: ShopArrays) -> bool:
    """Say whether a shop passes the checks that a wrong unit or a wrong column usually fails."""
    return not any(_signs_of_misreading(shop, shop.release)) and not _endless(shop)


def _signs_of_misreading(shop: ShopArrays, release: np.ndarray) -> Iterator[str]:
    advice = "Check that all times are in one unit."
    if shop.is_from_table:
        advice = "If the units differ, state them, as in --unit due=days or the header 'due (days)'."
    quickest = np.where(shop.eligible, shop.mean_work + shop.operations.setup + shop.operations.wait, np.inf).min(
        axis=1
    )
    if not quickest.any():
        yield "All the work can be done in no time, for a makespan of 0. Check the durations."
    yield from _against_windows(shop, quickest, release, advice)
    shares = [(each["machine"], each["share"]) for each in loads_of(shop)]
    shares += [(each["resource"], each["share"]) for each in resource_loads(shop)]
    if heavy := sorted((each for each in shares if (each[1] or 0) > OVERLOAD), key=lambda each: -each[1]):
        loads = some(f"{name} {share:,.0%}" for name, share in heavy)
        yield f"The load up to the last due date is far more than can be done: {loads}. {advice}"


def _against_windows(shop: ShopArrays, quickest: np.ndarray, release: np.ndarray, advice: str) -> Iterator[str]:
    """Note durations that are far longer or far shorter than the time from each job's release to its due date."""
    work, window = np.bincount(shop.operations.job, quickest), shop.due - release
    judged = shop.has_due_date & (work > 0)
    if not judged.any():
        return
    if (window[judged] <= 0).all():
        yield "No job has any time between its release, or the start, and its due date. Check those, and --start."
        return
    ratio = window[judged] / work[judged]
    horizon = shop.due[judged].max() - release.min()
    open_share = min(each.share_open for each in shop.resources.calendars)
    if ratio.max() < 1 / FAR_LONGER:
        yield (
            f"The durations are far longer than the windows: every job takes at least {1 / ratio.max():,.0f} times "
            f"the time from its release to its due date. {advice}"
        )
    elif open_share * min(ratio.min(), horizon / _longest_queue(shop)) > FAR_SHORTER:
        yield (
            "The durations are far shorter than the windows: every job has at least "
            f"{open_share * ratio.min():,.0f} times the time that it needs. {advice} "
            "If a duration is for each piece, give --per piece."
        )


def _longest_queue(shop: ShopArrays) -> float:
    """Return the work of the busiest machine. In a project, all tasks may follow each other."""
    return float(max(shop.mean_work.sum() * shop.is_project, machine_work(shop).max(initial=_TINY)))


def _without_length(shop: ShopArrays) -> Iterator[str]:
    """Note durations of 0, which often stand for a machine that cannot do the work, or for a skipped step."""
    operations, timed = shop.operations, shop.eligible & (shop.durations.mean > 0)
    instant, has_route = shop.eligible & ~timed, np.diff(operations.first)[operations.job] > 1
    busy = np.isin(operations.machine, operations.machine[timed]) & (operations.machine < len(shop.named_machines))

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
            f"If the job skips such a step, {'delete its row' if shop.is_from_table else 'leave it out'}."
        )


def _spent(shop: ShopArrays) -> list[str]:
    """Return the jobs whose running operation has outlasted its longest possible duration."""
    modes, operations = shop.running_modes, shop.running_modes // shop.cost.shape[1]
    spent = shop.durations.cdf(modes, shop.operations.worked[operations, None])[:, 0] >= 1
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
