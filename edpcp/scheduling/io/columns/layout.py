"""The layouts of a job table, each turned into the same entries: one for each job, operation and machine.

A table may have a column that names each row's machine, or a column of durations for each machine, or one duration that
holds on all the machines of `--machines`. `flow` says whether such columns are alternatives or steps.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from numbers import Integral
from typing import Any, NamedTuple

from edpcp.scheduling.io.cells import Cells, moment_test
from edpcp.scheduling.io.columns.demands import DemandCells, demand_columns, without_demands
from edpcp.scheduling.io.columns.flow import step_numbers
from edpcp.scheduling.io.columns.machine_columns import CANNOT, Columns, MachineColumns, holds_numbers
from edpcp.scheduling.io.columns.machine_lists import MachineLists
from edpcp.scheduling.io.columns.missing import refuse_missing
from edpcp.scheduling.io.columns.pieces import piece_columns
from edpcp.scheduling.io.columns.row_units import unit_column
from edpcp.scheduling.io.columns.totals import without_totals
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.header_units import split_unit
from edpcp.scheduling.io.headers import (
    EXPORTED_RANK,
    FINISHED,
    LOOSE_NUMBERS,
    TEXT_FIELDS,
    Vocabulary,
    header_key,
    key_of,
)
from edpcp.scheduling.io.options import TableLayout
from edpcp.scheduling.io.statuses import status_named
from edpcp.scheduling.shop.demands import DEMAND_FIELDS
from edpcp.scheduling.shop.guesses import Guess
from edpcp.scheduling.shop.records import MODE_FIELDS, TIMING_FIELDS, Demand, Status
from edpcp.support import doubt
from edpcp.support.errors import InputError, check_choice
from edpcp.support.wording import some
from edpcp.tables import Row, Table, text_of

_VAGUE_RANK = 3  # From here on a job's header is one such as "task" or "item".
_READ_ON_DEMAND = ("quantity", "finished")
_WHOLE_WITH_A_POINT = re.compile(r"(?<=\d)[.,]00?$")  # as a column of floats is written


class Entry(NamedTuple):
    """One machine's part in one row, with the column of each field. It is the `Origin` of what that part states."""

    row: Row
    job: str
    operation: str
    machine: str
    columns: Columns
    cells: Cells
    demands: tuple[Demand, ...] = ()
    setter: Demand | None = None

    @property
    def line(self) -> int:
        """The number of its row."""
        return self.row.line

    @property
    def place(self) -> str:
        """Its row, as a message names it."""
        return f"row {self.row.line}"

    def error(self, field: str | None, cause: str, *ways: doubt.Way) -> InputError:
        """Return the error for a fault in the cell of a field, or in the whole row."""
        return self.cells.error(self.row, self.columns.get(field or ""), cause, *ways)


