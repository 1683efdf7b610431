"""Reading the set-ups between two types: a list with a row for each pair, or a square matrix."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from edpcp.scheduling.io.cells import NO_VALUE
from edpcp.scheduling.io.columns.fields import unit_fault
from edpcp.scheduling.io.columns.layout import Entry
from edpcp.scheduling.io.context import FoundTable, Reading, Use
from edpcp.scheduling.io.header_units import brackets, foreign_unit, split_unit
from edpcp.scheduling.io.headers import CHANGEOVER_FIELDS, LONGEST_HEADER, Vocabulary, key_of
from edpcp.scheduling.shop.builder import ShopBuilder
from edpcp.scheduling.shop.guesses import Guess
from edpcp.scheduling.shop.names import Names, absent_types
from edpcp.scheduling.shop.records import Changeover
from edpcp.support.errors import InputError
from edpcp.support.wording import LONG_LIST, some
from edpcp.tables import Row, Table

_LIST_SCORE = 20_000_000  # more than the columns of any matrix
_WIDEST_LIST = 30  # columns
_EVERY_MACHINE = ("", "all", "*", "any")
_PAIRS = Vocabulary(CHANGEOVER_FIELDS, {})


class _Target(NamedTuple):
    """The name that follows, and the columns of that name and of the time. In a matrix the name is the header."""

    name: str
    name_column: int
    time_column: int


class _Line(NamedTuple):
    """The changeovers in one row: one in a list, and one for each column in a matrix."""

    row: Row
    source: str
    source_column: int
    targets: list[_Target]


def is_list(header: Sequence[Any]) -> bool:
    """Say whether a header is that of a list of changeovers, with the columns from and to."""
    meanings = (_PAIRS.meaning(str(cell)[:LONGEST_HEADER]) for cell in header[:_WIDEST_LIST])
    return {"from", "to"} <= {found[0] for found in meanings if found}


def header_score(cells: Sequence[Any]) -> int:
    """Rate a row as the header. A list's header beats every other row, and of a matrix's rows the widest wins."""
    if is_list(cells):
        return _LIST_SCORE + _PAIRS.score(cells)
    return max((k + 1 for k, cell in enumerate(cells) if str(cell).strip()), default=0)


class ChangeoverReader:
    """Reads a table of changeovers into a shop. `unit` is the shop's unit of time."""

    def __init__(self, table: Table, builder: ShopBuilder, unit: str | None, reading: Reading) -> None:
        self._table, self._builder, self._unit, self._reading = table, builder, unit, reading
        chosen = reading.options.columns_for("changeovers", ["machine"])
        vocabulary = reading.vocabulary(table, CHANGEOVER_FIELDS, chosen).within(table.header)
        self._listed = is_list(table.header) or {"from", "to"} <= vocabulary.chosen.keys()
        self._columns = vocabulary.columns(table.name, table.header) if self._listed else {}
        if self._listed and "time" not in self._columns:
            raise InputError(f"{table.name} has no time column; its header reads: {some(table.header, LONG_LIST)}")
        if not table.rows:
            raise InputError(f"{table.name} has a header but no changeovers")
        self._corner = min(next(k for k, cell in enumerate(row.cells) if cell != "") for row in table.rows)
        self._timed = [self._columns["time"]] if self._listed else list(range(self._corner + 1, len(table.header)))
        if not self._listed and len(table.rows) != len(self._timed):
            raise InputError(
                f"{table.name} needs the columns from, to and time, or to be a square matrix with a row for each type "
                f"that is left and a column for each that follows; its header reads: {some(table.header, LONG_LIST)}"
            )
        self._cells = reading.cells(table, self._timed)
        self._kind, self._names = builder.changeover_names()
        self._lengths = reading.work_lengths()
        self._own_unit = self._read_unit()
        self._read: dict[str, float] = {}

    def add_changeovers(self) -> None:
        """Add each time in the table to the shop, under the names that its jobs and machines have."""
        cells, lines, has_gaps = self._cells, list(self._lines()), False
        machines = Names(self._builder.stations(self._reading.counts)[0])
        befores, afters = (line.source for line in lines), (each.name for line in lines for each in line.targets)
        absent = absent_types(self._names, befores, afters, self._reading) if self._kind == "type" else set()
        time_in = {k: {"time": k} for k in self._timed}
        following: list[str | None] = []
        for row, name, column, targets in lines:
            machine, before = self._machine(row, machines), self._find(row, column, name, absent)
            if self._listed or not following:  # The rows of a matrix share their targets.
                following = [self._find(row, each.name_column, each.name, absent) for each in targets]
            for each, after in zip(targets, following, strict=True):
                time = self._time(row, each.time_column, same=before == after)
                if time is None and self._listed and name != each.name:
                    cells.fault(row, each.time_column, "it has no time; write 0, or leave the row out")
                elif time is None:
                    has_gaps |= before != after and None not in (before, after)
                elif before is not None and after is not None and not math.isnan(time):
                    origin = Entry(row, "", "", "", time_in[each.time_column], cells)
                    self._builder.add_changeover(Changeover(before, after, machine, time, origin))
        if has_gaps:
            self._reading.notes.append(
                f"Where {self._table.name} has no time between two {self._kind}s, the operation's own set-up "
                "applies. Write 0 for none, or a long time to avoid the change."
            )

    def _machine(self, row: Row, machines: Names) -> str | None:
        """Return the machine that a row names, or None if the row holds for all."""
        column = self._columns.get("machine")
        if column is None or self._cells.text(row, column).lower() in _EVERY_MACHINE:
            return None
        found = self._cells.find(row, column, machines, "machine")
        return None if found is None else machines.names[found]

    def _time(self, row: Row, column: int, *, same: bool) -> float | None:
        """Return None for a cell with no time, and NaN for a faulty one. Each distinct text is read once."""
        cell = self._cells.raw(row, column)
        if isinstance(cell, str) and cell in self._read:
            return self._read[cell]
        text = self._cells.text(row, column).lower() if isinstance(cell, str) else None
        if text in NO_VALUE or (text == "x" and same):
            return None
        time = self._cells.span(row, column, self._own_unit, self._unit, self._lengths)
        if isinstance(cell, str) and not math.isnan(time):
            self._read[cell] = time
        return time

    def _read_unit(self) -> str | None:
        """Return the unit that the table states, and enter the table in the account."""
        cells, unit = self._cells, self._unit
        header = self._table.header[self._columns.get("time", self._corner)]
        own_unit = (
            self._reading.unit_of(self._table, "time", self._columns.get("time", self._corner)) or self._sheet_unit()
        )
        if foreign := foreign_unit(header):
            cells.faults.append(f"{self._table.name}: {header!r} is in {foreign}, which is no unit of time")
        if not self._listed:
            self._explain_matrix(header, own_unit)
        self._record(own_unit or unit)
        if own_unit and not unit:
            cells.faults.append(unit_fault(cells, self._columns.get("time", self._corner), own_unit))
        return own_unit

    def _sheet_unit(self) -> str | None:
        """Return the unit in the sheet's name, or in the title above the table."""
        title = self._table.title
        stated = title and (brackets(title) or " in " in title) and split_unit(title)[1]
        return split_unit(self._table.sheet or "")[1] or stated or None

    def _record(self, unit: str | None) -> None:
        uses = {k: Use(name, unit if name == "time" else None) for name, k in self._columns.items()}
        if not self._listed:
            uses = {self._corner: Use("from")} | {k: Use("time to this", unit) for k in self._timed}
        self._reading.record("changeovers", self._table, uses)
        self._reading.found["changeovers"] = FoundTable(self._cells, self._columns or None)

    def _explain_matrix(self, corner: str, own_unit: str | None) -> None:
        unit = self._unit
        if key_of(corner).startswith("tofrom"):
            self._cells.faults.append(f"{self._table.name}: a matrix goes from the row to the column; transpose it")
        elif unit and not own_unit:
            self._reading.guess(
                Guess.MATRIX,
                f"The changeovers were read from the row to the column, and in {unit}. "
                "If they are in another unit, write it in the matrix's corner, as in (min).",
            )

    def _lines(self) -> Iterator[_Line]:
        cells, columns = self._cells, self._columns
        source = columns.get("from", self._corner)
        targets = [_Target(self._table.header[k], k, k) for k in self._timed]
        for row in filter(cells.check_width, self._table.rows):
            if self._listed:
                targets = [_Target(cells.text(row, columns["to"]), columns["to"], columns["time"])]
            yield _Line(row, cells.text(row, source), source, targets)

    def _find(self, row: Row, column: int, name: str, absent: set[str]) -> str | None:
        """Return a name as the shop spells it, or None if the shop lacks it. That is a fault unless it is `absent`."""
        if (found := self._names.find(name)) is None and name not in absent:
            cause = f"the shop has no {self._kind} {name!r}.{self._names.hint(name)}" if name else "it is blank"
            if self._listed or column == self._corner:
                self._cells.fault(row, column, cause)
            else:
                self._cells.faults.append(f"{self._table.name}, header, column {column + 1}: {cause}")
        return None if found is None else self._names.names[found]
