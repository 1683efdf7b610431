"""The steps of each job's route, or of each type's, with their alternatives and how far they have got."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from edpcp.scheduling.io.columns.fields import Fields
from edpcp.scheduling.io.columns.headers import PAIR_FIELDS
from edpcp.scheduling.io.columns.layout import Entry
from edpcp.scheduling.io.columns.statuses import status_named
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.options import MAX_CV
from edpcp.support.wording import some

_NUMBER = re.compile(r"(\d+(\.\d*)?|\.\d+)([eE]\+\d\d)?", re.ASCII)  # An exponent is a spreadsheet's: 1E2 is a name.


class Alternative(NamedTuple):
    figures: dict[str, float]
    entry: Entry


class Started(NamedTuple):
    time: Any
    entry: Entry


@dataclass(eq=False)
class Step:
    """`entry` is its first row. `statuses` and `starts` are what its rows say, and `done` the rows that are."""

    name: str
    entry: Entry
    alternatives: dict[str, Alternative] = field(default_factory=dict)
    statuses: set[str] = field(default_factory=set)
    starts: list[Started] = field(default_factory=list)
    done: list[Entry] = field(default_factory=list)

    @property
    def complete(self) -> bool:
        """One cancelled alternative does not end a step that another row calls open."""
        return "done" in self.statuses or self.statuses == {"cancelled"}


def step_key(name: str) -> float | str:
    """Return what tells steps apart: 10, 010, 10.0 and 1.0E+01 are one."""
    text = name.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else name.casefold()


class Steps:
    """Collects entries into routes. `left_out` has the rows that are done or cancelled, and `ended` such whole jobs."""

    def __init__(self, fields: Fields, reading: Reading) -> None:
        self._fields, self._cells, self._reading = fields, fields.cells, reading
        self._routes: dict[str, dict[float | str, Step]] = {}
        self._latest: dict[str, Step] = {}
        self._unknown: dict[str, None] = {}
        self.machines = dict.fromkeys(fields.layout.machines)
        self.left_out: set[int] = set()
        self.ended: set[str] = set()

    def add(self, owner: str, entry: Entry, *, timed: bool = True) -> None:
        """Add an entry to its owner's route. Unless it is `timed`, it only says how far a step has got."""
        step = self._routes.setdefault(owner, {}).setdefault(step_key(entry.operation), Step(entry.operation, entry))
        returns = self._latest.get(owner, step) is not step  # whether the owner's last row was of another step
        self._latest[owner] = step
        if step.name != entry.operation and isinstance(key := step_key(step.name), float) and key % 1:
            cause = f"{entry.operation} and {step.name} in row {step.entry.row.line} are one number; renumber the steps"
            self._cells.fault(entry.row, entry.columns["operation"], cause)
        if self._status(entry, "job_status") in ("done", "cancelled"):
            self.ended.add(owner)
        if entry.machine:
            self.machines[entry.machine] = None
        status = "done" if owner in self.ended else self._status(entry, "status")
        if status:
            step.statuses.add(status)
        if status == "done":
            step.done.append(entry)
        if status in ("done", "cancelled"):
            self.left_out.add(entry.row.line)
            return
        if "started" in entry.columns and (time := self._fields.value(entry, "started")) is not None:
            step.starts.append(Started(time, entry))
        if not timed:
            step.alternatives.setdefault(entry.machine, Alternative({}, entry))
        elif entry.machine:
            self._add_alternative(step, entry, returns=returns)
        else:
            what = f"{self._fields.layout.owner} {entry.job!r}"
            if step.name:
                what += f", operation {step.name!r}"
            if "machine" in entry.columns:
                self._cells.fault(entry.row, entry.columns["machine"], f"it is blank, so no machine can do {what}")
            else:
                self._cells.fault(entry.row, None, f"{what} has no duration on any machine")

    def routes(self) -> dict[str, list[Step]]:
        """Return each owner's steps in order: by their numbers, or else as they first appear."""
        if self._unknown:
            self._reading.notes.append(
                f"Rows with these statuses are planned as open work: {some(self._unknown)}. "
                "Only those that are done or cancelled are left out."
            )
        routes = {}
        for owner, steps in self._routes.items():
            keys: list[Any] = list(steps)
            if all(isinstance(key, float) for key in keys):
                keys.sort()
            elif (numbers := [key for key in keys if isinstance(key, float)]) != sorted(numbers):
                entry = next(steps[key].entry for key in keys if isinstance(key, str))
                cause = f"{entry.operation!r} is no number, so the rows give the order, but the others are not in order"
                self._cells.fault(entry.row, entry.columns["operation"], cause)
            routes[owner] = [steps[key] for key in keys]
        return routes

    def check_named(self) -> None:
        for steps in self._routes.values():
            if "" in steps and len(steps) > 1:
                entry = steps[""].entry
                self._cells.fault(
                    entry.row, entry.columns["operation"], f"it is blank, but other rows of {entry.job!r} name a step"
                )

    def _status(self, entry: Entry, field: str) -> str | None:
        if self._cells.blank(entry.row, entry.columns.get(field)):
            return None
        text = self._cells.text(entry.row, entry.columns[field])
        if (status := status_named(text)) is None:
            self._unknown[text] = None
        return status or "open"

    def _add_alternative(self, step: Step, entry: Entry, *, returns: bool) -> None:
        figures, by_column = self._figures(entry), bool(self._fields.layout.machines)
        earlier, where = step.alternatives.setdefault(entry.machine, Alternative(figures, entry))
        if where is entry:
            return
        again = f"{self._fields.layout.owner} {entry.job!r} is also in row {where.row.line}"
        if returns and isinstance(step_key(step.name), str):
            self._cells.fault(
                entry.row,
                entry.columns["operation"],
                f"{again} at {step.name!r}; if the step comes twice, number the steps",
            )
        elif earlier != figures or by_column:
            place = "" if by_column else f" on machine {entry.machine!r}, with other figures"
            hint = "" if step.name else "; if these are steps of a route, number them in a column called operation"
            self._cells.fault(entry.row, None, again + place + hint)
        else:
            self._reading.notes.append("Rows that repeat another row exactly were counted once.")

    def _figures(self, entry: Entry) -> dict[str, float]:
        cells, row, columns = self._cells, entry.row, entry.columns
        present = [name for name in PAIR_FIELDS if name in columns]
        figures = {name: value for name in present if (value := self._fields.value(entry, name)) is not None}
        given = {name for name in present if not cells.blank(row, columns[name])}
        needed = {"low", "high"} if given & {"low", "high", "mode"} or "duration" not in columns else {"duration"}
        if "cost" in columns:
            needed.add("cost")
        for name in sorted(needed - given):
            cause = "it is blank" if name in columns else f"three points need a {name} column"
            cells.fault(row, columns.get(name), cause)
        likeliest = "mode" if "mode" in figures else "duration"
        points = [figures[name] for name in ("low", likeliest, "high") if name in figures]
        if points != sorted(points):
            shown = ", ".join(f"{each:g}" for each in points)
            cells.fault(row, columns.get("low"), f"the low, likeliest and high durations must not fall: {shown}")
        if len(spreads := given & {"sd", "cv", "low"}) > 1:
            cells.fault(row, None, f"it gives the spread twice, by {' and '.join(sorted(spreads))}; keep one")
        if figures.get("cv", 0) > MAX_CV:
            cells.fault(row, columns["cv"], "a cv is a share of the mean, such as 0.15 or 15%")
        return figures
