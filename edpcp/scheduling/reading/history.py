"""Durations from a log of past ones."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edpcp.errors import InputError, some
from edpcp.scheduling.reading.alternatives import Alternatives
from edpcp.scheduling.reading.cells import Cells
from edpcp.scheduling.reading.context import Reading
from edpcp.scheduling.reading.headers import HISTORY_FIELDS, Vocabulary, basis_of, split_unit
from edpcp.scheduling.reading.reader import JobTable
from edpcp.scheduling.reading.steps import step_key
from edpcp.scheduling.shop.durations import Durations
from edpcp.tables import read_table

ENOUGH = 20  # records, to be drawn from as they are
FEWEST = 3  # records, to give a mean


class Key(NamedTuple):
    """What a record is of. `kind` is "job" or "type"; `operation` is None and `machine` "" for any."""

    kind: str
    name: str
    operation: float | str | None
    machine: str


class Log(NamedTuple):
    name: str
    records: dict[Key, list[float]]
    steps: set[float | str | None]


def _read(jobs: JobTable, reading: Reading) -> Log:
    """Read the records. They are for each piece wherever the job table's durations are."""
    options, shop_unit = reading.options, jobs.dates.clock.unit
    vocabulary = Vocabulary(HISTORY_FIELDS, options.columns_among(HISTORY_FIELDS))
    table = read_table(options.history, vocabulary.score, encoding=options.encoding)
    columns = vocabulary.within(table.header).columns(table.name, table.header)
    if "job" in columns and (vocabulary.meaning(table.header[columns["job"]]) or ("",))[0] == "operation":
        columns.setdefault("operation", columns["job"])  # With no job column, it names a plain table's job, or a step.
    if "actual" in columns:  # A log often has the planned duration beside it.
        columns["duration"] = columns["actual"]
    if "duration" not in columns or not {"job", "type"} & set(columns):
        raise InputError(
            f"{table.name} needs a duration column, and a job or a type column; "
            f"its header reads: {some(table.header, 15)}"
        )
    header = table.header[columns["duration"]]
    unit, pieces = split_unit(header)[1] or options.history_unit, _pieces_column(table.name, header, columns, jobs)
    if options.history_unit not in (None, unit):
        raise InputError(f"{table.name} says that it is in {unit}; leave out --history-unit")
    if unit and not shop_unit:
        raise InputError(f"{table.name} is in {unit}, but {jobs.name} states no unit; give it with --unit")
    cells = Cells(table, [columns["duration"], *[pieces or 0] * (pieces is not None)], options.decimal, "ymd")
    records: dict[Key, list[float]] = {}
    lengths = reading.work_lengths()
    for row in filter(cells.check_width, table.rows):
        for column in (columns["duration"], pieces):
            if column is not None and cells.raw(row, column) == "":
                cells.fault(row, column, "it is blank")
        value = cells.span(row, columns["duration"], unit, shop_unit, lengths)
        if pieces is not None:
            if (count := cells.number(row, pieces)) == 0:
                cells.fault(row, pieces, "a record of no pieces gives no time for each")
            value /= count or math.nan
        operation = cells.text(row, columns.get("operation"))
        for kind in {"job", "type"} & set(columns) if not math.isnan(value) else ():
            key = Key(kind, cells.text(row, columns[kind]), None, cells.text(row, columns.get("machine")))
            for each in [key, *[key._replace(operation=step_key(operation))] * bool(operation)]:
                records.setdefault(each, []).append(value)
    cells.finish()
    return Log(table.name, records, {key.operation for key in records})


def _pieces_column(name: str, header: str, columns: dict[str, int], jobs: JobTable) -> int | None:
    """Return the column that a record must be divided by, to be for one piece."""
    per_piece = basis_of(header) == "piece"
    if per_piece and jobs.lot is None:
        raise InputError(f"{name} gives times for each piece, but the durations of {jobs.name} are for the lot")
    if per_piece or jobs.lot is None:
        return None
    if "quantity" not in columns:
        raise InputError(
            f"the durations of {jobs.name} are for each piece, so {name} needs a quantity column, "
            "or a header such as 'actual (min/pc)'"
        )
    return columns["quantity"]


