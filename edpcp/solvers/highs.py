"""Linear and mixed-integer programs in the HiGHS that SciPy carries."""

from __future__ import annotations

import warnings
from typing import Any

from edpcp.solvers.limits import Limits
from edpcp.solvers.native import call_native
from edpcp.solvers.work import charge

OPTIMAL, INFEASIBLE, UNBOUNDED, OTHER = 0, 2, 3, 4  # SciPy's statuses
RELATIVE_GAP = 1e-7  # between a value and the bound, at which HiGHS calls it optimal
_MOST_SECONDS = 1e9  # in place of no time limit

# HiGHS has no deterministic clock, so its work is taken from the size of the program and of its search tree.
_WORK_TO_START = 0.002
_WORK_OF_AN_ENTRY = 1e-5
_BRANCHING_FACTOR = 10  # An integer program's root costs about this many linear ones.
_NODES_IN_A_ROOT = 50


def call_highs(
    cost: Any, matrix: Any, sides: Any, bounds: Any, integer: Any, limits: Limits, **options: Any
) -> tuple[Any, bool]:
    """Minimise with SciPy's HiGHS, as `call_native` does."""
    from scipy import optimize

    options = {"time_limit": min(limits.remaining(), _MOST_SECONDS), "mip_rel_gap": RELATIVE_GAP, **options}
    rows = [optimize.LinearConstraint(matrix, *sides)] if matrix.shape[0] else []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy passes them on to HiGHS, and says so.
        found, interrupted = call_native(
            lambda: optimize.milp(cost, constraints=rows, integrality=integer, bounds=bounds, options=options), limits
        )
    nodes = 0 if found is None else found.get("mip_node_count") or 0
    passes = _BRANCHING_FACTOR * (1 + nodes / _NODES_IN_A_ROOT) if nodes else 1
    charge(_WORK_TO_START + _WORK_OF_AN_ENTRY * matrix.nnz * passes)
    return found, interrupted
