"""The methods of search: by a stopping rule, on one sample, on all scenarios, or exactly.

A method takes the engine and the options, and returns an `Outcome`. After the rule, `by_rule` uses whatever further
capabilities the problem has to improve the candidate or the bound.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from edpcp.saa import tasks
from edpcp.saa.capabilities import Relaxing, Searchable, SelfBounding, scenarios_of
from edpcp.saa.engine import TRUSTED_REPLICATIONS, Engine, WorldsSpent
from edpcp.saa.options import Options
from edpcp.saa.outcome import CUT_SHORT, Method, Outcome, cut_short
from edpcp.saa.problem import Decision, Problem, Solution, fits
from edpcp.saa.rare_worlds import better_in_rare_worlds
from edpcp.saa.searches import Searches
from edpcp.sampling import stream
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.support.errors import InfeasibleError, InputError, RefusalError, check_whole
from edpcp.support.wording import counted
from stopping import NotApplicableError, RuleError, Search, tolerance
from stopping.bounds import optimum_bound
from stopping.evidence import BEST_OUTCOME, Basis

MAX_WORLDS = 1_000_000
SINGLE_SOLVE_WORK = 200.0
RELAXATION_SHARE = 0.25  # of the time, at most
SHARE_WITH_A_DECISION = 0.7  # where the relaxation also gives a decision
SAMPLES_BEFORE_SEARCHES_SHARE = 0.6
_QUICK_BOUNDS, _WORLDS_OF_A_QUICK_BOUND = 20, 16
_NO_CHOICE = Basis("proven", "no other decision is possible")
FEW_SCENARIOS = 1024
ENUMERATING_WORK = 20.0
ENUMERATING_SHARE = 0.5  # of the time, at most
QUICK_PROOF_SHARE = 0.05  # of the time, for a proof that needs no help
RULE_BEFORE_PROOF_SHARE = 0.15  # of the time, for the default method, which would go on to spend the rest on a gap


def by_rule(engine: Engine, options: Options) -> Outcome:
    """Let the stopping rule drive. Where it governs a heuristic search, samples are solved first if that is useful."""
    problem = engine.problem
    if not (isinstance(problem, Searchable) and options.governs_searches):
        return _run_rule(engine, options)
    if not options.rule_claims_only and (only := problem.only_decision()) is not None:
        return Outcome(engine.label(only), "optimal", _NO_CHOICE.why, gap=0.0, basis=_NO_CHOICE)
    if not problem.solves_samples:
        return _searched(engine, problem, _quickly_bounded(engine, problem, options), options)
    with engine.within(1.0 if options.rule_claims_only else SAMPLES_BEFORE_SEARCHES_SHARE):
        outcome = _run_rule(engine, options)
    if options.rule_claims_only or outcome.stopped_by in ("interrupt", "max-worlds"):
        return outcome
    engine.end_level("time-limit" if outcome.stopped_by == "time-limit" else "count")
    return _searched(engine, problem, outcome, options)


def _run_rule(engine: Engine, options: Options) -> Outcome:
    """Run the rule, then try a relaxation's decision, rare worlds, and the bound and repair of chance constraints."""
    relaxed = _learn_bound(engine, options) if options.polish and not options.rule_claims_only else None
    details = {} if relaxed is None else {"relaxation_bound": relaxed.bound}
    no_bound = engine.facts.no_bound or "the search ended without enough evidence for one"
    outcome = replace(_verdict(engine, options), no_bound=no_bound, certain_bound=engine.facts.bound, details=details)
    if relaxed is not None and relaxed.decision is not None:
        outcome = _with_the_better(engine, outcome, relaxed.decision, engine.problem.sign * relaxed.value)
    outcome = _with_rare_worlds(engine, outcome, options)
    if outcome.stopped_by == "max-worlds" and engine.trace.declared is None and not options.rule_claims_only:
        fitted = _fitted_to_constraints(engine, replace(outcome, candidate=None), (), options)
        outcome = outcome if fitted.candidate is None else fitted  # No candidate is known to pass its checks.
    if outcome.candidate is None and outcome.stopped_by in ("rule", "limit") and not options.rule_claims_only:
        return self_bounded(engine, _fitted_to_constraints(engine, outcome, (), options), options)[0]
    outcome, met = self_bounded(engine, outcome, options)
    return outcome if met is None else _fitted_to_constraints(engine, outcome, met, options)


