"""The objectives that a plan can be judged by, and the policies under which it can be carried out.

A new objective that depends on the jobs' completion times is planned under right-shift. To add one:

1. Add it to `Objective`, and to those of its properties that hold for it.
2. Give its wording, sense and range in `SchedulingProblem._set_objective` (`simulation/problem.py`).
3. In `right_shift/objectives.py`, compute it in `outcomes`, and give the search its loss in `LOSS_TERMS`.
4. Give it a row in `TUNINGS` (`right_shift/tuning.py`), starting from that of the most similar objective.

mypy reports a `match` that lacks it, and a test reports a table that does. CP-SAT is used for it only once
`right_shift/sequence_model.py` states it. `loading.py` chooses its default policy, and `report/schedule` words it.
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
