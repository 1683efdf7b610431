"""The value of the chosen decision, from worlds that took no part in choosing it."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from edpcp.saa.clock import Stop, in_time
from edpcp.saa.engine import Engine
from edpcp.saa.estimation.tails import TailAnalysis
from edpcp.saa.options import Options
from edpcp.saa.outcome import Outcome
from edpcp.saa.problem import Problem, key_of
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.support.errors import InfeasibleError
from stopping import Estimate
from stopping.evidence import COMPUTED, ESTIMATED, Basis
from stopping.intervals import exactly
from stopping.tails import Tail

FINALISTS = 3
AFTER_INTERRUPT = 0.4  # seconds that the final estimate may take after Ctrl-C
PROOF_TOLERANCE = 1e-5  # relative; ten times the solvers' own tolerance
PROOF_NOISE = 1e-9  # the absolute tolerance, which matters at an optimum of zero


class FinalEstimate(NamedTuple):
    """A candidate's value, in the problem's own sense, with its basis and its checks.

    `interrupted` says that Ctrl-C shortened the estimate. `gap_increase` is what must be added to a gap because the
    estimate met worse worlds than the tail analysis had foreseen.
    """

    candidate: int
    value: Estimate
    basis: Basis
    checks: list[dict[str, Any]]
    interrupted: bool = False
    gap_increase: float = 0.0


def final_estimate(engine: Engine, outcome: Outcome, options: Options, limits: Limits) -> FinalEstimate:
    """Value the chosen candidate. If it fails its checks, try the runners-up."""
    if outcome.stopped_by == "interrupt":
        limits = _wind_up(engine)
    failures = []
    chosen = [] if outcome.candidate is None else [outcome.candidate]
    finalists = list(dict.fromkeys([*chosen, *engine.ranking()]))[:FINALISTS]
    # With no candidate left, the last one is still checked, so that the message can say what fails.
    for candidate in finalists or range(len(engine.decisions))[-1:]:
        found = _computed(engine, candidate, outcome) or _estimated(engine, candidate, outcome, options, limits)
        if found.value.feasible or (outcome.given and math.isfinite(found.value.estimate)):
            return found
        if found.interrupted:
            raise KeyboardInterrupt
        failed = failures_in(found.checks)
        verdict = "the decision has no value" if outcome.given else "no candidate passed its checks on fresh worlds"
        failures.append(f"{verdict}: {failed or 'some worlds have no outcome'}")
    raise InfeasibleError(failures[0] if failures else f"no feasible decision was found: {outcome.reason}")


def failures_in(checks: list[dict[str, Any]]) -> str:
    """Return the findings of the checks that failed, as one text, which is empty if none did."""
    return "; ".join(check["finding"] for check in checks if not check["passed"])


def _computed(engine: Engine, candidate: int, outcome: Outcome) -> FinalEstimate | None:
    """Return the exact value, if there is one. If time runs out, the solver's value serves only if it is proven."""
    problem = engine.problem
    try:
        if known := engine.known(candidate):
            return FinalEstimate(candidate, known[0], COMPUTED, known[1])
        if problem.closed_form and type(problem).checks is Problem.checks:
            value = problem.true_value(engine.decisions[candidate])
            return FinalEstimate(candidate, Estimate(value, value, value, math.isfinite(value)), COMPUTED, [])
    except TimeUp:
        if outcome.solver_value is None or outcome.stopped_by != "optimal":
            raise
    if outcome.solver_value is None:
        return None
    value = problem.sign * outcome.solver_value
    return FinalEstimate(candidate, exactly(value), COMPUTED, [])


def _estimated(engine: Engine, candidate: int, outcome: Outcome, options: Options, limits: Limits) -> FinalEstimate:
    problem, decision, confidence = engine.problem, engine.decisions[candidate], options.confidence
    options.progress("estimating the value on fresh worlds")
    tau, interrupted = None if outcome.marginal or (outcome.given and problem.no_bound) else options.tau(problem), False

    def estimate(outcomes: np.ndarray) -> Estimate:
        def without_tails(stop: Stop) -> Estimate:
            if isinstance(stop, KeyboardInterrupt):
                raise stop
            engine.tails, engine.estimator.cut_short = TailAnalysis(problem), True
            return engine.tails.estimate(decision, outcomes, confidence)

        return in_time(lambda: engine.tails.estimate(decision, outcomes, confidence), limits, without_tails)

    earlier = engine.estimator.worst[key_of(decision)]
    try:
        outcomes = engine.estimator.final(decision, tau, estimate, limits)
    except KeyboardInterrupt:
        limits, interrupted = _wind_up(engine), True
        outcomes = engine.estimator.final(decision, tau, estimate, limits)
    value = estimate(outcomes)
    certain = value.low == value.high and engine.tails.is_certain(decision)
    basis = COMPUTED if certain else ESTIMATED.assuming(*engine.tails.reach(decision).assumptions())
    before, after = (engine.unforeseen(candidate, worst) for worst in (earlier, None))
    gap_increase = max(0.0, _total(after) - _total(before))
    return FinalEstimate(candidate, value, basis, problem.checks(outcomes, confidence), interrupted, gap_increase)


def _total(tail: Tail | None) -> float:
    return 0.0 if tail is None else tail.excess(1.0, 0.0)


def _wind_up(engine: Engine) -> Limits:
    """Stop the workers and the tail analysis after Ctrl-C, and return the short time that is left."""
    engine.workers.close()
    engine.tails.hurried = True
    return Limits(deadline=time.time() + AFTER_INTERRUPT)


def reconciled(outcome: Outcome, final: FinalEstimate, value: Estimate) -> Outcome:
    """Return the outcome without any gap or proof that the final `value`, for maximising, does not bear out."""
    if final.candidate != outcome.candidate:
        return replace(outcome, gap=None)
    if outcome.gap is not None:
        outcome = replace(outcome, gap=outcome.gap + final.gap_increase)
    if outcome.stopped_by != "optimal" or outcome.certain_bound is None or outcome.solver_value is None:
        return outcome
    if math.isclose(outcome.solver_value, value.estimate, rel_tol=PROOF_TOLERANCE, abs_tol=PROOF_NOISE):
        return outcome
    reason = "the solver's optimum holds only within its tolerances, and the decision's own value differs"
    unproven = replace(outcome, stopped_by="limit", reason=reason, details={**outcome.details, "proven": False})
    if value.estimate <= outcome.certain_bound:
        return unproven
    return replace(
        unproven, certain_bound=None, no_bound="the decision beats the solver's bound, so that bound is false"
    )
