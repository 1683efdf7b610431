"""What a few independent heuristic searches say about the best that such a search can find.

A *level* lists the values of searches of equal effort. A level has too few for a deviation of its own, so the deviation
is pooled over all levels. None of this bounds the optimum, since all searches may share a blind spot.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from stopping.intervals import student

DEVIATIONS = 3  # between the upper limit of a level's mean value and its U
Levels = Sequence[Sequence[float]]


def _freedom(levels: Levels) -> int:
    return sum(len(values) - 1 for values in levels)


def _deviation(levels: Levels) -> float:
    return math.sqrt(sum(len(values) * np.var(values) for values in levels) / _freedom(levels))


def uppers(levels: Levels, confidence: float) -> list[float]:
    """Return U for each level, or nothing if no level has two searches.

    U is Student's upper limit on the level's mean, plus three deviations. The paper takes the chi-square limit of the
    deviation, which from so few values would be two to four times its estimate.
    """
    if not _freedom(levels):
        return []
    margin, deviation = student(_freedom(levels) + 1, (1 + confidence) / 2), _deviation(levels)
    return [float(np.mean(values)) + (margin / math.sqrt(len(values)) + DEVIATIONS) * deviation for values in levels]


def headroom(levels: Levels, value: float, confidence: float) -> float | None:
    """Return how much better than this value another run might do, or None if no level has two searches.

    It is the last U less the value. A value from recombining the searches can pass U, and then varies from run to run
    about as they do. So the headroom is at least three deviations.
    """
    if not (limits := uppers(levels, confidence)):
        return None
    return max(limits[-1] - value, DEVIATIONS * _deviation(levels))
