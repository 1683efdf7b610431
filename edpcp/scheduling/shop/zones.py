"""Whether the times of a shop's records, and of the options beside them, are all local times of one time zone."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone, tzinfo


@dataclass
class Zones:
    """Collects moments as they are read. An option that states no zone is in that of the records."""

    _stated: dict[tuple[datetime, timedelta | None], tzinfo] = field(default_factory=dict)  # by local time and offset
    _plain_record: bool = False
    _plain_option: bool = False

    def add(self, moment: datetime, *, in_record: bool) -> None:
        """Count in a moment, from a record or else from an option."""
        if moment.tzinfo is not None:
            self._stated[datetime.combine(moment.date(), moment.time()), moment.utcoffset()] = moment.tzinfo
        elif in_record:
            self._plain_record = True
        else:
            self._plain_option = True

    def update(self, other: Zones) -> None:
        """Count in the moments that another has collected, all of them from records."""
        self._stated |= other._stated
        self._plain_record |= other._plain_record or other._plain_option

    def faults(self, source: str) -> list[str]:
        """Return a message if the moments are not all of one zone."""
        if self._agree():
            return []
        return [f"{source}: its times are in different time zones or offsets; state them all in one"]

    def _agree(self) -> bool:
        """A named zone, as pandas keeps it, has two offsets in a year. Bare offsets that differ could be two places."""
        if self._plain_record and self._stated:
            return False
        zones = {str(zone): zone for zone in self._stated.values()}
        return len(self._offsets()) <= 1 or any(map(self._explains_all, zones.values()))

    def notes(self, source: str) -> list[str]:
        """Return notes on a change to or from summer time, and on an option whose zone was assumed."""
        notes = []
        if len(self._offsets()) > 1:
            notes.append(
                f"The clocks change between the times of {source}. All were read as local times, so the hour that is "
                "gained or lost is not counted."
            )
        if self._plain_option and self._stated:
            zone = next(iter(self._stated.values()))
            notes.append(f"An option's time that states no zone was read in that of {source}, which is {zone}.")
        return notes

    def _offsets(self) -> set[timedelta | None]:
        return {offset for _, offset in self._stated}

    def _explains_all(self, zone: tzinfo) -> bool:
        moments = (local.replace(tzinfo=timezone(offset or timedelta())) for local, offset in self._stated)
        return all(moment.astimezone(zone).utcoffset() == moment.utcoffset() for moment in moments)
