"""Solves mixed-integer programs with HiGHS, and guards against its numerical faults.

HiGHS accepts a value within a millionth of an integer as integral. With a big-M coefficient, a variable that counts as
zero can then still let flow through: it "leaks". HiGHS's bound is valid in that case, but its solution is not. A
tighter tolerance was measured to give false bounds. So each solution is rounded and checked here, and where the rounded
one misses the bound, a small branch and bound of our own continues the search.

HiGHS can also prove a wrong optimum, through a fractional limit on an integer column or through its presolve. So such
limits are rounded, and a proof is checked by a second solve without presolve.
"""

from __future__ import annotations

import contextlib
import heapq
import itertools
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from edpcp.solvers.highs import CUT_SHORT, INFEASIBLE, OPTIMAL, UNBOUNDED, UNBOUNDED_OR_INFEASIBLE, call_highs
from edpcp.solvers.limits import Limits, Status
from edpcp.solvers.work import unmetered
from edpcp.support.errors import EdpcpError, InputError

NODES_PER_WORK = 500
_BRANCHES_PER_WORK = 50  # Each of our own branches is a whole call of HiGHS.
_MOST_NODES = 2e9  # within a 32-bit integer
_TOLERANCE = 1e-6  # HiGHS's own, for a row and for the gap
_BROKEN = 1e-4  # of a row's size; no tolerance explains a larger miss
_COST_FACTOR = 16  # for a solve that has failed; a power of two loses no digit
_DROPPED, _NOISE = 1e-9, 1e-13  # HiGHS drops an entry up to the first; one up to the second is a rounding error.
_TINY = 100  # entries of an integer program that is first tried without presolve
_MOST_CHECKED = 10_000  # entries of an integer program whose optimum is checked; the check can double its time
# The work of checking each claim is limited, since without presolve even a tiny program can have an endless search.
_CHECKING_WORK = {"optimal": 1.0, "infeasible": 10.0}
_CHECKING_SHARE = 0.5  # of the time that is left, since a solution may still have to be rounded
_STATUSES: dict[int, Status] = {OPTIMAL: "optimal", INFEASIBLE: "infeasible", **dict.fromkeys(CUT_SHORT, "limit")}


class UnboundedError(InputError):
    """The cost can fall without limit."""


class _Failure(EdpcpError):
    """HiGHS ended with neither an answer nor a limit reached."""


def whole_limits(low: np.ndarray, high: np.ndarray, integer: np.ndarray | bool) -> tuple[np.ndarray, np.ndarray]:
    """Round the limits of integer columns inward. One within tolerance of an integer, as 2.9999999999, becomes it."""
    return np.where(integer, np.ceil(low - _TOLERANCE) + 0.0, low), np.where(integer, np.floor(high + _TOLERANCE), high)


@dataclass(frozen=True)
class LinearProgram:
    """Minimise `cost @ x`, with `matrix @ x` between `sides` and x between `low` and `high`.

    The limits of `integer` columns are rounded inward here, so that no solver meets a fractional one.
    `has_strict_rows` marks rows whose sides lie within a few tolerances of each other, as strict comparisons need.
    Presolve errs most often there, so its optimum is checked whatever its size.
    """

    cost: np.ndarray
    matrix: Any
    sides: tuple[np.ndarray, np.ndarray]
    low: np.ndarray
    high: np.ndarray
    integer: np.ndarray
    has_strict_rows: bool = False

    def __post_init__(self) -> None:
        low, high = whole_limits(self.low, self.high, self.integer)
        object.__setattr__(self, "low", low)
        object.__setattr__(self, "high", high)


class MipAnswer(NamedTuple):
    """The best solution `x` and its cost, or None and infinity, and a lower bound on the least cost."""

    x: np.ndarray | None
    value: float
    bound: float
    status: Status


def minimise(program: LinearProgram, limits: Limits) -> MipAnswer:
    """Return the best solution found. It is "optimal" only if, once rounded, its value meets the bound."""
    answer = _call(program, limits)
    if answer.x is not None and _leakiest(program, answer.x) is not None:
        answer = _branch(program, answer, limits)
    if answer.status == "optimal" and _loses_entries(program):
        return answer._replace(bound=-math.inf, status="limit")
    return answer


def with_integers_fixed(program: LinearProgram, answer: MipAnswer, limits: Limits) -> MipAnswer:
    """Fix a solution's integer variables and solve for the others again, so that it relies on no tolerance."""
    if answer.x is None or answer.status == "interrupt" or program.integer.all() or not program.integer.any():
        return answer
    vertex = _rounded(program, answer, limits)
    if vertex.status == "interrupt":
        return answer._replace(status="interrupt")
    return answer if vertex.x is None else answer._replace(x=vertex.x, value=vertex.value)


