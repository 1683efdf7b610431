"""Finding a shop's tables: in files, in the sheets of a workbook, or in DataFrames."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from edpcp.scheduling.io.calendar_sources import calendar_sheets, with_calendars
from edpcp.scheduling.io.columns.unused import table_keys
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.headers import (
    CALENDARS,
    LABELLED,
    header_key,
)
from edpcp.scheduling.io.matrices import NO_WORKBOOK, Matrices, as_table, find_matrices, pairs_in, sheet_of_jobs
from edpcp.scheduling.io.options import TABLES, TableLayout, TableOptions
from edpcp.scheduling.io.sheets import COMPANIONS, Sheets, header_scores
from edpcp.scheduling.io.shop_file.opening import TableOpener
from edpcp.scheduling.io.standard import standard_table
from edpcp.scheduling.io.standard_projects import project_tables
from edpcp.scheduling.io.stated import ShopFile
from edpcp.support.errors import InputError
from edpcp.support.wording import named, some
from edpcp.tables import Score, Table, Workbook, read_table, read_workbook, split_sheet

_MOST_PAIRED = 8  # sheets, among which matrices are sought unasked. Every pair of them is compared.


def find_tables(source: Any, reading: Reading) -> dict[str, Table]:
    """Return the table "jobs", and those of `TABLES` that the shop has, without the ignored columns."""
    options, scores = reading.options, header_scores(reading.options)
    ignored = {header_key(name): name for name in options.ignored()}
    _check_history_unit(reading)
    if isinstance(source, ShopFile):
        tables = _stated_tables(source, reading, scores)
        left_out = set(map(header_key, reading.unused_sheets))
        return _without_ignored(tables, ignored, {key: name for key, name in ignored.items() if key not in left_out})
    if options.jobs is not None:
        raise InputError("--jobs replaces the job table of a shop file; without one, give the table as the source")
    path, sheet = split_sheet(source)
    book = read_workbook(path)
    given = {kind: _as_source(each, book) for kind in TABLES if (each := getattr(options, kind)) is not None}
    unseen, found = dict(ignored), list[Table]()
    calendars = [
        _companion("calendar", _as_source(each, book), scores["calendar"], reading) for each in options.calendars()
    ]
    named_sheet, made = sheet or options.sheet, dict[str, Table]()
    if options.layout == TableLayout.MATRICES and "routes" not in given:
        named_sheet, made = _from_matrices(book, named_sheet, reading)
    if book is None:
        tables = project_tables(source) or {
            "jobs": standard_table(source) or read_table(source, scores["jobs"], encoding=options.encoding)
        }
    companions = {kind: _companion(kind, each, scores[kind], reading) for kind, each in given.items()}
    if book is not None:
        kept = [name for name in book.sheets if unseen.pop(header_key(name), None) is None]
        taken = {companions[kind].sheet for kind in given if _lies_in(book, given[kind])}
        taken |= {table.sheet for table in calendars if _lies_in(book, table.source)}
        if reading.matrices and _lies_in(book, reading.matrices.path):
            taken |= (paired := {reading.matrices.sheet, reading.matrices.machine_sheet})
            kept = [name for name in kept if name not in paired]
        finder = Sheets(book, kept, options)
        sheets = finder.choose(named_sheet, taken)
        tables = {kind: book.table(name, scores[kind]) for kind, name in sheets.items()} | made
        work = [table for kind, table in (tables | companions).items() if kind in LABELLED]
        for kind, name in finder.people_for(work, {*sheets.values(), *taken}).items():
            sheets[kind], tables[kind] = name, book.table(name, scores[kind])
        if reading.seeks_calendars and not calendars:
            found = calendar_sheets(book, [name for name in kept if name not in {*sheets.values(), *taken}])
            taken |= {table.sheet for table in found}
        reading.notes += finder.notes(sheets, taken, is_named=bool(named_sheet))
        if unused := [name for name, rows in book.sheets.items() if rows and name not in {*sheets.values(), *taken}]:
            reading.left_out.append(f"the {named('sheet', unused)}")
        reading.unused_sheets = [name for name in unused if _has_data(book, name)]
        reading.step_sheets = [name for name in unused if finder.lists_steps(name)]
        reading.found_sheets = len(sheets) > 1
    return _without_ignored(with_calendars(tables | companions, calendars, found, reading), ignored, unseen)


def _from_matrices(book: Workbook | None, times: str | None, reading: Reading) -> tuple[str, dict[str, Table]]:
    """Return the sheet of the jobs, and the matrices' table: the routes if another sheet lists the jobs."""
    if book is None:
        raise InputError(NO_WORKBOOK)
    sheets = _not_ignored(book, reading.options)
    matrices = find_matrices(book, sheets, times, reading)
    if (jobs := sheet_of_jobs(book, sheets, matrices, reading)) is None:
        return matrices.sheets[0], {"jobs": as_table(matrices, "job", reading)}
    by_type = matrices.is_by_type and {"job", "type"} <= Sheets(book, [jobs], reading.options).fields[jobs]
    return jobs, {"routes": as_table(matrices, "type" if by_type else "job", reading)}


