"""`Model`, with which users declare variables, uncertain parameters, events, constraints and an objective.

Events and their dependencies follow the event-driven probabilistic constraint programming of Tarim, Hnich, Prestwich
and Rossi (2009).
"""

from __future__ import annotations

import contextlib
import math
import os
import sys
from collections.abc import Iterable, Iterator
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from edpcp.model.after_solving import SecondStageQuantity, estimate_of, scenario_table
from edpcp.model.backends.cpsat.compiler import proto_text
from edpcp.model.backends.mip.export import mps_text
from edpcp.model.bounds.chance_constraints import Constraint
from edpcp.model.expressions import labels
from edpcp.model.expressions.declaring import shape_and_axes, shape_of, variable_of
from edpcp.model.expressions.expr import Expr, elementwise, terms_of
from edpcp.model.expressions.labels import Axes
from edpcp.model.inspector import ModelNames
from edpcp.model.ir import nodes
from edpcp.model.ir.goal import Goal, Variable
from edpcp.model.ir.nodes import DECISION, EVENT, FRACTIONAL, MEASURE, RANDOM, RECOURSE, Node, Term
from edpcp.model.ir.program import Program
from edpcp.model.problem import ModelProblem
from edpcp.model.uncertainty import Uncertain, distribution_of, table_of
from edpcp.saa import Problem, Result
from edpcp.saa.inspector import Scenarios
from edpcp.sampling import stream
from edpcp.sampling.sources import Source
from edpcp.support.errors import InputError, ModelError, check_whole
from edpcp.support.files import write_whole
from stopping import Estimate, RuleError, tolerance

if TYPE_CHECKING:
    import pandas as pd

Shape = int | tuple[int, ...]


class _Parts(NamedTuple):
    goal: Goal
    constraints: list[Constraint]
    named: ModelNames


