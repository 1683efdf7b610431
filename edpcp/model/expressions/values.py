"""Reading an expression's value from a result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from edpcp.model.ir import nodes
from edpcp.model.ir.evaluator import evaluate
from edpcp.model.ir.program import Program
from edpcp.sampling import Worlds
from edpcp.support.errors import ModelError


def values_in(array: np.ndarray, decision: Mapping[str, np.ndarray], world: Mapping[str, Any] | None) -> np.ndarray:
    """Return the value of each term in an array. With a `world`, the decision also holds its second stage."""
    terms = array.ravel().tolist()
    unknown = nodes.MEASURE | nodes.RANDOM if world is None else nodes.MEASURE
    if any(nodes.flags(term) & unknown for term in terms):
        raise ModelError(
            "this expression differs from world to world. model.estimate(expression, result) gives the mean of one "
            "element, model.by_scenario(result, expression) its value in each listed scenario, and "
            "edpcp.evaluate(model, result, world=...)[expression] that in one world"
        )
    program = Program(terms)
    variables = {step.data[0]: step.flags & nodes.RECOURSE for step in program.steps if step.op == "var"}
    if missing := set(variables) - set(decision):
        raise ModelError(f"this result has no variable {min(missing)!r}; it comes from another model")
    chosen = {name: decision[name][None] if later else decision[name] for name, later in variables.items()}
    values = evaluate(program, chosen, Worlds({name: [each] for name, each in (world or {}).items()}))
    whole = not any(nodes.flags(term) & nodes.FRACTIONAL for term in terms)
    found = np.array([np.ravel(values[root])[0] for root in program.roots], int if whole else float)
    return found.reshape(array.shape)
