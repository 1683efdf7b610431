"""An estimate written as text, with as many digits as its interval justifies."""

from __future__ import annotations

import math
from collections.abc import Callable

from stopping import Estimate


def decimals_for(value: Estimate) -> int:
    """Return enough decimals to show two digits of the interval's width."""
    width = value.high - value.low
    scale = width if 0 < width < math.inf else max(abs(value.estimate), 1) / 1e3
    return min(9, max(0, 1 - math.floor(math.log10(scale))))


def outward(limit: float, decimals: int, rounding: Callable[[float], int]) -> str:
    """Write a limit, rounded away from the estimate by `math.floor` or `math.ceil`, so that it stays valid."""
    if not math.isfinite(limit):
        return "unavailable"
    return f"{rounding(round(limit * 10**decimals, 4)) / 10**decimals + 0.0:,.{decimals}f}"


def limits_text(value: Estimate) -> str:
    """Write an interval's two ends, as in "1.2 to 1.9"."""
    decimals = decimals_for(value)
    return f"{outward(value.low, decimals, math.floor)} to {outward(value.high, decimals, math.ceil)}"


def point_text(value: Estimate, *, exact: bool) -> str:
    """Write the estimate without its interval."""
    if not exact:
        return f"{value.estimate:,.{decimals_for(value)}f}"
    nearly_whole = round(value.estimate, 4) % 1 == 0  # 6.99999 must not read as 7.
    return f"{round(value.estimate, 9 if nearly_whole else 4) + 0.0:,.12g}"


def interval(value: Estimate, confidence: float, *, sampled: bool = False) -> str:
    """Write an estimate with its interval. An interval of no width is called exact, unless it was `sampled`."""
    exact = value.low == value.high and not sampled
    spread = "exact" if exact else f"{100 * confidence:g}% interval {limits_text(value)}"
    return f"{point_text(value, exact=exact)} ({spread})"