def _not_ignored(book: Workbook | None, options: TableOptions) -> list[str]:
    ignored = set(map(header_key, options.ignored()))
    return [name for name in (book.sheets if book else ()) if header_key(name) not in ignored]


def unread_matrices(source: Any, reading: Reading) -> list[Matrices]:
    """Return the pairs of sheets that could be matrices, in the workbook of the routes or else in that of the jobs."""
    options = reading.options
    path = split_sheet(source if options.routes is None else options.routes)[0]
    if options.layout is not None or reading.shop_file or not isinstance(path, str | os.PathLike):
        return []
    with contextlib.suppress(InputError):  # The reading itself reports what is wrong with the file.
        if (book := read_workbook(path)) and 1 < len(book.sheets) <= _MOST_PAIRED:
            return pairs_in(book, _not_ignored(book, options), reading)
    return []


def _stated_tables(shop_file: ShopFile, reading: Reading, scores: dict[str, Score]) -> dict[str, Table]:
    """Return the tables that a shop file names. An option may give another file for one, or add a table."""
    opener, tables = TableOpener(shop_file, reading), {}
    ignored = set(map(header_key, reading.options.ignored()))
    sections = [
        role
        for role, its in shop_file.tables.items()
        if role == "jobs" or header_key(its.sheet or "") not in ignored - {""}
    ]
    for role in ("jobs", *TABLES):
        given = getattr(reading.options, role)
        if given is not None and role != "jobs":
            given = _as_source(given, opener.book(reading.stated["jobs"].path))
        if role in sections:
            tables[role] = opener.open(role, given, scores[role])
        elif given is not None:
            tables[role] = _companion(role, given, scores[role], reading)
    book = opener.book(reading.stated["jobs"].path)
    calendars = [
        _companion("calendar", _as_source(each, book), scores["calendar"], reading)
        for each in reading.options.calendars()
    ]
    for role in (each for each in CALENDARS if each in sections and not calendars):
        tables[role] = opener.open(role, None, scores["calendar"])
    if book is not None:
        read = [(each.source, each.sheet) for each in (*tables.values(), *calendars, *opener.looked_up)]
        read += [(each.path, each.machine_sheet) for each in (reading.matrices, *reading.stated.values()) if each]
        _note_new_sheets(book, {sheet for source, sheet in read if _lies_in(book, source)}, shop_file, reading)
    return with_calendars(tables, calendars, [], reading)


def _note_new_sheets(book: Workbook, used: Collection[str | None], shop_file: ShopFile, reading: Reading) -> None:
    reading.unused_sheets = [name for name in book.sheets if name not in used and _has_data(book, name)]
    known = set(map(header_key, (*shop_file.unused_sheets, *reading.options.ignored())))
    if new := [name for name in reading.unused_sheets if header_key(name) not in known]:
        reading.notes.append(
            f"These sheets of {book.name} were not used, since {shop_file.path} does not name them: {some(new)}. "
            "Give each a section with this path, or add it to unused_sheets."
        )


