"""What the readers of one shop's tables share."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, NamedTuple

from edpcp.scheduling.compiling.under_way import Whereabouts
from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.header_units import split_unit
from edpcp.scheduling.io.headers import Vocabulary, header_key
from edpcp.scheduling.io.options import TableOptions
from edpcp.scheduling.io.stated import ShopFile, StatedTable
from edpcp.scheduling.io.statuses import status_named
from edpcp.scheduling.shop.clock import UNITS
from edpcp.scheduling.shop.names import Names, Unit, units_among
from edpcp.scheduling.shop.provenance import ColumnRead, Remarks, TableRead
from edpcp.scheduling.shop.records import Status
from edpcp.scheduling.shop.settings import Planning, ShopSettings
from edpcp.scheduling.shop.shifts import Week, working_days
from edpcp.tables import Table

_UNSTATED = StatedTable(path=None)


class Use(NamedTuple):
    """What a column was read as, and in which unit."""

    meaning: str
    unit: str | None = None


class FoundTable(NamedTuple):
    """The reader of a table's cells, the column of each field, and those of each machine that has its own.

    A matrix has no `columns`.
    """

    cells: Cells
    columns: Mapping[str, int] | None
    machines: Mapping[str, Mapping[str, int]] = MappingProxyType({})


@dataclass
class Reading(Remarks):
    """The options for reading a shop's tables, and the remarks that the readers have made so far.

    `weeks` has the shop's shifts, or else those of its machines. `counts` has each machine in the table of resources,
    with the number of them that are alike.

    The last attributes are by a table's role. Under a `shop_file`, `stated` has each table's section, `looked_up` the
    header of each field that its look-ups added, and `shown` the headers to carry along. `found` is how each
    table turned out to be written, from which a shop file is saved. `matrices` has the sheets and steps of any
    table that was made from two matrices.
    """

    settings: ShopSettings
    planning: Planning
    options: TableOptions
    weeks: list[Week] = field(default_factory=list)
    counts: dict[str, float] = field(default_factory=dict)
    opened: dict[str, Table] = field(default_factory=dict)  # the tables, by their role
    step_sheets: list[str] = field(default_factory=list)  # unused sheets that list the operations of each job
    found_sheets: bool = False  # whether a workbook's other sheets were read without being named
    unused_sheets: list[str] = field(default_factory=list)  # those of the jobs' workbook that have rows
    has_left_out_demands: bool = False  # as the abort policy does
    seeks_calendars: bool = True  # whether to read calendars that no option names
    found_calendars: list[str] = field(default_factory=list)  # the names of those
    planned: Whereabouts | None = None  # from the plan that the shop is following
    shop_file: ShopFile | None = None
    stated: dict[str, StatedTable] = field(default_factory=dict)
    looked_up: dict[str, dict[str, str]] = field(default_factory=dict)
    shown: dict[str, list[str]] = field(default_factory=dict)
    found: dict[str, FoundTable] = field(default_factory=dict)
    matrices: StatedTable | None = None

    @property
    def has_machine_columns(self) -> bool:
        """Whether some table has turned out to have columns of its own for each machine."""
        return any(own != table.columns for table in self.found.values() for own in table.machines.values())

    @property
    def final_counts(self) -> dict[str, float]:
        """The `counts`, with those of --capacity over them."""
        listed = Names(list(self.counts))
        return self.counts | {listed.spelling(each): count for each, count in self.settings.counts.items()}

    def one_of_several(self, name: str, known: Names) -> Unit | None:
        """Return the machine of a `known` station that a name such as "Lathe 2" stands for."""
        unit = units_among([name], self.final_counts).get(name)
        if unit is None or known.find(name) is not None or known.find(unit.station) is None:
            return None
        return unit._replace(station=known.spelling(unit.station))

    def stated_for(self, table: Table) -> StatedTable:
        """Return a table's section of the shop file, or an empty one."""
        return self.stated.get(table.role, _UNSTATED)

    def vocabulary(self, table: Table, fields: Mapping[str, str], chosen: Mapping[str, str]) -> Vocabulary:
        """Return how to find fields in a table: by the headers `chosen` in options, and then by the shop file's."""
        stated = self.stated_for(table)
        taken = set(map(header_key, chosen.values()))
        present = set(map(header_key, table.header)) - taken
        named = {**(stated.columns or {}), **self.looked_up.get(table.role, {})}
        named = {name: header for name, header in named.items() if name in fields and header_key(header) in present}
        return Vocabulary(fields, named | dict(chosen), is_closed=stated.columns is not None)

    def stated_unit(self, table: Table, name: str) -> str | None:
        """Return the unit that an option or the shop file gives a field. It may be a `TimeKind`, such as "date"."""
        stated = self.stated_for(table)
        units = {name: unit for each in (stated, *stated.lookups) for name, unit in each.units.items()}
        return (self.options.units or {}).get(name) or units.get(name)

    def unit_of(self, table: Table, name: str, column: int) -> str | None:
        """Return the unit of time of a field's column: the stated one, or else that in its header."""
        stated = self.stated_unit(table, name)
        return stated if stated in UNITS else split_unit(table.header[column])[1]

    def status_of(self, table: Table, text: str) -> Status | None:
        """Return the status that a word stands for, by the shop file or else by the usual words; or None."""
        stated = self.stated_for(table).statuses
        own = (status for status, words in stated.items() if header_key(text) in map(header_key, words))
        return next(own, None) or status_named(text)

    def conventions(self, table: Table) -> tuple[str | None, str | None]:
        """Return a table's decimal mark and its order of dates, where those are stated."""
        stated = self.stated_for(table)
        return self.options.decimal or stated.decimal, self.options.date_order or stated.date_order

    def cells(self, table: Table, columns: Collection[int], dates: Iterable[Any] = ()) -> Cells:
        """Return a reader of a table's cells, which reports its faults here. `Cells` explains the arguments."""
        self.notes += table.notes
        return Cells(table, columns, *self.conventions(table), self.faults, dates)

    def record(self, role: str, table: Table, uses: Mapping[int, Use]) -> None:
        """Enter a table in the account, with the use of each column that had one."""
        columns = [
            ColumnRead(name=text, meaning=uses[k].meaning, unit=uses[k].unit)
            if k in uses
            else ColumnRead(name=text, meaning=None, unit=None)
            for k, text in enumerate(table.header)
            if text or k in uses
        ]
        columns += [ColumnRead(name=text, meaning=None, unit=None) for text in table.hidden.values()]
        self.tables[role] = TableRead(
            role=role, source=table.source, sheet=table.sheet, rows=len(table.rows), columns=columns
        )

    def shown_headers(self, table: Table) -> list[str]:
        """Return the table's headers that the shop file or --show names, in their order. --ignore overrides a file."""
        ignored = {header_key(name.removeprefix(f"{table.role}.")) for name in self.options.ignored()}
        stated = [name for name in self.shown.get(table.role, ()) if header_key(name) not in ignored]
        headers = [text for text in (*table.header, *table.hidden.values()) if text]
        wanted = map(header_key, (*stated, *self.options.shown()))
        return list(dict.fromkeys(text for key in wanted for text in headers if header_key(text) == key))

    def work_lengths(self) -> Mapping[str, float]:
        """Return the seconds of work in each unit. Under shifts, days and weeks have them only by --hours-per-day."""
        if not self.weeks:
            return UNITS
        lengths: dict[str, float] = {name: UNITS[name] for name in ("seconds", "minutes", "hours")}
        if self.options.hours_per_day:
            lengths["days"] = self.options.hours_per_day * UNITS["hours"]
            lengths["weeks"] = lengths["days"] * max(map(working_days, self.weeks))
        return lengths
