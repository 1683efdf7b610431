"""Writing a shop file from the way in which a source was read, with a comment on each guess."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Mapping
from datetime import date, time
from pathlib import Path
from typing import Any

from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.header_units import split_unit
from edpcp.scheduling.io.headers import CALENDARS, key_of
from edpcp.scheduling.io.options import TABLES, LoadOptions, TableLayout
from edpcp.scheduling.io.shop_file.document import FORMAT
from edpcp.scheduling.io.shop_file.opening import NO_HEADER
from edpcp.scheduling.io.shop_file.reading import is_shop_file
from edpcp.scheduling.io.shop_file.stating import section_for
from edpcp.scheduling.io.stated import StatedTable
from edpcp.scheduling.io.statuses import status_named
from edpcp.scheduling.shop.features import Feature
from edpcp.scheduling.shop.guesses import GuessNote
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.support.console import printable
from edpcp.support.errors import InputError
from edpcp.support.files import check_writable, plain, write_whole

_WEEKLY = ("start", "due", "jobs")  # options that change from run to run
_IN_THE_SECTIONS = (
    *TABLES,
    "calendar",
    "sheet",
    "columns",
    "ignore",
    "show",
    "encoding",
    "decimal",
    "date_order",
    "unit",
)
_WIDTH = 110
_HEADING = "A shop file for edpcp: the options of a shop, and how its tables are read. Give --start with each run."


def check_target(path: str | os.PathLike[str], *, force: bool) -> None:
    """Refuse a name under which a shop file cannot be saved."""
    if not is_shop_file(path):
        raise InputError(f"the name of a shop file must end in .toml; got {path}")
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} exists; choose another name, or add --force to replace it")
    check_writable(path)


def write_shop_file(path: str | os.PathLike[str], options: LoadOptions, reading: Reading, shop: ShopArrays) -> None:
    """Write the options and the tables of the `reading` that gave this shop."""
    import tomlkit

    document = tomlkit.document()
    _comment(document, _HEADING)
    document.add("format", FORMAT)
    for name, value in options.stated().items():
        if name not in (*_WEEKLY, *_IN_THE_SECTIONS):
            document.add(name, _inline(value))
    for name, value in reading.shop_file.options.items() if reading.shop_file else ():
        if name in _WEEKLY:  # The user wrote it there.
            document.add(name, _inline(value))
    if reading.unused_sheets:
        document.add("unused_sheets", _inline(reading.unused_sheets))
    if shop.clock.unit:
        document.add("unit", tomlkit.item(shop.clock.unit).comment("of each time whose column states no unit"))
    if "quantity" in (reading.found["jobs"].columns or {}) and "per" not in document:
        per = tomlkit.item("piece" if Feature.QUANTITIES in shop.features else "lot")
        document.add("per", per.comment('guessed: is a duration for one "piece", or for the whole "lot"?'))
    if "layout" not in document and reading.has_machine_columns:
        layout = tomlkit.item(TableLayout.ALTERNATIVES.value)
        document.add(
            "layout", layout.comment('guessed: one of the machines does the work; in a "flow" each does in turn')
        )
    if guesses := [each for each in shop.provenance.notes if isinstance(each, GuessNote)]:
        document.add(tomlkit.nl())
        _comment(
            document, "These guesses get no note from now on. If one is wrong, mend it and remove it from the list."
        )
        for guess in dict.fromkeys(guesses):
            _comment(document, f"- {guess}")
    confirmed = {*(each.kind.value for each in guesses), *(reading.shop_file.confirmed if reading.shop_file else ())}
    if confirmed:
        document.add("confirmed", sorted(confirmed))
    if reading.shop_file and reading.shop_file.machines:
        overruled = Names(list(options.shop.counts))  # by --capacity
        entries = {
            name: {field: value for field, value in entry.items() if field != "count" or overruled.find(name) is None}
            for name, entry in reading.shop_file.machines.items()
        }
        document.add("machine", entries)
    tables, folder = tomlkit.table(is_super_table=True), os.path.dirname(os.path.abspath(path))
    for role in (each for each in ("jobs", *TABLES, *CALENDARS) if each in reading.found):
        tables.add(role, _section(role, reading, folder))
    document.add("tables", tables)
    write_whole(path, tomlkit.dumps(document).encode("utf-8", "replace"))


def _comment(container: Any, text: str) -> None:
    import tomlkit

    for line in textwrap.wrap(printable(text), _WIDTH, subsequent_indent="  " if text.startswith("- ") else ""):
        container.add(tomlkit.comment(line))


def _inline(value: Any) -> Any:
    """Return a value in a form that TOML has, with any table in it on one line."""
    import tomlkit

    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({str(name): _inline(each) for name, each in value.items()})
        return table
    if isinstance(value, list | tuple | set):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array
    return str(value) if isinstance(value, date | time) else value if isinstance(value, float) else plain(value)


def _place(table: StatedTable, folder: str) -> dict[str, Any]:
    """Return the keys that say where a table is and how it is written, and its units."""
    if not isinstance(table.path, str) or not os.path.isfile(table.path):
        raise InputError("a shop file can name only files; write each DataFrame to a file, and give that instead")
    try:
        path = os.path.relpath(os.path.realpath(table.path), os.path.realpath(folder))
    except ValueError:  # On Windows it may lie on another drive.
        path = os.path.abspath(table.path)
    names = ("sheet", "header_row", "encoding", "separator", "decimal", "date_order", "units")
    return {"path": Path(path).as_posix()} | {name: value for name in names if (value := getattr(table, name))}


def _section(role: str, reading: Reading, folder: str) -> Any:
    import tomlkit

    table, section = section_for(reading.found[role], reading), tomlkit.table()
    for name, value in _place(table, folder).items():
        section.add(name, _inline(value))
    if table.machine_sheet:
        section.add(
            "machine_sheet", tomlkit.item(table.machine_sheet).comment("if this is the sheet of times, swap the two")
        )
        section.add(
            "steps", _inline(table.steps).comment("in order: each column of times, with its column of machines")
        )
    if table.show:
        section.add("show", _inline(table.show).comment("carried to the plan and the report"))
    if table.ignore:
        section.add("ignore", _inline(table.ignore).comment("not used"))
    if table.lookups:
        parts = ({"key": each.key, "columns": each.columns, "show": each.show} for each in table.lookups)
        lookups = [
            _place(each, folder) | {k: v for k, v in own.items() if v}
            for each, own in zip(table.lookups, parts, strict=True)
        ]
        section.add("lookups", _inline(lookups).multiline(True))
    if table.columns is not None:
        section.add("columns", _columns(table.columns, _named_by_the_user(role, reading)))
    if table.machines:
        machines = tomlkit.table()
        _comment(machines, "The columns that were taken for machines. Move one that is no machine to ignore.")
        if reading.options.layout == TableLayout.FLOW:
            _comment(machines, "The work passes through them in this order.")
        for machine, columns in table.machines.items():
            machines.add(machine, _inline(columns))
        section.add("machines", machines)
    if table.statuses:
        section.add("statuses", _statuses(table, reading.stated.get(role)))
    return section


def _named_by_the_user(role: str, reading: Reading) -> set[str]:
    earlier = reading.stated[role].columns if role in reading.stated else None
    return {*(earlier or {}).values(), *(reading.options.columns or {}).values()}


def _columns(columns: Mapping[str, str], sure: set[str]) -> Any:
    import tomlkit

    table = tomlkit.table()
    for name, header in columns.items():
        item = tomlkit.item("" if header == NO_HEADER else header)
        if header not in sure and key_of(split_unit(header)[0]) != key_of(name):
            item.comment("guessed from its header" if header else "guessed: the first column has no header")
        table.add(name, item)
    return table


def _statuses(table: StatedTable, earlier: StatedTable | None) -> Any:
    import tomlkit

    section = tomlkit.table()
    known = {word for words in earlier.statuses.values() for word in words} if earlier else set()
    if unknown := [
        word for words in table.statuses.values() for word in words if not (word in known or status_named(word))
    ]:
        _comment(section, f"GUESSED: these words are not known, and count as open work: {', '.join(unknown)}.")
        _comment(section, "Move each word that means done, cancelled or running to that list.")
    for status, words in table.statuses.items():
        section.add(status.value, _inline(words))
    return section
