"""The wait after a step that is done, which may still hold up the job's next step or the jobs that come after it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cached_property

import numpy as np

from edpcp.scheduling.compiling.dates import Dates
from edpcp.scheduling.io.cells import Cells, is_whole_day, kind_of
from edpcp.scheduling.io.columns.fields import Fields
from edpcp.scheduling.io.columns.headers import key_of
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.jobs.jobs import Job
from edpcp.scheduling.io.jobs.steps import Step
from edpcp.support.console import quoted
from edpcp.support.wording import some


class WaitReader:
    """A row that is done is otherwise left out, so a cell there that cannot be read is no fault."""

    def __init__(self, fields: Fields, dates: Dates, reading: Reading) -> None:
        self._fields, self._dates, self._reading = fields, dates, reading
        self._lenient = fields.through(fields.cells.lenient())
        self._untimed: dict[str, None] = {}
        self._is_named = "finished" in fields.layout.vocabulary.chosen

    def held_back(self, jobs: Sequence[Job], after: Mapping[str, Sequence[Job]]) -> Dates:
        """Return the dates with each release put off until those waits end. `after` has each job's predecessors."""
        release, held = self._dates.release.copy(), []
        for k, job in enumerate(jobs):
            if job.steps[0].starts:
                continue
            awaited = [job, *(other for other in after[job.name] if not other.steps)]
            ends = [end for each in awaited if (end := self._end_of_wait(each)) is not None]
            if ends and max(ends) > release[k]:
                release[k] = max(ends)
                past_due = " (past its due date)" if release[k] > self._dates.due[k] else ""
                held.append(f"{job.name} until {self._dates.clock.text(release[k], exact=False)}{past_due}")
        if held:
            makes_late = (release > np.maximum(self._dates.due, self._dates.release)).any()
            guess = self._guess()
            said = self._reading.notes if makes_late or guess else self._reading.taken
            said.append(f"The wait after a step that is done holds back {some(held)}.{guess}")
        if self._untimed:
            self._reading.notes.append(
                "These steps are done, but have no time at which they ended, so the wait after them counts as over: "
                f"{some(self._untimed)}. Give that time in a column, and name it with --column finished=NAME."
            )
        return self._dates._replace(release=release)

    def _guess(self) -> str:
        """Say which column gave the ends, unless an option names it or it has dates under the field's own name."""
        layout = self._fields.layout
        header = layout.table.header[layout.columns["finished"]]
        if self._is_named or (key_of(header) == "finished" and self._dates.clock.origin is not None):
            return ""
        return (
            f" {header!r} was read as the time at which the step ended. --column {quoted(f'finished={header}')} "
            f"confirms that, and --ignore {quoted(header)} leaves it out."
        )

    def _end_of_wait(self, job: Job) -> float | None:
        """Return when the wait ends that follows the job's last step before any open one, or None if there is none."""
        behind = job.route[: job.route.index(job.steps[0])] if job.steps else job.route
        step = next((each for each in reversed(behind) if "done" in each.statuses), None)
        if step is None or not (wait := self._wait(step)):
            return None
        label = f"{job.name} {step.name}".strip()
        if (finished := self._finished(step, label)) is None:
            self._untimed[label] = None
            return None
        return finished + wait

    def _wait(self, step: Step) -> float:
        """Its own row's wait comes first, then that of its machine in the route, then the longest of any machine."""
        own = [self._lenient.value(entry, "wait") for entry in step.done if "wait" in entry.columns]
        waits = {name.casefold(): each.figures.get("wait") for name, each in step.alternatives.items()}
        on_its_machine = [waits.get(entry.machine.casefold()) for entry in step.done]
        for found in (own, on_its_machine, waits.values()):
            if stated := [wait for wait in found if wait is not None]:
                return float(max(stated))
        return 0.0

    def _finished(self, step: Step, label: str) -> float | None:
        clock, start = self._dates.clock, self._dates.start
        for entry in step.done:
            time = self._with_finished.value(entry, "finished") if "finished" in entry.columns else None
            if time is None or kind_of(time) != kind_of(clock.origin):
                continue
            if is_whole_day(Cells.raw(entry.row, entry.columns["finished"]), time):
                self._reading.notes.append(
                    "Where a step ended on a date with no time, its wait runs from that day's start."
                )
            number = clock.number(time) if isinstance(time, datetime) else float(time)
            if number > start and not (self._is_named or isinstance(time, datetime)):
                continue  # Nothing has ended after the start, so this is likelier a count of pieces.
            if number > start and self._reading.options.start is not None:
                self._reading.notes.append(f"{label} is done, but ends after --start. Its wait runs from that end.")
            return number
        return None

    @cached_property
    def _with_finished(self) -> Fields:
        """The column's dates are looked at only once a wait needs them, since their order could be in doubt."""
        layout, options = self._fields.layout, self._reading.options
        columns = {*layout.numeric_columns(), layout.columns["finished"]}
        cells = Cells(layout.table, columns, options.decimal, options.date_order, dates=[options.start])
        return self._fields.through(cells)
