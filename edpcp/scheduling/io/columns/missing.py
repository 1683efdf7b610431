"""The refusal of a table that lacks a column, with the columns that may be it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from edpcp.scheduling.io.columns.machine_columns import PERIOD, holds_numbers, other_figure
from edpcp.scheduling.io.columns.unused import words_of
from edpcp.scheduling.io.header_units import foreign_unit
from edpcp.scheduling.io.headers import HISTORY_FIELDS, Vocabulary
from edpcp.support import doubt
from edpcp.support.wording import LONG_LIST, some
from edpcp.tables import Table

# For a field that is missing, the words of a header that may hold it.
_LIKELY = {
    "job": r"\b(id|no|nr|number|code|name|part|product|order|job|lot|batch)\b",
    "type": r"\b(type|part|product|item|model|material)",
    "machine": r"\b(machines?|resources?|cell|crew|team|asset|assign\w+|owner)\b",
    "duration": r"\b(time|duration|hours?|hrs?|minutes?|mins?|effort|work)\b",
}
_MOST_GUESSES = 2
_SHOWN = 30  # characters of each header, in a message


def refuse_missing(table: Table, missing: Sequence[str], columns: Mapping[str, int], vocabulary: Vocabulary) -> None:
    """Raise the error for the `missing` fields.

    It offers corrected commands only if there is a guess for every one of them, since a command must settle them all.
    """
    ways = {field: _ways(table, field, columns) for field in missing}
    faults = [
        doubt.Ambiguity(
            f"{table.name}: there is no {field} column; {_advice(table, field, vocabulary)}",
            *(ways[field] if all(ways.values()) else ()),
        )
        for field in missing
    ]
    hints = []
    if "duration" in missing and "job" in columns and "machine" not in columns:
        hints.append("If another sheet or file has the operations and their durations, name it with --routes.")
    stamps = {found[0] for found in map(Vocabulary(HISTORY_FIELDS, {}).meaning, table.header) if found}
    if "duration" in missing and {"start", "end"} <= stamps:
        hints.append("If this is a log of past work, give it to a job table with --history.")
    header = some((each[:_SHOWN] for each in table.header), LONG_LIST)
    doubt.refuse([*faults, f"The header row reads: {header}", *hints])


def _ways(table: Table, field: str, columns: Mapping[str, int]) -> list[doubt.Way]:
    """Return the flags that might supply a field. A column that has a field keeps it, unless it could name the jobs."""
    taken = {k for name, k in columns.items() if field != "job" or name not in ("type", "operation")}
    likely = [header for k, header in enumerate(table.header) if k not in taken and _may_hold(table, k, field)]
    ways: list[doubt.Way] = [doubt.column(field, header) for header in likely[:_MOST_GUESSES]]
    return [*ways, {"--machines": "1"}] if field == "machine" else ways


def _may_hold(table: Table, column: int, field: str) -> bool:
    header = table.header[column]
    words = words_of(re.sub(rf"(?i)/\s*{PERIOD}", "", header))  # The hour in "Output/hour" makes it no time.
    if not re.search(_LIKELY[field], words) or foreign_unit(header):
        return False
    kind = other_figure(header)
    if field == "duration":
        return kind in (None, "effort") and holds_numbers(table, column)
    if field == "machine" and kind not in (None, "a label"):  # "Possible machines" may list them, or count them.
        return kind not in ("money", "a rate", "a size") and not holds_numbers(table, column)
    return True


def _advice(table: Table, field: str, vocabulary: Vocabulary) -> str:
    advice = f"add one, or name it with --column {field}=NAME"
    if field == "machine":
        return f"{advice}, or give --machines N for N identical machines"
    if field != "duration":
        return advice
    for header in table.header:
        unit = foreign_unit(header)
        named = unit and vocabulary.named(header.removesuffix(unit))
        if unit and (named[0] == field if named else re.search("/|per", unit)):
            return f"{header!r} is in {unit}, which is no unit of time. {advice[0].upper()}{advice[1:]}"
    return advice
