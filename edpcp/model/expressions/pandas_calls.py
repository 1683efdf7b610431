"""Keeping labels where pandas does not defer to an expression.

Its `@` and its methods, such as `frame.mul(x, axis=0)`, ask for a plain array and pair it by position. They pass no
sign of what it will meet, so the calling frames are the only place to find those labels.
"""

from __future__ import annotations

from types import FrameType
from typing import Any

import numpy as np

from edpcp.model.expressions import labels
from edpcp.model.expressions.labels import Axes
from edpcp.support.errors import ModelError


def terms_for(caller: FrameType, terms: np.ndarray, axes: Axes) -> np.ndarray:
    """Return an expression's terms in the order that the caller needs, or refuse to let it pair them wrongly."""
    method, table = _pandas_method(caller) if axes else ("", None)
    if table is None:
        return terms
    theirs = labels.padded(labels.axes_of(table), table.ndim)
    if method in ("dot", "__matmul__"):
        if any(axis and axis.declared and not axis.by_position for axis in axes[1:]):
            raise ModelError("pandas' @ would lose this expression's labels; write np.dot(a, x) in place of a @ x")
        return _in_order_of(theirs[-1], axes[0], terms)
    known = [each.labels for each in theirs if each]
    for axis in axes:
        if known and axis and not axis.by_position and not any(map(axis.labels.equals, known)):
            raise ModelError(
                f"pandas' {method} would pair the labels {labels.shown(axis.labels)} by position; use an operator, "
                "as in frame * x[:, None] for the rows, or take x.values"
            )
    return terms


def _pandas_method(caller: FrameType | None) -> tuple[str, Any]:
    """Return the outermost method of a Series or a DataFrame that is running, and its object."""
    found: tuple[str, Any] = "", None
    while caller is not None and caller.f_globals.get("__name__", "").startswith(("pandas.", "numpy.")):
        table = caller.f_locals.get("self")
        if labels.is_pandas(table) and caller.f_code.co_name != "__init__":
            found = caller.f_code.co_name, table
        caller = caller.f_back
    return found


def _in_order_of(theirs: labels.Axis | None, own: labels.Axis | None, terms: np.ndarray) -> np.ndarray:
    their_order, _ = labels.paired([theirs, own])[1]
    return terms if their_order is None else terms[np.argsort(their_order)]
