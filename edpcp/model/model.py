"""The Model: variables, uncertain parameters, events, dependencies, constraints and an objective."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np

from edpcp.errors import InputError, ModelError, check_whole
from edpcp.files import write_whole
from edpcp.model import nodes
from edpcp.model.cpsat.compiler import Compiled
from edpcp.model.expr import Expr, elementwise, terms_of
from edpcp.model.goal import Goal, Variable
from edpcp.model.nodes import DECISION, EVENT, FRACTIONAL, MEASURE, RANDOM, RECOURSE, Node, Term
from edpcp.model.problem import ModelProblem
from edpcp.model.program import Program
from edpcp.model.requirements import Constraint
from edpcp.model.uncertainty import source_of, table_of
from edpcp.saa import Limits, Problem, Result
from edpcp.saa.survey import survey_of
from edpcp.sampling import stream
from edpcp.sampling.sources import Source
from stopping import Estimate, RuleError, tolerance

MAX_ELEMENTS = 2_000_000
MAX_DOMAIN = 2**53  # the evaluator's floats are exact up to here
Shape = int | tuple[int, ...]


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
        self._constraints: list[tuple[str, Term, float]] = []
        self._objective: tuple[float, Term] | None = None

    def bool_var(self, name: str, *, shape: Shape = (), second_stage: bool = False) -> Expr:
        """Add variables that are 0 or 1. A second-stage variable is chosen after the world is known."""
        return self.int_var(name, 0, 1, shape=shape, second_stage=second_stage)

    def int_var(
        self, name: str, low: Any, high: Any, *, shape: Shape | None = None, second_stage: bool = False
    ) -> Expr:
        """Add whole-number variables from `low` to `high`, both included. The shape follows theirs by default."""
        try:
            limits = [terms_of(limit).astype(float) for limit in (low, high)]
            size = np.broadcast_shapes(*(each.shape for each in limits)) if shape is None else _shape(shape)
            low, high = (np.broadcast_to(each, size) for each in limits)
        except ModelError as error:
            raise ModelError(f"variable {name!r}: {error}") from None
        except (TypeError, ValueError):
            raise ModelError(f"variable {name!r}: its limits must be numbers that fit its shape") from None
        if (low % 1).any() or (high % 1).any() or (low > high).any():
            raise ModelError(f"variable {name!r}: its limits must be whole numbers, with low at most high")
        if max(np.abs(low).max(initial=0), np.abs(high).max(initial=0)) > MAX_DOMAIN:
            raise ModelError(f"variable {name!r}: limits beyond ±2**53 would overflow CP-SAT; use larger units")
        leaves = self._leaves("var", name, low, high, DECISION | (RANDOM | RECOURSE) * bool(second_stage))
        self._variables[name] = Variable(low.astype(np.int64), high.astype(np.int64), bool(second_stage))
        return Expr(leaves)

    def uncertain(self, name: str, distribution: Any, *, shape: Shape | None = None, correlation: Any = None) -> Expr:
        """Add uncertain parameters, independent of those with other names.

        Parameters
        ----------
        distribution
            A SciPy distribution, whose parameters give the shape; a list of them; or a function
            `(rng, count)` that returns `count` draws along its first axis.
        correlation
            A matrix, or one number for all pairs, that joins the elements through a Gaussian copula.
        """
        return Expr(
            self._parameters(
                name, lambda: source_of(distribution, None if shape is None else _shape(shape), correlation)
            )
        )

    def scenarios(self, name: str, table: Any, *, weights: Any = None) -> Expr:
        """Add uncertain parameters that take one whole row of a table of scenarios or past observations.

        `weights` are the rows' probabilities, or the name of the column that holds them; by default they are
        equal. For a DataFrame, the result can be indexed by column name.
        """
        labels: list[Any] = []
        return Expr(self._parameters(name, lambda: table_of(table, weights, labels)), labels)

    def event(self, name: str, constraint: Any = True) -> Expr:
        """Add events. One is realised in a world where its constraint holds and its dependencies are met."""

        def create(term: Term) -> Term:
            if self._own(term) & MEASURE:
                raise ModelError(f"event {name!r} happens in one world, so it cannot depend on a measure")
            return Node("event", [nodes.node(nodes.condition(term))], (name,), 0, 1, RANDOM | EVENT | DECISION, self)

        events = elementwise(create, constraint)
        self._claim(name)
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
            demand = nodes.node(nodes.implies(when, needed))
            if _reaches(demand, target):
                raise ModelError(f"this dependency makes a cycle: event {target.data[0]!r} would depend on itself")
            target.args.append(demand)  # type: ignore[attr-defined]
            links.append((target, demand))
            return 0.0

        try:
            elementwise(link, event, prerequisite, condition)
        except ModelError:
            for target, demand in links:
                target.args.remove(demand)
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
            added.append((label + (f" {list(position)}" if position else ""), nodes.condition(term), float(level)))
        self._constraints += added

    def maximize(self, objective: Any) -> None:
        """Set the objective. Whatever is uncertain in it must stand in `probability`, `expectation` or `cvar`."""
        self._objective = 1.0, self._scalar(objective)

    def minimize(self, objective: Any) -> None:
        """Set the objective, as `maximize` does, but to be made small."""
        self._objective = -1.0, self._scalar(objective)

    def problem(self) -> Problem:
        """Return the model as it stands, as a Problem that samples, solves and evaluates."""
        if self._objective is None:
            raise ModelError(f"{self.name} has no objective; call maximize or minimize")
        return self._problem(*self._objective)

    def estimate(self, expression: Any, result: Result, *, worlds: int = 100_000, seed: int = 0) -> Estimate:
        """Estimate an expression of measures, such as `probability(event)`, under a result's decision."""
        term = self._scalar(expression)
        if nodes.flags(term) & RECOURSE:
            raise ModelError("only the objective can be estimated where second-stage variables are involved")
        first = {name: each for name, each in self._variables.items() if not each.second_stage}
        program = Program([term])
        problem = ModelProblem(self.name, Goal(program, first, program.roots[0], 1.0, []), self._sources, [])
        if known := problem.known(result.decision):
            return known[0]
        drawn = problem.sample(worlds, stream(seed, "estimate"), "mc")
        survey = survey_of(problem, stream(seed, "survey"))
        return survey.estimate(result.decision, problem.evaluate(result.decision, drawn), result.confidence)

    def export(self, path: str | os.PathLike[str], *, worlds: int = 4, seed: int = 0) -> None:
        """Write the CP-SAT model for a sample of worlds, in protocol buffer text format."""
        check_whole("worlds", worlds, 1)
        problem = self._problem(*(self._objective or (1.0, 0.0)))
        compiled = Compiled(
            problem.goal, problem.sample(worlds, stream(seed, "export"), "lhs"), Limits(), denominator=worlds
        )
        for name, columns in compiled.variables.items():
            compiled.builder.names |= {
                int(k): name + (str(list(at)) if at else "") for at, k in np.ndenumerate(columns)
            }
        write_whole(path, str(compiled.builder.model(Limits()).proto).encode())

    def __repr__(self) -> str:
        variables = sum(each.low.size for each in self._variables.values())
        return f"<Model {self.name!r}: {variables:,} variables, {len(self._constraints):,} constraints>"

    def _problem(self, sign: float, objective: Term) -> ModelProblem:
        program = Program(
            [objective, *(term for _, term, _ in self._constraints)], range(1, len(self._constraints) + 1)
        )
        root, *roots = program.roots
        constraints = [
            Constraint(name, step, level) for (name, _, level), step in zip(self._constraints, roots, strict=True)
        ]
        problem = ModelProblem(
            self.name, Goal(program, dict(self._variables), root, sign, roots), self._sources, constraints
        )
        problem.tau, problem.start_worlds = (self._tau or problem.tau, self._start_worlds or problem.start_worlds)
        return problem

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

    def _parameters(self, name: str, make: Callable[[], Source]) -> np.ndarray:
        try:
            source = make()
        except InputError as error:
            raise ModelError(f"uncertain parameter {name!r}: {error}") from None
        low, high = (
            np.broadcast_to(np.asarray(each, dtype=float), _shape(source.shape)) for each in (source.low, source.high)
        )
        leaves = self._leaves("param", name, low, high, RANDOM | FRACTIONAL * (not source.integral))
        self._sources[name] = source
        return leaves


def _shape(shape: Any) -> tuple[int, ...]:
    sizes = tuple(shape) if isinstance(shape, tuple | list) else (shape,)
    if not all(isinstance(size, Integral) and int(size) >= 0 for size in sizes):
        raise ModelError(f"a shape must be whole numbers of 0 or more; got {shape!r}")
    if np.prod(sizes, dtype=float) > MAX_ELEMENTS:
        raise ModelError(f"the shape {shape} passes the limit of {MAX_ELEMENTS:,} elements")
    return tuple(map(int, sizes))


def _reaches(start: Node, event: Node) -> bool:
    stack, seen = [start], set()
    while stack:
        node = stack.pop()
        if node is event:
            return True
        if node.flags & EVENT and node not in seen:
            seen.add(node)
            stack.extend(node.args)
    return False
