"""Durations from a log of past ones."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from edpcp.errors import InputError, some
from edpcp.scheduling.reading.cells import Cells
from edpcp.scheduling.reading.headers import HISTORY_FIELDS, Vocabulary, split_unit
from edpcp.scheduling.reading.options import ShopOptions
from edpcp.scheduling.reading.reader import JobTable
from edpcp.scheduling.shop.durations import Durations
from edpcp.tables import read_table, text_of

ENOUGH = 20  # records, to be drawn from as they are
FEWEST = 3  # records, to give a mean
Key = tuple[str, str, str]  # "job" or "type", its name, and the machine or ""


def _read(jobs: JobTable, options: ShopOptions) -> tuple[str, dict[Key, list[float]]]:
    vocabulary = Vocabulary(HISTORY_FIELDS, {})
    renamed = Vocabulary(
        HISTORY_FIELDS, {name: text for name, text in (options.columns or {}).items() if name in HISTORY_FIELDS}
    )
    table = read_table(options.history, renamed.score, encoding=options.encoding)
    shared = {found[0]: text for text in table.header if (found := renamed.meaning(text)) and not found[1]}
    columns = replace(vocabulary, chosen=shared).columns(table.name, table.header)
    if "actual" in columns:  # A log often has the planned duration beside it.
        columns["duration"] = columns["actual"]
    if "duration" not in columns or not {"job", "type"} & set(columns):
        raise InputError(
            f"{table.name} needs a duration column, and a job or a type column; "
            f"its header reads: {some(table.header, 15)}"
        )
    cells, unit = (
        Cells(table, [columns["duration"]], options.decimal, "ymd"),
        split_unit(table.header[columns["duration"]])[1],
    )
    if unit and not jobs.clock.unit:
        raise InputError(f"{table.name} is in {unit}, but {jobs.name} states no unit; give it with --unit")
    records: dict[Key, list[float]] = {}
    for row in filter(cells.check_width, table.rows):
        if cells.raw(row, columns["duration"]) == "":
            cells.fault(row, columns["duration"], "it is blank")
        if not math.isnan(value := cells.span(row, columns["duration"], unit, jobs.clock.unit)):
            machine = text_of(cells.raw(row, columns.get("machine")))
            for kind in {"job", "type"} & set(columns):
                records.setdefault((kind, text_of(cells.raw(row, columns[kind])), machine), []).append(value)
    cells.finish()
    return table.name, records


def with_history(durations: Durations, jobs: JobTable, options: ShopOptions) -> tuple[Durations, list[str]]:
    """Return the durations with recorded ones in their place, and notes on where the records fall short."""
    name, records = _read(jobs, options)
    mean, sd, which = durations.mean.copy(), durations.sd.copy(), np.full(durations.mean.shape, -1)
    points = None if durations.points is None else durations.points.copy()
    drawn_from: dict[Key, int] = {}
    unplaced: dict[str, bool] = {}
    few, none, matched = [], [], False
    for job, machine in np.argwhere(jobs.able).tolist():
        subjects = [("job", jobs.jobs[job]), ("type", jobs.types[job] or jobs.jobs[job])]
        keys = [(*subject, place) for place in (jobs.machines[machine], "") for subject in subjects]
        key = max(keys, key=lambda each: min(len(records.get(each, ())), ENOUGH))
        values, label = (
            np.array(records.get(key, ())),
            f"{jobs.jobs[job]} on {jobs.machines[machine]} ({len(records.get(key, ()))})",
        )
        matched |= len(values) > 0
        if len(values) >= FEWEST and not key[2] and np.ptp(durations.mean[job, jobs.able[job]]):
            unplaced[jobs.jobs[job]] = True
        if len(values) >= ENOUGH:
            which[job, machine] = drawn_from.setdefault(key, len(drawn_from))
            mean[job, machine], sd[job, machine] = values.mean(), values.std()
        elif len(values) >= FEWEST and mean[job, machine] > 0:
            # A few records understate the spread more often than not, so it never falls below the table's.
            factor = values.mean() / mean[job, machine]
            mean[job, machine] = values.mean()
            sd[job, machine] = max(sd[job, machine] * factor, values.std(ddof=1) if points is None else 0)
            if points is not None:
                points[:, job, machine] *= factor
            few.append(label)
        else:
            none.append(label)
    if not matched:
        raise InputError(f"no row of {name} matches a job or job type, and machine, of {jobs.name}")
    notes = [f"The intervals take {name} as the truth; they leave out the error of having only so many records."]
    if unplaced:
        notes.append(
            f"{name} names no machine, so its durations replace the table's on all machines: {some(unplaced, 4)}."
        )
    if few:
        notes.append(
            f"Too few records (under {ENOUGH}) to draw from, so their mean was used "
            f"with a {durations.family} spread: {some(few, 4)}."
        )
    if none:
        notes.append(f"Too few records (under {FEWEST}) to use, so the table's duration stands: {some(none, 4)}.")
    known = [np.sort(records[key]) for key in drawn_from]
    return replace(durations, mean=mean, sd=sd, points=points, record=which, records=known), notes
