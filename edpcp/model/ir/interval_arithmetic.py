"""Interval arithmetic (Moore, 1966) on arrays: limits on each step while variables and parameters move in ranges.

The limits always enclose what the evaluator computes. They are loose where a variable occurs more than once.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from edpcp.model.ir import nodes, ufuncs
from edpcp.model.ir.evaluator import TOLERANCE, quantile, tail_score
from edpcp.model.ir.program import Program, ProgramStep

_ROUNDING = 1e-9  # of a sum's terms; a comparison this close may go either way


class Ends(NamedTuple):
    """The lower and upper end of an interval: numbers, or arrays that broadcast together."""

    low: Any
    high: Any


def enclose(
    program: Program,
    leaves: Mapping[str, Ends],
    only: Iterable[int],
    *,
    weights: np.ndarray | None = None,
    thresholds: Mapping[int, float] | None = None,
    margins: Mapping[int, float] | None = None,
) -> dict[int, Ends]:
    """Return the ends of each step. `leaves` has those of each variable and parameter, flat along the last axis.

    With `weights`, measures are taken over the last axis of the steps. Without, they are pointwise, as in `evaluate`.
    """
    steps = program.steps
    found: dict[int, Ends] = {}
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        for index in only:
            step = steps[index]
            args = [found[arg] for arg in step.args]
            if step.op in ("var", "param"):
                ends = Ends(*(side[..., step.data[1]] for side in leaves[step.data[0]]))
            elif step.op in ("le", "lt"):
                ends = _comparison(step, steps[step.args[0]], found, (margins or {}).get(index, 0.0))
            elif step.op not in ("expect", "cvar"):
                ends = _snapped(step, args) if step.snaps else _combine(step, args)
            elif thresholds and index in thresholds:
                ends = Ends(*(tail_score(side, thresholds[index], step.data) for side in args[0]))
            elif weights is not None and steps[step.args[0]].flags & nodes.RANDOM:
                ends = Ends(*(_measure(step, side, weights) for side in args[0]))
            else:
                ends = args[0]
            if step.op in ("linear", "max") and not step.flags & nodes.MEASURE:  # `abs` and `where` know better.
                ends = Ends(np.maximum(ends.low, step.low), np.minimum(ends.high, step.high))
            found[index] = ends
    return found


def _combine(step: ProgramStep, args: list[Ends]) -> Ends:
    if step.op == "linear":
        low = high = step.data[1]
        for weight, (least, most) in zip(step.data[0], args, strict=True):
            low = low + weight * (least if weight > 0 else most)
            high = high + weight * (most if weight > 0 else least)
        return Ends(low, high)
    if step.op == "mul":
        corners = [np.where((a == 0) | (b == 0), 0.0, a * b) for a in args[0] for b in args[1]]
        return Ends(functools.reduce(np.minimum, corners), functools.reduce(np.maximum, corners))
    if step.op in ("max", "or", "and"):
        join = np.minimum if step.op == "and" else np.maximum
        return Ends(*(functools.reduce(join, side) for side in zip(*args, strict=True)))
    if step.op == "not":
        return Ends(1.0 - args[0].high, 1.0 - args[0].low)
    if step.op == "apply":
        low, high = ufuncs.ends_of(step.data, args)
        return Ends(np.maximum(low, step.low), np.minimum(high, step.high))
    if step.op == "inverse":
        low, high = args[0]
        clear = (low > 0) | (high < 0)
        return Ends(np.where(clear, np.divide(1, high), step.low), np.where(clear, np.divide(1, low), step.high))
    return Ends(step.low, step.high)


def _rounding(step: ProgramStep, args: list[Ends]) -> Ends:
    """Return how far each end of a sum may be off, from the terms that make it up."""
    pairs = list(zip(step.data[0], args, strict=True))
    low_size = abs(step.data[1]) + sum(abs(w * (least if w > 0 else most)) for w, (least, most) in pairs)
    high_size = abs(step.data[1]) + sum(abs(w * (most if w > 0 else least)) for w, (least, most) in pairs)
    return Ends(_ROUNDING * low_size, _ROUNDING * high_size)


def _snapped(step: ProgramStep, args: list[Ends]) -> Ends:
    low, high = _combine(step, args)
    slack = _rounding(step, args)
    low = np.where(low <= slack.low, np.minimum(low, 0), low)
    high = np.where(high >= -slack.high, np.maximum(high, 0), high)
    return Ends(low, high)


def _comparison(step: ProgramStep, inner: ProgramStep, found: Mapping[int, Ends], margin: float) -> Ends:
    low, high = (side + margin for side in found[step.args[0]])
    if inner.op == "linear" and inner.flags & nodes.FRACTIONAL:
        slack = _rounding(inner, [found[arg] for arg in inner.args])
        low, high = low - slack.low, high + slack.high
    low, high = low - TOLERANCE * inner.unit, high + TOLERANCE * inner.unit
    holds = np.less_equal if step.op == "le" else np.less
    return Ends(1.0 * holds(high, 0), 1.0 * holds(low, 0))


def _measure(step: ProgramStep, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Both measures rise with every value, so each end of one comes from the same end of its argument."""
    values = np.broadcast_to(values, np.broadcast_shapes(np.shape(values), weights.shape))
    if step.op == "cvar":
        values = tail_score(values, quantile(values, weights, step.data)[..., None], step.data)
    return np.einsum("...w,w->...", values, weights)[..., None]
