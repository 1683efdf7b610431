"""The operations that remain, as arrays: a row for each operation, and a column for each of its modes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from edpcp.scheduling.compiling.crews import CrewCompiler
from edpcp.scheduling.compiling.dates import Dates
from edpcp.scheduling.compiling.machines import Station, Stations
from edpcp.scheduling.compiling.under_way import UnderWay, Whereabouts
from edpcp.scheduling.shop.calendar import Calendar, joint_working_time
from edpcp.scheduling.shop.labels import Labels
from edpcp.scheduling.shop.names import Names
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
from edpcp.scheduling.shop.settings import ON_ARRIVAL, check_size
from edpcp.scheduling.simulation.crews import Crews
from edpcp.scheduling.simulation.operations import Operations
from edpcp.support.wording import some

_Choice = tuple[int, Mode]  # a mode, on the machine with this number
_NO_MACHINE, _NO_MACHINE_ANY_HOURS = "no machine", "no machine and no shifts"  # the names of the stand-ins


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
    crews
        None if the shop has machines alone.
    """

    operations: Operations
    machines: tuple[str, ...]
    stations: list[Station]
    eligible: np.ndarray
    figures: dict[str, np.ndarray]
    distributions: dict[int, Any]
    labels: dict[int, Labels]
    crews: Crews | None


