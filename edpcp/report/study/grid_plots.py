"""The plots of a sweep over a grid: lines against one option, and a heat map of two."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from edpcp.report.plots.axes import add_legend, inches, literal, wrap
from edpcp.report.study.grid_content import cell_text, further_options, option_text, place_text, subject_of, usual_axes
from edpcp.study import Sweep
from edpcp.support.errors import InputError, check_choice

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MARKERS = "osD^vP"
_LONGEST_TICK = 20  # letters
_LETTER = 0.085  # inches, of a tick or a cell's figure
_MARGINS = 1.8  # inches, for the ticks and the colour bar
_MOST_ROWS_WITH_FIGURES = 16
_DARK = 0.55  # The colour scale is dark above this share of its range.
_QUANTITIES = {"budget": "budget, in the units of the shop's costs", "cv": "cv of the durations (sd / mean)"}


def plot_grid(sweep: Sweep, ax: Axes, by: str | Sequence[str] | None, at: Mapping[str, Any]) -> Axes:
    """Draw the value against one option or two, with the options in `at` held at those values."""
    axes = [name.replace("-", "_") for name in ([by] if isinstance(by, str) else by or usual_axes(sweep))]
    for name in (*axes, *at):
        check_choice("option of this grid", name, sweep.grid)
    if len(axes) > 2 or len({*axes, *at}) < len(axes) + len(at):
        raise InputError("a plot has one option or two in `by`, and only others in `at`")
    # Lines tell further options apart, but a heat map can show only one value of each.
    needed = list(sweep.grid) if len(axes) == 2 else further_options(sweep) if by is None else []
    held = {name: sweep.grid[name][0] for name in needed if name not in axes} | dict(at)
    part = sweep.table
    for name, value in held.items():
        if value not in sweep.grid[name]:
            raise InputError(f"the grid has no {name} of {value}; it has {', '.join(map(cell_text, sweep.grid[name]))}")
        part = part[part[name] == value]
    reading = _heat_map(sweep, ax, part, axes, held) if len(axes) == 2 else _lines(sweep, ax, part, axes[0], held)
    place = f", at {place_text(held, held)}" if held else ""
    add_legend(ax, f"{literal(sweep.problem)}, with {literal(subject_of(sweep) + place, None)}. {reading}")
    return ax


def _value_label(sweep: Sweep, held: Mapping[str, Any]) -> str:
    return f"value of the objective {held['objective']}" if "objective" in held else literal(sweep.objective)


def _label(name: str) -> str:
    return _QUANTITIES.get(name, option_text(name))


def _ordered(values: list[Any]) -> list[Any]:
    return sorted(values) if all(isinstance(each, Real) for each in values) else values


def _set_x_ticks(ax: Axes, values: list[Any]) -> None:
    texts = [literal(cell_text(each), _LONGEST_TICK) for each in values]
    fits = len(texts) * (1 + max(map(len, texts))) * _LETTER < inches(ax) - _MARGINS
    slanted: dict[str, Any] = {} if fits else {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(len(texts)), texts, **slanted)


def _lines(sweep: Sweep, ax: Axes, part: pd.DataFrame, by: str, held: Mapping[str, Any]) -> str:
    """Draw a line for each combination of the options that are left. Return how to read the plot."""
    values = _ordered(sweep.grid[by])
    on_a_scale = all(isinstance(each, Real) and not isinstance(each, bool) and math.isfinite(each) for each in values)
    positions = dict(zip(values, values if on_a_scale else range(len(values)), strict=True))
    others = [name for name, each in sweep.grid.items() if len(each) > 1 and name != by and name not in held]
    solved = part.dropna(subset="estimate")
    groups = [rows for _, rows in solved.groupby(others, sort=False)] if others else [solved]
    for rows, marker in zip(groups, itertools.cycle(_MARKERS), strict=False):
        x = rows[by].map(positions).to_numpy(dtype=float)
        value, low, high = rows[["estimate", "low", "high"]].to_numpy(dtype=float)[np.argsort(x)].T
        label = literal(place_text(rows.iloc[0].to_dict(), others)) if others else None
        # Between two points nothing is known, so the line is dotted; and names have no order, so they get none.
        line = ax.plot(np.sort(x), value, marker=marker, markersize=5, linestyle=":" if on_a_scale else "", label=label)
        ax.errorbar(np.sort(x), value, [value - low, high - value], fmt="none", color=line[0].get_color(), capsize=3)
    if not on_a_scale:
        _set_x_ticks(ax, values)
        ax.set_xlim(-0.5, len(values) - 0.5)
    ax.set(xlabel=_label(by), ylabel=_value_label(sweep, held))
    ax.grid(color="#eeeeee")
    is_sampled = (solved["low"] < solved["high"]).any()
    return f"Bars are {100 * sweep.confidence:g}% intervals." if is_sampled else "The values are exact."


def _heat_map(sweep: Sweep, ax: Axes, part: pd.DataFrame, axes: list[str], held: Mapping[str, Any]) -> str:
    """Draw a cell for each point, on a colour scale that all maps of one objective share. Return how to read it."""
    across, up = (_ordered(sweep.grid[name]) for name in axes)
    cells = np.full((len(up), len(across)), math.nan)
    for x, y, value in zip(part[axes[0]], part[axes[1]], part["estimate"], strict=True):
        cells[up.index(y), across.index(x)] = value
    alike = sweep.table[sweep.table["objective"] == held["objective"]] if "objective" in held else sweep.table
    least, most = alike["estimate"].min(), alike["estimate"].max()
    edges = [np.arange(len(each) + 1) - 0.5 for each in (across, up)]
    mesh = ax.pcolormesh(*edges, cells, cmap="Blues", vmin=least, vmax=most, edgecolors="white", linewidth=0.5)
    bar = ax.figure.colorbar(mesh, ax=ax, label=_value_label(sweep, held))
    bar.outline.set_visible(False)
    wrap(bar.ax.yaxis.label, 0.8 * ax.bbox.height)
    _write_cells(ax, cells, most - least, mesh.norm)
    _set_x_ticks(ax, across)
    ax.set_yticks(range(len(up)), [literal(cell_text(each), _LONGEST_TICK) for each in up])
    ax.set(xlabel=_label(axes[0]), ylabel=_label(axes[1]))
    error = np.fmax(part["high"] - part["estimate"], part["estimate"] - part["low"]).max()
    reading = "The values are exact."
    if error > 0:
        within = f"is within {error:.2g} of its cell's figure" if math.isfinite(error) else "is in the table"
        reading = f"Each {100 * sweep.confidence:g}% interval {within}."
    return f"{reading} A cell with a dash has no value." if np.isnan(cells).any() else reading


def _write_cells(ax: Axes, cells: np.ndarray, spread: float, share_of_scale: Any) -> None:
    """Write each value into its cell, with enough decimals to tell the cells apart, if all of them fit."""
    decimals = int(np.clip(2 - math.floor(math.log10(spread)), 0, 4)) if spread > 0 else 2
    texts = {at: f"{value:,.{decimals}f}" for at, value in np.ndenumerate(cells) if not math.isnan(value)}
    width = cells.shape[1] * (1 + max(map(len, texts.values()), default=0)) * _LETTER
    fits = width < inches(ax) - _MARGINS and len(cells) <= _MOST_ROWS_WITH_FIGURES
    for (row, column), value in np.ndenumerate(cells):
        if math.isnan(value):
            ax.text(column, row, "–", ha="center", va="center")
        elif fits:
            ink = "white" if share_of_scale(value) > _DARK else "black"
            ax.text(column, row, texts[row, column], ha="center", va="center", color=ink, fontsize="small")
