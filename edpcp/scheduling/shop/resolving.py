"""Resolving the names in a shop that was built in Python, once the options of a call are known.

The records pass through a fresh builder, so the user's shop stays as it is and all faults are found together.
"""

from __future__ import annotations

from dataclasses import replace

from edpcp.scheduling.shop.builder import ShopBuilder
from edpcp.scheduling.shop.names import Names, absent_types
from edpcp.scheduling.shop.notation import Notation
from edpcp.scheduling.shop.provenance import Remarks, ShopSource
from edpcp.scheduling.shop.records import Changeover, Operation, ShopData
from edpcp.scheduling.shop.settings import ShopSettings
from edpcp.support.wording import counted


def resolved(name: str, given: ShopBuilder, settings: ShopSettings, notation: Notation, remarks: Remarks) -> ShopData:
    """Return the shop whose records `given` holds."""
    builder = ShopBuilder(remarks.faults.extend)
    for job in given.jobs.values():
        builder.add_job(copy := replace(job, route=[]))
        for operation in job.route:
            builder.add_operation(copy, _on_machines(operation, settings.machine_names, remarks))
        if not job.route:
            remarks.fault(job.origin, None, "it has no operation; give it one with add_operation")
    operations = [operation for job in given.jobs.values() for operation in job.route]
    if settings.machines is not None and operations and all(each.machines for each in operations):
        remarks.faults.append(f"every operation of {name} names its machines; leave out --machines")
    stations = Names(builder.stations({each.name: each.count for each in given.machines.values()})[0])
    for machine in given.machines.values():
        builder.add_machine(replace(machine, name=stations.spelling(machine.name)))
        if stations.find(machine.name) is None:
            idle = f"No operation names the machine {machine.name!r}, so what add_machine says of it is left out."
            remarks.notes.append(idle + stations.hint(machine.name))
    _add_changeovers(list(given.changeovers.values()), builder, stations, remarks)
    if past := sum(operation.is_past for operation in operations):
        remarks.left_out.append(f"{counted(past, 'operation')} of work that is done or cancelled")
    modes = [mode for operation in operations for mode in operation.modes if mode.is_timed]
    if modes and all("rate" in mode.figures for mode in modes):  # as a table of rates is read
        settings = replace(settings, unit=settings.unit or "hours", per="piece")
    return builder.build(ShopSource(name, has_past_work=past > 0), settings, notation, remarks)


def _on_machines(operation: Operation, machines: list[str], remarks: Remarks) -> Operation:
    """Let each of the shop's `machines` do an operation that names none."""
    if operation.machines:
        return operation
    if not (machines or operation.is_past):
        cause = "it names no machine; give one as machine=NAME, or give the shop identical machines, as in machines=3"
        remarks.fault(operation.origin, None, cause)
    return replace(operation, modes=tuple(operation.modes[0]._replace(machine=name) for name in machines))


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
