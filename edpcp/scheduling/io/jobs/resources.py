"""Reading the table of resources: the count, hours, breakdowns and skills of machines, people and tools."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from edpcp.scheduling.io.cells import NO_VALUE, Cells, moment_test
from edpcp.scheduling.io.columns.fields import unit_fault
from edpcp.scheduling.io.columns.layout import Entry
from edpcp.scheduling.io.columns.placeholders import is_first_day
from edpcp.scheduling.io.context import FoundTable, Reading, Use
from edpcp.scheduling.io.headers import RESOURCE_FIELDS, Vocabulary, key_of
from edpcp.scheduling.io.jobs.named_rows import FieldValue, NamedRows
from edpcp.scheduling.io.shop_file.machines import ONLY_CLOSED, MachineOverrides
from edpcp.scheduling.shop.builder import ShopBuilder
from edpcp.scheduling.shop.clock import UNITS, Clock
from edpcp.scheduling.shop.demands import skills_in
from edpcp.scheduling.shop.names import Names, units_among
from edpcp.scheduling.shop.provenance import Call
from edpcp.scheduling.shop.records import Machine
from edpcp.scheduling.shop.shifts import Period, Week, closed_parts, parse_shifts, periods_in
from edpcp.support.errors import InputError
from edpcp.support.wording import LONG_LIST, some
from edpcp.tables import Row, Table, text_of

_NO_MACHINES = (
    "has no machine column. Rename the column of the machines' names to 'machine', "
    "or name it with --column {role}.machine=NAME."
)
_NO_FACTS = (
    "says nothing that edpcp knows about its machines. Rename a column to 'available' (when a machine is first free), "
    "'count' (how many are alike), 'shifts' (its working hours), 'closed' (when it is down), or 'mtbf' and 'mttr' "
    "(its breakdowns), or 'skills' (what a person can do); or name one, as in --column {role}.count=NAME. "
    "If it has none of these, leave out --{role}: the other tables name the machines."
)

# These head the names only if nothing else does.
PEOPLE = ("person", "employee", "worker", "staff", "operator", "tool")
_LOOSE_HEADERS = {"hours": "shifts", "holiday": "closed", "daysoff": "closed"}  # They may also head mere amounts.


def _machine_columns(table: Table, vocabulary: Vocabulary) -> list[int]:
    """Return the columns whose headers could name the machines, the surest first."""
    meanings = enumerate(map(vocabulary.meaning, table.header))
    return [k for _, k in sorted((found[1], k) for k, found in meanings if found and found[0] == "machine")]


def columns_by_cells(table: Table) -> dict[str, str]:
    """Return the headers such as "Hours" and "Holiday" whose cells show that they hold shifts or closed days."""

    def is_a_week(cell: Any) -> bool:
        with contextlib.suppress(InputError):
            return bool(re.match(r"[^\W\d]", text_of(cell)) and parse_shifts(text_of(cell)))  # It begins with its days.
        return False

    def is_dated(cell: Any) -> bool:
        times = (each for span in closed_parts(cell) for each in span)
        return all(map(is_a_moment, times))

    is_a_moment, found = moment_test(table), dict[str, str]()
    for column, header in enumerate(table.header):
        cells = [Cells.raw(row, column) for row in table.rows if not Cells.blank(row, column)]
        if (name := _LOOSE_HEADERS.get(key_of(header))) and cells:
            found |= {name: header} if all(map(is_a_week if name == "shifts" else is_dated, cells)) else {}
    return found


def _keys(table: Table, column: int) -> set[str]:
    return {key_of(text_of(Cells.raw(row, column))) for row in table.rows} - {""}


class ResourceReader:
    """Reads the tables of resources, and what a shop file says over them.

    Shifts and counts are read when the reader is made, before the job table. They say how long a day of work is,
    and whether "Oven 2" is one of several ovens.
    """

    def __init__(self, tables: Sequence[Table], reading: Reading) -> None:
        self._reading, self._tables = reading, [_ResourceTable(each, reading) for each in tables]
        listed = Names(list(reading.counts))
        self._overrides = MachineOverrides(reading)
        reading.counts |= {listed.spelling(name): count for name, count in self._overrides.stated("count").items()}
        for table in self._tables:
            table.set_apart_single_machines()
        own = {listed.spelling(name): week for name, week in self._overrides.stated("shifts").items()}
        weeks = (week for table in self._tables for name, week in table.weeks() if name not in own)
        week = reading.settings.week(reading.faults)
        reading.weeks = [week] if week else [*reading.weeks, *weeks, *own.values()]
        if reading.options.hours_per_day and not (reading.weeks or reading.faults):
            reading.faults.append("--hours-per-day says what a day of work is under shifts, so it needs --shifts")

    def add_to(self, builder: ShopBuilder, unit: str | None, *, never_closed: Collection[str]) -> None:
        """Add what the tables say of what the jobs name, and of all who have skills. A name may have several rows."""
        skilled = [*(name for table in self._tables for name in table.skilled()), *self._overrides.stated("skills")]
        names, machines = builder.known_names(self._reading.counts, skilled), dict[str, _MachineRows]()
        listed = {names.find(name) for table in self._tables for name in table.names()}
        for table in self._tables:
            table.read_into(machines, names, listed, builder, unit)
        self._overrides.add_to(builder, {name: rows.record() for name, rows in machines.items()}, names, unit)
        for table in self._tables:
            table.close_single_machines(builder, names)
        for name in set(never_closed) - set(builder.machines):
            builder.add_machine(Machine(name, Call(name), is_never_closed=True))

    def enter_in_account(self, clock: Clock) -> None:
        """Say what each column was read as, which depends on whether the shop has dates."""
        for table in self._tables:
            table.enter_in_account(clock)


@dataclass
class _MachineRows(NamedRows):
    """The rows of a machine, a person or a tool. Each adds to its `closed` periods and its `skills`."""

    closed: list[Period] = field(default_factory=list)
    skills: list[str] = field(default_factory=list)

    def record(self) -> Machine:
        stated = {name: fact.value for name, fact in self.facts.items()}
        return Machine(self.name, self, closed=tuple(self.closed), skills=tuple(dict.fromkeys(self.skills)), **stated)


class _ResourceTable:
    """One table of resources. Its counts enter the reading when it is opened."""

    def __init__(self, table: Table, reading: Reading) -> None:
        self._reading, self._options, self._table = reading, reading.options, table
        self._own_weeks: dict[int, Week] = {}
        self._single: set[str] = set()  # names such as "Lathe 2"
        self._columns, self._cells = self._open(table)
        for row in table.rows:
            name, count = self._name(row), self._cells.parse(Cells.raw(row, self._columns.get("count")))
            reading.counts[name] = count or reading.counts.get(name, 1)
            if self._has(row, "shifts"):
                try:
                    self._own_weeks[row.line] = parse_shifts(self._cells.text(row, self._columns["shifts"]))
                except InputError as error:
                    self._cells.fault(row, self._columns["shifts"], str(error))

    def _name(self, row: Row) -> str:
        return text_of(Cells.raw(row, self._columns["machine"]))

    def names(self) -> list[str]:
        """Return the name in each row, except in those that close one machine of a station."""
        return [name for name in map(self._name, self._table.rows) if name not in self._single]

    def weeks(self) -> list[tuple[str, Week]]:
        """Return the name and the shifts of each row that has any."""
        return [(self._name(row), self._own_weeks[row.line]) for row in self._table.rows if row.line in self._own_weeks]

    def skilled(self) -> list[str]:
        """Return the names that have skills."""
        return [self._cells.text(row, self._columns["machine"]) for row in self._table.rows if self._has(row, "skills")]

    def set_apart_single_machines(self) -> None:
        """Find the rows that close one machine of a station. Their names are no stations of their own."""
        stations = {name: count for name, count in self._reading.final_counts.items() if count > 1}
        self._single = set(
            units_among((self._name(row) for row in self._table.rows if self._has(row, "closed")), stations)
        )
        for name in self._single:
            self._reading.counts.pop(name, None)

    def _open(self, table: Table) -> tuple[dict[str, int], Cells]:
        chosen = self._options.columns_for(table.role, ["machine"])
        vocabulary = self._reading.vocabulary(table, RESOURCE_FIELDS, chosen).within(table.header)
        if "machine" not in vocabulary.chosen and (header := self._matching_header(table, vocabulary)):
            vocabulary = replace(vocabulary, chosen={**vocabulary.chosen, "machine": header})
        elif not _machine_columns(table, vocabulary) and (
            heads := [each for each in table.header if key_of(each) in PEOPLE]
        ):
            vocabulary = replace(vocabulary, chosen={**vocabulary.chosen, "machine": heads[0]})
        columns = vocabulary.columns(table.name, table.header, table.rows)
        for name, header in {} if vocabulary.is_closed else columns_by_cells(table).items():
            if (column := table.header.index(header)) not in columns.values():
                columns.setdefault(name, column)
        if "machine" not in columns or len(columns) == 1:
            advice = (_NO_FACTS if "machine" in columns else _NO_MACHINES).format(role=table.role)
            raise InputError(f"{table.name} {advice}\nIts header reads: {some(filter(None, table.header), LONG_LIST)}")
        numeric = [columns[name] for name in ("count", "available", "mtbf", "mttr") if name in columns]
        closed = (closed_parts(Cells.raw(row, columns.get("closed"))) for row in table.rows)
        dates = [each for spans in closed for span in spans for each in span]
        return columns, self._reading.cells(table, numeric, dates)

    def _matching_header(self, table: Table, vocabulary: Vocabulary) -> str | None:
        """Return the column that has the jobs' machines, if the one with the surest header has none of them."""
        rivals = _machine_columns(table, vocabulary)
        if len(rivals) < 2:
            return None
        used = set()
        for other in (each for role, each in self._reading.opened.items() if role in ("jobs", "routes")):
            of_jobs = self._reading.vocabulary(other, RESOURCE_FIELDS, self._options.columns_among(["machine"]))
            used |= set(map(key_of, other.header)).union(*(_keys(other, k) for k in _machine_columns(other, of_jobs)))
        # A job's cell may hold more than the name, as in "Oven 2" or "Lathe;Mill".
        if any(name in cell for name in _keys(table, rivals[0]) for cell in used):
            return None
        matching = [k for k in rivals if _keys(table, k) & used]
        return table.header[matching[0]] if matching else None

    def _has(self, row: Row, name: str) -> bool:
        return self._cells.text(row, self._columns.get(name)).lower() not in NO_VALUE

    def read_into(
        self,
        machines: dict[str, _MachineRows],
        names: Names,
        listed: set[int | None],
        builder: ShopBuilder,
        unit: str | None,
    ) -> None:
        """Add each row to those of its machine. `names` are those that the jobs know, of which some are `listed`."""
        cells, rows = self._cells, [row for row in self._table.rows if self._name(row) not in self._single]
        idle = self._idle_rows(rows, names, listed, builder)
        kind = "person or tool" if self._table.role == "people" else "machine"
        for row in rows:
            name = cells.text(row, self._columns["machine"])
            if row.line in idle:  # Its shifts still count when a due date is a whole day.
                if name not in builder.machines:
                    builder.add_machine(Machine(name, Call(name), shifts=self._own_weeks.get(row.line)))
            elif cells.check_width(row, ", ;"):
                cells.find(row, self._columns["machine"], names, kind)
                name = names.spelling(name)
                entry = Entry(row, "", "", name, self._columns, cells)
                self._read_row(entry, unit, machines.setdefault(name, _MachineRows(name)))
        self._reading.faults += cells.zones.faults(self._table.name)

    def close_single_machines(self, builder: ShopBuilder, names: Names) -> None:
        """Close the machines that were set apart, if the jobs use their station."""
        for row in self._table.rows:
            one = self._reading.one_of_several(name, names) if (name := self._name(row)) in self._single else None
            if one and self._cells.check_width(row, ", ;"):
                entry = Entry(row, "", "", name, self._columns, self._cells)
                builder.close_alone(one, self._closed_in(entry), entry)
                if unread := [
                    each for each in self._columns if each not in ("machine", "closed") and self._has(row, each)
                ]:
                    note = f"{self._table.name}, row {row.line}: {ONLY_CLOSED.format(one.station)}"
                    self._reading.notes.append(f"{note}, so this row's {some(unread)} had no effect.")

    def _closed_in(self, entry: Entry) -> tuple[Period, ...]:
        is_given = self._has(entry.row, "closed")
        return periods_in(Cells.raw(entry.row, self._columns["closed"]), self._cells, entry) if is_given else ()

    def enter_in_account(self, clock: Clock) -> None:
        """Say what each column was read as."""
        uses = {k: self._use(name, clock) for name, k in self._columns.items()}
        self._reading.record(self._table.role, self._table, uses)
        self._reading.found[self._table.role] = FoundTable(self._cells, self._columns)

    def _use(self, name: str, clock: Clock) -> Use:
        timed = name in ("mtbf", "mttr") or (name == "available" and not clock.origin)
        return (
            Use(name, self._reading.unit_of(self._table, name, self._columns[name]) or clock.unit)
            if timed
            else Use(name)
        )

    def _idle_rows(self, rows: list[Row], names: Names, listed: set[int | None], builder: ShopBuilder) -> set[int]:
        """Return the rows of machines or people that no job uses.

        A workbook's standing list may have such machines. They are taken as idle, and not as misspelt, only if the list
        also has every machine that the jobs do use. Where work asks for people or tools, a row is idle unless it nearly
        spells a name that no table has `listed`.
        """
        own = {row.line: self._cells.text(row, self._columns["machine"]) for row in rows}
        idle, counts = {line: name for line, name in own.items() if names.find(name) is None}, self._reading.counts
        is_standing = self._table.role == "resources" and self._options.resources is None
        if idle and is_standing and listed >= set(map(names.find, builder.stations(counts)[0])):
            self._reading.left_out.append(f"the machines that no job uses ({some(idle.values())})")
            return set(idle)
        if not (self._table.role == "people" or builder.demanded(counts) or self._reading.has_left_out_demands):
            return set()
        unlisted = Names([name for k, name in enumerate(names.names) if k not in listed])
        if idle := {line: name for line, name in idle.items() if not unlisted.hint(name)}:
            self._reading.notes.append(f"No job uses {some(idle.values())} of {self._table.name}.")
        return set(idle)

    def _read_row(self, entry: Entry, unit: str | None, machine: _MachineRows) -> None:
        machine.entries.append(entry)
        machine.closed += self._closed_in(entry)
        if self._has(entry.row, "skills"):
            machine.skills += skills_in(self._cells.text(entry.row, self._columns["skills"]))
        for name in self._columns:
            if name in ("machine", "closed", "skills") or not self._has(entry.row, name):
                continue
            if (value := self._value(entry.row, name, unit)) is not None:
                earlier = machine.facts.setdefault(name, FieldValue(value, entry))
                if earlier.entry is not entry and earlier.value != value:
                    self._reading.fault(entry, name, f"{earlier.entry.place} gives this machine another {name}")

    def _value(self, row: Row, name: str, unit: str | None) -> Any:
        """Return a cell's value. A faulty one is None, or NaN for the times between breakdowns and to repair."""
        cells, column = self._cells, self._columns[name]
        own = self._reading.unit_of(self._table, name, column)
        if name == "shifts":
            return self._own_weeks.get(row.line)
        if own and not unit:
            cells.faults.append(unit_fault(cells, column, own))
        if name == "available":
            time = None if is_first_day(Cells.raw(row, column)) else cells.instant(row, column)
            return time * UNITS[own] / UNITS[unit] if isinstance(time, float) and own and unit else time
        if name == "count":
            return None if math.isnan(count := cells.number(row, column)) else count
        return cells.span(row, column, own, unit, self._reading.work_lengths())
