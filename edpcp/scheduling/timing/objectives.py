"""The true value of each objective, from the jobs' completion times.

Every objective must be regular: completing a job later never makes it better. The simulators start work as early as
they can, and the bounds rely on that too.
"""

from __future__ import annotations

from typing import assert_never

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.shop.objectives import Objective
from edpcp.scheduling.simulation.arrays import ShopArrays

_DIGITS = 10  # Figures that agree this far are a tie, which the next figure breaks.


def outcomes(shop: ShopArrays, objective: Objective, complete: np.ndarray, worlds: Worlds) -> np.ndarray:
    """Return the objective's value in each world, from the completion times (jobs × worlds)."""
    lateness = complete - shop.dates(worlds)[1]
    match objective:
        case Objective.ON_TIME:
            return np.einsum("j,jw->w", shop.weight * shop.has_due_date, lateness <= shop.tolerance)
        case Objective.ALL_ON_TIME:
            return (lateness <= shop.tolerance).all(axis=0).astype(float)
        case Objective.TARDINESS:
            return np.einsum("j,jw->w", shop.weight, np.where(lateness > shop.tolerance, lateness, 0.0))
        case Objective.MAKESPAN:
            return complete.max(axis=0) - shop.start
        case Objective.COST:
            raise ValueError("the cost does not follow from completion times")
    assert_never(objective)


def job_losses(shop: ShopArrays, objective: Objective, complete: np.ndarray, worlds: Worlds) -> np.ndarray:
    """Return for each job and world its completion time, its tardiness or whether it is late."""
    if objective is Objective.MAKESPAN:
        return complete - shop.start
    lateness = complete - shop.dates(worlds)[1]
    return np.where(lateness > shop.tolerance, lateness if objective is Objective.TARDINESS else 1.0, 0.0)


def rank_of(shop: ShopArrays, objective: Objective, complete: np.ndarray, worlds: Worlds) -> tuple[float, ...]:
    """Return a key that is greater for better completion times in these worlds.

    The objective decides. Ties go to the lower tardiness, and then to the earlier completion of jobs with no due date.
    """
    figures = (
        (-1 if objective.is_a_time else 1) * outcomes(shop, objective, complete, worlds),
        -outcomes(shop, Objective.TARDINESS, complete, worlds),
        -complete[~shop.has_due_date].sum(axis=0),
    )
    return tuple(float(f"{each @ worlds.weights:.{_DIGITS}g}") for each in figures)
