"""Look-ups: columns that a table takes from another one, row by row, as a spreadsheet's VLOOKUP does."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any, NamedTuple

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.headers import TEXT_FIELDS, header_key
from edpcp.scheduling.io.stated import StatedTable
from edpcp.scheduling.shop.names import Names, without_exponent
from edpcp.scheduling.shop.notation import day_or_moment
from edpcp.support.errors import InputError
from edpcp.support.wording import named, some
from edpcp.tables import Borrowed, Row, Table, text_of

_WHOLE_WITH_A_POINT = re.compile(r"^(\d+)[.,]0$")
_SHOWN = 5  # rows in a note


class Joined(NamedTuple):
    """A table with a look-up's columns added, the header that each has there, and how the other table is written."""

    table: Table
    headers: dict[str, str]
    lookup: StatedTable


def joined(table: Table, other: Table, lookup: StatedTable, reading: Reading) -> Joined:
    """Add a look-up's columns to a table.

    A row with no match gets blank cells, and a note. Two rows of `other` may share a key only if they agree.
    """
    fields = {header: name for name, header in (lookup.columns or {}).items()}
    wanted = {header: _position(other, header) for header in dict.fromkeys([*fields, *lookup.show])}
    numeric = [k for header, k in wanted.items() if fields.get(header, "job") not in TEXT_FIELDS]
    options = reading.options
    decimal, date_order = lookup.decimal or options.decimal, lookup.date_order or options.date_order
    cells = Cells(other, numeric, decimal, date_order, reading.faults)
    reading.notes += other.notes
    matches = _matches(table, other, lookup, list(wanted.values()))
    width, taken = len(table.header), set(map(header_key, table.header))
    headers = {each: f"{each} [looked up]" if header_key(each) in taken else each for each in wanted}
    rows = []
    for row in table.rows:
        match = matches.get(row.line)
        if match:
            cells.check_width(match)
        added = [_cell(cells, match, k, is_numeric=k in numeric) if match else "" for k in wanted.values()]
        rows.append(Row(row.line, [*row.cells[:width], *[""] * (width - len(row.cells)), *added, *row.cells[width:]]))
    if unmatched := [row.line for row in table.rows if row.line not in matches]:
        reading.notes.append(
            f"{other.name} has no {' and '.join(lookup.key.values())} for {named('row', unmatched, _SHOWN)} of "
            f"{table.name}, so these are blank there: {some(wanted)}."
        )
    origin = Borrowed(other.name, {line: match.line for line, match in matches.items()})
    borrowed = table.borrowed | dict.fromkeys(range(width, width + len(wanted)), origin)
    return Joined(
        replace(table, header=[*table.header, *headers.values()], rows=rows, borrowed=borrowed),
        headers,
        replace(lookup, decimal=cells.known_decimal, date_order=cells.known_date_order),
    )


def _position(table: Table, header: str) -> int:
    found = [k for k, text in enumerate(table.header) if header_key(text) == header_key(header)]
    if len(found) > 1:
        raise InputError(f"{table.name}: the column {header!r} appears twice; rename or remove one")
    return found[0]


def _key_in(row: Row, column: int) -> str:
    """Return a key's text. Tools that take a column of keys for numbers write 7 as 7.0."""
    return _WHOLE_WITH_A_POINT.sub(r"\1", without_exponent(text_of(Cells.raw(row, column))))


def _matches(table: Table, other: Table, lookup: StatedTable, wanted: list[int]) -> dict[int, Row]:
    """Return the row of `other` for each line of the table that has one. Keys may differ in case and leading zeros."""
    own, its = (
        [_position(each, header) for header in headers]
        for each, headers in ((table, lookup.key), (other, lookup.key.values()))
    )
    by_key: dict[tuple[str, ...], list[Row]] = {}
    for row in other.rows:
        by_key.setdefault(tuple(_key_in(row, k) for k in its), []).append(row)
    spellings = [Names(list({key[part]: None for key in by_key})) for part in range(len(its))]
    matches = {}
    for row in table.rows:
        key = tuple(names.spelling(_key_in(row, k)) for names, k in zip(spellings, own, strict=True))
        if not any(key) or key not in by_key:
            continue
        first, *repeats = by_key[key]
        for repeat in repeats:
            if any(Cells.raw(first, k) != Cells.raw(repeat, k) for k in wanted):
                raise InputError(
                    f"{other.name}, rows {first.line} and {repeat.line}: both are for {', '.join(key)}, with different "
                    "values. A look-up needs one row for each key; if these are steps, give the table as the routes"
                )
        by_key[key], matches[row.line] = [first], first
    return matches


def _cell(cells: Cells, row: Row, column: int, *, is_numeric: bool) -> Any:
    """Return a cell, as a number or a date if it is one, since the two tables may write those differently."""
    cell = Cells.raw(row, column)
    if not (is_numeric and isinstance(cell, str)):
        return cell
    if (number := cells.parse(cell)) is not None:
        return number
    moment = cells.moment(cell)
    return day_or_moment(cell, moment).isoformat() if moment and moment.year > 1 else cell  # type: ignore[union-attr]
