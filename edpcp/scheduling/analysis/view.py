"""A schedule's result, read as a planner does: its jobs, which are at risk, and the dates to promise."""

from __future__ import annotations

import math
import statistics
from functools import cached_property

from edpcp.report.render.parts import Cell, Row, chance, on_time
from edpcp.saa.result import Result
from edpcp.scheduling.io.plans.writing import clock_of, has_operations
from edpcp.scheduling.shop.clock import UNITS

SAFE = 0.95  # A job whose chance of being on time is less is at risk.
_LOST = 1 - SAFE
# Releases 0.1 and 0.2 stored the objective only as a sentence, which holds one of these.
_STORED_WORDS = {"all jobs": "all-on-time", "tardiness": "tardiness", "makespan": "makespan", "least cost": "cost"}


def _stated_objective(result: Result) -> tuple[str, bool]:
    """Return the objective's name and whether it is weighted, also for a result that an earlier release stored."""
    if "objective_name" in result.details:
        return result.details["objective_name"], result.details["weighted"]
    name = next((name for words, name in _STORED_WORDS.items() if words in result.objective), "on-time")
    return name, "weighted" in result.objective


class ScheduleView:
    """`plan` and `jobs` are the rows of `details`. A result of the first release has no promise dates."""

    def __init__(self, result: Result) -> None:
        self.result, self.details, self.clock = result, result.details, clock_of(result)
        self.plan: list[Row] = result.details["plan"]
        self.jobs: list[Row] = result.details.get("jobs", self.plan)
        self.detailed, self.aborts = has_operations(result), result.details["policy"] == "abort"
        self.goal, self.weighted = _stated_objective(result)
        self.has_routes = len(self.plan) > len(self.jobs)
        self.sampled = "on_time_low" in self.jobs[0]
        self.given = result.settings["method"] == "evaluate"

    @cached_property
    def dated(self) -> list[Row]:
        return [row for row in self.jobs if row["due"] is not None]

    @cached_property
    def at_risk(self) -> list[Row]:
        return [row for row in self.dated if row["on_time"] < SAFE]

    @cached_property
    def lost(self) -> set[str]:
        """The jobs that are given up, or under right-shift, almost sure to be late."""
        return set(self.given_up) if self.aborts else {row["job"] for row in self.dated if row["on_time"] < _LOST}

    def riskiest(self, jobs: list[Row], count: int) -> list[Row]:
        """Return those likeliest to be late. Jobs that are lost leave up to half the places to others at risk."""
        ranked = sorted(jobs, key=lambda row: (row["on_time"], row["due"]))
        lost, others = ([row for row in ranked if (row["job"] in self.lost) is each] for each in (True, False))
        kept = min(count // 2, sum(row["on_time"] < SAFE for row in others))
        return [*lost[: count - kept], *others][:count]

    @cached_property
    def given_up(self) -> list[str]:
        return [row["job"] for row in self.plan if row["start"] is None]

    @cached_property
    def by_machine(self) -> dict[str, list[Row]]:
        """The work of each machine that has any, in running order."""
        machines: dict[str, list[Row]] = {}
        for row in self.plan:
            if row["start"] is not None:
                machines.setdefault(row["machine"], []).append(row)
        return machines

    def promise(self, row: Row, name: str = "p90") -> float | None:
        """Return a sampled time, rounded up. Finer digits are noise."""
        step = self._promise_step
        return None if row.get(name) is None else round(math.ceil(round(row[name] / step, 6)) * step, 10)

    @cached_property
    def _promise_step(self) -> float:
        """A minute, a second where durations are in seconds, or else about a hundredth of the usual duration."""
        if self.clock.origin and self.clock.unit:
            return (1 if self.clock.unit == "seconds" else UNITS["minutes"]) / UNITS[self.clock.unit]
        usual = statistics.median(row["duration"] for row in self.plan) or 1.0
        return 10.0 ** (math.floor(math.log10(usual)) - 2)

    def time(self, number: float | None, blank: str = "-") -> Cell:
        return Cell(blank if number is None else self.clock.text(number, exact=False), number)


def chance_of(row: Row) -> Cell:
    if row["on_time"] is None:
        return Cell("-")
    return Cell(chance(on_time(row)), row["on_time"], alert=row["on_time"] < SAFE)
