"""Reading what an operation holds beside its machine: people, tools and crews."""

from __future__ import annotations

import re
from collections.abc import Iterator

from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.shop.records import Demand
from edpcp.support.errors import InputError

ONE_UNIT_FIELDS = ("operator", "skill", "tool", "fixture")
DEMAND_FIELDS = (*ONE_UNIT_FIELDS, "needs", "crew", "setter")
CREW = "crew"  # the resource that a plain number of people draws on
_AND = re.compile(r"(?:,| \+ )(?![^\[]*\])")  # outside brackets
_OR = re.compile(r"\|| or ")
_COUNT_FIRST = re.compile(r"(?i)(?P<count>\d+(?:\.\d+)?)(?: ?[x×*] ?| )(?P<names>\D.*)")
_COUNT_LAST = re.compile(r"(?i)(?P<names>.+?) ?(?: x|×|\*) ?(?P<count>\d+(?:\.\d+)?)")
_IN_BRACKETS = re.compile(r"(?P<names>.+?) ?\[(?P<amount>[\d$€£][^\]]*)\]")
_PERCENT = re.compile(r"(\d+) ?%")


def needs_in(text: str, listed: Names, *, has_counts: bool = True) -> Iterator[Demand]:
    """Yield the demands in a text such as "2 Fitter; Crane" or "Fitter[200%],Crane". An InputError has the cause.

    The name of a `listed` resource is never taken apart. Unless the text `has_counts`, only brackets give a number.
    """
    for group in map(str.strip, text.split(";")):
        for part in [group] if listed.find(group) is not None else map(str.strip, _AND.split(group)):
            if part:
                is_whole = listed.find(part) is not None or not (has_counts or _IN_BRACKETS.fullmatch(part))
                yield from [Demand((part,))] if is_whole else _demand_in(part)


def _demand_in(text: str) -> Iterator[Demand]:
    names, count = text, 1.0
    if found := _IN_BRACKETS.fullmatch(text):
        if not (percent := _PERCENT.fullmatch(found["amount"])):
            raise InputError(f"edpcp cannot plan the amount in {text!r}; it plans whole people and tools, no materials")
        names, count = found["names"], float(percent[1]) / 100
    elif found := _COUNT_FIRST.fullmatch(text) or _COUNT_LAST.fullmatch(text):
        names, count = found["names"], float(found["count"])
    elif text.isdecimal():
        raise InputError(f"say what it needs, as in '{text} Fitter'; a plain number of people is a crew")
    yield from counted_demand(tuple(filter(None, map(str.strip, _OR.split(names)))), count, "needs", text)


def counted_demand(pool: tuple[str, ...], count: float, field: str, written: str) -> Iterator[Demand]:
    """Yield the demand for so many units, unless that is none. A fraction raises InputError."""
    if count % 1:
        raise InputError(f"edpcp cannot model a share of a resource, as in {written!r}; give whole units")
    if count and pool:
        yield Demand(pool, int(count), field)


def skills_in(text: str) -> list[str]:
    """Return the skills that a text lists, in lower case."""
    return [name.casefold() for part in re.split("[;,|]", text) if (name := part.strip())]
