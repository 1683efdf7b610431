"""Checks on the parameters that rules share, and the tolerance τ."""

from __future__ import annotations

import math
from numbers import Integral, Real

from stopping.protocol import RuleError

_ROUNDING = 1e-9  # so that 1 / (1 - 0.9), which comes out just above 10, is not rounded up


def check_confidence(confidence: float) -> None:
    """Raise `RuleError` unless the confidence lies strictly between 0 and 1."""
    if not (isinstance(confidence, Real) and 0 < confidence < 1):
        raise RuleError(f"confidence must lie strictly between 0 and 1, such as 0.95; got {confidence}")


def check_count(name: str, value: object, least: int) -> None:
    """Raise `RuleError` unless the value is an integer of at least `least`. A Boolean is refused."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise RuleError(f"{name} must be a whole number of at least {least}; got {value}")


def check_counts(rule: object, **least: int) -> None:
    """Check that each named parameter is an integer of at least the given size, or None where its default is None."""
    for name, minimum in least.items():
        if getattr(rule, name) is not None or getattr(type(rule), name) is not None:
            check_count(name, getattr(rule, name), minimum)


def check_positive(name: str, value: object) -> None:
    """Raise `RuleError` unless the value is a finite number above 0."""
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise RuleError(f"{name} must be a number above 0; got {value}")


def check_choice(name: str, value: object, *choices: str) -> None:
    """Raise `RuleError`, listing the choices, unless the value is one of them."""
    if value not in choices:
        raise RuleError(f"{name} must be one of {', '.join(choices)}; got {value!r}")


def check_promise(confidence: float, tau: float | str | None) -> None:
    """Check the two parameters that every rule has. τ may be None, which takes the problem's own."""
    check_confidence(confidence)
    if tau is not None:
        tolerance(tau, 1.0)


def tolerance(tau: float | str, value: float) -> float:
    """Return τ in the objective's units. A percentage such as "0.5%" is taken of `value`."""
    text = str(tau).strip()
    try:
        amount = float(text.removesuffix("%"))
    except ValueError:
        amount = math.nan
    if not 0 < amount < math.inf:
        raise RuleError(f"tau must be a positive number or percentage, such as 0.1 or 0.5%; got {tau}")
    return amount / 100 * abs(value) if text.endswith("%") else amount


def replication_cap(confidence: float) -> int:
    """Return the least M at which one more replication is the best with chance 1/(M + 1) ≤ 1 − confidence."""
    return max(2, math.ceil(1 / (1 - confidence) - 1 - _ROUNDING))
