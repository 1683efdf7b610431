"""Carrying columns of the job table and of the routes along, as labels of the jobs and their operations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import cast

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.headers import JOB_FIELDS, LABELLED, Vocabulary, header_key
from edpcp.scheduling.io.jobs.named_rows import JobRows
from edpcp.scheduling.shop.labels import header_apart, label_text
from edpcp.scheduling.shop.records import JobData, step_key
from edpcp.support.errors import InputError, suggestion
from edpcp.tables import Table
from edpcp.tables.table import UNCALCULATED

LABEL = "label"  # the meaning, in the account, of a column that is only carried along
_UNASKED = ("customer", "description")
_STEP_NAMES = ("task", "taskname", "activity", "activityname", "operationdescription", "stepdescription")
_Lines = dict[float | str, set[int]]  # a job's rows in one table, by the `step_key` of their operation


def check_shown(tables: Mapping[str, Table], reading: Reading) -> None:
    """Refuse a column that is to be shown, but is in neither the job table nor the routes."""
    carrying = [tables[role] for role in LABELLED if role in tables]
    headers = [text for table in carrying for text in _headers(table).values()]
    for name in reading.options.shown():
        if header_key(name) not in map(header_key, headers):
            lack = f"{' and '.join(table.name for table in carrying)} {'have' if len(carrying) > 1 else 'has'}"
            hint = suggestion(name, headers) or " It takes columns of the job table and of the routes."
            raise InputError(f"--show names {name!r}, but {lack} no such column.{hint}")
    for role in tables:
        if role not in LABELLED and reading.shop_file and reading.shown.get(role):
            cause = "only columns of the jobs and of the routes can be shown; move these to ignore"
            raise reading.shop_file.error(("tables", role, "show"), cause)


def carry_labels(jobs: Iterable[JobData], tables: Mapping[str, Table], reading: Reading) -> None:
    """Give the jobs that were read from these tables their labels, and enter those columns in the account."""
    open_jobs, names = [job for job in jobs if job.remaining], list[str]()
    for table in (tables[role] for role in LABELLED if role in tables):
        reading.shown[table.role] = [*_unasked(table, reading), *reading.shown.get(table.role, ())]
        if not (shown := reading.shown_headers(table)):
            continue
        for column in reading.tables[table.role]["columns"]:
            if column["name"] in shown and column["meaning"] is None:
                column["meaning"] = LABEL
        lines = {job: _lines_of(job, table.role) for job in open_jobs}
        has_the_modes = table.role == "routes" or "routes" not in tables
        for position, header in ((k, each) for each in shown for k, text in _headers(table).items() if text == each):
            names.append(header_apart(header, names, table.role))
            _attach(names[-1], _texts(table, position), lines, has_the_modes=has_the_modes)


def _headers(table: Table) -> dict[int, str]:
    """Return each column's header. One that is hidden from the readers can still be shown."""
    return {k: text for k, text in (dict(enumerate(table.header)) | table.hidden).items() if text}


def _texts(table: Table, column: int) -> dict[int, str]:
    """Return a column's text in each row that has one, by the row's number."""
    cells = {row.line: Cells.raw(row, column) for row in table.rows}
    return {line: text for line, cell in cells.items() if (text := label_text(cell)) not in ("", UNCALCULATED)}


def _unasked(table: Table, reading: Reading) -> list[str]:
    """Return the headers of the customer, the description and a step's name, unless a shop file names the columns."""
    if reading.stated_for(table).columns is not None:
        return []
    meanings = {column["name"]: column["meaning"] for column in reading.tables[table.role]["columns"]}
    has_steps, asked = "operation" in meanings.values(), reading.shown_headers(table)

    def is_carried(column: int, header: str) -> bool:
        if header_key(header) in _UNASKED:
            return meanings.get(header) not in ("job", "operation", "machine")  # A plan has those already.
        return has_steps and meanings.get(header) is None and _names_the_steps(table, column)

    return [text for k, text in enumerate(table.header) if text and text not in asked and is_carried(k, text)]


def _names_the_steps(table: Table, column: int) -> bool:
    header = table.header[column]
    field, _ = Vocabulary(JOB_FIELDS, {}).meaning(header) or ("", 0)
    if field != "operation" and header_key(header) not in _STEP_NAMES:
        return False
    return any(isinstance(step_key(text), str) for text in _texts(table, column).values())


def _lines_of(job: JobData, role: str) -> _Lines:
    if role == "routes":
        return {step_key(each.name): {each.origin.line, *(m.origin.line for m in each.modes)} for each in job.route}
    lines: _Lines = {}
    for entry in cast(JobRows, job.origin).entries:
        lines.setdefault(step_key(entry.operation), set()).add(entry.line)
    return lines


def _attach(header: str, texts: Mapping[int, str], lines: Mapping[JobData, _Lines], *, has_the_modes: bool) -> None:
    """Make a column's text each job's label, if the job's rows agree on it, and otherwise its operations' labels.

    A column in which rows differ as often as they agree is about operations, so even a lone text stays on its own step.
    """
    found = {job: [texts[k] for step in own.values() for k in step if k in texts] for job, own in lines.items()}
    differing = {job for job, own in found.items() if len(set(own)) > 1}
    agreeing = sum(len(own) > 1 for own in found.values()) - len(differing)
    is_about_jobs = not differing or agreeing > len(differing)
    for job, own in found.items():
        if is_about_jobs and job not in differing:
            job.labels = {**job.labels, header: own[0] if own else ""}
        else:
            _attach_to_operations(job, header, texts, lines[job], has_the_modes=has_the_modes)


def _attach_to_operations(
    job: JobData, header: str, texts: Mapping[int, str], lines: _Lines, *, has_the_modes: bool
) -> None:
    """Label each mode by its own row, or else with the one text that the other rows of its step have."""
    for operation in job.remaining:
        rows = lines.get(step_key(operation.name)) or lines.get("", set())
        distinct = list(dict.fromkeys(texts[line] for line in sorted(rows) if line in texts))
        shared = "" if has_the_modes and len(distinct) > 1 else "; ".join(distinct)
        own = texts if has_the_modes else {}
        operation.modes = tuple(
            mode._replace(labels={**mode.labels, header: own.get(mode.origin.line, shared)}) for mode in operation.modes
        )
