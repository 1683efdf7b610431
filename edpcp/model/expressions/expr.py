"""`Expr`, an array of scalar terms that behaves as a NumPy array does, and the broadcasting behind its operators."""

from __future__ import annotations

import functools
import itertools
import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from edpcp.model.expressions import indexing, labels, pandas_calls
from edpcp.model.expressions.labels import Axes
from edpcp.model.expressions.operations import NO_LIMIT, OPERATIONS, constant_terms, may_be_infinite
from edpcp.model.expressions.values import values_in
from edpcp.model.ir import nodes, ufuncs
from edpcp.model.ir.nodes import Node, Term
from edpcp.support.errors import ModelError

MOST_POWER = 8  # that is multiplied out
_SURELY_FINITE = 1e300  # A number below it needs none of the checks in `constant_terms`.
# What `Expr` calls for NumPy's two dispatch protocols. `numpy_functions` fills it when the package is imported.
NUMPY_HANDLERS: dict[str, Callable[..., Any]] = {}


class NoValueYet(ModelError):
    """An expression was asked for a truth or a number."""


def expression(value: Any) -> Expr:
    """Return an expression, numbers, a pandas object, or nested lists of those, as one expression."""
    if isinstance(value, Expr):
        return value
    terms, axes = _terms_and_axes(value)
    return Expr(terms, tuple(axis and axis.owned() for axis in axes))


def terms_of(value: Any) -> np.ndarray:
    """Return the object array of scalar terms in anything that `expression` takes."""
    return _terms_and_axes(value)[0]


def _terms_and_axes(value: Any) -> tuple[np.ndarray, Axes]:
    if isinstance(value, Expr):
        return value._terms, value._axes
    if labels.is_pandas(value):
        return terms_of(value.to_numpy()), labels.axes_of(value)
    if isinstance(value, Iterator):
        value = list(value)
    if isinstance(value, np.ndarray) and value.dtype == object and value.size:
        return _terms_and_axes(value.tolist())
    if isinstance(value, list | tuple) and not all(isinstance(item, int | float) for item in value):
        parts, axes = zip(*map(_terms_and_axes, value), strict=True)
        if len({part.shape for part in parts}) > 1:
            raise ModelError(f"this list mixes the shapes {sorted({part.shape for part in parts})}")
        ordered, shared = labels.aligned(parts, axes)
        return np.stack(ordered), labels.tidy([None, *shared])
    return constant_terms(value), ()


def _scalar(value: Any) -> Term | None:
    if isinstance(value, Expr):
        return None if value._terms.ndim else value._terms.item()
    return float(value) if isinstance(value, int | float) and abs(value) < _SURELY_FINITE else None


def elementwise(function: Callable[..., Term], *values: Any) -> Expr:
    """Apply a function of scalar terms to values, after aligning their labels and broadcasting them."""
    scalars = [_scalar(value) for value in values]
    if None not in scalars:
        return Expr(function(*scalars))
    arrays, axes = labels.aligned(*zip(*map(_terms_and_axes, values), strict=True))
    try:
        spread = np.broadcast_arrays(*arrays)
    except ValueError:
        raise ModelError(f"the shapes {' and '.join(str(each.shape) for each in arrays)} do not match") from None
    terms = [function(*each) for each in zip(*(array.flat for array in spread), strict=True)]
    return _filled(terms, spread[0].shape, axes)


def reduced(function: Callable[[Sequence[Term]], Term], value: Any, axis: int | tuple[int, ...] | None) -> Expr:
    """Apply a function of a list of terms along some axes, or to all elements if `axis` is None."""
    whole = expression(value)
    if axis is None:
        return Expr(function(whole._terms.ravel().tolist()))
    gone = whole._axis_numbers(axis)
    moved = whole.transpose([*(number for number in range(whole.ndim) if number not in gone), *gone])
    kept = whole.ndim - len(gone)
    rows = moved._terms.reshape(math.prod(moved.shape[:kept]), math.prod(moved.shape[kept:])).tolist()
    return _filled([function(row) for row in rows], moved.shape[:kept], labels.tidy(moved._axes[:kept]))


def _filled(terms: list[Term], shape: tuple[int, ...], axes: Axes = ()) -> Expr:
    return Expr(np.array(terms, dtype=object).reshape(shape), axes)


