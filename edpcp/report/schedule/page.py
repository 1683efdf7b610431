"""What a schedule's page holds, in the order in which a planner needs it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from edpcp.report.render.names import shortened
from edpcp.report.render.parts import ALL_DIGITS, Cell, TextTable, figure, table_of
from edpcp.report.schedule.answer import answer_of, value_in_words
from edpcp.report.schedule.chart_data import chart_data
from edpcp.report.schedule.content import cost_text, size_of
from edpcp.report.schedule.moves import moves_table
from edpcp.report.schedule.priorities import priority_lists, rule_in_words
from edpcp.report.schedule.tables import jobs_table, promise_note, risks_table, unit_loads, work_list
from edpcp.saa.wording import interval
from edpcp.scheduling.analysis.explanation import Explanation, Rival, RivalKind
from edpcp.scheduling.analysis.view import ScheduleView
from edpcp.scheduling.shop.objectives import Objective
from edpcp.scheduling.shop.settings import ON_ARRIVAL
from edpcp.support.wording import listed

_MOST_AT_RISK = 12  # in the first table
_MOST_CULPRITS = 2000
_WIDE_NAME, _NARROW_NAME = 34, 20  # letters, on two lines
# What each simpler way to plan is called in a table, and in a sentence.
_ROW_NAMES = {RivalKind.DUE_DATE: "Earliest due date first (edd)", RivalKind.MEANS: "Planned on mean durations"}
_PHRASES = {RivalKind.DUE_DATE: "the earliest due date first", RivalKind.MEANS: "a plan that ignores variation"}


class PageSection(NamedTuple):
    """A heading, a paragraph and the tables beneath it."""

    title: str
    text: str
    tables: list[TextTable]


class MachineName(NamedTuple):
    """A machine's name, and how it is written beside the chart on a wide screen and on a narrow one."""

    whole: str
    wide: str
    narrow: str


class SchedulePage(NamedTuple):
    """What `assets/schedule.html` is filled with.

    `bars` says what a bar of the chart means, `chart` is the data that its script draws, and `lists` has the work of
    each machine, person or tool; or under dispatch the priorities, with their `rule`.
    `more_at_risk` counts the jobs at risk that the table `risks` leaves out.
    """

    name: str
    size: str
    answer: list[str]
    risks: TextTable | None
    more_at_risk: int
    moves: TextTable | None
    bars: str
    chart: dict[str, Any]
    machines: list[MachineName]
    jobs: TextTable
    delays: PageSection | None
    gains: PageSection | None
    lists: list[TextTable]
    loads: TextTable | None
    job_word: str
    lists_title: str
    rule: str


def schedule_page(view: ScheduleView) -> SchedulePage:
    """Return the page's parts."""
    explained, uncertain = view.explanation, view.objective != Objective.COST
    risky = view.riskiest(view.at_risk, _MOST_AT_RISK)
    rows, work = [lane.name for lane in view.lanes], view.by_machine | view.by_unit
    wide, narrow = (shortened(list(dict.fromkeys(rows)), most) for most in (_WIDE_NAME, _NARROW_NAME))
    return SchedulePage(
        name=view.result.problem,
        size=size_of(view),
        answer=_answer(view, explained) if uncertain else answer_of(view),
        risks=risks_table(view, risky) if risky else None,
        more_at_risk=len(view.at_risk) - len(risky),
        moves=moves_table(view, view.replan) if view.replan and view.replan.moved else None,
        bars=_what_a_bar_is(view),
        chart=chart_data(view),
        machines=[MachineName(name, wide[name], narrow[name]) for name in rows],
        jobs=jobs_table(view, view.jobs, f"All {view.job_word}s")._replace(note=promise_note(view)),
        delays=_delays(view, explained) if uncertain and view.machines else None,
        gains=_gains(view, explained) if uncertain else None,
        lists=priority_lists(view) if view.reacts else [work_list(view, name, plan) for name, plan in work.items()],
        loads=unit_loads(view) if view.units else None,
        job_word=view.job_word,
        lists_title=_title_of_lists(view),
        rule=rule_in_words(view) if view.reacts else "",
    )


