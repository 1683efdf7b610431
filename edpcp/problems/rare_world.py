"""A trap for stopping rules: no sample of k/2 worlds or fewer ever yields the true optimum."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from edpcp.saa import Decision, Limits, Problem, Solution
from edpcp.saa.capabilities import Enumerable
from edpcp.saa.inspector import Inspectable, Inspector, Slot
from edpcp.saa.universe import Restrictable
from edpcp.sampling import Worlds, uniforms
from stopping import Estimate
from stopping.intervals import exactly


class RareWorld(Problem, Enumerable, Inspectable, Restrictable):
    """Minimise over x in (−1, 0, 1). The best is 0, but the common world favours −1 and the rare one 1."""

    name, objective, sense = "rare-world", "expected cost", "min"
    closed_form = True
    tau = 0.5
    start_worlds = 2
    _is_restricted = False

    def __init__(self, k: int) -> None:
        self._costs = np.array([[-1.0, 2 * k], [0, 0], [2, -k]])
        self._universe = Worlds({"rare": [0, 1]}, [k, 1])
        self.floor, self.ceiling = self._costs.min(), self._costs.max()

    def sample(self, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
        """Draw worlds whose flag "rare" is set with the probability 1/(k + 1)."""
        return Worlds({"rare": uniforms(count, 1, rng, sampler)[:, 0] < self._universe.weights[1]})

    def solve(self, worlds: Worlds, limits: Limits) -> Solution:
        """Return the best of the three decisions on these worlds."""
        means = self._costs[:, worlds["rare"].astype(int)] @ worlds.weights
        return Solution({"x": np.array(means.argmin() - 1)}, float(means.min()), float(means.min()), "optimal")

    def evaluate(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        """Return each world's cost: −1 for x = −1 and 2 for x = 1, or in the rare world 2k and −k. x = 0 is free."""
        return self._costs[int(decision["x"]) + 1, worlds["rare"].astype(int)]

    def true_value(self, decision: Decision) -> float:
        """Return the expected cost over both worlds."""
        return float(self.evaluate(decision, self._universe) @ self._universe.weights)

    def restricted_to(self, worlds: Worlds) -> Problem:
        """Return the problem in which the rare world has its share of these worlds."""
        restricted, share = copy.copy(self), worlds["rare"].mean()
        restricted._universe, restricted._is_restricted = Worlds({"rare": [0, 1]}, [1 - share, share]), True
        return restricted

    def known(self, decision: Decision) -> tuple[Estimate, list[dict[str, Any]]] | None:
        """Return the exact value on a universe. Otherwise a rule must estimate it, which is part of the trap."""
        return (exactly(self.true_value(decision)), []) if self._is_restricted else None

    def _inspector(self) -> Inspector:
        return Inspector(self, {"x": Slot((), -1, 1, whole=True)})

    def scenarios(self) -> Worlds:
        """Return the common and the rare world, with their probabilities."""
        return self._universe

    def optimum(self, limits: Limits | None = None) -> Solution:
        """Return the true optimum, x = 0, by solving both worlds together."""
        return self.solve(self._universe, Limits())


def rare_world(k: int = 20) -> Problem:
    """Return the trap whose rare world has the probability 1/(k + 1)."""
    return RareWorld(k)
