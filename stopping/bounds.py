"""Upper confidence limits on the optimum and on a candidate's gap.

The mean optimum of independent samples is, in expectation, at least the true optimum (Mak, Morton and Wood, 1999).
Student's margin on that mean covers the variation among worlds like those that were drawn. An allowance is added for
worlds that are so rare that no sample is likely to hold one.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stopping.evidence import BEST_OUTCOME, NO_RARE_WORLDS, SAMPLED_OPTIMA, Basis
from stopping.intervals import constant, student
from stopping.protocol import Facts, KnowsTails, Search
from stopping.tails import Tail, below, unseen_share

_OFTEN = 30  # A world that is expected this many times in the samples needs no allowance.


class Allowance(NamedTuple):
    """The most that undrawn worlds could add to a mean, and the assumption behind that figure, if there is one."""

    amount: float
    assumes: str | None


class Limit(NamedTuple):
    """A one-sided upper confidence limit, at half the allowed error. `margin` is its distance above the mean."""

    amount: float
    margin: float
    basis: Basis


def ceilings_of(search: Search) -> Tail | None:
    """Return `KnowsTails.ceilings`, or what the search's facts imply if it does not know its tails."""
    return search.ceilings() if isinstance(search, KnowsTails) else below(search.facts.ceiling)


def regrets_of(search: Search, candidate: Hashable) -> Tail | None:
    """Return `KnowsTails.regrets`, or what the search's facts imply if it does not know its tails."""
    facts = search.facts
    return search.regrets(candidate) if isinstance(search, KnowsTails) else below(facts.ceiling - facts.floor)


def losses_of(search: Search, candidate: Hashable) -> Tail | None:
    """Return `KnowsTails.losses`, or what the search's facts imply if it does not know its tails."""
    return search.losses(candidate) if isinstance(search, KnowsTails) else below(-search.facts.floor)


def allowance(tail: Tail | None, facts: Facts, worlds: int, confidence: float, mean: float = 0.0) -> Allowance:
    """Return the most that the worlds which `worlds` draws missed could add to the `mean` of those draws."""
    if facts.rarest * worlds >= _OFTEN:
        return Allowance(0.0, None)
    if tail is None:
        return Allowance(0.0, NO_RARE_WORLDS)
    share = unseen_share(worlds / facts.tied_worlds, (1 - confidence) / 2)
    return Allowance(tail.excess(share, mean), tail.assumes)


def mean_limit(means: ArrayLike, worlds: int, tail: Tail | None, facts: Facts, confidence: float) -> Limit | None:
    """Return an upper limit on the expectation of independent `means`, each over `worlds` worlds.

    Return None for fewer than two means, for one that is not finite, or if all agree and no tail is known.
    """
    array = np.asarray(means, dtype=float)
    if array.size < 2 or not np.isfinite(array).all() or (tail is None and constant(array)):
        return None
    mean, error = float(array.mean()), float(array.std(ddof=1)) / math.sqrt(array.size)
    rare = allowance(tail, facts, array.size * worlds, confidence, mean)
    margin = student(array.size, (1 + confidence) / 2) * error + rare.amount
    return Limit(mean + margin, margin, SAMPLED_OPTIMA.assuming(rare.assumes))


def optimum_bound(search: Search, bounds: ArrayLike, worlds: int, confidence: float) -> Limit | None:
    """Return a limit on the true optimum, from the bounds of independent solves of `worlds` worlds each."""
    facts = search.facts
    if facts.no_bound:
        return None
    # The tail can take seconds to find, and is of no use without bounds.
    limit = mean_limit(bounds, worlds, ceilings_of(search), facts, confidence) if np.size(bounds) else None
    if limit is None or limit.amount >= facts.ceiling:
        margin = math.inf if limit is None else limit.margin
        return Limit(facts.ceiling, margin, BEST_OUTCOME) if math.isfinite(facts.ceiling) else None
    return limit


def gap_allowance(search: Search, candidate: Hashable, worlds: int, confidence: float) -> Allowance:
    """Return the allowance for a gap from paired differences, which rare worlds of high regret could widen."""
    return allowance(regrets_of(search, candidate), search.facts, worlds, confidence)
