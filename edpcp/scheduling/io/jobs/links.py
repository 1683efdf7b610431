"""Reading a cell that lists the jobs which another waits for."""

from __future__ import annotations

from edpcp.scheduling.io.cells import NO_VALUE
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.jobs.named_rows import JobRows
from edpcp.scheduling.shop.clock import UNITS
from edpcp.scheduling.shop.links import LagUnits, links_in, written_link
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.shop.records import Link


def links_of(job: JobRows, known: Names, unit: str | None, reading: Reading) -> tuple[Link, ...]:
    """Return the links in a job's `after` cell. `known` are all jobs, and `unit` is the shop's."""
    has_shifts = reading.settings.shifts is not None
    units = LagUnits(unit, reading.work_lengths() if has_shifts else UNITS, has_shifts)
    return links_in(_listed(job.get("after", ""), known), known, units, job, reading)


def _listed(text: str | tuple[str, ...], known: Names) -> list[str]:
    """Split a list at semicolons, and at commas too where those are not part of a job's name."""
    if isinstance(text, tuple):
        return [name for each in text for name in _listed(each, known)]
    if known.find(text) is not None:
        return [text]
    parts = [part.strip() for part in text.split(";")]
    parts = [each.strip() for part in parts for each in ([part] if _is_one(part, known) else part.split(","))]
    return [part for part in parts if known.find(part) is not None or part.lower() not in (*NO_VALUE, "0")]


def _is_one(text: str, known: Names) -> bool:
    link = written_link(text, known)
    return known.find(text) is not None or bool(link and "," not in (link["lag"] or ""))
