"""What a shop may have beyond one operation a job and a due date."""

from __future__ import annotations

from enum import StrEnum


class Feature(StrEnum):
    """Something that a shop has. Most of these need the right-shift policy. A value is the wording for messages."""

    ROUTES = "routes of several steps"
    SETUPS = "set-ups"
    CHANGEOVERS = "changeovers"
    WAITS = "waits"
    QUANTITIES = "times for each piece"
    PREDECESSORS = "jobs that come after others"
    DONE = "work that is done"
    RUNNING = "work that has started"
    COUNTS = "counts of identical machines"
    SHIFTS = "shifts"
    CLOSED = "closed days"
    AVAILABLE = "machines that are available later"
    BREAKDOWNS = "breakdowns"
    RESOURCES = "people or tools"
    NO_MACHINE = "work that needs no machine"
    LAGS = "lags or start-to-start links"
    UNDATED = "jobs with no due date"
