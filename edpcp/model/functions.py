"""Functions on expressions. Numbers and arrays may stand wherever an expression does."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from edpcp.errors import ModelError, check_choice
from edpcp.model import nodes
from edpcp.model.expr import Expr, elementwise, reduced, terms_of
from edpcp.model.nodes import Node, Term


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
    return Expr(terms_of(values))[index]


def all_different(*values: Any) -> Expr:
    """Return the condition that no two of the values are equal."""
    args = [nodes.node(term) for value in values for term in terms_of(value).flat]
    return Expr(Node("distinct", args, None, 0, 1))


def no_overlap(starts: Any, lengths: Any, present: Any = True) -> Expr:
    """Return the condition that, of any two intervals that are present, one ends before the other starts."""
    args: list[Node] = []

    def collect(start: Term, length: Term, there: Term) -> Term:
        if nodes.flags(length) & nodes.RANDOM:
            raise ModelError("no_overlap needs certain lengths; model uncertain ones with events and dependencies")
        if nodes.limits(length)[0] < 0:
            raise ModelError("no_overlap needs lengths of 0 or more")
        args.extend(map(nodes.node, (start, length, nodes.condition(there))))
        return 0.0

    elementwise(collect, starts, lengths, present)
    return Expr(Node("disjoint", args, None, 0, 1))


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
        return -cvar(-Expr(terms_of(value)), level)
    return elementwise(lambda term: nodes.measure("cvar", term, float(level)), value)
