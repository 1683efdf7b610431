"""Where a shop came from."""

from __future__ import annotations

from typing import NamedTuple, TypedDict


class ColumnRead(TypedDict):
    """`meaning` is None for a column that was not used."""

    name: str
    meaning: str | None
    unit: str | None


class TableRead(TypedDict):
    role: str
    source: str
    sheet: str | None
    rows: int
    columns: list[ColumnRead]


class Provenance(NamedTuple):
    """What only the readers know. `taken` has what was sure enough to need no note."""

    tables: tuple[TableRead, ...] = ()
    left_out: tuple[str, ...] = ()
    taken: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
