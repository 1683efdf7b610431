"""What a schedule's page holds, in the order in which a planner needs it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from edpcp.report.reading_content import shop_size
from edpcp.report.render.parts import ALL_DIGITS, Cell, TextTable, figure, table_of
from edpcp.report.schedule.answer import answer_of, value_in_words
from edpcp.report.schedule.chart_data import chart_data
from edpcp.report.schedule.content import cost_text
from edpcp.report.schedule.tables import jobs_table, machine_list, promise_note, risks_table
from edpcp.saa.result import Result
from edpcp.saa.wording import interval
from edpcp.scheduling.analysis.causes import Delays, Explanation, Rival, explanation_of
from edpcp.scheduling.analysis.view import ScheduleView
from edpcp.scheduling.io.options import DEFAULT_CV
from edpcp.support.wording import listed

_MOST_AT_RISK = 12  # in the first table
_MOST_CULPRITS = 2000
_BY_DUE_DATE, _ON_MEANS = "Earliest due date first (edd)", "Planned on mean durations"


class PageSection(NamedTuple):
    title: str
    text: str
    tables: list[TextTable]


class SchedulePage(NamedTuple):
    name: str
    size: str
    answer: list[str]
    risks: TextTable | None
    more_at_risk: int
    bars: str
    chart: dict[str, Any]
    jobs: TextTable
    delays: PageSection | None
    gains: PageSection | None
    lists: list[TextTable]


def schedule_page(result: Result) -> SchedulePage:
    schedule, explained = ScheduleView(result), explanation_of(result)
    risky = schedule.riskiest(schedule.at_risk, _MOST_AT_RISK)
    held_up_at = explained.delays.held_up_at if explained.delays else {}
    ways = {_BY_DUE_DATE: explained.by_due_date, _ON_MEANS: explained.on_means}
    rivals, uncertain = {name: rival for name, rival in ways.items() if rival is not None}, schedule.goal != "cost"
    return SchedulePage(
        name=result.problem,
        size=shop_size(len(schedule.jobs), len(schedule.plan), len(schedule.details["machines"])),
        answer=_answer(schedule, rivals, explained.delays) if uncertain else answer_of(schedule),
        risks=risks_table(schedule, risky, held_up_at) if risky else None,
        more_at_risk=len(schedule.at_risk) - len(risky),
        bars=_what_a_bar_is(schedule),
        chart=chart_data(schedule),
        jobs=jobs_table(schedule, schedule.jobs, "All jobs")._replace(note=promise_note(schedule)),
        delays=_delays(schedule, explained) if uncertain else None,
        gains=_gains(schedule, rivals, explained.missing) if uncertain else None,
        lists=[machine_list(schedule, machine) for machine in schedule.by_machine],
    )


def _answer(schedule: ScheduleView, rivals: dict[str, Rival], delays: Delays | None) -> list[str]:
    """Add to the terminal's answer what only the page works out. A rival that needs a caution waits for its table."""
    answer = answer_of(schedule)
    if fair := {name: rival for name, rival in rivals.items() if not _caution(schedule, name, rival)}:
        answer.insert(2 if schedule.weighted and schedule.goal == "on-time" else 1, _rivals_in_words(schedule, fair))
    if delays and schedule.at_risk and len(delays.machines) > 1 and not schedule.aborts:
        answer.append(f"{delays.machines[0].machine} has the most work on the critical paths.")
    if schedule.details["cost"] or schedule.details["budget"] is not None:
        answer.append(f"The plan costs {cost_text(schedule)}.")
    return answer + _spread(schedule.result)


def _spread(result: Result) -> list[str]:
    """Say what all chances rest on, where that is one figure which the tables did not give."""
    if (reading := result.details.get("reading")) is None or "history" in result.settings:
        return []
    meanings = {column["meaning"] or "" for table in reading["tables"] for column in table["columns"]}
    if any(meaning.split()[:1] in (["sd"], ["cv"], ["low"]) for meaning in meanings):
        return []
    cv = result.settings.get("cv", DEFAULT_CV)
    return [f"All this takes each duration to vary by about {100 * cv:g}%."] if cv else []


def _what_a_bar_is(schedule: ScheduleView) -> str:
    if schedule.aborts:
        return "A bar is the time that is kept for a job."
    if not schedule.detailed:
        return "Times are means over all that may happen."
    ahead = " A machine may be set up before its job arrives." if any(row["setup"] for row in schedule.plan) else ""
    return f"Times are those of mean durations.{ahead}"


def _value_of(schedule: ScheduleView, rival: Rival) -> float:
    """The gain is measured on common worlds, so the values differ by it. Noise must not make one impossible."""
    result = schedule.result
    value = result.value.estimate - (1 if result.sense == "max" else -1) * rival.gain.estimate
    ceilings = {"on-time": sum(row.get("weight", math.inf) for row in schedule.dated), "all-on-time": 1.0}
    return min(max(0.0, value), ceilings.get(schedule.goal, math.inf))


