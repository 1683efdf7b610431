"""The settings of a run that do not depend on the problem."""

from __future__ import annotations

import secrets
from dataclasses import dataclass, field
from typing import Any

from edpcp.saa.parallel.workers import worker_count
from edpcp.saa.problem import Problem
from edpcp.saa.progress import Progress
from edpcp.sampling.designs import sampler_name
from edpcp.support.errors import check_number, check_whole
from stopping import RossiTarim, Rule

TIME_LIMIT = 300.0


@dataclass(frozen=True, kw_only=True)
class Options:
    """The checked settings of a run. `edpcp.solve` documents each field."""

    rule: Rule = field(default_factory=RossiTarim)
    sampler: str = "lhs"
    polish: bool = True
    seed: int = field(default_factory=lambda: secrets.randbelow(1_000_000))
    workers: int | None = None
    scheduler: Any = None
    time_limit: float = TIME_LIMIT
    work_limit: float | None = None
    max_worlds: int | None = None
    progress: Progress = lambda text: None
    rule_claims_only: bool = False  # no bound or decision from outside the rule, as a comparison of rules needs

    def __post_init__(self) -> None:
        object.__setattr__(self, "sampler", sampler_name(self.sampler))
        check_whole("seed", self.seed, 0, 2**63 - 1)
        check_number("the time limit", self.time_limit, positive=True, finite=False)
        if self.work_limit is not None:
            check_number("the work limit", self.work_limit, positive=True, finite=False)
        if self.max_worlds is not None:
            check_whole("--max-worlds", self.max_worlds, 1, 2**63 - 1)
        worker_count(self.workers)

    @property
    def confidence(self) -> float:
        """The rule's confidence level, or 95% for a rule that states none."""
        return float(getattr(self.rule, "confidence", 0.95))

    @property
    def gap_work(self) -> float:
        """The work that the rule allows for narrowing the gap, or 0."""
        return float(getattr(self.rule, "gap_work", 0.0))

    @property
    def stops_at_a_bound(self) -> bool:
        """Whether the rule may stop once a candidate is within τ of a certain bound."""
        return bool(getattr(self.rule, "stop_at_ceiling", False))

    @property
    def governs_searches(self) -> bool:
        """Whether the rule takes a problem's heuristic searches as its replications. A subclass may not expect it."""
        return self.polish and "_governs_searches" in vars(type(self.rule))

    def tau(self, problem: Problem) -> float | str:
        """Return the rule's tolerance τ, or else the problem's: a number, or a percentage as text."""
        return getattr(self.rule, "tau", None) or problem.tau
