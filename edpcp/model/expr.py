"""Expressions in NumPy shapes."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from edpcp.errors import ModelError
from edpcp.model import nodes
from edpcp.model.evaluator import evaluate
from edpcp.model.nodes import Node, Term
from edpcp.model.program import Program


def terms_of(value: Any) -> np.ndarray:
    """Return an expression, numbers, or nested lists of both, as an array of terms."""
    if isinstance(value, Expr):
        return value._terms
    if isinstance(value, Iterator):
        value = list(value)
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.tolist()
    if isinstance(value, list | tuple) and not all(isinstance(item, int | float) for item in value):
        parts = [terms_of(item) for item in value]
        if len({part.shape for part in parts}) > 1:
            raise ModelError(f"this list mixes the shapes {sorted({part.shape for part in parts})}")
        return np.stack(parts)
    try:
        if value is None or np.asarray(value).dtype.kind in "USMmc":
            raise TypeError
        numbers = np.asarray(value, dtype=float)
    except OverflowError:
        raise ModelError("this number is so large that it would overflow CP-SAT; use larger units") from None
    except (TypeError, ValueError):
        raise ModelError(f"expected numbers or an expression, but got {type(value).__name__} {value!r:.60}") from None
    if not np.isfinite(numbers).all():
        place = f" at position {np.argwhere(~np.isfinite(numbers))[0].tolist()}" if numbers.ndim else ""
        raise ModelError(f"a model cannot hold NaN or infinity, and there is one{place}")
    return numbers.astype(object)


def _scalar(value: Any) -> Term | None:
    if isinstance(value, Expr):
        return None if value._terms.ndim else value._terms.item()
    return float(value) if isinstance(value, int | float) and abs(value) < 1e300 else None


def elementwise(function: Callable[..., Term], *values: Any) -> Expr:
    scalars = [_scalar(value) for value in values]
    if None not in scalars:
        return Expr(function(*scalars))
    arrays = [terms_of(value) for value in values]
    try:
        spread = np.broadcast_arrays(*arrays)
    except ValueError:
        raise ModelError(f"the shapes {' and '.join(str(each.shape) for each in arrays)} do not match") from None
    return _filled([function(*each) for each in zip(*(array.flat for array in spread), strict=True)], spread[0].shape)


def reduced(function: Callable[[Sequence[Term]], Term], value: Any, axis: int | None) -> Expr:
    terms = terms_of(value)
    if axis is None:
        return Expr(function(terms.ravel().tolist()))
    if not -terms.ndim <= axis < terms.ndim:
        raise ModelError(f"an expression of shape {terms.shape} has no axis {axis}")
    terms = np.moveaxis(terms, axis, -1)
    rows = terms.reshape(math.prod(terms.shape[:-1]), terms.shape[-1]).tolist()
    return _filled([function(row) for row in rows], terms.shape[:-1])


def _filled(terms: list[Term], shape: tuple[int, ...]) -> Expr:
    return Expr(np.array(terms, dtype=object).reshape(shape))


def _total(terms: Sequence[Term]) -> Term:
    return nodes.linear((1.0, term) for term in terms)


def _matmul(left: Any, right: Any) -> Expr:
    a, b = terms_of(left), terms_of(right)
    if not (1 <= a.ndim <= 2 and 1 <= b.ndim <= 2 and a.shape[-1] == b.shape[0]):
        raise ModelError(f"the shapes {a.shape} and {b.shape} do not match for @")
    rows, columns = np.atleast_2d(a).tolist(), np.atleast_2d(b.T).tolist()
    sums = [nodes.linear(map(_weighted, row, column)) for row in rows for column in columns]
    return _filled(sums, a.shape[:-1] + b.shape[1:])


def _weighted(a: Term, b: Term) -> tuple[float, Term]:
    if not isinstance(a, Node):
        return a, b
    return (1.0, nodes.multiply(a, b)) if isinstance(b, Node) else (b, a)


_OPERATIONS: dict[str, Callable[..., Term]] = {
    "add": nodes.add,
    "subtract": nodes.subtract,
    "multiply": nodes.multiply,
    "divide": nodes.divide,
    "negative": nodes.negative,
    "absolute": nodes.absolute,
    "maximum": lambda a, b: nodes.greatest([a, b]),
    "minimum": lambda a, b: nodes.least([a, b]),
    "less_equal": nodes.at_most,
    "less": nodes.below,
    "greater_equal": lambda a, b: nodes.at_most(b, a),
    "greater": lambda a, b: nodes.below(b, a),
    "equal": nodes.equal,
    "not_equal": lambda a, b: nodes.any_of([nodes.below(a, b), nodes.below(b, a)]),
    "bitwise_and": lambda a, b: nodes.all_of([a, b]),
    "bitwise_or": lambda a, b: nodes.any_of([a, b]),
    "bitwise_xor": lambda a, b: nodes.any_of(
        [nodes.all_of([a, nodes.negation(b)]), nodes.all_of([nodes.negation(a), b])]
    ),
    "invert": nodes.negation,
}


def _operator(name: str, *, reflected: bool = False) -> Callable[..., Expr]:
    def method(*values: Any) -> Expr:
        return elementwise(_OPERATIONS[name], *(values[::-1] if reflected else values))

    return method


class Expr:
    """An array of variables, uncertain parameters, conditions, or anything built from them.

    It broadcasts and indexes as a NumPy array does. Conditions combine with `&`, `|` and `~`, and count as
    0 or 1 in arithmetic.
    """

    __slots__ = ("_labels", "_terms")
    __pandas_priority__ = 5000

    def __init__(self, terms: np.ndarray | Term, labels: Sequence[Any] = ()) -> None:
        self._terms = terms if isinstance(terms, np.ndarray) else np.array(terms, dtype=object)
        self._labels = labels

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", reflected=True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", reflected=True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", reflected=True)
    __and__ = __rand__ = _operator("bitwise_and")
    __or__ = __ror__ = _operator("bitwise_or")
    __xor__ = __rxor__ = _operator("bitwise_xor")
    __neg__, __abs__, __invert__ = _operator("negative"), _operator("absolute"), _operator("invert")
    __le__, __lt__ = _operator("less_equal"), _operator("less")
    __ge__, __gt__ = _operator("greater_equal"), _operator("greater")
    __eq__, __ne__ = _operator("equal"), _operator("not_equal")  # type: ignore[assignment]
    __hash__ = object.__hash__

    def __matmul__(self, other: Any) -> Expr:
        return _matmul(self, other)

    def __rmatmul__(self, other: Any) -> Expr:
        return _matmul(other, self)

    def __pow__(self, power: int) -> Expr:
        if isinstance(power, Expr) or power not in range(1, 9):
            raise ModelError("a power must be a whole number from 1 to 8")
        return functools.reduce(Expr.__mul__, [self] * int(power))

    def __floordiv__(self, other: Any) -> Expr:
        raise ModelError("// and % are not supported; add variables q and r, with x == n * q + r")

    __mod__ = __floordiv__

    def __bool__(self) -> bool:
        raise ModelError(
            "a constraint or expression has no value yet, so it cannot be used as a Python bool. Write &, | and ~ "
            "for and, or and not; (a <= x) & (x <= b) for a <= x <= b; edpcp.maximum for max; and "
            "edpcp.if_then_else for if"
        )

    def __index__(self) -> int:
        raise ModelError("an expression has no value yet; to index a list by it, use edpcp.element(list, index)")

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        scalars = np.empty(self.size, dtype=object)
        for position, term in enumerate(self._terms.flat):
            scalars[position] = Expr(term)
        return scalars.reshape(self.shape)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Expr:
        if method != "__call__" or options or ufunc.__name__ not in ("matmul", *_OPERATIONS):
            raise ModelError(f"numpy.{ufunc.__name__} cannot be used on a model's expression in this way")
        return _matmul(*inputs) if ufunc is np.matmul else elementwise(_OPERATIONS[ufunc.__name__], *inputs)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._terms.shape

    @property
    def ndim(self) -> int:
        return self._terms.ndim

    @property
    def size(self) -> int:
        return self._terms.size

    @property
    def T(self) -> Expr:
        return Expr(self._terms.T)

    def __len__(self) -> int:
        return len(self._terms)

    def __iter__(self) -> Iterator[Expr]:
        return map(Expr, self._terms)

    def __getitem__(self, key: Any) -> Expr:
        if isinstance(key, str):
            if key not in self._labels:
                raise ModelError(f"there is no column {key!r}; the columns are {list(self._labels)}")
            key = self._labels.index(key)
        parts = key if isinstance(key, tuple) else (key,)
        position = next((k for k, part in enumerate(parts) if isinstance(part, Expr)), None)
        if position is None:
            return Expr(self._terms[key])
        if parts[position].ndim:
            if len(parts) > 1:
                raise ModelError("an array of variables must be the only index")
            return Expr(terms_of([self[each] for each in parts[0]]))
        before, after = parts[:position], parts[position + 1 :]
        options = [self[(*before, k, *after)] for k in range(self.shape[position])]
        return elementwise(lambda index, *terms: nodes.element(terms, index), parts[position], *options)

    def reshape(self, *shape: Any) -> Expr:
        return Expr(self._terms.reshape(*shape))

    def sum(self, axis: int | None = None, out: None = None) -> Expr:
        return reduced(_total, self, axis)

    def cumsum(self) -> Expr:
        """Return the running totals of the flattened array."""
        totals: list[Term] = [0.0]
        for term in self._terms.flat:
            totals.append(nodes.add(totals[-1], term))
        return _filled(totals[1:], (self.size,))

    def prod(self, axis: int | None = None, out: None = None) -> Expr:
        return reduced(lambda terms: functools.reduce(nodes.multiply, [1.0, *terms]), self, axis)

    def mean(self, axis: int | None = None, dtype: None = None, out: None = None) -> Expr:
        """Return the mean of the elements. For the mean over the worlds, use `edpcp.expectation`."""
        return self.sum(axis) / (self.size if axis is None else self.shape[axis])

    def ravel(self) -> Expr:
        return self.reshape(-1)

    flatten = ravel

    def max(self, axis: int | None = None, out: None = None) -> Expr:
        return reduced(nodes.greatest, self, axis)

    def min(self, axis: int | None = None, out: None = None) -> Expr:
        return reduced(nodes.least, self, axis)

    def all(self, axis: int | None = None, out: None = None) -> Expr:
        return reduced(nodes.all_of, self, axis)

    def any(self, axis: int | None = None, out: None = None) -> Expr:
        return reduced(nodes.any_of, self, axis)

    def implies(self, consequence: Any) -> Expr:
        return elementwise(nodes.implies, self, consequence)

    def _value_in(self, decision: Mapping[str, np.ndarray]) -> Any:
        """Return the value under a decision. This is what `result[expression]` calls."""
        terms = self._terms.ravel().tolist()
        if any(nodes.flags(term) & (nodes.RANDOM | nodes.MEASURE) for term in terms):
            raise ModelError("this expression differs from world to world; estimate it with Model.estimate")
        program = Program(terms)
        if missing := {step.data[0] for step in program.steps if step.op == "var"} - set(decision):
            raise ModelError(f"this result has no variable {min(missing)!r}; it comes from another model")
        values = evaluate(program, decision, None)
        whole = not any(nodes.flags(term) & nodes.FRACTIONAL for term in terms)
        return np.array([values[root] for root in program.roots], int if whole else float).reshape(self.shape)[()]

    def __repr__(self) -> str:
        first = self._terms.flat[0] if self.size else None
        named = isinstance(first, Node) and first.op in ("var", "param", "event")
        return f"<{f'{first.op} {first.data[0]}' if first is not None and named else 'expression'}, shape {self.shape}>"
