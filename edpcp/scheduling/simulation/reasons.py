"""The reasons for which one job may be late. Each policy finds them in its own way, and the report words them."""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple

HOPELESS = 0.05  # A job whose chance of being on time is below this is as good as certain to be late.


class ReasonKind(StrEnum):
    """What mainly makes a job late. The values are stored in results, so they never change."""

    OVERDUE = "overdue"  # It was due before the start.
    GIVEN_UP = "given up"  # It could be on time, but the plan lets it go.
    CANNOT_FIT = "cannot fit"  # It would be late with the shop to itself. A machine's closed hours may be why.
    TIGHT = "tight"  # Its own work, on the machines that the plan gives it, leaves little or no time to spare.
    SLOW_MACHINE = "slow machine"  # It would fit on a quicker machine than the plan gives it.
    BUDGET = "budget"  # Under abort, it would fit only on a machine that the budget does not allow.
    BREAKDOWNS = "breakdowns"
    UNCERTAIN_DATES = "uncertain dates"  # It would fit if its release and due date were as stated.
    NEXT_JOB = "next job"  # Under abort, the next job's start leaves it little time.
    # It waits at a machine of its route for one of these:
    OTHER_JOBS = "other jobs"
    RUNNING_WORK = "running work"
    CLOSED_HOURS = "closed hours"
    PREDECESSOR = "predecessor"
    SETUP = "set-up"
    AVAILABILITY = "availability"
    # It waits for a person or a tool, which it asks for by name or by skill:
    RESOURCE = "resource"
    SKILL = "skill"


class Reason(NamedTuple):
    """Why a job may be late. `machine` is on the job's own route, and it waits for the others."""

    kind: ReasonKind
    machine: str | None = None
    predecessor: str | None = None
    resource: str | None = None
