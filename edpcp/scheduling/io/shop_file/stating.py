"""From the way in which a table was read to the section of a shop file that states it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.context import FoundTable, Reading
from edpcp.scheduling.io.headers import LABELLED, header_key, is_empty
from edpcp.scheduling.io.stated import StatedTable
from edpcp.scheduling.io.statuses import status_named
from edpcp.scheduling.shop.clock import TimeKind, kind_of
from edpcp.scheduling.shop.records import Status
from edpcp.tables import split_sheet, text_of


def section_for(found: FoundTable, reading: Reading) -> StatedTable:
    """Return the section under which the table would be read in the same way, with nothing guessed."""
    cells, table = found.cells, found.cells.table
    earlier, columns = reading.stated_for(table), found.columns or {}
    looked_up = reading.looked_up.get(table.role, {})
    own = {name: k for name, k in columns.items() if looked_up.get(name) != table.header[k]}
    machines = {name: {f: k for f, k in its.items() if columns.get(f) != k} for name, its in found.machines.items()}
    fields = [*own, *(name for its in machines.values() for name in its)]
    units = {name: unit for name in fields if (unit := reading.stated_unit(table, name))}
    dated = [name for name in ("release", "due") if name in own and _holds_only_dates(cells, own[name])]

    def headers(positions: Mapping[str, int]) -> dict[str, str]:
        return {name: table.header[k] for name, k in positions.items()}

    if (matrices := reading.matrices) and (matrices.path, matrices.sheet) == (table.source, table.sheet):
        earlier = replace(earlier, machine_sheet=matrices.machine_sheet, steps=matrices.steps)
    carried = reading.shown_headers(table) if table.role in LABELLED else []
    shown = [text for text in carried if text not in _borrowed_headers(found)]
    # A column that is shown but was kept from the readers must stay so, even if its header is a field's very name.
    ignored = set(map(header_key, (*earlier.ignore, *reading.options.ignored())))
    only_shown = [text for text in shown if header_key(text) not in ignored]
    return replace(
        earlier,
        path=split_sheet(table.source)[0],
        sheet=table.sheet,
        encoding=table.encoding or earlier.encoding,
        separator=None if table.separator in ("", ",", " ", "  ") else table.separator,
        decimal=cells.known_decimal,
        date_order=cells.known_date_order,
        columns=None if found.columns is None else headers(own),
        machines={name: headers(its) for name, its in machines.items() if its},
        units=units | dict.fromkeys(dated, TimeKind.DATE.value),
        statuses=_statuses(found, earlier),
        show=shown,
        ignore=_unused(found, [*only_shown, *(header for each in earlier.lookups for header in each.key)]),
    )


def _borrowed_headers(found: FoundTable) -> list[str]:
    table = found.cells.table
    return [table.hidden.get(k) or table.header[k] for k in table.borrowed]


def _unused(found: FoundTable, accounted_for: Iterable[str]) -> list[str]:
    table = found.cells.table
    if found.columns is None:
        return list(table.hidden.values())
    used = {*table.borrowed, *(k for its in (found.columns, *found.machines.values()) for k in its.values())}
    others, headers = set(map(header_key, accounted_for)), dict(enumerate(table.header)) | table.hidden
    used |= {k for k in headers if is_empty(table.rows, k)}  # Such a column gets its note once it is filled.
    unused = (text for k, text in headers.items() if text and k not in used and header_key(text) not in others)
    return list(dict.fromkeys(unused))


def _filled(cells: Cells, column: int) -> list[object]:
    return [Cells.raw(row, column) for row in cells.table.rows if not Cells.blank(row, column)]


def _holds_only_dates(cells: Cells, column: int) -> bool:
    reader, filled = cells.lenient(), _filled(cells, column)
    return bool(filled) and all(kind_of(reader.when(cell)) is TimeKind.DATE for cell in filled)


def _statuses(found: FoundTable, earlier: StatedTable) -> dict[Status, list[str]]:
    """Return the words for each status. In a job table, one that is not known was planned as open work."""
    columns = [k for name, k in (found.columns or {}).items() if name in ("status", "job_status")]
    if not columns:
        return {}
    statuses = {status: list(earlier.statuses.get(status, ())) for status in Status}
    listed = {header_key(word) for words in statuses.values() for word in words}
    for text in (text_of(cell) for k in columns for cell in _filled(found.cells, k)):
        if header_key(text) not in listed and (status_named(text) or found.cells.table.role != "history"):
            statuses[status_named(text) or Status.OPEN].append(text)
            listed.add(header_key(text))
    return statuses
