"""The sentences that open a schedule's report: its value, how many jobs are on time, and how many are at risk."""

from __future__ import annotations

import math
import re

from edpcp.report.render.parts import chance, figure
from edpcp.report.schedule.tables import time_cell
from edpcp.scheduling.analysis.view import SAFE, Finish, ScheduleView
from edpcp.scheduling.shop.objectives import Objective
from edpcp.support.wording import counted, some

_NEGLIGIBLE = 0.005  # jobs. If fewer are late on average, all are called almost sure to be on time.


def answer_of(view: ScheduleView) -> list[str]:
    """Return the sentences, the most important first."""
    if view.objective == Objective.COST:
        found = "The cheapest plan" if view.result.stopped_by == "optimal" else "The cheapest plan found"
        return [f"{found} with every job on time at its mean duration costs {figure(view.cost, 12)}."]
    sentences = [_objective(view)] if view.objective != Objective.ON_TIME else []
    if view.finish:
        sentences = [*_finish(view, view.finish), *(sentences if view.objective != Objective.MAKESPAN else [])]
    if view.with_due_dates:
        sentences += [_count(view), *_weighted(view)]
    if math.fsum(1 - job.on_time for job in view.with_due_dates) >= _NEGLIGIBLE:
        sentences.append(_risks(view))
    return [re.sub(r"\bjob(?=s?\b)", view.job_word, each) for each in sentences] + _changes(view)


def _changes(view: ScheduleView) -> list[str]:
    if (replan := view.replan) is None:
        return []
    people = [f"The list of work has changed for {some(replan.rearranged)}."] if replan.rearranged else []
    if not replan.moved:
        return ["No operation of the old plan has moved to another machine, or to another place on one.", *people]
    moved = f"{len(replan.moved):,} of the {len(view.plan):,} operations {'has' if len(replan.moved) == 1 else 'have'}"
    old, new = (value_in_words(view, each.estimate) for each in (replan.carried_on, view.result.value))
    return [
        f"{moved} moved. The {view.result.objective} is {new}, against {old} if the old plan is carried on.",
        *people,
    ]


def _finish(view: ScheduleView, finish: Finish) -> list[str]:
    """Say when a project ends. For the makespan, the value is the same mean from more worlds."""
    start, unit = view.horizon_start or 0.0, f" {view.clock.unit}" if view.clock.unit else ""
    mean = start + view.result.value.estimate if view.objective == Objective.MAKESPAN else finish.mean
    length = f"{figure(mean - start, 4)}{unit}"
    date = f", at {time_cell(view, mean)}" if view.clock.origin else ""
    if not math.isnan(finish.mean_working_days):  # The mean of several dates may well be a Sunday night.
        length, date = f"{figure(finish.mean_working_days, 3)} working days", "" if view.sampled else date
    sentences = [_on_average(view, f"the project finishes after {length}{date}")]
    if view.sampled:
        half, most = (time_cell(view, view.promise(each)) for each in (finish.p50, finish.p90))
        after = "" if view.clock.origin else unit
        sentences.append(f"It is finished by {half}{after} with a chance of 50%, and by {most}{after} with 90%.")
    return sentences


def value_in_words(view: ScheduleView, value: float) -> str:
    """Write a value of the objective as the answer does."""
    if view.objective == Objective.ALL_ON_TIME:
        return chance(value, sampled=view.sampled)
    if view.objective == Objective.ON_TIME:
        return f"{figure(value)} by weight" if view.weighted else _jobs(value)
    return f"{figure(value, 4 if view.objective == Objective.MAKESPAN else 3)} {view.clock.unit or ''}".strip()


def _jobs(count: float) -> str:
    """Use one decimal, or two where one would make a whole number of what is not."""
    if abs(count - round(count)) < _NEGLIGIBLE:
        return f"{count:,.0f}"
    return f"{count:,.{2 if round(count, 1) % 1 == 0 else 1}f}"


def _on_average(view: ScheduleView, clause: str) -> str:
    """Make a sentence of a clause, and say that it is an average unless the durations are certain."""
    certain = not (view.aborts or view.sampled)
    return f"{clause[0].upper()}{clause[1:]}." if certain else f"On average, {clause}."


def _objective(view: ScheduleView) -> str:
    value = view.result.value.estimate
    amount = value_in_words(view, value)
    if view.objective == Objective.ALL_ON_TIME:
        return f"The chance that every job is on time is {amount}."
    if view.objective == Objective.TARDINESS:
        weighted = ", counted by weight" if view.weighted else ""
        return _on_average(view, f"the jobs are late by {amount} in all{weighted}")
    assert view.objective == Objective.MAKESPAN, "each objective needs its own sentence"
    start = view.horizon_start
    date = f", by {time_cell(view, start + value)}" if start is not None and view.clock.origin else ""
    return _on_average(view, f"all work is done after {amount}{date}")


def _count(view: ScheduleView) -> str:
    jobs, undated = len(view.with_due_dates), len(view.with_due_dates) < len(view.jobs)
    on_time = math.fsum(job.on_time for job in view.with_due_dates)
    if view.objective == Objective.ON_TIME and not view.weighted:  # The objective is this sum, from more worlds.
        on_time = view.result.value.estimate
    which = " with a due date" if undated else ""
    if jobs == 1:
        return f"The job{which} has a chance of {chance(on_time, sampled=view.sampled)} of being on time."
    if jobs - on_time < _NEGLIGIBLE:
        sure = "" if on_time == jobs and not view.sampled else "almost sure to be "
        return f"All {jobs:,} jobs{which} are {sure}on time."
    return _on_average(view, f"{_jobs(on_time)} of the {jobs:,} jobs{which} are on time")


def _weighted(view: ScheduleView) -> list[str]:
    if view.objective != Objective.ON_TIME or not view.weighted:
        return []
    whole = math.fsum(job.weight for job in view.with_due_dates)
    return [f"Counted by weight, that is {figure(view.result.value.estimate)} of {figure(whole, 9)}."]


def _risks(view: ScheduleView) -> str:
    risky, lost = len(view.at_risk), len(view.lost)
    if not risky:
        return f"No job is at risk: each is at least {SAFE:.0%} sure to be on time."
    sentence = f"{counted(risky, 'job')} {'is' if risky == 1 else 'are'} less than {SAFE:.0%} sure to be on time"
    if not lost:
        return f"{sentence}."
    all_of_them = "it" if risky == 1 else "they"
    which = f"{lost:,} of them" if lost < risky else all_of_them
    if view.aborts:
        return f"{sentence}, and {which} {'is' if lost == 1 else 'are'} given up."
    return f"{sentence}, and {which} will almost surely be late."
