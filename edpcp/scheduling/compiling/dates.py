"""The shop's clock, and each job's release and due date on it."""

from __future__ import annotations

import math
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from edpcp.scheduling.shop.calendar import MAX_YEARS, WEEKS_IN_A_YEAR
from edpcp.scheduling.shop.clock import (
    UNITS,
    USUAL_UNITS,
    Clock,
    Time,
    TimeKind,
    first_moment,
    is_whole_day,
    kind_of,
    like_a_date,
)
from edpcp.scheduling.shop.guesses import Guess
from edpcp.scheduling.shop.provenance import Origin, Remarks
from edpcp.scheduling.shop.records import JobData, ShopData
from edpcp.scheduling.shop.shifts import last_close, time_of_day
from edpcp.support.doubt import Ambiguity, refuse
from edpcp.support.wording import some


class Dates(NamedTuple):
    """The time at which work can begin, and an entry for each job with work left. `due` is infinite for none."""

    clock: Clock
    start: float
    release: np.ndarray
    due: np.ndarray


class _Stated(NamedTuple):
    time: Time
    origin: Origin
    field: str


def dates_of(shop: ShopData, remarks: Remarks) -> Dates:
    """Return the dates as numbers. If there can be no clock, raise the faults so far, since no time can be checked."""
    return _DateCompiler(shop, remarks).compile()


