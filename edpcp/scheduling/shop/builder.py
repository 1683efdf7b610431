"""The rules that every shop obeys, checked as its records are added. Tables and Python calls both come this way."""

from __future__ import annotations

import graphlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from edpcp.scheduling.shop.guesses import Guess
from edpcp.scheduling.shop.names import Names, Unit, stations_among
from edpcp.scheduling.shop.notation import MAX_NUMBER, Notation
from edpcp.scheduling.shop.provenance import Call, Faults, Origin, Remarks, ShopSource
from edpcp.scheduling.shop.records import (
    DURATION_FIELDS,
    Changeover,
    Demand,
    JobData,
    Machine,
    Mode,
    Operation,
    Precedence,
    ShopData,
    step_key,
)
from edpcp.scheduling.shop.settings import MAX_CV, MAX_UNITS, ShopSettings
from edpcp.scheduling.shop.shifts import Period
from edpcp.support.errors import InputError
from edpcp.support.wording import some

T = TypeVar("T", bound=Hashable)
_MOST_CYCLES = 10  # that are reported at once
_SHOWN = 12  # jobs of a cycle


class ShopBuilder:
    """Collects a shop's records, and passes the faults of each to `report` before it keeps the record.

    A reader collects the faults, so as to raise them all at once. If `report` raises, the shop stays as it was.
    """

    def __init__(self, report: Callable[[Faults], None]) -> None:
        self._report = report
        self.jobs: dict[str, JobData] = {}
        self.machines: dict[str, Machine] = {}
        self.changeovers: dict[tuple[str, str, str | None], Changeover] = {}
        self.closed: list[Period] = []  # for the whole shop, besides those of its settings
        self._named_machines: dict[str, None] = {}
        self._demanded: dict[str, None] = {}  # the names of resources and skills
        self._types: dict[str, str] = {}
        self._steps: dict[str, dict[float | str, Operation]] = {}

    def mention(self, machines: Iterable[str] = (), types: Iterable[str] = ()) -> None:
        """Make names known that no operation or job need have. Machines keep the order of their first mention."""
        self._named_machines |= dict.fromkeys(filter(None, machines))
        self._types |= {name.casefold(): name for name in types if name}

    def checked(self, mode: Mode) -> Mode:
        """Check a mode's figures, and return it. Any number of operations may then share it."""
        self._report(list(_mode_faults(mode)))
        self._demanded |= dict.fromkeys(name for demand in mode.all_demands for name in demand.pool)
        return mode

    def add_job(self, job: JobData) -> None:
        """Add a job whose route is still empty."""
        if job.name in self.jobs:
            self._report([job.origin.error(None, "the shop already has a job of that name")])
        self.jobs[job.name], self._steps[job.name] = job, {}
        self.mention(types=[job.type])

    def add_operation(self, job: JobData, operation: Operation) -> None:
        """Add an operation at the end of a job's route. Its modes must have been `checked`."""
        steps, key = self._steps[job.name], step_key(operation.name)
        if key in steps:
            cause = (
                "the job already has an operation of that name; give a step that comes again another name, "
                "and all the machines that can do one step in one call"
            )
            self._report([operation.origin.error(None, cause)])
        steps[key] = operation
        job.route.append(operation)
        self.mention(operation.machines)

    def has_operation(self, job: JobData, name: str) -> bool:
        """Say whether a job already has an operation of this name."""
        return step_key(name) in self._steps[job.name]

    def add_machine(self, machine: Machine) -> None:
        """Say more about a machine, a person or a tool than its name."""
        faults: Faults = list(_breakdown_faults(machine))
        if machine.name in self.machines:
            faults.append(machine.origin.error(None, "the shop already has a machine or a resource of that name"))
        if machine.count % 1 or machine.count > MAX_UNITS:
            faults.append(machine.origin.error("count", f"a count is a whole number from 0 to {MAX_UNITS:,}"))
            machine = replace(machine, count=1)
        self._report(faults)
        self.machines[machine.name] = machine

    def close_alone(self, unit: Unit, periods: Iterable[Period], origin: Origin) -> None:
        """Close one of a station's machines. Whatever else is said of the station must have been added."""
        machine = self.machines.get(unit.station) or Machine(unit.station, origin)
        further = ((unit.number, each) for each in periods)
        self.machines[unit.station] = replace(machine, closed_alone=(*machine.closed_alone, *further))

    def add_changeover(self, changeover: Changeover) -> None:
        """Add a changeover. It may be given again, with the same time."""
        key = changeover.before, changeover.after, changeover.machine
        if (earlier := self.changeovers.setdefault(key, changeover)).time != changeover.time:
            other = "an earlier call" if isinstance(earlier.origin, Call) else earlier.origin.place
            cause = f"{other} gives this changeover another time"
            self._report([changeover.origin.error("time", cause)])

    def stations(self, counts: Mapping[str, float]) -> tuple[list[str], dict[str, Unit]]:
        """Return the stations that have been named so far, and the names that stand for one machine of a station."""
        return stations_among(list(self._named_machines), counts)

    def demanded(self, counts: Mapping[str, float]) -> list[str]:
        """Return the resources and skills that have been asked for so far. A unit stands for its resource."""
        return stations_among(list(self._demanded), counts)[0]

    def known_names(self, counts: Mapping[str, float], skilled: Iterable[str] = ()) -> Names:
        """Return the stations, what has been asked for, and all that have skills, each in its first spelling."""
        stations = self.stations(counts)[0]
        others = [*self.demanded(counts), *skilled, *(name for name, each in self.machines.items() if each.skills)]
        taken = set(map(str.casefold, stations))
        spellings = {name.casefold(): name for name in reversed(others) if name.casefold() not in taken}
        return Names([*stations, *reversed(spellings.values())])

    def is_only_a_skill(self, name: str) -> bool:
        """Say whether a name is one of some resource's skills, and no resource's own."""
        skills = {skill.casefold() for each in self.machines.values() for skill in each.skills}
        return name.casefold() in skills and Names(list(self.machines)).find(name) is None

    def changeover_names(self) -> tuple[str, Names]:
        """Return whether changeovers go by "type" or by "job", and the names that they may use."""
        return ("type", Names(list(self._types.values()))) if self._types else ("job", Names(list(self.jobs)))

    def build(self, source: ShopSource, settings: ShopSettings, notation: Notation, remarks: Remarks) -> ShopData:
        """Return the shop. The faults that only the whole shop can show go to `remarks`."""
        self._set_counts(settings.counts, remarks)
        stations, units = self.stations({name: machine.count for name, machine in self.machines.items()})
        modes = (mode for job in self.jobs.values() for operation in job.remaining for mode in operation.modes)
        demands = list(dict.fromkeys(demand for mode in modes for demand in mode.all_demands))
        kind, names = self.changeover_names()
        week = settings.week(remarks.faults)
        own_weeks = [machine.shifts for machine in self.machines.values() if machine.shifts]
        return ShopData(
            source=source,
            settings=settings,
            notation=notation,
            jobs=list(self.jobs.values()),
            predecessors=_predecessors(self.jobs, remarks),
            machines=[self.machines.get(name) or Machine(name, Call(f"machine {name!r}")) for name in stations],
            units=units,
            resources=_resources(demands, self.machines, Names(stations), remarks),
            weeks=[week] if week else own_weeks,
            closed=tuple(self.closed),
            changeovers=list(self.changeovers.values()),
            changeover_kind=kind,
            changeover_names=names,
        )

    def _set_counts(self, counts: Mapping[str, int], remarks: Remarks) -> None:
        """Let `--capacity` overrule the counts that machines and resources have."""
        known = self.known_names(counts, self.machines)
        for name, count in counts.items():
            if self.is_only_a_skill(name):
                remarks.faults.append(f"--capacity names {name!r}, which is a skill; name a resource that has it")
            elif known.find(name) is None:
                remarks.faults.append(f"--capacity names {name!r}, which no operation asks for.{known.hint(name)}")
            else:
                name = known.spelling(name)
                self.machines[name] = replace(self.machines.get(name) or Machine(name, Call("--capacity")), count=count)


