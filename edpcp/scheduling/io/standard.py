"""The two formats in which job-shop benchmarks are published, as job tables.

OR-Library: the numbers of jobs and machines, then for each job a line of machine and time pairs, machines from 0.
Flexible (.fjs): each job's line has its number of operations, and for each the number of its machines and their
pairs, machines from 1.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from edpcp.scheduling.shop.settings import check_size
from edpcp.support.doubt import refuse
from edpcp.support.errors import InputError
from edpcp.support.files import marked_encoding, read_bytes
from edpcp.tables import Row, Table

_HEADER = ["job", "operation", "machine", "duration"]
_NUMBERS = re.compile(r"\s*(-?\d{1,15}(\.\d*)?(\s+|$))+", re.ASCII)
_TABLE_HEADER = re.compile(r"(?i)\b(job|task|order)\b.*\b(duration|time)\b")  # Numbers under it are a plain table.
_PREAMBLE = 20  # lines of description, at most
Step = list[tuple[float, float]]  # machine and time of each alternative


def standard_table(source: Any) -> Table | None:
    """Return the table for a file in either format, or None for any other source."""
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
        return None
    name, data = os.fspath(source), read_bytes(source)
    suffix = Path(source).suffix.lower()
    if suffix in (".csv", ".tsv"):
        return None
    flexible = suffix in (".fjs", ".fjsp")
    lines = [
        (number, line)
        for number, line in enumerate(data.decode(marked_encoding(data) or "latin-1", "replace").splitlines(), 1)
        if line.strip(" \t\x1a") and not line.lstrip().startswith(("#", "+"))
    ]
    top = next((k for k, (_, line) in enumerate(lines[:_PREAMBLE]) if _NUMBERS.fullmatch(line)), None)
    if top is None or len(lines[top][1].split()) not in ((2, 3) if flexible else (2,)):
        if flexible:
            raise InputError(f"{name}: the first line must give the numbers of jobs and machines")
        return None
    if not flexible and any(_TABLE_HEADER.search(line) for _, line in lines[:top]):
        return None
    jobs, machines = (int(float(word)) for word in lines[top][1].split()[:2])
    check_size(name, jobs, jobs, machines, jobs)
    return Table(name, _HEADER, _rows(name, lines[top + 1 :], jobs, machines, flexible=flexible))


def _rows(name: str, lines: list[tuple[int, str]], jobs: int, machines: int, *, flexible: bool) -> list[Row]:
    rows, faults = [], []
    lowest = 1 if flexible else 0  # the first machine's number
    if len(lines) != jobs:
        faults.append(f"{name} announces {jobs:,} jobs, but has {len(lines):,} lines of them; a file holds one shop")
    for job, (number, line) in enumerate(lines[:jobs], 1):
        try:
            if not _NUMBERS.fullmatch(line):
                raise InputError("it must hold numbers alone")
            numbers = [float(word) for word in line.split()]
            for operation, step in enumerate(_flexible_steps(numbers) if flexible else _steps(numbers), 1):
                for machine, time in step:
                    if machine % 1 or not lowest <= machine < machines + lowest:
                        raise InputError(
                            f"operation {operation} has the machine {machine:g}, "
                            f"but they run from {lowest} to {machines + lowest - 1}"
                        )
                    rows.append(Row(number, [f"J{job}", str(operation), f"M{machine:.0f}", time]))
        except InputError as error:
            faults.append(f"{name}, row {number}: {error}")
    refuse(faults)
    return rows


def _steps(numbers: list[float]) -> Iterator[Step]:
    if numbers[-2:] == [-1, -1]:  # Some files end each job so.
        numbers = numbers[:-2]
    if len(numbers) % 2:
        raise InputError("it must hold pairs of a machine and a time; a flexible shop's file must end in .fjs")
    yield from ([pair] for pair in zip(numbers[::2], numbers[1::2], strict=True))


def _flexible_steps(numbers: list[float]) -> Iterator[Step]:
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
