"""The static stochastic knapsack: choose items before their weights are known, and pay for any overflow."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special, stats

from edpcp.model.expressions.functions import expectation, maximum
from edpcp.model.model import Model
from edpcp.saa import Decision, Limits, Problem, Solution
from edpcp.saa.estimation.tails import AnalysesTails, TailAnalysis, tail_analysis_of
from edpcp.saa.inspector import Inspectable, Inspector, inspector_of
from edpcp.sampling import Worlds
from edpcp.support.errors import InputError

PENALTY = 4.0
MAX_ENUMERATED = 22
_LEAST_SD = 1e-9  # so that an empty knapsack does not divide by zero


class Items(NamedTuple):
    reward: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    capacity: float


def generate(items: int, seed: int) -> Items:
    rng = np.random.default_rng(seed)
    reward, mean, sd = (rng.uniform(low, high, items).round(1) for low, high in ((10, 20), (20, 30), (5, 15)))
    return Items(reward, mean, sd, round(0.85 * mean.sum()))


def model(data: Items) -> Model:
    m = Model("knapsack", tau="1%")
    take = m.bool_var("take", shape=len(data.reward))
    weight = m.uncertain("weight", stats.norm(data.mean, data.sd))
    m.maximize(data.reward @ take - PENALTY * expectation(maximum(weight @ take - data.capacity, 0)))
    return m


class Knapsack(Problem, Inspectable, AnalysesTails):
    """The model, with the closed form that normal weights give it."""

    objective, closed_form = "expected reward less penalty", True

    def __init__(self, data: Items) -> None:
        self._data, self._model = data, model(data).problem()
        self.name, self.tau, self.ceiling = self._model.name, self._model.tau, self._model.ceiling
        self.imports = self._model.imports

    def sample(self, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
        return self._model.sample(count, rng, sampler)

    def check_sample(self, count: int) -> None:
        self._model.check_sample(count)

    def solve(self, worlds: Worlds, limits: Limits) -> Solution:
        return self._model.solve(worlds, limits)

    def evaluate(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        return self._model.evaluate(decision, worlds)

    def _inspector(self) -> Inspector:
        return Inspector(self, inspector_of(self._model).slots)

    def _tail_analysis(self, rng: np.random.Generator) -> TailAnalysis:
        return tail_analysis_of(self._model, rng)

    def _value(self, totals: np.ndarray) -> np.ndarray:
        reward, mean, variance = totals
        excess = mean - self._data.capacity
        sd = np.sqrt(variance).clip(_LEAST_SD)
        overflow = excess * special.ndtr(excess / sd) + sd * np.exp(-0.5 * (excess / sd) ** 2) / np.sqrt(2 * np.pi)
        return reward - PENALTY * overflow

    def _parts(self) -> np.ndarray:
        return np.array([self._data.reward, self._data.mean, self._data.sd**2])

    def true_value(self, decision: Decision) -> float:
        return float(self._value(self._parts() @ decision["take"]))

    def optimum(self, limits: Limits | None = None) -> Solution:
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


def knapsack(items: int = 20, *, seed: int = 0) -> Problem:
    """Return a knapsack with random rewards and normal weights."""
    return Knapsack(generate(items, seed))
