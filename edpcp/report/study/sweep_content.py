"""The text of a sweep: how the value changes, and a table for each quantity that was varied."""

from __future__ import annotations

import math

from edpcp.report.render.parts import ALL_DIGITS, Content, Row, TextTable, figure, table_of
from edpcp.report.study.endings import ENDINGS
from edpcp.saa.view import estimate_of
from edpcp.saa.wording import interval
from edpcp.study import Sweep
from edpcp.study.curves import out_of_reach


def sweep_content(sweep: Sweep) -> Content:
    """Return the content. If a target was given, the answer opens with whether it is reached, and at what budget."""
    curves = {str(varied): part.to_dict("records") for varied, part in sweep.table.groupby("varied", sort=False)}
    spans = [span for varied, rows in curves.items() if (span := _span(sweep, varied, rows))]
    answer = spans or ["No point has a plan."]
    if sweep.least_budget is not None:
        least = figure(sweep.least_budget, ALL_DIGITS)
        answer.insert(0, f"The least budget found to reach {sweep.target_text} is {least}.")
    elif sweep.target_text is not None:
        answer.insert(0, out_of_reach(sweep.target_text))
    tables = [_table(sweep, varied, rows) for varied, rows in curves.items()]
    notes = [("Note", note) for note in sweep.notes if note not in answer]
    return Content(f"{sweep.problem}: {sweep.objective}", answer, tables, notes)


def held_text(varied: str, rows: list[Row]) -> str:
    """Say at which value the other quantity was held along a curve, as in "with the budget held at 44"."""
    if varied == "budget":
        cv = rows[0]["cv"]
        return "with each duration's spread as given" if math.isnan(cv) else f"with the cv held at {figure(cv, 4)}"
    if not (solved := _solved(rows)):
        return "with the budget as given"
    budget = solved[0]["budget"]
    return f"with the budget held at {figure(budget, ALL_DIGITS)}" if math.isfinite(budget) else "with no budget"


def cv_note(rows: list[Row]) -> str:
    """Explain the cv, if a curve has one."""
    return "" if math.isnan(rows[0]["cv"]) else "The cv is a duration's standard deviation as a share of its mean."


def _solved(rows: list[Row]) -> list[Row]:
    return [row for row in rows if not math.isnan(row["estimate"])]


def _span(sweep: Sweep, varied: str, rows: list[Row]) -> str | None:
    points = [
        f"{figure(row['estimate'], 4)} at a {varied} of {figure(row[varied], ALL_DIGITS)}" for row in _solved(rows)
    ]
    if not points:
        return None
    course = f"goes from {points[0]} to {points[-1]}" if len(points) > 1 else f"is {points[0]}"
    whose = f" of {sweep.plans[0]}" if sweep.plans else ""
    return f"The {sweep.objective}{whose} {course}, {held_text(varied, rows)}."


def value_columns(sweep: Sweep, rows: list[Row]) -> dict[str, list[str]]:
    """Return the columns that follow a point's options: its plan's cost and value, and how any search ended."""

    def value(row: Row) -> str:
        if math.isnan(row["estimate"]):
            return f"unavailable: {row['error']}"
        return interval(estimate_of(row), sweep.confidence)

    costs, values = [figure(row["cost"], ALL_DIGITS) for row in rows], list(map(value, rows))
    if sweep.plans:
        return {"Cost": costs, f"Value of {sweep.plans[0]}" if len(sweep.plans) == 1 else "Value": values}
    endings = [ENDINGS.get(row["stopped_by"], "-") for row in rows]
    return {"Cost": costs, "Value of the best plan found": values, "Stopped by": endings}


def _table(sweep: Sweep, varied: str, rows: list[Row]) -> TextTable:
    columns = {"Budget" if varied == "budget" else "cv": [figure(row[varied], ALL_DIGITS) for row in rows]}
    columns |= value_columns(sweep, rows)
    title = f"By {varied}, {held_text(varied, rows)}"
    return table_of(title, columns, len(columns), note=cv_note(rows))
