"""A project plan's tasks, rewritten as jobs: links by ID, names that repeat, summaries and milestones."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

from edpcp.errors import some
from edpcp.scheduling.reading.cells import NO_VALUE, Cells
from edpcp.scheduling.reading.context import Reading
from edpcp.scheduling.reading.headers import key_of
from edpcp.scheduling.reading.links import LINK
from edpcp.tables import Row, Table, text_of

_IDS = ("id", "taskid", "activityid", "no", "nr", "number", "row", "wbs")
_NO_TIME = re.compile(r"0+([.,]0+)? ?[a-z]*\??")


@dataclass(eq=False)
class _Task:
    """`links` are as written. A summary follows its `parts`, and hands on its links and its release."""

    row: Row
    name: str
    links: list[str]
    release: Any
    parts: list[_Task] = field(default_factory=list)


@dataclass(frozen=True)
class Project:
    """`uses` names the columns that only a project plan has."""

    table: Table
    uses: dict[int, str]


def as_jobs(table: Table, columns: dict[str, int], reading: Reading) -> Project:
    """Return any other table as it is."""
    keys = ["no" if text == "#" else key_of(text) for text in table.header]
    if "job" not in columns:
        return Project(table, {})
    ids = next((keys.index(key) for key in _IDS if key in keys and keys.index(key) != columns["job"]), columns["job"])
    rewriter = _Rewriter(table, columns, ids, keys.index("outlinelevel") if "outlinelevel" in keys else None)
    names = {text_of(Cells.raw(row, columns["job"])) for row in table.rows}
    has_routes = "operation" in columns and len(names) < len(table.rows)
    exported = rewriter.has_unique_ids and bool({"resourcenames", "outlinelevel"} & set(keys))
    if not has_routes and (exported or rewriter.is_linked_by_id()):
        return rewriter.rewritten(reading)
    return Project(table, {})


class _Rewriter:
    def __init__(self, table: Table, columns: dict[str, int], ids: int, levels: int | None) -> None:
        self._table, self._columns, self._ids, self._levels = table, columns, ids, levels
        self._tasks: dict[str, _Task] = {}
        for row in table.rows:
            links = [each.strip() for each in re.split("[,;]", self._text(row, "after"))]
            release = "" if Cells.blank(row, columns.get("release")) else Cells.raw(row, columns["release"])
            task = _Task(row, self._text(row, "job"), [each for each in links if each.lower() not in NO_VALUE], release)
            self._tasks[text_of(Cells.raw(row, ids)) or f"row {row.line}"] = task
        self.has_unique_ids = len(self._tasks) == len(table.rows)

    def _text(self, row: Row, name: str) -> str:
        return text_of(Cells.raw(row, self._columns.get(name)))

    def _target(self, link: str) -> _Task | None:
        if link in self._tasks:
            return self._tasks[link]
        found = LINK.fullmatch(link)
        return self._tasks.get(found["job"]) if found else None

    def is_linked_by_id(self) -> bool:
        names = {task.name for task in self._tasks.values()}
        links = [link for task in self._tasks.values() for link in task.links]
        return self.has_unique_ids and not names & set(links) and any(map(self._target, links))

    def rewritten(self, reading: Reading) -> Project:
        counts = Counter(task.name for task in self._tasks.values())
        for number, task in self._tasks.items():
            if task.name and counts[task.name] > 1:
                task.name += f" ({number})"
        self._nest()
        tasks = list(self._tasks.values())
        marks = {task for task in tasks if self._takes_no_time(task) and not self._has_times(task)}
        if marks:
            reading.left_out.append(
                f"summaries and milestones with no date ({some(t.name for t in tasks if t in marks)})"
            )
        if idle := [task.name for task in tasks if self._needs_no_resource(task) and not self._takes_no_time(task)]:
            reading.notes.append(f"These tasks name no resource, so they wait for none: {some(idle)}.")
        rows = [self._row(task, marks) for task in tasks if task not in marks]
        uses = {} if self._ids == self._columns["job"] else {self._ids: "id"}
        if self._levels is not None:
            uses[self._levels] = "outline level"
        return Project(replace(self._table, rows=rows), uses)

    def _nest(self) -> None:
        open_summaries: list[tuple[int, _Task]] = []
        for task in self._tasks.values():
            if not (level := text_of(Cells.raw(task.row, self._levels))).isdecimal():
                continue
            open_summaries = [each for each in open_summaries if each[0] < int(level)]
            if open_summaries:
                _, summary = open_summaries[-1]
                summary.parts.append(task)
                task.links += summary.links
                task.release = summary.release if task.release == "" else task.release
            open_summaries.append((int(level), task))

    def _is_blank(self, task: _Task, name: str) -> bool:
        return Cells.blank(task.row, self._columns.get(name))

    def _has_times(self, task: _Task) -> bool:
        times = ("due", "wait") if task.parts else ("due", "wait", "release")  # A summary hands its release on.
        return not all(self._is_blank(task, name) for name in times)

    def _takes_no_time(self, task: _Task) -> bool:
        return bool(task.parts or _NO_TIME.fullmatch(self._text(task.row, "duration")))

    def _needs_no_resource(self, task: _Task) -> bool:
        return "machine" in self._columns and (self._is_blank(task, "machine") or self._takes_no_time(task))

    def _row(self, task: _Task, marks: set[_Task]) -> Row:
        cells = task.row.cells + [""] * (len(self._table.header) - len(task.row.cells))
        values = {"job": task.name, "release": task.release, "after": tuple(self._before(task, marks))}
        if self._needs_no_resource(task):
            values["machine"] = f"({re.sub('[,;|]', '', task.name)})"
        if task.parts:
            values["duration"] = "0"
        for name in values.keys() & self._columns.keys():
            cells[self._columns[name]] = values[name]
        return Row(task.row.line, cells)

    def _before(self, task: _Task, marks: set[_Task]) -> list[str]:
        """Return the names of the tasks that one follows, through any marks. A faulty link stays as it was written."""
        names, seen, waiting = [], {task}, [task]
        while waiting:
            current = waiting.pop()
            targets = list(current.parts)
            for link in current.links:
                kind = LINK.fullmatch(link)
                if (target := self._target(link)) is None or (kind and (kind["lag"] or kind["kind"].upper() != "FS")):
                    names.append(link)
                else:
                    targets.append(target)
            names += [each.name for each in targets if each not in marks]
            waiting += [each for each in targets if each in marks and each not in seen]
            seen.update(targets)
        return names