def _title_of_lists(view: ScheduleView) -> str:
    if view.reacts:
        return "Priorities for each machine" if view.machines else "Priorities"
    workers = [*(["machine"] if view.machines else []), *(["person", "tool"] if view.units else [])]
    return f"Work for each {listed(workers or [''], 'or')}"


def _answer(view: ScheduleView, explained: Explanation) -> list[str]:
    """Add to the terminal's answer what only the page works out. A rival that needs a caution is only in the table."""
    answer = answer_of(view)
    if fair := [rival for rival in explained.rivals if not _caution(view, rival)]:
        after_the_value = 2 if view.weighted and view.objective == Objective.ON_TIME else 1
        after_the_value = len(answer) if view.finish else after_the_value
        answer.insert(after_the_value, _rivals_in_words(view, fair))
    if view.at_risk and len(explained.machines) > 1 and not (view.aborts or view.units):
        answer.append(f"{explained.machines[0].machine} has the most work on the critical paths.")
    if view.cost or view.budget is not None:
        answer.append(f"The plan costs {cost_text(view)}.")
    if explained.common_cv:
        answer.append(f"All this takes each duration to vary by about {100 * explained.common_cv:g}%.")
    return answer


def _what_a_bar_is(view: ScheduleView) -> str:
    if view.aborts:
        return "A bar is the time that is kept for a job."
    if not view.detailed:
        return "Times are means over all that may happen."
    critical = " A task is critical if it lies on a longest path, so that any delay to it delays the finish."
    critical = critical if view.finish else ""
    if view.reacts:
        return f"This is how the priorities run on mean durations. On the day, the order will differ.{critical}"
    is_ahead = any(row.setup and not (row.holds or row.setter) for row in view.plan)
    is_ahead &= view.result.settings.get("setup") != ON_ARRIVAL
    ahead = " A machine may be set up before its job arrives." if is_ahead else ""
    return f"Times are those of mean durations.{ahead}{critical}"


def _value_of(view: ScheduleView, rival: Rival) -> float:
    """Return a rival's value as the plan's own less the gain, kept within what the objective allows."""
    result = view.result
    value = result.value.estimate - (1 if result.sense == "max" else -1) * rival.gain.estimate
    ceilings = {Objective.ON_TIME: sum(job.weight for job in view.with_due_dates), Objective.ALL_ON_TIME: 1.0}
    return min(max(0.0, value), ceilings.get(view.objective, math.inf))


def _never_varied(rival: Rival) -> bool:
    """Say whether the gain was the same in every world, in which case it has no interval."""
    return math.isinf(rival.gain.low) and math.isinf(rival.gain.high)


def _rivals_in_words(view: ScheduleView, rivals: list[Rival]) -> str:
    own = value_in_words(view, view.result.value.estimate)
    others, alike = [], []
    for rival in rivals:
        words = value_in_words(view, _value_of(view, rival))
        unsure = rival.gain.low <= 0 <= rival.gain.high and not _never_varied(rival)
        if words == own:
            alike.append(_PHRASES[rival.kind])
        else:
            others.append(f"{'perhaps ' if unsure else ''}{words} with {_PHRASES[rival.kind]}")
    sentences = [f"That would be {listed(others)}."] if others else []
    if alike:
        sentences.append(f"This plan does about as well as {', or as '.join(alike)}.")
    return " ".join(sentences)


