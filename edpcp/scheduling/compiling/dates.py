"""The shop's clock, and each job's release and due date on it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from edpcp.scheduling.io.cells import Cells, is_whole_day, kind_of
from edpcp.scheduling.io.columns.fields import USUAL_UNITS, Fields
from edpcp.scheduling.io.columns.layout import Entry
from edpcp.scheduling.io.columns.meanings import loose_header
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.jobs.jobs import Job
from edpcp.scheduling.shop.calendar import MAX_YEARS, WEEKS_IN_A_YEAR
from edpcp.scheduling.shop.clock import UNITS, Clock
from edpcp.scheduling.shop.shifts import last_close, time_of_day
from edpcp.support.doubt import Ambiguity
from edpcp.support.wording import some


class Dates(NamedTuple):
    """`due` is infinite where a job has none."""

    clock: Clock
    start: float
    release: np.ndarray
    due: np.ndarray


class _Time(NamedTuple):
    value: Any
    entry: Entry
    field: str


class DateReader:
    def __init__(self, jobs: Sequence[Job], fields: Fields, reading: Reading) -> None:
        self._jobs, self._fields, self._cells = jobs, fields, fields.cells
        self._reading, self._options, self._name = reading, reading.options, fields.cells.table.name
        self._count_from_start()
        self._times = [
            _Time(*job.facts[name], name) for job in jobs for name in ("release", "due") if name in job.facts
        ]
        self._starts = [_Time(*each, "started") for job in jobs for step in job.steps for each in step.starts]

    def _count_from_start(self) -> None:
        """Where --start is a date and the table's times are numbers, they are clock time since then."""
        start, unit = self._cells.when(self._options.start or ""), self._fields.unit
        facts = [(job, name) for job in self._jobs for name in ("release", "due") if name in job.facts]
        values = [job.get(name) for job, name in facts]
        numbers = all(isinstance(each, float) and not like_a_date(each) for each in values)
        if not (values and numbers and unit and isinstance(start, datetime) and kind_of(start) == "a date"):
            return
        if max(map(abs, values)) * UNITS[unit] > MAX_YEARS * WEEKS_IN_A_YEAR * UNITS["weeks"]:
            return
        for job, name in facts:
            job.facts[name] = job.facts[name]._replace(value=Clock(start, unit).moment(job.get(name)))
        self._reading.notes.append("Releases and due dates are numbers, and were read as clock time since --start.")

    def read(self) -> Dates:
        """Raise the faults so far if there can be no clock, since no time could then be checked."""
        found = len(self._cells.faults)
        self._note_placeholders()
        kind = self._kind()
        start, usual_due = (self._option(name, kind) for name in ("start", "due"))
        if kind == "a number":
            self._check_numbers()
        else:
            self._check_dates(kind, start)
        due_time = self._due_time(kind)
        if len(self._cells.faults) > found:
            self._cells.finish()
        moments = [each.value for each in self._times] + [each for each in (start, usual_due) if each is not None]
        clock = Clock(None if kind == "a number" else min(moments), self._fields.unit)
        opening = 0.0 if start is None else _number(clock, start)
        release = np.array([_number(clock, job.get("release", start or 0.0)) for job in self._jobs])
        due = np.array([self._due(job, clock, usual_due, due_time) for job in self._jobs])
        self._check_windows(clock, release, due)
        if start is not None:
            return Dates(clock, opening, np.maximum(release, opening), due)
        return Dates(clock, float(release.min() if clock.origin else min(0.0, release.min())), release, due)

    def _note_placeholders(self) -> None:
        for column, texts in self._fields.placeholders.items():
            distinct = dict.fromkeys(texts.values())
            self._reading.notes.append(
                f"In the column {self._cells.table.header[column]!r}, {some(distinct, 3)} "
                f"{'were' if len(distinct) > 1 else 'was'} read as no date: row{'s' * (len(texts) > 1)} {some(texts)}."
            )

    def _kind(self) -> str:
        """Return what most times are, and refuse the others."""
        times = self._times + self._starts
        stated = [self._cells.when(each) for each in (self._options.start, self._options.due) if each is not None]
        kinds = [kind_of(each.value) for each in times] or [kind_of(each) for each in stated]
        usual = max(dict.fromkeys(kinds), key=kinds.count, default="a number")
        for value, entry, name in times:
            if kind_of(value) != usual:
                cause = f"this is {kind_of(value)}, but most times in the table are {_plural(usual)}"
                self._cells.fault(entry.row, entry.columns[name], cause)
        return usual

    def _option(self, name: str, kind: str) -> Any:
        if (text := getattr(self._options, name)) is None:
            return None
        if (value := self._cells.when(text)) is None or kind_of(value) != kind:
            like = f"{kind}, like the times in {self._name}" if self._times else "a number, a date or a clock time"
            self._cells.faults.append(f"--{name} {text} must be {like}")
        return value

    def _check_numbers(self) -> None:
        unit, times = self._fields.unit, self._times
        if not times or not all(isinstance(each.value, float) and like_a_date(each.value) for each in times):
            return
        column = times[0].entry.columns[times[0].field]
        if unit not in (None, "days") and not (self._options.unit or self._fields.units[column]):
            message = (
                f"{self._name}: its times look like day numbers or bare dates; format them as dates, "
                f"or confirm with --unit {unit} that they are {unit}"
            )
            self._cells.faults.append(Ambiguity(message, {"--unit": str(unit)}))

    def _check_dates(self, kind: str, start: Any) -> None:
        faults = self._cells.faults
        if self._fields.unit is None:
            message = (
                f"{self._name} has {_plural(kind)}, so its durations need a unit; give --unit minutes, hours or days"
            )
            faults.append(Ambiguity(message, *({"--unit": each} for each in USUAL_UNITS)))
        if start is None and any("release" not in job.facts for job in self._jobs):
            example = '"2027-03-01 08:00"' if kind == "a date" else "08:00"
            unread = "release" not in self._fields.layout.columns
            faults.append(
                f"{self._name} has {_plural(kind)}, and jobs with no release; "
                f"say when work can begin with --start, in the form {example}"
                + (", or name a column of releases with --column release=NAME" if unread else "")
            )

    def _due_time(self, kind: str) -> float | None:
        if (text := self._options.due_time) is None:
            return None
        if (seconds := time_of_day(text)) is None:
            self._cells.faults.append(f"--due-time {text} must be a time of day, such as 17:00")
        elif kind != "a date":
            self._cells.faults.append(f"--due-time completes due dates, but {self._name} has no dates")
        return seconds

    def _due(self, job: Job, clock: Clock, usual_due: Any, due_time: float | None) -> float:
        if (due := job.get("due", usual_due)) is None:
            return math.inf
        if not self._due_on_a_day(job, due):
            return _number(clock, due)
        if due_time is None and self._reading.weeks:
            due_time = last_close(self._reading.weeks, due)
            self._reading.taken.append("A due date with no time of day means the close of that day's last shift.")
        elif due_time is None:
            self._reading.notes.append(
                "A due date with no time of day means the start of that day. --due-time 17:00 gives it one."
            )
        return clock.number(due) + clock.number(clock.moment(0) + timedelta(seconds=due_time or 0))

    def _due_on_a_day(self, job: Job, due: Any) -> bool:
        fact = job.facts.get("due")
        cell = Cells.raw(fact.entry.row, fact.entry.columns["due"]) if fact else self._options.due
        return is_whole_day(cell, due) and self._cells.moment(cell) is not None

    def _check_windows(self, clock: Clock, release: np.ndarray, due: np.ndarray) -> None:
        overdue = []
        for job, opens, closes in zip(self._jobs, release.tolist(), due.tolist(), strict=True):
            if job.is_blank("release"):
                self._reading.taken.append("A job with a blank release is available from the start.")
            if closes >= opens:
                continue
            if "release" not in job.facts and self._options.start is not None:
                overdue.append(job.name)
                continue
            self._refuse_window(job, clock, opens, closes)
        if overdue:
            self._reading.notes.append(f"These jobs are overdue at the start: {some(overdue)}.")

    def _refuse_window(self, job: Job, clock: Clock, opens: float, closes: float) -> None:
        cause = f"job {job.name!r} is due at {clock.text(closes)}, before its release at {clock.text(opens)}"
        due = job.get("due")
        if "due" in job.facts and self._due_on_a_day(job, due) and clock.moment(opens).date() == due.date():
            cause += "; give the time of day that such due dates mean with --due-time"
            job.fault(self._cells, "due", cause, {"--due-time": "17:00"}, {"--due-time": "24:00"})
        elif header := loose_header(self._fields.layout, "release"):
            cause += f"; if {header!r} is no release, leave it out with --ignore"
            job.fault(self._cells, "due", cause, {"--ignore": header})
        else:
            hint = "; past midnight, write 26:00 for 2:00" if kind_of(clock.origin) == "a clock time" else ""
            job.fault(self._cells, "due", cause + hint)


def _plural(kind: str) -> str:
    return f"{kind.removeprefix('a ')}s"


def _number(clock: Clock, time: Any) -> float:
    return clock.number(time) if isinstance(time, datetime) else time


def like_a_date(number: float) -> bool:
    """Say whether a number could be a spreadsheet's count of days (2009 to 2064), or a date written as 20270301."""
    return 40_000 < number < 60_000 or 2000_01_01 <= number <= 2099_12_31
