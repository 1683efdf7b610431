"""Scalar expressions as a directed acyclic graph.

A term is a `Node` or a plain float. The functions here fold constants, track each node's range by interval arithmetic,
and reduce every construct to a few operations, so that the evaluator and the compilers need to know only those. A
condition is a term that is 1 where it holds and 0 elsewhere.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

from edpcp.support.errors import ModelError

MAX_DEPTH = 10_000

# What a node depends on, as bits that it inherits from its arguments: a variable, the world, a second-stage variable,
# a measure, and an event. FRACTIONAL says that its value need not be a whole number.
DECISION, RANDOM, RECOURSE, MEASURE, EVENT, FRACTIONAL = (1 << bit for bit in range(6))
GLOBAL = frozenset({"distinct", "disjoint", "cumulative", "circuit"})
LOGICAL = GLOBAL | {"le", "lt", "and", "or", "not", "event"}
_serials = itertools.count()


class Node:
    """One operation on other nodes. Its values lie between `low` and `high`.

    `data` depends on `op`: (name, flat position) for "var" and "param", (weights, constant) for "linear", the level for
    "cvar", the ufunc for "apply". "le" and "lt" compare their one argument with zero. `owner` is the model that the
    node belongs to, and `serial` numbers the nodes in the order of their creation.
    """

    __slots__ = ("args", "data", "depth", "flags", "high", "low", "op", "owner", "serial")

    def __init__(
        self,
        op: str,
        args: Sequence[Node],
        data: Any,
        low: float,
        high: float,
        flags: int = 0,
        owner: Any = None,
        whole: bool = False,
    ) -> None:
        depth = 0
        for arg in args:
            flags |= arg.flags
            depth = arg.depth if arg.depth > depth else depth
            if arg.owner is not owner and arg.owner is not None:
                if owner is not None:
                    raise ModelError("this expression mixes variables or parameters of two different models")
                owner = arg.owner
        if whole or op in LOGICAL:
            flags &= ~FRACTIONAL
        self.depth: int = depth + (op != "linear")
        if self.depth > MAX_DEPTH:
            raise ModelError(f"this expression nests more than {MAX_DEPTH:,} operations; add variables for its parts")
        self.op, self.args, self.data, self.low, self.high = op, args, data, low, high
        self.flags: int = flags
        self.owner: Any = owner
        self.serial = next(_serials)


Term = Node | float


def limits(term: Term) -> tuple[float, float]:
    """Return the least and the greatest value that a term can take."""
    return (term.low, term.high) if isinstance(term, Node) else (term, term)


def flags(term: Term) -> int:
    """Return a term's bits, such as DECISION and RANDOM. A constant has at most FRACTIONAL."""
    if isinstance(term, Node):
        return term.flags
    return FRACTIONAL if term % 1 else 0


def node(term: Term) -> Node:
    """Return a term as a node. A constant becomes a sum with no arguments."""
    return term if isinstance(term, Node) else Node("linear", (), ((), term), term, term, flags(term))


def linear(pairs: Iterable[tuple[float, Term]]) -> Term:
    """Return the sum of (weight, term) pairs. Inner sums stay nested, so adding a term takes constant time."""
    args, weights = [], []
    constant = low = high = 0.0
    fractional = False
    for weight, term in pairs:
        if not isinstance(term, Node):
            constant += weight * term
        elif weight:
            args.append(term)
            weights.append(weight)
            fractional = fractional or weight % 1 != 0
            low += weight * (term.low if weight > 0 else term.high)
            high += weight * (term.high if weight > 0 else term.low)
    if not math.isfinite(constant):
        raise ModelError("a constant in this expression overflows")
    if not args:
        return constant
    if weights == [1.0] and not constant:
        return args[0]
    fractional = fractional or constant % 1 != 0
    return Node("linear", args, (weights, constant), low + constant, high + constant, FRACTIONAL if fractional else 0)


def total(terms: Iterable[Term]) -> Term:
    """Return the sum of the terms as one node."""
    return linear((1.0, term) for term in terms)


def add(a: Term, b: Term) -> Term:
    """Return a + b, which is a float if both are constants."""
    return linear(((1.0, a), (1.0, b)))


def subtract(a: Term, b: Term) -> Term:
    """Return a − b, which is a float if both are constants."""
    return linear(((1.0, a), (-1.0, b)))


def negative(a: Term) -> Term:
    """Return −a, as a sum with the weight −1."""
    return linear(((-1.0, a),))


def product_limits(a: tuple[float, float], b: tuple[float, float]) -> tuple[float, float]:
    """Return the range of a product from the ranges of its factors. Zero times infinity counts as zero."""
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return min(corners), max(corners)


def multiply(a: Term, b: Term) -> Term:
    """Return a × b. A constant factor becomes a weight in a sum, so only two nodes make a "mul"."""
    if not isinstance(a, Node):
        return linear(((a, b),))
    if not isinstance(b, Node):
        return linear(((b, a),))
    return Node("mul", (a, b), None, *product_limits(limits(a), limits(b)))


def divide(a: Term, b: Term) -> Term:
    """Return a / b, where b is a constant or depends on uncertain parameters alone."""
    if not isinstance(b, Node):
        if b == 0:
            raise ModelError("division by zero")
        return multiply(a, 1 / b)
    if b.flags & (DECISION | MEASURE):
        raise ModelError("cannot divide by a variable or a measure; multiply the other side by it")
    span = (1 / b.high, 1 / b.low) if b.low > 0 or b.high < 0 else (-math.inf, math.inf)
    return multiply(a, Node("inverse", (b,), None, *span, FRACTIONAL))


