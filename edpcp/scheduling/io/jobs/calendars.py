"""Reading calendar tables: shifts by weekday, and the holidays and maintenance during which work stops."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

from edpcp.scheduling.io.cells import NO_VALUE, Cells
from edpcp.scheduling.io.columns.layout import Entry
from edpcp.scheduling.io.context import FoundTable, Reading, Use
from edpcp.scheduling.io.headers import CALENDAR_FIELDS, key_of
from edpcp.scheduling.shop.builder import ShopBuilder
from edpcp.scheduling.shop.clock import NO_DATE, UNITS, Time, first_moment, is_clock_time
from edpcp.scheduling.shop.guesses import Guess
from edpcp.scheduling.shop.notation import day_or_moment
from edpcp.scheduling.shop.records import Machine
from edpcp.scheduling.shop.shifts import DAY, Period, Week, parse_shifts, time_of_day
from edpcp.scheduling.shop.written import seconds_in
from edpcp.support.errors import InputError
from edpcp.support.wording import LONG_LIST, some
from edpcp.tables import Row, Table, text_of

# Words in a sheet's name, a header or a row's kind, that say whether its times are those of work or of none.
_STOPPAGE = re.compile("holiday|maint|down|closed|closure|stoppage|outage|break|repair|service|unavail|nonwork")
_WORK = re.compile("shift|work|open|overtime|hours|availab")
_EVERY_MACHINE = ("all", "*", "any", "allmachines", "shop", "plant", *NO_VALUE)
_DAY_OFF = ("closed", "off", *NO_VALUE)
_WHOLE_SHOP = ""
_LONGEST = 100 * 365 * DAY  # seconds of a stoppage; a longer one lasts beyond any plan
_TIMES = ("date", "start", "end", "start_date", "end_date")


class Calendars:
    """The shifts and the closed spans in a shop's calendar tables, by machine.

    They are read when this is made, before the job table, since shifts say how long a day of work is.
    """

    def __init__(self, tables: list[Table], reading: Reading) -> None:
        self._reading = reading
        self._shifts: dict[str, list[tuple[str, Entry]]] = defaultdict(list)  # in the words of --shifts
        self._closed: dict[str, list[Period]] = defaultdict(list)
        self._working: dict[str, set[int]] = defaultdict(set)  # the weekdays on which a shift begins
        self._days_off: list[tuple[str, set[int], Entry]] = []
        self._entries: dict[str, Entry] = {}  # the first row of each machine
        for table in tables:
            self._read(table)
        self._weeks = {name: week for name, rows in self._shifts.items() if (week := self._week(rows))}
        self._check_overlaps()
        if self._weeks.pop(_WHOLE_SHOP, None):
            if reading.settings.shifts is None:
                text = "; ".join(dict.fromkeys(text for text, _ in self._shifts[_WHOLE_SHOP]))
                reading.settings = replace(reading.settings, shifts=text)
            else:
                reading.left_out.append("the calendar's shifts for the whole shop, which --shifts replaces")
        reading.weeks = list(self._weeks.values())

    def _read(self, table: Table) -> None:
        rows = _CalendarRows(table, self._reading)
        for row in filter(rows.cells.check_width, table.rows):
            entry = Entry(row, "", "", "", rows.columns, rows.cells)
            try:
                found = rows.closed_span(entry) if rows.is_dated(row) else rows.shift(entry)
            except InputError as error:
                self._reading.faults.append(error)
                continue
            for machine in rows.machines(row):
                if isinstance(found, Period):
                    self._closed[machine].append(found)
                elif found:
                    self._shifts[machine].append((found, entry))
                    self._working[machine] |= rows.weekdays(row)
                else:
                    self._days_off.append((machine, rows.weekdays(row), entry))
                    continue
                self._entries.setdefault(machine, entry)

    def _check_overlaps(self) -> None:
        """Refuse a day off on which another row has a shift, and tell where a machine's rows replace the shop's."""
        for machine, days, entry in self._days_off:
            if days & (self._working.get(machine) or self._working.get(_WHOLE_SHOP, set())):
                cause = "this is a day off, but another row has a shift on it; list only the days that are worked"
                self._reading.fault(entry, None, cause)
        shared = self._working.get(_WHOLE_SHOP, set())
        if fewer := [machine for machine, days in self._working.items() if days and shared - days]:
            note = f"The calendar's rows for {some(fewer)} replace those for all machines, even on the other days."
            self._reading.guess(Guess.OWN_SHIFTS, note)

    def _week(self, rows: list[tuple[str, Entry]]) -> Week:
        """Return the shifts of these rows together. A fault is laid at the first row that brings it about."""
        texts, week = dict[str, None](), Week()
        for text, entry in rows:
            try:
                week = parse_shifts("; ".join([*(each for each in texts if each != text), text]))
                texts[text] = None
            except InputError as error:
                self._reading.fault(entry, None, str(error))
        return week

    def add_to(self, builder: ShopBuilder) -> None:
        """Add the closed spans to the shop, and give machines the shifts that nothing else gave them."""
        known = builder.known_names(self._reading.counts)
        builder.closed += self._closed[_WHOLE_SHOP]
        for name, entry in self._entries.items():
            if name == _WHOLE_SHOP:
                continue
            unit, station = self._reading.one_of_several(name, known), known.spelling(name.rpartition(" ")[0])
            count = self._reading.counts.get(station, 1) if known.find(station) is not None else 1
            if unit and name in self._weeks:
                cause = f"the machines of {station!r} share their shifts; list {name!r} as a machine of its own"
                self._reading.fault(entry, "machine", cause)
            elif unit:
                builder.close_alone(unit, self._closed[name], entry)
            elif known.find(name) is None and count > 1:
                self._reading.fault(entry, "machine", f"{name!r} is none of {station} 1 to {station} {count:g}")
            elif builder.is_only_a_skill(name):
                self._reading.fault(entry, "machine", f"{name!r} is a skill; name each person whose hours these are")
            elif known.find(name) is None:
                unused = f"No job uses the machine {name!r} of {entry.cells.table.name}, so its rows were left out."
                self._reading.notes.append(unused + known.hint(name))
            else:
                self._amend(builder, known.spelling(name), name, entry)

    def _amend(self, builder: ShopBuilder, station: str, name: str, entry: Entry) -> None:
        machine = builder.machines.get(station) or Machine(station, entry)
        week = self._weeks.get(name)
        if week and machine.shifts and week != machine.shifts:
            self._reading.left_out.append(f"the calendar's shifts for {station}, which has others of its own")
        shifts, closed = machine.shifts or week, (*machine.closed, *self._closed[name])
        builder.machines[station] = replace(machine, shifts=shifts, closed=closed)


class _CalendarRows:
    """Reads the rows of one calendar table. A row with a date closes a span, and any other is a weekly shift."""

    def __init__(self, table: Table, reading: Reading) -> None:
        self._table, self._reading = table, reading
        chosen = reading.options.own_columns("calendar")
        vocabulary = reading.vocabulary(table, CALENDAR_FIELDS, chosen).within(table.header)
        self.columns = columns = vocabulary.columns(table.name, table.header)
        if not columns.keys() & {*_TIMES, "days", "hours"}:
            raise InputError(
                f"{table.name} needs a date column, or a start and an end. Name them with --column "
                f"calendar.FIELD=NAME, where FIELD is one of {', '.join(CALENDAR_FIELDS)}. "
                f"Its header reads: {some(table.header, LONG_LIST)}"
            )
        self.cells = reading.cells(table, [k for name, k in columns.items() if name in (*_TIMES, "days", "duration")])
        self._spellings: dict[str, str] = {}
        # Its own name says best what a table lists, and the headers of its times next best.
        clues = [table.sheet or "", table.source.replace("\\", "/").rpartition("/")[2]]
        clues += [table.header[columns[name]] for name in _TIMES if name in columns]
        self._is_work = next((kind for kind in map(_is_work, clues) if kind is not None), None)
        reading.record(table.role, table, {k: Use(name.replace("_", " ")) for name, k in columns.items()})
        reading.found[table.role] = FoundTable(self.cells, columns)

    def _cell(self, row: Row, name: str) -> Any:
        return "" if Cells.blank(row, self.columns.get(name)) else Cells.raw(row, self.columns[name])

    def machines(self, row: Row) -> list[str]:
        """Return the machines that a row names, each as it was first spelt."""
        text = self.cells.text(row, self.columns.get("machine"))
        if text.lower().replace(" ", "") in _EVERY_MACHINE:
            return [_WHOLE_SHOP]
        names = filter(None, map(str.strip, text.split(";")))
        return [self._spellings.setdefault(name.casefold(), name) for name in names]

    def weekdays(self, row: Row) -> set[int]:
        """Return the days that a row names, from 0 for Monday; none if it names none, or they cannot be read."""
        days = self.cells.text(row, self.columns.get("days"))
        try:
            return {int(start // DAY) for start, _ in parse_shifts(f"{days} 00:00-01:00")} if days else set()
        except InputError:  # A shift's fault is reported when its week is read.
            return set()

    def _date(self, row: Row, *names: str) -> date | None:
        """Return the first date, or date and time, in these columns."""
        for cell in (self._cell(row, name) for name in names):
            if (moment := self.cells.moment(cell)) and not is_clock_time(moment):
                return day_or_moment(cell, moment)  # type: ignore[return-value]
        return None

    def is_dated(self, row: Row) -> bool:
        """Say whether a row is about particular days. Plain numbers are times of a shop that has no dates."""
        has_numbers = "days" not in self.columns and self.cells.parse(self._cell(row, "start")) is not None
        has_date = self._date(row, *_TIMES, "days") or any(
            self._cell(row, each) != "" for each in ("date", "start_date")
        )
        return bool(has_date) or (has_numbers and self._kind(row) is False)

    def _kind(self, row: Row) -> bool | None:
        own = _is_work(self.cells.text(row, self.columns.get("kind")))
        return self._is_work if own is None else own

    def shift(self, entry: Entry) -> str:
        """Return a row's shift in the words of --shifts, or "" for a day off."""
        row, days = entry.row, self.cells.text(entry.row, self.columns.get("days"))
        stated = {name: self._cell(row, name) for name in ("hours", "start", "end")}
        if all(text_of(cell).lower() in _DAY_OFF for cell in stated.values()):
            if not (days or stated.keys() & self.columns.keys()):
                raise entry.error(None, "it has no date")
            return ""
        if self._kind(row) is False:
            raise entry.error(None, "a stoppage needs a date; for one that repeats each week, shorten the shifts")
        if re.search(r"\d", days):
            raise entry.error("days", f"{days!r} is no day of the week; write it as in Mon or Mon-Fri")
        if not days and "days" in self.columns:
            note = f"In {self._table.name}, a shift with no days holds on all seven."
            self._reading.guess(Guess.EVERY_DAY, note)
        if stated["start"] == stated["end"] == "":
            return f"{days} {text_of(stated['hours'])}".strip()
        return f"{days} {self._clock_text(entry, 'start')}-{self._clock_text(entry, 'end')}".strip()

    def _clock_text(self, entry: Entry, name: str) -> str:
        cell = self._cell(entry.row, name)
        if (seconds := time_of_day(text_of(cell) if isinstance(cell, float) else cell)) is None:
            raise entry.error(name, f"{text_of(cell)!r} is no time of day, such as 08:00")
        return f"{int(seconds) // 3600:02d}:{int(seconds) // 60 % 60:02d}"

    def closed_span(self, entry: Entry) -> Period:
        """Return the span that a row closes: whole days, unless it has times."""
        row = entry.row
        if self._kind(row):
            raise entry.error(
                None,
                "this looks like working hours on one date, but shifts repeat each week; give weekdays in place of "
                "dates. If work stops then, add a column called kind that says closed",
            )
        if self._kind(row) is None:
            note = f"The dates in {self._table.name} were read as times when no work is done."
            self._reading.guess(Guess.STOPPAGES, note)
        if text_of(self._cell(row, "hours")).lower() not in _DAY_OFF:
            raise entry.error("hours", "beside a date, give the closed hours in the columns start and end")
        has_end = any(self._cell(row, name) != "" for name in ("end", "end_date"))
        if self.cells.parse(self._cell(row, "days")) not in (None, 1) and not has_end:
            raise entry.error("days", "for several days, give the last one in a column called end")
        day = self._date(row, "start_date", "date", "days")
        for name in ("start_date", "date", "end_date"):
            if self._cell(row, name) != "" and self._date(row, name) is None:
                raise entry.error(name, f"{text_of(self._cell(row, name))!r} is no date")
        first = self._time(entry, "start", day)
        if first is None:
            raise entry.error("start", "it has an end but no start")
        last_day = self._date(row, "end_date")
        last = self._time(entry, "end", last_day or (first_moment(first).date() if isinstance(first, date) else None))
        is_overnight = not last_day and seconds_in(self._cell(row, "end")) is not None
        if is_overnight and isinstance(last, datetime) and isinstance(first, datetime) and last <= first:
            last += timedelta(seconds=DAY)
        if self._cell(row, "end") == "" and not last_day:
            last = self._after_its_duration(entry, first)
        times = [first] if last is None else [first, last]
        return Period("..".join(map(str, times)), list(times), entry)

    def _time(self, entry: Entry, name: str, day: date | None) -> Time | None:
        """Return a start or an end. A clock time lies on the `day`, and a blank cell means all of that day."""
        if (cell := self._cell(entry.row, name)) == "":
            return day
        time = self.cells.when(cell)
        if isinstance(time, datetime) and is_clock_time(time) and day:
            return first_moment(day).replace(hour=0, minute=0, second=0) + (time - NO_DATE)
        if time is None or (day and isinstance(time, float)):
            raise entry.error(name, f"{text_of(cell)!r} is no date or time of day")
        return time

    def _after_its_duration(self, entry: Entry, first: Time) -> Time | None:
        if self._cell(entry.row, "duration") == "":
            return None
        column = self.columns["duration"]
        unit = self._reading.unit_of(self._table, "duration", column)
        if not isinstance(first, date) or (unit is None and self.cells.parse(self._cell(entry.row, "duration"))):
            raise entry.error("duration", "give the end in its place, or a date as the start and a unit in the header")
        hours = self.cells.span(entry.row, column, unit, "hours")
        return (
            None
            if math.isnan(hours)
            else first_moment(first) + timedelta(seconds=min(hours * UNITS["hours"], _LONGEST))
        )


def _is_work(text: str) -> bool | None:
    """Say whether a name is one of working time, or of a stoppage. Return None if it does not tell."""
    words = key_of(re.sub(r"(?i)work ?(shop|book|cent)", "", text))
    if _STOPPAGE.search(words):
        return False
    return True if _WORK.search(words) else None
