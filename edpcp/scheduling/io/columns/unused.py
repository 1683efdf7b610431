"""The one note that names every column which was not used, in all of a shop's tables."""

from __future__ import annotations

from collections.abc import Iterator

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.headers import CALENDARS, LABELLED, header_key, is_empty
from edpcp.scheduling.shop.records import Status
from edpcp.support.console import quoted
from edpcp.support.wording import LONG_LIST, some
from edpcp.tables import Table, text_of

_MOST_NAMED = 200  # columns of one table


def unused_notes(reading: Reading) -> Iterator[str]:
    """Yield the note, unless each column in the account has a meaning, or is known to an option or the shop file."""
    unused = {role: names for role in reading.tables if (names := _unused(reading.opened[role], reading))}
    if not unused:
        return
    by_table = {reading.opened[role].name: names for role, names in unused.items()}  # A table may have two roles.
    listed = "; ".join(f"{some(map(repr, names), _MOST_NAMED)} in {table}" for table, names in by_table.items())
    if reading.shop_file and unused.keys() <= reading.stated.keys():
        sections = " and ".join(f"[tables.{role}]" for role in unused)
        yield (
            f"These columns were not used, since {reading.shop_file.path} does not name them: {listed}. "
            f"Add them to columns, show or ignore under {sections}."
        )
        return
    advice = dict.fromkeys(f"--column {_prefix(role)}FIELD=NAME" for role in unused)
    showing = ", --show" if unused.keys() & set(LABELLED) else ""
    yield (
        f"These columns were not used: {listed}. {_status_offer(unused.get('jobs', []), reading)}"
        f"If one matters, read it with {' or '.join(advice)}. "
        f"{_ignoring(unused, reading)}{showing} or a shop file ends this note."
    )


def _prefix(role: str) -> str:
    if role in CALENDARS:
        return "calendar."
    return "" if role == "jobs" else f"{role}."


def _unused(table: Table, reading: Reading) -> list[str]:
    stated = reading.stated_for(table)
    keys = [own for lookup in stated.lookups for own in lookup.key]
    by_the_file = (*stated.named_columns().values(), *reading.looked_up.get(table.role, {}).values(), *stated.ignore)
    known = set(map(header_key, (*by_the_file, *keys, *reading.shown_headers(table))))
    if reading.shop_file:
        headers = dict(enumerate(table.header)) | table.hidden
        known |= {header_key(text) for k, text in headers.items() if is_empty(table.rows, k)}
    ignored = set(map(header_key, reading.options.ignored()))
    names = (column["name"] for column in reading.tables[table.role]["columns"] if column["meaning"] is None)
    return [
        name
        for name in dict.fromkeys(names)
        if name and header_key(name) not in known and not table_keys(table.role, name) & ignored
    ]


def table_keys(role: str, header: str) -> set[str]:
    """Return the keys by which --ignore may name a column: its header, alone or as in history.Note."""
    return {header_key(header), header_key(f"{role}.{header}")}


def _ignoring(unused: dict[str, list[str]], reading: Reading) -> str:
    """Spell out the option that leaves the columns out, and spares any column of that name which another table uses."""
    if sum(map(len, unused.values())) > LONG_LIST:
        return "--ignore"
    columns = (column for table in reading.tables.values() for column in table["columns"])
    used = {header_key(column["name"]) for column in columns if column["meaning"]}
    names = [f"{role}.{name}" if header_key(name) in used else name for role, own in unused.items() for name in own]
    # Headers match without their punctuation, and a comma would part one in two.
    names = [name.replace(",", "") for name in (*reading.options.ignored(), *names)]
    return f"--ignore {quoted(','.join(dict.fromkeys(names)))}"


def _status_offer(names: list[str], reading: Reading) -> str:
    """Offer a column as the status, if most of its cells are status words and some say that work is not open."""
    if not names or "status" in (reading.found["jobs"].columns or {}):
        return ""
    table = reading.opened["jobs"]
    for name in (name for name in names[:_MOST_NAMED] if name in table.header):
        column = table.header.index(name)
        texts = [text_of(Cells.raw(row, column)) for row in table.rows if not Cells.blank(row, column)]
        statuses = {text: reading.status_of(table, text) for text in set(texts)}
        known = [status for text in texts if (status := statuses[text])]
        if 2 * len(known) >= len(texts) and set(known) - {Status.OPEN}:
            return (
                f"{name!r} holds statuses, but every row was planned; --column {quoted(f'status={name}')} reads them. "
            )
    return ""
