"""What a schedule's page holds, in the order in which a planner needs it."""

from __future__ import annotations

from typing import Any, NamedTuple

from edpcp.report.chart_data import chart_data
from edpcp.report.parts import Cell, Table, figure, table_of
from edpcp.report.reading_content import shop_size
from edpcp.report.schedule_answer import answer_of, value_in_words
from edpcp.report.schedule_content import cost_text
from edpcp.report.schedule_tables import jobs_table, machine_list, risks_table
from edpcp.report.schedule_view import Schedule
from edpcp.saa.result import Result
from edpcp.saa.wording import interval, listed
from edpcp.scheduling.explaining import Delays, Explanation, Rival, explanation_of

_MOST_AT_RISK = 12  # in the first table
_MOST_CULPRITS = 2000
_ALL_DIGITS = 12
_ALIKE = 0.05  # of a job; the answer has one decimal
_BY_DUE_DATE, _ON_MEANS = "Earliest due date first (edd)", "Planned on mean durations"


class Section(NamedTuple):
    title: str
    text: str
    tables: list[Table]


class SchedulePage(NamedTuple):
    name: str
    size: str
    answer: list[str]
    risks: Table | None
    more_at_risk: int
    bars: str
    chart: dict[str, Any]
    jobs: Table
    delays: Section | None
    gains: Section | None
    lists: list[Table]


def schedule_page(result: Result) -> SchedulePage:
    schedule, explained = Schedule(result), explanation_of(result)
    risky, held_up_at = schedule.at_risk[:_MOST_AT_RISK], explained.delays.held_up_at if explained.delays else {}
    rivals = {_BY_DUE_DATE: explained.by_due_date, _ON_MEANS: explained.on_means}
    known = {name: rival for name, rival in rivals.items() if rival is not None}
    answer = answer_of(schedule)
    if settled := {name: rival for name, rival in known.items() if not rival.hurried}:  # The others need a caution.
        answer.insert(2 if "weighted number" in result.objective else 1, _rivals_in_words(schedule, settled))
    if schedule.goal != "cost" and (schedule.details["cost"] or schedule.details["budget"] is not None):
        answer.append(f"The plan costs {cost_text(schedule)}.")
    uncertain = schedule.goal != "cost"
    return SchedulePage(
        name=result.problem,
        size=shop_size(len(schedule.jobs), len(schedule.plan), len(schedule.details["machines"])),
        answer=answer,
        risks=risks_table(schedule, risky, held_up_at) if risky else None,
        more_at_risk=len(schedule.at_risk) - len(risky),
        bars=_what_a_bar_is(schedule),
        chart=chart_data(schedule),
        jobs=jobs_table(schedule, schedule.jobs, "All jobs"),
        delays=_delays(schedule, explained) if uncertain else None,
        gains=_gains(schedule, known, explained.missing) if uncertain else None,
        lists=[machine_list(schedule, machine) for machine in schedule.by_machine],
    )


def _what_a_bar_is(schedule: Schedule) -> str:
    if schedule.aborts:
        return "A bar is the time that is kept for a job."
    return "Times are those of mean durations." if schedule.detailed else "Times are means over all that may happen."


def _rivals_in_words(schedule: Schedule, rivals: dict[str, Rival]) -> str:
    ways = {_BY_DUE_DATE: "by earliest due date", _ON_MEANS: "by planning on mean durations"}

    def value(rival: Rival) -> str:
        alike = schedule.goal == "on-time" and abs(rival.gain.estimate) < _ALIKE
        return "about the same" if alike else value_in_words(schedule, rival.value.estimate)

    return f"It would be {listed([f'{value(rival)} {ways[name]}' for name, rival in rivals.items()])}."


def _delays(schedule: Schedule, explained: Explanation) -> Section:
    title = "What decides the makespan" if schedule.goal == "makespan" else "Why jobs are late"
    if (delays := explained.delays) is None:
        text = f"Unavailable: {explained.missing}." if explained.missing else "Too few jobs are ever late to tell."
        return Section(title, text, [])
    if schedule.aborts:
        text = "No job delays another here. One that is run is late only if it overruns its own time."
        return Section(title, text, _delay_tables(schedule, delays, "Of the overruns"))
    whose, first = "the last job" if schedule.goal == "makespan" else "a late job", delays.machines[0]
    text = (
        f"The critical path of {whose} is the chain of operations that ends with it, each waiting for the one before. "
        f"Only time saved there helps. {first.machine} matters most, with {first.work:.0%} of the work on those paths."
    )
    if schedule.details.get("sacrificed"):
        text += " The jobs that the plan lets run late count too."
    return Section(title, text, _delay_tables(schedule, delays, "On the path"))


def _shares(values: list[float]) -> list[Cell]:
    return [Cell(f"{each:.0%}" if each == 0 or each >= 0.005 else "<1%", each) for each in values]


def _delay_tables(schedule: Schedule, delays: Delays, header: str) -> list[Table]:
    machines = {"Machine": [each.machine for each in delays.machines]}
    shares = {header: _shares([each.on_path for each in delays.machines])}
    if not schedule.aborts:
        shares["Path work"] = _shares([each.work for each in delays.machines])
    culprits = delays.operations[:_MOST_CULPRITS]
    names: dict[str, list[str]] = {"Job": [Cell(each.job, job=each.job) for each in culprits]}
    if schedule.has_routes:
        names["Operation"] = [each.operation for each in culprits]
    names["Machine"] = [each.machine for each in culprits]
    cut = (
        f"The first {len(culprits):,} of {len(delays.operations):,}." if len(culprits) < len(delays.operations) else ""
    )
    on_path = {header: _shares([each.on_path for each in culprits])}
    return [
        table_of("By machine", {**machines, **shares}, 1),
        table_of("By operation" if "Operation" in names else "By job", {**names, **on_path}, len(names), note=cut),
    ]


def _gains(schedule: Schedule, rivals: dict[str, Rival], missing: str | None) -> Section | None:
    title, result = "What the plan gains", schedule.result
    if not rivals:
        return Section(title, f"Unavailable: {missing}.", []) if missing else None
    values = [result.value, *(each.value for each in rivals.values())]
    costs = [schedule.details["cost"], *(each.cost for each in rivals.values())]
    columns = {
        "Plan": ["This plan", *rivals],
        "Value": [figure(each.estimate, 5) for each in values],
        "This plan is better by": ["", *(interval(each.gain, result.confidence) for each in rivals.values())],
    }
    if any(costs):
        columns["Cost"] = [figure(each, _ALL_DIGITS) for each in costs]
    table = table_of("", columns, len(columns), note=" ".join(_cautions(schedule, rivals)))
    return Section(title, f"The value is the {result.objective}. All plans meet the same durations.", [table])


def _cautions(schedule: Schedule, rivals: dict[str, Rival]) -> list[str]:
    budget, cautions = schedule.details["budget"], []
    if (by_due_date := rivals.get(_BY_DUE_DATE)) and budget is not None and by_due_date.cost > budget:
        cautions.append("Earliest due date first is over the budget, which it ignores.")
    if (on_means := rivals.get(_ON_MEANS)) and on_means.hurried:
        cautions.append(
            "The plan on means had a short search and is not proven best, so a longer one may close part of the gain."
        )
    return cautions
