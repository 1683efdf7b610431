"""Which column holds what, from the names that people give columns."""

from __future__ import annotations

import functools
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.header_units import foreign_unit, split_unit
from edpcp.scheduling.shop.demands import DEMAND_FIELDS
from edpcp.scheduling.shop.records import DURATION_FIELDS, MODE_FIELDS
from edpcp.support import doubt
from edpcp.support.errors import InputError, check_choice
from edpcp.tables import Row, text_of

# For each field, its usual names. Those after a bar count only where no better column exists.
JOB_FIELDS = {
    "job": "job, job id, job name, job no, job number, order, order id, order no, order number, work order, "
    "work order id, work order no, work order number | task, task id, task name | name, id, item, activity",
    "operation": "operation, op, operation name | stage",
    "operation_number": "operation no, operation number, operation id, op no, op number, op id, step no, step number "
    "| op seq, operation seq, operation sequence | step | seq, sequence",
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
    "setup": "setup, setup time, setup duration, setup hours, setup minutes | changeover time",
    "wait": "wait, wait time, wait after | cooling time, transport time, move time",
    "rate": "",  # These three are looked for only where they are needed: see `pieces` and `row_units` in `columns`.
    "fixed_time": "",
    "unit": "",
    "quantity": "quantity, qty, order quantity, order qty | lot size, batch size, pieces, pcs",
    "after": "after, predecessor, predecessors, depends on |",
    "status": "status | operation status, op status",
    "job_status": "job status | order status",
    "started": "started, started at, started on |",
    "finished": "",  # It is looked for only beside a status, among the `FINISHED` that no other field has taken.
    "priority": "priority | prio",
    "operator": "operator | operator name | operator id",
    "skill": "skill | required skill",
    "tool": "tool | tool name | tool id",
    "fixture": "fixture | fixture name | fixture id",
    "needs": "needs |",
    "crew": "crew | crew size",
    "setter": "setter |",
}
FINISHED = (
    "finished, finished at, finished on, actual end, actual finish, completed, completed at, completed on, "
    "end, end time, end date, finish"
)
# The names that planning systems export. Each counts only where no usual name, and no earlier one here, is present.
EXPORTED = {
    "job": "order code, job code, wo, wo id, wo no, wo number, production order, manufacturing order, shop order, "
    "works order, works order no, works order number, mo, job ticket, ticket, ticket no, "
    "lot id, lot no, lot number, batch id, batch no, activity id, activity name, case id, case, lot, batch",
    "operation": "operation code, op code, op name, step name, process step",
    "operation_number": "sequence number, sequence no, seq no, step id, operation index, op index, operation order",
    "machine": "machine code, machine number, resource id, resource code, resource names, work center id, "
    "work centre id, work center code, workstation id, equipment id, line id, station id, assigned machine, "
    "required machine, eligible machines, capable machines, allowed machines, compatible machines, machine type",
    "release": "not before, not before date, start no earlier than, earliest start date, earliest start time, "
    "available date, arrival date, release at",
    "due": "due at, due on, due datetime, date due, deadline date, promised, promised date, promise date, need date, "
    "need by, need by date, required by, required date, delivery deadline, requested delivery date, ship by, "
    "despatch by, dispatch by, deliver by",
    "duration": "run, run duration, operation time, operation duration, op time, processing duration, machine time, "
    "machining time, production time, task duration, job duration, estimated duration, estimated time, "
    "planned duration, standard time, estimated, planned time, processing times, est time, est duration, "
    "est hrs, est hours",
    "type": "product type, product family, part family, product id, product code, product name, part, part id, "
    "part no, part number, part name, sku, article, item code",
    "setup": "make ready, make ready time",
    "quantity": "qty ordered, quantity ordered, planned quantity, planned qty, lot quantity, lot qty",
    "after": "predecessor id, predecessor ids, immediate predecessors, dependencies, preceded by",
    "priority": "priority level, order priority, job priority",
    "needs": "resources needed, required resources, resources",  # These are not read beside a machine.
    "from": "from job type, from product id, from sku, from part",
    "to": "to job type, to product id, to sku, to part",
}
# A header's rank says how surely it names a field. Each bar in a list of usual names adds one.
_CHOSEN_RANK = 0  # named with --column
_OWN_RANK = 1  # the field's own name
_USUAL_RANK = 2
EXPORTED_RANK = 10
LONGEST_HEADER = 80  # characters; in the search for the header row, a longer cell is taken for other text
_MOST_SCORED = 500  # cells of a row, in that search
TIME_FIELDS = (*DURATION_FIELDS, "fixed_time", "setup", "wait", "release", "due", "release_sd", "due_sd")
# Where two columns could each be one of these fields, both are left out without a fault, since a plan can do without.
SPARE_FIELDS = ("quantity", "priority", *DEMAND_FIELDS)
_OF_A_ROUTE = ("type", "operation", "operation_number", "machine", "unit", *MODE_FIELDS, *DEMAND_FIELDS)
ROUTE_FIELDS = {name: headers for name, headers in JOB_FIELDS.items() if name in _OF_A_ROUTE}
# Routes that are listed by job may also say how far each step has got.
JOB_ROUTE_FIELDS = ROUTE_FIELDS | {name: JOB_FIELDS[name] for name in ("status", "job_status", "started", "finished")}
CHANGEOVER_FIELDS = {
    "from": "from, from type, from job, from product, from family | previous",
    "to": "to, to type, to job, to product, to family | next",
    "time": "time, changeover, changeover time, setup, setup time | duration, hours, minutes",
    "machine": JOB_FIELDS["machine"],
}
RESOURCE_FIELDS = {
    "machine": JOB_FIELDS["machine"] + " | name",
    "count": "count, number of machines | machines, quantity, qty, how many",
    "shifts": "shifts, shift, working hours |",
    "closed": "closed, closed days, downtime | down, holidays, maintenance",
    "available": "available, available from, free from | available at, free at, ready at, ready time, first available, "
    "next available, earliest available, earliest available time, initial available time, initial ready time",
    "mtbf": "mtbf, mean time between failures |",
    "mttr": "mttr, mean time to repair |",
    "skills": "skills | skill",
}
CALENDAR_FIELDS = {
    "machine": JOB_FIELDS["machine"],
    "days": "day, weekday, weekdays, day of week, working days |",
    "date": "holiday date, closed on | holiday, closed",
    "start": "shift start, start time, from, begin, opens, maintenance start, downtime start | open",
    "end": "shift end, end time, to, until, finish, closes, maintenance end, downtime end | close",
    "start_date": "from date, first day |",
    "end_date": "to date, last day |",
    "duration": "length |",
    "hours": "shifts, working hours |",
    "kind": "type | category",
}
CALENDARS = ("calendar", *(f"calendar_{number}" for number in range(2, 7)))  # the roles of a shop's calendar tables

