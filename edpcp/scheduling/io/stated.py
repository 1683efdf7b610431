"""What a shop file states. `shop_file` reads and writes these records, and the table readers obey them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from edpcp.scheduling.shop.records import Status
from edpcp.support.errors import InputError

Key = tuple[str | int, ...]  # a place in a shop file, such as ("tables", "jobs", "columns", "due")


@dataclass(frozen=True, kw_only=True)
class StatedTable:
    """Where a table is, and how it is written. Each field is a key of its section; docs/shop-files.md explains them.

    `columns` is None where the file leaves them to be recognised. Only a look-up has a `key`, and only matrices
    have a `machine_sheet` and `steps`.
    """

    path: Any
    sheet: str | None = None
    machine_sheet: str | None = None
    steps: Mapping[str, str] = field(default_factory=dict)
    header_row: int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    key: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] | None = None
    machines: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    statuses: Mapping[Status, Sequence[str]] = field(default_factory=dict)
    show: Sequence[str] = ()
    ignore: Sequence[str] = ()
    lookups: Sequence[StatedTable] = ()

    def named_columns(self) -> dict[Key, str]:
        """Return the header of each column that the table must have, by the key that names it."""
        named: dict[Key, str] = {("columns", name): header for name, header in (self.columns or {}).items()}
        for machine, columns in self.machines.items():
            named |= {("machines", machine, name): header for name, header in columns.items()}
        return named

    def looked_up(self) -> dict[str, str]:
        """Return the header of each field that comes from a look-up."""
        return {name: header for each in self.lookups for name, header in (each.columns or {}).items()}


@dataclass(frozen=True, kw_only=True)
class ShopFile:
    """A shop file, merged with those that it extends. Its paths lead from the current folder.

    Attributes
    ----------
    options
        Keywords of `edpcp.load`.
    tables
        By their role, such as "jobs" or "routes".
    machines
        For some machines, the values that overrule those in the table of resources, by field.
    confirmed
        The kinds of `Guess` that the user has accepted.
    unused_sheets
        The sheets of the jobs' workbook that are known, and not wanted.
    place_of
        Returns the file and the line of a key, for a message.
    """

    path: str
    options: Mapping[str, Any]
    tables: Mapping[str, StatedTable]
    machines: Mapping[str, Mapping[str, Any]]
    confirmed: frozenset[str]
    unused_sheets: Sequence[str]
    place_of: Callable[[Key], str]

    def error(self, key: Key, cause: str) -> InputError:
        """Return the error for a fault under a key."""
        return InputError(f"{self.place_of(key)}: {cause}")
