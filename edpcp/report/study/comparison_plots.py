"""Plots of a comparison of rules. Each draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from edpcp.report.plots.axes import (
    BLUE,
    GREY,
    LONGEST_OBJECTIVE,
    ORANGE,
    add_legend,
    is_narrow,
    literal,
    prepared,
    without_tex,
    wrap,
)
from edpcp.report.render.names import shortened
from edpcp.report.render.parts import figure
from edpcp.report.study.comparison_finding import name_of
from edpcp.study import Comparison
from edpcp.study.differences import KEYS, taus_of
from edpcp.support.errors import InputError, check_choice

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

NO_REGRET = 1e-6  # of τ; less is rounding
_MARKERS = "osD^vP*X<>h"
_DASHES = ("-", "--", "-.", ":")
_SOONEST = 1e-3  # seconds, where a logarithmic axis begins
_POINTS = 200  # of a curve
_LONGEST_NAME = 48
_SO_FAR = {"seconds": "seconds since the run began", "replication": "replications (samples solved) so far"}
_TAU = "τ is the tolerance: a decision that close to the optimum is good enough."
_REGRET = "Regret is how much worse a run's decision is than the optimum."


class _Series(NamedTuple):
    """One rule with one sampler: its rows of the table, and a style that can be told apart without colour.

    `size` falls from 1 for the first rule to 0 for the last, so that marks and lines in the same place all show.
    """

    rows: pd.DataFrame
    label: str
    colour: str
    marker: str
    dashes: str
    size: float

    @property
    def mark(self) -> dict[str, Any]:
        """The style of a hollow mark."""
        return {"color": self.colour, "marker": self.marker, "fillstyle": "none", "markersize": 6 + 8 * self.size}

    @property
    def line(self) -> dict[str, Any]:
        """The style of a line."""
        return {"color": self.colour, "linestyle": self.dashes, "linewidth": 1.2 + 2.8 * self.size}

    def part_of(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return this series' rows of another frame, each with its τ."""
        return frame.merge(self.rows[[*KEYS, "tau"]], on=KEYS)


def _series(comparison: Comparison, problem: str | None, pooled: bool) -> list[_Series]:
    """Return each rule on all problems if `pooled`, or else on one problem, by default the first.

    A rule is left out where it does not apply.
    """
    if not len(comparison.runs):
        raise InputError("this plot needs a finished run")
    table = comparison.table[comparison.table["runs"] > 0]
    if problem is not None or not pooled:
        check_choice("problem", problem := problem or table["problem"].iloc[0], table["problem"].unique())
        table = table[table["problem"] == problem]
    rules, samplers = list(comparison.settings["rules"]), comparison.settings["samplers"]
    names, groups, series = shortened(rules, _LONGEST_NAME), table.groupby(["rule", "sampler"], sort=False), []
    for ((rule, sampler), rows), size in zip(groups, np.linspace(0, 1, len(groups))[::-1], strict=True):
        k = rules.index(rule) * len(samplers) + samplers.index(sampler)
        label = literal(name_of(comparison, names[rule], sampler), None)
        series.append(_Series(rows, label, f"C{k % 10}", _MARKERS[k % len(_MARKERS)], _DASHES[k % len(_DASHES)], size))
    return series


def _problems(rules: list[_Series]) -> list[str]:
    return list(dict.fromkeys(name for rule in rules for name in rule.rows["problem"]))


def _scope(rules: list[_Series]) -> str:
    """Say which problems a plot shows."""
    first, *others = _problems(rules)
    return f"On {1 + len(others)} problems." if others else f"On {literal(first)}."


def _regret_label(comparison: Comparison, rules: list[_Series]) -> str:
    """Name the regret on one problem, with the objective that is its unit."""
    readings = dict(zip(comparison.settings["problems"], comparison.readings, strict=True))
    objective = readings[_problems(rules)[0]]["objective"]
    return f"mean regret, in units of the {literal(objective, LONGEST_OBJECTIVE)}"