def _loses_entries(program: LinearProgram) -> bool:
    """Say whether HiGHS drops an entry that is no rounding noise, and that could move its row."""
    entries = program.matrix.tocoo()
    sizes, reach = np.abs(entries.data), np.maximum(np.abs(program.low), np.abs(program.high))[entries.col]
    dropped = (sizes > _NOISE) & (sizes <= _DROPPED)
    return bool((sizes[dropped] * reach[dropped] > _TOLERANCE).any())


def _meets(value: float, bound: float) -> bool:
    return value < math.inf and value - bound <= _TOLERANCE * (1 + abs(value))


def _leakiest(program: LinearProgram, x: np.ndarray) -> int | None:
    """Return the free integer variable whose rounding would move a row most, unless none would."""
    error = np.where(program.integer & (program.low < program.high), np.abs(x - x.round()), 0)
    if not error.any() or not program.matrix.shape[0]:
        return None
    leaks = error * abs(program.matrix).max(axis=0).toarray().ravel()
    return int(leaks.argmax()) if leaks.max() > _TOLERANCE else None


def _branch(root: LinearProgram, answer: MipAnswer, limits: Limits) -> MipAnswer:
    """Continue from a solution that leaks, by best-first branch and bound on the variable that leaks most."""
    best = MipAnswer(None, math.inf, -math.inf, "limit")
    waiting: list[tuple[float, int, LinearProgram]] = []  # least bound first
    node, order = root, itertools.count()
    leaf_bound = math.inf  # bounds the nodes that are not branched on
    for branches in itertools.count():
        leak = None if answer.x is None else _leakiest(node, answer.x)
        whole = answer if leak is None else _rounded(node, answer, limits)
        best = min(best, whole, key=lambda each: each.value)
        if leak is None or _meets(best.value, answer.bound):
            leaf_bound = min(leaf_bound, answer.bound)
        else:
            for child in _halves(node, answer, leak):
                heapq.heappush(waiting, (answer.bound, next(order), child))
        interrupted = "interrupt" in (answer.status, whole.status)
        spent = interrupted or limits.expired() or branches >= _BRANCHES_PER_WORK * limits.work
        if spent or not waiting or _meets(best.value, waiting[0][0]):
            break
        inherited, _, node = heapq.heappop(waiting)
        node = _within_cost(node, best.value)
        answer = _call(node, limits)
        answer = answer._replace(bound=max(inherited, answer.bound))
    bound = min(leaf_bound, best.value, *(each[0] for each in waiting))
    if interrupted:
        return best._replace(bound=bound, status="interrupt")
    if bound == math.inf:
        return best._replace(bound=bound, status="infeasible")
    return best._replace(bound=bound, status="optimal" if _meets(best.value, bound) else "limit")


def _rounded(program: LinearProgram, answer: MipAnswer, limits: Limits) -> MipAnswer:
    """Solve for the continuous variables, with the others fixed at their nearest whole numbers."""
    whole = np.round(np.asarray(answer.x))
    low, high = (np.where(program.integer, whole, limit) for limit in (program.low, program.high))
    return _call(replace(program, low=low, high=high, integer=np.zeros_like(program.integer)), limits)


def _halves(program: LinearProgram, answer: MipAnswer, column: int) -> tuple[LinearProgram, LinearProgram]:
    low, high = program.low.copy(), program.high.copy()
    # The value may lie just outside its limits, and each half must still be smaller than the whole.
    edge = np.clip(math.floor(np.asarray(answer.x)[column]), low[column], high[column] - 1)
    high[column], low[column] = edge, edge + 1
    return replace(program, high=high), replace(program, low=low)


def _within_cost(program: LinearProgram, value: float) -> LinearProgram:
    """Tighten each continuous variable's limits to those of solutions that cost at most `value`.

    HiGHS then shrinks the big-M coefficients by itself.
    """
    cost, priced = program.cost, program.cost != 0
    cheapest = np.where(cost > 0, program.low, np.where(priced, program.high, 0))
    slack = value + _TOLERANCE * (1 + abs(value)) - cost @ cheapest
    if not 0 <= slack < math.inf:
        return program
    dearest = cheapest + slack / np.where(priced, cost, 1)
    free = priced & ~program.integer
    low = np.where(free & (cost < 0), np.maximum(program.low, dearest), program.low)
    high = np.where(free & (cost > 0), np.minimum(program.high, dearest), program.high)
    return replace(program, low=low, high=high)


def _call(program: LinearProgram, limits: Limits) -> MipAnswer:
    # A tiny program gains nothing from presolve, and that of HiGHS 1.12 can loop for ever, whatever its limits.
    if program.integer.any() and program.matrix.nnz <= _TINY and not program.has_strict_rows:
        brief = replace(limits, work=min(limits.work, _CHECKING_WORK["optimal"]))
        with contextlib.suppress(_Failure):
            answer = _answer(program, brief, presolve=False, mip_heuristic_run_feasibility_jump=False)
            if answer.status != "limit" or limits.expired():
                return answer
    return _presolved(program, limits)


