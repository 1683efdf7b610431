"""The settings of the search, as it goes from progress 0 to 1.

They were measured on workshops, job shops and flexible job shops, and on shops with one operation a job. Losses are
in jobs of mean weight for a count, and in typical durations for a time.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from edpcp.scheduling.shop.objectives import Objective

SETTLING = 0.92  # From here the temperature falls to next to nothing, and ties are broken.
GROWING = 0.6  # From here there are more and more worlds.
_FROZEN = 1e-5
_WIDTHS = 0.4, 0.02  # of the smooth step, in typical durations
_TIE_RATES = 1e-3, 1e-4  # the loss for a typical duration of tardiness, where that only breaks ties
# The moves for each operation at which a search can afford none of the heat, and all of it.
_FEW_MOVES, _MANY_MOVES = 10, 1000
_USUAL_OPERATIONS = 200
_COLDEST_START = 0.6  # of the way from the first temperature to the last


class Tuning(NamedTuple):
    """The temperature falls from `hot` to `cold`. The next five are the shares of each kind of move."""

    hot: float
    cold: float
    insert: float
    reassign: float
    swap: float
    shift_job: float
    reinsert_job: float
    critical: float  # the share of moves that take their operation from a critical path
    margin: float  # a move is dropped once it has lost this much more than it may
    load: float  # the loss for a typical duration of work, at first; it favours quick machines


_TUNINGS = {
    Objective.ON_TIME: Tuning(0.12, 0.005, 0.3, 0.15, 0.25, 0.12, 0.18, critical=0.5, margin=0.5, load=0.0),
    Objective.ALL_ON_TIME: Tuning(0.3, 0.005, 0.3, 0.2, 0.3, 0.1, 0.1, critical=0.5, margin=0.7, load=0.0),
    Objective.TARDINESS: Tuning(1.0, 0.03, 0.3, 0.15, 0.15, 0.25, 0.15, critical=0.7, margin=2.0, load=0.0),
    Objective.MAKESPAN: Tuning(0.2, 0.02, 0.45, 0.2, 0.2, 0.13, 0.02, critical=0.8, margin=math.inf, load=0.3),
}


def tuning_for(objective: Objective, operations: int) -> Tuning:
    """The makespan is one loss for all the operations, so the more they are, the less heat each can bear."""
    usual = _TUNINGS[objective]
    cooling = min(1.0, math.sqrt(_USUAL_OPERATIONS / operations)) if objective is Objective.MAKESPAN else 1.0
    return usual._replace(hot=cooling * usual.hot, cold=cooling * usual.cold)


def between(first: float, last: float, progress: float) -> float:
    return first * (last / first) ** min(max(progress, 0.0), 1.0)


def temperature(tuning: Tuning, progress: float, moves_each: float) -> float:
    """A search with few moves for each operation starts cool, since it could not mend what heat undoes."""
    if progress > SETTLING:
        return between(tuning.cold, _FROZEN, (progress - SETTLING) / (1 - SETTLING))
    shortage = math.log(_MANY_MOVES / max(moves_each, _FEW_MOVES)) / math.log(_MANY_MOVES / _FEW_MOVES)
    hot = between(tuning.hot, tuning.cold, _COLDEST_START * shortage)
    return between(hot, tuning.cold, progress / SETTLING)


def width(progress: float) -> float:
    return between(*_WIDTHS, progress)


def tie_rate(progress: float) -> float:
    return between(*_TIE_RATES, progress)
