"""Adding the jobs of a second table, or of a second `Shop`, to a shop."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.header_units import split_unit
from edpcp.scheduling.io.headers import JOB_FIELDS, MODE_FIELDS, ROUTE_FIELDS, TIME_FIELDS, Vocabulary, header_key
from edpcp.scheduling.io.jobs.reader import route_vocabulary
from edpcp.scheduling.io.sources import find_tables
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.shop.public import Shop, options_of
from edpcp.scheduling.shop.records import TIMING_FIELDS
from edpcp.support.errors import InputError
from edpcp.support.wording import LONG_LIST, some
from edpcp.tables import Row, Table, read_table, text_of

_NUMBERS = {*TIME_FIELDS, *MODE_FIELDS, "weight", "quantity"}
_MARKED_NUMBER = re.compile(r"\d*[.,]\d+")


class _AddedLine(int):
    """The number of an added row among all rows. In a message it is written as the row of its own table."""

    place: str

    def __str__(self) -> str:
        return self.place

    def __format__(self, _: str) -> str:
        return self.place


def with_added_rows(tables: Mapping[str, Table], source: Any, added: Any, reading: Reading) -> dict[str, Table]:
    """Return the job table with the rows of another beneath it; and the routes, if those rows have their own steps."""
    table, routes = tables["jobs"], tables.get("routes")
    if isinstance(added, Shop):
        raise InputError(f"{table.name} is a table, so give the new jobs as a table with the same headers")
    vocabulary = Vocabulary(JOB_FIELDS, reading.options.job_columns())
    if table.borrowed:  # The new rows need the shop file's look-ups too.
        apart = Reading(reading.settings, reading.planning, replace(reading.options, jobs=added), shop_file=source)
        new = find_tables(source, apart)["jobs"]
    else:
        new = read_table(added, vocabulary.score, encoding=reading.options.encoding)
    new, job = replace(new, rows=_with_plain_numbers(new, vocabulary, reading)), _job_column(table, reading)
    if routes and job is not None and (both := _with_steps(new, table, job, routes, reading)):
        return both
    return {"jobs": _joined(table, new, job)}


def _keys_of(table: Table) -> list[str]:
    return [header_key(table.hidden.get(k, text)) for k, text in enumerate(table.header)]


def _job_column(table: Table, reading: Reading) -> int | None:
    vocabulary = reading.vocabulary(table, JOB_FIELDS, reading.options.job_columns()).within(table.header)
    return vocabulary.columns(table.name, table.header, table.rows).get("job")


def _with_steps(new: Table, jobs: Table, job: int, routes: Table, reading: Reading) -> dict[str, Table] | None:
    """Share the new columns between the job table and routes that are listed by job, if the new rows have steps."""
    vocabulary, routed_by = route_vocabulary(routes, reading, may_have_progress=True)
    keys, of_jobs, of_routes = map(_keys_of, (new, jobs, routes))
    fields = [vocabulary.field_of(text) or Vocabulary(ROUTE_FIELDS, {}).field_of(text) for text in new.header]
    names = {"jobs": jobs.header[job], "routes": vocabulary.chosen.get("type", "")}
    named = [k for k, key in enumerate(keys) if key and key in map(header_key, names.values())]
    if routed_by != "job" or not named or not set(fields) & set(TIMING_FIELDS):
        return None
    of_a_step = {k for k, field in enumerate(fields) if field in ROUTE_FIELDS and field != "type"}

    def part(role: str, columns: Iterable[int]) -> Table:
        columns = [k for k in columns if k not in named]
        rows = [Row(row.line, [Cells.raw(row, k) for k in (named[0], *columns)]) for row in new.rows]
        header = [names[role], *(new.header[k] for k in columns)]
        return Table(new.name, header, [row for row in rows if any(cell != "" for cell in row.cells)])

    steps = part("routes", (k for k, key in enumerate(keys) if k in of_a_step or key in of_routes))
    all_steps = _joined(routes, steps, of_routes.index(header_key(names["routes"])))
    has_steps = "operation" in vocabulary.columns(routes.name, routes.header, routes.rows)
    if has_steps and not {"operation", "operation_number"} & set(fields):
        raise InputError(f"{new.name} needs the column of {routes.name} that numbers each job's steps")
    own = (k for k, key in enumerate(keys) if k not in of_a_step and (key in of_jobs or key not in of_routes))
    return {"jobs": _joined(jobs, part("jobs", own), job), "routes": all_steps}


def _joined(table: Table, new: Table, job: int | None) -> Table:
    """Return a table with the rows of another beneath it, each cell under the same header. `job` is its job column."""
    header, places = list(table.header), []
    known = _keys_of(table)
    for text in new.header:
        if text and header_key(text) not in known:
            _check_further_column(text, new, table)
            header.append(text)
            known.append(header_key(text))
        places.append(known.index(header_key(text)) if text else None)
    rows, last = [], max((row.line for row in table.rows), default=0)
    for row in new.rows:
        cells = {place: Cells.raw(row, k) for k, place in enumerate(places)}
        line = _AddedLine(last + row.line)
        line.place = f"{row.line} of {new.name}"
        rows.append(Row(line, [cells.get(k, "") for k in range(len(header))]))
    _check_names(table, rows, job)
    borrowed = {
        column: own._replace(lines=own.lines | {last + k: at for k, at in new.borrowed.get(column, own).lines.items()})
        for column, own in table.borrowed.items()
    }
    return replace(table, header=header, rows=[*table.rows, *rows], borrowed=borrowed)


def _check_further_column(text: str, new: Table, table: Table) -> None:
    """Refuse a column that only the new jobs have, if the others have its field under another header, or need it."""
    usual = Vocabulary(JOB_FIELDS, {})
    found, *others = (usual.meaning(split_unit(each)[0]) for each in (text, *table.header))
    if found and found[0] in {"weight", *(each[0] for each in others if each)}:
        raise InputError(
            f"{new.name} has the column {text!r}, which {table.name} lacks; the new jobs need the same headers and "
            f"units: {some(list(filter(None, table.header)), LONG_LIST)}"
        )


def _with_plain_numbers(new: Table, vocabulary: Vocabulary, reading: Reading) -> list[Row]:
    """Return the rows with their numbers read, since this file's decimal mark may not be that of the other."""
    fields = list(map(vocabulary.field_of, new.header))
    columns = [k for k, field in enumerate(fields) if field in _NUMBERS]
    cells = Cells(new, columns, reading.options.decimal, reading.options.date_order)

    def read(row: Row, column: int) -> Any:
        cell = row.cells[column]
        has_a_mark = column in columns and isinstance(cell, str) and _MARKED_NUMBER.fullmatch(cell)
        return cells.number(row, column) if has_a_mark else cell

    rows = [Row(row.line, [read(row, k) for k in range(len(row.cells))]) for row in filter(cells.check_width, new.rows)]
    cells.finish()
    return rows


