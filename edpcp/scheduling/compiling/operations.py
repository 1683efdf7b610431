"""The operations that remain, as arrays: a row for each operation, and a column for each of its modes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from edpcp.scheduling.compiling.dates import Dates
from edpcp.scheduling.compiling.machines import Station
from edpcp.scheduling.shop.labels import Labels
from edpcp.scheduling.shop.provenance import Remarks
from edpcp.scheduling.shop.records import (
    DURATION_FIELDS,
    MODE_FIELDS,
    JobData,
    Mode,
    Operation,
    ShopData,
    Start,
    Status,
    step_key,
)
from edpcp.scheduling.shop.settings import check_size
from edpcp.scheduling.simulation.operations import Operations
from edpcp.support.wording import some

_Choice = tuple[int, Mode]  # a mode, on the machine with this number


@dataclass
class ModeTable:
    """The modes of all operations. A mode on a station has a column for each of the station's machines.

    Attributes
    ----------
    machines, stations
        The name of each machine, and its station.
    eligible
        Marks the cells that hold a mode.
    figures
        An array for each of `MODE_FIELDS`, with NaN for no value. Durations are for the job's whole quantity.
    distributions, labels
        The SciPy distribution and the labels of each mode that has any, by its flat position.
    """

    operations: Operations
    machines: tuple[str, ...]
    stations: list[Station]
    eligible: np.ndarray
    figures: dict[str, np.ndarray]
    distributions: dict[int, Any]
    labels: dict[int, Labels]


class Tabulator:
    """Lays the modes out in arrays, and puts each running operation on its machine."""

    def __init__(self, shop: ShopData, stations: Sequence[Station], dates: Dates, remarks: Remarks) -> None:
        self._shop, self._dates, self._remarks = shop, dates, remarks
        self._work = [(k, job, operation) for k, job in enumerate(shop.open_jobs) for operation in job.remaining]
        used = {name for _, _, operation in self._work for name in operation.machines}
        used |= {unit.station for name, unit in shop.units.items() if name in used}
        # A machine that only past work names is no part of the plan.
        kept = [each for each in stations if each.name in used or not shop.source.has_past_work]
        self._stations = [each for each in kept for _ in range(each.count)]
        self._machines = tuple(name for each in kept for name in each.machines())
        self._numbers: dict[str | None, list[int]] = {each.name: [] for each in kept}  # the machines under each name
        for machine, station in enumerate(self._stations):
            self._numbers[station.name].append(machine)
        for name, unit in shop.units.items():
            self._numbers[name] = self._numbers.get(unit.station, [])[unit.number - 1 : unit.number]
        started_on = {start.machine for _, _, operation in self._work for start in operation.starts}
        self._claimed = {machine for name in started_on & shop.units.keys() for machine in self._numbers[name]}
        self._busy: dict[int, Start] = {}

    def tabulate(self, quantities: np.ndarray | None) -> ModeTable:
        """Return the table. `quantities` multiply each job's durations, if those are for one piece."""
        jobs = self._shop.open_jobs
        single = len(self._work) == len(jobs)  # With one operation a job, the columns are the machines.
        if twice := [name for name, count in Counter(self._machines).items() if count > 1]:
            self._remarks.faults.append(f"a station's count makes a second machine called {twice[0]!r}; rename one")
        widest = max(sum(len(self._numbers[name]) for name in each.machines) for _, _, each in self._work)
        shape = len(self._work), max(1, len(self._machines) if single else widest)
        check_size(self._shop.source.name, len(jobs), shape[0], len(self._machines), math.prod(shape))
        worked = np.full(shape[0], math.nan)
        places, machines, modes = [], [], []
        for row, (_, job, operation) in enumerate(self._work):
            choices, worked[row] = self._choices(job, operation)
            for column, (machine, mode) in enumerate(choices):
                places.append(row * shape[1] + (machine if single else column))
                machines.append(machine)
                modes.append(mode)

        def laid_out(values: Sequence[float], blank: float) -> np.ndarray:
            array = np.full(shape, blank)
            array.flat[places] = values
            return array

        eligible = laid_out([True] * len(places), False)
        job_of = np.array([k for k, _, _ in self._work])
        figures = {name: laid_out([m.figures.get(name, math.nan) for m in modes], math.nan) for name in MODE_FIELDS}
        if quantities is not None:
            for name in DURATION_FIELDS:
                figures[name] *= quantities[job_of, None]
        machine_of = np.tile(np.arange(shape[1]), (shape[0], 1)) if single else laid_out(machines, 0)
        steps: dict[float | str, int] = {}
        operations = Operations(
            job=job_of,
            names=tuple(operation.name or "1" for _, _, operation in self._work),
            step=np.array([steps.setdefault(step_key(each.name), len(steps)) for _, _, each in self._work]),
            machine=machine_of,
            setup=np.nan_to_num(figures["setup"]) * eligible * np.isnan(worked)[:, None],
            wait=np.nan_to_num(_shared(figures["wait"])) * eligible,
            revisited=self._revisited()[job_of[:, None], machine_of] & eligible,
            row=laid_out([mode.origin.line for mode in modes], 0),
            worked=worked,
            types=tuple(job.type for job in jobs),
            after=self._after(),
        )
        given = {k: mode.distribution for k, mode in zip(places, modes, strict=True) if mode.distribution is not None}
        labels = {k: mode.labels for k, mode in zip(places, modes, strict=True) if mode.labels}
        return ModeTable(operations, self._machines, self._stations, eligible, figures, given, labels)

    def _after(self) -> tuple[tuple[int, ...], ...]:
        """Return the positions of each job's predecessors that have work left."""
        position = {job: k for k, job in enumerate(self._shop.open_jobs)}
        predecessors = (self._shop.predecessors[job.name] for job in position)
        return tuple(tuple(position[job] for job in jobs if job in position) for jobs in predecessors)

    def _revisited(self) -> np.ndarray:
        """Mark, by job and machine, where some route of the job's type has several operations, done or not."""
        types = [job.type.casefold() for job in self._shop.open_jobs]
        marks = {name: np.zeros(max(1, len(self._machines)), dtype=bool) for name in types}
        for name, job in zip(types, self._shop.open_jobs, strict=True):
            visits = Counter(machine for operation in job.route for machine in self._machines_of(operation))
            marks[name][[machine for machine, count in visits.items() if count > 1]] = True
        return np.array([marks[name] for name in types])

    def _machines_of(self, operation: Operation) -> set[int]:
        return {machine for name in operation.machines for machine in self._numbers.get(name, ())}

    def _choices(self, job: JobData, operation: Operation) -> tuple[list[_Choice], float]:
        """Return the ways to do an operation, and the work that it has had if it is running, or else NaN."""
        # A mode on one machine of a station comes last, and so overrules the mode on the whole station.
        modes = sorted(operation.modes, key=lambda mode: mode.machine in self._shop.units)
        choices = list({machine: mode for mode in modes for machine in self._numbers[mode.machine]}.items())
        if modes and not choices:
            cause = f"no machine can do this step of job {job.name!r}: the count of {some(operation.machines)} is 0"
            self._remarks.fault(job.origin, "job", cause)
        self._check_elapsed(choices)
        if operation.status is Status.RUNNING and not operation.starts:
            where = "in a column called started" if self._shop.source.is_table else "at which it `started`"
            self._remarks.notes.append(
                f"Work that is in progress but has no time {where} is planned in full. "
                "To plan only the rest, give what is left as its quantity or its duration."
            )
        if not (operation.starts and choices) or (running := self._running(job, operation, choices)) is None:
            return choices, math.nan
        clock, now = self._dates.clock, self._dates.start
        if (began := clock.number(operation.starts[0].time)) > now:
            cause = f"it lies after --start {clock.text(now)}, which is now"
            self._remarks.fault(operation.starts[0].origin, "started", cause)
        return [running], self._stations[running[0]].calendar.working_time(min(began, now), now)

    def _check_elapsed(self, choices: list[_Choice]) -> None:
        for machine, mode in choices:
            if mode.is_elapsed and not self._stations[machine].calendar.always_open:
                cause = (
                    f"an elapsed duration, such as edays, runs on the clock, but {mode.machine!r} has closed hours; "
                    "leave the task's resource blank, or give its duration in working time"
                )
                self._remarks.fault(mode.origin, "duration", cause)

    def _running(self, job: JobData, operation: Operation, choices: list[_Choice]) -> _Choice | None:
        """Return the machine that a running operation occupies, or None after a fault."""
        start = operation.starts[0]
        named = {each.machine for each in operation.starts}
        allowed = {machine for name in named for machine in self._numbers.get(name, ())}
        choices = [each for each in choices if named == {""} or each[0] in allowed]
        stations = list(dict.fromkeys(self._stations[machine].name for machine, _ in choices))
        free = [each for each in choices if each[0] not in self._busy]
        if self._shop.settings.start is None:
            cause = "running work needs to know when now is; give it with --start"
        elif operation is not job.remaining[0]:
            cause = f"job {job.name!r} has not finished operation {job.remaining[0].name!r}; mark that as done"
        elif len(stations) != 1:
            cause = f"it is not clear whether this runs on {' or '.join(stations[:5])}; name one machine"
        elif not free:
            other = self._busy[choices[0][0]].origin.place
            cause = f"{start.machine or stations[0]!r} is already running the work of {other}"
        else:
            # Work that names only the station leaves alone the machines that other running work names.
            chosen = min(free, key=lambda each: each[0] in self._claimed)
            self._busy[chosen[0]] = start
            return chosen
        self._remarks.fault(start.origin, "started", cause)
        return None


def _shared(values: np.ndarray) -> np.ndarray:
    """Fill an operation's blanks with the one value that its other modes give, if they agree."""
    least, most = np.fmin.reduce(values, axis=1, keepdims=True), np.fmax.reduce(values, axis=1, keepdims=True)
    return np.where(np.isnan(values) & (least == most), least, values)