class Tabulator:
    """Lays the modes out in arrays, and puts each running operation on its machine."""

    def __init__(
        self, shop: ShopData, stations: Stations, dates: Dates, remarks: Remarks, planned: Whereabouts | None
    ) -> None:
        self._shop, self._dates, self._remarks = shop, dates, remarks
        self._work = [(k, job, operation) for k, job in enumerate(shop.open_jobs) for operation in job.remaining]
        used = {name for _, _, operation in self._work for name in operation.machines}
        used |= {unit.station for name, unit in shop.units.items() if name in used}
        # A machine that only past work names is no part of the plan.
        kept = [each for each in stations.machines if each.name in used or not shop.source.has_past_work]
        self._calendar = stations.calendar
        self._crews = CrewCompiler(shop, stations.resources, [*kept, *self._all_stand_ins], remarks)
        self._units_share_hours = self._crews.share(self._calendar)
        modes = (mode for _, _, operation in self._work for mode in operation.modes)
        self._stand_ins = list(dict.fromkeys(self._stand_in(mode) for mode in modes if not mode.machine))
        kept += self._stand_ins
        self._stations = [own for each in kept for own in each.by_machine()]
        self._machines = tuple(name for each in kept for name in each.machines())
        self._numbers: dict[str, list[int]] = {each.name: [] for each in kept}  # the machines under each name
        for machine, station in enumerate(self._stations):
            self._numbers[station.name].append(machine)
        for name, unit in shop.units.items():
            self._numbers[name] = self._numbers.get(unit.station, [])[unit.number - 1 : unit.number]
        started_on = {start.machine for _, _, operation in self._work for start in operation.starts}
        self._claimed = {machine for name in started_on & shop.units.keys() for machine in self._numbers[name]}
        self._busy: dict[int, Start] = {}
        self._planned = {
            each: planned(job.name, each.name) if planned else [] for _, job, each in self._work if each.starts
        }
        self._in_use = Names(list({name for names in self._planned.values() for name in names}))

    @property
    def _all_stand_ins(self) -> tuple[Station, Station]:
        usual = Station(_NO_MACHINE, self._calendar, is_a_stand_in=True)
        return usual, usual if self._calendar.always_open else Station(
            _NO_MACHINE_ANY_HOURS, Calendar(), is_a_stand_in=True
        )

    def _stand_in(self, mode: Mode) -> Station:
        """Work with no machine keeps the hours of its units. If it has none, it keeps the shop's, unless elapsed."""
        has_the_shops_hours = self._units_share_hours if mode.demands else not mode.is_elapsed
        return self._all_stand_ins[0 if has_the_shops_hours else 1]

    def _machines_for(self, mode: Mode) -> list[int]:
        return self._numbers[mode.machine or self._stand_in(mode).name]

    def tabulate(self, quantities: np.ndarray | None) -> ModeTable:
        """Return the table. `quantities` multiply each job's durations, if those are for one piece."""
        jobs = self._shop.open_jobs
        # With one operation a job and machines alone, the columns are the machines.
        single = len(self._work) == len(jobs) and not (self._shop.resources or self._stand_ins)
        if twice := [name for name, count in Counter(self._machines).items() if count > 1]:
            self._remarks.faults.append(f"a station's count makes a second machine called {twice[0]!r}; rename one")
        widest = max(sum(len(self._machines_for(mode)) for mode in each.modes) for _, _, each in self._work)
        shape = len(self._work), max(1, len(self._machines) if single else widest)
        check_size(self._shop.source.name, len(jobs), shape[0], len(self._machines), math.prod(shape))
        places, machines, modes, running = list[int](), [], [], []
        for row, (_, job, operation) in enumerate(self._work):
            choices, is_running = self._choices(job, operation)
            running += [(row, len(places))] if is_running else []
            for column, (machine, mode) in enumerate(choices):
                places.append(row * shape[1] + (machine if single else column))
                machines.append(machine)
                modes.append(mode)

        needs = [self._need(machine, mode) for machine, mode in zip(machines, modes, strict=True)]
        worked, under_way = np.full(shape[0], math.nan), [self._under_way(*self._work[row][1:]) for row, _ in running]
        settled = self._crews.settled([(needs[k], each) for (_, k), each in zip(running, under_way, strict=True)])
        for (row, k), work, need in zip(running, under_way, settled, strict=True):
            hours = [self._stations[machines[k]].calendar, *self._crews.calendars_of(need)]
            needs[k], worked[row] = need, joint_working_time(hours, work.started, work.now)
            self._note_if_stopped(machines[k], need, work)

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
            **self._links(),
        )
        given = {k: mode.distribution for k, mode in zip(places, modes, strict=True) if mode.distribution is not None}
        labels = {k: mode.labels for k, mode in zip(places, modes, strict=True) if mode.labels}
        sets_up = operations.setup.any() or self._shop.changeovers
        has_crews = (
            any(needs) or self._stand_ins or operations.links or (self._shop.settings.setup == ON_ARRIVAL and sets_up)
        )
        crews = self._crews.crews(laid_out(needs, 0), len(self._stand_ins), self._calendar) if has_crews else None
        return ModeTable(operations, self._machines, self._stations, eligible, figures, given, labels, crews)

    def _need(self, machine: int, mode: Mode) -> int:
        """Return the number of what a mode needs on a machine, and check that an elapsed duration can be planned."""
        station = self._stations[machine]
        need = (
            self._crews.need_of(mode, self._machines[machine], station)
            if self._shop.resources or mode.all_demands
            else 0
        )
        if mode.is_elapsed and not all(
            each.always_open for each in (station.calendar, *self._crews.calendars_of(need))
        ):
            name = mode.machine or mode.demands[0].pool[0]
            cause = (
                f"an elapsed duration, such as edays, runs on the clock, but {name!r} "
                "has closed hours; leave the task's resource blank, or give its duration in working time"
            )
            self._remarks.fault(mode.origin, "duration", cause)
        return need

    def _links(self) -> dict[str, Any]:
        """Return `after` and `links` of the `Operations`, from the links that wait for what has yet to happen."""
        position = {job: k for k, job in enumerate(self._shop.open_jobs)}
        ahead = [[each for each in self._shop.predecessors[job.name] if not each.is_past] for job in position]
        are_plain = all(each.link.is_plain for own in ahead for each in own)
        return {
            "after": tuple(tuple(position[each.job] for each in own) for own in ahead),
            "links": None if are_plain else tuple(tuple(each.link for each in own) for own in ahead),
        }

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

    def _choices(self, job: JobData, operation: Operation) -> tuple[list[_Choice], bool]:
        """Return the ways to do an operation, and whether it is running."""
        # A mode on one machine of a station comes last, and so overrules the mode on the whole station.
        modes = sorted(operation.modes, key=lambda mode: mode.machine in self._shop.units)
        ways = {(k, mode.demands, mode.setter): (k, mode) for mode in modes for k in self._machines_for(mode)}
        choices = list(ways.values())
        if modes and not choices:
            cause = f"no machine can do this step of job {job.name!r}: the count of {some(operation.machines)} is 0"
            self._remarks.fault(job.origin, "job", cause)
        if operation.status is Status.RUNNING and not operation.starts:
            where = "in a column called started" if self._shop.source.is_table else "at which it `started`"
            self._remarks.notes.append(
                f"Work that is in progress but has no time {where} is planned in full. "
                "To plan only the rest, give what is left as its quantity or its duration."
            )
        if not (operation.starts and choices) or (running := self._running(job, operation, choices)) is None:
            return choices, False
        clock, now = self._dates.clock, self._dates.start
        if clock.number(operation.starts[0].time) > now:
            cause = f"it lies after --start {clock.text(now)}, which is now"
            self._remarks.fault(operation.starts[0].origin, "started", cause)
        return [running], True

    def _under_way(self, job: JobData, operation: Operation) -> UnderWay:
        start, now = operation.starts[0], self._dates.start
        started = min(self._dates.clock.number(start.time), now)
        return UnderWay(job.name, start.origin, started, now, Names(self._planned[operation]), self._in_use)

    def _likeliest(self, choices: list[_Choice], work: UnderWay) -> _Choice:
        """Choose among a station's machines that are not busy, leaving alone those that other running work names."""

        def doubts(choice: _Choice) -> tuple[bool, ...]:
            machine = choice[0]
            own = work.doubts_about(self._machines[machine], self._stations[machine].calendar)
            return machine in self._busy, machine in self._claimed, *own

        chosen = min(choices, key=doubts)
        name, hours = self._machines[chosen[0]], {self._stations[machine].calendar for machine, _ in choices}
        if len(hours) > 1 and not work.is_planned_on(name):
            self._remarks.notes.append(
                f"Job {work.job!r} is running, and was put on {name}. "
                "If it runs on another of its kind, name that as its machine."
            )
        return chosen

    def _note_if_stopped(self, machine: int, need: int, work: UnderWay) -> None:
        """Tell of running work on a machine that is down while the shop is not."""
        if self._stations[machine].calendar.is_closed_at(work.now) and not self._calendar.is_closed_at(work.now):
            self._remarks.notes.append(
                f"Job {work.job!r} is running on {self._machines[machine]}, which is closed. It stays there"
                f"{' and keeps its people and tools' if need else ''} until that opens. To plan the rest of the step "
                "anew, list it as open work with the duration that is left."
            )

    def _running(self, job: JobData, operation: Operation, choices: list[_Choice]) -> _Choice | None:
        """Return the machine that a running operation occupies, or None after a fault."""
        start = operation.starts[0]
        named = {each.machine for each in operation.starts}
        allowed = {machine for name in named for machine in self._numbers.get(name, ())}
        choices = [each for each in choices if named == {""} or each[0] in allowed]
        choices.sort(key=lambda each: all(each[1].origin.line != own.origin.line for own in operation.starts))
        stations = list(dict.fromkeys(self._stations[machine].name for machine, _ in choices))
        if self._shop.settings.start is None:
            cause = "running work needs to know when now is; give it with --start"
        elif operation is not job.remaining[0]:
            cause = f"job {job.name!r} has not finished operation {job.remaining[0].name!r}; mark that as done"
        elif len(stations) != 1:
            cause = f"it is not clear whether this runs on {' or '.join(stations[:5])}; name one machine"
        elif all(machine in self._busy for machine, _ in choices):
            other = self._busy[choices[0][0]].origin.place
            cause = f"{start.machine or stations[0]!r} is already running the work of {other}"
        else:
            chosen = self._likeliest(choices, self._under_way(job, operation))
            self._busy |= {} if self._stations[chosen[0]].is_a_stand_in else {chosen[0]: start}
            return chosen
        self._remarks.fault(start.origin, "started", cause)
        return None


def _shared(values: np.ndarray) -> np.ndarray:
    """Fill an operation's blanks with the one value that its other modes give, if they agree."""
    least, most = np.fmin.reduce(values, axis=1, keepdims=True), np.fmax.reduce(values, axis=1, keepdims=True)
    return np.where(np.isnan(values) & (least == most), least, values)