HISTORY_FIELDS = {
    **{name: JOB_FIELDS[name] for name in ("job", "type", "machine", "operation", "operation_number", "quantity")},
    "duration": JOB_FIELDS["duration"],
    "actual": "actual duration, actual time, actual hours, recorded duration, time taken "
    "| actual run time, actual processing time, elapsed, elapsed time | hours worked, booked time, time spent",
    "start": "actual start, actual start time, start timestamp, started at, start datetime "
    "| start time, started, start at, begin, time in",
    "end": "actual end, actual end time, actual finish, actual finish time, complete timestamp, end timestamp, "
    "finished at, completed at, ended at, end datetime "
    "| end time, finish, finish time, finished, completed, completion time, stop, time out",
    "estimate": "",  # It is looked for only beside the actual durations, and by the words of its header.
    "start_date": "actual start date | date",
    "end_date": "actual end date, actual finish date, finish date, completion date, completed date |",
    "status": "status |",
}
PLAN_FIELDS = {
    **{name: JOB_FIELDS[name] for name in ("job", "machine", "operation", "operation_number")},
    "start": "start, start time, start date, planned start | begin, from",
    "position": "position, sequence, seq | rank",
    "holds": "holds |",
    "setter": "setter |",
    "format": "format |",
}
PRIORITY_FIELDS = {
    **{name: PLAN_FIELDS[name] for name in ("job", "machine", "operation", "operation_number", "format")},
    **{name: f"{name} |" for name in ("needs", "points", "urgent_from", "per_setup", "last_from", "per_wait")},
}
PROJECT_FIELDS = ("id", "outline_level", "active")  # Only a shop file names these; otherwise their headers tell them.
FIELDS_BY_ROLE: dict[str, Collection[str]] = {
    "jobs": [*JOB_FIELDS, *PROJECT_FIELDS],
    "routes": [*JOB_ROUTE_FIELDS, "job"],
    "changeovers": CHANGEOVER_FIELDS,
    "resources": RESOURCE_FIELDS,
    "people": RESOURCE_FIELDS,
    "history": HISTORY_FIELDS,
    **dict.fromkeys(CALENDARS, CALENDAR_FIELDS),
}
LABELLED = ("jobs", "routes")  # the tables whose columns can be shown as labels
TEXT_FIELDS = (
    *("job", "machine", "type", "operation", "after", "status", "job_status", "priority", "unit"),
    *DEMAND_FIELDS,
)
# Headers that usually number the steps, but may number something else where the table also has a column of operations.
LOOSE_NUMBERS = ("step", "seq", "sequence", "sequencenumber", "sequenceno", "seqno")
_STEP_NAMES = ("task", "taskid", "taskname", "activity")