def matmul(left: Any, right: Any) -> Expr:
    """Return `left @ right` for operands of one or two axes, pairing the inner axes by label."""
    (a, a_axes), (b, b_axes) = _terms_and_axes(left), _terms_and_axes(right)
    if not (1 <= a.ndim <= 2 and 1 <= b.ndim <= 2):
        raise ModelError(f"the shapes {a.shape} and {b.shape} do not match for @")
    *outer, inner = labels.padded(a_axes, a.ndim)
    other, *beyond = labels.padded(b_axes, b.ndim)
    (a, b), _ = labels.aligned([a, b.T], [labels.tidy([inner]), labels.tidy([other])])
    if a.shape[-1] != b.shape[-1]:
        raise ModelError(f"the shapes {a.shape} and {b.T.shape} do not match for @")
    rows, columns = np.atleast_2d(a).tolist(), np.atleast_2d(b).tolist()
    sums = [nodes.linear(map(_weighted, row, column)) for row in rows for column in columns]
    return _filled(sums, a.shape[:-1] + b.shape[:-1], labels.tidy([axis and axis.owned() for axis in outer + beyond]))


def power(base: Any, exponent: Any) -> Expr:
    """Return `base ** exponent`. Whole exponents from 1 to 8 are multiplied out, and only they take variables."""

    def raised(a: Term, b: Term) -> Term:
        if not isinstance(b, Node) and b in range(1, MOST_POWER + 1):
            return functools.reduce(nodes.multiply, [a] * int(b))
        return ufuncs.applied(np.power, a, b)

    return elementwise(raised, base, exponent)


def _weighted(a: Term, b: Term) -> tuple[float, Term]:
    if not isinstance(a, Node):
        return a, b
    return (1.0, nodes.multiply(a, b)) if isinstance(b, Node) else (b, a)


def operated(name: str, *values: Any) -> Expr:
    """Apply one of the `OPERATIONS`. An infinite operand of a comparison, maximum or minimum means no limit."""
    for side, open_end in enumerate(NO_LIMIT.get(name, ())):
        limit, other = values[side], values[1 - side]
        if not may_be_infinite(limit):
            continue
        unlimited = np.equal(limit, open_end)
        if not np.any(unlimited):
            continue
        finite = limit.mask(unlimited, 0.0) if labels.is_pandas(limit) else np.where(unlimited, 0.0, limit)

        def skipping(skip: Term, a: Term, b: Term, kept: int = 1 - side) -> Term:
            if not skip:
                return OPERATIONS[name](a, b)
            return (a, b)[kept] if name in ("maximum", "minimum") else 1.0

        return elementwise(skipping, unlimited, *((other, finite) if side else (finite, other)))
    return elementwise(OPERATIONS[name], *values)


def _operator(name: str) -> Callable[..., Expr]:
    return lambda *values: operated(name, *values)


def _with_reflection(method: Callable[..., Expr]) -> tuple[Callable[..., Expr], Callable[..., Expr]]:
    """Return a binary operator's method, and the one that Python calls when the expression stands on the right."""
    return method, lambda right, left: method(left, right)


