"""Plots of a study. Each draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from edpcp.errors import InputError, check_choice
from edpcp.report.axes import BLUE, GREY, ORANGE, literal, prepared, without_tex
from edpcp.study import Comparison, Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@without_tex
def plot_sweep(sweep: Sweep, *, ax: Axes | None = None, by: str | None = None) -> Axes:
    """Draw the value against "budget" or "cv", with its intervals. By default, the sweep's first curve."""
    curves = list(dict.fromkeys(sweep.table["varied"]))
    check_choice("curve", by := by or next(iter(curves), ""), curves)
    ax, part = prepared(ax), sweep.table[sweep.table["varied"] == by].dropna(subset="estimate")
    points, value, low, high = (part[name].to_numpy(dtype=float) for name in (by, "estimate", "low", "high"))
    ax.errorbar(points, value, [value - low, high - value], marker="o", markersize=4, color=BLUE, capsize=3)
    if by == "budget" and sweep.target is not None:
        ax.axhline(sweep.target, color=GREY, linestyle="--", label=f"target {sweep.target:g}")
        if sweep.least_budget is not None:
            ax.axvline(sweep.least_budget, color=ORANGE, label=f"least budget {sweep.least_budget:g}")
        ax.legend(frameon=False)
    ax.set(xlabel=by, ylabel=sweep.objective)
    ax.grid(color="#eeeeee")
    return ax


def _series(comparison: Comparison, problem: str | None) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Yield each row of one problem, by default the first, with the style of its rule."""
    rows = comparison.table.to_dict("records")
    if not rows:
        raise InputError("this plot needs a finished run")
    check_choice("problem", problem := problem or rows[0]["problem"], dict.fromkeys(row["problem"] for row in rows))
    rules, samplers = list(comparison.settings["rules"]), comparison.settings["samplers"]
    for row in rows:
        if row["problem"] == problem:
            k = rules.index(row["rule"]) * len(samplers) + samplers.index(row["sampler"])
            label = literal(row["rule"], 40) + f", {row['sampler']}" * (len(samplers) > 1)
            yield row, {"color": f"C{k % 10}", "marker": "osD^vP*X<>h"[k % 11], "label": label}


def _finish(ax: Axes, tau: float) -> Axes:
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    if ax.dataLim.x1 > 10 * ax.dataLim.x0 > 0:
        ax.set_xscale("log")
        ax.xaxis.set(
            major_locator=LogLocator(subs=(1, 3)),
            major_formatter=StrMethodFormatter("{x:,g}"),
            minor_formatter=NullFormatter(),
        )
    ax.axhline(tau, color=GREY, linestyle="--", linewidth=1, label="τ")
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
    return ax


@without_tex
def plot_regret(
    comparison: Comparison, *, ax: Axes | None = None, problem: str | None = None, effort: str = "worlds_solved"
) -> Axes:
    """Draw each rule's mean regret against its mean "worlds_solved", "worlds_evaluated" or "seconds"."""
    check_choice("effort", effort, ["worlds_solved", "worlds_evaluated", "seconds"])
    ax = prepared(ax)
    for row, style in _series(comparison, problem):
        reach = np.nan_to_num(row["mean_regret_high"] - row["mean_regret"])
        ax.errorbar(
            row[f"mean_{effort}"],
            row["mean_regret"],
            [[min(reach, abs(row["mean_regret"]))], [reach]],
            linestyle="",
            capsize=3,
            **style,
        )
    ax.set(xlabel=f"mean {effort.replace('_', ' ')}", ylabel="mean regret")
    return _finish(ax, row["tau"])


@without_tex
def plot_coverage(comparison: Comparison, *, ax: Axes | None = None, problem: str | None = None) -> Axes:
    """Draw the confidence that each rule promises against how often it was within τ, and how often its gap held."""
    ax, series = prepared(ax), list(_series(comparison, problem))
    rows, places = [row for row, _ in series], np.arange(len(series))
    for name, label, colour, shift in (
        ("hit_rate", "within τ", BLUE, -0.15),
        ("coverage", "claimed gap holds", ORANGE, 0.15),
    ):
        rate, low, high = (100 * np.array([row[name + end] for row in rows]) for end in ("", "_low", "_high"))
        ax.errorbar(
            rate, places + shift, xerr=[rate - low, high - rate], fmt="o", markersize=4, color=colour, label=label
        )
    ax.vlines([100 * row["confidence"] for row in rows], places - 0.45, places + 0.45, color="black", label="promised")
    ax.set_yticks(places, [style["label"] for _, style in series])
    ax.set(xlabel="share of runs, %, with 95% intervals", ylim=(len(rows) - 0.4, -0.6))
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
    return ax


@without_tex
def plot_progress(
    comparison: Comparison, *, ax: Axes | None = None, problem: str | None = None, by: str = "replication"
) -> Axes:
    """Draw the incumbent's mean regret by "replication" or by "seconds". A run that has ended keeps its last."""
    check_choice("axis", by, ["replication", "seconds"])
    ax, progress = prepared(ax), comparison.progress
    for row, style in _series(comparison, problem):
        steps = progress[
            (progress[["problem", "rule", "sampler"]] == [row["problem"], row["rule"], row["sampler"]]).all(axis=1)
        ]
        if len(steps):
            runs = [(run[by].to_numpy(), run["regret"].to_numpy()) for _, run in steps.groupby("seed")]
            start = max(times[0] for times, _ in runs)
            grid = np.unique(
                np.geomspace(max(start, 1e-3), max(steps[by].max(), 1e-3), 200).round(0 if by == "replication" else 9)
            )
            mean = np.mean(
                [regrets[(np.searchsorted(times, grid, "right") - 1).clip(0)] for times, regrets in runs], axis=0
            )
            ax.step(grid, mean, where="post", markevery=[-1], **style)
    ax.set(xlabel=by, ylabel="mean regret of the incumbent")
    return _finish(ax, row["tau"])
