"""The static stochastic knapsack: choose items before their weights are known, and pay for any overflow."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from edpcp.model.expressions.functions import expectation, maximum
from edpcp.model.model import Model
from edpcp.saa import Decision, Limits, Problem, Solution
from edpcp.saa.estimation.tails import AnalysesTails, TailAnalysis, tail_analysis_of
from edpcp.saa.inspector import Inspectable, Inspector, inspector_of
from edpcp.saa.universe import Restrictable
from edpcp.sampling import Worlds
from edpcp.support.errors import InputError, check_number

PENALTY = 4.0  # for each unit of overflow
CAPACITY_SHARE = 0.85  # of the total mean weight
MAX_ENUMERATED = 22
_LEAST_SD = 1e-9  # so that an empty knapsack does not divide by zero


class Items(NamedTuple):
    """Each item's reward, the mean and standard deviation of its weight, and the knapsack's capacity."""

    reward: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    capacity: float


def generate(items: int, seed: int) -> Items:
    """Return items with uniform rewards from 10 to 20, mean weights from 20 to 30, and deviations from 5 to 15."""
    rng = np.random.default_rng(seed)
    reward, mean, sd = (rng.uniform(low, high, items).round(1) for low, high in ((10, 20), (20, 30), (5, 15)))
    return Items(reward, mean, sd, round(CAPACITY_SHARE * mean.sum()))


def model(data: Items, penalty: float = PENALTY) -> Model:
    """Return the model that maximises the reward less `penalty` times the expected overflow."""
    m = Model("knapsack", tau="1%")
    take = m.bool_var("take", shape=len(data.reward))
    weight = m.uncertain("weight", stats.norm(data.mean, data.sd))
    overflow = maximum(weight @ take - data.capacity, 0)
    m.maximize(data.reward @ take - penalty * expectation(overflow), name="expected reward less penalty")
    m.caption("take", [f"item {k}" for k in range(len(data.reward))])
    return m


class Knapsack(Problem, Inspectable, AnalysesTails, Restrictable):
    """The knapsack model, with the closed-form value that independent normal weights give it."""

    closed_form = True

    def __init__(self, data: Items, penalty: float = PENALTY) -> None:
        self._data, self._penalty, self._model = data, penalty, model(data, penalty).problem()
        self.name, self.tau, self.ceiling = self._model.name, self._model.tau, self._model.ceiling
        self.objective, self.imports = self._model.objective, self._model.imports

    def sample(self, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
        """Draw worlds with a "weight" for each item."""
        return self._model.sample(count, rng, sampler)

    def check_sample(self, count: int) -> None:
        """Raise `InputError` if so many worlds would compile to too large a model."""
        self._model.check_sample(count)

    def solve(self, worlds: Worlds, limits: Limits) -> Solution:
        """Return the best choice of items for a sample of weights."""
        return self._model.solve(worlds, limits)

    def evaluate(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        """Return the reward less the penalty for overflow, in each world."""
        return self._model.evaluate(decision, worlds)

    def describe(self, decision: Decision) -> dict[str, Any]:
        """Return the items' captions."""
        return self._model.describe(decision)

    def restricted_to(self, worlds: Worlds) -> Problem:
        """Return the model on these worlds, where the normal loss function no longer applies."""
        assert isinstance(self._model, Restrictable)
        return self._model.restricted_to(worlds)

    def _inspector(self) -> Inspector:
        return Inspector(self, inspector_of(self._model).slots)

    def _tail_analysis(self, rng: np.random.Generator) -> TailAnalysis:
        return tail_analysis_of(self._model, rng)

    def _value(self, totals: np.ndarray) -> np.ndarray:
        """Return the expected value from total reward, mean weight and variance, by the normal loss function."""
        reward, mean, variance = totals
        excess = mean - self._data.capacity
        sd = np.sqrt(variance).clip(_LEAST_SD)
        overflow = excess * special.ndtr(excess / sd) + sd * np.exp(-0.5 * (excess / sd) ** 2) / np.sqrt(2 * np.pi)
        return reward - self._penalty * overflow

    def _parts(self) -> np.ndarray:
        return np.array([self._data.reward, self._data.mean, self._data.sd**2])

    def true_value(self, decision: Decision) -> float:
        """Return the exact expected reward less penalty. The total weight is normal."""
        return float(self._value(self._parts() @ decision["take"]))

    def optimum(self, limits: Limits | None = None) -> Solution:
        """Return the true optimum by evaluating every subset, for at most `MAX_ENUMERATED` items."""
        count = len(self._data.reward)
        if count > MAX_ENUMERATED:
            raise InputError(
                f"the exact method tries every subset, of at most {MAX_ENUMERATED} items; use --method saa"
            )
        totals = np.zeros((3, 1))
        for item in self._parts().T:
            totals = np.hstack([totals, totals + item[:, None]])
        values = self._value(totals)
        take = values.argmax() >> np.arange(count) & 1  # A subset's position has a bit for each of its items.
        return Solution({"take": take}, float(values.max()), float(values.max()), "optimal")


def knapsack(items: int = 20, *, seed: int = 0, penalty: float = PENALTY) -> Problem:
    """Return a knapsack with random rewards and normal weights. Each unit of overflow costs `penalty`."""
    check_number("the penalty", penalty, positive=True)
    return Knapsack(generate(items, seed), penalty)
