"""The curves of a sweep: a shop is planned anew at each budget, or at each coefficient of variation (cv)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from edpcp.api import method_of
from edpcp.catalog import load
from edpcp.saa import tasks
from edpcp.saa.capabilities import reading_of
from edpcp.saa.options import Options
from edpcp.saa.problem import Problem
from edpcp.saa.run import run
from edpcp.scheduling.analysis.causes import common_cv
from edpcp.scheduling.shop.objectives import Objective
from edpcp.scheduling.simulation.arrays import is_within
from edpcp.scheduling.simulation.integer_scaling import common_unit
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.study.runner import Runner, StudyTask
from edpcp.study.store import Record
from edpcp.support.errors import InfeasibleError, InputError
from edpcp.support.wording import counted
from stopping import Estimate, RuleError, tolerance

_USUAL_BUDGETS = 9
_BISECTIONS = 8
_STEPS_WITHOUT_A_UNIT = 1000  # in the greatest extra cost, where costs share no unit
_ROUNDING = 1e-9  # of a unit of cost, or of a value


class Curves:
    """The points of one sweep, and the plans found so far.

    `options` are those that load the shop, and `arguments` those of each run. `unlimited` is the shop with no budget,
    on which the plans of all budgets are valued. `reading_notes` collects the notes on reading it at each cv.
    `target_text` is the target as the user gave it, once `goal` has read it.
    """

    def __init__(
        self, source: Any, options: dict[str, Any], arguments: dict[str, Any], runner: Runner, confidence: float
    ) -> None:
        self._source, self._options, self._arguments, self.runner = source, options, arguments, runner
        check_shop(load(source, **{**options, "budget": None}))
        self.unlimited, self._confidence = self._load(budget=math.inf), confidence
        check_method(self.unlimited, arguments["method"])
        self._plans: dict[float, Record] = {}
        self._values: dict[float, Estimate] = {}
        self.notes: list[str] = []
        self.reading_notes: list[str] = []
        self.target_text: str | None = None

    def _load(self, **change: float) -> Any:
        return load(self._source, **self._options | change)

    def goal(self, target: float | str | None) -> float | None:
        """Return the target in units of the objective. A percentage is a share of the best outcome possible."""
        if target is None:
            return None
        ceiling = self.unlimited.ceiling
        try:
            goal = tolerance(target, ceiling)
        except RuleError:
            raise InputError(
                f"the target must be a positive number or a percentage, such as 6.5 or 95%; got {target}"
            ) from None
        if not math.isfinite(goal):
            raise InputError(f"state the target as a number, in units of the {self.unlimited.objective}")
        is_a_share = "%" in str(target)
        if goal < 1 < ceiling < math.inf and not is_a_share:
            self.notes.append(f"The target {goal:g} was read as a share of the best outcome, {ceiling:g}.")
            goal, is_a_share = goal * ceiling, True
        self.target_text = self._as_a_share(goal) if is_a_share else f"{goal:,.12g}"
        return goal

    def _as_a_share(self, goal: float) -> str:
        """Write a goal as in "99% of 7 jobs"."""
        problem = self.unlimited
        share = f"{100 * goal / problem.ceiling:.10g}%"
        if problem.objective_name != Objective.ON_TIME:
            return share
        whole = (
            f"the jobs' total weight of {problem.ceiling:g}" if problem.weighted else counted(problem.ceiling, "job")
        )
        return f"{share} of {whole}"

    def _solve(self, name: str, points: Sequence[float]) -> dict[float, Record]:
        problems, records = {}, {}
        for point in () if self.runner.interrupted else points:
            try:
                problems[point] = self._load(**{name: point})
            except InfeasibleError as error:
                records[point] = {"error": str(error)}
        if name == "cv":
            self.reading_notes += [note for each in problems.values() for note in reading_of(each)["notes"]]
        runs = [
            solving_task(k, self._arguments, {"problem": self.unlimited.name, name: point})
            for k, point in enumerate(problems)
        ]
        found = self.runner.run(list(problems.values()), runs) if runs else []
        return records | {point: record for point, record in zip(problems, found, strict=True) if record}

    def cv_curve(self, cvs: list[float]) -> list[Record]:
        """Return a row of the sweep's table for each cv that was finished."""
        records = self._solve("cv", cvs)
        return [{"varied": "cv", "cv": cv, **records[cv]} for cv in cvs if cv in records]

    def budget_curve(self, budgets: Sequence[float] | None, goal: float | None) -> list[Record]:
        """Solve at each budget, bisect for the least budget that reaches a goal, and return a row for all of these.

        The default budgets run from the cheapest assignment to the cost of the plan found with no budget.
        """
        shop = self.unlimited.shop
        extra = shop.extra[shop.usable]
        dearest = float(extra.max())
        shared = common_unit(extra, dearest) if extra.any() else None
        unit = shared or (dearest or 1.0) / _STEPS_WITHOUT_A_UNIT

        def rounded(budget: float) -> float:
            return _tidy(shop.cheapest + unit * math.floor((budget - shop.cheapest) / unit + _ROUNDING))

        if budgets is None:
            self._add([math.inf])
            top = self._plans.get(math.inf, {}).get("cost", shop.cheapest + extra.max())
            budgets = [rounded(each) for each in np.linspace(shop.cheapest, top, _USUAL_BUDGETS)]
        self._add(sorted({float(each) for each in budgets}))
        for _ in range(_BISECTIONS):
            if (least := self.least_budget(goal)) is None:
                break
            failed = max((each for each in self._plans if shop.cheapest <= each < least), default=None)
            middle = shop.cheapest if failed is None else rounded((failed + least) / 2)
            if middle in self._plans or middle >= least or self.runner.interrupted:
                break
            self._add([middle])
        points = set(self._plans) - {math.inf}
        if math.inf in self._values:  # The plan found with no budget has its row at its cost.
            points.add(_tidy(self._plans[math.inf]["cost"]))
        if (least := self.least_budget(goal)) is not None:
            points.add(least)
        elif self.target_text is not None:
            self.notes.append(out_of_reach(self.target_text))
        held = {"cv": common_cv(shop)}
        return [self._best_within(budget) | held for budget in sorted(points)]

    def _add(self, budgets: list[float]) -> None:
        """Solve at more budgets, and value all plans on common worlds, with intervals that hold together."""
        self._keep(self._solve("budget", budgets))

    def with_best_plans(self, solved: dict[float, Record]) -> dict[float, Record]:
        """Take the records of budgets that were solved elsewhere, and give each the best plan that it can pay for."""
        self._keep(solved)
        return {budget: self._best_within(budget) for budget in solved}

    def _keep(self, solved: dict[float, Record]) -> None:
        self._plans |= solved
        for budget, record in self._plans.items():
            if budget not in self._values and "error" not in record:
                self._values[budget] = self._value_of(record)

    def _value_of(self, record: Record) -> Estimate:
        problem, seed = self.unlimited, self._arguments["seed"]
        if problem.closed_form or self.runner.interrupted:
            return Estimate(record["estimate"], record["low"], record["high"])
        level = 1 - (1 - self._confidence) / (len(self._plans) + _BISECTIONS + _USUAL_BUDGETS)
        plan = {name: np.array(each, float if name == "start" else int) for name, each in record["decision"].items()}
        batches = range(problem.max_estimate_worlds // problem.batch)
        outcomes = [
            tasks.evaluate(problem, tasks.Draw(seed, "sweep", (k,), problem.batch, "mc"), plan) for k in batches
        ]
        return problem.estimate(np.concatenate(outcomes), level)

    def _best_within(self, budget: float) -> Record:
        """Return a budget's row, with the best plan found at any budget that it can pay for, so no curve falls."""
        affordable = [each for each in self._values if is_within(self._plans[each]["cost"], budget)]
        if not affordable:
            return {"varied": "budget", "budget": budget, **self._plans[budget]}

        def merit(each: float) -> tuple[float, float]:
            return self.unlimited.sign * self._values[each].estimate, -self._plans[each]["cost"]

        best = max(affordable, key=merit)
        solved = self._plans.get(budget, self._plans[best])  # A plan's cost need not be a budget that was tried.
        return {
            **solved,
            "varied": "budget",
            "budget": budget,
            "cost": self._plans[best]["cost"],
            **vars(self._values[best]),
            "error": solved.get("error"),
        }

    def least_budget(self, goal: float | None) -> float | None:
        """Return the cost of the cheapest plan found whose whole interval reaches the goal, or None."""
        sign = self.unlimited.sign
        reaching = [
            each
            for each, value in self._values.items()
            if goal is not None and value.scaled(sign).low >= sign * goal - _ROUNDING
        ]
        return min((_tidy(self._plans[each]["cost"]) for each in reaching), default=None)


def check_shop(problem: Problem) -> SchedulingProblem:
    """Return the problem if it is a shop with a reliability to measure, and otherwise raise `InputError`."""
    if not isinstance(problem, SchedulingProblem) or problem.objective_name is Objective.COST:
        raise InputError(
            "sweep measures a shop's reliability; give it a job table or another shop, and no --objective cost"
        )
    return problem


def check_method(problem: SchedulingProblem, method: str | None) -> None:
    """Refuse an exact method for a shop that has no closed form."""
    if method_of(problem, method)[0] != "saa" and not problem.closed_form:
        raise InputError(f"the {problem.objective} has no closed form here; use --method saa")


def out_of_reach(target_text: str) -> str:
    """Say that no budget was found for the target."""
    return f"No plan found at these budgets is sure to reach the target of {target_text}."


def _tidy(cost: float) -> float:
    """Drop the rounding error of a sum of costs, so that 0.1 + 0.2 is the budget 0.3."""
    return float(f"{cost:.14g}")


def solving_task(problem: int, arguments: dict[str, Any], label: Record) -> StudyTask:
    """Return the task of planning one point. Curves and grids share its record in a store."""
    return StudyTask(_point, problem, arguments, label)


def _point(problem: SchedulingProblem, *, method: str | None, **settings: Any) -> Record:
    name, search = method_of(problem, method)
    result = run(problem, search, Options(workers=1, **settings), name)[0]
    exact = result.details.get("true_value")
    value = {name: getattr(result.value, name) if exact is None else exact for name in ("estimate", "low", "high")}
    kept = {name: result.details[name] for name in ("cost", "budget")}
    return value | kept | {"stopped_by": result.stopped_by, "decision": result.decision, "notes": result.notes}
