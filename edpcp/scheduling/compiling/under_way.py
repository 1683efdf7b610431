"""Which of several machines or people a running operation has, where its row does not say."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from edpcp.scheduling.shop.calendar import Calendar
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.shop.provenance import Origin

# From the names of a job and its step to the machine, the people and the tools that the shop's plan gives it.
Whereabouts = Callable[[str, str], list[str]]


class Doubts(NamedTuple):
    """What speaks against a machine or a unit for running work. The fields are compared in this order."""

    was_closed_at_the_start: bool
    is_not_the_planned_one: bool
    is_planned_for_other_work: bool
    is_closed_now: bool


class UnderWay(NamedTuple):
    """A job's running operation: where it is stated, and when it `started`.

    `planned` has the machine, the people and the tools that a plan gives it, and `in_use` those of all running work.
    """

    job: str
    origin: Origin
    started: float
    now: float
    planned: Names
    in_use: Names

    def is_planned_on(self, name: str) -> bool:
        """Say whether the plan gives it this machine or unit."""
        return self.planned.find(name) is not None

    def doubts_about(self, name: str, hours: Calendar) -> Doubts:
        """Return what speaks against a machine or a unit. The least doubtful is taken."""
        is_other = not self.is_planned_on(name)
        is_in_use = is_other and self.in_use.find(name) is not None
        return Doubts(hours.is_closed_at(self.started), is_other, is_in_use, hours.is_closed_at(self.now))
