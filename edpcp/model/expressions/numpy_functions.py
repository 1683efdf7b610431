"""NumPy's own functions on expressions, through `__array_ufunc__` (NEP 13) and `__array_function__` (NEP 18).

The functions in `_FUNCTIONS` are written out here, mostly so that they keep labels. Any other is tried on an object
array of single expressions, and refused with a hint if it needs their values.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from edpcp.model.expressions import expr, labels
from edpcp.model.expressions.expr import Expr, NoValueYet, elementwise, expression, matmul, operated, power
from edpcp.model.expressions.functions import if_then_else
from edpcp.model.expressions.labels import Axis
from edpcp.model.expressions.operations import OPERATIONS
from edpcp.model.ir import nodes, ufuncs
from edpcp.support.errors import ModelError

_SYNONYMS = {
    "fabs": "absolute",
    "fmax": "maximum",
    "fmin": "minimum",
    "logical_and": "bitwise_and",
    "logical_or": "bitwise_or",
    "logical_xor": "bitwise_xor",
    "logical_not": "invert",
}
_SPELLED_OUT: dict[str, Callable[..., Expr]] = {
    "matmul": matmul,
    "power": power,
    "positive": expression,
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
}
_REDUCTIONS = {
    "add": "sum",
    "multiply": "prod",
    "maximum": "max",
    "minimum": "min",
    "bitwise_and": "all",
    "bitwise_or": "any",
}
_INSTEAD = {
    **dict.fromkeys(["argmax", "argmin"], "add a whole-number variable k, with x[k] == x.max() or x[k] == x.min()"),
    **dict.fromkeys(["median", "quantile", "percentile"], "over the worlds, use edpcp.cvar or a chance constraint"),
    **dict.fromkeys(["std", "var"], "over the worlds, use edpcp.cvar; over the elements, abs(x - x.mean()).mean()"),
    "norm": "write abs(x).sum() or abs(x).max()",
    "interp": "write the straight pieces with edpcp.maximum, edpcp.minimum or np.where",
    "select": "nest np.where",
}
_IN_GENERAL = "write it with sums, products, comparisons, np.where, np.maximum and np.minimum"


def call_ufunc(ufunc: np.ufunc, method: str, inputs: Sequence[Any], options: Mapping[str, Any]) -> Expr:
    """Apply a ufunc, or its `reduce`, `accumulate` or `outer` method, to operands that include an expression."""
    name = _SYNONYMS.get(ufunc.__name__, ufunc.__name__)
    if method == "reduce" and name in _REDUCTIONS and set(options) <= {"axis"}:
        return getattr(inputs[0], _REDUCTIONS[name])(options.get("axis", 0))
    if method == "accumulate" and name in OPERATIONS and set(options) <= {"axis"}:
        return inputs[0]._running(OPERATIONS[name], options.get("axis", 0))
    if method == "outer" and not options:
        first, second = map(expression, inputs)
        return ufunc(first[(..., *[None] * second.ndim)], second)
    if "out" in options:
        raise ModelError("an array of numbers cannot take an expression in place; write a = a + x, not a += x")
    if method != "__call__" or options or ufunc.nout > 1 or (ufunc.signature and name != "matmul"):
        raise ModelError(f"numpy.{ufunc.__name__} cannot be used on a model's expression in this way; {_IN_GENERAL}")
    if name in _SPELLED_OUT:
        return _SPELLED_OUT[name](*inputs)
    if name in OPERATIONS:
        return operated(name, *inputs)
    return elementwise(functools.partial(ufuncs.applied, ufunc), *inputs)


def call_function(function: Callable[..., Any], args: Sequence[Any], options: Mapping[str, Any]) -> Any:
    """Apply a NumPy function to arguments that include an expression, or raise `ModelError` with a hint."""
    name = function.__name__
    try:
        if name in _FUNCTIONS:
            return _FUNCTIONS[name](*args, **options)
        return _on_elements(function, args, options)
    except (TypeError, AttributeError):
        cause = " with these arguments" if name in _FUNCTIONS else ""
    except NoValueYet:
        cause = ", which has no value yet"
    except ModelError:
        raise
    except (ValueError, IndexError) as error:
        raise ModelError(f"numpy.{name}: {error}") from None
    raise ModelError(f"numpy.{name} cannot be used on a model's expression{cause}; {_INSTEAD.get(name, _IN_GENERAL)}")


def _on_elements(function: Callable[..., Any], args: Sequence[Any], options: Mapping[str, Any]) -> Any:
    """Let NumPy work on arrays of single expressions. That serves whatever only moves, adds or multiplies them."""
    met: list[Axis] = []

    def unpacked(value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(map(unpacked, value))
        met.extend(axis for axis in labels.axes_of(value) if axis and (axis.lost or not axis.by_position))
        return np.asarray(value) if isinstance(value, Expr) or labels.is_pandas(value) else value

    args, options = unpacked(list(args)), {key: unpacked(each) for key, each in options.items()}
    for axis in met:
        if any(labels.same_labels(axis.labels, other.labels) and not axis.labels.equals(other.labels) for other in met):
            raise ModelError(
                f"numpy.{function.__name__} pairs by position, but the labels {labels.shown(axis.labels)} stand in "
                "two orders; reorder one with .loc"
            )
    return _packed(function(*args, **options), met)


def _packed(value: Any, met: Sequence[Axis]) -> Any:
    if type(value) in (list, tuple):
        return type(value)(_packed(each, met) for each in value)
    if not (isinstance(value, np.ndarray) and value.dtype == object):
        return value
    return Expr(expression(value)._terms, labels.having_lost(met, value.shape) if met else ())


def _reduction(method: str) -> Callable[..., Expr]:
    def reduce(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False, initial: Any = None) -> Expr:
        found = getattr(expression(a), method)(axis)
        if initial is not None:
            found = getattr(_stack([found, found * 0 + initial]), method)(0)
        if not keepdims:
            return found
        gone = np.arange(a.ndim) if axis is None else np.mod(axis, a.ndim)
        return found[tuple(None if number in np.ravel(gone) else slice(None) for number in range(a.ndim))]

    return reduce


def _where(condition: Any, x: Any = None, y: Any = None) -> Expr:
    if x is None or y is None:
        raise ModelError("np.where on an expression needs both of its values: np.where(condition, then, otherwise)")
    return if_then_else(condition, x, y)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Expr:
    clipped = expression(a)
    for limit, name in ((a_min, "maximum"), (min, "maximum"), (a_max, "minimum"), (max, "minimum")):
        if limit is not None:
            clipped = operated(name, clipped, limit)
    return clipped


def _diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Expr:
    """Return `np.diff`. Each difference has the later of its two labels, as in pandas."""
    inner = expression(a)
    axis = normalize_axis_index(axis, inner.ndim)
    edge = (*inner.shape[:axis], 1, *inner.shape[axis + 1 :])
    pieces = [expression(each) for each in (prepend, inner, append) if each is not None]
    joined = _concatenate([each if each.ndim else each + np.zeros(edge) for each in pieces], axis)
    later, earlier = ((*[slice(None)] * axis, part) for part in (slice(1, None), slice(-1)))
    for _ in range(n):
        joined = joined[later] - joined[earlier].values
    return Expr(joined._terms, inner._axes) if joined.shape == inner.shape and append is None else joined


def _dot(a: Any, b: Any) -> Expr:
    a, b = (each if labels.is_pandas(each) else expression(each) for each in (a, b))
    return matmul(a, b) if a.ndim and b.ndim else a * b


def _stack(arrays: Sequence[Any], axis: int = 0) -> Expr:
    stacked = expression(list(arrays))
    order = list(range(1, stacked.ndim))
    order.insert(normalize_axis_index(axis, stacked.ndim), 0)
    return stacked.transpose(order)


def _concatenate(arrays: Sequence[Any], axis: int | None = 0) -> Expr:
    parts = [expression(each) for each in arrays]
    if axis is None:
        return _concatenate([part.ravel() for part in parts])
    if len({part.ndim for part in parts}) > 1 or not parts[0].ndim:
        raise ModelError(
            f"np.concatenate cannot join the shapes {[part.shape for part in parts]}; put a single value in a list"
        )
    axis, ndim = normalize_axis_index(axis, parts[0].ndim), parts[0].ndim
    terms, shared = labels.aligned([part._terms for part in parts], [part._axes for part in parts], skip=axis)
    axes = labels.padded(shared, ndim)
    axes[axis] = _joined([labels.padded(part._axes, ndim)[axis] for part in parts])
    return Expr(np.concatenate(terms, axis), labels.tidy(axes))


def _joined(pieces: Sequence[Axis | None]) -> Axis | None:
    """Return the labels of concatenated pieces, or None if one has none or was cut by position, as in a shift."""
    kept = [each for each in pieces if each and not each.by_position and each.picked != "position"]
    if len(pieces) == 1:
        return pieces[0]
    if len(kept) < len(pieces):
        return None
    joined = kept[0].labels.append([each.labels for each in kept[1:]])
    return replace(kept[0], labels=joined, whole=joined, picked=None) if joined.is_unique else None


def _at_least(ndim: int, arrays: Sequence[Any]) -> list[Expr]:
    parts = [expression(each) for each in arrays]
    return [part[(*[None] * (ndim - part.ndim), ...)] for part in parts]


def _hstack(tup: Sequence[Any]) -> Expr:
    parts = _at_least(1, tup)
    return _concatenate(parts, min(1, parts[0].ndim - 1))


def _column_stack(tup: Sequence[Any]) -> Expr:
    return _concatenate([each[:, None] if each.ndim < 2 else each for each in _at_least(1, tup)], 1)


def _roll(a: Expr, shift: Any, axis: Any = None) -> Expr:
    """Return `np.roll`. The labels stay where they are, as in pandas' `shift`."""
    return Expr(np.roll(a._terms, shift, axis), a._axes)


