"""What the page's script draws the Gantt chart from. `assets/chart.js` reads it."""

from __future__ import annotations

import math
from datetime import UTC
from typing import Any

from edpcp.report.render.names import shortened
from edpcp.report.render.parts import Facts, figure
from edpcp.report.schedule.operation_chart import bands_of, closed_spans, open_pieces, scale_of
from edpcp.report.schedule.tables import PROMISED, chance_cell, reason_in_words, time_cell, time_headers, units_text
from edpcp.scheduling.analysis.view import JobOutlook, Lane, PlannedOperation, ScheduleView
from edpcp.scheduling.shop.clock import NO_DATE, UNITS, is_clock_time

_ON_A_BAR = 14  # letters of a job's short name


def chart_data(view: ScheduleView) -> dict[str, Any]:
    """Return the rows with their operations, the jobs, the closed hours and the clock, as JSON-ready data."""
    places, closed = {job.job: k for k, job in enumerate(view.jobs)}, closed_spans(view)
    known, short = view.explanation, shortened(list(places), _ON_A_BAR)
    calendar_of = {name: k for k, group in enumerate(known.closed) for name in group["machines"]}

    (meaning, scale), bands, drawn = scale_of(view), bands_of(view), set[int]()

    def machine(lane: Lane) -> dict[str, Any]:
        operations = [_operation(view, row, places[row.job], closed[lane.hours]) for row in lane.plan]
        for operation, row in zip(operations, lane.plan, strict=True) if view.has_crews else ():
            if row.sequence in drawn or (row.setter == lane.name and lane.name not in row.holds):
                operation["isEcho"] = True  # A job's route has it already.
            else:
                drawn.add(row.sequence)
        return {"name": lane.name, "calendar": calendar_of.get(lane.hours), "operations": operations}

    def band(job: str) -> int | None:
        return scale.index(bands[job]) if job in bands else None

    return {
        "machines": list(map(machine, view.lanes)),
        "closed": [group["spans"] for group in known.closed],
        "known": None if known.until is None else [view.start, known.until],
        "jobs": [_job(view, job) | {"short": short[job.job], "band": band(job.job)} for job in view.jobs],
        "bands": [each._asdict() for each in scale],
        "legend": f"Chance of being {meaning}:",
        "place": "Holds" if not view.machines else "Machine",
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
    if view.has_crews:
        setter = f"set up by {row.setter}" if row.setter else ""
        operation["place"] = "; ".join(filter(None, [row.machine, units_text(row.holds), setter]))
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
    if view.finish:
        facts.append(("Critical", f"{view.criticality[job.job]:.0%}"))
    if reason := reason_in_words(view.explanation.reasons.get(job.job)):
        facts.append(("Why", reason))
    marks = {"release": job.release, "due": job.due, "promise": promise}
    return {
        "name": job.job,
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