def _learn_bound(engine: Engine, options: Options) -> Solution | None:
    """Give the rule a certain bound. Seek the relaxation's decision too only if the rule may stop at a bound."""
    problem = engine.problem
    options.progress("bounding the optimum")
    if isinstance(problem, Relaxing) and options.stops_at_a_bound:
        if (found := problem.relaxed(engine.limits.share(SHARE_WITH_A_DECISION))) is not None:
            engine.learn_bound(problem.sign * found.bound, attained=problem.sign * found.value)
        return found
    if (bound := problem.relaxation(engine.limits.share(RELAXATION_SHARE))) is None:
        return None
    engine.learn_bound(problem.sign * bound)
    return Solution(None, math.nan, bound, "limit")


def _with_the_better(engine: Engine, outcome: Outcome, decision: Decision, value: float) -> Outcome:
    """Take this decision if its true `value` beats the candidate's. The rule's gap then holds for it too."""
    if outcome.candidate is not None and engine.true_value(outcome.candidate) >= value:
        return outcome
    reason = f"{outcome.reason}; the search for the bound gave the best decision"
    return replace(outcome, candidate=engine.label(decision), reason=reason)


def _with_rare_worlds(engine: Engine, outcome: Outcome, options: Options) -> Outcome:
    """If the gap stayed open, look for a decision that does better once rare worlds get their true weight."""
    unbounded = engine.facts.no_bound and options.gap_work and outcome.stopped_by == "rule"
    may_search = not options.rule_claims_only and not engine.problem.no_bound
    if outcome.candidate is None or not may_search or not (outcome.obstacle or unbounded):
        return outcome
    tau = tolerance(options.tau(engine.problem), engine.latest_value(outcome.candidate))
    try:
        better = better_in_rare_worlds(engine, outcome.candidate, tau, options.confidence)
    except (TimeUp, KeyboardInterrupt) as stop:
        return outcome.ended_by(stop)
    if better == outcome.candidate:
        return outcome
    reason = f"{outcome.reason}; samples tilted toward rare worlds then gave a better decision"
    return _with_bound_so_far(replace(outcome, candidate=better, reason=reason), engine, options)


def self_bounded(engine: Engine, outcome: Outcome, options: Options) -> tuple[Outcome, Sequence[Decision] | None]:
    """Let a problem whose sampled optima are no bound find its own, with the rule's budget for closing the gap.

    Also return the decisions that it met on the way, or None if it did not get to try.
    """
    problem = engine.problem
    if not (isinstance(problem, SelfBounding) and problem.no_bound):
        return outcome, None
    if options.max_worlds is not None:  # The problem's own solves would escape the budget.
        return replace(outcome, no_bound="this model's bound takes solves that --max-worlds does not cover"), None
    if problem.can_bound:
        needs = "this model needs the default rule and its --gap-work"
        outcome = replace(outcome, no_bound="the search ended too early" if options.gap_work else needs)
    if outcome.candidate is None or outcome.stopped_by not in ("rule", "limit") or not options.gap_work:
        return outcome, None
    if outcome.bound is not None:  # The rule reached the best outcome possible.
        return outcome, None
    options.progress("bounding the optimum")
    limits, rng = replace(engine.limits, work=options.gap_work), stream(engine.seed, "bounding")
    try:
        found = problem.bounded(engine.decisions, options.confidence, limits, rng)
    except (TimeUp, KeyboardInterrupt) as stop:
        return outcome.ended_by(stop), None
    engine.worlds_solved += found.worlds_solved
    if found.limit is not None:
        outcome = replace(outcome, bound=found.limit.amount, basis=found.limit.basis, obstacle=found.obstacle)
    elif problem.can_bound:
        outcome = replace(outcome, no_bound="the solves that bound it found no limit; raise --gap-work")
    return outcome, found.decisions


