"""The text of a sweep over a grid, and which of its options go on the axes of its plots."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from edpcp.report.render.parts import ALL_DIGITS, Content, Row, TextTable, figure, table_of
from edpcp.report.study.sweep_content import cv_note, value_columns
from edpcp.saa.view import estimate_of
from edpcp.saa.wording import interval
from edpcp.study import Sweep
from edpcp.study.crossing import PLAN
from edpcp.support.wording import counted, listed

MOST_PLOTS = 12
_NOT_ON_AN_AXIS = (PLAN, "objective")  # Plans are lines or plots of their own, and objectives have different units.


def grid_content(sweep: Sweep) -> Content:
    """Return the content. The answer gives the range of the values, and where its ends lie."""
    rows: list[Row] = sweep.table.to_dict("records")
    notes = [*sweep.notes, *_on_the_plots(sweep)]
    title = f"{sweep.problem}: {sweep.objective}"
    return Content(title, _answer(sweep, rows), [_table(sweep, rows)], [("Note", note) for note in notes])


def option_text(name: str) -> str:
    """Write an option's name in words."""
    return name.replace("_", " ")


def cell_text(value: Any) -> str:
    """Write an option's value."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, Real):
        return str(value)
    return "unlimited" if math.isinf(value) else figure(value, ALL_DIGITS)


def place_text(row: Mapping[str, Any], names: Iterable[str]) -> str:
    """Write the values of some options, as in "cv 0.2 and distribution gamma"."""
    return listed([f"{option_text(name)} {cell_text(row[name])}" for name in names])


def subject_of(sweep: Sweep) -> str:
    """Say whose value a point has."""
    if len(sweep.plans) > 1:
        return "each plan held fixed"
    return f"{sweep.plans[0]} held fixed" if sweep.plans else "the best plan found at each point"


def usual_axes(sweep: Sweep) -> list[str]:
    """Return the options on the axes of the usual plot: the first two that have several values, or the only one."""
    varied = [name for name, values in sweep.grid.items() if len(values) > 1] or list(sweep.grid)
    return [name for name in varied if name not in _NOT_ON_AN_AXIS][:2] or varied[:1]


def further_options(sweep: Sweep) -> list[str]:
    """Return the options that need a plot for each of their values. Against one option, plans are lines of one plot."""
    axes = usual_axes(sweep)
    further = [name for name, values in sweep.grid.items() if len(values) > 1 and name not in axes]
    return [name for name in further if name != PLAN or len(axes) > 1]


def _on_the_plots(sweep: Sweep) -> list[str]:
    if not (further := further_options(sweep)):
        return []
    count = math.prod(len(sweep.grid[name]) for name in further)
    axes, others = (listed(list(map(option_text, each))) for each in (usual_axes(sweep), further))
    kept = f", up to {MOST_PLOTS} of the {count}" if count > MOST_PLOTS else ""
    return [f"--report and --plots draw the {axes}, in one plot for each {others}{kept}."]


def _answer(sweep: Sweep, rows: list[Row]) -> list[str]:
    solved = [row for row in rows if not math.isnan(row["estimate"])]
    if not solved:
        return ["No point has a value."]

    shown = [name for name in sweep.grid if name != "objective"] or list(sweep.grid)

    def at(row: Row) -> str:
        return f"{interval(estimate_of(row), sweep.confidence)} at {place_text(row, shown)}"

    sentences = []
    for objective in sweep.grid.get("objective", [None]):
        if not (
            part := sorted(
                (row for row in solved if row.get("objective") == objective), key=lambda row: row["estimate"]
            )
        ):
            continue
        course = f"ranges from {at(part[0])}, to {at(part[-1])}" if len(part) > 1 else f"is {at(part[0])}"
        if len(part) > 1 and part[0]["estimate"] == part[-1]["estimate"]:
            course = f"is {interval(estimate_of(part[0]), sweep.confidence)} at every point"
        quantity = f"value of {objective}" if objective else sweep.objective
        sentences.append(f"With {subject_of(sweep)}, the {quantity} {course}.")
    if failed := len(rows) - len(solved):
        sentences.append(f"There is no value at {counted(failed, 'point')} of {len(rows)}.")
    return sentences


def _table(sweep: Sweep, rows: list[Row]) -> TextTable:
    def heading(name: str) -> str:
        return name if name == "cv" else option_text(name).capitalize()

    columns = {heading(name): [cell_text(row[name]) for row in rows] for name in sweep.grid}
    columns |= value_columns(sweep, rows)
    held = {name: sweep.table[name].dropna().unique() for name in ("budget", "cv") if name not in sweep.grid}
    held = {name: values[0] for name, values in held.items() if len(values) == 1 and math.isfinite(values[0])}
    title = f"By {listed(list(map(option_text, sweep.grid)))}"
    if held:
        title += f", with {place_text(held, held)}"
    notes = [cv_note(rows) if rows else ""]
    if (sweep.table["low"] < sweep.table["high"]).any():
        notes.append("Each interval is for its own point.")
    table = table_of(title, columns, len(columns), note=" ".join(filter(None, notes)))
    return table._replace(names=len(sweep.grid))
