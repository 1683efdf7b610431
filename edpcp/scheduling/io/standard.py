"""The formats in which job-shop benchmarks are published, as job tables.

Each begins with the numbers of jobs and machines.

- OR-Library: for each job a line of machine and time pairs, machines from 0.
- Flexible (.fjs): each job's line has its number of operations, and for each the number of its machines and their
  pairs. Machines count from 1, or from 0 if there is a machine 0.
- Taillard's job shops: a line of times for each job, and then a line of machines for each job. His flow shops have a
  line of times for each machine. As published, both have seeds and bounds after the two numbers, and lines of text.
"""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from edpcp.scheduling.shop.settings import check_size
from edpcp.support.doubt import refuse
from edpcp.support.errors import InputError
from edpcp.support.files import marked_encoding, read_bytes
from edpcp.tables import Row, Table

_HEADER = ["job", "operation", "machine", "duration"]
_NUMBERS = re.compile(r"\s*(-?\d{1,15}(\.\d*)?(\s+|$))+", re.ASCII)
_TABLE_HEADER = re.compile(r"(?i)\b(job|task|order)\b.*\b(duration|time)\b")  # Numbers under it are a plain table.
_TAILLARD_TITLE = re.compile(r"(?i)\bjobs\b.*\bmachines\b.*\bseed\b")
_TAILLARD_LABEL = re.compile(r"(?i)\s*((processing )?times|machines)\s*:?\s*")
_PREAMBLE = 20  # lines of description, at most
_WITH_SEEDS = (5, 6)  # numbers on the first line of Taillard's flow shops, and of his job shops


class _Line(NamedTuple):
    """A line's number in the file, and the numbers on it. A line with any other text has none."""

    number: int
    values: list[float]


class _Shop(NamedTuple):
    """A file's name, the sizes that it announces, and the lines that follow."""

    name: str
    jobs: int
    machines: int
    lines: list[_Line]


_Step = list[tuple[float, float]]  # machine and time of each alternative
_Parser = Callable[[list[float]], Iterator[_Step]]


def standard_table(source: Any) -> Table | None:
    """Return the table for a file in one of the formats, or None for any other source."""
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
        return None
    name, suffix = os.fspath(source), Path(source).suffix.lower()
    if suffix in (".csv", ".tsv"):
        return None
    data, flexible = read_bytes(source), suffix in (".fjs", ".fjsp")
    texts = [
        (number, text)
        for number, text in enumerate(data.decode(marked_encoding(data) or "latin-1", "replace").splitlines(), 1)
        if text.strip(" \t\x1a") and not text.lstrip().startswith(("#", "+")) and not _TAILLARD_LABEL.fullmatch(text)
    ]
    top = next((k for k, (_, text) in enumerate(texts[:_PREAMBLE]) if _NUMBERS.fullmatch(text)), None)
    first = [] if top is None else _values(texts[top][1])
    if top is None or len(first) not in ((2, 3) if flexible else (2, 3, *_WITH_SEEDS)):
        if flexible:
            raise InputError(f"{name}: the first line must give the numbers of jobs and machines")
        return None
    if not flexible and any(_TABLE_HEADER.search(text) for _, text in texts[:top]):
        return None
    rest, notes = texts[top + 1 :], []
    if len(first) in _WITH_SEEDS and (titles := [k for k, each in enumerate(rest) if _TAILLARD_TITLE.search(each[1])]):
        rest = rest[: titles[0]]
        notes.append(f"{name} holds {len(titles) + 1} shops, and this is the first. Give another a file of its own.")
    shop = _Shop(name, int(first[0]), int(first[1]), [_Line(number, _values(text)) for number, text in rest])
    if flexible or len(first) == 2 or (top and _TAILLARD_TITLE.search(texts[top - 1][1])):
        return Table(name, _HEADER, _rows(shop, len(first), notes, flexible=flexible), notes=notes)
    with contextlib.suppress(InputError):  # The line may as well be the first row of a table.
        return Table(name, _HEADER, _rows(shop, len(first), notes, flexible=False), notes=notes)
    return None


def _values(text: str) -> list[float]:
    return [float(word) for word in text.split()] if _NUMBERS.fullmatch(text) else []


def _rows(shop: _Shop, sizes: int, notes: list[str], *, flexible: bool) -> list[Row]:
    """Read a shop in the format that its lines have. `sizes` counts the numbers on its first line."""
    check_size(shop.name, shop.jobs, shop.jobs, shop.machines, shop.jobs)
    widths = {len(line.values) for line in shop.lines}
    if flexible or sizes == 3:
        return _flexible_rows(shop)
    if sizes in _WITH_SEEDS and len(shop.lines) == shop.machines and widths == {shop.jobs} and sizes == _WITH_SEEDS[0]:
        return _flow_rows(shop)
    if sizes in _WITH_SEEDS or (len(shop.lines) == 2 * shop.jobs and widths == {shop.machines}):
        return _taillard_rows(shop)
    as_flexible = _count_valid(shop, _flexible_steps, range(shop.machines + 1))
    as_pairs = _count_valid(shop, _steps, range(shop.machines))
    if as_flexible > as_pairs and 2 * as_flexible >= len(shop.lines):
        return _flexible_rows(shop)
    named = [machine for line in shop.lines for machine in line.values[::2]]
    if 2 * sum(0 <= machine < shop.machines for machine in named) <= len(named) and as_pairs < len(shop.lines):
        raise InputError(
            f"the format of {shop.name} is not known. edpcp reads job shops in the OR-Library's format and in "
            "Taillard's, flexible shops, and tables. A table needs a header row, such as job,machine,duration,due"
        )
    if as_flexible == as_pairs == shop.jobs:
        notes.append(f"{shop.name} is taken to be in the OR-Library's format. If it is a flexible shop, name it .fjs.")
    return _job_by_job(shop, _steps, lowest=0)


