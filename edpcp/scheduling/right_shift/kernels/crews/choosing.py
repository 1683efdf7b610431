"""Choosing an operation's units greedily, by when they are free in the first world, which has mean durations."""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.right_shift.kernels.crews.records import NO_UNIT, SETTER, CrewNetwork
from edpcp.scheduling.timing.kernels.compiling import inner, signed
from edpcp.scheduling.timing.kernels.hours import resumes_after, worked_by
from edpcp.scheduling.timing.kernels.records import ALWAYS_OPEN, Hours

_AT_HAND = -1e30  # the claim of a unit that the operation holds anyway, to be its setter too


@inner
def _free(unit: np.record, times: np.ndarray) -> float:
    return float(max(np.float64(times[unit.row, 0]), unit.available))


@inner
def _claim(
    hours: Hours, taste: np.record, unit: np.record, free: float, ready: float, work: float, at_hand: bool
) -> float:
    idle, delay = ready - free, max(free - ready, 0.0)
    if unit.calendar != ALWAYS_OPEN:
        done = worked_by(hours, signed(unit.calendar), ready + delay) + max(work - 2 * hours.tolerance, 0.0)
        delay = resumes_after(hours, signed(unit.calendar), done) - ready - work
    risk = 0.0 if at_hand else taste.risk * max(taste.buffer - max(idle, 0.0), 0.0)
    return float(delay + unit.toll + taste.fit * max(idle, 0.0) + risk)


@inner
def _fill_trial(
    crews: CrewNetwork,
    hours: Hours,
    times: np.ndarray,
    team: int,
    ready: float,
    work: float,
    before: tuple[int, int],
) -> None:
    """Fill `crews.trial` with a team's best units. `before` are the operations that this one waits for anyway."""
    taste, claims, trial = crews.taste[0], crews.claims, crews.trial
    taste.choice += 1
    for place in range(len(trial)):
        trial[place] = NO_UNIT
    for k in range(crews.teams[team].first, crews.teams[team].stop):
        demand, filled = crews.demands[k], 0
        first, count = signed(demand.place), signed(demand.count)
        for member in range(demand.first, demand.stop):
            unit = crews.units[crews.members[member]]
            if unit.taken == taste.choice and first != SETTER:
                continue
            at_hand = unit.holder == before[0] or unit.holder == before[1]
            claim = _claim(hours, taste, unit, _free(unit, times), ready, work if first != SETTER else 0.0, at_hand)
            claim = _AT_HAND if unit.taken == taste.choice else claim
            rank, filled = filled, min(filled + 1, count)
            while rank > 0 and claims[rank - 1] > claim:  # The best so far are kept in order.
                if rank < count:
                    claims[rank], trial[first + rank] = claims[rank - 1], trial[first + rank - 1]
                rank -= 1
            if rank < count:
                claims[rank], trial[first + rank] = claim, crews.members[member]
        if filled < count:  # An earlier demand has taken a unit that this one cannot do without.
            for place in range(len(trial)):
                trial[place] = crews.usual[team, place]
            return
        for place in range(first, first + count):
            crews.units[trial[place]].taken = taste.choice


@inner
def _soonest(crews: CrewNetwork, hours: Hours, times: np.ndarray, ready: float, first_place: int) -> float:
    """Return a time before which the units of the trial cannot begin."""
    begins = ready
    for place in range(first_place, len(crews.trial)):
        if crews.trial[place] != NO_UNIT:
            unit = crews.units[crews.trial[place]]
            begins = max(begins, _free(unit, times))
            if unit.calendar != ALWAYS_OPEN:
                begins = resumes_after(hours, signed(unit.calendar), worked_by(hours, signed(unit.calendar), begins))
    return begins


@inner
def choose_units(
    crews: CrewNetwork,
    hours: Hours,
    times: np.ndarray,
    mode: int,
    ready: float,
    setup: float,
    work: float,
    before: tuple[int, int],
    chosen: np.ndarray,
) -> float:
    """Fill a row of units for a mode whose job and machine are `ready`. Return about when it could begin with them."""
    need, best, first_place = crews.needs[mode], np.inf, signed(SETTER if setup > 0 else SETTER + 1)
    for team in range(signed(need.first_team), signed(need.stop_team)):
        begins = ready
        for _ in range(2):  # A crew is chosen again, since all can wait for the last one at no cost.
            aim = begins
            _fill_trial(crews, hours, times, team, aim, setup + work, before)
            begins = _soonest(crews, hours, times, ready, first_place)
            if begins <= aim or len(chosen) <= SETTER + 2 or crews.trial[SETTER + 2] == NO_UNIT:
                break
        if begins < best or team == need.first_team:
            best = begins
            for place in range(len(chosen)):
                chosen[place] = crews.trial[place]
    return best
