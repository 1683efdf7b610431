"""Figures in plain words, shared by the terminal, the notebook and the report."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from edpcp.support.wording import listed
from stopping import Estimate
from stopping.evidence import KINDS


def _decimals(value: Estimate) -> int:
    """Return enough decimals to show two digits of the interval's width."""
    width = value.high - value.low
    scale = width if 0 < width < math.inf else max(abs(value.estimate), 1) / 1e3
    return min(9, max(0, 1 - math.floor(math.log10(scale))))


def _outward(number: float, decimals: int, rounding: Callable[[float], int]) -> str:
    """Round a limit away from the estimate, so that printing never narrows an interval."""
    if not math.isfinite(number):
        return "unavailable"
    return f"{rounding(round(number * 10**decimals, 4)) / 10**decimals + 0.0:,.{decimals}f}"


def estimate_of(value: Mapping[str, Any]) -> Estimate:
    """A saved result has None for an open end."""
    return Estimate(
        value["estimate"],
        -math.inf if value["low"] is None else value["low"],
        math.inf if value["high"] is None else value["high"],
    )


def interval(value: Estimate, confidence: float, *, sampled: bool = False) -> str:
    """An interval of no width is called exact, unless it was `sampled`."""
    if value.low == value.high and not sampled:
        nearly_whole = round(value.estimate, 4) % 1 == 0  # 6.99999 must not read as 7.
        return f"{round(value.estimate, 9 if nearly_whole else 4) + 0.0:,.12g} (exact)"
    decimals = _decimals(value)
    low, high = _outward(value.low, decimals, math.floor), _outward(value.high, decimals, math.ceil)
    return f"{value.estimate:,.{decimals}f} ({100 * confidence:g}% interval {low} to {high})"


def signed_range(middle: float, low: float, high: float) -> str:
    """Write a difference with its interval, as in +0.4 (-0.1 to 0.9)."""
    decimals = _decimals(Estimate(middle, low, high))
    if not math.isfinite(high - low):
        return f"{middle:+,.{decimals}f} (unavailable)"
    limits = f"{_outward(low, decimals, math.floor)} to {_outward(high, decimals, math.ceil)}"
    return f"{round(middle, decimals) + 0.0:+,.{decimals}f} ({limits})"


def gap_and_bound(value: Estimate, gap: float, bound: float, sense: str, scope: str) -> str:
    decimals = _decimals(value)
    side, rounding = ("at most", math.ceil) if sense == "max" else ("at least", math.floor)
    shown_gap, shown_bound = _outward(gap, decimals, math.ceil), _outward(bound, decimals, rounding)
    return f"at most {shown_gap}; the optimum{scope} is {side} {shown_bound}"


def basis_of(claims: Mapping[str, Mapping[str, Any]]) -> str:
    """Say which kind each claim is, and what the approximate ones assume."""
    names: dict[str, list[str]] = {}
    for name, claim in claims.items():
        if claim["kind"] != "unavailable":
            names.setdefault(claim["kind"], []).append(name)
    kinds = "; ".join(f"{listed(names[kind])} {kind}" for kind in KINDS if kind in names)
    assumed = list(dict.fromkeys(f"that {each}" for claim in claims.values() for each in claim["assumes"]))
    return f"{kinds}, assuming {listed(assumed)}" if assumed else kinds
