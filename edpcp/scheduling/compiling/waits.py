"""The waits and lags that began before the start, and may still hold up a job's next step or the jobs after it."""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.compiling.dates import Dates
from edpcp.scheduling.shop.calendar import Calendar
from edpcp.scheduling.shop.clock import TimeKind, is_whole_day, kind_of
from edpcp.scheduling.shop.provenance import Remarks
from edpcp.scheduling.shop.records import LinkKind, Operation, Precedence, ShopData
from edpcp.support.console import quoted
from edpcp.support.wording import some


def held_back(shop: ShopData, dates: Dates, remarks: Remarks) -> Dates:
    """Return the dates with each job's release put off until those waits end."""
    release, held, untimed = dates.release.copy(), [], []
    for k, job in enumerate(shop.open_jobs):
        for owner, operation in shop.awaited(job):
            label = f"{owner.name} {operation.name}".strip()
            if (finished := _finished(operation, label, shop, dates, remarks)) is None:
                untimed.append(label)
            else:
                release[k] = max(release[k], finished + operation.wait)
        if release[k] > dates.release[k]:
            past_due = " (past its due date)" if release[k] > dates.due[k] else ""
            held.append(f"{job.name} until {dates.clock.text(release[k], exact=False)}{past_due}")
    if held:
        remark = f"The wait after a step that is done holds back {some(held)}."
        if header := shop.source.guessed.get("finished"):
            remark += (
                f" {header!r} was read as the time at which the step ended. --column {quoted(f'finished={header}')} "
                f"confirms that, and --ignore {quoted(header)} leaves it out."
            )
        makes_late = (release > np.maximum(dates.due, dates.release)).any()
        (remarks.notes if makes_late or header else remarks.taken).append(remark)
    if untimed:
        where = "in a column, and name it with --column finished=NAME" if shop.source.is_table else "as `finished`"
        remarks.notes.append(
            "These steps are done, but have no time at which they ended, so the wait after them counts as over: "
            f"{some(dict.fromkeys(untimed))}. Give that time {where}."
        )
    return dates._replace(release=release)


def lagging(shop: ShopData, dates: Dates, calendar: Calendar, remarks: Remarks) -> Dates:
    """Return the dates with each job's release put off until the lags that have begun end. `calendar` is the shop's."""
    release, untimed = dates.release.copy(), []
    for k, job in enumerate(shop.open_jobs):
        for each in shop.lagging(job):
            if (began := _lag_began(each, shop, dates, remarks)) is None:
                untimed.append(f"{job.name} after {each.job.name}")
            else:
                hours = Calendar() if each.link.is_elapsed else calendar
                release[k] = max(release[k], hours.after_working(began, each.link.lag))
    if untimed:
        remarks.notes.append(
            f"These lags began at a time that is not known, and so count as over: {some(untimed)}. "
            "If one is not, give the later task a release."
        )
    return dates._replace(release=release)


def _lag_began(precedence: Precedence, shop: ShopData, dates: Dates, remarks: Remarks) -> float | None:
    if (operation := precedence.operation) is None:
        return None
    if precedence.link.kind is LinkKind.START_TO_START:
        began = operation.starts[0].time if operation.starts else operation.began
        return None if began is None or kind_of(began) is not kind_of(dates.clock.origin) else dates.clock.number(began)
    ended = _finished(operation, precedence.job.name, shop, dates, remarks)
    return None if ended is None else ended + operation.wait


def _finished(operation: Operation, label: str, shop: ShopData, dates: Dates, remarks: Remarks) -> float | None:
    """Return when an operation ended, or None if that is not known."""
    time, kind = operation.finished, kind_of(dates.clock.origin)
    if time is None:
        return None
    if kind_of(time) is not kind:
        if not shop.source.is_table:  # A table's row that is done is left out, so nothing in it is a fault.
            remarks.fault(operation.origin, "finished", f"it must be a {kind}, like the jobs' times")
        return None
    if is_whole_day(time):
        remarks.notes.append("Where a step ended on a date with no time, its wait runs from that day's start.")
    number = dates.clock.number(time)
    if number > dates.start and kind is TimeKind.NUMBER and "finished" in shop.source.guessed:
        return None  # Nothing has ended after the start, so this is likelier a count of pieces.
    if number > dates.start and shop.settings.start is not None:
        remarks.notes.append(f"{label} is done, but ends after --start. Its wait runs from that end.")
    return number
