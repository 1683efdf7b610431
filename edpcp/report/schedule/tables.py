"""The tables of a schedule: its plan, its jobs, the jobs at risk, and each machine's list of work."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from datetime import datetime

from edpcp.report.render.names import clipped
from edpcp.report.render.parts import NEARLY_NEVER, Cell, Columns, TextTable, chance, figure, outcome_label, table_of
from edpcp.scheduling.analysis.view import SAFE, JobOutlook, PlannedOperation, ScheduleView
from edpcp.scheduling.shop.clock import is_clock_time
from edpcp.scheduling.shop.labels import Labels, label_columns
from edpcp.scheduling.simulation.reasons import Reason, ReasonKind

PROMISED = "Promise (90%)"
_DIGITS = 9  # of a figure that the user gave
_LABEL_IN_A_COLUMN, _LABEL_ON_A_LINE = 60, 300  # letters
_PROMISE = "The promise is the time by which a job is complete in nine cases of ten."
_NO_PROMISE = "A job that would overrun is dropped, so one that is on time less often has none."
_WHY = {
    ReasonKind.OVERDUE: "it was overdue before the start",
    ReasonKind.GIVEN_UP: "the plan gives it up",
    ReasonKind.CANNOT_FIT: "its own work cannot fit before it is due",
    ReasonKind.TIGHT: "its own work leaves no time to spare",
    ReasonKind.BUDGET: "no machine that the budget allows is quick enough",
    ReasonKind.UNCERTAIN_DATES: "its release or its due date is uncertain",
}
_WHY_AT_A_MACHINE = {
    ReasonKind.CANNOT_FIT: "its own work cannot fit, as it waits at {machine} for closed hours",
    ReasonKind.TIGHT: "little time on {machine} before it is due",
    ReasonKind.NEXT_JOB: "little time on {machine} before the next job",
    ReasonKind.SLOW_MACHINE: "it takes too long on {machine}, though another machine is quicker",
    ReasonKind.BREAKDOWNS: "breakdowns of {machine}",
    ReasonKind.RUNNING_WORK: "waits at {machine} for work that is already running",
    ReasonKind.OTHER_JOBS: "waits at {machine} for other jobs",
    ReasonKind.CLOSED_HOURS: "waits at {machine} for closed hours",
    ReasonKind.PREDECESSOR: "waits at {machine} for its predecessor {job}",
    ReasonKind.SETUP: "waits at {machine} for its set-up",
    ReasonKind.AVAILABILITY: "waits at {machine} until that is first available",
}
_REMEDY = (
    "A plan gives a job up so that others are on time. To save it, raise its weight. "
    "To count how late each job is, plan with --objective tardiness."
)
_REMEDY_UNDER_ABORT = (
    "A job that is given up is not run, so that others are on time. To save it, raise its weight. "
    "To have every job run to its end, plan with --policy right-shift."
)


def time_cell(view: ScheduleView, time: float, blank: str = "-") -> Cell:
    """Write a time as the user wrote times, or `blank` for NaN."""
    return Cell(blank) if math.isnan(time) else Cell(view.clock.text(time, exact=False), time)


def chance_cell(view: ScheduleView, on_time: float) -> Cell:
    """Write a job's chance of being on time, and mark it if the job is at risk."""
    if math.isnan(on_time):
        return Cell("-")
    return Cell(chance(on_time, sampled=view.sampled), on_time, alert=on_time < SAFE)


def _times(view: ScheduleView, times: Iterable[float], blank: str = "-") -> list[Cell]:
    return [time_cell(view, each, blank) for each in times]


def _promises(view: ScheduleView, header: str, quantiles: Iterable[float]) -> Columns:
    return {header: _times(view, map(view.promise, quantiles))} if view.has_promises else {}


def _figures(header: str, values: list[float], unless_all: float = 0) -> Columns:
    if all(each == unless_all for each in values):
        return {}
    return {header: [Cell(figure(each, _DIGITS), each) for each in values]}


