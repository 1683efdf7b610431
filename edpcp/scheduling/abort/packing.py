"""The time-indexed model (Sousa and Wolsey, 1992), for CP-SAT and for HiGHS.

It is a set packing: choose windows, at most one for each job and at most one over each tick of a machine.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from edpcp.scheduling.abort.windows import Windows
from edpcp.scheduling.simulation.integer_scaling import common_unit, whole_costs
from edpcp.solvers.cpsat import UNLIMITED, CpSatBuilder
from edpcp.solvers.highs import INFEASIBLE, OPTIMAL, RELATIVE_GAP, call_highs
from edpcp.solvers.limits import Limits, Status

# The linear relaxation is nearly exact, so CP-SAT does best with all of it at once and nothing else.
_TUNED = {
    "linearization_level": 2,
    "add_lp_constraints_lazily": False,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
}
# These three are shares of the greatest reward.
_FINEST_UNIT = 1e-7  # for CP-SAT, where the rewards have no common unit
_CUTOFF_MARGIN = 1e-5  # HiGHS keeps choices that fall this far short of the one to beat.
_ABSOLUTE_GAP = 1e-6  # HiGHS's own
_CHOSEN = 0.99  # A window counts from this value on.


class Packing(NamedTuple):
    """The chosen windows, and a bound on the reward of any choice."""

    chosen: Windows
    bound: float
    status: Status

    @property
    def value(self) -> float:
        """The total reward of the chosen windows."""
        return float(self.chosen.reward.sum())


def _groups(keys: np.ndarray, members: np.ndarray) -> list[list[int]]:
    order = np.argsort(keys, kind="stable")
    parts = np.split(members[order], np.flatnonzero(np.diff(keys[order])) + 1)
    return [part.tolist() for part in parts if len(part) > 1]


def by_cp_sat(columns: Windows, extra: np.ndarray, slack: float, limits: Limits) -> Packing:
    """Solve with CP-SAT, which is quickest on a sample's few distinct rewards."""
    if not len(columns):
        return Packing(columns, 0.0, "optimal")
    builder = CpSatBuilder()
    literals = builder.booleans(len(columns))
    builder.literals("at_most_one", _groups(columns.job, literals))
    width = int((columns.first + columns.length).max()) + 1
    begins = columns.machine * width + columns.first
    ends = begins + columns.length
    # Only a tick at which a window starts, and after which one ends before the next starts, adds anything.
    ticks = np.unique(begins)
    ticks = np.unique(ticks[np.searchsorted(ticks, np.unique(ends)) - 1])
    low, high = np.searchsorted(ticks, begins), np.searchsorted(ticks, ends)
    covered = np.repeat(high - np.cumsum(high - low), high - low) + np.arange((high - low).sum())
    builder.literals("at_most_one", _groups(covered, np.repeat(literals, high - low)))
    if slack < math.inf:
        costs, most = whole_costs(extra[columns.job, columns.machine], slack)
        builder.linear([], literals[costs > 0].tolist(), costs[costs > 0].tolist(), [-UNLIMITED, most])
    top = float(columns.reward.max())
    unit = common_unit(columns.reward, top) or top * _FINEST_UNIT
    worth = np.rint(columns.reward / unit).astype(np.int64)
    builder.minimise(literals.tolist(), (-worth).tolist())
    answer = builder.solve(limits, **_TUNED)
    chosen = columns[:0] if answer.values is None else columns[answer.values[literals] > 0]
    rounding = max(float((columns.reward - worth * unit).max()), 0.0) * len(np.unique(columns.job))
    return Packing(chosen, -answer.bound * unit + rounding, answer.status)


def by_highs(columns: Windows, extra: np.ndarray, slack: float, limits: Limits, *, beat: float) -> Packing:
    """Solve with HiGHS, each machine a unit flow through time. Choices worth less than `beat` are cut off."""
    if not len(columns):
        return Packing(columns, 0.0, "optimal")
    count, top = len(columns), float(columns.reward.max())
    matrix, sides, modes = _rows(columns, extra, slack)
    index, objective = np.arange(matrix.shape[1]), np.zeros(matrix.shape[1])
    objective[:count] = -columns.reward / top
    integer = (index >= len(index) - modes) | (index < count)
    options = {"presolve": False, "objective_bound": -beat / top + _CUTOFF_MARGIN}
    found, interrupted = call_highs(objective, matrix, sides, (0, 1), integer, limits, **options)
    unproven: Status = "interrupt" if interrupted else "limit"
    if found is None:
        return Packing(columns[:0], math.inf, unproven)
    chosen = columns[:0] if found.x is None else columns[found.x[:count] > _CHOSEN]
    if extra[chosen.job, chosen.machine].sum() > slack:
        chosen = columns[:0]
    if found.status in (OPTIMAL, INFEASIBLE) and not interrupted:
        best = beat if found.x is None else max(beat, -found.fun * top)
        return Packing(chosen, best * (1 + RELATIVE_GAP) + _ABSOLUTE_GAP * top, "optimal")
    dual = found.get("mip_dual_bound")
    return Packing(chosen, math.inf if dual is None else max(beat, -dual * top), unproven)


def _rows(columns: Windows, extra: np.ndarray, slack: float) -> tuple[Any, tuple[np.ndarray, np.ndarray], int]:
    """Return the rows over windows, idle arcs and job-machine modes, and the number of modes.

    The modes add nothing to the relaxation, but branching on one settles far more than on a window.
    """
    from scipy import sparse

    count, machines = len(columns), extra.shape[1]
    width = int((columns.first + columns.length).max()) + 1
    begins = columns.machine * width + columns.first
    places, place = np.unique(np.concatenate([begins, begins + columns.length]), return_inverse=True)
    inner = np.diff(places // width) == 0  # whether the next place is on the same machine
    idle = np.flatnonzero(inner)
    arcs = np.arange(count + len(idle))
    ends = np.concatenate([place[:count], idle, place[count:], idle + 1])
    flow = sparse.coo_array((np.repeat([1.0, -1.0], len(arcs)), (ends, np.tile(arcs, 2))))
    modes, mode = np.unique(columns.job * machines + columns.machine, return_inverse=True)
    link = sparse.coo_array((np.ones(count), (mode, arcs[:count])), (len(modes), len(arcs)))
    job = np.unique(modes // machines, return_inverse=True)[1]
    once = sparse.coo_array((np.ones(len(modes)), (job, np.arange(len(modes)))))
    costs = extra.ravel()[modes]
    scale = float(costs.max()) or 1.0
    blocks = [[flow, None], [link, -sparse.eye_array(len(modes))], [None, once], [None, costs[None] / scale]]
    sources, sinks = np.append(True, ~inner), np.append(~inner, True)
    equal = np.append(1.0 * sources - sinks, np.zeros(len(modes)))
    most = np.append(np.ones(once.shape[0]), slack / scale)
    sides = np.append(equal, np.full(len(most), -np.inf)), np.append(equal, most)
    return sparse.block_array(blocks), sides, len(modes)
