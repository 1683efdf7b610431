"""The interval of a mean difference between two plans on common worlds."""

from __future__ import annotations

import math

import numpy as np

from stopping import Estimate
from stopping.intervals import student
from stopping.tails import unseen_share


def half_width(differences: np.ndarray, confidence: float) -> np.ndarray:
    """Return Student's half-width for the mean along the last axis, which is 0 for a single number."""
    count = differences.shape[-1]
    if count < 2:
        return np.zeros(differences.shape[:-1])
    return np.array(student(count, (1 + confidence) / 2) * differences.std(axis=-1, ddof=1) / math.sqrt(count))


def mean_difference(own: np.ndarray, other: np.ndarray, confidence: float) -> Estimate:
    """Return the mean of one plan's outcomes less another's. A single world is that of a shop with no uncertainty.

    In a world that was not drawn, the difference is taken to be at most the range of all the outcomes seen.
    """
    mean, reach = float(np.mean(own - other)), float(np.ptp([own, other]))
    unseen = unseen_share(len(own), (1 - confidence) / 2) * reach if len(own) > 1 else 0.0
    half = float(half_width(own - other, confidence)) + unseen
    return Estimate(mean, mean - half, mean + half)
