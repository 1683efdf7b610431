"""The plots of a comparison of plans."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edpcp.report.plots.axes import BLUE, GREY, ORANGE, add_legend, literal, prepared, without_tex
from edpcp.report.study.plans_content import JOB_MEASURES, changed_jobs, difference_of, listed_jobs, ranked
from edpcp.study import PlanComparison
from edpcp.support.errors import InputError, check_choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONGEST_NAME = 24  # letters


@without_tex
def plot_plans(comparison: PlanComparison, *, ax: Axes | None = None, by: str = "plan") -> Axes:
    """Draw each "plan" by its difference from the best, or each "job" that changes most between the best two."""
    check_choice("plot", by, ["plan", "job"])
    return _by_plan(comparison, prepared(ax)) if by == "plan" else _by_job(comparison, prepared(ax))


def _by_plan(found: PlanComparison, ax: Axes) -> Axes:
    rows, best = ranked(found), literal(found.best, _LONGEST_NAME)
    differences = [difference_of(row) for row in rows]
    middle, low, high = np.array([(each.estimate, each.low, each.high) for each in differences]).T
    ax.axvline(0, color=GREY, linestyle="--", zorder=1)
    ax.plot(middle, range(len(rows)), "o", color=BLUE, markersize=5)
    bars = "The differences are exact."
    if (low < high).any():
        ax.errorbar(middle, range(len(rows)), xerr=[middle - low, high - middle], fmt="none", color=BLUE, capsize=4)
        bars = f"Bars are {100 * found.confidence:g}% intervals from common worlds, which hold together."
    if not np.isfinite(high - low).all():
        bars += " An interval with an open end has no bar."
    name_rows(ax, [row["plan"] + ("" if row["feasible"] else " (fails)") for row in rows])
    ax.set_xlabel(f"{literal(found.objective)}, less that of {best}")
    side = "right" if found.sense == "max" else "left"
    add_legend(ax, f"{literal(found.problem)}. Further {side} is better. {bars}")
    return ax


def _by_job(found: PlanComparison, ax: Axes) -> Axes:
    if not (rows := listed_jobs(changed_jobs(found))):
        raise InputError("no job is shown to change between the best two plans, so there is nothing to draw")
    measure = rows[0]["measure"]
    scale = 100 if measure == "on_time" else 1
    other, best = (scale * np.array([row[name] for row in rows]) for name in ("estimate", "with_best"))
    ax.hlines(range(len(rows)), other, best, color=GREY, zorder=1)
    ax.plot(best, range(len(rows)), "o", color=BLUE, label=literal(found.best))
    ax.plot(other, range(len(rows)), "s", color=ORANGE, fillstyle="none", label=literal(rows[0]["plan"]))
    name_rows(ax, [row["job"] for row in rows])
    ax.set_xlabel(JOB_MEASURES[measure] + (", %" if measure == "on_time" else ""))
    add_legend(ax, f"{literal(found.problem)}: the jobs that change most between the best two plans.")
    return ax


def name_rows(ax: Axes, names: list[str]) -> None:
    """Label the rows of a plot from the top down."""
    ax.set_yticks(range(len(names)), [literal(name, _LONGEST_NAME) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.grid(color="#eeeeee")