class Model:
    """A decision problem under uncertainty. Pass it to `edpcp.solve`.

    Parameters
    ----------
    name
        What results call it.
    tau
        The tolerance for rules that are given none. By default 0.01 for a probability, 0.1 for a count of
        events, and 0.5% otherwise.
    start_worlds
        The first sample size for rules that are given none.
    """

    def __init__(self, name: str = "model", *, tau: float | str | None = None, start_worlds: int | None = None) -> None:
        try:
            tolerance(1 if tau is None else tau, 1.0)
        except RuleError as error:
            raise ModelError(str(error)) from None
        check_whole("start_worlds", 1 if start_worlds is None else start_worlds, 1)
        self.name, self._tau, self._start_worlds = name, tau, start_worlds
        self._names: set[str] = set()
        self._variables: dict[str, Variable] = {}
        self._sources: dict[str, Source] = {}
        self._tables: dict[str, Scenarios] = {}
        self._second_stage: dict[str, Expr] = {}
        self._events: dict[str, np.ndarray] = {}
        self._axes: dict[str, Axes] = {}
        self._constraints: list[tuple[str, Term, float]] = []  # each with its name and its level
        self._objective: tuple[float, Term] | None = None
        self._objective_name: str | None = None
        self._captions: dict[str, list[list[str]]] = {}

    def bool_var(self, name: str, *, shape: Shape = (), second_stage: bool = False, index: Any = None) -> Expr:
        """Add variables that are 0 or 1. The arguments are those of `int_var`."""
        return self.int_var(name, 0, 1, shape=shape, second_stage=second_stage, index=index)

    def int_var(
        self,
        name: str,
        low: Any,
        high: Any,
        *,
        shape: Shape | None = None,
        second_stage: bool = False,
        index: Any = None,
    ) -> Expr:
        """Add whole-number variables from `low` to `high`, both included. Limits that are not whole round inward.

        Parameters
        ----------
        shape
            By default, that of the limits.
        second_stage
            Whether they are chosen after the world is known.
        index
            A label for each, in place of a shape; or a tuple with the labels of each axis. Their values come back
            as a Series or a DataFrame.
        """
        with _about(f"variable {name!r}"):
            variable, axes = variable_of(low, high, shape, index, second_stage=second_stage, real=False)
        return self._declare(name, variable, axes)

    def real_var(
        self,
        name: str,
        low: Any = -math.inf,
        high: Any = math.inf,
        *,
        shape: Shape | None = None,
        second_stage: bool = False,
        index: Any = None,
    ) -> Expr:
        """Add real variables, whose limits may be infinite. The other arguments are those of `int_var`."""
        with _about(f"variable {name!r}"):
            variable, axes = variable_of(low, high, shape, index, second_stage=second_stage, real=True)
        return self._declare(name, variable, axes)

    def uncertain(
        self, name: str, distribution: Any, *, shape: Shape | None = None, correlation: Any = None, index: Any = None
    ) -> Expr:
        """Add uncertain parameters, independent of those with other names.

        Parameters
        ----------
        distribution
            A SciPy distribution, whose parameters give the shape and any labels; a list, dict or Series of them; or
            a function `(rng, count)` that returns `count` draws along its first axis.
        correlation
            A matrix, or one number for all pairs, that joins the elements through a Gaussian copula.
        index
            Their labels, as in `int_var`.
        """
        with _about(f"uncertain parameter {name!r}"):
            size, declared = shape_and_axes(shape, index)
            return self._parameters(name, distribution_of(distribution, size, correlation, declared))

    def scenarios(self, name: str, table: Any, *, weights: Any = None, observed: bool | None = None) -> Expr:
        """Add uncertain parameters that take one whole row of a table of scenarios or past observations.

        `weights` are the rows' probabilities, or the name of the column that holds them; by default they are
        equal. A DataFrame's column names become the labels.

        `observed=True` says that the rows are an independent sample of an unknown distribution. A result then has
        `details["out_of_sample"]`, the cross-validated value on new data. False says that they are the distribution.
        """
        with _about(f"uncertain parameter {name!r}"):
            return self._parameters(name, table_of(table, weights, observed))

    def event(self, name: str, constraint: Any = True) -> Expr:
        """Add events. One is realised in a world where its constraint holds and its dependencies are met."""

        def create(term: Term) -> Term:
            if self._own(term) & MEASURE:
                raise ModelError(f"event {name!r} happens in one world, so it cannot depend on a measure")
            return Node("event", [nodes.node(nodes.condition(term))], (name,), 0, 1, RANDOM | EVENT | DECISION, self)

        events = elementwise(create, constraint)
        self._claim(name)
        self._events[name], self._axes[name] = terms_of(events), labels.axes_of(events)
        return events

    def dependency(self, event: Expr, prerequisite: Any, condition: Any = True) -> None:
        """Make `event` need `prerequisite` wherever `condition`, which must be certain, holds."""
        links: list[tuple[Any, Node]] = []

        def link(target: Term, needed: Term, when: Term) -> Term:
            if not (isinstance(target, Node) and target.op == "event"):
                raise ModelError("the first argument of dependency must be an event, made by Model.event")
            if self._own(when) & (RANDOM | MEASURE):
                raise ModelError(
                    "the condition of a dependency must be certain; move its uncertain part into the prerequisite"
                )
            if (self._own(target) | self._own(needed)) & MEASURE:
                raise ModelError("a prerequisite holds or fails in one world, so it cannot depend on a measure")
            requirement = nodes.node(nodes.implies(when, needed))
            if _reaches(requirement, target):
                raise ModelError(f"this dependency makes a cycle: event {target.data[0]!r} would depend on itself")
            target.args.append(requirement)  # type: ignore[attr-defined]
            links.append((target, requirement))
            return 0.0

        try:
            elementwise(link, event, prerequisite, condition)
        except ModelError:
            for target, requirement in links:
                target.args.remove(requirement)
            raise

    def add(self, constraint: Any, *, name: str | None = None, level: float = 0.99) -> None:
        """Add hard constraints, or chance constraints such as `probability(event) >= 0.95`.

        One with uncertain parameters must hold in every possible world. Where those are too many to check,
        it must be shown to hold in a share `level` of them.
        """
        if not (isinstance(level, Real) and 0 < level < 1):
            raise ModelError(f"level must lie strictly between 0 and 1, such as 0.99; got {level}")
        caller = sys._getframe(1)
        label = name or f"the constraint at {os.path.basename(caller.f_code.co_filename)}:{caller.f_lineno}"
        added = []
        for position, term in np.ndenumerate(terms_of(constraint)):
            if self._own(term) & MEASURE and nodes.flags(term) & RANDOM:
                raise ModelError("this constraint mixes a measure with values that differ from world to world")
            added.append((f"{label} {list(position)}" if position else label, nodes.condition(term), float(level)))
        self._constraints += added

    def maximize(self, objective: Any, *, name: str | None = None) -> None:
        """Set the objective. Whatever is uncertain in it must stand in `probability`, `expectation` or `cvar`.

        `name` says what it measures, with any unit, as in "expected profit in euros". Results and plots use it.
        """
        self._set_objective(1.0, objective, name)

    def minimize(self, objective: Any, *, name: str | None = None) -> None:
        """Set the objective, as `maximize` does, but to be made small."""
        self._set_objective(-1.0, objective, name)

    def caption(self, name: str, *axes: Iterable[Any]) -> None:
        """Say what tables call the entries of the variable or event `name`, with a list of captions for each axis.

        Unlike the labels of `index=`, captions are only shown: expressions and `result[name]` stay as they are.
        """
        arrays = self._events | {key: variable.low for key, variable in self._variables.items()}
        if not isinstance(name, str) or name not in arrays:
            raise ModelError(f"the first argument must be the name of a variable or an event, but it is {name!r}")
        shape = arrays[name].shape
        captions = [list(map(str, axis)) for axis in axes if np.iterable(axis)]
        if tuple(map(len, captions)) != shape:
            raise ModelError(f"{name!r} has shape {shape}; give one list of captions for each axis, of that length")
        self._captions[name] = captions

    def problem(self) -> Problem:
        """Return the model as it stands, as a Problem that samples, solves and evaluates."""
        return self._stated_problem()

    def estimate(self, expression: Any, result: Result, *, worlds: int | None = None, seed: int = 0) -> Estimate:
        """Estimate an expression of measures, such as `probability(event)`, under a result's decision.

        One that differs from world to world, such as a second-stage variable, stands for its mean. By default there
        are 100,000 `worlds`, or fewer where each needs its second stage solved.
        """
        terms = terms_of(expression)
        if terms.size != 1:
            raise ModelError(f"an estimate is of one value, but this has shape {terms.shape}; add .sum() or an index")
        term = nodes.measure("expect", terms.item()) if self._own(terms.item()) & RANDOM else terms.item()
        if nodes.flags(term) & RECOURSE:
            problem: ModelProblem = SecondStageQuantity(self._stated_problem(), self._parts(1.0, term).goal)
        else:
            first = {name: each for name, each in self._variables.items() if not each.second_stage}
            program = Program([term])
            problem = ModelProblem(self.name, Goal(program, first, program.roots[0], 1.0, []), self._sources, [])
        return estimate_of(problem, result.decision, result.confidence, worlds, seed)

    def by_scenario(self, result: Result, expression: Any = None) -> pd.DataFrame:
        """Return a row for each listed scenario, with its probability and the best second stage under a result.

        With an `expression`, its elements take the place of the second-stage variables. A dict gives several by name.
        """
        wanted = expression if isinstance(expression, dict) else {"value": expression}
        for each in () if expression is None else wanted.values():
            for term in terms_of(each).flat:
                self._own(term)
        chosen = self._second_stage if expression is None else wanted
        return scenario_table(self._stated_problem(), result.decision, chosen)

    def export(self, path: str | os.PathLike[str], *, worlds: int = 4, seed: int = 0) -> None:
        """Write the model for a sample of worlds: in CP-SAT's text format, or with real variables as free MPS."""
        check_whole("worlds", worlds, 1)
        problem = self._problem(*(self._objective or (1.0, 0.0)))
        text_of = mps_text if problem.goal.has_reals else proto_text
        write_whole(path, text_of(problem.goal, problem.sample(worlds, stream(seed, "export"), "lhs")).encode())

    def __repr__(self) -> str:
        variables = sum(each.low.size for each in self._variables.values())
        return f"<Model {self.name!r}: {variables:,} variables, {len(self._constraints):,} constraints>"

    def _stated_problem(self) -> ModelProblem:
        if self._objective is None:
            raise ModelError(f"{self.name} has no objective; call maximize or minimize")
        return self._problem(*self._objective)

    def _problem(self, sign: float, objective: Term) -> ModelProblem:
        goal, constraints, named = self._parts(sign, objective)
        problem = ModelProblem(self.name, goal, self._sources, constraints)
        problem.named = named
        if self._objective_name:
            problem.objective = self._objective_name
        if self._captions:
            problem.captions = dict(self._captions)
        problem.tau = self._tau or problem.tau
        problem.start_worlds = self._start_worlds or problem.start_worlds
        return problem

    def _parts(self, sign: float, objective: Term) -> _Parts:
        terms = [objective, *(term for _, term, _ in self._constraints)]
        events = [term for each in self._events.values() for term in each.flat]
        whole_numbers = not any(each.real for each in self._variables.values())
        everything = Program([*terms, *events], native=range(1, len(terms)) if whole_numbers else ())
        program = everything.first(len(terms))
        root, *roots = program.roots
        everything.check_circuits(roots)
        constraints = [
            Constraint(name, step, level) for (name, _, level), step in zip(self._constraints, roots, strict=True)
        ]
        steps = iter(everything.roots[len(terms) :])
        by_name = {name: np.fromiter(steps, int, each.size).reshape(each.shape) for name, each in self._events.items()}
        goal = Goal(program, dict(self._variables), root, sign, roots)
        named = ModelNames(labels.labels_by_name(self._axes), everything, by_name, dict(self._tables))
        return _Parts(goal, constraints, named)

    def _set_objective(self, sign: float, objective: Any, name: str | None) -> None:
        if not isinstance(name, str | None):
            raise ModelError(f'the objective\'s name must be text, such as "expected cost", but it is {name!r}')
        self._objective, self._objective_name = (sign, self._scalar(objective)), name

    def _scalar(self, objective: Any) -> Term:
        terms = terms_of(objective)
        if terms.size != 1:
            raise ModelError(f"the objective must be one value, but it has shape {terms.shape}; add .sum()")
        if self._own(terms.item()) & RANDOM:
            raise ModelError(
                "the objective differs from world to world; wrap that part in probability, expectation or cvar"
            )
        return terms.item()

    def _own(self, term: Term) -> int:
        """Return a term's flags, refusing one from another model."""
        if isinstance(term, Node) and term.owner not in (self, None):
            raise ModelError(f"this expression belongs to another model, {term.owner.name!r}")
        return nodes.flags(term)

    def _claim(self, name: str) -> None:
        if not isinstance(name, str) or not name:
            raise ModelError(f"the first argument must be a name, but it is {name!r}")
        if name in self._names:
            raise ModelError(f"the name {name!r} is already used in this model")
        self._names.add(name)

    def _leaves(self, op: str, name: str, low: np.ndarray, high: np.ndarray, flags: int) -> np.ndarray:
        self._claim(name)
        ends = zip(low.ravel().tolist(), high.ravel().tolist(), strict=True)
        leaves = [Node(op, (), (name, k), least, most, flags, self) for k, (least, most) in enumerate(ends)]
        return np.array(leaves, dtype=object).reshape(low.shape)

    def _declare(self, name: str, variable: Variable, axes: Axes) -> Expr:
        flags = DECISION | (RANDOM | RECOURSE if variable.second_stage else 0) | (FRACTIONAL if variable.real else 0)
        leaves = self._leaves("var", name, variable.low.astype(float), variable.high.astype(float), flags)
        self._variables[name], self._axes[name] = variable, axes
        if variable.second_stage:
            self._second_stage[name] = Expr(leaves, axes)
        return Expr(leaves, axes)

    def _parameters(self, name: str, uncertain: Uncertain) -> Expr:
        source, axes, scenarios = uncertain
        size = shape_of(source.shape)
        low, high = (np.broadcast_to(np.asarray(each, dtype=float), size) for each in (source.low, source.high))
        leaves = self._leaves("param", name, low, high, RANDOM if source.integral else RANDOM | FRACTIONAL)
        self._sources[name], self._axes[name] = source, axes
        if scenarios is not None:
            self._tables[name] = scenarios
        return Expr(leaves, axes)


@contextlib.contextmanager
def _about(subject: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise ModelError(f"{subject}: {error}") from None


def _reaches(start: Node, event: Node) -> bool:
    """Say whether `start` depends on an event."""
    stack, seen = [start], set()
    while stack:
        node = stack.pop()
        if node is event:
            return True
        if node.flags & EVENT and node not in seen:
            seen.add(node)
            stack.extend(node.args)
    return False
