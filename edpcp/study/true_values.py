"""The values by which a study scores decisions."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import special

from edpcp.saa.problem import Decision, Problem, key_of
from edpcp.sampling import stream
from edpcp.search.simulation import Simulation
from stopping import Estimate
from stopping.intervals import exactly

_CONFIDENCE = 0.95
_SHARE_FOR_INCUMBENTS = 0.05  # of the worlds that score a Simulation's answer


def true_values(problem: Problem, decisions: list[Decision]) -> list[Estimate]:
    """Return exact values, or else estimates on a large sample that is the same for every run.

    The last decision is the run's answer. A `Simulation` is slow, so the others meet only the sample's first worlds,
    where they are measured against the answer.
    """
    if problem.closed_form:
        return [known[0] if (known := problem.known(each)) else exactly(problem.true_value(each)) for each in decisions]
    keys = [key_of(decision) for decision in decisions]
    distinct = dict(zip(keys, decisions, strict=True))
    outcomes: dict[bytes, list[np.ndarray]] = {key: [] for key in distinct}
    batches = math.ceil(problem.max_estimate_worlds / problem.batch)
    for batch in range(batches):
        worlds = problem.sample_to_evaluate(
            problem.batch, stream(0, "reference", batch), "lhs" if problem.stratified else "mc"
        )
        only_the_answer = isinstance(problem, Simulation) and batch >= _SHARE_FOR_INCUMBENTS * batches
        for key in keys[-1:] if only_the_answer else distinct:
            outcomes[key].append(problem.evaluate(distinct[key], worlds))

    def on_first(key: bytes, count: int) -> Estimate:
        return problem.estimate(np.concatenate(outcomes[key][:count]), _CONFIDENCE)

    def value(key: bytes) -> Estimate:
        own = on_first(key, count := len(outcomes[key]))
        if count == batches:
            return own
        shift = on_first(keys[-1], batches).estimate - on_first(keys[-1], count).estimate
        return replace(own, estimate=own.estimate + shift)

    return [value(key) for key in keys]


def margin_of(value: Estimate) -> float:
    """Return how far a value from `true_values` may be off, by the luck of the common sample."""
    return float(special.ndtri((1 + _CONFIDENCE) / 2) * value.error)
