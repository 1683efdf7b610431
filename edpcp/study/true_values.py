"""The values by which a study scores decisions."""

from __future__ import annotations

import math

import numpy as np

from edpcp.saa.problem import Decision, Problem, key_of
from edpcp.sampling import stream
from edpcp.search.simulation import Simulation

_SHARE_FOR_INCUMBENTS = 0.05  # of the worlds that score a Simulation's answer


def true_values(problem: Problem, decisions: list[Decision]) -> list[float]:
    """Return true values, or else the means on a large sample that is the same for every run.

    The last decision is the run's answer. A `Simulation` is slow, so the others meet only the sample's first worlds,
    where they are measured against the answer.
    """
    if problem.closed_form:
        return [problem.true_value(decision) for decision in decisions]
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

    def mean(key: bytes, count: int) -> float:
        return problem.estimate(np.concatenate(outcomes[key][:count]), 0.95).estimate

    def value(key: bytes) -> float:
        if (count := len(outcomes[key])) == batches:
            return mean(key, batches)
        return mean(keys[-1], batches) + mean(key, count) - mean(keys[-1], count)

    return [value(key) for key in keys]
