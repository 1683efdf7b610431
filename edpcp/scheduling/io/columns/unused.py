"""Columns that were not used, and whose names or dates suggest that they matter."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from datetime import date

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.header_units import foreign_unit
from edpcp.scheduling.shop.clock import unit_named
from edpcp.scheduling.shop.written import could_be_a_date
from edpcp.support.console import quoted
from edpcp.support.wording import some
from edpcp.tables import Table, text_of

# What a column may be, by the beginning of a word in its header. The first that fits counts.
JOB_CLUES = {
    "set-ups": r"set ?up|change ?over|clean(ing|up)?\b|rüst",
    "waits": r"wait|lag\b|queue|(cool|dry)(ing)?\b|cur(e|ing)\b|lead time|transport|transfer",
    "links between jobs": r"predecess|depend|preced|successor|prerequisite|after\b|blocked by",
    "priorities": r"prio|urgen|rush|penalt|importan|expedite|weight$",
    "due dates": r"due\b|deadline|promis|delivery|need(ed)? by|required (by|date)|ship date|latest"
    r"|finish (by|date|time)|termin\b",
    "releases": "releas|ready|arriv|earliest|not before|availab",
    "progress": r"status|complet|done\b|progress|remaining|hold\b|cancel",
    "a spread": r"sd\b|std ?dev|deviation|varian|uncertain|cv\b|optimistic|pessimistic",
    "speeds": r"speed|rate\b|efficiency|oee|scrap|yield|capacity",
    "quantities": r"qty|quantit|pieces|pcs|units\b|(lot|batch) size|demand",
    "working hours": "shift|calendar",
    "durations": r"duration|(run|cycle|process\w*|load\w*|machine|extra) time|hours?\b|hrs?\b|minutes|mins?\b|effort",
    "steps": r"operations?\b|steps?\b|seq|rout(e|ing)\b|(process|oper|pos|position)$",
    "machines": r"machine|resource|work ?cent|alternat|tool(s|ing)?\b|operator",
}
_DATE_FIELDS = {"due dates": "due", "releases": "release"}
RESOURCE_CLUES = {
    "set-ups": JOB_CLUES["set-ups"],
    "speeds": JOB_CLUES["speeds"],
    "working hours": r"shift|calendar|hours?\b|availab|start|end\b|open",
    "stoppages": "status|down|maint|break|fail|repair",
    "counts": r"count\b|units\b|parallel",
}
_BOOKKEEPING = re.compile(r"\b(order|creat|enter|entry|book|invoic|modif|chang|updat|export|report|print)")
_ROWS_FOR_DATES = 50
HISTORY_CLUES = {"durations": "actual|elapsed|duration|worked|booked|spent", "pauses": "pause|break|idle|downtime"}


def words_of(header: str) -> str:
    """Return a header's words in lower case, with one space between them."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower()))


def unused_notes(
    table: Table, used: Iterable[int], clues: Mapping[str, str], fields: Mapping[str, int] | None = None
) -> list[str]:
    """Return a note on the columns that are not `used` but match one of the `clues`, if there are any.

    `fields` has the column of each field that was found.
    """
    used, suspects, fields = set(used), {}, fields or {}
    for column, header in enumerate(table.header):
        if column in used or not header:
            continue
        kind = "units of time" if _holds_units(table, column) else _suggested(header, clues)
        if kind is None and clues is JOB_CLUES and _may_be_a_missing_date(table, column, used):
            kind = "due dates or releases"
        if kind and _is_filled(table, column) and not _names_again(table, column, kind, fields):
            suspects[header] = kind
    if not suspects:
        return []
    listed = some(f"{header!r} ({kind}?)" for header, kind in suspects.items())
    how = f"{_how_to_read(table, suspects, fields)}, and " if clues is JOB_CLUES else ""
    return [
        f"Not used, but may matter, in {table.name}: {listed}. "
        f"{how}--ignore {quoted(','.join(suspects))} ends this note."
    ]


def _how_to_read(table: Table, suspects: Mapping[str, str], fields: Mapping[str, int]) -> str:
    """Spell the option out where a column of dates may be the missing release or due date."""
    for header, kind in suspects.items():
        field = _DATE_FIELDS.get(kind)
        if field and field not in fields and _holds_dates(table, table.header.index(header)):
            return f"--column {field}={quoted(header)} reads the {kind}"
    return "--column FIELD=NAME reads a column"


def _suggested(header: str, clues: Mapping[str, str]) -> str | None:
    words = words_of(header)
    kind = next((kind for kind, clue in clues.items() if re.search(rf"\b(?:{clue})", words)), None)
    if re.search(r"\b(description|notes?|comments?|address)\b", words):
        return None
    return None if kind == "priorities" and foreign_unit(header) and "weight" in words else kind


def _holds_units(table: Table, column: int) -> bool:
    """Say whether a column's cells are units of time. Single letters count only under a header that says so."""
    texts = {text_of(Cells.raw(row, column)) for row in table.rows} - {""}
    words = words_of(table.header[column])
    named = "unit" in words or words == "uom"
    return bool(texts) and all(map(unit_named, texts)) and (named or max(map(len, texts)) > 1)


def _holds_dates(table: Table, column: int) -> bool:
    cells = [Cells.raw(row, column) for row in table.rows[:_ROWS_FOR_DATES] if not Cells.blank(row, column)]
    return bool(cells) and all(isinstance(cell, date) or could_be_a_date(text_of(cell)) for cell in cells)


def _may_be_a_missing_date(table: Table, column: int, used: Iterable[int]) -> bool:
    """Say whether an unused column of dates may be the release or the due date, of which one is still missing."""
    if _BOOKKEEPING.search(words_of(table.header[column])) or not _holds_dates(table, column):
        return False
    return sum(_holds_dates(table, each) for each in used) < 2


def _is_filled(table: Table, column: int) -> bool:
    return not all(Cells.blank(row, column) or Cells.raw(row, column) in (0, "0") for row in table.rows)


def _names_again(table: Table, column: int, kind: str, fields: Mapping[str, int]) -> bool:
    """Say whether a column only gives another name to the steps, or to the machines."""
    if kind == "steps":
        return "operation" in fields and not re.search("seq|order|rout", words_of(table.header[column]))
    if kind != "machines" or "machine" not in fields:
        return False
    pairs = {tuple(text_of(Cells.raw(row, k)) for k in (fields["machine"], column)) for row in table.rows}
    one_to_one = all(len({pair[side] for pair in pairs}) == len(pairs) for side in (0, 1))
    numbered = all(machine.isdecimal() for machine, _ in pairs) and "name" not in words_of(table.header[column])
    return one_to_one and not numbered and "alternat" not in table.header[column].lower()
