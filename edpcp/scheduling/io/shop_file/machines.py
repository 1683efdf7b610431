"""What a shop file says of single machines, as in `machine.Lathe.count = 3`. It overrules the table of resources."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.stated import ShopFile
from edpcp.scheduling.shop.arguments import Arguments
from edpcp.scheduling.shop.builder import ShopBuilder
from edpcp.scheduling.shop.clock import UNITS
from edpcp.scheduling.shop.names import Names, Unit
from edpcp.scheduling.shop.notation import is_blank
from edpcp.scheduling.shop.records import Machine
from edpcp.scheduling.shop.shifts import Period, parse_shifts, periods_in
from edpcp.scheduling.shop.written import amounts_in
from edpcp.support.doubt import Way
from edpcp.support.errors import InputError
from edpcp.support.wording import some

ONLY_CLOSED = "only closed can differ between the machines of {!r}"


class _Entry(NamedTuple):
    """The `Origin` of what a shop file says of a machine."""

    file: ShopFile
    machine: str
    line: int = 0

    @property
    def place(self) -> str:
        return self.file.place_of(("machine", self.machine))

    def error(self, field: str | None, cause: str, *ways: Way) -> InputError:
        return self.file.error(("machine", self.machine, *filter(None, [field])), cause)


class MachineOverrides:
    """The entries under `machine`. An empty text takes back what the table says, and a time is in the shop's unit."""

    def __init__(self, reading: Reading) -> None:
        self._reading, file = reading, reading.shop_file
        self._values: dict[str, dict[str, Any]] = {}
        self._origins = {name: _Entry(file, name) for name in file.machines} if file else {}
        for name, origin in self._origins.items():
            self._values[name] = {}
            for field, value in origin.file.machines[name].items():
                try:
                    self._values[name][field] = _value_of(field, value, origin)
                except InputError as error:
                    reading.faults.append(error)

    def stated(self, field: str) -> dict[str, Any]:
        """Return a field's value for each machine that is given one."""
        return {name: values[field] for name, values in self._values.items() if values.get(field)}

    def add_to(self, builder: ShopBuilder, machines: dict[str, Machine], known: Names, unit: str | None) -> None:
        """Add the tables' machines, with the file's values over theirs. `known` are those that the jobs name."""
        changed, single = dict(machines), list[tuple[Unit, str]]()
        skills = [*(each.skills for each in machines.values()), *self.stated("skills").values()]
        only_skills = {skill.casefold() for own in skills for skill in own} - set(map(str.casefold, machines))
        for name, origin in self._origins.items():
            one = self._one_of_several(name, known)
            if (own := one.station if one else name).casefold() in only_skills:
                having = [each.name for each in machines.values() if own.casefold() in each.skills]
                self._reading.fault(origin, None, f"{own!r} is a skill; name a person who has it{_such_as(having)}")
            elif one:
                single.append((one, name))
            elif known.find(name) is None:
                self._reading.fault(origin, None, f"the shop has no machine {name!r}.{known.hint(name)}")
            else:
                values = {
                    field: self._in_unit(value, field, origin, unit) for field, value in self._values[name].items()
                }
                machine = changed.get(name := known.spelling(name)) or Machine(name, origin)
                changed[name] = replace(machine, origin=origin, **values)
                self._note_reopened(machine, values.get("closed", ()), origin)
        for machine in changed.values():
            builder.add_machine(machine)
        for one, name in single:
            for field in sorted(self._values[name].keys() - {"closed"}):
                self._reading.fault(self._origins[name], field, ONLY_CLOSED.format(one.station))
            builder.close_alone(one, self._values[name].get("closed", ()), self._origins[name])

    def _note_reopened(self, machine: Machine, closed: Sequence[Period], origin: _Entry) -> None:
        """Whoever reports a breakdown seldom means to cancel a holiday."""
        kept = [each.times for each in closed]
        if closed and (dropped := [each.text for each in machine.closed if each.times not in kept]):
            self._reading.notes.append(
                f"{origin.place}: these days take the place of the table's, so {machine.name} is no longer closed on "
                f"{some(each.removesuffix(' 00:00:00') for each in dropped)}. To keep those, list them here too."
            )

    def _one_of_several(self, name: str, known: Names) -> Unit | None:
        """Counts come and go between variants, so "Lathe 1" is also a sole lathe, unless it is a machine itself."""
        is_its_own = any(each.find(name) is not None for each in (known, Names(list(self._reading.counts))))
        if name.endswith(" 1") and not is_its_own and known.find(station := name.removesuffix(" 1")) is not None:
            return Unit(known.spelling(station), 1)
        return self._reading.one_of_several(name, known)

    def _in_unit(self, value: Any, field: str, origin: _Entry, unit: str | None) -> Any:
        if not isinstance(value, _Amount):
            return value
        lengths = self._reading.work_lengths()
        if unit is None or value.unit not in lengths:
            self._reading.fault(origin, field, "write it as a plain number, in the shop's unit of time")
            return float("nan")
        return value.number * lengths[value.unit] / UNITS[unit]


def _such_as(names: list[str]) -> str:
    return f": {some(names)}" if names else ""


class _Amount(NamedTuple):
    """A length of time with its unit, such as "90 min"."""

    number: float
    unit: str


def _value_of(field: str, value: Any, origin: _Entry) -> Any:
    read = Arguments(origin)
    if is_blank(value):
        return {"count": 1, "closed": (), "skills": ()}.get(field)
    if field == "shifts":
        try:
            return parse_shifts(str(value))
        except InputError as error:
            raise origin.error(field, str(error)) from None
    if field == "closed":
        return periods_in(value, read.notation, origin)
    if field == "skills":
        return read.skills(value)
    if field == "available":
        return read.time(field, value)
    if field != "count" and len(amounts := amounts_in(value)) == 1 and (number := read.notation.parse(amounts[0][0])):
        return _Amount(number, amounts[0][1])
    return read.number(field, value)
