"""A problem of the user's own that takes no time to solve."""

import numpy as np

from edpcp.saa import Problem, Solution
from edpcp.sampling import Worlds


class Guess(Problem):
    """Guess a uniform number. The median misses by 1/4 on average, and foresight by nothing."""

    sense, floor, ceiling, max_estimate_worlds, max_worlds = "min", 0.0, 0.5, 2000, 400

    def sample(self, count, rng, sampler):
        return Worlds({"u": rng.random(count)})

    def evaluate(self, decision, worlds):
        return abs(worlds["u"] - decision["x"])

    def solve(self, worlds, limits):
        value = self.evaluate(decision := {"x": np.median(worlds["u"])}, worlds).mean()
        return Solution(decision, value, value, "optimal")