class _DateCompiler:
    def __init__(self, shop: ShopData, remarks: Remarks) -> None:
        self._shop, self._remarks, self._settings, self._name = shop, remarks, shop.settings, shop.source.name
        self._jobs = self._counted_from_start(shop.open_jobs)
        self._times = _releases_and_dues(self._jobs)

    def compile(self) -> Dates:
        faults, zones = self._remarks.faults, self._shop.notation.zones
        found = len(faults)
        kind = self._kind()
        start, usual_due = (self._option(name, kind) for name in ("start", "due"))
        if kind is not TimeKind.NUMBER:
            self._check_dates(kind, start)
        due_time = self._due_time(kind)
        if len(faults) > found:
            refuse([*faults, *zones.faults(self._name)])
        faults += zones.faults(self._name)
        self._remarks.notes += zones.notes(self._name)

        times = [*(each.time for each in self._times), start, usual_due]
        moments = [first_moment(each) for each in times if isinstance(each, date)]
        clock = Clock(min(moments, default=None), self._settings.unit)
        opening = 0.0 if start is None else clock.number(start)
        release = np.array([opening if job.release is None else clock.number(job.release) for job in self._jobs])
        due = np.array([self._due(usual_due if job.due is None else job.due, clock, due_time) for job in self._jobs])
        self._check_windows(clock, release, due)
        if start is not None:
            return Dates(clock, opening, np.maximum(release, opening), due)
        return Dates(clock, float(release.min() if clock.origin else min(0.0, release.min())), release, due)

    def _counted_from_start(self, jobs: list[JobData]) -> list[JobData]:
        """Where the start is a date and the jobs' times are numbers, read those as clock time since the start."""
        start, unit = self._shop.notation.when(self._settings.start), self._settings.unit
        times: list[Any] = [each.time for each in _releases_and_dues(jobs)]
        numbers = all(isinstance(each, float) and not like_a_date(each) for each in times)
        if not (times and numbers and unit and isinstance(start, date) and kind_of(start) is TimeKind.DATE):
            return jobs
        if max(map(abs, times)) * UNITS[unit] > MAX_YEARS * WEEKS_IN_A_YEAR * UNITS["weeks"]:
            return jobs
        self._remarks.guess(
            Guess.SINCE_THE_START, "Releases and due dates are numbers, and were read as clock time since --start."
        )
        clock = Clock(first_moment(start), unit)

        def dated(number: Any) -> Time | None:
            return None if number is None else clock.moment(number)

        return [replace(job, release=dated(job.release), due=dated(job.due)) for job in jobs]

    def _kind(self) -> TimeKind:
        """Return the kind of most times, and report the others."""
        starts = [start for job in self._jobs for operation in job.remaining for start in operation.starts]
        times = self._times + [_Stated(each.time, each.origin, "started") for each in starts]
        options = [each for each in (self._settings.start, self._settings.due) if each is not None]
        kinds = [kind_of(each.time) for each in times] or [kind_of(self._shop.notation.when(each)) for each in options]
        usual = max(dict.fromkeys(kinds), key=kinds.count, default=TimeKind.NUMBER)
        whole = "table" if self._shop.source.is_table else "shop"
        for time, origin, field in times:
            if kind_of(time) is not usual:
                cause = f"this is a {kind_of(time)}, but most times in the {whole} are {usual}s"
                self._remarks.fault(origin, field, cause)
        return usual

    def _option(self, name: str, kind: TimeKind) -> Time | None:
        if (text := getattr(self._settings, name)) is None:
            return None
        if (time := self._shop.notation.when(text)) is None or kind_of(time) is not kind:
            like = f"a {kind}, like the times in {self._name}" if self._times else "a number, a date or a clock time"
            self._remarks.faults.append(f"--{name} {text} must be {like}")
        return time

    def _check_dates(self, kind: TimeKind, start: Time | None) -> None:
        faults, fields = self._remarks.faults, self._shop.source.fields
        if self._settings.unit is None:
            message = f"{self._name} has {kind}s, so its durations need a unit; give --unit minutes, hours or days"
            faults.append(Ambiguity(message, *({"--unit": each} for each in USUAL_UNITS)))
        if start is None and any(job.release is None for job in self._jobs):
            example = '"2027-03-01 08:00"' if kind is TimeKind.DATE else "08:00"
            advice = f"say when work can begin with --start, in the form {example}"
            if fields is not None and "release" not in fields:
                advice += ", or name a column of releases with --column release=NAME"
            faults.append(f"{self._name} has {kind}s, and jobs with no release; {advice}")

    def _due_time(self, kind: TimeKind) -> float | None:
        if (text := self._settings.due_time) is None:
            return None
        if (seconds := time_of_day(text)) is None:
            self._remarks.faults.append(f"--due-time {text} must be a time of day, such as 17:00")
        elif kind is not TimeKind.DATE:
            self._remarks.faults.append(f"--due-time completes due dates, but {self._name} has no dates")
        return seconds

    def _due(self, due: Time | None, clock: Clock, due_time: float | None) -> float:
        """Return a due date as a number. A whole day means `due_time`, or else its last shift's close, or its start."""
        if due is None:
            return math.inf
        if not is_whole_day(due):
            return clock.number(due)
        if due_time is None and self._shop.weeks:
            due_time = last_close(self._shop.weeks, due)
            self._remarks.taken.append("A due date with no time of day means the close of that day's last shift.")
        elif due_time is None:
            self._remarks.guess(
                Guess.DUE_AT_DAWN,
                "A due date with no time of day means the start of that day. --due-time 17:00 gives it one.",
            )
        return clock.number(due) + clock.number(clock.moment(0) + timedelta(seconds=due_time or 0))

    def _check_windows(self, clock: Clock, release: np.ndarray, due: np.ndarray) -> None:
        overdue = []
        for job, opens, closes in zip(self._jobs, release.tolist(), due.tolist(), strict=True):
            if closes < opens and job.release is None and self._settings.start is not None:
                overdue.append(job.name)
            elif closes < opens:
                self._refuse_window(job, clock, opens, closes)
        if overdue:
            self._remarks.notes.append(f"These jobs are overdue at the start: {some(overdue)}.")

    def _refuse_window(self, job: JobData, clock: Clock, opens: float, closes: float) -> None:
        cause = f"job {job.name!r} is due at {clock.text(closes)}, before its release at {clock.text(opens)}"
        ways = []
        if is_whole_day(job.due) and clock.moment(opens).date() == job.due:
            cause += "; give the time of day that such due dates mean with --due-time"
            ways = [{"--due-time": "17:00"}, {"--due-time": "24:00"}]
        elif header := self._shop.source.guessed.get("release"):
            cause += f"; if {header!r} is no release, leave it out with --ignore"
            ways = [{"--ignore": header}]
        elif kind_of(clock.origin) is TimeKind.CLOCK_TIME:
            cause += "; past midnight, write 26:00 for 2:00"
        self._remarks.fault(job.origin, "due", cause, *ways)


def _releases_and_dues(jobs: list[JobData]) -> list[_Stated]:
    fields = ((getattr(job, name), job.origin, name) for job in jobs for name in ("release", "due"))
    return [_Stated(time, origin, name) for time, origin, name in fields if time is not None]
