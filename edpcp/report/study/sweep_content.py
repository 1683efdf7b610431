"""The text of a sweep: how the value changes, and a table for each quantity that was varied."""

from __future__ import annotations

import math

from edpcp.report.render.parts import ALL_DIGITS, Content, Row, TextTable, figure, table_of
from edpcp.saa.view import estimate_of
from edpcp.saa.wording import interval
from edpcp.study import Sweep


def sweep_content(sweep: Sweep) -> Content:
    """Return the content. If a target was given, the answer opens with the least budget that reaches it."""
    curves = {str(varied): part.to_dict("records") for varied, part in sweep.table.groupby("varied", sort=False)}
    spans = [span for varied, rows in curves.items() if (span := _span(varied, rows))]
    answer = [f"The {sweep.objective} goes {', and '.join(spans)}." if spans else "No point has a plan."]
    if sweep.least_budget is not None:
        least = figure(sweep.least_budget, ALL_DIGITS)
        answer.insert(0, f"The least budget found to reach {figure(sweep.target, 6)} is {least}.")
    tables = [_table(varied, rows, sweep.confidence) for varied, rows in curves.items()]
    return Content(f"{sweep.problem}: {sweep.objective}", answer, tables, [("Note", note) for note in sweep.notes])


def _span(varied: str, rows: list[Row]) -> str | None:
    points = [
        f"{figure(row['estimate'], 4)} at a {varied} of {figure(row[varied], ALL_DIGITS)}"
        for row in rows
        if not math.isnan(row["estimate"])
    ]
    return f"from {points[0]} to {points[-1]}" if points else None


def _table(varied: str, rows: list[Row], confidence: float) -> TextTable:
    def value(row: Row) -> str:
        return f"unavailable: {row['error']}" if math.isnan(row["estimate"]) else interval(estimate_of(row), confidence)

    columns = {
        "Budget" if varied == "budget" else "cv": [figure(row[varied], ALL_DIGITS) for row in rows],
        "Cost": [figure(row["cost"], ALL_DIGITS) for row in rows],
        "Value of the best plan found": [value(row) for row in rows],
        "Stopped by": [row["stopped_by"] if isinstance(row["stopped_by"], str) else "-" for row in rows],
    }
    return table_of(f"By {varied}", columns, len(columns))
