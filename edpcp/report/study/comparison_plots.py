"""Plots of a comparison of rules. Each draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from edpcp.report.plots.axes import BLUE, GREY, ORANGE, add_legend, is_narrow, literal, prepared, without_tex
from edpcp.report.study.comparison_finding import name_of
from edpcp.study import Comparison
from edpcp.study.differences import KEYS, least_taus
from edpcp.support.errors import InputError, check_choice

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

NO_REGRET = 1e-6  # of τ; less is rounding
_MARKERS = "osD^vP*X<>h"
_DASHES = ("-", "--", "-.", ":")
_SOONEST = 1e-3  # seconds, where a logarithmic axis begins
_POINTS = 200  # of a curve
_LONGEST_LABEL = 40


class _Series(NamedTuple):
    """One rule with one sampler: its rows of the table, and a style that can be told apart without colour."""

    rows: pd.DataFrame
    label: str
    colour: str
    marker: str
    dashes: str

    def part_of(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return this series' rows of another frame, each with its τ."""
        return frame.merge(self.rows[[*KEYS, "tau"]], on=KEYS)


def _series(comparison: Comparison, problem: str | None, pooled: bool) -> Iterator[_Series]:
    """Yield each rule on all problems if `pooled`, or else on one problem, by default the first."""
    if not len(table := comparison.table):
        raise InputError("this plot needs a finished run")
    if problem is not None or not pooled:
        check_choice("problem", problem := problem or table["problem"].iloc[0], table["problem"].unique())
        table = table[table["problem"] == problem]
    rules, samplers = list(comparison.settings["rules"]), comparison.settings["samplers"]
    for (rule, sampler), rows in table.groupby(["rule", "sampler"], sort=False):
        k = rules.index(rule) * len(samplers) + samplers.index(sampler)
        label = literal(name_of(comparison, rule, sampler), _LONGEST_LABEL)
        yield _Series(rows, label, f"C{k % 10}", _MARKERS[k % len(_MARKERS)], _DASHES[k % len(_DASHES)])


def _finish(ax: Axes, tau: float | None) -> Axes:
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    if ax.dataLim.x1 > 10 * ax.dataLim.x0 > 0:
        ax.set_xscale("log")
        crowded = ax.dataLim.x1 > (100 if is_narrow(ax) else 10_000) * ax.dataLim.x0
        ax.xaxis.set_major_locator(LogLocator(subs=(1,) if crowded else (1, 3)))
        ax.xaxis.set(major_formatter=StrMethodFormatter("{x:,g}"), minor_formatter=NullFormatter())
    if tau is not None:
        ax.axhline(tau, color=GREY, linestyle="--", linewidth=1, label="τ")
    add_legend(ax)
    return ax


@without_tex
def plot_regret(
    comparison: Comparison,
    *,
    ax: Axes | None = None,
    problem: str | None = None,
    effort: str = "worlds_solved",
    pooled: bool = False,
) -> Axes:
    """Draw each rule's mean regret against its mean "worlds_solved", "worlds_evaluated" or "seconds".

    If `pooled`, regret is in units of τ, with a small mark for each problem and a large one for their mean.
    """
    check_choice("effort", effort, ["worlds_solved", "worlds_evaluated", "seconds"])
    ax, tau = prepared(ax), 1.0
    for rule in _series(comparison, problem, pooled):
        spent, regret = rule.rows[f"mean_{effort}"], rule.rows["mean_regret"]
        style: dict[str, Any] = {"color": rule.colour, "marker": rule.marker, "linestyle": ""}
        if pooled:
            regret = regret / rule.rows["problem"].map(least_taus(comparison.table))
            ax.plot(spent, regret, markersize=4, alpha=0.4, **style)
            ax.plot(spent.mean(), regret.mean(), markersize=10, markeredgecolor="black", label=rule.label, **style)
        else:
            reach, tau = (rule.rows["mean_regret_high"] - regret).fillna(0), rule.rows["tau"].iloc[0]
            bars = np.array([np.minimum(reach, regret.abs()), reach])
            ax.errorbar(spent.to_numpy(), regret.to_numpy(), bars, capsize=3, label=rule.label, **style)
    marks = "\n(large: all problems; small: each)" if pooled else ""
    ax.set(xlabel=f"mean {effort.replace('_', ' ')}{marks}", ylabel="mean regret, in τ" if pooled else "mean regret")
    return _finish(ax, tau)


