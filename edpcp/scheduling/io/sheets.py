"""Telling a workbook's sheets apart by their names and headers."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection
from typing import Any

from edpcp.scheduling.io.calendar_sources import calendar_score
from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.headers import (
    CHANGEOVER_FIELDS,
    JOB_FIELDS,
    JOB_ROUTE_FIELDS,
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
from edpcp.scheduling.io.options import TableOptions
from edpcp.scheduling.shop.demands import DEMAND_FIELDS, skills_in
from edpcp.support.doubt import Ambiguity
from edpcp.support.wording import some
from edpcp.tables import Score, Table, Workbook, text_of

COMPANIONS = ("routes", "changeovers", "resources")
# Ranks of headers. A column "id" or "name" does not make a sheet one of jobs, nor does "qty" make it one of machines.
_SURE_JOB, _SURE_RESOURCE = 3, 2
_OF_WORK = {"job", "due", "operation", "duration", "low"}  # fields that no table of resources has
_STOPPAGE_SHEET = re.compile(r"maintenance|downtime|shutdown|holiday")
_PEOPLE_SHEET = re.compile(r"\b(staff|people|personnel|(person|operator|employee|worker|crew|team|tool)s?)\b")
_MATRIX_SHEET = re.compile(r"changeover|setup")


def header_scores(options: TableOptions) -> dict[str, Score]:
    """Return how to tell the header row of each kind of table."""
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


class Sheets:
    """Tells a workbook's sheets apart by their headers."""

    def __init__(self, book: Workbook, names: list[str], options: TableOptions) -> None:
        self._book, self._names, self._options, self._scores = book, names, options, header_scores(options)
        jobs = Vocabulary(JOB_FIELDS, options.columns_among(JOB_FIELDS))
        self._of_people = Vocabulary(RESOURCE_FIELDS, options.own_columns("people"))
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
        cells = _asked_for_in(work, self._options)
        asked = f" {' | '.join(cells)} "

        def is_asked_for(sheet: str) -> bool:
            table = self._book.table(sheet, self._scores["people"])
            fields = map(self._of_people.field_of, table.header)
            columns = [
                k for k, name in enumerate(fields) if name in ("machine", "skills") or _is_a_person(table.header[k])
            ]
            texts = (text_of(Cells.raw(row, column)) for row in table.rows for column in columns)
            names = {words_of(each) for text in texts for each in skills_in(text)} - {""}
            # A cell may hold more than the name, as in "2 Fitter". A bare number must be the whole cell.
            return any(name in cells if name.isdecimal() else f" {name} " in asked for name in names)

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
        """Return the sheets whose headers are those of routes, changeovers, resources or people."""
        tests: dict[str, Callable[[str], bool]] = {
            "routes": self._is_routes,
            "changeovers": self._is_changeovers,
            "resources": self._is_resources,
            "people": self._is_people,
        }
        return [name for name in self._names if tests[kind](name)]

    def _is_people(self, sheet: str) -> bool:
        """Say whether a sheet lists people or tools, by its own name or a column of skills, and names no machines."""
        header = [text_of(cell) for cell in self._book.header(sheet, self._scores["people"])]
        sure = self._fields_in(sheet, self._of_people, _SURE_RESOURCE)
        is_plain = bool(_PEOPLE_SHEET.search(words_of(sheet))) or "skills" in sure
        has_machines = "machine" in sure and "resource" not in map(key_of, header)
        return is_plain and not has_machines and self._has_names(sheet) and self._has_facts(sheet)

    def _may_be_people(self, sheet: str) -> bool:
        """A rota or a list of scrap has such headers too, so a sheet that only may be one is never read unasked."""
        has_persons = any(map(_is_a_person, self._book.header(sheet, self._scores["people"])))
        is_called_so = bool(_PEOPLE_SHEET.search(words_of(sheet))) and self._has_names(sheet)
        return is_called_so or self._is_people(sheet) or (has_persons and self._has_facts(sheet))

    def _has_names(self, sheet: str) -> bool:
        header = self._book.header(sheet, self._scores["people"])
        return "machine" in self._fields_in(sheet, self._of_people) or any(map(_is_a_person, header))

    def _has_facts(self, sheet: str) -> bool:
        """Say whether a sheet surely tells of resources, and lists no work."""
        if self._sure[sheet] & _OF_WORK:
            return self._has_hours(sheet)
        return bool(self._fields_in(sheet, self._of_people, _SURE_RESOURCE) - {"machine"} or self._by_cells(sheet))

    def _has_hours(self, sheet: str) -> bool:
        """Say whether what looks like a sheet's durations is a column "Hours" of shifts."""
        return self._sure[sheet] & _OF_WORK == {"duration"} and "shifts" in self._by_cells(sheet)

    def _by_cells(self, sheet: str) -> dict[str, str]:
        return columns_by_cells(self._book.table(sheet, self._scores["people"]))

    def _is_routes(self, sheet: str) -> bool:
        return self._has_steps_with(sheet, {"type"}) and not self._sure[sheet] & {"job", "due"}

    def lists_steps(self, sheet: str) -> bool:
        """Say whether a sheet could be routes that are listed by job."""
        return self._has_steps_with(sheet, {"job", "machine", "duration"})

    def _has_steps_with(self, sheet: str, needed: set[str]) -> bool:
        fields = self.fields.get(sheet, set())
        return bool(fields & {"operation", "operation_number"}) and needed <= fields and not self._is_log(sheet)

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


def _is_a_person(header: Any) -> bool:
    return key_of(text_of(header)) in PEOPLE


def _asked_for_in(work: list[Table], options: TableOptions) -> set[str]:
    """Return the words of each header and cell of the columns that may name a person, a skill or a tool."""
    usual, fields, texts = Vocabulary(JOB_FIELDS, {}), ("machine", *DEMAND_FIELDS), set[str]()
    named = options.columns_among(fields), options.own_columns("routes")
    chosen = {header_key(header) for each in named for name, header in each.items() if name in fields}
    for table in work:
        for column, header in enumerate(table.header):
            if header_key(header) in chosen or usual.field_of(header) in fields:
                texts |= {header, *(text_of(Cells.raw(row, column)) for row in table.rows)}
    return {words_of(text.casefold()) for text in texts}
