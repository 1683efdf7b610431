"""`Shop` and `Job`: building a shop in Python. Their arguments become records, and go to the shared builder."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from edpcp.scheduling.shop.arguments import Arguments
from edpcp.scheduling.shop.builder import ShopBuilder
from edpcp.scheduling.shop.notation import Notation, is_blank, listed
from edpcp.scheduling.shop.provenance import Call, Faults, Remarks
from edpcp.scheduling.shop.records import (
    Changeover,
    JobData,
    Link,
    Machine,
    Operation,
    ShopData,
    Start,
    Status,
    step_key,
)
from edpcp.scheduling.shop.resolving import Resolver
from edpcp.scheduling.shop.settings import PROJECT, ShopSettings
from edpcp.scheduling.shop.shifts import parse_shifts, periods_in
from edpcp.support.doubt import refuse
from edpcp.support.errors import InputError
from edpcp.support.text import text_of
from edpcp.support.wording import counted

Figure = float | Mapping[Any, float] | None  # one number for all of an operation's machines, or one for each


class Shop:
    """Jobs, their operations, and the machines that can do them.

    `solve`, `evaluate`, `check`, `sweep` and `compare` take a shop as they take a job table, and an option that is
    given to them overrides the shop's own. A wrong argument raises `InputError` and leaves the shop as it was. A fault
    that only the whole shop can show, such as an unknown predecessor or a cycle, is raised when the shop is used.

    Parameters
    ----------
    name
        What results call the shop.
    start
        When work can begin: a number, or a date such as "2027-03-01 08:00".
    unit
        The unit of every length of time: "seconds", "minutes", "hours", "days" or "weeks". Dates need one.
    shifts, closed
        The working hours, as in "Mon-Fri 08:00-17:00"; and the days or spans FROM..TO on which no machine works.
    due, due_time
        The due date of each job that has none; and the time of day that a due date without one means.
    per
        "piece" if a duration is for one piece of a job's `quantity`, or "lot" if it is for the whole job.
    weights
        The weight of each `priority`, as in `{"High": 3, "Low": 1}`.
    machines
        The machines that can do each operation that names none: their number, or their names.
    capacity
        How many there are of each person or tool, as in `{"Fitter": 4}`. It overrules their `count`.
    setup
        "on-arrival" if no set-up may begin before its job has arrived. By default, "ahead", one that needs nobody may.
    layout
        "project" if a job may need nothing at all. A shop with links and no machine is a project without this.
    budget
        The most that the chosen machines may cost in all.
    distribution
        The family of a duration that is given as a number: "normal", "lognormal", "gamma", "weibull", "exponential",
        "uniform", "triangular" or "pert". It is "normal" by default, or "pert" if any operation has three points.
    cv
        Such a duration's standard deviation as a share of its mean, by default 0.15.
    round_durations
        Round each drawn duration to a whole number.
    machine_correlation, shop_correlation
        The correlation between durations on one machine, and between all durations.
    release_sd, due_sd, cost_cv
        The spread of each release, due date and cost that states none of its own.

    Examples
    --------
    >>> shop = edpcp.Shop(unit="hours", cv=0.2)
    >>> job = shop.add_job("W101", due=16)
    >>> job.add_operation({"Lathe": 6, "Mill": stats.gamma(9)}, setup=0.5)
    >>> job.add_operation(2, machine="Grinder")
    >>> result = edpcp.solve(shop)
    """

    def __init__(
        self,
        name: str = "shop",
        *,
        start: Any = None,
        unit: str | None = None,
        shifts: str | None = None,
        closed: Any = None,
        due: Any = None,
        due_time: Any = None,
        per: str | None = None,
        weights: str | Mapping[Any, float] | None = None,
        machines: int | Sequence[str] | None = None,
        capacity: int | str | Mapping[Any, int] | None = None,
        setup: str | None = None,
        layout: str | None = None,
        budget: float | None = None,
        distribution: str | None = None,
        cv: float | None = None,
        round_durations: bool = False,
        machine_correlation: float | None = None,
        shop_correlation: float | None = None,
        release_sd: float | None = None,
        due_sd: float | None = None,
        cost_cv: float | None = None,
    ) -> None:
        given = {key: value for key, value in locals().items() if key not in ("self", "name") and not is_blank(value)}
        read = Arguments(Call("the shop"))
        self.name = read.name("name", name)
        read.time("start", start)
        read.time("due", due)
        if isinstance(machines, str) and "machines" in given:  # as the flag takes it
            given["machines"] = int(machines) if machines.isdecimal() else machines.split(",")
        if round_durations not in (True, False):
            raise read.origin.error("round_durations", f"it must be True or False; got {round_durations!r}")
        if given.pop("layout", PROJECT) != PROJECT:
            raise read.origin.error("layout", f"a shop in Python can only have the layout {PROJECT!r}; got {layout!r}")
        faults: Faults = []
        settings = ShopSettings(**given)  # This checks the other options.
        settings.week(faults)
        refuse(faults)
        self._options = copy.deepcopy({key: getattr(settings, key) for key in given})
        self._options |= {} if is_blank(layout) else {"layout": layout}
        self._builder = ShopBuilder(refuse)
        self._notation = Notation()
        self._operations = self._modes = 0

    def __copy__(self) -> Shop:
        return copy.deepcopy(self)  # Two shops must not share their jobs.

    def __repr__(self) -> str:
        jobs, operations = counted(len(self._builder.jobs), "job"), counted(self._operations, "operation")
        return f"<Shop {self.name!r}: {jobs}, {operations}>"

    def add_job(
        self,
        job: str | int,
        *,
        release: Any = None,
        due: Any = None,
        weight: float | None = None,
        priority: str | int | None = None,
        type: str | int | None = None,
        quantity: float | None = None,
        after: Any = None,
        release_sd: float | None = None,
        due_sd: float | None = None,
        show: Mapping[str, Any] | None = None,
    ) -> Job:
        """Add a job, and return it so that its operations can be added.

        Parameters
        ----------
        job
            Its name, which no other job may have.
        release, due
            When it can begin and when it should end: numbers, dates or clock times, like all times of the shop.
        weight, priority
            How much it counts, by default 1; or a name to which the shop's `weights` give a weight.
        type
            Its family. A job needs no set-up after another of its type, and changeovers go by types.
        quantity
            Its number of pieces, for a `rate`, or for a shop whose durations are `per="piece"`.
        after
            The jobs that must be complete before it begins: one or a list, each a `Job` or a name. A job may be named
            before it is added. A name may carry another kind of link and a lag, as in "Dig SS+2 hours".
        release_sd, due_sd
            The standard deviation of its release and of its due date.
        show
            Labels to carry to the plan, the table of jobs and the report, as in `{"Customer": "Ash"}`.
        """
        name = Arguments(Call("add_job")).name("job", job)
        read = Arguments(Call(f"job {name!r}"))
        after = after if isinstance(after, Mapping) else listed(after)
        if any(isinstance(each, Job) and each._shop is not self for each in after):
            raise read.origin.error("after", "it names a job of another shop")
        before = read.names("after", after if isinstance(after, Mapping) else [_name_of(each) for each in after])
        data = JobData(
            name,
            read.origin,
            type=read.optional_name("type", type) or "",
            release=read.time("release", release),
            due=read.time("due", due),
            release_sd=read.number("release_sd", release_sd),
            due_sd=read.number("due_sd", due_sd),
            weight=read.number("weight", weight),
            priority=read.optional_name("priority", priority),
            quantity=read.number("quantity", quantity),
            after=tuple(map(Link, before)),
            labels=read.labels("show", show),
        )
        self._builder.add_job(data)
        self._notation.zones.update(read.notation.zones)
        return Job(self, data)

    def add_machine(
        self,
        machine: str | int,
        *,
        count: int = 1,
        shifts: str | None = None,
        closed: Any = None,
        available: Any = None,
        mtbf: float | None = None,
        mttr: float | None = None,
    ) -> None:
        """Say more about a machine. One that is only named by operations needs no call.

        Parameters
        ----------
        machine
            Its name, as operations spell it.
        count
            How many identical machines there are. A plan calls them "Lathe 1", "Lathe 2" and so on.
        shifts, closed
            Its own working hours, in place of the shop's; and its closed days or spans, on top of the shop's.
        available
            When it is first free.
        mtbf, mttr
            The mean working time between its breakdowns, and the mean time to repair one.
        """
        self._add("machine", machine, count, shifts, closed, available, mtbf=mtbf, mttr=mttr)

    def add_resource(
        self,
        resource: str | int,
        *,
        count: int = 1,
        skills: str | Sequence[str] | None = None,
        shifts: str | None = None,
        closed: Any = None,
        available: Any = None,
    ) -> None:
        """Say more about a person, a tool or a crew. One that is only named by operations has one unit.

        Parameters
        ----------
        resource
            Its name, as operations spell it.
        count
            How many identical units there are. A plan calls them "Fitter 1", "Fitter 2" and so on.
        skills
            Further names under which operations may ask for it, such as "welding".
        shifts, closed, available
            As for a machine.
        """
        self._add("resource", resource, count, shifts, closed, available, skills=skills)

    def _add(self, kind: str, given: Any, count: Any, shifts: Any, closed: Any, available: Any, **more: Any) -> None:
        name = Arguments(Call(f"add_{kind}")).name(kind, given)
        read = Arguments(Call(f"{kind} {name!r}"))
        try:
            week = None if is_blank(shifts) else parse_shifts(str(shifts))
        except InputError as error:
            raise read.origin.error("shifts", str(error)) from None
        record = Machine(
            name,
            read.origin,
            count=1 if (number := read.number("count", count)) is None else number,
            shifts=week,
            closed=() if is_blank(closed) else periods_in(closed, read.notation, read.origin),
            available=read.time("available", available),
            mtbf=read.number("mtbf", more.get("mtbf")),
            mttr=read.number("mttr", more.get("mttr")),
            skills=read.skills(more.get("skills")),
        )
        self._builder.add_machine(record)
        self._notation.zones.update(read.notation.zones)

    def add_changeover(
        self, before: str | int, after: str | int, time: float, *, machine: str | int | None = None
    ) -> None:
        """Give the set-up that is needed when work of the type `after` follows work of the type `before`.

        It replaces the operation's own `setup`. Where no job has a type, the two are names of jobs. With no `machine`
        it holds on every machine that has no time of its own for the pair.
        """
        read = Arguments(Call(f"the changeover from {text_of(before)!r} to {text_of(after)!r}"))
        if (length := read.number("time", time)) is None:
            raise read.origin.error("time", "it is blank; give 0, or leave the changeover out")
        names = read.name("before", before), read.name("after", after)
        self._builder.add_changeover(Changeover(*names, read.optional_name("machine", machine), length, read.origin))


class Job:
    """A job of a `Shop`, as `Shop.add_job` returns it. Its operations are done in the order in which they are added."""

    def __init__(self, shop: Shop, data: JobData) -> None:
        self._shop, self._data = shop, data

    def __repr__(self) -> str:
        return f"<Job {self.name!r}: {counted(len(self._data.route), 'operation')}>"

    @property
    def name(self) -> str:
        """The name under which it appears in a plan."""
        return self._data.name

    def add_operation(
        self,
        duration: Any = None,
        *,
        machine: Any = None,
        operation: str | int | None = None,
        rate: Figure = None,
        fixed_time: Figure = None,
        setup: Figure = None,
        wait: Figure = None,
        cost: Figure = None,
        sd: Figure = None,
        cv: Figure = None,
        low: Figure = None,
        mode: Figure = None,
        high: Figure = None,
        cost_sd: Figure = None,
        operator: Any = None,
        skill: Any = None,
        tool: Any = None,
        fixture: Any = None,
        needs: Any = None,
        crew: Any = None,
        setter: Any = None,
        status: str | None = None,
        started: Any = None,
        finished: Any = None,
        show: Mapping[str, Any] | None = None,
    ) -> None:
        """Add the next operation of the job's route. Each figure is one value, or a mapping from machines to values.

        Parameters
        ----------
        duration
            A number, which gets the shop's spread, or a frozen SciPy distribution, of which a draw below zero counts
            as zero. A mapping such as `{"Lathe": 6, "Mill": 8}` also names the machines that can do the operation.
        machine
            The machine that does it, or a list of those that can.
        operation
            Its name. By default operations are numbered from 1.
        rate
            Pieces an hour, in place of a duration, whatever the shop's `unit`. The job then needs a `quantity`.
        fixed_time
            A certain time for the whole lot, which is added to the duration. Unlike a set-up it is never skipped.
        setup, wait
            The time to set the machine up before it; and the time that the job then rests, holding no machine.
        cost, cost_sd
            What it costs, which counts against the shop's `budget`; and the standard deviation of that.
        sd, cv
            The duration's own standard deviation, or that as a share of its mean.
        low, mode, high
            The shortest, likeliest and longest duration, in place of a mean and a spread.
        operator, skill, tool, fixture
            A resource or a skill, of which the operation holds one unit; or a list, of which any one will do.
        needs
            All that it holds, with the number of each: `{"Fitter": 2, "Crane": 1}`, or "2 Fitter; Crane".
        crew
            How many units of the resource "crew" it holds.
        setter
            The resource or skill that its set-up needs. That unit is free again when the work itself begins.
        status
            "open", "running", "done" or "cancelled". Work that is done or cancelled is not planned.
        started, finished
            When running work began, before the shop's `start`; or when work that is done ended, from which its `wait`
            runs.
        show
            Labels to carry to the plan and the report, as in `{"Program": "P7"}`. One replaces the job's of that name.
        """
        shop, job = self._shop, self._data
        name = self._next_name(Arguments(Call(job.origin.place)).optional_name("operation", operation))
        read = Arguments(Call(f"job {job.name!r}, operation {name!r}", shop._modes + 1))
        began, ended = read.time("started", started), read.time("finished", finished)
        progress = _status_of(read, status, began is not None, ended is not None)
        spread = {"sd": sd, "cv": cv, "low": low, "mode": mode, "high": high}
        times = {"duration": duration, "rate": rate, "fixed_time": fixed_time, "setup": setup, "wait": wait}
        figures = {**times, "cost": cost, "cost_sd": cost_sd, **spread}
        labels = read.labels("show", show)
        held = {"operator": operator, "skill": skill, "tool": tool, "fixture": fixture, "needs": needs, "crew": crew}
        staffed = read.staffed(read.modes(machine, figures), {**held, "setter": setter}, shop._builder.machines)
        modes = tuple(shop._builder.checked(each._replace(labels=labels)) for each in staffed)
        record = Operation(name, read.origin, modes, progress, finished=ended)
        if progress is Status.DONE:
            record.began, record.wait = began, max(each.figures.get("wait", 0.0) for each in modes)
        elif progress is Status.RUNNING and began is not None:
            record.starts = (Start(began, "", read.origin),)
        if not record.is_past and (untimed := [each for each in modes if not each.is_timed]):
            raise untimed[0].origin.error(None, "it has no duration")
        shop._builder.add_operation(job, record)
        shop._notation.zones.update(read.notation.zones)
        shop._operations += 1
        shop._modes += len(modes)

    def _next_name(self, name: str | None) -> str:
        """Return the name for a new operation. A table sorts numbered steps, so numbers that fall are refused here."""
        route = self._data.route
        last = step_key(route[-1].name) if route else None
        if name is None:
            names = map(text_of, itertools.count(max(len(route), last if isinstance(last, float) else 0) + 1.0))
            return next(each for each in names if not self._shop._builder.has_operation(self._data, each))
        if isinstance(last, float) and isinstance(key := step_key(name), float) and key < last:
            cause = f"operations are done in the order in which they are added, so add {name} before {route[-1].name}"
            raise self._data.origin.error(f"operation {name!r}", cause)
        return name


def _name_of(job: Any) -> Any:
    return job.name if isinstance(job, Job) else job


def _status_of(read: Arguments, given: Any, has_started: bool, has_finished: bool) -> Status:
    """Return an operation's status, which its times imply where it is not given."""
    implied = Status.DONE if has_finished else Status.RUNNING if has_started else Status.OPEN
    if (word := read.optional_name("status", given)) is None:
        return implied
    if word.lower() not in list(Status):
        raise read.origin.error("status", f"{word!r} is none of {', '.join(Status)}")
    status = Status(word.lower())
    if implied not in (Status.OPEN, status) and status in (Status.OPEN, Status.RUNNING):
        raise read.origin.error("status", f"it is {status}, but its times say that it is {implied}")
    return status


def options_of(shop: Shop) -> dict[str, Any]:
    """Return the options that a shop was made with, as keywords of `edpcp.load`."""
    return dict(shop._options)


def data_of(
    shop: Shop,
    settings: ShopSettings,
    remarks: Remarks,
    *,
    aborts: bool = False,
    layout: str | None = None,
    hours_per_day: float | None = None,
) -> ShopData:
    """Return a shop's records under the options of one call. Any faults go to `remarks`."""
    resolver, notation = (
        Resolver(shop._builder, settings, remarks, has_machines_alone=aborts),
        copy.deepcopy(shop._notation),
    )
    return resolver.shop(f"the shop {shop.name!r}", notation, hours_per_day, is_project=layout == PROJECT)
