"""Maxima, products, expectations and CVaR as new columns and rows. Each returns a linear form."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edpcp.model.backends.forms import Form, combination, constant_form, difference
from edpcp.model.backends.mip.builder import LOWER, UPPER, Column, MipBuilder
from edpcp.model.backends.outline import DOWN, UP


class RealProduct(Exception):
    """Both factors of a product are real."""


def greatest(builder: MipBuilder, forms: Sequence[Form], polarity: int, *, whole: bool = False) -> Form:
    """Return a column for the maximum of the forms. It needs binaries and finite limits unless its polarity is DOWN."""
    low, high = (functools.reduce(np.maximum, [builder.end(form, side) for form in forms]) for side in (LOWER, UPPER))
    result = builder.column_within(list(forms), (low, high), whole=whole)
    if polarity & DOWN:
        for form in forms:
            if form.terms:  # The column's own limit does for the others.
                builder.at_most_zero(difference(form, result))
    if polarity & UP:
        picks = [builder.boolean(builder.varies(result)) for _ in forms]
        builder.at_most_zero(combination([(1.0, pick) for pick in picks], -1.0), equal=True)
        for form, pick in zip(forms, picks, strict=True):
            leads = [builder.finite_end(difference(other, form), UPPER) for other in forms if other is not form]
            lead = functools.reduce(np.maximum, leads, 0.0)
            builder.at_most_zero(combination([(1.0, result), (-1.0, form), (lead, pick)], -lead))
    return result


def running_total(builder: MipBuilder, form: Form) -> Form:
    """Give the variables' part of a sum one column, which the worlds share where they can."""
    return replace(form, terms=_as_column(builder, Form(form.terms), whole=builder.is_whole(form)).terms)


def _as_column(builder: MipBuilder, form: Form, *, whole: bool = False) -> Form:
    column = builder.column_within([form], (builder.end(form, LOWER), builder.end(form, UPPER)), whole=whole)
    builder.at_most_zero(difference(form, column), equal=True)
    return column


def expectation(builder: MipBuilder, form: Form, weights: np.ndarray) -> Form:
    """Return the weighted mean of a form over the worlds."""
    total = constant_form(float(np.sum(form.constant * weights)) if np.ndim(form.constant) else form.constant)
    for key, weight in form.terms.items():
        if builder.columns[key].per_world:
            total.terms[~key] = weight * weights
        else:
            total.terms[key] = float(weight @ weights) if np.ndim(weight) else weight
    return total


def cvar(builder: MipBuilder, form: Form, weights: np.ndarray, level: float) -> Form:
    """Return t + E[max(form − t, 0)] / (1 − level) for a new column t.

    Its least value over t is the CVaR (Rockafellar and Uryasev, 2000), so the model must push it down.
    """
    ends = float(np.min(builder.end(form, LOWER))), float(np.max(builder.end(form, UPPER)))
    lacks = builder.lack([form], LOWER), builder.lack([form], UPPER)
    threshold = builder.add(Column(ends, per_world=False, lacks=lacks))
    excess = greatest(builder, [difference(form, threshold), constant_form(0.0)], DOWN)
    return combination([(1.0, threshold), (1 / (1 - level), expectation(builder, excess, weights))])


class Products:
    """Linearises products of forms. They are multiplied out, so that worlds share each product of two columns.

    One column of each pair must be whole. It is written in binary digits, and each digit's product is exact.
    """

    def __init__(self, builder: MipBuilder) -> None:
        self._builder = builder
        self._pairs: dict[tuple[int, int], Form] = {}
        self._bits: dict[int, list[Form]] = {}

    def of(self, a: Form, b: Form) -> Form:
        """Return a linear form for a × b, or raise `RealProduct` if two real columns would meet."""
        if min(a.terms, default=0) < 0 and min(b.terms, default=0) < 0:
            a, b = (a, _as_column(self._builder, b)) if self._is_whole(a) else (_as_column(self._builder, a), b)
        parts = [(a.constant, Form(b.terms)), (b.constant, Form(a.terms))]
        parts = [(factor, form) for factor, form in parts if np.any(factor)]
        for left, x in a.terms.items():
            for right, y in b.terms.items():
                pair = self._pair(max(left, ~left), max(right, ~right))
                summed = min(left, right) < 0
                parts.append((1.0, expectation(self._builder, pair, x * y)) if summed else (x * y, pair))
        return combination(parts, a.constant * b.constant)

    def _is_whole(self, form: Form) -> bool:
        return all(self._builder.columns[max(key, ~key)].whole for key in form.terms)

    def _pair(self, left: int, right: int) -> Form:
        pair = min(left, right), max(left, right)
        if pair not in self._pairs:
            whole, other = sorted(pair, key=self._width)
            if not self._builder.columns[whole].whole:
                raise RealProduct
            factor = Form({other: 1.0})
            parts = [(2.0**k, self._switched(bit, factor)) for k, bit in enumerate(self._bits_of(whole))]
            self._pairs[pair] = combination([(self._least(whole), factor), *parts])
        return self._pairs[pair]

    def _least(self, key: int) -> float:
        return float(np.floor(np.min(self._builder.finite_end(Form({key: 1.0}), LOWER))))

    def _width(self, key: int) -> tuple[bool, float]:
        column = self._builder.columns[key]
        return not column.whole, float(np.max(column.ends[UPPER]) - np.min(column.ends[LOWER]))

    def _bits_of(self, key: int) -> list[Form]:
        """Return the binary digits of a whole column's distance from its least value."""
        builder, column = self._builder, self._builder.columns[key]
        if key not in self._bits:
            above = Form({key: 1.0}, -self._least(key))
            count = math.ceil(np.max(builder.finite_end(above, UPPER))).bit_length()
            if count == 1 and column.integer:
                return [above]
            self._bits[key] = bits = [builder.boolean(column.per_world) for _ in range(count)]
            digits = [(2.0**k, bit) for k, bit in enumerate(bits)]
            builder.at_most_zero(combination([(-1.0, above), *digits]), equal=True)
        return self._bits[key]

    def _switched(self, bit: Form, form: Form) -> Form:
        """Return a column that equals the form where the bit is one, and zero elsewhere (McCormick, 1976)."""
        builder = self._builder
        low, high = (builder.finite_end(form, side) for side in (LOWER, UPPER))
        ends = np.minimum(low, 0), np.maximum(high, 0)
        result = builder.column_within([bit, form], ends, whole=self._is_whole(form))
        for sign, near, far in ((1.0, high, low), (-1.0, low, high)):
            builder.at_most_zero(combination([(sign, result), (-sign * near, bit)]))
            builder.at_most_zero(combination([(sign, result), (-sign, form), (-sign * far, bit)], sign * far))
        return result