def _with_labels(table: TextTable, labels: Iterable[Labels], place: int, most: int = _LABEL_IN_A_COLUMN) -> TextTable:
    """Return a table with each row's labels from the column `place` on, but for those that are blank throughout."""
    columns = {header: texts for header, texts in label_columns(labels, table.header).items() if any(texts)}
    header, rows = table.header.copy(), [row.copy() for row in table.rows]
    header[place:place] = (clipped(each, _LABEL_IN_A_COLUMN) for each in columns)
    for k, row in enumerate(rows):
        row[place:place] = (clipped(texts[k], most) for texts in columns.values())
    added = len(columns)
    return table._replace(header=header, rows=rows, left=table.left + added, labels=range(place, place + added))


def _with_job_labels(table: TextTable, jobs: list[JobOutlook]) -> TextTable:
    """Put the labels beside each job's name, with which a narrow page keeps them in one cell."""
    table = _with_labels(table, (job.labels for job in jobs), 1)
    return table._replace(names=1 + len(table.labels))


def _own_first(view: ScheduleView, plan: list[PlannedOperation]) -> list[Labels]:
    """Return each operation's labels with its own, such as the step's name, before those of its job."""
    return [dict(sorted(each.labels.items(), key=lambda label: label[0] in view.jobs[0].labels)) for each in plan]


def time_headers(view: ScheduleView) -> tuple[str, str]:
    """Return the headers of an operation's start and end, which say what those times mean under the policy."""
    if view.detailed:
        return "Start", "End"
    return ("Start", "End by") if view.aborts else ("Mean start", "Mean end")


def _start_and_end(view: ScheduleView, plan: list[PlannedOperation]) -> Columns:
    start, end = time_headers(view)
    starts = _times(view, (each.start for each in plan), "given up")
    return {start: starts, end: _times(view, (each.end for each in plan))}


def promise_note(view: ScheduleView) -> str:
    """Return the footnote that explains the column of promises."""
    if not view.has_promises:
        return ""
    return f"{_PROMISE} {_NO_PROMISE}" if view.aborts else _PROMISE


def plan_table(view: ScheduleView) -> TextTable:
    """Return a row for each operation. Unless the shop is `detailed`, the row has its job's figures too."""
    table = _unlabelled_plan(view)
    return _with_labels(table, _own_first(view, view.plan), table.left)


def _unlabelled_plan(view: ScheduleView) -> TextTable:
    plan, machines = view.plan, [each.machine for each in view.plan]
    firsts = ["" if name == above else name for name, above in zip(machines, [None, *machines], strict=False)]
    columns: dict[str, Sequence[str]] = {"Machine": firsts, "Job": [each.job for each in plan]}
    costs = _figures("Cost", [each.cost for each in plan])
    if view.detailed:
        columns["Operation"] = [each.operation for each in plan]
        if any(each.setup for each in plan):
            header = f"Set-up, {view.clock.unit}" if view.clock.origin else "Set-up"
            columns[header] = [figure(each.setup) for each in plan]
        return table_of("The plan, on mean durations", {**columns, **_start_and_end(view, plan), **costs}, 3)
    columns |= {"Release": _times(view, (each.release for each in plan)), **_start_and_end(view, plan)}
    if not view.aborts:
        quantiles = {job.job: job.p90 for job in view.jobs}
        columns |= _promises(view, PROMISED, (quantiles[each.job] for each in plan))
    columns |= {"Due": _times(view, (each.due for each in plan)), **costs}
    return table_of("The plan", columns | {"On time": [chance_cell(view, each.on_time) for each in plan]}, 2)


def _outlook(view: ScheduleView, jobs: list[JobOutlook]) -> Columns:
    """Return the columns of the chance, the due date and the promise."""
    chances, dues = [chance_cell(view, job.on_time) for job in jobs], _times(view, (job.due for job in jobs))
    promises = _promises(view, PROMISED, (job.p90 for job in jobs))
    return {"On time": chances, "Due": dues, **promises} if view.with_due_dates else promises


