"""Plots of one result. Each draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from edpcp.errors import InputError
from edpcp.report.axes import BLUE, GREY, ORANGE, RISKS, literal, prepared, risk_colour, time_axis, without_tex
from edpcp.report.operation_chart import draw_operations
from edpcp.report.parts import chance, on_time
from edpcp.report.schedule_content import outcome_label
from edpcp.saa.result import Result
from edpcp.scheduling.reading.plan_files import clock_of, has_operations

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ROW_A_JOB = 30  # up to this many jobs, each has its own row


def _part(result: Result, name: str, what: str) -> Any:
    if name not in result.details:
        raise InputError(f"this plot needs {what}")
    return result.details[name]


@without_tex
def plot_gantt(result: Result, *, ax: Axes | None = None, machines: Sequence[str] | None = None) -> Axes:
    """Draw each job's time on its machine, coloured by its chance of being on time, over its release and due date.

    A shop with routes, set-ups or shifts gets a line for each machine, with its operations and closed hours.
    """
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    plan = [row for row in _part(result, "plan", "a schedule") if machines is None or row["machine"] in machines]
    if has_operations(result):
        return draw_operations(result, plan, prepared(ax))
    ax, clock, roomy = prepared(ax), clock_of(result), len(result.details["plan"]) <= ROW_A_JOB
    running = [row for row in plan if row["start"] is not None] or plan
    first = min(row["release"] for row in running)
    last = max(row["end"] or row["due"] for row in running)
    last = min(max(last, *(row["due"] for row in running)), last + (last - first) / 2)  # A far due date is cut off.
    span, labels = (last - first) or 1.0, list[str]()
    for machine, group in itertools.groupby(plan, key=lambda row: row["machine"]):
        ax.axhline(len(labels) - 0.5, color="#dddddd", linewidth=0.8)
        for position, row in enumerate(group):
            if roomy or not position:
                labels.append(literal(machine, 20) + f"  {literal(row['job'], 24)}" * roomy)
            _draw_job(ax, row, len(labels) - 1, position, span, roomy)
    ax.set_yticks(range(len(labels)), labels)
    ax.set(ylim=(len(labels) - 0.35, -0.6), xlim=(first - span / 50, last + span / 50))
    time_axis(ax, clock)
    handles: list[Any] = [Patch(color=colour, label=text) for _, colour, text in RISKS]
    handles.append(Line2D([], [], color="#555555", linewidth=1, label="release to due date"))
    ax.legend(
        handles=handles,
        title="chance of being on time",
        ncols=5,
        frameon=False,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        fontsize="small",
    )
    return ax


def _draw_job(ax: Axes, row: dict[str, Any], line: int, position: int, span: float, roomy: bool) -> None:
    if row["start"] is None:
        if roomy:
            ax.plot([row["release"], row["due"]], [line] * 2, "|:", color=GREY)
            ax.annotate(
                "given up", (row["release"], line), (4, 3), textcoords="offset points", color="#d73027", fontsize=9
            )
        return
    level, width = line + (0.36 if roomy else 0.2 + 0.07 * (position % 4)), max(row["end"] - row["start"], 0)
    ax.plot(
        [row["release"], row["due"]],
        [level] * 2,
        "|-",
        color="#555555",
        linewidth=1 if roomy else 0.6,
        markersize=5 if roomy else 2,
    )
    middle = line - (0.04 if roomy else 0.15)
    ax.barh(middle, width, 0.56, row["start"], color=risk_colour(row["on_time"]), edgecolor="white")
    text = chance(on_time(row)) if roomy else literal(row["job"])
    if roomy or width / span > 0.0062 * len(text):
        ink = "white" if row["on_time"] < 0.5 and width / span > 0.05 else "black"
        ax.text(
            row["start"] + min(width, span) / 2,
            middle,
            text,
            ha="center",
            va="center",
            fontsize=9 if roomy else 7,
            color=ink,
            clip_on=True,
        )


@without_tex
def plot_risk(result: Result, *, ax: Axes | None = None, count: int = 12) -> Axes:
    """Draw the `count` jobs that are likeliest to be late. Where many are given up, they share one bar."""
    rows, sacrificed = _part(result, "plan", "a schedule"), set(result.details.get("sacrificed", ()))
    rows = [row for row in result.details["jobs"] if row["due"] is not None] if has_operations(result) else rows
    if not rows:
        raise InputError("this plot needs jobs with due dates")
    named, dropped, ax = list[tuple[str, Any]](), list[tuple[str, Any]](), prepared(ax)
    for row in sorted(rows, key=lambda row: row["on_time"]):
        label = literal(row["job"], 24) + (f" on {literal(row['machine'], 20)}" if "machine" in row else "")
        (dropped if row.get("start", 0) is None or row["job"] in sacrificed else named).append((label, row))
    named = [*(dropped if len(dropped) <= count / 4 else [(f"{len(dropped)} jobs", dropped[0][1])]), *named]
    labels, shown = zip(*named[:count], strict=True)
    risks = [100 * (1 - row["on_time"]) for row in shown]
    bars = ax.barh(range(len(shown)), risks, color=[risk_colour(row["on_time"]) for row in shown])
    texts = [chance(1 - on_time(row)) for row in shown]
    for k in range(len(dropped) if len(dropped) <= count / 4 else 1):
        texts[k] = "sacrificed" if sacrificed else "given up"
    ax.bar_label(bars, texts, padding=3, fontsize=9)
    ax.set_yticks(range(len(shown)), labels)
    ax.set(xlabel="chance of being late, %", ylim=(len(shown) - 0.4, -0.6), xlim=(0, max(1, 1.12 * risks[0])))
    return ax


@without_tex
def plot_outcomes(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the distribution of an evaluated outcome; for a schedule, beside that of the plan from mean durations."""
    rows, ax = _part(result, "distribution", "a result of evaluate"), prepared(ax)
    places = np.arange(len(rows))
    own = [100 * row["probability"] for row in rows]
    if "mean_plan_probability" in rows[0]:
        other = [100 * row["mean_plan_probability"] for row in rows]
        ax.bar(places - 0.2, own, 0.4, color=BLUE, label="this plan")
        ax.bar(places + 0.2, other, 0.4, color=GREY, label="plan from mean durations")
        ax.legend(frameon=False)
    else:
        ax.bar(places, own, 0.8, color=BLUE)
    every = 1 + len(rows) // 10
    ax.set_xticks(places[::every], [outcome_label(row).replace(" to ", "\nto ") for row in rows[::every]])
    ax.set(xlabel=result.objective.removeprefix("expected ").removeprefix("chance that "), ylabel="chance, %")
    return ax


@without_tex
def plot_trace(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw each replication's sampled optimum, its candidate's estimate, and the best so far."""
    from matplotlib.ticker import MaxNLocator

    if not len(trace := result.trace):
        raise InputError("this plot needs a result of a stopping rule")
    ax, numbers = prepared(ax), np.arange(1, len(trace) + 1)
    sampled, estimates = (trace[name].to_numpy(dtype=float) for name in ("sample_value", "estimate"))
    ax.plot(numbers, sampled, "x", color=GREY, label="optimum of its sample")
    ax.plot(numbers, estimates, "o", color=BLUE, markersize=4, label="candidate on other worlds")
    best = (np.fmax if result.sense == "max" else np.fmin).accumulate(estimates)
    ax.step(numbers, best, where="post", color=ORANGE, label="best so far")
    starts = trace.drop_duplicates("level")
    for number, worlds in zip(starts.index, starts["worlds"], strict=True):
        ax.axvline(number + 0.5, color="#dddddd", linewidth=0.8)
        if len(starts) <= 10:
            ax.text(number + 0.5, 1, f" N = {worlds}", transform=ax.get_xaxis_transform(), fontsize=8, va="bottom")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="replication", ylabel="value")
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
    return ax
