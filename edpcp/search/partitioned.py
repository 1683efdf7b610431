"""`Partitioned`: a problem that can only be simulated, and whose decisions can be split into nested regions."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from edpcp.saa.problem import Decision, Problem, Solution
from edpcp.sampling import Worlds
from edpcp.solvers.limits import Limits
from edpcp.support.errors import RefusalError


class Partitioned(Problem):
    """A problem whose decisions can be split into nested regions, so that `NestedPartitions` can search it.

    A subclass defines `sample`, `evaluate`, `split` and `pick`, and sets `dimensions`. A region is any object, and None
    is the whole space.
    """

    dimensions: int = 1

    @abstractmethod
    def split(self, region: Any, order: Sequence[int]) -> Sequence[Any]:
        """Return a region's parts, or none for a single point. `order` says which dimensions to fix first."""

    @abstractmethod
    def pick(self, region: Any, rng: np.random.Generator) -> Decision:
        """Return a random decision from the region. Each must have a chance."""

    def evaluate_many(self, decisions: Sequence[Decision], worlds: Worlds) -> np.ndarray:
        """Return a row of outcomes for each decision. Override it where they can be simulated together."""
        return np.array([self.evaluate(decision, worlds) for decision in decisions])

    def solve(self, worlds: Worlds, limits: Limits) -> Solution:
        """Raise `InputError`. A subclass that can solve a sample overrides this, and can then use stopping rules."""
        raise RefusalError(f"{self.name} can only be simulated; use --method nested-partitions")
