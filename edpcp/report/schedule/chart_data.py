"""What the page's script draws the Gantt chart from. `assets/chart.js` reads it."""

from __future__ import annotations

from datetime import UTC
from typing import Any

from edpcp.report.plots.axes import RISKS, risk_band
from edpcp.report.render.parts import Facts, Row, figure
from edpcp.report.schedule.operation_chart import closed_spans, open_pieces
from edpcp.report.schedule.tables import time_headers
from edpcp.scheduling.analysis.view import ScheduleView, chance_of
from edpcp.scheduling.shop.clock import NO_DATE, UNITS, is_clock_time


def chart_data(schedule: ScheduleView) -> dict[str, Any]:
    places = {row["job"]: k for k, row in enumerate(schedule.jobs)}
    closed = closed_spans(schedule.details)
    calendars = schedule.details.get("closed", [])
    calendar_of = {name: k for k, group in enumerate(calendars) for name in group["machines"]}

    def machine(name: str) -> dict[str, Any]:
        rows = schedule.by_machine.get(name, [])
        operations = [_operation(schedule, row, places[row["job"]], closed[name]) for row in rows]
        return {"name": name, "calendar": calendar_of.get(name), "operations": operations}

    return {
        "machines": [machine(name) for name in schedule.details["machines"]],
        "closed": [group["spans"] for group in calendars],
        "jobs": [_job(schedule, row) for row in schedule.jobs],
        "bands": [band._asdict() for band in RISKS] if schedule.dated else [],
        "headers": time_headers(schedule),
        "clock": _clock(schedule),
    }


def _operation(schedule: ScheduleView, row: Row, job: int, closed: Any) -> dict[str, Any]:
    """`work` and `setUp` are the spans in which the machine is open."""
    operation = {
        "job": job,
        "name": row["operation"] if schedule.has_routes else "",
        "work": open_pieces((row["start"], max(row["start"], row["end"])), closed),
        "times": [schedule.time(row["start"]), schedule.time(row["end"])],
        "duration": _length(schedule, row["duration"]),
    }
    if row.get("setup_start") is not None:
        operation["setUp"] = open_pieces((row["setup_start"], row["setup_end"]), closed)
        operation["setUpTime"] = _length(schedule, row["setup"])
    return operation


def _length(schedule: ScheduleView, length: float) -> str:
    return f"{figure(length)} {schedule.clock.unit or ''}".strip()


def _job(schedule: ScheduleView, row: Row) -> dict[str, Any]:
    promise, dated = schedule.promise(row), row["due"] is not None
    facts: Facts = [("Release", schedule.time(row["release"]))]
    if dated:
        facts += [("Due", schedule.time(row["due"])), ("On time", chance_of(row))]
    if promise is not None:
        facts.append(("Promise (90%)", schedule.time(promise)))
    marks = {"release": row["release"], "due": row["due"], "promise": promise}
    return {
        "name": row["job"],
        "band": RISKS.index(risk_band(row["on_time"])) if dated else None,
        "marks": {name: time for name, time in marks.items() if time is not None},
        "facts": facts,
    }


def _clock(schedule: ScheduleView) -> dict[str, Any]:
    """`origin` is in seconds: from 1970, or from midnight where times have no date."""
    origin, unit = schedule.clock.origin, schedule.clock.unit
    if origin is None or unit is None:
        return {"kind": "numbers", "unit": unit}
    if is_clock_time(origin):
        return {"kind": "hours", "origin": (origin - NO_DATE).total_seconds(), "seconds": UNITS[unit]}
    return {"kind": "dates", "origin": origin.replace(tzinfo=UTC).timestamp(), "seconds": UNITS[unit]}
