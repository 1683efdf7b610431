"""Limits on the optimum and on a candidate's gap, with an allowance for worlds that no sample showed.

Student's limit covers the worlds that were drawn. The allowance covers the rest, so the two are added.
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

_OFTEN = 30  # A world that the samples should hold this many times is not rare.


class Allowance(NamedTuple):
    amount: float
    assumes: str | None


class Limit(NamedTuple):
    """An upper limit at half the allowed error. `margin` is the part of it that is caution."""

    amount: float
    margin: float
    basis: Basis


def ceilings_of(search: Search) -> Tail | None:
    return search.ceilings() if isinstance(search, KnowsTails) else below(search.facts.ceiling)


def regrets_of(search: Search, candidate: Hashable) -> Tail | None:
    facts = search.facts
    return search.regrets(candidate) if isinstance(search, KnowsTails) else below(facts.ceiling - facts.floor)


def losses_of(search: Search, candidate: Hashable) -> Tail | None:
    return search.losses(candidate) if isinstance(search, KnowsTails) else below(-search.facts.floor)


def allowance(tail: Tail | None, facts: Facts, worlds: int, confidence: float, mean: float = 0.0) -> Allowance:
    """Return what worlds that `worlds` draws missed could add to their `mean`."""
    if facts.rarest * worlds >= _OFTEN:
        return Allowance(0.0, None)
    if tail is None:
        return Allowance(0.0, NO_RARE_WORLDS)
    share = unseen_share(worlds / facts.tied_worlds, (1 - confidence) / 2)
    return Allowance(tail.excess(share, mean), tail.assumes)


def mean_limit(means: ArrayLike, worlds: int, tail: Tail | None, facts: Facts, confidence: float) -> Limit | None:
    """Return a limit on the expectation of independent `means`, each over `worlds` worlds."""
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
    """A gap from paired differences also fails through rare worlds that are bad for the candidate alone."""
    return allowance(regrets_of(search, candidate), search.facts, worlds, confidence)
