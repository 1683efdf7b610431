"""Which of several machines or people a running operation has, where its row does not say."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from edpcp.scheduling.shop.calendar import Calendar
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.shop.provenance import Origin

# From the names of a job and its step to the machine, the people and the tools that the shop's plan gives it.
Whereabouts = Callable[[str, str], list[str]]


class UnderWay(NamedTuple):
    """A running operation: where it is stated, when it `started`, and the names that a plan has for it."""

    origin: Origin
    started: float
    now: float
    planned: Names

    def is_planned_on(self, name: str) -> bool:
        """Say whether the plan gives it this machine or unit."""
        return self.planned.find(name) is not None

    def doubts_about(self, name: str, hours: Calendar) -> tuple[bool, bool, bool]:
        """Return what speaks against a machine or a unit, the weightiest first. The least doubtful is taken."""
        return hours.is_closed_at(self.started), not self.is_planned_on(name), hours.is_closed_at(self.now)
