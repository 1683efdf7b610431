"""What the rows of a step that is done still tell: the wait that follows it, and when it ended.

Such a row is otherwise left out, so a cell there that cannot be read is no fault.
"""

from __future__ import annotations

from datetime import date

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.columns.fields import Fields
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.headers import key_of
from edpcp.scheduling.io.jobs.steps import StepRows
from edpcp.scheduling.shop.clock import Time
from edpcp.scheduling.shop.notation import day_or_moment


def start_of(step: StepRows, fields: Fields) -> Time | None:
    """Return when a step that is done began, if its rows say so."""
    lenient = fields.through(fields.cells.lenient())
    times = (lenient.value(entry, "started") for entry in step.done if "started" in entry.columns)
    return next((time for time in times if time is not None), None)


def wait_after(step: StepRows, fields: Fields) -> float:
    """Return the wait in the step's own rows, or else that of its machine in the route, or else the route's longest."""
    lenient = fields.through(fields.cells.lenient())
    own = [lenient.value(entry, "wait") for entry in step.done if "wait" in entry.columns]
    waits = {(mode.machine or "").casefold(): mode.figures.get("wait") for mode in step.modes.values()}
    on_its_machine = [waits.get(entry.machine.casefold()) for entry in step.done]
    for found in (own, on_its_machine, waits.values()):
        if stated := [wait for wait in found if wait is not None]:
            return float(max(stated))
    return 0.0


def ends_of(steps: list[StepRows], fields: Fields, reading: Reading) -> tuple[list[Time | None], str | None]:
    """Return when each step ended; and the header of that column, if its meaning is only a guess.

    The column's dates are looked at only for these steps' sake, since their order could be in doubt.
    """
    layout = fields.layout
    if not steps or (column := layout.columns.get("finished")) is None:
        return [None] * len(steps), None
    numeric = {*layout.numeric_columns(), column}
    cells = Cells(layout.table, numeric, *reading.conventions(layout.table), dates=[reading.settings.start])
    fields = fields.through(cells)

    def end_of(step: StepRows) -> Time | None:
        times = (day_or_moment(Cells.raw(each.row, column), fields.value(each, "finished")) for each in step.done)
        return next((time for time in times if time is not None), None)

    ends, header = list(map(end_of, steps)), layout.table.header[column]
    has_dates = key_of(header) == "finished" and any(isinstance(end, date) for end in ends)
    return ends, None if has_dates or "finished" in layout.vocabulary.chosen else header
