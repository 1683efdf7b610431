"""NumPy and SciPy ufuncs of uncertain parameters. They are computed in each world, so a solver sees only numbers."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from edpcp.model.ir import nodes
from edpcp.model.ir.nodes import DECISION, FRACTIONAL, MEASURE, Node, Term
from edpcp.support.errors import ModelError

# Within its domain, each of these moves one way in each argument, so its ends lie at the corners.
_MONOTONE = frozenset({
    "arccos", "arccosh", "arcsin", "arcsinh", "arctan", "arctanh", "cbrt", "ceil", "deg2rad", "degrees", "erf",
    "erfc", "exp", "exp2", "expit", "expm1", "floor", "log", "log10", "log1p", "log2", "logaddexp", "logit", "ndtr",
    "ndtri", "rad2deg", "radians", "rint", "sign", "sinh", "sqrt", "tanh", "trunc",
})  # fmt: skip
_RANGES = {
    **dict.fromkeys(["sin", "cos"], (-1.0, 1.0)),
    **dict.fromkeys(["sqrt", "cosh", "hypot", "arccosh"], (0.0, math.inf)),
}
_WHOLE = frozenset({"ceil", "floor", "floor_divide", "gcd", "lcm", "rint", "sign", "trunc"})
_INSTEAD = {
    **dict.fromkeys(["power", "float_power"], "a power must be a whole number from 1 to 8"),
    **dict.fromkeys(
        ["floor_divide", "remainder", "fmod"], "// and % are not supported; add variables q and r, with x == n * q + r"
    ),
    **dict.fromkeys(["floor", "trunc"], "add a whole-number variable n, with n <= x and x < n + 1"),
    "ceil": "add a whole-number variable n, with n - 1 < x and x <= n",
    "rint": "add a whole-number variable n, with abs(n - x) <= 0.5",
    "sign": "write (x > 0) - (x < 0)",
}
_IN_PIECES = (
    "for a whole-number x, look its values up with edpcp.element(table, x); otherwise write it in straight pieces, "
    "with edpcp.maximum or edpcp.minimum"
)


def applied(ufunc: np.ufunc, *terms: Term) -> Term:
    """Return the term for a ufunc's result. If an argument holds a variable or a measure, say what to write instead."""
    name = ufunc.__name__
    if any(nodes.flags(term) & (DECISION | MEASURE) for term in terms):
        raise ModelError(
            f"numpy.{name} takes uncertain parameters, but no variable or measure: {_INSTEAD.get(name, _IN_PIECES)}"
        )
    if not any(isinstance(term, Node) for term in terms):
        return float(values_of(ufunc, terms))
    if all(loop.endswith("?") or "O" in loop for loop in ufunc.types):
        return Node("apply", [nodes.node(term) for term in terms], ufunc, 0.0, 1.0, whole=True)
    low, high = ends_of(ufunc, [nodes.limits(term) for term in terms])
    args = [nodes.node(term) for term in terms]
    return Node("apply", args, ufunc, float(low), float(high), FRACTIONAL, whole=name in _WHOLE)


def values_of(ufunc: np.ufunc, args: Sequence[Any]) -> Any:
    """Apply a ufunc to numbers or arrays over the worlds, and refuse a result that is not finite."""
    values = _raw(ufunc, args)
    if not np.isfinite(values).all():
        world = np.argmin(np.isfinite(values))
        given = ", ".join(f"{np.broadcast_to(arg, values.shape).flat[world]:g}" for arg in args)
        raise ModelError(
            f"{ufunc.__name__}({given}) is not a finite number, and the model needs it in some world; "
            "limit its argument, as with np.clip, or choose a distribution that stays in range"
        )
    return values if values.ndim else float(values)


def _raw(ufunc: np.ufunc, args: Sequence[Any]) -> np.ndarray:
    if not any("d" in loop.partition("->")[0] for loop in ufunc.types):
        if any(np.any(np.mod(arg, 1)) for arg in args):
            raise ModelError(f"{ufunc.__name__} takes only whole numbers")
        args = [np.asarray(arg).astype(np.int64) for arg in args]
    with np.errstate(all="ignore"):
        return np.asarray(ufunc(*args), dtype=float)


def ends_of(ufunc: np.ufunc, args: Sequence[tuple[Any, Any]]) -> tuple[Any, Any]:
    """Return limits on its values while each argument moves between its ends, which may be arrays."""
    name = ufunc.__name__
    least, most = _RANGES.get(name, (-math.inf, math.inf))
    if name == "remainder":
        return np.minimum(args[1][0], 0), np.maximum(args[1][1], 0)
    at_corners: Any = name in _MONOTONE or functools.reduce(np.logical_and, (low == high for low, high in args))
    if name in ("power", "float_power"):
        at_corners = at_corners | (args[0][0] >= 0)
    elif name == "floor_divide":
        at_corners = at_corners | (args[1][0] > 0)
    if not np.any(at_corners):
        return least, most
    corners = [_raw(ufunc, corner) for corner in itertools.product(*args)]
    low, high = functools.reduce(np.minimum, corners), functools.reduce(np.maximum, corners)
    known = at_corners & ~np.isnan(low)
    return np.where(known, low, least), np.where(known, high, most)
