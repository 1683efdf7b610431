"""What a change to a shop is worth: the base and each case are planned several times, and valued on common worlds."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from edpcp.api import given
from edpcp.catalog import load
from edpcp.evaluation.gains import half_width, mean_difference
from edpcp.plans import names_of
from edpcp.repeating import command_for
from edpcp.rules import rule_of
from edpcp.saa.capabilities import compile_for, reading_of
from edpcp.saa.options import TIME_LIMIT, Options
from edpcp.saa.parallel.cluster import workers_for
from edpcp.saa.problem import Decision
from edpcp.saa.shown import Shown
from edpcp.saa.view import stored_form
from edpcp.sampling import stream
from edpcp.scheduling.loading import ASKED_FOR
from edpcp.scheduling.shop.objectives import Objective, Policy
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.scheduling.simulation.versions import Versions
from edpcp.solvers.limits import Limits
from edpcp.study.case_notes import notes_on
from edpcp.study.case_searches import Planned, Replication, planned, work_of
from edpcp.support.errors import InputError
from edpcp.support.files import plain
from stopping import Estimate

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
MAX_CASES = 20
_REPLICATIONS, _FEWEST_REPLICATIONS = 6, 2
_MOST_EFFORT = 4.0  # of a search, over that of a first level
_SEARCHING = 0.85  # of the time
_PACE = 0.8  # the share of that for which work is planned, so that the clock seldom presses
_VALUES, _WORLDS = 1_000_000, (200, 20_000)  # durations to draw for a plan, and the fewest and the most worlds
_WORTH_NAMING = 0.05  # a job's change: of a chance, or of a typical duration
_COLUMNS = ["case", "value", "gain", "low", "high", "verdict", "wins", "loses"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WhatIf(Shown):
    """What `edpcp.whatif` found. Values and gains are in the objective's units, and a positive gain is better.

    Attributes
    ----------
    base
        Its `name`, and its `value`: the mean over its searches.
    cases
        The same for each case, in the order given. Its `gain` has an `estimate`, `low` and `high`, and the `verdict` is
        "better", "worse" or "tie". `wins` and `loses` list jobs, each with its `measure` in the `base` and the `case`.
    best, lead
        The name of the case that gains most, or None if none is shown to gain. And its gain over the next best case.
    measure
        What is compared of a job: its chance of being "on_time", its mean "tardiness" or its mean "completion" time.
    searches, worlds
        The replications behind each value, and the common worlds.
    stopped_by
        "time-limit" if the time set the searches' length, "interrupt" after Ctrl-C, and otherwise "limit".
    readings
        What `edpcp.check` returns for the base and for each case.
    """

    problem: str
    objective: str
    sense: str
    policy: str
    base: dict[str, Any]
    cases: list[dict[str, Any]]
    best: str | None
    lead: dict[str, Any] | None
    measure: str
    confidence: float
    searches: int
    worlds: int
    seed: int
    stopped_by: str
    notes: list[str]
    settings: dict[str, Any]
    readings: list[dict[str, Any]]

    @property
    def table(self) -> pd.DataFrame:
        """A row for the base and one for each case, with the names of the jobs that win and lose."""
        import pandas as pd

        rows = [[self.base["name"], self.base["value"], 0.0, 0.0, 0.0, "base", "", ""]]
        for case in self.cases:
            jobs = ["; ".join(each["job"] for each in case[side]) for side in ("wins", "loses")]
            rows.append([case["name"], case["value"], *case["gain"].values(), case["verdict"], *jobs])
        return pd.DataFrame(rows, columns=_COLUMNS)

    def to_dict(self) -> dict[str, Any]:
        """Return the study as JSON-ready data."""
        return plain({"format": FORMAT, **vars(self)})


def whatif(
    base: Any,
    *cases: Any,
    confidence: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    time_limit: float = TIME_LIMIT,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> WhatIf:
    """Say what each changed shop gains over a base, with an interval that covers the luck of the search too.

    Parameters
    ----------
    base, *cases
        Shops, as `solve` takes them. A list or tuple of cases stands for its members.
    time_limit
        Seconds for the whole study.
    **options
        The options of a shop, which apply to the base and to every case. The other arguments are those of `solve`.
    """
    optional: dict[str, Any] = given(seed=seed, progress=progress)
    settings = Options(
        rule=rule_of(None, confidence), workers=workers, scheduler=scheduler, time_limit=time_limit, **optional
    )
    sources = [base, *(case for each in cases for case in (each if isinstance(each, list | tuple) else [each]))]
    if not 1 < len(sources) <= MAX_CASES + 1:
        raise InputError(f"give a base and 1 to {MAX_CASES} cases; got {len(sources) - 1:,} cases")
    names = _names_of(sources)
    problems = _loaded(sources, names, options)
    replications, stopped_by, limits = _replicated(problems, settings)
    settings.progress("valuing the plans on common worlds")
    valued = _valued(problems, replications, settings.seed, limits)
    rows = [_case(names[k], problems[0], problems[k], valued[0], valued[k], settings) for k in range(1, len(names))]
    top, *others = sorted(range(len(rows)), key=lambda k: -rows[k]["gain"]["estimate"])
    has_a_winner, first = rows[top]["verdict"] == "better", problems[0]
    lead = _gain(valued[1 + others[0]], valued[1 + top], settings.confidence) if has_a_winner and others else None
    readings = [reading_of(problem) | {"problem": name} for name, problem in zip(names, problems, strict=True)]
    asked = options | {"confidence": confidence, "time_limit": time_limit, "seed": settings.seed}
    return WhatIf(
        problem=first.name,
        objective=first.objective,
        sense=first.sense,
        policy=first.policy.value,
        base={"name": names[0], "value": first.sign * float(valued[0].scores.mean())},
        cases=rows,
        best=rows[top]["name"] if has_a_winner else None,
        lead=None if lead is None else {"over": rows[others[0]]["name"], **stored_form(lead)},
        measure=first.objective_name.job_measure,
        confidence=settings.confidence,
        searches=len(replications),
        worlds=valued[0].scores.shape[1],
        seed=int(settings.seed),
        stopped_by=stopped_by,
        notes=[*notes_on(names, [each.shop for each in problems]), *first.limits_of_intervals()],
        settings={**first.settings(), "time_limit": time_limit, "command": command_for("whatif", sources, asked)},
        readings=readings,
    )


def _names_of(sources: Sequence[Any]) -> list[str]:
    """Name each shop by its file, or else by its own name or its position."""
    return names_of([getattr(each, "name", None) if _has_a_name(each) else each for each in sources], "case", 0)


def _has_a_name(source: Any) -> bool:
    return isinstance(vars(source).get("name") if hasattr(source, "__dict__") else None, str) and source.name != "shop"


def _loaded(sources: Sequence[Any], names: list[str], options: dict[str, Any]) -> list[SchedulingProblem]:
    problems: list[SchedulingProblem] = []
    for source, name in zip(sources, names, strict=True):
        problem = load(source, **options)
        if not isinstance(problem, SchedulingProblem) or problem.objective_name is Objective.COST:
            raise InputError(f"whatif compares shops by their due dates or their makespan, which {name} does not have")
        base = problems[0] if problems else problem
        if problem.objective != base.objective:
            raise InputError(
                f"{name} is planned for the {problem.objective}, and {names[0]} for the {base.objective}; "
                "give all one --objective and --unit"
            )
        starts = {each.shop.clock.text(each.shop.start) for each in (problem, base)}
        if base.objective_name is Objective.MAKESPAN and len(starts) > 1:
            raise InputError(f"{name} and {names[0]} count their makespans from different times; give all one --start")
        if problem.policy is not base.policy and _may_follow(base.policy, source, problem):
            problem = cast(SchedulingProblem, load(source, **options | {"policy": base.policy.value}))
        if problem.policy is not base.policy:
            raise InputError(
                f"{name} is planned under {problem.policy}, and {names[0]} under {base.policy}; "
                "give all one policy, as with --policy right-shift"
            )
        problems.append(problem)
    return problems


def _may_follow(policy: Policy, source: Any, problem: SchedulingProblem) -> bool:
    """Say whether a case has only a default for its policy, which the base's can replace. Abort cannot plan all."""
    is_stated = isinstance(source, SchedulingProblem) or problem.shop.provenance.policy_reason == ASKED_FOR
    return not is_stated and policy is not Policy.ABORT


