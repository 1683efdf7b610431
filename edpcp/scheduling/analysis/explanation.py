"""What a schedule's page needs beyond the plan and the jobs' chances, and the form in which a result stores it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from edpcp.saa.view import estimate_of, stored_form
from edpcp.scheduling.simulation.reasons import Reason, ReasonKind
from edpcp.support.files import plain
from stopping import Estimate


class Culprit(NamedTuple):
    """An operation, with `on_path`, the share of the critical paths that pass through it."""

    job: str
    operation: str
    machine: str
    on_path: float


class Bottleneck(NamedTuple):
    """A machine, with the share of the critical paths that pass through it.

    `work` is its share of the working time along those paths, and `busy` its total working time in the plan.
    """

    machine: str
    on_path: float
    work: float
    busy: float


class RivalKind(StrEnum):
    """The simpler ways to plan that a plan is compared with."""

    DUE_DATE = "edd"
    MEANS = "means"


class Rival(NamedTuple):
    """A simpler plan, and the `gain` over it. It is not `proven` if the search for it ended short of a proof."""

    kind: RivalKind
    gain: Estimate
    cost: float
    proven: bool = True


@dataclass
class Explanation:
    """What was worked out about a plan. docs/results.md describes its stored form.

    Attributes
    ----------
    reasons
        Why each job at risk may be late, by its name.
    machines, operations
        Those on the critical paths of late jobs, the worst first. There are none where too few jobs were late.
    rivals
        The simpler plans that were tried.
    common_cv
        The coefficient of variation of the durations, if all have the same one.
    closed, until
        Each group of `machines` with the `spans` in which it is closed, and the time up to which those are known.
    missing
        Why a part is absent, if one is.
    """

    reasons: dict[str, Reason] = field(default_factory=dict)
    machines: list[Bottleneck] = field(default_factory=list)
    operations: list[Culprit] = field(default_factory=list)
    rivals: list[Rival] = field(default_factory=list)
    common_cv: float | None = None
    closed: list[dict[str, Any]] = field(default_factory=list)
    until: float | None = None
    missing: str | None = None

    def stored(self) -> dict[str, Any]:
        """Return it as JSON-ready data."""
        records = {
            "reasons": {job: reason._asdict() | {"kind": reason.kind.value} for job, reason in self.reasons.items()},
            "machines": [each._asdict() for each in self.machines],
            "operations": [each._asdict() for each in self.operations],
            "rivals": [
                each._asdict() | {"kind": each.kind.value, "gain": stored_form(each.gain)} for each in self.rivals
            ],
        }
        return plain(vars(self) | records)

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> Explanation:
        """Read what `stored` gave."""
        return cls(
            {job: Reason(**each | {"kind": ReasonKind(each["kind"])}) for job, each in stored["reasons"].items()},
            [Bottleneck(**each) for each in stored["machines"]],
            [Culprit(**each) for each in stored["operations"]],
            [
                Rival(RivalKind(each["kind"]), estimate_of(each["gain"]), each["cost"], each["proven"])
                for each in stored["rivals"]
            ],
            *(stored[name] for name in ("common_cv", "closed", "until", "missing")),
        )
