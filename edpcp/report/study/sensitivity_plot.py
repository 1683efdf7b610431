"""The plot of how a rule's regret or effort depends on a parameter that a grid varied."""

from __future__ import annotations

from collections import defaultdict
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from edpcp.report.plots.axes import add_legend, literal, prepared, without_tex
from edpcp.report.study.comparison_finding import name_of
from edpcp.report.study.series import (
    DASHES,
    MARKERS,
    REGRET_NOTE,
    TAU_NOTE,
    Series,
    draw_tau,
    problems_in,
    scope_of,
    series_of,
)
from edpcp.study import Comparison
from edpcp.study.seed_means import ERROR, SeedMeans, regret_means
from edpcp.support.errors import InputError, check_choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURES = ("regret", "worlds_solved", "worlds_evaluated", "seconds")
_APART = 0.2  # of the distance between two values, over which the lines' marks are spread


def varied_in(comparison: Comparison) -> dict[str, list[Any]]:
    """Return the values of each parameter of a comparison's grid. Numbers are in rising order."""
    values: dict[str, dict[Any, None]] = defaultdict(dict)
    for variant in comparison.settings.get("grid", {}).values():
        for name, value in variant["point"].items():
            values[name][value] = None
    return {name: sorted(its) if all(isinstance(v, Real) for v in its) else list(its) for name, its in values.items()}


@without_tex
def plot_sensitivity(
    comparison: Comparison,
    *,
    ax: Axes | None = None,
    parameter: str | None = None,
    problem: str | None = None,
    measure: str = "regret",
) -> Axes:
    """Draw a `measure` against a `parameter` of the grid, by default its first, on all problems or one.

    The measure is "regret", "worlds_solved", "worlds_evaluated" or "seconds". Each rule has a line for each
    combination of the grid's other parameters.
    """
    if not (varied := varied_in(comparison)):
        raise InputError("this plot needs a comparison with a grid")
    check_choice("parameter", parameter := parameter or next(iter(varied)), list(varied))
    check_choice("measure", measure, _MEASURES)
    ax, rules, values = prepared(ax), series_of(comparison, problem, pooled=True), varied[parameter]
    pooled, lines = len(problems_in(rules)) > 1, _lines(comparison, rules, parameter)
    shifts = _APART * (np.arange(len(lines)) - (len(lines) - 1) / 2) / max(1, len(lines) - 1)
    for k, ((label, line), shift) in enumerate(zip(lines.items(), shifts, strict=True)):
        places = [place for place, value in enumerate(values) if value in line]
        means = [_mean_of(comparison, line[values[place]], measure, pooled) for place in places]
        mean, low, high = np.concatenate([(each.mean, *each.limits(ERROR)) for each in means], axis=1)
        bars = np.where(np.isfinite(high), [np.minimum(mean - low, abs(mean)), high - mean], np.nan)
        style: dict[str, Any] = {"marker": MARKERS[k % len(MARKERS)], "linestyle": DASHES[k % len(DASHES)]}
        ax.errorbar(np.add(places, shift), mean, bars, label=label, fillstyle="none", capsize=3, **style)
    ax.set_xticks(range(len(values)), [literal(str(value)) for value in values])
    ax.set(xlabel=f"the rule's parameter {literal(parameter)}", xlim=(-0.4, len(values) - 0.6))
    note = f"{scope_of(rules)} Bars are 95% intervals."
    if measure == "regret":
        draw_tau(ax, comparison, rules, pooled=pooled)
        note += f" {REGRET_NOTE} {TAU_NOTE}"
    else:
        ax.set_ylabel(f"{measure.replace('_', ' ')} in a run, on average")
    add_legend(ax, note)
    return ax


def _lines(comparison: Comparison, rules: list[Series], parameter: str) -> dict[str, dict[Any, Series]]:
    """Return each line's label, and its rule at each value of the parameter."""
    lines: dict[str, dict[Any, Series]] = defaultdict(dict)
    for rule in rules:
        first = rule.rows.iloc[0]
        variant = comparison.settings["grid"][first["rule"]]
        if parameter in variant["point"]:
            others = (f"{name}={value}" for name, value in variant["point"].items() if name != parameter)
            label = name_of(comparison, ":".join([variant["family"], *others]), first["sampler"])
            lines[literal(label)][variant["point"][parameter]] = rule
    return lines


def _mean_of(comparison: Comparison, rule: Series, measure: str, pooled: bool) -> SeedMeans:
    runs = rule.part_of(comparison.runs)
    figures = runs[measure].astype(float)
    if measure == "regret" and pooled:
        figures /= runs["tau"].where(runs["tau"] > 0)
    by_seed = runs.assign(figure=figures).pivot(index="problem", columns="seed", values="figure").to_numpy()
    by_seed = by_seed.mean(axis=0, keepdims=True)
    if measure == "regret":
        return regret_means(by_seed, 1.0 if pooled else runs["tau"].iloc[0])
    return SeedMeans(by_seed, np.zeros(1), np.nan_to_num(by_seed).max(axis=1))
