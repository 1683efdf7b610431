"""The baseline: a fixed number of replications of a fixed size."""

from __future__ import annotations

from dataclasses import dataclass

from stopping.bounds import optimum_bound
from stopping.parameters import check_counts, check_promise
from stopping.pool import Pool
from stopping.protocol import Search, Verdict

_LEAST_WORLDS = 10


@dataclass(frozen=True, kw_only=True)
class Fixed:
    """Solve `replications` samples of `worlds` worlds, and keep the best on `estimate_worlds` common worlds.

    By default `worlds` is the problem's first useful size, and at least 10. τ plays no part in stopping.
    """

    confidence: float = 0.95
    tau: float | str | None = None
    worlds: int | None = None
    replications: int = 10
    estimate_worlds: int = 4000

    def __post_init__(self) -> None:
        check_promise(self.confidence, self.tau)
        check_counts(self, worlds=1, replications=1, estimate_worlds=2)

    def run(self, search: Search) -> Verdict:
        """Make the planned replications, and return the best candidate with the bound that their optima give."""
        facts, bounds = search.facts, []
        pool = Pool(search, self.estimate_worlds, self.confidence)
        worlds = self.worlds or min(max(_LEAST_WORLDS, facts.start_worlds), facts.max_worlds)
        for replication in search.replicate(worlds, self.replications):
            pool.offer(replication.candidate)
            bounds.append(replication.bound)
        reason = f"the planned {len(bounds)} replications of {worlds} worlds were done"
        if (limit := optimum_bound(search, bounds, worlds, self.confidence)) is None:
            return Verdict(pool.best, reason)
        return Verdict(pool.best, reason, bound=limit.amount, basis=limit.basis)
