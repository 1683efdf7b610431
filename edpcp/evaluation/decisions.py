"""The evaluation of a decision that the user gives: its value, the distribution of its outcome, its VSS and EVPI."""

from __future__ import annotations

import copy
import dataclasses
import functools
import math
import time
from collections.abc import Callable
from typing import Any

from edpcp.evaluation.given import arrays_of
from edpcp.evaluation.outcomes import outcomes_of
from edpcp.evaluation.vss_evpi import DecisionGains
from edpcp.saa.clock import Stop, in_time
from edpcp.saa.inspector import Inspector, inspector_of
from edpcp.saa.options import Options
from edpcp.saa.outcome import INTERRUPTED, OUT_OF_TIME
from edpcp.saa.problem import Decision, Problem
from edpcp.saa.result import Result
from edpcp.saa.run import evaluate_given, interrupted
from edpcp.sampling import Worlds, stream
from edpcp.solvers.limits import Limits
from edpcp.support.errors import InfeasibleError, InputError
from edpcp.support.files import plain
from edpcp.support.wording import some

_SHARE = 0.4  # of the time that is left, for each part but the last
_ESTIMATED_MEANS = (
    "The mean world was estimated from draws. The VSS and its interval are for the decision that is best there, "
    "which may differ a little from that for the true means."
)
_UNCHECKED = "This problem does not list its constraints, so the decision was not checked against them."


def evaluate_decision(problem: Problem, given: Any, world: Any, options: Options) -> Result:
    """Check a given decision and return its result. With a `world`, the result also says what happens there."""
    began = time.time()
    limits = Limits(deadline=began + options.time_limit)
    problem = copy.copy(problem)
    inspector = inspector_of(problem)
    decision = checked_decision(inspector, given, options.seed)
    details = {} if world is None else {"world": _in_world(inspector, decision, world, options.seed)}
    result = evaluate_given(problem, decision, dataclasses.replace(options, time_limit=_SHARE * options.time_limit))
    result.settings["time_limit"] = options.time_limit
    problem.deadline = limits.deadline
    notes = [*result.notes, _UNCHECKED] if inspector.slots is None else list(result.notes)
    if not problem.certain:
        found, result = _beyond_the_value(inspector, result, options, limits)
        notes += found.pop("notes", [])
        details |= found
        if inspector.estimates_means and "estimate" in details["vss"]:
            notes.append(_ESTIMATED_MEANS)
    if inspector.labels:
        details["labels"] = dict(inspector.labels)
    return dataclasses.replace(result, details=result.details | details, notes=notes, seconds=time.time() - began)


def _beyond_the_value(
    inspector: Inspector, result: Result, options: Options, limits: Limits
) -> tuple[dict[str, Any], Result]:
    """Work out the outcomes, the VSS and the EVPI in turn. If time or Ctrl-C ends one, the earlier ones are kept."""

    def part(doing: str, share: float, find: Callable[[Limits], dict[str, Any]]) -> dict[str, Any]:
        def unavailable(stop: Stop) -> dict[str, Any]:
            nonlocal result
            if isinstance(stop, KeyboardInterrupt):
                result = interrupted(result)
            return {"unavailable": INTERRUPTED if isinstance(stop, KeyboardInterrupt) else OUT_OF_TIME}

        def step() -> dict[str, Any]:
            options.progress(doing)
            return find(limits.share(share))

        return {"unavailable": INTERRUPTED} if result.stopped_by == "interrupt" else in_time(step, limits, unavailable)

    outcomes = functools.partial(outcomes_of, inspector, result.decision, options.seed, options.confidence)
    found = part("finding what may happen", _SHARE, outcomes)
    if reason := found.get("unavailable"):
        found = {"notes": [f"The events and the distribution are unavailable: {reason}."]}
    if not result.value.feasible:
        return found | {name: {"unavailable": "the decision fails a check"} for name in ("vss", "evpi")}, result
    gains = DecisionGains(inspector, result)
    found["vss"] = part("deciding for the mean world", _SHARE, gains.vss)
    found["evpi"] = part("deciding with foresight", 1.0, gains.evpi)
    return found, result


def checked_decision(inspector: Inspector, given: Any, seed: int) -> Decision:
    """Read a given decision. Raise `InfeasibleError` if it breaks a certain constraint."""
    problem = inspector.problem
    decision = arrays_of(given, "decision", inspector.slots, inspector.labels)
    if broken := inspector.broken(decision):
        raise InfeasibleError(f"the decision breaks {some(broken)}")
    if inspector.slots is None:
        try:
            problem.evaluate(decision, problem.sample_to_evaluate(1, stream(seed, "trial"), "mc"))
        except KeyError as name:
            raise InputError(f"the decision lacks {name}") from None
    return decision


def _in_world(inspector: Inspector, decision: Decision, given: Any, seed: int) -> dict[str, Any]:
    values = arrays_of(given, "world", inspector.parameters(stream(seed, "trial")), inspector.labels)
    seen = inspector.observe(decision, Worlds({name: each[None] for name, each in values.items()}))
    if seen.outcomes.ndim == 1 and math.isnan(seen.outcomes[0]):
        raise InfeasibleError("the decision has no feasible second stage in the given world")
    events = {name: each[0] for name, each in seen.events.items()}
    later = {name: each[0] for name, each in seen.second_stage.items()}
    return plain({"values": values, "outcome": seen.outcomes[0], "events": events, "second_stage": later})
