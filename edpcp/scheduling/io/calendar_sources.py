"""Finding a shop's calendar tables: those that an option names, and those that lie beside its other tables."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace

from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.headers import CALENDAR_FIELDS, CALENDARS, RESOURCE_FIELDS, Vocabulary, key_of
from edpcp.scheduling.io.options import TableOptions
from edpcp.scheduling.shop.guesses import Guess
from edpcp.support.errors import InputError
from edpcp.support.wording import some
from edpcp.tables import Score, Table, Workbook, text_of

# A sheet is taken for a calendar only if its name has one of these words, and no others than the qualifiers.
_SUBJECTS = "(calendar|shift|holiday|maintenance|downtime|shutdown|closure|closed|workinghours|openinghours)s?"
_QUALIFIERS = r"(machine|resource|shop|plant|factory|company|public|bank|planned|work|and|day|time|plan|pattern|\d)s?"
_SHEET = re.compile(f"({_QUALIFIERS})*{_SUBJECTS}({_SUBJECTS}|{_QUALIFIERS}|schedule)*")
# With such a column, the rows may hold for single people or orders, or may not hold at all.
_OTHER_SUBJECT = re.compile("operator|employee|staff|worker|person|customer|order|job|status")
_SHIFT_COLUMNS = {"shiftstart", "shiftend"}  # Under these headers any table of machines is a calendar too.
_ENOUGH = ({"start", "end"}, {"date"}, {"start_date"}, {"days", "hours"})


def calendar_score(options: TableOptions) -> Score:
    """Return how to tell a calendar's header row."""
    return Vocabulary(CALENDAR_FIELDS, options.own_columns("calendar")).score


def calendar_sheets(book: Workbook, unused: Collection[str]) -> list[Table]:
    """Return those of a workbook's `unused` sheets whose name and headers plainly are those of a calendar."""
    vocabulary, tables = Vocabulary(CALENDAR_FIELDS, {}), []
    for name in (each for each in unused if each not in book.hidden):
        header = list(map(text_of, book.header(name, vocabulary.score)))
        fields = {found[0] for found in map(vocabulary.meaning, header) if found}
        keys = set(map(key_of, header))
        is_named = _SHEET.fullmatch(key_of(name)) and any(needed <= fields for needed in _ENOUGH)
        is_of_machines = "machine" in fields and keys >= _SHIFT_COLUMNS
        if (is_named or is_of_machines) and not any(map(_OTHER_SUBJECT.search, keys)):
            tables.append(book.table(name, vocabulary.score))
    return [table for table in tables if table.rows]


def with_calendars(
    tables: dict[str, Table], given: list[Table], found: list[Table], reading: Reading
) -> dict[str, Table]:
    """Return the tables with the calendars that were `given`; or if there are none, with those that were `found`."""
    tables, machines = dict(tables), tables.get("resources")
    if not given and reading.seeks_calendars and reading.shop_file is None:
        if machines and set(map(key_of, machines.header)) >= _SHIFT_COLUMNS:
            found = [replace(machines), *found]
            if len(Vocabulary(RESOURCE_FIELDS, {}).columns(machines.name, machines.header)) < 2:
                del tables["resources"]  # It says nothing else.
        given, reading.found_calendars = found, [table.name for table in found]
        if found:
            note = (
                f"Shifts or closed times were read from {some(reading.found_calendars)}. --ignore leaves a sheet out."
            )
            reading.guess(Guess.CALENDARS, note)
    if len(given) > len(CALENDARS):
        raise InputError(f"a shop has at most {len(CALENDARS)} calendar tables; join some of them")
    return tables | dict(zip(CALENDARS, given, strict=False))


def share_meanings(reading: Reading) -> None:
    """Where one table was read in two roles, enter each column's meaning under both in the account."""
    for table in reading.tables.values():
        twins = [
            each
            for each in reading.tables.values()
            if (each["source"], each["sheet"]) == (table["source"], table["sheet"])
        ]
        meanings = {
            column["name"]: column["meaning"] for each in twins for column in each["columns"] if column["meaning"]
        }
        for column in table["columns"]:
            column["meaning"] = column["meaning"] or meanings.get(column["name"])
