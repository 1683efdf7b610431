"""What the page's script draws the Gantt chart from. `assets/chart.js` reads it."""

from __future__ import annotations

import math
from datetime import UTC
from typing import Any

from edpcp.report.plots.axes import RISKS, risk_band
from edpcp.report.render.names import shortened
from edpcp.report.render.parts import Facts, figure
from edpcp.report.schedule.operation_chart import closed_spans, open_pieces
from edpcp.report.schedule.tables import PROMISED, chance_cell, reason_in_words, time_cell, time_headers
from edpcp.scheduling.analysis.view import JobOutlook, PlannedOperation, ScheduleView
from edpcp.scheduling.shop.clock import NO_DATE, UNITS, is_clock_time

_ON_A_BAR = 14  # letters of a job's short name


def chart_data(view: ScheduleView) -> dict[str, Any]:
    """Return the machines with their operations, the jobs, the closed hours and the clock, as JSON-ready data."""
    places, closed = {job.job: k for k, job in enumerate(view.jobs)}, closed_spans(view)
    known, short = view.explanation, shortened(list(places), _ON_A_BAR)
    calendar_of = {name: k for k, group in enumerate(known.closed) for name in group["machines"]}

    def machine(name: str) -> dict[str, Any]:
        operations = [_operation(view, row, places[row.job], closed[name]) for row in view.by_machine.get(name, [])]
        return {"name": name, "calendar": calendar_of.get(name), "operations": operations}

    return {
        "machines": [machine(name) for name in view.machines],
        "closed": [group["spans"] for group in known.closed],
        "known": None if known.until is None else [view.start, known.until],
        "jobs": [_job(view, job) | {"short": short[job.job]} for job in view.jobs],
        "bands": [band._asdict() for band in RISKS] if view.with_due_dates else [],
        "headers": time_headers(view),
        "clock": _clock(view),
    }


def _operation(view: ScheduleView, row: PlannedOperation, job: int, closed: Any) -> dict[str, Any]:
    """Return one bar. `work` and `setUp` are the pieces of it during which the machine is open."""
    operation = {
        "job": job,
        "name": row.operation if view.has_routes else "",
        "work": open_pieces((row.start, max(row.start, row.end)), closed),
        "times": [time_cell(view, row.start), time_cell(view, row.end)],
        "duration": _length(view, row.duration),
    }
    if own := [(header, text) for header, text in row.labels.items() if text != view.jobs[job].labels.get(header, "")]:
        operation["labels"] = own
    if not math.isnan(row.setup_start):
        operation["setUp"] = open_pieces((row.setup_start, row.setup_end), closed)
        operation["setUpTime"] = _length(view, row.setup)
    return operation


def _length(view: ScheduleView, length: float) -> str:
    return f"{figure(length)} {view.clock.unit or ''}".strip()


def _job(view: ScheduleView, job: JobOutlook) -> dict[str, Any]:
    promise = view.promise(job.p90)
    facts: Facts = [("Release", time_cell(view, job.release))]
    if job.has_due_date:
        facts += [("Due", time_cell(view, job.due)), ("On time", chance_cell(view, job.on_time))]
    if not math.isnan(promise):
        facts.append((PROMISED, time_cell(view, promise)))
    if reason := reason_in_words(view.explanation.reasons.get(job.job)):
        facts.append(("Why", reason))
    marks = {"release": job.release, "due": job.due, "promise": promise}
    return {
        "name": job.job,
        "band": RISKS.index(risk_band(job.on_time)) if job.has_due_date else None,
        "marks": {name: time for name, time in marks.items() if not math.isnan(time)},
        "facts": facts,
        "labels": [(header, text) for header, text in job.labels.items() if text],
    }


def _clock(view: ScheduleView) -> dict[str, Any]:
    """Say how to label the axis. `origin` is in seconds: from 1970, or from midnight where times have no date."""
    origin, unit = view.clock.origin, view.clock.unit
    if origin is None or unit is None:
        return {"kind": "numbers", "unit": unit}
    if is_clock_time(origin):
        return {"kind": "hours", "origin": (origin - NO_DATE).total_seconds(), "seconds": UNITS[unit]}
    return {"kind": "dates", "origin": origin.replace(tzinfo=UTC).timestamp(), "seconds": UNITS[unit]}
