"""The records that describe a shop. Times stand as they were given, and lengths of time are in the shop's unit."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

from edpcp.scheduling.shop.clock import Time
from edpcp.scheduling.shop.labels import NO_LABELS, Labels
from edpcp.scheduling.shop.names import Names, Unit
from edpcp.scheduling.shop.notation import Notation
from edpcp.scheduling.shop.provenance import Origin, ShopSource
from edpcp.scheduling.shop.settings import ShopSettings
from edpcp.scheduling.shop.shifts import Period, Week

DURATION_FIELDS = ("duration", "sd", "low", "mode", "high")  # those that grow with a job's quantity
MODE_FIELDS = ("duration", "cost", "sd", "cv", "low", "mode", "high", "cost_sd", "setup", "wait", "rate", "fixed_time")
TIMING_FIELDS = ("duration", "low", "rate")  # A mode needs one of these.
_NUMBER = re.compile(r"(\d+(\.\d*)?|\.\d+)([eE]\+\d\d)?", re.ASCII)  # An exponent is a spreadsheet's: 1E2 is a name.


class Status(StrEnum):
    """How far an operation has got."""

    OPEN = "open"
    RUNNING = "running"
    DONE = "done"
    CANCELLED = "cancelled"


@dataclass(frozen=True)
class Demand:
    """A need for `count` units out of a `pool`, which names resources or skills. `field` is where it was stated."""

    pool: tuple[str, ...]
    count: int = 1
    field: str = "needs"


class Mode(NamedTuple):
    """One way to do an operation: on at most one machine, holding its `demands`, and set up by its `setter`.

    `figures` has the values that were given, by their names in `MODE_FIELDS`. `distribution` is a SciPy distribution
    that stands in place of the duration and its spread. An `is_elapsed` duration runs through closed hours. `labels`
    are those of the operation when it is done in this way. A "rate" is in pieces an hour, whatever the shop's unit.
    """

    machine: str | None
    figures: Mapping[str, float]
    origin: Origin
    distribution: Any = None
    demands: tuple[Demand, ...] = ()
    setter: Demand | None = None
    is_elapsed: bool = False
    labels: Labels = NO_LABELS

    @property
    def means(self) -> tuple[str | None, tuple[Demand, ...], Demand | None]:
        """What tells it from the operation's other modes."""
        return self.machine, self.demands, self.setter

    @property
    def all_demands(self) -> tuple[Demand, ...]:
        """Its demands, and its setter if it has one."""
        return (*self.demands, self.setter) if self.setter else self.demands

    @property
    def is_timed(self) -> bool:
        """Whether it has a duration, in any form."""
        return self.distribution is not None or any(name in self.figures for name in TIMING_FIELDS)


class Start(NamedTuple):
    """When a running operation began, and on which machine if that was said."""

    time: Time
    machine: str
    origin: Origin


@dataclass(eq=False)
class Operation:
    """A step of a job's route, which a plan does in one of its `modes`.

    Running work has `starts`: one, or one for each of its rows in a table. Work that is done may say when it
    `began` and `finished`, and which `wait` began then. Its modes only tell where it was done, so they may have no
    figures.
    """

    name: str
    origin: Origin
    modes: tuple[Mode, ...]
    status: Status = Status.OPEN
    starts: tuple[Start, ...] = ()
    began: Time | None = None
    finished: Time | None = None
    wait: float = 0.0

    @property
    def is_past(self) -> bool:
        """Whether it is done or cancelled, and so no part of the plan."""
        return self.status in (Status.DONE, Status.CANCELLED)

    @property
    def machines(self) -> list[str]:
        """The machines that its modes name."""
        return [mode.machine for mode in self.modes if mode.machine]


class LinkKind(StrEnum):
    """Which event of a predecessor a job's first start waits for."""

    FINISH_TO_START = "FS"
    START_TO_START = "SS"


