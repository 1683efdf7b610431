"""A job as its rows describe it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.columns.layout import Entry
from edpcp.scheduling.io.jobs.steps import Step
from edpcp.support.doubt import Way


class Fact(NamedTuple):
    """A job's value of one field, and the row where it stands."""

    value: Any
    entry: Entry


@dataclass
class Job:
    """`entries` has one for each of its rows, and `route` all its steps, also those that are complete."""

    name: str
    entries: list[Entry] = field(default_factory=list)
    facts: dict[str, Fact] = field(default_factory=dict)
    route: list[Step] = field(default_factory=list)

    @property
    def steps(self) -> list[Step]:
        """The steps that are still to be done."""
        return [step for step in self.route if not step.complete]

    def get(self, name: str, default: Any = None) -> Any:
        return self.facts[name].value if name in self.facts else default

    def is_blank(self, name: str) -> bool:
        """Say whether the table has a column for a field, and none of this job's rows fills it."""
        return all(name in each.columns and Cells.blank(each.row, each.columns[name]) for each in self.entries)

    def fault(self, cells: Cells, name: str, cause: str, *ways: Way) -> None:
        entry = self.facts[name].entry if name in self.facts else self.entries[0]
        cells.fault(entry.row, entry.columns.get(name), cause, *ways)
