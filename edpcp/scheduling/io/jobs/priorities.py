"""A column of priorities, which gives weights only when the user says how."""

from __future__ import annotations

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.columns.layout import Layout
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.shop.guesses import Guess
from edpcp.scheduling.shop.objectives import Objective
from edpcp.support.console import quoted
from edpcp.support.errors import InputError
from edpcp.tables import text_of

_MOST_LEVELS = 10  # that a note spells out
_EXAMPLES = {"high": 3, "urgent": 3, "rush": 3, "critical": 3, "low": 1}  # of weights, for a note; any other is 2


def read_priorities(layout: Layout, reading: Reading) -> dict[str, float]:
    """Return the weight of each priority, by its name in lower case; or none."""
    weights, columns, table = reading.settings.weight_of_priority, layout.columns, layout.table
    if weights and "priority" not in columns:
        raise InputError(f"--weights needs a priority column in {table.name}; name it with --column priority=NAME")
    if weights and "weight" in columns:
        raise InputError(
            f"{table.name} has weights; leave out --weights, or --ignore {table.header[columns['weight']]}"
        )
    objective = Objective(reading.planning.objective or Objective.ON_TIME)
    weighed = ("due" in columns or reading.settings.due is not None) and objective.uses_weights
    if not weights and "priority" in columns and "weight" not in columns and weighed:
        column = columns["priority"]
        levels = list(
            dict.fromkeys(text_of(Cells.raw(row, column)) for row in table.rows if not Cells.blank(row, column))
        )
        if len(levels) > 1:
            reading.guess(Guess.EQUAL_WEIGHTS, _question(table.header[column], levels))
    return weights


def _question(header: str, levels: list[str]) -> str:
    unused = f"{header!r} was not used, so all jobs count alike."
    if not all(level.replace(".", "", 1).isdecimal() for level in levels):
        example = ",".join(f"{level}={_EXAMPLES.get(level.casefold(), 2)}" for level in levels[:_MOST_LEVELS])
        return f"{unused} Give each priority a weight, as in --weights {quoted(example)}."
    levels = sorted(levels, key=float)
    falling = ",".join(f"{level}={len(levels) - k}" for k, level in enumerate(levels[:_MOST_LEVELS]))
    if len(levels) > _MOST_LEVELS:
        falling += ",..."
    return (
        f"{unused} If {levels[0]} is the highest priority, give --weights {falling}. "
        f"If a larger number counts for more, give --column {quoted(f'weight={header}')}."
    )
