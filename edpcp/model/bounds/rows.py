"""The uncertain part of each sum in a model, from which the search for costly rare worlds takes its directions."""

from __future__ import annotations

import numpy as np

from edpcp.model.ir.evaluator import evaluate
from edpcp.model.ir.goal import Goal
from edpcp.model.ir.nodes import MEASURE, RECOURSE
from edpcp.saa.problem import Decision
from edpcp.sampling import Worlds
from edpcp.support.errors import EdpcpError


def uncertain_rows(goal: Goal, decision: Decision | None, worlds: Worlds) -> np.ndarray:
    """Return a table with a row for each world, of quantities whose extremes could matter to the decision.

    There is a column for the uncertain part of each sum, without its second stage. Each "and", "or" and maximum gets a
    column too, which rises where all its arguments rise together. With no decision, each variable is taken as near 1 as
    its limits allow, so that the parameters that it multiplies count.
    """
    steps, needed = goal.program.steps, goal.steps()
    decision = decision or {name: np.clip(1, each.low, each.high) for name, each in goal.first_stage.items()}
    try:
        known = [index for index in needed if not steps[index].flags & (RECOURSE | MEASURE)]
        values = evaluate(goal.program, decision, worlds, only=known)
    except EdpcpError:  # An extreme world may lie where the model is not defined.
        return np.empty((len(worlds), 0))
    proxies: dict[int, np.ndarray] = {}  # for each step, something smooth that rises with it
    columns = []
    for index in needed:
        step = steps[index]
        parts = [proxies[arg] for arg in step.args if arg in proxies]
        if step.op == "linear":
            pairs = zip(step.data[0], step.args, strict=True)
            if terms := [weight * values[arg] for weight, arg in pairs if np.ndim(values[arg])]:
                proxies[index] = np.sum(terms, axis=0)
                columns.append(proxies[index])
        elif step.op in ("le", "lt", "not") and parts:
            proxies[index] = -parts[0]
        elif step.op in ("and", "or", "max") and parts:
            proxies[index] = np.sum([part / (part.std() or 1.0) for part in parts], axis=0)
            columns.append(proxies[index])
        elif np.ndim(values[index]):
            proxies[index] = values[index]
    return np.array(columns).reshape(len(columns), len(worlds)).T
