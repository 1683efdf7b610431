"""A job table's contents as arrays, with every fault reported by row and column."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from edpcp.errors import InputError
from edpcp.scheduling.reading.cells import Cells
from edpcp.scheduling.reading.headers import JOB_FIELDS, Vocabulary, is_minimum, split_unit
from edpcp.scheduling.reading.layout import PAIR_FIELDS, Entry, Layout
from edpcp.scheduling.reading.options import MAX_CV, MAX_JOBS, MAX_MACHINES, MAX_PAIRS, ShopOptions
from edpcp.scheduling.shop.clock import UNITS, Clock
from edpcp.tables import read_table, text_of

_JOB_FIELDS = ("release", "due", "weight", "type", "release_sd", "due_sd")
_SPANS = ("duration", "sd", "low", "mode", "high", "release_sd", "due_sd")


@dataclass
class JobTable:
    """`values` has an array for each field, by job or by job and machine. NaN stands for no value."""

    name: str
    jobs: tuple[str, ...]
    machines: tuple[str, ...]
    types: tuple[str, ...]
    able: np.ndarray
    values: dict[str, np.ndarray]
    clock: Clock
    notes: list[str]


def read_jobs(source: Any, options: ShopOptions) -> JobTable:
    vocabulary = Vocabulary(
        JOB_FIELDS, {name: text for name, text in (options.columns or {}).items() if name != "actual"}
    )
    table = read_table(source, vocabulary.score, sheet=options.sheet, encoding=options.encoding)
    return _Reader(Layout(table, vocabulary, options), options).read()


class _Reader:
    def __init__(self, layout: Layout, options: ShopOptions) -> None:
        self._layout, self._options, self._table = layout, options, layout.table
        self._check_size()
        self._cells = Cells(layout.table, layout.numeric_columns(), options.decimal, options.date_order)
        self._units = [split_unit(text)[1] for text in layout.table.header]
        if "low" in layout.columns and is_minimum(layout.table.header[layout.columns["low"]]):
            self._units[layout.columns["low"]] = None
        spans = [each[name] for each in (layout.columns, *layout.machines.values()) for name in _SPANS if name in each]
        dates = [layout.columns[name] for name in ("due", "release") if name in layout.columns]
        for column in dates:  # A release is in the due date's unit, and the reverse, unless it states its own.
            self._units[column] = self._units[column] or next(filter(None, (self._units[k] for k in dates)), None)
        self._unit = options.unit or next(filter(None, (self._units[k] for k in (*spans, *dates))), None)
        if self._unit is None and all(
            ":" in str(Cells.raw(row, k)) for row in layout.table.rows for k in (spans[0], dates[0])
        ):
            self._unit = "hours"
        self._jobs: dict[str, dict[str, tuple[Any, Entry]]] = {}
        self._pairs: dict[tuple[str, str], tuple[dict[str, float], Entry]] = {}
        self._first: dict[str, Entry] = {}
        self._notes: list[str] = []

    def _check_size(self) -> None:
        layout, rows = self._layout, self._table.rows
        jobs, machines = (
            len({str(Cells.raw(row, layout.columns.get(name))) for row in rows}) for name in ("job", "machine")
        )
        machines = len(layout.machines) or machines
        if not rows:
            raise InputError(f"{self._table.name} has a header but no jobs")
        if jobs > MAX_JOBS or machines > MAX_MACHINES or jobs * machines > MAX_PAIRS:
            raise InputError(
                f"{self._table.name} has {jobs:,} jobs on {machines:,} machines. The limits are {MAX_JOBS:,} jobs, "
                f"{MAX_MACHINES:,} machines and {MAX_PAIRS:,} pairs; split it by period or by group of machines"
            )

    def read(self) -> JobTable:
        previous = None
        for entry in self._layout.entries(self._cells):
            if entry.row is not previous:
                self._read_job(entry)
            self._read_pair(entry)
            previous = entry.row
        clock, values = self._job_values()
        self._cells.finish()
        if not self._pairs:
            raise InputError(f"{self._table.name} has a header but no jobs")
        jobs = {name: k for k, name in enumerate(self._jobs)}
        machines = {
            name: k
            for k, name in enumerate(dict.fromkeys([*self._layout.machines, *(name for _, name in self._pairs)]))
        }
        where = tuple(np.array([(jobs[job], machines[machine]) for job, machine in self._pairs]).T)
        able = np.zeros((len(jobs), len(machines)), dtype=bool)
        able[where] = True
        for name in PAIR_FIELDS:
            values[name] = np.full(able.shape, math.nan)
            values[name][where] = [pair.get(name, math.nan) for pair, _ in self._pairs.values()]
        types = tuple(job["type"][0] if "type" in job else "" for job in self._jobs.values())
        notes = self._table.notes + self._layout.notes + list(dict.fromkeys(self._notes))
        return JobTable(self._table.name, tuple(jobs), tuple(machines), types, able, values, clock, notes)

    def _value(self, entry: Entry, name: str) -> Any:
        """Return a field's value, or None if it is blank or faulty."""
        cells, row, column = self._cells, entry.row, entry.columns[name]
        if name == "type":
            return text_of(cells.raw(row, column)) or None
        own = self._units[column]
        if name in ("release", "due"):
            value = cells.instant(row, column)
            return value * UNITS[own] / UNITS[self._unit] if isinstance(value, float) and own and self._unit else value
        value = (
            cells.span(row, column, own, self._unit)
            if name in _SPANS
            else cells.number(row, column, percent=name == "cv")
        )
        if name == "cv" and "%" in self._table.header[column] and "%" not in str(cells.raw(row, column)):
            value /= 100
        return None if math.isnan(value) else value

    def _read_job(self, entry: Entry) -> None:
        known = self._jobs.setdefault(entry.job, {})
        self._first.setdefault(entry.job, entry)
        for name in _JOB_FIELDS:
            if name in entry.columns and (value := self._value(entry, name)) is not None:
                earlier, where = known.setdefault(name, (value, entry))
                if earlier != value:
                    texts = (text_of(self._cells.raw(each.row, each.columns[name])) for each in (entry, where))
                    cause = "job {!r} has {} here, but {} in row {}; a job has one {}"
                    self._cells.fault(
                        entry.row, entry.columns[name], cause.format(entry.job, *texts, where.row.line, name)
                    )

    def _read_pair(self, entry: Entry) -> None:
        cells, row, columns = self._cells, entry.row, entry.columns
        pair = {
            name: value for name in PAIR_FIELDS if name in columns and (value := self._value(entry, name)) is not None
        }
        given = {name for name in PAIR_FIELDS if name in columns and cells.raw(row, columns[name]) != ""}
        needed = {"low", "high"} if given & {"low", "high", "mode"} or "duration" not in columns else {"duration"}
        for name in sorted((needed | {"cost"} & set(columns)) - given):
            cells.fault(
                row, columns.get(name), "it is blank" if name in columns else f"three points need a {name} column"
            )
        points = [pair[name] for name in ("low", "mode" if "mode" in pair else "duration", "high") if name in pair]
        if points != sorted(points):
            cells.fault(
                row,
                columns.get("low"),
                "the low, likeliest and high durations must not fall: " + ", ".join(f"{each:g}" for each in points),
            )
        if len(spreads := given & {"sd", "cv", "low"}) > 1:
            cells.fault(row, None, f"it gives the spread twice, by {' and '.join(sorted(spreads))}; keep one")
        if pair.get("cv", 0) > MAX_CV:
            cells.fault(row, columns["cv"], "a cv is a share of the mean, such as 0.15 or 15%")
        earlier, where = self._pairs.setdefault((entry.job, entry.machine), (pair, entry))
        if where is not entry and (earlier != pair or self._layout.machines):
            cells.fault(
                row,
                None,
                f"job {entry.job!r} is also in row {where.row.line}"
                + f" on machine {entry.machine!r}, with other figures" * (not self._layout.machines),
            )
        elif where is not entry:
            self._notes.append("Rows that repeat another row exactly were counted once.")

    def _clock(self) -> tuple[Clock, Any]:
        """Return the clock, and the release of a job that has none."""
        cells, options = self._cells, self._options
        times = [job[name] + (name,) for job in self._jobs.values() for name in ("release", "due") if name in job]
        kinds = [_kind(each[0]) for each in times]
        usual = max(dict.fromkeys(kinds), key=kinds.count, default="a number")
        for (_, entry, name), kind in zip(times, kinds, strict=True):
            if kind != usual:
                cells.fault(
                    entry.row, entry.columns[name], f"this is {kind}, but most times in the table are {usual[2:]}s"
                )
        start: Any = (
            None
            if options.start is None
            else cells.parse(options.start)
            if usual == "a number"
            else cells.moment(options.start)
        )
        if options.start is not None and (start is None or _kind(start) != usual):
            cells.faults.append(f"--start {options.start} must be {usual}, like the times in {self._table.name}")
        if usual == "a number":
            serials = times and all(isinstance(each[0], float) and _like_a_date(each[0]) for each in times)
            if (
                serials
                and self._unit not in (None, "days")
                and not (options.unit or self._units[self._layout.columns["due"]])
            ):
                cells.faults.append(
                    f"{self._table.name}: its times look like day numbers or bare dates; format them as dates, "
                    f"or confirm with --unit {self._unit} that they are {self._unit}"
                )
            return Clock(None, self._unit), start or 0.0
        if self._unit is None:
            cells.faults.append(
                f"{self._table.name} has {usual[2:]}s, so its durations need a unit; give --unit minutes, hours or days"
            )
        if start is None and any("release" not in job for job in self._jobs.values()):
            cells.faults.append(
                f"{self._table.name} has {usual[2:]}s, and jobs with no release; say when work can begin with --start"
            )
        cells.finish()
        if usual == "a date" and any(not (value.hour or value.minute) for value, _, name in times if name == "due"):
            self._notes.append("A due date with no time of day means the start of that day.")
        return Clock(min([value for value, _, _ in times] + [start] * (start is not None)), self._unit), start

    def _job_values(self) -> tuple[Clock, dict[str, np.ndarray]]:
        cells, (clock, start) = self._cells, self._clock()
        defaults = {"release": start, "due": math.nan, "weight": 1.0, "release_sd": math.nan, "due_sd": math.nan}
        values = {name: np.full(len(self._jobs), math.nan) for name in defaults}
        for position, (job, known) in enumerate(self._jobs.items()):
            first = self._first[job]
            for name, default in defaults.items():
                value = known[name][0] if name in known else default
                values[name][position] = (
                    value if not isinstance(value, datetime) else clock.number(value) if clock.origin else math.nan
                )
                if name not in known and name in first.columns and cells.raw(first.row, first.columns[name]) == "":
                    if name in ("due", "weight"):
                        cells.fault(first.row, first.columns[name], "it is blank")
                    elif name == "release":
                        self._notes.append("A job with a blank release is available from the start.")
            release, due = values["release"][position], values["due"][position]
            if due < release:
                where = known["due"][1]
                cells.fault(
                    where.row,
                    where.columns["due"],
                    f"job {job!r} is due at {clock.text(due)}, before its release at {clock.text(release)}"
                    + "; past midnight, write 26:00 for 2:00" * bool(clock.origin and clock.origin.year == 1),
                )
        if self._options.start is not None:
            values["release"] = np.maximum(values["release"], clock.number(start) if clock.origin else start)
        return clock, values


def _like_a_date(number: float) -> bool:
    return 40_000 < number < 60_000 or 2000_01_01 <= number <= 2099_12_31


def _kind(value: Any) -> str:
    return "a number" if not isinstance(value, datetime) else "a clock time" if value.year == 1 else "a date"
