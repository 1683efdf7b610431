"""A shop's reliability against its budget, and against the variability of its durations."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from edpcp.repeating import command_for
from edpcp.rules import rule_of
from edpcp.saa.capabilities import reading_of
from edpcp.saa.options import TIME_LIMIT, Options
from edpcp.saa.shown import Shown
from edpcp.scheduling.shop.settings import share_of
from edpcp.study.curves import Curves
from edpcp.study.runner import Runner
from edpcp.support.errors import InputError, check_number
from edpcp.support.files import plain
from stopping.names import name_of, parameters_of

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
MAX_POINTS = 200
USUAL_CVS = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3)
_COLUMNS = ["varied", "budget", "cv", "estimate", "low", "high", "cost", "stopped_by", "error"]


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Shown):
    """What `edpcp.sweep` found.

    Attributes
    ----------
    table
        A row for each point that was solved, and for the least budget. `varied` is "budget" or "cv". The other of those
        two columns has the value that was held: none if there is no budget, or if the durations share no cv.
    target, least_budget
        The value asked for, and the cost of the cheapest plan found whose whole interval reaches it, or None.
    reading
        What `edpcp.check` returns for the shop.
    target_text
        The target as it was given, such as "99% of 7 jobs".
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
    asked: dict[str, Any] = {"budgets": budgets, "cvs": cvs, "target": target, "method": method}
    asked |= {"confidence": confidence, "tau": tau, **settings, "rule": rule}
    level = Options(workers=workers, **settings).confidence
    runner = Runner(store, workers, scheduler, progress)
    arguments = {"method": method or (None if rule is None else "saa")}
    study = Curves(source, options, arguments | settings, runner, level)
    goal, problem = study.goal(target), study.unlimited
    usual, rows = budgets is None and cvs is None, []
    if budgets is not None or goal is not None or (usual and problem.shop.extra[problem.shop.usable].any()):
        rows += study.budget_curve(budgets, goal)
    if cvs is not None or (usual and goal is None):
        rows += study.cv_curve(sorted(set(USUAL_CVS if spreads is None else spreads)))
    reading = reading_of(problem)
    reading["notes"] = list(dict.fromkeys([*reading["notes"], *study.reading_notes]))
    notes = [*reading["notes"], *study.notes, *problem.limits_of_intervals()]
    if runner.interrupted:
        notes.append("The sweep was interrupted; these are the points that had finished.")
    shown = {
        **problem.settings(),
        "method": method or "saa",
        **settings,
        "rule": repr(settings["rule"]),
        "rule_name": name_of(settings["rule"]),
        "rule_parameters": parameters_of(settings["rule"]),
        "budget": options.get("budget"),
        "command": command_for("sweep", [source], asked | options),
    }
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"budget": float, "cv": float})
    return Sweep(
        problem.name,
        problem.objective,
        table,
        goal,
        study.least_budget(goal),
        level,
        list(dict.fromkeys(notes)),
        plain(shown),
        runner.interrupted,
        reading,
        study.target_text,
    )
