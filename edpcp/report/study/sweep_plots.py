"""The plot of a sweep."""

from __future__ import annotations

from typing import TYPE_CHECKING

from edpcp.report.plots.axes import BLUE, GREY, ORANGE, prepared, without_tex
from edpcp.study import Sweep
from edpcp.support.errors import check_choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@without_tex
def plot_sweep(sweep: Sweep, *, ax: Axes | None = None, by: str | None = None) -> Axes:
    """Draw the value against "budget" or "cv", with its intervals. By default, the sweep's first curve."""
    curves = list(dict.fromkeys(sweep.table["varied"]))
    check_choice("curve", by := by or next(iter(curves), ""), curves)
    ax, part = prepared(ax), sweep.table[sweep.table["varied"] == by].dropna(subset="estimate")
    points, value, low, high = (part[name].to_numpy(dtype=float) for name in (by, "estimate", "low", "high"))
    # The line is dotted, since nothing was measured between the points.
    ax.errorbar(points, value, [value - low, high - value], fmt="o:", markersize=5, color=BLUE, capsize=3)
    if by == "budget" and sweep.target is not None:
        ax.axhline(sweep.target, color=GREY, linestyle="--", label=f"target {sweep.target:g}")
        if sweep.least_budget is not None:
            ax.plot(sweep.least_budget, sweep.target, "D", color=ORANGE, label=f"least budget {sweep.least_budget:g}")
        ax.legend(frameon=False)
    ax.set(xlabel=by, ylabel=sweep.objective)
    ax.grid(color="#eeeeee")
    return ax
