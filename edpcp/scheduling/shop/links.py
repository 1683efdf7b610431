"""Reading a link to a predecessor as project tools write it, such as "3SS+2 days"."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from edpcp.scheduling.shop.clock import UNITS
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.shop.notation import MAX_NUMBER
from edpcp.scheduling.shop.project_durations import project_duration
from edpcp.scheduling.shop.provenance import Origin, Remarks
from edpcp.scheduling.shop.records import Link, LinkKind
from edpcp.support.errors import InputError

# A lag of 0 counts as none.
LINK = re.compile(r"(?i)(?P<job>.+?) ?(?P<kind>FS|SS|FF|SF)(?: ?[+-] ?0 ?[a-z]*|(?P<lag> ?[+-] ?[\d.].*))?")
_NUMBER = re.compile(r"\d+([.,]\d+)?")


class LagUnits(NamedTuple):
    """The shop's `unit`, and the seconds in each unit in which a lag may be written.

    A lag runs on the shop's shifts, so if it `has_shifts` the `lengths` are those of working time.
    """

    unit: str | None
    lengths: Mapping[str, float]
    has_shifts: bool


def written_link(text: str, known: Names) -> re.Match[str] | None:
    """Return the parts of a text that is a job with a kind of link, and no job's own name."""
    found = LINK.fullmatch(text) if known.find(text) is None else None
    return found if found and (found["job"].isdecimal() or known.find(found["job"]) is not None) else None


def links_in(texts: Iterable[str], known: Names, units: LagUnits, origin: Origin, remarks: Remarks) -> tuple[Link, ...]:
    """Return the link in each text, and report those that cannot be planned. `known` are all jobs."""
    links = []
    for text in texts:
        try:
            links.append(_link_in(text, known, units))
        except InputError as error:
            # As text, the fault draws no advice to ignore the column, which plainly does hold links.
            remarks.faults.append(str(origin.error("after", str(error))))
    return tuple(links)


def _link_in(text: str, known: Names, units: LagUnits) -> Link:
    if (found := written_link(text, known)) is None:
        return Link(text)
    if found["kind"].upper() not in list(LinkKind):
        raise InputError(f"edpcp cannot model the link {text!r}; it plans finish-to-start and start-to-start links")
    link = Link(found["job"], LinkKind(found["kind"].upper()))
    if not (lag := (found["lag"] or "").strip()):
        return link
    if lag.startswith("-"):
        raise InputError(f"edpcp cannot model the lead in {text!r}; a lag is 0 or more")
    length, is_elapsed = _lag_in(lag[1:].strip(), units)
    if length > MAX_NUMBER:
        raise InputError(f"the lag in {text!r} is past the limit of {MAX_NUMBER:g}")
    return link._replace(lag=length, is_elapsed=is_elapsed)


def _lag_in(text: str, units: LagUnits) -> tuple[float, bool]:
    """Return a lag in the shop's unit, and whether it runs on the clock."""
    if _NUMBER.fullmatch(text):
        amount, own, is_elapsed = text, units.unit, False
    elif duration := project_duration(text, has_shifts=units.has_shifts):
        (amount, own), is_elapsed = duration.text.split(), duration.elapsed
    else:
        raise InputError(f"edpcp cannot read the lag {text!r}; write it as a length of time, such as 2 days or 2 edays")
    number = float(amount.replace(",", "."))
    if own is None:
        return number, False
    if units.unit is None:
        raise InputError(f"the lag {text!r} has a unit, so say what the other times are in, as with --unit {own}")
    if own not in units.lengths:
        raise InputError(
            f"under shifts the lag {text!r} has no sure length; write it in hours, or give --hours-per-day"
        )
    return number * units.lengths[own] / UNITS[units.unit], is_elapsed
