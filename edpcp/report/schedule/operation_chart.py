"""The Gantt chart of a shop with routes, set-ups or shifts, on mean durations."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from edpcp.report.plots.axes import RISKS, inches, literal, risk_band, time_axis
from edpcp.saa.result import Result
from edpcp.scheduling.io.plans.writing import clock_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Span = tuple[float, float]
Rows = list[dict[str, Any]]
_CLOSED, _SETUP, _UNDATED = "#e9e9e9", "#4d4d4d", "#c7c7d9"
_HEIGHT = 0.62  # of a bar, in lines
_FONT = 7
_LETTER = 0.066  # inches, at that size
_MARGINS = 1.2  # inches
_MOST_LABELS = 3000
_LONGEST_LABEL = 16
_LONGEST_ON_END, _ROOM_ON_END = 5, 1.4  # in letters: of a name that may stand on end, and the width that it takes


def closed_spans(details: dict[str, Any]) -> dict[str, np.ndarray]:
    """Return for each machine a row for each span in which it is closed."""
    spans = {name: group["spans"] for group in details.get("closed", ()) for name in group["machines"]}
    return {name: np.reshape(spans.get(name, []), (-1, 2)) for name in details["machines"]}


def draw_operations(result: Result, plan: Rows, ax: Axes) -> Axes:
    """Draw these rows of the plan. Jobs are coloured by their chance of being on time, or else each in its own way."""
    details, labels = result.details, []
    closed = closed_spans(details)
    first = min(row["start"] if row["setup_start"] is None else row["setup_start"] for row in details["plan"])
    span = max(row["end"] for row in details["plan"]) - first or 1.0
    letter = _LETTER * span / max(inches(ax) - _MARGINS, 1)
    colours = _colours(details["jobs"])
    for line, (machine, group) in enumerate(itertools.groupby(plan, key=lambda row: row["machine"])):
        rows, shut = list(group), closed[machine]
        labels.append(literal(machine, 20))
        _bars(ax, shut.tolist(), line, 1.0, facecolors=_CLOSED, linewidth=0)
        setups = [(row["setup_start"], row["setup_end"]) for row in rows if row["setup_start"] is not None]
        setting_up = [piece for each in setups for piece in open_pieces(each, shut)]
        _bars(ax, setting_up, line, _HEIGHT / 2, facecolors=_SETUP)
        pieces = [open_pieces((row["start"], row["end"]), shut) for row in rows]
        paint = [colours[row["job"]] for row, own in zip(rows, pieces, strict=True) for _ in own]
        _bars(ax, list(itertools.chain(*pieces)), line, _HEIGHT, facecolors=paint, edgecolor="white", linewidth=0.6)
        for row, own in zip(rows, pieces, strict=True) if len(plan) <= _MOST_LABELS else ():
            for piece in own:
                _label(ax, row, piece, line, letter)
    ax.set_yticks(range(len(labels)), labels)
    ax.set(ylim=(len(labels) - 0.5, -0.5), xlim=(first - span / 200, first + span * 1.005))
    time_axis(ax, clock_of(result))
    ax.set_xlabel(f"{ax.get_xlabel()}, on mean durations", loc="left")
    _legend(ax, details)
    return ax


def _colours(jobs: Rows) -> dict[str, Any]:
    if any(row["due"] is not None for row in jobs):
        return {row["job"]: _UNDATED if row["due"] is None else risk_band(row["on_time"]).colour for row in jobs}
    from matplotlib import colormaps

    light = [*colormaps["Set3"](range(12)), *colormaps["tab20"](range(1, 20, 2))]
    return {row["job"]: light[k % len(light)] for k, row in enumerate(jobs)}


def open_pieces(span: Span, closed: np.ndarray) -> list[Span]:
    """Return what is left of a span without the closed ones."""
    inside = closed[np.searchsorted(closed[:, 1], span[0], "right") : np.searchsorted(closed[:, 0], span[1])]
    edges = [span[0], *inside.ravel().clip(*span).tolist(), span[1]]
    return list(zip(edges[::2], edges[1::2], strict=True))


def _bars(ax: Axes, spans: list[Span], line: int, height: float, **style: Any) -> None:
    if spans:
        ax.broken_barh([(first, last - first) for first, last in spans], (line - height / 2, height), **style)


def _label(ax: Axes, row: dict[str, Any], piece: Span, line: int, letter: float) -> None:
    """Write the job and its operation, the job alone, or the job on end: the first that fits."""
    job, room = literal(row["job"], _LONGEST_LABEL), (piece[1] - piece[0]) / letter
    operation, style = literal(row["operation"], _LONGEST_LABEL), dict[str, Any](fontsize=_FONT)
    if room >= max(len(job), len(operation)):
        job = f"{job}\n{operation}"
    elif room < len(job):
        if room < _ROOM_ON_END or len(job) > _LONGEST_ON_END:
            return
        style = {"fontsize": _FONT - 1, "rotation": 90}
    ink = "black" if row["on_time"] is None else risk_band(row["on_time"]).ink
    ax.text(sum(piece) / 2, line, job, ha="center", va="center", color=ink, clip_on=True, in_layout=False, **style)


def _legend(ax: Axes, details: dict[str, Any]) -> None:
    from matplotlib.patches import Patch

    dated = [row["due"] is not None for row in details["jobs"]]
    entries = [(band.colour, f"{band.label} on time") for band in RISKS if any(dated)]
    if any(dated) and not all(dated):
        entries.append((_UNDATED, "no due date"))
    if any(row["setup"] for row in details["plan"]):
        entries.append((_SETUP, "set-up"))
    if any(group["spans"] for group in details["closed"]):
        entries.append((_CLOSED, "closed"))
    if entries:
        handles = [Patch(color=colour, label=text) for colour, text in entries]
        ax.legend(
            handles=handles,
            ncols=7,
            frameon=False,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            fontsize="small",
            columnspacing=1,
            handlelength=1.2,
        )
