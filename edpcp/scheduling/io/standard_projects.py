"""The formats in which project benchmarks are published, as a table of tasks and one of resources.

- PSPLIB's `.sm` has titled sections: the successors of each job, its duration and requests, and the resources.
- Patterson's `.rcp` is a stream of numbers: how many tasks and resources there are, each resource's capacity, and for
  each task its duration, its requests, the number of its successors, and those.

Both begin and end with a dummy task, which is left out. Tasks keep their numbers, and resources are R1, R2 and so on.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from edpcp.scheduling.shop.settings import MAX_UNITS, check_size
from edpcp.support.errors import InputError
from edpcp.support.files import marked_encoding, read_bytes
from edpcp.tables import Row, Table

_SUFFIXES = (".sm", ".mm", ".rcp")
_WHOLE_NUMBERS = re.compile(r"[\s\x1a]*(\d{1,12}([\s\x1a]+|$))+", re.ASCII)
_SECTIONS = ("PRECEDENCE RELATIONS", "REQUESTS/DURATIONS", "RESOURCEAVAILABILITIES")
_OTHER_RESOURCES = re.compile(r"(?i)-\s*(nonrenewable|doubly constrained)\s*:\s*0*[1-9]")
_Line = tuple[int, list[int]]  # its number in the file, and the numbers on it


class _Task(NamedTuple):
    line: int
    duration: int
    requests: list[int]
    successors: list[int]


def project_tables(source: Any) -> dict[str, Table] | None:
    """Return the tables "jobs" and "resources" of a file in one of the formats, or None for any other source."""
    if not isinstance(source, str | os.PathLike) or Path(source).suffix.lower() not in _SUFFIXES:
        return None
    name, data = os.fspath(source), read_bytes(source)
    lines = data.decode(marked_encoding(data) or "latin-1", "replace").removeprefix("\ufeff").splitlines()
    tasks, (line, capacities) = _patterson(name, lines) if name.lower().endswith(".rcp") else _psplib(name, lines)
    before: dict[int, list[int]] = {number: [] for number in range(1, len(tasks) + 1)}
    for number, task in enumerate(tasks, 1):
        for successor in task.successors:
            if successor not in before:
                raise InputError(
                    f"{name}, row {task.line}: task {number} has the successor {successor}, which is no task"
                )
            before[successor].append(number)
    dummies = {
        k for k, linked in ((1, before[1]), (len(tasks), tasks[-1].successors)) if not (linked or tasks[k - 1].duration)
    }
    rows = [
        Row(
            task.line,
            [
                str(number),
                float(task.duration),
                ";".join(str(other) for other in before[number] if other not in dummies),
                "; ".join(f"{count} R{k}" for k, count in enumerate(task.requests, 1) if count and task.duration),
            ],
        )
        for number, task in enumerate(tasks, 1)
        if number not in dummies
    ]
    used = [k for k in range(len(capacities)) if any(task.requests[k] and task.duration for task in tasks)]
    resources = Table(name, ["resource", "count"], [Row(line, [f"R{k + 1}", float(capacities[k])]) for k in used])
    return {
        "jobs": Table(name, ["task", "duration", "after", "needs"], rows),
        **({"resources": resources} if used else {}),
    }


def _numbers(text: str) -> list[int]:
    return list(map(int, re.findall(r"\d+", text))) if _WHOLE_NUMBERS.fullmatch(text) else []


def _psplib(name: str, texts: list[str]) -> tuple[list[_Task], _Line]:
    sections: dict[str, list[_Line]] = {}
    current: list[_Line] = []
    for number, text in enumerate(texts, 1):
        if _OTHER_RESOURCES.search(text):
            raise InputError(f"{name}, row {number}: edpcp plans renewable resources, and none that are used up")
        if title := next((each for each in _SECTIONS if text.strip().upper().startswith(each)), None):
            current = sections.setdefault(title, [])
        elif values := _numbers(text):
            current.append((number, values))
        elif sections and text.strip()[:1].isdigit():
            raise InputError(f"{name}, row {number}: it must hold whole numbers alone")
    if missing := [each for each in _SECTIONS if not sections.get(each)]:
        raise InputError(f"{name} is not in PSPLIB's format: it has no numbers under the title {missing[0]}")
    links, requests, (capacities, *_) = (sections[each] for each in _SECTIONS)
    check_size(name, len(links), len(links), 0, len(links))
    for number, (line, values) in enumerate(links, 1):
        if values[1:2] > [1]:
            raise InputError(f"{name}, row {line}: job {number} has {values[1]} modes; edpcp reads files with one")
        if values[:3] != [number, 1, len(values) - 3]:
            raise InputError(f"{name}, row {line}: it must have job {number}, its mode, a count and so many successors")
    if len(links) != len(requests):
        raise InputError(f"{name} has successors for {len(links):,} jobs, but durations for {len(requests):,}")
    for number, (line, values) in enumerate(requests, 1):
        if values[0] != number or len(values) != 3 + len(capacities[1]):
            cause = f"it must have job {number}, its mode, its duration and {len(capacities[1])} requests"
            raise InputError(f"{name}, row {line}: {cause}")
    return [
        _Task(line, own[2], own[3:], linked[3:]) for (line, own), (_, linked) in zip(requests, links, strict=True)
    ], capacities


def _patterson(name: str, texts: list[str]) -> tuple[list[_Task], _Line]:
    def numbered() -> Iterator[tuple[int, int]]:
        for number, text in enumerate(texts, 1):
            if text.strip(" \t\x1a") and not _numbers(text):
                raise InputError(f"{name}, row {number}: in Patterson's format it must hold whole numbers alone")
            yield from ((number, value) for value in _numbers(text))

    stream = numbered()

    def take(count: int, what: str) -> _Line:
        found = [each for _, each in zip(range(count), stream, strict=False)]
        if len(found) < count:
            raise InputError(f"{name} ends before {what}")
        return found[0][0] if found else 1, [value for _, value in found]

    count, kinds = take(2, "the numbers of tasks and resources")[1]
    check_size(name, count, count, 0, count)
    if not count or kinds > MAX_UNITS:
        raise InputError(f"{name} announces {count:,} tasks and {kinds:,} resources; check its first line")
    capacities, tasks = take(kinds, "the resources' capacities"), []
    for number in range(1, count + 1):
        line, (duration, *requests, successors) = take(kinds + 2, f"task {number} of {count:,} is complete")
        tasks.append(_Task(line, duration, requests, take(successors, f"task {number}'s last successor")[1]))
    if more := next(stream, None):
        raise InputError(f"{name}, row {more[0]}: it goes on after its {count:,} tasks")
    return tasks, capacities
