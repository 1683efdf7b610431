"""Importance sampling, to find a decision that allows for worlds which are too rare for plain samples."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from edpcp.saa.capabilities import scores
from edpcp.saa.engine import Engine
from edpcp.sampling import Worlds, stream
from stopping import estimate_mean

_SOLVES = 3
_SOLVED_WORLDS = 128  # in each, at most
_COMPARED_WORLDS = 2000  # at most


def better_in_rare_worlds(engine: Engine, incumbent: int, tau: float, confidence: float) -> int:
    """Return the incumbent, or a candidate that beats it once rare worlds get their true weight.

    Plain samples seldom hold such a world, so neither their optima nor their estimates can be trusted on it. The
    samples here are tilted toward the directions that the tail analysis found, if those could be worth more than τ.
    """
    problem, rng = engine.problem, stream(engine.seed, "rare worlds")
    engine.regrets(incumbent)  # The tail analysis finds the directions as it answers this.
    common = engine.tails.tilted(min(_COMPARED_WORLDS, problem.max_estimate_worlds), tau, rng)
    if common is None:
        return incumbent
    engine.progress("weighing rare worlds")
    best, best_scores = incumbent, _weighted_scores(engine, incumbent, common)
    for candidate in dict.fromkeys(_candidates(engine, tau, rng)):
        if candidate != incumbent:
            own = _weighted_scores(engine, candidate, common)
            level = 1 - (1 - confidence) / _SOLVES
            if np.isfinite(own - best_scores).all() and estimate_mean(own - best_scores, level).low > 0:
                best, best_scores = candidate, own
    return best


def _candidates(engine: Engine, tau: float, rng: np.random.Generator) -> Iterator[int]:
    count = min(_SOLVED_WORLDS, engine.facts.max_worlds, max(level["worlds"] for level in engine.levels))
    for _ in range(_SOLVES):
        engine.limits.check()
        engine.spend(count)
        worlds = engine.tails.tilted(count, tau, rng)
        assert worlds is not None
        found = engine.problem.solve(worlds, engine.limits)
        if found.status == "interrupt":
            raise KeyboardInterrupt
        if found.decision is not None:
            yield engine.label(found.decision)


def _weighted_scores(engine: Engine, candidate: int, worlds: Worlds) -> np.ndarray:
    engine.limits.check()
    engine.estimator.evaluated += len(worlds)
    return len(worlds) * worlds.weights * scores(engine.problem, engine.decisions[candidate], worlds)
