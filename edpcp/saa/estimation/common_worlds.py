"""The worlds on which all candidates are ranked. Drawing them often costs more than evaluating on them."""

from __future__ import annotations

import copy

import numpy as np

from edpcp.saa.problem import Problem
from edpcp.saa.tasks import Draw
from edpcp.sampling import Worlds

KEPT_BYTES = 64_000_000
_SMALLER_TYPES = (np.int8, np.int16, np.float32)


class CommonWorlds:
    """A cache of the first batches that fit in `KEPT_BYTES`, each array in the smallest type that loses nothing."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._kept: dict[Draw, Worlds] = {}
        self._bytes = 0

    def keeps(self, draw: Draw) -> bool:
        """Say whether a batch is kept. One that is new is drawn now, while there is room."""
        if draw not in self._kept and self._bytes < KEPT_BYTES:
            worlds = copy.copy(draw.sample_to_evaluate(self._problem))
            worlds.values = {name: _packed(array) for name, array in worlds.values.items()}
            self._bytes += sum(array.nbytes for array in worlds.values.values())
            self._kept[draw] = worlds
        return draw in self._kept

    def __getitem__(self, draw: Draw) -> Worlds:
        """Return a copy of a kept batch, since a user's `evaluate` may write into it."""
        kept = self._kept[draw]
        unpacked = {id(array): array.astype(float) for array in kept.values.values()}
        return copy.deepcopy(kept, unpacked)


def _packed(array: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore", over="ignore"):
        for smaller in _SMALLER_TYPES:
            if np.array_equal(packed := array.astype(smaller), array):
                return packed
    return array