class Layout:
    """Which column of a table holds which field.

    `columns` has the table's own fields. `machines` has each machine's columns, and is empty where a column names each
    row's machine. `owner` is the field that the operations belong to: "job", or "type" in a table of routes. A job
    table that is `routed` takes its operations from such a table, by the field of that name, and needs no durations.
    In a table that `is_project`, a row needs no machine.
    """

    def __init__(
        self, table: Table, vocabulary: Vocabulary, reading: Reading, *, owner: str = "job", routed: str = ""
    ) -> None:
        self.table, self.vocabulary, self.owner = table, vocabulary, owner
        self._reading, self._routed = reading, routed
        found = vocabulary.columns(table.name, table.header, table.rows)
        self.columns = without_demands(found, table, vocabulary, reading)
        self.machines: dict[str, Columns] = {}
        self._why_no_machines = ""
        self._give_way_to_machines(reading.settings.machines)
        self._find_unnamed_owner()
        self._check_rival_jobs()
        if "operation" in self.columns and owner in self.columns and not _names_steps(vocabulary):
            self._prefer_numbers()
        if "rate" in vocabulary.chosen and "duration" not in vocabulary.chosen and not routed:
            self.columns.pop("duration", None)
        if not (routed or vocabulary.is_closed):
            self.columns |= piece_columns(table, self.columns, reading)
        timed = bool(self.columns.keys() & {"duration", "rate"}) or {"low", "high"} <= set(self.columns)
        self._wide = not timed
        if routed and timed:
            raise InputError(
                f"{table.name} has durations of its own, and so do the routes; leave out --routes, or --ignore them"
            )
        if routed:  # The routes have all the figures of an operation.
            self.columns = {name: k for name, k in self.columns.items() if name not in MODE_FIELDS}
        else:
            self._find_machines(reading.settings.machines, timed=timed)
        self._settle_demands(found)
        has_links = "after" in self.columns and timed and not self._has_machines
        self.is_project = owner == "job" and (has_links or reading.options.layout == TableLayout.PROJECT)
        self._check_complete(timed=timed)
        self._steps = {} if routed else step_numbers(table, self.columns, self.machines if self._wide else {}, reading)
        if "unit" not in self.columns and not vocabulary.is_closed:
            self._find_units()
        if owner == "type" and "started" in self.columns.keys() - vocabulary.chosen.keys():
            self._check_started()
        if "status" in self.columns and "finished" not in self.columns:
            self._find_finished()

    @property
    def _has_machines(self) -> bool:
        return bool("machine" in self.columns or self.machines or self._reading.settings.machines is not None)

    def _settle_demands(self, found: Columns) -> None:
        """Choose the columns of demands, among those that have not turned out to be machines or other fields."""
        layouts = [self.columns, *self.machines.values()]
        taken = {k for each in layouts for name, k in each.items() if name not in DEMAND_FIELDS}
        free = {} if self._routed else {name: k for name, k in found.items() if k not in taken}
        read = demand_columns(free, self.table, self.vocabulary, self._reading, has_machines=self._has_machines)
        for each in layouts:
            for name in DEMAND_FIELDS:
                each.pop(name, None)
            each.update(read)

    def _find_units(self) -> None:
        layouts = [self.columns, *self.machines.values()]
        if (column := unit_column(self.table, layouts, self._reading)) is not None:
            for each in layouts:
                each["unit"] = column

    def _check_started(self) -> None:
        """In a table of routes, leave out a column "started" that has only words, such as yes and no."""
        column = self.columns["started"]
        texts = [text_of(Cells.raw(row, column)) for row in self.table.rows if not Cells.blank(row, column)]
        if texts and not re.search(r"\d", "".join(texts)):
            del self.columns["started"]

    def _find_finished(self) -> None:
        taken = {k for each in (self.columns, *self.machines.values()) for k in each.values()}
        free = {key_of(split_unit(text)[0]): k for k, text in enumerate(self.table.header) if k not in taken}
        named = ((key, free[key]) for key in map(key_of, FINISHED.split(",")) if key in free)
        if found := [k for key, k in named if self._holds_moments(k) or (key == "finished" and self._only_if_done(k))]:
            self.columns["finished"] = found[0]

    def _holds_moments(self, column: int) -> bool:
        """Say whether a column has any date or clock time. Plain numbers under "finished" may well count pieces."""
        cells = (Cells.raw(row, column) for row in self.table.rows if not Cells.blank(row, column))
        return any(map(moment_test(self.table), cells))

    def _only_if_done(self, column: int) -> bool:
        filled = (row for row in self.table.rows if not Cells.blank(row, column))
        return all(status_named(text_of(Cells.raw(row, self.columns["status"]))) is Status.DONE for row in filled)

    def _give_way_to_machines(self, given: Any) -> None:
        """Take columns away from their fields where they are really machines.

        That is so if `--machines` lists them. It is also so for a loosely named duration, such as "Run", in a table
        whose other columns of numbers are machines.
        """
        header, listed = self.table.header, given if isinstance(given, list | tuple) else ()
        self.columns = columns = {name: k for name, k in self.columns.items() if header[k] not in listed}
        if given is not None and self._is_exported("machine"):
            del columns["machine"]
        if "machine" in columns or "duration" not in columns or "duration" in self.vocabulary.chosen:
            return
        shown = self._reading.shown_headers(self.table)
        others = [k for k, text in enumerate(header) if text and text not in shown and k not in columns.values()]
        if given is None:
            wide = any(holds_numbers(self.table, k) for k in others)
        else:
            wide = any(str(name) in header[columns["duration"]] for name in listed)
        if (wide and self._is_exported("duration")) or (listed and set(listed) <= set(header)):
            del columns["duration"]

    def _is_exported(self, field: str) -> bool:
        found = field in self.columns and self.vocabulary.meaning(self.table.header[self.columns[field]])
        return bool(found and found[1] >= EXPORTED_RANK)

    def _find_unnamed_owner(self) -> None:
        """A first column with no header holds the names, as when a DataFrame's index is saved."""
        table = self.table
        unnamed = table.header[0] in ("", "Unnamed: 0") and 0 not in table.hidden and not self.vocabulary.is_closed
        if self.owner not in self.columns and unnamed and any(Cells.raw(row, 0) != "" for row in table.rows):
            self.columns[self.owner] = 0

    def _check_rival_jobs(self) -> None:
        """Refuse a job column such as "Item" or "Lot" beside a column of orders that groups the rows in another way."""
        table, own = self.table, self.columns.get("job")
        meanings = {k: found for k, text in enumerate(table.header) if (found := self.vocabulary.meaning(text))}
        if own not in meanings or meanings[own][1] < _VAGUE_RANK:
            return
        for rival in (k for k, (field, rank) in meanings.items() if field == "job" and rank >= EXPORTED_RANK):
            if rival != own and self._groups_otherwise(own, rival):
                raise doubt.Ambiguity(
                    f"{table.name}: the columns {table.header[rival]!r} and {table.header[own]!r} could each be the "
                    "job; choose with --column job=NAME",
                    *(doubt.column("job", table.header[k]) for k in (rival, own)),
                )

    def _groups_otherwise(self, own: int, rival: int) -> bool:
        """Say whether the rival would split what `own` takes for one job, or join such jobs to one route."""

        def distinct(*columns: int) -> int:
            return len({tuple(text_of(Cells.raw(row, k)) for k in columns) for row in self.table.rows})

        if any(text_of(Cells.raw(row, rival)) == "" for row in self.table.rows):
            return False
        steps = [self.columns["operation"]] if "operation" in self.columns else []
        # Beside an order's number, a ticket or a lot may well differ from step to step.
        unit = [own, *steps] if self._is_exported("job") else [own]
        splits, joins = distinct(*unit, rival) > distinct(*unit), distinct(own, rival) > distinct(rival)
        if splits or not (joins and steps):
            return splits
        numbered = all(text_of(Cells.raw(row, steps[0])).isdecimal() for row in self.table.rows)
        numbers_go_on = numbered and distinct(rival, *steps) == distinct(own, rival, *steps)
        return numbers_go_on or distinct(own) == len(self.table.rows)

    def _prefer_numbers(self) -> None:
        """Take a column such as "step" in place of named operations, if each of its numbers stands for one of them."""

        def texts(column: int) -> list[str]:
            return [text_of(Cells.raw(row, column)) for row in self.table.rows]

        owners, names = texts(self.columns[self.owner]), texts(self.columns["operation"])
        for column, header in enumerate(self.table.header):
            if key_of(header) in LOOSE_NUMBERS and not all(map(str.isdecimal, filter(None, names))):
                numbers = texts(column)
                steps = set(zip(owners, numbers, strict=True))
                named_steps = set(zip(owners, numbers, names, strict=True))
                if all(map(str.isdecimal, numbers)) and len(steps) == len(named_steps):
                    self.columns["operation"] = column
                    return

    def _find_machines(self, given: Any, *, timed: bool) -> None:
        table, columns = self.table, self.columns
        names = self._reading.settings.machine_names
        if "machine" in columns and given is not None:
            raise InputError(
                f"{table.name} names its machines in the column {table.header[columns['machine']]!r}; "
                "leave out --machines"
            )
        if (stated := self._reading.stated.get(table.role)) and stated.machines:
            self.machines = self._stated_machines(stated.machines, names)
        elif "machine" not in columns and timed and given is not None:
            self.machines = dict.fromkeys(names, columns)
        elif "machine" not in columns and not timed and self.owner in columns and not self.vocabulary.is_closed:
            listed = None if given is None or isinstance(given, Integral) else names
            finder = MachineColumns(table, columns, self.vocabulary, listed, self._reading.shown_headers(table))
            self.machines = finder.read()
            self._reading.notes += finder.notes
            self._why_no_machines = finder.why_none
            if isinstance(given, Integral) and self.machines and given != len(self.machines):
                raise InputError(f"{table.name} has columns for {some(self.machines)}, which is not --machines {given}")

    def _stated_machines(self, stated: Mapping[str, Mapping[str, str]], wanted: list[str]) -> dict[str, Columns]:
        """Return the columns that a shop file gives each machine. Options may choose among those, or leave some out."""
        place = {header_key(text): k for k, text in enumerate(self.table.header) if text}
        for name in wanted:
            check_choice("machine in --machines", name, stated)
        present = (
            name for name in wanted or stated if all(header_key(each) in place for each in stated[name].values())
        )
        return {
            name: self.columns | {f: place[header_key(text)] for f, text in stated[name].items()} for name in present
        }

    def _check_complete(self, *, timed: bool) -> None:
        table, columns = self.table, self.columns
        missing = [name for name in dict.fromkeys([self.owner, self._routed or self.owner]) if name not in columns]
        if not (self.machines or self._routed):
            if not timed:
                missing.append("duration")
            holds_units = timed and any(name in columns for name in DEMAND_FIELDS if name != "setter")
            if not (self._has_machines or self.is_project or holds_units):
                missing.append("machine")
        if missing:
            refuse_missing(table, missing, columns, self._reading, self._why_no_machines)

    def numeric_columns(self) -> set[int]:
        """Return the columns that hold numbers or times, whose cells show the decimal mark and the order of dates."""
        return {
            k
            for each in (self.columns, *self.machines.values())
            for name, k in each.items()
            if name not in (*TEXT_FIELDS, *_READ_ON_DEMAND)
        }

    def entries(self, cells: Cells) -> Iterator[Entry]:
        """Yield an entry for each machine that a row names, or one with no machine if it names none."""
        columns = self.columns
        inside_cells = ", ;" if columns.keys() & {"after", "needs"} else ", "
        rows = without_totals(self.table, self.owner, [columns, *self.machines.values()], cells, self._reading)
        lists = MachineLists(rows, columns.get("machine"), cells, self._reading)
        demands = DemandCells(rows, columns, cells, self._reading)
        job = operation = ""
        for row in rows:
            name, step = (cells.text(row, columns.get(each)) for each in (self.owner, "operation"))
            machines, undated = lists.machines(row), Cells.raw(row, columns.get("due")) == ""
            # Merged cells leave a job's name and dates, or a step's name, on its first row alone.
            job = name or (job if undated and (machines[0] or step) else "")
            step = whole if (whole := _WHOLE_WITH_A_POINT.sub("", step)).isdecimal() else step
            operation = step or ("" if name else operation)
            if not cells.check_width(row, inside_cells):
                continue
            if not job:
                cells.fault(row, columns[self.owner], "it is blank")
                continue
            eligible = self._eligible(row, cells) if self._wide else self.machines
            held, setter = demands.of(row)
            for named, own_columns in (eligible or dict.fromkeys(machines, columns)).items():
                machine, *partners = [named] if eligible else lists.partners(named)
                own = (*(Demand((each,), 1, "machine") for each in partners), *held)
                yield Entry(row, job, self._steps.get(machine, operation), machine, own_columns, cells, own, setter)

    def _eligible(self, row: Row, cells: Cells) -> dict[str, Columns]:
        """Return the machines whose columns say that they can do a row's work. If all have 0, it takes no time."""
        eligible = {name: each for name, each in self.machines.items() if not _cannot(row, each)}
        timed = {name: each for name, each in eligible.items() if not self._has_only_zeros(row, each, cells)}
        if not 0 < len(timed) < len(eligible):
            return eligible
        meaning = "the job skips that step" if self._steps else "the machine cannot do the work"
        self._reading.guess(
            Guess.ZERO_DURATIONS,
            f"A 0 in a machine's column was read as saying that {meaning}. "
            "If it does the work in next to no time, write a small number.",
        )
        return timed

    def _has_only_zeros(self, row: Row, columns: Columns, cells: Cells) -> bool:
        """Say whether all of a machine's figures in a row are 0. With a cost or a wait it may be a subcontractor."""
        own = (k for name, k in columns.items() if k != self.columns.get(name))
        return all(Cells.blank(row, k) or cells.is_zero(Cells.raw(row, k)) for k in own)


def _names_steps(vocabulary: Vocabulary) -> bool:
    return bool({"operation", "operation_number"} & vocabulary.chosen.keys())


def _cannot(row: Row, columns: Columns) -> bool:
    cell: Any = Cells.raw(row, next((columns[name] for name in TIMING_FIELDS if name in columns), None))
    return isinstance(cell, str) and cell.lower() in CANNOT
