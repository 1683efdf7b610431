"""Checking what a user declares: the shape, labels and limits of variables."""

from __future__ import annotations

import math
from numbers import Integral
from typing import Any

import numpy as np

from edpcp.model.expressions import labels
from edpcp.model.expressions.expr import Expr, terms_of
from edpcp.model.expressions.labels import Axes
from edpcp.model.ir.goal import Variable
from edpcp.solvers.mip import whole_limits
from edpcp.support.errors import ModelError

MAX_ELEMENTS = 2_000_000
MAX_DOMAIN = 2**53  # the evaluator's floats are exact up to here
_AS_INFINITY = 1e20  # HiGHS takes this for infinite.


def shape_of(shape: Any) -> tuple[int, ...]:
    """Return a number or a sequence of numbers as a shape, refusing one that is negative or too large."""
    sizes = tuple(shape) if isinstance(shape, tuple | list) else (shape,)
    if not all(isinstance(size, Integral) and int(size) >= 0 for size in sizes):
        raise ModelError(f"a shape must be whole numbers of 0 or more; got {shape!r}")
    if np.prod(sizes, dtype=float) > MAX_ELEMENTS:
        raise ModelError(f"the shape {shape} passes the limit of {MAX_ELEMENTS:,} elements")
    return tuple(map(int, sizes))


def shape_and_axes(shape: Any, index: Any) -> tuple[tuple[int, ...] | None, Axes]:
    """Return the shape and the labels that `shape=` and `index=` declare. The shape is None if neither is given."""
    if index is None:
        return None if shape is None else shape_of(shape), ()
    axes = labels.declared_axes(index)
    size = shape_of([len(axis.labels) for axis in axes if axis])
    if shape is not None and shape_of(shape) not in (size, ()):
        raise ModelError(f"its index has shape {size}, not {shape}; leave out shape")
    return size, axes


def variable_of(
    low: Any, high: Any, shape: Any, index: Any, *, second_stage: bool, real: bool
) -> tuple[Variable, Axes]:
    """Return a variable and its labels, with the limits checked, aligned by label and broadcast to its shape."""
    size, axes = shape_and_axes(shape, index)
    try:
        limits = [_limit(low, -math.inf, real), _limit(high, math.inf, real)]
        ordered = labels.aligned([np.empty(size or ()), *limits], [axes, labels.axes_of(low), labels.axes_of(high)])[0]
        size = np.broadcast_shapes(*(each.shape for each in limits)) if size is None else size
        low, high = (np.broadcast_to(each, size) for each in ordered[1:])
    except ModelError:
        raise
    except (TypeError, ValueError):
        raise ModelError("its limits must be numbers that fit its shape") from None
    if real:
        low, high = (np.where(np.abs(each) < _AS_INFINITY, each, np.copysign(math.inf, each)) for each in (low, high))
        if not ((low <= high) & (low < math.inf) & (high > -math.inf)).all():
            raise ModelError("its limits must be numbers, not NaN, with low at most high")
        return Variable(low, high, bool(second_stage), real=True), axes
    low, high = whole_limits(low, high, integer=True)
    if not (low <= high).all():
        raise ModelError("its limits must have a whole number between them, with low at most high")
    if max(np.abs(low).max(initial=0), np.abs(high).max(initial=0)) > MAX_DOMAIN:
        raise ModelError("limits beyond ±2**53 would overflow CP-SAT; use larger units")
    return Variable(low.astype(np.int64), high.astype(np.int64), bool(second_stage)), axes


def _limit(value: Any, open_end: float, real: bool) -> np.ndarray:
    if isinstance(value, Expr):
        raise ModelError("its limits must be numbers; to limit it by an expression, use Model.add")
    if real:
        return np.asarray(open_end if value is None else value, dtype=float)
    return terms_of(value).astype(float)
