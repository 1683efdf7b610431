"""Resolving the names in a shop that was built in Python, once the options of a call are known.

The records pass through a fresh builder, so the user's shop stays as it is and all faults are found together.
"""

from __future__ import annotations

from dataclasses import replace

from edpcp.scheduling.shop.builder import ShopBuilder
from edpcp.scheduling.shop.clock import UNITS
from edpcp.scheduling.shop.links import LagUnits, links_in
from edpcp.scheduling.shop.names import Names, absent_types
from edpcp.scheduling.shop.notation import Notation
from edpcp.scheduling.shop.provenance import Remarks, ShopSource
from edpcp.scheduling.shop.records import Changeover, Operation, ShopData
from edpcp.scheduling.shop.settings import ShopSettings
from edpcp.support.wording import counted


class Resolver:
    """Makes the shop whose records `given` holds. With `has_machines_alone`, people and tools are left out."""

    def __init__(self, given: ShopBuilder, settings: ShopSettings, remarks: Remarks, *, has_machines_alone: bool):
        self._given, self._settings, self._remarks = given, settings, remarks
        self._has_machines_alone, self._builder = has_machines_alone, ShopBuilder(remarks.faults.extend)

    def shop(self, name: str, notation: Notation, hours_per_day: float | None, *, is_project: bool) -> ShopData:
        """Return the shop. Any faults go to the remarks. `hours_per_day` is the length of a day in a lag."""
        given, builder, settings, remarks = self._given, self._builder, self._settings, self._remarks
        operations = [operation for job in given.jobs.values() for operation in job.route]
        has_machines = settings.machines is not None or any(each.machines for each in operations)
        is_project |= not has_machines and any(job.after for job in given.jobs.values())
        self._add_jobs(hours_per_day, is_project=is_project)
        if settings.machines is not None and operations and all(each.machines for each in operations):
            remarks.faults.append(f"every operation of {name} names its machines; leave out --machines")
        counts = {each.name: each.count for each in given.machines.values()} | settings.counts
        stations, known = Names(builder.stations(counts)[0]), given.known_names(counts)
        if self._has_machines_alone and given.demanded(counts):
            remarks.notes.append("The abort policy plans machines alone, so the people and tools were left out.")
            settings = settings.for_machines(stations.names)
        for machine in given.machines.values():
            builder.add_machine(replace(machine, name=stations.spelling(known.spelling(machine.name))))
            if stations.find(machine.name) is None and known.find(machine.name) is None:
                idle = f"No operation names the {machine.origin.place}, so what is said of it is left out."
                remarks.notes.append(idle + (stations.hint(machine.name) or known.hint(machine.name)))
        _add_changeovers(list(given.changeovers.values()), builder, stations, remarks)
        if past := sum(operation.is_past for operation in operations):
            remarks.left_out.append(f"{counted(past, 'operation')} of work that is done or cancelled")
        modes = [mode for operation in operations for mode in operation.modes if mode.is_timed]
        if modes and all("rate" in mode.figures for mode in modes):  # as a table of rates is read
            settings = replace(settings, unit=settings.unit or "hours", per="piece")
        source = ShopSource(name, has_past_work=past > 0, is_project=is_project)
        return builder.build(source, settings, notation, remarks)

    def _add_jobs(self, hours_per_day: float | None, *, is_project: bool) -> None:
        known, unit, has_shifts = Names(list(self._given.jobs)), self._settings.unit, self._settings.shifts is not None
        # Under shifts a day has a length only where it is the shop's own unit.
        lengths: dict[str, float] = {
            name: n for name, n in UNITS.items() if not has_shifts or n < UNITS["days"] or name == unit
        }
        if has_shifts and hours_per_day and unit != "days":
            lengths["days"] = hours_per_day * UNITS["hours"]
        for job in self._given.jobs.values():
            texts = (link.predecessor for link in job.after)
            links = links_in(texts, known, LagUnits(unit, lengths, has_shifts), job.origin, self._remarks)
            self._builder.add_job(copy := replace(job, route=[], after=links))
            for operation in job.route:
                self._builder.add_operation(copy, self._on_machines(operation, is_project=is_project))
            if not job.route:
                self._remarks.fault(job.origin, None, "it has no operation; give it one with add_operation")

    def _on_machines(self, operation: Operation, *, is_project: bool) -> Operation:
        """Let each of the shop's `machines` do an operation that names none."""
        modes, machines = operation.modes, self._settings.machine_names
        if self._has_machines_alone:
            modes = tuple(mode._replace(demands=(), setter=None) for mode in modes)
        if machines and not operation.machines:
            modes = tuple(modes[0]._replace(machine=name) for name in machines)
        elif not (operation.machines or modes[0].demands or is_project or operation.is_past):
            cause = (
                "it names no machine; give one as machine=NAME, or give the shop identical machines, as in machines=3"
            )
            self._remarks.fault(operation.origin, None, cause)
        return replace(operation, modes=tuple(map(self._builder.checked, modes)))


def _add_changeovers(changeovers: list[Changeover], builder: ShopBuilder, stations: Names, remarks: Remarks) -> None:
    kind, known = builder.changeover_names()
    befores, afters = [each.before for each in changeovers], [each.after for each in changeovers]
    absent = absent_types(known, befores, afters, remarks) if kind == "type" else set()
    for each in changeovers:
        unknown = [name for name in (each.before, each.after) if known.find(name) is None]
        for name in (name for name in unknown if name not in absent):
            remarks.fault(each.origin, None, f"the shop has no {kind} {name!r}.{known.hint(name)}")
        if each.machine is not None and each.machine not in stations.names:
            remarks.fault(each.origin, None, f"the shop has no machine {each.machine!r}.{stations.hint(each.machine)}")
        elif not unknown:
            builder.add_changeover(each._replace(before=known.spelling(each.before), after=known.spelling(each.after)))