def jobs_table(view: ScheduleView, jobs: list[JobOutlook], title: str) -> TextTable:
    """Return a row for each of these jobs, with its chance of being on time and when it is complete."""
    names: dict[str, Sequence[str]] = {"Job": [Cell(job.job, job=job.job) for job in jobs]}
    if not view.detailed:
        machines = {each.job: "given up" if each.given_up else each.machine for each in view.plan}
        names["Machine"] = [Cell(machines[job.job]) for job in jobs]
    columns = {
        **_outlook(view, jobs),
        **_promises(view, "50% by", (job.p50 for job in jobs)),
        "Release": _times(view, (job.release for job in jobs)),
        **_figures("Weight", [job.weight for job in jobs], unless_all=1),
    }
    return _with_job_labels(table_of(title, names | columns, len(names)), jobs)


def risks_table(view: ScheduleView, jobs: list[JobOutlook]) -> TextTable:
    """Return a row for each of these jobs at risk, with the reason."""
    columns = {"Job": [Cell(job.job, job=job.job) for job in jobs], **_outlook(view, jobs)}
    reasons = view.explanation.reasons
    if reasons:
        columns["Why"] = [reason_in_words(reasons.get(job.job)) for job in jobs]
    notes = [promise_note(view)]
    if view.explanation.missing and not reasons:
        notes.append(f"The reasons are unavailable: {view.explanation.missing}.")
    if any(reasons[job.job].kind is ReasonKind.GIVEN_UP for job in jobs if job.job in reasons):
        notes.append(_REMEDY_UNDER_ABORT if view.aborts else _REMEDY)
    return _with_job_labels(table_of("Jobs at risk", columns, len(columns), note=" ".join(filter(None, notes))), jobs)


def reason_in_words(reason: Reason | None) -> str:
    """Say in one phrase why a job may be late."""
    if reason is None:
        return ""
    phrase = (_WHY_AT_A_MACHINE if reason.machine else _WHY)[reason.kind]
    return phrase.format(machine=reason.machine, job=reason.predecessor)


def machine_list(view: ScheduleView, machine: str) -> TextTable:
    """Return one machine's work in running order, as a list to hand to the shop floor."""
    plan = view.by_machine[machine]
    names = {"No.": [str(k) for k in range(1, len(plan) + 1)], "Job": [each.job for each in plan]}
    if view.has_routes:
        names["Operation"] = [each.operation for each in plan]
    times = {}
    if any(each.setup for each in plan):
        times["Set up from"] = [_with_weekday(view, each.setup_start, "") for each in plan]
    start, end = time_headers(view)
    times[start] = [_with_weekday(view, each.start) for each in plan]
    times[end] = [_with_weekday(view, each.end) for each in plan]
    if view.with_due_dates:
        times["Job due"] = [_with_weekday(view, each.due) for each in plan]
    table = table_of(machine, names | times, len(names))
    return _with_labels(table, _own_first(view, plan), len(names), _LABEL_ON_A_LINE)


def _with_weekday(view: ScheduleView, time: float, blank: str = "-") -> str:
    """Write a date as in "Mon 01 Mar 12:00", with the year only if it is not that of the start."""
    origin, text = view.clock.origin, time_cell(view, time, blank)
    if origin is None or is_clock_time(origin) or math.isnan(time):
        return text
    moment = datetime.fromisoformat(text)
    year = "" if moment.year == origin.year else f" {moment.year}"
    return f"{moment:%a %d %b}{year} {text.partition(' ')[2]}"


def outcomes_table(view: ScheduleView) -> TextTable:
    """Return the distribution of an evaluated plan's outcome, beside that of the plan from mean durations."""
    columns = {
        "Outcome": [outcome_label(each) for each in view.distribution],
        "This plan": [chance(max(each.chance, NEARLY_NEVER)) for each in view.distribution],
        "Plan from means": [chance(max(each.mean_plan_chance, NEARLY_NEVER)) for each in view.distribution],
    }
    return table_of("The distribution of the outcome", columns, 1)
