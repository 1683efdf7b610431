"""What a world's completions are worth."""

from __future__ import annotations

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.shop.objectives import Objective
from edpcp.scheduling.simulation.arrays import ShopArrays

_DIGITS = 10  # Figures that agree this far are a tie, which the next figure breaks.


def outcomes(shop: ShopArrays, objective: Objective, complete: np.ndarray, worlds: Worlds) -> np.ndarray:
    """Return each world's outcome from when each job (rows) is complete in it."""
    if objective is Objective.MAKESPAN:
        return complete.max(axis=0) - shop.start
    lateness = complete - shop.dates(worlds)[1]
    if objective is Objective.TARDINESS:
        return np.einsum("j,jw->w", shop.weight, np.where(lateness > shop.tolerance, lateness, 0.0))
    if objective is Objective.ALL_ON_TIME:
        return (lateness <= shop.tolerance).all(axis=0).astype(float)
    return np.einsum("j,jw->w", shop.weight * shop.has_due_date, lateness <= shop.tolerance)


def rank_of(shop: ShopArrays, objective: Objective, complete: np.ndarray, worlds: Worlds) -> tuple[float, float, float]:
    """Return what ranks plans, the greater the better: the objective, then tardiness, then undated jobs' completion."""
    sign = -1 if objective.is_a_time else 1
    figures = (
        sign * outcomes(shop, objective, complete, worlds),
        -outcomes(shop, Objective.TARDINESS, complete, worlds),
        -complete[~shop.has_due_date].sum(axis=0),
    )
    first, second, third = (float(f"{each @ worlds.weights:.{_DIGITS}g}") for each in figures)
    return first, second, third
