"""Finding a shop's tables: in files, in the sheets of a workbook, or in DataFrames."""

from __future__ import annotations

import contextlib
import math
import os
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from edpcp.scheduling.io.calendar_sources import calendar_score, calendar_sheets, with_calendars
from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.columns.unused import table_keys
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.headers import (
    CALENDARS,
    CHANGEOVER_FIELDS,
    JOB_FIELDS,
    JOB_ROUTE_FIELDS,
    LABELLED,
    RESOURCE_FIELDS,
    ROUTE_FIELDS,
    Vocabulary,
    header_key,
    key_of,
    words_of,
)
from edpcp.scheduling.io.history.records import history_vocabulary
from edpcp.scheduling.io.jobs import changeovers
from edpcp.scheduling.io.jobs.resources import PEOPLE, columns_by_cells
from edpcp.scheduling.io.matrices import NO_WORKBOOK, Matrices, as_table, find_matrices, pairs_in, sheet_of_jobs
from edpcp.scheduling.io.options import TABLES, TableLayout, TableOptions
from edpcp.scheduling.io.shop_file.opening import TableOpener
from edpcp.scheduling.io.standard import standard_table
from edpcp.scheduling.io.standard_projects import project_tables
from edpcp.scheduling.io.stated import ShopFile
from edpcp.scheduling.shop.demands import DEMAND_FIELDS, skills_in
from edpcp.support.doubt import Ambiguity
from edpcp.support.errors import InputError
from edpcp.support.wording import named, some
from edpcp.tables import Score, Table, Workbook, read_table, read_workbook, split_sheet, text_of

COMPANIONS = ("routes", "changeovers", "resources")
# Ranks of headers. A column "id" or "name" does not make a sheet one of jobs, nor does "qty" make it one of machines.
_SURE_JOB, _SURE_RESOURCE = 3, 2
_OF_WORK = {"job", "due", "operation", "duration", "low"}  # fields that no table of resources has
_STOPPAGE_SHEET = re.compile(r"maintenance|downtime|shutdown|holiday")
_PEOPLE_SHEET = re.compile(r"\b(staff|people|personnel|(person|operator|employee|worker|crew|team|tool)s?)\b")
_MOST_PAIRED = 8  # sheets, among which matrices are sought unasked. Every pair of them is compared.
_MATRIX_SHEET = re.compile(r"changeover|setup")


def find_tables(source: Any, reading: Reading) -> dict[str, Table]:
    """Return the table "jobs", and those of `TABLES` that the shop has, without the ignored columns."""
    options, scores = reading.options, _scores(reading.options)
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
        finder = _Sheets(book, kept, options)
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
    by_type = matrices.is_by_type and {"job", "type"} <= _Sheets(book, [jobs], reading.options).fields[jobs]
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
    table = _companion("history", options.history, _scores(options)["history"], reading)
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


def _scores(options: TableOptions) -> dict[str, Score]:
    jobs = Vocabulary(JOB_FIELDS, options.job_columns())
    return {
        "jobs": jobs.score,
        "routes": Vocabulary(JOB_ROUTE_FIELDS | {"job": ""}, options.columns_for("routes", ROUTE_FIELDS)).score,
        "changeovers": changeovers.header_score,
        "calendar": calendar_score(options),
        "history": history_vocabulary(options).score,
        "resources": Vocabulary(RESOURCE_FIELDS, options.columns_for("resources", ["machine"])).score,
        "people": Vocabulary(RESOURCE_FIELDS, options.own_columns("people")).score,
    }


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
    fitting = _Sheets(book, list(book.sheets), options).of_kind(kind) if kind != "history" and kind in TABLES else []
    return book.table(book.best_sheet(score, fitting or None), score)


