"""Intervals for expressions of several measures, such as a product of probabilities or a chance constraint.

Each measure gets an interval, all at a level that makes them hold together (Bonferroni). Interval arithmetic
carries them through the expression. That is cautious, and stays valid at a kink such as a tied minimum.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edpcp.model.ir import nodes
from edpcp.model.ir.evaluator import quantile, tail_score
from edpcp.model.ir.program import Program, ProgramStep
from stopping.intervals import OutcomeTails, mean_within, rate_interval
from stopping.tails import below

MIN_TAIL = 50  # worlds beyond the quantile, below which a CVaR has no upper limit but its ceiling

ReachOf = Callable[[int], OutcomeTails]


class Span(NamedTuple):
    """A point estimate with its confidence interval."""

    point: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> Span:
        """Return the span of a value that is known without error."""
        return cls(float(value), float(value), float(value))


def inputs(program: Program, roots: Iterable[int]) -> list[int]:
    """Return the steps without a measure in them whose values `spans` needs."""
    steps, roots = program.steps, list(roots)
    wanted = {*roots, *(arg for index in program.measured(roots) for arg in steps[index].args)}
    return sorted(index for index in wanted if not steps[index].flags & nodes.MEASURE)


def spans(
    program: Program,
    root: int,
    columns: Mapping[int, np.ndarray],
    confidence: float,
    *,
    trust: bool = False,
    reach_of: ReachOf | None = None,
) -> dict[int, Span]:
    """Return the span of `root` and of the steps below it, from its inputs' values on independent worlds.

    With `trust`, a measure whose values all agree and have no limit is taken at that value, as Student would.
    `reach_of` says how far an input goes in rare worlds; by default, to its limits.
    """
    steps = program.steps
    above = program.measured([root])
    level = 1 - (1 - confidence) / max(1, sum(steps[index].op in ("expect", "cvar") for index in above))
    found = {index: Span.exact(columns[index][0]) for index in inputs(program, [root])}
    for index in above:
        step = steps[index]
        if step.op not in ("expect", "cvar"):
            found[index] = _combine(step, [found[arg] for arg in step.args])
        elif steps[step.args[0]].flags & nodes.RANDOM:
            found[index] = _measure(program, step, columns[step.args[0]], level, reach_of or limits_of(program))
            if trust and not np.ptp(columns[step.args[0]]):
                found[index] = Span(*(end if math.isfinite(end) else found[index].point for end in found[index]))
        else:
            found[index] = found[step.args[0]]
    return found


def limits_of(program: Program) -> ReachOf:
    """Return a function that gives a step's tails from its fixed limits alone."""
    return lambda index: OutcomeTails(below(-program.steps[index].low), below(program.steps[index].high))


def _measure(program: Program, step: ProgramStep, values: np.ndarray, confidence: float, reach_of: ReachOf) -> Span:
    if step.op == "expect" and program.steps[step.args[0]].op in nodes.LOGICAL:
        return Span(float(values.mean()), *rate_interval(int(values.sum()), len(values), confidence))
    reach = reach_of(step.args[0])
    if step.op == "expect":
        found = mean_within(values, confidence, reach, step.low, step.high)
        return Span(found.estimate, found.low, found.high)
    threshold = quantile(values, np.full(len(values), 1 / len(values)), step.data)
    scores = tail_score(values, threshold, step.data)
    if len(values) * (1 - step.data) < MIN_TAIL:
        return Span(float(scores.mean()), step.low, step.high)
    gains = reach.gains and replace(reach.gains, limits=tail_score(reach.gains.limits, threshold, step.data))
    found = mean_within(scores, confidence, OutcomeTails(reach.losses, gains), step.low, step.high)
    return Span(found.estimate, found.low, found.high)


def _combine(step: ProgramStep, args: list[Span]) -> Span:
    if step.op == "linear":
        parts = [(w * a.point, *sorted((w * a.low, w * a.high))) for w, a in zip(step.data[0], args, strict=True)]
        return Span(*(sum(side) + step.data[1] for side in zip(*parts, (0.0, 0.0, 0.0), strict=True)))
    if step.op == "mul":
        return Span(args[0].point * args[1].point, *nodes.product_limits(args[0][1:], args[1][1:]))
    if step.op in ("max", "or", "and"):
        return Span(*map(min if step.op == "and" else max, zip(*args, strict=True)))
    point, low, high = args[0]
    if step.op == "not":
        return Span(1 - point, 1 - high, 1 - low)
    edge = 0.0 if step.op == "le" else -math.ulp(0.0)
    return Span(float(point <= edge), float(high <= edge), float(low <= edge))