def _fitted_to_constraints(engine: Engine, outcome: Outcome, met: Sequence[Decision], options: Options) -> Outcome:
    """Let the problem make a decision that just meets its chance constraints, from the candidates and those `met`."""
    problem = engine.problem
    if not (engine.decisions and isinstance(problem, SelfBounding)):
        return outcome
    options.progress("fitting a decision to the constraints")
    incumbent = None if outcome.candidate is None else engine.decisions[outcome.candidate]
    others = [*engine.decisions, *met]
    try:
        fitted = problem.fitted(incumbent, others, options.confidence, engine.limits, stream(engine.seed, "easing"))
    except (TimeUp, KeyboardInterrupt) as stop:
        return outcome.ended_by(stop)
    if not fitted:
        return outcome
    candidates = [engine.label(each) for each in reversed(fitted)]  # The final check tries the newest first.
    if incumbent is None:
        outcome = replace(outcome, reason=f"{outcome.reason}, so the worlds in which one failed were added to a sample")
    return replace(outcome, candidate=candidates[-1], marginal=True)


def _verdict(engine: Engine, options: Options) -> Outcome:
    try:
        verdict = options.rule.run(engine)
    except NotApplicableError as error:
        raise RefusalError(str(error)) from None
    except RuleError as error:
        raise InputError(str(error)) from None
    except (TimeUp, KeyboardInterrupt) as stop:
        if isinstance(stop, WorldsSpent) and options.rule_claims_only:  # The rule has claimed nothing.
            return cut_short(engine, stop)
        # The bound so far is approximate. A rule under comparison, or one with a finite-sample guarantee, gets none.
        if options.rule_claims_only or getattr(options.rule, "_finite_sample", False):
            return replace(cut_short(engine, stop), bound=engine.facts.ceiling, basis=BEST_OUTCOME)
        return _with_bound_so_far(cut_short(engine, stop), engine, options)
    ending = Outcome(cast(int | None, verdict.candidate), verdict.stopped_by, verdict.reason)
    return replace(ending, bound=verdict.bound, gap=verdict.gap, basis=verdict.basis, obstacle=verdict.obstacle)


def _with_bound_so_far(outcome: Outcome, engine: Engine, options: Options) -> Outcome:
    if (limit := engine.bound_so_far(options.confidence)) is None:
        return replace(outcome, gap=None, bound=None)
    return replace(outcome, gap=None, bound=limit.amount, basis=limit.basis)


def _quickly_bounded(engine: Engine, problem: Searchable, options: Options) -> Outcome:
    """Return an outcome with no candidate yet, and the bounds that take no solver."""
    outcome = Outcome(None, "", "")
    if not options.rule_claims_only and (relaxed := _learn_bound(engine, options)) is not None:
        outcome = replace(outcome, certain_bound=engine.facts.bound, details={"relaxation_bound": relaxed.bound})
    worlds, sign = min(_WORLDS_OF_A_QUICK_BOUND, engine.facts.max_worlds), engine.problem.sign
    draws = (tasks.Draw(engine.seed, "bounding", (k,), worlds, options.sampler) for k in range(_QUICK_BOUNDS))
    timely = engine.limits.share(RELAXATION_SHARE).in_time(draws)
    bounds = [sign * problem.sample_bound(draw.sample(engine.problem)) for draw in timely]
    limit = optimum_bound(engine, bounds if len(bounds) >= TRUSTED_REPLICATIONS else [], worlds, options.confidence)
    if limit is None:
        return replace(outcome, no_bound=engine.facts.no_bound or "the time limit left no time for one")
    return replace(outcome, bound=limit.amount, basis=limit.basis)


def _searched(engine: Engine, problem: Searchable, bounded: Outcome, options: Options) -> Outcome:
    """Let the rule govern the problem's own searches. The bounds of `bounded` hold for the new candidate too."""
    searches = Searches(engine, problem, options.confidence, bounded.candidate)
    try:
        verdict = options.rule.run(cast(Search, searches))
        outcome = replace(bounded, stopped_by=verdict.stopped_by, reason=verdict.reason)
        if stop := TimeUp() if bounded.stopped_by == "time-limit" else searches.cut_by:
            outcome = outcome.ended_by(stop)
    except (TimeUp, KeyboardInterrupt) as error:
        engine.tails.hurried |= isinstance(error, KeyboardInterrupt)
        outcome = bounded.ended_by(error)
    searches.settle()
    outcome = _with_solver_bound(engine, problem, replace(outcome, candidate=searches.best), options)
    return replace(outcome, details={**outcome.details, "headroom": searches.headroom()})


