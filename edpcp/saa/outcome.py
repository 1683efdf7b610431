"""`Outcome`: the candidate that a search chose, why it ended, and its evidence on the optimum."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from edpcp.saa.engine import Engine, WorldsSpent
from edpcp.saa.options import Options
from stopping.claims import Findings
from stopping.evidence import RULES_OWN, Basis
from stopping.protocol import Obstacle

INTERRUPTED, OUT_OF_TIME = "it was interrupted", "the time limit was reached"
_OUT_OF_WORLDS = "the next sample would have gone past --max-worlds"
CUT_SHORT = ("time-limit", "interrupt", "max-worlds")  # the endings that are not the search's own


@dataclass(frozen=True)
class Outcome:
    """What a method found, and its evidence on the optimum. Bounds and values are for maximising.

    Attributes
    ----------
    bound, gap, basis
        What sampling showed, and why that holds. The gap is that of `candidate` alone.
    certain_bound
        What a relaxation or an exact solve showed.
    no_bound
        What to say if there is no bound of either kind.
    obstacle
        What kept a gap from closing.
    solver_value
        The candidate's value by an exact solve.
    marginal
        Whether the candidate meets its requirements so narrowly that only the largest check can show it.
    given
        Whether the user chose the candidate, so that a check which it fails is reported with its value.
    method
        The method's name, if another took over from the one that began.
    details
        What the result shows about the method. Nothing is decided from it.
    """

    candidate: int | None
    stopped_by: str
    reason: str
    bound: float | None = None
    gap: float | None = None
    basis: Basis = RULES_OWN
    certain_bound: float | None = None
    no_bound: str = "the search ended too early"
    obstacle: Obstacle | None = None
    solver_value: float | None = None
    marginal: bool = False
    given: bool = False
    method: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict)

    def findings(self) -> Findings:
        """Return the evidence in the form that `stopping.claims` takes."""
        return Findings(self.bound, self.gap, self.basis, self.certain_bound, self.no_bound)

    def ended_by(self, stop: BaseException) -> Outcome:
        """Return the same findings, for a search that the clock, the budget of worlds or Ctrl-C then ended."""
        if isinstance(stop, KeyboardInterrupt):
            return replace(self, stopped_by="interrupt", reason=INTERRUPTED)
        if isinstance(stop, WorldsSpent):
            return replace(self, stopped_by="max-worlds", reason=_OUT_OF_WORLDS)
        return replace(self, stopped_by="time-limit", reason=OUT_OF_TIME)


Method = Callable[[Engine, Options], Outcome]


def cut_short(engine: Engine, stop: BaseException) -> Outcome:
    """Return the outcome of a search that was ended from outside, with the incumbent that it declared.

    If it declared none, the budget takes its last candidate, which adds no judgement of ours to a comparison of rules.
    If that has failed a check, and for the clock and Ctrl-C, it is the best one.
    """
    engine.tails.hurried |= isinstance(stop, KeyboardInterrupt)
    unrefuted = engine.ranking()
    is_its_own = engine.trace.declared is not None or (
        isinstance(stop, WorldsSpent) and engine.trace.incumbent in unrefuted
    )
    candidate = engine.trace.incumbent if is_its_own else next(iter(unrefuted), None)
    return Outcome(candidate, "", "").ended_by(stop)
