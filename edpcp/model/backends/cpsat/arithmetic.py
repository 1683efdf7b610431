"""Maxima, products, expectations and CVaR as CP-SAT variables and constraints. Each returns a linear form."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edpcp.model.backends.cpsat.columns import NOISE, OVERFLOW, Columns, Matrix
from edpcp.model.backends.forms import Form, combination, constant_form
from edpcp.model.backends.outline import BOTH, DOWN, UP
from edpcp.solvers.cpsat import TRUE, stacked
from edpcp.support.errors import ModelError

_VARIABLE_BITS = 40  # CP-SAT needs the widths of all domains together to fit in 63 bits
_PRODUCT_BITS = _VARIABLE_BITS + 4  # Beyond these, each factor is rounded to half of them.
_MAX_PAIRS = 32  # of variables in a product; with more, each factor first becomes one variable


def greatest(columns: Columns, forms: Sequence[Form], polarity: int, bits: int = _VARIABLE_BITS) -> Form:
    """Return the greatest of the forms as one variable of at most `bits` bits."""
    builder = columns.builder
    real = [columns.matrix(form, with_constant=True) for form in forms]
    scale, size = columns.scale(real)
    matrices, moved = zip(*(matrix.rounded(scale) for matrix in real), strict=True)
    error = functools.reduce(np.maximum, (part / scale + form.error for part, form in zip(moved, forms, strict=True)))
    if np.any(error):
        bits = min(bits, columns.bits + 2)
        columns.wide_both_ways |= bool(polarity & UP)
    unit = 1 << max(0, math.ceil(math.log2(max(size * scale, 1))) - bits)
    if unit > 1 or np.any(error):
        error = error + (unit - 1) / scale + NOISE * size
    low, high = (functools.reduce(np.maximum, side) // unit for side in zip(*map(Matrix.span, matrices), strict=True))
    result = builder.variables(low, high)
    units, always = np.array([unit]), np.empty((1, 0), dtype=np.int64)
    picks = None
    if polarity & UP and len(forms) > 1:
        picks = builder.booleans(len(result) * len(forms)).reshape(len(forms), -1)
    for position, matrix in enumerate(matrices):
        variables, weights = stacked([matrix.columns, result]), stacked([matrix.weights, -units])
        if polarity & DOWN:
            builder.at_most(always, variables, weights, units - 1)
        if polarity & UP:
            builder.at_most(always if picks is None else picks[position][:, None], variables, -weights, units * 0)
    if picks is not None:
        builder.literals("bool_or", picks.T.tolist())
    return Form({columns.key(result): unit / scale}, error=error if len(error) > 1 else float(error[0]))


def running_total(columns: Columns, form: Form) -> Form:
    """Give the variables' part of a sum one variable, unless that would need rounding."""
    variables = Form(form.terms)
    scale, size = columns.scale([matrix := columns.matrix(variables)])
    if matrix.rounded(scale)[1].any() or size * scale > 2.0**_VARIABLE_BITS:
        return form
    return replace(form, terms=greatest(columns, [variables], BOTH).terms)


def product(columns: Columns, a: Form, b: Form, cache: dict[tuple[int, int], int]) -> Form:
    """Multiply out, so that worlds share each product of two variables and no weight is rounded."""
    if a.terms and b.terms:
        if len(a.terms) * len(b.terms) > _MAX_PAIRS:
            a, b = (greatest(columns, [form], BOTH) if len(form.terms) > 1 else form for form in (a, b))
        if _widest(columns, a) * _widest(columns, b) > 2.0**_PRODUCT_BITS:
            if _magnitude(columns, a).max() * _magnitude(columns, b).max() >= OVERFLOW:
                raise ModelError("a product in the model would overflow CP-SAT; narrow its variables")
            bits = _PRODUCT_BITS // 2
            a, b = (greatest(columns, [f], BOTH, bits) if _widest(columns, f) > 2**bits else f for f in (a, b))
        total = combination([(a.constant, Form(b.terms)), (b.constant, Form(a.terms))])
    else:
        fixed, other = (b, a) if a.terms else (a, b)
        total = combination([(fixed.constant, Form(other.terms))])
    for left, x in a.terms.items():
        for right, y in b.terms.items():
            pair = min(left, right), max(left, right)
            if pair not in cache:
                cache[pair] = _product_variable(columns, *pair)
            total.terms[cache[pair]] = total.terms.get(cache[pair], 0.0) + x * y
    total.constant, total.size = a.constant * b.constant, a.size * b.size
    if any(not isinstance(form.error, float) or form.error for form in (a, b)):
        error = _magnitude(columns, a) * b.error + _magnitude(columns, b) * a.error + a.error * b.error
        total.error = error if len(error) > 1 else float(error[0])
    return total


