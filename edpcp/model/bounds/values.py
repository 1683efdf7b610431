"""Evaluating a model's decisions: in each world, as an estimate from a sample, and exactly on all possible worlds.

The universe is the list of all possible worlds with their probabilities. It exists only if every parameter is discrete
and the combinations are few.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from edpcp.model.backends import recourse
from edpcp.model.bounds import chance_constraints, measures, structure
from edpcp.model.bounds.chance_constraints import Check, Constraint
from edpcp.model.ir.evaluator import evaluate, quantile
from edpcp.model.ir.goal import Goal
from edpcp.model.ir.nodes import LOGICAL, MEASURE, RANDOM, RECOURSE
from edpcp.model.ir.program import Program
from edpcp.saa.capabilities import Scoring
from edpcp.saa.problem import Decision, Problem, Solution, key_of
from edpcp.sampling import Worlds, stream
from edpcp.sampling.sources import Source, draw_worlds, whole_universe
from edpcp.sampling.worlds import joined
from edpcp.solvers.limits import Limits
from edpcp.support.errors import InputError, ModelError
from stopping import Estimate
from stopping.intervals import mean_within

MAX_UNIVERSE = 20_000
MAX_RECOURSE_UNIVERSE = 1000
_VALUES_AT_ONCE = 20_000_000
_THRESHOLD_BATCHES = 2
_FEWEST_DRAWN = 1000  # A call into SciPy costs as much as this many draws.
_START_WORLDS = (16, 256)  # the fewest and the most
_WORLDS_IN_A_TAIL = 3  # that the first sample should have in its thinnest tail
_CHANCE_TAIL = 0.05  # the share of the worlds that is taken for the tail of any chance constraint
_HARD_TAIL = 4  # a hard constraint's tail, in multiples of the share in which it may fail
_LEAST_BATCH = 16
_ONE_COLUMN_BATCH = 2000  # at most, where each world gives one outcome
_TABLE_BATCH = 10_000  # at most, where each world gives a row of outcomes
_ESTIMATE_WORLDS = (2000, 200_000)  # the fewest and the most
_ESTIMATE_VALUES = 10 * _VALUES_AT_ONCE  # computed for one estimate
_RECOURSE_WORLDS = (2000, 20_000)  # the fewest and the most second stages that count as affordable
_RECOURSE_VALUES = 4_000_000  # in all of those
_LINEAR_FINAL_WORLDS = 8000
_LINEAR_BATCH = 53  # A prime keeps strata from lining up with round probabilities.
_LINEAR_PLAIN_BATCH = 20 * _LINEAR_BATCH
# A batch and the worlds of an estimate, where the second stage needs a search.
_SEARCHED_STRATIFIED = (16, 320)
_SEARCHED_PLAIN = (128, 2000)
_HIGHS_FINAL_WORLDS = 2000
_PROBABILITY_TAU, _COUNT_TAU, _RELATIVE_TAU = 0.01, 0.1, "0.5%"


class ValuedModel(Problem, Scoring):
    """The part of a model's problem that samples and evaluates. `ModelProblem` adds the solving.

    `evaluate` gives one outcome for each world where the objective is a mean and nothing else needs checking. Otherwise
    it gives a row for each world, of everything that `estimate` and `checks` need.

    Attributes
    ----------
    root
        The index of the objective's step.
    checked
        The uncertain constraints on the first stage, which a sample cannot prove.
    chance_constraints
        Those of them that limit a measure. The others are hard: they must hold in every world.
    width
        The number of values that one world takes to evaluate, which sets the sizes of batches.
    """

    def __init__(self, name: str, goal: Goal, sources: Mapping[str, Source], constraints: Sequence[Constraint]) -> None:
        assert goal.objective is not None
        self.name, self.goal, self.sources, self.constraints = name, goal, dict(sources), list(constraints)
        self.root = goal.objective
        steps = goal.program.steps
        self.sense = "max" if goal.sign > 0 else "min"
        self.floor, self.ceiling = steps[self.root].low, steps[self.root].high
        self.two_stage = any(variable.second_stage for variable in goal.variables.values())
        self.is_mean = structure.is_mean(goal.program, self.root)
        uncertain = [each for each in constraints if steps[each.step].flags & (RANDOM | MEASURE)]
        self.checked = [each for each in uncertain if not steps[each.step].flags & RECOURSE]
        self.chance_constraints = [each for each in uncertain if steps[each.step].flags & MEASURE]
        self._check_second_stage()
        self.correlated = any(source.correlated for source in sources.values())
        self.certain = not sources
        self.imports = ("scipy.optimize",) if goal.has_reals else ("ortools.sat.python.cp_model",)
        self.closed_form = self._universe is not None
        self.tau = _default_tau(goal.program, self.root)
        self.sampled_hard_constraints = len(self.checked) > len(self.chance_constraints) and not self.closed_form
        if self.chance_constraints or self.sampled_hard_constraints:
            self.no_bound = "the feasible set is sampled, so sampled optima do not bound the true one"
        elif not structure.is_best_of_means(goal.program, self.root, goal.sign):
            self.no_bound = "the objective is no sum of means and cvars, so sampled optima do not bound the true one"
        self._one_column = self.is_mean and not self.no_bound
        self._columns = measures.inputs(goal.program, [self.root, *(each.step for each in self.checked)])
        if self.is_mean:
            self._columns.append(self.root)
        self._choose_sizes()

    def _choose_sizes(self) -> None:
        """Set the first sample's size from the thinnest tail that matters, and the others from the `width`."""
        steps = self.goal.program.steps
        tails = [1 - step.data for step in steps if step.op == "cvar"]
        for each in self.checked:
            tails.append(_CHANCE_TAIL if each in self.chance_constraints else _HARD_TAIL * (1 - each.level))
        wanted = [math.ceil(_WORLDS_IN_A_TAIL / tail - 1e-9) for tail in tails]  # Rounding must not add a world.
        self.start_worlds = int(np.clip(max(wanted, default=0), *_START_WORLDS))
        parameters = sum(math.prod(each.shape) for each in self.sources.values())
        self.width = 1 + sum(step.flags & RANDOM > 0 for step in steps) + parameters
        largest_batch = _ONE_COLUMN_BATCH if self._one_column else _TABLE_BATCH
        self.batch = int(np.clip(_VALUES_AT_ONCE // self.width, _LEAST_BATCH, largest_batch))
        affordable = min(_VALUES_AT_ONCE // len(self._columns), _ESTIMATE_VALUES // self.width)
        self.max_estimate_worlds = int(np.clip(affordable, *_ESTIMATE_WORLDS))
        if self.two_stage:
            self.stratified = self._one_column and not self.correlated
            self._choose_second_stage_sizes()

    def _choose_second_stage_sizes(self) -> None:
        """Set the sizes by the cost of one world: a warm linear solve is cheapest, and a call of HiGHS dearest."""
        affordable = int(np.clip(_RECOURSE_VALUES // self.width, *_RECOURSE_WORLDS))
        if self.goal.has_reals and recourse.is_linear(self.goal):
            self.batch = _LINEAR_BATCH if self.stratified else _LINEAR_PLAIN_BATCH
            # Plain draws, as a cvar needs, are far noisier than stratified ones.
            self.max_estimate_worlds = min(affordable, _LINEAR_FINAL_WORLDS) if self.stratified else affordable
            self.max_final_worlds = self.max_estimate_worlds
        else:
            self.batch, self.max_estimate_worlds = _SEARCHED_STRATIFIED if self.stratified else _SEARCHED_PLAIN
            self.max_final_worlds = _HIGHS_FINAL_WORLDS if self.goal.has_reals else affordable

    def _check_second_stage(self) -> None:
        steps = self.goal.program.steps
        if any(steps[each.step].flags & RECOURSE for each in self.chance_constraints):
            raise ModelError("a chance constraint cannot depend on second-stage variables; penalise failure instead")
        later = [step for step in steps if step.op in ("expect", "cvar") and step.flags & RECOURSE]
        tangled = any(
            step.flags & MEASURE and step.flags & RECOURSE and step.op not in ("linear", "expect", "cvar")
            for step in steps
        )
        if not self.is_mean and (len(later) > 1 or tangled):
            raise ModelError(
                "each world's second stage is solved on its own, so the objective must be a sum of means, "
                "or have all its second-stage variables in one cvar"
            )

    @cached_property
    def _universe(self) -> Worlds | None:
        return whole_universe(self.sources, MAX_RECOURSE_UNIVERSE if self.two_stage else MAX_UNIVERSE)

    def sample(self, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
        """Draw `count` worlds with the named design, such as "mc" or "lhs"."""
        return draw_worlds(self.sources, count, rng, sampler)

    def sample_in_time(self, count: int, rng: np.random.Generator, limits: Limits) -> Worlds:
        """Draw plain worlds a part at a time, until there are enough or the time is up."""
        size = max(self.batch, _FEWEST_DRAWN)
        parts = [self.sample(min(count, size), rng, "mc")]
        while len(parts) * size < count and not limits.expired():
            parts.append(self.sample(size, rng, "mc"))
        return joined(parts)

    def in_own_terms(self, found: Solution) -> Solution:
        """Return a backend's answer, which maximises, in the model's own sense and without its second stages."""
        decision = None if found.decision is None else {name: found.decision[name] for name in self.goal.first_stage}
        return Solution(decision, self.sign * found.value, self.sign * found.bound, found.status)

    def variant(self, program: Program, objective: int, constraints: Sequence[Constraint]) -> Self:
        """Return the problem of another objective or other constraints, over the same variables and worlds."""
        goal = replace(self.goal, program=program, objective=objective, constraints=[each.step for each in constraints])
        return type(self)(self.name, goal, self.sources, constraints)

    def _check_worlds(self, worlds: Worlds) -> None:
        for name, source in self.sources.items():
            if name not in worlds.values or worlds[name].shape[1:] != source.shape:
                raise InputError(f"the worlds need values of shape {source.shape} for {name!r}")

    def second_stages(self, decision: Decision, worlds: Worlds) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Return the best second stage in each world, and whether it has a feasible one."""
        if not self.two_stage:
            return {}, np.ones(len(worlds), dtype=bool)
        return recourse.second_stages(self._recourse_goal, decision, worlds, self.deadline)

    @cached_property
    def _needed(self) -> list[int]:
        return self.goal.program.needed([self.root, *(each.step for each in self.checked)])

    @cached_property
    def _recourse_goal(self) -> Goal:
        """The goal with a mean for each cvar: the best second stage in every world is also best for a cvar."""
        program = self.goal.program.copy()
        program.steps = [step._replace(op="expect") if step.op == "cvar" else step for step in program.steps]
        return replace(self.goal, program=program)

    def evaluate(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        """Return an array of shape (worlds,) or (worlds, columns), with NaN where no second stage is feasible."""
        self._check_worlds(worlds)
        if self._one_column:
            return self._table(decision, worlds, [self.root])[:, 0]
        return self._table(decision, worlds, self._columns)

    def columns(self, decision: Decision, worlds: Worlds) -> dict[int, np.ndarray]:
        """Return, by step, the value in each world of everything that the checks need."""
        return dict(zip(self._columns, self._table(decision, worlds, self._columns).T, strict=True))

    def _table(
        self, decision: Decision, worlds: Worlds, columns: list[int], thresholds: Mapping[int, float] | None = None
    ) -> np.ndarray:
        outcomes = np.empty((len(worlds), len(columns)))
        size = max(self.batch, _LEAST_BATCH)
        for start in range(0, len(worlds), size):
            part = worlds.part(start, start + size)
            later, feasible = self.second_stages(decision, part)
            both = {**decision, **later}
            values = evaluate(self.goal.program, both, part, only=self._needed, pointwise=True, thresholds=thresholds)
            for position, index in enumerate(columns):
                outcomes[start : start + size, position] = np.where(feasible, values[index], math.nan)
        return outcomes

    @property
    def scores_within_limits(self) -> bool:
        """Whether no score is worse than the worst outcome, which fails for a cvar's scores."""
        return not structure.cvars(self.goal.program, self.root)

    def scores(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        """Return one number for each world, whose expectation is the objective, or a little worse for a cvar."""
        return self.pointwise(decision, worlds, self.root)

    def pointwise(self, decision: Decision, worlds: Worlds, step: int) -> np.ndarray:
        """Return a step in each world, with a mean's argument or a cvar's scores in place of each measure."""
        thresholds = self.thresholds(decision) if self.goal.program.steps[step].flags & MEASURE else None
        return self._table(decision, worlds, [step], thresholds)[:, 0]

    def thresholds(self, decision: Decision) -> dict[int, float]:
        """Return a threshold near the quantile of each cvar in the objective, from worlds that are never scored."""
        steps, cvars = self.goal.program.steps, structure.cvars(self.goal.program, self.root)
        if not cvars:
            return {}
        key = key_of(decision)
        if key not in self._thresholds:
            worlds = self.sample(_THRESHOLD_BATCHES * self.batch, stream(0, "thresholds"), "lhs")
            table = self._table(decision, worlds, [steps[index].args[0] for index in cvars])
            found = (quantile(column, worlds.weights, steps[k].data) for k, column in zip(cvars, table.T, strict=True))
            self._thresholds[key] = dict(zip(cvars, map(float, found), strict=True))
        return self._thresholds[key]

    @cached_property
    def _thresholds(self) -> dict[bytes, dict[int, float]]:
        return {}

    def estimate(self, outcomes: np.ndarray, confidence: float) -> Estimate:
        """Return the objective's confidence interval from what `evaluate` gave on independent worlds."""
        return self.estimate_within(outcomes, confidence, measures.limits_of(self.goal.program))

    def estimate_within(self, outcomes: np.ndarray, confidence: float, reach_of: measures.ReachOf) -> Estimate:
        """Return the estimate, allowing for rare outcomes as far out as `reach_of` says that each step can go."""
        measured = self.goal.program.steps[self.root].flags & MEASURE
        if np.isnan(outcomes).any():
            return super().estimate(outcomes, confidence)
        if outcomes.ndim == 1 and not measured:
            certain = float(outcomes[0])
            return Estimate(certain, certain, certain, count=len(outcomes))
        if outcomes.ndim == 1:
            batch = self.batch if self.stratified else 1
            return mean_within(outcomes, confidence, reach_of(self.root), self.floor, self.ceiling, batch)
        feasible = all(check["passed"] for check in self.checks(outcomes, confidence))
        columns = dict(zip(self._columns, outcomes.T, strict=True))
        if self.is_mean and measured:
            found = mean_within(columns[self.root], confidence, reach_of(self.root), self.floor, self.ceiling)
            if math.isfinite(found.high - found.low):
                return replace(found, feasible=feasible)
        span = measures.spans(self.goal.program, self.root, columns, confidence, reach_of=reach_of)[self.root]
        error = (span.high - span.low) / 2 / special.ndtri((1 + confidence) / 2)
        return Estimate(*span, feasible, float(error), len(outcomes))

    def checks(self, outcomes: np.ndarray, confidence: float) -> list[Check]:
        """Return a finding on the second stage's feasibility, and one for each constraint in `checked`."""
        failed = np.isnan(outcomes.reshape(len(outcomes), -1)).any(axis=1)
        batch = self.batch if self.stratified else 1
        checks = [chance_constraints.second_stage(failed, confidence, batch)] if self.two_stage else []
        if outcomes.ndim == 1 or failed.any():
            return checks
        columns = dict(zip(self._columns, outcomes.T, strict=True))
        return checks + chance_constraints.on_fresh_worlds(self.goal.program, self.checked, columns, confidence)

    def known(self, decision: Decision) -> tuple[Estimate, list[Check]] | None:
        """Return the exact value and checks on the universe, or None if there is no universe."""
        if (universe := self._universe) is None:
            return None
        later, feasible = self.second_stages(decision, universe)
        values = evaluate(self.goal.program, {**decision, **later}, universe, only=self._needed)
        checks = [chance_constraints.second_stage(~feasible, None)] if self.two_stage else []
        checks += chance_constraints.on_universe(self.goal.program, self.checked, values, universe.weights)
        value = float(values[self.root]) if feasible.all() else math.nan
        return Estimate(value, value, value, all(check["passed"] for check in checks)), checks

    def true_value(self, decision: Decision) -> float:
        """Return the exact value on the universe, or raise `InputError` if there is no universe."""
        found = self.known(decision)
        return super().true_value(decision) if found is None else found[0].estimate


def _default_tau(program: Program, root: int) -> float | str:
    """Return 0.01 for a probability, 0.1 for a count of events, and a share of the value for anything else."""
    steps = program.steps
    step = steps[root]
    if step.flags & MEASURE and step.low >= 0 and step.high == 1:
        return _PROBABILITY_TAU
    parts = [steps[arg] for arg in step.args]
    events = all(part.op == "expect" and steps[part.args[0]].op in LOGICAL for part in parts)
    is_count = step.op == "linear" and parts and events and {abs(w) for w in step.data[0]} == {1}
    return _COUNT_TAU if is_count else _RELATIVE_TAU
