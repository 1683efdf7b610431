"""From the names of people and tools to their units, and to the teams that can do each mode."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from edpcp.scheduling.compiling.machines import Station
from edpcp.scheduling.compiling.under_way import UnderWay
from edpcp.scheduling.shop.calendar import Calendar, open_together
from edpcp.scheduling.shop.names import Names, look_alikes, units_among
from edpcp.scheduling.shop.provenance import Origin, Remarks
from edpcp.scheduling.shop.records import Demand, Mode, ShopData
from edpcp.scheduling.shop.settings import MAX_HELD, MAX_PLACES, MAX_UNITS, ON_ARRIVAL
from edpcp.scheduling.simulation.crews import NO_UNIT, Crews, Need, Pool, Share, Team, matching
from edpcp.support.console import quoted
from edpcp.support.errors import InputError
from edpcp.support.wording import counted, listed, some


class CrewCompiler:
    """Numbers the units of a shop's resources, and gives each mode its need. `stations` has one for each resource."""

    def __init__(self, shop: ShopData, stations: Sequence[Station], machines: Sequence[Station], remarks: Remarks):
        self._shop, self._remarks = shop, remarks
        if (count := sum(each.count for each in stations)) > MAX_UNITS:
            raise InputError(
                f"{shop.source.name} has {count:,} units of people and tools, and the limit is {MAX_UNITS:,}; "
                "leave out the resources that are never short"
            )
        self._stations = [own for each in stations for own in each.by_machine()]
        self._units = [name for each in stations for name in each.machines()]
        self._of_resource: dict[str, list[int]] = {each.name: [] for each in stations}
        self._of_skill: dict[str, list[int]] = {}
        for unit, station in enumerate(self._stations):
            self._of_resource[station.name].append(unit)
        for resource in shop.resources:
            for skill in resource.skills:
                self._of_skill.setdefault(skill.casefold(), []).extend(self._of_resource[resource.name])
        self._names, self._skills = Names(list(self._of_resource)), Names(list(self._of_skill))
        self._together = open_together(
            own.calendar for each in (*stations, *machines) for own in (each, *each.by_machine())
        )
        self._pools: dict[tuple[str, ...], Pool] = {}
        self._numbers: dict[tuple[object, ...], int] = {}
        self._needs = [Need()]
        self._check_units()

    def _check_units(self) -> None:
        remarks = self._remarks
        if twice := [name for name, count in Counter(self._units).items() if count > 1]:
            remarks.faults.append(f"a resource's count makes a second unit called {twice[0]!r}; rename one")
        elif alike := look_alikes(self._units):
            names = " and ".join(map(repr, alike))
            remarks.notes.append(f"{names} were read as different resources. If they are one, spell them alike.")
        machines = {each.name for each in self._shop.machines}
        if frail := [each.name for each in self._shop.resources if each.mttr and each.name not in machines]:
            remarks.notes.append(f"Only machines break down, so the mtbf and mttr of {some(frail)} were not used.")

    def share(self, calendar: Calendar) -> bool:
        """Say whether all units work in these hours."""
        return all(each.calendar == calendar for each in self._stations)

    def calendars_of(self, number: int) -> list[Calendar]:
        """Return the hours of the units that could meet a need."""
        return [self._stations[unit].calendar for share in self._needs[number].shares for unit in share.pool.units]

    def need_of(self, mode: Mode, machine: str, station: Station) -> int:
        """Return the number of a mode's need on one machine of a station. After a fault it is 0."""
        demands, setter = self._with_skills_met(mode.demands), mode.setter
        if self._names.find(station.name) is not None:  # The machine is itself a resource that others may hold.
            others = (each for each in demands if list(map(self._names.spelling, each.pool)) != [station.name])
            demands = (Demand((machine,)), *others)
        if not (mode.figures.get("setup") or self._shop.changeovers):
            setter = None
        if not (demands or setter):
            return 0
        if (key := (demands, setter, station.calendar)) not in self._numbers:
            if (need := self._need(demands, setter, station, mode.origin)) is None:
                return 0
            self._numbers[key] = len(self._needs)
            self._needs.append(need)
        return self._numbers[key]

    def _with_skills_met(self, demands: tuple[Demand, ...]) -> tuple[Demand, ...]:
        """Leave out the `skill`, if the `operator` has it. The two columns then speak of one person."""
        pools = {each.field: set(self._pool(each).units) for each in demands}
        if not (pools.get("operator") and pools["operator"] <= pools.get("skill", set())):
            return demands
        self._remarks.taken.append("An operator who has the row's skill is the one person that it needs.")
        return tuple(each for each in demands if each.field != "skill")

    def _pool(self, demand: Demand) -> Pool:
        if demand.pool not in self._pools:
            units = sorted({unit for name in demand.pool for unit in self._units_called(name)})
            is_a_skill = all(self._skills.find(name) is not None for name in demand.pool)
            name = " or ".join(map(self._names.spelling, demand.pool))
            self._pools[demand.pool] = Pool(name, tuple(units), is_a_skill)
        return self._pools[demand.pool]

    def _units_called(self, name: str) -> list[int]:
        """Return the units of the resource of this name and of all that have it as a skill; or else the one unit."""
        units = self._of_resource.get(self._names.spelling(name), []) + self._of_skill.get(
            self._skills.spelling(name), []
        )
        if units:
            return units
        one = units_among([name], {resource: len(own) for resource, own in self._of_resource.items()}).get(name)
        return [self._of_resource[one.station][one.number - 1]] if one else []

    def _need(self, demands: Sequence[Demand], setter: Demand | None, station: Station, origin: Origin) -> Need | None:
        if not all([self._can_be_met(each, origin) for each in (*demands, setter) if each]):  # noqa: C419
            return None
        if (held := sum(each.count for each in demands)) > MAX_HELD:
            self._remarks.fault(origin, None, f"it holds {held:,} units at once, and the limit is {MAX_HELD:,}")
            return None
        # The smallest pools come first, since a choice from a larger one could take the very units that they need.
        shares = sorted(
            (Share(self._pool(each), each.count) for each in demands), key=lambda each: len(each.pool.units)
        )
        need = Need(tuple(shares), self._pool(setter) if setter else None)
        if teams := self._teams(need, station.calendar):
            return need._replace(teams=teams)
        names = [share.pool.name for share in shares]
        if self._team(need, range(len(self._units))) is None:
            cause = f"it needs {counted(held, 'different unit')} of {listed(names)} at once, and there are too few"
        else:
            names = [
                *([] if station.is_a_stand_in else [station.name]),
                *names,
                *([need.setter.name] if need.setter else []),
            ]
            which = (
                listed(list(dict.fromkeys(names))) if len(set(names)) > 1 else f"the units of {names[0]} that it needs"
            )
            cause = f"{which} never work at the same time; check their shifts"
        self._remarks.fault(origin, None, cause)
        return None

    def _can_be_met(self, demand: Demand, origin: Origin) -> bool:
        pool, name = self._pool(demand), demand.pool[0]
        if len(pool.units) >= demand.count:
            return True
        if not pool.units and self._names.find(name) is None:
            self._remarks.fault(origin, demand.field, f"nobody has the skill {pool.name!r}.{self._skills.hint(name)}")
            return False
        cause = f"it needs {demand.count:,} of {pool.name!r}, but the shop has {len(pool.units):,}"
        if not pool.is_a_skill:
            cause += f"; say how many there are with --capacity {quoted(f'{self._names.spelling(name)}=N')}"
        self._remarks.fault(origin, demand.field, cause)
        return False

    def _teams(self, need: Need, calendar: Calendar) -> tuple[Team, ...]:
        """Return a team for each set of shifts that overlap on a machine, but for those that lie within another."""
        units = {unit for pool in (need.setter, *(share.pool for share in need.shares)) if pool for unit in pool.units}
        at_work = dict.fromkeys(
            frozenset(unit for unit in units if self._stations[unit].calendar in calendars)
            for calendars in self._together
            if calendar in calendars
        )
        largest = (each for each in at_work if not any(each < other for other in at_work))
        return tuple(filter(None, (self._team(need, each) for each in largest)))

    @staticmethod
    def _team(need: Need, at_work: Iterable[int]) -> Team | None:
        present = set(at_work).__contains__
        setters = tuple(filter(present, need.setter.units if need.setter else ()))
        members = tuple(tuple(filter(present, share.pool.units)) for share in need.shares)
        held = matching([own for own, share in zip(members, need.shares, strict=True) for _ in range(share.number)])
        if NO_UNIT in held or (need.setter and not setters):
            return None
        return Team(setters, members, (setters[0] if setters else NO_UNIT, *held))

    def settled(self, running: Sequence[tuple[int, UnderWay]]) -> list[int]:
        """Give each running operation its planned units, or those last at work. Return their new needs."""
        needs = [self._needs[number] for number, _ in running]
        choices = [own for number, work in running for own in self._candidates(self._needs[number], work)]
        chosen, numbers, guessed = iter(matching(choices)), [], list[str]()
        for need, (_, work) in zip(needs, running, strict=True):
            members = tuple(tuple(next(chosen) for _ in range(share.number)) for share in need.shares)
            for own, share in zip(members, need.shares, strict=True):
                if NO_UNIT in own:
                    self._remarks.fault(work.origin, "started", f"other running work already holds {share.pool.name!r}")
                elif len({self._stations[unit] for unit in share.pool.units}) > 1:
                    names = (self._units[unit] for unit in own)
                    guessed += [f"{name} on job {work.job}" for name in names if not work.is_planned_on(name)]
            numbers.append(len(self._needs) if members else 0)
            if members:
                self._needs.append(need.fixed_to([NO_UNIT, *sum(members, ())]))
        if guessed:
            self._remarks.notes.append(
                f"Running work does not say who does it, so edpcp put {some(guessed)}. "
                "To settle that, name its operator."
            )
        return numbers

    def _candidates(self, need: Need, work: UnderWay) -> list[list[int]]:
        """Return the units that could fill each place of a running operation, the likeliest first."""

        def likelihood(team: Team) -> tuple[int, float]:
            planned = sum(any(work.is_planned_on(self._units[unit]) for unit in own) for own in team.members)
            return planned, self._last_at_work(team, work.now)

        team = max(need.teams, key=likelihood, default=None)
        return [
            sorted(own, key=lambda unit: work.doubts_about(self._units[unit], self._stations[unit].calendar))
            for own, share in zip(team.members if team else (), need.shares, strict=True)
            for _ in range(share.number)
        ]

    def _last_at_work(self, team: Team, now: float) -> float:
        calendars = [self._stations[unit].calendar for unit in team.usual[1:]]
        weeks = [each.open_spans(now - each.week, now) for each in calendars if each.shifts]
        return min((float(spans.max(initial=-np.inf)) for spans in weeks), default=now)

    def crews(self, need: np.ndarray, stand_ins: int, lag_calendar: Calendar) -> Crews:
        """Return the shop's crews, given the number of each mode's need."""
        crews = Crews(
            units=tuple(self._units),
            resources=tuple(each.name for each in self._stations),
            calendars=tuple(each.calendar for each in self._stations),
            available=np.array([each.available for each in self._stations], dtype=float),
            needs=tuple(self._needs),
            need=need,
            stand_ins=stand_ins,
            lag_calendar=lag_calendar,
            on_arrival=self._shop.settings.setup == ON_ARRIVAL,
        )
        if len(need) * crews.width > MAX_PLACES:
            raise InputError(
                f"{self._shop.source.name} has {len(need):,} operations, of which one holds {crews.width - 1:,} units. "
                f"The limit on the product of the two is {MAX_PLACES:,}; split it by period"
            )
        return crews
