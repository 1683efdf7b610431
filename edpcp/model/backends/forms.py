"""Real linear forms over a solver's variables, for all worlds at once."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


@dataclass
class Form:
    """A linear form: the weights of variables in `terms`, plus `constant`.

    A key of 0 or more is one variable. A negative key has a meaning of its own in each backend; see
    `cpsat.columns.Columns` and `mip.builder`. Every number may be an array over the worlds. Rounding has moved the form
    by at most `error`. `size` is the sum of the absolute values of the constants that went into it.
    """

    terms: dict[int, Any]
    constant: Any = 0.0
    error: Any = 0.0
    size: Any = 0.0


def constant_form(value: Any) -> Form:
    """Return the form of a number, or of an array over the worlds."""
    return Form({}, value, 0.0, abs(value))


def combination(pairs: Iterable[tuple[Any, Form]], constant: Any = 0.0) -> Form:
    """Return `constant` plus the sum of (factor, form) pairs. A factor may be an array over the worlds."""
    total = constant_form(constant)
    terms = total.terms
    for factor, form in pairs:
        plain = isinstance(factor, float) and factor == 1
        for key, weight in form.terms.items():
            weight = weight if plain else factor * weight
            terms[key] = terms[key] + weight if key in terms else weight
        if not (isinstance(form.size, float) and isinstance(form.constant, float) and form.size == form.constant == 0):
            total.constant = total.constant + factor * form.constant
            total.size = total.size + abs(factor) * form.size
        if not (isinstance(form.error, float) and form.error == 0):
            total.error = total.error + abs(factor) * form.error
    return total


def difference(a: Form, b: Form) -> Form:
    """Return the form a − b, whose error is the sum of theirs."""
    return combination([(1.0, a), (-1.0, b)])
