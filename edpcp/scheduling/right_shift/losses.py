"""The surrogate loss that the search lowers for each objective."""

from __future__ import annotations

from typing import NamedTuple

from edpcp.scheduling.right_shift.kernels.scoring import ANY_LATE, LAST_COMPLETION, NO_PEAK
from edpcp.scheduling.shop.objectives import Objective


class LossTerms(NamedTuple):
    """The terms of the surrogate loss that stands for an objective in the search (see `kernels/scoring.py`)."""

    fine: float = 0.0  # the loss for a late job of mean weight
    tardiness: bool = False  # whether tardiness counts in full; otherwise it only breaks ties
    peak: int = NO_PEAK  # the term for the worst job of each world


LOSS_TERMS = {
    Objective.ON_TIME: LossTerms(fine=1.0),
    Objective.ALL_ON_TIME: LossTerms(fine=0.05, peak=ANY_LATE),
    Objective.TARDINESS: LossTerms(tardiness=True),
    Objective.MAKESPAN: LossTerms(peak=LAST_COMPLETION),
}