def _widest(columns: Columns, form: Form) -> float:
    return float(columns.matrix(form).reach.max())


def _magnitude(columns: Columns, form: Form) -> np.ndarray:
    return columns.matrix(form, with_constant=True).magnitude()


def _product_variable(columns: Columns, left: int, right: int) -> int:
    (x, x_low, x_high), (y, y_low, y_high) = columns.lookup(left), columns.lookup(right)
    corners = stacked([np.atleast_1d(p * q) for p in (x_low, x_high) for q in (y_low, y_high)])
    result = columns.builder.variables(corners.min(axis=1), corners.max(axis=1))
    for target, first, second in stacked([result, np.atleast_1d(x), np.atleast_1d(y)]).tolist():
        parts = "target{{vars:{} coeffs:1}} exprs{{vars:{} coeffs:1}} exprs{{vars:{} coeffs:1}}"
        columns.builder.add(f"int_prod{{{parts.format(target, first, second)}}}")
    return columns.key(result)


def expectation(columns: Columns, form: Form, weights: np.ndarray) -> Form:
    """Return the weighted mean of a form over the worlds. Each world's own variable becomes a term."""

    def mean(value: np.ndarray | float) -> float:
        return math.fsum((value * weights).tolist()) if isinstance(value, np.ndarray) else value

    total = Form({}, mean(form.constant), mean(form.error), mean(form.size))
    parts: dict[int, list[float]] = {}
    for key, weight in form.terms.items():
        if key >= 0:
            parts.setdefault(key, []).append(mean(weight))
            continue
        for column, share in zip(columns.lookup(key)[0].tolist(), (weight * weights).tolist(), strict=True):
            parts.setdefault(column, []).append(share)
    total.terms = {column: math.fsum(shares) for column, shares in parts.items()}
    return total


def cvar(columns: Columns, form: Form, weights: np.ndarray, level: float) -> Form:
    """Return t + E[max(form − t, 0)] / (1 − level) for a new variable t.

    Its least value over t is the CVaR (Rockafellar and Uryasev, 2000), so the model must push it down.
    """
    value = greatest(columns, [form], DOWN)
    ((key, unit),) = value.terms.items()
    _, low, high = columns.lookup(key)
    threshold = int(columns.builder.variables(np.min(low), np.max(high))[0])
    excess = greatest(columns, [Form({key: 1.0, threshold: -1.0}), constant_form(0.0)], DOWN, _VARIABLE_BITS + 2)
    total = combination([(unit, Form({threshold: 1.0})), (unit / (1 - level), expectation(columns, excess, weights))])
    total.error += float(np.max(value.error))
    return total


def literal_form(columns: Columns, literals: np.ndarray) -> Form:
    """Return the form that is 1 where a world's literal is true, and 0 elsewhere."""
    negated = literals < 0
    variables = np.where(negated, ~literals, literals)
    fixed = variables == TRUE
    weight, constant = np.where(fixed, 0.0, 1.0 - 2 * negated), 1.0 * (negated != fixed)
    if (literals == literals[0]).all() or not (negated | fixed).any():
        return Form({columns.key(variables): float(weight[0])}, float(constant[0]), 0.0, float(constant[0]))
    return Form({columns.key(variables): weight}, constant, 0.0, constant)