def _keys(log: Log, jobs: JobTable, shop: Alternatives, operation: int, machine: int) -> list[Key]:
    """Return what an alternative's records could be filed under, the most particular first."""
    operations, station = shop.operations, shop.stations[machine].name
    job = jobs.jobs[operations.job[operation]]
    subjects = [("job", job.name), ("type", job.get("type", job.name))]
    step = step_key(operations.names[operation])
    if len(job.route) == 1:
        places: list[tuple[float | str | None, str]] = [(None, station), (None, "")]
    else:  # A machine tells a step from the others only if the route visits it once.
        visits = Counter(name for each in job.route for name in each.alternatives)
        places = [(step, station), (step, "")]
        if visits[station] == 1 and not log.steps & {step_key(each.name) for each in job.route}:
            places.append((None, station))
    return [Key(*subject, *place) for place in places for subject in subjects]


def with_history(durations: Durations, jobs: JobTable, shop: Alternatives, reading: Reading) -> Durations:
    """Return the durations with recorded ones in their place, and note where the records fall short."""
    log, operations = _read(jobs, reading), shop.operations
    mean, sd, which = durations.mean.copy(), durations.sd.copy(), np.full(durations.mean.shape, -1)
    points = None if durations.points is None else durations.points.copy()
    lot = np.ones(mean.shape) if jobs.lot is None else np.maximum(jobs.lot[operations.job, None], 1e-300) + 0 * mean
    drawn_from: dict[Key, int] = {}
    unplaced: dict[str, bool] = {}
    few, none, matched = [], [], False
    for operation, column in np.argwhere(shop.able).tolist():
        pair, job, machine = (
            (operation, column),
            jobs.jobs[operations.job[operation]],
            operations.machine[operation, column],
        )
        keys = _keys(log, jobs, shop, operation, machine) or [Key("", "", None, "")]
        key = max(keys, key=lambda each: min(len(log.records.get(each, ())), ENOUGH))
        values = np.array(log.records.get(key, ())) * lot[pair]
        step = f" {operations.names[operation]}" * (len(job.route) > 1)
        label = f"{job.name}{step} on {shop.machines[machine]} ({len(values)})"
        matched |= len(values) > 0
        if len(values) >= FEWEST and not key.machine and np.ptp(durations.mean[operation, shop.able[operation]]):
            unplaced[job.name] = True
        if len(values) >= ENOUGH:
            which[pair] = drawn_from.setdefault(key, len(drawn_from))
            mean[pair], sd[pair] = values.mean(), values.std()
        elif len(values) >= FEWEST and mean[pair] > 0:
            # A few records understate the spread more often than not, so it never falls below the table's.
            factor = values.mean() / mean[pair]
            mean[pair] = values.mean()
            sd[pair] = max(sd[pair] * factor, values.std(ddof=1) if points is None else 0)
            if points is not None:
                points[:, operation, column] *= factor
            few.append(label)
        else:
            none.append(label)
    if not matched:
        hint = "; a route's steps are matched by their operation, or by a machine that is visited once" * (
            len(operations) > len(jobs.jobs)
        )
        raise InputError(f"no row of {log.name} matches a job or job type, and machine, of {jobs.name}{hint}")
    reading.notes += _notes(log.name, durations.family, list(unplaced), few, none)
    known = [np.sort(log.records[key]) for key in drawn_from]
    return replace(durations, mean=mean, sd=sd, points=points, record=which, records=known, lot=lot)


def _notes(name: str, family: str, unplaced: list[str], few: list[str], none: list[str]) -> list[str]:
    notes = [f"The intervals take {name} as the truth; they leave out the error of having only so many records."]
    if unplaced:
        notes.append(
            f"{name} names no machine, so its durations replace the table's on all machines: {some(unplaced, 4)}."
        )
    if few:
        notes.append(
            f"Too few records (under {ENOUGH}) to draw from, so their mean was used "
            f"with a {family} spread: {some(few, 4)}."
        )
    if none:
        notes.append(f"Too few records (under {FEWEST}) to use, so the table's duration stands: {some(none, 4)}.")
    return notes
