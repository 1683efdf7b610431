"""What happens under a decision: its outcomes, and how often each event is realised."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from edpcp.saa.capabilities import scenarios_of
from edpcp.saa.estimation.distribution import distribution_rows, quantile_rows
from edpcp.saa.inspector import Inspector
from edpcp.saa.problem import Decision, Problem
from edpcp.sampling import Worlds, stream
from edpcp.solvers.limits import Limits, TimeUp
from stopping.intervals import rate_interval

_FEWEST_WORLDS = 1000
_MOST_WORLDS = 100_000


def all_worlds(problem: Problem) -> Worlds | None:
    """Return every possible world, where they are few enough to evaluate."""
    return scenarios_of(problem) if problem.closed_form else None


def outcomes_of(
    inspector: Inspector, decision: Decision, seed: int, confidence: float, limits: Limits
) -> dict[str, Any]:
    """Return the chances of the events, and the distribution and quantiles of the outcome, as JSON-ready data.

    They are exact where all worlds can be listed, and otherwise from as many batches as the time allows.
    """
    universe = all_worlds(inspector.problem)
    outcomes, weights = [], []
    realised: dict[str, Any] = {}
    for worlds in [universe] if universe else batches(inspector.problem, seed, limits):
        try:
            seen = inspector.observe(decision, worlds)
        except TimeUp:
            break
        weights.append(worlds.weights if universe else np.ones(len(worlds)))
        outcomes.append(seen.outcomes)
        for name, table in seen.events.items():
            realised[name] = realised.get(name, 0) + np.tensordot(weights[-1], table, axes=1)
    if not outcomes:
        raise TimeUp
    table = np.concatenate(outcomes)
    count = None if universe else sum(map(len, outcomes))
    found: dict[str, Any] = {"events": {name: _chances(each, count, confidence) for name, each in realised.items()}}
    if table.ndim > 1 or np.isnan(table).any():
        return found | {"notes": ["The distribution is unavailable: not every world has one outcome."]}
    found["distribution"] = distribution_rows({"probability": table}, np.concatenate(weights))
    return found | {"quantiles": quantile_rows(table, universe.weights if universe else None, confidence)}


def batches(problem: Problem, seed: int, limits: Limits) -> Iterator[Worlds]:
    """Yield plain worlds, the same for each caller, until there are enough or the time is up."""
    wanted = min(max(problem.max_estimate_worlds, _FEWEST_WORLDS), _MOST_WORLDS)
    for number in range(math.ceil(wanted / problem.batch)):
        yield problem.sample_to_evaluate(problem.batch, stream(seed, "distribution", number), "mc")
        if limits.expired():
            return


def _chances(realised: np.ndarray, count: int | None, confidence: float) -> dict[str, Any]:
    """Return chances with their limits. `realised` counts worlds out of `count`; with no count it is the chance."""
    if count is None:
        return dict.fromkeys(["estimate", "low", "high"], np.minimum(realised, 1).tolist())
    low, high = np.vectorize(lambda hits: rate_interval(int(hits), count, confidence), otypes=[float, float])(realised)
    return {"estimate": (realised / count).tolist(), "low": low.tolist(), "high": high.tolist()}
