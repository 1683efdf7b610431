"""`Model.estimate` and `Model.by_scenario`: the value of any expression under a result's decision."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from edpcp.model.bounds.values import MAX_UNIVERSE
from edpcp.model.expressions.expr import Expr, terms_of
from edpcp.model.expressions.labels import axes_of, padded
from edpcp.model.ir.evaluator import evaluate
from edpcp.model.ir.goal import Goal
from edpcp.model.ir.nodes import FRACTIONAL, MEASURE
from edpcp.model.ir.program import Program
from edpcp.model.problem import ModelProblem
from edpcp.saa.estimation.tails import tail_analysis_of
from edpcp.saa.problem import Decision
from edpcp.sampling import Worlds, stream
from edpcp.sampling.sources import whole_universe
from edpcp.support.errors import InfeasibleError, ModelError, check_whole
from stopping import Estimate

if TYPE_CHECKING:
    import pandas as pd

_WORLDS = 100_000  # in an estimate that needs no second stage


class SecondStageQuantity(ModelProblem):
    """A problem for estimating an expression that holds second-stage variables.

    The expression stands in the objective's place, but each world's second stage is still the best for the objective of
    the original `model`.
    """

    def __init__(self, model: ModelProblem, goal: Goal) -> None:
        self._model = model
        super().__init__(model.name, goal, model.sources, [])
        self.stratified, self.max_estimate_worlds = False, model.max_final_worlds or model.max_estimate_worlds

    def second_stages(self, decision: Decision, worlds: Worlds) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Return the original model's best second stages, and whether each world has one."""
        return self._model.second_stages(decision, worlds)

    def _check_second_stage(self) -> None:
        """Nothing is optimised here, so the measures may stand in any expression."""


def estimate_of(
    problem: ModelProblem, decision: Decision, confidence: float, worlds: int | None, seed: int
) -> Estimate:
    """Return the objective's value: exactly where the worlds are few, and otherwise from fresh ones."""
    _check_decision(problem, decision)
    check_whole("worlds", 1 if worlds is None else worlds, 1)
    if known := problem.known(decision):
        found = known[0]
    else:
        usual = problem.max_estimate_worlds if problem.two_stage else _WORLDS
        outcomes = problem.evaluate(decision, problem.sample(worlds or usual, stream(seed, "estimate"), "mc"))
        found = tail_analysis_of(problem, stream(seed, "survey")).estimate(decision, outcomes, confidence)
    if problem.two_stage and not found.feasible:
        raise InfeasibleError("the decision has no feasible second stage in some worlds, so this has no mean")
    return found


def scenario_table(problem: ModelProblem, decision: Decision, wanted: Mapping[str, Any]) -> pd.DataFrame:
    """Return a row for each possible world, with its probability and a column for each element of what is wanted."""
    import pandas as pd

    if not problem.sources or (worlds := whole_universe(problem.sources, MAX_UNIVERSE)) is None:
        raise ModelError(
            f"{problem.name} has no list of at most {MAX_UNIVERSE:,} scenarios; take a mean with Model.estimate, "
            "or look at one world with edpcp.evaluate(model, result, world=...)"
        )
    _check_decision(problem, decision)
    names = [each for name, expression in wanted.items() for each in _element_names(name, expression)]
    program = Program([term for expression in wanted.values() for term in terms_of(expression).flat])
    if any(step.flags & MEASURE for step in program.steps):
        raise ModelError("a probability, expectation or cvar is taken over all scenarios; use Model.estimate for it")
    later, feasible = problem.second_stages(decision, worlds)
    values = evaluate(program, {**decision, **later}, worlds)
    columns = [worlds.weights]
    for root in program.roots:
        whole = feasible.all() and not program.steps[root].flags & FRACTIONAL
        columns.append(np.where(feasible, values[root], np.nan).astype(np.int64 if whole else float))
    table = pd.DataFrame(dict(enumerate(columns)), index=_scenario_index(problem))
    return table.set_axis(["probability", *names], axis=1)


def _check_decision(problem: ModelProblem, decision: Decision) -> None:
    steps = problem.goal.program.steps
    used = {step.data[0] for step in steps if step.op == "var"}.intersection(problem.goal.first_stage)
    if missing := used - set(decision):
        raise ModelError(f"this result has no variable {min(missing)!r}; it comes from another model")


def _element_names(name: str, expression: Expr) -> list[str]:
    shape = terms_of(expression).shape
    labelled = zip(padded(axes_of(expression), len(shape)), shape, strict=True)
    axes = [list(axis.labels) if axis else list(range(size)) for axis, size in labelled]
    places = (", ".join(str(labels[k]) for labels, k in zip(axes, at, strict=True)) for at in np.ndindex(shape))
    return [f"{name}[{place}]" if shape else name for place in places]


def _scenario_index(problem: ModelProblem) -> pd.Index:
    """Return the row labels: a table's own for its scenarios, and the values themselves for a distribution."""
    import pandas as pd

    levels = []
    for name, source in problem.sources.items():
        if name in problem.named.tables:
            table = problem.named.tables[name]
            labels = [label for label, weight in zip(table.labels, table.weights, strict=True) if weight > 0]
        else:
            own = whole_universe({name: source}, MAX_UNIVERSE)
            assert own is not None
            labels = [tuple(each.ravel().tolist()) if source.shape else each for each in own[name]]
        levels.append(pd.Index(labels, name=name, tupleize_cols=False))
    return levels[0] if len(levels) == 1 else pd.MultiIndex.from_product(levels)
