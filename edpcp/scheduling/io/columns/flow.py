"""The two readings of a table with a column for each machine: as alternatives, or as the steps of a flow shop."""

from __future__ import annotations

from collections.abc import Mapping

from edpcp.scheduling.io.columns.machine_columns import Columns
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.options import TableLayout
from edpcp.scheduling.shop.guesses import Guess
from edpcp.support.errors import InputError
from edpcp.support.wording import listed, some
from edpcp.tables import Table

_FOR_EACH_STEP = ("setup", "wait", "cost", "fixed_time")
_SHOWN = 4  # machines in a note


def step_numbers(table: Table, columns: Columns, machines: Mapping[str, Columns], reading: Reading) -> dict[str, str]:
    """Return the number of each machine's step in a flow shop. Return none for alternatives, and note that reading.

    `machines` has the columns of each machine, where the table has a column of durations for each.
    """
    if reading.options.layout != TableLayout.FLOW:
        if len(machines) > 1 and reading.options.layout is None and not reading.stated_for(table).machines:
            reading.notes.append(_alternatives_note(table, columns, machines))
        return {}
    if not machines:
        raise InputError(
            f"--layout flow needs a column of durations for each step, and {table.name} has one for all. "
            "Leave the flag out; if the rows are steps, number them in a column called operation"
        )
    if "operation" in columns:
        raise InputError(
            f"under --layout flow the columns are the steps, but {table.name} also names steps in the column "
            f"{table.header[columns['operation']]!r}; leave out the flag, or --ignore that column"
        )
    if shared := [repr(table.header[columns[name]]) for name in _FOR_EACH_STEP if name in columns]:
        reading.guess(
            Guess.FOR_EACH_STEP,
            f"Each step of a row was given the whole of its {listed(shared)}. "
            f"For one step alone, add that step to the header, as in 'setup {next(iter(machines))}'.",
        )
    reading.taken.append(f"The columns of {table.name} are steps, in this order: {some(machines)}.")
    return {machine: str(number) for number, machine in enumerate(machines, 1)}


def _alternatives_note(table: Table, columns: Columns, machines: Mapping[str, Columns]) -> str:
    rival = "If the work passes through them in turn, give --layout flow."
    if "operation" in columns:
        rival = "If the work passes through them in turn, give each a row with a step of its own."
    return (
        f"The columns {some(machines, _SHOWN)} of {table.name} were read as alternatives: any one of them does a "
        f"row's work. {rival} --layout alternatives ends this note."
    )
