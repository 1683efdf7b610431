"""The far ends of the uncertain parameters, from which the tail of an outcome is bounded.

`Boxes` are nested ranges of the parameters that hold nearly all worlds, over which interval arithmetic can bound an
outcome. `Probes` are single extreme worlds, for outcomes that only a solver can compute.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edpcp.sampling.designs import EDGE
from edpcp.sampling.sources import CUT, Source
from edpcp.sampling.worlds import Worlds
from stopping.tails import Tail, tail_of

CUT_TAILS = "nothing matters beyond the one-in-a-billion tails of the distributions"
_BOX_SHARES = np.append([0.0, 0.0], np.logspace(-8, -1, 22))
_HARMLESS = 1000  # Up to this multiple of the cut box's limit, the whole support's is used, which assumes nothing.
PROBE_SHARES = (0.0, 3e-7, 1e-5, 3e-4, 1e-2)
_ALL_CORNERS = 4  # up to this many uncertain values; more are moved a group at a time
_GROUPS = 8
_ALL_TOGETHER = 32  # Up to this many are also moved all at once. For more, that world would dwarf every likely one.


class Boxes(NamedTuple):
    """At most `shares[k]` of all worlds lie outside box k. `low` and `high` have the boxes on their first axis.

    The first box is the whole support, and the second is that with its infinite ends cut.
    """

    shares: np.ndarray
    low: dict[str, np.ndarray]
    high: dict[str, np.ndarray]

    def tail(self, limits: ArrayLike, drawn: ArrayLike) -> Tail | None:
        """Return the tail of a quantity from its limit in each box, and its values in independent worlds."""
        tops = np.broadcast_to(limits, self.shares.shape)
        whole, cut = tops[:2]
        if math.isinf(cut) or whole - cut <= _HARMLESS * abs(cut):
            return tail_of(self.shares, tops, drawn)
        return tail_of(np.append(0.0, self.shares[2:]), tops[1:], drawn, CUT_TAILS)


class Probes(NamedTuple):
    """About `shares[k]` of all worlds are more extreme than world k."""

    shares: np.ndarray
    worlds: Worlds

    def tail(self, values: np.ndarray, assumes: str | None = None) -> Tail | None:
        """Return the tail that a quantity's values in these worlds suggest. NaN marks a world with no outcome."""
        shares = np.unique(self.shares)
        return tail_of(shares, [np.fmax.reduce(values[self.shares >= share]) for share in shares], assumes=assumes)


def boxes_of(sources: Mapping[str, Source]) -> Boxes:
    """Return nested boxes of the sources' quantiles. Bonferroni's inequality gives the share of worlds outside each."""
    sides = 2 * max(1, sum(math.prod(source.shape) for source in sources.values()))
    tails = np.maximum(_BOX_SHARES / sides, CUT)
    lows, highs = {}, {}
    for name, source in sources.items():
        low, high = source.quantile_range(tails)
        for ends, support in ((low, source.low), (high, source.high)):
            ends[0], ends[1] = support, np.where(np.isfinite(support), support, ends[1])
        lows[name], highs[name] = low, high
    return Boxes(np.append(0.0, tails[1:] * sides), lows, highs)


def probes_of(sources: Mapping[str, Source]) -> Probes | None:
    """Return worlds in which some values are at their lowest or highest, and the others at their medians.

    There are none where a user's function draws the values.
    """
    if not sources or not all(source.width for source in sources.values()):
        return None
    edges = np.cumsum([0, *(math.prod(source.shape) for source in sources.values())])
    directions = _directions(int(edges[-1]))
    shares = np.repeat(PROBE_SHARES, len(directions))
    tails = np.maximum(shares / (2 * max(1, edges[-1])), EDGE)[:, None]
    signs = np.tile(directions, (len(PROBE_SHARES), 1))
    values = {
        name: source.at(signs[:, start:stop], tails)
        for (name, source), start, stop in zip(sources.items(), edges, edges[1:], strict=False)
    }
    return Probes(shares, Worlds(values, np.ones(len(shares))))


def _directions(width: int) -> np.ndarray:
    if width <= _ALL_CORNERS:
        return np.array([(0,) * width, *itertools.product((-1, 1), repeat=width)]).reshape(2**width + 1, width)
    groups = np.arange(width) % _GROUPS == np.arange(min(width, _GROUPS))[:, None]
    if width <= _ALL_TOGETHER:
        groups = np.vstack([groups, np.ones(width)])
    return np.vstack([np.zeros(width), 1.0 * groups, -1.0 * groups])