def _has_data(book: Workbook, sheet: str) -> bool:
    """Say whether a sheet has more than a header."""
    return sum(any(cell != "" for cell in row) for row in book.sheets[sheet]) > 1


def find_history(reading: Reading) -> Table | None:
    """Return the history of a shop that was built in Python, which can have no other table."""
    options = reading.options
    if own := sorted((options.units or {}).keys() - {"actual", "start", "end"}):
        raise InputError(f"--unit {own[0]}=... applies only to tables; a shop in Python has all its times in one unit")
    for name in (*COMPANIONS, "people", "sheet", "jobs", "calendar", "show", "layout"):
        if getattr(options, name) is not None and (name != "layout" or options.layout != TableLayout.PROJECT):
            raise InputError(f"--{name} applies only to job tables, not to a shop that was built in Python")
    _check_history_unit(reading)
    if options.history is None:
        return None
    ignored = {header_key(name): name for name in options.ignored()}
    table = _companion("history", options.history, header_scores(options)["history"], reading)
    return _without_ignored({"history": table}, ignored, ignored)["history"]


def _check_history_unit(reading: Reading) -> None:
    is_stated = reading.shop_file is not None and "history" in reading.shop_file.tables
    if reading.options.history_unit and reading.options.history is None and not is_stated:
        raise InputError("--history-unit needs --history")


def _without_ignored(tables: dict[str, Table], ignored: dict[str, str], unseen: dict[str, str]) -> dict[str, Table]:
    """Give each table its role, and hide the `ignored` columns.

    Each of the `unseen` names must be that of some table's column.
    """
    for kind, table in tables.items():
        keys = {k: table_keys(kind, text) for k, text in (dict(enumerate(table.header)) | table.hidden).items() if text}
        present = set().union(*keys.values())
        unseen = {key: name for key, name in unseen.items() if key not in present}
        hidden = [k for k, own in keys.items() if own & ignored.keys() and k not in table.hidden]
        tables[kind] = replace(table.without(hidden), role=kind)
    if unseen:
        raise InputError(
            f"--ignore names {some(unseen.values())}, but {next(iter(tables.values())).name} has no such column"
        )
    return tables


def _as_source(given: Any, book: Workbook | None) -> Any:
    """Return the source that an option names. That may be a sheet of the jobs' workbook, unless a file has the name."""
    if book is None or not isinstance(given, str) or (os.path.exists(given) and not os.path.isdir(given)):
        return given
    for name in book.sheets:
        if name.strip().casefold() == given.strip().casefold():
            return f"{book.name}:{name}"
    if not os.path.exists(given) and not re.search(r"[./\\]", given):
        raise InputError(f"there is no file {given!r}, and {book.name} has no such sheet; it has {some(book.sheets)}")
    return given


def _lies_in(book: Workbook, source: Any) -> bool:
    path = split_sheet(source)[0]
    return isinstance(path, str | os.PathLike) and os.path.realpath(path) == os.path.realpath(book.name)


def _companion(kind: str, source: Any, score: Score, reading: Reading) -> Table:
    options = reading.options
    if kind == "routes" and options.layout == TableLayout.MATRICES:
        path, sheet = split_sheet(source)
        book = read_workbook(path)
        matrices = find_matrices(book, _not_ignored(book, options), sheet, reading)
        return as_table(matrices, "type" if matrices.is_by_type else "job", reading)
    if hasattr(source, "itertuples"):
        if kind == "changeovers" and set(source.index) == set(source.columns):  # a matrix, named by its index
            source = source.rename_axis(source.index.name or "from/to")
        return replace(read_table(source, score), name=f"the DataFrame of {kind}")
    if (book := read_workbook(source)) is None:
        return read_table(source, score, encoding=options.encoding)
    fitting = Sheets(book, list(book.sheets), options).of_kind(kind) if kind != "history" and kind in TABLES else []
    return book.table(book.best_sheet(score, fitting or None), score)
