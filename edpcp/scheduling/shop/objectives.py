"""The objectives that a plan can be judged by, and the policies under which it can be carried out.

To add an objective:

1. Add it to `Objective`, and to those of its properties that hold for it.
2. Word it, and give its sense and range, in `SchedulingProblem._set_objective` (`simulation/problem.py`).
3. Compute it from the completion times in `outcomes` (`right_shift/objectives.py`).

mypy reports each `match` that still lacks it.
"""

from __future__ import annotations

from enum import StrEnum


class Objective(StrEnum):
    """What makes one plan better than another. The values are the names that `--objective` takes."""

    ON_TIME = "on-time"
    ALL_ON_TIME = "all-on-time"
    TARDINESS = "tardiness"
    MAKESPAN = "makespan"
    COST = "cost"

    @property
    def is_a_time(self) -> bool:
        """Whether the value is a length of time, which is minimised. It needs every job to run to its end."""
        return self in (Objective.TARDINESS, Objective.MAKESPAN)

    @property
    def uses_weights(self) -> bool:
        """Whether the value is a sum over the jobs, in which each counts with its weight."""
        return self in (Objective.ON_TIME, Objective.TARDINESS)


class Policy(StrEnum):
    """What the shop does when work takes longer than planned. The values are the names that `--policy` takes."""

    ABORT = "abort"
    RIGHT_SHIFT = "right-shift"
