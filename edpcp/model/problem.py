"""A finished model as a `Problem` for the engine: the choice of solver, and what follows an infeasible answer."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import sparse

from edpcp.model.backends.enumeration import branch_and_bound
from edpcp.model.backends.enumeration.each_decision import solve_each
from edpcp.model.backends.enumeration.solving import list_decisions, solve_listed
from edpcp.model.backends.solving import conflict, solve_goal
from edpcp.model.bounds import measures
from edpcp.model.bounds.calibration import Calibration
from edpcp.model.bounds.chance_constraints import broken_certain_constraints
from edpcp.model.bounds.sample_bounds import Bounding, bounding_method
from edpcp.model.bounds.tails import ModelTails
from edpcp.model.bounds.values import MAX_RECOURSE_UNIVERSE, MAX_UNIVERSE, ValuedModel
from edpcp.model.inspector import ModelInspector, ModelNames
from edpcp.model.ir.evaluator import evaluate
from edpcp.model.ir.goal import Goal, check_size
from edpcp.model.ir.nodes import MEASURE, RANDOM
from edpcp.saa.capabilities import Bounded, Enumerable, SelfBounding
from edpcp.saa.estimation.tails import AnalysesTails, TailAnalysis
from edpcp.saa.inspector import Inspectable, Inspector, Scenarios
from edpcp.saa.problem import Decision, Problem, Solution
from edpcp.saa.universe import Restrictable, drawn_from
from edpcp.sampling import Worlds, stream
from edpcp.sampling.sources import ScenarioTable
from edpcp.sampling.worlds import distinct_worlds, picked
from edpcp.solvers.limits import Limits
from edpcp.support.errors import InfeasibleError, InputError
from edpcp.support.wording import some

_ONE_ERROR = 0.68  # the confidence of an interval of one standard error each way
_MARGIN_SHARES = (1.0, 0.5, 0.25)  # tried in turn, until one leaves a feasible decision
_MOST_NAMED = 20  # constraints, in the message about a clash


class ModelProblem(ValuedModel, Enumerable, Inspectable, AnalysesTails, SelfBounding, Restrictable):
    """A model that can solve its samples and bound its optimum. `ValuedModel` samples and evaluates."""

    _caution = 0  # how many searches have ended without a candidate that passed its checks
    named = ModelNames()
    captions: Mapping[str, list[list[str]]] = MappingProxyType({})  # see `Model.caption`

    def describe(self, decision: Decision) -> dict[str, Any]:
        """Return the labels of the decision's variables, any captions, and the number of rows of each observed table.

        The labels let a result give pandas objects.
        """
        details = {
            "labels": {name: self.named.labels[name] for name in decision if name in self.named.labels},
            "captions": dict(self.captions),
            "observed": {name: len(table.rows) for name, table in self.observed.items()},
            "notes": self.named.cautions(),
        }
        return {key: each for key, each in details.items() if each}

    @property
    def observed(self) -> dict[str, Scenarios]:
        """The tables whose rows are a sample of an unknown distribution, by name."""
        return {name: table for name, table in self.named.tables.items() if table.observed}

    def with_tables(self, tables: Mapping[str, np.ndarray]) -> ModelProblem:
        """Return the same problem on some of its tables' rows, which are equally likely."""
        sources = {name: ScenarioTable(rows, np.full(len(rows), 1 / len(rows))) for name, rows in tables.items()}
        problem = ModelProblem(self.name, self.goal, self.sources | sources, self.constraints)
        problem.tau, problem.start_worlds = self.tau, self.start_worlds
        return problem

    def check_sample(self, count: int) -> None:
        """Raise `InputError` if so many worlds would compile to too large a model."""
        check_size(self.goal, count)

    def solve(self, worlds: Worlds, limits: Limits) -> Solution:
        """Solve the sample problem.

        Where all possible worlds can be listed, those in which the answer breaks a hard constraint are added, and it is
        solved again (constraint generation).
        """
        self._check_worlds(worlds)
        distinct = distinct_worlds(worlds)[0]
        found = self._solved(self.goal, distinct, limits, len(worlds))
        while found.decision is not None and (missed := self._violated(found.decision)) is not None:
            # A hard constraint binds in every possible world, so a world that breaks it joins with no weight.
            values = {name: np.concatenate([distinct[name], missed[name]]) for name in self.sources}
            distinct = Worlds(values, [*distinct.weights, *np.zeros(len(missed))])
            found = self._solved(self.goal, distinct, limits, len(worlds))
        if self._caution and self.chance_constraints and found.decision is not None and found.status != "interrupt":
            found = self._with_margins(found, worlds, limits)
        return self.in_own_terms(found)

    def _solved(self, goal: Goal, worlds: Worlds, limits: Limits, drawn: int) -> Solution:
        """Try the enumeration backends, each of which declines a goal that does not suit it, and then a solver."""
        found = branch_and_bound.solve_few(goal, worlds, limits)
        if found is None and len(worlds) >= branch_and_bound.MANY_WORLDS and self._listed is not None:
            found = solve_listed(goal, self._listed, worlds, limits)
        return found or solve_each(goal, worlds, limits, self.second_stages) or solve_goal(goal, worlds, limits, drawn)

    @cached_property
    def _listed(self) -> sparse.csr_array | None:
        return list_decisions(self.goal, self.sample(1, stream(0, "listing"), "mc"))

    def _violated(self, decision: Decision) -> Worlds | None:
        """Return a possible world for each hard constraint that the decision breaks, or None."""
        hard = [each.step for each in self.checked if each not in self.chance_constraints]
        if not hard or (universe := self._universe) is None:
            return None
        values = evaluate(self.goal.program, decision, universe, only=self.goal.program.needed(hard))
        broken = sorted({int(np.argmin(values[step])) for step in hard if not np.all(values[step])})
        return picked(universe, broken) if broken else None

    def _solve_with_margins(self, margins: Mapping[int, float], worlds: Worlds, limits: Limits) -> Solution:
        """Solve with some comparisons tightened; see `Goal.margins`."""
        return self.in_own_terms(self._solved(replace(self.goal, margins=margins), worlds, limits, len(worlds)))

    def _with_margins(self, nominal: Solution, worlds: Worlds, limits: Limits) -> Solution:
        """Solve again, with each chance constraint harder by a share of its uncertainty on this sample."""
        program, margins = self.goal.program, {}
        roots = [each.step for each in self.chance_constraints]
        assert nominal.decision is not None
        values = evaluate(program, nominal.decision, worlds, only=program.needed(roots), pointwise=True)
        columns = {index: np.broadcast_to(values[index], len(worlds)) for index in measures.inputs(program, roots)}
        for root in roots:
            found = measures.spans(program, root, columns, _ONE_ERROR)
            for index in (root, *program.steps[root].args):
                if program.steps[index].op in ("le", "lt") and program.steps[index].flags & MEASURE:
                    span = found[program.steps[index].args[0]]
                    margins[index] = float(np.nan_to_num(span.high - span.point, posinf=0)) * self._caution / 2
        for share in _MARGIN_SHARES:
            goal = replace(self.goal, margins={index: share * margin for index, margin in margins.items()})
            cautious = self._solved(goal, worlds, limits, len(worlds))
            if cautious.decision is not None:
                return cautious
        return nominal

    def tightened(self) -> Problem | None:
        """Return a copy with larger samples and margins on its chance constraints, or None if nothing can fail."""
        if not (self.checked or self.two_stage):
            return None
        harder = copy.copy(self)
        harder._caution += 1
        harder.start_worlds = min((2 if self.chance_constraints else 3) * self.start_worlds, self.max_worlds // 2)
        return harder

    def fallback(self) -> Decision | None:
        """Return the decision nearest zero, where it is sure to be feasible."""
        if self.checked or self.two_stage:
            return None
        decision = {name: np.asarray(np.clip(0, each.low, each.high)) for name, each in self.goal.variables.items()}
        return None if broken_certain_constraints(self.goal.program, self.constraints, decision) else decision

    def optimum(self, limits: Limits | None = None) -> Solution:
        """Solve the deterministic equivalent over all possible worlds, or raise `InputError` if they are too many."""
        if self._universe is None:
            most = MAX_RECOURSE_UNIVERSE if self.two_stage else MAX_UNIVERSE
            raise InputError(
                f"{self.name} has more than {most:,} possible worlds, too many to solve exactly; use --method saa"
            )
        found = self.solve(self._universe, limits or Limits())
        if found.status == "infeasible":
            raise InfeasibleError(self.infeasibility(self._universe, limits or Limits()))
        return found

    def scenarios(self) -> Worlds | None:
        """Return all possible worlds with their probabilities, or None if they are too many."""
        return self._universe

    def restricted_to(self, worlds: Worlds) -> Problem:
        """Return the model with a table of these worlds in place of each parameter's source."""
        if self.observed:
            raise InputError("--universe would replace the observed rows by a sample of them; leave it out")
        if self.two_stage and len(worlds) > MAX_RECOURSE_UNIVERSE:
            raise InputError(
                f"a model with a second stage is solved exactly on at most {MAX_RECOURSE_UNIVERSE:,} worlds; "
                "lower --universe"
            )
        tables = {name: ScenarioTable(worlds[name], worlds.weights) for name in self.sources}
        restricted = ModelOnUniverse(self.name, self.goal, tables, self.constraints)
        restricted.objective, restricted.named, restricted.captions = self.objective, self.named, dict(self.captions)
        return restricted

    def _inspector(self) -> Inspector:
        return ModelInspector(self, self.named)

    def _tail_analysis(self, rng: np.random.Generator) -> TailAnalysis:
        return ModelTails(self, rng) if self.sources else TailAnalysis(self)

    @property
    def can_bound(self) -> bool:
        """Whether the model has one of the forms that `sample_bounds` can bound."""
        return any(bounding_method(self))

    def bounded(
        self, known: Sequence[Decision], confidence: float, limits: Limits, rng: np.random.Generator
    ) -> Bounded:
        """Bound the optimum by solving samples of a related model; see `sample_bounds`."""
        bounding = Bounding(self, confidence, limits, rng)
        limit = bounding.run(known)
        return Bounded(limit, bounding.decisions, bounding.worlds_solved, bounding.obstacle)

    def fitted(
        self,
        incumbent: Decision | None,
        others: Sequence[Decision],
        confidence: float,
        limits: Limits,
        rng: np.random.Generator,
    ) -> list[Decision]:
        """Return decisions that meet the sampled constraints with less to spare; see `calibration`."""
        # A search that is more cautious than the first follows one whose refitting failed.
        needed = self.chance_constraints if incumbent else self.checked and not self._caution
        if self.two_stage or not needed:
            return []
        return Calibration(self, self._solve_with_margins, confidence, limits, rng).run(incumbent, others)

    def infeasibility(self, worlds: Worlds, limits: Limits) -> str:
        """Return a message that names a small set of constraints which cannot hold together."""
        worlds = distinct_worlds(self._universe or worlds)[0]
        clashing = conflict(self.goal, worlds, Limits(self.work, limits.deadline))
        names = {each.step: each.name for each in reversed(self.constraints)}
        uncertain = any(self.goal.program.steps[step].flags & (RANDOM | MEASURE) for step in clashing)
        where = f" in a sample of {len(worlds)} worlds" if uncertain and not self._universe else ""
        what = "these constraints cannot hold together" if len(clashing) > 1 else "this constraint cannot hold"
        # A sample may hold more than its share of the worlds in which a constraint with a level is allowed to fail.
        proven = not where or not any(each.step in clashing for each in self.checked)
        verdict = f"{self.name} is infeasible" if proven else f"no feasible decision was found for {self.name}"
        return f"{verdict}; {what}{where}: {some((names[step] for step in clashing), _MOST_NAMED)}"


class ModelOnUniverse(ModelProblem):
    """A model whose sources are tables of one length, and whose k-th possible world has the k-th row of each."""

    @cached_property
    def _universe(self) -> Worlds:
        rows = {name: table.universe(MAX_UNIVERSE) for name, table in self.sources.items()}
        return Worlds({name: each[0] for name, each in rows.items() if each is not None})

    def sample(self, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
        """Draw whole worlds from the universe."""
        return drawn_from(self._universe, count, rng, sampler)

    def _tail_analysis(self, rng: np.random.Generator) -> TailAnalysis:
        return _UntiltedTails(self, rng)


class _UntiltedTails(ModelTails):
    """Tails with no importance sampling, which would mix the rows of the tables into worlds that cannot occur."""

    def tilted(self, count: int, least_stake: float, rng: np.random.Generator) -> None:
        return None
