"""Global constraints: their arguments, their truth, and their decomposition into comparisons.

"distinct" has the values as arguments. "disjoint" has a start, a length and a presence for each task. "cumulative" adds
a demand to each task, and ends with the capacity. "circuit" has a square matrix of arcs, row by row, and its `data`
says which nodes are optional. A constraint is native if it is passed whole to CP-SAT.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from edpcp.model.ir import nodes, ufuncs
from edpcp.model.ir.nodes import DECISION, FRACTIONAL, MEASURE, RANDOM, RECOURSE, Node, Term

_BELOW_ONE = 1 - 1e-14  # so that 0.1 * 30 is not rounded up to 4


class IntervalTask(NamedTuple):
    """The arguments that describe one task, as terms, step indices or values. "disjoint" has no demand."""

    start: Any
    length: Any
    present: Any
    demand: Any = None


def tasks_of(op: str, args: Sequence[Any]) -> list[IntervalTask]:
    """Group the flat arguments of "disjoint" or "cumulative" into tasks, leaving out the capacity."""
    size = 3 if op == "disjoint" else 4
    return [IntervalTask(*args[first : first + size]) for first in range(0, len(args) - size + 1, size)]


def native_arguments(whole: Node) -> list[Node] | None:
    """Return whole-number arguments for CP-SAT's own constraint, or None if it should be decomposed.

    An uncertain constraint without a second stage is decomposed, because equal rows of different worlds can then be
    merged, and native constraints cannot.
    """
    if whole.op not in ("distinct", "disjoint", "cumulative") or whole.flags & MEASURE:
        return None
    if whole.flags & RANDOM and not whole.flags & RECOURSE:
        return None
    args = list(whole.args)
    if whole.op != "distinct":
        for position in (task.length for task in tasks_of(whole.op, range(len(args)))):
            if not args[position].flags & DECISION:  # Between whole starts, a length acts as the next whole number.
                length = args[position] if args[position].flags & RANDOM else args[position].low
                args[position] = nodes.node(ufuncs.applied(np.ceil, nodes.multiply(length, _BELOW_ONE)))
    return None if any(arg.flags & FRACTIONAL for arg in args) else args


def decomposition(whole: Node) -> Term:
    """Return a condition made of pairwise comparisons that is equivalent to a global constraint but "circuit"."""
    args = [arg.low if arg.op == "linear" and not arg.args else arg for arg in whole.args]
    if whole.op == "distinct":
        return nodes.all_of(nodes.unequal(a, b) for a, b in itertools.combinations(args, 2))
    tasks = tasks_of(whole.op, args)
    if whole.op == "cumulative":
        return _within_capacity(tasks, args[-1])
    return nodes.all_of(
        nodes.any_of([nodes.negation(a.present), nodes.negation(b.present), _ends_by(a, b), _ends_by(b, a)])
        for a, b in itertools.combinations(tasks, 2)
    )


def _ends_by(first: IntervalTask, second: IntervalTask) -> Term:
    return nodes.at_most(nodes.add(first.start, first.length), second.start)


def _within_capacity(tasks: Sequence[IntervalTask], capacity: Term) -> Term:
    """Return the task decomposition of a cumulative constraint (Schutt, Feydy, Stuckey and Wallace, 2009).

    The load rises only when a task starts, so it is checked then. Of tasks that start together, the last in the list
    counts all the others.
    """
    earlier: dict[tuple[int, int], Term] = {}
    for i, j in itertools.combinations(range(len(tasks)), 2):
        earlier[i, j] = order = nodes.at_most(tasks[i].start, tasks[j].start)
        # One comparison serves both directions, so that no tolerance can let each task count as the earlier.
        earlier[j, i] = Node("not", (order,), None, 0, 1) if isinstance(order, Node) else 1.0 - order
    active = [nodes.all_of([task.present, _takes_time(task)]) for task in tasks]
    checks = [nodes.at_most(0.0, capacity)]
    for j, task in enumerate(tasks):
        load = [task.demand]
        for i, other in enumerate(tasks):
            if i != j:
                running = nodes.all_of([active[i], earlier[i, j], nodes.negation(_ends_by(other, task))])
                load.append(nodes.multiply(running, other.demand))
        checks.append(nodes.implies(active[j], nodes.at_most(nodes.total(load), capacity)))
    return nodes.all_of(checks)


def _takes_time(task: IntervalTask) -> Term:
    return 1.0 if nodes.limits(task.length)[0] > 0 else nodes.below(0.0, task.length)


def holds(op: str, data: Any, args: Sequence[Any]) -> Any:
    """Return a native constraint's truth. Each argument is a number, or an array over the worlds."""
    if not args:
        return 1.0
    table = np.stack(np.broadcast_arrays(*map(np.atleast_1d, args))).astype(float)
    if op == "distinct":
        truth: Any = np.diff(np.sort(table, axis=0), axis=0).all(axis=0)
    elif op == "circuit":
        truth = _is_circuit(table.reshape(len(data), len(data), -1), np.array(data))
    else:
        tasks = tasks_of(op, list(table))
        truth = _are_disjoint(tasks) if op == "disjoint" else _are_within(tasks, table[-1])
    return 1.0 * truth if any(np.ndim(arg) for arg in args) else float(truth[0])


def _are_disjoint(tasks: Sequence[IntervalTask]) -> np.ndarray:
    starts = np.array([np.where(task.present, task.start, math.inf) for task in tasks])
    ends = starts + [task.length for task in tasks]
    order = np.lexsort((ends, starts), axis=0)
    starts, ends = (np.take_along_axis(each, order, axis=0) for each in (starts, ends))
    return np.asarray((ends[:-1] <= starts[1:]).all(axis=0))


def _are_within(tasks: Sequence[IntervalTask], capacity: np.ndarray) -> np.ndarray:
    starts, lengths, present, demands = np.array(tasks).reshape(len(tasks), 4, len(capacity)).transpose(1, 0, 2)
    loads = [(present * demands * ((starts <= now) & (now < starts + lengths))).sum(axis=0) for now in starts]
    return np.max([np.zeros(len(capacity)), *loads], axis=0) <= capacity


def _is_circuit(arcs: np.ndarray, optional: np.ndarray) -> np.ndarray:
    count, worlds = len(arcs), np.arange(arcs.shape[2])
    skipped = arcs[np.arange(count), np.arange(count)] > 0
    following = arcs.argmax(axis=1)
    valid = (arcs.sum(axis=0) == 1).all(axis=0) & (arcs.sum(axis=1) == 1).all(axis=0) & ~skipped[~optional].any(axis=0)
    here, reached = skipped.argmin(axis=0), skipped.copy()
    for _ in range(count):
        reached[here, worlds] = True
        here = following[here, worlds]
    return valid & reached.all(axis=0)
