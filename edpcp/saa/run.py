"""One run from start to `Result`: the search, then an estimate on worlds that took no part in it."""

from __future__ import annotations

import copy
import math
import time
from dataclasses import asdict, replace
from typing import Any

from edpcp.saa.capabilities import LooselyBounded, Piloted, Relaxing, compile_for, reading_of
from edpcp.saa.clock import in_time
from edpcp.saa.engine import Engine
from edpcp.saa.final_estimate import FinalEstimate, final_estimate, reconciled
from edpcp.saa.methods import by_rule, proving, self_bounded
from edpcp.saa.options import Options
from edpcp.saa.outcome import CUT_SHORT, INTERRUPTED, Method, Outcome, cut_short
from edpcp.saa.parallel.cluster import workers_for
from edpcp.saa.problem import Decision, Problem
from edpcp.saa.progress import Reporter
from edpcp.saa.result import Result
from edpcp.solvers.incumbents import listening
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.support.errors import InfeasibleError
from edpcp.support.files import plain
from stopping import tolerance
from stopping.claims import Claims, claims_of
from stopping.names import name_of, parameters_of
from stopping.protocol import Obstacle

ATTEMPTS = 5  # searches, each more cautious, before giving up on requirements that only sampling can check
OVERRUN = 1.5  # seconds past the time limit, start-up included, at which a slow evaluation gives up
_SEEDS_APART = 2**64  # between attempts, which is more than any user's seed
_PILOT_SHARE = 0.1  # of the time, at most
_ESTIMATE_CUT_SHORT = (
    "The clock cut the final estimate short, so another run may differ a little; a larger --time-limit avoids that."
)
_OBSTACLES: dict[Obstacle, str] = {
    "work": "the work allowed for closing it is spent; a larger --gap-work buys more",
    "unproven": "solves end too far from a proof to close it; a larger --work-limit buys more",
    "size": "samples of the largest size still vary too much to close it; choose a larger --tau",
    "prices": "the bound prices the constraints into the objective, which can leave a gap however much work is done",
}


def run(problem: Problem, method: Method, options: Options, name: str = "saa") -> tuple[Result, list[Decision]]:
    """Run a method. Return the result, and the decisions that the trace's candidates are indices of.

    If no candidate passes the checks that only sampling can make, the search is repeated on a tightened problem.
    """
    failure, fitted = "no feasible decision was found", None
    compile_for(problem)
    current: Problem | None = copy.copy(problem)
    began, overall, solved, evaluated = math.inf, Limits(), 0, 0
    for attempt in range(1, ATTEMPTS + 1):
        if current is None or overall.expired() or solved == options.max_worlds:
            break
        current.deadline = min(overall.deadline, time.time() + options.time_limit) + OVERRUN
        with workers_for(current, options.workers, options.scheduler) as workers:
            replicates = method is by_rule or (method is proving and isinstance(current, Relaxing))
            workers.warm_up(current.imports, elsewhere=current.slow and replicates)
            began = min(began, time.time())  # The clock leaves out start-up.
            overall = Limits(deadline=began + options.time_limit)
            if method is by_rule and isinstance(current, Piloted):
                current = current.piloted(overall.share(_PILOT_SHARE))
            reporter = Reporter(options.progress, overall.deadline)
            reported = replace(options, progress=reporter)
            engine = Engine(current, workers, reported, options.seed + (attempt - 1) * _SEEDS_APART, overall)
            engine.worlds_solved, engine.estimator.evaluated = solved, evaluated
            with listening(reporter.found):
                outcome = _search(engine, method, reported, overall)
            try:
                final = final_estimate(engine, outcome, reported, overall)
            except TimeUp:
                message = "the time limit ended before any decision was evaluated; raise --time-limit"
                raise InfeasibleError(message) from None
            except InfeasibleError as error:
                if outcome.stopped_by == "interrupt":
                    raise KeyboardInterrupt from None
                if outcome.given:
                    raise
                if outcome.marginal:  # This candidate was fitted to the constraints, so its failure tells most.
                    fitted = fitted or error
                if outcome.stopped_by == "max-worlds":
                    raise InfeasibleError(f"{fitted or error}; raise --max-worlds") from None
                attempts = f" (after {attempt} attempts, each more cautious)" if attempt > 1 else ""
                failure = f"{fitted or error}{attempts}"
                current, solved, evaluated = current.tightened(), engine.worlds_solved, engine.estimator.evaluated
                continue
        if outcome.candidate is None and engine.levels:  # The rule refused a candidate that passed the final check.
            outcome = self_bounded(engine, replace(outcome, candidate=final.candidate), options)[0]
        return _result(engine, outcome, final, options, name, began), engine.decisions
    raise InfeasibleError(failure)


def evaluate_given(problem: Problem, decision: Decision, options: Options) -> Result:
    """Return the result of a decision that the user gave: its final estimate, with no search."""

    def given(engine: Engine, options: Options) -> Outcome:
        reason = "a given plan was evaluated"
        return Outcome(engine.label(decision), "limit", reason, no_bound="nothing was optimised", given=True)

    return run(problem, given, options, "evaluate")[0]


def interrupted(result: Result) -> Result:
    """Return a finished result as that of a command which Ctrl-C ended afterwards."""
    return replace(result, stopped_by="interrupt", reason=INTERRUPTED)


