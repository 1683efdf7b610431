"""Which jobs must be complete before another begins."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from edpcp.scheduling.io.cells import NO_VALUE, Cells
from edpcp.scheduling.io.jobs.jobs import Job
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.simulation.operations import cycle_in
from edpcp.support.wording import some

# As in 2FS+1 day. A lag of 0 counts as none.
LINK = re.compile(r"(?i)(?P<job>.+?) ?(?P<kind>FS|SS|FF|SF)(?: ?[+-] ?0 ?[a-z]*|(?P<lag> ?[+-] ?[\d.].*))?")
_MOST_CYCLES = 10  # that are reported at once
_SHOWN = 12  # jobs of a cycle


def predecessors(jobs: Sequence[Job], everyone: Mapping[str, Job], cells: Cells) -> dict[str, list[Job]]:
    """Return the jobs of `everyone` that each one follows, by its name."""
    known = Names(list(everyone))
    after: dict[str, list[Job]] = {job.name: [] for job in jobs}
    for job in jobs:
        for text in _listed(job.get("after", ""), known):
            link = LINK.fullmatch(text) if known.find(text) is None else None
            if link and (link["lag"] or link["kind"].upper() != "FS") and _names_a_job(link["job"], known):
                job.fault(cells, "after", _beyond_the_model(link))
            elif (found := known.find(link["job"] if link else text)) is None:
                job.fault(cells, "after", f"there is no job {text!r}.{known.hint(text)}")
            else:
                after[job.name].append(everyone[known.names[found]])
    return after


def open_links(jobs: Sequence[Job], linked: Mapping[str, Sequence[Job]], cells: Cells) -> tuple[tuple[int, ...], ...]:
    """Return the positions of each job's predecessors that still have work, and refuse cycles among them."""
    position = {job.name: k for k, job in enumerate(jobs)}
    after = [[position[other.name] for other in linked[job.name] if other.name in position] for job in jobs]
    unchecked = {k: others for k, others in enumerate(after) if others}
    for _ in range(_MOST_CYCLES):
        if not (cycle := cycle_in(unchecked)):
            break
        names = [jobs[k].name for k in reversed(cycle)]
        chain = " after ".join(names) if len(names) <= _SHOWN else some(names[:-1], _SHOWN)
        jobs[cycle[0]].fault(cells, "after", f"these jobs wait for each other in a cycle: {chain}")
        del unchecked[cycle[0]]
    return tuple(tuple(dict.fromkeys(others)) for others in after)


def _names_a_job(text: str, known: Names) -> bool:
    return text.isdecimal() or known.find(text) is not None


def _beyond_the_model(link: re.Match[str]) -> str:
    if link["kind"].upper() != "FS":
        return f"edpcp cannot model the link {link[0]!r}; a job can only start after another has finished"
    return (
        f"edpcp cannot model the lag in {link[0]!r}; write {link['job']} alone, "
        "and give a delay to that job in a column called wait"
    )


def _listed(text: str | tuple[str, ...], known: Names) -> list[str]:
    """Split a list at semicolons, and at commas too where those are not part of a job's name."""
    if isinstance(text, tuple):
        return [name for each in text for name in _listed(each, known)]
    if known.find(text) is not None:
        return [text]
    parts = [part.strip() for part in text.split(";")]
    parts = [each.strip() for part in parts for each in ([part] if known.find(part) is not None else part.split(","))]
    return [part for part in parts if known.find(part) is not None or part.lower() not in (*NO_VALUE, "0")]