def _replicated(problems: list[SchedulingProblem], options: Options) -> tuple[list[Planned], str, Limits]:
    """Return the replications, what ended them, and the limits for valuing them."""
    for problem in problems:
        compile_for(problem)
    done: list[Planned] = []
    with workers_for(problems, options.workers, options.scheduler, eager=True) as workers:
        workers.warm_up(sorted({name for each in problems for name in each.imports}), elsewhere=True)
        limits = Limits(deadline=time.time() + options.time_limit)
        seconds = _SEARCHING * options.time_limit / math.ceil(_REPLICATIONS / workers.count)
        effort = min(_MOST_EFFORT, _PACE * seconds / work_of(problems))
        tasks = [Replication(number, options.seed, effort, seconds) for number in range(_REPLICATIONS)]
        try:
            options.progress(f"planning each shop {_REPLICATIONS} times")
            for found in workers.in_order(planned, tasks):
                done.append(found)
                options.progress(f"planned each shop {len(done)} of {_REPLICATIONS} times")
        except KeyboardInterrupt:
            if len(done) < _FEWEST_REPLICATIONS:
                raise
            return done, "interrupt", Limits(deadline=0)
    return done, "time-limit" if effort < _MOST_EFFORT or any(each.hurried for each in done) else "limit", limits


