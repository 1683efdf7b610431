"""The data of a two-stage program, checked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from edpcp.model.uncertainty import source_of, table_of
from edpcp.saa.problem import Decision
from edpcp.sampling import Worlds
from edpcp.solvers.mip import whole_limits
from edpcp.support.errors import InputError, check_choice

Entry = tuple[Any, ...]
KINDS = {"rhs": 1, "cost": 1, "technology": 2, "matrix": 2}  # with the number of indices that each takes


def matrix_of(name: str, values: Any, shape: tuple[int, int]) -> sparse.csr_array:
    """Return dense or sparse values, or None for zeros, as a sparse matrix of finite numbers in this shape."""
    try:
        if values is None or 0 in shape:
            matrix = sparse.csr_array(shape, dtype=float)
        else:
            matrix = sparse.csr_array(values if sparse.issparse(values) else np.atleast_2d(values), dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a matrix of numbers") from None
    if matrix.shape != shape or not np.isfinite(matrix.data).all():
        raise InputError(
            f"{name} must hold finite numbers in {shape[0]} rows and {shape[1]} columns; its shape is {matrix.shape}"
        )
    return matrix


def _vector(name: str, values: Any, size: int, *, finite: bool = False) -> np.ndarray:
    try:
        array = np.broadcast_to(np.asarray(values, dtype=float), size).copy()
    except (TypeError, ValueError):
        raise InputError(f"{name} must be one number or {size} of them") from None
    if np.isnan(array).any() or (finite and np.isinf(array).any()):
        raise InputError(f"{name} has NaN or infinity" if finite else f"{name} has NaN")
    return array


class Stage:
    """One stage's variables and rows: `matrix @ x` against `rhs`, with `low` ≤ x ≤ `high`.

    Parameters
    ----------
    senses
        "<=", ">=" or "=", for all rows or for each.
    ranges
        How far an inequality's other side lies from `rhs`.
    integer, names
        Which variables are whole numbers, and what results call them. Their limits are rounded inward.
    """

    def __init__(
        self,
        *,
        cost: Any,
        matrix: Any = None,
        senses: str | Sequence[str] = "<=",
        rhs: Any = (),
        ranges: Any = math.inf,
        low: Any = 0.0,
        high: Any = math.inf,
        integer: Any = False,
        names: Sequence[str] | None = None,
    ) -> None:
        columns, rows = np.size(cost), np.size(rhs)
        if not columns:
            raise InputError("a stage needs at least one variable")
        self.cost = _vector("cost", cost, columns, finite=True)
        self.rhs = _vector("rhs", rhs, rows, finite=True)
        self.matrix = matrix_of("matrix", matrix, (rows, columns))
        self.low, self.high = _vector("low", low, columns), _vector("high", high, columns)
        if (self.low > self.high).any():
            raise InputError(f"variable {(self.low > self.high).argmax()} has low above high")
        self.integer = _vector("integer", integer, columns) != 0
        self.low, self.high = whole_limits(self.low, self.high, self.integer)
        self.names = None if names is None else list(names)
        written = [senses] * rows if isinstance(senses, str) else senses
        signs = ["=" if each == "==" else each for each in written]
        for sign in set(signs):
            check_choice("sense of a row", sign, ["<=", ">=", "="])
        if len(signs) != rows or (self.names is not None and len(set(self.names)) != columns):
            raise InputError(f"a stage of {rows} rows and {columns} variables needs as many senses and distinct names")
        width = np.abs(_vector("ranges", ranges, rows))
        self.below, self.above = (np.where([sign == side for sign in signs], width, 0) for side in ("<=", ">="))


class Random:
    """Second-stage entries that take their values together, independently of all others.

    Parameters
    ----------
    entries
        Each is ("rhs", row), ("cost", column), ("matrix", row, column), or ("technology", row, first-stage column).
    values
        A table with a row for each outcome and a column for each entry; or what `Model.uncertain` takes.
    weights
        The probabilities of the table's rows. By default they are equal.
    """

    def __init__(self, entries: Sequence[Entry], values: Any, *, weights: Any = None) -> None:
        listed = [entries] if entries and isinstance(entries[0], str) else entries
        self.entries = [tuple(entry) for entry in listed]
        for entry in self.entries:
            if not entry or KINDS.get(entry[0]) != len(entry) - 1:
                raise InputError(
                    f"{entry} is not an entry; write ('rhs', row), ('cost', column), or a matrix, row and column"
                )
        first = values[0] if isinstance(values, list | tuple) and values else values
        if callable(values) or hasattr(first, "rvs") or hasattr(first, "icdf"):
            self.source = source_of(values, (len(self.entries),), None)
        else:
            self.source = table_of(values, weights).source
        if math.prod(self.source.shape) != len(self.entries):
            raise InputError(f"there are {len(self.entries)} entries, but values for {math.prod(self.source.shape)}")


def as_vector(first: Stage, decision: Decision) -> np.ndarray:
    """Return a decision as the vector x, in the order of the first stage's columns."""
    return np.array([decision[name] for name in first.names] if first.names else decision["x"], dtype=float)


def as_entries(worlds: Worlds) -> Worlds:
    """Join the draws of all sources into the one array "entries", of shape (worlds, random entries)."""
    parts = [each.reshape(len(worlds), -1) for each in worlds.values.values()]
    return Worlds({"entries": np.hstack([np.empty((len(worlds), 0)), *parts])}, worlds.weights)