def _with_solver_bound(engine: Engine, problem: Searchable, outcome: Outcome, options: Options) -> Outcome:
    """If the search has ended by itself with a gap above τ, spend the rule's work for the gap on a certain bound."""
    if outcome.stopped_by in CUT_SHORT or outcome.candidate is None or options.rule_claims_only or not options.gap_work:
        return outcome
    value = engine.latest_value(outcome.candidate)
    tightest = min(each for each in (outcome.bound, outcome.certain_bound, engine.facts.ceiling) if each is not None)
    if tightest - value <= tolerance(options.tau(engine.problem), value):
        return outcome
    options.progress("bounding the optimum")
    try:
        solved = problem.solver_bound(replace(engine.limits, work=options.gap_work))
    except (TimeUp, KeyboardInterrupt) as stop:
        return outcome.ended_by(stop)
    if solved is None:
        return outcome
    bound = min(
        engine.problem.sign * solved.bound, math.inf if outcome.certain_bound is None else outcome.certain_bound
    )
    outcome = replace(
        outcome, certain_bound=bound, details={**outcome.details, "relaxation_bound": engine.problem.sign * bound}
    )
    if solved.status == "interrupt":
        return outcome.ended_by(KeyboardInterrupt())
    return outcome.ended_by(TimeUp()) if engine.limits.expired() else outcome


def on_worlds(problem: Problem, count: int) -> Method:
    """Return the method that solves one sample of `count` worlds, with no rule."""
    check_whole("worlds", count, 1, MAX_WORLDS)
    problem.check_sample(count)

    def method(engine: Engine, options: Options) -> Outcome:
        _spend_at_once(engine, count)
        options.progress(f"solving {count:,} worlds")
        draw = tasks.Draw(options.seed, "solve", (count, 0, 0), count, options.sampler)
        limits = replace(engine.limits, work=options.work_limit or SINGLE_SOLVE_WORK)
        solved = tasks.replicate(engine.problem, draw, limits, options.polish)
        if solved.solution.status == "infeasible":
            raise InfeasibleError(engine.problem.infeasibility(draw.sample(engine.problem), limits))
        return replace(
            _single(engine, solved, f"the optimum of this sample of {counted(count, 'world')} is proven"),
            no_bound=engine.problem.no_bound or "one sample says nothing certain about the true optimum",
            details={"sample_value": solved.solution.value, "sample_bound": solved.solution.bound},
        )

    return method


def _spend_at_once(engine: Engine, worlds: int) -> None:
    if worlds > engine.worlds_left and not engine.worlds_solved:
        raise InputError(f"this method solves {worlds:,} worlds at once, which is more than --max-worlds")
    engine.spend(worlds)


def has_few_scenarios(problem: Problem, budget: int | None = None) -> bool:
    """Say whether all possible worlds can be listed, and are few enough to solve at once, within any budget."""
    scenarios = scenarios_of(problem)
    if scenarios is None:
        return False
    return len(scenarios) <= min(FEW_SCENARIOS, problem.max_worlds, budget or math.inf) and fits(
        problem, len(scenarios)
    )


def on_all_scenarios(engine: Engine, options: Options) -> Outcome:
    """Solve exactly. Where that gives no proof within its work, keep what it found and let the rule go on."""
    with engine.within(ENUMERATING_SHARE):
        work = options.work_limit or max(ENUMERATING_WORK, engine.problem.work)
        whole = exactly(engine, replace(options, work_limit=work))
    if whole.stopped_by in ("optimal", "interrupt"):
        return whole
    if whole.certain_bound is not None and math.isfinite(whole.certain_bound):
        engine.learn_bound(whole.certain_bound)
    if whole.candidate is not None:
        engine.estimate(whole.candidate, engine.problem.max_estimate_worlds, options.confidence)
    outcome = replace(by_rule(engine, options), method="saa")
    best = next(iter(engine.ranking()), None)
    if best == whole.candidate and best != outcome.candidate:
        return replace(outcome, candidate=best, gap=None)
    return outcome