def key_of(text: str) -> str:
    """Return a header in lower case without spaces or punctuation, which is how headers are compared."""
    return re.sub(r"[\W_]+", "", text.lower())


def header_key(text: str) -> str:
    """Return what tells a header from all others: its `key_of`, or the header itself if it has no letter or digit."""
    return key_of(text) or text


def words_of(header: str) -> str:
    """Return a header's words in lower case, with one space between them."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower()))


def is_minimum(header: str) -> bool:
    """Say whether "min" in the header of the lowest duration is its name, and not its unit."""
    return key_of(header) in ("min", "durationmin")


@functools.cache
def _ranks_of(usual_names: tuple[tuple[str, str], ...]) -> Mapping[str, tuple[str, int]]:
    """Return the field and the rank for the key of each known header, given each field with its usual names."""
    fields = dict(usual_names)
    ranks: dict[str, tuple[str, int]] = {}
    planned = {"duration"} if "actual" in fields else set()  # In a log, those names are not the records.
    for name in fields.keys() & EXPORTED.keys() - planned:
        ranks |= {key_of(each): (name, rank) for rank, each in enumerate(EXPORTED[name].split(","), EXPORTED_RANK)}
    for name, names in fields.items():
        for rank, group in enumerate(names.split("|"), _USUAL_RANK):
            ranks |= {key_of(each): (name, rank) for each in group.split(",") if each.strip()}
        if names:
            ranks[key_of(name)] = name, _OWN_RANK
    return ranks


@dataclass(frozen=True)
class Vocabulary:
    """Finds fields in a header row. `chosen` maps fields to headers that the user has named.

    If it `is_closed`, as under a shop file, no other header means anything.
    """

    fields: Mapping[str, str]
    chosen: Mapping[str, str]
    is_closed: bool = False

    def __post_init__(self) -> None:
        for name in self.chosen:
            check_choice("field in --column", name, self.fields)
        object.__setattr__(self, "_ranks", _ranks_of(tuple(self.fields.items())))
        object.__setattr__(self, "_meanings", {})

    def meaning(self, header: str) -> tuple[str, int] | None:
        """Return the field that a header names, and its rank. The lower the rank, the surer the match."""
        meanings: dict[str, tuple[str, int] | None] = vars(self)["_meanings"]
        if header not in meanings:
            meanings[header] = self._meaning(header)
        return meanings[header]

    def field_of(self, header: str) -> str:
        """Return the field that a header names, or "" if it names none."""
        return found[0] if (found := self.meaning(header)) else ""

    def _meaning(self, header: str) -> tuple[str, int] | None:
        alike = [name for name, wanted in self.chosen.items() if header_key(wanted) == header_key(header)]
        if alike:
            return next((name for name in alike if self.chosen[name] == header), alike[0]), _CHOSEN_RANK
        if self.is_closed:
            return None
        if re.search(r"(?i)[(\[](kg|g|t|lbs?|tons?|tonnes?)[)\]]", header):  # a mass, not a job's importance
            return None
        if re.fullmatch(r"(?i)available[ _]+(hours|hrs|minutes|days)", header):  # a capacity, not a moment
            return None
        found = self.named(header)
        return None if found and found[0] in (*TIME_FIELDS, "actual") and foreign_unit(header) else found

    def named(self, header: str) -> tuple[str, int] | None:
        """Return the field that a header's words name, whatever its unit."""
        ranks = vars(self)["_ranks"]
        return ranks.get(key_of(header)) or ranks.get(key_of(split_unit(header)[0]))

    def within(self, header: Sequence[str]) -> Vocabulary:
        """Return this vocabulary without the chosen names that a header lacks. They may be another table's."""
        present = {found[0] for text in header if (found := self.meaning(text)) and found[1] == _CHOSEN_RANK}
        return replace(self, chosen={name: text for name, text in self.chosen.items() if name in present})

    def score(self, cells: Sequence[Any]) -> int:
        """Return how many fields a row's cells name. The row with the most is taken as the header."""
        texts = (text_of(cell) for cell in cells[:_MOST_SCORED] if isinstance(cell, str) and len(cell) < LONGEST_HEADER)
        return len({found[0] for found in map(self.meaning, texts) if found})

    def columns(self, name: str, header: Sequence[str], rows: Sequence[Row] = ()) -> dict[str, int]:
        """Return each field's column, refusing two equally good ones. One that is empty in all `rows` comes last."""
        candidates: dict[str, list[tuple[int, int]]] = {}
        for column, text in enumerate(header):
            if found := self.meaning(text):
                candidates.setdefault(found[0], []).append((found[1], column))
        # Without "duration (max)" beside it, "duration (min)" is in minutes.
        if not any("duration" in header[column].lower() for _, column in candidates.get("high", [])):
            for rank, column in list(candidates.get("low", [])):
                if rank != _CHOSEN_RANK and key_of(header[column]) == "durationmin":
                    candidates.setdefault("duration", []).append((rank, column))
                    candidates["low"].remove((rank, column))
            candidates = {field: options for field, options in candidates.items() if options}
        faults: list[str | InputError] = [
            f"{name}: --column names {wanted!r} for both the {other[0]} and the {each}; keep one"
            if (other := self.meaning(wanted)) and other[0] != each
            else f"{name}: there is no column {wanted!r}, which --column names for the {each}"
            for each, wanted in self.chosen.items()
            if not any(rank == _CHOSEN_RANK for rank, _ in candidates.get(each, []))
        ]
        candidates = {each: self._eligible(each, options, header, rows) for each, options in candidates.items()}
        for each, options in list(candidates.items()):
            tied = [header[column] for rank, column in options if rank == min(options)[0]]
            if len(tied) > 1 and each in SPARE_FIELDS:
                del candidates[each]
            elif (code := _code_beside_name(tied)) is not None:
                candidates[each] = [(min(options)[0], header.index(code))]
            elif len(tied) > 1:
                faults.append(self._tie(name, each, tied))
        doubt.refuse(faults)
        columns = {each: min(options)[1] for each, options in candidates.items()}
        statuses = sorted(candidates.get("status", []))
        if len(statuses) > 1 and "status" not in self.chosen:
            columns["status"] = statuses[1][1]  # Beside an operation's status, a bare one is the job's.
            columns.setdefault("job_status", statuses[0][1])
        if "operation" in self.fields:
            self._settle_operation(columns, header, rows)
        return columns

    def _eligible(
        self, field: str, options: list[tuple[int, int]], header: Sequence[str], rows: Sequence[Row]
    ) -> list[tuple[int, int]]:
        """Return those of a field's ranks and columns that have the very header which was named, or else any cell."""
        if field in self.chosen:
            return [(rank, k) for rank, k in options if header[k] == self.chosen[field]] or options
        if field == "status":  # Each of two such columns has a use.
            return options
        return [(rank, k) for rank, k in options if not is_empty(rows, k)] or options

    def _tie(self, name: str, field: str, tied: list[str]) -> InputError:
        message = f"{name}: the columns {' and '.join(map(repr, tied))} could each be the {field}; "
        if len(set(tied)) < len(tied):
            return InputError(message + "rename or remove one")
        if self.fields in (JOB_FIELDS, ROUTE_FIELDS, JOB_ROUTE_FIELDS, HISTORY_FIELDS):
            if self.fields is HISTORY_FIELDS:
                field = f"history.{field}"
            ways = (doubt.column(field, each) for each in tied)
            return doubt.Ambiguity(message + f"choose with --column {field}=NAME", *ways)
        if self.fields is PLAN_FIELDS:
            return InputError(message + "remove one")
        ways = ({"--ignore": ",".join(other for other in tied if other != each)} for each in tied)
        return doubt.Ambiguity(message + "leave one out with --ignore NAME", *ways)

    def _settle_operation(self, columns: dict[str, int], header: Sequence[str], rows: Sequence[Row]) -> None:
        """Choose the column that names the operations.

        A column of step numbers is preferred to one of names. A column called "task" or "operation" is a step where the
        table also has a job column, and otherwise it is the job.
        """
        if "job" in self.fields and "job" not in columns and "operation" in columns:
            columns["job"] = columns.pop("operation")
        if (numbers := columns.pop("operation_number", None)) is not None:
            usable = key_of(header[numbers]) not in LOOSE_NUMBERS and not is_empty(rows, numbers)
            sure = (usable or "operation_number" in self.chosen) and "operation" not in self.chosen
            columns["operation"] = numbers if sure else columns.get("operation", numbers)
        for column, text in enumerate(header):
            if key_of(text) in _STEP_NAMES and column not in columns.values():
                columns.setdefault("operation", column)


def is_empty(rows: Sequence[Row], column: int) -> bool:
    """Say whether there are rows, and none has a value in this column."""
    return bool(rows) and all(Cells.blank(row, column) for row in rows)


def _code_beside_name(headers: list[str]) -> str | None:
    """Of two headers such as "job id" and "job name", return the first: names may repeat."""
    stems = {found[1] for each in headers if (found := re.fullmatch("(.+?)(id|no|number)", key_of(each)))}
    if len(headers) == 2 and len(stems) == 1 and f"{next(iter(stems))}name" in map(key_of, headers):
        return next(each for each in headers if not key_of(each).endswith("name"))
    return None