def _least_tau(rules: list[_Series]) -> float:
    return float(min(rule.rows["tau"].min() for rule in rules))


def _finish(ax: Axes, note: str) -> Axes:
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    if ax.dataLim.x1 > 10 * ax.dataLim.x0 > 0:
        ax.set_xscale("log")
        crowded = ax.dataLim.x1 > (100 if is_narrow(ax) else 10_000) * ax.dataLim.x0
        ax.xaxis.set_major_locator(LogLocator(subs=(1,) if crowded else (1, 3)))
        ax.xaxis.set(major_formatter=StrMethodFormatter("{x:,g}"), minor_formatter=NullFormatter())
        ax.set_xlabel(f"{ax.get_xlabel()} (log scale)")
    add_legend(ax, f"{note} {_TAU}")
    return ax


def _draw_tau(ax: Axes, level: float, label: str) -> None:
    ax.axhline(level, color=GREY, linestyle="--", linewidth=1, zorder=1, label=label)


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
    ax, rules = prepared(ax), _series(comparison, problem, pooled)
    for rule in rules:
        spent, regret = rule.rows[f"mean_{effort}"], rule.rows["mean_regret"]
        if pooled:
            regret = regret / rule.rows["problem"].map(taus_of(comparison.table))
            faint: dict[str, Any] = {**rule.mark, "markersize": 3 + 3 * rule.size, "alpha": 0.5}
            ax.plot(spent, regret, linestyle="", **faint)
            ax.plot(spent.mean(), regret.mean(), linestyle="", markeredgewidth=2, label=rule.label, **rule.mark)
        else:
            reach = (rule.rows["mean_regret_high"] - regret).fillna(0)
            bars = np.array([np.minimum(reach, regret.abs()), reach])
            ax.plot(spent, regret, linestyle="", markeredgewidth=1.5, label=rule.label, **rule.mark)
            ax.errorbar(spent.to_numpy(), regret.to_numpy(), bars, fmt="none", color=rule.colour, linewidth=1)
    if pooled:
        _draw_tau(ax, 1.0, "τ")
        ax.set_ylabel("mean regret, in units of τ")
        marks = "A bold mark is a rule's mean over its problems, and a faint one is one problem."
    else:
        _draw_tau(ax, _least_tau(rules), f"τ = {figure(_least_tau(rules))}")
        ax.set_ylabel(_regret_label(comparison, rules))
        marks = "Bars are 95% intervals, where the runs differ."
    ax.set_xlabel(f"{effort.replace('_', ' ')} in a run, on average")
    ax.margins(0.08)
    return _finish(ax, f"{_scope(rules)} {marks} {_REGRET}")


@without_tex
def plot_solved(
    comparison: Comparison, *, ax: Axes | None = None, problem: str | None = None, by: str = "seconds"
) -> Axes:
    """Draw the share of runs whose incumbent is within τ, by "seconds" or by "replication", on all problems or one.

    A run that has ended keeps its last incumbent, and one that failed is never solved.
    """
    check_choice("axis", by, ["replication", "seconds"])
    ax, budgets = prepared(ax), comparison.progress[by].to_numpy(dtype=float).clip(_SOONEST)
    for rule in (rules := _series(comparison, problem, pooled=True)):
        steps = rule.part_of(comparison.progress)
        solved = (steps["regret"] <= (1 + NO_REGRET) * steps["tau"]).astype(int)
        changes = solved - solved.groupby([steps["problem"], steps["seed"]]).shift(fill_value=0)
        shares = 100 * changes.groupby(steps[by].astype(float).clip(_SOONEST)).sum().cumsum() / rule.rows["runs"].sum()
        if len(shares):
            times, heights = [budgets.min(), *shares.index, budgets.max()], [0, *shares, shares.iloc[-1]]
            ax.step(times, heights, where="post", label=rule.label, **rule.line)
    ax.set(xlabel=_SO_FAR[by], ylabel="share of runs within τ, %", ylim=(-4, 104))
    return _finish(ax, f"{_scope(rules)} A run counts while its best decision so far is within τ.")