def _count_valid(shop: _Shop, parser: _Parser, machines: range) -> int:
    """Count the lines that are jobs in a format."""
    count = 0
    for line in shop.lines:
        with contextlib.suppress(InputError):
            count += bool(_route(line, parser, machines))
    return count


def _route(line: _Line, parser: _Parser, machines: range) -> list[_Step]:
    if not line.values:
        raise InputError("it must hold numbers alone")
    route = []
    for operation, step in enumerate(parser(line.values), 1):
        for machine, _ in step:
            if machine % 1 or int(machine) not in machines:
                span = f"{machines.start} to {machines.stop - 1}"
                raise InputError(f"operation {operation} has the machine {machine:g}, but they run from {span}")
        route.append(step)
    return route


def _row(line: _Line, job: int, operation: int, machine: float, time: float) -> Row:
    return Row(line.number, [f"J{job}", str(operation), f"M{machine:.0f}", time])


def _job_by_job(shop: _Shop, parser: _Parser, *, lowest: int) -> list[Row]:
    """Read a format that has a line for each job. `lowest` is the first machine's number."""
    rows, faults = [], []
    if len(shop.lines) != shop.jobs:
        faults.append(
            f"{shop.name} announces {shop.jobs:,} jobs, but has {len(shop.lines):,} lines of them; "
            "a file holds one shop"
        )
    for job, line in enumerate(shop.lines[: shop.jobs], 1):
        try:
            for operation, step in enumerate(_route(line, parser, range(lowest, shop.machines + lowest)), 1):
                rows += [_row(line, job, operation, machine, time) for machine, time in step]
        except InputError as error:
            faults.append(f"{shop.name}, row {line.number}: {error}")
    refuse(faults)
    return rows


def _flexible_rows(shop: _Shop) -> list[Row]:
    from_zero, from_one = (_count_valid(shop, _flexible_steps, range(k, shop.machines + k)) for k in (0, 1))
    return _job_by_job(shop, _flexible_steps, lowest=0 if from_zero > from_one else 1)


def _taillard_rows(shop: _Shop) -> list[Row]:
    if len(shop.lines) != 2 * shop.jobs or any(len(line.values) != shop.machines for line in shop.lines):
        raise InputError(
            f"{shop.name} announces {shop.jobs:,} jobs on {shop.machines:,} machines. In Taillard's format a job shop "
            "has a line of times for each job and then a line of machines for each, and a flow shop a line of times "
            "for each machine"
        )
    times, routes = shop.lines[: shop.jobs], shop.lines[shop.jobs :]
    lowest = 0 if all(0 in line.values for line in routes) else 1
    numbers = list(range(lowest, shop.machines + lowest))
    cause = f"in Taillard's format this line names each of the machines {lowest} to {shop.machines + lowest - 1} once"
    refuse([f"{shop.name}, row {line.number}: {cause}" for line in routes if sorted(line.values) != numbers])
    return [
        _row(line, job, operation, machine, time)
        for job, (line, route) in enumerate(zip(times, routes, strict=True), 1)
        for operation, (machine, time) in enumerate(zip(route.values, line.values, strict=True), 1)
    ]


def _flow_rows(shop: _Shop) -> list[Row]:
    return [
        _row(line, job + 1, machine, machine, line.values[job])
        for job in range(shop.jobs)
        for machine, line in enumerate(shop.lines, 1)
    ]


def _steps(numbers: list[float]) -> Iterator[_Step]:
    if numbers[-2:] == [-1, -1]:  # Some files end each job so.
        numbers = numbers[:-2]
    if len(numbers) % 2:
        raise InputError("it must hold pairs of a machine and a time")
    yield from ([pair] for pair in zip(numbers[::2], numbers[1::2], strict=True))


def _flexible_steps(numbers: list[float]) -> Iterator[_Step]:
    position = 1
    if numbers[0] < 1:
        raise InputError("a job needs an operation")
    for operation in range(1, int(numbers[0]) + 1):
        count = int(numbers[position]) if position < len(numbers) else 1
        pairs = numbers[position + 1 : position + 1 + 2 * count]
        if count < 1:
            raise InputError(f"no machine can do operation {operation}")
        if len(pairs) < 2 * count:
            raise InputError(f"it ends in operation {operation} of {numbers[0]:g}")
        yield list(zip(pairs[::2], pairs[1::2], strict=True))
        position += 1 + 2 * count
    if position < len(numbers):
        raise InputError(f"it goes on after its {numbers[0]:g} operations")
