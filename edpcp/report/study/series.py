"""What the plots of a comparison share: a style for each rule, and the words and lines that explain them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from edpcp.report.plots.axes import GREY, LONGEST_OBJECTIVE, add_legend, is_narrow, literal
from edpcp.report.render.names import shortened
from edpcp.report.render.parts import figure
from edpcp.report.study.comparison_finding import name_of
from edpcp.study import Comparison
from edpcp.study.differences import KEYS
from edpcp.support.errors import InputError, check_choice

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

NO_REGRET = 1e-6  # of τ; less is rounding
TAU_NOTE = "τ is the tolerance: a decision that close to the optimum is good enough."
REGRET_NOTE = "Regret is how much worse a run's decision is than the optimum."
MARKERS = "osD^vP*X<>h"
DASHES = ("-", "--", "-.", ":")
LONGEST_NAME = 48


class Series(NamedTuple):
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


def series_of(comparison: Comparison, problem: str | None, pooled: bool) -> list[Series]:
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
    names, groups, series = shortened(rules, LONGEST_NAME), table.groupby(["rule", "sampler"], sort=False), []
    for ((rule, sampler), rows), size in zip(groups, np.linspace(0, 1, len(groups))[::-1], strict=True):
        k = rules.index(rule) * len(samplers) + samplers.index(sampler)
        label = literal(name_of(comparison, names[rule], sampler), None)
        series.append(Series(rows, label, f"C{k % 10}", MARKERS[k % len(MARKERS)], DASHES[k % len(DASHES)], size))
    return series


def problems_in(rules: list[Series]) -> list[str]:
    """Return the problems that these rules ran on."""
    return list(dict.fromkeys(name for rule in rules for name in rule.rows["problem"]))


def scope_of(rules: list[Series]) -> str:
    """Say which problems a plot shows."""
    first, *others = problems_in(rules)
    return f"On {1 + len(others)} problems." if others else f"On {literal(first)}."


def _regret_label(comparison: Comparison, rules: list[Series]) -> str:
    """Name the regret on one problem, with the objective that is its unit."""
    readings = dict(zip(comparison.settings["problems"], comparison.readings, strict=True))
    objective = readings[problems_in(rules)[0]]["objective"]
    return f"mean regret, in units of the {literal(objective, LONGEST_OBJECTIVE)}"


def finish(ax: Axes, note: str) -> Axes:
    """Put a wide range of effort on a logarithmic axis, and add the legend with this note."""
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    if ax.dataLim.x1 > 10 * ax.dataLim.x0 > 0:
        ax.set_xscale("log")
        crowded = ax.dataLim.x1 > (100 if is_narrow(ax) else 10_000) * ax.dataLim.x0
        ax.xaxis.set_major_locator(LogLocator(subs=(1,) if crowded else (1, 3)))
        ax.xaxis.set(major_formatter=StrMethodFormatter("{x:,g}"), minor_formatter=NullFormatter())
        ax.set_xlabel(f"{ax.get_xlabel()} (log scale)")
    add_legend(ax, f"{note} {TAU_NOTE}")
    return ax


def draw_tau(ax: Axes, comparison: Comparison, rules: list[Series], *, pooled: bool) -> None:
    """Label the y axis as the mean regret, which is in units of τ if problems are `pooled`, and draw a line at τ."""
    tau = 1.0 if pooled else float(rules[0].rows["tau"].iloc[0])
    ax.axhline(tau, color=GREY, linestyle="--", linewidth=1, zorder=1, label="τ" if pooled else f"τ = {figure(tau)}")
    ax.set_ylabel("mean regret, in units of τ" if pooled else _regret_label(comparison, rules))
