"""Scaling and rounding real linear forms to the integers that CP-SAT needs, with a bound on the error."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from edpcp.model.backends.forms import Form
from edpcp.model.ir.evaluator import EPSILON
from edpcp.solvers.cpsat import TRUE, CpSatBuilder
from edpcp.support.errors import ModelError

OVERFLOW = 2.0**62
NOISE = 2e-14  # of a sum's size: more than floating point can move it, here or in the evaluator
SUM_BITS = 58  # A scaled sum stays within these, a few short of overflow.
_WHOLE = 1e-14  # of a scaled weight: this close to a whole number, it counts as one
_EXACT_SIZE = 1e11  # up to here, noise stays far below one unit
_EXACT_IN_FLOATS = 2.0**52  # Below it, whole numbers add up without noise.
_TIE_NOISE = 0.01  # of one unit; with more noise, a limit near a whole number is not taken for it
_MOST_DIGITS = 12  # of a decimal scale
_LEAST_SIZE = 1e-200  # so that a size has a logarithm


class Matrix(NamedTuple):
    """A form's terms as arrays of shape (worlds, terms), or (1, terms) where all worlds agree.

    `columns` holds CP-SAT's indices of the variables, and `low` and `high` their limits.
    """

    columns: np.ndarray
    weights: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @property
    def reach(self) -> np.ndarray:
        """The largest absolute value of each variable, and at least one."""
        return np.maximum(np.maximum(-self.low, self.high), 1)

    def magnitude(self) -> np.ndarray:
        """Return, for each row, an upper limit on the sum of its terms' absolute values."""
        return (np.abs(self.weights) * self.reach).sum(axis=1)

    def span(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and the greatest value of each row's sum."""
        ends = self.weights * self.low, self.weights * self.high
        return np.minimum(*ends).sum(axis=1), np.maximum(*ends).sum(axis=1)

    def rounded(self, scale: float) -> tuple[Matrix, np.ndarray]:
        """Return the integer matrix, and how far each row's sum can have moved, in scaled units."""
        scaled = self.weights * scale
        whole = np.rint(scaled)
        moved = np.abs(scaled - whole)
        moved[moved <= _WHOLE * np.abs(scaled)] = 0
        return self._replace(weights=whole.astype(np.int64)), (moved * self.reach).sum(axis=1)


class IntegerRow(NamedTuple):
    """A comparison in integers. Where it truly holds the sum is at most `upper`, elsewhere at least `lower`.

    Rounding can leave sums that satisfy both. The model is then a relaxation, so its bound stays a bound.
    """

    matrix: Matrix
    upper: np.ndarray
    lower: np.ndarray

    def negated(self) -> IntegerRow:
        """Return the row of the opposite comparison."""
        return IntegerRow(self.matrix._replace(weights=-self.matrix.weights), -self.lower, -self.upper)


class Columns:
    """Turns forms into matrices and rows, and keeps the arrays of variables that negative keys stand for.

    `bits` is the precision where no exact scale exists. `denominator` makes the weights of the worlds whole.
    """

    def __init__(self, builder: CpSatBuilder, bits: int, denominator: int) -> None:
        self.builder, self.bits, self._denominator = builder, bits, denominator
        self.wide_both_ways = False  # whether a rounded variable is limited from above as well
        self._arrays: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def key(self, columns: np.ndarray) -> int:
        """Return a form's key for one variable in each world: the variable itself if all are the same one."""
        if (columns == columns[0]).all():
            return int(columns[0])
        listed, builder = columns.tolist(), self.builder
        low, high = (np.array([side[column] for column in listed]) for side in (builder.low, builder.high))
        self._arrays.append((columns, low, high))
        return -len(self._arrays)

    def lookup(self, key: int) -> tuple[Any, Any, Any]:
        """Return the variable or variables of a key, and their limits."""
        return (key, self.builder.low[key], self.builder.high[key]) if key >= 0 else self._arrays[~key]

    def matrix(self, form: Form, *, with_constant: bool = False) -> Matrix:
        """Return a form as a matrix. Its constant, if wanted, becomes the weight of the variable that is always 1."""
        terms = form.terms
        if with_constant or not terms:
            terms = {**terms, TRUE: terms.get(TRUE, 0.0) + (form.constant if with_constant else 0.0)}
        columns, low, high = (_side_by_side(part, np.int64) for part in zip(*map(self.lookup, terms), strict=True))
        return Matrix(columns, _side_by_side(list(terms.values()), float), low, high)

    def scale(self, matrices: Sequence[Matrix]) -> tuple[float, float]:
        """Return a scale that makes the weights whole, or nearly so, and the largest sum before scaling."""
        size = max(float(matrix.magnitude().max()) for matrix in matrices)
        if not size < OVERFLOW:
            raise ModelError(
                f"a sum in the model can reach {size:.3g}, which would overflow CP-SAT's limit of {OVERFLOW:.3g}; "
                "narrow the variables or use larger units"
            )

        def moved(scale: float) -> float:
            return max(float(matrix.rounded(scale)[1].max()) for matrix in matrices)

        if size < 2.0**SUM_BITS and not any((matrix.weights % 1).any() for matrix in matrices):
            return 1.0, size
        size = max(size, _LEAST_SIZE)
        for base in dict.fromkeys([1.0, float(self._denominator)]):
            digits = min(_MOST_DIGITS, math.floor(math.log10(_EXACT_SIZE / (size * base))))
            if digits >= 0 and not moved(base * 10.0**digits):
                return next(base * 10.0**k for k in range(digits + 1) if not moved(base * 10.0**k)), size
        top = math.floor(SUM_BITS - math.log2(size))
        for power in range(top - SUM_BITS + self.bits, top, 3):
            if moved(2.0**power) <= size * 2.0 ** (power - self.bits):
                return 2.0**power, size
        return 2.0**top, size

    def row(self, form: Form, *, strict: bool, integral: bool) -> IntegerRow:
        """Return the row for form ≤ 0, or form < 0."""
        real = self.matrix(form)
        if (whole := _whole_row(real, form, strict)) is not None:
            return whole
        scale, size = self.scale([real])
        matrix, moved = real.rounded(scale)
        # No rounded sum goes this far, so a limit beyond it can be clipped to fit an integer.
        reach = size * scale * 1.01 + len(form.terms) * (1 + float(real.reach.max()))
        target = -scale * np.atleast_1d(form.constant)
        band = moved + scale * form.error
        noise = 0.0 if integral and size < _EXACT_IN_FLOATS else NOISE * scale * (size + form.size)
        nearest = np.rint(target)
        tie = (np.abs(target - nearest) <= EPSILON * scale * form.size) & (band == 0) & (noise < _TIE_NOISE)
        target, band = np.where(tie, nearest, target), np.where(tie, 0.0, band + noise)
        above, under = (np.clip(target + side, -reach, reach) for side in (band, -band))
        if strict:
            return IntegerRow(matrix, np.ceil(above).astype(np.int64) - 1, np.ceil(under).astype(np.int64))
        return IntegerRow(matrix, np.floor(above).astype(np.int64), np.floor(under).astype(np.int64) + 1)


def _whole_row(real: Matrix, form: Form, strict: bool) -> IntegerRow | None:
    """Return the row as it stands if all its numbers are small and whole, which saves most of the work."""
    if not (isinstance(form.error, float) and form.error == 0):
        return None
    constant = np.atleast_1d(form.constant)
    largest = max(1, *map(abs, real.low.ravel().tolist()), *real.high.ravel().tolist())
    numbers = np.concatenate([real.weights.ravel(), constant])
    squared_size = float(numbers @ numbers) * (largest * (1 + len(form.terms))) ** 2
    if squared_size > _EXACT_SIZE**2 or np.count_nonzero(numbers % 1):
        return None
    upper = -int(strict) - constant.astype(np.int64)
    return IntegerRow(Matrix(real.columns, real.weights.astype(np.int64), real.low, real.high), upper, upper + 1)


def _side_by_side(parts: Sequence[Any], dtype: type) -> np.ndarray:
    if np.ndarray not in map(type, parts):
        return np.array([parts], dtype=dtype)
    return np.stack(np.broadcast_arrays(*parts), axis=1, dtype=dtype)
