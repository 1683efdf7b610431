"""What the terminal and the page say about a schedule."""

from __future__ import annotations

import math
import statistics
from typing import Any

from edpcp.errors import some
from edpcp.report.parts import Content, Table, chance, figure, on_time
from edpcp.report.reading_content import shop_title
from edpcp.saa.result import Result
from edpcp.saa.wording import counted, estimate_of, interval
from edpcp.scheduling.reading.plan_files import clock_of, has_operations
from edpcp.scheduling.shop.clock import UNITS, Clock

_OPERATIONS_IN_A_TERMINAL = 60
_NAMED = 20  # jobs in one line
Columns = dict[str, list[str]]


def schedule_content(result: Result) -> Content:
    details, given, clock = result.details, result.settings["method"] == "evaluate", clock_of(result)
    tables = [_operations(details["plan"], clock), _jobs(result)] if has_operations(result) else [_plan(result)]
    facts = _facts(result, long=tables[0].long)
    for label, text in result._summary():
        if not (given and label in ("Gap", "Stopped")):
            facts += [(label, text), *(_baseline(result) if given and label == "Value" else ())]
    if given:
        tables.append(_outcomes(details["distribution"]))
    answer = f"With this plan, the {result.objective} is {interval(result.value, result.confidence)}."
    return Content(_title(result), answer, tables, facts)


def _title(result: Result) -> str:
    details, unit = result.details, clock_of(result).unit
    jobs, operations = len(details.get("jobs", details["plan"])), len(details["plan"])
    how = [shop_title(result.problem, jobs, operations, len(details["machines"]))]
    if "formulation" in details:
        how.append(f"{details['policy']} policy")
    if "formulation" in details and result.settings["method"] != "evaluate":
        how.append(f"{details['formulation']} formulation")
    if "dispatching_rule" in result.settings:
        how.append(f"dispatched by {result.settings['dispatching_rule']}")
    if details["step"]:
        how.append(f"step {counted(details['step'], unit[:-1]) if unit else format(details['step'], 'g')}")
    return ", ".join(how)


def _facts(result: Result, *, long: bool) -> list[tuple[str, str]]:
    details, facts = result.details, []
    if details["cost"] or details["budget"] is not None or not has_operations(result):
        spread = f" (standard deviation {figure(details['cost_sd'])})" if "cost_sd" in details else ""
        budget = ", with no budget" if details["budget"] is None else f" of a budget of {figure(details['budget'], 12)}"
        facts.append(("Cost", figure(details["cost"], 12) + spread + budget))
    if dropped := [row["job"] for row in details["plan"] if row["start"] is None]:
        facts.append(("Given up", f"{some(dropped, _NAMED)}; paid for, but not run"))
    if sacrificed := details.get("sacrificed"):
        advice = "almost sure to be late. The count does not mind how late; --objective tardiness does"
        facts.append(("Sacrificed", f"{some(sacrificed, _NAMED)}; {advice}"))
    if long:
        facts.append(("Plan", f"--plan FILE writes the times of all {len(details['plan']):,} operations"))
    return facts


def _times(rows: list[dict[str, Any]], name: str, clock: Clock, blank: str = "-") -> list[str]:
    return [blank if row[name] is None else clock.text(row[name], exact=False) for row in rows]


def _promises(jobs: list[dict[str, Any]], name: str, result: Result) -> list[str]:
    """Round a sampled time up: to the minute, or to a hundredth of the usual duration. Finer digits are noise."""
    clock, usual = clock_of(result), statistics.median(row["duration"] for row in result.details["plan"]) or 1.0
    step = 10.0 ** (math.floor(math.log10(usual)) - 2)
    if clock.origin and clock.unit:
        step = (1 if clock.unit == "seconds" else UNITS["minutes"]) / UNITS[clock.unit]
    return [clock.text(math.ceil(round(row[name] / step, 6)) * step, exact=False) for row in jobs]