def greatest(terms: Sequence[Term]) -> Term:
    """Return the maximum of one or more terms."""
    if not terms:
        raise ModelError("the maximum or minimum of nothing is undefined")
    low, high = (max(side) for side in zip(*map(limits, terms), strict=True))
    if len(terms) == 1:
        return terms[0]
    if not any(isinstance(term, Node) for term in terms):
        return high
    return Node("max", [node(term) for term in terms], None, low, high)


def least(terms: Sequence[Term]) -> Term:
    """Return the minimum of one or more terms, written as −max(−terms)."""
    return negative(greatest([negative(term) for term in terms]))


def absolute(a: Term) -> Term:
    """Return |a| as max(a, −a), with a lower limit of at least zero."""
    result = greatest([a, negative(a)])
    if isinstance(result, Node):
        result.low = max(result.low, 0.0)
    return result


def at_most(a: Term, b: Term) -> Term:
    """Return the condition a ≤ b, stored as a − b ≤ 0."""
    difference = subtract(a, b)
    return Node("le", (difference,), None, 0, 1) if isinstance(difference, Node) else float(difference <= 0)


def below(a: Term, b: Term) -> Term:
    """Return the condition a < b, stored as a − b < 0."""
    difference = subtract(a, b)
    return Node("lt", (difference,), None, 0, 1) if isinstance(difference, Node) else float(difference < 0)


def equal(a: Term, b: Term) -> Term:
    """Return the condition a = b, as a ≤ b and b ≤ a."""
    return all_of([at_most(a, b), at_most(b, a)])


def unequal(a: Term, b: Term) -> Term:
    """Return the condition a ≠ b, as a < b or b < a."""
    return any_of([below(a, b), below(b, a)])


def condition(term: Term) -> Term:
    """Return a term as a truth value, refusing one that could be other than 0 or 1."""
    low, high = limits(term)
    if flags(term) & FRACTIONAL or low < 0 or high > 1:
        raise ModelError("expected a condition such as x >= 1, a Boolean variable or an event, but got a number")
    if not isinstance(term, Node) or term.op in LOGICAL or term.op == "var":
        return term
    return at_most(1.0 if term.flags & DECISION else 0.5, term)  # A parameter at its mean may lie in between.


def negation(term: Term) -> Term:
    """Return the opposite of a condition. A comparison is turned round, and a double negation cancels."""
    term = condition(term)
    if not isinstance(term, Node):
        return 1.0 - term
    if term.op in ("le", "lt"):
        return (below if term.op == "le" else at_most)(0.0, term.args[0])
    return term.args[0] if term.op == "not" else Node("not", (term,), None, 0, 1)


def _connect(op: str, terms: Iterable[Term], decisive: float) -> Term:
    """Join conditions by "and" or "or". A constant part equal to `decisive` settles the result."""
    parts = [condition(term) for term in terms]
    args = [part for part in parts if isinstance(part, Node)]
    if any(part == decisive for part in parts):
        return decisive
    if len(args) < 2:
        return args[0] if args else 1.0 - decisive
    return Node(op, args, None, 0, 1)


def all_of(terms: Iterable[Term]) -> Term:
    """Return the conjunction of conditions, which is true if there are none."""
    return _connect("and", terms, 0.0)


def any_of(terms: Iterable[Term]) -> Term:
    """Return the disjunction of conditions, which is false if there are none."""
    return _connect("or", terms, 1.0)


def implies(a: Term, b: Term) -> Term:
    """Return the condition "not a, or b"."""
    return any_of([negation(a), b])


def choose(tests: Sequence[Term], options: Sequence[Term]) -> Term:
    """Return the option whose test holds. Exactly one must."""
    result = total(multiply(test, option) for test, option in zip(tests, options, strict=True))
    if isinstance(result, Node) and all(result is not each for each in (*tests, *options)):
        result.low = min(limits(each)[0] for each in options)
        result.high = max(limits(each)[1] for each in options)
    return result


def element(options: Sequence[Term], index: Term) -> Term:
    """Return `options[index]`. The index is a term whose limits must lie within the list."""
    low, high = limits(index)
    if flags(index) & FRACTIONAL or low < 0 or high >= len(options):
        raise ModelError(
            f"an index must be whole and stay from 0 to {len(options) - 1}; this one spans {low:g} to {high:g}"
        )
    reachable = range(int(low), int(high) + 1)
    if flags(index) & DECISION:
        tests = [equal(index, float(k)) for k in reachable]
    else:  # A parameter at its mean may lie in between.
        tests = [all_of([at_most(k - 0.5, index), below(index, k + 0.5)]) for k in reachable]
    return choose(tests, [options[k] for k in reachable])


def measure(op: str, term: Term, level: float | None = None) -> Term:
    """Return the expectation ("expect") or the CVaR at `level` ("cvar") of a term over the worlds."""
    if not isinstance(term, Node):
        return term
    if term.flags & MEASURE:
        raise ModelError("a probability, expectation or cvar cannot stand inside another one")
    result = Node(op, (term,), level, term.low, term.high, MEASURE | FRACTIONAL)
    result.flags &= ~RANDOM
    return result
