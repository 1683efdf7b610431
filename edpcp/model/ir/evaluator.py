"""Evaluating a program under one decision, on all worlds at once.

This defines what a model means: every solver's answer is checked here. Comparisons allow for floating-point rounding
and, where real variables take part, for a solver's tolerance.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from edpcp.model.ir import global_constraints, nodes, ufuncs
from edpcp.model.ir.program import Program, ProgramStep
from edpcp.sampling import Worlds
from edpcp.support.errors import ModelError

EPSILON = 2.0**-52
TOLERANCE = 1e-6  # Sides that hold a real variable count as equal within this share of the step's `unit`.
_SOLVER_NOISE = 1e-11  # a further allowance for such sides, as a share of their size
_MOST_EPSILONS = 32  # Rounding is taken to move a sum by at most this many EPSILON of its size.


def evaluate(
    program: Program,
    decision: Mapping[str, np.ndarray],
    worlds: Worlds | None,
    *,
    only: Iterable[int] | None = None,
    pointwise: bool = False,
    thresholds: Mapping[int, float] | None = None,
) -> list[Any]:
    """Return each step's value: a float, or an array over the worlds. Truth is 1.0 and falsehood 0.0.

    A second-stage variable has the worlds on its first axis. With `pointwise`, a measure stands for its
    argument, so an objective that is a mean gives its outcome in each world. A cvar that has one of the
    `thresholds` stands for its scores there.
    """
    steps = program.steps
    values: list[Any] = [None] * len(steps)
    chosen = {name: np.asarray(array, dtype=float) for name, array in decision.items()}
    drawn = {name: array.reshape(len(array), -1) for name, array in worlds.values.items()} if worlds else {}
    for index in range(len(steps)) if only is None else only:
        step = steps[index]
        if step.op == "var":
            array = chosen[step.data[0]]
            later = step.flags & nodes.RECOURSE
            values[index] = array.reshape(len(array), -1)[:, step.data[1]] if later else array.item(step.data[1])
        elif step.op == "param":
            values[index] = drawn[step.data[0]][:, step.data[1]]
        elif step.op in ("le", "lt"):
            value, noise = values[step.args[0]], _noise(steps[step.args[0]], values)
            values[index] = 1.0 * (value <= noise if step.op == "le" else value < -noise)
        elif thresholds and index in thresholds:
            values[index] = tail_score(values[step.args[0]], thresholds[index], step.data)
        elif step.op in ("expect", "cvar"):
            value = values[step.args[0]]
            certain = pointwise or worlds is None or isinstance(value, float)
            values[index] = value if certain else _measure(step, value, worlds.weights)  # type: ignore[union-attr]
        else:
            values[index] = value = _combine(step, [values[arg] for arg in step.args])
            if step.snaps:
                values[index] = value * (abs(value) > _rounding(step) * _size(step, values))
    return values


def _combine(step: ProgramStep, args: list[Any]) -> Any:
    if step.op == "linear":
        constant, total = step.data[1], None
        for weight, value in zip(step.data[0], args, strict=True):
            if isinstance(value, float):
                constant += weight * value
            elif total is None:
                total = weight * value
            else:
                total += value if weight == 1 else weight * value
        return constant if total is None else total + constant
    if step.op == "mul":
        return 0.0 if any(isinstance(arg, float) and arg == 0 for arg in args) else args[0] * args[1]
    if step.op in ("and", "or"):
        decisive = float(step.op == "or")
        if any(isinstance(arg, float) and arg == decisive for arg in args):
            return decisive
        arrays = [arg for arg in args if not isinstance(arg, float)]
        return functools.reduce(np.maximum if decisive else np.minimum, arrays) if arrays else 1.0 - decisive
    if step.op == "max":
        return functools.reduce(np.maximum, args)
    if step.op == "not":
        return 1.0 - args[0]
    if step.op == "apply":
        return ufuncs.values_of(step.data, args)
    if step.op == "inverse":
        if not np.all(args[0]):
            raise ModelError("the model divides by an uncertain value that is zero in some world")
        return 1.0 / args[0]
    return global_constraints.holds(step.op, step.data, args)


def _noise(step: ProgramStep, values: list[Any]) -> Any:
    """Return how far floating point, or a solver's tolerance, may have moved a sum, so that 0.1 + 0.2 <= 0.3 holds."""
    if step.op != "linear" or not step.flags & nodes.FRACTIONAL:
        return TOLERANCE * step.unit
    return TOLERANCE * step.unit + (_SOLVER_NOISE if step.unit else _rounding(step)) * _size(step, values)


def _rounding(step: ProgramStep) -> float:
    """Return the allowance for rounding in a sum, as a share of its `_size`."""
    return min(2 + math.sqrt(len(step.args)), _MOST_EPSILONS) * (1 + step.carried) * EPSILON


def _size(step: ProgramStep, values: list[Any]) -> Any:
    """Return the sum of the absolute values of a sum's terms."""
    sizes = step._replace(data=(tuple(map(abs, step.data[0])), abs(step.data[1])))
    return _combine(sizes, [abs(values[arg]) for arg in step.args])


def quantile(values: np.ndarray, weights: np.ndarray, level: float) -> np.ndarray:
    """Return the least value along the last axis with at least this weight at or below it."""
    if weights.min() < weights.max():
        return np.quantile(values, level, axis=-1, weights=weights, method="inverted_cdf")
    position = max(0, math.ceil(level * len(weights)) - 1)
    return np.partition(values, position, axis=-1)[..., position]


def tail_score(values: Any, threshold: Any, level: float) -> Any:
    """Return scores whose mean is at least the CVaR, and equals it if the threshold is the quantile at `level`.

    This is the formula of Rockafellar and Uryasev (2000).
    """
    return threshold + np.maximum(values - threshold, 0) / (1 - level)


def _measure(step: ProgramStep, values: np.ndarray, weights: np.ndarray) -> float:
    if step.op == "cvar":
        values = tail_score(values, quantile(values, weights, step.data), step.data)
    return float(values.mean()) if weights.min() == weights.max() else math.fsum((values * weights).tolist())
