"""Worlds as points in the space of independent standard normal scores, where every direction is equally likely.

A score z stands for the uniform Φ(z), from which a source makes its values.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from scipy import special

from edpcp.sampling.sources import CUT, Source
from edpcp.sampling.streams import stream
from edpcp.sampling.worlds import Worlds

_TILTS = (2.5, 4.0, 5.5)  # distances from the origin, which reach probabilities from a hundredth to a billionth
_PLAIN_SHARE = 0.5  # of a tilted sample. It keeps every weight below twice that of a plain draw.


class ScoreSpace:
    """Maps `width` scores, one for each uniform that a world takes, to that world.

    `arranged` converts the sources' values to the form that the problem wants.
    """

    def __init__(self, sources: Mapping[str, Source], arranged: Callable[[Worlds], Worlds] = lambda each: each) -> None:
        self._sources, self._arranged = sources, arranged
        self.width = sum(source.width for source in sources.values())

    def worlds(self, scores: np.ndarray, rng: np.random.Generator | None = None) -> Worlds:
        """Return the world at each row of scores.

        A user's function takes no scores. It draws from `rng`, or without one has the same values in every world.
        """
        points, values, start = np.clip(special.ndtr(scores), CUT, 1 - CUT), {}, 0
        for name, source in self._sources.items():
            own, start = points[:, start : start + source.width], start + source.width
            if source.width or rng:
                values[name] = source.draw(own, rng or stream(0, "scores"), "mc")
            else:
                values[name] = np.repeat(source.draw(own[:1], stream(0, "scores"), "mc"), len(scores), axis=0)
        return self._arranged(Worlds(values, np.ones(len(scores))))

    def tilted(self, directions: np.ndarray, count: int, rng: np.random.Generator) -> Worlds:
        """Draw worlds that often lie far out along these unit directions, with weights that undo the tilt.

        This is importance sampling from a defensive mixture (Hesterberg, 1995).
        """
        centres = np.vstack([np.zeros(self.width), *(tilt * directions for tilt in _TILTS)])
        shares = np.append(_PLAIN_SHARE, np.full(len(centres) - 1, (1 - _PLAIN_SHARE) / (len(centres) - 1)))
        scores = centres[rng.choice(len(centres), count, p=shares)] + rng.standard_normal((count, self.width))
        density_ratios = np.exp(scores @ centres.T - (centres**2).sum(axis=1) / 2) @ shares
        return Worlds(self.worlds(scores, rng).values, 1 / density_ratios)
