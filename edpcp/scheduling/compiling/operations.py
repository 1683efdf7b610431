"""The steps of all jobs as arrays: a row for each operation, and a column for each machine that could do it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from edpcp.scheduling.io.columns.fields import DURATIONS
from edpcp.scheduling.io.columns.headers import PAIR_FIELDS
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.jobs.jobs import Job
from edpcp.scheduling.io.jobs.reader import JobTable
from edpcp.scheduling.io.jobs.resources import Station
from edpcp.scheduling.io.jobs.steps import Alternative, Started, Step, step_key
from edpcp.scheduling.io.options import check_size
from edpcp.scheduling.simulation.operations import Operations
from edpcp.support.wording import some


@dataclass
class Alternatives:
    """`values` has an array for each field, with NaN for no value. `stations` has one for each of `machines`."""

    operations: Operations
    machines: tuple[str, ...]
    stations: list[Station]
    eligible: np.ndarray
    values: dict[str, np.ndarray]


class Tabulator:
    def __init__(self, table: JobTable, stations: Sequence[Station], reading: Reading) -> None:
        self._table, self._cells, self._reading = table, table.cells, reading
        self._steps = [(k, job, step) for k, job in enumerate(table.jobs) for step in job.steps]
        used = {name for _, _, step in self._steps for name in step.alternatives}
        used |= {unit.station for name, unit in table.units.items() if name in used}
        # A machine that only complete work names is no part of the plan.
        kept = [each for each in stations if each.name in used or not table.rows_left_out]
        self.stations = [each for each in kept for _ in range(each.count)]
        self._machines = tuple(name for each in kept for name in each.machines())
        self._copies: dict[str, list[int]] = {each.name: [] for each in kept}
        for machine, station in enumerate(self.stations):
            self._copies[station.name].append(machine)
        for name, unit in table.units.items():
            self._copies[name] = self._copies.get(unit.station, [])[unit.number - 1 : unit.number]
        started_on = {each.entry.machine for _, _, step in self._steps for each in step.starts}
        self._claimed = {machine for name in started_on & table.units.keys() for machine in self._copies[name]}
        self._busy: dict[int, Started] = {}

    def read(self) -> Alternatives:
        table = self._table
        single = len(self._steps) == len(table.jobs)  # With one operation a job, the columns are the machines.
        if len(set(self._machines)) < len(self._machines):
            twice = next(name for name in self._machines if self._machines.count(name) > 1)
            self._cells.faults.append(f"a count in the resources makes a second machine called {twice!r}; rename one")
        widest = max(sum(len(self._copies[name]) for name in step.alternatives) for _, _, step in self._steps)
        shape = len(self._steps), max(1, len(self._machines) if single else widest)
        check_size(table.name, len(table.jobs), shape[0], len(self._machines), math.prod(shape))
        worked = np.full(shape[0], math.nan)
        places, machines, chosen = [], [], []
        for operation, (_, job, step) in enumerate(self._steps):
            choices, worked[operation] = self._choices(job, step)
            for column, (machine, alternative) in enumerate(choices):
                places.append(operation * shape[1] + (machine if single else column))
                machines.append(machine)
                chosen.append(alternative)

        def spread(values: Sequence[float], blank: float) -> np.ndarray:
            array = np.full(shape, blank)
            array.flat[places] = values
            return array

        eligible = spread([True] * len(places), False)
        job_of = np.array([k for k, _, _ in self._steps])
        values = {name: spread([each.figures.get(name, math.nan) for each in chosen], math.nan) for name in PAIR_FIELDS}
        if table.lot is not None:
            for name in DURATIONS:
                values[name] *= table.lot[job_of, None]
        machine_of = np.tile(np.arange(shape[1]), (shape[0], 1)) if single else spread(machines, 0)
        numbers: dict[float | str, int] = {}
        operations = Operations(
            job=job_of,
            names=tuple(step.name or "1" for _, _, step in self._steps),
            step=np.array([numbers.setdefault(step_key(step.name), len(numbers)) for _, _, step in self._steps]),
            machine=machine_of,
            setup=np.nan_to_num(values["setup"]) * eligible * np.isnan(worked)[:, None],
            wait=np.nan_to_num(_shared(values["wait"])) * eligible,
            revisited=self._revisited()[job_of[:, None], machine_of] & eligible,
            row=spread([each.entry.row.line for each in chosen], 0),
            worked=worked,
            types=tuple(job.get("type", "") for job in table.jobs),
            after=table.after,
        )
        return Alternatives(operations, self._machines, self.stations, eligible, values)

    def _revisited(self) -> np.ndarray:
        """Mark, by job and machine, where some route of the job's type has several steps, done or not."""
        types = [job.get("type", "").casefold() for job in self._table.jobs]
        marks = {name: np.zeros(max(1, len(self._machines)), dtype=bool) for name in types}
        for name, job in zip(types, self._table.jobs, strict=True):
            visits = Counter(machine for step in job.route for machine in self._machines_of(step))
            marks[name][[machine for machine, count in visits.items() if count > 1]] = True
        return np.array([marks[name] for name in types])

    def _machines_of(self, step: Step) -> set[int]:
        """The rows of a step that is done give no alternatives, but its first names a machine."""
        return {machine for name in step.alternatives or [step.entry.machine] for machine in self._copies.get(name, ())}

    def _choices(self, job: Job, step: Step) -> tuple[list[tuple[int, Alternative]], float]:
        """Return the machines that can do a step, and the work that it has had if it is running."""
        names = sorted(step.alternatives, key=self._table.units.__contains__)  # A unit's row overrules its station's.
        choices = list({machine: step.alternatives[name] for name in names for machine in self._copies[name]}.items())
        if step.alternatives and not choices:
            cause = f"no machine can do this step of job {job.name!r}: the count of {some(step.alternatives)} is 0"
            job.fault(self._cells, "job", cause)
        self._check_elapsed(choices)
        if not step.starts:
            if "running" in step.statuses:
                self._reading.notes.append(
                    "Work that is in progress but has no time in a column called started is planned in full."
                )
            return choices, math.nan
        if not choices or (running := self._running(job, step, choices)) is None:
            return choices, math.nan
        time, dates = step.starts[0].time, self._table.dates
        began = dates.clock.number(time) if isinstance(time, datetime) else time
        if began > dates.start:
            self._fault(step.starts[0], f"it lies after --start {dates.clock.text(dates.start)}, which is now")
        return [running], self.stations[running[0]].calendar.working_time(min(began, dates.start), dates.start)

    def _check_elapsed(self, choices: list[tuple[int, Alternative]]) -> None:
        for machine, (_, entry) in choices:
            if entry.row.line in self._table.project.elapsed and not self.stations[machine].calendar.always_open:
                cause = (
                    f"an elapsed duration, such as edays, runs on the clock, but {entry.machine!r} has closed hours; "
                    "leave the task's resource blank, or give its duration in working time"
                )
                self._cells.fault(entry.row, entry.columns["duration"], cause)

    def _running(self, job: Job, step: Step, choices: list[tuple[int, Alternative]]) -> tuple[int, Alternative] | None:
        started = step.starts[0]
        named = {each.entry.machine for each in step.starts}
        allowed = {machine for name in named for machine in self._copies.get(name, ())}
        choices = [each for each in choices if named == {""} or each[0] in allowed]
        stations = list(dict.fromkeys(self.stations[machine].name for machine, _ in choices))
        # Work that names only the station leaves alone the machines that other running work names.
        free = sorted(
            (each for each in choices if each[0] not in self._busy), key=lambda each: each[0] in self._claimed
        )
        if self._reading.options.start is None:
            self._fault(started, "running work needs to know when now is; give it with --start")
        elif step is not job.steps[0]:
            self._fault(
                started, f"job {job.name!r} has not finished operation {job.steps[0].name!r}; mark that as done"
            )
        elif len(stations) != 1:
            self._fault(started, f"it is not clear whether this runs on {' or '.join(stations[:5])}; name one machine")
        elif not free:
            other = self._busy[choices[0][0]].entry.row.line
            self._fault(started, f"{started.entry.machine or stations[0]!r} is already running the work of row {other}")
        else:
            self._busy[free[0][0]] = started
            return free[0]
        return None

    def _fault(self, started: Started, cause: str) -> None:
        self._cells.fault(started.entry.row, started.entry.columns["started"], cause)


def _shared(values: np.ndarray) -> np.ndarray:
    """Fill an operation's blanks with the one value that its other rows give, if they agree."""
    least, most = np.fmin.reduce(values, axis=1, keepdims=True), np.fmax.reduce(values, axis=1, keepdims=True)
    return np.where(np.isnan(values) & (least == most), least, values)
