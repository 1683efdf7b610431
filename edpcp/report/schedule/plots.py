"""Plots of a schedule. Each draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from edpcp.report.plots.axes import GREY, RISKS, literal, prepared, risk_band, time_axis, without_tex
from edpcp.report.render.names import shortened
from edpcp.report.render.parts import chance
from edpcp.report.schedule.operation_chart import LONGEST_MACHINE, draw_operations
from edpcp.saa.result import Result
from edpcp.scheduling.analysis.view import Lane, PlannedOperation, ScheduleView, view_of
from edpcp.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW_A_JOB = 30  # up to this many jobs, each has its own row
_MARGINS, _JOB_ROW, _MACHINE_ROW = 1.5, 0.36, 0.48  # heights, in inches
_BAR = 0.56  # the height of a bar, in rows
_LETTER = 0.0062  # the width of a letter, as a share of the time axis
_CHANCE = 0.05  # the width of a written chance, likewise
_WINDOW = "#555555"
_LONGEST_JOB = 24  # letters


def _schedule(result: Result) -> ScheduleView:
    if not isinstance(view := view_of(result), ScheduleView):
        raise InputError("this plot needs a schedule")
    return view


def _short_names(view: ScheduleView) -> tuple[dict[str, str], dict[str, str]]:
    """Return how each job and each machine is written."""
    return shortened([job.job for job in view.jobs], _LONGEST_JOB), shortened(view.machines, LONGEST_MACHINE)


def _has_a_row_per_job(view: ScheduleView) -> bool:
    return len(view.plan) <= _ROW_A_JOB and not view.detailed


def _lanes(view: ScheduleView, names: Sequence[str] | None) -> list[Lane]:
    return [lane for lane in view.lanes if lane.plan and (names is None or lane.name in names)]


def height_of(view: ScheduleView) -> float:
    """Return the inches that a Gantt chart needs."""
    if view.has_crews:
        return _MARGINS + (_JOB_ROW if view.finish else _MACHINE_ROW) * len(_lanes(view, None))
    machines = {row.machine for row in view.plan}
    return _MARGINS + (_JOB_ROW * len(view.plan) if _has_a_row_per_job(view) else _MACHINE_ROW * len(machines))


@without_tex
def plot_gantt(result: Result, *, ax: Axes | None = None, machines: Sequence[str] | None = None) -> Axes:
    """Draw each job's time on its machine, coloured by its chance of being on time, over its release and due date.

    A shop with routes, set-ups or shifts gets a line for each machine, with its operations and closed hours. So
    does each person or tool, and each task of a project. `machines` names the lines to draw.
    """
    view = _schedule(result)
    plan = [row for row in view.plan if machines is None or row.machine in machines]
    if view.detailed:
        return draw_operations(view, _lanes(view, machines), prepared(ax))
    ax, labels = prepared(ax), list[str]()
    short_job, short_machine = _short_names(view)
    first, last = _extent(plan)
    span = (last - first) or 1.0
    for machine, group in itertools.groupby(plan, key=lambda row: row.machine):
        ax.axhline(len(labels) - 0.5, color="#dddddd", linewidth=0.8)
        name = literal(short_machine[machine])
        if _has_a_row_per_job(view):
            for row in group:
                _draw_on_its_own_row(ax, row, len(labels), span, chance(row.on_time, sampled=view.sampled))
                labels.append(f"{name}  {literal(short_job[row.job])}")
        else:
            for position, row in enumerate(group):
                _draw_on_a_shared_row(ax, row, len(labels), position, span)
            labels.append(name)
    ax.set_yticks(range(len(labels)), labels)
    ax.set(ylim=(len(labels) - 0.35, -0.6), xlim=(first - span / 50, last + span / 50))
    time_axis(ax, view.clock)
    _legend(ax)
    return ax


def _extent(plan: list[PlannedOperation]) -> tuple[float, float]:
    """Return the first and the last time to draw. A due date far beyond the last end is cut off."""
    running = [row for row in plan if not row.given_up] or plan
    first, end = min(row.release for row in running), max(row.due if row.given_up else row.end for row in running)
    return first, min(max(end, *(row.due for row in running)), end + (end - first) / 2)


def _draw_on_its_own_row(ax: Axes, row: PlannedOperation, line: int, span: float, text: str) -> None:
    if row.given_up:
        ax.plot([row.release, row.due], [line] * 2, "|:", color=GREY)
        ax.annotate("given up", (row.release, line), (4, 3), textcoords="offset points", color=RISKS[-1].colour)
        return
    ax.plot([row.release, row.due], [line + 0.36] * 2, "|-", color=_WINDOW, linewidth=1, markersize=5)
    _draw_bar(ax, row, line - 0.04, span, text, font=9)


def _draw_on_a_shared_row(ax: Axes, row: PlannedOperation, line: int, position: int, span: float) -> None:
    if row.given_up:
        return
    level = line + 0.2 + 0.07 * (position % 4)  # Neighbours' windows overlap, so they take turns on four levels.
    ax.plot([row.release, row.due], [level] * 2, "|-", color=_WINDOW, linewidth=0.6, markersize=2)
    name = literal(row.job)
    _draw_bar(ax, row, line - 0.15, span, name if (row.end - row.start) / span > _LETTER * len(name) else "", font=7)


def _draw_bar(ax: Axes, row: PlannedOperation, middle: float, span: float, text: str, font: int) -> None:
    width, band = max(row.end - row.start, 0), risk_band(row.on_time)
    ax.barh(middle, width, _BAR, row.start, color=band.colour, edgecolor="white")
    if text:
        ink, centre = band.ink if width / span > _CHANCE else "black", row.start + min(width, span) / 2
        ax.text(centre, middle, text, ha="center", va="center", fontsize=font, color=ink, clip_on=True)


def _legend(ax: Axes) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    handles: list[Any] = [Patch(color=band.colour, label=band.label) for band in RISKS]
    handles.append(Line2D([], [], color=_WINDOW, linewidth=1, label="release to due date"))
    above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": len(handles)}
    ax.legend(handles=handles, title="chance of being on time", frameon=False, fontsize="small", **above)


@without_tex
def plot_risk(result: Result, *, ax: Axes | None = None, count: int = 12) -> Axes:
    """Draw the `count` jobs that are likeliest to be late. Where many are given up, they share one bar."""
    view = _schedule(result)
    if not view.with_due_dates:
        raise InputError("this plot needs jobs with due dates")
    short_job, short_machine = _short_names(view)
    jobs = [(job.job, "", job.on_time) for job in view.with_due_dates]
    if not view.detailed:
        jobs = [(row.job, f" on {literal(short_machine[row.machine])}", row.on_time) for row in view.plan]
    dropped = {*view.given_up, *view.sacrificed}
    lost, others = list[tuple[str, float]](), list[tuple[str, float]]()
    for name, place, on_time in sorted(jobs, key=lambda job: job[2]):
        (lost if name in dropped else others).append((literal(short_job[name]) + place, on_time))
    if len(lost) > count / 4:
        lost = [(f"{len(lost)} jobs", lost[0][1])]
    labels, shown = zip(*[*lost, *others][:count], strict=True)
    texts = ["almost sure" if view.sacrificed else "given up"] * len(lost)
    texts += [chance(1 - on_time, sampled=view.sampled) for _, on_time in others]
    ax, risks = prepared(ax), [100 * (1 - on_time) for on_time in shown]
    bars = ax.barh(range(len(shown)), risks, color=[risk_band(on_time).colour for on_time in shown])
    ax.bar_label(bars, texts[:count], padding=3, fontsize=9)
    ax.set_yticks(range(len(shown)), labels)
    ax.set(xlabel="chance of being late, %", ylim=(len(shown) - 0.4, -0.6), xlim=(0, max(1, 1.12 * risks[0])))
    return ax