def _search(engine: Engine, method: Method, options: Options, overall: Limits) -> Outcome:
    outcome = in_time(
        lambda: method(engine, options),
        overall,
        lambda stop: replace(cut_short(engine, stop), certain_bound=engine.facts.bound),
        may_end=lambda: bool(engine.decisions),
    )
    engine.end_level(outcome.stopped_by if outcome.stopped_by in CUT_SHORT else "count")
    engine.trace.declared = outcome.candidate
    engine.trace.complete(engine.estimator.evaluated)
    if outcome.candidate is None and (reason := engine.infeasibility()):
        raise InfeasibleError(reason)
    if outcome.candidate is None and (fallback := engine.problem.fallback()) is not None:
        reason = f"{outcome.reason} before any solve ended, so this decision was made without a search"
        return replace(outcome, candidate=engine.label(fallback), reason=reason)
    return outcome


def _result(
    engine: Engine, outcome: Outcome, final: FinalEstimate, options: Options, method: str, began: float
) -> Result:
    problem, decision = engine.problem, engine.decisions[final.candidate]
    value = final.value.scaled(problem.sign)
    outcome = reconciled(outcome, final, value)
    described, interrupted = _described(problem, decision)
    if final.interrupted or interrupted:
        outcome = outcome.ended_by(KeyboardInterrupt())
    claims = claims_of(outcome.findings(), value, final.basis, engine.facts.ceiling)

    details = {**described, **outcome.details, "reading": reading_of(problem)}
    notes = [*details["reading"]["notes"], *details.pop("notes", []), *_notes(engine, outcome, claims, options)]
    if details.get("headroom") and claims.gap.amount is not None:  # No run can gain more than the gap.
        details["headroom"] = min(details["headroom"], claims.gap.amount)
    details["claims"] = {name: plain(asdict(claim.basis)) for name, claim in claims._asdict().items()}
    if engine.estimator.cut_short and outcome.stopped_by not in ("time-limit", "interrupt"):
        details["estimate_cut_short"] = True
        notes.append(_ESTIMATE_CUT_SHORT)
    if final.checks:
        details["checks"] = final.checks
    if problem.closed_form:
        details["true_value"] = _true_value(engine, final)
    return Result(
        problem=problem.name,
        objective=problem.objective,
        sense=problem.sense,
        decision=dict(decision),
        value=final.value,
        confidence=options.confidence,
        bound=None if claims.bound.amount is None else problem.sign * claims.bound.amount,
        gap=claims.gap.amount,
        stopped_by=outcome.stopped_by,
        reason=outcome.reason,
        seed=int(options.seed),
        seconds=time.time() - began,
        worlds_solved=engine.worlds_solved,
        worlds_evaluated=engine.estimator.evaluated,
        notes=notes,
        settings=_settings(engine, options, outcome.method or method),
        details=details,
        _levels=engine.levels,
        _trace=engine.trace.rows,
    )


def _described(problem: Problem, decision: Decision) -> tuple[dict[str, Any], bool]:
    """Return the problem's details, and whether Ctrl-C came. After Ctrl-C they are made again without sampling more."""
    problem.deadline = max(problem.deadline, time.time() + OVERRUN)
    try:
        return problem.describe(decision), False
    except KeyboardInterrupt:
        problem.deadline = -math.inf
        return problem.describe(decision), True


def _true_value(engine: Engine, final: FinalEstimate) -> float | None:
    if final.value.low == final.value.high:
        return final.value.estimate
    try:
        return engine.problem.true_value(engine.decisions[final.candidate])
    except TimeUp:
        return None


def _settings(engine: Engine, options: Options, method: str) -> dict[str, Any]:
    settings = {"method": method, **engine.problem.settings(), "time_limit": options.time_limit}
    if method == "saa":
        settings |= {"sampler": options.sampler, "polish": options.polish, "work_limit": options.work_limit}
    if options.max_worlds is not None:
        settings["max_worlds"] = options.max_worlds
    if engine.levels:
        settings |= {"rule": name_of(options.rule), "rule_parameters": parameters_of(options.rule)}
    return settings


def _notes(engine: Engine, outcome: Outcome, claims: Claims, options: Options) -> list[str]:
    notes = [] if outcome.given else _gap_notes(engine, outcome, claims, options)
    if claims.value.basis.kind == "unavailable":
        notes.append(f"The interval is unavailable: {claims.value.basis.why}.")
    return notes


def _gap_notes(engine: Engine, outcome: Outcome, claims: Claims, options: Options) -> list[str]:
    """Say why there is no gap, or why it is above τ and what would narrow it."""
    if claims.gap.amount is None:
        return [f"The gap is unavailable: {claims.gap.basis.why}."]
    value, bound = claims.value.amount or 0.0, claims.bound.amount
    tau = tolerance(options.tau(engine.problem), value)
    if claims.gap.amount <= tau:
        return []
    if isinstance(engine.problem, LooselyBounded):
        if bound is None or bound - value <= tau:
            return []
        cause = "it is only the best outcome possible" if bound >= engine.facts.ceiling else engine.problem.why_loose()
        if outcome.stopped_by in ("time-limit", "interrupt"):
            cause += ". More time may still give a better plan"
        return [
            f"The bound is weak here, so the plan may be much closer to the optimum than the gap suggests: {cause}."
        ]
    if outcome.obstacle is not None:
        return [f"The gap is above τ = {tau:.3g}: {_OBSTACLES[outcome.obstacle]}."]
    if bound is not None and bound - value <= tau:
        return [f"The gap is above τ = {tau:.3g} only because the value's own interval is so wide."]
    return []
