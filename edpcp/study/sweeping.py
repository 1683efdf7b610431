"""A shop's reliability against its budget, and against the variability of its durations."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from edpcp.api import method_of
from edpcp.catalog import load
from edpcp.errors import InfeasibleError, InputError, check_number
from edpcp.files import plain
from edpcp.repeating import command_for
from edpcp.rules import rule_of
from edpcp.saa import tasks
from edpcp.saa.abilities import reading_of
from edpcp.saa.options import TIME_LIMIT, Options
from edpcp.saa.run import run
from edpcp.saa.shown import Shown
from edpcp.scheduling.base import Scheduling
from edpcp.scheduling.reading.options import share_of
from edpcp.scheduling.shop.units import common_unit
from edpcp.study.runner import Job, Runner
from edpcp.study.store import Record
from stopping import Estimate, RuleError, tolerance

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
MAX_POINTS = 200
USUAL_CVS = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3)
_USUAL_BUDGETS = 9
_BISECTIONS = 8
_COLUMNS = ["varied", "budget", "cv", "estimate", "low", "high", "cost", "stopped_by", "error"]


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Shown):
    """What `edpcp.sweep` found.

    Attributes
    ----------
    table
        A row for each point. `varied` is "budget" or "cv".
    target, least_budget
        The value asked for, and the cost of the cheapest plan found whose whole interval reaches it, or None.
    reading
        What `edpcp.check` returns for the shop.
    """

    problem: str
    objective: str
    table: pd.DataFrame
    target: float | None
    least_budget: float | None
    confidence: float
    notes: list[str]
    settings: dict[str, Any]
    interrupted: bool
    reading: dict[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """Return the sweep as JSON-ready data."""
        rest = {name: value for name, value in vars(self).items() if name != "table"}
        return plain({"format": FORMAT, **rest, "rows": self.table.to_dict("records")})


def sweep(
    source: Any,
    *,
    budgets: Sequence[float] | None = None,
    cvs: Sequence[float | str] | None = None,
    target: float | str | None = None,
    method: str | None = None,
    rule: Any = None,
    confidence: float | None = None,
    tau: float | str | None = None,
    sampler: str = "lhs",
    polish: bool = True,
    seed: int = 0,
    store: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    time_limit: float = TIME_LIMIT,
    work_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Sweep:
    """Plan a shop at each budget and at each cv. Ctrl-C returns the points that have finished.

    Parameters
    ----------
    budgets, cvs
        The points of each curve. With neither, both curves are drawn over a useful range.
    target
        A value to reach, or a share of the best outcome such as "95%". Bisection finds the least budget for it.
    time_limit
        Seconds for each point. The other arguments are those of `edpcp.solve` and `edpcp.compare`.
    """
    import pandas as pd

    spreads = None if cvs is None else [share_of("cv", each) for each in cvs]
    for name, points in (("budget", budgets), ("cv", spreads)):
        if points is not None and not 0 < len(points) <= MAX_POINTS:
            raise InputError(f"a sweep takes 1 to {MAX_POINTS} values of the {name}; check --{name}s")
        for point in () if points is None else points:
            check_number(f"the {name}", point)
    settings: dict[str, Any] = {
        "rule": rule_of(rule, confidence, tau),
        "sampler": sampler,
        "polish": polish,
        "seed": seed,
        "time_limit": time_limit,
        "work_limit": work_limit,
    }
    asked: dict[str, Any] = {
        "budgets": budgets,
        "cvs": cvs,
        "target": target,
        "method": method,
        "confidence": confidence,
        "tau": tau,
    }
    asked |= {**settings, "rule": rule}
    level = Options(workers=workers, **settings).confidence
    study = _Study(
        source,
        options,
        {"method": method or (None if rule is None else "saa"), **settings},
        Runner(store, workers, scheduler, progress),
        level,
    )
    goal, problem = study.goal(target), study.free
    usual, rows = budgets is None and cvs is None, []
    if budgets is not None or goal is not None or (usual and problem.shop.extra[problem.shop.usable].any()):
        rows += study.budget_curve(budgets, goal)
    if cvs is not None or (usual and goal is None):
        rows += study.cv_curve(sorted(set(USUAL_CVS if spreads is None else spreads)))
    reading = reading_of(problem)
    reading["notes"] = list(dict.fromkeys([*reading["notes"], *study.reading_notes]))
    notes = [*reading["notes"], *study.notes, *problem.limits_of_intervals()]
    notes += ["The sweep was interrupted; these are the points that had finished."] * study.runner.interrupted
    shown = {
        **problem.settings(),
        "method": method or "saa",
        **settings,
        "rule": repr(settings["rule"]),
        "budget": options.get("budget"),
        "command": command_for("sweep", [source], asked | options),
    }
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return Sweep(
        problem.name,
        problem.objective,
        table,
        goal,
        study.least_budget(goal),
        level,
        list(dict.fromkeys(notes)),
        plain(shown),
        study.runner.interrupted,
        reading,
    )


class _Study:
    def __init__(
        self, source: Any, options: dict[str, Any], arguments: dict[str, Any], runner: Runner, confidence: float
    ) -> None:
        self._source, self._options, self._arguments, self.runner = source, options, arguments, runner
        if (
            not isinstance(load(source, **{**options, "budget": None}), Scheduling)
            or options.get("objective") == "cost"
        ):
            raise InputError(
                "sweep measures a shop's reliability; give it a job table or a built-in shop, and no --objective cost"
            )
        self.free, self._confidence = self._load(budget=math.inf), confidence
        if method_of(self.free, arguments["method"])[0] != "saa" and not self.free.closed_form:
            raise InputError(f"the {self.free.objective} has no closed form here; use --method saa")
        self._plans: dict[float, Record] = {}
        self._values: dict[float, Estimate] = {}
        self.notes: list[str] = []
        self.reading_notes: list[str] = []  # those that only some points have

    def _load(self, **change: float) -> Any:
        return load(self._source, **self._options | change)

    def goal(self, target: float | str | None) -> float | None:
        if target is None:
            return None
        ceiling = self.free.ceiling
        try:
            goal = tolerance(target, ceiling)
        except RuleError:
            raise InputError(
                f"the target must be a positive number or a percentage, such as 6.5 or 95%; got {target}"
            ) from None
        if not math.isfinite(goal):
            raise InputError(f"state the target as a number, in units of the {self.free.objective}")
        if goal < 1 < ceiling < math.inf and "%" not in str(target):
            self.notes.append(f"The target {goal:g} was read as a share of the best outcome, {ceiling:g}.")
            return goal * ceiling
        return goal

    def _solve(self, name: str, points: Sequence[float]) -> dict[float, Record]:
        problems, records = {}, {}
        for point in () if self.runner.interrupted else points:
            try:
                problems[point] = self._load(**{name: point})
            except InfeasibleError as error:
                records[point] = {"error": str(error)}
        jobs = [
            Job(_point, k, self._arguments, {"problem": self.free.name, name: point})
            for k, point in enumerate(problems)
        ]
        found = self.runner.run(list(problems.values()), jobs) if jobs else []
        return records | {point: record for point, record in zip(problems, found, strict=True) if record}

    def cv_curve(self, cvs: list[float]) -> list[Record]:
        records = self._solve("cv", cvs)
        self.reading_notes += [
            note for record in records.values() for note in record.get("notes", []) if note.startswith("The cv")
        ]
        return [{"varied": "cv", "cv": cv, **records[cv]} for cv in cvs if cv in records]

    def budget_curve(self, budgets: Sequence[float] | None, goal: float | None) -> list[Record]:
        shop = self.free.shop
        extra = shop.extra[shop.usable]
        unit = (common_unit(extra, float(extra.max())) if extra.any() else None) or (float(extra.max()) or 1.0) / 1000

        def rounded(budget: float) -> float:
            return float(f"{shop.cheapest + unit * math.floor((budget - shop.cheapest) / unit + 1e-9):.14g}")

        if budgets is None:
            self._add([math.inf])
            top = self._plans.get(math.inf, {}).get("cost", shop.cheapest + extra.max())
            budgets = [rounded(each) for each in np.linspace(shop.cheapest, top, _USUAL_BUDGETS)]
        self._add(points := sorted({float(each) for each in budgets}))
        for _ in range(_BISECTIONS):
            if (least := self.least_budget(goal)) is None:
                break
            failed = max((each for each in self._plans if shop.cheapest <= each < least), default=None)
            middle = shop.cheapest if failed is None else rounded((failed + least) / 2)
            if middle in self._plans or middle >= least or self.runner.interrupted:
                break
            self._add([middle])
        if goal is not None and self.least_budget(goal) is None:
            self.notes.append(f"No plan found at these budgets is sure to reach the target of {goal:g}.")
        return [self._best_within(budget) for budget in points if budget in self._plans]

    def _add(self, budgets: list[float]) -> None:
        """Solve at more budgets, and value all plans on common worlds, with intervals that hold together."""
        self._plans |= self._solve("budget", budgets)
        problem, level = (self.free, 1 - (1 - self._confidence) / (len(self._plans) + _BISECTIONS + _USUAL_BUDGETS))
        for budget, record in self._plans.items():
            if budget in self._values or "error" in record:
                continue
            self._values[budget] = Estimate(record["estimate"], record["low"], record["high"])
            if not (problem.closed_form or self.runner.interrupted):
                plan = {
                    name: np.array(each, dtype=float if name == "start" else int)
                    for name, each in record["decision"].items()
                }
                draws = [
                    tasks.Draw(self._arguments["seed"], "sweep", (k,), problem.batch, "mc")
                    for k in range(problem.max_estimate_worlds // problem.batch)
                ]
                self._values[budget] = problem.estimate(
                    np.concatenate([tasks.evaluate(problem, (plan, draw)) for draw in draws]), level
                )

    def _best_within(self, budget: float) -> Record:
        """A plan found at one budget serves every budget that covers its cost, so the curve never falls."""
        affordable = [each for each in self._values if self._plans[each]["cost"] <= budget * (1 + 1e-12)]
        if not affordable:
            return {"varied": "budget", "budget": budget, **self._plans[budget]}
        best = max(
            affordable, key=lambda each: (self.free.sign * self._values[each].estimate, -self._plans[each]["cost"])
        )
        return {
            **self._plans[budget],
            "varied": "budget",
            "budget": budget,
            "cost": self._plans[best]["cost"],
            **vars(self._values[best]),
            "error": self._plans[budget].get("error"),
        }

    def least_budget(self, goal: float | None) -> float | None:
        sign = self.free.sign
        reaching = [
            each
            for each, value in self._values.items()
            if goal is not None and value.scaled(sign).low >= sign * goal - 1e-9
        ]
        return min((self._plans[each]["cost"] for each in reaching), default=None)


def _point(problem: Scheduling, *, method: str | None, **settings: Any) -> Record:
    name, search = method_of(problem, method)
    result = run(problem, search, Options(workers=1, **settings), name)[0]
    exact = result.details.get("true_value")
    value = {name: getattr(result.value, name) if exact is None else exact for name in ("estimate", "low", "high")}
    kept = {name: result.details[name] for name in ("cost", "budget")}
    return value | kept | {"stopped_by": result.stopped_by, "decision": result.decision, "notes": result.notes}
