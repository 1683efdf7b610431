"""The Gantt chart of a shop with routes, set-ups or shifts, on mean durations."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from edpcp.report.plots.axes import CRITICALITIES, RISKS, criticality_band, inches, literal, risk_band, time_axis
from edpcp.report.render.names import shortened
from edpcp.scheduling.analysis.view import Lane, PlannedOperation, ScheduleView

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Span = tuple[float, float]
_CLOSED, _SETUP, _UNDATED = "#e9e9e9", "#4d4d4d", "#c7c7d9"
_HEIGHT = 0.62  # of a bar, in lines
_FONT = 7
_LETTER = 0.066  # inches, at that size
_MARGINS = 1.2  # inches
_MOST_LABELS = 3000
_LONGEST_LABEL = 16
LONGEST_MACHINE = 20  # letters
_LONGEST_UPRIGHT = 5  # letters in the longest name that is turned upright
_WIDTH_UPRIGHT = 1.4  # the width that such a name needs, in letters


def closed_spans(view: ScheduleView) -> dict[str, np.ndarray]:
    """Return for each machine and unit an array with a row (from, to) for each span in which it is closed."""
    spans = {name: group["spans"] for group in view.explanation.closed for name in group["machines"]}
    return {name: np.reshape(spans.get(name, []), (-1, 2)) for name in ("", *view.machines, *view.units)}


def draw_operations(view: ScheduleView, lanes: list[Lane], ax: Axes) -> Axes:
    """Draw these rows of the chart. Jobs are coloured by their `bands`, or else each in its own way."""
    closed, colours, labels = closed_spans(view), _colours(view), []
    short = shortened([lane.name for lane in lanes], LONGEST_MACHINE)
    first = min(row.start if math.isnan(row.setup_start) else row.setup_start for row in view.plan)
    span = max(row.end for row in view.plan) - first or 1.0
    letter = _LETTER * span / max(inches(ax) - _MARGINS, 1)
    bands = bands_of(view)
    for line, (name, hours, rows) in enumerate(lanes):
        shut = closed[hours]
        labels.append(literal(short[name]))
        _bars(ax, shut.tolist(), line, 1.0, facecolors=_CLOSED, linewidth=0)
        setups = [(row.setup_start, row.setup_end) for row in rows if not math.isnan(row.setup_start)]
        setting_up = [piece for each in setups for piece in open_pieces(each, shut)]
        _bars(ax, setting_up, line, _HEIGHT / 2, facecolors=_SETUP)
        # A project's tasks last for days, and the nights would leave only slivers of them.
        pieces = [open_pieces((row.start, row.end), shut[:0] if view.finish else shut) for row in rows]
        paint = [colours[row.job] for row, own in zip(rows, pieces, strict=True) for _ in own]
        _bars(ax, list(itertools.chain(*pieces)), line, _HEIGHT, facecolors=paint, edgecolor="white", linewidth=0.6)
        for row, own in zip(rows, pieces, strict=True) if len(view.plan) <= _MOST_LABELS else ():
            for piece in own:
                _label(
                    ax,
                    row if view.has_routes or not view.finish else row._replace(operation=""),
                    piece,
                    line,
                    letter,
                    bands[row.job].ink if row.job in bands else "black",
                )
    ax.set_yticks(range(len(labels)), labels)
    ax.set(ylim=(len(labels) - 0.5, -0.5), xlim=(first - span / 200, first + span * 1.005))
    time_axis(ax, view.clock)
    ax.set_xlabel(f"{ax.get_xlabel()}, on mean durations", loc="left")
    _legend(ax, view)
    return ax


def scale_of(view: ScheduleView) -> tuple[str, Sequence[Any]]:
    """Return what the colours of the bars stand for, and their bands. There are none if no job has a due date."""
    if view.finish:
        return "critical", CRITICALITIES
    return "on time", RISKS if view.with_due_dates else ()


def bands_of(view: ScheduleView) -> dict[str, Any]:
    """Return the band of each job that has one: a task's by its criticality, and another's by its risk."""
    if view.finish:
        return {job: criticality_band(share) for job, share in view.criticality.items()}
    return {job.job: risk_band(job.on_time) for job in view.with_due_dates}


def _colours(view: ScheduleView) -> dict[str, Any]:
    if bands := bands_of(view):
        return {job.job: bands[job.job].colour if job.job in bands else _UNDATED for job in view.jobs}
    from matplotlib import colormaps

    light = [*colormaps["Set3"](range(12)), *colormaps["tab20"](range(1, 20, 2))]
    return {job.job: light[k % len(light)] for k, job in enumerate(view.jobs)}


def open_pieces(span: Span, closed: np.ndarray) -> list[Span]:
    """Return the pieces of a span during which a machine is open, given its sorted closed spans."""
    inside = closed[np.searchsorted(closed[:, 1], span[0], "right") : np.searchsorted(closed[:, 0], span[1])]
    edges = [span[0], *inside.ravel().clip(*span).tolist(), span[1]]
    return list(zip(edges[::2], edges[1::2], strict=True))


def _bars(ax: Axes, spans: list[Span], line: int, height: float, **style: Any) -> None:
    if spans:
        ax.broken_barh([(first, last - first) for first, last in spans], (line - height / 2, height), **style)


def _label(ax: Axes, row: PlannedOperation, piece: Span, line: int, letter: float, ink: str) -> None:
    """Write on a bar the first of these that fits: the job and operation, the job, or the job turned upright."""
    job, width = literal(row.job, _LONGEST_LABEL), (piece[1] - piece[0]) / letter
    operation, style = literal(row.operation, _LONGEST_LABEL), dict[str, Any](fontsize=_FONT)
    if operation and width >= max(len(job), len(operation)):
        job = f"{job}\n{operation}"
    elif width < len(job):
        if width < _WIDTH_UPRIGHT or len(job) > _LONGEST_UPRIGHT:
            return
        style = {"fontsize": _FONT - 1, "rotation": 90}
    ax.text(sum(piece) / 2, line, job, ha="center", va="center", color=ink, clip_on=True, in_layout=False, **style)


def _legend(ax: Axes, view: ScheduleView) -> None:
    from matplotlib.patches import Patch

    meaning, bands = scale_of(view)
    entries = [(band.colour, f"{band.label} {meaning}") for band in bands]
    if not view.finish and 0 < len(view.with_due_dates) < len(view.jobs):
        entries.append((_UNDATED, "no due date"))
    if any(row.setup for row in view.plan):
        entries.append((_SETUP, "set-up"))
    if any(spans for _, spans in view.calendars):
        entries.append((_CLOSED, "closed"))
    if entries:
        handles = [Patch(color=colour, label=text) for colour, text in entries]
        above: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": len(handles)}
        ax.legend(handles=handles, frameon=False, fontsize="small", columnspacing=1, handlelength=1.2, **above)
