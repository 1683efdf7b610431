"""The rows of a table, grouped into the steps of each route."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from typing import Any

from edpcp.scheduling.io.columns.fields import Fields
from edpcp.scheduling.io.columns.layout import Entry
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.shop.builder import ShopBuilder
from edpcp.scheduling.shop.guesses import Guess
from edpcp.scheduling.shop.records import MODE_FIELDS, Mode, Start, Status, step_key
from edpcp.support.wording import some

_PAST = (Status.DONE, Status.CANCELLED)


@dataclass(eq=False)
class StepRows:
    """What the rows of one step say. `entry` is the first, and `done` are those whose status is done."""

    name: str
    entry: Entry
    modes: dict[Hashable, Mode] = field(default_factory=dict)  # by their `means`
    statuses: set[Status] = field(default_factory=set)
    starts: list[Start] = field(default_factory=list)
    done: list[Entry] = field(default_factory=list)

    @property
    def status(self) -> Status:
        """The status of the whole step. One cancelled row does not end a step that another row calls open."""
        if Status.DONE in self.statuses:
            return Status.DONE
        if self.statuses == {Status.CANCELLED}:
            return Status.CANCELLED
        return Status.RUNNING if Status.RUNNING in self.statuses else Status.OPEN

    @property
    def is_past(self) -> bool:
        """Whether the step is done or cancelled."""
        return self.status in _PAST


class RouteCollector:
    """Collects entries into routes. The owner of a route is a job, or a type in a table of routes.

    `left_out` has the rows that are done or cancelled, and `ended` such whole jobs. The durations in the rows
    `elapsed` run through closed hours.
    """

    def __init__(self, fields: Fields, builder: ShopBuilder, reading: Reading, elapsed: Collection[int] = ()) -> None:
        self._builder, self._elapsed = builder, elapsed
        self._fields, self._cells, self._reading = fields, fields.cells, reading
        self._routes: dict[str, dict[float | str, StepRows]] = {}
        self._latest: dict[str, StepRows] = {}
        self._statuses: dict[str, Status | None] = {}  # by their words
        self.machines = dict.fromkeys(fields.layout.machines)
        self.left_out: set[int] = set()
        self.ended: set[str] = set()
        self._has_noted_alternatives = False

    def add(self, owner: str, entry: Entry, *, timed: bool = True) -> None:
        """Add an entry to its owner's route. Unless it is `timed`, it only says how far a step has got."""
        step = self._routes.setdefault(owner, {}).setdefault(
            step_key(entry.operation), StepRows(entry.operation, entry)
        )
        returns = self._latest.get(owner, step) is not step  # whether the owner's last row was of another step
        self._latest[owner] = step
        if step.name != entry.operation and isinstance(key := step_key(step.name), float) and key % 1:
            cause = f"{entry.operation} and {step.name} in row {step.entry.row.line} are one number; renumber the steps"
            self._cells.fault(entry.row, entry.columns["operation"], cause)
        if self._status(entry, "job_status") in _PAST:
            self.ended.add(owner)
        if entry.machine:
            self.machines[entry.machine] = None
        status = Status.DONE if owner in self.ended else self._status(entry, "status")
        if status:
            step.statuses.add(status)
        if status is Status.DONE:
            step.done.append(entry)
        if status in _PAST:
            self.left_out.add(entry.row.line)
            return
        if "started" in entry.columns and (time := self._fields.value(entry, "started")) is not None:
            step.starts.append(Start(time, entry.machine, entry))
        if not timed:
            step.modes.setdefault((mode := Mode(entry.machine, {}, entry)).means, mode)
        elif entry.machine or entry.demands or self._fields.layout.is_project:
            self._add_mode(step, entry, returns=returns)
        else:
            what = f"{self._fields.layout.owner} {entry.job!r}"
            if step.name:
                what += f", operation {step.name!r}"
            if "machine" in entry.columns:
                self._cells.fault(entry.row, entry.columns["machine"], f"it is blank, so no machine can do {what}")
            elif self._fields.layout.machines:
                self._cells.fault(entry.row, None, f"{what} has no duration on any machine")
            else:
                self._cells.fault(entry.row, None, f"{what} needs nothing; if that is so, give --layout project")

    def routes(self) -> dict[str, list[StepRows]]:
        """Return each owner's steps in order: by their numbers, or else as they first appear."""
        if unknown := [text for text, status in self._statuses.items() if status is None]:
            self._reading.notes.append(
                f"Rows with these statuses are planned as open work: {some(unknown)}. "
                "If one means done or cancelled, save a shop file with check --save, and move it to that list of "
                "statuses in the file."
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
        """Report a row with no step's name, where other rows of its route have one."""
        for steps in self._routes.values():
            if "" in steps and len(steps) > 1:
                entry = steps[""].entry
                self._cells.fault(
                    entry.row, entry.columns["operation"], f"it is blank, but other rows of {entry.job!r} name a step"
                )

    def _status(self, entry: Entry, field: str) -> Status | None:
        if self._cells.blank(entry.row, entry.columns.get(field)):
            return None
        text = self._cells.text(entry.row, entry.columns[field])
        if text not in self._statuses:
            self._statuses[text] = self._reading.status_of(self._cells.table, text)
            stated = self._reading.stated_for(self._cells.table)
            if self._statuses[text] is None and (stated.statuses or stated.columns is not None):
                cause = f"the status {text!r} is not known; add it to one of the lists under the shop file's statuses"
                self._cells.fault(entry.row, entry.columns[field], cause)
        return self._statuses[text] or Status.OPEN

    def _add_mode(self, step: StepRows, entry: Entry, *, returns: bool) -> None:
        """`returns` says that rows of another step lie between this one and the step's earlier rows."""
        figures, is_elapsed = self._figures(entry), entry.line in self._elapsed
        mode = Mode(entry.machine or None, figures, entry, None, entry.demands, entry.setter, is_elapsed)
        self._note_alternatives(entry, mode, step)
        if (earlier := step.modes.setdefault(mode.means, self._builder.checked(mode))) is mode:
            return
        by_column = bool(self._fields.layout.machines)
        again = f"{self._fields.layout.owner} {entry.job!r} is also in {earlier.origin.place}"
        if returns and isinstance(step_key(step.name), str):
            self._cells.fault(
                entry.row,
                entry.columns["operation"],
                f"{again} at {step.name!r}; if the step comes twice, number the steps",
            )
        elif earlier.figures != mode.figures or by_column:
            place = "" if by_column else f"{entry.machine and f' on machine {entry.machine!r}'}, with other figures"
            hint = "" if step.name else "; if these are steps of a route, number them in a column called operation"
            self._cells.fault(entry.row, None, again + place + hint)
        else:
            self._reading.notes.append("Rows that repeat another row exactly were counted once.")

    def _note_alternatives(self, entry: Entry, mode: Mode, step: StepRows) -> None:
        """Rows that differ only in what they hold could as well list all that one step needs, or be several steps."""
        alike = (each for each in step.modes.values() if each.machine == mode.machine and each.means != mode.means)
        if not self._has_noted_alternatives and any(each.figures == mode.figures or not step.name for each in alike):
            self._has_noted_alternatives = True
            self._reading.guess(
                Guess.OTHER_PEOPLE,
                f"Rows of {entry.job!r} with other people or tools were read as alternatives, of which one is done. "
                "If the work holds them all, list them in one row under needs; if they are steps, number them.",
            )

    def _figures(self, entry: Entry) -> dict[str, float]:
        cells, row, columns = self._cells, entry.row, entry.columns
        present = [name for name in MODE_FIELDS if name in columns]
        if "rate" in columns and not all(cells.blank(row, columns.get(name)) for name in ("duration", "low")):
            present.remove("rate")  # It counts only where there is no duration.
        figures = {name: value for name in present if (value := self._fields.value(entry, name)) is not None}
        given = {name for name in present if not cells.blank(row, columns[name])}
        needed = {"low", "high"} if given & {"low", "high", "mode"} or "duration" not in columns else {"duration"}
        if "rate" in given or not columns.keys() & {"duration", "low", "high"}:
            needed = {"rate"}
        if "cost" in columns:
            needed.add("cost")
        for name in sorted(needed - given):
            cause = "it is blank" if name in columns else f"three points need a {name} column"
            cells.fault(row, columns.get(name), cause)
        return figures
