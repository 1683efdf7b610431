"""The value on new data of a decision that was fitted to observations, by cross-validation (Stone, 1974).

The rows are dealt into folds. Each fold is held out in turn: the model is solved on the other rows as it was on all,
and that decision is valued on the fold. This measures the whole procedure, with a little less data than it really had.

Student's interval on the held-out outcomes is too narrow, since the folds share their training rows (Bates, Hastie
and Tibshirani, 2024), and since a short history often lacks the rare row that costs most. So each side gets an
allowance for unseen rows, as in `stopping.intervals.mean_within`. How far their outcomes go is probed by moving the
held-out rows further from the mean. `scripts/accuracy.py observations` measures the coverage.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from edpcp.model.bounds import structure
from edpcp.model.ir.nodes import MEASURE
from edpcp.model.problem import ModelProblem
from edpcp.saa.clock import Stop, in_time
from edpcp.saa.inspector import inspector_of
from edpcp.saa.options import Options
from edpcp.saa.outcome import INTERRUPTED, OUT_OF_TIME
from edpcp.saa.problem import Problem
from edpcp.saa.result import Result
from edpcp.saa.run import OVERRUN, interrupted
from edpcp.saa.view import stored_form
from edpcp.sampling import Worlds, stream
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.support.errors import EdpcpError, InfeasibleError
from edpcp.support.files import plain
from edpcp.support.wording import counted
from stopping import estimate_mean
from stopping.intervals import OutcomeTails, constant, mean_within
from stopping.tails import below

Procedure = Callable[[Problem, Options], Result]
FEWEST_ROWS = 5
_EXACT_FOLDS, _SAMPLED_FOLDS = 20, 10  # at most; a run of a stopping rule takes longer than an exact solve
_SOLVING_SHARE = 0.5  # of the time limit, for the solve on all the rows
_STRETCH = 1.5  # A probe lies this many times as far from the mean as its row.
_MOST_WORLDS = 20_000  # over all the held-out rows, where other parameters are drawn beside them
_CONSTRAINTS = (
    "The uncertain constraints were met on the observed rows. On new data they may hold less often, and the "
    "out-of-sample value does not show that."
)


class _Unavailable(Exception):
    """The message says why there is no out-of-sample value."""


def solved_and_validated(problem: Problem, procedure: Procedure, options: Options) -> Result:
    """Run the procedure. If the problem has observed rows, add `details["out_of_sample"]`, within the same time."""
    if not (isinstance(problem, ModelProblem) and problem.observed):
        return procedure(problem, options)
    obstacle = _obstacle(problem, options)
    share = 1.0 if obstacle else _SOLVING_SHARE
    result = procedure(problem, replace(options, time_limit=share * options.time_limit))
    result.settings["time_limit"] = options.time_limit
    began, notes = time.time(), [_CONSTRAINTS] if problem.checked else []
    limits = Limits(deadline=began + options.time_limit - result.seconds)

    def validate() -> dict[str, Any]:
        most = _EXACT_FOLDS if result.settings["method"] == "exact" else _SAMPLED_FOLDS
        try:
            return _cross_validated(problem, procedure, options, most, limits, notes)
        except _Unavailable as reason:
            return {"unavailable": str(reason)}

    def cut_short(stop: Stop) -> dict[str, Any]:
        nonlocal result
        if isinstance(stop, KeyboardInterrupt):
            result = interrupted(result)
            return {"unavailable": INTERRUPTED}
        return {"unavailable": f"{OUT_OF_TIME}; raise --time-limit"}

    if result.stopped_by == "interrupt":
        obstacle = INTERRUPTED
    found = {"unavailable": obstacle} if obstacle else in_time(validate, limits, cut_short)
    seconds = result.seconds + time.time() - began
    return replace(
        result, details=result.details | {"out_of_sample": found}, notes=result.notes + notes, seconds=seconds
    )


def _obstacle(problem: ModelProblem, options: Options) -> str | None:
    """Say why this model cannot be cross-validated, if it cannot."""
    if not problem.is_mean:
        return "the objective is no mean over the rows, so a held-out row gives no estimate of it"
    if not problem.goal.program.steps[problem.root].flags & MEASURE:
        return "the objective does not depend on the rows; only the constraints do"
    for name, table in problem.observed.items():
        if len(table.rows) < FEWEST_ROWS:
            return f"{name!r} has {counted(len(table.rows), 'row')}, and it takes at least {FEWEST_ROWS}"
        if not np.allclose(table.weights, table.weights[0], atol=0):
            return f"the rows of {name!r} have unequal weights; give a row for each observation instead"
    if options.max_worlds is not None:
        return "solving again for each fold would not keep to --max-worlds"
    return None


def _cross_validated(
    problem: ModelProblem, procedure: Procedure, options: Options, most_folds: int, limits: Limits, notes: list[str]
) -> dict[str, Any]:
    """Return the estimate as JSON-ready data, and add any doubt about it to `notes`.

    With several tables, a held-out observation is one row of each. The longer tables' other rows are always kept.
    """
    rng = stream(options.seed, "folds")
    tables = {name: rng.permutation(table.rows) for name, table in problem.observed.items()}
    count = min(map(len, tables.values()))
    folds = np.array_split(np.arange(count), min(count, most_folds))
    probes = {name: _stretched(rows) for name, rows in tables.items()}
    outcomes, probed, hurried = [], [], 0
    for number, fold in enumerate(folds):
        options.progress(f"cross-validating, fold {number + 1} of {len(folds)}")
        training = problem.with_tables({name: np.delete(rows, fold, axis=0) for name, rows in tables.items()})
        seconds = limits.remaining() / (len(folds) - number)
        limits.check()
        fitted = _fitted(training, procedure, replace(options, time_limit=seconds, progress=lambda text: None))
        hurried += fitted.stopped_by == "time-limit"
        training.deadline = limits.deadline + OVERRUN
        outcomes.append(_outcomes(training, fitted, tables, fold, rng))
        try:
            with np.errstate(all="ignore"):
                probed.append(_outcomes(training, fitted, probes, fold, rng))
        except (EdpcpError, IndexError):  # A probe may lie where the model is not defined.
            probed.append(np.full(len(fold), math.nan))
    if hurried:
        notes.append(
            f"The time limit cut {hurried} of the {len(folds)} solves of the cross-validation short, so the "
            "out-of-sample value may understate the decision. A larger --time-limit avoids that."
        )
    found = _estimate(problem, np.concatenate(outcomes), np.concatenate(probed), options.confidence)
    return found | {"rows": count, "folds": len(folds)}


def _fitted(training: Problem, procedure: Procedure, options: Options) -> Result:
    limits = Limits(deadline=time.time() + options.time_limit)
    try:
        result = procedure(training, options)
    except InfeasibleError as error:
        if limits.expired():
            raise TimeUp from None
        raise _Unavailable(f"without some of the rows, {error}") from None
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return result


def _stretched(rows: np.ndarray) -> np.ndarray:
    """Return the rows moved away from their mean. A column stays whole, and at zero or more, if it was so."""
    mean = rows.mean(axis=0)
    moved = mean + _STRETCH * (rows - mean)
    moved = np.where((rows % 1 == 0).all(axis=0), moved.round(), moved)
    return np.where((rows >= 0).all(axis=0), np.maximum(moved, 0), moved)


def _outcomes(
    problem: ModelProblem, fitted: Result, tables: dict[str, np.ndarray], fold: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return the decision's outcome on each row of a fold, as a mean over draws of any other parameters."""
    has_others, count = len(problem.sources) > len(tables), min(map(len, tables.values()))
    draws = max(1, min(problem.max_estimate_worlds, _MOST_WORLDS) // count) if has_others else 1
    values = problem.sample(len(fold) * draws, rng, "mc").values
    values |= {name: np.repeat(rows[fold], draws, axis=0) for name, rows in tables.items()}
    outcomes = inspector_of(problem).observe(fitted.decision, Worlds(values)).outcomes
    return outcomes.reshape(len(fold), draws).mean(axis=1)


def _estimate(problem: ModelProblem, outcomes: np.ndarray, probed: np.ndarray, confidence: float) -> dict[str, Any]:
    if failed := int(np.isnan(outcomes).sum()):
        raise _Unavailable(
            f"in {failed} of the {len(outcomes)} rows, the decision made without that row has no feasible second stage"
        )
    # The model's own limits come from the range of the rows, which new data may leave. Only those of a count hold.
    if structure.counts_events(problem.goal.program, problem.root):
        found = estimate_mean(outcomes, confidence, floor=problem.floor, ceiling=problem.ceiling)
    elif np.isfinite(probed).all() and not constant(outcomes):
        reached = np.append(outcomes, probed)
        tails = OutcomeTails(below(-reached.min()), below(reached.max()))
        found = mean_within(outcomes, confidence, tails, -math.inf, math.inf)
    else:  # This goes by the outcomes alone, and is wider.
        found = estimate_mean(outcomes, confidence)
    return plain(stored_form(found))
