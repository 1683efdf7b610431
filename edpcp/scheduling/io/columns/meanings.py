"""What each column of a job table or of the routes was taken for, and the notes on those that are guesses."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Mapping

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.columns.fields import MOMENTS, WORK, Fields
from edpcp.scheduling.io.columns.layout import Layout
from edpcp.scheduling.io.columns.placeholders import is_first_day
from edpcp.scheduling.io.context import Reading, Use
from edpcp.scheduling.io.header_units import basis_of, brackets, foreign_unit, other_time_unit, split_unit
from edpcp.scheduling.io.headers import TIME_FIELDS, key_of
from edpcp.scheduling.shop.clock import UNITS, is_clock_time
from edpcp.scheduling.shop.guesses import Guess
from edpcp.support.console import quoted
from edpcp.support.wording import some

# Headers that often mean something else, and what they were taken for.
_LOOSE = {
    "release": (("start", "startdate", "starttime"), "the earliest start, and not a planned one"),
    "due": (("end", "enddate"), "the due date, and not a planned end"),
    "duration": (("length",), "the duration"),
    "machine": (("equipment", "equipmentid"), "the machine that does the work, and not a thing that is worked on"),
    "weight": (("importance",), "the weight, so that a larger number counts for more"),
}
_SHORTER = "For a shorter one, give --shifts and --hours-per-day."


def enter_in_account(
    fields: Fields, reading: Reading, *, unread: Collection[str] = (), more: Mapping[int, str] | None = None
) -> None:
    """Record what each column was read as, and add the notes on guesses.

    `unread` are fields whose column was found but not used. `more` has the meanings of further columns.
    """
    layout = fields.layout
    uses = {k: _use(fields, name, k) for name, k in layout.columns.items() if name not in unread}
    uses |= {k: Use(meaning) for k, meaning in (more or {}).items()}
    for machine, columns in layout.machines.items():
        for name, k in columns.items() - layout.columns.items():
            uses[k] = _use(fields, name, k)._replace(meaning=f"{_label(name)} on {machine}")
    reading.record("jobs" if layout.owner == "job" else "routes", layout.table, uses)
    reading.notes += [*_loose_headers(layout), *_unit_notes(fields, reading), *_assumed_units(fields, uses, reading)]


def _label(field: str) -> str:
    return field.replace("_", " ")


def _use(fields: Fields, name: str, column: int) -> Use:
    table, unit = fields.layout.table, fields.units[column] or fields.unit
    if name == "rate":
        return Use(name, f"pieces per {unit}".removesuffix("s"))
    if fields.is_by_row(column):
        unit = "each row's unit"
    if name not in (*TIME_FIELDS, *MOMENTS):
        return Use(_label(name))
    filled = (Cells.raw(row, column) for row in table.rows if not Cells.blank(row, column))
    first = next(itertools.filterfalse(is_first_day, filled), "")
    if name in MOMENTS and (moment := fields.cells.lenient().moment(first)) is not None:
        return Use(_label(name), "clock time" if is_clock_time(moment) else "date")
    if unit and basis_of(table.header[column]) == "piece":
        unit += " per piece"
    return Use(_label(name), unit)


def loose_header(layout: Layout, field: str) -> str | None:
    """Return a field's header, if it is one that often means something else."""
    if field not in layout.columns or field in layout.vocabulary.chosen:
        return None
    header = layout.table.header[layout.columns[field]]
    words, unit = split_unit(header)
    return header if key_of(words) in _LOOSE[field][0] and not (field == "duration" and unit) else None


def _loose_headers(layout: Layout) -> Iterator[str]:
    for name, (_, meaning) in _LOOSE.items():
        if header := loose_header(layout, name):
            yield (
                f"{header!r} was read as {meaning}. --column {quoted(f'{name}={header}')} confirms that, "
                f"and --ignore {quoted(header)} leaves it out."
            )


def _unit_notes(fields: Fields, reading: Reading) -> Iterator[str]:
    """Yield notes on doubtful units. A unit that cannot be converted is a fault, unless all times are in it."""
    layout, unit = fields.layout, fields.unit
    timed = {k: name for each in (layout.columns, *layout.machines.values()) for name, k in each.items()}
    headers = {layout.table.header[k]: name for k, name in timed.items() if name in TIME_FIELDS}
    others = {header: other for header in headers if (other := other_time_unit(header))}
    if others and (unit or len({each.rstrip("s") for each in others.values()}) > 1):
        header, other = next(iter(others.items()))
        reading.faults.append(
            f"{layout.table.name}, column {header!r}: edpcp cannot convert {other}; "
            "state it in seconds, minutes, hours, days or weeks"
        )
    for header, name in headers.items():
        if foreign := foreign_unit(header):
            note = f"{header!r} is in {foreign}, which is no unit of time, but was read as the {_label(name)}."
            yield Guess.FOREIGN_UNITS.note(note)
        elif (
            unit
            and name in WORK
            and not (reading.settings.unit or reading.stated_unit(layout.table, name))
            and _has_unknown_unit(header, layout.machines)
        ):
            yield f"{header!r} states no unit that edpcp knows, so it was read in {unit}."
    stated = fields.work_units() if unit and not reading.weeks else set()
    if stated & {"days", "weeks"} and stated & {"hours", "minutes"}:
        yield Guess.LENGTH_OF_A_DAY.note(f"A day of work was read as 24 hours. {_SHORTER}")
    if {"days", "weeks"} <= stated:
        yield Guess.LENGTH_OF_A_DAY.note(f"A week of work was read as 7 days. {_SHORTER}")


def _assumed_units(fields: Fields, uses: Mapping[int, Use], reading: Reading) -> Iterator[str]:
    """Where units are stated only for single fields or rows, the other times fall to one of them, perhaps wrongly."""
    header = fields.layout.table.header
    bare = [repr(header[k]) for k, use in uses.items() if use.unit in UNITS and not fields.units[k]]
    if bare and (reading.options.units or len(fields.row_units.counts) > 1) and not reading.settings.unit:
        yield f"No unit is stated for {some(bare)}, so that was read in {fields.unit}. A plain --unit gives it one."


def _has_unknown_unit(header: str, machines: Collection[str]) -> bool:
    known = {"min", "max", *map(key_of, machines)}
    return not split_unit(header)[1] and any(key_of(each) not in known for each in brackets(header))