class Expr:
    """An array of variables, uncertain parameters, conditions, or anything built from them.

    It broadcasts and indexes as a NumPy array does, and its axes may have pandas labels. Conditions combine with `&`,
    `|` and `~`, and count as 0 or 1 in arithmetic.
    """

    __slots__ = ("_axes", "_terms")
    __pandas_priority__ = 5000  # above a DataFrame's, so that pandas' operators defer to these

    def __init__(self, terms: np.ndarray | Term, axes: Axes = ()) -> None:
        self._terms = terms if isinstance(terms, np.ndarray) else np.array(terms, dtype=object)
        self._axes = axes

    __add__, __radd__ = _with_reflection(_operator("add"))
    __sub__, __rsub__ = _with_reflection(_operator("subtract"))
    __mul__, __rmul__ = _with_reflection(_operator("multiply"))
    __truediv__, __rtruediv__ = _with_reflection(_operator("divide"))
    __floordiv__, __rfloordiv__ = _with_reflection(_operator("floor_divide"))
    __mod__, __rmod__ = _with_reflection(_operator("remainder"))
    __matmul__, __rmatmul__ = _with_reflection(matmul)
    __pow__, __rpow__ = _with_reflection(power)
    __and__ = __rand__ = _operator("bitwise_and")
    __or__ = __ror__ = _operator("bitwise_or")
    __xor__ = __rxor__ = _operator("bitwise_xor")
    __neg__, __abs__, __invert__ = _operator("negative"), _operator("absolute"), _operator("invert")
    __le__, __lt__ = _operator("less_equal"), _operator("less")
    __ge__, __gt__ = _operator("greater_equal"), _operator("greater")
    __eq__, __ne__ = _operator("equal"), _operator("not_equal")  # type: ignore[assignment]
    __hash__ = object.__hash__

    def __pos__(self) -> Expr:
        return self

    def __bool__(self) -> bool:
        raise NoValueYet(
            "a constraint or expression has no value yet, so it cannot be used as a Python bool. Write &, | and ~ "
            "for and, or and not; (a <= x) & (x <= b) for a <= x <= b; edpcp.maximum for max; and "
            "edpcp.if_then_else for if. Pass NumPy one array, as in np.max(np.stack([a, b])). "
            "To compare frame @ x, write np.dot(frame, x)"
        )

    def __index__(self) -> int:
        raise NoValueYet("an expression has no value yet; to index a list by it, use edpcp.element(list, index)")

    def __float__(self) -> float:
        raise NoValueYet("an expression has no value yet; use NumPy's functions, such as np.exp, in place of math's")

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        terms = pandas_calls.terms_for(sys._getframe(1), self._terms, self._axes)
        scalars = np.empty(self.size, dtype=object)
        for position, term in enumerate(terms.flat):
            scalars[position] = Expr(term)
        return scalars.reshape(self.shape)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Expr:
        return NUMPY_HANDLERS["ufunc"](ufunc, method, inputs, options)

    def __array_function__(self, function: Callable[..., Any], types: Any, args: Any, options: Any) -> Any:
        return NUMPY_HANDLERS["function"](function, args, options)

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis; `()` for a single value."""
        return self._terms.shape

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return self._terms.ndim

    @property
    def size(self) -> int:
        """The number of elements."""
        return self._terms.size

    @property
    def T(self) -> Expr:
        """The expression with its axes, and their labels, in reverse order."""
        return self.transpose()

    @property
    def values(self) -> Expr:
        """The same expression without labels, which pairs and indexes by position."""
        return Expr(self._terms)

    @property
    def loc(self) -> _ByLabel:
        """Indexing by labels alone, as in `x.loc[2027]`."""
        return _ByLabel(self)

    def __len__(self) -> int:
        return len(self._terms)

    def __iter__(self) -> Iterator[Expr]:
        return (Expr(terms, labels.tidy(self._axes[1:])) for terms in self._terms)

    def __getitem__(self, key: Any) -> Expr:
        parts = key if isinstance(key, tuple) else (key,)
        position = next((k for k, part in enumerate(parts) if isinstance(part, Expr)), None)
        if position is None:
            chosen = indexing.subscript(key, self._axes, self.shape)
            return Expr(self._terms[chosen.key], chosen.axes)
        if parts[position].ndim:
            if len(parts) > 1:
                raise ModelError("an array of variables must be the only index")
            index, picks = parts[0], expression([self[each] for each in parts[0]])
            later = labels.padded(picks._axes, picks.ndim)[index.ndim :]
            return Expr(picks._terms, labels.tidy([*labels.padded(index._axes, index.ndim), *later]))
        before, after = parts[:position], parts[position + 1 :]
        other_axes = labels.tidy([None if k == position else axis for k, axis in enumerate(self._axes)])
        unlabelled = Expr(self._terms, other_axes)
        options = [unlabelled[(*before, k, *after)] for k in range(self.shape[position])]
        return elementwise(lambda index, *terms: nodes.element(terms, index), parts[position], *options)

    def __setitem__(self, key: Any, value: Any) -> None:
        """Replace elements of this array. What was built from it before does not change."""
        chosen, terms = indexing.subscript(key, self._axes, self.shape), self._terms.copy()
        given = elementwise(lambda _, term: term, Expr(terms[chosen.key], chosen.axes), value)._terms
        terms[chosen.key] = given if given.ndim else given.item()
        self._terms = terms

    def copy(self) -> Expr:
        """Return a copy whose elements can be replaced without changing this one. The variables are shared."""
        return Expr(self._terms, self._axes)

    def tolist(self) -> Any:
        """Return nested lists of single expressions."""
        return np.asarray(self).tolist()

    def reshape(self, *shape: Any) -> Expr:
        """Return the elements in another shape. Labels are kept only if axes of length one are added or dropped."""
        terms = self._terms.reshape(*shape)
        if terms.shape == self.shape or not self._axes:
            return Expr(terms, self._axes)
        # Adding or dropping axes of length one keeps the labels of the others.
        kept = [(size, axis) for size, axis in zip(self.shape, self._axes, strict=True) if size != 1]
        if [size for size, _ in kept] != [size for size in terms.shape if size != 1]:
            return Expr(terms)
        return Expr(terms, labels.tidy([None if size == 1 else kept.pop(0)[1] for size in terms.shape]))

    def transpose(self, axes: Sequence[int] | None = None) -> Expr:
        """Return the expression with its axes in the given order, or by default reversed."""
        order = range(self.ndim)[::-1] if axes is None else self._axis_numbers(tuple(axes))
        return Expr(self._terms.transpose(order), tuple(self._axes[number] for number in order if self._axes))

    def _axis_numbers(self, axis: int | tuple[int, ...]) -> tuple[int, ...]:
        try:
            return normalize_axis_tuple(axis, self.ndim)
        except (ValueError, TypeError):
            raise ModelError(f"an expression of shape {self.shape} has no axis {axis}") from None

    def dot(self, other: Any) -> Expr:
        """Return `self @ other`, with the inner axes paired by label."""
        return matmul(self, other)

    def sum(self, axis: int | None = None, out: None = None) -> Expr:
        """Return the sum along an axis, or of all elements. The sum of conditions counts those that hold."""
        return reduced(nodes.total, self, axis)

    def cumsum(self, axis: int | None = None) -> Expr:
        """Return the running totals along an axis, or of the flattened array."""
        return self._running(nodes.add, axis)

    def _running(self, function: Callable[[Term, Term], Term], axis: int | None) -> Expr:
        if axis is None:
            return self.ravel()._running(function, 0)
        (axis,) = self._axis_numbers(axis)
        last = np.moveaxis(self._terms, axis, -1)
        rows = last.reshape(math.prod(last.shape[:-1]), last.shape[-1]).tolist()
        running = _filled([term for row in rows for term in itertools.accumulate(row, function)], last.shape)
        return Expr(np.moveaxis(running._terms, -1, axis), self._axes)

    def prod(self, axis: int | None = None, out: None = None) -> Expr:
        """Return the product along an axis, or of all elements."""
        return reduced(lambda terms: functools.reduce(nodes.multiply, [1.0, *terms]), self, axis)

    def mean(self, axis: int | None = None, dtype: None = None, out: None = None) -> Expr:
        """Return the mean of the elements. For the mean over the worlds, use `edpcp.expectation`."""
        return reduced(lambda terms: nodes.divide(nodes.total(terms), len(terms)), self, axis)

    def ravel(self) -> Expr:
        """Return the elements along one axis, in row-major order."""
        return self.reshape(-1)

    flatten = ravel

    def max(self, axis: int | None = None, out: None = None) -> Expr:
        """Return the greatest element along an axis, or of all."""
        return reduced(nodes.greatest, self, axis)

    def min(self, axis: int | None = None, out: None = None) -> Expr:
        """Return the least element along an axis, or of all."""
        return reduced(nodes.least, self, axis)

    def all(self, axis: int | None = None, out: None = None) -> Expr:
        """Return the condition that every condition holds, along an axis or in the whole array."""
        return reduced(nodes.all_of, self, axis)

    def any(self, axis: int | None = None, out: None = None) -> Expr:
        """Return the condition that at least one condition holds, along an axis or in the whole array."""
        return reduced(nodes.any_of, self, axis)

    def implies(self, consequence: Any) -> Expr:
        """Return the condition that `consequence` holds wherever this one does, element by element."""
        return elementwise(nodes.implies, self, consequence)

    def _value_in(self, decision: Mapping[str, np.ndarray], world: Mapping[str, Any] | None = None) -> Any:
        """Return the value under a decision, and in a world if there is one. `result[expression]` calls this."""
        return labels.with_labels(values_in(self._terms, decision, world), self._axes)

    def __repr__(self) -> str:
        first = self._terms.flat[0] if self.size else None
        if isinstance(first, Node) and first.op in ("var", "param", "event"):
            return f"<{first.op} {first.data[0]}, shape {self.shape}>"
        return f"<expression, shape {self.shape}>"


class _ByLabel:
    def __init__(self, whole: Expr) -> None:
        self._whole = whole

    def __getitem__(self, key: Any) -> Expr:
        chosen = indexing.subscript(key, self._whole._axes, self._whole.shape, by_label=True)
        return Expr(self._whole._terms[chosen.key], chosen.axes)
