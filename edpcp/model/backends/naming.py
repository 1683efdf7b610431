"""Steps as readable text, so that an error message can quote the expression that it means."""

from __future__ import annotations

import numpy as np

from edpcp.model.ir.goal import Goal
from edpcp.model.ir.nodes import LOGICAL
from edpcp.model.ir.program import ProgramStep

_DEPTH = 4
_MOST_TERMS = 4
_CALLS = {"max": "maximum", "expect": "expectation", "distinct": "all_different", "disjoint": "no_overlap"}


def element_name(name: str, shape: tuple[int, ...], position: int) -> str:
    """Return a name such as "x[1, 2]" for a flat position in an array."""
    return f"{name}[{', '.join(map(str, np.unravel_index(position, shape)))}]" if shape else name


def step_text(goal: Goal, index: int, depth: int = _DEPTH) -> str:
    """Return a step as an expression, with "..." for what lies more than `depth` levels down."""
    steps = goal.program.steps
    step = steps[index]
    if step.op == "var":
        return element_name(step.data[0], goal.variables[step.data[0]].low.shape, step.data[1])
    if step.op == "param":
        several = any(other.op == "param" and other.data[0] == step.data[0] and other.data[1] for other in steps)
        return f"{step.data[0]}[{step.data[1]}]" if several else step.data[0]
    if not depth:
        return "..."
    if step.op == "linear":
        return _sum(goal, step, depth)
    if step.op in ("le", "lt"):
        return f"{step_text(goal, step.args[0], depth)} {'<=' if step.op == 'le' else '<'} 0"
    cut_short = len(step.args) > _MOST_TERMS
    if step.op in ("mul", "and", "or", "not", "inverse"):
        parts = [_enclosed(goal, arg, depth) for arg in step.args[:_MOST_TERMS]]
        joined = {"mul": " * ", "and": " & "}.get(step.op, " | ").join(parts)
        return {"not": "~", "inverse": "1 / "}.get(step.op, "") + joined + (" ..." if cut_short else "")
    parts = [step_text(goal, arg, depth - 1) for arg in step.args[:_MOST_TERMS]]
    if cut_short:
        parts.append("...")
    function = step.data.__name__ if step.op == "apply" else _CALLS.get(step.op, step.op)
    return f"{function}({', '.join(parts)})"


def _enclosed(goal: Goal, index: int, depth: int) -> str:
    text, op = step_text(goal, index, depth - 1), goal.program.steps[index].op
    return f"({text})" if op == "linear" or op in LOGICAL else text


def _sum(goal: Goal, step: ProgramStep, depth: int) -> str:
    weights, constant = step.data
    text = ""
    for weight, arg in list(zip(weights, step.args, strict=True))[:_MOST_TERMS]:
        sign = " + " if weight > 0 else " - "
        factor = "" if abs(weight) == 1 else f"{abs(weight):g} * "
        text += sign + factor + _enclosed(goal, arg, depth)
    if len(weights) > _MOST_TERMS:
        text += " + ..."
    if constant or not text:
        text += f" {'-' if constant < 0 else '+'} {abs(constant):g}"
    return text[3:] if text.startswith(" + ") else f"-{text[3:]}"
