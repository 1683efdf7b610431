"""The value that a study measures its runs against. No rule ever sees it.

It is the user's own, or that of a decision stored for a built-in problem, or an optimum that is proven on the spot.
Failing those, it is the best value of any run. `scripts/references.py` makes the stored decisions.
"""

from __future__ import annotations

import functools
import json
import math
import time
from collections.abc import Collection, Mapping, Sequence
from importlib import resources
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from edpcp.saa.problem import Problem
from edpcp.solvers.limits import Limits
from edpcp.study.store import Record
from edpcp.study.true_values import true_values
from edpcp.support.errors import InputError, suggestion
from stopping import tolerance

FILE = "references.json"
ROUNDING = 1e-7  # of the optimum or of τ; a solver's tolerance must not count as a miss
_SURELY = 2  # times its 95% margin, by which a run must beat a given optimum to cast doubt on it


class Reference(NamedTuple):
    """A value, its `kind` as in the column "reference", a caution, and how far it may be from the optimum."""

    value: float
    kind: str
    note: str | None = None
    gap: float = math.nan


@functools.cache
def stored() -> dict[str, Record]:
    """Return the record of each built-in problem, by name."""
    return dict(json.loads(resources.files(__package__).joinpath(FILE).read_text("utf-8"))["problems"])


def given_optima(optimum: Any, names: Collection[str]) -> dict[str, float]:
    """Check the argument `optimum`, and return its values by the problem's name."""
    if optimum is None:
        return {}
    if not isinstance(optimum, Mapping):
        if len(names) > 1:
            raise InputError(
                f"the study has {len(names)} problems, so say which one an optimum is for: "
                f"--optimum {next(iter(names))}=VALUE, or a mapping in Python"
            )
        optimum = dict.fromkeys(names, optimum)
    for name, value in optimum.items():
        if name not in names:
            hint = suggestion(str(name), names) or f" It has {', '.join(names)}."
            raise InputError(f"--optimum names {name!r}, but the study has no such problem.{hint}")
        if isinstance(value, bool) or not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"the optimum of {name} must be a finite number; got {value!r}")
    return {name: float(value) for name, value in optimum.items()}


def _optimum(problem: Problem, *, time_limit: float) -> Record:
    if not problem.closed_form:
        return {"value": None}
    solution = problem.optimum(Limits(deadline=time.time() + time_limit))
    return {"value": solution.value, "proven": solution.status == "optimal", "stopped_by": solution.status}


def _stored_optimum(problem: Problem, *, record: Record) -> Record:
    """Value the stored decision as the runs' decisions are valued, so that the same decision has no regret."""
    decision = {name: np.array(each["values"], dtype=each["type"]) for name, each in record["decision"].items()}
    (value,) = true_values(problem, [decision])
    return {"value": value.estimate, "proven": record["proven"], "gap": record["gap"]}


def task_for(built_in: str | None, time_limit: float) -> tuple[Any, dict[str, Any]]:
    """Return the function that finds a problem's optimum in a worker, with its arguments."""
    if built_in in stored():
        return _stored_optimum, {"record": stored()[str(built_in)]}
    return _optimum, {"time_limit": time_limit}


def reference_of(name: str, problem: Problem, found: Record, given: float | None, runs: Sequence[Record]) -> Reference:
    """Return the reference, from the record of `task_for`'s function, the user's optimum and the finished runs."""
    known = [each for each in (found.get("value"), *(run["true_value"] for run in runs)) if each is not None]
    best = problem.sign * max((problem.sign * each for each in known), default=math.nan)
    worlds = "" if problem.closed_form else f", on {problem.max_estimate_worlds:,} common worlds"
    if given is not None:
        margin = max((run.get("margin") or 0.0 for run in runs if run["true_value"] == best), default=0.0)
        return Reference(given, "given", _note_on_given(name, problem, given, best, margin))
    if found.get("proven"):
        return Reference(best, "optimum", gap=0.0)
    if "gap" in found:
        return Reference(best, "stored", gap=found["gap"])
    return Reference(
        best,
        "best found",
        f"No optimum is known for {name}. Runs are measured against the best decision found{worlds}, "
        "so they may look too good. If you know the optimum, give it as --optimum.",
    )


def _note_on_given(name: str, problem: Problem, given: float, best: float, margin: float) -> str | None:
    if problem.sign * (best - given) > _SURELY * margin + ROUNDING * max(abs(given), tolerance(problem.tau, given)):
        return (
            f"A run on {name} reached {best:.6g}, which is better than the optimum that was given, {given:.6g}. "
            "Its regret is negative. Check that optimum."
        )
    if not margin:
        return None
    return (
        f"Decisions for {name} are valued on {problem.max_estimate_worlds:,} common worlds, whose luck may shift all "
        f"regrets from the given optimum by ±{margin:.2g}. The intervals allow for that. Without --optimum, runs are "
        "measured against the best of them, and that luck cancels."
    )