class _Sheets:
    """Tells a workbook's sheets apart by their headers."""

    def __init__(self, book: Workbook, names: list[str], options: TableOptions) -> None:
        self._book, self._names, self._options, self._scores = book, names, options, _scores(options)
        jobs = Vocabulary(JOB_FIELDS, options.columns_among(JOB_FIELDS))
        self.fields = {name: self._fields_in(name, jobs) for name in names}
        self._sure = {name: self._fields_in(name, jobs, _SURE_JOB) for name in names}

    def _fields_in(self, sheet: str, vocabulary: Vocabulary, rank: float = math.inf) -> set[str]:
        header = self._book.header(sheet, vocabulary.score)
        return {found[0] for cell in header if (found := vocabulary.meaning(text_of(cell))) and found[1] <= rank}

    def choose(self, named: str | None, taken: Collection[str | None]) -> dict[str, str]:
        """Return the sheet of the jobs, and those that plainly are companions for which no option names another."""
        companions = {kind: self.of_kind(kind) for kind in COMPANIONS}
        others = [name for name in self._names if not any(name in each for each in companions.values())]
        if any("job" in self.fields[name] for name in others if name not in taken):
            others = [name for name in others if name not in taken]
        jobs = self._sheet_of_jobs(others, taken) if named is None else self._book.sheet_named(named)
        own = self.fields.get(jobs, set())
        if own & {"duration", "low"} or "type" not in own:  # These jobs have their own routes.
            companions["routes"] = []
        companions["resources"] = self._of_machines([name for name in self._names if name not in {jobs, *taken}])
        chosen = {"jobs": jobs}
        for kind, names in companions.items():
            chosen |= self._only(kind, [name for name in names if name != jobs])
        return chosen

    def _of_machines(self, free: list[str]) -> list[str]:
        """Return the sheets that could be the resources. One of people is among them only if it is the sole list."""
        lists, others = list(filter(self._is_resources, free)), [name for name in free if not self._is_people(name)]
        if machines := [name for name in others if name in lists]:
            return machines
        by_hours = [name for name in others if "machine" in self._sure[name] and self._has_hours(name)]
        return next((each for each in (by_hours, lists) if len(each) == 1), [])

    def people_for(self, work: list[Table], used: Collection[str | None]) -> dict[str, str]:
        """Return the sheet of people, if one that is not yet `used` has a name or a skill that the `work` asks for."""
        if not (lists := [name for name in self.of_kind("people") if name not in used]):
            return {}
        asked = " | ".join(_asked_for_in(work, self._options))

        def is_asked_for(sheet: str) -> bool:
            rows = self._book.table(sheet, self._scores["people"]).rows
            texts = {each for row in rows for cell in row.cells if isinstance(cell, str) for each in skills_in(cell)}
            return any(
                f" {words} " in f" {asked} " for words in map(words_of, texts) if words and not words.isdecimal()
            )

        return self._only("people", list(filter(is_asked_for, lists)))

    def _only(self, kind: str, names: list[str]) -> dict[str, str]:
        """Return the one sheet of a kind, unless an option names another table. Refuse to choose among several."""
        names = self._book.visible(names) if getattr(self._options, kind) is None else []
        if len(names) > 1:
            raise Ambiguity(
                f"{self._book.name} has several sheets that could be the {kind} ({some(names)}); "
                f"choose one, as in --{kind} {self._book.name}:{names[0]}",
                *({f"--{kind}": f"{self._book.name}:{name}"} for name in names),
            )
        return {kind: names[0]} if names else {}

    def _sheet_of_jobs(self, among: list[str], taken: Collection[str | None]) -> str:
        self._book.check_loaded(self._names)
        fitting = self._book.visible(name for name in among if self._could_be_jobs(name))
        dated = [name for name in fitting if "due" in self.fields[name]]
        rest = [name for name in self._names if name in among or name not in taken]
        # A log names its operators as a job table does, so such columns do not count.
        fields = {name: headers for name, headers in JOB_FIELDS.items() if name not in DEMAND_FIELDS}
        chosen = {name: header for name, header in self._options.job_columns().items() if name not in DEMAND_FIELDS}
        return self._book.best_sheet(Vocabulary(fields, chosen).score, dated or fitting or rest or self._names)

    def _could_be_jobs(self, sheet: str) -> bool:
        return bool(self.fields[sheet] & {"job", "operation"}) and len(self.fields[sheet] - set(DEMAND_FIELDS)) > 1

    def notes(self, chosen: dict[str, str], taken: Collection[str | None], *, is_named: bool) -> list[str]:
        """Tell of a choice among sheets of jobs, and of each hidden sheet that was read without being named.

        `taken` are the sheets that options name for other tables.
        """
        book, notes = self._book, []
        unused = [name for name in self._names if name not in {*chosen.values(), *taken}]
        rivals = list(filter(self._could_be_jobs, unused))
        logs = list(filter(self._is_log, rivals))
        rivals = [name for name in rivals if name not in logs]
        if logs and self._options.history is None:
            notes.append(
                f"The sheet {logs[0]} looks like a log, and was not used. --history {book.name}:{logs[0]} reads it."
            )
        if rivals and not is_named:
            others = some(f"{name} (hidden)" if name in book.hidden else name for name in rivals)
            notes.append(f"edpcp read the jobs from {chosen['jobs']}, and not from {others}. --sheet names the sheet.")
        for name in filter(self._may_be_people, unused):
            way = f"add its rows to {chosen['people']}" if "people" in chosen else f"give --people {book.name}:{name}"
            notes.append(f"The sheet {name} was not used. If it has the hours or skills of people or tools, {way}.")
        for kind, name in chosen.items():
            if name in book.hidden and not (is_named and kind == "jobs"):
                notes.append(f"edpcp read the {kind} from {name}, a hidden sheet. --ignore leaves a sheet out.")
        return notes

    def of_kind(self, kind: str) -> list[str]:
        tests: dict[str, Callable[[str], bool]] = {
            "routes": self._is_routes,
            "changeovers": self._is_changeovers,
            "resources": self._is_resources,
            "people": self._is_people,
        }
        return [name for name in self._names if tests[kind](name)]

    def _is_people(self, sheet: str) -> bool:
        """Say whether a sheet lists people or tools by its own name, or by a column of skills beside no machine."""
        vocabulary = Vocabulary(RESOURCE_FIELDS, self._options.own_columns("people"))
        sure = self._fields_in(sheet, vocabulary, _SURE_RESOURCE)
        is_plain = bool(_PEOPLE_SHEET.search(words_of(sheet))) or ("skills" in sure and "machine" not in sure)
        is_named = "machine" in self._fields_in(sheet, vocabulary) or self._has_persons(sheet)
        return is_plain and is_named and self._has_facts(sheet, vocabulary)

    def _has_persons(self, sheet: str) -> bool:
        return any(key_of(text_of(cell)) in PEOPLE for cell in self._book.header(sheet, self._scores["people"]))

    def _may_be_people(self, sheet: str) -> bool:
        """A rota or a list of scrap has such headers too, so a sheet that only may be one is never read unasked."""
        vocabulary = Vocabulary(RESOURCE_FIELDS, {})
        return self._is_people(sheet) or (self._has_persons(sheet) and self._has_facts(sheet, vocabulary))

    def _has_facts(self, sheet: str, vocabulary: Vocabulary) -> bool:
        """Say whether a sheet surely tells of resources, and lists no work."""
        facts = self._fields_in(sheet, vocabulary, _SURE_RESOURCE) - {"machine"}
        return (bool(facts) and not self._sure[sheet] & _OF_WORK) or self._has_hours(sheet)

    def _has_hours(self, sheet: str) -> bool:
        """Say whether what looks like a sheet's durations is a column "Hours" of shifts."""
        if self._sure[sheet] & _OF_WORK != {"duration"}:
            return False
        return "shifts" in columns_by_cells(self._book.table(sheet, self._scores["resources"]))

    def _is_routes(self, sheet: str) -> bool:
        fields = self.fields[sheet]
        stepped = bool(fields & {"operation", "operation_number"})
        return stepped and "type" in fields and not self._sure[sheet] & {"job", "due"} and not self._is_log(sheet)

    def lists_steps(self, sheet: str) -> bool:
        """Say whether a sheet could be routes that are listed by job."""
        fields = self.fields.get(sheet, set())
        is_stepped = bool(fields & {"operation", "operation_number"})
        return is_stepped and {"job", "machine", "duration"} <= fields and not self._is_log(sheet)

    def _is_log(self, sheet: str) -> bool:
        return any("actual" in text_of(cell).lower() for cell in self._book.header(sheet, self._scores["routes"]))

    def _is_stoppages(self, sheet: str) -> bool:
        """Say whether a sheet lists stoppages. Its "from" and "to" are then moments, and not types of job."""
        named = _STOPPAGE_SHEET.search(key_of(sheet)) and not _MATRIX_SHEET.search(key_of(sheet))
        header = self._book.header(sheet, changeovers.header_score)
        timed = "time" in self._fields_in(sheet, Vocabulary(CHANGEOVER_FIELDS, {}))
        return bool(named) and changeovers.is_list(header) and not timed

    def _is_changeovers(self, sheet: str) -> bool:
        if self._is_stoppages(sheet):
            return False
        header = self._book.header(sheet, changeovers.header_score)
        if changeovers.is_list(header):
            timed = changeovers.header_score(header) > changeovers.header_score(["from", "to"])
            return timed and not any("shift" in text_of(each).lower() for each in (sheet, *header))
        names = {text_of(cell) for cell in header[1:]} - {""}
        down = {text_of(next((cell for cell in row if cell != ""), "")) for row in self._book.sheets[sheet]}
        return bool(_MATRIX_SHEET.search(key_of(sheet))) and len(names & down) >= max(2, len(names) - 1)

    def _is_resources(self, sheet: str) -> bool:
        vocabulary = Vocabulary(RESOURCE_FIELDS, self._options.columns_for("resources", ["machine"]))
        named = "machine" in self._fields_in(sheet, vocabulary)
        facts = self._fields_in(sheet, vocabulary, _SURE_RESOURCE) - {"machine", "skills"}
        return named and bool(facts) and not self._sure[sheet] & _OF_WORK


def _asked_for_in(work: list[Table], options: TableOptions) -> set[str]:
    """Return the words of each header and cell of the columns that may name a person, a skill or a tool."""
    fields, texts = ("machine", *DEMAND_FIELDS), set[str]()
    named = options.columns_among(fields), options.own_columns("routes")
    chosen = {header_key(header) for each in named for name, header in each.items() if name in fields}
    for table in work:
        for column, header in enumerate(table.header):
            found = Vocabulary(JOB_FIELDS, {}).meaning(header)
            if header_key(header) in chosen or (found and found[0] in fields):
                texts |= {header, *(text_of(Cells.raw(row, column)) for row in table.rows)}
    return set(map(words_of, texts))
