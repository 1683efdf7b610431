"""Plots of any result. Each draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edpcp.report.plots.axes import BLUE, GREY, ORANGE, add_legend, is_narrow, prepared, without_tex
from edpcp.report.render.parts import outcome_label
from edpcp.saa.result import Result
from edpcp.scheduling.analysis.view import ScheduleView, view_of
from edpcp.scheduling.shop.objectives import Objective
from edpcp.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LEVELS_NAMED = 10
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
        add_legend(ax)
    else:
        ax.bar(places, own, 0.8, color=BLUE)
    every = 1 + len(rows) // (4 if is_narrow(ax) else 10)
    ax.set_xticks(places[::every], [outcome_label(row, "\n") for row in rows[::every]])
    ax.set(xlabel=_outcome_name(view) if isinstance(view, ScheduleView) else "outcome", ylabel="chance, %")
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
        if len(starts) <= _MOST_LEVELS_NAMED and not is_narrow(ax):
            ax.text(number + 0.5, 1, f" N = {worlds}", transform=ax.get_xaxis_transform(), fontsize=8, va="bottom")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="replication", ylabel="value")
    add_legend(ax)
    return ax