def exactly(engine: Engine, options: Options) -> Outcome:
    """Optimise the true problem, with no sampling."""
    options.progress("solving exactly")
    problem = engine.problem
    if (scenarios := scenarios_of(problem)) is not None:
        _spend_at_once(engine, len(scenarios))
    solved = tasks.watched(problem.optimum, Limits(options.work_limit or math.inf, engine.limits.deadline))
    solution, proven = solved.solution, solved.solution.status == "optimal"
    # Short of a proof, the solver's second stages may not be the best ones, and its value is then not the decision's.
    valued = solution.decision is not None and (proven or problem.closed_form)
    return replace(
        _single(engine, solved, "the optimum is proven"),
        certain_bound=problem.sign * solution.bound,
        no_bound="the solver had not found one yet",
        solver_value=problem.sign * solution.value if valued else None,
        details={"proven": proven},
    )


def _single(engine: Engine, solved: tasks.Solved, proven: str) -> Outcome:
    """Return the outcome of one solve. `proven` is the reason to give if it reached its optimum."""
    solution = solved.solution
    candidate = None if solution.decision is None else engine.label(solution.decision)
    if solution.status == "optimal":
        return Outcome(candidate, "optimal", proven)
    if solution.status == "interrupt":
        return cut_short(engine, KeyboardInterrupt())
    if solved.out_of_time:
        return cut_short(engine, TimeUp())
    return Outcome(candidate, "limit", "the solver reached its work limit before a proof")


def proving(engine: Engine, options: Options) -> Outcome:
    """Carry out `--method exact`: try for a quick proof, then run the default method, then go on with the proof.

    For a problem that is `Relaxing`, the default method searches the true problem too, and often does better. It
    therefore runs to its end, and a large such problem begins with it.
    """
    problem, first = engine.problem, []
    relaxes = isinstance(problem, Relaxing) and problem.closed_form
    if not (relaxes and problem.slow):
        with engine.within(QUICK_PROOF_SHARE):
            first.append(exactly(engine, options))
        if first[0].stopped_by in ("optimal", "interrupt"):
            return first[0]
    with engine.within(1.0 if relaxes else RULE_BEFORE_PROOF_SHARE):
        usual = by_rule(engine, options)
    if usual.stopped_by in ("interrupt", "max-worlds") or engine.limits.expired():
        outcomes = [*first, usual]
    elif first and first[0].stopped_by == "limit":  # The same work would end the same way.
        outcomes = [usual, *first]
    else:
        outcomes = [*first, usual, exactly(engine, options)]
    return outcomes[-1] if outcomes[-1].stopped_by == "optimal" else _best_of(outcomes, engine, options)


def _best_of(outcomes: list[Outcome], engine: Engine, options: Options) -> Outcome:
    """Return the best candidate and the tightest certain bound, with the way in which the last search ended."""
    found = [each.candidate for each in outcomes if each.candidate is not None]
    bound = min((each.certain_bound for each in outcomes if each.certain_bound is not None), default=None)
    ending = Outcome(None, outcomes[-1].stopped_by, outcomes[-1].reason, no_bound="the solver had not found one yet")
    best = max(dict.fromkeys(found), key=lambda candidate: _value(engine, candidate, options), default=None)
    return replace(ending, candidate=best, certain_bound=bound, details={"proven": False})


def _value(engine: Engine, candidate: int, options: Options) -> float:
    """Return a candidate's value for maximising: exactly, or on common worlds, or with no time its latest estimate."""
    problem = engine.problem
    try:
        if problem.closed_form and not engine.known(candidate):
            return engine.true_value(candidate)
        found = engine.estimate(candidate, problem.max_estimate_worlds, options.confidence)
    except TimeUp:
        return engine.latest_value(candidate, -math.inf)
    return found.estimate if found.feasible else -math.inf
