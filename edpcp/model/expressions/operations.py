"""What Python's operators do to single terms, and which numbers may be their operands."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from edpcp.model.expressions import labels
from edpcp.model.ir import nodes, ufuncs
from edpcp.model.ir.nodes import Term
from edpcp.support.errors import ModelError

OPERATIONS: dict[str, Callable[..., Term]] = {
    "add": nodes.add,
    "subtract": nodes.subtract,
    "multiply": nodes.multiply,
    "divide": nodes.divide,
    "negative": nodes.negative,
    "absolute": nodes.absolute,
    "maximum": lambda a, b: nodes.greatest([a, b]),
    "minimum": lambda a, b: nodes.least([a, b]),
    "less_equal": nodes.at_most,
    "less": nodes.below,
    "greater_equal": lambda a, b: nodes.at_most(b, a),
    "greater": lambda a, b: nodes.below(b, a),
    "equal": nodes.equal,
    "not_equal": nodes.unequal,
    "bitwise_and": lambda a, b: nodes.all_of([a, b]),
    "bitwise_or": lambda a, b: nodes.any_of([a, b]),
    "bitwise_xor": lambda a, b: nodes.any_of(
        [nodes.all_of([a, nodes.negation(b)]), nodes.all_of([nodes.negation(a), b])]
    ),
    "invert": nodes.negation,
    "floor_divide": functools.partial(ufuncs.applied, np.floor_divide),
    "remainder": functools.partial(ufuncs.applied, np.remainder),
}


# For each operation, the infinity that is no limit at all on the left, and on the right.
NO_LIMIT = {
    **dict.fromkeys(["less", "less_equal"], (-math.inf, math.inf)),
    **dict.fromkeys(["greater", "greater_equal"], (math.inf, -math.inf)),
    "maximum": (-math.inf, -math.inf),
    "minimum": (math.inf, math.inf),
}


def constant_terms(value: Any) -> np.ndarray:
    """Return numbers as an object array of floats, refusing text, dates, NaN and infinity."""
    try:
        if value is None or np.asarray(value).dtype.kind in "USMmc":
            raise TypeError
        numbers = np.asarray(value, dtype=float)
    except OverflowError:
        raise ModelError("this number is so large that it would overflow CP-SAT; use larger units") from None
    except (TypeError, ValueError):
        raise ModelError(f"expected numbers or an expression, but got {type(value).__name__} {value!r:.60}") from None
    if not np.isfinite(numbers).all():
        place = f" at position {np.argwhere(~np.isfinite(numbers))[0].tolist()}" if numbers.ndim else ""
        raise ModelError(f"a model cannot hold NaN or infinity, and there is one{place}")
    return numbers.astype(object)


def may_be_infinite(value: Any) -> bool:
    """Say whether a value consists of plain numbers that could include infinity, without scanning an array."""
    if isinstance(value, list | tuple):
        return all(isinstance(each, int | float) for each in value)
    if isinstance(value, float):
        return math.isinf(value)
    return (isinstance(value, np.ndarray) or labels.is_pandas(value)) and np.asarray(value).dtype.kind == "f"
