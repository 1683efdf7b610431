"""The refusal of a table that lacks a column: its header row, the flags that name the columns, and any likely ones."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence

from edpcp.scheduling.io.columns.machine_columns import has_unread_text, holds_numbers, limits_of_a_span, other_figure
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.header_units import foreign_unit
from edpcp.scheduling.io.headers import HISTORY_FIELDS, JOB_FIELDS, Vocabulary, is_empty, words_of
from edpcp.scheduling.shop.notation import PLAIN_NUMBER
from edpcp.support import doubt
from edpcp.support.console import quoted
from edpcp.support.errors import InputError
from edpcp.support.wording import some
from edpcp.tables import Table, text_of

# A command offers a column for a missing field only if its header has one of these words. A trial cannot tell a
# duration from a quantity, so any column of numbers would pass it.
_LIKELY = {
    "job": r"\b(id|no|nr|number|code|name|part|product|order|job|lot|batch)\b",
    "type": r"\b(type|part|product|item|model|material)",
    "machine": r"\b(machines?|resources?|cell|crew|team|assign\w+)\b",
    "duration": r"\b(time|duration|hours?|hrs?|minutes?|mins?|effort|work)\b",
}
_MOST_GUESSES = 2
_MOST_HEADERS, _SHOWN = 60, 40  # headers in a message, and characters of each
_TITLE_ROWS = 10  # at most, above a header of which no word is known
_PLACEHOLDER = "NAME"
_OTHER_COLUMNS = (
    "Name its other columns likewise, such as operation, due, release, quantity, setup and status. Dates need --start, "
    "durations beside them --unit, and times for one piece --per piece. Then check --save shop.toml keeps all this."
)
_OTHER_TABLE = (
    "If another sheet or file has the operations and their durations, name it with --routes, and the column that "
    "joins the two with --column type=NAME --column routes.type=NAME; or, if it lists them by job, with "
    "--column job=NAME --column routes.job=NAME."
)
_STEPS = "If a route has several steps, --column operation=NAME numbers them; without it, its rows are alternatives."


def refuse_missing(
    table: Table, missing: Sequence[str], columns: Mapping[str, int], reading: Reading, why: str = ""
) -> None:
    """Raise the error for the `missing` fields. `why` says why the table's columns of numbers are no machines."""
    if not columns and _has_no_header(table):
        raise InputError(
            f"{table.name} has no header row: its first row reads {_listed(table.header)}. "
            "Add one that names each column, such as job,machine,duration,due"
        )
    if set(missing) == {"duration", "machine"} and "routes" not in reading.opened and reading.step_sheets:
        raise doubt.Ambiguity(
            f"{table.name} has no machines and no durations. If the sheet {reading.step_sheets[0]} has each job's "
            f"steps, give --routes {quoted(reading.step_sheets[0])}.",
            *({"--routes": name} for name in reading.step_sheets),
        )
    if "after" in columns:  # A project needs no machine.
        missing = [field for field in missing if field != "machine"]
    ways = {field: _ways(table, field, columns) for field in missing}
    if "machine" in missing:
        ways["machine"] += _without_a_machine_column(table, missing, columns)
    faults: list[str | InputError] = [
        doubt.Ambiguity(
            f"{table.name}: there is no {field} column; {_advice(table, field, columns)}",
            *(ways[field] if all(ways.values()) else ()),  # A command must settle them all.
            example=doubt.column(_option_for(table, field), _PLACEHOLDER),
        )
        for field in missing
    ]
    faults += [*filter(None, [why]), f"The header row reads: {_listed(_header_row(table, columns))}"]
    if table.role == "routes":
        if "operation" not in columns and len(table.header) > len(columns) + len(missing):
            faults.append(doubt.Ambiguity(_STEPS, example=doubt.column("operation", _PLACEHOLDER)))
        faults += _missing_in_the_jobs(reading)
    doubt.refuse([*faults, *_hints(table, missing, columns, reading)])


def _listed(headers: Sequence[str]) -> str:
    return some((each[:_SHOWN] for each in headers), _MOST_HEADERS)


def _option_for(table: Table, field: str) -> str:
    """The routes and the jobs both have a type, perhaps under different headers."""
    return "routes.type" if (table.role, field) == ("routes", "type") else field