def _resources(
    demands: Sequence[Demand], listed: Mapping[str, Machine], stations: Names, remarks: Remarks
) -> list[Machine]:
    """Return the resources that can meet these demands. A name that nothing lists is a resource with one unit.

    Where some resource has skills, a `skill` is never taken for such a name. It then has no resource, and is a fault.
    """
    skills = Names(list(dict.fromkeys(skill.casefold() for each in listed.values() for skill in each.skills)))
    known, counts = Names(list(listed)), {name: each.count for name, each in listed.items()}
    asked = stations_among(list(dict.fromkeys(name for demand in demands for name in demand.pool)), counts)[0]
    only_skills = set(asked) - {name for each in demands if each.field != "skill" for name in each.pool}
    names, wanted = set(map(known.spelling, asked)), set(map(skills.spelling, asked))
    found = [each for name, each in listed.items() if name in names or wanted & set(map(str.casefold, each.skills))]
    unlisted: dict[str, str] = {}
    for name in asked:
        if known.find(name) is None and skills.find(name) is None and not (skills.names and name in only_skills):
            unlisted.setdefault(name.casefold(), stations.spelling(name))
    if unlisted:
        first = next(iter(unlisted.values()))
        remark = f"Nothing lists {some(unlisted.values())}, so each is one person or tool."
        if found or only_skills & set(unlisted.values()):
            advice = known.hint(first) or skills.hint(first) or " --capacity gives counts, and --resources skills too."
            remarks.guess(Guess.ONE_UNIT, remark + advice)
        else:
            remarks.taken.append(remark)
    if idle := [name for name, each in listed.items() if each.skills and each not in found]:
        if demands:
            remarks.left_out.append(f"the resources that no work asks for ({some(idle)})")
        else:
            remarks.notes.append(f"No work asks for a person or a skill, so the skills of {some(idle)} were not used.")
    return [*found, *(Machine(name, Call(f"resource {name!r}")) for name in unlisted.values())]


