"""Each station's working hours and breakdowns, on the shop's clock."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from edpcp.scheduling.shop.calendar import Calendar, Span
from edpcp.scheduling.shop.clock import Clock, kind_of
from edpcp.scheduling.shop.provenance import Call, Remarks
from edpcp.scheduling.shop.records import Machine, ShopData
from edpcp.scheduling.shop.shifts import Period, calendar_of, periods_in
from edpcp.support.errors import InputError


@dataclass(frozen=True)
class Station:
    """A group of `count` identical machines, which are first free at the time `available`.

    People and tools have stations too. One that `is_a_stand_in` takes the work that needs no machine.
    `own_calendars` has the hours of those machines, by their number from 1, that are also closed on their own.
    A station that stands for one of its machines has that machine's `number`.
    """

    name: str
    shared_calendar: Calendar
    count: int = 1
    available: float = -math.inf
    mtbf: float = math.inf
    mttr: float = 0.0
    is_a_stand_in: bool = False
    own_calendars: tuple[tuple[int, Calendar], ...] = ()
    number: int | None = None

    @property
    def calendar(self) -> Calendar:
        """The hours of the machine that it stands for, or else those that all share."""
        return self.calendar_of(self.number)

    def calendar_of(self, number: int | None) -> Calendar:
        """Return the hours of one of its machines."""
        return next((calendar for each, calendar in self.own_calendars if each == number), self.shared_calendar)

    def by_machine(self) -> list[Station]:
        """Return the station once for each of its machines. Those with no closure of their own are all equal."""
        own = {number: replace(self, number=number) for number, _ in self.own_calendars}
        return [own.get(k + 1, self) for k in range(self.count)]

    def machines(self) -> list[str]:
        """Return the names under which its machines appear in a plan."""
        return [self.name] if self.count == 1 else [f"{self.name} {k + 1}" for k in range(self.count)]


class Stations(NamedTuple):
    """The shop's own hours, and a station for each of its machines and of its people and tools."""

    calendar: Calendar
    machines: list[Station]
    resources: list[Station]


def stations_of(shop: ShopData, clock: Clock, remarks: Remarks) -> Stations:
    """Return the shop's stations, on its clock."""
    week = shop.settings.week(remarks.faults)
    periods = (*periods_in(shop.settings.closed, shop.notation, Call("--closed")), *shop.closed)
    closed = _spans(periods, None, clock, remarks)
    try:
        usual = calendar_of(week, closed, clock)
    except InputError as error:
        remarks.faults.append(f"--shifts: {error}")
        usual = Calendar()

    def calendar(machine: Machine) -> Calendar:
        if machine.is_never_closed:
            return Calendar()
        if not (machine.shifts or machine.closed):
            return usual
        own_closed = _spans(machine.closed, "closed", clock, remarks)
        try:
            return calendar_of(machine.shifts or week, closed + own_closed, clock)
        except InputError as error:
            if machine.shifts:  # Otherwise the fault is that of --shifts.
                remarks.fault(machine.origin, "shifts", str(error))
            return usual

    def own_calendar(machine: Machine, number: int) -> tuple[int, Calendar]:
        alone = (period for each, period in machine.closed_alone if each == number)
        return number, calendar(replace(machine, closed=(*machine.closed, *alone)))

    def station(machine: Machine) -> Station:
        return Station(
            name=machine.name,
            shared_calendar=calendar(machine),
            count=int(machine.count),
            available=_available(machine, clock, remarks),
            mtbf=machine.mtbf or math.inf,
            mttr=machine.mttr or 0.0,
            own_calendars=tuple(own_calendar(machine, number) for number in dict(machine.closed_alone)),
        )

    own_weeks = [each.shifts for each in (*shop.machines, *shop.resources)]
    if week and own_weeks and all(own_weeks) and week not in own_weeks:
        remarks.notes.append("The shop's shifts hold for no machine or person, since each has shifts of its own.")
    return Stations(usual, list(map(station, shop.machines)), list(map(station, shop.resources)))


def _spans(periods: Iterable[Period], field: str | None, clock: Clock, remarks: Remarks) -> list[Span]:
    spans = []
    for period in periods:
        try:
            spans.append(period.span_on(clock))
        except InputError as error:
            remarks.fault(period.origin, field, str(error))
    return spans


def _available(machine: Machine, clock: Clock, remarks: Remarks) -> float:
    if machine.available is None:
        return -math.inf
    if kind_of(machine.available) is not (kind := kind_of(clock.origin)):
        remarks.fault(machine.origin, "available", f"it must be a {kind}, like the jobs' times")
        return -math.inf
    return clock.number(machine.available)
