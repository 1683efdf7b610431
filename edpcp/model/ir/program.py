"""A graph of nodes as a flat list of steps in topological order.

A program is plain data that can be pickled. Building it merges equal subexpressions and flattens nested sums.
Everywhere else, a step is referred to by its index in `Program.steps`.
"""

from __future__ import annotations

import copy
import heapq
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple

from edpcp.model.ir import global_constraints, nodes
from edpcp.model.ir.nodes import DECISION, FRACTIONAL, LOGICAL, MEASURE, RANDOM, RECOURSE, Node, Term
from edpcp.support.errors import ModelError

_OPENED_TOTALS = 64  # A chain of running totals is written out term by term up to this length.
_MOST_CARRIED = 10_000  # The cap on `carried` keeps the allowance for rounding below a ten-billionth of a sum.


class ProgramStep(NamedTuple):
    """One operation.

    Attributes
    ----------
    unit
        The size, up to one, that tolerances scale with. It is zero unless a real variable moves the step.
    snaps
        Whether it is a sum that counts as zero within its rounding, as in `maximum(0.1 * x - 0.3, 0) <= 0`.
    carried
        The terms of the running totals among a sum's arguments, whose rounding it inherits.
    is_total
        Whether it is a running total that later sums take whole, without opening it.
    """

    op: str
    args: tuple[int, ...]
    data: Any
    flags: int
    low: float
    high: float
    unit: float = 0.0
    snaps: bool = False
    carried: int = 0
    is_total: bool = False


class Program:
    """The steps that compute some terms. `roots` gives the step of each term. Equal steps are made once.

    `native` holds the positions of the terms that may become CP-SAT's own global constraints.
    """

    def __init__(self, terms: Sequence[Term], native: Collection[int] = ()) -> None:
        self.steps: list[ProgramStep] = []
        roots = [nodes.node(term) for term in terms]
        placed: dict[Node, int] = {}
        known: dict[Any, int] = {}
        totals = _running_totals(roots)
        self.roots = [self._place(root, at in native, totals, placed, known) for at, root in enumerate(roots)]
        for total in totals & placed.keys():
            self.steps[placed[total]] = self.steps[placed[total]]._replace(is_total=True)
        self._mark_snapping()

    def _mark_snapping(self) -> None:
        """Set `snaps` on the fractional sums that reach a comparison through a product, a maximum or a total.

        A comparison allows for the rounding of its own sum, but not for that of the sums further in.
        """
        compared: set[int] = set()
        for index, step in reversed(list(enumerate(self.steps))):
            if step.op in ("le", "lt") or (index in compared and step.op in ("linear", "mul", "max")):
                compared.update(step.args)
            if index in compared and step.op in ("linear", "mul", "max"):
                for arg in step.args:
                    inner = self.steps[arg]
                    if inner.op == "linear" and inner.flags & FRACTIONAL and inner.args:
                        self.steps[arg] = inner._replace(snaps=True)

    def _place(
        self, root: Node, may_be_native: bool, totals: Set[Node], placed: dict[Node, int], known: dict[Any, int]
    ) -> int:
        """Append the steps of one term, depth first and without recursion, and return the index of its root."""
        whole = global_constraints.native_arguments(root) if may_be_native else None
        native = whole is not None
        stack: list[tuple[Node, Any]] = [(root, (root.op, whole, None) if native else None)]
        while stack:
            node, parts = stack.pop()
            if node in placed and not (native and node is root):
                continue
            parts = parts or _parts(node, totals)
            op, args, data = parts
            if waiting := [(arg, None) for arg in args if arg not in placed]:
                stack += [(node, parts), *reversed(waiting)]
                continue
            key = op, tuple(placed[arg] for arg in args), data
            if key not in known:
                known[key] = len(self.steps)
                flags, unit = self._flags(node, op, key[1]), self._unit(node, *key)
                self.steps.append(ProgramStep(*key, flags, node.low, node.high, unit, carried=self._carried(*key[:2])))
            if native and node is root:
                return known[key]
            placed[node] = known[key]
        return placed[root]

    def _flags(self, node: Node, op: str, args: tuple[int, ...]) -> int:
        # Worked out again, because an event may have gained dependencies since its node was used.
        if op in ("var", "param"):
            return node.flags
        flags = 0
        for arg in args:
            flags |= self.steps[arg].flags & (DECISION | RANDOM | RECOURSE | MEASURE)
        if op in ("expect", "cvar"):
            flags = flags & ~RANDOM | MEASURE
        return flags if op in LOGICAL else flags | node.flags & FRACTIONAL

    def _unit(self, node: Node, op: str, args: tuple[int, ...], data: Any) -> float:
        if op == "var":
            return _size(node) if node.flags & FRACTIONAL else 0.0
        units = [self.steps[arg].unit for arg in args]
        if op in LOGICAL or not any(units):
            return 0.0
        if op == "linear":
            return min(1.0, max(abs(weight) * unit for weight, unit in zip(data[0], units, strict=True)))
        if op == "mul":
            return max(unit * _size(self.steps[other]) for unit, other in zip(units, args[::-1], strict=True))
        return max(units)

    def _carried(self, op: str, args: tuple[int, ...]) -> int:
        inner = (self.steps[arg] for arg in args) if op == "linear" else ()
        return min(sum(len(step.args) + step.carried for step in inner if step.op == "linear"), _MOST_CARRIED)

    def first(self, count: int) -> Program:
        """Return the program of the first `count` terms. Its steps keep their indices."""
        part = copy.copy(self)
        part.roots = self.roots[:count]
        part.steps = self.steps[: max(part.roots) + 1]
        return part

    def copy(self) -> Program:
        """Return a copy whose steps can be changed."""
        twin = copy.copy(self)
        twin.steps = list(self.steps)
        return twin

    def add_sum(self, terms: Mapping[int, float], constant: float = 0.0) -> int:
        """Append a weighted sum, given as weights by step, and return its index."""
        terms = {index: weight for index, weight in terms.items() if weight}
        flags, low, high = FRACTIONAL, constant, constant
        for index, weight in terms.items():
            step = self.steps[index]
            least, most = sorted((weight * step.low, weight * step.high))
            flags |= step.flags
            low, high = low + least, high + most
        unit = max((self.steps[index].unit for index in terms), default=0.0)
        self.steps.append(
            ProgramStep("linear", tuple(terms), (tuple(terms.values()), constant), flags, low, high, unit)
        )
        return len(self.steps) - 1

    def add_at_most_zero(self, index: int) -> int:
        """Append the condition that a step is at most zero, and return its index."""
        self.steps.append(ProgramStep("le", (index,), None, self.steps[index].flags & ~FRACTIONAL, 0, 1))
        return len(self.steps) - 1

    def check_circuits(self, constraints: Sequence[int]) -> None:
        """Refuse a circuit that stands anywhere but as a hard constraint of its own."""
        circuits = {index for index, step in enumerate(self.steps) if step.op == "circuit"}
        if circuits and (circuits - set(constraints) or any(circuits.intersection(step.args) for step in self.steps)):
            raise ModelError("a circuit cannot be an event or part of an expression; pass it to Model.add on its own")

    def measured(self, roots: Iterable[int]) -> list[int]:
        """Return, in order, the steps that these roots depend on and that are or contain a measure."""
        return [index for index in self.needed(roots) if self.steps[index].flags & MEASURE]

    def needed(self, roots: Iterable[int]) -> list[int]:
        """Return, in order, the steps that these roots depend on."""
        wanted = set(roots)
        for index in range(max(wanted, default=-1), -1, -1):
            if index in wanted:
                wanted.update(self.steps[index].args)
        return sorted(wanted)