@without_tex
def plot_coverage(
    comparison: Comparison, *, ax: Axes | None = None, problem: str | None = None, pooled: bool = False
) -> Axes:
    """Draw how often each rule was within τ and how often its gap held, each beside the rule's promise if it makes one.

    If `pooled`, each problem has a small mark, and the one with the lowest share has a large one and its interval.
    """
    ax, rules = prepared(ax), _series(comparison, problem, pooled)
    for place, rule in enumerate(rules):
        wrap(ax.text(0.01, place, rule.label, transform=ax.get_yaxis_transform(), va="bottom", size=9), ax.bbox.width)
        ax.axhline(place - 0.4, color="#dddddd", linewidth=0.8)
        _draw_shares(ax, rule, "hit_rate", place + 0.13, "ended within τ", color=BLUE, marker="o")
        _draw_shares(ax, rule, "coverage", place + 0.38, "claimed gap held", color=ORANGE, marker="s")
        for line, promised in ((place + 0.13, rule.rows["promises_tau"]), (place + 0.38, rule.rows["gaps_claimed"])):
            if promised.any():
                level = 100 * rule.rows["confidence"].iloc[0]
                ax.plot(level, line, "k|", markersize=11, markeredgewidth=1.5, label="promised")
    ax.set(xlabel="share of runs, %", xlim=(-3, 103), ylim=(len(rules) - 0.4, -0.42), yticks=[])
    ax.spines["left"].set_visible(False)
    marks = "A large mark is a rule's worst problem, and small ones are its others. " if pooled else ""
    gap = "A gap held if the decision was as close to the optimum as the rule claimed."
    add_legend(ax, f"{_scope(rules)} {marks}Bars are 95% intervals. {gap} {_TAU}")
    return ax


def _draw_shares(ax: Axes, rule: _Series, name: str, line: float, label: str, **style: Any) -> None:
    """Draw a rule's lowest share with its interval, and just beneath it the shares on its other problems."""
    shares = 100 * rule.rows[[name, f"{name}_low", f"{name}_high"]].dropna().sort_values(name).to_numpy()
    if len(shares):
        (rate, low, high), others = shares[0], shares[1:, 0]
        ax.errorbar(rate, line, xerr=[[rate - low], [high - rate]], linestyle="", label=label, **style)
        ax.plot(others, np.full(len(others), line + 0.11), linestyle="", markersize=3, alpha=0.5, **style)


@without_tex
def plot_progress(
    comparison: Comparison, *, ax: Axes | None = None, problem: str | None = None, by: str = "replication"
) -> Axes:
    """Draw the incumbent's mean regret by "replication" or by "seconds". A finished run keeps its last one."""
    check_choice("axis", by, ["replication", "seconds"])
    ax, rules = prepared(ax), _series(comparison, problem, pooled=False)
    for rule in rules:
        if len(steps := rule.part_of(comparison.progress)):
            runs = [(run[by].to_numpy(), run["regret"].to_numpy()) for _, run in steps.groupby("seed")]
            first, last = max(times[0] for times, _ in runs), steps[by].max()
            grid = np.geomspace(max(first, _SOONEST), max(last, _SOONEST), _POINTS)
            grid = np.unique(grid.round(0 if by == "replication" else 9))
            held = [regrets[(np.searchsorted(times, grid, "right") - 1).clip(0)] for times, regrets in runs]
            ax.step(
                grid, np.mean(held, axis=0), where="post", markevery=[-1], label=rule.label, **rule.mark | rule.line
            )
    _draw_tau(ax, _least_tau(rules), f"τ = {figure(_least_tau(rules))}")
    ax.set(xlabel=_SO_FAR[by], ylabel=_regret_label(comparison, rules))
    return _finish(ax, f"{_scope(rules)} Each run counts with its best decision so far. {_REGRET}")