def _has_no_header(table: Table) -> bool:
    """Say whether the first row is data: it has a number wherever the rows below have numbers."""
    figures = [text for k, text in enumerate(table.header) if holds_numbers(table, k)]
    return bool(figures) and all(map(PLAIN_NUMBER.fullmatch, figures))


def _header_row(table: Table, columns: Mapping[str, int]) -> list[str]:
    """Where no header is known, a title may have been taken for it. The first of the widest rows is then likelier."""
    below = [] if columns else [list(map(text_of, row.cells)) for row in table.rows[:_TITLE_ROWS]]
    return max([table.header, *below], key=len)


def _missing_in_the_jobs(reading: Reading) -> Iterator[str | InputError]:
    """The routes are read first. Tell at once what the job table lacks too, which spares the user a command."""
    jobs = reading.opened["jobs"]
    vocabulary = reading.vocabulary(jobs, JOB_FIELDS, reading.options.job_columns())
    present = {found[0] for found in map(vocabulary.meaning, jobs.header) if found}
    if not present & {"job", "operation"}:
        for field in (each for each in ("job", "type") if each not in present):
            yield doubt.Ambiguity(
                f"{jobs.name}: there is no {field} column; {_advice(jobs, field, {})}",
                example=doubt.column(field, _PLACEHOLDER),
            )
        yield f"Its header row reads: {_listed(_header_row(jobs, {}))}"


def _hints(table: Table, missing: Sequence[str], columns: Mapping[str, int], reading: Reading) -> Iterator[str]:
    if table.role == "jobs" and reading.unused_sheets and not reading.shop_file:
        yield f"If the jobs are on another sheet ({_listed(reading.unused_sheets)}), name it with --sheet."
    if {"duration", "machine"} <= set(missing) and "routes" not in reading.opened:
        yield _OTHER_TABLE
    stamps = {found[0] for found in map(Vocabulary(HISTORY_FIELDS, {}).meaning, table.header) if found}
    if "duration" in missing and {"start", "end"} <= stamps:
        yield "If this is a log of past work, give it to a job table with --history."
    if not reading.shop_file and len(_header_row(table, columns)) > len(columns) + len(missing):
        yield _OTHER_COLUMNS


def _ways(table: Table, field: str, columns: Mapping[str, int]) -> list[doubt.Way]:
    """Return the flags that might supply a field. A column that has a field keeps it, unless it could name the jobs."""
    taken = {k for name, k in columns.items() if field != "job" or name not in ("type", "operation")}
    likely = [header for k, header in enumerate(table.header) if k not in taken and _may_hold(table, k, field)]
    return [doubt.column(_option_for(table, field), header) for header in likely[:_MOST_GUESSES]]


def _without_a_machine_column(table: Table, missing: Sequence[str], columns: Mapping[str, int]) -> list[doubt.Way]:
    """Offer one machine, except beside a column that may name the machines."""
    if {"job", "type"} & set(missing):  # The next trial decides, once the jobs have taken their column.
        return [{}]
    return [] if has_unread_text(table, columns) else [{"--machines": "1"}]


def _may_hold(table: Table, column: int, field: str) -> bool:
    header = table.header[column]
    words = words_of(header.partition("/")[0])  # The hour in "Output/hour" makes it no time.
    if not re.search(_LIKELY[field], words) or foreign_unit(header) or is_empty(table.rows, column):
        return False
    if field == "duration":
        is_a_length = other_figure(header) in (None, "effort") and header not in limits_of_a_span(table.header)
        return is_a_length and holds_numbers(table, column)
    if field == "machine":  # Numbers under "Crew" or "Possible machines" are a count.
        return other_figure(header) == "a label" or not holds_numbers(table, column)
    return True


def _advice(table: Table, field: str, columns: Mapping[str, int]) -> str:
    advice = f"add one, or name it with --column {_option_for(table, field)}=NAME"
    if (table.role, field) == ("routes", "type"):
        return f"{advice}; or, if the steps are listed by job, with --column routes.job=NAME"
    if field == "machine":
        return f"{advice}, or give --machines N for N identical machines"
    if field != "duration":
        return advice
    vocabulary = Vocabulary(JOB_FIELDS, {})
    for header in table.header:
        unit = foreign_unit(header)
        named = unit and vocabulary.named(header.removesuffix(unit))
        if unit and (named[0] == field if named else re.search("/|per", unit)):
            return f"{header!r} is in {unit}, which is no unit of time. {advice[0].upper()}{advice[1:]}"
    return advice
