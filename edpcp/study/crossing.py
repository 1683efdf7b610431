"""A sweep over a grid of a shop's options. At each point the shop is planned anew, or given plans are valued."""

from __future__ import annotations

import itertools
import math
import os
import time
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from edpcp.catalog import load, opened
from edpcp.evaluation.paired import Case, paired_values
from edpcp.evaluation.plan_comparison import NamedPlan, policy_notes, stopped_by
from edpcp.plans import named_plans, names_of
from edpcp.saa.capabilities import reading_of
from edpcp.saa.problem import Decision
from edpcp.saa.view import stored_form
from edpcp.scheduling.analysis.causes import common_cv
from edpcp.scheduling.io.options import OPTION_NAMES, LoadOptions
from edpcp.scheduling.shop.settings import share_of
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.solvers.limits import Limits
from edpcp.study.curves import Curves, check_method, check_shop, solving_task
from edpcp.study.grids import MAX_POINTS, Grid, checked_grid
from edpcp.study.runner import Runner, StudyTask
from edpcp.study.store import Record
from edpcp.support.doubt import Ambiguity
from edpcp.support.errors import InfeasibleError, InputError, check_choice
from edpcp.support.wording import counted

PLAN = "plan"  # the column that names the plan, where several are held fixed
_SHARES = ("cv", "cost_cv")  # options that may be written as percentages
_SWITCHES = ("round_durations",)
_OF_THE_READING = ("columns", "ignore", "show", "encoding", "decimal", "date_order", "history_unit", "layout")


def checked_options(
    grid: Grid | None, fixed: Mapping[str, Any], curves: Mapping[str, Sequence[float]]
) -> dict[str, list[Any]]:
    """Return the distinct values of each option in a grid and in the `curves` that are crossed with it."""
    crossed = checked_grid(grid)
    for name in crossed:
        check_choice("option in --grid", name, [each for each in OPTION_NAMES if each not in _OF_THE_READING])
        flag = f"--{name.replace('_', '-')}"
        if name in curves or fixed.get(name) is not None:
            raise InputError(f"give {flag}{'s' if name in curves else ''} or --grid {name}=..., not both")
    values = {name: [_as_option(name, each) for each in listed] for name, listed in crossed.items()}
    return checked_grid(values | dict(curves))


def _as_option(name: str, value: Any) -> Any:
    if name in _SWITCHES:
        if value not in (True, False):
            raise InputError(f"--grid {name} takes true and false; got {value}")
        return bool(value)
    if value is None and name == "budget":
        return math.inf
    if value is None or isinstance(value, bool):
        raise InputError(f"--grid {name} needs a value at each point; got {value}")
    if name in _SHARES:
        value = share_of(name.replace("_", " "), value)
    return int(value) if isinstance(value, float) and value.is_integer() else value  # So 1 and 1.0 are one point.


def label_of(values: Sequence[Any], position: int) -> Any:
    """Return one of an option's values as a cell of the table: a number, or a line of text."""
    value = values[position]
    if hasattr(value, "itertuples"):
        return f"table {position + 1}"
    if isinstance(value, Real):
        return value
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


class _Point(NamedTuple):
    """A row's first cells, and the shop's options there. It has no `problem` if the budget pays for no plan."""

    row: Record
    options: dict[str, Any]
    problem: SchedulingProblem | None = None
    held: NamedPlan | None = None