class Link(NamedTuple):
    """A job's precedence on the job called `predecessor`, with a `lag` between the two events.

    The lag runs on the shop's shifts, or on the clock if it `is_elapsed`.
    """

    predecessor: str
    kind: LinkKind = LinkKind.FINISH_TO_START
    lag: float = 0.0
    is_elapsed: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether the job only waits for the other to be complete."""
        return self.kind is LinkKind.FINISH_TO_START and not self.lag


@dataclass(eq=False)
class JobData:
    """A job, with the operations of its `route` in order. A field that was not given is None, or empty."""

    name: str
    origin: Origin
    type: str = ""
    release: Time | None = None
    due: Time | None = None
    release_sd: float | None = None
    due_sd: float | None = None
    weight: float | None = None
    priority: str | None = None
    quantity: float | None = None
    after: tuple[Link, ...] = ()
    labels: Labels = field(default_factory=dict)
    route: list[Operation] = field(default_factory=list)

    @property
    def remaining(self) -> list[Operation]:
        """The operations that are still to be done."""
        return [operation for operation in self.route if not operation.is_past]


class Precedence(NamedTuple):
    """A link, with the job that it names."""

    job: JobData
    link: Link

    @property
    def is_past(self) -> bool:
        """Whether the event that it waits for has already happened."""
        remaining = self.job.remaining
        if not remaining or self.link.kind is LinkKind.FINISH_TO_START:
            return not remaining
        return bool(remaining[0].starts) or any(each.status is Status.DONE for each in self.job.route)

    @property
    def operation(self) -> Operation | None:
        """The operation whose start or end it waits for; or None, if the whole job is cancelled."""
        route = [each for each in self.job.route if each.status is not Status.CANCELLED]
        return route[0 if self.link.kind is LinkKind.START_TO_START else -1] if route else None


@dataclass(frozen=True)
class Machine:
    """A machine, or a station of `count` identical ones; or likewise a person or a tool, which may have `skills`.

    Its own `shifts` replace the shop's, and its `closed` periods add to the shop's. One that `is_never_closed` has
    neither. `closed_alone` has further periods for single machines of a station, each with that machine's number,
    from 1. `mtbf` is the mean working time between breakdowns, and `mttr` the mean time to repair.
    """

    name: str
    origin: Origin
    count: float = 1
    shifts: Week | None = None
    closed: tuple[Period, ...] = ()
    closed_alone: tuple[tuple[int, Period], ...] = ()
    available: Time | None = None
    mtbf: float | None = None
    mttr: float | None = None
    skills: tuple[str, ...] = ()
    is_never_closed: bool = False


class Changeover(NamedTuple):
    """The set-up between two types, or between two jobs where no job has a type. With no machine it holds on all."""

    before: str
    after: str
    machine: str | None
    time: float
    origin: Origin


@dataclass(frozen=True, kw_only=True, eq=False)
class ShopData:
    """A whole shop, as `ShopBuilder` gives it to be compiled.

    Attributes
    ----------
    notation
        How the times in the `settings` are written.
    jobs
        All of them, also those with no work left.
    predecessors
        The links of each job with work left, by its name.
    machines, units
        The stations that some operation names; and the names, such as "Oven 2", that stand for one machine of one.
    resources
        The people and tools that work which is still to be done asks for, by name or by skill.
    weeks, closed
        The shop's shifts, or else those of its machines; and what its calendars close for all machines.
    changeover_kind, changeover_names
        Whether `changeovers` go by "type" or by "job", and the names that they may use.
    """

    source: ShopSource
    settings: ShopSettings
    notation: Notation
    jobs: list[JobData]
    predecessors: Mapping[str, list[Precedence]]
    machines: list[Machine]
    units: Mapping[str, Unit]
    resources: list[Machine]
    weeks: list[Week]
    closed: tuple[Period, ...]
    changeovers: list[Changeover]
    changeover_kind: str
    changeover_names: Names

    @cached_property
    def open_jobs(self) -> list[JobData]:
        """The jobs that have work left, which are those that a plan holds."""
        return [job for job in self.jobs if job.remaining]

    def lagging(self, job: JobData) -> list[Precedence]:
        """Return a job's links whose lag has already begun."""
        return [each for each in self.predecessors[job.name] if each.link.lag and each.is_past]

    def awaited(self, job: JobData) -> list[tuple[JobData, Operation]]:
        """Return the operations that are done, but whose wait may still hold back a job; each with its own job."""
        following = job.remaining[0]
        if following.starts:
            return []
        routes = [(job, job.route[: job.route.index(following)])]
        before = (other for other, link in self.predecessors[job.name] if link.kind is LinkKind.FINISH_TO_START)
        routes += [(other, other.route) for other in before if not other.remaining]
        done = [(owner, [each for each in route if each.status is Status.DONE]) for owner, route in routes]
        return [(owner, operations[-1]) for owner, operations in done if operations and operations[-1].wait]


def step_key(name: str) -> float | str:
    """Return what tells a job's operations apart: 10, 010, 10.0 and 1.0E+01 are one, and so are Mill and MILL."""
    text = name.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else name.casefold()
