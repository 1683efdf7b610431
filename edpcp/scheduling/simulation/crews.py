"""The people and tools of a shop, and what each mode needs of them.

A *resource* has one or more identical *units*, which are numbered through the whole shop. A *pool* is the units that
can meet one demand. A plan gives each operation a row of units: first its setter, and then those that it holds, in the
order of its demands. `NO_UNIT` fills the rest of the row.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from edpcp.scheduling.shop.calendar import Calendar

NO_UNIT = -1
UNCHOSEN = -2  # in place of the setter: the row's units are still to be chosen


class Pool(NamedTuple):
    """The units that a name stands for. That is a resource, a skill, or several with "or" between them."""

    name: str
    units: tuple[int, ...]
    is_a_skill: bool = False


class Share(NamedTuple):
    """A demand for a `number` of units of a pool."""

    pool: Pool
    number: int


class Team(NamedTuple):
    """Units that are all at work together at some time of the week, and that suffice for an operation.

    `setters` may set it up, and `members` has those for each of its shares. `usual` is one row of units that does.
    """

    setters: tuple[int, ...]
    members: tuple[tuple[int, ...], ...]
    usual: tuple[int, ...]

    def has(self, row: Sequence[int]) -> bool:
        """Say whether all units of a row belong to it."""
        return set(row) <= {NO_UNIT, *self.setters}.union(*self.members)


class Need(NamedTuple):
    """What a mode holds, the pool of its setter, and the teams among which a plan chooses."""

    shares: tuple[Share, ...] = ()
    setter: Pool | None = None
    teams: tuple[Team, ...] = ()

    @property
    def pools(self) -> list[Pool | None]:
        """The pool of each place in the row of units."""
        return [self.setter, *(share.pool for share in self.shares for _ in range(share.number))]

    def fixed_to(self, row: Sequence[int]) -> Need:
        """Return the need that only this row of units meets. With no setter in the row, it has none."""
        held = iter(row[1:])
        members = tuple(tuple(next(held) for _ in range(share.number)) for share in self.shares)
        shares = tuple(
            Share(each.pool._replace(units=own), len(own)) for each, own in zip(self.shares, members, strict=True)
        )
        setters = (row[0],) if self.setter and row[0] != NO_UNIT else ()
        setter = self.setter._replace(units=setters) if self.setter and setters else None
        return Need(shares, setter, (Team(setters, members, (row[0], *sum(members, ()))),))


@dataclass(frozen=True, kw_only=True, eq=False)
class Crews:
    """What a shop has that machines alone cannot state. It may have no units, as in a project with no resources.

    Attributes
    ----------
    units, resources, calendars, available
        For each unit: its name, its resource's name, its working hours, and when it is first free.
    needs, need
        The distinct needs, of which the first is none; and the index of each mode's, in the shop's padded form.
    stand_ins
        How many of the shop's last machines only stand in for no machine. Any number of operations can run on those.
    lag_calendar
        The hours in which a lag runs, unless it is elapsed time.
    on_arrival
        Whether every set-up waits for its job.
    """

    units: tuple[str, ...]
    resources: tuple[str, ...]
    calendars: tuple[Calendar, ...]
    available: np.ndarray
    needs: tuple[Need, ...]
    need: np.ndarray
    stand_ins: int
    lag_calendar: Calendar
    on_arrival: bool

    @cached_property
    def width(self) -> int:
        """The length of a row of units."""
        return 1 + max(sum(share.number for share in need.shares) for need in self.needs)

    @cached_property
    def pools(self) -> list[Pool]:
        """The distinct pools, in the order of their first use."""
        named = (each for need in self.needs for each in (*(share.pool for share in need.shares), need.setter))
        return list({each.units: each for each in named if each}.values())

    @property
    def holds_any(self) -> np.ndarray:
        """Marks the modes that hold some unit."""
        return np.array([bool(need.shares) for need in self.needs])[self.need]

    def row_for(self, mode: int, units: Sequence[int | None]) -> list[int]:
        """Return these units as a mode's row if they meet its need place by place, or else a row still to be chosen."""
        need, given = self.needs[self.need.flat[mode]], [NO_UNIT if each is None else each for each in units]
        row = [*given, *[NO_UNIT] * self.width][: self.width]
        places = zip(need.pools, row, strict=False)
        fits = all(unit in pool.units if pool else unit == NO_UNIT for pool, unit in places)
        is_whole = fits and set(row[len(need.pools) :]) <= {NO_UNIT} and any(team.has(row) for team in need.teams)
        return row if is_whole else [UNCHOSEN] * self.width

    def with_fixed(self, modes: Sequence[int], rows: Sequence[Sequence[int]]) -> Crews:
        """Return crews in which each of these modes can take only its row of units."""
        needs, numbers = list(self.needs), self.need.copy()
        for mode, row in zip(modes, rows, strict=True):
            if numbers.flat[mode]:
                needs.append(needs[numbers.flat[mode]].fixed_to(row))
                numbers.flat[mode] = len(needs) - 1
        return replace(self, needs=tuple(needs), need=numbers)

    def held_from(self, units: Sequence[int]) -> np.ndarray:
        """Return how many units each mode holds that must come from among these."""
        within = set(units)
        inside = {pool.units for pool in self.pools if within.issuperset(pool.units)}
        numbers = [sum(share.number for share in need.shares if share.pool.units in inside) for need in self.needs]
        return np.array(numbers)[self.need]


def matching(choices: Sequence[Sequence[int]]) -> list[int]:
    """Give as many places as possible one of their choices, each a different one. The others get `NO_UNIT`."""
    chosen, taken = [], set[int]()
    for own in choices:
        chosen.append(next((each for each in own if each not in taken), NO_UNIT))
        taken.add(chosen[-1])
    if NO_UNIT not in taken or not any(choices):
        return chosen
    from scipy.sparse import csgraph, csr_array

    columns = np.array([each for own in choices for each in own], dtype=np.int32)
    rows = np.cumsum([0, *map(len, choices)], dtype=np.int32)
    graph = csr_array((np.ones(len(columns)), columns, rows))
    return list(csgraph.maximum_bipartite_matching(graph, perm_type="column").tolist())
