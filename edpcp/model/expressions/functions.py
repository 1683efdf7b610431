"""Functions on expressions. Numbers and arrays may stand wherever an expression does."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from edpcp.model.expressions import labels
from edpcp.model.expressions.expr import Expr, elementwise, expression, reduced, terms_of
from edpcp.model.ir import nodes
from edpcp.model.ir.nodes import Node, Term
from edpcp.support.errors import ModelError, check_choice


def _extreme(function: Callable[[Sequence[Term]], Term], values: tuple[Any, ...]) -> Expr:
    if len(values) == 1:
        return reduced(function, values[0], None)
    return elementwise(lambda *terms: function(terms), *values)


def maximum(*values: Any) -> Expr:
    """Return the greatest of several values, element by element, or the greatest element of one array."""
    return _extreme(nodes.greatest, values)


def minimum(*values: Any) -> Expr:
    """Return the least of several values, element by element, or the least element of one array."""
    return _extreme(nodes.least, values)


def implies(condition: Any, consequence: Any) -> Expr:
    """Return the condition that holds unless `condition` holds and `consequence` does not."""
    return elementwise(nodes.implies, condition, consequence)


def if_then_else(condition: Any, then: Any, otherwise: Any) -> Expr:
    """Return `then` where the condition holds, and `otherwise` elsewhere."""

    def pick(test: Term, a: Term, b: Term) -> Term:
        return nodes.choose([nodes.condition(test), nodes.negation(test)], [a, b])

    return elementwise(pick, condition, then, otherwise)


def element(values: Any, index: Any) -> Expr:
    """Return `values[index]` for an index that is a variable. It also takes plain lists and arrays."""
    return expression(values)[index]


def all_different(*values: Any) -> Expr:
    """Return the condition that no two of the values are equal."""
    args = [nodes.node(term) for value in values for term in terms_of(value).flat]
    return Expr(Node("distinct", args, None, 0, 1))


def no_overlap(starts: Any, lengths: Any, present: Any = True) -> Expr:
    """Return the condition that, of any two intervals that are present, one ends before the other starts."""
    return Expr(Node("disjoint", _tasks("no_overlap", starts, lengths, present), None, 0, 1))


def cumulative(starts: Any, lengths: Any, demands: Any, capacity: Any, present: Any = True) -> Expr:
    """Return the condition that the tasks which run at any one time demand at most `capacity` together."""
    limit = terms_of(capacity)
    if limit.size != 1:
        raise ModelError(f"cumulative takes one capacity, not the shape {limit.shape}; add one for each resource")
    args = [*_tasks("cumulative", starts, lengths, present, demands), nodes.node(limit.item())]
    return Expr(Node("cumulative", args, None, 0, 1))


def _tasks(name: str, *fields: Any) -> list[Node]:
    """Return the flat arguments of "disjoint" or "cumulative". An uncertain amount below zero counts as zero."""
    args: list[Node] = []

    def amount(term: Term, kind: str) -> Term:
        if nodes.limits(term)[0] >= 0:
            return term
        if nodes.flags(term) & nodes.RANDOM:  # A normal duration is below zero now and then.
            return nodes.greatest([term, 0.0])
        raise ModelError(f"{name} needs {kind} of 0 or more")

    def collect(start: Term, length: Term, there: Term, *demand: Term) -> Term:
        task = start, amount(length, "lengths"), nodes.condition(there), *(amount(each, "demands") for each in demand)
        args.extend(map(nodes.node, task))
        return 0.0

    elementwise(collect, *fields)
    return args


def circuit(arcs: Any, *, optional: Any = False) -> Expr:
    """Return the constraint that the arcs form one round trip through all the nodes. Pass it to `Model.add`.

    `arcs[i, j]` is a Boolean for going from i to j. A flat array instead gives the position of each node's successor.
    `optional` is True, or a Boolean for each node, for those that may be left out. One that is has `arcs[i, i]`.
    """
    square = expression(arcs)
    if square.ndim == 1:
        square = square[:, None] == np.arange(len(square))
    if square.ndim != 2 or not 2 <= len(square) == square.shape[1]:
        raise ModelError(f"circuit needs a square of arcs between two or more nodes, not the shape {square.shape}")
    rows, columns = labels.padded(square._axes, 2)
    terms, given = square._terms, terms_of(optional)
    if rows and columns and (order := labels.order_for(rows.labels, columns.labels)) is not None:
        terms = terms[:, order]
    booleans = all(not isinstance(term, Node) and term in (0, 1) for term in given.flat)
    if given.shape not in ((), (len(terms),)) or not booleans:
        raise ModelError(f"circuit's optional must be True, False, or {len(terms)} of those")
    may_skip = elementwise(lambda _, flag: flag, Expr(terms[:, 0], labels.tidy([rows])), optional)._terms
    args = [nodes.node(nodes.condition(term)) for term in terms.flat]
    return Expr(Node("circuit", args, tuple(map(bool, may_skip)), 0, 1))


def probability(event: Any) -> Expr:
    """Return the probability of an event or a condition."""
    return elementwise(lambda term: nodes.measure("expect", nodes.condition(term)), event)


def expectation(value: Any) -> Expr:
    """Return the mean over the worlds."""
    return elementwise(lambda term: nodes.measure("expect", term), value)


def cvar(value: Any, level: float = 0.95, *, tail: str = "upper") -> Expr:
    """Return the mean of the worst 1 − `level` of the worlds.

    The worst are the highest, as for a cost. For a gain, pass `tail="lower"`.
    """
    check_choice("tail", tail, ["upper", "lower"])
    if not (isinstance(level, Real | np.floating) and 0 < level < 1):
        raise ModelError(f"the level of cvar must lie strictly between 0 and 1, such as 0.95; got {level}")
    if tail == "lower":
        return -cvar(-expression(value), level)
    return elementwise(lambda term: nodes.measure("cvar", term, float(level)), value)
