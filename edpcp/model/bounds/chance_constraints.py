"""Checking a decision against chance constraints, uncertain hard constraints, and the need for a second stage.

Each check is a JSON-ready row with a name, whether it passed, an estimate with its interval, and a sentence.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from edpcp.model.bounds import measures
from edpcp.model.bounds.measures import Span
from edpcp.model.ir import nodes
from edpcp.model.ir.evaluator import evaluate
from edpcp.model.ir.program import Program
from edpcp.saa.problem import Decision
from edpcp.saa.wording import interval, point_text
from stopping import Estimate
from stopping.intervals import rate_interval

Check = dict[str, Any]
_MOST_SHOWN = 3  # measures, in the finding on one constraint


class Constraint(NamedTuple):
    """One scalar constraint. `level` is the share of fresh worlds in which an uncertain one must hold."""

    name: str
    step: int
    level: float


def broken_certain_constraints(program: Program, constraints: Sequence[Constraint], decision: Decision) -> list[str]:
    """Return the names of the constraints with nothing uncertain in them that a decision breaks."""
    certain = [each for each in constraints if not program.steps[each.step].flags & (nodes.RANDOM | nodes.MEASURE)]
    values = evaluate(program, decision, None, only=program.needed(each.step for each in certain))
    return [each.name for each in certain if not values[each.step]]


def _check(name: str, passed: bool, span: Span, finding: str) -> Check:
    verdict = "passed" if passed else "FAILED"
    numbers = {"estimate": span.point, "low": span.low, "high": span.high}
    return {"name": name, "passed": bool(passed), **numbers, "finding": f"{name} {verdict}: {finding}"}


def _shown(span: Span, confidence: float) -> str:
    if span.low == span.high and confidence < 1:
        return f"{point_text(Estimate(*span), exact=True)} in every fresh world"
    return interval(Estimate(*span), confidence)


def _chance_check(program: Program, constraint: Constraint, found: Mapping[int, Span], confidence: float) -> Check:
    """Judge a chance constraint. It passes only if it holds throughout the intervals of its measures."""
    steps = program.steps
    inside = [index for index in program.needed([constraint.step]) if steps[index].op in ("expect", "cvar")]
    shown = []
    for index in inside[:_MOST_SHOWN]:
        step = steps[index]
        if step.op == "cvar":
            kind = "cvar, as a loss,"  # A lower tail is held as the upper one of the negated value.
        elif steps[step.args[0]].op in nodes.LOGICAL:
            kind = "probability"
        else:
            kind = "mean"
        shown.append(f"its {kind} is {_shown(found[index], confidence)}")
    if found[constraint.step].point > found[constraint.step].low:
        shown.append("that is too close to the limit for sampling to show that it holds")
    return _check(constraint.name, found[constraint.step].low > 0, found[inside[0]], "; ".join(shown))


def on_fresh_worlds(
    program: Program, constraints: Sequence[Constraint], columns: Mapping[int, np.ndarray], confidence: float
) -> list[Check]:
    """Check all the constraints, with the allowed error shared among them."""
    level = 1 - (1 - confidence) / max(1, len(constraints))
    checks = []
    for each in constraints:
        if program.steps[each.step].flags & nodes.MEASURE:
            found = measures.spans(program, each.step, columns, level, trust=True)
            checks.append(_chance_check(program, each, found, confidence))
            continue
        holds = columns[each.step]
        span = Span(float(holds.mean()), *rate_interval(int(holds.sum()), len(holds), level))
        finding = f"it holds with probability {_shown(span, confidence)}, and the required level is {each.level:g}"
        checks.append(_check(each.name, span.low >= each.level, span, finding))
    return checks


def on_universe(
    program: Program, constraints: Sequence[Constraint], values: Sequence[Any], weights: np.ndarray
) -> list[Check]:
    """Check all the constraints exactly, from the evaluator's values on every possible world."""
    checks = []
    for each in constraints:
        if program.steps[each.step].flags & nodes.MEASURE:
            exact = {index: Span.exact(values[index]) for index in program.measured([each.step])}
            checks.append(_chance_check(program, each, exact, 1))
            continue
        holds = np.broadcast_to(values[each.step], weights.shape)
        finding = f"it holds in {int(holds.sum()):,} of all {len(holds):,} possible worlds"
        checks.append(_check(each.name, bool(holds.all()), Span.exact(holds @ weights), finding))
    return checks


def second_stage(failed: np.ndarray, confidence: float | None, batch: int = 1) -> Check:
    """Check that every world has a feasible second stage.

    `failed` has a flag for each batch of `batch` fresh worlds, or, if `confidence` is None, for each possible world.
    """
    count, total = len(failed) - int(failed.sum()), len(failed)
    if count == total:
        count = total = total * batch
    share = count / total
    if confidence:
        span = Span(share, *rate_interval(count, total, confidence))
        unit = f"batches of {batch} fresh worlds" if count < total and batch > 1 else "fresh worlds"
    else:
        span = Span.exact(share)
        unit = "possible worlds"
    finding = f"{total - count:,} of {total:,} {unit} have no feasible second stage"
    if confidence and count == total:
        finding += f"; at most {math.ceil(1e4 * (1 - span.low)) / 100:g}% of all worlds lack one"
    return _check("the second stage", count == total, span, finding)
