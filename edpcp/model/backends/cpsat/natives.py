"""CP-SAT's own global constraints, written once, or once for each world."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from edpcp.model.backends.cpsat import arithmetic
from edpcp.model.backends.cpsat.columns import SUM_BITS, Columns
from edpcp.model.backends.forms import Form, combination
from edpcp.model.backends.outline import BOTH
from edpcp.model.ir.global_constraints import tasks_of
from edpcp.model.ir.program import ProgramStep
from edpcp.solvers.cpsat import TRUE, UNLIMITED, stacked


def write(
    columns: Columns, step: ProgramStep, form: Callable[[int], Form], literal: Callable[[int], np.ndarray]
) -> None:
    """Add a global constraint to the model. `form` and `literal` give the compiled value of an argument's step."""
    builder = columns.builder
    if step.op == "distinct":
        for values in _by_world([_affine_texts(columns, form(arg)) for arg in step.args]):
            builder.add(f"all_diff{{{' '.join('exprs' + each for each in values)}}}")
        return
    if step.op == "circuit":
        _circuit(columns, step.data, stacked([literal(arg) for arg in step.args]))
        return
    tasks = tasks_of(step.op, step.args)
    spans = [_intervals(columns, form(task.start), form(task.length), literal(task.present)) for task in tasks]
    if step.op == "disjoint":
        for intervals in _by_world(spans):
            builder.add(f"no_overlap{{intervals:{list(intervals)}}}")
        return
    capacities = _affine_terms(columns, form(step.args[-1]))
    for column, weight, offset in capacities:  # A capacity must not be negative, even with no task.
        builder.linear([], [column], [weight], [-offset, UNLIMITED])
    demands = [_affine_texts(columns, form(task.demand)) for task in tasks]
    for capacity, *rest in _by_world([list(map(_text, capacities)), *spans, *demands]):
        amounts = " ".join("demands" + each for each in rest[len(tasks) :])
        builder.add(f"cumulative{{capacity{capacity} intervals:{rest[: len(tasks)]} {amounts}}}")


def _circuit(columns: Columns, optional: Sequence[bool], literals: np.ndarray) -> None:
    """Add a circuit for each distinct row of arc literals. A node's arc to itself marks it as skipped."""
    count = len(optional)
    tails, heads = (each.tolist() for each in np.divmod(np.arange(count**2), count))
    for arcs in np.unique(literals, axis=0).tolist():
        self_arcs = arcs[:: count + 1]  # They are forbidden for the nodes that must be visited.
        columns.builder.literals("bool_or", [[~self_arcs[k]] for k in range(count) if not optional[k]])
        columns.builder.add(f"circuit{{tails:{tails} heads:{heads} literals:{arcs}}}")


def _intervals(columns: Columns, start: Form, length: Form, present: np.ndarray) -> list[int]:
    start_size_end = [
        _affine_texts(columns, each) for each in (start, length, combination([(1.0, start), (1.0, length)]))
    ]
    return [
        columns.builder.add(f"enforcement_literal:{there} interval{{start{first} size{size} end{last}}}")
        for there, first, size, last in _by_world([present.tolist(), *start_size_end])
    ]


def _by_world(lists: Sequence[list[Any]]) -> list[tuple[Any, ...]]:
    """Zip lists that have an item for each world, or one for all."""
    count = max(map(len, lists), default=0)
    return list(zip(*(each * (count // len(each)) for each in lists), strict=True))


def _affine_texts(columns: Columns, form: Form) -> list[str]:
    return list(map(_text, _affine_terms(columns, form)))


def _affine_terms(columns: Columns, form: Form) -> list[list[int]]:
    """Return a form as one variable, its weight and an offset: for each world, or for all."""
    if len(form.terms) > 1 or any(np.any(weight % 1) for weight in form.terms.values()):
        form = arithmetic.greatest(columns, [form], BOTH, SUM_BITS)  # a new variable that equals the form
    key, weight = next(iter(form.terms.items()), (TRUE, 0.0))
    return stacked([np.rint(np.atleast_1d(each)) for each in (columns.lookup(key)[0], weight, form.constant)]).tolist()


def _text(parts: list[int]) -> str:
    column, weight, offset = parts
    return f"{{vars:{column} coeffs:{weight} offset:{offset}}}" if weight else f"{{offset:{offset}}}"