def _average(a: Any, axis: int | None = None, weights: Any = None) -> Expr:
    if weights is None:
        return expression(a).mean(axis)
    a, weights = expression(a), expression(weights)
    if axis is not None and weights.ndim < a.ndim:
        weights = weights[(slice(None), *[None] * (a.ndim - 1 - axis % a.ndim))]
    return (a * weights).sum(axis) / (0 * a + weights).sum(axis)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _reduction(name) for name in ("sum", "prod", "mean", "max", "min", "all", "any")},
    "amax": _reduction("max"),
    "amin": _reduction("min"),
    **dict.fromkeys(["round", "around"], lambda a, decimals=0: np.rint(a * 10.0**decimals) / 10.0**decimals),
    "average": _average,
    "clip": _clip,
    "column_stack": _column_stack,
    "concatenate": _concatenate,
    "copy": lambda a: a.copy(),
    "count_nonzero": lambda a, axis=None: (a != 0).sum(axis),
    "cumprod": lambda a, axis=None: a._running(nodes.multiply, axis),
    "cumsum": lambda a, axis=None: a.cumsum(axis),
    "diff": _diff,
    "dot": _dot,
    "expand_dims": lambda a, axis: a.reshape(np.expand_dims(a._terms, axis).shape),
    "hstack": _hstack,
    "outer": lambda a, b: expression(a).ravel()[:, None] * expression(b).ravel(),
    "ravel": lambda a: a.ravel(),
    "roll": _roll,
    "squeeze": lambda a, axis=None: a.reshape(np.squeeze(a._terms, axis).shape),
    "stack": _stack,
    "transpose": lambda a, axes=None: a.transpose(axes),
    "vstack": lambda tup: _concatenate(_at_least(2, tup)),
    "where": _where,
    "zeros_like": lambda a, **more: np.zeros_like(np.zeros(a.shape), **more),
    "ones_like": lambda a, **more: np.ones_like(np.zeros(a.shape), **more),
}
expr.NUMPY_HANDLERS.update(ufunc=call_ufunc, function=call_function)
