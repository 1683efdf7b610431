"""Reading a cell that lists the jobs which must be complete before another begins."""

from __future__ import annotations

import re

from edpcp.scheduling.io.cells import NO_VALUE
from edpcp.scheduling.io.jobs.named_rows import JobRows
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.shop.provenance import Remarks
from edpcp.scheduling.shop.records import Link, LinkKind

# As in 2FS+1 day. A lag of 0 counts as none.
LINK = re.compile(r"(?i)(?P<job>.+?) ?(?P<kind>FS|SS|FF|SF)(?: ?[+-] ?0 ?[a-z]*|(?P<lag> ?[+-] ?[\d.].*))?")


def links_of(job: JobRows, known: Names, remarks: Remarks) -> tuple[Link, ...]:
    """Return the links in a job's `after` cell, and report the kinds that cannot be planned. `known` are all jobs."""
    links = []

    def refuse(cause: str) -> None:
        # As text, the fault draws no advice to ignore the column, which plainly does hold links.
        remarks.faults.append(str(job.error("after", cause)))

    for text in _listed(job.get("after", ""), known):
        link = LINK.fullmatch(text) if known.find(text) is None else None
        if link is None or not (link["job"].isdecimal() or known.find(link["job"]) is not None):
            links.append(Link(text))
        elif link["kind"].upper() != LinkKind.FINISH_TO_START:
            refuse(f"edpcp cannot model the link {link[0]!r}; a job can only start after another has finished")
        elif link["lag"]:
            advice = f"write {link['job']} alone, and give a delay to that job in a column called wait"
            refuse(f"edpcp cannot model the lag in {link[0]!r}; {advice}")
        else:
            links.append(Link(link["job"]))
    return tuple(links)


def _listed(text: str | tuple[str, ...], known: Names) -> list[str]:
    """Split a list at semicolons, and at commas too where those are not part of a job's name."""
    if isinstance(text, tuple):
        return [name for each in text for name in _listed(each, known)]
    if known.find(text) is not None:
        return [text]
    parts = [part.strip() for part in text.split(";")]
    parts = [each.strip() for part in parts for each in ([part] if known.find(part) is not None else part.split(","))]
    return [part for part in parts if known.find(part) is not None or part.lower() not in (*NO_VALUE, "0")]
