"""A shop's reliability against its budget, the variability of its durations, or a grid of any of its options."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from edpcp.plans import names_of, plans_in, policy_of_a_sweep
from edpcp.repeating import command_for
from edpcp.rules import rule_of
from edpcp.saa.capabilities import reading_of
from edpcp.saa.options import TIME_LIMIT, Options
from edpcp.saa.shown import Shown
from edpcp.scheduling.shop.objectives import Policy
from edpcp.scheduling.shop.settings import share_of
from edpcp.scheduling.simulation.priorities import NO_BUDGET
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.study.crossing import PLAN, Crossing, checked_options, label_of
from edpcp.study.curves import Curves
from edpcp.study.grids import MAX_POINTS, Grid
from edpcp.study.runner import Runner
from edpcp.study.store import Record
from edpcp.support.errors import InputError, check_number
from edpcp.support.files import plain
from edpcp.support.wording import listed
from stopping.names import name_of, parameters_of

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
USUAL_CVS = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3)
_COLUMNS = ["budget", "cv", "estimate", "low", "high", "cost", "stopped_by", "error"]


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Shown):
    """What `edpcp.sweep` found.

    Attributes
    ----------
    table
        A row for each point that was solved, and for the least budget. `varied` is "budget" or "cv". The other of those
        two columns has the value that was held: none if there is no budget, or if the durations share no cv.
        On a grid, `varied` lists the options, and each has a column of its own.
    target, least_budget
        The value asked for, and the cost of the cheapest plan found whose whole interval reaches it, or None.
    reading
        What `edpcp.check` returns for the shop.
    target_text
        The target as it was given, such as "99% of 7 jobs".
    grid
        The values of each option that was crossed, as the table has them. Several plans count as the option "plan".
    plans
        The names of the plans that were held fixed. It is empty if each point was planned anew.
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
    target_text: str | None = None
    grid: dict[str, list[Any]] = field(default_factory=dict)
    plans: list[str] = field(default_factory=list)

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
    grid: Grid | None = None,
    plan: Any = None,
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
    """Plan a shop, or value a given plan, at each point of some curves or a grid. Ctrl-C returns the finished points.

    Parameters
    ----------
    budgets, cvs
        The points of each curve. With neither, both curves are drawn over a useful range.
    target
        A value to reach, or a share of the best outcome such as "95%". Bisection finds the least budget for it.
    grid
        Values for any of the shop's options, as in `{"cv": [0.1, 0.3], "distribution": ["normal", "weibull"]}`. Every
        combination is a point. `budgets` and `cvs` are then crossed with them.
    plan
        A schedule or dispatching rule as `edpcp.evaluate` takes it, or a list of them. It is valued at each point, on
        common random numbers, and nothing is planned. With no points given, the cv is varied.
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
    asked: dict[str, Any] = {"budgets": budgets, "cvs": cvs, "target": target, "method": method}
    asked |= {"confidence": confidence, "tau": tau, **settings, "rule": rule}
    level = Options(workers=workers, **settings).confidence
    runner = Runner(store, workers, scheduler, progress)
    arguments = {"method": method or (None if rule is None else "saa")}
    plans = [] if plan is None else plans_in(plan)
    crossed = checked_options(grid, options, {})
    curves: dict[str, Sequence[float]] = {
        name: points for name, points in (("budget", budgets), ("cv", spreads)) if points is not None
    }
    has_budgets = budgets is not None or target is not None or "budget" in crossed
    if "policy" not in crossed and (policy := policy_of_a_sweep(source, plans, options, has_budgets=has_budgets)):
        options["policy"] = policy
    if not (curves or crossed):
        curves = {"cv": USUAL_CVS}
    if crossed or plans:
        if target is not None:
            raise InputError("--target searches along one budget curve, so it cannot go with --grid or --plan")
        asked |= {"grid": crossed, "plan": plans}
        crossing = Crossing(source, options, plans, arguments | settings, runner, level)
        if crossed or len(plans) > 1:
            crossed = checked_options(crossed, options, curves)
            found = _on_grids(crossing, [crossed])
        else:
            found = _on_grids(crossing, [{name: sorted(set(each))} for name, each in curves.items()])
    else:
        found = _on_curves(Curves(source, options, arguments | settings, runner, level), budgets, spreads, target)
    problem, reading = found.problem, reading_of(found.problem)
    reading["notes"] = list(dict.fromkeys([*reading["notes"], *found.reading_notes]))
    notes = [*reading["notes"], *found.notes, *problem.limits_of_intervals()]
    if plans and any(each is not None for each in (method, rule, tau, work_limit)):
        notes.append("With --plan nothing is planned, so the options of the search have no effect.")
    if runner.interrupted:
        notes.append("The sweep was interrupted; these are the points that had finished.")
    search = {
        "method": method or "saa",
        **settings,
        "rule": repr(settings["rule"]),
        "rule_name": name_of(settings["rule"]),
        "rule_parameters": parameters_of(settings["rule"]),
    }
    shown = {
        **problem.settings(),
        **({"method": "evaluate", "seed": seed, "time_limit": time_limit} if plans else search),
        "budget": options.get("budget"),
        "command": command_for("sweep", [source], asked | options),
    }
    axes = {name: [label_of(values, k) for k in range(len(values))] for name, values in crossed.items()}
    if len(plans) > 1:
        axes[PLAN] = names_of(plans)
    columns = ["varied", *(name for name in axes if name not in _COLUMNS), *_COLUMNS]
    return Sweep(
        problem.name,
        found.objective,
        pd.DataFrame(found.rows, columns=columns).astype({"budget": float, "cv": float, "estimate": float}),
        found.target,
        found.least_budget,
        level,
        list(dict.fromkeys(notes)),
        plain({name: value for name, value in shown.items() if name not in found.varied}),
        runner.interrupted,
        reading,
        found.target_text,
        axes,
        names_of(plans),
    )


class _Found(NamedTuple):
    """A sweep's rows, and what is said of them. `varied` names the options of `problem` that differ by point."""

    problem: SchedulingProblem
    objective: str
    rows: list[Record]
    reading_notes: list[str]
    notes: list[str]
    varied: Sequence[str] = ()
    target: float | None = None
    target_text: str | None = None
    least_budget: float | None = None


def _on_curves(
    study: Curves, budgets: Sequence[float] | None, cvs: list[float] | None, target: float | str | None
) -> _Found:
    goal, problem = study.goal(target), study.unlimited
    usual, rows = budgets is None and cvs is None, []
    reacts = problem.policy is Policy.DISPATCH
    if reacts and (budgets is not None or goal is not None):
        raise InputError(f"{NO_BUDGET}; sweep the budget under --policy right-shift")
    if (
        budgets is not None
        or goal is not None
        or (usual and not reacts and problem.shop.extra[problem.shop.usable].any())
    ):
        rows += study.budget_curve(budgets, goal)
    if cvs is not None or (usual and goal is None):
        rows += study.cv_curve(sorted(set(USUAL_CVS if cvs is None else cvs)))
    found = _Found(problem, problem.objective, rows, study.reading_notes, study.notes)
    return found._replace(target=goal, target_text=study.target_text, least_budget=study.least_budget(goal))


def _on_grids(study: Crossing, grids: list[dict[str, list[Any]]]) -> _Found:
    rows = study.rows(grids)
    objectives = list(dict.fromkeys(each.objective for each in study.problems))
    if len(objectives) > 1:
        study.notes.append("The objective differs between the points, so not all their values can be compared.")
    varied = [name for grid in grids for name in grid]
    return _Found(study.problems[0], listed(objectives, "or"), rows, study.reading_notes, study.notes, varied)
