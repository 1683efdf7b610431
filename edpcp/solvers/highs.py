"""Linear and mixed-integer programs in the HiGHS that SciPy carries."""

from __future__ import annotations

import warnings
from typing import Any

from edpcp.solvers.limits import Limits
from edpcp.solvers.native import call_native


def call_highs(
    cost: Any, matrix: Any, sides: Any, bounds: Any, integer: Any, limits: Limits, **options: Any
) -> tuple[Any, bool]:
    """Minimise with SciPy's HiGHS, as `call_native` does."""
    from scipy import optimize

    options = {"time_limit": min(limits.remaining(), 1e9), "mip_rel_gap": 1e-7, **options}
    rows = [optimize.LinearConstraint(matrix, *sides)] if matrix.shape[0] else []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy passes them on to HiGHS, and says so.
        return call_native(
            lambda: optimize.milp(cost, constraints=rows, integrality=integer, bounds=bounds, options=options), limits
        )
