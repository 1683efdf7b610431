"""The tables of a schedule."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime

from edpcp.report.render.parts import (
    NEARLY_NEVER,
    Cell,
    Columns,
    Row,
    TextTable,
    chance,
    figure,
    outcome_label,
    table_of,
)
from edpcp.scheduling.analysis.view import ScheduleView, chance_of
from edpcp.scheduling.shop.clock import is_clock_time

_DIGITS = 9  # of a figure from the user's table
_PROMISED = "Promise (90%)"
_PROMISE = "The promise is the time by which a job is complete in nine cases of ten."
_NO_PROMISE = " A job that would overrun is dropped, so one that is on time less often has none."


def _times(schedule: ScheduleView, rows: list[Row], name: str, blank: str = "-") -> list[Cell]:
    return [schedule.time(row[name], blank) for row in rows]


def _promises(schedule: ScheduleView, jobs: list[Row], name: str, header: str) -> Columns:
    times = [schedule.promise(row, name) for row in jobs]
    return {header: [schedule.time(each) for each in times]} if "jobs" in schedule.details else {}


def _names(rows: list[Row]) -> list[Cell]:
    return [Cell(row["job"], job=row["job"]) for row in rows]


def _machines(plan: list[Row]) -> list[str]:
    """Name each machine on its first row alone."""
    names = [row["machine"] for row in plan]
    return ["" if name == above else name for name, above in zip(names, [None, *names], strict=False)]


def _figures(rows: list[Row], name: str, header: str, unless_all: float = 0) -> Columns:
    if all(row[name] == unless_all for row in rows):
        return {}
    return {header: [Cell(figure(row[name], _DIGITS), row[name]) for row in rows]}


def _set_ups(schedule: ScheduleView, rows: list[Row]) -> Columns:
    header = f"Set-up, {schedule.clock.unit}" if schedule.clock.origin else "Set-up"
    return {header: [figure(row["setup"]) for row in rows]} if any(row["setup"] for row in rows) else {}


def time_headers(schedule: ScheduleView) -> tuple[str, str]:
    """Return what a row's start and end are."""
    if schedule.detailed:
        return "Start", "End"
    return ("Start", "End by") if schedule.aborts else ("Mean start", "Mean end")


def _start_and_end(schedule: ScheduleView, rows: list[Row]) -> Columns:
    start, end = time_headers(schedule)
    return {start: _times(schedule, rows, "start", "given up"), end: _times(schedule, rows, "end")}


def promise_note(schedule: ScheduleView) -> str:
    return "" if "jobs" not in schedule.details else _PROMISE + _NO_PROMISE * schedule.aborts


def plan_table(schedule: ScheduleView) -> TextTable:
    """With one operation a job, one table holds both the plan and the jobs."""
    plan = schedule.plan
    columns: dict[str, list[str]] = {"Machine": _machines(plan), "Job": [row["job"] for row in plan]}
    if schedule.detailed:
        own = {"Operation": [row["operation"] for row in plan], **_set_ups(schedule, plan)}
        rest = {**_start_and_end(schedule, plan), **_figures(plan, "cost", "Cost")}
        return table_of("The plan, on mean durations", {**columns, **own, **rest}, 3)
    jobs = {row["job"]: row for row in schedule.jobs}
    promises = {} if schedule.aborts else _promises(schedule, [jobs[row["job"]] for row in plan], "p90", _PROMISED)
    times = {"Release": _times(schedule, plan, "release"), **_start_and_end(schedule, plan), **promises}
    rest = {
        "Due": _times(schedule, plan, "due"),
        **_figures(plan, "cost", "Cost"),
        "On time": list(map(chance_of, plan)),
    }
    return table_of("The plan", {**columns, **times, **rest}, 2)


def jobs_table(schedule: ScheduleView, jobs: list[Row], title: str) -> TextTable:
    columns: dict[str, list[Cell]] = {"Job": _names(jobs)}
    if not schedule.detailed:
        machines = {row["job"]: "given up" if row["start"] is None else row["machine"] for row in schedule.plan}
        columns["Machine"] = [Cell(machines[row["job"]]) for row in jobs]
    dues = {"On time": list(map(chance_of, jobs)), "Due": _times(schedule, jobs, "due")} if schedule.dated else {}
    promises = {**_promises(schedule, jobs, "p90", _PROMISED), **_promises(schedule, jobs, "p50", "50% by")}
    given = {"Release": _times(schedule, jobs, "release"), **_figures(jobs, "weight", "Weight", unless_all=1)}
    return table_of(title, {**columns, **dues, **promises, **given}, len(columns))


def risks_table(schedule: ScheduleView, jobs: list[Row], held_up_at: Mapping[str, str]) -> TextTable:
    """Return the page's first table."""
    columns = {
        "Job": _names(jobs),
        "On time": list(map(chance_of, jobs)),
        "Due": _times(schedule, jobs, "due"),
        **_promises(schedule, jobs, "p90", _PROMISED),
    }
    if any(reasons := _reasons(schedule, jobs, held_up_at)):
        columns["Why"] = reasons
    return table_of("Jobs at risk", columns, len(columns), note=promise_note(schedule))


def _reasons(schedule: ScheduleView, jobs: list[Row], held_up_at: Mapping[str, str]) -> list[str]:
    planned = {row["job"]: row for row in schedule.plan}

    def reason(job: str) -> str:
        row = planned[job]
        if row["start"] is None:
            return "the plan gives up on it"
        if schedule.aborts:
            return (
                f"little time on {row['machine']} before {'it is due' if row['end'] >= row['due'] else 'the next job'}"
            )
        return f"held up most at {held_up_at[job]}" if job in held_up_at else ""

    return [reason(row["job"]) for row in jobs]


def machine_list(schedule: ScheduleView, machine: str) -> TextTable:
    """Return one machine's work, as it goes to the shop floor."""
    rows = schedule.by_machine[machine]
    names = {"No.": [str(k) for k in range(1, len(rows) + 1)], "Job": [row["job"] for row in rows]}
    if schedule.has_routes:
        names["Operation"] = [row["operation"] for row in rows]
    times = _start_and_end(schedule, rows)
    if any(row.get("setup") for row in rows):
        times = {"Set up from": _times(schedule, rows, "setup_start", ""), **times}
    due = {"Job due": _times(schedule, rows, "due")} if schedule.dated else {}
    dates = {header: [_with_weekday(schedule, each) for each in cells] for header, cells in {**times, **due}.items()}
    return table_of(machine, {**names, **dates}, len(names))


def _with_weekday(schedule: ScheduleView, time: str) -> str:
    """Name the year only where it is not that of the start."""
    origin = schedule.clock.origin
    if origin is None or is_clock_time(origin) or not time[:1].isdigit():
        return time
    moment = datetime.fromisoformat(time)
    year = "" if moment.year == origin.year else f" {moment.year}"
    return f"{moment:%a %d %b}{year} {time.partition(' ')[2]}"


def outcomes_table(distribution: list[Row]) -> TextTable:
    columns = {"Outcome": list(map(outcome_label, distribution))}
    for name, header in (("probability", "This plan"), ("mean_plan_probability", "Plan from means")):
        columns[header] = [chance(max(row[name], NEARLY_NEVER)) for row in distribution]
    return table_of("The distribution of the outcome", columns, 1)
