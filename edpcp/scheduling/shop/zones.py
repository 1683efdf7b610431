"""Whether the times of a table, and of the options beside it, are all local times of one time zone."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone, tzinfo


@dataclass
class Zones:
    """Collects moments as they are read. An option that states no zone is in that of the table."""

    _stated: dict[tuple[datetime, timedelta | None], tzinfo] = field(default_factory=dict)  # by local time and offset
    _plain_cell: bool = False
    _plain_option: bool = False

    def add(self, moment: datetime, *, in_table: bool) -> None:
        if moment.tzinfo is not None:
            self._stated[datetime.combine(moment.date(), moment.time()), moment.utcoffset()] = moment.tzinfo
        elif in_table:
            self._plain_cell = True
        else:
            self._plain_option = True

    def agree(self) -> bool:
        """A named zone, as pandas keeps it, has two offsets in a year. Bare offsets that differ could be two places."""
        if self._plain_cell and self._stated:
            return False
        zones = {str(zone): zone for zone in self._stated.values()}
        return len(self._offsets()) <= 1 or any(map(self._explains_all, zones.values()))

    def notes(self, table: str) -> list[str]:
        notes = []
        if len(self._offsets()) > 1:
            notes.append(
                f"The clocks change between the times of {table}. All were read as local times, so the hour that is "
                "gained or lost is not counted."
            )
        if self._plain_option and self._stated:
            zone = next(iter(self._stated.values()))
            notes.append(f"An option's time that states no zone was read in that of {table}, which is {zone}.")
        return notes

    def _offsets(self) -> set[timedelta | None]:
        return {offset for _, offset in self._stated}

    def _explains_all(self, zone: tzinfo) -> bool:
        moments = (local.replace(tzinfo=timezone(offset or timedelta())) for local, offset in self._stated)
        return all(moment.astimezone(zone).utcoffset() == moment.utcoffset() for moment in moments)
