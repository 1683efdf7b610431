"""What `edpcp.evaluate` needs to know of a model: its variables, parameters, events and second stages."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edpcp.model.backends.solving import solve_goal
from edpcp.model.bounds.chance_constraints import broken_certain_constraints
from edpcp.model.bounds.values import ValuedModel
from edpcp.model.ir.evaluator import evaluate
from edpcp.model.ir.goal import Goal
from edpcp.model.ir.nodes import FRACTIONAL, GLOBAL, LOGICAL, MEASURE, RANDOM
from edpcp.model.ir.program import Program
from edpcp.saa.inspector import Inspector, Labels, Observed, Scenarios, Slot
from edpcp.saa.problem import Decision, Solution
from edpcp.sampling import Worlds
from edpcp.sampling.sources import mean_world
from edpcp.solvers.limits import Limits
from edpcp.support.errors import InputError
from edpcp.support.wording import counted


class ModelNames(NamedTuple):
    """The labels, events and scenario tables of a model, which reports need and solvers do not.

    `program` is the goal's program followed by the steps of the events. `events` holds each event's index in it.
    """

    labels: Mapping[str, Labels] = {}
    program: Program | None = None
    events: Mapping[str, np.ndarray] = {}
    tables: Mapping[str, Scenarios] = {}

    def cautions(self) -> list[str]:
        """Return a note on each table whose rows are, or may be, only a sample."""
        notes = []
        for name, table in self.tables.items():
            rows = f"the {counted(len(table.rows), 'row')} of {name!r}"
            if table.observed:
                notes.append(
                    f'Values are for {rows}, which are only a sample: "exact" and "proven" mean on those rows.'
                )
            elif table.observed is None and len(table.rows) > 1:
                notes.append(
                    f'Values take {rows} as the whole truth: "exact" and "proven" mean on those rows. If they are past '
                    "observations, observed=True estimates the value on new data; observed=False ends this note."
                )
        return notes


class ModelInspector(Inspector):
    """Checks a given decision of a model, observes it in worlds, and solves the problems behind VSS and EVPI."""

    problem: ValuedModel

    def __init__(self, problem: ValuedModel, names: ModelNames) -> None:
        first = problem.goal.first_stage
        super().__init__(problem, {name: Slot(v.low.shape, v.low, v.high, not v.real) for name, v in first.items()})
        self._names, self.labels, self.is_mean = names, names.labels, problem.is_mean
        self.estimates_means = any(each.mean() is None for each in problem.sources.values())

    def broken(self, decision: Decision) -> list[str]:
        """Return the names of the constraints without uncertainty that a decision breaks."""
        return broken_certain_constraints(self.problem.goal.program, self.problem.constraints, decision)

    def cautions(self) -> list[str]:
        """Return a note on each table whose rows are, or may be, only a sample."""
        return self._names.cautions()

    def parameters(self, rng: np.random.Generator) -> dict[str, Slot]:
        """Return each parameter's shape and limits. A given world must respect them, since compiling relies on them."""
        tables = self._names.tables
        return {
            name: Slot(each.shape, each.low, each.high, each.integral, tables.get(name))
            for name, each in self.problem.sources.items()
        }

    def observe(self, decision: Decision, worlds: Worlds) -> Observed:
        """Return the outcome, the truth of each event and the best second stage in each world."""
        problem, events = self.problem, self._names.events
        program = self._names.program or problem.goal.program
        later, feasible = problem.second_stages(decision, worlds)
        wanted = [problem.root, *(step for each in events.values() for step in each.flat)]
        values = evaluate(program, {**decision, **later}, worlds, only=program.needed(wanted), pointwise=True)

        def table(steps: np.ndarray) -> np.ndarray:
            columns = np.array([np.broadcast_to(values[step], len(worlds)) for step in steps.flat], dtype=bool)
            return columns.T.reshape(len(worlds), *steps.shape)

        outcomes = np.where(feasible, values[problem.root], np.nan)
        return Observed(outcomes, {name: table(steps) for name, steps in events.items()}, later)

    def for_the_means(self, limits: Limits, rng: np.random.Generator) -> Solution:
        """Solve the expected-value problem, in which every parameter has its mean.

        Whole-number parameters are rounded only if the model has a global constraint or is otherwise infeasible.
        """
        goal, sources = self.problem.goal, self.problem.sources
        world = mean_world(sources, rng)
        if not any(step.op in GLOBAL for step in goal.program.steps):
            found = self._solved(_with_fractions(goal), world, limits)
            if found.status != "infeasible":
                return found
        rounded = {name: each.round() if sources[name].integral else each for name, each in world.values.items()}
        return self._solved(goal, Worlds(rounded), limits)

    def with_foresight(self, world: Worlds, limits: Limits) -> Solution:
        """Solve one world as if it were known beforehand (the wait-and-see problem)."""
        if self.problem.chance_constraints:
            raise InputError("a chance constraint says nothing of one world")
        return self._solved(self.problem.goal, world, limits)

    def _solved(self, goal: Goal, world: Worlds, limits: Limits) -> Solution:
        return self.problem.in_own_terms(solve_goal(goal, world, limits))


def _with_fractions(goal: Goal) -> Goal:
    """Return the goal with every uncertain amount marked as fractional, since a mean need not be whole."""
    program = goal.program.copy()
    for index, step in enumerate(program.steps):
        if step.flags & (RANDOM | MEASURE) and step.op != "var" and step.op not in LOGICAL:
            fractional = step.op == "param" or any(program.steps[arg].flags & FRACTIONAL for arg in step.args)
            program.steps[index] = step._replace(flags=step.flags | FRACTIONAL) if fractional else step
    return replace(goal, program=program)