def _mode_faults(mode: Mode) -> Iterator[InputError]:
    figures, origin = mode.figures, mode.origin
    likeliest = "mode" if "mode" in figures else "duration"
    points = [figures[name] for name in ("low", likeliest, "high") if name in figures]
    if points != sorted(points):
        shown = ", ".join(f"{each:g}" for each in points)
        yield origin.error("low", f"the low, likeliest and high durations must not fall: {shown}")
    spreads = [name for name in ("cv", "low", "sd") if name in figures]
    if mode.distribution is not None:
        spreads.append("a distribution")
    if len(spreads) > 1:
        yield origin.error(None, f"it gives the spread twice, by {' and '.join(spreads)}; keep one")
    if figures.get("rate") == 0:
        yield origin.error("rate", "it must be above 0; leave out a machine that cannot do the work")
    if "rate" in figures and (mode.distribution is not None or figures.keys() & set(DURATION_FIELDS)):
        yield origin.error("rate", "it stands in place of a duration, and takes its spread from a cv alone")
    if figures.get("cv", 0) > MAX_CV:
        yield origin.error("cv", "a cv is a share of the mean, such as 0.15 or 15%")


def _breakdown_faults(machine: Machine) -> Iterator[InputError]:
    """Yield the faults in a machine's mtbf and mttr. NaN stands for a cell whose fault is already reported."""
    mtbf, mttr, origin = machine.mtbf, machine.mttr, machine.origin
    if mtbf == 0:
        yield origin.error("mtbf", "it must be above 0; leave it blank for a machine that does not break down")
    elif mtbf and mttr is None:
        yield origin.error("mtbf", "breakdowns need an mttr too")
    elif mttr and mtbf is None:
        yield origin.error("mttr", "breakdowns need an mtbf too")
    elif mtbf and mttr and mttr > MAX_NUMBER * mtbf:
        cause = f"a repair takes over {MAX_NUMBER:g} times as long, so the machine would never do any work"
        yield origin.error("mtbf", cause)


def _predecessors(jobs: Mapping[str, JobData], remarks: Remarks) -> dict[str, list[Precedence]]:
    """Find the jobs that each job with work left comes after, and report unknown names and cycles."""
    known = Names(list(jobs))
    before: dict[str, list[Precedence]] = {name: [] for name, job in jobs.items() if job.remaining}
    for name, found in before.items():
        for link in jobs[name].after:
            if known.find(text := link.predecessor) is None:
                remarks.fault(jobs[name].origin, "after", f"there is no job {text!r}.{known.hint(text)}")
            else:
                found.append(Precedence(other := jobs[known.spelling(text)], link._replace(predecessor=other.name)))
    unchecked = {name: [each.job.name for each in others] for name, others in before.items() if others}
    for _ in range(_MOST_CYCLES):
        if not (cycle := cycle_in(unchecked)):
            break
        chain = " after ".join(reversed(cycle)) if len(cycle) <= _SHOWN else some(cycle[:0:-1], _SHOWN)
        remarks.fault(jobs[cycle[0]].origin, "after", f"these jobs wait for each other in a cycle: {chain}")
        del unchecked[cycle[0]]
    return {name: list(dict.fromkeys(others)) for name, others in before.items()}


def cycle_in(before: Mapping[T, Iterable[T]]) -> list[T]:
    """Return a cycle, in which each comes before the next and the last is the first again; or an empty list."""
    try:
        graphlib.TopologicalSorter(before).prepare()
    except graphlib.CycleError as error:
        return list(error.args[1])
    return []
