"""Scales a linear program so that its numbers stay clear of the solvers' absolute tolerances.

HiGHS drops a coefficient under 1e-9, and accepts a row that is violated by 1e-7. Rows and columns are equilibrated by
their median entries, as in geometric scaling. Every scale is a power of two, so scaling loses no digit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from edpcp.solvers.mip import LinearProgram
from edpcp.support.errors import InputError

_SMALLEST = 1e-5  # a hundred times the solvers' tolerance
_LARGEST_ENTRY, _LARGEST_WHOLE_ENTRY, _LARGEST_BIG_M = 1e6, 1e10, 1e12
_SMALLEST_COST, _LARGEST_COST = 1e-3, 1e9
_SWEEPS = 20
_NOISE = 43  # An amount this many bits under the usual ones is a rounding error.
_HIGHEST = 50  # bits; from 1e20 on, a number means infinity


class Scales(NamedTuple):
    """Rows are multiplied by `rows`. A variable is counted in units of `columns`, and the cost in units of `cost`."""

    rows: np.ndarray
    columns: np.ndarray
    cost: float


def scales_for(program: LinearProgram) -> Scales:
    """Return the scales to solve the program in. They are 1 if its numbers are ordinary, and for integer variables."""
    entries = sparse.coo_array(program.matrix)
    entries.eliminate_zeros()
    rows, columns = np.zeros(entries.shape[0]), np.zeros(entries.shape[1])
    if not _is_ordinary(program, entries):
        rows, columns = _balance(entries, program.integer)
        _lift_amounts(program, entries, rows, columns)
    unit = _unit_of_cost(_bits(program.cost) + columns)
    return Scales(np.exp2(rows.round()), np.exp2(columns.round()), float(np.exp2(np.round(unit))))


def _is_ordinary(program: LinearProgram, entries: sparse.coo_array) -> bool:
    sizes = np.abs(np.concatenate([entries.data, *program.sides, program.low, program.high]))
    largest = np.where(program.integer[entries.col], _LARGEST_BIG_M, _LARGEST_ENTRY)
    return not (np.abs(entries.data) > largest).any() and not ((sizes > 0) & (sizes < _SMALLEST)).any()


def _unit_of_cost(costs: np.ndarray) -> float:
    """Return the exponent that brings the least cost to one. Beside a penalty, the small costs are the real ones."""
    costs = costs[np.isfinite(costs)]
    if not len(costs):
        return 0.0
    least = costs[costs > costs.max() - _HIGHEST].min()
    return 0.0 if np.log2(_SMALLEST_COST) <= least and costs.max() <= np.log2(_LARGEST_COST) else float(least)


def _bits(values: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log2(np.abs(values))


def _balance(entries: sparse.coo_array, integer: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return exponents that bring each row's and column's median entry to one. Medians ignore a stray 1e-17.

    Beside a continuous variable, an integer one's entry is an amount, such as a big M, and does not count.
    A row of integer variables alone is only brought down where it is huge, since it must tell 10**6 from 10**6 + 1.
    """
    bits, (height, width) = _bits(entries.data), entries.shape
    free = ~integer[entries.col]
    row, column = entries.row[free], entries.col[free]
    rows, columns = np.zeros(height), np.zeros(width)
    for _ in range(_SWEEPS):
        rows = -_medians(bits[free] + columns[column], row, height)
        columns = -_medians(bits[free] + rows[row], column, width)
    usual = _medians(bits, entries.row, height)
    whole = np.clip(usual, 0, np.log2(_LARGEST_WHOLE_ENTRY)) - usual
    return np.where(np.bincount(row, minlength=height) > 0, rows, whole), columns


def _medians(values: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    ordered = np.append(values[np.lexsort((values, groups))], 0)
    sizes = np.bincount(groups, minlength=count)
    starts = np.cumsum(sizes) - sizes
    return np.where(sizes > 0, (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2, 0)


def _lift_amounts(program: LinearProgram, entries: sparse.coo_array, rows: np.ndarray, columns: np.ndarray) -> None:
    """Shift the exponents of each connected part until its least amount is one. Its other entries stay as they are.

    The amounts are the sides, the limits, and the entries of integer variables.
    """
    from scipy.sparse.csgraph import connected_components

    height, free = len(rows), ~program.integer
    links = free[entries.col]
    size = height + len(columns)
    graph = sparse.coo_array((np.ones(links.sum()), (entries.row[links], height + entries.col[links])), (size, size))
    parts = connected_components(graph, directed=False)[1]
    sides = _bits(np.array(program.sides)) + rows
    limits = np.where(free, _bits(np.array([program.low, program.high])) - columns, np.inf)
    steps = (_bits(entries.data) + rows[entries.row])[~links]
    owners = parts[entries.row[~links]]
    amounts = np.hstack([sides, limits])
    for part in np.unique(parts[height:][free]):
        given = amounts[:, parts == part]
        given = given[np.isfinite(given)]
        own = np.append(given, steps[owners == part])
        if not len(own):
            continue
        usual = np.quantile(given if len(given) else own, 0.5, method="lower")  # Big Ms may be the majority.
        least = own[own > usual - _NOISE].min()
        headroom = np.log2(_LARGEST_BIG_M) - steps[owners == part].max(initial=-np.inf)
        if least + headroom < np.log2(_SMALLEST):
            raise InputError(
                f"an integer variable has a coefficient over {_LARGEST_BIG_M / _SMALLEST:g} times the other amounts "
                "in its rows, which no solver can handle; use a smaller M"
            )
        lift = min(-least, _HIGHEST - own.max(), headroom)
        rows[parts[:height] == part] += lift
        columns[parts[height:] == part] -= lift
