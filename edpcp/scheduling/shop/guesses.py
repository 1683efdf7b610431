"""The guesses about a table's meaning that no option or column settles. A shop file can confirm each kind."""

from __future__ import annotations

from enum import StrEnum


class Guess(StrEnum):
    """A kind of guess. The values stand in the list `confirmed` of shop files, so they never change."""

    MACHINE_LISTS = "a cell may list machines"
    ZERO_DURATIONS = "0 means that a machine cannot"
    FOR_EACH_STEP = "a row's figures hold for each step"
    REPEATED_STEPS = "step names that return"
    STEP_ORDER = "the order of named steps"
    SPARE_ROUTES = "routes that no job uses"
    TOTALS = "rows of totals"
    OUTLINE = "indents give an outline"
    LENGTH_OF_A_DAY = "days and weeks of work"
    FOREIGN_UNITS = "times under a unit that is no time"
    DUE_AT_DAWN = "due at the start of the day"
    SINCE_THE_START = "times count from the start"
    NO_DUE_DATES = "no due dates"
    ALWAYS_OPEN = "around the clock"
    EQUAL_WEIGHTS = "all jobs count alike"
    ONE_PIECE = "each job is one piece"
    MATRIX = "changeovers go from row to column"
    CALENDARS = "sheets that are calendars"
    OWN_SHIFTS = "a machine's shifts replace the shop's"
    EVERY_DAY = "a shift with no days is daily"
    STOPPAGES = "dates in a calendar are closed"
    ESTIMATES = "the estimates in the history"
    PARTNERS = "a machine + a person"
    ONE_UNIT = "a resource that nothing lists has one unit"
    UNDECIDED = "words such as TBD name nobody"
    OTHER_PEOPLE = "rows with other people are alternatives"
    NUMBERED_RESOURCES = "numbers are names of resources"
    POLICY = "the policy"

    def note(self, text: str) -> GuessNote:
        """Return a note that tells of a guess of this kind."""
        note = GuessNote(text)
        note.kind = self
        return note


class GuessNote(str):
    """The text of a note, which is left out where a shop file confirms its `kind`."""

    kind: Guess
