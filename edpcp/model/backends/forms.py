"""Real linear forms over a solver's variables, for all worlds at once."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


@dataclass
class Form:
    """The sum of `terms` and `constant`, within `error` of the value that it stands for.

    A key of 0 or more is a variable. A negative key names an array of variables, one for each world; see
    `Columns`. Every number may be an array over the worlds. `size` sums the constants' absolute values.
    """

    terms: dict[int, Any]
    constant: Any = 0.0
    error: Any = 0.0
    size: Any = 0.0


def constant_form(value: Any) -> Form:
    return Form({}, value, 0.0, abs(value))


def combination(pairs: Iterable[tuple[Any, Form]], constant: Any = 0.0) -> Form:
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
    return combination([(1.0, a), (-1.0, b)])
