"""Plots of how the runs of a comparison improve with effort. Each draws on `ax`, or on a new figure."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from edpcp.report.plots.axes import prepared, without_tex
from edpcp.report.study.series import NO_REGRET, REGRET_NOTE, Series, draw_tau, finish, scope_of, series_of
from edpcp.study import Comparison
from edpcp.study.seed_means import ERROR, SeedMeans, regret_means
from edpcp.support.errors import InputError, check_choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SOONEST = 1e-3  # seconds, where a logarithmic axis begins
_POINTS = 400  # of a curve, at most
_TALL = 20  # times τ
_SO_FAR = {
    "replication": "replications (samples solved) so far",
    "seconds": "seconds since the run began",
    "worlds_solved": "worlds solved so far",
    "worlds_evaluated": "worlds evaluated so far",
}
_BANDS = "Bands are 95% intervals at each point."


@without_tex
def plot_solved(
    comparison: Comparison, *, ax: Axes | None = None, problem: str | None = None, by: str = "seconds"
) -> Axes:
    """Draw the share of runs whose incumbent is within τ, on all problems or one, with its 95% band.

    The axis is `by` "seconds", "replication", "worlds_solved" or "worlds_evaluated". A run that has ended keeps its
    last incumbent, and one that failed is never solved.
    """
    rules = series_of(comparison, problem, pooled=True)
    ax, efforts = prepared(ax), _efforts(comparison, rules, by)
    for rule in rules:
        regrets, taus = _regrets_held(comparison, rule, by, efforts)
        solved = (regrets <= (1 + NO_REGRET) * taus[:, None]).mean(axis=1)
        shares = SeedMeans(100 * solved, np.zeros(len(efforts)), np.full(len(efforts), 100))
        _draw_curve(ax, rule, efforts, shares, most=100)
    ax.set(xlabel=_SO_FAR[by], ylabel="share of runs within τ, %", ylim=(-4, 104))
    return finish(ax, f"{scope_of(rules)} A run counts while its best decision so far is within τ. {_BANDS}")


@without_tex
def plot_progress(
    comparison: Comparison,
    *,
    ax: Axes | None = None,
    problem: str | None = None,
    by: str = "replication",
    pooled: bool = False,
) -> Axes:
    """Draw the incumbent's mean regret with its 95% band, on the axes that `plot_solved` takes.

    A curve begins once all its runs have an incumbent. If `pooled`, it is the mean over all problems, in units of τ.
    """
    rules = series_of(comparison, problem, pooled)
    ax, efforts = prepared(ax), _efforts(comparison, rules, by)
    for rule in rules:
        regrets, taus = _regrets_held(comparison, rule, by, efforts)
        if pooled:
            regrets = regrets / np.where(taus > 0, taus, np.nan)[:, None]
        by_seed = regrets.mean(axis=1)
        answered = np.isfinite(by_seed[-1])
        if (begun := np.isfinite(by_seed[:, answered]).all(axis=1)).any() and answered.any():
            _draw_curve(ax, rule, efforts[begun], regret_means(by_seed[begun], 1.0 if pooled else taus[0]))
    draw_tau(ax, comparison, rules, pooled=pooled)
    ax.set_xlabel(_SO_FAR[by])
    scale = _spread_near_tau(ax, 1.0 if pooled else taus[0])
    note = f"Each run counts with its best decision so far. {_BANDS}{scale} {REGRET_NOTE}"
    return finish(ax, f"{scope_of(rules)} {note}")


def _spread_near_tau(ax: Axes, tau: float) -> str:
    """Keep large early regrets from flattening the rest of the curves. Return what the note must say of that."""
    from matplotlib.ticker import NullLocator, StrMethodFormatter

    if not 0 < _TALL * tau < ax.dataLim.y1:
        return ""
    ax.set_yscale("symlog", linthresh=tau, linscale=0.5)
    steps = (1, 3) if ax.dataLim.y1 < _TALL**2 * tau else (1,)
    powers = range(math.floor(math.log10(tau)), math.ceil(math.log10(ax.dataLim.y1)))
    ax.set_yticks([0, *(step * 10**power for power in powers for step in steps if step * 10**power >= tau / 2)])
    ax.yaxis.set(major_formatter=StrMethodFormatter("{x:,g}"), minor_locator=NullLocator())
    ax.set_ylim(min(ax.dataLim.y0, 0) - tau / 10, 1.2 * ax.dataLim.y1)
    return " Above τ, the scale is logarithmic."


def _efforts(comparison: Comparison, rules: list[Series], by: str) -> np.ndarray:
    """Return the efforts at which to draw: those at which some incumbent changed, or a sample of them."""
    check_choice("axis", by, list(_SO_FAR))
    efforts = np.concatenate([rule.part_of(comparison.progress)[by].to_numpy(dtype=float) for rule in rules])
    if np.isnan(efforts).any():
        raise InputError("some of these runs were stored by an earlier release, which kept no worlds along the way")
    efforts = np.unique(efforts.clip(_SOONEST if by == "seconds" else 1))
    if not len(efforts):
        raise InputError("this plot needs a run that found a decision")
    return efforts[np.unique(np.linspace(0, len(efforts) - 1, _POINTS).round().astype(int))]


def _regrets_held(comparison: Comparison, rule: Series, by: str, efforts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the incumbent's regret by effort, problem and seed, or NaN where there is none; and each problem's τ."""
    problems = list(rule.rows["problem"])
    seeds = sorted(set(rule.part_of(comparison.runs)["seed"]))
    held = np.full((len(efforts), len(problems), len(seeds)), np.nan)
    for (problem, seed), run in rule.part_of(comparison.progress).groupby(["problem", "seed"]):
        steps_taken = np.searchsorted(run[by].to_numpy(dtype=float), efforts, "right")
        held[:, problems.index(problem), seeds.index(seed)] = np.append(np.nan, run["regret"])[steps_taken]
    return held, rule.rows["tau"].to_numpy(dtype=float)


def _draw_curve(ax: Axes, rule: Series, efforts: np.ndarray, means: SeedMeans, most: float = np.inf) -> None:
    low, high = means.limits(ERROR)
    ax.step(efforts, means.mean, where="post", markevery=[-1], label=rule.label, **rule.mark | rule.line)
    floor = np.minimum(means.mean, 0)  # A run may beat a reference that is not the optimum.
    band = np.maximum(low, floor), np.minimum(high, most)
    ax.fill_between(efforts, *band, step="post", color=rule.colour, alpha=0.12, linewidth=0)
