"""The candidates of one run, ranked on common worlds."""

from __future__ import annotations

import math
from collections.abc import Hashable

from stopping.parameters import tolerance
from stopping.protocol import Facts, NotApplicableError, Search, declare


class Pool:
    """Evaluates each candidate once, on `worlds` common worlds or `exact`ly, and declares the best.

    `best` is that candidate, `value` its estimate and `error` the standard error of the estimate.
    """

    def __init__(self, search: Search, worlds: int, confidence: float, *, exact: bool = False) -> None:
        self._search, self._confidence, self._exact = search, confidence, exact
        self._worlds = min(worlds, search.facts.max_estimate_worlds)
        self._values: dict[Hashable, float] = {}
        self.best: Hashable | None = None
        self.value, self.error = -math.inf, 0.0

    def offer(self, candidate: Hashable | None) -> None:
        """Evaluate a candidate that is new, and make it the best if it is feasible and beats the best so far."""
        if candidate is None or candidate in self._values:
            return
        if self._exact:
            value, error = self._search.true_value(candidate), 0.0
        else:
            found = self._search.estimate(candidate, self._worlds, self._confidence)
            value = found.estimate if found.feasible else math.nan
            error = found.error
        self._values[candidate] = value
        if value > self.value:
            self.best, self.value, self.error = candidate, value, error
            declare(self._search, candidate)

    def leaders(self, count: int) -> list[Hashable]:
        """Return up to `count` feasible candidates, best first."""
        feasible = [candidate for candidate, value in self._values.items() if math.isfinite(value)]
        return sorted(feasible, key=lambda candidate: -self._values[candidate])[:count]

    def tau(self, tau: float | str | None) -> float:
        """Return τ in the objective's units, or 0 while a percentage has no value to be taken of."""
        return tolerance(tau or self._search.facts.tau, 0.0 if self.best is None else self.value)


def require_bound(facts: Facts, rule: str) -> None:
    """Raise `NotApplicableError` if sampled optima do not bound this problem's optimum, which the named rule needs."""
    if facts.no_bound:
        raise NotApplicableError(
            f"{rule} stops on a gap bound, and this problem has none: {facts.no_bound}. "
            "The rules that fit are rossi-tarim, rossi-tarim-paper and fixed."
        )
