"""A job or a machine, as the rows of a table describe it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.columns.layout import Entry
from edpcp.scheduling.io.jobs.steps import StepRows
from edpcp.scheduling.shop.clock import Time
from edpcp.scheduling.shop.notation import day_or_moment
from edpcp.support.doubt import Way
from edpcp.support.errors import InputError


class FieldValue(NamedTuple):
    """The value of one field, and the row where it stands."""

    value: Any
    entry: Entry


@dataclass
class NamedRows:
    """The rows that describe one job or one machine, with an entry for each.

    It implements `shop.provenance.Origin`, so that a fault in the job or the machine names the right row.
    """

    name: str
    entries: list[Entry] = field(default_factory=list)
    facts: dict[str, FieldValue] = field(default_factory=dict)

    @property
    def line(self) -> int:
        """The number of its first row."""
        return self.entries[0].line

    @property
    def place(self) -> str:
        """Its first row, as a message names it."""
        return self.entries[0].place

    def get(self, name: str, default: Any = None) -> Any:
        """Return the value of a field, which any of the rows may give."""
        return self.facts[name].value if name in self.facts else default

    def time(self, name: str) -> Time | None:
        """Return the value of a field that holds a time, as a whole day if its cell gives no time of day."""
        if (fact := self.facts.get(name)) is None:
            return None
        return day_or_moment(Cells.raw(fact.entry.row, fact.entry.columns[name]), fact.value)

    def is_blank(self, name: str) -> bool:
        """Say whether the table has a column for a field, and none of the rows fills it."""
        return all(name in each.columns and Cells.blank(each.row, each.columns[name]) for each in self.entries)

    def error(self, field: str | None, cause: str, *ways: Way) -> InputError:
        """Return the error for a fault in a field, at the row that gives it. `ways` are flags that would settle it."""
        fact = self.facts.get(field or "")
        return (fact.entry if fact else self.entries[0]).error(field, cause, *ways)


@dataclass
class JobRows(NamedRows):
    """The rows of a job, and the steps of its `route`, past ones too."""

    route: list[StepRows] = field(default_factory=list)

    @property
    def has_work(self) -> bool:
        """Whether any step is still to be done."""
        return not all(step.is_past for step in self.route)
