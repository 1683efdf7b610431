"""A schedule's answer in plain words."""

from __future__ import annotations

import math

from edpcp.report.render.parts import NEARLY_NEVER, chance, figure
from edpcp.scheduling.analysis.view import SAFE, ScheduleView
from edpcp.support.wording import counted

_ALL_BUT = 0.005  # of a job. With less late on average, all are called almost sure to be on time.


def answer_of(schedule: ScheduleView) -> list[str]:
    if schedule.goal == "cost":
        found = "The cheapest plan" if schedule.result.stopped_by == "optimal" else "The cheapest plan found"
        return [f"{found} with every job on time at its mean duration costs {figure(schedule.details['cost'], 12)}."]
    sentences = [_objective(schedule)] if schedule.goal != "on-time" else []
    if schedule.dated:
        sentences += [_count(schedule), *_weighted(schedule)]
    if math.fsum(1 - row["on_time"] for row in schedule.dated) >= _ALL_BUT:
        sentences.append(_risks(schedule))
    return sentences


def value_in_words(schedule: ScheduleView, value: float) -> str:
    """Write a value of the objective as the answer does."""
    if schedule.goal == "all-on-time":
        return _chance(schedule, value)
    if schedule.goal == "on-time":
        return f"{figure(value)} by weight" if schedule.weighted else _jobs(value)
    return f"{figure(value, 4 if schedule.goal == 'makespan' else 3)} {schedule.clock.unit or ''}".strip()


def _chance(schedule: ScheduleView, share: float) -> str:
    return chance(min(max(share, NEARLY_NEVER), 1 - NEARLY_NEVER) if schedule.sampled else share)


def _jobs(count: float) -> str:
    """Use one decimal, or two where one would make a whole number of what is not."""
    if abs(count - round(count)) < _ALL_BUT:
        return f"{count:,.0f}"
    return f"{count:,.{2 if round(count, 1) % 1 == 0 else 1}f}"


def _on_average(schedule: ScheduleView, clause: str) -> str:
    certain = not (schedule.aborts or schedule.sampled)
    return f"{clause[0].upper()}{clause[1:]}." if certain else f"On average, {clause}."


def _objective(schedule: ScheduleView) -> str:
    value = schedule.result.value.estimate
    amount = value_in_words(schedule, value)
    if schedule.goal == "all-on-time":
        return f"The chance that every job is on time is {amount}."
    if schedule.goal == "tardiness":
        weighted = ", counted by weight" if schedule.weighted else ""
        return _on_average(schedule, f"the jobs are late by {amount} in all{weighted}")
    horizon = schedule.details.get("reading", {}).get("horizon")
    date = f", by {schedule.time(horizon['start'] + value)}" if horizon and schedule.clock.origin else ""
    return _on_average(schedule, f"all work is done after {amount}{date}")


def _count(schedule: ScheduleView) -> str:
    jobs, undated = len(schedule.dated), len(schedule.dated) < len(schedule.jobs)
    on_time = math.fsum(row["on_time"] for row in schedule.dated)
    if schedule.goal == "on-time" and not schedule.weighted:  # That rests on more worlds.
        on_time = schedule.result.value.estimate
    which = " with a due date" if undated else ""
    if jobs == 1:
        return f"The job{which} has a chance of {_chance(schedule, on_time)} of being on time."
    if jobs - on_time < _ALL_BUT:
        sure = "" if on_time == jobs and not schedule.sampled else "almost sure to be "
        return f"All {jobs:,} jobs{which} are {sure}on time."
    return _on_average(schedule, f"{_jobs(on_time)} of the {jobs:,} jobs{which} are on time")


def _weighted(schedule: ScheduleView) -> list[str]:
    if schedule.goal != "on-time" or not schedule.weighted:
        return []
    whole = math.fsum(row["weight"] for row in schedule.dated)
    return [f"Counted by weight, that is {figure(schedule.result.value.estimate)} of {figure(whole, 9)}."]


def _risks(schedule: ScheduleView) -> str:
    risky, lost = len(schedule.at_risk), len(schedule.lost)
    if not risky:
        return f"No job is at risk: each is at least {SAFE:.0%} sure to be on time."
    sentence = f"{counted(risky, 'job')} {'is' if risky == 1 else 'are'} less than {SAFE:.0%} sure to be on time"
    if not lost:
        return f"{sentence}."
    all_of_them = "it" if risky == 1 else "they"
    which = f"{lost:,} of them" if lost < risky else all_of_them
    if schedule.aborts:
        return f"{sentence}, and {which} {'is' if lost == 1 else 'are'} given up."
    return f"{sentence}, and {which} will almost surely be late."
