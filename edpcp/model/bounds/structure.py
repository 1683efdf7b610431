"""Recognising the forms of objectives and constraints for which the optimum can be bounded."""

from __future__ import annotations

import math
from typing import NamedTuple

from edpcp.model.ir.nodes import LOGICAL, MEASURE
from edpcp.model.ir.program import Program, ProgramStep


def is_mean(program: Program, root: int) -> bool:
    """Say whether, for a fixed decision, a step is linear in its expectations."""
    return is_best_of_means(program, root, 1.0) and not cvars(program, root)


def counts_events(program: Program, root: int) -> bool:
    """Say whether a step is a probability or a weighted sum of them, so that its limits hold whatever the data."""
    steps = program.steps
    parts = [steps[arg] for arg in steps[root].args] if steps[root].op == "linear" else [steps[root]]
    return all(part.op == "expect" and steps[part.args[0]].op in LOGICAL for part in parts)


def cvars(program: Program, root: int) -> list[int]:
    """Return the indices of the cvar steps that a step depends on."""
    return [index for index in program.needed([root]) if program.steps[index].op == "cvar"]


def is_best_of_means(program: Program, root: int, sign: float) -> bool:
    """Say whether `sign` times a step is linear in its measures, with every cvar counting against it.

    A cvar is the minimum of an expectation over a threshold (Rockafellar and Uryasev, 2000). Maximising such a step
    therefore maximises an expectation, and the mean of sampled optima bounds its optimum.
    """
    steps, slopes = program.steps, {root: {sign}}
    for index in reversed(program.needed([root])):
        step = steps[index]
        measured = [position for position, arg in enumerate(step.args) if steps[arg].flags & MEASURE]
        if step.op == "cvar" and max(slopes[index]) > 0:
            return False
        if measured and step.op != "linear" and (step.op != "mul" or len(measured) > 1):
            return False
        for position in measured:
            signs = {outer * inner for outer in slopes[index] for inner in _signs(steps, step, position)}
            slopes.setdefault(step.args[position], set()).update(signs)
    return True


def _signs(steps: list[ProgramStep], step: ProgramStep, position: int) -> set[float]:
    """Return the signs that an argument's effect on a sum or a product can have."""
    if step.op == "linear":
        return {math.copysign(1, step.data[0][position])}
    other = steps[step.args[1 - position]]
    if other.low >= 0:
        return {1.0}
    return {-1.0} if other.high <= 0 else {1.0, -1.0}


class Least(NamedTuple):
    """The least of several `means`, whose outcomes each lie in a range of at most `spread`."""

    means: int
    spread: float


def least_of_means(program: Program, root: int, sign: float) -> Least | None:
    """Recognise the least of several bounded means, as `sign` times a step."""
    factor, inner, _ = _affine(program, root)
    step = program.steps[inner]
    if step.op != "max" or sign * factor > 0 or not all(is_mean(program, arg) for arg in step.args):
        return None
    spread = abs(factor) * max(program.steps[arg].high - program.steps[arg].low for arg in step.args)
    return Least(len(step.args), spread) if math.isfinite(spread) else None


class Chance(NamedTuple):
    """The step `probability` may miss its `ideal`, which is 0 or 1, by at most `risk`."""

    probability: int
    ideal: float
    risk: float


def chance_of(program: Program, constraint: int) -> Chance | None:
    """Recognise a constraint that compares one probability with a number."""
    steps = program.steps
    if steps[constraint].op not in ("le", "lt"):
        return None
    factor, inner, constant = _affine(program, steps[constraint].args[0])
    if steps[inner].op != "expect" or steps[steps[inner].args[0]].op not in LOGICAL:
        return None
    ideal = float(factor < 0)
    risk = -constant / factor if factor > 0 else 1 + constant / factor
    return Chance(inner, ideal, min(max(risk, 0.0), 1.0))


def _affine(program: Program, index: int) -> tuple[float, int, float]:
    """Write a step as a factor times another step, plus a constant."""
    step = program.steps[index]
    if step.op == "linear" and len(step.args) == 1:
        return step.data[0][0], step.args[0], step.data[1]
    return 1.0, index, 0.0
