"""Conditions as linear rows, with a big-M term wherever a binary variable switches one off."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from edpcp.model.backends.forms import Form, combination, constant_form
from edpcp.model.backends.mip.builder import UPPER, MipBuilder
from edpcp.model.backends.outline import BOTH, DOWN, UP, Outline
from edpcp.model.ir.evaluator import EPSILON, TOLERANCE
from edpcp.model.ir.goal import Goal
from edpcp.model.ir.nodes import LOGICAL, RANDOM

STRICT = 10 * TOLERANCE  # of a comparison's unit: how far apart the solver keeps the sides of a strict one
_STRICT_SHARE = 1e-10  # of its constant, besides
_SECOND_STAGE_SHARE = 0.5  # of that gap, so that a second stage allows whatever the first stage's solve counted on
_ROUNDING = 4 * EPSILON


class Requirement(NamedTuple):
    """A condition's step must have this truth, unless `waiver` is 1 or more. A waiver is whole and not negative."""

    step: int
    truth: bool
    waiver: Form | None


def complement(literal: Form) -> Form:
    """Return 1 − literal, its negation."""
    return combination([(-1.0, literal)], 1.0)


class Conditions:
    """Writes the rows of conditions.

    Requirements wait in a list until `write` takes them, so that deep conditions need no deep recursion.

    A small gap normally separates the true and false sides of a comparison of reals. With `closed`, one of polarity
    BOTH has no gap, so that no value is infeasible for lying between the sides.
    """

    def __init__(
        self, builder: MipBuilder, goal: Goal, outline: Outline, form: Callable[[int], Form], *, closed: bool
    ) -> None:
        self._builder, self._goal, self._outline, self._form = builder, goal, outline, form
        self._steps, self._closed = goal.program.steps, closed
        self._literals: dict[int, Form] = {}
        self.waiting: list[Requirement] = []

    def literal(self, index: int) -> Form:
        """Return a form that is 0 or 1, and that cannot misstate the step in the direction of its polarity."""
        negated = False
        while self._steps[index].op == "not":
            index, negated = self._steps[index].args[0], not negated
        if index not in self._literals:
            self._literals[index] = self._new_literal(index)
        return complement(self._literals[index]) if negated else self._literals[index]

    def _new_literal(self, index: int) -> Form:
        step = self._steps[index]
        if self._outline.data[index] is not None or step.op not in LOGICAL:
            return self._form(index)
        if step.op == "circuit":  # It is a hard constraint as well.
            return constant_form(1.0)
        polarity = self._outline.polarities[index]
        one_way = step.op in ("le", "lt") and polarity != BOTH
        if one_way and (chained := self._chained(self._side(index, polarity == UP))):
            return chained if polarity == UP else complement(chained)
        literal = self._builder.boolean(bool(step.flags & RANDOM))
        if polarity & UP:
            self.waiting.append(Requirement(index, True, complement(literal)))
        if polarity & DOWN:
            self.waiting.append(Requirement(index, False, literal))
        return literal

    def _chained(self, form: Form) -> Form | None:
        """Return a literal for form ≤ 0 if the worlds differ only in its constant, and else None.

        The worlds are sorted, so that a harder one's literal implies an easier one's, and one row holds them all. This
        is the extended formulation of Luedtke, Ahmed and Nemhauser (2010), which is far tighter than a big M in each
        world.
        """
        builder, certain = self._builder, Form(form.terms)
        if not np.ndim(form.constant) or builder.varies(certain):
            return None
        top = builder.end(certain, UPPER)
        if not np.isfinite(top):
            return None
        order, steps = np.argsort(form.constant, kind="stable"), np.empty(builder.worlds)
        steps[order] = -np.diff(np.minimum(-form.constant[order], top), prepend=top)
        literal = builder.boolean(per_world=True)
        (key,) = literal.terms
        builder.chains.append((key, order))
        builder.at_most_zero(Form({**form.terms, ~key: steps}, -top))
        return literal

    def write(self, requirement: Requirement) -> None:
        """Add the rows for a requirement. Those for its parts may join `waiting`."""
        index, truth, waiver = requirement
        step = self._steps[index]
        if self._outline.data[index] is not None or step.op not in LOGICAL:
            self._one_of([self._literal_of(index, truth)], waiver)
        elif step.op in ("le", "lt"):
            self._row(self._side(index, truth), waiver)
        elif step.op == "not":
            self._require(step.args[0], not truth, waiver)
        elif step.op == "circuit":
            self._circuit([self.literal(arg) for arg in step.args], step.data)
        elif truth and waiver is None and self._is_equation(index):
            self._builder.at_most_zero(self._side(step.args[0], True), equal=True)
        elif (step.op == "and") == truth:
            for arg in step.args:
                self._require(arg, truth, waiver)
        else:  # One argument must have this truth. The last needs no literal: the others waive it.
            *others, last = sorted(
                step.args, key=lambda arg: (self._steps[arg].op in LOGICAL, self._steps[arg].flags & RANDOM)
            )
            waivers = [self._literal_of(arg, truth) for arg in others] + ([waiver] if waiver else [])
            self._require(last, truth, combination((1.0, each) for each in waivers) if waivers else None)

    def _require(self, index: int, truth: bool, waiver: Form | None) -> None:
        """Queue a requirement. A condition with several uses gets a literal instead, so that it is written once."""
        if self._outline.uses[index] > 1 and (waiver or self._steps[index].op not in ("le", "lt")):
            self._one_of([self._literal_of(index, truth)], waiver)
        else:
            self.waiting.append(Requirement(index, truth, waiver))

    def _literal_of(self, index: int, truth: bool) -> Form:
        return self.literal(index) if truth else complement(self.literal(index))

    def _one_of(self, literals: Sequence[Form], waiver: Form | None) -> None:
        self._builder.at_most_zero(combination([(-1.0, each) for each in (*literals, waiver) if each], 1.0))

    def _row(self, form: Form, waiver: Form | None) -> None:
        if waiver is not None and waiver.terms:
            form = combination([(1.0, form), (-np.maximum(self._builder.finite_end(form, UPPER), 0), waiver)])
        elif waiver is not None:  # The worlds themselves say where the row holds, so it needs no limit.
            form = combination([(1.0 * (waiver.constant == 0), form)])
        self._builder.at_most_zero(form)

    def _side(self, index: int, truth: bool) -> Form:
        """Return a form that is at most zero where a comparison has this truth."""
        step = self._steps[index]
        sign = 1.0 if truth else -1.0
        inner, form = self._steps[step.args[0]], self._form(step.args[0])
        margin = self._goal.margins.get(index, 0.0)
        if self._builder.is_whole(form):
            # Whole numbers need no gap: the comparison holds up to some greatest sum, and fails from the next.
            noise = TOLERANCE * inner.unit + _ROUNDING * form.size
            slack = -form.constant - margin
            most = np.floor(slack + noise) if step.op == "le" else np.ceil(slack - noise) - 1
            return combination([(sign, Form(form.terms))], -sign * most + (not truth))
        if (step.op == "lt") != truth or (self._closed and self._outline.polarities[index] == BOTH):
            gap = 0.0
        else:
            weights = (float(np.max(np.abs(each))) for each in form.terms.values())
            unit = inner.unit or min(1.0, max(weights, default=0) or 1.0)
            self._builder.has_strict_rows = True
            share = _SECOND_STAGE_SHARE if self._goal.fixed else 1.0
            gap = share * (STRICT * unit + _STRICT_SHARE * abs(form.constant))
        return combination([(sign, form)], sign * margin + gap)

    def _is_equation(self, index: int) -> bool:
        """Recognise a <= b together with b <= a."""
        step = self._steps[index]
        parts = [self._steps[arg] for arg in step.args]
        if step.op != "and" or [part.op for part in parts] != ["le", "le"] or self._goal.margins:
            return False
        a, b = (self._steps[part.args[0]] for part in parts)
        if (
            self._builder.is_whole(self._form(parts[0].args[0]))
            or not (a.op == b.op == "linear" and a.args == b.args)
            or self._outline.data[step.args[0]] is not None
        ):
            return False
        return a.data == (tuple(-weight for weight in b.data[0]), -b.data[1])

    def _circuit(self, arcs: Sequence[Form], optional: Sequence[bool]) -> None:
        """Add degree constraints, and subtour elimination by ranks (Miller, Tucker and Zemlin, 1960).

        Ranks rise along every arc except those into one root. If all nodes are optional, the solver chooses the root.
        """
        builder, count = self._builder, len(optional)
        per_world = any(map(builder.varies, arcs))
        for node in range(count):
            for line in (arcs[node * count : (node + 1) * count], arcs[node::count]):
                builder.at_most_zero(combination([(1.0, arc) for arc in line], -1.0), equal=True)
            if not optional[node]:
                builder.at_most_zero(arcs[node * (count + 1)])
        if all(optional):
            roots = [builder.boolean(per_world) for _ in range(count)]
            builder.at_most_zero(combination([(1.0, root) for root in roots], -1.0))
        else:
            roots = [constant_form(float(node == optional.index(False))) for node in range(count)]
        ranks = [builder.column_within(list(arcs), (0.0, count - 1.0)) for _ in range(count)]
        for position, arc in enumerate(arcs):
            tail, head = divmod(position, count)
            if tail != head:
                parts = [(1.0, ranks[tail]), (-1.0, ranks[head]), (float(count), arc), (-float(count), roots[head])]
                builder.at_most_zero(combination(parts, 1.0 - count))
