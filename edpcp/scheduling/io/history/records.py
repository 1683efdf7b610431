"""The records in a log of past work: a duration each, given or taken from a start and an end."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from edpcp.scheduling.compiling.arrays import CompiledShop
from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.columns.machine_columns import holds_numbers
from edpcp.scheduling.io.columns.totals import is_total
from edpcp.scheduling.io.context import FoundTable, Reading, Use
from edpcp.scheduling.io.header_units import basis_of, other_time_unit, split_unit
from edpcp.scheduling.io.headers import HISTORY_FIELDS, Vocabulary, is_empty, key_of, words_of
from edpcp.scheduling.io.history.estimates import estimate_column, names_an_estimate, ratios_to_estimates
from edpcp.scheduling.io.options import TableOptions
from edpcp.scheduling.shop.calendar import Calendar
from edpcp.scheduling.shop.clock import NO_DATE, UNITS, USUAL_UNITS, TimeKind, is_whole_day, kind_of, like_a_date
from edpcp.scheduling.shop.names import Names, units_among
from edpcp.scheduling.shop.notation import day_or_moment
from edpcp.scheduling.shop.records import JobData, Status, step_key
from edpcp.support import doubt
from edpcp.support.console import quoted
from edpcp.support.errors import InputError
from edpcp.support.wording import LONG_LIST, counted, named, some
from edpcp.tables import Row, Table, text_of

_STAMPS = ("start", "end", "start_date", "end_date")
_PLANNED = ("expected", "estimate", "mean")
# What a note says of the rows that it lists.
_UNFINISHED = "of unfinished work, skipped"
_INSTANT = "with no time between start and end, skipped"
_CLOSED = "wholly in closed hours, skipped"
_PARTLY_CLOSED = "begun or ended in closed hours, which were not counted"
_OVERNIGHT = "past midnight and counted in full, since there are no --shifts"
_DAYS_ONLY = "with dates and no times of day"


class Key(NamedTuple):
    """What a record is filed under.

    `kind` is "job" or "type". An `operation` of None and a `machine` of "" stand for any. A record that names no
    operation is also filed under the operation "".
    """

    kind: str
    name: str
    operation: float | str | None
    machine: str


class Log(NamedTuple):
    """The records of a log, with names spelt as in the shop. Records are for each piece if the shop's durations are.

    `durations` has the record of each row that was read, and `rows` the rows under each key. `ratios` has each record
    over its estimate, where the log gives one.
    """

    table: Table
    columns: dict[str, int]
    durations: dict[int, float]
    ratios: dict[int, float]
    rows: dict[Key, list[int]]
    steps: set[float | str | None]
    unit_is_stated: bool

    @property
    def name(self) -> str:
        """The name of the log's table."""
        return self.table.name

    def records(self, keys: Iterable[Key]) -> list[float]:
        """Return the durations that are filed under these keys."""
        return [self.durations[line] for key in keys for line in self.rows.get(key, ())]

    def estimated(self, keys: Iterable[Key]) -> list[int]:
        """Return the rows under these keys that have an estimate."""
        return [line for key in keys for line in self.rows.get(key, ()) if line in self.ratios]

    def ratios_of(self, keys: Iterable[Key]) -> list[float]:
        """Return each of those records over its estimate, where it has one."""
        return [self.ratios[line] for line in self.estimated(keys)]


def subjects_of(job: JobData) -> list[tuple[str, str]]:
    """Return each kind and name under which a job's records could be filed, the most particular first."""
    return [("job", job.name), *(("type", name.casefold()) for name in (job.type or job.name, job.name))]


def history_vocabulary(options: TableOptions) -> Vocabulary:
    """Return the headers by which a log's columns are known, with those that the user named."""
    return Vocabulary(HISTORY_FIELDS, options.columns_for("history", HISTORY_FIELDS) | options.history_columns())


