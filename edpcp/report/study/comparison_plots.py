"""Plots of how the runs of a comparison ended. Each draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from edpcp.report.plots.axes import (
    BLUE,
    ORANGE,
    add_legend,
    prepared,
    without_tex,
    wrap,
)
from edpcp.report.study.series import REGRET_NOTE, TAU_NOTE, Series, draw_tau, finish, scope_of, series_of
from edpcp.study import Comparison
from edpcp.study.differences import taus_of
from edpcp.support.errors import check_choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    ax, rules = prepared(ax), series_of(comparison, problem, pooled)
    for rule in rules:
        spent, regret = rule.rows[f"mean_{effort}"], rule.rows["mean_regret"]
        if pooled:
            regret = regret / rule.rows["problem"].map(taus_of(comparison.table))
            faint: dict[str, Any] = {**rule.mark, "markersize": 3 + 3 * rule.size, "alpha": 0.5}
            ax.plot(spent, regret, linestyle="", **faint)
            ax.plot(spent.mean(), regret.mean(), linestyle="", markeredgewidth=2, label=rule.label, **rule.mark)
        else:
            below, above = regret - rule.rows["mean_regret_low"], rule.rows["mean_regret_high"] - regret
            bars = np.nan_to_num([np.minimum(below, regret.abs()), above])
            ax.plot(spent, regret, linestyle="", markeredgewidth=1.5, label=rule.label, **rule.mark)
            ax.errorbar(spent.to_numpy(), regret.to_numpy(), bars, fmt="none", color=rule.colour, linewidth=1)
    draw_tau(ax, comparison, rules, pooled=pooled)
    marks = "Bars are 95% intervals."
    if pooled:
        marks = "A bold mark is a rule's mean over its problems, and a faint one is one problem."
    ax.set_xlabel(f"{effort.replace('_', ' ')} in a run, on average")
    ax.margins(0.08)
    return finish(ax, f"{scope_of(rules)} {marks} {REGRET_NOTE}")


@without_tex
def plot_coverage(
    comparison: Comparison, *, ax: Axes | None = None, problem: str | None = None, pooled: bool = False
) -> Axes:
    """Draw how often each rule was within τ and how often its gap held, each beside the rule's promise if it makes one.

    If `pooled`, each problem has a small mark, and the one with the lowest share has a large one and its interval.
    """
    ax, rules = prepared(ax), series_of(comparison, problem, pooled)
    for place, rule in enumerate(rules):
        wrap(ax.text(0.01, place, rule.label, transform=ax.get_yaxis_transform(), va="bottom", size=9), ax.bbox.width)
        ax.axhline(place - 0.4, color="#dddddd", linewidth=0.8)
        _draw_shares(ax, rule, "hit_rate", place + 0.13, "ended within τ", color=BLUE, marker="o")
        _draw_shares(ax, rule, "coverage", place + 0.38, "claimed gap held", color=ORANGE, marker="s")
        promises_tau = rule.rows["promises_tau"] & (rule.rows["rule_tau"] <= rule.rows["tau"])
        for line, promised in ((place + 0.13, promises_tau), (place + 0.38, rule.rows["gaps_claimed"])):
            if promised.any():
                level = 100 * rule.rows["confidence"].iloc[0]
                ax.plot(level, line, "k|", markersize=11, markeredgewidth=1.5, label="promised")
    ax.set(xlabel="share of runs, %", xlim=(-3, 103), ylim=(len(rules) - 0.4, -0.42), yticks=[])
    ax.spines["left"].set_visible(False)
    marks = "A large mark is a rule's worst problem, and small ones are its others. " if pooled else ""
    gap = "A gap held if the decision was as close to the optimum as the rule claimed."
    add_legend(ax, f"{scope_of(rules)} {marks}Bars are 95% intervals. {gap} {TAU_NOTE}")
    return ax


def _draw_shares(ax: Axes, rule: Series, name: str, line: float, label: str, **style: Any) -> None:
    """Draw a rule's lowest share with its interval, and just beneath it the shares on its other problems."""
    shares = 100 * rule.rows[[name, f"{name}_low", f"{name}_high"]].dropna().sort_values(name).to_numpy()
    if len(shares):
        (rate, low, high), others = shares[0], shares[1:, 0]
        ax.errorbar(rate, line, xerr=[[rate - low], [high - rate]], linestyle="", label=label, **style)
        ax.plot(others, np.full(len(others), line + 0.11), linestyle="", markersize=3, alpha=0.5, **style)
