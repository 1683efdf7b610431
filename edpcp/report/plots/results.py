"""Plots of any result. Each draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edpcp.report.plots.axes import (
    BLUE,
    GREY,
    LONGEST_OBJECTIVE,
    ORANGE,
    add_legend,
    inches,
    is_narrow,
    literal,
    prepared,
    without_tex,
)
from edpcp.report.render.parts import outcome_label
from edpcp.saa.result import Result
from edpcp.saa.trace import Kind
from edpcp.scheduling.analysis.view import ScheduleView, view_of
from edpcp.scheduling.shop.objectives import Objective
from edpcp.support.errors import InputError
from edpcp.support.wording import counted

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_HEADROOM = 0.35  # of the range of the values, which is kept free for the samples' sizes
_NAMES_AN_INCH = 3  # of those sizes, at most
_OUTCOMES = {
    Objective.ON_TIME: "number of jobs on time",
    Objective.ALL_ON_TIME: "all jobs are on time",
    Objective.TARDINESS: "total tardiness",
}


def _outcome_name(view: ScheduleView) -> str:
    """Name what a schedule's objective measures in one world."""
    name = _OUTCOMES.get(view.objective, view.objective)
    unit = f" in {view.clock.unit}" if view.objective.is_a_time and view.clock.unit else ""
    return f"weighted {name}{unit}" if view.weighted else f"{name}{unit}"


@without_tex
def plot_outcomes(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the distribution of an evaluated outcome; for a schedule, beside that of the plan from mean durations."""
    view = view_of(result)
    if not (rows := view.distribution):
        raise InputError("this plot needs a result of evaluate")
    ax, places = prepared(ax), np.arange(len(rows))
    own = [100 * row.chance for row in rows]
    if isinstance(view, ScheduleView):
        other = [100 * row.mean_plan_chance for row in rows]
        ax.bar(places - 0.2, own, 0.4, color=BLUE, label="this plan")
        ax.bar(places + 0.2, other, 0.4, color="white", edgecolor=GREY, hatch="////", label="plan from mean durations")
    else:
        ax.bar(places, own, 0.8, color=BLUE)
    every = 1 + len(rows) // (4 if is_narrow(ax) else 10)
    ax.set_xticks(places[::every], [outcome_label(row, "\n") for row in rows[::every]])
    if isinstance(view, ScheduleView):
        ax.set_xlabel(_outcome_name(view))
    else:
        ax.set_xlabel(f"{literal(result.objective, LONGEST_OBJECTIVE)}: its outcome in one random case")
    ax.set_ylabel("chance, %")
    add_legend(ax)
    return ax


def searching_rows(result: Result) -> pd.DataFrame:
    """Return the rows of the trace that found a candidate, and did not only assess one."""
    trace = result.trace
    return trace[trace["kind"] != Kind.ASSESSMENT].reset_index(drop=True)


@without_tex
def plot_trace(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw each replication's sampled optimum, its candidate's estimate, and the best so far.

    For a search by simulation, draw each iteration's best mean and the final value.
    """
    from matplotlib.ticker import MaxNLocator

    if not len(trace := searching_rows(result)):
        raise InputError("this plot needs a result of a stopping rule")
    if (trace["kind"] == Kind.ITERATION).all():
        return _plot_iterations(result, trace, prepared(ax))
    ax, numbers = prepared(ax), np.arange(1, len(trace) + 1)
    sampled, estimates = (trace[name].to_numpy(dtype=float) for name in ("sample_value", "estimate"))
    if np.isfinite(sampled).any():
        ax.plot(numbers, sampled, "x", color=GREY, label="value on its own sample")
    else:  # The replications are heuristic searches, and the answer comes from recombining them.
        ax.axhline(result.value.estimate, color=GREY, linestyle="--", label="the answer, on fresh worlds")
    ax.plot(numbers, estimates, "o", color=BLUE, markersize=4, label="value on other worlds")
    best = (np.fmax if result.sense == "max" else np.fmin).accumulate(estimates)
    ax.step(numbers, best, where="post", color=ORANGE, label="best so far")
    _mark_sample_sizes(ax, trace)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set_xlabel("replication: the best decision for one sample of random cases (worlds)")
    ax.set_ylabel(literal(result.objective, LONGEST_OBJECTIVE))
    add_legend(ax)
    return ax


def _plot_iterations(result: Result, trace: pd.DataFrame, ax: Axes) -> Axes:
    label = "an iteration's best point, on that iteration's few worlds"
    ax.plot(trace["worlds_solved"], trace["sample_value"], "x", color=GREY, label=label)
    ax.axhline(result.value.estimate, color=ORANGE, label="the answer, on fresh worlds")
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set_xlabel("simulations so far")
    ax.set_ylabel(literal(result.objective, LONGEST_OBJECTIVE))
    add_legend(ax)
    return ax


def _mark_sample_sizes(ax: Axes, trace: pd.DataFrame) -> None:
    """Draw a line where each size of sample begins, and name the size above the marks where there is room."""
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + _HEADROOM * (high - low))
    starts, free_from = trace.drop_duplicates("level"), 0.0
    for number, worlds in zip(starts.index, starts["worlds"], strict=True):
        ax.axvline(number + 0.5, color="#dddddd", linewidth=0.8, zorder=0)
        if number >= free_from:
            name, top = counted(worlds, "world"), ax.get_xaxis_transform()
            ax.annotate(name, (number + 0.5, 1), (2, 0), top, "offset points", rotation=90, va="top", fontsize=8)
            free_from = number + len(trace) / (_NAMES_AN_INCH * inches(ax))
