"""What the terminal and the notebook show of a schedule: all of a small one, and a summary of a large one."""

from __future__ import annotations

from edpcp.report.reading_content import shop_title
from edpcp.report.render.parts import ALL_DIGITS, Content, Facts, TextTable, figure
from edpcp.report.schedule.answer import answer_of
from edpcp.report.schedule.tables import jobs_table, outcomes_table, plan_table
from edpcp.saa.result import Result
from edpcp.saa.wording import estimate_of, interval
from edpcp.scheduling.analysis.view import ScheduleView
from edpcp.support.wording import counted, some

_MOST_OPERATIONS = 40  # that are listed
_MOST_JOBS = 25
_RISKIEST = 10  # jobs, where not all are listed
_NAMED = 12  # jobs in one line


def schedule_content(result: Result) -> Content:
    schedule = ScheduleView(result)
    tables = _tables(schedule)
    if "distribution" in result.details and len(schedule.plan) <= _MOST_OPERATIONS:
        tables.append(outcomes_table(result.details["distribution"]))
    return Content(_title(schedule), answer_of(schedule), tables, _facts(schedule))


def is_summarised(result: Result) -> bool:
    return len(result.details.get("plan", ())) > _MOST_OPERATIONS


def _tables(schedule: ScheduleView) -> list[TextTable]:
    whole = not is_summarised(schedule.result)
    if whole and not schedule.detailed:
        return [plan_table(schedule)]
    if whole or len(schedule.jobs) <= _MOST_JOBS:
        jobs = jobs_table(schedule, schedule.jobs, "The jobs, and when they are complete")
        return [plan_table(schedule), jobs] if whole else [jobs]
    if schedule.dated:
        jobs_shown, which = schedule.riskiest(schedule.dated, _RISKIEST), "of the riskiest"
    else:
        jobs_shown, which = sorted(schedule.jobs, key=lambda row: -row["p90"])[:_RISKIEST], "that end last"
    return [jobs_table(schedule, jobs_shown, f"Of {len(schedule.jobs):,} jobs, {len(jobs_shown)} {which}")]


def _title(schedule: ScheduleView) -> str:
    result, details, unit = schedule.result, schedule.details, schedule.clock.unit
    how = [shop_title(result.problem, len(schedule.jobs), len(schedule.plan), len(details["machines"]))]
    if "formulation" in details:
        how.append(f"{details['policy']} policy")
    if "formulation" in details and not schedule.given:
        how.append(f"{details['formulation']} formulation")
    if "dispatching_rule" in result.settings:
        how.append(f"dispatched by {result.settings['dispatching_rule']}")
    if details["step"]:
        how.append(f"step {counted(details['step'], unit[:-1]) if unit else format(details['step'], 'g')}")
    return ", ".join(how)


def _facts(schedule: ScheduleView) -> Facts:
    details, facts = schedule.details, []
    if details["cost"] or details["budget"] is not None or not schedule.detailed:
        facts.append(("Cost", cost_text(schedule)))
    if schedule.given_up:
        facts.append(("Given up", f"{some(schedule.given_up, _NAMED)}; paid for, but not run"))
    if sacrificed := details.get("sacrificed"):
        advice = "almost sure to be late. The count does not mind how late; --objective tardiness does"
        facts.append(("Sacrificed", f"{some(sacrificed, _NAMED)}; {advice}"))
    for label, text in schedule.result._summary():
        if not (schedule.given and label in ("Gap", "Stopped")):
            facts.append((label, text))
        if label == "Value" and "mean_plan" in details:
            facts += _beside_the_means(schedule.result)
    return facts


def cost_text(schedule: ScheduleView) -> str:
    details = schedule.details
    spread = f" (standard deviation {figure(details['cost_sd'])})" if "cost_sd" in details else ""
    budget = details["budget"]
    limit = ", with no budget" if budget is None else f" of a budget of {figure(budget, ALL_DIGITS)}"
    return figure(details["cost"], ALL_DIGITS) + spread + limit


def _beside_the_means(result: Result) -> Facts:
    other = result.details["mean_plan"]
    value, gain = interval(estimate_of(other["value"]), result.confidence), estimate_of(other["gain"])
    side, sign = ("worse", -1) if gain.estimate < 0 else ("better", 1)
    cost = f"costs {figure(other['cost'], ALL_DIGITS)} and " if other["cost"] or result.details["cost"] else ""
    return [
        ("Means", f"a plan made from mean durations {cost}gets {value}"),
        ("Gain", f"this plan is {side} than that by {interval(gain.scaled(sign), result.confidence)}"),
    ]
