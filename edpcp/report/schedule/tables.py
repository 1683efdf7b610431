"""The tables of a schedule: its plan, its jobs, the jobs at risk, and each machine's list of work."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from datetime import datetime

from edpcp.report.render.names import clipped
from edpcp.report.render.parts import NEARLY_NEVER, Cell, Columns, TextTable, chance, figure, outcome_label, table_of
from edpcp.report.schedule.operation_chart import closed_spans, open_pieces
from edpcp.scheduling.analysis.view import SAFE, JobOutlook, PlannedOperation, Priority, ScheduleView
from edpcp.scheduling.shop.clock import UNITS, is_clock_time
from edpcp.scheduling.shop.labels import Labels, label_columns
from edpcp.scheduling.simulation.reasons import Reason, ReasonKind

PROMISED = "Promise (90%)"
_DIGITS = 9  # of a figure that the user gave
_LABEL_IN_A_COLUMN, _LABEL_ON_A_LINE = 60, 300  # letters
_PROMISE = "The promise is the time by which a job is complete in nine cases of ten."
_NO_PROMISE = "A job that would overrun is dropped, so one that is on time less often has none."
_TRADES = ("er", "or", "ist", "ian")  # the endings of a skill that names a person, such as "welder"
_WHY = {
    ReasonKind.OVERDUE: "it was overdue before the start",
    ReasonKind.GIVEN_UP: "the plan gives it up",
    ReasonKind.CANNOT_FIT: "its own work cannot fit before it is due",
    ReasonKind.TIGHT: "its own work leaves no time to spare",
    ReasonKind.BUDGET: "no machine that the budget allows is quick enough",
    ReasonKind.UNCERTAIN_DATES: "its release or its due date is uncertain",
    ReasonKind.SLOW_MACHINE: "it takes too long as it is planned, though there is a quicker way",
    ReasonKind.CLOSED_HOURS: "waits for closed hours",
    ReasonKind.PREDECESSOR: "waits for its predecessor {job}",
    ReasonKind.SETUP: "waits for its set-up",
    ReasonKind.RESOURCE: "waits for {resource}",
}
_WHY_AT_A_MACHINE = {
    ReasonKind.CANNOT_FIT: "its own work cannot fit, as it waits for {machine} to open",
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


def with_operation_labels(
    view: ScheduleView, table: TextTable, rows: Sequence[PlannedOperation | Priority], *, on_a_line: bool = False
) -> TextTable:
    """Add each operation's labels after its names: its own, such as the step's name, before those of its job."""
    labels = [dict(sorted(each.labels.items(), key=lambda label: label[0] in view.jobs[0].labels)) for each in rows]
    return _with_labels(table, labels, table.left, _LABEL_ON_A_LINE if on_a_line else _LABEL_IN_A_COLUMN)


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
    return f"{_PROMISE} {_NO_PROMISE}" if view.aborts else _PROMISE.replace("job", view.job_word)


def plan_table(view: ScheduleView) -> TextTable:
    """Return a row for each operation. Unless the shop is `detailed`, the row has its job's figures too."""
    plan = view.plan if view.machines else sorted(view.plan, key=lambda each: (each.start, each.sequence))
    return with_operation_labels(view, _unlabelled_plan(view, plan), plan)


def units_text(units: Sequence[str]) -> str:
    """Write some units briefly, as in "Fitter 1, 2, 4; Crane"."""
    numbers: dict[str, list[str]] = {}
    for unit in units:
        name, _, number = unit.rpartition(" ")
        numbers.setdefault(name if name and number.isdecimal() else unit, []).append(
            number if name and number.isdecimal() else ""
        )
    return "; ".join(f"{name} {', '.join(own)}".strip() for name, own in numbers.items())


def _people(plan: list[PlannedOperation]) -> Columns:
    columns = {"Holds": [units_text(each.holds) for each in plan], "Setter": [each.setter for each in plan]}
    return {header: texts for header, texts in columns.items() if any(texts)}


def _critical(view: ScheduleView, shares: list[float]) -> Columns:
    if any(map(math.isnan, shares)):
        return {}
    return {"Critical": [Cell(f"{each:.0%}" if view.sampled else "yes" if each else "no", each) for each in shares]}


