"""`Problem`: the base class of all that the engine can solve. A problem samples worlds, solves and evaluates."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from edpcp.sampling import Worlds
from edpcp.solvers.limits import Limits, Status
from edpcp.solvers.limits import TimeUp as TimeUp  # Subclasses raise it.
from edpcp.support.errors import InputError
from stopping import Estimate, estimate_mean

Decision = Mapping[str, np.ndarray]


def key_of(decision: Decision) -> bytes:
    """Return bytes that are equal for equal decisions, for use as a dictionary key."""
    return b"".join(np.asarray(decision[name], dtype=float).tobytes() for name in sorted(decision))


class Solution(NamedTuple):
    """A solver's answer, in the problem's own sense. No decision beats `bound`, which may be infinite."""

    decision: Decision | None
    value: float
    bound: float
    status: Status


class Problem(ABC):
    """Subclass this with `sample`, `solve` and `evaluate`. Everything else is optional.

    A problem is plain picklable data. A decision is a mapping from names to arrays.

    The methods other than `sample`, `solve` and `evaluate` are optional, and each says what overriding it gains. Larger
    abilities, such as a heuristic search, are the base classes of `edpcp.saa.capabilities`.

    Attributes
    ----------
    sense
        "max" or "min".
    floor, ceiling
        Limits on one world's outcome.
    tau, start_worlds, max_worlds, max_estimate_worlds, no_bound
        The default tolerance, the limits on sample sizes, and why sampled optima are no bound; see `stopping.Facts`.
    max_final_worlds
        The most worlds in the final estimate. By default, five times those of any other.
    work
        The default work limit of one replication.
    batch
        The worlds evaluated in one call.
    stratified
        Whether estimates use the means of independent designs of `batch` worlds, in place of plain draws.
    closed_form
        Whether `true_value` works.
    certain
        Whether nothing is uncertain, so that `optimum` is the only method.
    correlated
        Whether the objective depends on a copula, which a Latin hypercube follows only approximately.
    slow
        Whether a solve takes long enough to start worker processes at once.
    imports
        Modules that solving loads. They are loaded before the clock starts.
    deadline
        Set by the engine. An `evaluate` that can be slow may raise `TimeUp` once it has passed, and a
        `describe` that samples should then make do with the worlds that it has.
    """

    name: str = "problem"
    objective: str = "objective"
    sense: Literal["max", "min"] = "max"
    floor: float = -math.inf
    ceiling: float = math.inf
    tau: float | str = "0.5%"
    start_worlds: int = 16
    max_worlds: int = 4096
    max_estimate_worlds: int = 200_000
    max_final_worlds: int | None = None
    no_bound: str | None = None
    work: float = 2.0
    batch: int = 2000
    stratified: bool = False
    closed_form: bool = False
    certain: bool = False
    correlated: bool = False
    slow: bool = False
    imports: tuple[str, ...] = ()
    deadline: float = math.inf

    @abstractmethod
    def sample(self, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
        """Draw worlds with the named design."""

    @abstractmethod
    def solve(self, worlds: Worlds, limits: Limits) -> Solution:
        """Optimise over the given worlds."""

    @abstractmethod
    def evaluate(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        """Return the outcome in each world."""

    def sample_to_evaluate(self, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
        """Draw worlds that are only evaluated. They may leave out values that only a solve would need."""
        return self.sample(count, rng, sampler)

    def estimate(self, outcomes: np.ndarray, confidence: float) -> Estimate:
        """Summarise what `evaluate` gave on independent worlds. NaN marks a world where the decision fails."""
        if np.isnan(outcomes).any():
            return Estimate(math.nan, -math.inf, math.inf, feasible=False, count=len(outcomes))
        batch = self.batch if self.stratified else 1
        return estimate_mean(outcomes, confidence, floor=self.floor, ceiling=self.ceiling, batch=batch)

    def checks(self, outcomes: np.ndarray, confidence: float) -> list[dict[str, Any]]:
        """Return a row for each requirement that only sampling can check."""
        return []

    def known(self, decision: Decision) -> tuple[Estimate, list[dict[str, Any]]] | None:
        """Return a decision's exact value and its checks, if they should take the place of estimates."""
        return None

    def check_sample(self, count: int) -> None:
        """Raise `InputError` if a sample of this many worlds would be too large to solve."""
        return

    def tightened(self) -> Problem | None:
        """Return a more cautious version, to try when no candidate passes its checks."""
        return None

    def polish(self, decision: Decision, limits: Limits, rng: np.random.Generator) -> Decision:
        """Improve a sampled optimum for the true problem."""
        return decision

    def fallback(self) -> Decision | None:
        """Return a quick feasible decision, to hold until a solve gives a better one."""
        return None

    def true_value(self, decision: Decision) -> float:
        """Return the decision's exact value."""
        raise InputError(f"{self.name} has no closed-form value")

    def optimum(self, limits: Limits | None = None) -> Solution:
        """Optimise the true problem without sampling."""
        raise InputError(f"{self.name} has no exact method; use --method saa")

    def relaxation(self, limits: Limits) -> float | None:
        """Return a certain bound on the true optimum, if a cheap one exists."""
        return None

    def infeasibility(self, worlds: Worlds, limits: Limits) -> str:
        """Say why these worlds admit no decision."""
        return "no decision meets the constraints"

    def describe(self, decision: Decision) -> dict[str, Any]:
        """Return JSON-ready details for the result."""
        return {}

    def settings(self) -> dict[str, Any]:
        """Return the JSON-ready options that define this problem."""
        return {}

    @property
    def sign(self) -> float:
        """The factor that turns this problem's values into values to maximise."""
        return 1.0 if self.sense == "max" else -1.0

    @property
    def best_outcome(self) -> float:
        """The limit on one world's outcome on the good side: the ceiling if maximising, and else the floor."""
        return self.ceiling if self.sense == "max" else self.floor

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        # Cached tables and solver objects are rebuilt where they are used.
        cached = {name for name in vars(self) if isinstance(getattr(type(self), name, None), cached_property)}
        return {name: value for name, value in vars(self).items() if name not in cached}


def fits(problem: Problem, worlds: int) -> bool:
    """Say whether a sample of this size can be solved."""
    try:
        problem.check_sample(worlds)
    except InputError:
        return False
    return True
