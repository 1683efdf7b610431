"""The method of `--method exact`. It seeks a proof, and failing that returns no worse than the default method."""

from __future__ import annotations

import math
from dataclasses import replace

from edpcp.saa.capabilities import Relaxing
from edpcp.saa.engine import Engine
from edpcp.saa.methods import by_rule, exactly
from edpcp.saa.options import Options
from edpcp.saa.outcome import Outcome
from edpcp.solvers.limits import TimeUp

# Both are shares of the time.
_FIRST_SHARE = 0.05  # for a proof that needs no help
_DEFAULT_SHARE = 0.15  # for the default method, where that would go on to spend its time on a gap


def proving(engine: Engine, options: Options) -> Outcome:
    """Try for a quick proof. Failing that, run the default method, and give the rest of the time to the proof.

    For a problem that is `Relaxing`, the default method searches the true problem too, and often does better. It
    therefore runs to its end, and a large such problem begins with it.
    """
    problem, first = engine.problem, []
    relaxes = isinstance(problem, Relaxing) and problem.closed_form
    if not (relaxes and problem.slow):
        with engine.within(_FIRST_SHARE):
            first.append(exactly(engine, options))
        if first[0].stopped_by in ("optimal", "interrupt"):
            return first[0]
    with engine.within(1.0 if relaxes else _DEFAULT_SHARE):
        usual = by_rule(engine, options)
    if usual.stopped_by == "interrupt" or engine.limits.expired():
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