def _unlabelled_plan(view: ScheduleView, plan: list[PlannedOperation]) -> TextTable:
    machines = [each.machine or "-" for each in plan]
    firsts = ["" if name == above else name for name, above in zip(machines, [None, *machines], strict=False)]
    columns: dict[str, Sequence[str]] = {"Machine": firsts} if view.machines else {}
    columns[view.job_word.title()] = [each.job for each in plan]
    costs = _figures("Cost", [each.cost for each in plan])
    if view.detailed:
        if view.has_routes or not view.finish:
            columns["Operation"] = [each.operation for each in plan]
        columns |= _people(plan)
        names, costs = len(columns), {**costs, **_critical(view, [each.critical for each in plan])}
        if any(each.setup for each in plan):
            header = f"Set-up, {view.clock.unit}" if view.clock.origin else "Set-up"
            columns[header] = [figure(each.setup) for each in plan]
        title = "How it runs on mean durations" if view.reacts else "The plan, on mean durations"
        return table_of(title, {**columns, **_start_and_end(view, plan), **costs}, names)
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
    names: dict[str, Sequence[str]] = {view.job_word.title(): [Cell(job.job, job=job.job) for job in jobs]}
    if not view.detailed:
        machines = {each.job: "given up" if each.given_up else each.machine for each in view.plan}
        names["Machine"] = [Cell(machines[job.job]) for job in jobs]
    columns = {
        **_outlook(view, jobs),
        **_promises(view, "50% by", (job.p50 for job in jobs)),
        **(_critical(view, [view.criticality[job.job] for job in jobs]) if view.finish else {}),
        "Release": _times(view, (job.release for job in jobs)),
        **_figures("Weight", [job.weight for job in jobs], unless_all=1),
    }
    return _with_job_labels(table_of(title, names | columns, len(names)), jobs)


def risks_table(view: ScheduleView, jobs: list[JobOutlook]) -> TextTable:
    """Return a row for each of these jobs at risk, with the reason."""
    columns = {view.job_word.title(): [Cell(job.job, job=job.job) for job in jobs], **_outlook(view, jobs)}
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
    if reason.kind is ReasonKind.SKILL and (skill := reason.resource or "").endswith(_TRADES):
        return f"waits for {'an' if skill[0].lower() in 'aeiou' else 'a'} {skill}"
    if reason.kind is ReasonKind.SKILL:
        return f"waits for someone with the skill {reason.resource}"
    phrase = (_WHY_AT_A_MACHINE if reason.machine else _WHY)[reason.kind]
    return phrase.format(machine=reason.machine, job=reason.predecessor, resource=reason.resource)


def work_list(view: ScheduleView, name: str, plan: list[PlannedOperation]) -> TextTable:
    """Return the work of a machine, a person or a tool in running order, as a list to hand to the shop floor."""
    names = {"No.": [str(k) for k in range(1, len(plan) + 1)], view.job_word.title(): [each.job for each in plan]}
    if view.has_routes or any(each.setter == name for each in plan):
        names["Operation"] = [each.operation for each in plan]
    others = {
        "Machine": ["" if each.machine == name else each.machine for each in plan],
        "With": [units_text([unit for unit in each.holds if unit != name]) for each in plan],
        "Setter": ["" if each.setter == name else each.setter for each in plan],
    }
    names |= {header: texts for header, texts in others.items() if any(texts)}
    times = {}
    if any(each.setup for each in plan):
        times["Set up from"] = [with_weekday(view, each.setup_start, "") for each in plan]
    start, end = time_headers(view)
    times[start] = [with_weekday(view, each.start) for each in plan]
    times[end] = [with_weekday(view, each.end) for each in plan]
    if view.with_due_dates:
        times[f"{view.job_word.title()} due"] = [with_weekday(view, each.due) for each in plan]
    return with_operation_labels(view, table_of(name, names | times, len(names)), plan, on_a_line=True)


def unit_loads(view: ScheduleView) -> TextTable:
    """Return the work that the plan gives each person or tool, and its share of their hours until all is done."""
    closed, start, end = closed_spans(view), view.start or 0.0, max(each.end for each in view.plan)

    def open_time(name: str, begins: float, ends: float) -> float:
        return sum(last - first for first, last in open_pieces((begins, ends), closed[name]))

    plans = [view.by_unit.get(name, []) for name in view.units]
    work = [sum(each.duration + each.setup for each in plan) for plan in plans]
    shares = [own / (open_time(name, start, end) or math.inf) for name, own in zip(view.units, work, strict=True)]
    unit = view.clock.unit
    if view.calendars and unit in ("days", "weeks"):  # On the clock, a day of work would be 24 hours.
        work, unit = [each * UNITS[unit] / UNITS["hours"] for each in work], "hours"
    columns: Columns = {
        "Person or tool": view.units,
        "Tasks" if view.finish else "Operations": [Cell(f"{len(plan):,}", len(plan)) for plan in plans],
        f"Work, {unit}" if unit else "Work": [Cell(figure(each), each) for each in work],
        "Load": [Cell(f"{each:.0%}", each) for each in shares],
    }
    return table_of(
        "", columns, 1, note="Load is the mean work, with set-ups, over the hours of work until the plan ends."
    )


def with_weekday(view: ScheduleView, time: float, blank: str = "-") -> str:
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