def _chances(rows: list[dict[str, Any]]) -> list[str]:
    return ["-" if row["on_time"] is None else chance(on_time(row)) for row in rows]


def _machines(plan: list[dict[str, Any]]) -> list[str]:
    """Name each machine on its first row alone."""
    names = [row["machine"] for row in plan]
    return ["" if name == above else name for name, above in zip(names, [None, *names], strict=False)]


def _figures(rows: list[dict[str, Any]], name: str, header: str) -> Columns:
    """Return a column, unless it is all zero."""
    return {header: [figure(row[name], 9) for row in rows]} if any(row[name] for row in rows) else {}


def _table(title: str, columns: Columns, left: int, *, long: bool = False) -> Table:
    return Table(title, list(columns), [list(row) for row in zip(*columns.values(), strict=True)], left, long)


def _plan(result: Result) -> Table:
    """With one operation a job, one table holds both the plan and the jobs."""
    plan, clock, shifting = result.details["plan"], clock_of(result), result.details["policy"] == "right-shift"
    columns = {
        "Machine": _machines(plan),
        "Job": [row["job"] for row in plan],
        "Release": _times(plan, "release", clock),
        "Mean start" if shifting else "Start": _times(plan, "start", clock, "given up"),
        "Mean end" if shifting else "End by": _times(plan, "end", clock),
    }
    if shifting and "jobs" in result.details:
        jobs = {row["job"]: row for row in result.details["jobs"]}
        columns["90% by"] = _promises([jobs[row["job"]] for row in plan], "p90", result)
    columns |= {"Due": _times(plan, "due", clock), **_figures(plan, "cost", "Cost"), "On time": _chances(plan)}
    return _table("The plan", columns, 2)


def _operations(plan: list[dict[str, Any]], clock: Clock) -> Table:
    columns = {
        "Machine": _machines(plan),
        "Job": [row["job"] for row in plan],
        "Operation": [row["operation"] for row in plan],
        **_figures(plan, "setup", "Set-up" + f", {clock.unit}" * bool(clock.origin)),
        "Start": _times(plan, "start", clock),
        "End": _times(plan, "end", clock),
        **_figures(plan, "cost", "Cost"),
    }
    return _table("The plan, on mean durations", columns, 3, long=len(plan) > _OPERATIONS_IN_A_TERMINAL)


def _jobs(result: Result) -> Table:
    jobs, clock = result.details["jobs"], clock_of(result)
    columns = {
        "Job": [row["job"] for row in jobs],
        "Release": _times(jobs, "release", clock),
        "50% by": _promises(jobs, "p50", result),
        "90% by": _promises(jobs, "p90", result),
    }
    if any(row["due"] is not None for row in jobs):
        columns |= {"Due": _times(jobs, "due", clock), "On time": _chances(jobs)}
    return _table("The jobs, and when they are complete", columns, 1)


def outcome_label(row: dict[str, float]) -> str:
    return figure(row["from"], 4) + (f" to {figure(row['to'], 4)}" if row["to"] != row["from"] else "")


def _outcomes(distribution: list[dict[str, float]]) -> Table:
    rows = [
        [outcome_label(row), *(chance(max(row[name], 1e-9)) for name in ("probability", "mean_plan_probability"))]
        for row in distribution
    ]
    return Table("The distribution of the outcome", ["Outcome", "This plan", "Plan from means"], rows, 1)


def _baseline(result: Result) -> list[tuple[str, str]]:
    other = result.details["mean_plan"]
    value, gain = interval(estimate_of(other["value"]), result.confidence), estimate_of(other["gain"])
    side, sign = ("worse", -1) if gain.estimate < 0 else ("better", 1)
    cost = f"costs {figure(other['cost'], 12)} and " * bool(other["cost"] or result.details["cost"])
    return [
        ("Means", f"a plan made from mean durations {cost}gets {value}"),
        ("Gain", f"this plan is {side} than that by {interval(gain.scaled(sign), result.confidence)}"),
    ]
