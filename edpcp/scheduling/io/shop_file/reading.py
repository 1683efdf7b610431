"""Reading a shop file into its records. Every fault is reported with its key and line, all at once."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import fields
from datetime import date, time
from typing import Any

from edpcp.scheduling.io.headers import FIELDS_BY_ROLE, RESOURCE_FIELDS, key_of
from edpcp.scheduling.io.options import DATE_ORDERS, DECIMALS, OPTION_NAMES, TABLES, UNIT_FIELDS, LoadOptions
from edpcp.scheduling.io.shop_file.document import Document
from edpcp.scheduling.io.stated import Key, ShopFile, StatedTable
from edpcp.scheduling.shop.clock import UNITS, TimeKind, unit_named
from edpcp.scheduling.shop.guesses import Guess
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.shop.notation import Notation
from edpcp.scheduling.shop.records import MODE_FIELDS, Status
from edpcp.scheduling.shop.settings import ShopSettings
from edpcp.scheduling.shop.shifts import closed_parts, parse_shifts, time_of_day
from edpcp.support.doubt import refuse
from edpcp.support.errors import InputError, suggestion
from edpcp.support.wording import listed
from edpcp.tables import split_sheet

_OWN_KEYS = ("format", "extend", "tables", "machine", "confirmed", "unused_sheets")
_OPTIONS = [name for name in OPTION_NAMES if name != "jobs"]
_TABLE_KEYS = [each.name for each in fields(StatedTable) if each.name != "key"]
_NOT_IN_LOOKUPS = ("machines", "statuses", "ignore", "lookups", "machine_sheet", "steps")
_LOOKUP_KEYS = [each.name for each in fields(StatedTable) if each.name not in _NOT_IN_LOOKUPS]
_KINDS = {
    str: "text in quotes",
    int: "a whole number",
    bool: "true or false",
    dict: "a table",
    list: "a list in brackets",
}
_TEXT_OPTIONS = ("shifts", "sheet", "encoding", "history_unit", *TABLES)
_MOST_LISTED = 16  # known keys, in a message


def is_shop_file(source: Any) -> bool:
    """Say whether a source is the name of a shop file."""
    return isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".toml")


def read_shop_file(path: str | os.PathLike[str]) -> ShopFile:
    """Return what a shop file states. Its tables are not opened yet."""
    return _Reader(os.fspath(path)).read()


class _Reader:
    def __init__(self, path: str) -> None:
        self._path, self._document = path, Document(path)
        self._faults: list[str] = []

    def read(self) -> ShopFile:
        top = dict(self._entries((), self._document.data, [*_OWN_KEYS, *_OPTIONS]))
        options = {name: self._option(name, value) for name, value in top.items() if name not in _OWN_KEYS}
        tables = self._each(("tables",), top.get("tables", {}), FIELDS_BY_ROLE, self._table)
        if "jobs" not in tables and not self._faults:
            self._fault(("tables", "jobs"), 'it is missing; add [tables.jobs], and under it path = "orders.csv"')
        machines = self._each(("machine",), top.get("machine", {}), None, self._machine)
        confirmed = self._texts(("confirmed",), top.get("confirmed", []))
        for text in confirmed:
            self._check_choice(("confirmed",), text, list(Guess))
        unused_sheets = self._texts(("unused_sheets",), top.get("unused_sheets", []))
        if not self._faults:
            self._check_said_once(options, tables)
            self._settle_counts(options, machines)
        refuse(self._faults)
        return ShopFile(
            path=self._path,
            options=options,
            tables=tables,
            machines=machines,
            confirmed=frozenset(confirmed),
            unused_sheets=unused_sheets,
            place_of=self._document.place_of,
        )

    def _check_said_once(self, options: Mapping[str, Any], tables: Mapping[str, StatedTable]) -> None:
        """Refuse an option that would overrule a section, which may well be the later word of the two."""
        for role in options.keys() & tables.keys():
            self._fault((role,), f"[tables.{role}] also names this table; keep one")
        for name in (options.get("columns") or {}).keys() & (tables["jobs"].columns or {}).keys():
            self._fault(("columns", name), "[tables.jobs] also names this column; keep one")

    def _settle_counts(self, options: dict[str, Any], machines: Mapping[str, dict[str, Any]]) -> None:
        """Of a count that both `capacity` and a machine's entry give, keep the one in the later file."""
        given = options.get("capacity")
        counts = ShopSettings(capacity=given).counts
        names = Names(list(counts))
        keys = {names.spelling(each.strip()): ("capacity", each) for each in given} if isinstance(given, dict) else {}
        for entry, values in machines.items():
            if "count" not in values or (name := names.spelling(entry)) not in counts:
                continue
            key = "machine", entry, "count"
            age, rivals_age = self._document.age_of(key), self._document.age_of(keys.get(name, ("capacity",)))
            if age == rivals_age:
                self._fault(key, "capacity also gives this count; keep one")
            elif age < rivals_age:
                del counts[name]
                options["capacity"] = counts
            else:
                del values["count"]

    def _fault(self, key: Key, cause: str) -> None:
        self._faults.append(f"{self._document.place_of(key)}: {cause}")

    def _is(self, kind: type, key: Key, value: Any) -> bool:
        if type(value) is not kind:
            self._fault(key, f"it must be {_KINDS[kind]}; got {value!r:.60}")
        return type(value) is kind

    def _check_choice(self, key: Key, value: Any, choices: Collection[str]) -> None:
        if value not in list(choices):
            known = listed(list(map(str, choices)), "or")
            self._fault(key, f"{value!r} is none of {known}.{suggestion(str(value), choices)}")

    def _entries(self, key: Key, table: Any, known: Collection[str] | None) -> Iterator[tuple[str, Any]]:
        """Yield the entries of a table, but report those whose keys are not `known`."""
        for name, value in table.items() if self._is(dict, key, table) else ():
            if known is None or name in known:
                yield name, value
            elif len(key) == 2 and name in (*_OPTIONS, *_OWN_KEYS):
                self._fault((*key, name), "this key belongs at the top of the file, above the first [section]")
            else:
                others = f" The keys here are {', '.join(known)}." if len(known) <= _MOST_LISTED else ""
                self._fault((*key, name), f"this key is not known.{suggestion(name, known) or others}")

    def _each(self, key: Key, table: Any, known: Collection[str] | None, read: Callable[[Key, Any], Any]) -> Any:
        return {name: read((*key, name), value) for name, value in self._entries(key, table, known)}

    def _text(self, key: Key, value: Any) -> str:
        return value if self._is(str, key, value) else ""

    def _texts(self, key: Key, value: Any) -> list[str]:
        """Return a list of names. One name needs no brackets, and a number no quotes."""
        values = value if isinstance(value, list) else [value]
        return [str(each) if type(each) is int else self._text(key, each) for each in values]

    def _option(self, name: str, value: Any) -> Any:
        key = (name,)
        if name in _TEXT_OPTIONS and not self._is(str, key, value):
            return None
        if name in TABLES:
            return self._document.path_at(key, value)
        if name == "calendar":
            return [self._document.path_at(key, each) for each in self._texts(key, value)]
        if name == "machines" and isinstance(value, dict):
            self._fault(key, f"for one machine, write machine.{next(iter(value), 'NAME')}, without the s")
            return None
        if name == "round_durations":
            return self._is(bool, key, value) and value
        try:
            if isinstance(value, bool):
                raise TypeError(name)
            LoadOptions.of({name: value})
            _check_text(name, value)
        except InputError as error:
            self._fault(key, str(error))
        except (TypeError, ValueError, AttributeError):
            self._fault(key, f"{value!r:.60} is not a value that this option takes")
        return value

    def _machine(self, key: Key, table: Any) -> dict[str, Any]:
        return dict(self._entries(key, table, [name for name in RESOURCE_FIELDS if name != "machine"]))

    def _table(self, key: Key, table: Any) -> StatedTable:
        """Read the section of a table, or one of its look-ups."""
        is_lookup = len(key) > 2
        given = dict(self._entries(key, table, _LOOKUP_KEYS if is_lookup else _TABLE_KEYS))
        for name in ("path", "key") if is_lookup else ("path",):
            if isinstance(table, dict) and not given.get(name):
                self._fault((*key, name), "it is missing")
        values = {name: self._table_value((*key, name), value) for name, value in given.items()}
        path, sheet = split_sheet(values.pop("path", ""))
        return StatedTable(**{"path": path, "sheet": sheet} | values)

    def _table_value(self, key: Key, value: Any) -> Any:
        known = FIELDS_BY_ROLE[str(key[1])]
        match key[-1]:
            case "path":
                return self._document.path_at(key, self._text(key, value))
            case "header_row":
                return self._is(int, key, value) and value
            case "decimal" | "date_order":
                self._check_choice(key, value, DECIMALS if key[-1] == "decimal" else DATE_ORDERS)
                return value
            case "separator" if isinstance(value, str) and len(value) != 1 and value != "  ":
                self._fault(key, 'it must be one character, such as ";", or "\\t" for a tab')
            case "key" | "steps":
                return self._each(key, value, None, self._text)
            case "columns":
                return self._columns(key, value, known)
            case "machines":
                return self._each(key, value, None, lambda at, own: self._columns(at, own, MODE_FIELDS))
            case "units":
                return self._each(key, value, [name for name in known if name in UNIT_FIELDS], self._unit)
            case "statuses":
                return self._statuses(key, value)
            case "show" | "ignore":
                return self._texts(key, value)
            case "lookups":
                return [
                    self._table((*key, k), each) for k, each in enumerate(value if self._is(list, key, value) else ())
                ]
        return self._text(key, value)

    def _columns(self, key: Key, table: Any, known: Collection[str]) -> dict[str, str]:
        columns, fields_of = self._each(key, table, known, self._text), dict[str, str]()
        for name, header in columns.items():
            if header and (other := fields_of.setdefault(key_of(header) or header, name)) != name:
                self._fault((*key, name), f"the column {header!r} is already the {other}; keep one")
        return columns

    def _unit(self, key: Key, value: Any) -> str:
        unit = unit_named(text := self._text(key, value)) or text
        self._check_choice(key, unit, [*UNITS, TimeKind.DATE, TimeKind.CLOCK_TIME])
        return unit

    def _statuses(self, key: Key, table: Any) -> dict[Status, list[str]]:
        statuses, meanings = self._each(key, table, list(Status), self._texts), dict[str, str]()
        for status, words in statuses.items():
            for word in words:
                if (other := meanings.setdefault(key_of(word) or word, status)) != status:
                    self._fault((*key, status), f"{word!r} is also listed as {other}; keep one")
        return {Status(status): words for status, words in statuses.items()}


def _check_text(name: str, value: Any) -> None:
    """Check now what would otherwise be found wrong only while the shop is read, where the line is not known."""
    if name == "shifts":
        parse_shifts(value)
    if name == "due_time" and time_of_day(value) is None:
        raise InputError('it must be a time of day, such as "17:00"')
    if name == "closed" and not isinstance(value, str | list | date):
        raise TypeError(name)
    times = [each for part in closed_parts(value) for each in part] if name == "closed" else [value]
    for each in times if name in ("start", "due", "closed") else ():
        if not isinstance(each, time) and all(
            Notation(mark, order).when(each) is None for order in DATE_ORDERS for mark in DECIMALS
        ):
            raise InputError(f'{each!r} is no number, date or clock time; write a date as in "2027-03-01 08:00"')
