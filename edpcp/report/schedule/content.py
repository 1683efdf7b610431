"""What the terminal and the notebook show of a schedule: all of a small one, and a summary of a large one."""

from __future__ import annotations

from edpcp.report.reading_content import policy_facts, shop_size
from edpcp.report.render.parts import ALL_DIGITS, Content, Facts, TextTable, figure
from edpcp.report.schedule.answer import answer_of
from edpcp.report.schedule.moves import moves_table, replan_facts
from edpcp.report.schedule.priorities import priority_table, rule_in_words
from edpcp.report.schedule.tables import jobs_table, outcomes_table, plan_table
from edpcp.report.summary import evidence_rows, value_row
from edpcp.saa.wording import interval
from edpcp.scheduling.analysis.view import ScheduleView
from edpcp.support.wording import counted, some

_MOST_OPERATIONS = 40  # that are listed
_MOST_JOBS = 25
_RISKIEST = 10  # jobs, where not all are listed
_NAMED = 12  # jobs in one line


def schedule_content(view: ScheduleView) -> Content:
    """Return a schedule's title, answer, tables and facts. A long plan is left out, and the content marked abridged."""
    abridged = max(len(view.plan), len(view.priorities)) > _MOST_OPERATIONS
    tables = [_some_jobs(view)] if abridged else _whole_tables(view)
    if view.replan and view.replan.moved:
        tables.insert(0, moves_table(view, view.replan, _MOST_OPERATIONS))
    return Content(_title(view), answer_of(view), tables, _facts(view), abridged=abridged)


def _whole_tables(view: ScheduleView) -> list[TextTable]:
    tables = [priority_table(view), plan_table(view)] if view.reacts else [plan_table(view)]
    if view.detailed:
        tables.append(_all_jobs(view))
    return [*tables, outcomes_table(view)] if view.distribution else tables


def _all_jobs(view: ScheduleView) -> TextTable:
    return jobs_table(view, view.jobs, f"The {view.job_word}s, and when they are complete")


def _some_jobs(view: ScheduleView) -> TextTable:
    if len(view.jobs) <= _MOST_JOBS:
        return _all_jobs(view)
    if view.with_due_dates:
        shown, which = view.riskiest(view.with_due_dates, _RISKIEST), "of the riskiest"
    elif view.finish:
        shown, which = sorted(view.jobs, key=lambda job: -view.criticality[job.job])[:_RISKIEST], "of the most critical"
    else:
        shown, which = sorted(view.jobs, key=lambda job: -job.p90)[:_RISKIEST], "that end last"
    return jobs_table(view, shown, f"Of {len(view.jobs):,} {view.job_word}s, {len(shown)} {which}")


def size_of(view: ScheduleView) -> str:
    """Write the size of a schedule's shop."""
    return shop_size(len(view.jobs), len(view.plan), len(view.machines), len(view.units), view.job_word)


def _title(view: ScheduleView) -> str:
    result, unit = view.result, view.clock.unit
    parts = [f"{result.problem}: {size_of(view)}"]
    if view.formulation:
        parts.append(f"{view.policy} policy")
    if view.formulation and not (view.given or view.reacts):
        parts.append(f"{view.formulation} formulation")
    if "dispatching_rule" in result.settings:
        parts.append(f"dispatched by {result.settings['dispatching_rule']}")
    if view.step:
        parts.append(f"step {counted(view.step, unit[:-1]) if unit else format(view.step, 'g')}")
    return ", ".join(parts)


def _facts(view: ScheduleView) -> Facts:
    facts = policy_facts(view.reading) + ([("Rule", rule_in_words(view))] if view.reacts else [])
    if view.cost or view.budget is not None or not view.detailed:
        facts.append(("Cost", cost_text(view)))
    if view.given_up:
        facts.append(("Given up", f"{some(view.given_up, _NAMED)}; paid for, but not run"))
    if view.sacrificed:
        advice = "almost sure to be late. This objective ignores how late a job is; --objective tardiness counts that"
        facts.append(("Late", f"{some(view.sacrificed, _NAMED)}; {advice}"))
    return [
        *facts,
        value_row(view),
        *(replan_facts(view, view.replan) if view.replan else []),
        *_beside_the_mean_plan(view),
        *evidence_rows(view),
    ]


def cost_text(view: ScheduleView) -> str:
    """Write the plan's cost, with its standard deviation if it is uncertain, and the budget."""
    spread = "" if view.cost_sd is None else f" (standard deviation {figure(view.cost_sd)})"
    limit = ", with no budget" if view.budget is None else f" of a budget of {figure(view.budget, ALL_DIGITS)}"
    return f"about {figure(view.cost)} on average" if view.reacts else figure(view.cost, ALL_DIGITS) + spread + limit


def _beside_the_mean_plan(view: ScheduleView) -> Facts:
    if (other := view.mean_plan) is None:
        return []
    confidence = view.result.confidence
    side, sign = ("worse", -1) if other.gain.estimate < 0 else ("better", 1)
    cost = f"costs {figure(other.cost, ALL_DIGITS)} and " if other.cost or view.cost else ""
    return [
        ("Means", f"a plan made from mean durations {cost}gets {interval(other.value, confidence)}"),
        ("Gain", f"this plan is {side} than that by {interval(other.gain.scaled(sign), confidence)}"),
    ]