def _presolved(program: LinearProgram, limits: Limits) -> MipAnswer:
    try:
        answer = _answer(program, limits, presolve=True)
    except _Failure:
        return _after_failure(program, limits)
    if answer.status == "optimal" and _breaks_a_row(program, np.asarray(answer.x)):
        return _after_failure(program, limits)
    # HiGHS itself checks a linear program's optimum against the program as it was before presolve.
    worth_checking = program.integer.any() and (program.matrix.nnz <= _MOST_CHECKED or program.has_strict_rows)
    if answer.status == "infeasible" or (answer.status == "optimal" and worth_checking):
        with unmetered():  # The work that a rule may spend on closing a gap is for samples, not for checking them.
            return _checked(program, answer, limits)
    return answer


def _after_failure(program: LinearProgram, limits: Limits) -> MipAnswer:
    """Solve without presolve, and if that fails too, with the cost in another unit.

    HiGHS seeks solutions that are better by its tolerance. One may then miss a row by just that tolerance, which its
    last check calls an error. With larger costs, the same gain needs a smaller miss.
    """
    with contextlib.suppress(_Failure):
        return _answer(program, limits, presolve=False)
    answer = _answer(replace(program, cost=_COST_FACTOR * program.cost), limits, presolve=False)
    return answer._replace(value=answer.value / _COST_FACTOR, bound=answer.bound / _COST_FACTOR)


def _breaks_a_row(program: LinearProgram, x: np.ndarray) -> bool:
    """Return whether `x` is far from feasible, as a solution from the presolve of HiGHS 1.8 can be."""
    sums, slack = program.matrix @ x, _BROKEN * (1 + abs(program.matrix) @ np.abs(x))
    return bool(((sums < program.sides[0] - slack) | (sums > program.sides[1] + slack)).any())


def _checked(program: LinearProgram, proven: MipAnswer, limits: Limits) -> MipAnswer:
    """Search without presolve for a solution that beats a proven answer. Unless there is one, the answer stands."""
    # Only a better solution matters, so the search can prune from the start, and needs no quick first solution.
    to_beat = proven.value - _TOLERANCE * (1 + abs(proven.value)) if proven.x is not None else math.inf
    options = {"objective_bound": to_beat, "mip_heuristic_run_feasibility_jump": False}
    brief = replace(limits.share(_CHECKING_SHARE), work=min(limits.work, _CHECKING_WORK[proven.status]))
    try:
        rival = whole = _answer(program, brief, presolve=False, **options)
        if rival.value < to_beat and rival.status != "interrupt" and program.integer.any():
            whole = _rounded(program, rival, limits)  # The rival may be better only by leaning on tolerances.
        if whole.value < to_beat and rival.status == "limit":  # The proof was wrong, so a full search is needed.
            full = _answer(program, limits, presolve=False)
            if full.value < to_beat:
                return full
            if full.status == "interrupt":
                return rival._replace(status="interrupt")
    except _Failure:  # HiGHS fails more often without presolve, and has then shown nothing better.
        return proven
    if whole.value < to_beat:
        return rival
    return proven._replace(status="interrupt") if whole.status == "interrupt" else proven


def _answer(program: LinearProgram, limits: Limits, **options: Any) -> MipAnswer:
    found, interrupted = _highs(program, limits, options)
    if found is None or interrupted:
        status: Status = "interrupt" if interrupted else "limit"
    else:
        status = _STATUSES[found.status]
    mixed = program.integer.any()
    if found is None or found.x is None or (status != "optimal" and not mixed):
        return MipAnswer(None, math.inf, math.inf if status == "infeasible" else -math.inf, status)
    bound = found.mip_dual_bound if mixed else found.fun
    return MipAnswer(found.x, found.fun, -math.inf if bound is None else min(bound, found.fun), status)


def _highs(program: LinearProgram, limits: Limits, options: dict[str, Any]) -> tuple[Any, bool]:
    nodes = int(min(NODES_PER_WORK * limits.work + 1, _MOST_NODES))
    rest = program.matrix, program.sides, (program.low, program.high), program.integer, limits
    found, interrupted = call_highs(program.cost, *rest, node_limit=nodes, **options)
    unbounded = found is not None and found.status == UNBOUNDED
    if found is not None and found.status == UNBOUNDED_OR_INFEASIBLE and not interrupted:
        found, interrupted = call_highs(0 * program.cost, *rest, node_limit=nodes, presolve=options["presolve"])
        unbounded = found is not None and found.x is not None
    if unbounded:
        raise UnboundedError("the program is unbounded: its cost can fall without limit; check its bounds and signs")
    if found is not None and found.status not in _STATUSES and not interrupted:
        raise _Failure(f"HiGHS failed: {found.message}; check the program's scaling")
    return found, interrupted
