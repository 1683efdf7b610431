"""The set-ups between two types: a row for each pair, or a square matrix."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from edpcp.scheduling.io.cells import NO_VALUE
from edpcp.scheduling.io.columns.fields import unit_fault
from edpcp.scheduling.io.columns.header_units import brackets, foreign_unit, split_unit
from edpcp.scheduling.io.columns.headers import CHANGEOVER_FIELDS, LONGEST_HEADER, Vocabulary, key_of
from edpcp.scheduling.io.context import Reading, Use
from edpcp.scheduling.io.jobs.reader import JobTable
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.simulation.operations import Changeovers
from edpcp.support.errors import InputError
from edpcp.support.wording import LONG_LIST, some
from edpcp.tables import Row, Table

MAX_CHANGEOVERS = 20_000_000  # types × types × machines with times of their own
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


class _From(NamedTuple):
    """The changeovers from one name on one machine, by the name that follows, and the row in which each stands."""

    times: dict[int, float]
    lines: dict[int, int]

    def enter(self, target: int, time: float, line: int) -> int | None:
        """Add a changeover. Return the earlier row that gives it another time, if there is one."""
        first = self.lines.setdefault(target, line)
        return None if self.times.setdefault(target, time) == time else first


def is_list(header: Sequence[Any]) -> bool:
    meanings = (_PAIRS.meaning(str(cell)[:LONGEST_HEADER]) for cell in header[:_WIDEST_LIST])
    return {"from", "to"} <= {found[0] for found in meanings if found}


def header_score(cells: Sequence[Any]) -> int:
    """A list's header beats every other row. A matrix's is the first row that reaches as far right as any."""
    if is_list(cells):
        return MAX_CHANGEOVERS + _PAIRS.score(cells)
    return max((k + 1 for k, cell in enumerate(cells) if str(cell).strip()), default=0)


class ChangeoverReader:
    def __init__(self, table: Table, jobs: JobTable, reading: Reading) -> None:
        self._table, self._jobs, self._reading = table, jobs, reading
        vocabulary = Vocabulary(CHANGEOVER_FIELDS, reading.options.columns_among(["machine"])).within(table.header)
        self._listed = is_list(table.header)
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
        self._kind = "type" if jobs.types else "job"
        names = {name.casefold(): name for name in jobs.types}.values() if jobs.types else jobs.names
        self._names, self._lengths = Names(list(names)), reading.work_lengths()
        self._own_unit = self._read_unit()
        self._read: dict[str, float] = {}

    def read(self, stations: Sequence[str]) -> Changeovers:
        """`stations` has, for each machine, its name in the job table."""
        machines, times = Names(self._jobs.machines), self._times()
        own = [job.get("type", "") if self._jobs.types else job.name for job in self._jobs.jobs]
        mentioned = {source for _, source in times}.union(*(each.times for each in times.values()))
        used = {name for name in map(self._names.find, own) if name is not None} & mentioned
        # Key 0 has no changeovers.
        keys: dict[int | None, int] = {name: k for k, name in enumerate(sorted(used, key=str), 1)}
        tables = {machine: k for k, machine in enumerate(dict.fromkeys([None, *(each[0] for each in times)]))}
        if len(tables) * (len(keys) + 1) ** 2 > MAX_CHANGEOVERS:
            raise InputError(
                f"{self._table.name} has {len(keys):,} {self._kind}s and {len(tables):,} sets of times, which is past "
                f"the limit of {MAX_CHANGEOVERS:,} changeovers; group the jobs into fewer types"
            )
        array = np.full((len(tables), len(keys) + 1, len(keys) + 1), math.nan)
        key_of_name = np.array([keys.get(name, 0) for name in range(len(self._names.names))])
        for (machine, source), each in times.items():
            array[tables[machine], key_of_name[source], key_of_name[list(each.times)]] = list(each.times.values())
        array[:, 0] = array[:, :, 0] = math.nan
        array = np.where(np.isnan(array), array[0], array)
        # A 0 from a type to itself only states the usual rule, under which another step still needs its set-up.
        array[(array == 0) & np.eye(len(keys) + 1, dtype=bool)] = math.nan
        return Changeovers(
            key=np.array([keys.get(self._names.find(name), 0) for name in own]),
            table=np.array([tables.get(machines.find(name), 0) for name in stations]),
            times=array,
        )

    def _times(self) -> dict[tuple[int | None, int], _From]:
        """Return the times by machine (None for all), and by the name that is left."""
        cells, machines, lines = self._cells, Names(self._jobs.machines), list(self._lines())
        absent, has_gaps = self._absent(lines), False
        times: dict[tuple[int | None, int], _From] = {}
        following: list[int | None] = []
        for row, name, column, targets in lines:
            machine = None
            if "machine" in self._columns and cells.text(row, self._columns["machine"]).lower() not in _EVERY_MACHINE:
                machine = machines.in_cell(cells, row, self._columns["machine"], "machine")
            source = self._find(row, column, name, absent)
            if self._listed or not following:  # The rows of a matrix share their targets.
                following = [self._find(row, each.name_column, each.name, absent) for each in targets]
            known = _From({}, {}) if source is None else times.setdefault((machine, source), _From({}, {}))
            for each, target in zip(targets, following, strict=True):
                time = self._time(row, each.time_column, same=source == target)
                if time is None and self._listed and name != each.name:
                    cells.fault(row, each.time_column, "it has no time; write 0, or leave the row out")
                elif time is None:
                    has_gaps |= source != target and None not in (source, target)
                elif target is not None and not math.isnan(time) and (line := known.enter(target, time, row.line)):
                    cells.fault(row, each.time_column, f"row {line} gives this changeover another time")
        if has_gaps:
            self._reading.notes.append(
                f"Where {self._table.name} has no time between two {self._kind}s, the operation's own set-up "
                "applies. Write 0 for none, or a long time to avoid the change."
            )
        return {key: each for key, each in times.items() if each.times}

    def _time(self, row: Row, column: int, *, same: bool) -> float | None:
        """Return None for a cell with no time, and NaN for a faulty one. Each distinct text is read once."""
        cell = self._cells.raw(row, column)
        if isinstance(cell, str) and cell in self._read:
            return self._read[cell]
        text = self._cells.text(row, column).lower() if isinstance(cell, str) else None
        if text in NO_VALUE or (text == "x" and same):
            return None
        time = self._cells.span(row, column, self._own_unit, self._jobs.dates.clock.unit, self._lengths)
        if isinstance(cell, str) and not math.isnan(time):
            self._read[cell] = time
        return time

    def _read_unit(self) -> str | None:
        """Return the unit that the table states, and enter the table in the account."""
        cells, unit = self._cells, self._jobs.dates.clock.unit
        header = self._table.header[self._columns.get("time", self._corner)]
        own_unit = split_unit(header)[1] or self._sheet_unit()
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

    def _explain_matrix(self, corner: str, own_unit: str | None) -> None:
        unit = self._jobs.dates.clock.unit
        if key_of(corner).startswith("tofrom"):
            self._cells.faults.append(f"{self._table.name}: a matrix goes from the row to the column; transpose it")
        elif unit and not own_unit:
            self._reading.notes.append(
                f"The changeovers were read from the row to the column, and in {unit}. "
                "If they are in another unit, write it in the matrix's corner, as in (min)."
            )

    def _lines(self) -> Iterator[_Line]:
        cells, columns = self._cells, self._columns
        source = columns.get("from", self._corner)
        targets = [_Target(self._table.header[k], k, k) for k in self._timed]
        for row in filter(cells.check_width, self._table.rows):
            if self._listed:
                targets = [_Target(cells.text(row, columns["to"]), columns["to"], columns["time"])]
            yield _Line(row, cells.text(row, source), source, targets)

    def _absent(self, lines: list[_Line]) -> set[str]:
        """Return the types that a standing table has and today's jobs lack. A misspelt one is not among them.

        They stand on both sides of the table, and none of today's is missing from it.
        """
        sources, targets = {line.source for line in lines}, {each.name for line in lines for each in line.targets}
        if not self._jobs.types or len(set(map(self._names.find, sources & targets)) - {None}) < len(self._names.names):
            return set()
        absent = {name for name in sources & targets if name and self._names.find(name) is None}
        if absent:
            self._reading.left_out.append(f"the changeovers of types that no job has ({some(sorted(absent))})")
        return absent

    def _find(self, row: Row, column: int, name: str, absent: set[str]) -> int | None:
        if (found := self._names.find(name)) is None and name not in absent:
            cause = f"the shop has no {self._kind} {name!r}.{self._names.hint(name)}" if name else "it is blank"
            if self._listed or column == self._corner:
                self._cells.fault(row, column, cause)
            else:
                self._cells.faults.append(f"{self._table.name}, header, column {column + 1}: {cause}")
        return found