def _delays(view: ScheduleView, explained: Explanation) -> PageSection:
    title = "Where jobs overrun" if view.aborts else "Critical paths"
    if not explained.machines:
        seldom = "Only the jobs that are given up are late." if view.given_up else "Too few jobs are ever late to tell."
        return PageSection(title, f"Unavailable: {explained.missing}." if explained.missing else seldom, [])
    if view.aborts:
        text = "No job delays another here. One that is run is late only if it overruns its own time."
        return PageSection(title, text, _delay_tables(view, explained, "Of the overruns"))
    whose, first = "the last job" if view.objective == Objective.MAKESPAN else "a late job", explained.machines[0]
    text = (
        f"The critical path of {whose} is the chain of operations that ends with it, each waiting for the one before. "
        f"Only time saved there helps, even on a job that is itself on time. "
        f"Over the whole shop, {first.machine} has the most work on those paths: {first.work:.0%}."
    )
    return PageSection(title, text, _delay_tables(view, explained, "On the path"))


def _shares(values: list[float]) -> list[Cell]:
    return [Cell(f"{each:.0%}" if each == 0 or each >= 0.005 else "<1%", each) for each in values]


def _delay_tables(view: ScheduleView, delays: Explanation, header: str) -> list[TextTable]:
    machines: dict[str, Sequence[str]] = {"Machine": [each.machine for each in delays.machines]}
    if not view.aborts:
        machines["Path work"] = _shares([each.work for each in delays.machines])
        key = (
            "Path work is a machine's share of the work on the paths, and On the path is the share of the paths "
            "that pass through it. "
        )
    else:
        key = "Of the overruns is a machine's share of all the cases in which a job runs out of time. "
    machines[header] = _shares([each.on_path for each in delays.machines])
    if all(view.open_times.values()):
        machines["Busy"] = _shares([each.busy / view.open_times[each.machine] for each in delays.machines])
        key += "Busy is all its work in this plan, over the time that it is open before the last due date."
    culprits, total = delays.operations[:_MOST_CULPRITS], len(delays.operations)
    names: dict[str, Sequence[str]] = {"Job": [Cell(each.job, job=each.job) for each in culprits]}
    if view.has_routes:
        names["Operation"] = [each.operation for each in culprits]
    names["Machine"] = [each.machine for each in culprits]
    cut = f"The first {len(culprits):,} of {total:,}." if len(culprits) < total else ""
    columns = names | {header: _shares([each.on_path for each in culprits])}
    return [
        table_of("By machine", machines, 1, note=key),
        table_of("By operation" if view.has_routes else "By job", columns, len(names), note=cut),
    ]


def _gains(view: ScheduleView, explained: Explanation) -> PageSection | None:
    title, result, rivals, missing = "What the plan gains", view.result, explained.rivals, explained.missing
    if not rivals:
        return PageSection(title, f"Unavailable: {missing}.", []) if missing else None
    values = [result.value.estimate, *(_value_of(view, each) for each in rivals)]
    costs = [view.cost, *(each.cost for each in rivals)]
    columns = {
        "Plan": ["This plan", *(_ROW_NAMES[each.kind] for each in rivals)],
        "Value": [figure(each, 5) for each in values],
        "This plan is better by": ["", *(_gain(each, result.confidence) for each in rivals)],
    }
    if any(costs):
        columns["Cost"] = [figure(each, ALL_DIGITS) for each in costs]
    cautions = [_caution(view, rival) for rival in rivals]
    table = table_of("", columns, len(columns), note=" ".join(filter(None, cautions)))
    return PageSection(
        title, f"The value is the {result.objective}. The plans were tried on the same random durations.", [table]
    )


def _gain(rival: Rival, confidence: float) -> str:
    if _never_varied(rival):
        return f"{figure(rival.gain.estimate)} in every world that was tried"
    return interval(rival.gain, confidence)


def _caution(view: ScheduleView, rival: Rival) -> str | None:
    if rival.kind == RivalKind.DUE_DATE and view.budget is not None and rival.cost > view.budget:
        return "Earliest due date first is over the budget, which it ignores."
    if not rival.proven:
        return "The plan on means had a short search and is not proven best; a longer one may close part of the gain."
    return None