class LogReader:
    """Reads a log of past work. Making the reader settles the log's columns and unit."""

    def __init__(self, table: Table, shop: CompiledShop, reading: Reading) -> None:
        self._table, self._shop, self._reading, self._clock = table, shop, reading, shop.arrays.clock
        jobs, shop_name = shop.data.open_jobs, shop.data.source.name
        self._columns = columns = self._find_columns()
        self._stamped = "duration" not in columns
        self._unit = self._clock.unit if self._stamped else self._stated_unit()
        if (self._unit or self._stamped) and not self._clock.unit:
            raise doubt.Ambiguity(
                f"{table.name} is in {self._unit or 'clock time'}, but {shop_name} states no unit; give it with --unit",
                *({"--unit": each} for each in USUAL_UNITS),
            )
        if not self._is_by_piece():
            columns.pop("quantity", None)
        numeric = [k for name, k in columns.items() if name in ("duration", "quantity", *_STAMPS)]
        self._cells = reading.cells(table, numeric)
        self._stations = {station.name: station for station in shop.stations}
        self._calendars = {station.name: station.shared_calendar for station in shop.stations}
        kinds = [name for job in jobs for name in (job.name, job.type or job.name)]
        self._names = {
            "job": Names([job.name for job in jobs]),
            "type": Names(list({name.casefold(): name for name in kinds}.values())),
            "machine": Names(list(self._calendars)),
            "operation": Names(list({step.name.casefold(): None for job in jobs for step in job.route})),
        }
        machines = {text_of(Cells.raw(row, columns.get("machine"))) for row in table.rows}
        self._units = units_among(machines, reading.counts)  # A record of "Oven 2" is one of the station "Oven".
        self._remarks: dict[str, list[int]] = defaultdict(list)

    def _find_columns(self) -> dict[str, int]:
        table, options = self._table, self._reading.options
        present = history_vocabulary(options).within(table.header).chosen
        vocabulary = self._reading.vocabulary(table, HISTORY_FIELDS, {**present, **options.history_columns()})
        columns = vocabulary.columns(table.name, table.header, table.rows)
        empty = {name for name, k in columns.items() if is_empty(table.rows, k) and name not in vocabulary.chosen}
        ignored = (vocabulary.meaning(text) for k, text in table.hidden.items() if is_empty(table.rows, k))
        empty |= {found[0] for found in ignored if found} - columns.keys()
        if "job" in columns and vocabulary.field_of(table.header[columns["job"]]) == "operation":
            columns.setdefault("operation", columns["job"])  # With no job column, it names a plain job, or a step.
        for stamp in ("start", "end"):
            if stamp not in columns and f"{stamp}_date" in columns:
                columns[stamp] = columns.pop(f"{stamp}_date")
        self._choose_measure(columns, empty)
        if "machine" in empty:
            self._replace_empty(columns, "machine", self._names_machines)
        measured = "duration" in columns or {"start", "end"} <= set(columns)
        if missing := [*([] if {"job", "type"} & set(columns) else ["type"]), *([] if measured else ["actual"])]:
            raise doubt.Ambiguity(
                f"{table.name} needs a job or a type column, and a duration or else a start and an end. Name them "
                "with --column history.FIELD=NAME, where FIELD is job, type, actual, start or end. "
                f"Its header reads: {some(table.header, LONG_LIST)}",
                example={f"--column history.{name}": "NAME" for name in missing},
            )
        if (estimates := estimate_column(table, columns, self._reading)) is not None:
            columns.setdefault("estimate", estimates)
        return {name: k for name, k in columns.items() if name not in _STAMPS or "duration" not in columns}

    def _choose_measure(self, columns: dict[str, int], empty: set[str]) -> None:
        """Leave a "duration" among the columns, unless the stamps are to be used. What the user names comes first."""
        named = self._reading.options.history_columns()
        stamped = {"start", "end"} <= set(columns)
        usable = {name: columns.pop(name) for name in ("actual", "duration") if name in columns}
        if usable.keys() - empty or (stamped and not {"start", "end"} & empty):
            usable = {name: k for name, k in usable.items() if name not in empty}
        if stated := [name for name in usable if name in named]:
            columns["duration"] = usable[stated[0]]
        elif stamped and {"start", "end"} & named.keys():
            return
        elif "actual" in usable:  # A log often has the planned duration beside it.
            columns["duration"] = usable["actual"]
        elif "duration" in usable:
            if not (stamped and key_of(self._table.header[usable["duration"]]).startswith(_PLANNED)):
                columns["duration"] = usable["duration"]
        elif {"start", "end"} & empty:
            self._replace_empty(columns, "duration", self._holds_lengths)

    def _replace_empty(self, columns: dict[str, int], field: str, fits: Callable[[int], bool]) -> None:
        """Take a field from the one free column that `fits`, since the columns with its usual headers are empty."""
        table = self._table
        found = [k for k, text in enumerate(table.header) if text and k not in columns.values() and fits(k)]
        if len(found) != 1:
            return
        columns[field], header = found[0], table.header[found[0]]
        option = quoted(f"history.{'actual' if field == 'duration' else field}={header}")
        self._reading.notes.append(
            f"{header!r} of {table.name} was read as the {field}, in place of an empty column. "
            f"--column {option} confirms that."
        )

    def _names_machines(self, column: int) -> bool:
        names = Names([station.name for station in self._shop.stations])
        texts = {text_of(Cells.raw(row, column)) for row in self._table.rows} - {""}
        return 2 * sum(names.find(text) is not None for text in texts) > len(texts)

    def _holds_lengths(self, column: int) -> bool:
        header = self._table.header[column]
        is_a_length = split_unit(header)[1] and re.search(r"\b(duration|run|runtime)\b", words_of(header))
        return bool(is_a_length) and not names_an_estimate(header) and holds_numbers(self._table, column)

    def _stated_unit(self) -> str | None:
        header, asked = self._table.header[self._columns["duration"]], self._reading.options.history_unit
        if (other := other_time_unit(header)) and self._clock.unit:
            raise InputError(f"{self._table.name}, column {header!r}: edpcp cannot convert {other}; state it in hours")
        unit = self._reading.unit_of(self._table, "actual", self._columns["duration"]) or asked
        if asked not in (None, unit):
            raise InputError(f"{self._table.name} says that it is in {unit}; leave out --history-unit")
        return unit

    def _is_by_piece(self) -> bool:
        """Say whether a record must be divided by its quantity, to be for one piece."""
        name, shop_name, has_pieces = self._table.name, self._shop.data.source.name, self._shop.quantities is not None
        per_piece = not self._stamped and basis_of(self._table.header[self._columns["duration"]]) == "piece"
        if per_piece and not has_pieces:
            raise InputError(f"{name} gives times for each piece, but the durations of {shop_name} are for the lot")
        if not per_piece and has_pieces and "quantity" not in self._columns:
            raise InputError(
                f"the durations of {shop_name} are for each piece, so {name} needs a quantity column, "
                "or a header such as 'actual (min/pc)'"
            )
        return not per_piece and has_pieces

    def read(self) -> Log:
        """Read every row, and raise the faults in all of them together."""
        durations: dict[int, float] = {}
        rows: dict[Key, list[int]] = defaultdict(list)
        for row in filter(self._cells.check_width, self._table.rows):
            if is_total(row.cells[0]) or math.isnan(value := self._value(row)):
                continue
            durations[row.line] = value
            operation, machine = self._name(row, "operation"), self._name(row, "machine")
            for kind in {"job", "type"} & set(self._columns):
                name = self._name(row, kind)
                for step in (None, step_key(operation)):
                    rows[Key(kind, name.casefold() if kind == "type" else name, step, machine)].append(row.line)
        doubt.refuse(self._cells.faults)
        if not durations and self._remarks:
            raise InputError("\n".join([f"{self._table.name} has no record that can be used", *self._remark_lines()]))
        ratios = {}
        if "estimate" in self._columns:
            ratios = ratios_to_estimates(self._cells, self._columns, durations, self._unit, self._shop, self._reading)
        if not ratios:
            self._columns.pop("estimate", None)
        self._enter_in_account()
        steps = {key.operation for key in rows} - {""}
        return Log(self._table, self._columns, durations, ratios, dict(rows), steps, self._unit is not None)

    def _name(self, row: Row, field: str) -> str:
        text = self._cells.text(row, self._columns.get(field))
        if field == "machine" and text in self._units:
            text = self._units[text].station
        return self._names[field].spelling(text)

    def _value(self, row: Row) -> float:
        """Return NaN for a row that is faulty, or skipped."""
        cells, columns = self._cells, self._columns
        status = self._reading.status_of(self._table, cells.text(row, columns.get("status")))
        needed = ("start", "end") if self._stamped else ("duration",)
        if status in (Status.RUNNING, Status.CANCELLED) or any(cells.blank(row, columns[name]) for name in needed):
            return self._skip(row, _UNFINISHED)
        if self._stamped:
            value = self._between_stamps(row)
        else:
            value = cells.span(row, columns["duration"], self._unit, self._clock.unit, self._reading.work_lengths())
        if value == 0 and status is Status.OPEN:
            return self._skip(row, _UNFINISHED)
        if "quantity" not in columns:
            return value
        if cells.raw(row, columns["quantity"]) == "":
            cells.fault(row, columns["quantity"], "it is blank")
        if (count := cells.number(row, columns["quantity"])) == 0:
            cells.fault(row, columns["quantity"], "a record of no pieces gives no time for each")
        return value / (count or math.nan)

    def _skip(self, row: Row, why: str) -> float:
        self._remarks[why].append(row.line)
        return math.nan

    def _between_stamps(self, row: Row) -> float:
        start, end = self._stamp(row, "start"), self._stamp(row, "end")
        if isinstance(start, float) and isinstance(end, float) and end >= start:
            return self._between_numbers(row, start, end)
        if start is None or end is None:
            return math.nan
        timed = kind_of(self._cells.moment(Cells.raw(row, self._columns["end"]))) is TimeKind.CLOCK_TIME
        undated = timed and "end_date" not in self._columns
        if isinstance(start, datetime) and isinstance(end, datetime) and kind_of(start) == kind_of(end):
            if undated and end < start:  # across midnight
                end += timedelta(days=1)
            before, after = (self._cells.offset(Cells.raw(row, self._columns[name])) for name in ("start", "end"))
            end -= after - before  # across a change to or from summer time
            if end >= start:
                return self._working_time(row, start, end) if end > start else self._skip(row, _INSTANT)
        cause = "it lies before the start" if kind_of(start) == kind_of(end) else f"the start is a {kind_of(start)}"
        self._cells.fault(row, self._columns["end"], cause)
        return math.nan

    def _between_numbers(self, row: Row, start: float, end: float) -> float:
        column, shop_unit = self._columns["end"], self._clock.unit or ""
        unit = self._reading.unit_of(self._table, "end", column) or self._reading.stated_unit(self._table, "start")
        unit = unit if unit in UNITS else self._reading.options.history_unit
        if unit is None and like_a_date(end):
            cause = "it looks like a day number; format it as a date, or state its unit with --history-unit"
            self._cells.fault(row, column, cause)
        self._unit = unit
        return (end - start) * UNITS[unit or shop_unit] / UNITS[shop_unit] or self._skip(row, _INSTANT)

    def _stamp(self, row: Row, name: str) -> float | datetime | None:
        """A clock time takes its date from a column beside it, if there is one."""
        stamp = self._cells.instant(row, self._columns[name])
        if (
            name == "end"
            and is_whole_day(day_or_moment(Cells.raw(row, self._columns[name]), stamp))
            and self._unit != "days"
        ):
            self._remarks[_DAYS_ONLY].append(row.line)
        dates = self._columns.get(f"{name}_date", self._columns.get("start_date"))
        if not isinstance(stamp, datetime) or kind_of(stamp) is TimeKind.DATE or dates is None:
            return stamp
        day = self._cells.instant(row, dates)
        return day + (stamp - NO_DATE) if isinstance(day, datetime) else stamp

    def _working_time(self, row: Row, start: datetime, end: datetime) -> float:
        clock, calendar = self._clock, self._calendar(row)
        if not calendar.shifts or kind_of(start) is not TimeKind.DATE:
            if start.date() != end.date() and not self._reading.weeks and clock.unit not in ("days", "weeks"):
                self._remarks[_OVERNIGHT].append(row.line)
            return (end - start).total_seconds() / UNITS[clock.unit or "hours"]
        first, last = clock.number(start), clock.number(end)
        spans = calendar.open_spans(first, last)
        second = 1 / UNITS[clock.unit or "hours"]
        if (worked := float((spans[:, 1] - spans[:, 0]).sum())) < second:
            return self._skip(row, _CLOSED)
        if spans[0, 0] > first + second or spans[-1, 1] < last - second:
            self._remarks[_PARTLY_CLOSED].append(row.line)
        return worked

    def _calendar(self, row: Row) -> Calendar:
        """Return the calendar of the row's machine, or else the one that most machines have."""
        machine, unit = self._name(row, "machine"), self._units.get(self._cells.text(row, self._columns.get("machine")))
        if unit and machine in self._stations:
            return self._stations[machine].calendar_of(unit.number)
        if machine not in self._calendars:
            self._calendars[machine] = Counter(self._calendars.values()).most_common(1)[0][0]
        return self._calendars[machine]

    def _enter_in_account(self) -> None:
        table, reading = self._table, self._reading
        uses = {k: Use(name.replace("_", " ")) for name, k in self._columns.items()}
        if not self._stamped:
            uses[self._columns["duration"]] = Use("duration", self._unit or self._clock.unit)
        # The estimates enter the account only if some job's own duration differs from them.
        reading.record("history", table, {k: use for k, use in uses.items() if use.meaning != "estimate"})
        by_column = {k: "actual" if name == "duration" else name for name, k in self._columns.items()}
        reading.found["history"] = FoundTable(self._cells, {name: k for k, name in by_column.items()})
        reading.notes += self._remark_lines()

    def _remark_lines(self) -> Iterator[str]:
        for what, lines in self._remarks.items():
            yield f"{self._table.name} has {counted(len(lines), 'record')} {what}: {named('row', lines, 5)}."