def _never_varied(rival: Rival) -> bool:
    """A gain that was the same in every world has no interval."""
    return math.isinf(rival.gain.low) and math.isinf(rival.gain.high)


def _rivals_in_words(schedule: ScheduleView, rivals: dict[str, Rival]) -> str:
    ways = {_BY_DUE_DATE: "the earliest due date first", _ON_MEANS: "a plan that ignores variation"}
    own = value_in_words(schedule, schedule.result.value.estimate)
    others, alike = [], []
    for name, rival in rivals.items():
        words = value_in_words(schedule, _value_of(schedule, rival))
        unsure = rival.gain.low <= 0 <= rival.gain.high and not _never_varied(rival)
        if words == own:
            alike.append(ways[name])
        else:
            others.append(f"{'perhaps ' if unsure else ''}{words} with {ways[name]}")
    sentences = [f"That would be {listed(others)}."] if others else []
    if alike:
        sentences.append(f"This plan does about as well as {', or as '.join(alike)}.")
    return " ".join(sentences)


def _delays(schedule: ScheduleView, explained: Explanation) -> PageSection:
    title = "What decides the makespan" if schedule.goal == "makespan" else "Why jobs are late"
    if (delays := explained.delays) is None:
        seldom = (
            "Only the jobs that are given up are late." if schedule.given_up else "Too few jobs are ever late to tell."
        )
        return PageSection(title, f"Unavailable: {explained.missing}." if explained.missing else seldom, [])
    if schedule.aborts:
        text = "No job delays another here. One that is run is late only if it overruns its own time."
        return PageSection(title, text, _delay_tables(schedule, delays, "Of the overruns"))
    whose, first = "the last job" if schedule.goal == "makespan" else "a late job", delays.machines[0]
    text = (
        f"The critical path of {whose} is the chain of operations that ends with it, each waiting for the one before. "
        f"Only time saved there helps, even on a job that is itself on time. "
        f"{first.machine} matters most, with {first.work:.0%} of the work on those paths."
    )
    return PageSection(title, text, _delay_tables(schedule, delays, "On the path"))


def _shares(values: list[float]) -> list[Cell]:
    return [Cell(f"{each:.0%}" if each == 0 or each >= 0.005 else "<1%", each) for each in values]


def _delay_tables(schedule: ScheduleView, delays: Delays, header: str) -> list[TextTable]:
    machines = {"Machine": [each.machine for each in delays.machines]}
    shares = {} if schedule.aborts else {"Path work": _shares([each.work for each in delays.machines])}
    shares[header] = _shares([each.on_path for each in delays.machines])
    open_times = {each["machine"]: each["open"] for each in schedule.details["reading"]["loads"]}
    if all(open_times.values()):
        shares["Busy"] = _shares([each.busy / open_times[each.machine] for each in delays.machines])
    key = "Path work is a machine's share of the work on the paths. " if "Path work" in shares else ""
    if "Busy" in shares:
        key += "Busy is all its work in this plan, over the time that it is open before the last due date."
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
        table_of("By machine", {**machines, **shares}, 1, note=key),
        table_of("By operation" if "Operation" in names else "By job", {**names, **on_path}, len(names), note=cut),
    ]


def _gains(schedule: ScheduleView, rivals: dict[str, Rival], missing: str | None) -> PageSection | None:
    title, result = "What the plan gains", schedule.result
    if not rivals:
        return PageSection(title, f"Unavailable: {missing}.", []) if missing else None
    values = [result.value.estimate, *(_value_of(schedule, each) for each in rivals.values())]
    costs = [schedule.details["cost"], *(each.cost for each in rivals.values())]
    columns = {
        "Plan": ["This plan", *rivals],
        "Value": [figure(each, 5) for each in values],
        "This plan is better by": ["", *(_gain(each, result.confidence) for each in rivals.values())],
    }
    if any(costs):
        columns["Cost"] = [figure(each, ALL_DIGITS) for each in costs]
    cautions = [_caution(schedule, name, rival) for name, rival in rivals.items()]
    table = table_of("", columns, len(columns), note=" ".join(filter(None, cautions)))
    return PageSection(
        title, f"The value is the {result.objective}. The plans were tried on the same random durations.", [table]
    )


def _gain(rival: Rival, confidence: float) -> str:
    if _never_varied(rival):
        return f"{figure(rival.gain.estimate)} in every world that was tried"
    return interval(rival.gain, confidence)


def _caution(schedule: ScheduleView, name: str, rival: Rival) -> str | None:
    if name == _BY_DUE_DATE and (budget := schedule.details["budget"]) is not None and rival.cost > budget:
        return "Earliest due date first is over the budget, which it ignores."
    if rival.hurried:
        return "The plan on means had a short search and is not proven best; a longer one may close part of the gain."
    return None