class Crossing:
    """Runs the points of grids. `plans` are those to hold fixed, if any, and `arguments` those of each run.

    `problems` collects the shop of each point, and `reading_notes` the notes on reading those and the plans.
    """

    def __init__(
        self,
        source: Any,
        options: dict[str, Any],
        plans: list[Any],
        arguments: dict[str, Any],
        runner: Runner,
        confidence: float,
    ) -> None:
        self._source, self._options, self._plans = opened(source), options, plans
        self._arguments, self._runner, self._confidence = arguments, runner, confidence
        self.problems: list[SchedulingProblem] = []
        self.reading_notes: list[str] = []
        self.notes: list[str] = []

    def rows(self, grids: Sequence[dict[str, list[Any]]]) -> list[Record]:
        """Return a row for each point that was finished. Every point is loaded first, so bad input costs no run."""
        LoadOptions.of(self._options)
        points = [point for grid in grids for point in self._points(grid)]
        runnable = [point for point in points if point.problem is not None]
        self.problems = [point.problem for point in points if point.problem is not None]
        tasks = [self._task(position, point) for position, point in enumerate(runnable)]
        records = iter(self._runner.run(self.problems, tasks) if tasks else [])
        paired = [(point, {} if point.problem is None else next(records)) for point in points]
        finished = [(point, record) for point, record in paired if record is not None]
        if not self._plans and "budget" in grids[0]:
            finished = self._with_best_plans(finished, list(grids[0]))
        if over := sum(point.held is not None and point.held.is_over_budget for point in points):
            self.notes.append(f"At {counted(over, 'point')} the plan costs more than the budget, and is valued anyway.")
        if not self.problems:
            self.problems = [check_shop(load(self._source, **points[0].options | {"budget": math.inf}))]
        self.reading_notes += [note for each in self.problems for note in reading_of(each)["notes"]]
        self.notes += [note for each in self.problems for note in each.limits_of_intervals()]
        return [record | point.row for point, record in finished]

    def _points(self, grid: dict[str, list[Any]]) -> list[_Point]:
        if (count := math.prod(map(len, grid.values())) * len(self._plans)) > MAX_POINTS:
            raise InputError(f"a grid has at most {MAX_POINTS} points, and these plans make {count:,}; check --grid")
        varied, points = ", ".join([*grid, PLAN] if len(self._plans) > 1 else grid), []
        for positions in itertools.product(*(range(len(values)) for values in grid.values())):
            at = dict(zip(grid, positions, strict=True))
            cells = {name: label_of(grid[name], position) for name, position in at.items()}
            options = self._options | {name: grid[name][position] for name, position in at.items()}
            try:
                points += self._loaded({"varied": varied, **cells}, options)
            except InfeasibleError as error:
                failed = {"varied": varied, **cells, "error": str(error)}
                points += [_Point(failed | {PLAN: name}, options) for name in names_of(self._plans) or [""]]
            except Ambiguity:
                raise
            except InputError as error:
                place = ", ".join(f"{name}={cell}" for name, cell in cells.items())
                raise InputError(f"at {place}: {error}") from None
        return points

    def _loaded(self, row: Record, options: dict[str, Any]) -> list[_Point]:
        """Load the shop at one combination of the options. Return its point, or one for each plan that is held."""

        def with_held_values(problem: SchedulingProblem) -> Record:
            return {"budget": problem.shop.budget, "cv": common_cv(problem.shop)} | row

        if not self._plans:
            problem = check_shop(load(self._source, **options))
            check_method(problem, self._arguments["method"])
            return [_Point(with_held_values(problem), options, problem)]
        plans, points = named_plans(self._source, self._plans, options, self._arguments["seed"]), []
        self.notes += policy_notes(plans)
        for plan in plans:
            self.reading_notes += plan.notes
            problem = check_shop(plan.problem)
            row_of_plan = with_held_values(problem) | {PLAN: plan.name, "cost": plan.cost}
            points.append(_Point(row_of_plan, options, problem, plan))
        return points

    def _task(self, position: int, point: _Point) -> StudyTask:
        label = {"problem": self.problems[position].name} | point.row
        if point.held is None:
            return solving_task(position, self._arguments, label)
        arguments = {name: self._arguments[name] for name in ("seed", "time_limit")}
        return StudyTask(
            _held, position, arguments | {"confidence": self._confidence, "decision": point.held.decision}, label
        )

    def _with_best_plans(self, finished: list[tuple[_Point, Record]], names: list[str]) -> list[tuple[_Point, Record]]:
        """Treat the points that differ in the budget alone as a budget curve, so that no value falls along it."""
        curves: dict[tuple[Any, ...], list[int]] = {}
        for position, (point, _) in enumerate(finished):
            if point.problem is not None:
                curves.setdefault(tuple(point.row[name] for name in names if name != "budget"), []).append(position)
        improved = list(finished)
        for positions in curves.values():
            solved = {finished[k][0].row["budget"]: finished[k][1] for k in positions}
            options = finished[positions[0]][0].options
            curve = Curves(self._source, options, self._arguments, self._runner, self._confidence)
            for position, record in zip(positions, curve.with_best_plans(solved).values(), strict=True):
                improved[position] = finished[position][0], record
        return improved


def _held(problem: SchedulingProblem, *, decision: Decision, seed: int, confidence: float, time_limit: float) -> Record:
    """Value a given plan. The worlds depend only on the seed, so all points have common random numbers."""
    found = paired_values([Case(problem, decision)], seed, confidence, Limits(deadline=time.time() + time_limit))
    value = found.values[0]
    return stored_form(value) | {"stopped_by": stopped_by(found.cut_short)}
