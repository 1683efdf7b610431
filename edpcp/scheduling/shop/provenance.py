"""Where a shop and each of its records came from, and what was remarked on the way to its arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypedDict

from edpcp.scheduling.shop.guesses import Guess
from edpcp.support.doubt import Ambiguity, Way
from edpcp.support.errors import InputError

Faults = list[str | InputError]
_ROLES = ("jobs", "routes", "resources", "people", "changeovers", "history")  # the order of tables in an account


class Origin(Protocol):
    """Where a record was stated: in the rows of a table, or in a call from Python."""

    @property
    def line(self) -> int:
        """The number of the row or the call. It settles a dispatching rule's last tie."""

    @property
    def place(self) -> str:
        """How a message about another record refers to this one, such as "row 7"."""

    def error(self, field: str | None, cause: str, *ways: Way) -> InputError:
        """Return the error for a fault in one field, or in the whole record. Its message names the place."""


class Call(NamedTuple):
    """The origin of a record that was given in Python, or by an option."""

    place: str
    line: int = 0

    def error(self, field: str | None, cause: str, *ways: Way) -> InputError:
        """Return an error such as "job 'A', operation '2', setup: it must be 0 or more"."""
        return Ambiguity(f"{self.place}, {field}: {cause}" if field else f"{self.place}: {cause}", *ways)


@dataclass(frozen=True)
class ShopSource:
    """What messages about a whole shop need to know of its source.

    Attributes
    ----------
    name
        The job table's name, or that of a shop built in Python.
    fields
        The fields for which the job table has a column. It is None for a shop built in Python.
    guessed
        The header of each column whose meaning was only guessed, by its field.
    has_past_work
        Whether the source lists work that is done or cancelled.
    is_project
        Whether its jobs are a project's tasks, which need no machine.
    """

    name: str
    fields: frozenset[str] | None = None
    guessed: Mapping[str, str] = field(default_factory=dict)
    has_past_work: bool = False
    is_project: bool = False

    @property
    def is_table(self) -> bool:
        """Whether advice may speak of rows, columns and headers."""
        return self.fields is not None


class ColumnRead(TypedDict):
    """A column in the account. `meaning` is None if it was not used."""

    name: str
    meaning: str | None
    unit: str | None


class TableRead(TypedDict):
    """A table in the account. `role` says what it holds, such as "jobs" or "history"."""

    role: str
    source: str
    sheet: str | None
    rows: int
    columns: list[ColumnRead]


class Provenance(NamedTuple):
    """What a shop's arrays cannot tell of it: the `Remarks` on it, why it has its policy, and any shop file."""

    tables: tuple[TableRead, ...] = ()
    left_out: tuple[str, ...] = ()
    taken: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    policy_reason: str = ""
    shop_file: str | None = None


@dataclass(kw_only=True)
class Remarks:
    """Collects what is to be said about a shop while it is read and compiled.

    Attributes
    ----------
    faults
        They are raised together, once everything has been looked at.
    notes
        Guesses that could change the answer. They are shown above the result.
    taken
        Readings that are sure, which only the account states.
    left_out
        What the source has and the shop lacks.
    tables
        The tables that were read, by their role.
    """

    faults: Faults = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    taken: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    tables: dict[str, TableRead] = field(default_factory=dict)

    def fault(self, origin: Origin, field: str | None, cause: str, *ways: Way) -> None:
        """Add a fault in one field of a record. `ways` are the flags that would settle it."""
        self.faults.append(origin.error(field, cause, *ways))

    def guess(self, kind: Guess, text: str) -> None:
        """Add a note on a guess, which a shop file can confirm."""
        self.notes.append(kind.note(text))

    def provenance(self) -> Provenance:
        """Return the remarks so far, each once."""
        tables = tuple(self.tables[role] for role in dict.fromkeys([*_ROLES, *self.tables]) if role in self.tables)
        left_out, taken, notes = (tuple(dict.fromkeys(each)) for each in (self.left_out, self.taken, self.notes))
        return Provenance(tables, left_out, taken, notes)
