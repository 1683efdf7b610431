"""A project plan's tasks, rewritten as jobs: links by ID, names that repeat, summaries, milestones, inactive tasks."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

from edpcp.scheduling.io.cells import NO_VALUE, Cells
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.headers import PROJECT_FIELDS, header_key, key_of
from edpcp.scheduling.io.jobs.spans import could_span
from edpcp.scheduling.shop.demands import DEMAND_FIELDS
from edpcp.scheduling.shop.guesses import Guess
from edpcp.scheduling.shop.links import LINK
from edpcp.scheduling.shop.names import without_exponent
from edpcp.scheduling.shop.project_durations import WEEKS_IN_A_MONTH, project_duration
from edpcp.support.wording import some
from edpcp.tables import Row, Table, text_of

_IDS = ("id", "taskid", "activityid", "no", "nr", "number", "row", "wbs")
_NO_TIME = re.compile(r"0+([.,]0+)? ?[a-z]*\??")
_INACTIVE = ("no", "n", "false", "0")
_LEAST_INDENT = 2  # spaces; a single one is likelier a slip


@dataclass(eq=False)
class _Task:
    """A row of a project plan. A summary has `parts`: it ends after them, and they inherit its links and release."""

    row: Row
    name: str
    links: list[str]
    release: Any
    active: bool
    parts: list[_Task] = field(default_factory=list)


@dataclass(frozen=True)
class Project:
    """A table in which each task is a job.

    `uses` names the columns that only a project plan has. `elapsed` has the rows whose durations run on through closed
    hours, and `never_closed` the machines that were made up for such tasks.
    """

    table: Table
    uses: dict[int, str]
    elapsed: set[int] = field(default_factory=set)
    never_closed: set[str] = field(default_factory=set)
    columns: dict[str, int] = field(default_factory=dict)  # by `PROJECT_FIELDS`, whether or not they mattered today


def as_jobs(table: Table, columns: dict[str, int], reading: Reading) -> Project:
    """Rewrite a project plan as a job table. Any other table is returned as it is."""
    keys = ["no" if text == "#" else key_of(text) for text in table.header]
    if "job" not in columns:
        return Project(table, {})
    ids = next((keys.index(key) for key in _IDS if key in keys and keys.index(key) != columns["job"]), columns["job"])
    levels, active = (keys.index(key) if key in keys else None for key in ("outlinelevel", "active"))
    if named := reading.vocabulary(table, dict.fromkeys(PROJECT_FIELDS, ""), {}).chosen:
        own = {name: list(map(header_key, table.header)).index(header_key(text)) for name, text in named.items()}
        ids, levels, active = own.get("id", columns["job"]), own.get("outline_level"), own.get("active")
    rewriter = _Rewriter(table, columns, ids, levels, active)
    names = {text_of(Cells.raw(row, columns["job"])) for row in table.rows}
    has_routes = "operation" in columns and len(names) < len(table.rows)
    exported = rewriter.has_unique_ids and bool(named or {"resourcenames", "outlinelevel"} & set(keys))
    if not has_routes and (exported or rewriter.is_linked_by_id()):
        return rewriter.rewritten(reading)
    return Project(table, {})


class _Rewriter:
    def __init__(self, table: Table, columns: dict[str, int], ids: int, levels: int | None, active: int | None) -> None:
        self._table, self._columns, self._ids, self._levels, self._active = table, columns, ids, levels, active
        self._tasks: dict[str, _Task] = {}
        for row in table.rows:
            links = [each.strip() for each in re.split("[,;]", self._text(row, "after"))]
            release = "" if Cells.blank(row, columns.get("release")) else Cells.raw(row, columns["release"])
            links = [each for each in links if each.lower() not in NO_VALUE]
            is_active = text_of(Cells.raw(row, active)).lower() not in _INACTIVE
            task = _Task(row, self._text(row, "job"), links, release, is_active)
            self._tasks[text_of(Cells.raw(row, ids)) or f"row {row.line}"] = task
        self.has_unique_ids = len(self._tasks) == len(table.rows)

    def _text(self, row: Row, name: str) -> str:
        return text_of(Cells.raw(row, self._columns.get(name)))

    def _target(self, link: str) -> _Task | None:
        if link in self._tasks:
            return self._tasks[link]
        found = LINK.fullmatch(link)
        return self._tasks.get(found["job"] if found else without_exponent(link))

    def is_linked_by_id(self) -> bool:
        names = {task.name for task in self._tasks.values()}
        links = [link for task in self._tasks.values() for link in task.links]
        return self.has_unique_ids and not names & set(links) and any(map(self._target, links))

    def rewritten(self, reading: Reading) -> Project:
        counts = Counter(task.name for task in self._tasks.values())
        for number, task in self._tasks.items():
            if task.name and counts[task.name] > 1:
                task.name += f" ({number})"
        if self._levels is not None:
            levels = self._stated_levels()
            self._nest(levels, levels)
        else:
            levels = self._indented_levels(reading)
            self._nest(levels, self._indented_summaries(levels, reading))
        tasks = self._active_tasks(reading)
        lagged = {self._target(link) for task in tasks for link in task.links if self._kind_and_lag(link)}
        lagged |= {task for task in tasks if not task.parts and any(map(self._kind_and_lag, task.links))}
        dropped = {task for task in tasks if self._takes_no_time(task) and not self._has_times(task)} - lagged
        self._check_starts_of_summaries(tasks, reading)
        if dropped:
            reading.left_out.append(
                f"summaries and milestones with no date ({some(t.name for t in tasks if t in dropped)})"
            )
        if idle := [task.name for task in tasks if self._needs_no_resource(task) and not self._takes_no_time(task)]:
            reading.notes.append(f"These tasks name no resource, so they wait for none: {some(idle)}.")
        own = zip(PROJECT_FIELDS, (self._ids, self._levels, self._active), strict=True)
        columns = {name: k for name, k in own if k is not None and k not in self._columns.values()}
        project = Project(replace(self._table, rows=[]), self._uses(), columns=columns)
        for task in tasks:
            if task not in dropped:
                project.table.rows.append(row := self._row(task, dropped))
                self._convert_duration(task, row, project, reading)
        return project

    def _kind_and_lag(self, link: str) -> str:
        """Return what follows the task in a link, unless that is a plain one from finish to start."""
        found = None if link in self._tasks else LINK.fullmatch(link)
        return link[found.start("kind") :] if found and (found["lag"] or found["kind"].upper() != "FS") else ""

    def _check_starts_of_summaries(self, tasks: list[_Task], reading: Reading) -> None:
        for task, link in ((each, link) for each in tasks for link in each.links):
            if (target := self._target(link)) and target.parts and self._kind_and_lag(link).upper().startswith("SS"):
                cause = f"edpcp cannot link to the start of a summary, as in {link!r}; link to its first task"
                reading.faults.append(f"{self._table.name}, row {task.row.line}: {cause}")

    def _uses(self) -> dict[int, str]:
        uses = {} if self._ids == self._columns["job"] else {self._ids: "id"}
        if self._levels is not None:
            uses[self._levels] = "outline level"
        if self._active is not None and not all(task.active for task in self._tasks.values()):
            uses[self._active] = "active"
        return uses

    def _stated_levels(self) -> dict[_Task, int]:
        texts = {task: text_of(Cells.raw(task.row, self._levels)) for task in self._tasks.values()}
        return {task: int(text) for task, text in texts.items() if text.isdecimal()}

    def _indented_levels(self, reading: Reading) -> dict[_Task, int]:
        """Return each task's level from the spaces before its name, if every level is indented by the same amount."""
        header = self._table.header
        named = (k for k, text in enumerate(header) if key_of(text) in ("taskname", "activityname", "name"))
        column = next(named, self._columns["job"])
        levels = {task: self._table.indents.get((task.row.line, column), 0) for task in self._tasks.values()}
        steps = {task: levels[below] - levels[task] for task, below in itertools.pairwise(levels)}
        summaries = [task for task, step in steps.items() if step > 0]
        if len({steps[task] for task in summaries}) != 1 or steps[summaries[0]] < _LEAST_INDENT:
            return {}
        if staffed := [task.name for task in summaries if self._has_resources(task)]:
            reading.guess(
                Guess.OUTLINE,
                "The names are indented like an outline, but every row was read as a task, since these name a "
                f"resource: {some(staffed)}. If they are summaries, clear that, or add a column called outline level.",
            )
            return {}
        return levels

    def _indented_summaries(self, levels: dict[_Task, int], reading: Reading) -> set[_Task]:
        """Return the summaries. An indent may be a slip, so a summary's duration must also fit the tasks below it."""
        tasks, summaries, misfits = list(levels), set[_Task](), set[_Task]()
        for place, task in reversed(list(enumerate(tasks))):
            end = next((k for k in range(place + 1, len(tasks)) if levels[tasks[k]] <= levels[task]), len(tasks))
            if below := [each for each in tasks[place + 1 : end] if each not in summaries]:
                rows = [each.row for each in below if each.active or not task.active]
                fits = could_span(task.row, rows, self._table, self._columns, reading)
                (summaries if fits else misfits).add(task)
        if summaries:
            reading.guess(
                Guess.OUTLINE,
                "These rows were read as summaries of the indented tasks below them: "
                f"{some(task.name for task in tasks if task in summaries)}. "
                "If they are tasks themselves, remove the spaces before the names.",
            )
        if misfits:
            reading.guess(
                Guess.OUTLINE,
                "These rows were read as tasks, since their durations do not fit the indented tasks below them: "
                f"{some(task.name for task in tasks if task in misfits)}. "
                "If they are summaries, clear their durations.",
            )
        return summaries

    def _active_tasks(self, reading: Reading) -> list[_Task]:
        """Return the tasks that are active, and remove their links to those that are not."""
        inactive = {task: None for task in self._tasks.values() if not task.active}
        tasks = [task for task in self._tasks.values() if task.active]
        if not inactive:
            return tasks
        reading.notes.append(
            f"These tasks are not active, and were left out: {some(task.name for task in inactive)}. "
            "--ignore Active plans them too."
        )
        freed = []
        for task in tasks:
            targets = set(map(self._target, task.links))
            before = {self._target(link) for each in targets if each and not each.active for link in each.links}
            freed += [task.name] if any(each and each.active for each in before - targets) else []
            task.links = [link for link in task.links if self._target(link) not in inactive]
        if freed:
            reading.notes.append(
                f"These tasks follow an inactive one, and so do not wait for its predecessors: {some(freed)}. "
                "If they must, link them to those directly."
            )
        return tasks

    def _convert_duration(self, task: _Task, row: Row, project: Project, reading: Reading) -> None:
        column = self._columns.get("duration")
        duration = project_duration(Cells.raw(row, column), has_shifts=bool(reading.weeks))
        if column is None or duration is None:
            return
        row.cells[column] = duration.text
        if duration.in_working_months:
            reading.guess(Guess.LENGTH_OF_A_DAY, f"A month of work was read as {WEEKS_IN_A_MONTH} weeks.")
        if duration.elapsed:
            project.elapsed.add(row.line)
        if duration.elapsed and self._needs_no_resource(task):
            project.never_closed.add(self._text(row, "machine"))

    def _nest(self, levels: dict[_Task, int], may_have_parts: Collection[_Task]) -> None:
        open_summaries: list[tuple[int, _Task]] = []
        for task, level in levels.items():
            open_summaries = [each for each in open_summaries if each[0] < level]
            if open_summaries:
                _, summary = open_summaries[-1]
                summary.parts.append(task)
                task.links += summary.links
                task.active &= summary.active
                task.release = summary.release if task.release == "" else task.release
            if task in may_have_parts:
                open_summaries.append((level, task))

    def _is_blank(self, task: _Task, name: str) -> bool:
        return Cells.blank(task.row, self._columns.get(name))

    def _has_resources(self, task: _Task) -> bool:
        return not all(self._is_blank(task, name) for name in ("machine", *DEMAND_FIELDS))

    def _has_times(self, task: _Task) -> bool:
        times = ("due", "wait") if task.parts else ("due", "wait", "release")  # A summary hands its release on.
        return not all(self._is_blank(task, name) for name in times)

    def _takes_no_time(self, task: _Task) -> bool:
        return bool(task.parts or _NO_TIME.fullmatch(self._text(task.row, "duration")))

    def _needs_no_resource(self, task: _Task) -> bool:
        return "machine" in self._columns and (self._is_blank(task, "machine") or self._takes_no_time(task))

    def _row(self, task: _Task, dropped: set[_Task]) -> Row:
        cells = task.row.cells + [""] * (len(self._table.header) - len(task.row.cells))
        values = {"job": task.name, "release": task.release, "after": tuple(self._before(task, dropped))}
        if self._needs_no_resource(task):
            values["machine"] = f"({re.sub('[,;|]', '', task.name)})"
        if self._takes_no_time(task):
            values |= dict.fromkeys(DEMAND_FIELDS, "")
        if task.parts:
            values["duration"] = "0"
        for name in values.keys() & self._columns.keys():
            cells[self._columns[name]] = values[name]
        return Row(task.row.line, cells)

    def _before(self, task: _Task, dropped: set[_Task]) -> list[str]:
        """Return the names of a task's predecessors, looking through the `dropped` tasks. A faulty link is kept."""
        names, seen, waiting = [], {task}, [task]
        while waiting:
            current = waiting.pop()
            targets = [each for each in current.parts if each.active]
            for link in current.links:
                if (target := self._target(link)) is None:
                    names.append(link)
                elif rest := self._kind_and_lag(link):
                    names.append(f"{target.name} {rest}")
                else:
                    targets.append(target)
            names += [each.name for each in targets if each not in dropped]
            waiting += [each for each in targets if each in dropped and each not in seen]
            seen.update(targets)
        return names
