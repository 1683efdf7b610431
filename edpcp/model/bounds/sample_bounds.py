"""Statistical bounds on the optimum of models whose own sampled optima are no bound.

There are three methods:

- For the least of several means, the mean of sampled optima, plus a limit on its bias.
- For chance constraints under a certain objective, an order statistic of the optima of samples that allow a few more
  violations (Luedtke and Ahmed, 2008).
- For other constraints on measures, a Lagrangian relaxation, with multipliers, called prices here, from cutting
  planes (Kelley, 1960).
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from edpcp.model.bounds import structure
from edpcp.model.bounds.chance_constraints import Constraint
from edpcp.model.bounds.values import ValuedModel
from edpcp.model.ir.evaluator import evaluate
from edpcp.model.ir.nodes import MEASURE, RECOURSE
from edpcp.saa import tasks
from edpcp.saa.estimation.tails import tail_analysis_of
from edpcp.saa.problem import Decision, fits, key_of
from edpcp.solvers.limits import Limits
from edpcp.solvers.mip import LinearProgram, minimise
from stopping import Facts, relaxed
from stopping.bounds import Limit, mean_limit
from stopping.closing import REPLICATIONS
from stopping.protocol import Obstacle
from stopping.tails import below

MOST_WORLDS = 16_384
_GROWTH = 2.2  # of a solve's work, when its sample doubles
_PRICING_ROUNDS = 10
_PRICING_WORLDS = 256  # in each of their solves
_WORLDS_TO_VALUE = 20_000


class BoundingMethod(NamedTuple):
    """The data for one of the three methods, or for none. `sides` are the steps x of constraints x ≤ 0."""

    least: structure.Least | None = None
    chances: Sequence[structure.Chance] = ()
    sides: Sequence[int] = ()


def bounding_method(problem: ValuedModel) -> BoundingMethod:
    """Return the method that suits a model. A constraint that it cannot use is dropped, which only loosens it."""
    program, sign = problem.goal.program, problem.goal.sign
    flags = program.steps[problem.root].flags
    if problem.sampled_hard_constraints:
        return BoundingMethod()
    if not problem.chance_constraints:
        return BoundingMethod(least=structure.least_of_means(program, problem.root, sign))
    constraints = [each.step for each in problem.chance_constraints]
    chances = [chance for step in constraints if (chance := structure.chance_of(program, step))]
    if chances and not flags & MEASURE:
        return BoundingMethod(chances=chances)
    if flags & RECOURSE or not structure.is_best_of_means(program, problem.root, sign):
        return BoundingMethod()
    sides = [program.steps[step].args[0] for step in constraints if program.steps[step].op in ("le", "lt")]
    return BoundingMethod(
        sides=[side for side in dict.fromkeys(sides) if structure.is_best_of_means(program, side, -1.0)]
    )


class Bounding:
    """One attempt to bound a model. It gathers the `decisions` that it finds, and the `obstacle` to a better bound."""

    def __init__(self, problem: ValuedModel, confidence: float, limits: Limits, rng: np.random.Generator) -> None:
        self._problem, self._goal = problem, problem.goal
        self._confidence, self._limits, self._rng = confidence, limits, rng
        self._kept = [each for each in problem.constraints if each not in problem.chance_constraints]
        self.decisions: list[Decision] = []
        self.worlds_solved = 0
        self.obstacle: Obstacle = "work"

    def run(self, known: Sequence[Decision]) -> Limit | None:
        """Return an upper confidence limit for maximising, or None. The `known` decisions give the first cuts."""
        method = bounding_method(self._problem)
        if method.least:
            return self._by_least_of_means(method.least)
        if method.chances:
            return self._by_order_statistic(method.chances)
        return self._by_lagrangian(method.sides, known) if method.sides else None

    def _by_least_of_means(self, least: structure.Least) -> Limit | None:
        worlds, bounds = self._sampled_bounds(lambda worlds: self._problem, REPLICATIONS, "mc")
        bounds += relaxed.least_of_means_bias(least.means, least.spread, worlds)
        ceilings = below(self._goal.sign * self._problem.best_outcome)
        return mean_limit(bounds, worlds, ceilings, Facts(), self._confidence)

    def _by_order_statistic(self, chances: Sequence[structure.Chance]) -> Limit | None:
        risks = [each.risk for each in chances]

        def with_leeway(worlds: int) -> ValuedModel:
            program, constraints = self._goal.program.copy(), list(self._kept)
            for chance, violations in zip(chances, relaxed.leeway(risks, worlds).violations, strict=True):
                slope = 1 - 2 * chance.ideal  # of the share of violations
                excess = program.add_sum({chance.probability: slope}, chance.ideal - (violations + 0.5) / worlds)
                constraints.append(Constraint("a chance constraint", program.add_at_most_zero(excess), 1.0))
            return self._problem.variant(program, self._problem.root, constraints)

        worlds, bounds = self._sampled_bounds(with_leeway, relaxed.samples_needed(self._confidence), "mc")
        return relaxed.order_limit(bounds, relaxed.leeway(risks, worlds).chance, self._confidence)

    def _by_lagrangian(self, sides: Sequence[int], known: Sequence[Decision]) -> Limit | None:
        """Charge a price for each side in the objective, in place of its constraint. Any fixed prices give a bound."""
        priced = self._priced(sides, self._prices(sides, known))
        worlds, bounds = self._sampled_bounds(lambda worlds: priced, REPLICATIONS, "mc" if priced.correlated else "lhs")
        self.obstacle = "prices"
        return mean_limit(bounds, worlds, tail_analysis_of(priced, self._rng).ceilings(), Facts(), self._confidence)

    def _priced(self, sides: Sequence[int], prices: np.ndarray) -> ValuedModel:
        program, terms = self._goal.program.copy(), {self._problem.root: 1.0}
        for side, price in zip(sides, prices.tolist(), strict=True):
            terms[side] = terms.get(side, 0.0) - self._goal.sign * price
        return self._problem.variant(program, program.add_sum(terms), self._kept)

    def _prices(self, sides: Sequence[int], known: Sequence[Decision]) -> np.ndarray:
        """Minimise the Lagrangian dual by cutting planes. Each decision that is found adds a cut."""
        problem, program = self._problem, self._goal.program
        worlds = problem.sample_in_time(min(_WORLDS_TO_VALUE, problem.max_estimate_worlds), self._rng, self._limits)
        needed = program.needed([problem.root, *sides])
        cuts: dict[bytes, list[float]] = {}

        def cut(decision: Decision) -> None:
            values = evaluate(program, decision, worlds, only=needed)
            cuts[key_of(decision)] = [self._goal.sign * values[problem.root], *(values[side] for side in sides)]

        for decision in known:
            cut(decision)
        for _ in range(_PRICING_ROUNDS):
            prices = _lowest_prices(np.array(list(cuts.values())), self._limits)
            found = self._solve(self._priced(sides, prices), _PRICING_WORLDS, "lhs", 2 * _PRICING_ROUNDS).solution
            if found.decision is None or key_of(found.decision) in cuts:
                break
            cut(found.decision)
        return _lowest_prices(np.array(list(cuts.values())), self._limits)

    def _sampled_bounds(self, model: Callable[[int], ValuedModel], count: int, sampler: str) -> tuple[int, np.ndarray]:
        """Return the largest affordable sample size, and `count` bounds at it.

        Trial solves choose the size and are then thrown away, so that the choice cannot favour a lucky bound.
        """
        worlds = proven = self._problem.start_worlds
        while True:
            trial = self._solve(model(worlds), worlds, sampler, count)
            if trial.solution.status == "limit" or trial.work > self._limits.work / count:
                break
            proven, worlds = worlds, 2 * worlds
            if worlds > MOST_WORLDS or not fits(self._problem, worlds):
                self.obstacle = "size"
                break
            if _GROWTH * trial.work > self._limits.work / count:
                break
        chosen = model(proven)
        solved = [self._solve(chosen, proven, sampler, count) for _ in range(count)]
        return proven, self._goal.sign * np.array([each.solution.bound for each in solved])

    def _solve(self, model: ValuedModel, worlds: int, sampler: str, shares: int) -> tasks.Solved:
        """Solve a fresh sample with one of `shares` equal parts of the work, and some spare for a hard sample."""
        self._limits.check()
        solve = functools.partial(model.solve, model.sample(worlds, self._rng, sampler))
        solved = tasks.watched(solve, replace(self._limits, work=_GROWTH * self._limits.work / shares))
        if solved.solution.status == "interrupt":
            raise KeyboardInterrupt
        self.worlds_solved += worlds
        if solved.solution.decision is not None:
            self.decisions.append(solved.solution.decision)
        return solved


def _lowest_prices(cuts: np.ndarray, limits: Limits) -> np.ndarray:
    """Return the prices that minimise the greatest of the cuts, each a decision's value less its priced sides.

    A row of `cuts` has the value and then the sides.
    """
    units = np.abs(cuts).max(axis=0)
    units[units == 0] = 1.0
    values, excesses = (cuts / units)[:, 0], (cuts / units)[:, 1:]
    count = excesses.shape[1]
    program = LinearProgram(
        cost=np.append(1.0, np.zeros(count)),
        matrix=sparse.csc_array(np.column_stack([np.ones(len(values)), excesses])),
        sides=(values, np.full(len(values), math.inf)),
        low=np.append(values.min() - 1, np.zeros(count)),
        high=np.full(count + 1, math.inf),
        integer=np.zeros(count + 1, dtype=bool),
    )
    found = minimise(program, limits).x
    return np.zeros(count) if found is None else np.maximum(found[1:], 0) * units[0] / units[1:]
