"""Upper tails: how large a quantity can be in worlds that are too rare to have been drawn.

A tail is a step function that bounds the quantity's upper quantiles. It is built from known limits and from a large
sample, and gives the allowance that is added to a confidence limit. A "share" is a probability.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

TAIL_SAMPLE_WORLDS = 100_000
_SAMPLE_ERROR = 0.025  # the chance that the large sample misses a greater share of the worlds than is allowed for
BEYOND_THE_SAMPLE = "no world is more extreme than those of a large sample"


def unseen_share(draws: float, error: float) -> float:
    """Return the probability p of a set of worlds that `draws` independent draws all miss with probability `error`."""
    return -math.expm1(math.log(error) / draws)


@dataclass(frozen=True, eq=False)
class Tail:
    """At most `shares[k]` of all worlds lie above `limits[k]`. Shares rise from 0, and limits fall."""

    shares: np.ndarray
    limits: np.ndarray
    assumes: str | None = None

    def excess(self, share: float, mean: float) -> float:
        """Return the most that worlds of this total probability can add to a mean taken without them."""
        widths = np.diff(np.minimum(self.shares, share), append=share)
        return float(widths @ np.maximum(self.limits - mean, 0))

    def maximum(self, other: Tail | None) -> Tail:
        """Return the higher of the two at each share."""
        if other is None:
            return self
        shares = np.union1d(self.shares, other.shares)
        return Tail(shares, np.maximum(self.at(shares), other.at(shares)), self.assumes or other.assumes)

    def plus(self, other: Tail | None) -> Tail:
        """Return the sum of the two at each share, as if the same worlds were the highest in both."""
        if other is None:
            return self
        shares = np.union1d(self.shares, other.shares)
        return Tail(shares, self.at(shares) + other.at(shares), self.assumes or other.assumes)

    def at(self, shares: np.ndarray) -> np.ndarray:
        """Return the limit that at most each of these shares of the worlds passes."""
        return self.limits[np.searchsorted(self.shares, shares, side="right") - 1]

    def overshoot(self, highest: np.ndarray, count: int) -> Tail | None:
        """Return a tail for the amounts by which drawn values exceed this tail, or None if none does.

        `highest` holds the largest of `count` drawn values, in falling order.
        """
        seen = np.arange(1, len(highest) + 1)
        beyond = np.maximum.accumulate((highest - self.at((seen - 1) / count))[::-1])[::-1]
        if not (beyond > 0).any():
            return None
        # What was drawn k times may be as likely as the upper Poisson limit for k.
        shares = special.gammaincinv(seen + 1, 1 - _SAMPLE_ERROR) / count
        return Tail(np.append(0.0, shares), np.append(np.maximum(beyond, 0), 0.0))


def below(limit: float) -> Tail | None:
    """Return the tail of a quantity of which only a limit is known, if that is finite."""
    return tail_of([0.0], [limit])


def tail_of(shares: ArrayLike, limits: ArrayLike, drawn: ArrayLike = (), assumes: str | None = None) -> Tail | None:
    """Return the tightest tail that known limits and a sample give together, or None if nothing is finite.

    The quantity exceeds `limits[k]` in at most `shares[k]` of the worlds. `drawn` holds its values in independent
    worlds. The sample says nothing of the rarest worlds, so if no limit covers them the tail assumes that they are no
    more extreme than the rest.
    """
    values = np.asarray(drawn, dtype=float).ravel()
    values = -np.sort(-values[~np.isnan(values)])
    count = max(1, values.size)
    ranks = np.arange(values.size) / count + unseen_share(count, _SAMPLE_ERROR)
    shares, limits = np.append(shares, ranks), np.append(limits, values)
    order = np.argsort(shares, kind="stable")
    shares, limits = shares[order], np.fmin.accumulate(limits[order])
    shares, limits = shares[np.isfinite(limits)], limits[np.isfinite(limits)]
    if not shares.size:
        return None
    if shares[0] > 0:
        shares[0], assumes = 0.0, BEYOND_THE_SAMPLE
    return Tail(shares, limits, assumes)
