"""The plot of a sweep."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from edpcp.report.plots.axes import BLUE, GREY, ORANGE, add_legend, literal, prepared, without_tex
from edpcp.report.render.parts import ALL_DIGITS, figure
from edpcp.report.study.grid_plots import plot_grid
from edpcp.report.study.sweep_content import cv_note, held_text
from edpcp.study import Sweep
from edpcp.support.errors import InputError, check_choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_QUANTITIES = {"budget": "budget, in the units of the shop's costs", "cv": "cv of the durations"}


@without_tex
def plot_sweep(
    sweep: Sweep, *, ax: Axes | None = None, by: str | Sequence[str] | None = None, at: Mapping[str, Any] | None = None
) -> Axes:
    """Draw the value against "budget" or "cv", with its intervals. By default, the sweep's first curve.

    For a grid, `by` is one of its options, for lines, or two, for a heat map; by default its first two. `at` holds
    further options at given values. Those that it leaves out get a line for each value, or on a heat map their first.
    """
    if sweep.grid:
        return plot_grid(sweep, prepared(ax), by, at or {})
    if at or not isinstance(by, str | None):
        raise InputError("this sweep has curves and no grid, so `by` names one curve, and `at` does not apply")
    curves = list(dict.fromkeys(sweep.table["varied"]))
    check_choice("curve", by := by or next(iter(curves), ""), curves)
    ax, curve = prepared(ax), sweep.table[sweep.table["varied"] == by]
    points, value, low, high = curve.dropna(subset="estimate")[[by, "estimate", "low", "high"]].to_numpy(dtype=float).T
    # A plan that one budget pays for holds until the next. Between two cvs nothing is known, so that line is dotted.
    line: dict[str, Any] = {"drawstyle": "steps-post"} if by == "budget" else {"linestyle": ":"}
    subject = f"{literal(sweep.plans[0])}, held fixed" if sweep.plans else "best plan found"
    ax.plot(points, value, marker="o", markersize=4, color=BLUE, label=subject, **line)
    bars = "The values are exact."
    if (low < high).any():
        ax.errorbar(points, value, [value - low, high - value], fmt="none", color=BLUE, capsize=3)
        bars = f"Bars are {100 * sweep.confidence:g}% intervals."
    if by == "budget" and sweep.target is not None:
        ax.axhline(sweep.target, color=GREY, linestyle="--", zorder=1, label=f"target: {sweep.target_text}")
        if (least := sweep.least_budget) is not None:
            ring: dict[str, Any] = {"color": ORANGE, "fillstyle": "none", "markersize": 12, "markeredgewidth": 2}
            ax.plot(least, value[points == least], "o", label=f"least budget: {figure(least, ALL_DIGITS)}", **ring)
    ax.set(xlabel=_QUANTITIES[by], ylabel=literal(sweep.objective))
    ax.grid(color="#eeeeee")
    rows = curve.to_dict("records")
    add_legend(ax, f"{literal(sweep.problem)}, {held_text(by, rows)}. {bars} {cv_note(rows)}")
    return ax