def _size(value: Node | ProgramStep) -> float:
    return min(1.0, max(-value.low, value.high)) or 1.0


def _running_totals(roots: Sequence[Node]) -> set[Node]:
    """Return the sums far down a chain in which each is used again, as those of `cumsum` are.

    Writing out every one of them would take time and memory that grow with the square of the chain's length.
    """
    uses: Counter[Node] = Counter(roots)
    waiting = list(uses)
    while waiting:
        args = waiting.pop().args
        waiting += {arg for arg in args if arg not in uses}
        uses.update(args)
    length: dict[Node, int] = {}  # of the longest chain of shared sums that ends in each sum
    sums = (node for node in uses if node.op == "linear" and not node.flags & MEASURE)
    for node in sorted(sums, key=lambda each: each.serial):
        length[node] = (uses[node] > 1) + max((length.get(arg, 0) for arg in node.args), default=0)
    return {node for node in length if uses[node] > 1 and length[node] > _OPENED_TOTALS}


def _parts(node: Node, totals: Set[Node]) -> tuple[str, Sequence[Node], Any]:
    if node.op == "linear":
        return "linear", *_flatten(node, totals)
    if node.op == "event":
        return "and", node.args, None
    if node.op in ("distinct", "disjoint", "cumulative"):
        return "and", [nodes.node(global_constraints.decomposition(node))], None
    return node.op, node.args, node.data


def _flatten(root: Node, totals: Set[Node]) -> tuple[list[Node], tuple[tuple[float, ...], float]]:
    """Return a sum's leaves with their weights and its constant, after expanding all inner sums but the `totals`.

    The newest sum is expanded first, so that one which is used many times is expanded once.
    """
    weights, constant = {root: 1.0}, 0.0
    leaves: dict[Node, float] = {}
    heap = [(-root.serial, root)]
    while heap:
        node = heapq.heappop(heap)[1]
        factor = weights.pop(node)
        constant += factor * node.data[1]
        for weight, arg in zip(node.data[0], node.args, strict=True):
            target = weights if arg.op == "linear" and arg not in totals else leaves
            if target is weights and arg not in weights:
                heapq.heappush(heap, (-arg.serial, arg))
            target[arg] = target.get(arg, 0.0) + factor * weight
    args = sorted((leaf for leaf, weight in leaves.items() if weight), key=lambda leaf: leaf.serial)
    return args, (tuple(leaves[arg] for arg in args), constant)