def _check_names(table: Table, rows: list[Row], column: int | None) -> None:
    """Refuse a new job under an old one's name, since its rows would be read as further steps of that."""
    names = Names(list(dict.fromkeys(text_of(Cells.raw(row, column)) for row in table.rows)))
    if rows and Cells.blank(rows[0], column):
        raise InputError(f"row {rows[0].line}: the first new job has no name")
    for row in rows:
        if (name := text_of(Cells.raw(row, column))) and names.find(name) is not None:
            raise InputError(f"row {row.line}: {table.name} already has a job {name!r}; give a new job a new name")


def with_added_jobs(shop: Shop, added: Any) -> Shop:
    """Return a copy of a shop that also has the jobs of another. Its machines and resources do not count."""
    if not isinstance(added, Shop):
        raise InputError(f"the shop {shop.name!r} was built in Python, so give the new jobs in a Shop of their own")
    own = options_of(shop)
    if differing := [name for name, value in options_of(added).items() if value is not None and value != own.get(name)]:
        raise InputError(f"the new jobs take the options of their shop, so leave out their own: {some(differing)}")
    both = copy.deepcopy(shop)
    for job in copy.deepcopy(added._builder.jobs).values():
        route = job.route.copy()
        job.route.clear()
        both._builder.add_job(job)
        for operation in route:
            for mode in operation.modes:
                both._builder.checked(mode)
            both._builder.add_operation(job, operation)
    return both