class _Valued(NamedTuple):
    """One shop's outcomes, for maximising, with a row for each replication.

    `scores` are those of its last plans in each world, and `early` the means of its first ones. `jobs` has the mean of
    each job's measure.
    """

    scores: np.ndarray
    early: np.ndarray
    jobs: np.ndarray


def _valued(problems: list[SchedulingProblem], replications: list[Planned], seed: int, limits: Limits) -> list[_Valued]:
    versions, size = Versions([each.shop for each in problems]), max(len(each.shop.operations) for each in problems)
    is_certain, batch = all(each.shop.certain for each in problems), min(each.batch for each in problems)
    count = 1 if is_certain else math.ceil(np.clip(_VALUES // size, *_WORLDS) / batch)
    parts: list[list[_Valued]] = [[] for _ in problems]
    for number in limits.in_time(range(count)):
        drawn = versions.sample(1 if is_certain else batch, stream(seed, "common worlds", number))
        for k, (problem, worlds) in enumerate(zip(problems, drawn, strict=True)):
            worlds = problem.shop.with_durations(worlds)
            first, last = (_plans_of(k, replications, stage) for stage in ("first", "last"))
            scores, early = (
                problem.sign * np.array([problem.evaluate(each, worlds) for each in plans]) for plans in (last, first)
            )
            jobs = np.array([problem.job_outcomes(each, worlds).mean(axis=1) for each in last])
            parts[k].append(_Valued(scores, early.mean(axis=1), jobs))
    return [
        _Valued(np.hstack([each.scores for each in own]), *(np.mean([each[k] for each in own], axis=0) for k in (1, 2)))
        for own in parts
    ]


def _plans_of(shop: int, replications: list[Planned], stage: str) -> list[Decision]:
    return [getattr(each, stage)[shop] for each in replications]


def _gain(base: _Valued, case: _Valued, confidence: float) -> Estimate:
    """Return a case's gain. Three errors add up: of the searches' luck, of the worlds', and of their limited length.

    Searches fall short of the optimum by about as much as they vary, and more so in one shop than in another. No mean
    removes that, so the first error is that of a prediction interval for one replication, at its more variable stage.
    The last is taken to be the change in the gain from the first plans to the last.
    """
    over_worlds = mean_difference(case.scores.mean(axis=0), base.scores.mean(axis=0), confidence)
    by_stage = np.array([case.early - base.early, (case.scores - base.scores).mean(axis=1)])
    of_searches = float(half_width(by_stage, confidence).max()) * math.sqrt(1 + len(base.early))
    of_length = abs(over_worlds.estimate - float(np.mean(case.early - base.early)))
    half = math.hypot(of_searches, over_worlds.high - over_worlds.estimate, of_length)
    return Estimate(over_worlds.estimate, over_worlds.estimate - half, over_worlds.estimate + half)


def _case(
    name: str, base: SchedulingProblem, case: SchedulingProblem, before: _Valued, after: _Valued, options: Options
) -> dict[str, Any]:
    gain, objective = _gain(before, after, options.confidence), base.objective_name
    places = {
        job: k for k, job in enumerate(base.shop.jobs) if base.shop.has_due_date[k] or objective is Objective.MAKESPAN
    }
    common = [(job, places[job], k) for k, job in enumerate(case.shop.jobs) if job in places]
    least, changes = _WORTH_NAMING * (base.shop.typical_duration if objective.is_a_time else 1.0), []
    for job, old, new in common:
        gains = base.sign * (after.jobs[:, new] - before.jobs[:, old])
        if abs(gains.mean()) > max(least, float(half_width(gains, options.confidence))):
            figures = {"base": float(before.jobs[:, old].mean()), "case": float(after.jobs[:, new].mean())}
            changes.append((float(gains.mean()), {"job": job, **figures}))
    changes.sort(key=lambda each: -abs(each[0]))
    return {
        "name": name,
        "value": case.sign * float(after.scores.mean()),
        "gain": stored_form(gain),
        "verdict": "better" if gain.low > 0 else "worse" if gain.high < 0 else "tie",
        "wins": [row for change, row in changes if change > 0],
        "loses": [row for change, row in changes if change < 0],
    }
