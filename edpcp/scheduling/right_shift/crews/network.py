"""Building the kernels' records of people and tools."""

from __future__ import annotations

from collections import Counter

import numpy as np

from edpcp.scheduling.right_shift.kernels.crews.records import (
    DEMAND,
    NEED,
    NO_UNIT,
    SETTER,
    TASTE,
    TEAM,
    UNIT,
    CrewNetwork,
)
from edpcp.scheduling.right_shift.tuning import CrewTuning
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.crews import Crews, Team
from edpcp.scheduling.timing.kernels.records import INDEX, records
from edpcp.scheduling.timing.network import calendar_numbers

_NOBODY = Team((), (), (NO_UNIT,))


def crew_network_of(shop: ShopArrays, crews: Crews) -> CrewNetwork:
    """Return the records, under which an operation takes the units that are free soonest."""
    members: list[int] = []
    spans: dict[tuple[int, ...], tuple[int, int]] = {}  # of `members`; many demands share one
    teams, demands, usual, first_team = [], list[tuple[int, ...]](), [], [0]

    def add_demand(units: tuple[int, ...], place: int, count: int) -> None:
        if units not in spans:
            spans[units] = len(members), len(members) + len(units)
            members.extend(units)
        demands.append((*spans[units], place, count))

    for need in crews.needs:
        for team in need.teams or (_NOBODY,):
            first, place = len(demands), SETTER + 1
            for units, share in zip(team.members, need.shares, strict=True):
                add_demand(units, place, share.number)
                place += share.number
            if team.setters:
                add_demand(team.setters, SETTER, 1)
            teams.append((first, len(demands)))
            usual.append(team.usual + (NO_UNIT,) * (crews.width - len(team.usual)))
        first_team.append(len(teams))
    number, operation = crews.need[shop.eligible], np.nonzero(shop.eligible)[0]
    return CrewNetwork(
        needs=records(
            NEED,
            len(number),
            first_team=np.array(first_team)[number],
            stop_team=np.array(first_team)[number + 1],
            is_attended=(number > 0) | crews.on_arrival,
            is_running=shop.operations.running[operation],
        ),
        teams=np.array(teams, TEAM).view(np.recarray),
        demands=np.array(demands, DEMAND).view(np.recarray),
        members=np.array(members, INDEX),
        usual=np.array(usual, np.int32),
        units=records(
            UNIT,
            len(crews.units),
            calendar=calendar_numbers(shop, crews.calendars),
            available=np.maximum(crews.available - shop.start, 0),
        ),
        taste=records(TASTE, 1, fit=-1.0),
        claims=np.zeros(crews.width),
        trial=np.zeros(crews.width, np.int32),
        calendars=np.zeros(crews.width + 2, np.int64),
    )


def with_taste(network: CrewNetwork, shop: ShopArrays, tuning: CrewTuning) -> CrewNetwork:
    """Return records under which units are chosen as the search does best with."""
    assert shop.crews
    pools = Counter(unit for pool in shop.crews.pools for unit in pool.units)
    units, typical = network.units.copy(), shop.typical_duration
    units.toll = [tuning.toll_of_a_skill * typical * pools[unit] for unit in range(len(units))]
    risk = 0.0 if shop.certain else tuning.risk
    return network._replace(
        units=units, taste=records(TASTE, 1, fit=tuning.fit, risk=risk, buffer=tuning.buffer * typical)
    )
