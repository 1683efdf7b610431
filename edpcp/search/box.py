"""`Box`: a range for each variable, some of which take only whole numbers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Box(NamedTuple):
    """The points from `low` to `high`, both included. The ends of a `whole` variable are whole."""

    low: np.ndarray
    high: np.ndarray
    whole: np.ndarray

    @property
    def width(self) -> np.ndarray:
        """The length of each side."""
        return self.high - self.low

    @property
    def middle(self) -> np.ndarray:
        """The point of the box that is nearest to its centre."""
        return self.nearest(self.low + self.width / 2)

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """Return the nearest point of the box to each of these."""
        return np.clip(np.where(self.whole, np.rint(points), points), self.low, self.high) + 0.0  # never -0.0

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Say of each point whether it lies in the box."""
        return np.asarray(((self.low <= points) & (points <= self.high)).all(axis=-1))

    def at(self, shares: np.ndarray) -> np.ndarray:
        """Map points of the unit cube into the box. Each value of a whole variable gets an equal part of its side."""
        return self.nearest(self.low - self.whole / 2 + shares * (self.width + self.whole))

    def around(self, point: np.ndarray, reach: np.ndarray) -> Box:
        """Return the part of the box within `reach` of a point. It keeps the point's neighbours in a whole variable."""
        reach = np.where(self.whole, np.maximum(1, np.rint(reach)), reach)
        return Box(np.maximum(self.low, point - reach), np.minimum(self.high, point + reach), self.whole)