@without_tex
def plot_solved(
    comparison: Comparison, *, ax: Axes | None = None, problem: str | None = None, by: str = "seconds"
) -> Axes:
    """Draw the share of runs whose incumbent is within τ, by "seconds" or by "replication", on all problems or one.

    A run that has ended keeps its last incumbent, and one that failed is never solved.
    """
    check_choice("axis", by, ["replication", "seconds"])
    ax, budgets = prepared(ax), comparison.progress[by].to_numpy(dtype=float).clip(_SOONEST)
    for rule in _series(comparison, problem, pooled=True):
        steps = rule.part_of(comparison.progress)
        solved = (steps["regret"] <= (1 + NO_REGRET) * steps["tau"]).astype(int)
        changes = solved - solved.groupby([steps["problem"], steps["seed"]]).shift(fill_value=0)
        shares = 100 * changes.groupby(steps[by].astype(float).clip(_SOONEST)).sum().cumsum() / rule.rows["runs"].sum()
        if len(shares):
            times, heights = [budgets.min(), *shares.index, budgets.max()], [0, *shares, shares.iloc[-1]]
            ax.step(times, heights, where="post", color=rule.colour, linestyle=rule.dashes, label=rule.label)
    ax.set(xlabel=f"budget, in {'seconds' if by == 'seconds' else 'replications'}", ylabel="runs within τ, %")
    ax.set_ylim(-2, 102)
    return _finish(ax, None)


@without_tex
def plot_coverage(
    comparison: Comparison, *, ax: Axes | None = None, problem: str | None = None, pooled: bool = False
) -> Axes:
    """Draw the confidence that each rule promises against how often it was within τ, and how often its gap held.

    If `pooled`, each problem has a small mark, and the one with the lowest share has a large one and its interval.
    """
    ax, rules = prepared(ax), list(_series(comparison, problem, pooled))
    for name, label, colour, marker, shift in (
        ("hit_rate", "within τ", BLUE, "o", -0.17),
        ("coverage", "claimed gap holds", ORANGE, "s", 0.17),
    ):
        for place, rule in enumerate(rules):
            shares = 100 * rule.rows[[name, f"{name}_low", f"{name}_high"]].dropna().sort_values(name).to_numpy()
            if len(shares):
                (rate, low, high), line = shares[0], place + shift
                ax.plot(shares[1:, 0], np.full(len(shares) - 1, line), marker, color=colour, markersize=3, alpha=0.5)
                ax.errorbar(rate, line, xerr=[[rate - low], [high - rate]], fmt=marker, color=colour, label=label)
                label = "_"  # The legend has it.
    places, promised = np.arange(len(rules)), [100 * rule.rows["confidence"].iloc[0] for rule in rules]
    ax.vlines(promised, places - 0.45, places + 0.45, color="black", label="promised")
    ax.set_yticks(places, [rule.label.replace(":", ":\n") if is_narrow(ax) else rule.label for rule in rules])
    which = "\n(large: the worst problem; small: others)" if pooled else ""
    ax.set(xlabel=f"share of runs, %, with 95% interval{which}", ylim=(len(rules) - 0.4, -0.6))
    add_legend(ax)
    return ax


@without_tex
def plot_progress(
    comparison: Comparison, *, ax: Axes | None = None, problem: str | None = None, by: str = "replication"
) -> Axes:
    """Draw the incumbent's mean regret by "replication" or by "seconds". A finished run keeps its last one."""
    check_choice("axis", by, ["replication", "seconds"])
    ax, rules = prepared(ax), list(_series(comparison, problem, pooled=False))
    for rule in rules:
        if len(steps := rule.part_of(comparison.progress)):
            runs = [(run[by].to_numpy(), run["regret"].to_numpy()) for _, run in steps.groupby("seed")]
            first, last = max(times[0] for times, _ in runs), steps[by].max()
            grid = np.geomspace(max(first, _SOONEST), max(last, _SOONEST), _POINTS)
            grid = np.unique(grid.round(0 if by == "replication" else 9))
            held = [regrets[(np.searchsorted(times, grid, "right") - 1).clip(0)] for times, regrets in runs]
            style: dict[str, Any] = {"color": rule.colour, "marker": rule.marker, "label": rule.label}
            ax.step(grid, np.mean(held, axis=0), where="post", markevery=[-1], **style)
    ax.set(xlabel=by, ylabel="mean regret of the incumbent")
    return _finish(ax, rules[-1].rows["tau"].iloc[0])
