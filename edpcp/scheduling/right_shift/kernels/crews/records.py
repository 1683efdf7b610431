"""A shop's people and tools as the kernels see them.

Each operation has a *row of units*: its setter, and then those that it holds. Its times are four rows of one array,
one in each of four equal *planes*.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.timing.kernels.records import INDEX

NO_UNIT, UNCHOSEN = -1, -2  # The second stands in place of the setter, in a row that is still to be chosen.
SETTER = 0  # the place in a row of units
END, SET_UP, START, BEGIN = range(4)  # the planes: when the work ends, the set-up ends, the work and the set-up begin
PLANES = 4

NEED = np.dtype(
    [
        ("first_team", INDEX),
        ("stop_team", INDEX),
        ("is_attended", np.bool_),  # whether its set-up waits for the job
        ("is_running", np.bool_),
    ],
    align=True,
)
TEAM = np.dtype([("first", INDEX), ("stop", INDEX)], align=True)  # its demands; any for a setter is the last
# A demand fills `count` places of the row from `place` on, with `members` from `first` and before `stop`.
DEMAND = np.dtype([(name, INDEX) for name in ("first", "stop", "place", "count")], align=True)
UNIT = np.dtype(
    [
        ("calendar", np.int32),
        ("available", np.float64),
        ("toll", np.float64),  # a delay that is worth bearing to spare it, since it has many skills
        # What changes as a plan is carried out:
        ("row", INDEX),  # of the times, at which it is free
        ("holder", INDEX),  # the operation that had it last
        ("taken", np.int64),  # the number of the last choice that took it
        ("changed", INDEX),  # the number of the move under which it is free at another time
    ],
    align=True,
)
# A unit's claim to an operation is the delay that it causes, plus its toll, plus `fit` times the time that it has
# been idle. If it has not come with the job or the machine, `risk` times what that time lacks of `buffer` is added.
TASTE = np.dtype([("fit", np.float64), ("risk", np.float64), ("buffer", np.float64), ("choice", np.int64)])


class CrewNetwork(NamedTuple):
    """The need of each mode, the teams that can meet it, and the units. The last three arrays are scratch space."""

    needs: np.recarray
    teams: np.recarray
    demands: np.recarray
    members: np.ndarray
    usual: np.ndarray  # a row of units for each team
    units: np.recarray
    taste: np.recarray
    claims: np.ndarray
    trial: np.ndarray
    calendars: np.ndarray
