"""Which column holds what, from the names that people give columns."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from edpcp.errors import InputError, check_choice
from edpcp.scheduling.shop.clock import unit_named
from edpcp.tables import text_of

# For each field, its usual names. Those after the bar count only where no better column exists.
JOB_FIELDS = {
    "job": "job, job id, job name, job no, job number, order, order id, order no, order number, work order, task, "
    "task id, task name | name, id, item, activity, operation",
    "machine": "machine, machine id, machine name, machine no, resource, resource name, work center, work centre, "
    "workstation | line, station, equipment",
    "release": "release, release date, release time, released, ready, ready time, ready date, earliest start, "
    "available from | available, arrival, arrival time, earliest, start, start date, start time",
    "due": "due, due date, due time, due by, deadline, latest finish, latest end "
    "| delivery date, finish by, end, end date",
    "duration": "duration, mean duration, expected duration, processing time, process time, proc time, run time "
    "| mean, time, length, processing, estimate, hours, minutes, days",
    "cost": "cost, costs, processing cost | price",
    "weight": "weight, job weight | importance",
    "type": "type, job type, task type, order type | family, product, category",
    "sd": "sd, duration sd, sd duration, std, stdev, std dev, duration std, standard deviation, sigma |",
    "cv": "cv, duration cv, coefficient of variation |",
    "low": "low, optimistic, best case, min duration, duration min | min, minimum",
    "mode": "mode, likely, most likely, likeliest |",
    "high": "high, pessimistic, worst case, max duration, duration max | max, maximum",
    "release_sd": "release sd, sd release, release std |",
    "due_sd": "due sd, sd due, due std, due date sd, deadline sd |",
    "cost_sd": "cost sd, sd cost, cost std |",
}

HISTORY_FIELDS = {
    **{name: JOB_FIELDS[name] for name in ("job", "type", "machine")},
    "duration": JOB_FIELDS["duration"],
    "actual": "actual duration, actual time, actual hours, recorded duration, time taken |",
}
PLAN_FIELDS = {
    **{name: JOB_FIELDS[name] for name in ("job", "machine")},
    "start": "start, start time, start date, planned start | begin, from",
    "position": "position, sequence, seq | rank, step",
    "format": "format |",
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def key_of(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.lower())


def is_minimum(header: str) -> bool:
    """Say whether "min" in the header of the lowest duration is its name, and not its unit."""
    return key_of(header) in ("min", "durationmin")


def split_unit(header: str) -> tuple[str, str | None]:
    """Return a header without its brackets or its unit of time, and that unit."""
    unit = next(filter(None, map(unit_named, _BRACKETS.findall(header))), None)
    words = re.split(r"[\s_/]+", _BRACKETS.sub(" ", header).strip())
    lettered = len(words[-1]) == 1 and (words[-1].isupper() or len(words) == 1)  # as in Line D
    if unit is None and not lettered and (unit := unit_named(words[-1])) and len(words) > 1:
        words = words[: -2 if words[-2].lower() == "in" else -1]
    return " ".join(words), unit


@dataclass(frozen=True)
class Vocabulary:
    """Finds fields in a header row. `chosen` maps fields to headers that the user has named."""

    fields: Mapping[str, str]
    chosen: Mapping[str, str]

    def __post_init__(self) -> None:
        for name in self.chosen:
            check_choice("field in --column", name, self.fields)
        ranks: dict[str, tuple[str, int]] = {}
        for name, names in self.fields.items():
            for rank, group in enumerate(names.split("|"), 2):
                ranks |= {key_of(each): (name, rank) for each in group.split(",") if each.strip()}
            ranks[key_of(name)] = name, 1
        object.__setattr__(self, "_ranks", ranks)

    def meaning(self, header: str) -> tuple[str, int] | None:
        """Return the field that a header names, and how surely: 0 is surest."""
        for name, wanted in self.chosen.items():
            if key_of(wanted) == key_of(header) != "" or wanted == header:
                return name, 0
        ranks = vars(self)["_ranks"]
        if re.search(r"(?i)[(\[](kg|g|t|lbs?|tons?|tonnes?)[)\]]", header):  # a mass, not a job's importance
            return None
        return ranks.get(key_of(header)) or ranks.get(key_of(split_unit(header)[0]))

    def score(self, cells: Sequence[Any]) -> int:
        found = (self.meaning(text_of(cell)) for cell in cells[:500] if isinstance(cell, str) and len(cell) < 80)
        return len({each[0] for each in found if each})

    def columns(self, name: str, header: Sequence[str]) -> dict[str, int]:
        """Return each field's column, refusing two equally good ones."""
        candidates: dict[str, list[tuple[int, int]]] = {}
        for column, text in enumerate(header):
            if found := self.meaning(text):
                candidates.setdefault(found[0], []).append((found[1], column))
        # Without "duration (max)" beside it, "duration (min)" is in minutes.
        if not any("duration" in header[column].lower() for _, column in candidates.get("high", [])):
            for rank, column in list(candidates.get("low", [])):
                if rank and key_of(header[column]) == "durationmin":
                    candidates.setdefault("duration", []).append((rank, column))
                    candidates["low"].remove((rank, column))
            candidates = {field: options for field, options in candidates.items() if options}
        faults = [
            f"{name}: there is no column {wanted!r}, which --column names for the {each}"
            for each, wanted in self.chosen.items()
            if min(candidates.get(each, [(1, 0)]))[0]
        ]
        for each, options in candidates.items():
            if len(tied := [repr(header[column]) for rank, column in options if rank == min(options)[0]]) > 1:
                faults.append(
                    f"{name}: the columns {' and '.join(tied)} could each be the {each}; "
                    f"choose with --column {each}=NAME"
                )
        if faults:
            raise InputError("\n".join(faults))
        return {each: min(options)[1] for each, options in candidates.items()}
