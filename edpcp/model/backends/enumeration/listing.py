"""Listing the integer points of a polyhedron, where they are few.

The variables are set one at a time. Partial assignments that leave the same slack in every row are merged into one
state, as in an exact decision diagram (Bergman, Cire, van Hoeve and Hooker, 2016). The points are thus counted before
any is written down.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

MOST_POINTS = 300_000
_MOST_ENTRIES = 10_000_000  # other than zero, in the whole list
_MOST_STEPS = 20_000_000  # along the paths, which share their beginnings
_MOST_CELLS = 30_000_000  # partial decisions times open rows, over all variables: a few tenths of a second


class Rows(NamedTuple):
    """`matrix @ x <= upper`, with x whole and between `low` and `high`."""

    matrix: np.ndarray
    upper: np.ndarray
    low: np.ndarray
    high: np.ndarray


class _Layer(NamedTuple):
    """The arcs that set one variable. Each leads from a `source` state to a `target`, and they are sorted by source."""

    variable: int
    source: np.ndarray
    value: np.ndarray
    target: np.ndarray


def points_within(rows: Rows) -> sparse.csr_array | None:
    """Return a row for each point, or None if there are none or too many."""
    layers = _diagram(rows)
    if layers is None:
        return None
    layers, count = _without_dead_ends(layers)
    return _written_out(layers) if 0 < count <= MOST_POINTS else None


def _order(matrix: np.ndarray) -> list[int]:
    """Order the variables greedily so that few rows are open, which means partly assigned, at any time."""
    within = sparse.csc_array(matrix != 0).astype(float)
    across, left = within.T.tocsr(), within.sum(axis=1)
    begun, taken = np.zeros(len(matrix), dtype=bool), np.zeros(matrix.shape[1], dtype=bool)
    order = []
    for _ in range(matrix.shape[1]):
        urgency = across @ (begun / np.maximum(left, 1))
        variable = int(np.where(taken, -1, urgency).argmax())
        order.append(variable)
        taken[variable] = True
        touched = matrix[:, variable] != 0
        begun, left = begun | touched, left - touched
    return order


def _diagram(rows: Rows) -> list[_Layer] | None:
    """Build the diagram's layers from the top, or return None if it grows too large or has no path."""
    order = _order(rows.matrix)
    ends = rows.matrix[:, order] * rows.low[order], rows.matrix[:, order] * rows.high[order]
    least, most = _still_to_come(np.minimum(*ends)), _still_to_come(np.maximum(*ends))
    open_rows, slack = np.empty(0, dtype=int), np.empty((1, 0))
    begun = np.zeros(len(rows.upper), dtype=bool)
    layers, cells = [], 0
    for position, variable in enumerate(order):
        weights = rows.matrix[:, variable]
        choices = int(rows.high[variable] - rows.low[variable]) + 1
        new = np.flatnonzero((weights != 0) & ~begun)
        begun[new] = True
        open_rows = np.append(open_rows, new)
        cells += len(slack) * choices * (1 + len(open_rows))
        if cells > _MOST_CELLS or len(slack) * choices > MOST_POINTS:
            return None
        source, value = np.divmod(np.arange(len(slack) * choices), choices)
        value += int(rows.low[variable])
        slack = (
            np.hstack([slack, np.tile(rows.upper[new], (len(slack), 1))])[source] - value[:, None] * weights[open_rows]
        )
        fits = (slack >= least[open_rows, position]).all(axis=1)
        if not fits.any():
            return None
        # Slack beyond what the other variables can use makes no difference. A row with only such slack is settled.
        slack = np.minimum(slack[fits], most[open_rows, position])
        unsettled = (slack < most[open_rows, position]).any(axis=0)
        open_rows = open_rows[unsettled]
        slack, target = _distinct(slack[:, unsettled])
        layers.append(_Layer(variable, source[fits], value[fits], target))
    return layers


def _still_to_come(terms: np.ndarray) -> np.ndarray:
    """Return, for each row and position, the sum of the terms after that position."""
    sums = np.zeros_like(terms)
    sums[:, :-1] = np.cumsum(terms[:, :0:-1], axis=1)[:, ::-1]
    return sums


def _distinct(states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct states, and each state's position among them."""
    varying = np.ascontiguousarray(states[:, (states != states[0]).any(axis=0)])
    if not varying.size:
        return states[:1], np.zeros(len(states), dtype=int)
    keys = varying.view(f"V{varying.itemsize * varying.shape[1]}").ravel()
    _, first, position = np.unique(keys, return_index=True, return_inverse=True)
    return states[first], position


def _without_dead_ends(layers: list[_Layer]) -> tuple[list[_Layer], float]:
    """Return the layers with only the arcs that lead to a point, and the number of points."""
    points, live = np.ones(1), []
    for layer in reversed(layers):
        onward = np.append(points, np.zeros(layer.target.max() + 1))[layer.target]
        live.append(_Layer(layer.variable, *(each[onward > 0] for each in layer[1:])))
        points = np.minimum(np.bincount(layer.source, onward), MOST_POINTS + 1)
    return live[::-1], float(points[0])


def _written_out(layers: list[_Layer]) -> sparse.csr_array | None:
    """Follow every path. The points that begin alike stand together, so each value fills a run of rows."""
    state, steps, followed = np.zeros(1, dtype=int), [], 0
    for layer in layers:
        ways = np.bincount(layer.source)
        counts, first = ways[state], (np.cumsum(ways) - ways)[state]
        way = _runs(first, counts)
        steps.append((layer.variable, layer.value[way].astype(np.int32), counts.astype(np.int32)))
        followed += len(way)
        if followed > _MOST_STEPS:
            return None
        state = layer.target[way]
    sizes, entries = np.ones(len(state), dtype=int), 0
    rows, columns, data = [], [], []
    for variable, values, counts in reversed(steps):
        starts, used = np.cumsum(sizes) - sizes, np.flatnonzero(values)
        entries += sizes[used].sum()
        if entries > _MOST_ENTRIES:
            return None
        rows.append(_runs(starts[used], sizes[used]).astype(np.int32))
        columns.append(np.full(len(rows[-1]), variable, dtype=np.int32))
        data.append(np.repeat(values[used], sizes[used]))
        sizes = np.add.reduceat(sizes, np.cumsum(counts) - counts)
    cells = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.concatenate(data), cells), (len(state), len(layers)), dtype=float)


def _runs(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Join runs of consecutive numbers."""
    return np.arange(lengths.sum()) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
